"""The path of each run of a made-up survey."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core import geodesy
from ..core.trajectory import Trajectory
from ..dikes.chainage import Dike
from ..planning.lines import Line
from ..planning.platform import Mode, Platform
from ..planning.steering import Flight
from .scene import Scene

_NAVIGATION_RATE = 50.0
_RUN_IN = 1.2  # apertures before and after the scene


@dataclass(frozen=True)
class Pass:
    id: str
    line: str
    day: float
    reverse: bool = False  # against the dike's direction, and so on its other side
    off_track: float = 0.0  # metres farther from the dike
    rain_db: float = 0.0  # added to the backscatter of all ground, in this run only
    mown: bool = False  # since the run before, so that no grass is coherent with any earlier run
    track: float | None = None  # clockwise from the map's north, if not along the dike
    drift: float | None = None  # track less heading; by default drawn from the platform's yaw
    steering: Mode | None = None  # if not the platform's
    water: float = 0.0  # metres that the river stands above the fields


def waves(
    random: np.random.Generator, distance: np.ndarray, size: float, shortest: float, longest: float
) -> np.ndarray:
    """A smooth random function of distance, of RMS `size`, mostly from the longer of its wavelengths."""
    wavelength = np.geomspace(shortest, longest, 6)
    amplitude = wavelength**1.5 * random.normal(size=6) * size * math.sqrt(2 / np.sum(wavelength**3))
    return np.sin(2 * np.pi * (distance[..., None] / wavelength + random.random(6))) @ amplitude


def planned(scene: Scene, platform: Platform, run: Pass) -> Line:
    """The straight line that a run follows."""
    bearing = (scene.bearing if run.track is None else run.track) + np.pi * run.reverse
    forward = np.array([math.sin(bearing), math.cos(bearing)])
    corners = scene.dike.vertices - scene.centre
    reach = np.abs(corners @ forward).max() + scene.half_width * abs(math.sin(bearing - scene.bearing))
    abeam = scene.centre - platform.to_right * (platform.ground_range + run.off_track) * geodesy.right_of(forward)
    ends = abeam + np.outer([-1, 1], forward) * (reach + _RUN_IN * platform.aperture)
    return Line(Dike(run.line, ends), np.full(2, scene.field_height + platform.altitude))


def fly(
    scene: Scene, platform: Platform, run: Pass, start: float, random: np.random.Generator
) -> tuple[Trajectory, np.ndarray, np.ndarray]:
    """The true trajectory of a run that begins at a GPS second, and the time and steering angle of its pulses."""
    line = planned(scene, platform, run)
    (first, last), length = line.path.vertices, line.path.length
    time = np.arange(-1, length / platform.speed + 1, 1 / _NAVIGATION_RATE)
    distance, forward = time * platform.speed - length / 2, (last - first) / length

    def wander(size: float) -> np.ndarray:
        return size * random.normal() + waves(random, distance, size / 2, 2 * platform.aperture, 10 * platform.aperture)

    right, crab = wander(platform.wobble), platform.yaw * random.normal()
    yaw = (crab if run.drift is None else -run.drift) + wander(platform.yaw / 20)
    roll, pitch, up = wander(math.radians(0.3)), wander(math.radians(0.1)), wander(platform.wobble / 3)
    if platform.oscillation:
        swing = platform.oscillation * np.sin(2 * np.pi * (distance / platform.oscillation_length + random.random()))
        right, yaw = right + swing, yaw + np.arctan(np.gradient(swing, distance))
    x, y = ((first + last) / 2 + np.outer(distance, forward) + np.outer(right, geodesy.right_of(forward))).T
    longitude, latitude = np.radians(geodesy.reproject(scene.crs, geodesy.WGS84, x, y))
    chord = np.diff(geodesy.map_to_ecef(scene.crs, x=[first[0], last[0]], y=[first[1], last[1]], height=0), axis=0)[0]
    north, east, _ = chord @ geodesy.ned_axes(latitude.mean(), longitude.mean())
    course, height = math.atan2(east, north), scene.geoid_height + line.heights[0] + up

    pulses = np.arange(0, length / platform.speed, 1 / platform.pulse_rate)
    flight = Flight(course, time, distance, right, up, course + yaw, pitch)
    steering = flight.beam(platform, run.steering or platform.steering, pulses)
    return Trajectory(start + time, latitude, longitude, height, roll, pitch, course + yaw), start + pulses, steering


def as_navigated(trajectory: Trajectory, platform: Platform, error: float, random: np.random.Generator) -> Trajectory:
    """The trajectory with an offset and a smooth drift, each of about `error` metres per axis."""
    distance = (trajectory.time - trajectory.time[0]) * platform.speed
    north, east, up = (
        error * random.normal() + waves(random, distance, error, 1.5 * platform.aperture, 20 * platform.aperture)
        for _ in range(3)
    )
    return replace(
        trajectory,
        latitude=trajectory.latitude + north / geodesy.SEMI_MAJOR_AXIS,
        longitude=trajectory.longitude + east / (geodesy.SEMI_MAJOR_AXIS * np.cos(trajectory.latitude)),
        height=trajectory.height + up,
    )
