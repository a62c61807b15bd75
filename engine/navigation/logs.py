"""What the inertial unit and the GNSS receiver recorded."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ..core import geodesy

STANDARD_GRAVITY = 9.80665


class FixKind(IntEnum):
    """Numbered as RTKLIB does."""

    UNKNOWN = 0
    FIXED = 1
    FLOAT = 2
    SBAS = 3
    DGPS = 4
    SINGLE = 5
    PPP = 6


class Clock:
    """What a solution says of its time system. Its times have been brought to GPS time by that."""

    GPS, UTC, UNSAID = "GPS", "UTC", ""


@dataclass(frozen=True, eq=False)
class ImuLog:
    time: np.ndarray  # [sample], increasing; each ends its interval
    increments: np.ndarray  # [sample, 6] of angle, then of velocity, in body axes
    invented: tuple[tuple[int, int], ...] = ()  # the first and last of samples that the logger only interpolated
    was_converted: bool = False  # its times, from another system

    def __getitem__(self, samples: slice) -> "ImuLog":
        start = samples.start or 0
        invented = tuple((first - start, last - start) for first, last in self.invented)
        return ImuLog(self.time[samples], self.increments[samples], invented, self.was_converted)

    def unseen(self, first: int, last: int) -> float:
        """The seconds of the longest stretch without real samples that reaches in between two samples."""
        invented = [end - start for start, end in self.invented if start <= last and end > first]
        return max(np.diff(self.time[first : last + 1]).max() - self.interval, self.interval * max(invented, default=0))

    @cached_property
    def interval(self) -> float:
        """The usual time between samples."""
        steps = np.diff(self.time[:20000])
        return float(steps[steps < 1.6 * np.median(steps)].mean())

    @cached_property
    def after_gaps(self) -> np.ndarray:
        """The samples before which others were lost."""
        return np.flatnonzero(np.diff(self.time) > 1.6 * self.interval) + 1

    def nearest(self, time: np.ndarray) -> np.ndarray:
        after = np.clip(np.searchsorted(self.time, time), 1, len(self.time) - 1)
        return after - (time - self.time[after - 1] < self.time[after] - time)


@dataclass(frozen=True, eq=False)
class Fixes:
    """Positions of the GNSS antenna."""

    time: np.ndarray  # [fix], increasing
    position: np.ndarray  # [fix, 3]
    sigma: np.ndarray  # [fix, 3] north, east, down
    kind: np.ndarray  # [fix] of FixKind
    satellites: np.ndarray  # [fix], NaN where unknown
    pdop: np.ndarray  # [fix], NaN where unknown
    week: int | None = None  # from whose start `time` counts
    base: np.ndarray | None = None  # [3] the base station
    clock: str = Clock.GPS

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Fixes":
        names = "time", "position", "sigma", "kind", "satellites", "pdop"
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def between(self, start: float, end: float) -> "Fixes":
        return self[(self.time >= start) & (self.time <= end)]

    @cached_property
    def axes(self) -> np.ndarray:
        """Matrices [fix, 3, 3] that turn north, east, down into ECEF."""
        return geodesy.ned_axes(*geodesy.to_geodetic(self.position)[:2])

    @cached_property
    def trusted(self) -> np.ndarray:
        """Which are fixed or, in a log that seldom is, of its usual kind."""
        fixed = self.kind == FixKind.FIXED
        return fixed if fixed.mean() > 0.2 else fixed | (self.kind == np.bincount(self.kind).argmax())


@dataclass(frozen=True)
class SensorErrors:
    """Standard deviations of an inertial unit's errors."""

    gyro_bias: float  # rad/s
    gyro_noise: float  # rad/√s
    accel_bias: float  # m/s²
    accel_noise: float  # m/s/√s

    @classmethod
    def from_data_sheet(
        cls, bias_deg_h: float, noise_deg_root_h: float, bias_micro_g: float, noise_micro_g_root_hz: float
    ) -> "SensorErrors":
        gyro = math.radians(bias_deg_h) / 3600, math.radians(noise_deg_root_h) / 60
        return cls(*gyro, bias_micro_g * 1e-6 * STANDARD_GRAVITY, noise_micro_g_root_hz * 1e-6 * STANDARD_GRAVITY)


@dataclass(frozen=True)
class Take:
    """A stretch of a log during which the radar recorded."""

    id: str
    start: float
    end: float


class NavigationError(ValueError):
    """The logs support no trajectory. The message gives the cause and the remedy, but not the files."""
