"""The best estimate of a whole log: align, filter, put right what was declared wrongly, and smooth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core import geodesy
from ..core.progress import Progress
from .alignment import Alignment, align
from .error_model import ErrorModel
from .kalman import GATE, Smoothed, run_filter, smooth
from .lever_arm import Verdict, judge_lever_arm
from .logs import Fixes, ImuLog, NavigationError, SensorErrors
from .strapdown import CLOCK, LEVER_ARM, MULTIPATH

_FIX_INTERVAL = 0.24  # seconds; closer fixes share their errors, and would only cost memory
_CONSISTENT = 5.0  # mean χ² of the fixes, which is 3 if all is as declared
# Factors on gyro noise, accelerometer noise and the fixes' sigmas that are tried when it is not.
_TRIALS = (4, 4, 1), (3, 1, 1), (1, 3, 1), (1, 1, 2), (1 / 3, 1, 1), (1, 1 / 3, 1)
_TRIMMED = 0.8  # share of the mean χ² that is left without the worst tenth
_BEYOND_CHANCE = 10.0  # gain in −2 log likelihood
_MOST_ROUNDS = 8
_OPENING = 6  # fixes, after which the filter can tell an outlier
_MOST_REFUSED = 0.3
_LEVER_ARM_SIGMA = 1.5  # metres, while it is being estimated
_CLOCK_SIGMAS = 5.0  # at which the inertial unit's clock counts as off


@dataclass(frozen=True, eq=False)
class Fusion:
    imu: ImuLog  # on GPS time
    smoothed: Smoothed
    refused: np.ndarray  # times of the fixes that were outliers
    notes: list[str]

    @property
    def time(self) -> np.ndarray:
        """Of the nodes."""
        return self.imu.time[self.smoothed.samples]


def fuse(imu: ImuLog, fixes: Fixes, lever_arm: np.ndarray, sensors: SensorErrors, progress: Progress) -> Fusion:
    """Position, velocity and attitude through a whole log, by a Kalman filter and smoother.

    `lever_arm` [3] is in metres from the inertial unit to the GNSS antenna, in body axes. It is estimated too, and
    replaced if the motion contradicts it. If the innovations are larger than `sensors` and the fixes' sigmas allow,
    those are scaled up to maximise the likelihood. A significant offset and rate of the inertial unit's clock are taken
    out. An error that all fixes share, such as that of the base station's position, cannot be seen.
    """
    fixes = fixes.between(imu.time[0], imu.time[-1])
    fixes = fixes[np.unique(np.floor(fixes.time / _FIX_INTERVAL), return_index=True)[1]]
    if len(fixes) < 10:
        raise NavigationError(f"only {len(fixes)} GNSS fixes fall within the inertial log. Give longer logs.")
    _require_same_turns(imu, fixes)
    start = align(imu, fixes, lever_arm, sensors)
    fixes = fixes.between(imu.time[start.sample] - imu.interval, math.inf)
    free_arm = _LEVER_ARM_SIGMA**2 * np.eye(3)
    model = replace(ErrorModel.of(sensors, lever_arm, fixes), free_clock=True, lever_arm_covariance=free_arm)
    fixes = _without_opening_outliers(imu, fixes, start, model)
    trial = _try(imu, fixes, start, model, progress.part(0, 0.4))
    if trial.chi_square > _CONSISTENT:
        trial = _tune(imu, fixes, trial, model, progress.part(0.4, 0.5))
    stamps = imu.time[[0, -1]]
    # The filter is linear in the clock's error, so a large one takes more than one pass.
    for sigmas in _CLOCK_SIGMAS, 1, 1:
        if trial.clock_chi_square < sigmas**2:
            break
        imu = replace(imu, time=imu.time + trial.clock[0] + trial.clock[1] * (imu.time - imu.time[-1]))
        fixes = fixes.between(imu.time[start.sample], imu.time[-1])
        again, tuned = trial.start, trial.model
        trial = _try(imu, fixes, again, model, progress.part(0.5, 0.55))  # the clock may have been the only fault
        if trial.chi_square > _CONSISTENT:
            trial = _try(imu, fixes, again, tuned, progress.part(0.55, 0.6))
    arm = trial.lever_arm
    final = replace(trial.model, free_clock=False, lever_arm=arm.arm, lever_arm_covariance=arm.covariance)
    filtered = run_filter(imu, fixes, trial.start, final, progress.part(0.6, 1))
    refused = ~(filtered.chi_square <= GATE)
    if refused.mean() > _MOST_REFUSED:
        raise NavigationError(
            f"{refused.mean():.0%} of the GNSS fixes disagree with the inertial unit. "
            "Check gnss_lever_arm, gyro_unit, imu_axes and imu_time_offset."
        )
    notes = [*_changes(model, trial.model, imu.time[[0, -1]] - stamps), *filter(None, [arm.note])]
    return Fusion(imu, smooth(filtered), fixes.time[refused], notes)


def _without_opening_outliers(imu: ImuLog, fixes: Fixes, start: Alignment, model: ErrorModel) -> Fixes:
    """The filter must believe its first fixes, so any of those that the next ones contradict are left out."""
    for first in range(min(_OPENING, len(fixes) - _OPENING)):
        opening = fixes[first : first + _OPENING]
        early = imu[: imu.nearest(opening.time[-1]) + 1]
        if run_filter(early, opening, start, model, Progress()).chi_square.max() <= GATE:
            return fixes[first:]
    return fixes


@dataclass(frozen=True, eq=False)
class _Trial:
    """What a pass of the filter says of its own settings."""

    model: ErrorModel
    start: Alignment  # with the smoothed state, so that the next pass is linearised nearer to the truth
    cost: float
    chi_square: float  # mean χ² of the fixes, but for the worst tenth, which may be outliers
    clock: np.ndarray  # offset at the log's end, and rate
    clock_chi_square: float
    lever_arm: Verdict


def _try(imu: ImuLog, fixes: Fixes, start: Alignment, model: ErrorModel, progress: Progress) -> _Trial:
    filtered = run_filter(imu, fixes, start, model, progress)
    chi_square = np.sort(np.fmin(filtered.chi_square, GATE))[: math.ceil(0.9 * len(fixes))].mean() / _TRIMMED
    if chi_square <= _CONSISTENT:
        state = smooth(filtered).states[0]
        state[MULTIPATH] = state[CLOCK] = state[LEVER_ARM] = 0
        start = replace(start, state=state)
    last, covariance = filtered.states[-1], filtered.covariance
    arm = judge_lever_arm(model.lever_arm, last[LEVER_ARM], covariance[LEVER_ARM, LEVER_ARM])
    clock, of_clock = last[CLOCK].copy(), covariance[CLOCK, CLOCK]
    if arm.covariance is None:  # at a steady speed a late clock looks like a longer arm, so knowing that one helps
        gain = np.linalg.solve(covariance[LEVER_ARM, LEVER_ARM], covariance[LEVER_ARM, CLOCK]).T
        clock += gain @ (arm.arm - model.lever_arm - last[LEVER_ARM])
        of_clock = of_clock - gain @ covariance[LEVER_ARM, CLOCK]
    return _Trial(model, start, filtered.cost, chi_square, clock, float(clock @ np.linalg.solve(of_clock, clock)), arm)


def _tune(imu: ImuLog, fixes: Fixes, best: _Trial, declared: ErrorModel, progress: Progress) -> _Trial:
    """The noise levels that make the fixes most likely. A data sheet knows nothing of a vehicle's vibration."""
    for _, part in progress.over(range(_MOST_ROUNDS)):
        before = best
        for (gyro, accel, gnss), step in part.over(_TRIALS):
            model, sensors = best.model, best.model.sensors
            sensors = replace(sensors, gyro_noise=sensors.gyro_noise * gyro, accel_noise=sensors.accel_noise * accel)
            if sensors.gyro_noise < declared.sensors.gyro_noise or sensors.accel_noise < declared.sensors.accel_noise:
                continue
            model = replace(
                model, sensors=sensors, fix_scale=model.fix_scale * gnss, multipath=model.multipath * gnss**2
            )
            trial = _try(imu, fixes, best.start, model, step)
            best = trial if trial.cost < best.cost - _BEYOND_CHANCE else best
        if best is before:
            break
    return best


def _changes(declared: ErrorModel, found: ErrorModel, shift: np.ndarray) -> Iterator[str]:
    """What was not as declared. `shift` was added to the log's first and last time."""
    if shift.any():
        yield (
            f"its clock is not on GPS time: {1000 * shift[0]:+.1f} ms was added at the start of the log "
            f"and {1000 * shift[1]:+.1f} ms at its end."
        )
    factors = {
        "gyro_noise": found.sensors.gyro_noise / declared.sensors.gyro_noise,
        "accel_noise": found.sensors.accel_noise / declared.sensors.accel_noise,
        "the GNSS sigmas": found.fix_scale,
    }
    if raised := [f"{name} by {factor:.3g}" for name, factor in factors.items() if factor > 1.01]:
        yield f"the logs are noisier than declared, as by vibration, so the filter multiplied {', '.join(raised)}."


def _require_same_turns(imu: ImuLog, fixes: Fixes) -> None:
    """The gyros must feel the bends of the GNSS track, which they do not in the wrong unit or with the wrong sign."""
    fixes = fixes[np.unique(np.floor(fixes.time), return_index=True)[1]]
    steps, middles = np.diff(fixes.position, axis=0), (fixes.time[1:] + fixes.time[:-1]) / 2
    north, east = (geodesy.dot(steps, fixes.axes[1:, :, axis]) for axis in (0, 1))
    clear = (np.hypot(north, east) > np.maximum(2, 50 * fixes.sigma[1:, 0])) & (np.diff(fixes.time) < 2.5)
    course = np.diff(np.unwrap(np.arctan2(east, north)))
    bends = clear[1:] & clear[:-1] & (np.abs(course) > math.radians(2)) & (np.abs(course) < math.radians(45))
    if bends.sum() < 10:
        return
    turned = np.diff(np.cumsum(imu.increments[:, 2])[imu.nearest(middles)])
    ratio = np.median(turned[bends] / course[bends])
    # A drone may change course without turning, so only the signs of a wrong declaration are refused.
    in_step = abs(np.corrcoef(turned[bends], course[bends])[0, 1]) > 0.9 if np.ptp(turned[bends]) else False
    if ratio > 10 or (in_step and ratio < 0.1):
        raise NavigationError(
            f"the gyros turn {ratio:.3g} times as far as the GNSS track does. "
            "Check gyro_unit (rad or deg for increments; rad/s or deg/s for rates) and imu_axes."
        )
