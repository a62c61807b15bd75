"""Alerts from behaviour: stretches that depart from the dike around them, or from their own past.

What the dike shares within a kilometre is taken from each epoch first: regional subsidence, seasons and the air. What
is left is tested for a trend, for speeding up lately, and for a response to the water. A departure must stand out from
its own error, and from the scatter of all stretches. In a record of points, several of them must show it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from ..deformation.series import YEAR
from .alerts import Alert, Departure, History, critical_score
from .behaviour import Estimates, fit
from .fields import Kind
from .records import (
    LEAST_POINTS,
    STRETCH,
    Record,
    bounds,
    directions,
    middles,
    regional,
    solved,
    standing_out,
    stretch_of,
)
from .shape import Outline, part_name, runs_of

_ONSETS = tuple(timedelta(days) for days in (60, 120, 240, 365, 730))  # before the end of the record
_LEAST_PAST, _LEAST_LATE = 0.5, 4  # the share of a record that must come before an onset; epochs after it
_EDGE, _EDGE_SCORE = 0.4, 2.5  # the share of its peak, and the standard errors, down to which a departure is followed
_LEAST_SPREAD = 15.0  # metres between the points that show it. One shed may give several
_FEWEST_STRETCHES = 8  # from which their scatter is a measure of error
_TESTS = 4  # in effect, for each stretch and quantity

Water = Callable[[np.ndarray, Sequence[datetime]], np.ndarray]
"""The level [time, point] near map points [point, 2]."""
Key = tuple[Kind, str]  # of a quantity: its kind and line


def behaviour_of(
    records: Sequence[Record], water: Water, is_assumed: bool, onset: datetime | None = None
) -> dict[Key, Estimates]:
    """Of one dike's records; and vertical and across, if they are lines of sight with known directions."""
    found: dict[Key, Estimates] = {}
    for each in records:
        levels = water(each.dike.place(middles(each.dike), 0.0), each.quantity.times)
        stated = None if each.points else each.sigma
        found[each.quantity.kind, each.quantity.line] = fit(
            each.quantity.times, each.displacement, levels, stated, onset
        ).terms
    look, lines = np.array([each.look for each in records]), list(found.values())
    if np.isfinite(look).any():
        unknown = np.full((2, look.shape[-1]), np.nan)
        parts = {}
        for term in dict.fromkeys(term for each in lines for term in each):
            value, sigma = np.stack([each.get(term, unknown) for each in lines], axis=1)
            parts[term] = solved(look, value, sigma, is_assumed)
        kinds: tuple[Kind, ...] = ("vertical",) if is_assumed else ("vertical", "across")
        found |= {(kind, ""): {term: each[kind] for term, each in parts.items()} for kind in kinds}
    return found


@dataclass(frozen=True, eq=False)
class _Test:
    """Of one term of one quantity, along the dike."""

    key: Key
    term: str
    since: datetime  # the start of the record, or the onset
    estimate: np.ndarray  # [2, stretch]
    scale: float  # metres of motion for a unit of it
    usual: float  # its value along the dike


def departing_stretches(
    outline: Outline, records: Sequence[Record], water: Water, is_assumed: bool, threshold: float, length: float
) -> list[Alert]:
    """From all the records of one sensor along a dike. `length` is that of all the dikes.

    Maps are tested only for their response to the water, since `moving_stretches` sees the rest in more detail.
    """
    records = [each for each in records if len(each.quantity.times) > 2 and np.isfinite(each.displacement).any()]
    if not records:
        return []
    is_usual = [~standing_out(each, threshold) for each in records]
    left = list(map(_less_the_region, records, is_usual))
    tests = list(_tests(records, left, np.all(is_usual, axis=0), water, is_assumed))
    score = critical_score(_TESTS * len({test.key for test in tests}) * length / STRETCH)
    has_directions = np.isfinite([each.look for each in left]).any()
    shown = [*(directions(left, is_assumed) if has_directions else ()), *left]
    found: list[Alert] = []
    for test in tests:
        value, sigma = test.estimate
        least = np.fmax(threshold / test.scale / 2, abs(test.usual)) if test.term == "water" else threshold / test.scale
        for sign in -1, 1:
            for first, last in runs_of(sign * value > _EDGE_SCORE * sigma):
                is_strong = (sign * value > np.maximum(score * sigma, least))[first:last]
                if is_strong.any():
                    peak = first + int(np.where(is_strong, (sign * value - sigma)[first:last], -np.inf).argmax())
                    spans = first + runs_of(value[first:last] / value[peak] >= _EDGE)
                    span = spans[(spans[:, 0] <= peak) & (peak < spans[:, 1])][0]
                    found += _alert(outline, left, shown, water, test, peak, span)
    return _one_for_each_place(found)


def _less_the_region(record: Record, is_usual: np.ndarray) -> Record:
    shared, points = regional(record, is_usual), record.points
    points = points and (points[0], points[1] - shared[:, stretch_of(record.dike, points[0])])
    return replace(record, displacement=record.displacement - shared, points=points)


def _tests(
    records: Sequence[Record], left: Sequence[Record], is_usual: np.ndarray, water: Water, is_assumed: bool
) -> Iterator[_Test]:
    times, dike = sorted(time for each in records for time in each.quantity.times), records[0].dike
    start, end, usual = times[0], times[-1], behaviour_of(records, water, is_assumed)
    levels = water(dike.place(middles(dike)[:1], 0.0), times)
    swing = float(np.ptp(np.nanpercentile(levels, [2, 98]))) if np.isfinite(levels).any() else 0.0
    scales = {"water": swing, "rate": (end - start).total_seconds() / YEAR, "late": 1.0}
    onsets = [end - each for each in _ONSETS if each <= (1 - _LEAST_PAST) * (end - start)]
    onsets = [each for each in onsets if sum(time > each for time in times) >= _LEAST_LATE * len(records)]
    for onset in [None, *onsets] if records[0].points else [None]:
        found = behaviour_of(left, water, is_assumed, onset)
        # A line of sight is tested only on the stretches where it has not gone into a direction.
        is_directed = not is_assumed and ("vertical", "") in found and np.isfinite(found["vertical", ""]["rate"][0])
        is_told = {each.quantity.line: is_directed & np.isfinite(each.look[0]) for each in left}
        for key in [key for key in found if key[1] or not is_assumed]:
            for term in (
                {"late"} if onset else found[key].keys() & ({"water", "rate"} if records[0].points else {"water"})
            ):
                value, sigma = found[key][term]
                is_known = np.isfinite(value + sigma)
                if (is_tested := is_known & ~is_told.get(key[1], np.False_)).any() and scales[term]:
                    sigma = np.maximum(sigma, 1e-6)
                    if is_known.sum() >= _FEWEST_STRETCHES and (is_known & is_usual).any():
                        sigma = sigma * max(1.48 * np.median(np.abs(value / sigma)[is_known & is_usual]), 1)
                    own = usual[key].get(term, np.zeros((2, 1)))[0]
                    typical = float(np.nanmedian(own)) if np.isfinite(own).any() else 0.0
                    yield _Test(
                        key, term, onset or start, np.where(is_tested, [value, sigma], np.nan), scales[term], typical
                    )


def _alert(
    outline: Outline,
    left: Sequence[Record],
    shown: Sequence[Record],
    water: Water,
    test: _Test,
    peak: int,
    span: np.ndarray,
) -> list[Alert]:
    """One with the histories of `shown`, or none if too few points of `left` show it."""
    dike, (kind, line), (value, sigma) = outline.dike, test.key, test.estimate[:, peak]
    start, end = bounds(dike)[span]
    showing = np.concatenate([_showing(each, water, test, value, peak, start, end) for each in left])
    if left[0].points and (len(showing) < LEAST_POINTS or np.ptp(showing) < _LEAST_SPREAD):
        return []
    histories = []
    for each in sorted(shown, key=lambda each: (each.quantity.kind, each.quantity.line) != test.key):
        own = each.displacement[:, peak]
        if np.isfinite(own).sum() > 1 and not each.quantity.assumed:
            first = np.nanmean(own[np.isfinite(own)][: max(len(own) // 30, 1)])
            histories.append(History(each.quantity, own - first, each.sigma[:, peak]))
    name = {
        "vertical": "settlement" if value < 0 else "heave",
        "across": part_name(dike, "left slope" if value < 0 else "right slope"),
        "line of sight": "movement",
    }[kind]
    if test.term == "late" and histories and histories[0].peak * value < 0:  # it has only slowed down
        return []
    scale = test.scale
    if test.term == "rate" and histories:  # only for as long as it was measured
        scale = float(np.ptp(histories[0].quantity.seconds[np.isfinite(histories[0].displacement)])) / YEAR
    departure = Departure(test.term, kind, line, test.since, value, sigma, scale, test.usual, len(showing))
    at = middles(dike)[peak]
    offset, name = float(outline.middle("crest", np.array(at))), "water response" if test.term == "water" else name
    return [Alert(dike, start, end, at, offset, name, abs(value) * scale, histories, departure=departure)]


def _showing(
    record: Record, water: Water, test: _Test, value: float, peak: int, start: float, end: float
) -> np.ndarray:
    """The chainage of the points in a stretch that each show a good part of its departure."""
    (kind, line), share = test.key, 1.0
    if not record.points or line not in ("", record.quantity.line):
        return np.empty(0)
    if not line:
        share = record.look[int(kind == "across"), peak]
    inside = np.flatnonzero((record.points[0] >= start - STRETCH / 2) & (record.points[0] <= end + STRETCH / 2))
    chainage, times = record.points[0][inside], record.quantity.times
    if not len(inside) or not abs(share) > 0.2:
        return np.empty(0)
    onset = test.since if test.term == "late" else None
    terms = fit(times, record.points[1][:, inside], water(record.dike.place(chainage, 0.0), times), None, onset).terms
    return chainage[terms[test.term][0] / (share * value) > _EDGE] if test.term in terms else np.empty(0)


def _one_for_each_place(found: Sequence[Alert]) -> list[Alert]:
    """The surest reading of each place. One that speeds up has a trend too, and is told by the former."""

    def score(alert: Alert) -> float:
        assert alert.departure
        return abs(alert.departure.value) / alert.departure.sigma

    kept: list[Alert] = []
    for alert in sorted(found, key=score, reverse=True):
        same = (
            n for n, each in enumerate(kept) if each.meets(alert) and ("water" in each.kind) == ("water" in alert.kind)
        )
        if (number := next(same, None)) is not None:
            kept[number] = replace(
                kept[number], start=min(kept[number].start, alert.start), end=max(kept[number].end, alert.end)
            )
        elif not any(each.start <= alert.chainage <= each.end for each in kept):
            kept.append(alert)
    return kept
