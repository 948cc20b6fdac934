"""Dialects that the installed solvers do not write, and damaged files."""

import gzip
import io

import numpy as np
import pytest

from gmsmat import CaseError
from gmsmat.formats.solutions import read_point

STAMP = "constant.mps.0123456789ab.full.exact.angles"

DIALECTS = {
    "gurobi": "# Solution for model m\n# Objective value = 1.5e+01\n"
    f"x[a,1] 2.5\ny[] -1e+00\n{STAMP} 1\nMPS_Rgflow[1] 4\n",
    "gurobi json": '{ "SolutionInfo": { "Status": 2}, "Vars": [ { "VarName": "x[a,1]", "X": 2.5}, '
    f'{{ "VarName": "y[]", "X": "-1"}}, {{ "VarName": "{STAMP}", "X": 1}}, '
    '{ "VarName": "MPS_Rgflow[1]", "X": 4}]}',
    "cbc with rows and a marked value": "Stopped on time - objective value 15\n"
    f"  0 x[a,1]  9  0\n  1 y[]  9  0\n  0 x[a,1]  2.5  0\n**  4 y[]  -1  3\n  7 {STAMP}  1  0\n",
    "scip's shell": "solution status: optimal solution found\nobjective value:  15\n"
    f"x[a,1]   2.5 \t(obj:1)\ny[]   -1 \t(obj:0)\n{STAMP}  1 \t(obj:0)\n",
    "a spreadsheet": f'sep=;\n;name;value\n;" x[a,1] ";2,5\n;y[];-1\n;{STAMP};1\n',
    "a table": f'name,value\n"x[a,1]","2.5"\ny[],-1,\n{STAMP},1\n',
}

OLD_RAW = (
    "3 1 : Number of columns and rows for primal or dual solution or basis\n"
    "T Primal solution\nT Dual solution\nT Basis\nColumns\n1 9 2\n2.5 0 1\n-3 -0 1\nRows\n7 0 1\n"
)


def read(tmp_path, content):
    (tmp_path / "m.sol").write_bytes(content)
    return read_point(tmp_path / "m.sol")


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_dialects_give_the_same_values(dialect, save, tmp_path):
    point = read(tmp_path, save(DIALECTS[dialect]))
    assert point.named == {"x[a,1]": 2.5, "y[]": -1, STAMP: 1}
    assert point.stamp.options == {"security": "full", "nadir": "exact", "network": "angles"}


@pytest.mark.parametrize(
    "text",
    ["1\n2.5\n-3e0\n", "# x\n1 2.5 -3", "[1, 2.5, -3]", "1,2.5,-3", '"1"\n"2.5"\n"-3"', OLD_RAW],
)
def test_a_vector_may_be_a_column_or_a_row(text, tmp_path):
    assert read(tmp_path, text.encode()).ordered.tolist() == [1, 2.5, -3]


def test_a_vector_may_be_npy(tmp_path):
    np.save(saved := io.BytesIO(), [1, 2])
    assert read(tmp_path, saved.getvalue()).ordered.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x[1] 2,5\n", r"x\[1\] has the value '2,5'"),
        (b"", "is empty"),
        (b"x[1] 1\nx[a, 2] 3\n", "line 2 is not a column's name"),
        (b"name,value\ngarbled name,1.0\nx[2],1\n", "line 2 is not a column's name"),
        (b"1\n#DIV/0!\n3\n", "nor a list of numbers"),
        (b"x[1] nan\n", "give a number"),
        (b"x[1] 1\nx[2]", r"x\[2\] has the value ''"),
        (b"x[1] 1\nx[1] 2\n", "two values"),
        (b"NAME m FREE\nROWS\n", "this is a model"),
        (b"Dear colleague,", "neither a solution file"),
        (b"no solution available\n", "found no schedule"),
        (
            b"Stopped on time (no integer solution - continuous used) - objective value 3",
            "no sched",
        ),
        (b'{"SolutionInfo": {"Status": 3, "Runtime": 0.1, "SolCount": 0}}', "found no schedule"),
        (b'{"SolutionInfo": {"Status": 9}, "Vars": [{"VarName": "x[1]"}]}', "found no schedule"),
        (OLD_RAW.encode()[:-22], "truncated or damaged"),
        (b'{"Vars": [', "truncated or damaged"),
        (gzip.compress(b"x[1] 1", mtime=0)[:-9], "truncated or damaged"),
    ],
)
def test_a_bad_file_is_refused_by_name(content, message, tmp_path):
    with pytest.raises(CaseError, match=rf"m\.sol.*{message}"):
        read(tmp_path, content)
