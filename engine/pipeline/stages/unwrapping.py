"""From pairs to one unwrapped phase per run, in pieces of ground whose whole cycles are known against one another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.angles import wrapped
from ...core.grid import Cells
from ...core.parallel import parallel_stream
from ...core.progress import Progress
from ...deformation import network
from ...deformation.islands import join_islands
from ...interferometry.covariance import Windows
from ...interferometry.cycles import Slopes, slipping
from ...interferometry.ground import GroundPhase
from ...interferometry.mosaic import closed, label_cells, unwrap_smooth
from ...interferometry.unwrapping import Unwrapped
from .linking import Sharp
from .region import DIKE_HALF_WIDTH, SLIDES_REACH, Region

# Linked phase is smooth, so its steps between neighbours err far less than the phase itself does.
_STEP_VARIANCE_SHARE = 0.1
_WIDEST_FRINGE = 4  # cells
_LEAST_BRIDGE = 0.003  # of the coherent ground
_LEAST_PIECE = 400  # cells, both in the reach and in its halo


@dataclass(frozen=True, eq=False)
class Pieces:
    inverted: network.Inverted
    number: np.ndarray  # [cell] 0 for the piece that holds the references, or else is the largest


def needed_pairs(pairs: Sequence[tuple[int, int]], trusted: np.ndarray) -> list[int]:
    """The numbers of those to unwrap. Linked pairs hold nothing that the steps do not, but they bridge a poor run."""
    bridges = [(trusted[first] & trusted[last] & ~trusted[first + 1 : last].any(axis=0)).sum() for first, last in pairs]
    least = _LEAST_BRIDGE * trusted[0].sum()
    return [number for number, (first, last) in enumerate(pairs) if last == first + 1 or bridges[number] > least]


def unwrap_linked(
    region: Region,
    ground: GroundPhase,
    sharp: Sharp,
    windows: Windows,
    pairs: Mapping[int, tuple[int, int]],
    progress: Progress,
    doing: str,
) -> tuple[list[Unwrapped], np.ndarray]:
    """The `pairs`, by their number in `ground`; and the cells that one left without a value, its cycle in doubt."""
    cells, guide, on_slope = region.cells, sharp.phase, np.abs(region.offset) < SLIDES_REACH
    slopes = Slopes(
        Cells(cells.grid, cells.flat[on_slope]),
        region.offset[on_slope],
        region.direction[on_slope],
        np.diff(guide[:, on_slope], axis=0),
        sharp.coherence[:, on_slope],
        ground.point[on_slope],
        windows,
    )

    def unwrap(number: int) -> tuple[Unwrapped, np.ndarray]:
        first, second = pairs[number]
        both, doubt = ground.trusted[first] & ground.trusted[second], np.zeros(len(cells), bool)
        # Gaps of a cell or two are too narrow to hide a cycle. A wider one beside sharp motion is a steep fringe.
        bridged = np.where(sharp.is_near, closed(cells, both, _WIDEST_FRINGE // 2), closed(cells, both))
        step_variance = _STEP_VARIANCE_SHARE * np.clip(ground.variance[number], 0, 1)
        found = unwrap_smooth(cells, np.where(bridged, guide[second] - guide[first], np.nan), step_variance)
        phase = found.phase.copy()
        if on_slope.any():
            phase[on_slope], doubt[on_slope] = slopes.mended(phase[on_slope], first if second == first + 1 else None)
        miss = wrapped(ground.phase[second] - ground.phase[first] - phase)
        is_known = both & ~doubt & (np.abs(miss) < np.pi / 2)
        is_known &= ~slipping(cells, np.where(is_known, phase + miss, np.nan), ground.variance[number])
        return Unwrapped(phase + miss, np.where(is_known, found.components, 0)), doubt & both

    found = [each for _, each in parallel_stream(unwrap, list(pairs), progress, doing)]
    doubt = np.any([doubt for _, doubt in found], axis=0)
    for (first, last), (unwrapped, _) in zip(pairs.values(), found, strict=True):
        if last > first + 1:  # it would hand back, a cycle wrong, what a step has withheld
            unwrapped.components[doubt] = 0
    return [unwrapped for unwrapped, _ in found], doubt


def invert_pieces(
    region: Region,
    pairs: Sequence[tuple[int, int]],
    unwrapped: Sequence[Unwrapped],
    variance: np.ndarray,
    reference_points: Sequence[np.ndarray],
    wavelength: float,
    is_linked: bool,
) -> Pieces:
    """Ground that is cut off from the references has no value, unless it goes on into the next reach.

    Pairs that were `is_linked` close their loops but for whole cycles. Others each have a constant of their own.
    """
    places = np.column_stack(region.cells.pixels) * region.cells.grid.spacing
    on_dike = np.abs(region.offset) < DIKE_HALF_WIDTH
    phase = np.array(
        [join_islands(each, reference_points, places, on_dike, wavelength, is_linked) for each in unwrapped]
    )
    phase -= network.level(pairs, phase, is_linked)[:, None].astype(np.float32)
    number = np.zeros(len(places), np.int8)
    for piece, inside in enumerate(_cut_off(region, unwrapped, np.isfinite(phase).mean(axis=0)), 1):
        own = np.array([network.largest_component(each, inside)[inside] for each in unwrapped])
        phase[:, inside], number[inside] = own - network.level(pairs, own, is_linked)[:, None], piece
    if is_linked:  # a step has less motion in it than a longer pair, so its cycles are surer
        is_known = np.isfinite(phase[[pairs.index((run, run + 1)) for run in range(np.max(pairs))]])
        for own, (first, last) in zip(phase, pairs, strict=True):
            own[(last > first + 1) & is_known[first:last].all(axis=0)] = np.nan
    invert = network.invert if is_linked else network.invert_from_first_good
    return Pieces(invert(pairs, phase, variance, int(np.max(pairs)) + 1), number)


def _cut_off(region: Region, unwrapped: Sequence[Unwrapped], tied_share: np.ndarray) -> list[np.ndarray]:
    """Masks of the stretches of dike that most pairs do not tie to the references, and that cross a seam."""
    if region.is_own.all():
        return []
    coherent = np.mean([each.components > 0 for each in unwrapped], axis=0)
    label = label_cells(region.cells, np.where(coherent > 2 * tied_share, 0, np.nan)).components
    on_dike = (np.abs(region.offset) < DIKE_HALF_WIDTH / 2) | np.isinf(region.offset)
    own, halo, dike = (
        np.bincount(label[mask], minlength=label.max() + 1) for mask in (region.is_own, ~region.is_own, on_dike)
    )
    crossing = np.flatnonzero((np.minimum(own, halo) >= _LEAST_PIECE) & (dike > 0))
    return [label == each for each in crossing[crossing > 0][:100]]
