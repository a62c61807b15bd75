"""What the filter believes of the errors of the sensors, of gravity and of GNSS."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .logs import STANDARD_GRAVITY, Fixes, SensorErrors
from .strapdown import ATTITUDE, ERRORS, GRAVITY, LEVER_ARM, MULTIPATH, POSITION, VELOCITY

_BIAS_SECONDS = 3600.0  # in which a bias walks as far as its stated size
_GRAVITY_SIGMA, _GRAVITY_METRES = 2e-4, 50e3  # real gravity is some 20 mGal from normal, and changes over this distance
_MULTIPATH_SECONDS = 60.0  # a fix's stated sigma is taken twice: as white noise, and as an error that lasts this long
_UNTRUSTED = 3.0  # times its stated sigma, for a float solution among fixed ones: its error does not average out
_UNSEEN_FORCE, _UNSEEN_RATE = 1.0, 0.03  # m/s² and rad/s by which the motion may change during lost samples
_CLOCK_SIGMA = np.array([0.1, 1e-4])  # of a logger that is not tied to GNSS: offset and rate


@dataclass(frozen=True, eq=False)
class ErrorModel:
    sensors: SensorErrors
    lever_arm: np.ndarray
    multipath: np.ndarray  # [3, 3] covariance of the slow error of GNSS
    fix_scale: float = 1.0  # on the stated sigmas
    free_clock: bool = False
    lever_arm_covariance: np.ndarray | None = None  # [3, 3], if it is to be estimated

    @classmethod
    def of(cls, sensors: SensorErrors, lever_arm: np.ndarray, fixes: Fixes) -> "ErrorModel":
        axes = fixes.axes[len(fixes) // 2]
        return cls(sensors, lever_arm, axes * np.median(fixes.sigma[fixes.trusted], axis=0) ** 2 @ axes.T)

    def initial(self, attitude_sigma: float) -> np.ndarray:
        """The covariance before the first fix: position and velocity are all but unknown."""
        sensors = self.sensors
        # Scale errors go with the grade: 10 ppm for a ring laser of 0.003°/h, and 0.5% for a MEMS gyro of 600°/h.
        scales = 2e-4 * math.sqrt(math.degrees(sensors.gyro_bias) * 3600), sensors.accel_bias / STANDARD_GRAVITY
        attitude = max(2 * attitude_sigma, math.radians(0.5))
        sigmas = np.repeat([10, 3, attitude, sensors.gyro_bias, sensors.accel_bias, *scales, _GRAVITY_SIGMA, 0], 3)
        covariance = np.diag(np.r_[sigmas, _CLOCK_SIGMA * (1 if self.free_clock else 1e-7), np.full(3, 1e-6)] ** 2)
        if self.lever_arm_covariance is not None:
            covariance[LEVER_ARM, LEVER_ARM] = self.lever_arm_covariance
        covariance[MULTIPATH, MULTIPATH] = self.multipath
        return covariance

    def fix_noise(self, fixes: Fixes) -> np.ndarray:
        """The white noise R [fix, 3, 3] of the fixes, in m² and Earth-centred axes."""
        sigma = fixes.sigma * np.where(fixes.trusted, 1, _UNTRUSTED)[:, None] * self.fix_scale
        return np.einsum("nia,na,nja->nij", fixes.axes, sigma**2, fixes.axes)

    def wander(self, seconds: float, metres: float, lost: float) -> tuple[np.ndarray, np.ndarray]:
        """The share [error] of each error that lasts through a step, and the process noise Q [error, error].

        Velocity, attitude and biases are random walks. Multipath and the gravity anomaly are first-order Gauss-Markov
        processes, in time and in distance: a share a = exp(−step / correlation length) lasts, and the noise is σ²(1 −
        a²). The step takes `seconds` and covers `metres`, and `lost` seconds of it had no samples.
        """
        kept, variance = np.ones(ERRORS), self._walks * seconds
        kept[MULTIPATH] = multipath = math.exp(-seconds / _MULTIPATH_SECONDS)
        kept[GRAVITY] = gravity = math.exp(-metres / _GRAVITY_METRES)
        variance[GRAVITY] = _GRAVITY_SIGMA**2 * (1 - gravity**2)
        if lost > 0.002:  # less is the rounding of time stamps
            variance[VELOCITY] += (_UNSEEN_FORCE * lost) ** 2
            variance[ATTITUDE] += (_UNSEEN_RATE * lost) ** 2
        variance[POSITION] = variance[VELOCITY] * seconds**2 / 3
        noise = np.diag(variance)
        noise[POSITION, VELOCITY] = noise[VELOCITY, POSITION] = noise[VELOCITY, VELOCITY] * seconds / 2
        noise[MULTIPATH, MULTIPATH] = self.multipath * (1 - multipath**2)
        return kept, noise

    @cached_property
    def _walks(self) -> np.ndarray:
        """Variance gained per second."""
        sensors = self.sensors
        biases = np.array([sensors.gyro_bias, sensors.accel_bias]) / math.sqrt(_BIAS_SECONDS)
        walks = np.repeat([0, sensors.accel_noise, sensors.gyro_noise, *biases], 3) ** 2
        return np.pad(walks, (0, ERRORS - len(walks)))
