"""A smooth path through one take, after Coscione, Hajnsek and Frey.

The inertial unit runs free from the smoothed state, so that no fix can put a kink in the path. Its drift from the
smoother is fitted by a polynomial and removed, and what shakes faster than the radar can use is filtered out.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial import legendre
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.spatial.transform import Rotation

from ..core import geodesy
from ..core.trajectory import Trajectory
from . import strapdown
from .fusion import Fusion
from .logs import Take
from .strapdown import POSITION, QUATERNION, VELOCITY

_DEGREES = range(3, 13)
_CLOSE_ENOUGH = 0.1  # of the smoother's own standard error
_BUTTERWORTH_ORDER = 5
_SETTLING = 0.5  # seconds on either side of the take, for the low-pass


@dataclass(frozen=True, eq=False)
class TakePath:
    """A take's trajectory, and how it came about."""

    trajectory: Trajectory
    method: str
    compared: str  # what `drift` is the difference of
    time: np.ndarray  # [moment]
    drift: np.ndarray  # [moment, 3] north, east, down: the inertial path less the reference, which is aided by GNSS
    residual: np.ndarray  # [moment, 3] the same, after detrending
    refused: np.ndarray  # times of the fixes that were outliers
    position_sigma: float = np.nan  # of the worst axis at the worst moment
    heading_sigma: float = np.nan
    concerns: tuple[str, ...] = ()


def smooth_path(fusion: Fusion, take: Take, cutoff: float) -> TakePath:
    """The path free(t) − p(t), where p is a polynomial fitted to the free inertial run less the smoother.

    Its degree is the lowest that follows that drift to well within the smoother's standard error. If none does, the
    smoother's own path is used. The attitude is the smoother's. Both then pass a Butterworth low-pass at `cutoff` Hz.
    Slow errors of the smoother stay in the path.
    """
    first, last = np.searchsorted(fusion.time, [take.start - _SETTLING, take.end + _SETTLING])
    nodes = slice(max(first - 1, 0), last + 1)
    samples, states = fusion.smoothed.samples[nodes], fusion.smoothed.states[nodes]
    imu, at = fusion.imu[samples[0] : samples[-1] + 1], samples - samples[0]
    free = strapdown.integrate(imu.time, imu.increments, states[0], True)

    # Between its nodes the smoother has nothing but the inertial unit, so the two differ smoothly.
    apart = free[at, :3] - states[:, POSITION], free[at, 3:6] - states[:, VELOCITY]
    drift = CubicHermiteSpline(imu.time[at], *apart)(imu.time)
    turned = (Rotation.from_quat(states[:, QUATERNION]) * Rotation.from_quat(free[at, 6:]).inv()).as_rotvec()
    attitude = Rotation.from_rotvec(CubicSpline(imu.time[at], turned)(imu.time)) * Rotation.from_quat(free[:, 6:])

    axes = geodesy.ned_axes(*geodesy.to_geodetic(states[len(states) // 2, POSITION])[:2])
    variances = np.einsum("ia,npij,ja->npa", axes, fusion.smoothed.covariances[nodes], axes)
    position_sigma, heading_sigma = np.sqrt([variances[:, 0].max(), variances[:, 1, 2].max()])
    tolerance = _CLOSE_ENOUGH * np.sqrt(variances[:, 0].min())
    for degree in _DEGREES:
        residual = _detrended(imu.time, drift, degree)
        if (residual @ axes).std(axis=0).max() < tolerance:
            position, method = free[:, :3] - drift + residual, f"free run less a polynomial of degree {degree}"
            break
    else:
        position, method = free[:, :3] - drift, "the smoother, since no polynomial follows the free run's drift"

    time = np.linspace(imu.time[0], imu.time[-1], round((imu.time[-1] - imu.time[0]) / fusion.imu.interval) + 1)
    latitude, longitude, _ = geodesy.to_geodetic(position)
    angles = (Rotation.from_matrix(geodesy.ned_axes(latitude, longitude)).inv() * attitude).as_euler("ZYX")
    pose = CubicSpline(imu.time, np.hstack([position - position[0], np.unwrap(angles, axis=0)]))(time)
    pose = _low_pass(time, pose, cutoff)
    trajectory = Trajectory(time, *geodesy.to_geodetic(position[0] + pose[:, :3]), *pose[:, :2:-1].T)
    inside = (imu.time >= take.start) & (imu.time <= take.end)
    lost = int(np.count_nonzero(np.isin(fusion.imu.time[fusion.imu.after_gaps], imu.time[inside])))
    lost += sum(start <= samples[-1] and end >= samples[0] for start, end in fusion.imu.invented)
    gaps = f"the inertial log has {lost} {'gaps' if lost > 1 else 'gap'}"
    return TakePath(
        trajectory.between(take.start, take.end),
        method,
        "free run less smoother",
        imu.time[inside],
        drift[inside] @ axes,
        residual[inside] @ axes,
        fusion.refused,
        position_sigma,
        heading_sigma,
        (gaps,) if lost else (),
    )


def _detrended(time: np.ndarray, values: np.ndarray, degree: int) -> np.ndarray:
    basis = legendre.legvander(np.interp(time, time[[0, -1]], [-1, 1]), degree)
    return values - basis @ np.linalg.lstsq(basis, values, rcond=None)[0]


def _low_pass(time: np.ndarray, values: np.ndarray, cutoff: float) -> np.ndarray:
    """Forward and backward, so without delay. The trend goes round the filter, which would ring on it at the ends."""
    rate = (len(time) - 1) / (time[-1] - time[0])
    sections = scipy.signal.butter(_BUTTERWORTH_ORDER, min(cutoff, 0.4 * rate), fs=rate, output="sos")
    wiggles = _detrended(time, values, 3)
    padding = min(round(5 * rate / min(cutoff, 0.4 * rate)), len(time) - 1)
    return values - wiggles + scipy.signal.sosfiltfilt(sections, wiggles, axis=0, padlen=padding)
