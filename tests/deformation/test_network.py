import numpy as np
import pytest

from dikesar.engine.deformation.ambiguities import unwrap_reflectors
from dikesar.engine.deformation.network import invert, largest_network, level
from dikesar.engine.deformation.series import YEAR, velocity, velocity_sigma
from dikesar.engine.interferometry.pairs import network

PAIRS = network(6)
FIRST, SECOND = np.array(PAIRS).T


def observed(cells=500, noise=0.1):
    random = np.random.default_rng(0)
    true = np.vstack([np.zeros(cells), random.normal(0, 5, (5, cells))])
    sigma = random.uniform(0.5, 2, (len(PAIRS), cells)) * noise
    return true, true[SECOND] - true[FIRST] + sigma * random.normal(size=sigma.shape), sigma**2


def test_inversion_is_weighted_least_squares_with_an_honest_error():
    true, phase, variance = observed()
    phase[3, 0] = np.nan
    result = invert(PAIRS, phase, variance, 6)
    used = np.isfinite(phase[:, 0])
    design = ((np.eye(6)[SECOND] - np.eye(6)[FIRST])[:, 1:] / np.sqrt(variance[:, :1]))[used]
    expected = np.linalg.lstsq(design, (phase[:, 0] / np.sqrt(variance[:, 0]))[used], rcond=None)[0]
    np.testing.assert_allclose(result.phase[1:, 0], expected, atol=1e-4)
    assert np.sqrt(np.mean((result.phase - true)[1:] ** 2 / result.variance[1:])) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("pair", range(len(PAIRS)))
def test_a_planted_unwrapping_error_is_mended(pair):
    true, phase, variance = observed()
    phase[pair, :200] -= 2 * np.pi
    result = invert(PAIRS, phase, variance, 6)
    assert (result.cycles[pair, :200] == -1).mean() > 0.97
    assert (np.abs(result.phase - true).max(axis=0) < 0.6).mean() > 0.99


def test_constants_of_pairs_are_levelled():
    _, phase, _ = observed(noise=0.01)
    phase += np.random.default_rng(1).uniform(-20, 20, (len(PAIRS), 1))
    phase -= level(PAIRS, phase, whole_cycles=False)[:, None]
    assert invert(PAIRS, phase, np.ones_like(phase), 6).temporal_coherence.min() > 0.99


def test_no_link_is_invented_across_a_gap():
    assert largest_network([(0, 1), (2, 3)], 4).tolist() == [True, True, False, False]
    assert largest_network([(0, 1), (2, 3), (3, 4)], 5).tolist() == [False, False, True, True, True]
    result = invert([(0, 1), (1, 2), (2, 3)], np.array([[1], [np.nan], [1]]), np.ones((3, 1)), 4)
    np.testing.assert_array_equal(result.phase[:, 0], [0, 1, np.nan, np.nan])


def test_a_reflector_takes_its_cycles_from_the_ground_or_else_from_a_reference():
    true = np.array([[0, 0, 0], [5, 9.5, 5.5], [-3, 14, -1]])
    ground = np.array([[0, 0, np.nan], [5.2, 9, np.nan], [-3.1, 13, np.nan]])
    places, is_reference = np.array([[0, 0], [50, 0], [60, 0]]), np.array([True, False, False])
    np.testing.assert_allclose(unwrap_reflectors(np.angle(np.exp(1j * true)), ground, places, is_reference), true)


def test_no_yearly_rate_is_claimed_from_minutes():
    displacement = np.array([[0, 0], [1e-3, 1e-3], [2e-3, np.nan]])
    assert np.isnan(velocity(np.array([0, 420, 840]), displacement)).all()
    assert velocity(np.array([0, 0.25, 0.5]) * YEAR, displacement) == pytest.approx([4e-3, 4e-3])
    assert velocity_sigma(np.array([0, 0.5]) * YEAR, np.array([[0], [1e-3]])) == pytest.approx(2e-3)
