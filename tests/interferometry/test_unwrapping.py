import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from dikesar.engine.interferometry.unwrapping import unwrap


def observe(truth, coherence, looks, seed=0):
    """An interferogram of `truth` and its sample coherence, from independent looks."""
    rng = np.random.default_rng(seed)
    first, other = rng.standard_normal((2, looks, *truth.shape, 2)) @ [1, 1j]
    second = coherence * first + np.sqrt(1 - coherence**2) * other
    product = (first * second.conj()).sum(0)
    power = (abs(first) ** 2).sum(0) * (abs(second) ** 2).sum(0)
    return product * np.exp(1j * truth), abs(product) / np.sqrt(power)


def hill(rows, columns):
    y, x = np.mgrid[:rows, :columns]
    return 0.2 * x - 0.1 * y + 30 * np.exp(-((x - columns / 2) ** 2 + (y - rows / 2) ** 2) / (2 * 25**2))


def share_right(phase, truth):
    cycles = np.rint((phase - truth) / (2 * np.pi))
    return np.mean(cycles == np.median(cycles))


def unwrap_clean(truth, valid=True):
    return unwrap(np.where(valid, np.exp(1j * truth), np.nan), np.full(truth.shape, 0.9), 9)


@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (2, 2), (5, 5), (40_000, 20)])
def test_any_shape_unwraps_without_seams(shape):
    truth = 0.7 * np.arange(shape[0])[:, None] - 2.9 * np.arange(shape[1])
    result = unwrap_clean(truth)
    assert (result.phase.dtype, result.components.dtype) == (np.float32, np.int32)
    np.testing.assert_allclose(result.phase, truth, rtol=1e-6, atol=1e-5)
    assert (result.components == 1).all()


@pytest.mark.parametrize("shape", [(6, 7), (0, 4)])
def test_nothing_valid_gives_nothing(shape):
    result = unwrap_clean(np.zeros(shape), valid=False)
    assert result.phase.shape == shape
    assert np.isnan(result.phase).all()
    assert not result.components.any()


def test_phase_is_congruent_and_invalid_pixels_stay_out():
    interferogram, coherence = observe(hill(60, 80), 0.4, 4)
    interferogram[5, 5], interferogram[20, 30], interferogram[0, 9], coherence[40, 41] = np.nan, 0, np.inf, np.nan
    invalid = np.zeros(coherence.shape, bool)
    invalid[[5, 20, 0, 40], [5, 30, 9, 41]] = True
    result = unwrap(interferogram, coherence, 4)
    np.testing.assert_array_equal(np.isnan(result.phase), invalid)
    assert not result.components[invalid].any()
    assert abs(np.angle(interferogram[~invalid] * np.exp(-1j * result.phase[~invalid]))).max() < 1e-4


def test_memory_order_does_not_matter():
    interferogram, coherence = observe(hill(50, 70), 0.5, 4)
    expected = unwrap(interferogram, coherence, 4)
    result = unwrap(np.asfortranarray(interferogram), np.asfortranarray(coherence), 4)
    np.testing.assert_array_equal(result.phase, expected.phase)
    np.testing.assert_array_equal(result.components, expected.components)


@pytest.mark.parametrize(("looks", "least"), [(9, 0.9995), (4, 0.996)])
def test_noisy_land_is_right_and_in_one_piece(looks, least):
    truth = hill(200, 200)
    result = unwrap(*observe(truth, 0.5, looks), looks)
    assert share_right(result.phase, truth) > least
    assert result.components.max() == 1
    assert result.components.mean() > 0.999


def test_noisy_diagonal_corridor_with_holes():
    truth = hill(300, 300)
    interferogram, coherence = observe(truth, 0.6, 9)
    y, x = np.indices(truth.shape)
    valid = (abs(x - y) < 12) & ~((x % 20 < 4) & (y % 20 < 4))
    result = unwrap(np.where(valid, interferogram, np.nan), coherence, 9)
    assert share_right(result.phase[valid], truth[valid]) > 0.999
    np.testing.assert_array_equal(result.components, valid)


def test_residue_hidden_in_a_hole_is_cut_along_the_least_coherent_way_out():
    y, x = np.mgrid[-15:15, -10:50] + 0.5
    truth = np.arctan2(y, -x)  # its one jump runs east, the longest way to the edge
    coherence = np.where((abs(y) < 1) & (x > 0), 0.05, 0.9)
    valid = np.hypot(x, y) > 4
    result = unwrap(np.where(valid, np.exp(1j * truth), 0), coherence, 9)
    land = valid & (abs(y) > 1)
    assert share_right(result.phase[land], truth[land]) == 1


def test_canal_parts_the_banks_and_islands_are_numbered_by_size():
    truth = hill(40, 60)
    expected = np.zeros(truth.shape, int)
    expected[:30, 21:], expected[:30, :20], expected[33:36, 5:8], expected[38, 50] = 1, 2, 3, 4
    result = unwrap_clean(truth, expected > 0)
    np.testing.assert_array_equal(result.components, expected)
    for label in range(1, 5):
        assert np.ptp((result.phase - truth)[expected == label]) < 1e-4


@pytest.mark.parametrize(("looks", "land"), [(4, 0.6), (9, 0.5), (9, 0.98), (25, 0.5)])
def test_river_parts_the_banks(looks, land):
    coherence = np.full((100, 200), land)
    coherence[55:67] = 0.05
    components = unwrap(*observe(hill(100, 200), coherence, looks), looks).components
    assert components.max() == 2
    assert (components[:52] == 1).mean() > 0.999
    assert (components[70:] == 2).mean() > 0.999
    assert not components[60:62].any()


def test_only_the_island_is_labelled_in_open_water():
    coherence = np.zeros((120, 120))
    coherence[50:57, 50:57] = 0.9
    components = unwrap(*observe(np.zeros(coherence.shape), coherence, 9), 9).components
    assert (components[51:56, 51:56] == 1).all()
    assert not components[~ndimage.binary_dilation(coherence > 0, np.ones((5, 5)))].any()


def test_real_fringes_unwrap_back_exactly(data):
    checked = 0
    for path in sorted((data / "mexico-stack").glob("*_eqa_unw.tif")):
        truth = gdal.Open(str(path)).ReadAsArray()
        coherence = gdal.Open(str(path.with_name(path.name.replace("eqa_unw", "flat_eqa_cc")))).ReadAsArray()
        truth[truth == 0] = np.nan
        if max(np.nanmax(abs(np.diff(truth, axis=axis))) for axis in (0, 1)) < np.pi:
            error = unwrap(np.exp(1j * truth), coherence, 8).phase - truth
            np.testing.assert_array_equal(np.isnan(error), np.isnan(truth))
            assert np.nanmax(error) - np.nanmin(error) < 1e-4, path.name
            checked += 1
    assert checked == 22


@pytest.mark.parametrize(("shape", "looks", "message"), [((4, 5), 9, "one shape"), ((4, 4), 0, "looks")])
def test_senseless_input_is_refused(shape, looks, message):
    with pytest.raises(ValueError, match=message):
        unwrap(np.ones((4, 4), complex), np.ones(shape), looks)
