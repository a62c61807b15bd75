"""Cutting dikes into reaches: stretches of about 4 km, each with a halo of the dike around it.

The cuts lie where a dike crosses a fixed lattice on the map, and not at set chainages. The lattice's lines have a
fixed rank, and a crossing is a cut unless one of a better rank is near. So an edit to a line, which shifts all chainage
after it, leaves the reaches away from it exactly as they were.
"""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from .chainage import Dike, Places
from .shape import runs_of

LEAST_HALO = 600.0  # metres
_LATTICE = 200.0
_SHORTEST = 2600.0  # between two cuts, so the longest reach is about twice this
_SQUARE = 2000.0
_ONE_REACH = 6000.0  # so many metres of dike in all are not cut
_LONGEST_SEGMENT = 50.0


@dataclass(frozen=True, eq=False)
class Part:
    """A length of one dike that lies in a reach or its halo. On a ring, its chainage may run on into the next round."""

    number: int  # of the whole dike
    dike: Dike
    is_own: np.ndarray  # [segment] in the reach itself

    def owns(self, chainage: np.ndarray) -> np.ndarray:
        segment = np.searchsorted(self.dike.chainages, chainage + 1e-6, "right") - 1
        return self.is_own[np.clip(segment, 0, len(self.is_own) - 1)]

    def among(self, whole: Dike, chainage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the chainages on the `whole` dike lie along it, in its own order, and their chainage on it."""
        own = np.where(whole.is_ring & (chainage < self.dike.start - 1e-6), chainage + whole.length, chainage)
        inside = np.flatnonzero((own >= self.dike.start - 1e-6) & (own <= self.dike.end + 1e-6))
        inside = inside[np.argsort(own[inside], kind="stable")]
        return inside, own[inside]

    @property
    def stretches(self) -> np.ndarray:
        """The first and last chainage [stretch, 2] of what is its own."""
        return self.dike.chainages[runs_of(self.is_own)]

    def touches(self, start: float, end: float) -> bool:
        return bool(((self.stretches[:, 0] <= end) & (self.stretches[:, 1] >= start)).any() or self.is_own.all())


@dataclass(frozen=True, eq=False)
class Reach:
    """Ground belongs to the reach that owns the nearest place on a dike, so hairpins and junctions need no care."""

    parts: tuple[Part, ...]

    @property
    def dikes(self) -> list[Dike]:
        return [part.dike for part in self.parts]

    def owns(self, places: Places) -> np.ndarray:
        """Whether `places`, which are against its `dikes`, are its own."""
        return np.any([(places.dike == n) & part.owns(places.chainage) for n, part in enumerate(self.parts)], axis=0)

    def holds(self, places: Places, dikes: Sequence[Dike]) -> tuple[np.ndarray, np.ndarray]:
        """Whether `places`, which are against the whole `dikes`, lie along it or its halo, and whether along itself."""
        is_held, is_own = np.zeros((2, len(places.dike)), bool)
        for part in self.parts:
            on_dike = np.flatnonzero(places.dike == part.number)
            inside, chainage = part.among(dikes[part.number], places.chainage[on_dike])
            is_held[on_dike[inside]], is_own[on_dike[inside]] = True, part.owns(chainage)
        return is_held, is_own

    def label(self, dikes: Sequence[Dike]) -> str:
        """Where it is, in words."""
        spans = [(dikes[part.number], *stretch) for part in self.parts for stretch in part.stretches]
        dike, start, end = spans[0]
        return f"{dike.name} from {dike.label(start)} to {dike.label(end)}{' and beside it' if spans[1:] else ''}"

    def bare(self) -> "Reach":
        """Only its place on the map, which is all that measurements depend on."""
        return Reach(tuple(Part(0, Dike("", p.dike.vertices, unit=p.dike.unit), p.is_own) for p in self.parts))


def cut_reaches(dikes: Sequence[Dike], halo: float = LEAST_HALO) -> list[Reach]:
    """In the order of the dikes and their chainage. The `halo` is in metres, and does not change the cuts."""
    if sum(dike.length for dike in dikes) <= _ONE_REACH:
        whole = (Part(number, dike, np.ones(len(dike.vertices) - 1, bool)) for number, dike in enumerate(dikes))
        return [Reach(tuple(whole))] if dikes else []
    fine = list(map(_in_short_segments, dikes))
    middles = np.vstack([dike.vertices[:-1] + dike.vertices[1:] for dike in fine]) / 2 * dikes[0].unit
    numbers: dict[tuple[int, ...], int] = {}
    owner = np.array([numbers.setdefault(name, len(numbers)) for n, dike in enumerate(fine) for name in _cut(n, dike)])
    tree, splits, reaches = KDTree(middles), np.cumsum([len(dike.vertices) - 1 for dike in fine])[:-1], []
    for own in (owner == number for number in range(len(numbers))):
        near = np.zeros(len(own), bool)
        near[np.concatenate(tree.query_ball_point(middles[own], halo + _LONGEST_SEGMENT))] = True
        of_dikes = enumerate(zip(fine, np.split(own, splits), np.split(near, splits), strict=True))
        reaches.append(Reach(tuple(part for number, each in of_dikes for part in _parts(number, *each))))
    return reaches


def _in_short_segments(dike: Dike) -> Dike:
    start, step = dike.vertices[:-1], np.diff(dike.vertices, axis=0)
    counts = np.ceil(np.hypot(*step.T) * dike.unit / _LONGEST_SEGMENT).astype(int)
    share = np.concatenate([np.arange(count) / count for count in counts])[:, None]
    vertices = start.repeat(counts, axis=0) + share * step.repeat(counts, axis=0)
    measures = dike.measures
    if measures is not None:
        measures = np.append(
            measures[:-1].repeat(counts) + share[:, 0] * np.diff(measures).repeat(counts), measures[-1]
        )
    return replace(dike, vertices=np.vstack([vertices, dike.vertices[-1]]), measures=measures)


def _cut(number: int, dike: Dike) -> list[tuple[int, ...]]:
    """A name for the reach of each segment. Short dikes share one with those in the same square of the map."""
    metres, chainage = dike.vertices * dike.unit, dike.chainages
    if dike.length < _SQUARE:
        return [(-1, *(metres[0] // _SQUARE).astype(int).tolist())] * (len(metres) - 1)
    lines, cuts = (metres // _LATTICE).astype(int), [0, len(metres) - 1]
    crossings = [(_rank(axis, lines[n : n + 2, axis].max()), n + 1) for n, axis in np.argwhere(np.diff(lines, axis=0))]
    for _, vertex in sorted(crossings):
        if np.abs(chainage[cuts] - chainage[vertex]).min() >= _SHORTEST:
            cuts.append(vertex)
    return [(number, first) for first, last in itertools.pairwise(sorted(cuts)) for _ in range(first, last)]


def _rank(axis: int, line: int) -> bytes:
    """Of a line of the lattice. In any regular order, each cut would hang on the one before it, all along the dike."""
    return hashlib.sha256(f"{axis} {line}".encode()).digest()


def _parts(number: int, dike: Dike, is_own: np.ndarray, is_near: np.ndarray) -> Iterator[Part]:
    """Of one dike, from two masks over its segments."""
    spans, count = runs_of(is_near).tolist(), len(is_near)
    if dike.is_ring and len(spans) > 1 and is_near[0] and is_near[-1]:
        spans = [*spans[1:-1], [spans[-1][0], count + spans[0][1]]]
    for first, last in spans:
        segment = np.arange(first, last) % count
        vertices = np.vstack([dike.vertices[segment], dike.vertices[segment[-1] + 1]])
        measures = None if dike.measures is None else np.append(0, np.cumsum(np.diff(dike.measures)[segment]))
        part = replace(dike, vertices=vertices, start=float(dike.chainages[first]), measures=measures)
        yield Part(number, part, is_own[segment])
