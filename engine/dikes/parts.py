"""Making whole lines of the pieces in which a dike was digitised."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

JOIN_WITHIN = 0.5
# Lines in each other's extension, but further apart than this (m), are different dikes and not one with a sluice in it.
_WIDEST_GAP = 100.0
_NEAREST = 8  # ends or segments that are looked at
_PROBES = np.linspace(0.1, 0.9, 9)  # shares of a piece's length at which it must lie on another
_LONGEST_SEGMENT = 2.0


@dataclass(frozen=True, eq=False)
class Piece:
    vertices: np.ndarray  # [vertex, 2]
    number: int  # among the parts that were given
    is_turned: bool = False  # against the way it was drawn

    @cached_property
    def length(self) -> float:
        return length(self.vertices)


def join(parts: Sequence[np.ndarray], unit: float) -> list[np.ndarray]:
    """Lines [vertex, 2] made by joining parts whose ends meet. Each keeps the direction of most of its length."""
    return [line_of(chain, unit)[0] for chain in _joined(parts, unit)]


def courses(parts: Sequence[np.ndarray], unit: float) -> list[list[Piece]]:
    """The parts in order and direction, grouped where their ends meet or one continues another beyond a gap."""

    def continues(before: np.ndarray, after: np.ndarray) -> bool:
        gap = after[0] - before[-1]
        steps = before[-1] - before[-2], after[1] - after[0]
        is_open = all((line[0] != line[-1]).any() for line in (before, after))
        return is_open and all(step @ gap > 0.5 * np.linalg.norm(step) * np.linalg.norm(gap) for step in steps)

    chains = _joined(parts, unit)
    lines = [Piece(line_of(chain, unit)[0], number) for number, chain in enumerate(chains)]
    return [
        [piece for line in course for piece in (turned(chains[line.number]) if line.is_turned else chains[line.number])]
        for course in _chains(lines, _WIDEST_GAP / unit, continues)
    ]


def line_of(chain: Sequence[Piece], unit: float) -> tuple[np.ndarray, np.ndarray]:
    """One line [vertex, 2], closed if its ends meet; and the vertex at which each piece begins, and the last ends."""
    line = np.vstack([chain[0].vertices, *(piece.vertices[1:] for piece in chain[1:])])
    is_new = _is_new(line)
    line, joints = line[is_new], np.cumsum([0, *(len(piece.vertices) - 1 for piece in chain)])
    if len(line) > 3 and np.linalg.norm(line[-1] - line[0]) < min(JOIN_WITHIN / unit, length(line) / 10):
        line[-1] = line[0]
    return line, (np.cumsum(is_new) - 1)[joints]


def repeated(parts: Sequence[np.ndarray], unit: float) -> np.ndarray:
    """Which parts lie on others that are longer, or as long and earlier. Joined, they would double a dike back."""
    lengths = np.array([length(part) for part in parts])
    if len(parts) < 2 or not lengths.any():
        return np.zeros(len(parts), bool)
    rank = np.argsort(np.argsort(-lengths, kind="stable"))
    fine = [
        at(part, np.union1d(along(part), np.arange(0, own, _LONGEST_SEGMENT / unit)))
        for part, own in zip(parts, lengths, strict=True)
    ]
    start, end = np.vstack([line[:-1] for line in fine]), np.vstack([line[1:] for line in fine])
    owner = np.repeat(rank, [len(line) - 1 for line in fine])
    probes = np.array([at(part, own * _PROBES) for part, own in zip(parts, lengths, strict=True)])
    near = KDTree((start + end) / 2).query(probes, list(range(1, min(3 * _NEAREST, len(start)) + 1)))[1]
    step, relative = (end - start)[near], probes[:, :, None] - start[near]
    share = np.clip((relative * step).sum(axis=-1) / np.maximum((step**2).sum(axis=-1), 1e-18), 0, 1)
    away = np.linalg.norm(relative - share[..., None] * step, axis=-1)
    is_on = (away < np.minimum(JOIN_WITHIN / unit, lengths / 20)[:, None, None]) & (owner[near] < rank[:, None, None])
    return is_on.any(axis=2).all(axis=1)


def along(line: np.ndarray) -> np.ndarray:
    """Map units from a line's start to each vertex."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))


def at(line: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The points [point, 2] so many map units along a line."""
    own = along(line)
    return np.column_stack([np.interp(distance, own, axis) for axis in line.T])


def length(line: np.ndarray) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())


def turned(chain: Sequence[Piece]) -> list[Piece]:
    return [Piece(piece.vertices[::-1], piece.number, not piece.is_turned) for piece in reversed(chain)]


def is_mostly_turned(chain: Sequence[Piece]) -> bool:
    return sum(piece.length * (1 if piece.is_turned else -1) for piece in chain) > 0


def _joined(parts: Sequence[np.ndarray], unit: float) -> list[list[Piece]]:
    clean = (Piece(part[_is_new(part)], number) for number, part in enumerate(parts))
    return _chains([piece for piece in clean if len(piece.vertices) > 1], JOIN_WITHIN / unit, lambda *_: True)


def _chains(
    pieces: Sequence[Piece], within: float, fits: Callable[[np.ndarray, np.ndarray], bool]
) -> list[list[Piece]]:
    """Ends are numbered 2 · piece for a start, and one more for an end."""
    if not pieces:
        return []
    ends = np.vstack([piece.vertices[[0, -1]] for piece in pieces])
    nearest = KDTree(ends).query(ends, _NEAREST, distance_upper_bound=within)[1].tolist()
    left, chains = dict(enumerate(pieces)), []
    for first in range(len(pieces)):
        chain = [left.pop(first)] if first in left else []
        for tip in (2 * first + 1, 2 * first) if chain else ():  # grow the one end, turn round, and grow the other
            while (end := next((each for each in nearest[tip] if each // 2 in left), None)) is not None:
                following = turned([left[end // 2]])[0] if end % 2 else left[end // 2]
                if not fits(chain[-1].vertices, following.vertices):
                    break
                chain.append(following)
                del left[end // 2]
                tip = end ^ 1
            chain = turned(chain)
        if chain:
            chains.append(turned(chain) if is_mostly_turned(chain) else chain)
    return chains


def _is_new(line: np.ndarray) -> np.ndarray:
    return np.append(True, np.diff(line, axis=0).any(axis=1))
