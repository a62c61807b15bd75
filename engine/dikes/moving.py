"""Stretches of dike whose ground has moved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ..core.geodesy import reproject
from ..interferometry.resolution import LOOKS, SHAPES
from .alerts import MERGE_GAP, Alert, History, critical_score, stretches
from .background import departure, find_background
from .chainage import locate
from .fields import Field, last_survey
from .shape import PARTS, Outline, part_name

TOE_STRIP = 15.0  # metres beyond each toe that are watched too: a slide or uplift shows there
# Smoothed noise has four times as many peaks as it has windows, and the smaller windows are tried too.
_TESTS_PER_LOOK = 4 * sum(LOOKS / looks for looks, _ in SHAPES)
# Motion is smoothed over a look, so what is real covers at least this share of one, and a few cells.
_LEAST_LOOK, _LEAST_CELLS = 1 / 8, 4
# Ground that has moved this share of the threshold, and surely, joins hits on either side of it into one alert.
_WEAK_SHARE, _WEAK_SCORE = 0.6, 4.0
_BLURRED_SCORE = 2.0  # of the whole error, blur included: a lone wrong cycle has less, and a pit more
_SIDEWAYS = 0.5  # across over vertical, from which motion is a slope's and not settlement
_ONE_SIDE = 0.8  # the share of the motion that must lie on one slope to name that slope

Places = tuple[np.ndarray, np.ndarray, np.ndarray]  # cells, with their chainage and offset


@dataclass(frozen=True, eq=False)
class _Hits:
    """Cells of one field that have moved, on one dike."""

    field: Field
    cell: np.ndarray
    chainage: np.ndarray
    offset: np.ndarray
    size: np.ndarray
    sign: np.ndarray
    sure: np.ndarray  # the least that this field alone has moved
    strong: np.ndarray  # past the threshold, and significant
    moved_on: np.ndarray  # significantly, at the last survey

    def are_enough(self, chosen: np.ndarray) -> np.ndarray:
        """Whether the first one, two, and so on of the `chosen` cover enough of their windows to be real."""
        share = self.field.window_share(self.cell[chosen])
        if self.field.resolution is not None and self.field.cells_per_look > _LEAST_CELLS / _LEAST_LOOK:
            share = np.minimum(share, _LEAST_LOOK / _LEAST_CELLS)
        return np.cumsum(share) >= _LEAST_LOOK

    def toward(self, sign: int) -> "_Hits":
        arrays = {name: values for name, values in vars(self).items() if name != "field"}
        return _Hits(self.field, **{name: values[self.sign == sign] for name, values in arrays.items()})


@dataclass(frozen=True, eq=False)
class _Tested:
    """What is asked of a field for every dike."""

    field: Field
    latest: np.ndarray  # [2, cell] the displacement and its noise
    earlier: np.ndarray  # the same before the last survey
    error: np.ndarray  # [cell] of the latest, with its blur
    watched: Sequence[Places]  # by dike, the cells that have moved at all

    @classmethod
    def of(cls, field: Field, since: datetime, outlines: Sequence[Outline], crs: str) -> "_Tested":
        latest = field.if_still.latest()
        moved = np.flatnonzero(field.is_ground & (np.abs(latest[0]) > _WEAK_SCORE * latest[1]))
        earlier = field.if_still.before(since).latest()
        return cls(field, latest, earlier, field.latest()[1], _watched(outlines, field, crs, moved))


def motion_score(outlines: Sequence[Outline], fields: Sequence[Field], share: float = 1.0) -> float:
    """By how many stated standard errors ground must have moved, if the outlines are a `share` of all the dikes."""
    area = sum(o.dike.length * (np.ptp(o.edges(o.chainage), axis=0).mean() + 2 * TOE_STRIP) for o in outlines)
    cells = np.array(
        [[area / share / f.cells.grid.spacing**2, f.cells_per_look] for f in fields if not f.quantity.assumed]
    )
    return critical_score((cells[:, 0] * np.minimum(_TESTS_PER_LOOK / cells[:, 1], 1)).sum())


def moving_stretches(
    outlines: Sequence[Outline], fields: Sequence[Field], crs: str, threshold: float, share: float = 1.0
) -> list[Alert]:
    """Lines of sight are always tested too: they reach ground, and runs, that only one line has."""
    fields = [field for field in fields if not field.quantity.assumed and len(field.quantity.times) > 1]
    if not fields or not outlines:
        return []
    score, alerts = motion_score(outlines, fields, share), []
    since = last_survey([field.quantity.times for field in fields if field.quantity.line])
    tested = [_Tested.of(field, since, outlines, crs) for field in fields]
    for number, outline in enumerate(outlines):
        hits = _hits(outline, number, tested, crs, threshold, score)
        across = [each for each in hits if each.field.quantity.kind == "across"]
        # Sideways motion goes first, so that a slide is not lost in a long stretch that settles.
        ways = [[each.toward(sign) for each in across] for sign in (-1, 1)]
        slides = [alert for way in ways for alert in _alerts(outline, way, fields, crs)]
        rest = _alerts(outline, [each for each in hits if each not in across], fields, crs)
        alerts += slides + [alert for alert in rest if not any(_explains(slide, alert, threshold) for slide in slides)]
    # Cells that lost their value are judged by their last one, which their neighbours may since have belied.
    return [alert for alert in alerts if alert.size >= _WEAK_SHARE * threshold]


def _hits(
    outline: Outline, number: int, tested: Sequence[_Tested], crs: str, threshold: float, score: float
) -> list[_Hits]:
    """Of each field on the dike with this `number`."""
    now = [_departures(outline, each.field, each.latest, each.watched[number], crs) for each in tested]
    kinds = [each.field.quantity.kind for each in tested]
    parts = {kind: np.abs(value) for kind, (value, _) in zip(kinds, now, strict=True) if kind != "line of sight"}
    found = []
    for each, kind, (value, sigma) in zip(tested, kinds, now, strict=True):
        (cell, chainage, offset), size = each.watched[number], np.abs(value)
        sure, is_weak = size - sigma - each.error, size > _WEAK_SCORE * sigma
        is_strong = size > np.maximum(score * sigma, _BLURRED_SCORE * each.error)
        if kind in parts and "across" in parts:
            is_sideways = parts["across"] > _SIDEWAYS * parts["vertical"]
            counts = is_sideways | (size >= threshold) if kind == "across" else True
            size = np.where(counts, np.hypot(*parts.values()), 0)
        earlier, earlier_sigma = _departures(outline, each.field, each.earlier, each.watched[number], crs)
        moved_on = np.sign(value) * (value - earlier) > score * np.maximum(sigma, earlier_sigma)
        kept = (is_weak & (size >= _WEAK_SHARE * threshold))[cell]
        layers = size, np.sign(value), sure, is_strong & (size >= threshold), moved_on
        found.append(_Hits(each.field, cell[kept], chainage[kept], offset[kept], *(own[cell[kept]] for own in layers)))
    return found


def _departures(outline: Outline, field: Field, latest: np.ndarray, watched: Places, crs: str) -> np.ndarray:
    """The `latest` displacement and its error [2, cell], judged against the background in the `watched` cells."""
    (cell, chainage, offset), judged = watched, latest.copy()
    if len(cell):
        background = find_background(outline, field, latest, crs)
        # A window at the foot of a slope holds some of the field.
        window = field.cells.grid.spacing / np.sqrt(field.window_share(cell))
        zone = np.where(outline.beyond_toe(chainage, offset) > -window / 4, np.where(offset < 0, 0, 2), 1)
        judged[0, cell] = departure(latest[0, cell], np.nan_to_num(background.level)[zone])
        judged[1, cell] = np.hypot(latest[1, cell], np.nan_to_num(background.spread)[zone])
    return judged


def _explains(slide: Alert, other: Alert, threshold: float) -> bool:
    return slide.meets(other) > (other.end - other.start + MERGE_GAP) / 2 and other.size < slide.size + threshold


def _watched(outlines: Sequence[Outline], field: Field, crs: str, cell: np.ndarray) -> list[Places]:
    """For each dike, those of the cells that lie on it or in its `TOE_STRIP`."""
    grid, found = field.cells.grid, []
    x, y = reproject(grid.crs, crs, *grid.xy(*np.divmod(field.cells.flat[cell], grid.columns)))
    places = locate([outline.dike for outline in outlines], x, y)
    for number, outline in enumerate(outlines):
        own = np.flatnonzero(places.dike == number)
        own = own[outline.beyond_toe(places.chainage[own], places.offset[own]) <= max(TOE_STRIP, grid.spacing / 2)]
        found.append((cell[own], places.chainage[own], places.offset[own]))
    return found


def _alerts(outline: Outline, hits: Sequence[_Hits], fields: Sequence[Field], crs: str) -> list[Alert]:
    if not hits:
        return []
    source = np.concatenate([np.full(len(each.cell), number) for number, each in enumerate(hits)])
    index = np.concatenate([np.arange(len(each.cell)) for each in hits])
    strong = np.concatenate([each.strong for each in hits])
    gap, alerts = max(MERGE_GAP, 1.5 * max(each.field.cells.grid.spacing for each in hits)), []
    for group, chainage in stretches(outline.dike, np.concatenate([each.chainage for each in hits]), gap):
        found = [
            _alert(outline, each, index[group[own]], chainage[own], fields, crs)
            for number, each in enumerate(hits)
            if (own := strong[group] & (source[group] == number)).any() and each.are_enough(index[group[own]])[-1]
        ]
        if found:
            best = max(found, key=_telling)
            start, end = min(each.start for each in found), max(each.end for each in found)
            alerts.append(replace(best, start=start, end=end, moved_on=any(each.moved_on for each in found)))
    return alerts


def _telling(alert: Alert) -> float:
    """A line of sight is quoted only if it shows surely more than vertical and across do."""
    first = alert.histories[0]
    return alert.size + (-1 if first.quantity.line else 1) * 3 * first.if_still.peak_sigma


def _alert(
    outline: Outline, hits: _Hits, chosen: np.ndarray, chainage: np.ndarray, fields: Sequence[Field], crs: str
) -> Alert:
    dike, grid, offset, size = outline.dike, hits.field.cells.grid, hits.offset[chosen], hits.size[chosen]
    sure = hits.sure[chosen]
    strongest = np.argsort(-sure)
    strongest = strongest[: hits.are_enough(chosen[strongest]).argmax() + 1]
    x, y = reproject(grid.crs, crs, *grid.xy(*np.divmod(hits.field.cells.flat[hits.cell[chosen]], grid.columns)))
    own_first = sorted(fields, key=lambda field: field is not hits.field)
    histories = [_history(field, crs, x[strongest], y[strongest]) for field in own_first]
    histories = [each for each in histories if len(each.known) > 1]
    quoted = histories[0]
    total = np.hypot.reduce([0, *(each.peak for each in histories if not each.quantity.line)])

    side = np.sign(outline.part(chainage, offset) - PARTS.index("crest"))
    left, right = (size[side == each].sum() / size.sum() for each in (-1, 1))
    is_slope = max(left, right) >= _ONE_SIDE
    is_in_field = np.average(outline.beyond_toe(chainage, offset) > 0, weights=size) > 0.5
    if quoted.quantity.kind == "vertical" and (quoted.peak > 0 or is_in_field or not is_slope):
        kind = "settlement" if quoted.peak < 0 else "heave"
    elif is_slope:
        kind = part_name(dike, "left slope" if left > right else "right slope")
    elif quoted.quantity.kind == "across":
        kind = part_name(dike, "left slope" if quoted.peak < 0 else "right slope")
    else:
        kind = "movement"
    # On a flat top the single largest value lies anywhere, so the place to go to is the middle of the top.
    top = np.flatnonzero(sure >= 0.8 * sure[strongest].min())
    middle = top[np.hypot(chainage[top] - np.median(chainage[top]), offset[top] - np.median(offset[top])).argmin()]
    start, end = max(chainage.min() - grid.spacing / 2, dike.start), chainage.max() + grid.spacing / 2
    return Alert(
        *(dike, start, end if dike.is_ring else min(end, dike.end), chainage[middle], offset[middle], kind),
        size=abs(quoted.peak) if quoted.quantity.line else total,
        histories=histories,
        moved_on=bool(hits.are_enough(chosen[hits.moved_on[chosen]]).any()),
    )


def _history(field: Field, crs: str, x: np.ndarray, y: np.ndarray) -> History:
    """The mean of neighbouring cells. They share their error, so it is not divided by their number."""
    values = np.concatenate([field.sample(crs, x, y), field.if_still.sample(crs, x, y)[1:]])
    mean = np.ma.masked_array(values, np.broadcast_to(np.isnan(values.sum(axis=0)), values.shape)).mean(axis=-1)
    return History(field.quantity, *mean.filled(np.nan))
