import numpy as np

import gmsmat


def test_the_box_admits_the_two_small_units_of_six_bus_while_the_large_one_is_out():
    case = gmsmat.load_case("six_bus", {"frequency.nadir_max": 0.36})
    model = gmsmat.build(case, nadir="box")
    corner = model.row_lower[model.rows["nadir"]]
    admitted = (case.units.dynamics[:, 1:].sum(axis=1)[:, None] >= corner).all(axis=0)
    # G2 and G3 sink by 0.47504 Hz for 20 MW.
    secure = case.worst_loss <= 20 * 0.36 / 0.47504
    assert admitted[120:144].all()
    assert not np.any(admitted & ~secure)
