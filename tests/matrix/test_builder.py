import numpy as np
import pytest

from gmsmat import CaseError
from gmsmat.matrix import Builder, Model

INF = np.inf
GRID = {"unit": ["A", "B"], "hour": [1, 2, 3]}


def test_bounds_and_costs_broadcast_over_the_axes():
    builder = Builder()
    index = builder.add_cols("x", GRID, lower=[0, 1, 2], upper=[[5], [6]], cost=7, integer=True)
    model = builder.build()
    assert index.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert model.col_lower.tolist() == [0, 1, 2, 0, 1, 2]
    assert model.col_upper.tolist() == [5, 5, 5, 6, 6, 6]
    assert (model.cost.tolist(), model.integrality.tolist()) == ([7] * 6, [1] * 6)


def test_absent_cells_get_no_position_no_term_and_no_cost():
    builder = Builder()
    x = builder.add_cols("x", GRID, where=[[True, False, True], [False, False, True]])
    rows = builder.add_rows("r", {"hour": [1, 2, 3]}, where=[False, True, True], upper=[7, 8, 9])
    builder.add_terms(rows, [[2], [3]], x)
    builder.add_cost([1, 10, 100], x)
    model = builder.build()
    assert x.tolist() == [[0, -1, 1], [-1, -1, 2]]
    assert model.A.toarray().tolist() == [[0, 0, 0], [0, 2, 3]]
    assert (model.row_upper.tolist(), model.cost.tolist()) == ([8, 9], [1, 100, 100])


def test_repeated_terms_add_up_and_zeros_are_not_stored():
    builder = Builder()
    x, row = builder.add_cols("x", {"n": [1, 2]}), builder.add_rows("r", {})
    builder.add_terms(row, [[1, 4], [2, -4]], x)
    matrix = builder.build().A
    assert (matrix.toarray().tolist(), matrix.nnz) == ([[3, 0]], 1)


def test_extending_a_model_leaves_it_unchanged():
    base = Model.from_arrays([[1, 2]], cost=[3, 4], row_upper=5, offset=6)
    before, builder = base.fingerprint(), Builder(base)
    extra = builder.add_cols("extra", {}, cost=1)
    builder.add_terms(0, [10, 7], [0, extra])
    builder.add_cost(5, 1)
    builder.add_offset(1)
    model = builder.build()
    assert model.A.toarray().tolist() == [[11, 2, 7]]
    assert (model.cost.tolist(), model.offset) == ([3, 9, 1], 7)
    assert (base.fingerprint(), list(base.cols)) == (before, [])


def test_columns_are_blocked_along_the_chosen_axis():
    builder = Builder(block_axis="hour")
    builder.add_cols("x", GRID)
    builder.add_cols("y", {})
    assert builder.build().col_block.tolist() == [0, 1, 2, 0, 1, 2, -1]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda b, x, r: b.add_cols("x", {}), "already has a family 'x'"),
        (lambda b, x, r: b.add_cols("y", {"unit": ["A", "A"]}), "must be distinct"),
        (lambda b, x, r: b.add_cols("y", {"n": [1], "scenario": [1]}), "'scenario' first"),
        (lambda b, x, r: b.add_rows("s", GRID, upper=[1, 2]), r"upper .* shape \(2, 3\)"),
        (lambda b, x, r: b.add_cols("y", GRID, cost=np.nan), "cost holds NaN"),
        (lambda b, x, r: b.add_terms(r, [1, 2], x), "do not broadcast"),
        (lambda b, x, r: b.add_terms(r, INF, x), "finite"),
        (lambda b, x, r: b.add_terms(r, 1, x + 1), "cols must be positions"),
        (lambda b, x, r: b.add_terms(r, x, 1.5), "cols must be positions"),
    ],
)
def test_misuse_is_refused_by_name(misuse, message):
    builder = Builder()
    with pytest.raises(CaseError, match=message):
        misuse(builder, builder.add_cols("x", GRID), builder.add_rows("r", {}))
