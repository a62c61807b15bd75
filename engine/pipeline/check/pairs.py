"""Whether a sample of a line's ready-made pairs is what it should be."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.errors import InputError
from ...core.grid import Cells, Grid, Window
from ...inputs.campaign import Campaign
from ...inputs.ready_pairs import EmptyLayerError, ReadyPair, grid_of
from ...inputs.site import Site
from ..reaches import plan_pairs

_SAMPLES, _SIDE = 3, 96  # windows, and pixels along their side
# A displacement in metres is smaller than its phase by 4π / λ, which is 50 to 400 times.
_QUIETEST, _FLATTEST = 1 / 30, 0.3  # of the noise that the coherence gives; radians


def require_sound(campaign: Campaign, site: Site, pairs: Sequence[ReadyPair]) -> None:
    """Each pair is read as processing reads it, until it has values. It may miss some reaches, but not all."""
    grid = grid_of(pairs)
    samples = _samples(site, grid)
    for pair in pairs:
        own = Window.around(*grid.pixel_under(pair.grid.crs, *pair.grid.xy(*np.outer(pair.grid.whole[2:], [0, 1]))))
        if not min(own.overlap(grid.whole)[2:]):
            raise InputError(f"{pair.phase.path} lies outside the area of its line. Check its CRS.")
        phase, coherence = _first_values(pair, itertools.chain(samples, _reaches(campaign, site, pairs)))
        if pair.is_unwrapped and _is_too_still(pair, phase, coherence):
            raise InputError(
                f"{pair.phase.path} varies far less than phase can at its coherence. It is probably a displacement "
                "in metres. List the unwrapped phase, in radians."
            )


def _first_values(pair: ReadyPair, places: Iterator[Cells]) -> tuple[np.ndarray, np.ndarray]:
    for cells in places:
        try:
            return pair.read(cells)
        except EmptyLayerError as error:
            refusal = error
    raise refusal


def _reaches(campaign: Campaign, site: Site, pairs: Sequence[ReadyPair]) -> Iterator[Cells]:
    for place, _ in plan_pairs("", pairs, campaign, site).reaches:
        if len(cells := place.ground.region().cells):
            yield cells


def _samples(site: Site, grid: Grid) -> list[Cells]:
    """Along the dikes, and in the middle of the scene."""
    points = np.vstack(
        [np.empty((0, 2)), *(dike.place(np.linspace(dike.start, dike.end, 20), 0.0) for dike in site.dikes)]
    )
    pixels = grid.pixel_under(site.crs, *points.T)
    inside = pixels[:, grid.whole.holds(*pixels)].T
    centres = [
        *inside[len(inside) // (2 * _SAMPLES) :: len(inside) // _SAMPLES + 1].tolist(),
        [grid.rows // 2, grid.columns // 2],
    ]
    return [Cells.of(grid, Window(row, column, 1, 1).grown(_SIDE // 2).overlap(grid.whole)) for row, column in centres]


def _is_too_still(pair: ReadyPair, phase: np.ndarray, coherence: np.ndarray) -> bool:
    if np.isfinite(steps := np.abs(np.diff(phase))).sum() < 50:
        return False
    typical, span = np.clip(np.nanmedian(coherence), 0.1, 1), np.nanmax(phase) - np.nanmin(phase)
    noise = np.sqrt((1 - typical**2) / pair.looks) / typical
    return bool(span < _FLATTEST and span / 2000 < np.nanmedian(steps) < _QUIETEST * noise)
