"""The records of the stretches, from satellite points and from maps, and what their behaviour says."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.points import SAME_LOOK, Points
from ...core.water import Gauge, levels_near
from ...deformation.series import YEAR
from ...dikes.alerts import Alert, critical_score, ranked
from ...dikes.behaviour import fit
from ...dikes.chainage import Places, locate
from ...dikes.coverage import Coverage, probed_chainages, summarise
from ...dikes.departures import Water, departing_stretches
from ...dikes.fields import Quantity
from ...dikes.records import (
    STRETCH,
    Record,
    RecordSampler,
    directions,
    end_epochs,
    middles,
    record_of_points,
    stretch_of,
)
from ...dikes.shape import Outline
from ...inputs.site import Site

_VERTICAL_LOOK = np.cos(np.radians(6.4))  # a series that is more upright than this is vertical motion already


@dataclass(frozen=True, eq=False)
class PlacedPoints:
    quantity: Quantity
    points: Points
    places: Places
    is_on_dike: np.ndarray  # [point] between its toes, give or take half its error of position


@dataclass(frozen=True, eq=False)
class SatelliteHistory:
    """What ready-made series say of the dikes."""

    site: Site
    outlines: Sequence[Outline]
    series: Mapping[str, Points]
    gauges: Sequence[Gauge]

    @property
    def water(self) -> Water:
        return functools.partial(levels_near, self.gauges)

    @cached_property
    def lines(self) -> list[PlacedPoints]:
        found = []
        for line, points in self.series.items():
            places, beyond = locate(self.site.dikes, *points.places.T), np.zeros(len(points.ids))
            for number, outline in enumerate(self.outlines):
                own = places.dike == number
                beyond[own] = outline.beyond_toe(places.chainage[own], places.offset[own])
            quantity = Quantity("line of sight", line, tuple(f"{time:%Y-%m-%d}" for time in points.times), points.times)
            found.append(PlacedPoints(quantity, points, places, beyond <= points.place_error / 2))
        return found

    @cached_property
    def is_assumed(self) -> bool:
        """Whether all lines look the same slanting way, so that vertical motion cannot be told from sideways."""
        looks = [each.look[0] for each in self.series.values() if np.isfinite(each.look[0]).all()]
        return not any(look[2] > _VERTICAL_LOOK or look @ looks[0] < SAME_LOOK for look in looks)

    @cached_property
    def records(self) -> list[list[Record]]:
        """For each dike, that of each line."""
        return [[self._record(line, number) for line in self.lines] for number in range(len(self.outlines))]

    @cached_property
    def samplers(self) -> dict[Quantity, RecordSampler]:
        """Vertical and across first, as far as any stretch has them."""
        if not self.series:
            return {}
        of_dikes = [[*directions(own, self.is_assumed), *own] for own in self.records]
        values = {
            same[0].quantity: np.concatenate([[each.displacement, each.sigma] for each in same], axis=-1).astype("f4")
            for same in zip(*of_dikes, strict=True)
        }
        return {
            each: RecordSampler(self.outlines, own)
            for each, own in values.items()
            if each.line or np.isfinite(own).any()
        }

    def alerts(self, threshold: float) -> list[Alert]:
        """Set against those of the record without its last date."""
        now = departing_stretches(self.outlines, self.records, self.water, self.is_assumed, threshold)
        earlier = [[each.until(each.quantity.times[-1]) for each in own if now] for own in self.records]
        before = departing_stretches(self.outlines, earlier, self.water, self.is_assumed, threshold)
        return [
            replace(a, change="worse" if a.speeds_up else "unchanged") if any(map(a.meets, before)) else a for a in now
        ]

    @property
    def score(self) -> float:
        return critical_score(sum(dike.length for dike in self.site.dikes) / STRETCH)

    def coverages(self, threshold: float) -> list[Coverage]:
        """By the error of each stretch's trend, if its record goes on. Points do not tell a slope from the crest."""
        found = []
        for outline, records in zip(self.outlines, self.records, strict=True):
            sigma = np.full(len(middles(outline.dike)), np.inf)
            for each in records:
                levels = self.water(each.places, each.quantity.times)
                rate = fit(each.quantity.times, each.displacement, levels).terms["rate"]
                is_current = np.isfinite(each.displacement[-end_epochs(each.displacement) :]).any(axis=0)
                sigma = np.fmin(sigma, np.where(is_current, rate[1], np.inf) * each.quantity.seconds[-1] / YEAR)
            sigma = sigma[stretch_of(outline.dike, probed_chainages(outline.dike))]
            summary = summarise(
                outline.dike, np.stack([[sigma, np.isfinite(sigma)]] * 3).transpose(2, 0, 1), threshold, self.score
            )
            gaps = [replace(gap, reason=gap.reason.replace("no value", "too few points")) for gap in summary.gaps]
            found.append(replace(summary, gaps=gaps))
        return found

    def _record(self, line: PlacedPoints, number: int) -> Record:
        dike, own = self.site.dikes[number], line.is_on_dike & (line.places.dike == number)
        points, water = line.points.pick(own), self.water(dike.place(middles(dike), 0.0), line.quantity.times)
        look = self.site.from_true_north(points.look, *dike.vertices.mean(axis=0))
        return record_of_points(
            line.quantity, dike, line.places.chainage[own], points.displacement, look, points.place_error, water
        )


def with_departures(alerts: Sequence[Alert], departures: Sequence[Alert]) -> list[Alert]:
    """By rank. Where a survey has an alert of its own, the satellite's record is shown with that."""
    merged = list(alerts)
    for other in departures:
        same = [n for n, each in enumerate(alerts) if each.histories and not each.reflector and each.meets(other)]
        if other.kind == "water response" or not same:
            merged.append(other)
        for number in same if other.kind != "water response" else ():
            merged[number] = replace(merged[number], earlier=[each for each in other.histories if each.quantity.line])
    return ranked(merged)
