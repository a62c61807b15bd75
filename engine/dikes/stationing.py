"""The owner's chainage along a dike (linear referencing), from what its pieces say of their ends.

A piece may be drawn either way, and its numbers may be in any unit of length. The reading that is taken is the one
under which most pieces are as long as they say, and begin where the one before ends. Elsewhere the chainage jumps.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.units import FOOT
from .parts import JOIN_WITHIN, Piece, along, at, turned

UNITS = {"metres": 1.0, "kilometres": 1000.0, "hectometres": 100.0, "feet": FOOT, "miles": 5280 * FOOT}
# A line is simplified and its numbers are rounded. So many metres, and this share of a piece, are no jump.
_ROUNDING, _DRIFT = 2.0, 0.01
_MOST_STRETCH = 0.2  # a piece that is this much longer or shorter than it says has been clipped or redrawn
_FEWEST_JOINTS, _MOST_JUMPS = 4, 0.75  # with more jumps than this share, the numbers are no chainage


@dataclass(frozen=True, eq=False)
class Stationed:
    pieces: Sequence[Piece]  # in the direction of the chainage
    chainage: np.ndarray  # [piece, 2] metres at both ends. Unless it jumps, a piece goes on from the one before
    unit: str = ""  # in which the owner states it; empty if it is from the geometry


def distances(pieces: Sequence[Piece], unit: float) -> np.ndarray:
    """Metres [piece, 2] to both ends of each, with the gaps between them."""
    gaps = [
        0,
        *(np.linalg.norm(after.vertices[0] - before.vertices[-1]) for before, after in itertools.pairwise(pieces)),
    ]
    return unit * np.cumsum(np.array([gaps, [piece.length for piece in pieces]]).T).reshape(-1, 2)


def stationed(pieces: Sequence[Piece], stated: np.ndarray, unit: float, named: str = "") -> Stationed | None:
    """`stated` [piece, 2] is what each says of its two ends as drawn, or NaN. None if it is no chainage.

    The unit that its field has `named` yields only to two signs: one piece may have been clipped to any length.
    """
    if np.isnan(stated).all():
        return None
    rising = sum(
        np.nan_to_num(np.sign(last - first)) * piece.length * (-1 if piece.is_turned else 1)
        for piece, (first, last) in zip(pieces, stated, strict=True)
    )
    ways = [(pieces, stated), (turned(pieces), stated[::-1])][:: 1 if rising >= 0 else -1]

    def support(reading: tuple[str, Sequence[Piece], np.ndarray]) -> float:
        return _Spans.of(reading[1], reading[2] * UNITS[reading[0]], unit).agreement + 1.5 * (reading[0] == named)

    name, pieces, stated = max(((name, *way) for name in UNITS for way in ways), key=support)
    if np.linalg.norm(pieces[0].vertices[0] - pieces[-1].vertices[-1]) < JOIN_WITHIN / unit:  # a ring
        lowest = int(np.nanargmin(np.fmin(*stated.T)))
        pieces, stated = [*pieces[lowest:], *pieces[:lowest]], np.roll(stated, -lowest, axis=0)
    spans = _Spans.of(pieces, stated * UNITS[name], unit)
    jumps = spans.jumps
    if len(jumps) and (
        np.ptp(spans.chainage[:, 0]) == 0 or (len(jumps) >= _FEWEST_JOINTS and jumps.mean() > _MOST_JUMPS)
    ):
        return None
    return Stationed(pieces, spans.at(distances(pieces, unit)), name)


def cut_at_posts(
    pieces: Sequence[Piece], distance: np.ndarray, value: np.ndarray, unit: float
) -> tuple[list[Piece], np.ndarray]:
    """The pieces cut at posts, which stand an ascending `distance` along them; and what they state by those posts."""
    cut, stated, value = [], [], np.concatenate([[np.nan], value, [np.nan]])
    for piece, (start, end) in zip(pieces, distances(pieces, unit), strict=True):
        own, inside = along(piece.vertices), distance[(distance > start + 0.01) & (distance < end - 0.01)]
        for low, high in itertools.pairwise([0, *(np.unique(inside) - start) / unit, own[-1]]):
            vertices = at(piece.vertices, np.concatenate([[low], own[(own > low) & (own < high)], [high]]))
            cut.append(Piece(vertices, piece.number, piece.is_turned))
            before = np.searchsorted(distance, start + unit * (low + high) / 2)
            ends = value[before : before + 2]
            stated.append(ends[:: -1 if piece.is_turned else 1] if np.isfinite(ends).all() else [np.nan] * 2)
    return cut, np.array(stated)


@dataclass(frozen=True, eq=False)
class _Spans:
    """Runs of pieces that state the same, as the parts of one feature do. Arrays are [span, 2], in metres."""

    distance: np.ndarray
    chainage: np.ndarray
    fitting: int  # how many are as long as they say

    @classmethod
    def of(cls, pieces: Sequence[Piece], stated: np.ndarray, unit: float) -> "_Spans":
        """Read as rising along the pieces. A span that is not as long as it says counts only if none is."""
        low, high = np.fmin(*stated.T), np.where(np.isnan(stated).any(axis=1), np.nan, np.fmax(*stated.T))
        same = np.nan_to_num(np.column_stack([low, high]), nan=-1e18)
        first = np.flatnonzero(np.diff(same, axis=0, prepend=np.nan).any(axis=1))
        ends, low, high = distances(pieces, unit), low[first], high[first]
        distance = np.column_stack([ends[first, 0], ends[np.append(first[1:], len(ends)) - 1, 1]])
        length = np.diff(distance)[:, 0]
        fits = (np.abs(high - low - length) <= _ROUNDING / 2 + _MOST_STRETCH * length) & (high > low)
        counts = np.isfinite(low) & (fits | np.isnan(high) | ~fits.any())
        chainage = np.column_stack([low, np.where(fits, high, low + length)])
        return cls(distance[counts], chainage[counts], int(fits.sum()))

    @property
    def jumps(self) -> np.ndarray:
        """At each joint."""
        miss = (self.chainage - self.distance)[1:, 0] - (self.chainage - self.distance)[:-1, 1]
        runs_on = self.chainage[1:, 0] > self.chainage[:-1, 0]
        return ~runs_on | (np.abs(miss) > _ROUNDING + _DRIFT * np.diff(self.distance[:, 0]))

    @property
    def agreement(self) -> int:
        return self.fitting + int((~self.jumps).sum())

    def at(self, distance: np.ndarray) -> np.ndarray:
        """The chainage [piece, 2] of pieces. Beyond what is stated it runs on with the geometry."""
        chainage = np.empty_like(distance)
        for spans in np.split(np.arange(len(self.distance)), np.flatnonzero(self.jumps) + 1):
            knots = np.append(self.distance[spans, 0], self.distance[spans[-1], 1])
            excess = np.append(self.chainage[spans, 0], self.chainage[spans[-1], 1]) - knots
            own = (distance.mean(axis=1) > knots[0]) | (spans[0] == 0)
            chainage[own] = distance[own] + np.interp(distance[own], knots, excess)
        return chainage
