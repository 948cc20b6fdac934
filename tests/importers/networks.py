"""PyPSA networks for the importer's tests."""

import numpy as np

HOURS = 8

_SOLVING = {"solver_options": {"mip_rel_gap": 1e-9}, "log_to_console": False, "io_api": "direct"}


def town(snapshots=range(2), load=(40, 60), **gas):
    """One bus, with a load and a generator."""
    import pypsa

    network = pypsa.Network(snapshots=snapshots)
    network.add("Bus", "town")
    network.add("Generator", "gas", **{"bus": "town", "p_nom": 80, "marginal_cost": 50, **gas})
    network.add("Load", "homes", bus="town", p_set=list(load))
    return network


def optimum(network):
    assert network.optimize(include_objective_constant=False, **_SOLVING)[0] == "ok"
    return network.objective


def marginal_prices(network):
    """A solved network's prices with its commitment fixed, as a table of hours and buses."""
    for name in ("status", "start_up", "shut_down"):
        network.model.variables[f"Generator-{name}"].fix()
        network.model.variables[f"Generator-{name}"].relax()
    assert network.optimize.solve_model(**_SOLVING)[0] == "ok"
    return network.buses_t.marginal_price


def random_network(seed):
    """A meshed network with a little of all that the importer takes. It is always feasible."""
    import pandas as pd
    import pypsa

    random = np.random.default_rng(seed)
    between = random.uniform

    def series(low, high):
        return between(low, high, HOURS)

    def maybe(**attributes):
        return {key: value for key, value in attributes.items() if random.random() < 0.5}

    def bus():
        return str(random.choice(buses))

    network = pypsa.Network(snapshots=pd.date_range("2027-03-01", periods=HOURS, freq="h"))
    add, buses = network.add, ["a", "b", "c", "d", "island"]
    add("Bus", buses, v_nom=[220, 220, 220, 110, 20])
    add("Line", "1", bus0="a", bus1="b", x=between(10, 40), s_nom=90, s_max_pu=between(0.5, 1))
    add("Line", "2", bus0="b", bus1="c", x=between(10, 40), s_nom=70, **maybe(v_ang_max=1.2))
    standard = {"type": "Al/St 240/40 2-bundle 220.0", "length": between(60, 150)}
    add("Line", "3", bus0="c", bus1="a", s_nom=60, **standard, **maybe(num_parallel=2))
    taps = maybe(tap_ratio=between(0.9, 1.1), phase_shift=between(-1, 1))
    add("Transformer", "1", bus0="a", bus1="d", x=0.1, s_nom=70, **taps)
    add("Transformer", "2", bus0="c", bus1="d", type="100 MVA 220/110 kV")
    limits = maybe(p_min_pu=between(-1, 0), p_max_pu=between(0.5, 1))
    add("Link", "cable", bus0="b", bus1="island", p_nom=between(20, 60), **limits)

    for name in buses:
        add("Load", name, bus=name, p_set=series(10, 90))
        shed = {"sign": 1e-3, "p_nom": np.inf, "marginal_cost": between(0.4, 0.6)}
        add("Generator", f"shed {name}", bus=name, **shed)
        dump = {"sign": -1, "p_nom": 500, "marginal_cost": between(20, 30)}
        add("Generator", f"dump {name}", bus=name, **dump)
    add("Load", "rooftops", bus=bus(), sign=1, p_set=5)
    add("Load", "closed", bus=bus(), p_set=500, active=False)
    add("Generator", "retired", bus=bus(), p_nom=500, active=False)

    for number in range(4):
        least, ramp = random.choice([0, 0.3, 0.45]), between(0.2, 0.5)
        rules = maybe(
            min_up_time=random.integers(5),
            min_down_time=random.integers(5),
            up_time_before=random.integers(4),
            down_time_before=random.integers(3),
            start_up_cost=between(0, 900),
            shut_down_cost=between(0, 300),
            stand_by_cost=between(0, 400),
            p_max_pu=np.where(np.arange(HOURS) == 5, random.choice([0, 0.2]), series(0.6, 1.1)),
        )
        if random.random() < 0.6:
            edge = least + ramp * between(0.3, 1)
            rules |= {"ramp_limit_up": ramp, "ramp_limit_start_up": edge}
            rules |= {"ramp_limit_down": ramp, "ramp_limit_shut_down": edge, **maybe(p_init=50)}
        cost = series(15, 70) if number % 2 else between(15, 70)
        state = {"committable": True, "p_min_pu": least}
        size = {"p_nom": between(70, 100), "marginal_cost": cost}
        add("Generator", f"g{number}", bus=bus(), **size, **state, **rules)
    add("Generator", "wind", bus=bus(), p_nom=120, p_max_pu=series(0.2, 1), **maybe(p_min_pu=0.1))
    sun = series(-0.5, 1).clip(0)
    add("Generator", "sun", bus=bus(), p_nom=60, p_max_pu=sun, **maybe(marginal_cost=1.5))
    energy = maybe(e_sum_max=between(100, 150), e_sum_min=90, p_min_pu=series(0, 0.2))
    add("Generator", "dam", bus=bus(), p_nom=50, marginal_cost=between(1, 90), **energy)
    fixed = np.where(random.random(HOURS) < 0.4, series(0, 20), np.nan)
    add("Generator", "mill", bus=bus(), p_nom=20, marginal_cost=between(30, 40), p_set=fixed)
    trade = {"p_min_pu": -1, "p_max_pu": series(-0.5, 1), "marginal_cost": series(20, 60)}
    add("Generator", "border", bus=bus(), p_nom=25, **trade)
    slow = maybe(ramp_limit_up=0.1, ramp_limit_down=0.3, p_init=10)
    add("Generator", "smelter", bus=bus(), p_nom=30, sign=-1, marginal_cost=-series(20, 70), **slow)

    losses = maybe(efficiency_store=0.9, efficiency_dispatch=0.85, standing_loss=0.02)
    start = maybe(cyclic_state_of_charge=True, state_of_charge_initial=20)
    shares = maybe(p_max_pu=0.8, p_min_pu=-0.6, marginal_cost=2)
    add("StorageUnit", "battery", bus=bus(), p_nom=25, max_hours=2, **losses, **start, **shares)
    reservoir = {"p_min_pu": 0, "efficiency_store": 0, "inflow": series(0, 30)}
    add("StorageUnit", "dam", bus=bus(), p_nom=15, max_hours=between(1, 4), **reservoir)
    floor = np.append(np.full(HOURS - 1, 0.1), random.choice([0.1, 0.6]))
    tank = maybe(e_cyclic=True, e_initial=12, standing_loss=0.05, e_max_pu=0.9, e_min_pu=floor)
    add("Store", "tank", bus=bus(), e_nom=30, **tank)
    return network
