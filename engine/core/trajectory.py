"""Where the platform was, and where its antennas were at each pulse."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from . import geodesy


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The path of the inertial unit's reference point, as arrays over time."""

    time: np.ndarray  # increasing
    latitude: np.ndarray
    longitude: np.ndarray
    height: np.ndarray  # ellipsoidal
    roll: np.ndarray  # attitude against local north, east, down
    pitch: np.ndarray
    heading: np.ndarray

    @classmethod
    def along_velocity(cls, time: np.ndarray, position: np.ndarray, velocity: np.ndarray) -> "Trajectory":
        """Through ECEF positions [time, 3], level and with the nose along the velocity."""
        latitude, longitude, height = geodesy.to_geodetic(position)
        north, east, down = np.einsum("pij,pi->jp", geodesy.ned_axes(latitude, longitude), velocity)
        # Copies, since numpy rounds views in one of two ways, by where they lie in memory. That would upset the cache.
        north, east = north.copy(), east.copy()
        pitch = np.arctan2(-down, np.hypot(north, east))
        return cls(time, latitude, longitude, height, np.zeros(len(time)), pitch, np.arctan2(east, north))

    def shifted(self, shift: np.ndarray) -> "Trajectory":
        """Moved by ECEF vectors [time, 3]."""
        position = geodesy.to_ecef(self.latitude, self.longitude, self.height)
        before, after = np.array(geodesy.to_geodetic(position)), np.array(geodesy.to_geodetic(position + shift))
        latitude, longitude, height = np.array([self.latitude, self.longitude, self.height]) + after - before
        return replace(self, latitude=latitude, longitude=longitude, height=height)

    def between(self, start: float, end: float) -> "Trajectory":
        """The part that covers these times, with a few samples to spare."""
        first, last = np.searchsorted(self.time, [start, end])
        return Trajectory(*(values[max(first - 8, 0) : last + 8] for values in vars(self).values()))

    def pose(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions [time, 3] and the matrices [time, 3, 3] that turn body axes into ECEF."""
        from scipy.interpolate import CubicSpline  # here, since they are slow to load and a Track can do without
        from scipy.spatial.transform import Rotation

        # A log may last hours, and only the samples around `time` matter to the spline.
        near = self.between(time.min(), time.max())
        position = geodesy.to_ecef(near.latitude, near.longitude, near.height)
        angles = np.stack([near.heading, near.pitch, near.roll, near.latitude, near.longitude], axis=-1)
        state = CubicSpline(near.time, np.hstack([position, np.unwrap(angles, axis=0)]))(time)
        body_to_ned = Rotation.from_euler("ZYX", state[:, 3:6]).as_matrix()
        return state[:, :3], geodesy.ned_axes(state[:, 6], state[:, 7]) @ body_to_ned


@dataclass(frozen=True, eq=False)
class Track:
    """The antennas of one run, pulse by pulse."""

    time: np.ndarray  # [pulse]
    transmit: np.ndarray  # [pulse, 3] phase centre
    receive: np.ndarray  # [receiver, pulse, 3]
    nose: np.ndarray  # [pulse, 3] unit vector of the body's forward axis
    steering: np.ndarray  # [pulse] from the plane normal to the nose to the beam centre, positive forward

    @classmethod
    def along(
        cls, trajectory: Trajectory, time: np.ndarray, steering: np.ndarray, transmit: np.ndarray, receive: np.ndarray
    ) -> "Track":
        """The track of antennas with the lever arms `transmit` [3] and `receive` [receiver, 3]."""
        position, axes = trajectory.pose(time)
        receivers = position + np.einsum("pij,rj->rpi", axes, receive)
        return cls(time, position + axes @ transmit, receivers, axes[:, :, 0], steering)

    @classmethod
    def through(cls, antenna: np.ndarray) -> "Track":
        """Of one antenna [pulse, 3] whose clock and beam play no part."""
        time = np.arange(len(antenna), dtype=float)
        return cls(time, antenna, antenna[None], np.zeros_like(antenna), np.zeros_like(time))

    def shifted(self, shift: np.ndarray) -> "Track":
        return replace(self, transmit=self.transmit + shift, receive=self.receive + shift)

    def moved(self, error: np.ndarray) -> "Track":
        """By metres [pulse, 3] or [3] forward, right and up."""
        return self.shifted((error[..., None] * self.axes(self.distance)).sum(axis=1))

    def part(self, pulses: slice) -> "Track":
        arrays = self.transmit[pulses], self.receive[:, pulses], self.nose[pulses], self.steering[pulses]
        return Track(self.time[pulses], *arrays)

    @cached_property
    def velocity(self) -> np.ndarray:
        return np.gradient(self.transmit - self.transmit[0], self.time, axis=0)

    @property
    def speed(self) -> float:
        """The mean one."""
        return float(self.distance[-1] / np.ptp(self.time))

    @cached_property
    def distance(self) -> np.ndarray:
        """Metres travelled at each pulse, by which places on the track are named."""
        return np.append(0, np.cumsum(np.linalg.norm(np.diff(self.transmit, axis=0), axis=1)))

    def position(self, distance: np.ndarray) -> np.ndarray:
        return self.sample(self.transmit, distance)

    def direction(self, distance: np.ndarray, span: np.ndarray | float) -> np.ndarray:
        """Unit vector of travel, averaged over `span` metres."""
        middle = np.clip(distance, 0, self.distance[-1])
        return geodesy.unit(self.position(middle + span / 2) - self.position(middle - span / 2))

    def axes(self, distance: np.ndarray, span: float = 20.0) -> np.ndarray:
        """Unit vectors [..., 3, 3] forward, to the right and up, for the direction of travel over `span` metres."""
        forward = self.direction(distance, span)
        right = geodesy.unit(np.cross(forward, geodesy.up_at(self.position(distance))))
        return np.stack([forward, right, np.cross(right, forward)], axis=-2)

    def sample(self, values: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """Values [pulse, n] between the pulses, held at either end."""
        pulse = np.interp(distance, self.distance, self._numbers)
        before = np.fmin(pulse, len(self.time) - 2).astype(int)
        first = values[before]
        return first + (pulse - before)[..., None] * (values[before + 1] - first)

    @cached_property
    def _numbers(self) -> np.ndarray:
        return np.arange(len(self.time), dtype=float)

    def abeam(self, points: np.ndarray) -> np.ndarray:
        """The distance at which the track comes closest to each point, to the nearest few pulses."""
        tree, distance = self._coarse
        return distance[tree.query(points)[1]]

    @cached_property
    def _coarse(self) -> tuple[Any, np.ndarray]:
        from scipy.spatial import KDTree

        # From far away all pulses are about as near, so a tree over every one of them would be slow.
        distance = np.linspace(0, self.distance[-1], max(len(self.time) // 32, 64))
        return KDTree(self.position(distance)), distance
