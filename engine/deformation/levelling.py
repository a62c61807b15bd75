"""Comparing reflectors' radar displacement with their levelled heights."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from .series import Series

# A levelling stands for a run within this share of the line's record from it, or within a day.
_NEAR_SHARE = 0.05


@dataclass(frozen=True)
class Comparison:
    """One reflector's change between two runs. Metres; all its motion is taken as vertical (PHARUS eq. 1.1)."""

    first: str
    second: str
    levelled: float  # upward
    expected: float  # toward the radar, from the levelling
    measured: float  # toward the radar
    sigma: float


def compare(
    series: Series, reflector: int, heights: Sequence[tuple[datetime, float]], put_back: Sequence[datetime]
) -> Iterator[Comparison]:
    """For each two successive levellings that have a run near them, and no putting back between."""
    near = max(_NEAR_SHARE * (series.times[-1] - series.times[0]), timedelta(days=1))
    runs = [min(range(len(series.times)), key=lambda run: abs(series.times[run] - time)) for time, _ in heights]
    matched = [
        (run, time, height)
        for run, (time, height) in zip(runs, heights, strict=True)
        if abs(series.times[run] - time) <= near
    ]
    displacement, sigma = series.reflectors.displacement[:, reflector], series.reflectors.sigma[:, reflector]
    for (first, start, before), (second, end, after) in itertools.pairwise(matched):
        since, until = min(start, series.times[first]), max(end, series.times[second])
        if first != second and not any(since < time <= until for time in put_back):
            yield Comparison(
                series.runs[first],
                series.runs[second],
                after - before,
                (after - before) * series.reflectors.look[reflector, 2],
                displacement[second] - displacement[first],
                (sigma[first] ** 2 + sigma[second] ** 2) ** 0.5,
            )
