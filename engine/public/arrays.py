"""The main steps on arrays. Lengths are in metres and phase in radians, unless a name says otherwise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.grid import Grid
from ..core.trajectory import Track
from ..deformation import network
from ..deformation.series import metres_per_radian
from ..focusing import imaging
from ..focusing.compression import Profiles
from ..focusing.strategy import Method
from ..interferometry import coherence as sliding
from ..interferometry import unwrapping
from ..interferometry.covariance import direction_number
from ..interferometry.ground import Speckle, windows_for
from ..interferometry.linking import all_pairs

_TILE = 256


@dataclass(frozen=True, eq=False)
class Interferogram:
    values: np.ndarray  # [row, column] the window's mean of earlier × conj(later)
    coherence: np.ndarray  # [row, column] as sampled, so too high where it is low


@dataclass(frozen=True, eq=False)
class LinkedPhase:
    phase: np.ndarray  # [run, row, column] of first × conj(run), wrapped; NaN where it could be noise
    sigma: np.ndarray  # [run, row, column] its standard error
    temporal_coherence: np.ndarray  # [row, column]


@dataclass(frozen=True, eq=False)
class UnwrappedPhase:
    phase: np.ndarray  # [row, column] NaN where the input has no value
    components: np.ndarray  # [row, column] 1, 2, …, each with an unknown whole cycle of its own; 0 is not to be trusted


@dataclass(frozen=True, eq=False)
class TimeSeries:
    displacement_mm: np.ndarray  # [run, ...] toward the radar since the first run; NaN where no pairs lead there
    sigma_mm: np.ndarray  # [run, ...] were the pairs' errors independent


def focus(
    profiles: ArrayLike,
    antenna: ArrayLike,
    points: ArrayLike,
    *,
    wavelength: float,
    first_range: ArrayLike,
    range_spacing: float,
    method: Literal["auto", "exact", "fast"] = "auto",
) -> np.ndarray:
    """Back-project range-compressed `profiles` [pulse, bin] onto `points` [row, column, 3], using every pulse.

    A target at range R is a peak of phase −4πR/λ. Bin 0 lies at `first_range`, one number or one for each pulse.
    `antenna` [pulse, 3] and `points` are in any one Cartesian frame. A peak of 1 on a point gives 1 with phase 0.
    """
    samples = _array("profiles", profiles, np.complex64, "pulse", "bin")
    path = _array("antenna", antenna, float, len(samples), 3)
    ground = _array("points", points, float, "row", "column", 3)
    first = _array(
        "first_range", np.full(len(path), first_range) if np.ndim(first_range) == 0 else first_range, float, len(path)
    )
    _require_positive(wavelength=wavelength, range_spacing=range_spacing)
    if not all(np.isfinite(each).all() for each in (samples, path, first)) or not np.ptp(path, axis=0).any():
        raise InputError("profiles, antenna and first_range must be finite, and the antenna must move.")
    if method not in get_args(Method):
        raise InputError(f"method is {method!r}. Give one of {', '.join(get_args(Method))}.")
    track, source = Track.through(path), Profiles(samples, first, range_spacing, wavelength, range_spacing).source
    image = np.empty(ground.shape[:2], np.complex64)
    for part, _, _ in _tiles(image.shape):
        aperture = imaging.whole_aperture(track, image[part].shape)
        image[part] = imaging.focus(source, track, ground[part], [aperture], None, method)[0, 0]
    return image


def interferogram(earlier: ArrayLike, later: ArrayLike, *, window: int = 5) -> Interferogram:
    """Of two complex images [row, column] on one grid, over a square of `window` pixels, an odd number."""
    first = _array("earlier", earlier, np.complex64, "row", "column")
    if window < 1 or window % 2 != 1:
        raise InputError(f"window is {window}. Give an odd number of pixels.")
    return Interferogram(*sliding.interferogram(first, _array("later", later, np.complex64, *first.shape), int(window)))


def link_phases(images: ArrayLike, *, looks_per_pixel: float = 1.0) -> LinkedPhase:
    """The one phase per run that best explains all pairs of `images` [run, row, column], over about 120 looks.

    For images that are sampled more finely than they resolve, `looks_per_pixel` is under 1. Too high a value makes
    `sigma` too small, and lets noise pass.
    """
    stack = _array("images", images, np.complex64, "run", "row", "column")
    _require_positive(looks_per_pixel=looks_per_pixel)
    if len(stack) < 2:
        raise InputError("images holds one run. Give two or more.")
    windows, since_first = windows_for(looks_per_pixel), np.array(all_pairs(len(stack)))[:, 0] == 0
    linked = LinkedPhase(*(np.zeros(shape, np.float32) for shape in (stack.shape, stack.shape, stack.shape[1:])))
    for part, grown, inside in _tiles(stack.shape[1:], 2 * windows[0].reach):
        tile = np.ascontiguousarray(stack[(slice(None), None, *grown)])
        shape, wanted = linked.phase[(..., *part)].shape[1:], np.zeros(tile.shape[2:], bool)
        wanted[inside] = True
        round_window = direction_number(np.full((*wanted.shape, 2), np.nan))
        looks = np.full(wanted.shape, float(looks_per_pixel))
        ground = Speckle(tile, 1, windows, round_window, looks, wanted).coarse()
        sigma = np.sqrt(np.vstack([np.zeros_like(ground.phase[0]), ground.variance[since_first]]))
        for whole, values in (linked.phase, ground.phase), (linked.sigma, sigma):
            whole[(..., *part)] = np.where(ground.trusted, values, np.nan).reshape(-1, *shape)
        linked.temporal_coherence[part] = ground.temporal_coherence.reshape(shape)
    return linked


def unwrap(interferogram: ArrayLike, coherence: ArrayLike, *, looks: float) -> UnwrappedPhase:
    """Of a complex `interferogram` [row, column], given its sample `coherence` over so many independent `looks`."""
    values = _array("interferogram", interferogram, np.complex64, "row", "column")
    _require_positive(looks=looks)
    unwrapped = unwrapping.unwrap(values, _array("coherence", coherence, np.float32, *values.shape), looks)
    return UnwrappedPhase(unwrapped.phase, unwrapped.components)


def time_series(
    pairs: Sequence[tuple[int, int]], phase: ArrayLike, sigma: ArrayLike, *, wavelength: float
) -> TimeSeries:
    """From the unwrapped `phase` [pair, ...] of `pairs` (earlier, later) of runs that are numbered from 0.

    Reference every pair to the same stable place first. `sigma` is the phase's standard error, and is broadcast to it.
    Where a loop of pairs misses closing by a whole cycle, the least trusted pair is mended.
    """
    runs, shape = _array("pairs", pairs, int, "pair", 2), np.shape(phase)
    if not (runs[:, 0].min() >= 0 and (runs[:, 0] < runs[:, 1]).all()):
        raise InputError("Each of pairs must be (earlier, later), with the runs numbered from 0 in time order.")
    values = _array("phase", phase, np.float32, len(runs), *shape[1:])
    _require_positive(wavelength=wavelength, sigma=np.nan_to_num(np.asarray(sigma, float), nan=1).min())
    variance = np.broadcast_to(np.square(sigma), shape).reshape(len(runs), -1)
    found = network.invert(runs.tolist(), values.reshape(len(runs), -1), variance.copy(), runs.max() + 1)
    displacement, error = np.array([found.phase, np.sqrt(found.variance)]) * (1000 * metres_per_radian(wavelength))
    return TimeSeries(displacement.reshape(-1, *shape[1:]) + 0.0, np.abs(error).reshape(-1, *shape[1:]))


def _array(name: str, values: ArrayLike, kind: type, *shape: int | str) -> np.ndarray:
    """In `shape`, an axis of any length is given by its name."""
    array, is_complex = np.asarray(values), np.issubdtype(kind, np.complexfloating)
    fits = all(isinstance(wanted, str) or wanted == size for wanted, size in zip(shape, array.shape, strict=False))
    if array.ndim != len(shape) or not fits or not array.size:
        raise InputError(f"{name} has the shape {array.shape}. It must be [{', '.join(map(str, shape))}].")
    if np.iscomplexobj(array) != is_complex:
        raise InputError(f"{name} must be {'complex' if is_complex else 'real'}.")
    # A masked value is a missing one, and not the number that lies under the mask.
    return np.ma.filled(np.ma.asarray(values).astype(kind), np.nan) if np.ma.is_masked(values) else array.astype(kind)


def _require_positive(**numbers: float) -> None:
    for name, number in numbers.items():
        if not 0 < number < np.inf:
            raise InputError(f"{name} is {number}. It must be positive.")


def _tiles(shape: tuple[int, ...], margin: int = 0) -> list[tuple[tuple[slice, slice], ...]]:
    """For each tile: where it lies, where it lies with its margin, and where it lies within that."""
    grid = Grid("", 0, 0, 1, 1, *shape)
    grown = ((tile, tile.grown(margin).overlap(grid.whole)) for tile in grid.tiles(_TILE))
    return [(tile.inside(grid.whole), outer.inside(grid.whole), tile.inside(outer)) for tile, outer in grown]
