"""Which stretch of track lights a point, and the part of the spectrum that several runs share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..core.geodesy import dot, unit, up_at
from ..core.radar import Radar
from ..core.trajectory import Track
from .compression import RangeBand, taper

# Half the lit angle, in one-way 3 dB widths. There the echo has fallen by 10 dB, and adds more noise than resolution.
LIT_HALF_WIDTH = 0.65
# The tapered share of each band. Without a taper a reflector's side lobes outshine the grass for dozens of cells.
EDGE = 0.4
# A run that shares less than this of the others' look angles at a point is left out there, so as not to blur them all.
_LEAST_SHARE = 0.5
_LEAST_APERTURE = 0.25  # of the angle that beam and track allow. Less is lit only by the beam's weak edge
_LATER_SHARE = 0.75  # of the shared angles, which a run after the reference runs must have recorded


@dataclass(frozen=True, eq=False)
class Beam:
    """Where one run's antenna pointed, averaged over an aperture."""

    radar: Radar
    track: Track
    pointing: np.ndarray  # [pulse, 4]: the nose's direction and the sine of the steering angle

    @classmethod
    def of(cls, radar: Radar, track: Track, slant_range: float) -> "Beam":
        pulses = slant_range * radar.azimuth_beamwidth * len(track.time) / track.distance[-1]
        pointing = np.column_stack([track.nose, np.sin(track.steering)])
        return cls(radar, track, ndimage.uniform_filter1d(pointing, max(round(pulses), 1), axis=0, mode="nearest"))

    def lit_angle(self, slant_range: np.ndarray | float) -> np.ndarray:
        """The span of sines over which a point is seen at most: the beam's, or that of a track that is shorter."""
        half = self.track.distance[-1] / 2
        of_beam = np.sin(min(LIT_HALF_WIDTH * self.radar.azimuth_beamwidth, np.pi / 2))
        return 2 * np.minimum(of_beam, half / np.hypot(half, slant_range))

    def crossing(self, points: np.ndarray) -> np.ndarray:
        """The distance along the track at which the beam's centre passes each point, or the track's nearer end."""
        distance = self.track.abeam(points)
        step = np.linalg.norm(points - self.track.position(distance), axis=-1)
        for _ in range(14):
            step = step / 2
            distance = np.clip(distance + np.sign(self.off_centre(points, distance)) * step, 0, self.track.distance[-1])
        return distance

    def off_centre(self, points: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """The sine of the angle by which each point is ahead of the beam's centre."""
        pointing = self.track.sample(self.pointing, distance)
        return dot(unit(points - self.track.position(distance)), pointing[..., :3]) - pointing[..., 3]

    def faces(self, points: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """Whether each point is on the side that the radar looks to, and inside its range swath."""
        radar = self.track.position(distance)
        to_right = dot(points - radar, np.cross(self.track.sample(self.pointing, distance)[..., :3], up_at(radar))) > 0
        slant_range, (near, far) = np.linalg.norm(points - radar, axis=-1), self.radar.swath
        return (to_right == (self.radar.look_side == "right")) & (slant_range > near) & (slant_range < far)


@dataclass(frozen=True, eq=False)
class View:
    """How the runs of a line see some points. Look angles are sines, positive in the common direction of travel.

    The first runs, the `reference_runs`, set that direction and the shared angles. A later run affects no other.
    """

    beams: Sequence[Beam]
    points: np.ndarray  # [point, 3]
    forward: np.ndarray  # [point, 3]
    crossing: np.ndarray  # [run, point]
    centre: np.ndarray  # [run, point] look angle of the beam's centre
    lit: np.ndarray  # [run, 2, point] lowest and highest look angle recorded; equal where the point is not seen
    reference_runs: int | None = None  # all of them

    @classmethod
    def of(cls, beams: Sequence[Beam], points: np.ndarray, reference_runs: int | None = None) -> "View":
        crossing = np.array([beam.crossing(points) for beam in beams])
        runs = list(zip(beams, crossing, strict=True))
        reach = [np.linalg.norm(points - b.track.position(at), axis=-1) * b.radar.azimuth_beamwidth for b, at in runs]
        directions = np.array([b.track.direction(at, span) for (b, at), span in zip(runs, reach, strict=True)])
        directions *= np.where(dot(directions, directions[0]) < 0, -1, 1)[..., None]
        forward = unit(directions[:reference_runs].sum(axis=0))
        centre, lit = np.empty(crossing.shape), np.empty((len(beams), 2, len(points)))
        for run, (beam, at) in enumerate(runs):
            around = at + 2 * reach[run] * np.array([[1], [0], [-1]])
            last, middle, first = dot(unit(points - beam.track.position(around)), forward)
            centre[run] = middle - beam.off_centre(points, at) * np.sign(first - last)
            half = np.sin(min(LIT_HALF_WIDTH * beam.radar.azimuth_beamwidth, np.pi / 2)) * beam.faces(points, at)
            lit[run] = np.clip(
                [centre[run] - half, centre[run] + half], np.minimum(first, last), np.maximum(first, last)
            )
        return cls(beams, points, forward, crossing, centre, lit, reference_runs)

    def shared_angles(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The lowest and highest look angle [point] that the runs share, and which runs [run, point] take part."""
        first, beams = self.lit[: self.reference_runs], self.beams[: self.reference_runs]
        typical = _overlap(first, first[:, None]).sum(axis=0).argmax(axis=0)
        usual = first[typical, :, np.arange(len(typical))].T
        takes_part = _overlap(self.lit, usual) > _LEAST_SHARE * (usual[1] - usual[0])
        founding = takes_part[: self.reference_runs]
        low, high = np.where(founding, first[:, 0], -1).max(axis=0), np.where(founding, first[:, 1], 1).min(axis=0)
        takes_part &= _overlap(self.lit, np.array([low, high])) > _LATER_SHARE * (high - low)
        slant_range = np.linalg.norm(self.points - beams[0].track.position(self.crossing[0]), axis=-1)
        most = np.min([beam.lit_angle(slant_range) for beam in beams], axis=0)
        return low, high, takes_part & (high - low > _LEAST_APERTURE * most)

    def apertures(self) -> np.ndarray:
        """Start and end [run, 2, point] of the track over which each run saw the shared angles; NaN if it did not."""
        return self._apertures

    @cached_property
    def _apertures(self) -> np.ndarray:
        low, high, takes_part = self.shared_angles()
        ends = np.empty(self.lit.shape)
        for run, beam in enumerate(self.beams):
            distance = np.array([self.crossing[run]] * 2)
            way = np.sign(dot(beam.track.direction(distance[0], 1.0), self.forward))
            for _ in range(6):
                distance = np.clip(distance, 0, beam.track.distance[-1])
                sight = self.points - beam.track.position(distance)
                distance = distance + way * (dot(sight, self.forward) - np.linalg.norm(sight, axis=-1) * [high, low])
            ends[run] = np.sort(distance, axis=0)
        return np.where(takes_part[:, None], ends, np.nan)

    def sub_apertures(self, count: int) -> np.ndarray:
        """Ends [run, look, 2, point] of `count` parts of the apertures that overlap by half, by falling look angle."""
        start, end = self.apertures().transpose(1, 0, 2)[:, :, None, None]
        parts = start + ((np.arange(count)[:, None] + [0, 2]) / (count + 1))[..., None] * (end - start)
        ways = [dot(b.track.direction(at, 1.0), self.forward) for b, at in zip(self.beams, self.crossing, strict=True)]
        return np.where(np.array(ways)[:, None, None] < 0, parts[:, ::-1], parts)

    def radars(self) -> np.ndarray:
        """Each run's mean position [run, point, 3] while it saw the shared angles, or where it came nearest to that."""
        ends = self.apertures()
        ends = np.where(np.isnan(ends), self.crossing[:, None], ends)
        spread = np.einsum("se,rep->rsp", [[0.7, 0.3], [0.3, 0.7]], ends)  # one standard deviation of the weights
        return np.array([beam.track.position(at).mean(axis=0) for beam, at in zip(self.beams, spread, strict=True)])

    def range_bands(self) -> list[RangeBand]:
        """For each run, the `shared_range_bands` at the points' median incidence."""
        upward = dot(unit(self.radars() - self.points), up_at(self.points))
        radars = [beam.radar for beam in self.beams]
        return shared_range_bands(radars, np.median(np.sqrt(1 - upward**2), axis=1), self.reference_runs)

    @property
    def sees(self) -> np.ndarray:
        """Whether the centre of each run's beam [run, point] passed over each point."""
        return (self.lit[:, 0] < self.centre) & (self.centre < self.lit[:, 1])


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of spans [..., 2, point]."""
    return np.maximum(np.minimum(first, second)[..., 1, :] - np.maximum(first, second)[..., 0, :], 0)


def shared_range_bands(
    radars: Sequence[Radar], sine_of_incidence: np.ndarray, reference_runs: int | None = None
) -> list[RangeBand]:
    """The band of each run that holds the ground wavenumbers, f · sin(incidence), which the first runs all recorded."""
    centre, half = np.array([(radar.center_frequency, radar.bandwidth / 2) for radar in radars]).T
    lows, highs = (np.array([centre - half, centre + half]) * sine_of_incidence)[:, :reference_runs]
    low, high = lows.max(), highs.min()
    if high - low < _LEAST_SHARE * (highs - lows).min():
        return [RangeBand(-each, each, EDGE) for each in half]
    return [RangeBand(low / sine - f, high / sine - f, EDGE) for f, sine in zip(centre, sine_of_incidence, strict=True)]


def look_density(radar: Radar, angles: np.ndarray, band: RangeBand) -> np.ndarray:
    """Independent looks per square metre of the slant plane, in an image of `angles` (a span of sines) and `band`."""
    position = np.linspace(-1, 1, 41)
    pattern = 0.5 ** (8 * (position * angles[..., None] / 2 / radar.azimuth_beamwidth) ** 2)  # two-way, in power

    def share(spectrum: np.ndarray) -> np.ndarray:
        return spectrum.mean(axis=-1) ** 2 / (spectrum**2).mean(axis=-1)

    along = 2 * angles / radar.wavelength * share(pattern * taper(position, EDGE) ** 2)
    return (
        along
        * (band.high - band.low)
        / radar.bandwidth
        / radar.range_resolution
        * share(taper(position, band.edge) ** 2)
    )
