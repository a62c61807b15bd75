"""The result of one line: how far the ground and the reflectors have moved along its line of sight."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..core.grid import Cells

YEAR = 365.25 * 86400
# A rate per year from a shorter record than this would be mostly noise, multiplied.
_SHORTEST_RECORD = 28 * 86400


@dataclass(frozen=True, eq=False)
class Motion:
    """Metres toward the radar since the line's first run. NaN where there is no trustworthy value."""

    displacement: np.ndarray  # [run, place]
    sigma: np.ndarray  # [run, place] standard error
    look: np.ndarray  # [place, 3] unit vector to the radar in the campaign's x, y and up; NaN if unknown


@dataclass(frozen=True, eq=False)
class Series:
    line: str
    runs: tuple[str, ...]  # in time order
    times: tuple[datetime, ...]
    cells: Cells
    ground: Motion  # per cell
    reflectors: Motion  # per reflector of the campaign
    cells_per_look: float  # this many neighbouring cells share one error, so averaging them gains nothing

    @property
    def seconds(self) -> np.ndarray:
        return np.array([(time - self.times[0]).total_seconds() for time in self.times])


def to_displacement(phase: np.ndarray, wavelength: float) -> np.ndarray:
    """Metres toward the radar, from the phase of earlier × conj(later)."""
    return phase * (-wavelength / (4 * np.pi))


def velocity(seconds: np.ndarray, displacement: np.ndarray) -> np.ndarray:
    """The least-squares rate (metres per year) of `displacement` [run, place]; NaN where the record is too short."""
    return (_rate_weights(seconds, np.isfinite(displacement)) * np.nan_to_num(displacement)).sum(axis=0)


def velocity_sigma(seconds: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """The standard error of `velocity`. The first run's variance, which all `sigma` hold, is half the least."""
    first = np.where(np.isfinite(sigma[1:]), sigma[1:] ** 2, np.inf).min(axis=0) / 2
    own = np.nan_to_num(np.vstack([first, sigma[1:] ** 2 - first]), posinf=0)
    return np.sqrt((_rate_weights(seconds, np.isfinite(sigma)) ** 2 * own).sum(axis=0))


def _rate_weights(seconds: np.ndarray, known: np.ndarray) -> np.ndarray:
    time = np.where(known, seconds[:, None] / YEAR, 0)
    span = time.max(axis=0) - np.where(known, time, np.inf).min(axis=0)
    time = np.where(known, time - time.sum(axis=0) / np.maximum(known.sum(axis=0), 1), 0)
    return time / np.where(span * YEAR >= _SHORTEST_RECORD, (time**2).sum(axis=0), np.nan)
