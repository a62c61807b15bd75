"""Terrain and motion along a path: across a dike, along it, or anywhere."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .chainage import Dike
from .fields import Kind, Quantity
from .shape import Heights, Outline

# Displacement and its standard error [2, epoch, ...] in metres, at map points.
Sampler = Callable[[np.ndarray, np.ndarray], np.ndarray]

SECTIONS_AT_ONCE = 200


@dataclass(frozen=True, eq=False)
class Profile:
    distance: np.ndarray  # the offset in a cross-section, else the chainage
    points: np.ndarray  # [sample, 2] on the map
    terrain: np.ndarray
    motion: Mapping[Quantity, np.ndarray]  # displacement and its standard error [2, epoch, sample]

    def latest(self, kind: Kind) -> np.ndarray | None:
        """Vertical or across [2, sample] at the last survey, if it was measured and not assumed."""
        return next((v[:, -1] for q, v in self.motion.items() if q.kind == kind and not q.assumed), None)


@dataclass(frozen=True, eq=False)
class ProfileSampler:
    """Results that can be cut anywhere, whether they are in memory or in a folder."""

    outlines: Mapping[str, Outline]  # by the dike's name
    samplers: Mapping[Quantity, Sampler]
    heights: Heights
    half_width: float
    step: float  # metres between samples
    of_series: frozenset[Quantity] = frozenset()  # those that come from ready-made series, a value for each stretch

    @property
    def latest(self) -> Mapping[Quantity, Sampler]:
        """Those of the surveys, or without any those of the series: their periods differ, so they share no map."""
        return {each: own for each, own in self.samplers.items() if each not in self.of_series} or self.samplers

    @property
    def shown(self) -> Sequence[Quantity]:
        """What tells most: vertical and across where they were measured, else the lines of sight."""
        directions = [each for each in self.latest if not each.line and not each.assumed]
        return directions or [each for each in self.latest if each.line]

    def at_end(self, quantity: Quantity, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Displacement and its error [2, ...] at the last epoch. Of a series, the hundreds before are not sampled."""
        sampler: Any = self.samplers[quantity]
        return (sampler.last if quantity in self.of_series else sampler)(x, y)[:, -1]

    def only(self, quantities: Sequence[Quantity]) -> "ProfileSampler":
        return replace(self, samplers={quantity: self.samplers[quantity] for quantity in quantities})

    def section(self, dike: Dike, chainage: float) -> Profile:
        return next(self.sections([(dike, chainage)]))

    def sections(self, cuts: Sequence[tuple[Dike, float]]) -> Iterator[Profile]:
        """They are sampled many at a time, which is far quicker."""
        right = steps(self.half_width, self.step)
        offsets = np.concatenate([-right[:0:-1], right])
        for first in range(0, len(cuts), SECTIONS_AT_ONCE):
            points = section_points(cuts[first : first + SECTIONS_AT_ONCE], offsets)
            many = self.cut(offsets, points.transpose(1, 0, 2))  # which gives [..., section, sample]
            for n, own in enumerate(points):
                yield Profile(offsets, own, many.terrain[n], {q: values[:, :, n] for q, values in many.motion.items()})

    def along(self, dike: Dike, part: str, chainage: np.ndarray) -> Profile:
        """A long profile over the middle of one of the `PARTS`."""
        return self.cut(chainage, dike.place(chainage, self.outlines[dike.name].middle(part, chainage)))

    def transect(self, line: Dike) -> Profile:
        distance = line.stations(self.step)
        return self.cut(distance, line.place(distance, 0.0))

    def cut(self, distance: np.ndarray, points: np.ndarray) -> Profile:
        motion = {quantity: sample(*points.T) for quantity, sample in self.samplers.items()}
        return Profile(distance, points, self.heights(*points.T), motion)


def steps(length: float, step: float) -> np.ndarray:
    """0, step, 2 · step and so on, ending exactly on `length`."""
    return np.append(np.arange(0, length - 1e-6, step), length)


def section_points(cuts: Sequence[tuple[Dike, float]], offsets: np.ndarray) -> np.ndarray:
    """Map points [section, offset, 2] of the sections at these chainages of these dikes."""
    points = [np.empty((0, len(offsets), 2))]
    for dike, own in itertools.groupby(cuts, lambda cut: cut[0]):
        points.append(dike.place(np.array([[at] for _, at in own]), offsets))
    return np.concatenate(points)


def section_chainages(dike: Dike, spacing: float) -> np.ndarray:
    """The multiples of `spacing`. A dike that holds none still gets one section."""
    last = np.floor((dike.end + (-1e-6 if dike.is_ring else 1e-6)) / spacing)
    chainages = spacing * np.arange(np.ceil(dike.start / spacing - 1e-6), last + 1) + 0.0
    return chainages if len(chainages) else np.array([dike.start + dike.length / 2])
