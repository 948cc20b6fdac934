import numpy as np
import pytest

import gmsmat
from gmsmat.matrix import Model, TwoStage
from tests.formats.outside import scip

INF = np.inf
NOTHING = Model.from_arrays(np.empty((0, 1)), cost=1, col_lower=1, offset=10)


def optimum(form, folder):
    gmsmat.export(form, folder / "m.smps")
    return scip(folder / "m.smps", folder / "m.sol")


@pytest.mark.parametrize("kind", ["row", "col"])
@pytest.mark.parametrize("cost", [1, -1])
@pytest.mark.parametrize(
    ("lower", "upper"),
    [([1, 3], [5, 9]), ([2, 2], [5, 9]), ([1, 3], [7, 7]), ([4, 6], [4, 6]), ([4, 6], [4, 8])],
)
def test_scip_sees_each_side_of_a_bound_that_varies(kind, cost, lower, upper, tmp_path):
    recourse = Model.from_arrays([[1]], cost=cost)
    bounds = {f"{kind}_lower": np.c_[lower], f"{kind}_upper": np.c_[upper]}
    form = TwoStage.from_arrays(NOTHING, recourse, [[0]], [0.25, 0.75], **bounds)
    binding = lower if cost > 0 else upper
    assert optimum(form, tmp_path) == pytest.approx(11 + cost * np.dot([0.25, 0.75], binding))


@pytest.mark.parametrize("upper", [[INF, 2], [2, INF]])
def test_a_side_may_be_open_in_some_scenarios(upper, tmp_path):
    recourse = Model.from_arrays([[1]], cost=-1, col_upper=8)
    form = TwoStage.from_arrays(NOTHING, recourse, [[0]], [0.5, 0.5], row_upper=np.c_[upper])
    assert optimum(form, tmp_path) == pytest.approx(11 - (8 + 2) / 2)


@pytest.mark.parametrize("probability", [[1], [0.5, 0.5]])
def test_scenarios_need_not_differ(probability, tmp_path):
    recourse = Model.from_arrays([[1]], cost=3, row_lower=5, row_upper=6)
    form = TwoStage.from_arrays(NOTHING, recourse, [[1]], probability)
    assert optimum(form, tmp_path) == pytest.approx(10 + 5)


def test_the_recourse_is_written_once(tmp_path):
    def core(count):
        sides = np.c_[1 : count + 1]
        shares = np.full(count, 1 / count)
        form = TwoStage.from_arrays(
            NOTHING, Model.from_arrays([[1]]), [[1]], shares, row_lower=sides
        )
        return gmsmat.export(form, tmp_path / "m.smps")[0].stat().st_size

    assert core(2) == core(200)


def test_a_model_without_stages_is_refused(tmp_path):
    with pytest.raises(gmsmat.CaseError, match="no two-stage form"):
        gmsmat.export(NOTHING, tmp_path / "m.smps")
