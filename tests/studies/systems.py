"""Small systems for the studies, whose answers can be worked out by hand."""

from tests.support import small_case


def two_dates(**settings):
    """Hydro's job is 5 cheaper in hour 1, when 10 MW can be lost and only hydro has inertia.

    Hydro withstands 20 MW at 1 Hz/s. Output costs 10 per MWh from gas and 20 from hydro, which
    runs at 5 MW or more.
    """
    units = [
        {"name": "hydro", "p_min": 5, "p_max": 100, "cost": 20, "inertia": 5, "droop": 0.05},
        {"name": "gas", "p_max": 100, "cost": 10},
    ]
    job = {"unit": "hydro", "duration": 1, "preferred_start": 1, "deviation_cost": 5}
    return small_case(
        units,
        [80, 40],
        profiles={"at_risk": [10, 0]},
        maintenance=[job],
        settings={"disturbance.minimum": "at_risk", "frequency.rocof_max": 1, **settings},
    )


def windy(**settings):
    """Two governed units and wind in three scenarios, with every frequency limit."""
    dynamics = {"p_min": 10, "p_max": 100, "inertia": 5, "droop": 0.05, "damping": 1}
    units = [
        {"name": "coal", "cost": 10, "ramp_up": 30, "ramp_down": 30, **dynamics},
        {"name": "gas", "cost": 30, "startup_cost": 50, **dynamics},
        {"name": "oil", "cost": 50, "no_load_cost": 20, **dynamics},
    ]
    forecast = [30, 40, 20, 30]
    scenarios = [
        {"scenario": name, "probability": weight, "hour": hour, "wind": power + error}
        for name, weight, error in (("low", 0.2, -15), ("mid", 0.5, 0), ("high", 0.3, 15))
        for hour, power in enumerate(forecast, 1)
    ]
    limits = {"rocof_max": 0.5, "nadir_max": 0.8, "qss_max": 0.2}
    return small_case(
        units,
        [90, 110, 100, 80],
        profiles={"wind": forecast},
        renewables=[{"name": "W", "profile": "wind", "capacity": 60, "curtailment_cost": 5}],
        scenarios=scenarios,
        maintenance=[{"unit": "gas", "duration": 1, "cost": 7}],
        settings={
            **{f"frequency.{name}": limit for name, limit in limits.items()},
            "disturbance.load_share": 0.1,
            "disturbance.renewable_share": 0.1,
            "uncertainty.std": 0.15,
            **settings,
        },
    )
