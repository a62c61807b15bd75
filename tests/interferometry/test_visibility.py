import numpy as np

from dikesar.engine.interferometry.visibility import is_visible


def seen(x, incidence_deg, toe=22):
    incidence = np.radians(incidence_deg)
    look = np.tile([-np.sin(incidence), 0, np.cos(incidence)], (len(x), 1))
    return is_visible(
        lambda x, y: np.interp(np.abs(x), [3, toe], [7, 0]), np.array(x, float), np.zeros(len(x)), look, 1
    ).tolist()


def test_a_low_radar_sees_one_slope_only():
    assert seen([-40, -12, 0, 12, 35, 70], 82) == [True, True, True, False, False, True]


def test_an_aircraft_sees_both_slopes_unless_the_near_one_lays_over():
    assert seen([-40, -12, 0, 12, 35], 50) == [True] * 5
    assert seen([-40, -7, 1, 35], 25, toe=11) == [True, False, False, True]
