"""An inertial unit's text log: increments or rates, in the units and axes that its owner declares."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from ..core import gpstime
from ..core.errors import InputError
from ..navigation.logs import STANDARD_GRAVITY, ImuLog
from .log_text import Top, read_rows, read_top
from .table import column_name

COLUMNS = ("time", "gx", "gy", "gz", "ax", "ay", "az")
# Each with its size in SI units, and whether it is a rate.
_UNITS = {
    "rad": (1.0, False),
    "deg": (math.pi / 180, False),
    "rad/s": (1.0, True),
    "deg/s": (math.pi / 180, True),
    "m/s": (1.0, False),
    "m/s2": (1.0, True),
    "g": (STANDARD_GRAVITY, True),
}
_HEADINGS = {"g": "g|w|gyr[a-z]*|d_?theta|omega", "a": "a|f|acc[a-z]*|d_?v[a-z]*"}
_LONGEST_GAP = 2.0  # seconds; a vehicle can do anything in a longer one
_LARGEST_INCREMENT = 1000.0  # rad or m/s in one sample
_UNIX_TIMES = 6e8, 4e9  # from 1989 to 2096
_LEAST_INVENTED, _STRAIGHT = 0.15, 0.02  # seconds; and the share of the usual bend from sample to sample
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class ImuLayout:
    """By default that of KF-GINS."""

    columns: Sequence[str] = ()  # names from COLUMNS, and any other for a column to skip
    gyro_unit: str = "rad"
    accel_unit: str = "m/s"
    to_body: np.ndarray = field(default_factory=lambda: np.eye(3))
    time_offset: float = 0.0


def read_imu(path: Path, layout: ImuLayout, notes: list[str]) -> ImuLog:
    """A rate is taken as the mean over the interval that its stamp ends."""
    top, (time_column, *columns) = _columns(path, layout)
    rows = read_rows(path, top, notes)
    stamps, is_unix = _seconds_of_week(rows[:, time_column])
    time, kept = _times(path, stamps, notes)
    if is_unix:
        notes.append(f"{path.name} is taken to be in Unix time, which is UTC.")
    # The increments are written over the rows, which they never overtake, so that a long log is held only once.
    increments = rows.ravel()[: 6 * len(time)].reshape(-1, 6)
    imu = ImuLog(time + layout.time_offset, increments, was_converted=is_unix or bool(layout.time_offset))
    steps, is_straight = np.diff(time, prepend=time[0] - imu.interval), np.zeros(len(time), bool)
    for first in range(0, len(time), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        values = rows[kept[part]][:, columns]
        is_straight[part][1:-1] = _lies_on_a_line(values)
        for axes, unit in (slice(0, 3), layout.gyro_unit), (slice(3, 6), layout.accel_unit):
            size, is_rate = _UNITS[unit]
            imu.increments[part, axes] = values[:, axes] @ layout.to_body.T * size * (steps[part, None] ** is_rate)
    _bridge_gaps(path, imu, steps, layout, notes)
    _require_gravity(path, imu, layout)
    if (largest := np.maximum(imu.increments.max(axis=1), -imu.increments.min(axis=1))).max() > _LARGEST_INCREMENT:
        raise InputError(
            f"{path} has an impossible value at {imu.time[largest.argmax()] % gpstime.WEEK:.3f} s. Remove that row."
        )
    return replace(imu, invented=_invented(path, imu, is_straight, notes))


def first_time(path: Path, layout: ImuLayout) -> float:
    top, columns = _columns(path, layout)
    return _seconds_of_week(top.values[columns[:1]])[0][0] + layout.time_offset


def write_imu(path: Path, imu: ImuLog) -> None:
    np.savetxt(path, np.column_stack([imu.time % gpstime.WEEK, imu.increments]), ["%.6f"] + ["%.9e"] * 6)


def _columns(path: Path, layout: ImuLayout) -> tuple[Top, list[int]]:
    """The log's top, and where each of COLUMNS is."""
    top = read_top(path, len(COLUMNS))
    if len(layout.columns) > len(top.values):
        raise InputError(f"{path} has {len(top.values)} columns and imu_columns names more. Correct that list.")
    names = layout.columns or _recognised(top.headings, len(top.values))
    top.require_numbers(path, columns := [names.index(name) for name in COLUMNS])
    return top, columns


def _recognised(headings: Sequence[str], columns: int) -> Sequence[str]:
    """The columns as their headings name them, or else in the usual order."""

    def meaning(heading: str) -> str:
        for sensor, spellings in _HEADINGS.items():
            if found := re.fullmatch(f"(?:{spellings})_?([xyz])(_.*)?", heading):
                return sensor + found[1]
        return "time" if re.fullmatch(r"(gps_?)?(t|time|tow|sow|seconds)(_s)?", heading) else ""

    names = [meaning(column_name(heading)) for heading in headings]
    return names if all(names[:columns].count(name) == 1 for name in COLUMNS) else COLUMNS


def _seconds_of_week(stamps: np.ndarray) -> tuple[np.ndarray, bool]:
    """And whether they were Unix times, in seconds or in milli-, micro- or nanoseconds."""
    for per_second in (1, 1e3, 1e6, 1e9) if len(stamps) else ():
        if _UNIX_TIMES[0] < (first := stamps[0] / per_second) < _UNIX_TIMES[1]:
            start = gpstime.from_utc(datetime.fromtimestamp(whole := math.floor(first), timezone.utc))[1]
            return (stamps - whole * per_second) / per_second + start, True
    return stamps, False


def _lies_on_a_line(values: np.ndarray) -> np.ndarray:
    """Whether each row but the first and last does so with its neighbours, in all columns. Real sensors have noise."""
    bend = np.abs(np.diff(values, 2, axis=0))
    return (bend < _STRAIGHT * np.median(bend, axis=0)).all(axis=1) if len(bend) else np.zeros(0, bool)


def _invented(path: Path, imu: ImuLog, is_straight: np.ndarray, notes: list[str]) -> tuple[tuple[int, int], ...]:
    """Some loggers fill a dropout by interpolation, or by repeating the last sample."""
    edges = np.flatnonzero(np.diff(is_straight, prepend=False, append=False)).reshape(-1, 2)
    found = edges[np.diff(edges)[:, 0] * imu.interval >= max(_LEAST_INVENTED, 5 * imu.interval)]
    if len(found):
        first, last = found[np.diff(found).argmax()]
        longest = f"{(last - first + 1) * imu.interval:.1f} s from {imu.time[first] % gpstime.WEEK:.1f} s"
        notes.append(f"{path.name} has {len(found)} stretches of interpolated samples, which are bridged: {longest}.")
    return tuple(map(tuple, found.tolist()))


def _times(path: Path, stamps: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Continuous times without repeats, and their rows."""
    if len(stamps) < 100:
        raise InputError(f"{path} holds {len(stamps)} samples only. Export the whole log.")
    if not 0 <= stamps[0] <= 2 * gpstime.WEEK:
        raise InputError(f"{path} starts at the time {stamps[0]:.0f}. Give its times in GPS seconds of week.")
    if np.abs(stamps).max() > 4 * gpstime.WEEK:
        raise InputError(f"{path} has the impossible time {stamps[np.abs(stamps).argmax()]:g}. Remove that row.")
    time = gpstime.continuous(stamps) if np.ptp(stamps) > gpstime.WEEK / 2 else stamps
    steps = np.diff(time, prepend=-np.inf)
    if steps.min() < 0:
        raise InputError(f"{path}: time runs backward after {stamps[steps.argmin() - 1]:.3f} s. Sort or split the log.")
    kept = np.flatnonzero(steps)
    if len(kept) < 0.9 * len(time):
        raise InputError(f"{path}: many samples share their time. Export time with more decimals.")
    if len(kept) < len(time):
        notes.append(f"{path.name} repeats {len(time) - len(kept)} of its time stamps; the first row of each is used.")
    return time[kept], kept


def _bridge_gaps(path: Path, imu: ImuLog, steps: np.ndarray, layout: ImuLayout, notes: list[str]) -> None:
    after = imu.after_gaps
    if not after.size:
        return
    if steps.max() > _LONGEST_GAP:
        raise InputError(
            f"{path} has a gap of {steps.max():.1f} s before {imu.time[steps.argmax()] % gpstime.WEEK:.2f} s. "
            "Split the log there, with a navigation file for each part."
        )
    if not _UNITS[layout.accel_unit][1]:  # some loggers sum over a gap, and others just lose it
        after = after[np.linalg.norm(imu.increments[after, 3:], axis=1) < 1.5 * STANDARD_GRAVITY * imu.interval]
    for axes, unit in (slice(0, 3), layout.gyro_unit), (slice(3, 6), layout.accel_unit):
        if not _UNITS[unit][1]:
            imu.increments[after, axes] *= steps[after, None] / imu.interval
    notes.append(f"{path.name} has {len(imu.after_gaps)} gaps of up to {steps.max():.2f} s, which are bridged.")


def _require_gravity(path: Path, imu: ImuLog, layout: ImuLayout) -> None:
    force = np.median(imu.increments[:: len(imu.time) // 20000 + 1, 3:], axis=0) / imu.interval
    if not 0.85 < (size := np.linalg.norm(force)) / STANDARD_GRAVITY < 1.15:
        raise InputError(
            f"{path} gives a gravity of {size:.3g} m/s² with accel_unit {layout.accel_unit}, and it should be 9.8. "
            "Check accel_unit (m/s for increments; m/s2 or g for rates) and imu_columns."
        )
    if -force[2] < size * math.cos(math.radians(45)):
        up = "xyz"[axis := int(np.abs(sensed := force @ layout.to_body).argmax())]
        raise InputError(
            f"{path}: the unit's {up} axis points {'up' if sensed[axis] > 0 else 'down'}, which is not what imu_axes "
            "says. Give the directions of its x, y and z axes, such as imu_axes: [forward, left, up]."
        )
