import numpy as np
import pytest

from dikesar.engine.core.grid import Cells, Grid
from dikesar.engine.deformation.network import tie_components
from dikesar.engine.interferometry.mosaic import unwrap_cells


def ramp(keep):
    row, column = np.nonzero(keep)
    cells = Cells(Grid("", 0, 0, 1, 1, *keep.shape), np.flatnonzero(keep))
    return cells, row, column, 0.7 * column - 0.4 * row


def test_a_ring_over_many_tiles_has_no_seam():
    radius = np.hypot(*np.mgrid[-150:150, -150:150])
    cells, _, _, phase = ramp((radius > 110) & (radius < 140))
    result = unwrap_cells(cells, np.exp(1j * phase), np.full(len(cells), 0.9), 9, tile=64)
    assert np.ptp(result.phase - phase) < 1e-3
    assert (result.components == 1).all()


def test_the_far_bank_is_tied_only_if_it_holds_a_reference():
    cells, _, column, _ = ramp(np.ones((40, 200), bool))
    phase = 0.3 * column - 0.3 * np.clip(column - 120, 0, 12)  # level across the canal
    canal, far = (column > 120) & (column < 130), column >= 130
    unwrapped = unwrap_cells(cells, np.where(canal, np.nan, np.exp(1j * phase)), np.full(len(cells), 0.9), 9, tile=64)
    anchors, places = [np.flatnonzero(column == 118), np.flatnonzero(column == 132)], np.array([[118.0, 0], [132, 0]])
    alone = tie_components(unwrapped, anchors[:1], places[:1])
    assert np.isnan(alone[canal | far]).all() and np.isfinite(alone[~(canal | far)]).all()
    both = tie_components(unwrapped, anchors, places)
    assert np.ptp((both - phase)[~canal]) == pytest.approx(0, abs=1e-3)
