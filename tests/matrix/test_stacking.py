import numpy as np
import pytest

from gmsmat import CaseError
from gmsmat.matrix import Builder, Model, RecourseBuilder, TwoStage, split, stack

INF = np.inf
BOTH = {"scenario": ["low", "high"]}


@pytest.fixture
def form():
    """Buy x, then sell y <= x in two markets, the first of which has an uncertain size."""
    first = Builder()
    x = first.add_cols("buy", {}, cost=6, integer=True)
    first.add_terms(first.add_rows("budget", {}, upper=90), 6, x)
    second = RecourseBuilder(first.build(), BOTH["scenario"], np.array([0.25, 0.75]))
    y = second.add_cols("sell", {"market": ["a", "b"]}, cost=[-8, -4], upper=[[3, 9], [7, 9]])
    stock = second.add_rows("stock", {}, upper=[0, 1])
    second.add_terms(stock, [1, 1, -1], [*y, x])
    return second.build_stages()


def test_only_the_bounds_that_vary_are_stored_by_scenario(form):
    assert form.variations["col_upper"].values.tolist() == [[3], [7]]
    assert form.variations["col_lower"].values.size == 0
    assert form.bounds("col_upper").tolist() == [[3, 9], [7, 9]]


def test_stacking_repeats_the_recourse_and_weights_its_cost(form):
    model = stack(form)
    assert model.A.toarray().tolist() == [[6, 0, 0, 0, 0], [-1, 1, 1, 0, 0], [-1, 0, 0, 1, 1]]
    assert model.cost.tolist() == [6, -2, -1, -6, -3]
    assert (model.row_upper.tolist(), model.col_upper.tolist()) == ([90, 0, 1], [INF, 3, 9, 7, 9])
    assert model.cols.label(3) == ("sell", ("high", "a"))
    assert model.col_scenario.tolist() == [-1, 0, 0, 1, 1]


def test_splitting_undoes_stacking(form):
    model = stack(form)
    again = stack(split(model))
    assert (again.fingerprint(), again.cols, again.rows) == (
        model.fingerprint(),
        model.cols,
        model.rows,
    )


def test_both_forms_gather_values_alike(form):
    ours = form.gather(np.array([1.0]), np.array([[2.0, 3], [4, 5]]))
    np.testing.assert_equal(ours, stack(form).cols.gather(np.arange(1.0, 6)))


def test_additions_go_to_the_stage_that_their_axes_say(form):
    model = stack(form)
    builder = Builder(model)
    waste = builder.add_cols("waste", BOTH, cost=2 * model.probability, upper=[1, 2])
    permit = builder.add_cols("permit", {}, cost=5)
    builder.add_terms(
        builder.add_rows("allowed", {}, lower=0), [1, -1], [permit, model.cols["buy"]]
    )
    builder.add_terms(model.rows["stock"], 3, waste)
    parts = split(builder.build())
    assert parts.first.A.toarray().tolist() == [[6, 0], [-1, 1]]
    assert parts.technology.toarray().tolist() == [[-1, 0]]
    assert parts.recourse.A.toarray().tolist() == [[1, 1, 3]]
    assert parts.recourse.cost.tolist() == [-8, -4, 2]
    assert parts.bounds("col_upper")[:, 2].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (
            lambda b, y: b.add_terms(b.add_rows("mean", {}), 1, y),
            "'mean' use columns of a scenario",
        ),
        (lambda b, y: b.add_terms(b.add_rows("r", BOTH), [1, 2], y), "coefficients differ"),
        (lambda b, y: b.add_cost(1, y), "one cost times each probability"),
        (lambda b, y: b.add_rows("r", BOTH, where=[True, False]), "does not cover every scenario"),
        (lambda b, y: b.add_cols("z", BOTH, integer=True), "integer columns"),
    ],
)
def test_a_model_that_has_lost_its_stages_is_refused(form, add, message):
    builder = Builder(model := stack(form))
    add(builder, model.cols["sell"][:, 0])
    with pytest.raises(CaseError, match=message):
        split(builder.build())


@pytest.mark.parametrize(
    ("technology", "probability", "bounds", "message"),
    [
        ([[1]], [0.5, 0.2], {}, "sum to 1"),
        ([[1, 1]], [1], {}, "technology has shape"),
        ([[1]], [1], {"cost": [[1]]}, "cost cannot vary"),
        ([[1]], [0.5, 0.5], {"row_lower": [[1], [2], [3]]}, "row_lower must be numbers that fit"),
    ],
)
def test_bad_two_stage_arrays_are_refused_by_name(technology, probability, bounds, message):
    one = Model.from_arrays([[1]])
    with pytest.raises(CaseError, match=message):
        TwoStage.from_arrays(one, one, technology, probability, **bounds)
