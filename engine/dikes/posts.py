"""Marker posts, by which a water board names places: 95+040 is 40 m past post 95, toward the higher numbers."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class MarkerPost(NamedTuple):
    name: str
    chainage: float


def counting(names: Sequence[str]) -> np.ndarray:
    """For posts in the order of the chainage: 1 where their series counts up with it, and −1 where it counts down.

    A series is a run of posts with the same letters before their numbers. One of a single post counts as most do.
    """
    votes = []
    for _, series in itertools.groupby(names, lambda name: re.split(r"\d", name)[0]):
        numbers = [[int(digits) for digits in re.findall(r"\d{1,18}", name)] for name in series]
        votes.append((sum((b > a) - (b < a) for a, b in itertools.pairwise(numbers)), len(numbers)))
    usual = sum(vote for vote, _ in votes) or 1
    return np.array([np.sign(vote or usual) for vote, count in votes for _ in range(count)], int)


def split_label(label: str) -> tuple[str, int] | None:
    """The post and the metres past it. Some boards pad a post's name with a dot, as in RW002.+019."""
    found = re.fullmatch(r"(.{1,200}?)\s*([+-]\d{1,7})", label.strip())
    return (found[1], int(found[2])) if found else None


def posts_of_labels(labels: Sequence[tuple[float, str]]) -> tuple[MarkerPost, ...]:
    """From the names of places, each with its chainage. A name without metres is the post itself."""
    parts = [(at, *((split_label(label) if "+" in label else None) or (label, 0))) for at, label in sorted(labels)]
    names = [name.rstrip(". ") for _, name, _ in parts]
    nearest: dict[str, tuple[int, float]] = {}
    for (at, _, past), name, order in zip(parts, names, counting(names), strict=True):
        nearest[name] = min(nearest.get(name, (10**9, 0)), (abs(past), float(at - order * past)))
    return tuple(sorted((MarkerPost(name, at) for name, (_, at) in nearest.items()), key=lambda post: post.chainage))
