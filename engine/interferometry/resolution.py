"""Resolution that follows the ground: fine where the motion is sharp, and coarse everywhere else.

A needless small window gives a large error, and sharp motion is rare. So all cells are first averaged in the usual
window. Around the places where that result bends more than its noise would, or a small window contradicts it,
each cell then gets the largest window
that agrees with all the smaller ones within their errors: the rule of intersecting confidence intervals.

Motion that no window can tell from its noise stays smoothed. `budget.sharpened` says what that costs.
"""

import functools

import numpy as np
from scipy import ndimage, special

from ..core.angles import wrapped
from ..core.grid import Cells
from . import smoothing
from .covariance import Windows, gaussian_windows

# Enough to bring grass at a coherence of 0.3 to about 0.2 rad.
LOOKS = 120
# The looks of each window, and its length over its width, from the first choice to the last. A dike is much the same
# along its length and changes within metres across it, so a window gets narrow before it gets short.
SHAPES = (LOOKS, 3.0), (200, 24.0), (50, 7.0), (28, 3.0), (13, 1.5), (6, 1.0)
USUAL, LONG = 0, 1  # the second suits a road between grass
NARROW = 2  # from this one on, each lies within all those before it
SMALL = 3  # the one that still shows a fringe, and the ends of a short slide
PIT = 4  # the one that a small pit fills
# Averaging once more changes noise by about 0.4 of its standard error. Motion is sharp where it changes by this many.
_SHARP = 1.6
_DOUBT = 0.1  # the chance that a smaller window disagrees by noise alone, in any pair


@functools.cache
def nested_windows(looks_per_cell: float) -> Windows:
    """Window number `HEADINGS` × shape + a `direction_number`."""
    shapes = [gaussian_windows(round(max(looks / looks_per_cell, 1), 1), ratio) for looks, ratio in SHAPES]
    most = max(each.weights.shape[1] for each in shapes)
    offsets = [np.pad(each.offsets, ((0, 0), (0, most - each.weights.shape[1]), (0, 0))) for each in shapes]
    weights = [np.pad(each.weights, ((0, 0), (0, most - each.weights.shape[1]))) for each in shapes]
    return Windows(np.vstack(offsets), np.vstack(weights))


def telling_pairs(runs: int) -> list[tuple[int, int]]:
    """Each step, in which a jump shows best, and the whole record, in which creep does."""
    return sorted({(0, runs - 1), *((run, run + 1) for run in range(runs - 1))})


def is_sharp(
    cells: Cells, phase: np.ndarray, variance: np.ndarray, direction: np.ndarray, windows: Windows
) -> np.ndarray:
    """The cells in which averaging once more changes the `phase` [pair, cell] of any pair more than noise would.

    The phase is wrapped, and NaN where it does not count. A straight fringe is not changed, and an edge is.
    """
    layers = np.vstack([np.cos(phase), np.sin(phase), np.where(np.isnan(phase), np.nan, variance)])
    cosine, sine, around = np.split(smoothing.windowed(cells, layers, np.ones(len(cells)), direction, windows), 3)
    change = wrapped(np.arctan2(sine, cosine) - phase)
    return (np.abs(change) > _SHARP * np.sqrt(np.maximum(variance, around) + 1e-9)).any(axis=0)


def largest_agreeing(phase: np.ndarray, variance: np.ndarray, trusted: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The number of one of the `SHAPES` for each cell, whose row and column are `places` [cell, 2].

    `phase` and its `variance` [shape, pair, cell] are of some pairs of runs, and `trusted` says where they count.
    Across a fringe a wide window has no coherence left, so a window also fails if a smaller one keeps more pairs.
    """
    shape, kept = np.full(phase.shape[-1], len(phase) - 1), trusted.sum(axis=1)
    limit = special.ndtri(1 - _DOUBT / (2 * phase.shape[1]))
    for number in reversed(range(len(phase) - 1)):
        smaller = slice(max(number + 1, NARROW), None)
        miss = np.abs(wrapped(phase[smaller] - phase[number]))
        disagrees = (trusted[smaller] & ((miss / limit) ** 2 > variance[smaller])).any(axis=(0, 1))
        shape[~disagrees & (kept[number] >= kept[number + 1 :].max(axis=0))] = number
    # Noise singles out a cell here and there, and would then be shown at its worst. Motion takes several, and their
    # neighbours have some of it too. A window that only just agrees is still biased, so the next one is taken.
    chosen, at, cell = np.zeros(places.max(axis=0) + 1, int), tuple(places.T), np.arange(len(shape))
    chosen[at] = shape
    around = ndimage.percentile_filter(chosen, 70, 3)[at]
    finer = np.where(around >= NARROW, np.minimum(around + 1, len(phase) - 1), np.minimum(shape, NARROW - 1))
    return np.where(kept[finer, cell] >= kept[shape, cell], finer, shape)
