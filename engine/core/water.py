"""Water levels at gauges."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np

_LEAST_GAP, _STEPS_IN_A_GAP = 2 * 3600, 3  # seconds, and usual steps, from which nothing is interpolated
_HOURS = 3600 * (np.arange(24) + 0.5)


@dataclass(frozen=True, eq=False)
class Gauge:
    name: str
    seconds: np.ndarray  # since 1970, ascending
    level: np.ndarray  # metres
    place: tuple[float, float] | None = None  # a longitude and latitude as read; in the campaign's CRS once opened
    is_tied: bool = True  # to the terrain's datum, and not only to its own zero

    def at(self, times: Sequence[datetime]) -> np.ndarray:
        """NaN in gaps and outside the record. A date without a time gets the mean of its day."""
        asked = np.array([each.timestamp() + _HOURS * (each.time() == time()) for each in times]).reshape(
            -1, len(_HOURS)
        )
        step = float(np.median(np.diff(self.seconds))) if len(self.seconds) > 1 else 0.0
        after = np.searchsorted(self.seconds, asked)
        before, after = self.seconds[np.maximum(after - 1, 0)], self.seconds[np.minimum(after, len(self.seconds) - 1)]
        is_between = (before <= asked) & (asked <= after) & (after - before <= max(_LEAST_GAP, _STEPS_IN_A_GAP * step))
        is_known = is_between | (np.minimum(np.abs(asked - before), np.abs(after - asked)) <= _LEAST_GAP / 4)
        count = is_known.sum(axis=1)
        return (np.interp(asked, self.seconds, self.level) * is_known).sum(axis=1) / np.where(count, count, np.nan)


def nearest_gauges(gauges: Sequence[Gauge], points: np.ndarray) -> np.ndarray:
    """The number of the gauge for each map point [point, 2]."""
    places = np.array([gauge.place or (0, 0) for gauge in gauges])
    return np.linalg.norm(points[:, None] - places, axis=-1).argmin(axis=1)


def levels_near(gauges: Sequence[Gauge], points: np.ndarray, times: Sequence[datetime]) -> np.ndarray:
    """Metres [time, point]; NaN without any gauge."""
    if not gauges:
        return np.full((len(times), len(points)), np.nan)
    return np.array([gauge.at(times) for gauge in gauges])[nearest_gauges(gauges, points)].T
