"""Smooth paths that products state in place of a flown trajectory."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BPoly, make_interp_spline

from . import geodesy
from .trajectory import Trajectory

# Share of the speed by which velocities may differ from what the positions show. Wrong units or frames give far more.
_LARGEST_MISMATCH = 0.02


@dataclass(frozen=True, eq=False)
class Orbit:
    """State vectors, Earth-centred and Earth-fixed. Raises ValueError if they describe no path."""

    time: np.ndarray  # [vector] GPS seconds
    position: np.ndarray  # [vector, 3]
    velocity: np.ndarray

    def __post_init__(self) -> None:
        if len(self.time) < 2 or not (np.diff(self.time) > 1e-6).all():
            raise ValueError("the orbit needs two or more state vectors, in time order")
        sane = np.abs(self.position).max() < 5e7 and np.abs(self.velocity).max() < 2e4
        if not sane or np.linalg.norm(self.position, axis=1).min() < 6.3e6:
            raise ValueError("the state vectors are not Earth-centred, in metres")
        mean = (self.velocity[1:] + self.velocity[:-1]) / 2
        miss = np.linalg.norm(np.diff(self.position, axis=0) / np.diff(self.time)[:, None] - mean, axis=1)
        if not (miss < _LARGEST_MISMATCH * np.linalg.norm(mean, axis=1)).all():
            raise ValueError("the velocities of the state vectors do not fit their positions")

    def require_cover(self, start: float, end: float) -> None:
        if start < self.time[0] or end > self.time[-1]:
            raise ValueError("the state vectors do not cover the time of the data")

    def trajectory(self, start: float, end: float, step: float) -> Trajectory:
        """With the nose along the velocity, and carried straight on beyond the first and last vector."""
        time = np.linspace(start, end, max(math.ceil((end - start) / step), 4) + 1)
        first, last = np.searchsorted(self.time, [start, end])
        near = slice(max(first - 4, 0), last + 4)
        knots, origin = self.time[near], self.position[near][0]
        # With a satellite's vectors a minute apart, a cubic would be decimetres off. Accelerations make it a quintic.
        degree = max(odd for odd in (1, 3, 5) if odd < len(knots))
        acceleration = make_interp_spline(knots, self.velocity[near], degree)(knots, 1)
        states = np.stack([self.position[near] - origin, self.velocity[near], acceleration], axis=1)
        path, inside = BPoly.from_derivatives(knots, states), np.clip(time, knots[0], knots[-1])
        velocity = path(inside, 1)
        return Trajectory.along_velocity(time, origin + path(inside) + velocity * (time - inside)[:, None], velocity)


@dataclass(frozen=True)
class Peg:
    """JPL's reference track: level flight round the sphere that fits the Earth at a point, along a heading."""

    latitude: float
    longitude: float
    heading: float
    terrain_height: float  # of the sphere, on which distance along the track is measured
    altitude: float  # of the flight, above the ellipsoid

    def orbit(self, time: np.ndarray, along: np.ndarray, speed: float) -> Orbit:
        """The flight that is `along` metres past the peg at each time, with that `speed` over the sphere."""
        centre, radius, forward, up = self._sphere()
        sine, cosine = np.sin(along / radius)[:, None], np.cos(along / radius)[:, None]
        flown = radius + self.altitude - self.terrain_height
        velocity = (cosine * forward - sine * up) * speed * flown / radius
        return Orbit(time, centre + flown * (sine * forward + cosine * up), velocity)

    def abeam(self, points: np.ndarray) -> np.ndarray:
        """Where the flight comes closest to each point [..., 3]."""
        centre, radius, forward, up = self._sphere()
        in_plane = sum(((points - centre) @ axis)[..., None] * axis for axis in (forward, up))
        return centre + (radius + self.altitude - self.terrain_height) * geodesy.unit(in_plane)

    def along(self, points: np.ndarray) -> np.ndarray:
        """How far past the peg each point [..., 3] lies."""
        centre, radius, forward, up = self._sphere()
        return radius * np.arctan2((points - centre) @ forward, (points - centre) @ up)

    def _sphere(self) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
        north, east, down = geodesy.ned_axes(self.latitude, self.longitude).T
        flattening = 1 - geodesy.ECCENTRICITY_SQUARED * math.sin(self.latitude) ** 2
        eastward = geodesy.SEMI_MAJOR_AXIS / math.sqrt(flattening)
        northward = eastward * (1 - geodesy.ECCENTRICITY_SQUARED) / flattening
        cosine, sine = math.cos(self.heading), math.sin(self.heading)
        radius = 1 / (cosine**2 / northward + sine**2 / eastward)
        centre = geodesy.to_ecef(self.latitude, self.longitude, 0.0) + radius * down
        return centre, radius + self.terrain_height, cosine * north + sine * east, -down
