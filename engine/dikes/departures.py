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
from .parts import courses
from .records import (
    LEAST_POINTS,
    STRETCH,
    Record,
    bounds,
    directions,
    in_a_row,
    middles,
    regional,
    solved,
    standing_out,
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
    """Of records of the same stretches; and vertical and across, if they are lines of sight with known directions."""
    found: dict[Key, Estimates] = {}
    for each in records:
        levels = water(each.places, each.quantity.times)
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
    scale: np.ndarray  # [stretch] metres of motion for a unit of it; NaN if there is none
    usual: np.ndarray  # [stretch] its value in the surroundings


def departing_stretches(
    outlines: Sequence[Outline], records: Sequence[Sequence[Record]], water: Water, is_assumed: bool, threshold: float
) -> list[Alert]:
    """From all the records of one sensor along each dike.

    Dikes that continue each other are tested as one, or a short one that sinks as a whole would be its own region.
    Maps are tested only for their response to the water, since `moving_stretches` sees the rest in more detail.
    """
    dikes, found = [each.dike for each in outlines], list[Alert]()
    stretches = sum(dike.length for dike in dikes) / STRETCH
    for course in courses([dike.vertices for dike in dikes], dikes[0].unit) if dikes else ():
        counts = [len(middles(dikes[piece.number])) for piece in course]
        numbers = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        turns = [-1 if piece.is_turned else 1 for piece in course]
        numbers = [own[::turn] for own, turn in zip(numbers, turns, strict=True)]
        row = [in_a_row(same, numbers) for same in zip(*(records[piece.number] for piece in course), strict=True)]
        if not (row := [each for each in row if len(each.quantity.times) > 2 and np.isfinite(each.displacement).any()]):
            continue
        regions, is_usual = zip(*(_region(each, np.repeat(turns, counts), threshold) for each in row), strict=True)
        left = list(map(_less, row, regions))
        tests = list(_tests(regions, left, np.all(is_usual, axis=0), water, is_assumed))
        score = critical_score(_TESTS * len({test.key for test in tests}) * stretches)
        has_directions = np.isfinite([each.look for each in left]).any()
        shown = [*(directions(left, is_assumed) if has_directions else ()), *left]
        for piece, own in zip(course, numbers, strict=True):
            found += _one_for_each_place(
                [
                    alert
                    for test in tests
                    for peak, span in _departures(test, own, score, threshold)
                    for alert in _alert(outlines[piece.number], own, left, shown, water, test, peak, span)
                ]
            )
    return found


def _region(record: Record, turn: np.ndarray, threshold: float) -> tuple[Record, np.ndarray]:
    """What the surroundings of each stretch share, and which stand for them. `turn` is −1 on a dike that runs back."""
    sign = turn if record.quantity.kind == "across" else 1
    aligned = replace(record, displacement=sign * record.displacement)
    is_usual = ~standing_out(aligned, threshold)
    return replace(record, displacement=sign * regional(aligned, is_usual)), is_usual


def _less(record: Record, region: Record) -> Record:
    shared, points = region.displacement, record.points
    points = points and points._replace(displacement=points.displacement - shared[:, points.stretch])
    return replace(record, displacement=record.displacement - shared, points=points)


def _departures(test: _Test, own: np.ndarray, score: float, threshold: float) -> Iterator[tuple[int, np.ndarray]]:
    """The peak and the span of each, counted among a dike's `own` stretches."""
    (value, sigma), least = test.estimate[:, own], threshold / test.scale[own]
    least = np.fmax(least / 2, np.abs(test.usual[own])) if test.term == "water" else least
    for sign in -1, 1:
        for first, last in runs_of(sign * value > _EDGE_SCORE * sigma):
            if (is_strong := (sign * value > np.maximum(score * sigma, least))[first:last]).any():
                peak = first + int(np.where(is_strong, (sign * value - sigma)[first:last], -np.inf).argmax())
                spans = first + runs_of(value[first:last] / value[peak] >= _EDGE)
                yield peak, spans[(spans[:, 0] <= peak) & (peak < spans[:, 1])][0]


def _tests(
    regions: Sequence[Record], left: Sequence[Record], is_usual: np.ndarray, water: Water, is_assumed: bool
) -> Iterator[_Test]:
    times = sorted(time for each in left for time in each.quantity.times)
    start, end, usual = times[0], times[-1], behaviour_of(regions, water, is_assumed)
    levels, swing, one = water(left[0].places, times), np.zeros(len(is_usual)), np.ones(len(is_usual))
    if (has_levels := np.isfinite(levels).any(axis=0)).any():
        swing[has_levels] = np.ptp(np.nanpercentile(levels[:, has_levels], [2, 98], axis=0), axis=0)
    scales = {"water": np.where(swing, swing, np.nan), "rate": one * (end - start).total_seconds() / YEAR, "late": one}
    onsets = [end - each for each in _ONSETS if each <= (1 - _LEAST_PAST) * (end - start)]
    onsets = [each for each in onsets if sum(time > each for time in times) >= _LEAST_LATE * len(left)]
    for onset in [None, *onsets] if left[0].points else [None]:
        found = behaviour_of(left, water, is_assumed, onset)
        # A line of sight is tested only on the stretches where it has not gone into a direction.
        is_directed = not is_assumed and ("vertical", "") in found and np.isfinite(found["vertical", ""]["rate"][0])
        is_told = {each.quantity.line: is_directed & np.isfinite(each.look[0]) for each in left}
        for key in [key for key in found if key[1] or not is_assumed]:
            for term in {"late"} if onset else found[key].keys() & ({"water", "rate"} if left[0].points else {"water"}):
                value, sigma = found[key][term]
                is_known = np.isfinite(value + sigma)
                if (is_tested := is_known & ~is_told.get(key[1], np.False_) & (scales[term] > 0)).any():
                    sigma = np.maximum(sigma, 1e-6)
                    if is_known.sum() >= _FEWEST_STRETCHES and (is_known & is_usual).any():
                        sigma = sigma * max(1.48 * np.median(np.abs(value / sigma)[is_known & is_usual]), 1)
                    typical = np.nan_to_num(usual[key][term][0]) if term in usual[key] else 0 * one
                    yield _Test(
                        key, term, onset or start, np.where(is_tested, [value, sigma], np.nan), scales[term], typical
                    )


def _alert(
    outline: Outline,
    numbers: np.ndarray,
    left: Sequence[Record],
    shown: Sequence[Record],
    water: Water,
    test: _Test,
    peak: int,
    span: np.ndarray,
) -> list[Alert]:
    """One with the histories of `shown`, or none if too few points of `left` show it.

    `peak` and `span` count along the dike, whose stretches have these `numbers` in the records.
    """
    dike, (kind, line) = outline.dike, test.key
    (start, end), at, peak = bounds(dike)[span], middles(dike)[peak], numbers[peak]
    value, sigma = test.estimate[:, peak]
    showing = np.concatenate([_showing(each, numbers, water, test, peak, start, end) for each in left])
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
    scale = float(test.scale[peak])
    if test.term == "rate" and histories:  # only for as long as it was measured
        scale = float(np.ptp(histories[0].quantity.seconds[np.isfinite(histories[0].displacement)])) / YEAR
    departure = Departure(test.term, kind, line, test.since, value, sigma, scale, float(test.usual[peak]), len(showing))
    offset, name = float(outline.middle("crest", np.array(at))), "water response" if test.term == "water" else name
    return [Alert(dike, start, end, at, offset, name, abs(value) * scale, histories, departure=departure)]


def _showing(
    record: Record, numbers: np.ndarray, water: Water, test: _Test, peak: int, start: float, end: float
) -> np.ndarray:
    """The chainage of the points in a stretch that each show a good part of its departure."""
    (kind, line), share = test.key, 1.0
    if not record.points or line not in ("", record.quantity.line):
        return np.empty(0)
    if not line:
        share = record.look[int(kind == "across"), peak]
    (stretch, chainage, displacement), times = record.points, record.quantity.times
    inside = np.isin(stretch, numbers) & (chainage >= start - STRETCH / 2) & (chainage <= end + STRETCH / 2)
    if not inside.any() or not abs(share) > 0.2:
        return np.empty(0)
    onset = test.since if test.term == "late" else None
    terms = fit(times, displacement[:, inside], water(record.places[stretch[inside]], times), None, onset).terms
    expected = share * test.estimate[0, peak]
    return chainage[inside][terms[test.term][0] / expected > _EDGE] if test.term in terms else np.empty(0)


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
