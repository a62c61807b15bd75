"""The record of each stretch of a dike: one series for about 50 m of it, from points or from maps."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_propagation
from scipy.spatial import KDTree

from ..deformation.decomposition import LARGEST_DILUTION
from .behaviour import fit
from .chainage import Dike, locate
from .fields import Kind, Quantity
from .profiles import Sampler
from .shape import Outline

STRETCH = 50.0  # metres
LEAST_POINTS = 3  # of which the median outvotes one shed, or one wrong cycle
_ENOUGH_POINTS, _REACH = 5, 75.0  # a stretch with fewer borrows the nearest, from up to so many metres
_NEIGHBOURHOOD = 1000.0  # metres each way. Motion that half of this shares is the region's
_REGION, _FAR_OUT = 5000.0, 8  # metres each way; times the lower quartile of the distances from it: 2.5 σ
# Shares of a stretch's length, and from toe to toe.
_PROBES = np.reshape(np.meshgrid(np.linspace(0.2, 0.8, 3), np.linspace(0.2, 0.8, 5)), (2, -1, 1))
_WIDEST = 125.0  # metres from a dike line to a toe
_MOST_LEAK = 0.3  # the share of motion across the dike that may be read as vertical
_LONGEST_BIN, _BINS = timedelta(days=30), 40


class RecordPoints(NamedTuple):
    stretch: np.ndarray  # [point]
    chainage: np.ndarray  # [point] on its own dike
    displacement: np.ndarray  # [epoch, point]


@dataclass(frozen=True, eq=False)
class Record:
    """One quantity along a dike, or dikes in a row. Metres [epoch, stretch]; NaN where it is not measured."""

    quantity: Quantity
    places: np.ndarray  # [stretch, 2] their middles on the map
    displacement: np.ndarray
    sigma: np.ndarray
    look: np.ndarray  # [2, stretch] how much of up and of across it sees; NaN if unknown
    points: RecordPoints | None = None  # those behind it, if it is made of points

    def until(self, end: datetime) -> "Record":
        count = sum(time < end for time in self.quantity.times)
        quantity = replace(self.quantity, labels=self.quantity.labels[:count], times=self.quantity.times[:count])
        points = self.points and self.points._replace(displacement=self.points.displacement[:count])
        return Record(quantity, self.places, self.displacement[:count], self.sigma[:count], self.look, points)


def in_a_row(records: Sequence[Record], numbers: Sequence[np.ndarray]) -> Record:
    """Of several dikes as one. `numbers` are those that the stretches of each get in it."""
    order, first = np.argsort(np.concatenate(numbers)), records[0]
    places, displacement, sigma, look = (
        np.hstack(same)[:, order]
        for same in zip(*((each.places.T, each.displacement, each.sigma, each.look) for each in records), strict=True)
    )
    own = [
        each.points._replace(stretch=new[each.points.stretch])
        for each, new in zip(records, numbers, strict=True)
        if each.points
    ]
    points = RecordPoints(*map(np.hstack, zip(*own, strict=True))) if own else None
    return Record(first.quantity, places.T, displacement, sigma, look, points)


def bounds(dike: Dike) -> np.ndarray:
    """Chainage at the ends of the stretches. A scrap at an end of the dike goes with its neighbour."""
    ends = dike.stations(STRETCH)
    inner = ends[1:-1]
    return np.concatenate(
        [ends[:1], inner[(inner - ends[0] >= STRETCH / 2) & (ends[-1] - inner >= STRETCH / 2)], ends[-1:]]
    )


def middles(dike: Dike) -> np.ndarray:
    ends = bounds(dike)
    return (ends[1:] + ends[:-1]) / 2


def stretch_of(dike: Dike, chainage: np.ndarray) -> np.ndarray:
    return np.searchsorted(bounds(dike)[1:-1], chainage, "right")


def median(values: np.ndarray) -> np.ndarray:
    """Over the last axis, of what is known."""
    ordered, count = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    if not values.shape[-1]:
        return np.full(values.shape[:-1], np.nan)
    low, high = (np.take_along_axis(ordered, each.clip(0), -1)[..., 0] for each in ((count - 1) // 2, count // 2))
    return (low + high) / 2


def centred(displacement: np.ndarray) -> np.ndarray:
    """Series [epoch, place] on one level, though they have different dates."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of a place without values
        displacement = displacement - np.nanmean(displacement, axis=0)
        return displacement - np.nanmean(displacement - median(displacement)[:, None], axis=0)


def record_of_points(
    quantity: Quantity,
    dike: Dike,
    chainage: np.ndarray,
    displacement: np.ndarray,
    look: np.ndarray,
    place_error: float,
    water: np.ndarray,
) -> Record:
    """The median, at each epoch, of the points on each stretch. `look` [point, 3] is in x, y and up.

    Its error is its scatter about the stretch's behaviour, given the `water` [epoch, stretch].
    """
    middle, displacement = middles(dike), centred(displacement)
    series, looks = np.full((len(quantity.times), len(middle)), np.nan), np.full((len(middle), 3), np.nan)
    for stretch, at in enumerate(middle):
        away = np.abs(chainage - at)
        near = np.flatnonzero(away <= max(_REACH, 3 * place_error))
        own = near[np.argsort(away[near])[: max(_ENOUGH_POINTS, int((away <= STRETCH / 2).sum()))]]
        if len(own) >= LEAST_POINTS and away[own[0]] <= STRETCH / 2 + max(STRETCH / 4, place_error):
            is_enough = np.isfinite(displacement[:, own]).sum(axis=1) >= LEAST_POINTS
            series[:, stretch] = np.where(is_enough, median(displacement[:, own]), np.nan)
            looks[stretch] = look[own].mean(axis=0)
    found, right = fit(quantity.times, series, water), dike.to_right(middle)
    seen = np.array([looks[:, 2], (looks[:, :2] * right).sum(axis=1)])
    sigma = np.where(np.isfinite(series), found.scatter, np.nan)
    points = RecordPoints(stretch_of(dike, chainage), chainage, displacement)
    return Record(quantity, dike.place(middle, 0.0), series - found.model[0], sigma, seen, points)


def record_of_map(quantity: Quantity, outline: Outline, sampler: Sampler) -> Record:
    """The median over crest and slopes. Neighbouring cells share their error, so it is not divided by their number."""
    ends = bounds(outline.dike)
    chainage = ends[:-1] + _PROBES[0] * np.diff(ends)
    left, *_, right = outline.edges(chainage)
    values = np.moveaxis(
        sampler(*np.moveaxis(outline.dike.place(chainage, left + _PROBES[1] * (right - left)), -1, 0)), 2, -1
    )
    displacement, sigma = np.where(np.isfinite(values[0]).mean(axis=-1) >= 1 / 3, median(values), np.nan)
    places = outline.dike.place(middles(outline.dike), 0.0)
    return Record(quantity, places, displacement, sigma, np.full((2, len(places)), np.nan))


def standing_out(record: Record, threshold: float) -> np.ndarray:
    """Which stretches differ by the `threshold` from a far wider surrounding, and so cannot stand for the region.

    Half of that may be moving, so it is judged by its mode and by its nearest quarter, and not by medians.
    """
    moved = _moved(centred(record.displacement))
    if not (known := np.isfinite(moved).sum()):
        return np.zeros(len(moved), bool)
    windows, which = _nearest(np.ones(len(moved), bool), _REGION)
    level = np.array([_mode(moved[each]) for each in windows])[which]
    far, is_stiller = threshold, np.abs(moved) < np.abs(level) - threshold
    if len(moved) > 2 * _NEIGHBOURHOOD / STRETCH + 1:  # over such a length the region itself varies
        far = max(threshold, _FAR_OUT * np.nanquantile(np.abs(moved - level), 0.25))
    elif is_stiller.sum() >= known / 4:  # most of a short dike is no region, and its stiller part stands for one
        level[:] = _mode(moved[is_stiller])
    away = np.abs(moved - level)
    return binary_propagation(away > far, mask=~(away < far / 2))  # with its flanks


def _mode(values: np.ndarray) -> float:
    """The middle of the closest third of what is known."""
    if not len(known := np.sort(values[np.isfinite(values)])):
        return np.nan
    count = len(known) // 3
    first = int(np.argmin(known[count:] - known[: len(known) - count]))
    return float(np.median(known[first : first + count + 1]))


def regional(record: Record, is_usual: np.ndarray) -> np.ndarray:
    """The motion [epoch, stretch] that the nearest usual stretches share, with the air above them."""
    values, (windows, which) = centred(record.displacement), _nearest(is_usual, _NEIGHBOURHOOD)
    return np.column_stack([median(values[:, each]) for each in windows])[:, which]


def _nearest(is_among: np.ndarray, metres: float) -> tuple[list[np.ndarray], np.ndarray]:
    """Sets of those stretches that cover so many metres each way, and which set is nearest to each stretch."""
    among, reach = np.flatnonzero(is_among), round(metres / STRETCH)
    at = np.searchsorted(among, np.arange(len(is_among)))
    starts, which = np.unique(np.clip(at - reach, 0, max(len(among) - 2 * reach - 1, 0)), return_inverse=True)
    return [among[start : start + 2 * reach + 1] for start in starts], which


def end_epochs(values: np.ndarray) -> int:
    """How many epochs of a record [epoch, ...] stand for its start, and for its end."""
    return max(len(values) // 8, 1)


def _moved(values: np.ndarray) -> np.ndarray:
    """From the start of the record to its end [stretch]."""
    count = end_epochs(values)
    return median(values[-count:].T) - median(values[:count].T)


def solved(look: np.ndarray, value: np.ndarray, sigma: np.ndarray, is_assumed: bool) -> dict[Kind, np.ndarray]:
    """Vertical and across, each with its error [2, ..., stretch], from lines of sight [line, ..., stretch].

    `look` is [line, 2, stretch]. Motion along the dike is taken as nil, and so is that across it where the lines hardly
    see it, as a satellite does north and south. Where they mix it with the vertical, only if that `is_assumed`.
    """
    up, across = (np.nan_to_num(look[:, part]).reshape(len(look), *[1] * (value.ndim - 2), -1) for part in (0, 1))
    is_known = np.isfinite(value + sigma)
    weight, value = np.where(is_known, 1 / (sigma**2 + 1e-14), 0), np.nan_to_num(value)

    def sums(weight: np.ndarray) -> list[np.ndarray]:
        return [
            (weight * a * b).sum(axis=0)
            for a, b in ((up, up), (up, across), (across, across), (up, value), (across, value))
        ]

    (plain_uu, plain_ua, plain_aa, *_), (uu, ua, aa, uv, av) = sums(is_known), sums(weight)
    tells_both = plain_uu * plain_aa - plain_ua**2 > np.maximum(plain_uu, plain_aa) / LARGEST_DILUTION**2
    with np.errstate(invalid="ignore", divide="ignore"):
        determinant = np.where(tells_both, uu * aa - ua**2, np.nan)
        tells_up = (plain_uu > LARGEST_DILUTION**-2) & (is_assumed | (np.abs(plain_ua) < _MOST_LEAK * plain_uu))
        alone = np.where(tells_up, [uv / uu, uu**-0.5], np.nan)
        vertical = np.where(tells_both, [(aa * uv - ua * av) / determinant, np.sqrt(aa / determinant)], alone)
        return {
            "vertical": vertical,
            "across": np.array([(uu * av - ua * uv) / determinant, np.sqrt(uu / determinant)]),
        }


def directions(lines: Sequence[Record], is_assumed: bool) -> list[Record]:
    """Vertical and across over the time that the lines share. Their dates differ, so they are averaged in bins."""
    start, end = max(each.quantity.times[0] for each in lines), min(each.quantity.times[-1] for each in lines)
    if end <= start:
        return directions([max(lines, key=lambda each: each.quantity.times[-1])], True)
    step = max(timedelta(seconds=float(np.median(np.diff(each.quantity.seconds)))) for each in lines)
    width = max(step, min(_LONGEST_BIN, (end - start) / _BINS))
    times = tuple(end - width * number for number in range(max(round((end - start) / width), 1), -1, -1))
    times = lines[0].quantity.times if len(lines) == 1 else (start, *times[1:])
    value, sigma = np.stack([_binned(each, times, width if len(lines) > 1 else timedelta(0)) for each in lines], axis=1)
    first = np.take_along_axis(value, np.isfinite(value).argmax(axis=1)[:, None], axis=1)
    found = solved(np.array([each.look for each in lines]), value - first, sigma, is_assumed)
    labels, unknown = tuple(f"{time:%Y-%m-%d}" for time in times), np.full_like(lines[0].look, np.nan)
    return [
        Record(Quantity(kind, "", labels, times, is_assumed), lines[0].places, values[0], values[1], unknown)
        for kind, values in found.items()
    ]


def _binned(record: Record, times: Sequence[datetime], width: timedelta) -> np.ndarray:
    """The mean and its error [2, time, stretch]."""
    apart = np.subtract.outer(
        [each.timestamp() for each in times], [each.timestamp() for each in record.quantity.times]
    )
    inside, is_known = (
        1.0 * (np.abs(apart) <= width.total_seconds() / 2),
        np.isfinite(record.displacement + record.sigma),
    )
    count = inside @ is_known
    total, variance = (inside @ np.where(is_known, each, 0) for each in (record.displacement, record.sigma**2))
    return np.array([total, np.sqrt(variance)]) / np.where(count, count, np.nan)


@dataclass(frozen=True, eq=False)
class RecordSampler:
    """A `Sampler` of one quantity's records. A stretch has one value from toe to toe, and the fields have none."""

    outlines: Sequence[Outline]
    values: np.ndarray  # [2, epoch, stretch] of all the dikes, one after the other

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(np.vstack([each.dike.place(each.chainage, 0.0) for each in self.outlines]))

    @property
    def last(self) -> "RecordSampler":
        return replace(self, values=self.values[:, -1:])

    def __call__(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        points, first = np.column_stack([np.ravel(x), np.ravel(y)]), 0
        near = np.flatnonzero(
            self._tree.query(points, distance_upper_bound=_WIDEST / self.outlines[0].dike.unit)[0] < np.inf
        )
        places = locate([each.dike for each in self.outlines], *points[near].T)
        found = np.full((*self.values.shape[:2], len(points)), np.nan, np.float32)
        for number, outline in enumerate(self.outlines):
            own = np.flatnonzero(places.dike == number)
            own = own[outline.beyond_toe(places.chainage[own], places.offset[own]) <= 1e-6]
            found[..., near[own]] = self.values[..., first + stretch_of(outline.dike, places.chainage[own])]
            first += len(middles(outline.dike))
        return found.reshape(*found.shape[:2], *np.shape(x))
