"""Steering the beam against the vehicle's attitude.

Lengths are in metres and angles in radians, with bearings clockwise from north. Equation numbers are those of Groot et
al., *Repeat pass interferometry with PHARUS* (2000).
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import geodesy
from ..core.angles import wrapped
from ..core.trajectory import Trajectory
from .limits import Limits
from .platform import Mode, Platform

MODES: tuple[Mode, ...] = ("fixed", "active", "geographical")
_RATE = 20.0  # samples a second of a made-up flight


@dataclass(frozen=True, eq=False)
class Flight:
    """A run against its planned line, as arrays over time. Time 0 is when the radar starts."""

    course: float  # the bearing of the planned line
    time: np.ndarray
    along: np.ndarray
    right: np.ndarray
    up: np.ndarray
    heading: np.ndarray
    pitch: np.ndarray  # of the antenna's long axis

    @classmethod
    def oscillating(cls, platform: Platform, drift: float, phase: float) -> "Flight":
        """Four swings of the autopilot about a northward line (eq. 5.1), with the nose `drift` to the track's left."""
        time = np.arange(0, 4 * platform.oscillation_length / platform.speed, 1 / _RATE)
        along, level = platform.speed * time, np.zeros(len(time))
        right = platform.oscillation * np.sin(2 * np.pi * along / platform.oscillation_length + phase)
        return cls(0.0, time, along, right, level, np.arctan(np.gradient(right, along)) - drift, level)

    @classmethod
    def flown(cls, trajectory: Trajectory, platform: Platform, line: Trajectory) -> "Flight":
        """Against the straight line that best fits the trajectory `line`."""
        fitted = geodesy.to_ecef(line.latitude, line.longitude, line.height)
        origin = fitted.mean(axis=0)
        axes = geodesy.ned_axes(*geodesy.to_geodetic(origin)[:2])
        north, east, _ = (line.time - line.time.mean()) @ (fitted - origin) @ axes
        course = math.atan2(east, north)
        position = geodesy.to_ecef(trajectory.latitude, trajectory.longitude, trajectory.height)
        north, east, _ = ((position - origin) @ axes).T
        along, right = north * np.cos(course) + east * np.sin(course), east * np.cos(course) - north * np.sin(course)
        time, up = trajectory.time - trajectory.time[0], trajectory.height - line.height.mean()
        return cls(course, time, along, right, up, trajectory.heading, trajectory.pitch - platform.antenna_pitch)

    @property
    def track(self) -> np.ndarray:
        """The bearing of the velocity."""
        return self.course + np.arctan2(np.gradient(self.right), np.gradient(self.along))

    def beam(self, platform: Platform, mode: Mode, time: np.ndarray) -> np.ndarray:
        """The steering angle [time], positive forward, that the radar sets by eqs. C.1 and C.2.

        At incidence θ it is ∓ drift · sin θ − pitch · cos θ, with the minus for a radar that looks right. The drift is
        the bearing of the track less the heading, or that of the planned line in the geographical mode. The angle is
        set only at intervals, in whole steps.
        """
        if mode == "none":
            return np.zeros(len(time))
        drift = wrapped((self.course if mode == "geographical" else self.track) - self.heading)
        wanted = -platform.to_right * drift * math.sin(platform.incidence) - self.pitch * math.cos(platform.incidence)
        updated = np.floor(time / platform.steering_interval) * platform.steering_interval
        if mode == "fixed":  # set once, as the radar starts
            updated = np.zeros(len(time))
        step = platform.steering_step or 1e-12
        return np.round(np.interp(updated, self.time, wanted) / step) * step

    def line_of_sight(self, platform: Platform, mode: Mode) -> np.ndarray:
        """The bearing of the beam's centre where it meets the dike, without the report's small-angle shortcut."""
        level, down = math.sin(platform.incidence), math.cos(platform.incidence)
        ahead = (np.sin(self.beam(platform, mode, self.time)) + np.sin(self.pitch) * down) / np.cos(self.pitch) / level
        return (self.heading + platform.to_right * np.arccos(np.clip(ahead, -1, 1))) % (2 * np.pi)

    def squint(self, platform: Platform, mode: Mode) -> np.ndarray:
        """The line of sight's bearing from the planned one, which is square to the line."""
        return wrapped(self.line_of_sight(platform, mode) - self.course - platform.to_right * np.pi / 2)


@dataclass(frozen=True, eq=False)
class Match:
    """Two runs where both pass, as arrays over the distance along the line."""

    along: np.ndarray
    squint: np.ndarray  # [run, place]
    baseline: np.ndarray  # perpendicular
    coherence_left: np.ndarray


def match(platform: Platform, mode: Mode, first: Flight, second: Flight) -> Match:
    """How much coherence two runs keep along the line, given their perpendicular baseline and their beams."""
    along = first.along[(first.along >= second.along[0]) & (first.along <= second.along[-1])]
    squint, right, up = np.stack(
        [
            [np.interp(along, run.along, values) for values in (run.squint(platform, mode), run.right, run.up)]
            for run in (first, second)
        ],
        axis=1,
    )
    across = up * math.sin(platform.incidence) + platform.to_right * right * math.cos(platform.incidence)
    baseline = across[1] - across[0]
    return Match(along, squint, baseline, Limits.of(platform).coherence_left(baseline, squint[1] - squint[0]))
