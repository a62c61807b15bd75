"""Strapdown mechanisation in Earth-centred axes, which hold at the poles too, and how its errors grow.

A state is a vector with the parts named below. An error (true less estimated) has the same parts, but its attitude is
a small rotation of the Earth-centred axes. The state's attitude is a quaternion, x y z w, from body axes to those.
"""

import math

import numpy as np

from ..core.geodesy import ECCENTRICITY_SQUARED, SEMI_MAJOR_AXIS
from ..core.kernel import kernel

EARTH_RATE = 7.292115e-5
POSITION, VELOCITY, ATTITUDE, GYRO_BIAS, ACCEL_BIAS, GYRO_SCALE, ACCEL_SCALE, GRAVITY, MULTIPATH = (
    slice(first, first + 3) for first in range(0, 27, 3)
)
CLOCK = slice(27, 29)  # what to add to the inertial unit's time, and the rate of that
LEVER_ARM = slice(29, 32)  # what to add to the declared one
ERRORS = 32
QUATERNION = [6, 7, 8, ERRORS]  # its fourth part comes last, so that a state and its error line up

_EQUATOR_GRAVITY, _SOMIGLIANA, _FLATTENING, _SPIN_RATIO = 9.7803253359, 1.93185265241e-3, 1 / 298.257223563, 3.449787e-3
_NORTHWARD_PULL = -8.08e-9  # m/s² per metre of height, at 45°

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]


@kernel
def _at(values: np.ndarray, first: int) -> Vector:
    return values[first], values[first + 1], values[first + 2]


@kernel
def _plus(a: Vector, b: Vector, times: float) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _rotate(q: Quaternion, vector: Vector) -> Vector:
    axis = q[0], q[1], q[2]
    return _plus(vector, _cross(axis, _plus(_cross(axis, vector), vector, q[3])), 2.0)


@kernel
def _product(p: Quaternion, q: Quaternion) -> Quaternion:
    a, b = (p[0], p[1], p[2]), (q[0], q[1], q[2])
    x, y, z = _plus(_plus(_cross(a, b), a, q[3]), b, p[3])
    return x, y, z, p[3] * q[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2]


@kernel
def _turn(angle: Vector) -> Quaternion:
    size = math.sqrt(angle[0] ** 2 + angle[1] ** 2 + angle[2] ** 2)
    scale = math.sin(size / 2) / size if size > 0 else 0.5
    return angle[0] * scale, angle[1] * scale, angle[2] * scale, math.cos(size / 2)


@kernel
def _sensed(increments: np.ndarray, first: int, state: np.ndarray, step: float) -> Vector:
    """The angle (`first` 0) or velocity (3) increment without the sensors' bias and scale error."""
    raw, scale = _at(increments, first), _at(state, 15 + first)
    scaled = raw[0] * (1 - scale[0]), raw[1] * (1 - scale[1]), raw[2] * (1 - scale[2])
    return _plus(scaled, _at(state, 9 + first), -step)


@kernel
def normal_gravity(position: Vector) -> Vector:
    """WGS84's gravity (m/s²), with the centrifugal part: Somigliana's formula, and its series in height."""
    x, y, z = position
    from_axis = math.sqrt(x * x + y * y)
    rise, sine, radius = z / (1 - ECCENTRICITY_SQUARED), 0.0, 0.0
    for _ in range(3):
        sine = rise / math.sqrt(rise**2 + from_axis**2)
        radius = SEMI_MAJOR_AXIS / math.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
        rise = z + ECCENTRICITY_SQUARED * radius * sine
    length = math.sqrt(rise**2 + from_axis**2)
    up, height = (x / length, y / length, rise / length), (length - radius) / SEMI_MAJOR_AXIS
    size = _EQUATOR_GRAVITY * (1 + _SOMIGLIANA * sine**2) * radius / SEMI_MAJOR_AXIS
    size *= 1 - 2 * (1 + _FLATTENING + _SPIN_RATIO - 2 * _FLATTENING * sine**2) * height + 3 * height**2
    polar = 2 * _NORTHWARD_PULL * height * SEMI_MAJOR_AXIS * sine
    return _plus((0.0, 0.0, polar), up, -size - polar * sine)


@kernel
def integrate(time: np.ndarray, increments: np.ndarray, state: np.ndarray, on_earth: bool) -> np.ndarray:
    """Position (m), velocity (m/s) and quaternion [sample, 10], from `state` at the first sample on.

    `time` [sample] is in seconds, and `increments` [sample, 6] are of angle (rad) and velocity (m/s) in body axes. With
    the attitude C, specific force f, body rate ω, gravity g and the Earth's spin Ω, it integrates

        dr/dt = v,    dv/dt = C f + g − 2Ω × v,    dC/dt = C [ω×] − [Ω×] C

    Coning and sculling are corrected from two samples. If not `on_earth`, there is neither gravity nor spin.
    """
    motion = np.empty((len(time), 10))
    position, velocity, attitude = _at(state, 0), _at(state, 3), (state[6], state[7], state[8], state[ERRORS])
    spin = (0.0, 0.0, EARTH_RATE if on_earth else 0.0)
    for k in range(len(time)):
        if k:
            step = time[k] - time[k - 1]
            angle, push = _sensed(increments[k], 0, state, step), _sensed(increments[k], 3, state, step)
            last_angle, last_push = (
                _sensed(increments[k - 1], 0, state, step),
                _sensed(increments[k - 1], 3, state, step),
            )
            sculling = _plus(_cross(last_angle, push), _cross(last_push, angle), 1.0)
            turning = _cross(angle, _plus(push, _cross(angle, push), 1 / 3))
            change = _rotate(attitude, _plus(_plus(push, turning, 0.5), sculling, 1 / 12))
            change = _plus(change, _cross(spin, change), -step / 2)
            if on_earth:
                change = _plus(
                    change, _plus(normal_gravity(_plus(position, velocity, step / 2)), _at(state, 21), 1.0), step
                )
            change = _plus(change, _cross(spin, _plus(velocity, change, 0.5)), -2 * step)
            position, velocity = _plus(position, _plus(velocity, change, 0.5), step), _plus(velocity, change, 1.0)
            attitude = _product(attitude, _turn(_plus(angle, _cross(last_angle, angle), 1 / 12)))
            attitude = _product(_turn((0.0, 0.0, -spin[2] * step)), attitude)
        for axis in range(3):
            motion[k, axis], motion[k, 3 + axis] = position[axis], velocity[axis]
        for part in range(4):
            motion[k, 6 + part] = attitude[part]
    return motion


@kernel
def transition(time: np.ndarray, increments: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """The matrix Φ [error, error] that carries an error from the first sample of `motion` to the last.

    `motion` is what `integrate` gives for the same `time` and `increments`. For errors δr of position, δv of velocity
    and ψ of attitude, and the errors δf and δω that bias and scale give the sensors, its equations are linearised as

        dδv/dt = ψ × C f − C δf − 2Ω × δv − g/R (δr − 3 up (up · δr)) + δg
        dψ/dt = −Ω × ψ − C δω
    """
    columns = np.eye(ERRORS)
    spin, radius = (0.0, 0.0, EARTH_RATE), math.sqrt(motion[0, 0] ** 2 + motion[0, 1] ** 2 + motion[0, 2] ** 2)
    up, schuler = _plus((0.0, 0.0, 0.0), _at(motion[0], 0), 1 / radius), _EQUATOR_GRAVITY / radius
    for k in range(1, len(time)):
        step, attitude = time[k] - time[k - 1], (motion[k, 6], motion[k, 7], motion[k, 8], motion[k, 9])
        push = _rotate(attitude, _at(increments[k], 3))
        for source in range(24):  # multipath, the clock and the lever arm do not move the platform
            error = columns[source]
            position, velocity, tilt = _at(error, 0), _at(error, 3), _at(error, 6)
            upward = up[0] * position[0] + up[1] * position[1] + up[2] * position[2]
            force = _plus(
                _plus(_at(error, 21), _cross(spin, velocity), -2.0), _plus(position, up, -3 * upward), -schuler
            )
            change, turn = _plus(_cross(tilt, push), force, step), _plus((0.0, 0.0, 0.0), _cross(spin, tilt), -step)
            if 9 <= source < 21:
                axis, sensor = source % 3, (source - 9) % 6
                size = step if source < 15 else increments[k, sensor]
                along = _rotate(
                    attitude, (1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0)
                )
                if sensor < 3:
                    turn = _plus(turn, along, -size)
                else:
                    change = _plus(change, along, -size)
            for axis in range(3):
                error[axis] += (velocity[axis] + change[axis] / 2) * step
                error[3 + axis] += change[axis]
                error[6 + axis] += turn[axis]
    return columns.T.copy()


@kernel
def corrected(state: np.ndarray, error: np.ndarray) -> np.ndarray:
    result = state.copy()
    for part in range(ERRORS):
        result[part] += error[part]
    x, y, z, w = _product(_turn(_at(error, 6)), (state[6], state[7], state[8], state[ERRORS]))
    size = math.sqrt(x * x + y * y + z * z + w * w)
    result[6], result[7], result[8], result[ERRORS] = x / size, y / size, z / size, w / size
    return result


@kernel
def body_axes(state: np.ndarray) -> np.ndarray:
    """The matrix that turns a vector in body axes into Earth-centred ones."""
    attitude, axes = (state[6], state[7], state[8], state[ERRORS]), np.eye(3)
    for axis in range(3):
        axes[0, axis], axes[1, axis], axes[2, axis] = _rotate(attitude, _at(np.eye(3)[axis], 0))
    return axes
