"""Looking for corner reflectors in one run: at their surveyed places, and if they are not there, far around."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...core import geodesy
from ...core.parallel import parallel_map
from ...focusing.aperture import EDGE, Beam, View
from ...focusing.backprojection import Aperture
from ...focusing.compression import RangeBand
from ...inputs.runs.echo_runs import EchoRun
from ...interferometry import steering_phase
from ...interferometry.point_target import measure
from ...interferometry.steering_phase import History

_SEARCH, _CLUTTER_CELLS, _SAMPLES_PER_CELL = 2.0, 8, 4  # metres beyond a resolution cell; and the chip around that
_WIDEST = np.array([4.0, 2.0])  # times its resolution; a wider peak is not in focus
_HIGHEST_SIDE_LOBE = 0.35  # of its power; with more, it is a ripple on a smear
_LEAST_SIGMA = 0.02  # resolution cells
# A wide search reaches a second and a bit of travel, and the range of any geoid height with the wrong sign.
_WIDE_SECONDS, _WIDE_ALONG, _WIDE_RANGE, _MOST_PIXELS = 1.3, (5.0, 150.0), 130.0, 700
_PEAKS, _PEAK_CONTRAST = 6, 30.0
_MOST_SEARCHED = 6  # reflectors


@dataclass(frozen=True, eq=False)
class Sighting:
    """A reflector that a run's beam passed over. Axes of 2 are azimuth and slant range."""

    offset: np.ndarray  # [2] metres from its surveyed place; NaN if it was not found
    sigma: np.ndarray  # [2]
    axes: np.ndarray  # [2, 3] ECEF
    time: float  # of the middle of its aperture
    duration: float
    lit_angle: float
    chip: np.ndarray  # [along, range] dB over the clutter
    extent: np.ndarray  # [2, 2] the chip's first and last offset on each axis
    history: History | None  # of a radar with steering states

    @property
    def is_found(self) -> bool:
        return bool(np.isfinite(self.offset).all())


@dataclass(frozen=True, eq=False)
class _Look:
    """How a run sees one point."""

    run: EchoRun
    point: np.ndarray
    ends: np.ndarray  # [2] of its aperture
    axes: np.ndarray  # [2, 3]
    slant_range: float

    @classmethod
    def at(cls, run: EchoRun, beam: Beam, point: np.ndarray) -> "_Look | None":
        view = View.of([beam], point[None])
        if np.isnan(ends := view.apertures()[0, :, 0]).any():
            return None
        sight, forward = point - run.track.position(ends.mean()), view.forward[0]
        outward = geodesy.unit(sight)
        axes = np.array([geodesy.unit(forward - (forward @ outward) * outward), outward])
        return cls(run, point, ends, axes, float(np.linalg.norm(sight)))

    @property
    def angle(self) -> float:
        return float(np.ptp(geodesy.unit(self.point - self.run.track.position(self.ends)) @ self.axes[0]))

    @property
    def resolution(self) -> np.ndarray:
        radar = self.run.radar
        return np.array([max(radar.azimuth_resolution, radar.wavelength / (2 * self.angle)), radar.range_resolution])

    def shift(self, along: float, away: float, height: float) -> np.ndarray:
        return along * self.axes[0] + away * self.axes[1] + height * geodesy.up_at(self.point)

    def image(self, spacing: np.ndarray, half: np.ndarray) -> np.ndarray:
        """[receiver, along, range] in the slant plane, with `half` [2] samples on either side of the point."""
        ahead, away = np.mgrid[-half[0] : half[0] + 1, -half[1] : half[1] + 1] * spacing[:, None, None]
        points = self.point + ahead[..., None] * self.axes[0] + away[..., None] * self.axes[1]
        points[away < -0.9 * self.slant_range] = np.nan
        band = RangeBand(-self.run.radar.bandwidth / 2, self.run.radar.bandwidth / 2, EDGE)
        return self.run.images(points, [Aperture(self.ends[:, None, None] + ahead, EDGE)], band)[0]


def sight_reflectors(run: EchoRun, points: np.ndarray, may_search: bool = True) -> list[Sighting | None]:
    """Of the reflectors surveyed at `points` [reflector, 3]; None for those that the run does not light."""
    slant_range = np.linalg.norm(points - run.track.position(run.track.abeam(points)), axis=1).min()
    beam = Beam.of(run.radar, run.track, slant_range)
    looks = [_Look.at(run, beam, point) for point in points]

    def sight(number: int, shift: np.ndarray) -> Sighting | None:
        moved = _Look.at(run, beam, points[number] + shift) if looks[number] and shift.any() else looks[number]
        return _sighting(moved, shift) if moved else None

    def sighted(shifts: np.ndarray) -> list[Sighting | None]:
        return parallel_map(lambda number: sight(number, shifts[number]), range(len(points)))

    found, lit = sighted(np.zeros(points.shape)), [look for look in looks if look]
    if (
        may_search
        and 2 * count_found(found) <= len(lit)
        and (shifts := _search(lit[:_MOST_SEARCHED], looks)) is not None
    ):
        return max(found, sighted(shifts), key=count_found)
    return found


def spread_along(run: EchoRun, points: np.ndarray, most: int) -> np.ndarray:
    """The numbers of at `most` so many of the points that lie at the ranges of a run, from all along it."""
    abeam, (near, far) = run.track.abeam(points), run.radar.swath
    slant_range = np.linalg.norm(points - run.track.position(abeam), axis=1)
    chosen = np.flatnonzero((slant_range > near) & (slant_range < far))
    chosen = chosen[np.argsort(abeam[chosen])]
    return chosen[np.unique(np.linspace(0, len(chosen) - 1, min(most, len(chosen))).round().astype(int))]


def count_found(sightings: Sequence[Sighting | None]) -> int:
    return sum(each.is_found for each in sightings if each)


def _sighting(look: _Look, shift: np.ndarray) -> Sighting:
    """`shift` [3] is how far the look's point lies from the surveyed place."""
    resolution, track = look.resolution, look.run.track
    spacing, search = resolution / _SAMPLES_PER_CELL, _SEARCH + resolution
    half = np.ceil(np.maximum(_CLUTTER_CELLS * resolution, search + 2 * resolution) / spacing).astype(int)
    chip = look.image(spacing, half)
    response, power = measure(chip[None], spacing, search), np.nan_to_num(np.abs(chip[0]) ** 2)
    is_sharp = (response.resolution[0] < _WIDEST * resolution) & (response.side_lobe[0] < _HIGHEST_SIDE_LOBE)
    offset = np.where(is_sharp.all(), response.offset[0], np.nan)
    clutter, centre = np.median(power) / np.log(2) + 1e-30, look.axes @ shift
    has_history = np.isfinite(offset).all() and steering_phase.has_states(look.run.echoes.steering)
    return Sighting(
        offset + centre,
        resolution * np.hypot(0.5 / np.sqrt(response.signal_to_clutter[0]), _LEAST_SIGMA),
        look.axes,
        float(np.interp(look.ends.mean(), track.distance, track.time)),
        float(np.ptp(look.ends)) / track.speed,
        look.angle,
        (10 * np.log10(power / clutter + 1e-3)).astype(np.float16),
        centre[:, None] + np.outer(half * spacing, [-1, 1]),
        _history(look, offset, clutter) if has_history else None,
    )


def _history(look: _Look, offset: np.ndarray, clutter: float) -> History | None:
    run, edges = look.run, np.linspace(look.ends[0], look.ends[1], steering_phase.PARTS + 1)
    states = steering_phase.states_of(run.echoes.steering[run.pulses.start : run.pulses.stop])
    own = [
        states[first:last]
        for first, last in zip(*np.searchsorted(run.track.distance, [edges[:-1], edges[1:]]), strict=True)
    ]
    parts = np.array([number for number, each in enumerate(own) if len(each) and not np.ptp(each)], int)
    if len({own[number][0] for number in parts}) < 2:
        return None
    apertures = [Aperture(edges[number : number + 2, None, None], 0.0) for number in parts]
    values = run.images((look.point + offset @ look.axes)[None, None], apertures)[:, 0, 0, 0]
    position = 2 * (parts + 0.5) / steering_phase.PARTS - 1
    return History(position, np.array([own[number][0] for number in parts]), values, clutter * steering_phase.PARTS)


def _search(some: Sequence[_Look], looks: Sequence[_Look | None]) -> np.ndarray | None:
    """The shifts [reflector, 3] of all the `looks`, if bright points lie around `some` as the reflectors do.

    Each point proposes that all lie as far along the track, and as much farther or as much higher.
    """
    if len(some) < 2:
        return None
    peaks, best, shifts = parallel_map(_bright_points, some), 0.0, None
    for look, own in zip(some, peaks, strict=True):
        for along, away, _ in own:
            for proposal in [(along, away, 0.0), *((along, 0.0, height) for height in _heights_at(look, away))]:
                both = zip(some, peaks, strict=True)
                scores = np.array([_support(each, each.shift(*proposal), theirs) for each, theirs in both])
                if np.count_nonzero(scores) >= max(min(3, len(some)), len(some) / 2) and scores.sum() > best:
                    best = scores.sum()
                    shifts = np.array([each.shift(*proposal) if each else np.zeros(3) for each in looks])
    return shifts


def _bright_points(look: _Look) -> np.ndarray:
    """Their offsets and the log of their contrast [point, 3]."""
    along = np.clip(_WIDE_SECONDS * look.run.track.speed, *_WIDE_ALONG)
    reach = np.array([along, _WIDE_RANGE])
    spacing = np.maximum(look.resolution / 1.5, 2 * reach / _MOST_PIXELS)
    half = np.ceil(reach / spacing).astype(int)
    power = np.nan_to_num(np.abs(look.image(spacing, half)[0]) ** 2)
    if not power.any():
        return np.empty((0, 3))
    contrast = power / np.median(power[power > 0])
    at = np.argwhere((contrast == ndimage.maximum_filter(contrast, 9)) & (contrast > _PEAK_CONTRAST))
    at = at[np.argsort(-contrast[tuple(at.T)])[:_PEAKS]]
    return np.column_stack([(at - half) * spacing, np.log(contrast[tuple(at.T)])])


def _heights_at(look: _Look, away: float) -> list[float]:
    """How much higher a point would be that lies `away` metres farther."""
    below = -look.slant_range * float(look.axes[1] @ geodesy.up_at(look.point))
    square = below**2 + (look.slant_range + away) ** 2 - look.slant_range**2
    return [below - np.sqrt(square), below + np.sqrt(square)] if square > 0 else []


def _support(look: _Look, shift: np.ndarray, peaks: np.ndarray) -> float:
    away = np.linalg.norm(look.slant_range * look.axes[1] + shift) - look.slant_range
    is_near = (np.abs(peaks[:, :2] - [look.axes[0] @ shift, away]) < _SEARCH / 2 + 1.5 * look.resolution).all(axis=1)
    return float(peaks[is_near, 2].max(initial=0))
