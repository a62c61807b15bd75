"""A whole drive or flight around a run, as an inertial unit and a GNSS receiver would log it.

The increments come from differentiating the path, and gravity from the Earth's zonal harmonics. The navigator
integrates, and takes gravity from Somigliana's formula, so that neither can hide a mistake of the other.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from ..core import geodesy
from ..core.trajectory import Trajectory
from ..navigation.logs import Fixes, FixKind, ImuLog, SensorErrors

RING_LASER = 0.003, 0.0011, 25.0, 8.0  # as on a data sheet, after the unit of the car-borne paper
_SPEEDING_UP, _WEAVING, _RUNNING_OUT = 40.0, 50.0, 15.0  # seconds
_WEAVE = 0.6  # radians off course
_FIX_SIGMA = np.array([0.007, 0.007, 0.015])
_MULTIPATH_SHARE, _MULTIPATH_SECONDS = 0.6, 60.0
_SPIN, _GM, _J2, _J4 = np.array([0, 0, 7.292115e-5]), 3.986004418e14, 1.08262982e-3, -2.37091e-6


def journey(run: Trajectory, standstill: float = 180.0) -> Trajectory:
    """The run, after a standstill and a lead-in with an S-bend, and before a few seconds more. It stays level."""
    values = np.unwrap(np.column_stack([run.latitude, run.longitude, run.roll, run.pitch, run.heading]), axis=0)
    values = np.insert(values, 2, run.height, axis=1)
    spline, step = CubicSpline(run.time, values), float(np.median(np.diff(run.time)))

    def carried_on(end: int, elapsed: np.ndarray) -> np.ndarray:
        """Straight on from one end of the run, whose rates and curvature fade."""
        rate, curvature, t = spline(run.time[end], 1), spline(run.time[end], 2), elapsed[:, None]
        fade = np.exp(-(t**2))
        return values[end] + rate * t * np.where(np.arange(6) < 2, 1, fade) + curvature * t**2 / 2 * fade

    before = -step * np.arange(round((standstill + _SPEEDING_UP + _WEAVING) / step), -1, -1)
    after = step * np.arange(1, round(_RUNNING_OUT / step))
    ramp, bend = np.clip((before + _WEAVING) / _SPEEDING_UP + 1, 0, 1), np.clip(before / _WEAVING + 1, 0, 1)
    turn = _WEAVE * np.sin(2 * np.pi * bend) * np.sin(np.pi * bend) ** 2
    shrink, (north, east) = np.cos(run.latitude[0]), spline(run.time[0], 1)[:2]
    # North + j east, in radians of arc.
    change = (north + 1j * east * shrink) * (ramp**3 * (10 - 15 * ramp + 6 * ramp**2) * np.exp(1j * turn) - 1)
    detour = CubicSpline(before, change).antiderivative()(before)
    lead_in = carried_on(0, before)
    lead_in[:, [0, 1, 5]] += np.column_stack([(detour - detour[-1]).real, (detour - detour[-1]).imag / shrink, turn])
    time = np.concatenate([run.time[0] + before[:-1], run.time, run.time[-1] + after])
    return Trajectory(time, *np.vstack([lead_in[:-1], values, carried_on(-1, after)]).T)


def record_imu(path: Trajectory, errors: SensorErrors, random: np.random.Generator, rate: float = 100.0) -> ImuLog:
    time = np.arange(np.ceil(path.time[0] * rate), np.floor(path.time[-1] * rate) + 1) / rate
    halves = np.linspace(time[0], time[-1], 2 * len(time) - 1)
    place = geodesy.to_ecef(path.latitude, path.longitude, path.height)
    moved = CubicSpline(path.time, place - place[0])
    position, velocity = place[0] + moved(halves), moved(halves, 1)
    to_earth = Rotation.from_matrix(path.pose(halves)[1])
    to_space = Rotation.from_rotvec(np.outer(halves - halves[0], _SPIN)) * to_earth
    angle = (to_space[:-1].inv() * to_space[1:]).as_rotvec()
    gravity = _gravity((position[1:] + position[:-1]) / 2) * np.diff(halves)[:, None]
    push = np.diff(velocity, axis=0) + 2 * np.cross(_SPIN, np.diff(position, axis=0)) - gravity
    push = (to_earth[:-1].apply(push, inverse=True) + to_earth[1:].apply(push, inverse=True)) / 2
    increments = np.hstack([angle, push]).reshape(-1, 2, 6).sum(axis=1)
    bias = np.repeat([errors.gyro_bias, errors.accel_bias], 3) * random.normal(size=6)
    noise = np.repeat([errors.gyro_noise, errors.accel_noise], 3) * random.normal(size=increments.shape)
    return ImuLog(time[1:], increments + bias / rate + noise / np.sqrt(rate))


def record_fixes(path: Trajectory, lever_arm: np.ndarray, week: int, random: np.random.Generator) -> Fixes:
    """A fixed solution each second, with white noise and slow multipath."""
    time = np.arange(np.floor(path.time[0]) + 2, path.time[-1] - 1)
    position, axes = path.pose(time)
    kept, (white, shocks) = np.exp(-1 / _MULTIPATH_SECONDS), random.normal(size=(2, len(time), 3))
    shocks[1:] *= np.sqrt(1 - kept**2)
    error = _FIX_SIGMA * (white + _MULTIPATH_SHARE * lfilter([1], [1, -kept], shocks, axis=0))
    local = geodesy.ned_axes(*geodesy.to_geodetic(position)[:2])
    antenna, ones = position + axes @ lever_arm + np.einsum("nij,nj->ni", local, error), np.ones(len(time), int)
    return Fixes(time, antenna, np.outer(ones, _FIX_SIGMA), ones * FixKind.FIXED, ones * 11.0, ones * np.nan, week)


def _gravity(position: np.ndarray) -> np.ndarray:
    radius = np.linalg.norm(position, axis=1, keepdims=True)
    out, scale = position / radius, (geodesy.SEMI_MAJOR_AXIS / radius) ** 2
    s = out[:, 2:]
    radial = 1 - 1.5 * _J2 * scale * (5 * s**2 - 1) - 15 / 8 * _J4 * scale**2 * (21 * s**4 - 14 * s**2 + 1)
    polar = 3 * _J2 * scale * s + 2.5 * _J4 * scale**2 * (7 * s**3 - 3 * s)
    return -_GM / radius**2 * (radial * out + polar * [0, 0, 1]) - np.cross(_SPIN, np.cross(_SPIN, position))
