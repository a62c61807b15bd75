"""Ready-made pairs, which join the chain at the interferogram and stay on their own grid."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...core import geodesy
from ...core.grid import Cells, take
from ...core.parallel import parallel_stream
from ...core.progress import Progress
from ...deformation.observations import FIELD, RadarCoordinates
from ...deformation.reference import Ground, Measured, tie_by_level
from ...deformation.series import metres_per_radian
from ...formats.look_vectors import from_heading
from ...inputs.campaign import LineEntry
from ...inputs.ready_pairs import EmptyLayerError, ReadyPair
from ...inputs.site import Site
from ...interferometry import smoothing
from ...interferometry.linking import corrected_coherence
from ...interferometry.mosaic import label_cells, unwrap_cells
from ...interferometry.unwrapping import Unwrapped
from .referencing import ReferencedPieces, Reflectors, reference_pieces
from .region import Region

_PATCH_CELLS = 4
# Noise gives a squared coherence of 1 / looks on average. A line may state too few, so there is a limit to that.
_NOISE_SQUARED, _SURELY_SIGNAL = 1.5, 0.3
# Geocoding repeats some of a radar's pixels, so a boxcar gains fewer looks than it has cells.
_INDEPENDENT_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class UnwrappedPairs:
    width: int  # cells along the side of the boxcar
    interferogram: np.ndarray  # [pair, cell]
    coherence: np.ndarray
    variance: np.ndarray  # of the phase; NaN where it is not coherent
    unwrapped: Sequence[Unwrapped]
    notes: list[str]


def unwrap_ready(cells: Cells, pairs: Sequence[ReadyPair], progress: Progress, doing: str) -> UnwrappedPairs:
    notes: list[str] = []
    coherences = (_read(cells, pair, [])[1] for pair in pairs)
    first = next((each for each in coherences if np.isfinite(each).any()), np.ones(1))
    width = 1 if pairs[0].is_unwrapped else smoothing.boxcar_width(first, pairs[0].looks)
    interferogram = np.empty((len(pairs), len(cells)), np.complex64)
    (coherence, variance), unwrapped = np.empty((2, *interferogram.shape), np.float32), []
    for number, found in parallel_stream(
        lambda n: _unwrap(cells, width, pairs[n], notes), range(len(pairs)), progress, doing
    ):
        interferogram[number], coherence[number], variance[number] = found[:3]
        unwrapped.append(found[3])
    return UnwrappedPairs(width, interferogram, coherence, variance, unwrapped, sorted(set(notes)))


def reference_ready(
    site: Site,
    region: Region,
    ground: tuple[np.ndarray, np.ndarray, np.ndarray],
    reflectors: Reflectors,
    wavelength: float,
    seconds: np.ndarray,
    width: int,
) -> ReferencedPieces:
    """`ground` is the unwrapped phase and its variance [run, cell], and the piece [cell]. A reflector is its cell.

    Ground whose record starts late is referenced as if it had until then been its nearest neighbour, and counts from
    its own first run.
    """
    (phase, variance, piece), cells = ground, region.cells
    start, is_whole = np.isfinite(phase).argmax(axis=0), np.isfinite(phase[0])
    if len(late := np.flatnonzero(start)):
        pixels, (phase, variance) = np.column_stack(cells.pixels), (phase.copy(), variance.copy())
        for run in np.unique(start[late]):
            own, guides = late[start[late] == run], np.flatnonzero(is_whole & np.isfinite(phase[run]))
            if len(guides):
                nearest = guides[KDTree(pixels[guides]).query(pixels[own])[1]]
                phase[run:, own] += phase[run, nearest]
                phase[0, own] = variance[0, own] = 0
    x, y = geodesy.reproject(cells.grid.crs, site.crs, *cells.xy)
    spots = RadarCoordinates((x - x.mean()) * site.unit, (y - y.mean()) * site.unit, np.zeros((len(x), 3), np.float32))
    per_radian, under = metres_per_radian(wavelength), cells.under(site.crs, *site.reflector_places[:2])

    def measure(inside: np.ndarray, among: np.ndarray) -> tuple[Ground, Measured]:
        own = Measured(spots, np.where(inside, phase * per_radian, np.nan), variance * per_radian**2)
        kind = np.where(region.off_dike(np.isfinite(own.displacement[0])) & is_whole, FIELD, 0)
        cell, patch = (
            np.where(among & take(is_whole, under, False), under, -1),
            np.full(2, _PATCH_CELLS * width * cells.grid.spacing),
        )
        return Ground(own, kind, patch, width**2), Measured(
            spots.pick(under), take(own.displacement, cell), take(own.variance, cell)
        )

    tied = reference_pieces(piece, reflectors, measure, functools.partial(tie_by_level, time=seconds))
    if len(late):
        found = tied.ground
        found.displacement[:, late] -= np.where(
            np.isfinite(phase[0, late]), found.displacement[start[late], late], np.nan
        )
        found.variance[:, late] += found.variance[start[late], late]
        found.displacement[0, late] = np.nan
        tied.notes.append(
            f"{len(late):,} pixels have no value in the first run, as under snow. Their motion counts from the "
            "first run in which they have one."
        )
    return tied


def look_vectors(site: Site, line: LineEntry, pairs: Sequence[ReadyPair], cells: Cells) -> np.ndarray:
    """Unit vectors [cell, 3] to the radar in x, y and up; NaN if nothing gives them."""
    x, y = geodesy.reproject(cells.grid.crs, site.crs, *cells.xy)
    look = np.full((len(x), 3), np.nan)
    if line.incidence is not None and line.heading is not None and line.look_side is not None:
        look[:] = from_heading(line.incidence, line.heading, line.look_side)
    elif peg := pairs[0].peg:
        # From an aircraft the incidence changes by tens of degrees over the swath. A geoid changes it by a tenth.
        height = np.nan_to_num(site.heights(x, y), nan=peg.terrain_height)
        points = geodesy.map_to_ecef(site.crs, x, y, height)
        return site.to_map_axes(geodesy.unit(peg.abeam(points) - points), x, y).astype(np.float32)
    for layers in {pair.grid: pair.extras.look for pair in pairs if pair.extras.look}.values():
        if len(unknown := np.flatnonzero(np.isnan(look[:, 2]))):
            look[unknown] = layers.at(site.crs, x[unknown], y[unknown])
    return site.from_true_north(look, x.mean(), y.mean()).astype(np.float32)


def _read(cells: Cells, pair: ReadyPair, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    try:
        return pair.read(cells, notes)
    except EmptyLayerError:
        nothing = np.full(len(cells), np.nan, np.float32)
        return nothing, nothing


def _unwrap(
    cells: Cells, width: int, pair: ReadyPair, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Unwrapped]:
    values, coherence = _read(cells, pair, notes)
    if pair.is_unwrapped:  # its maker has chosen which pixels to trust, but has often unwrapped across water
        least, components = min(_NOISE_SQUARED / pair.looks, _SURELY_SIGNAL**2), pair.components(cells)
        coherent = np.isfinite(values) & (smoothing.boxcar(cells, coherence**2, 3) > least) & (coherence**2 > least / 2)
        coherent &= True if components is None else components > 0
        phase, looks, steadiness, values = (
            np.where(coherent, values, np.nan),
            pair.looks,
            coherence,
            np.exp(1j * values),
        )
        unwrapped = label_cells(cells, phase) if components is None else Unwrapped(phase, components * coherent)
    else:
        coherent = np.isfinite(values) & smoothing.is_coherent(cells, coherence, pair.looks)
        values = smoothing.boxcar(cells, np.exp(1j * np.angle(values)) * coherence, width)
        looks, steadiness = pair.looks * max(_INDEPENDENT_SHARE * width**2, 1), np.abs(values)
        unwrapped = unwrap_cells(cells, np.where(coherent, values, np.nan), steadiness, looks)
    variance = np.where(coherent, smoothing.phase_variance(corrected_coherence(steadiness, looks), looks), np.nan)
    return values, coherence, variance, unwrapped
