"""Joining islands of coherent ground, such as a road, stones and posts, through the model of the air.

No path leads from one island to the next, but air and track change slowly. So an island's whole cycles are those that
bring it nearest to the joined ground around it. With f the fraction of a cycle that is then left, and σ the standard
deviation of the air between them, the next best number is exp((1 − 2|f|) / 2σ²) times less likely.

That takes an island on the dike to move less than a quarter wavelength from run to run against the ground nearest to
it, and one in the fields against the nearest ground that is still.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree, distance_matrix

from ..interferometry.unwrapping import Unwrapped
from .reference import largest_screen

_CYCLE = 2 * np.pi
_ODDS = 1000.0  # from which a number of cycles is accepted
_OWN_MOTION = 0.1  # cycles by which an island may move against its neighbours, with its noise
_TRACK_CYCLE = 2000.0  # metres over which a track may stray a whole cycle from its ramp; so 400 m is the widest gap
_AROUND = 400.0  # metres within which most ground is taken to be still
_SAMPLE, _NEIGHBOURS, _NODES = 3000, 9, 200


def join_islands(
    unwrapped: Unwrapped,
    reference_points: Sequence[np.ndarray],
    places: np.ndarray,
    on_dike: np.ndarray,
    wavelength: float,
    all_ground: bool,
) -> np.ndarray:
    """A pair's phase [cell] where its whole cycles are known against one another; NaN elsewhere.

    `reference_points` are the cells around each reference, and `places` [cell, 2] metres. Unless `all_ground` is to be
    joined, only components with a reference are, or without any the one with most of the dike. It starts from the
    largest, or else from one with a reference.
    """
    label = unwrapped.components
    around = (label[cells][label[cells] > 0] for cells in reference_points)
    held = sorted({int(np.bincount(own).argmax()) for own in around if len(own)})
    with_most_dike = 1 + np.bincount(label[on_dike], minlength=2)[1:].argmax()
    inside = np.flatnonzero(label > 0 if all_ground else np.isin(label, held or [with_most_dike]))
    if not len(inside):
        return np.full(len(label), np.nan, np.float32)
    one_of_each = inside[np.unique(label[inside], return_index=True)[1]]
    sample = np.append(np.random.default_rng(0).choice(inside, _SAMPLE), one_of_each)
    for first in dict.fromkeys([label[inside].min(), *held[:1]]):
        shift = np.where(np.arange(label.max() + 1) == first, 0, np.nan).astype(np.float32)
        shift = _grown(shift, label[sample], unwrapped.phase[sample], places[sample], on_dike[sample], wavelength)
        if np.isfinite(shift[held]).any():
            break
    return unwrapped.phase + shift[label]


def _grown(
    shift: np.ndarray, label: np.ndarray, phase: np.ndarray, places: np.ndarray, on_dike: np.ndarray, wavelength: float
) -> np.ndarray:
    """The phase [component] to add, with more of it known. The nearest are joined first, and help to join the rest."""
    shift, sizes = shift.copy(), np.maximum(np.bincount(label), 1)
    # A track error leaves a ramp, which goes on across the gaps.
    centred = np.column_stack([each - (np.bincount(label, each) / sizes)[label] for each in (*places.T, phase)])
    flat = phase - places @ np.linalg.lstsq(centred[:, :2], centred[:, 2], rcond=None)[0]
    while (is_waiting := np.isnan(level := flat + shift[label])).any():
        joined, found = np.flatnonzero(~is_waiting), {}
        still = joined[~on_dike[joined] | _is_still(level[joined], places[joined])]
        distance, cycles = np.zeros((2, len(label)))
        for own, guides in (is_waiting & on_dike, joined), (is_waiting & ~on_dike, still if len(still) else joined):
            apart, nearest = KDTree(places[guides]).query(places[own], np.arange(min(_NEIGHBOURS, len(guides))) + 1)
            distance[own] = np.median(apart, axis=1)
            cycles[own] = (np.median(level[guides[nearest]], axis=1) - flat[own]) / _CYCLE
        for each in np.unique(label[is_waiting]):
            own = (label == each) & (distance <= 2 * distance[label == each].min())
            gap, value = np.median(distance[own]), np.median(cycles[own])
            variance = 2 * (2 * largest_screen(gap) / wavelength) ** 2 + _OWN_MOTION**2 + (gap / _TRACK_CYCLE) ** 2
            if 1 - 2 * abs(value - np.rint(value)) > 2 * variance * np.log(_ODDS):
                found[each] = gap, np.rint(value)
        if not found:
            break
        reach = 2 * np.median([gap for gap, _ in found.values()])
        for each, (gap, whole) in found.items():
            shift[each] = _CYCLE * whole if gap <= reach else np.nan
    return shift


def _is_still(phase: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Against the median of the ground `_AROUND`. The places come in random order."""
    is_near = distance_matrix(places[:_NODES], places[:_NODES]) <= _AROUND
    usual = np.nanmedian(np.where(is_near, phase[:_NODES], np.nan), axis=1)
    return np.abs(phase - usual[KDTree(places[:_NODES]).query(places)[1]]) < _OWN_MOTION * _CYCLE
