"""Whether the inertial log and the GNSS solution are whole seconds apart, and which of them is wrong.

Both see the same bends and changes of speed. The shift that matches those best is found to a tenth of a second, which
the filter can refine. Which log to believe follows from how each came by its times.
"""

from dataclasses import replace

import numpy as np

from ..core import geodesy, gpstime
from ..core.trajectory import Trajectory
from .logs import Clock, Fixes, ImuLog, NavigationError

_SHIFTS = np.arange(-400, 401) / 10  # twice the leap seconds, for a correction that went the wrong way
_LEAST_SHIFT, _WHOLE = 0.45, 0.25  # seconds
_LEAST_SPEED = 2.0  # m/s, for a course
_LEAST_EPOCHS = 20
_MUCH_BETTER = 0.3  # times the misfit, without a shift and at any other, that the best one must stay under
_STALE_LEAPS = 4  # seconds by which a program's table of them may be out of date
ROLLOVER = 1024  # weeks, after which the broadcast week number starts again


def shift_of_imu(imu: ImuLog, fixes: Fixes) -> float:
    """The seconds by which the fixes' times are ahead of the log's; 0 unless that is clear."""
    every = max(round(0.05 / imu.interval), 1)
    turned, pushed = (np.cumsum(imu.increments[:, axis])[::every] for axis in (2, 3))
    return _shift(imu.time[::every], turned, pushed, fixes)


def shift_of_irs(irs: Trajectory, fixes: Fixes) -> float:
    position = geodesy.to_ecef(irs.latitude, irs.longitude, irs.height)
    speed = np.linalg.norm(np.gradient(position - position[0], irs.time, axis=0), axis=1)
    return _shift(irs.time, np.unwrap(irs.heading), speed, fixes)


def _shift(time: np.ndarray, heading: np.ndarray, speed: np.ndarray, fixes: Fixes) -> float:
    """`heading` and `speed` need be right only in how they change within seconds."""
    fixes = fixes[np.unique(np.floor(fixes.time), return_index=True)[1]]
    seconds, middle = np.diff(fixes.time), (fixes.time[1:] + fixes.time[:-1]) / 2
    velocity = np.diff(fixes.position, axis=0) / seconds[:, None]
    north, east = (geodesy.dot(velocity, fixes.axes[1:, :, axis]) for axis in (0, 1))
    own_speed, is_whole = np.hypot(north, east), (seconds[1:] < 2.5) & (seconds[:-1] < 2.5)
    has_course = is_whole & (np.minimum(own_speed[1:], own_speed[:-1]) > _LEAST_SPEED)
    changes = np.diff(np.unwrap(np.arctan2(east, north))), np.diff(own_speed)
    misfits = []
    for felt, change, counts in zip((heading, speed), changes, (has_course, is_whole), strict=True):
        misfit = np.ones(len(_SHIFTS))
        for number, shift in enumerate(_SHIFTS):
            both = counts & (middle[:-1] - shift > time[0]) & (middle[1:] - shift < time[-1])
            if both.sum() >= max(_LEAST_EPOCHS, counts.sum() / 4):
                own, other = np.diff(np.interp(middle - shift, time, felt))[both], change[both]
                miss, size = (np.abs(each - np.median(each)).mean() for each in (own - other, other))
                misfit[number] = min(miss / (size + 1e-12), 1)
        misfits.append(misfit)
    misfit = np.prod(misfits, axis=0)
    best = _SHIFTS[misfit.argmin()]
    if abs(best) < _LEAST_SHIFT or misfit.min() > _MUCH_BETTER * misfit[len(_SHIFTS) // 2]:
        return 0.0
    dips = [n for n in range(1, len(misfit) - 1) if misfit[n - 1] > misfit[n] <= misfit[n + 1]]
    if rivals := [_SHIFTS[n] for n in dips if abs(_SHIFTS[n] - best) > 1.5 and misfit.min() > _MUCH_BETTER * misfit[n]]:
        raise NavigationError(
            f"the inertial log does not fit the GNSS solution at its own times, and fits about as well {best:+.1f} s "
            f"as {rivals[0]:+.1f} s later. Check the time system of both, and give imu_time_offset."
        )
    return rounded(best)


def rounded(shift: float) -> float:
    """To whole seconds, if it is near them."""
    return float(round(shift) if abs(shift - round(shift)) < _WHOLE else shift)


def reconciled(fixes: Fixes, shift: float, was_converted: bool) -> tuple[Fixes, float, str]:
    """The fixes on GPS time, the seconds to add to the inertial log, and what was wrong.

    `shift` is how far the fixes are ahead. `was_converted` says that the log's times are not as it has them.
    """
    week, second = fixes.week or 0, fixes.time[0]
    leap, later = (gpstime.leap_seconds(gpstime.to_utc(each, second)) for each in (week, week + ROLLOVER))
    leap = leap if fixes.week else gpstime.latest_leap_seconds()
    moved, whole = replace(fixes, time=fixes.time - shift), shift == round(shift)
    if fixes.clock == Clock.UTC and fixes.week and shift == leap - later:
        why = f"its date is {ROLLOVER} weeks early, as after a week rollover, so {-shift:g} leap seconds were missing"
        return replace(moved, week=week + ROLLOVER), 0.0, f"the GNSS solution: {why}. They were added."
    if fixes.clock == Clock.UTC and whole and abs(shift) <= _STALE_LEAPS:
        why = f"its UTC was made with {leap - shift:g} leap seconds, and not {leap}"
        return moved, 0.0, f"the GNSS solution: {why}. {-shift:+g} s was added to its times."
    if fixes.clock == Clock.UNSAID and shift == -leap:
        return moved, 0.0, f"the GNSS solution is in UTC, and does not say so. {leap} s was added to its times."
    is_sure = fixes.clock == Clock.GPS and (shift != -leap or was_converted)
    if is_sure or not whole or (fixes.clock == Clock.UNSAID and shift == leap):
        why = "is in UTC" if shift == leap else "is not on GPS time"
        return (
            fixes,
            shift,
            f"the inertial log {why}. {shift:+g} s was added to its times; give that as imu_time_offset.",
        )
    raise NavigationError(
        f"the GNSS solution is {shift:+g} s from the inertial log, and either may be on the wrong time system. If the "
        f"solution is right, add {shift:g} to imu_time_offset. If not, export it in GPS time, with its header."
    )
