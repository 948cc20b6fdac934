"""Small sources for the importers, written for these tests."""

import json
from pathlib import Path

SAMPLES = Path(__file__).parent / "samples"

_GEN = """\
GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,\
Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,\
Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,\
Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,VOM,Damping Ratio,\
Inertia MJ/MW,Base MVA,Scheduled Maint Weeks
steam,11,STEAM,200,50,4,7.5,1.5,12,6,1,500,300,100,40,2,0.25,0.5,1,NA,12000,8000,9000,NA,1,0,4,240,0.43
turbine,21,CT,100,20,2.2,1,5,1,0.5,0.25,30,20,10,0,5,0.2,1,NA,NA,15000,10000,NA,NA,0,0,2.5,110,0.1
breeze,12,WIND,60,0,0,0,60,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0,0,60,0
river,21,HYDRO,30,0,0,0,30,0,0,0,0,0,0,0,0,1,0,0,NA,3412,0,0,NA,0,0,3.5,33,2
battery,12,STORAGE,10,0,0,0,10,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0,0,0,10,0
"""

_POINTERS = """\
Simulation,Category,Object,Parameter,Scaling Factor,Data File
DAY_AHEAD,Area,1,MW Load,160,../series/LOAD/day_ahead.csv
DAY_AHEAD,Area,2,MW Load,50,../series/LOAD/day_ahead.csv
DAY_AHEAD,Generator,breeze,PMax MW,60,../series/plants/DAY_AHEAD.csv
DAY_AHEAD,Generator,river,PMax MW,30,../series/plants/DAY_AHEAD.csv
DAY_AHEAD,Generator,river,PMin MW,30,../series/plants/DAY_AHEAD.csv
DAY_AHEAD,Reserve,Spin_Up_R1,Requirement,1,../series/reserves.csv
DAY_AHEAD,Reserve,Spin_Up_R2,Requirement,1,../series/reserves.csv
DAY_AHEAD,Reserve,Reg_Up,Requirement,1,../series/absent.csv
REAL_TIME,Generator,breeze,PMax MW,60,../series/plants/REAL_TIME.csv
"""


def edited(path, *changes):
    """A file's text with each (old, new) replaced once."""
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def two_units():
    return json.loads((SAMPLES / "two_units.json").read_text())


def write_rts(folder):
    """Four days from 28 February 2020. Area 1 draws 100 + the hour of the data, and the wind,
    forecast at 40 MW, turns out 10·day MW lower, give or take 1 MW in each half hour."""

    def series(columns, values, per_day=24):
        dates = ["2020,2,28", "2020,2,29", "2020,3,1", "2020,3,2"]
        rows = [
            f"{date},{period + 1},{values(day, period)}"
            for day, date in enumerate(dates)
            for period in range(per_day)
        ]
        return "\n".join([f"Year,Month,Day,Period,{columns}", *rows, ""])

    files = {
        "SourceData/gen.csv": _GEN,
        "SourceData/timeseries_pointers.csv": _POINTERS,
        "SourceData/bus.csv": "Bus ID,MW Load,Area\n11,40,1\n12,120,1\n21,50,2\n",
        "SourceData/branch.csv": "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\n"
        "A,11,12,0.1,300,0\nB,12,21,0.2,150,1.05\n",
        "SourceData/dc_branch.csv": "UID,From Bus,To Bus\nDC1,11,21\n",
        "series/Load/DAY_AHEAD.csv": series("1,2", lambda day, hour: f"{100 + 24 * day + hour},45"),
        "series/plants/DAY_AHEAD.csv": series("breeze,river", lambda day, hour: "40,12.5"),
        "series/plants/REAL_TIME.csv": series(
            "breeze", lambda day, half: 40 - 10 * day + (-1) ** half, per_day=48
        ),
        "series/reserves.csv": series("Spin_Up_R1,Spin_Up_R2", lambda day, hour: "4,1.5"),
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder
