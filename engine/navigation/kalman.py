"""An error-state Kalman filter with feedback, and the Rauch-Tung-Striebel smoother behind it.

The work per inertial sample is in `strapdown`. The filter stops only at nodes: the sample nearest to each fix, and one
each second where there are no fixes.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from . import strapdown
from .alignment import Alignment, standing_still
from .error_model import ErrorModel
from .logs import STANDARD_GRAVITY, Fixes, ImuLog
from .strapdown import ATTITUDE, CLOCK, ERRORS, LEVER_ARM, MULTIPATH, POSITION, QUATERNION, VELOCITY

GATE = 30.0  # χ² of three axes that a sound measurement passes all but once in a million times
_LONGEST_REJECTION = 40.0  # seconds of refused fixes after which it is the filter that must be wrong
_STANDSTILL_SIGMA = 0.01  # m/s; a vehicle at rest still shakes
_IDENTITY = np.eye(ERRORS)


@dataclass(frozen=True, eq=False)
class Filtered:
    samples: np.ndarray  # [node] of the IMU log
    states: np.ndarray  # [node, state]
    corrections: np.ndarray  # [node, error] that the measurements made
    gains: np.ndarray  # [node, error, error] of the smoother, from the next node to this one
    remainders: np.ndarray  # [node, error, error] covariance that would be left if the next node were known
    covariance: np.ndarray  # at the last node
    chi_square: np.ndarray  # [fix] χ² of the innovation; a fix beyond GATE is not used
    cost: float  # −2 log likelihood of the fixes, with outliers counted as if on the gate


@dataclass(frozen=True, eq=False)
class Smoothed:
    samples: np.ndarray  # [node] of the IMU log
    states: np.ndarray  # [node, state]
    covariances: np.ndarray  # [node, 2, 3, 3] of position and of attitude


def run_filter(imu: ImuLog, fixes: Fixes, start: Alignment, model: ErrorModel, progress: Progress) -> Filtered:
    """Filter forward through the log, from the sample and state in `start`. Units and axes are those of `strapdown`.

    The coupling is loose: GNSS comes in as positions. The error x of the strapdown solution and a fix z follow

        x' = Φx + w                                   (Φ from `strapdown.transition`, w from `ErrorModel.wander`)
        z = position + C · lever arm + multipath + v  (C turns body axes to Earth-centred ones, v is white)

    The position is that at the fix's time, by the estimated clock. At a standstill a zero-velocity update is added.
    Each error found is fed back into the state at once. On a straight path at a steady speed, the clock cannot be told
    from a shift along it, and only gyros that feel the Earth turn observe the heading.
    """
    at_fixes = imu.nearest(fixes.time)
    samples = _nodes(imu, start.sample, at_fixes)
    fix_at, still = {sample: fix for fix, sample in enumerate(at_fixes.tolist())}, standing_still(fixes)
    states, corrections = np.empty((len(samples), ERRORS + 1)), np.zeros((len(samples), ERRORS))
    gains, remainders = np.zeros((2, len(samples), ERRORS, ERRORS), np.float32)  # halved, for logs of hours
    state, covariance, noise = start.state.copy(), model.initial(start.sigma), model.fix_noise(fixes)
    chi_square, cost = np.zeros(len(fixes)), 0.0
    accepted_since = accepted_until = imu.time[start.sample]
    for node, sample in enumerate(samples.tolist()):
        if node % 500 == 0:
            progress(node / len(samples), "Fusing inertial and GNSS data")
        now = imu.time[sample]
        if node:
            state, transition, process_noise = _advance(imu, samples[node - 1], sample, state, model)
        if (fix := fix_at.get(sample)) is not None:
            innovation, design = _innovation(imu, sample, state, fixes.time[fix], fixes.position[fix], model.lever_arm)
            rejected_for = now - accepted_until
            allowed = min(_LONGEST_REJECTION, accepted_until - accepted_since + 2)
            if node and chi_square[fix - 1] > GATE and rejected_for > allowed:
                # The filter has diverged. Widen it by the error of position, speed or tilt that would explain that.
                causes = np.repeat([1, 1 / rejected_for, 2 / (STANDARD_GRAVITY * rejected_for**2)], 3)
                process_noise[:9, :9] += np.diag(causes**2) * (innovation @ innovation)
                accepted_since = now
        if node:
            covariance, gains[node - 1], remainders[node - 1] = _predict(covariance, transition, process_noise)
        if fix is not None:
            error, covariance, chi_square[fix], log_determinant = _update(covariance, innovation, design, noise[fix])
            cost += min(chi_square[fix], GATE) + log_determinant
            accepted_until = now if chi_square[fix] <= GATE else accepted_until
            if still[fix]:
                speed, at_rest = state[VELOCITY] + error[VELOCITY], _STANDSTILL_SIGMA**2 * np.eye(3)
                more, covariance, _, _ = _update(covariance, -speed, _IDENTITY[VELOCITY], at_rest)
                error += more
            state, corrections[node] = strapdown.corrected(state, error), error
        states[node] = state
    return Filtered(samples, states, corrections, gains, remainders, covariance, chi_square, cost)


def smooth(filtered: Filtered) -> Smoothed:
    """Carry what the later fixes showed back to each earlier node (Rauch-Tung-Striebel).

    With the gain C and the remainder of `_predict`, and the correction d that the filter fed back at the next node:

        error[k] = C (error[k + 1] + d[k + 1]),    P[k] = remainder + C P[k + 1] Cᵀ
    """
    states, covariances = filtered.states.copy(), np.empty((len(filtered.states), 2, 3, 3))
    error, covariance = np.zeros(ERRORS), filtered.covariance
    for node in reversed(range(len(states))):
        if node + 1 < len(states):
            gain = filtered.gains[node].astype(float)
            error = gain @ (error + filtered.corrections[node + 1])
            covariance = filtered.remainders[node] + gain @ covariance @ gain.T
        states[node] = strapdown.corrected(states[node], error)
        covariances[node] = covariance[POSITION, POSITION], covariance[ATTITUDE, ATTITUDE]
    return Smoothed(filtered.samples, states, covariances)


def _nodes(imu: ImuLog, first: int, at_fixes: np.ndarray) -> np.ndarray:
    known = np.unique([first, *at_fixes[at_fixes >= first], len(imu.time) - 1])
    times = imu.time[known]
    between = [
        imu.nearest(np.linspace(times[gap], times[gap + 1], math.ceil(times[gap + 1] - times[gap]) + 1))
        for gap in np.flatnonzero(np.diff(times) > 1.5)
    ]
    return np.unique(np.concatenate([known, *between]))


def _advance(
    imu: ImuLog, first: int, last: int, state: np.ndarray, model: ErrorModel
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The state at the sample `last`, the matrix that carries its error there, and the noise picked up on the way."""
    time, increments = imu.time[first : last + 1], imu.increments[first : last + 1]
    motion = strapdown.integrate(time, increments, state, True)
    transition, seconds = strapdown.transition(time, increments, motion), time[-1] - time[0]
    kept, process_noise = model.wander(seconds, math.dist(motion[0, :3], motion[-1, :3]), imu.unseen(first, last))
    transition[CLOCK.start, CLOCK.start + 1] = seconds
    state = state.copy()
    state[9:ERRORS] = (transition[9:, 9:] * kept[9:, None]) @ state[9:ERRORS]
    state[:6], state[QUATERNION] = motion[-1, :6], motion[-1, 6:]
    return state, transition * kept[:, None], process_noise


def _innovation(
    imu: ImuLog, sample: int, state: np.ndarray, time: float, position: np.ndarray, lever_arm: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A fix less its prediction [3] in metres, and the matrix H [3, error] by which that depends on the error."""
    ahead, to_earth = time - imu.time[sample] - state[CLOCK.start], strapdown.body_axes(state)
    x, y, z = to_earth @ (lever_arm + state[LEVER_ARM])
    design = _IDENTITY[POSITION] + ahead * _IDENTITY[VELOCITY] + _IDENTITY[MULTIPATH]
    design[:, ATTITUDE], design[:, CLOCK.start] = [[0, z, -y], [-z, 0, x], [y, -x, 0]], -state[VELOCITY]
    design[:, LEVER_ARM] = to_earth
    return position - state[POSITION] - ahead * state[VELOCITY] - (x, y, z) - state[MULTIPATH], design


def _predict(covariance: np.ndarray, transition: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, ...]:
    """The next covariance N = ΦPΦᵀ + Q, the smoother's gain C = PΦᵀN⁻¹, and the remainder P − CΦP."""
    carried = transition @ covariance
    predicted = carried @ transition.T + noise
    scale = 1 / np.sqrt(predicted.diagonal())[:, None]  # the parts differ by many orders of magnitude
    gain = (scale * np.linalg.solve(scale * predicted * scale.T, scale * carried)).T
    return predicted, gain, covariance - gain @ carried


def _update(
    covariance: np.ndarray, innovation: np.ndarray, design: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The error found, the new covariance, and the innovation's χ² and log determinant. An outlier changes nothing.

    For innovation = H · error + noise R, the gain is K = PHᵀ(HPHᵀ + R)⁻¹. Joseph's form keeps P symmetric.
    """
    shared = covariance @ design.T
    weight = np.linalg.inv(design @ shared + noise)
    chi_square, log_determinant = float(innovation @ weight @ innovation), -np.linalg.slogdet(weight)[1]
    if not chi_square <= GATE:
        return np.zeros(ERRORS), covariance, chi_square, log_determinant
    gain = shared @ weight
    left = _IDENTITY - gain @ design
    return gain @ innovation, left @ covariance @ left.T + gain @ noise @ gain.T, chi_square, log_determinant
