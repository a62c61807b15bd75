"""Opening a campaign's runs, and the runs of raw echoes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core import geodesy, gpstime
from ...core.errors import InputError
from ...core.trajectory import Track, Trajectory
from ...focusing.backprojection import Aperture
from ...focusing.cleaning import Cleaning
from ...focusing.compression import Profiles, RangeBand, compress, samples_between
from ...focusing.imaging import focus
from ...formats.echoes import EVERY, EchoFile, Mounting, open_echoes
from ...formats.images import MapImage
from ...formats.recognition import open_any_echoes, open_any_image
from ...formats.trajectory import read_trajectory
from ..campaign import LineEntry, RunEntry
from .image_runs import MAP_NOTE, MapRun, map_run, slant_run
from .run import Run

# No platform moves so smoothly that a spline over a longer gap in its trajectory is good to a fraction of a wavelength.
_LONGEST_GAP = 1.5
_LEAST_COVER = 0.75  # of the pulses; with less, a trajectory is more likely on another clock than cut short
_WIDEST_CRAB = math.radians(30)
_ORBIT_STEP = 0.1  # seconds
_LEAST_COMMON_BAND = 0.5  # as a share of the narrower one; with less, the runs are not filtered to it


@dataclass(frozen=True, eq=False)
class EchoRun(Run):
    echoes: EchoFile
    pulses: range  # of the file: those that the trajectory covers, and the track has
    cleaning: tuple[Cleaning, ...] = ()  # by receiver, if any needs it
    turn: np.ndarray | None = None  # [pulse of the file] radians that the radar added, as in each steering state

    def images(self, points: np.ndarray, apertures: Sequence[Aperture], band: RangeBand | None = None) -> np.ndarray:
        return focus(self.profiles, self.track, points, apertures, band)

    def cropped(self, pulses: slice) -> "EchoRun":
        track = self.track.part(pulses)
        return replace(
            self, track=track, trajectory=self.trajectory.between(*track.time[[0, -1]]), pulses=self.pulses[pulses]
        )

    def with_echoes(self, echoes: EchoFile) -> "EchoRun":
        """With another clock, other lever arms or another reading of the same file. It keeps its start."""
        joined = join_run(self.id, echoes, self.trajectory, self.path, [])
        return replace(joined, start=self.start, cleaning=self.cleaning, turn=self.turn)

    def shifted(self, shift: np.ndarray) -> "EchoRun":
        """Along a path that lies elsewhere by an ECEF vector [3]."""
        return replace(self, trajectory=self.trajectory.shifted(shift), track=self.track.shifted(shift))

    def profiles(self, receiver: int, pulses: slice, ranges: tuple[float, float] | None = None) -> Profiles:
        offset, stored = self.echoes.range_offset, self.pulses[pulses]
        cleaning, rows = self.cleaning[receiver] if self.cleaning else None, slice(stored.start, stored.stop)
        samples = samples_between(self.radar, ranges and (ranges[0] - offset, ranges[1] - offset))
        if cleaning and cleaning.needs_whole_pulses:
            echoes = cleaning.cleaned(self.echoes.read(receiver, rows), stored, EVERY)[:, samples]
        else:
            echoes = self.echoes.read(receiver, rows, samples)
            echoes = cleaning.cleaned(echoes, stored, samples) if cleaning else echoes
        profiles = compress(echoes, self.radar, samples.start)
        if self.turn is not None:
            profiles = replace(profiles, samples=profiles.samples * np.exp(-1j * self.turn[rows, None]).astype("c8"))
        return replace(profiles, first_range=profiles.first_range + offset)


def open_entry(entry: RunEntry, line: LineEntry, notes: list[str]) -> Run | EchoFile:
    """A campaign's run, or only its echoes if its trajectory has yet to come from raw logs."""
    if entry.slc:
        image = open_any_image(entry.slc, line.polarization)
        notes.extend(note for note in ([MAP_NOTE] if isinstance(image, MapImage) else image.notes) if note not in notes)
        if isinstance(image, MapImage):
            return map_run(entry.id, image, entry.time, line)
        return slant_run(entry.id, image, entry.time, entry.time_offset)
    assert entry.echoes
    echoes = on_gps_time(open_any_echoes(entry.echoes, mounting_of(line), line.polarization), entry.time_offset)
    if entry.trajectory:
        return join_run(entry.id, echoes, read_trajectory(entry.trajectory), entry.trajectory, notes)
    return echoes if entry.navigation else join_run(entry.id, echoes, own_trajectory(echoes), echoes.path, notes)


def mounting_of(line: LineEntry) -> Mounting:
    transmit, receive = (np.array(arm) if arm else None for arm in (line.transmit_lever_arm, line.receive_lever_arms))
    return Mounting(
        line.look_side,
        line.azimuth_beamwidth and math.radians(line.azimuth_beamwidth),
        transmit,
        receive,
        line.range_offset,
    )


def own_trajectory(echoes: EchoFile) -> Trajectory:
    if echoes.orbit is None:
        raise InputError(f"{echoes.path} holds no track, so its run needs either a trajectory or a navigation file.")
    if isinstance(echoes.orbit, Trajectory):
        return echoes.orbit
    return echoes.orbit.trajectory(echoes.time[0] - 1, echoes.time[-1] + 1, _ORBIT_STEP)


def why_not_together(first: Run | EchoFile, other: Run | EchoFile) -> str:
    """What keeps a run from the line of the `first`, as words that follow its path; empty if nothing does."""
    grids = [each.source.grid if isinstance(each, MapRun) else None for each in (first, other)]
    if grids[0] != grids[1]:
        return f"cannot be compared with {first.path.name}: images on a map need others on the very same grid"
    apart, widths = abs(other.radar.center_frequency - first.radar.center_frequency), first.radar.bandwidth
    common = (widths + other.radar.bandwidth) / 2 - apart
    if apart > 1e-3 * widths and (grids[0] or common < _LEAST_COMMON_BAND * min(widths, other.radar.bandwidth)):
        return f"has another frequency than {first.path.name}"
    return ""


def open_run(name: str, echo_path: Path, trajectory_path: Path, notes: list[str]) -> EchoRun:
    return join_run(name, open_echoes(echo_path), read_trajectory(trajectory_path), trajectory_path, notes)


def on_gps_time(echoes: EchoFile, time_offset: float) -> EchoFile:
    return replace(echoes, time=echoes.time + time_offset)


def join_run(name: str, echoes: EchoFile, trajectory: Trajectory, source: Path, notes: list[str]) -> EchoRun:
    """The run of these echoes along a trajectory that came from the file `source`."""
    weeks = np.round((echoes.time.mean() - trajectory.time.mean()) / gpstime.WEEK)
    trajectory = replace(trajectory, time=trajectory.time + weeks * gpstime.WEEK)
    pulses = _covered(echoes, trajectory, source, notes)
    time, steering = echoes.time[pulses], echoes.steering[pulses]
    _require_digits(trajectory, echoes.radar.wavelength, source)
    track = Track.along(trajectory, time, steering, echoes.transmit_lever_arm, echoes.receive_lever_arms)
    if track.distance[-1] < 10 * echoes.radar.wavelength:
        raise InputError(f"{source} stands still during {echoes.path.name}. Check that they belong together.")
    _require_heading(trajectory.between(time[0], time[-1]), source)
    interval = np.diff(time)
    if lost := (interval[interval > 5 * np.median(interval)] / np.median(interval) - 1).sum():
        notes.append(f"{echoes.path.name} lacks about {lost:.0f} pulses; the ground that they lit is less sharp.")
    return EchoRun(name, echoes.path, echoes.radar, echoes.start, trajectory, track, echoes, pulses)


def _require_digits(trajectory: Trajectory, wavelength: float, path: Path) -> None:
    """Spreadsheets round what they save, and a millionth of a degree is a decimetre."""
    degrees = np.degrees([trajectory.latitude, trajectory.longitude])
    for decimals in range(4, 10):
        too_coarse = np.radians(10.0**-decimals) * geodesy.SEMI_MAJOR_AXIS > wavelength / 8
        if too_coarse and degrees.shape[1] > 10 and np.abs(degrees - degrees.round(decimals)).max() < 1e-12:
            raise InputError(f"{path} has latitude and longitude to {decimals} decimals only. Export them with 10.")


def _require_heading(trajectory: Trajectory, path: Path) -> None:
    """A radar looks sideways, so its nose is near the track, forward or backward. If not, another reading may be."""
    position = geodesy.to_ecef(trajectory.latitude, trajectory.longitude, trajectory.height)
    north, east, _ = np.einsum(
        "pij,pi->jp", geodesy.ned_axes(trajectory.latitude, trajectory.longitude)[1:], np.diff(position, axis=0)
    )

    def along(heading: np.ndarray) -> float:
        return float((north @ np.cos(heading[1:]) + east @ np.sin(heading[1:])) / np.hypot(north, east).sum())

    heading = trajectory.heading
    if abs(along(heading)) < math.cos(_WIDEST_CRAB):
        readings = {
            "in radians": np.degrees(heading) if np.abs(heading).max() <= math.radians(2 * math.pi) else heading,
            "counterclockwise from east, or if latitude and longitude were swapped": np.pi / 2 - heading,
            "counterclockwise from north": -heading,
            "in gon": 0.9 * heading,
        }
        fitting = [name for name, other in readings.items() if along(other) > math.cos(_WIDEST_CRAB / 2)]
        if fitting or abs(along(heading)) < math.cos(2 * _WIDEST_CRAB):
            cause = f"It would fit if it were {' or '.join(fitting)}. " if fitting else ""
            raise InputError(
                f"{path} has a heading that is {math.degrees(math.acos(along(heading))):.0f}° off its direction of "
                f"travel. {cause}Give roll, pitch and heading in degrees, with the heading clockwise from north."
            )


def _covered(echoes: EchoFile, trajectory: Trajectory, path: Path, notes: list[str]) -> range:
    def clock(seconds: float) -> str:
        return gpstime.to_utc(echoes.gps_week, seconds).strftime("%a %H:%M:%S.%f")[:-5]

    (first, last), (start, end) = echoes.time[[0, -1]], trajectory.time[[0, -1]]
    pulses = range(np.searchsorted(echoes.time, start), np.searchsorted(echoes.time, end, "right"))
    if (share := len(pulses) / len(echoes.time)) < 1:
        spans = (
            f"runs from {clock(start)} to {clock(end)} UTC but the echoes of {echoes.path.name} run from "
            f"{clock(first)} to {clock(last)}"
        )
        remedy = "Export a longer trajectory" if pulses else "Check that they belong together"
        if share < _LEAST_COVER:
            raise InputError(f"{path} {spans}. {remedy}, with its times in GPS seconds of week.")
        notes.append(
            f"{path.name} {spans}, so {len(echoes.time) - len(pulses)} of {len(echoes.time)} pulses are left out. "
            f"{remedy} to use them, and check that its times are GPS seconds of week."
        )
    before = np.unique(np.searchsorted(trajectory.time, echoes.time[pulses]).clip(1)) - 1
    gaps = np.diff(trajectory.time)[before]
    if gaps.max() > max(_LONGEST_GAP, 3 * np.median(np.diff(trajectory.time))):
        raise InputError(
            f"{path} has a gap of {gaps.max():.1f} s at {clock(trajectory.time[before[gaps.argmax()]])} UTC, "
            f"during the echoes of {echoes.path.name}. Export it again without the gap."
        )
    return pulses
