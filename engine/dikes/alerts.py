"""What an alert is, how hits along a dike merge into stretches, and which alert comes first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np
from scipy import special

from ..deformation.series import own_variance, same_survey
from .chainage import Dike
from .fields import Quantity

FALSE_ALARM = 0.01  # the chance that noise alone raises an alert anywhere in a survey, for each family of alerts
MERGE_GAP = 25.0  # metres: hits closer together are one place to visit
_SURE = 2.33  # standard errors that noise passes in one direction once in a hundred times
_SPEEDING_FACTOR = 1.25  # the rate at the end must be this many times the mean rate

Change = Literal["new", "worse", "reversed", "unchanged", "not measured"]


@dataclass(frozen=True, eq=False)
class History:
    """One quantity at one place, in metres since its first epoch."""

    quantity: Quantity
    displacement: np.ndarray  # [epoch]; NaN where unknown
    sigma: np.ndarray
    noise: np.ndarray | None = None  # the part of `sigma` that does not grow with the motion, if known

    @property
    def if_still(self) -> "History":
        """For testing the course of the motion, which an error in proportion to it does not change."""
        return self if self.noise is None else History(self.quantity, self.displacement, self.noise)

    @property
    def known(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.displacement + self.sigma))

    @property
    def peak(self) -> float:
        return float(self.displacement[self.known[-1]])

    @property
    def peak_sigma(self) -> float:
        return float(self.sigma[self.known[-1]])

    @property
    def span(self) -> float:
        return float(np.ptp(self.quantity.seconds[self.known]))

    def rate(self) -> tuple[float, float]:
        """The mean rate (m/s) and its standard error."""
        value, error = self._fit(1)
        return value[0] / self.span, error[0] / self.span

    def speeds_up(self) -> bool | None:
        """Whether a parabola bends away from zero, by more than noise would. None with fewer than three epochs."""
        if len(self.known) < 3:
            return None
        (bend, slope, _), (error, *_) = self._fit(2)
        bend, slope = np.sign(self.peak) * np.array([bend, slope])
        if step := self.last_step():  # a slide that has dropped and is coming to rest bends the same way
            metres, sigma, seconds, before = step
            if np.sign(self.peak) * (metres - before * seconds) < -sigma:
                return False
        return bool(bend > _SURE * error and 2 * bend + slope > _SPEEDING_FACTOR * (bend + slope))

    def is_known_since(self, time: datetime) -> bool:
        return self.quantity.times[self.known[-1]] >= time

    def step_since(self, time: datetime) -> int:
        """1 if it has surely moved on, −1 if it has surely moved back, and else 0."""
        earlier = [epoch for epoch in self.known if self.quantity.times[epoch] < time]
        if not earlier:
            return 0
        growth = np.sign(self.peak) * (self.peak - self.displacement[earlier[-1]])
        # Both values share the first run's error, so their difference errs as much as the larger of them.
        return int(np.sign(growth) * (abs(growth) > _SURE * max(self.peak_sigma, self.sigma[earlier[-1]])))

    def last_step(self) -> tuple[float, float, float, float] | None:
        """Since the survey before the last: metres, their error, and seconds; and the rate (m/s) until then."""
        times, last, first = self.quantity.times, self.known[-1], self.known[0]
        earlier = [each for each in self.known if times[last] - times[each] > same_survey(times[-1] - times[0])]
        if not earlier or last != len(times) - 1:
            return None
        (value, seconds), before = (self.displacement, self.quantity.seconds), earlier[-1]
        rate = (value[before] - value[first]) / (seconds[before] - seconds[first]) if before > first else np.nan
        noise = self.if_still.sigma
        blur = np.sqrt(np.maximum(self.sigma**2 - noise**2, 0))  # which grows with the motion, and so mostly cancels
        variance = own_variance(noise)[[before, last]].sum() if before else noise[last] ** 2
        sigma = np.sqrt(variance + (blur[last] - blur[before]) ** 2)
        return value[last] - value[before], sigma, seconds[last] - seconds[before], rate

    def _fit(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """A polynomial in time from 0 to 1. Each sigma holds the first run's error too, which goes to the constant."""
        seconds, sigma = self.quantity.seconds[self.known], np.maximum(self.sigma[self.known], 1e-6)
        own = np.sqrt(own_variance(sigma))
        inverse = np.linalg.pinv(np.vander((seconds - seconds[0]) / self.span, degree + 1) / own[:, None])
        return inverse @ (self.displacement[self.known] / own), np.linalg.norm(inverse, axis=1)


@dataclass(frozen=True)
class Wetness:
    line: str
    since: datetime
    area: float  # m²
    darkening_db: float  # NaN if the patch only lost its coherence


@dataclass(frozen=True)
class Loss:
    """Of the signal in a patch between ground that keeps it, or of the count of whole cycles."""

    line: str
    since: datetime  # the last run with a value, or else the first


@dataclass(frozen=True)
class Departure:
    """Of one term of a stretch's behaviour, from that of the dike around it."""

    term: str  # rate, late or water, as `behaviour.fit` has them
    kind: str  # this and the line name the quantity
    line: str
    since: datetime
    value: float
    sigma: float
    scale: float  # metres of motion that a unit of it has made
    usual: float  # the term along the dike
    points: int  # that each show it; 0 on a map


@dataclass(frozen=True, eq=False)
class Alert:
    dike: Dike
    start: float  # chainage; on a ring, `end` may lie in the next round
    end: float
    chainage: float  # of the strongest place
    offset: float
    kind: str
    size: float = 0.0  # metres of motion, in all the directions that are known together
    histories: Sequence[History] = ()  # the one that is quoted comes first
    reflector: str = ""
    wetness: Wetness | None = None
    loss: Loss | None = None
    moved_on: bool = False  # at the last survey, anywhere in the stretch
    change: Change = "new"
    departure: Departure | None = None
    earlier: Sequence[History] = ()  # another sensor's record of the place

    @property
    def speeds_up(self) -> bool | None:
        """By any quantity that carries a good part of the motion."""
        if self.departure:
            return self.departure.term == "late"
        verdicts = {each.if_still.speeds_up() for each in self.histories if abs(each.peak) >= self.size / 3}
        return True if True in verdicts else False if False in verdicts else None

    def on(self, dike: Dike) -> "Alert":
        """On the whole of the dike that it was found on a part of. On a ring, it starts in the first round."""
        shift = float(dike.wrapped(self.start)) - self.start
        return replace(self, dike=dike, start=self.start + shift, end=self.end + shift, chainage=self.chainage + shift)

    def overlap(self, dike: str, start: float, end: float) -> float:
        """Metres in common with a stretch, each taken half a merging gap longer at both ends."""
        shifts = (-self.dike.length, 0, self.dike.length) if self.dike.is_ring else (0,)
        common = max(min(self.end, end + shift) - max(self.start, start + shift) for shift in shifts)
        return max(common + MERGE_GAP, 0) if dike == self.dike.name else 0

    def meets(self, other: "Alert") -> float:
        return self.overlap(other.dike.name, other.start, other.end)


def critical_score(tests: float) -> float:
    """The standard errors that noise passes, in either direction, in any of so many tests with `FALSE_ALARM`."""
    return float(-special.ndtri(FALSE_ALARM / (2 * max(tests, 1))))


def stretches(dike: Dike, chainage: np.ndarray, gap: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """Hits in groups that are more than `gap` apart: their numbers, and chainages that count on over a ring's seam."""
    order = np.argsort(chainage)
    groups = [(g, chainage[g]) for g in np.split(order, np.flatnonzero(np.diff(chainage[order]) > gap) + 1) if len(g)]
    if dike.is_ring and len(groups) > 1 and groups[0][1][0] + dike.length - groups[-1][1][-1] <= gap:
        first, last = groups.pop(0), groups.pop()
        groups.append((np.append(last[0], first[0]), np.append(last[1], first[1] + dike.length)))
    return groups


def ranked(alerts: Sequence[Alert]) -> list[Alert]:
    """What can turn bad within days comes before what takes years; then the larger before the smaller."""

    def urgency(alert: Alert) -> tuple[int, float]:
        if alert.wetness:
            return 2, -alert.wetness.area
        if alert.loss:
            return 0, -np.inf
        tier = (
            4
            if alert.kind == "reflector"
            else 0
            if alert.speeds_up
            else 1
            if "slope" in alert.kind or "water" in alert.kind
            else 3
        )
        return tier, -alert.size

    return sorted(alerts, key=urgency)
