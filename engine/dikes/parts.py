"""Making whole lines of the parts in which a dike was digitised."""

from collections.abc import Callable, Sequence

import numpy as np

_JOIN_WITHIN = 0.5
# Lines in each other's extension, but further apart than this (m), are different dikes and not one with a sluice in it.
_WIDEST_GAP = 100.0


def join(parts: Sequence[np.ndarray], unit: float) -> list[np.ndarray]:
    """Lines [vertex, 2] made by joining parts whose ends meet. Each keeps the direction of most of its length."""
    clean = [part for part in map(_without_repeats, parts) if len(part) > 1]
    lines = []
    for chain in _chains(clean, _JOIN_WITHIN / unit, lambda *_: True):
        line = _without_repeats(np.vstack([chain[0], *(part[1:] for part in chain[1:])]))
        if len(line) > 3 and np.linalg.norm(line[-1] - line[0]) < min(_JOIN_WITHIN / unit, length(line) / 10):
            line[-1] = line[0]
        lines.append(line)
    return lines


def bridge(lines: Sequence[np.ndarray], unit: float) -> list[list[np.ndarray]]:
    """The lines in order and direction, grouped where one continues another beyond a gap."""

    def continues(before: np.ndarray, after: np.ndarray) -> bool:
        gap = after[0] - before[-1]
        steps = before[-1] - before[-2], after[1] - after[0]
        is_open = all((line[0] != line[-1]).any() for line in (before, after))
        return is_open and all(step @ gap > 0.5 * np.linalg.norm(step) * np.linalg.norm(gap) for step in steps)

    return _chains(lines, _WIDEST_GAP / unit, continues)


def length(line: np.ndarray) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())


def _chains(
    parts: Sequence[np.ndarray], within: float, fits: Callable[[np.ndarray, np.ndarray], bool]
) -> list[list[np.ndarray]]:
    ends, chains = np.array([part[[0, -1]] for part in parts], float), []
    for first, part in enumerate(parts):
        if np.isinf(ends[first, 0, 0]):
            continue
        chain, agreeing, ends[first] = [part], length(part), np.inf
        for _ in range(2):  # grow the one end, turn round, and grow the other
            while (gaps := np.linalg.norm(ends - chain[-1][-1], axis=-1)).min() < within:
                number, backward = divmod(int(gaps.argmin()), 2)
                following = parts[number][::-1] if backward else parts[number]
                if not fits(chain[-1], following):
                    break
                chain.append(following)
                agreeing, ends[number] = agreeing + length(following) * (-1 if backward else 1), np.inf
            chain, agreeing = _turned(chain), -agreeing
        chains.append(chain if agreeing >= 0 else _turned(chain))
    return chains


def _turned(chain: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [part[::-1] for part in reversed(chain)]


def _without_repeats(line: np.ndarray) -> np.ndarray:
    return line[np.append(True, np.diff(line, axis=0).any(axis=1))]
