"""A made-up survey: its radar, its lines, and the path of each run."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core import geodesy
from ..core.radar import Radar
from ..core.trajectory import Trajectory
from .scene import FIELD_HEIGHT, Scene

_NAVIGATION_RATE = 50.0


@dataclass(frozen=True)
class Platform:
    radar: Radar
    speed: float
    pulse_rate: float
    altitude: float  # above the fields
    ground_range: float  # to the dike
    wobble: float  # metres by which runs stray from their line
    yaw: float  # standard deviation of the angle between nose and track, which the beam is steered against
    transmit_lever_arm: tuple[float, float, float]
    receive_lever_arms: tuple[tuple[float, float, float], ...]
    noise_db: float = -24.0  # the backscatter that equals the noise
    reflector_db: float = 27.0  # dBm²

    @property
    def slant_range(self) -> float:
        return math.hypot(self.altitude, self.ground_range)

    @property
    def aperture(self) -> float:
        return self.slant_range * self.radar.azimuth_beamwidth


@dataclass(frozen=True)
class Pass:
    id: str
    line: str
    day: float
    reverse: bool = False  # against the dike's direction, and so on its other side
    off_track: float = 0.0  # metres farther from the dike
    rain_db: float = 0.0  # added to the backscatter of all ground, in this run only
    mown: bool = False  # since the run before, so that no grass is coherent with any earlier run


def waves(
    random: np.random.Generator, distance: np.ndarray, size: float, shortest: float, longest: float
) -> np.ndarray:
    """A smooth random function of distance, of RMS `size`, mostly from the longer of its wavelengths."""
    wavelength = np.geomspace(shortest, longest, 6)
    amplitude = wavelength**1.5 * random.normal(size=6) * size * math.sqrt(2 / np.sum(wavelength**3))
    return np.sin(2 * np.pi * (distance[..., None] / wavelength + random.random(6))) @ amplitude


def fly(
    scene: Scene, platform: Platform, run: Pass, start: float, random: np.random.Generator
) -> tuple[Trajectory, np.ndarray, np.ndarray]:
    """The true trajectory of a run that begins at a GPS second, and the time and steering angle of its pulses."""
    length = scene.length + 2.4 * platform.aperture
    time = np.arange(-1, length / platform.speed + 1, 1 / _NAVIGATION_RATE)
    distance, bearing = time * platform.speed - length / 2, scene.bearing + np.pi * run.reverse
    to_right = 1 if platform.radar.look_side == "right" else -1

    def wander(size: float) -> np.ndarray:
        return size * random.normal() + waves(random, distance, size / 2, 2 * platform.aperture, 10 * platform.aperture)

    sideways = -to_right * (platform.ground_range + run.off_track) + wander(platform.wobble)
    x = scene.centre[0] + distance * math.sin(bearing) + sideways * math.cos(bearing)
    y = scene.centre[1] + distance * math.cos(bearing) - sideways * math.sin(bearing)
    longitude, latitude = np.radians(geodesy.reproject(scene.crs, geodesy.WGS84, x, y))
    course = math.atan2((longitude[-1] - longitude[0]) * math.cos(latitude.mean()), latitude[-1] - latitude[0])
    yaw = platform.yaw * random.normal() + wander(platform.yaw / 20)
    roll, pitch = wander(math.radians(0.3)), wander(math.radians(0.1))
    height = scene.geoid_height + FIELD_HEIGHT + platform.altitude + wander(platform.wobble / 3)
    trajectory = Trajectory(start + time, latitude, longitude, height, roll, pitch, course + yaw)

    pulses = np.arange(0, length / platform.speed, 1 / platform.pulse_rate)
    # Steered broadside to the line in half-degree steps, once a second.
    wanted = np.interp(np.floor(pulses), time, to_right * yaw * platform.ground_range + pitch * -platform.altitude)
    steering = np.radians(np.round(2 * np.degrees(wanted / platform.slant_range)) / 2) * (platform.yaw > 0)
    return trajectory, start + pulses, steering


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
