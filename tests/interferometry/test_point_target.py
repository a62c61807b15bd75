import numpy as np
import pytest

from dikesar.engine.interferometry.point_target import measure

SPACING = np.array([0.25, 1.0])


def chips(amplitudes, offset=(0.37, -1.3)):
    along, across = np.mgrid[-40:41, -40:41] * SPACING[:, None, None]
    response = np.sinc(along - offset[0]) * np.sinc((across - offset[1]) / 4) * np.exp(2.1j * across)
    clutter = np.random.default_rng(0).normal(size=(len(amplitudes), 1, 81, 81, 2)).view(complex)[..., 0] / np.sqrt(2)
    return np.array(amplitudes)[:, None, None, None] * response + clutter


def test_response_of_an_unweighted_point():
    response = measure(chips([300, 300 * np.exp(-1j)]), SPACING, np.array([3, 6]))
    assert response.phase == pytest.approx([0, 1], abs=0.01)
    assert response.offset[0] == pytest.approx([0.37, -1.3], abs=0.03)
    assert response.resolution[0] == pytest.approx([0.886, 4 * 0.886], rel=0.02)
    assert 10 * np.log10(response.side_lobe[0]) == pytest.approx([-13.26, -13.26], abs=0.4)


def test_signal_to_clutter_and_the_phase_error_that_follows():
    response = measure(chips([20] * 30, (0, 0)), SPACING, np.array([3, 6]))
    assert 10 * np.log10(response.signal_to_clutter.mean()) == pytest.approx(26, abs=0.7)
    assert response.largest_phase_error.mean() == pytest.approx(np.arcsin(1 / 20), rel=0.1)
    assert response.phase[1:].var() == pytest.approx(response.phase_variance.mean(), rel=0.5)


def test_a_reflector_that_is_gone_is_not_found_in_speckle():
    assert np.isnan(measure(chips([100, 0, 100]), SPACING, np.array([3, 6])).phase).tolist() == [False, True, False]
    assert np.isnan(measure(chips([0, 0]), SPACING, np.array([3, 6])).phase).all()


def test_the_side_lobe_of_a_reflector_that_is_out_of_place_is_not_taken_for_it():
    assert np.isnan(measure(chips([300, 300], (0, 14)), SPACING, np.array([3, 6])).phase).all()
