"""RTS-GMLC's battery, its solar plant with a store, and the water of its hydro units."""

import math
from pathlib import Path

import numpy as np

from gmsmat.importers import rts_tables
from gmsmat.importers.draft import Draft, Row
from gmsmat.importers.rts_series import Series
from gmsmat.importers.rts_tables import SourceRow, read_rows

_EFFICIENCY = "Storage Roundtrip Efficiency"


def add_store(draft: Draft, row: SourceRow, data: Path, series: Series) -> None:
    """Add a generator that draws on a store: the one that storage.csv calls its head."""
    name = row["GEN UID"]
    own = (each for each in read_rows(data, rts_tables.STORAGE) if each["GEN UID"] == name)
    head = next((each for each in own if each["position"].casefold() == "head"), None)
    if head is None:
        raise row.fault("GEN UID", "storage.csv has no head for it: add one, or drop --storage")
    initial = 1000 * head["Initial Volume GWh"]
    store = draft.add(
        "storage",
        name=name,
        bus=row["Bus ID"],
        p_max=row["PMax MW"],
        energy_max=1000 * head["Max Volume GWh"],
        charge_max=row["Pump Load MW"],
        cost=row["VOM"],
        initial_energy=initial,
        final_energy=initial or None,
    )
    draft.assume("stores end with at least their initial energy, and give no response", name)
    if row["Pump Load MW"]:
        if not 1 < row[_EFFICIENCY] <= 100:
            raise row.fault(_EFFICIENCY, "is not a percentage: give one, such as 85")
        each_way = math.sqrt(row[_EFFICIENCY] / 100)
        store.update(charge_efficiency=each_way, discharge_efficiency=each_way)
        draft.assume("charge and discharge share the round trip's loss equally", name)
    if series.has(head["Storage"], "Natural_Inflow"):
        inflow = series.forecast(head["Storage"], "Natural_Inflow", column=name)
        store["inflow"] = draft.add_profile(f"{name}_inflow", inflow)
    if row["PMin MW"] or row["Non Fuel Start Cost $"]:
        draft.leave_out("the least output, start and stop costs and heat rates of stores", name)


def limit_water(draft: Draft, unit: Row, row: SourceRow, series: Series) -> None:
    """Hold a hydro unit to its series: in each hour on a river, and otherwise over each day."""
    name = unit["name"]
    water = series.forecast(name, "PMax MW")
    if row["Unit Type"].upper() == "ROR" and unit["p_max"] > 0:
        unit["availability"] = draft.add_profile(name, np.minimum(water / unit["p_max"], 1))
        draft.assume("run-of-river units give at most their series in each hour", name)
    else:
        day = (series.start.hour + np.arange(draft.hours)) // 24
        firsts = np.flatnonzero(np.diff(day, prepend=-1)).tolist()
        for first, stop in zip(firsts, [*firsts[1:], draft.hours], strict=True):
            most = float(water[first:stop].sum())
            draft.add("energy_limits", unit=name, start=first + 1, end=stop, max=most)
        draft.assume("hydro units may use each day's energy in any of its hours", name)
    if not unit["p_min"]:
        draft.assume("hydro units may spill, and give inertia at no output and no cost", name)
