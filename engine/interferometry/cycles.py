"""The whole cycles of a slide: in from its smooth toe, and no value where they stay in doubt.

A slide has a sharp head and flanks, which hide whole cycles, and a smooth toe, which shows them as a fringe. Plain
unwrapping cuts the fringe, since that is shorter than the rim, and so takes the slide for nearly still.

So each cross-section of a slope is walked from the field up to the crest. A *break* on the way is a cut, or a strip
that lost its coherence in this pair alone, as motion too steep for the radar makes it. Behind a cut, the fringe's
cycles are carried on up to the head, if one is found: a narrow step, in this pair or at any other time. Without a head,
or without a fringe to count, all the slope above the break is in doubt. So is a block with a step on both sides, if it
jumped between two runs or its steps are near half a cycle, since no smooth way leads into it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..core.angles import wrapped
from ..core.grid import Cells, take
from . import smoothing
from .covariance import HEADINGS, Windows, direction_number
from .mosaic import grown, label_cells
from .resolution import NARROW, SHAPES, SMALL

_STEP = 0.5  # cells between the samples of a cross-section
_BLUR = 3  # cells over which the radar and the window spread a step, to each side
_SLOPE_NOISE = 0.7  # the error of a difference across two cells, averaged along the dike, over that of one phase
_LEAST_HEAD = 4.0  # standard deviations by which a head is steeper than the ground on both sides of it
_LEAST_RIM = 3.0  # the same for the rim of a block, which has another to bear it out
_LOST = 0.4  # the share of its usual coherence under which a strip is a break
# A step of f cycles keeps cos(πf) of the coherence. Under this, f is over 0.3. If sizes fall off as 1 / size², the
# step that is read is then under 85% likely, against the one that is a cycle more the other way.
_KEPT_AT_AMBIGUOUS = 0.6
_ONE_STEP = 0.8  # the share of good ground's coherence that is usual, if no other step tells
_LEAST_SIGNAL = 6.0  # looks times squared coherence, under which noise alone makes breaks
_SURELY_SLOPE = 20.0  # metres from the dike line. Farther out, a break without a head is the edge of a field
_LEAST_BREAK = 0.2  # the share of a narrow window that a break must take; noise makes short ones
_LEAST_COUNTED = 0.5  # times its unknown part, from which a slide has a size
_SUDDEN = 0.8  # the share of a step's evidence that one pair must hold, for the ground to have jumped then
_CREEP = 0.2  # the share of a step that the other intervals must add to it, for the ground to be creeping
_NARROW_STEP = 0.4  # the share of a rim's slope that is left beside it; with more, the radar sees a way in
_LARGEST_BLOCK = 4000.0  # m²; a longer strip with two edges is a cover of its own, such as a road after rain
_NOISY, _AROUND = 0.25, 7  # rad, from which a phase has wild values; and the cells across which those are told


def slipping(cells: Cells, phase: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Noisy cells whose unwrapped `phase` is far from that around them. Step by step, they would slip a cycle."""
    if not (is_noisy := (variance > _NOISY**2) & np.isfinite(phase)).any():
        return is_noisy
    return is_noisy & (np.abs(phase - smoothing.boxcar(cells, phase, _AROUND)) > np.pi / 3)


@dataclass(frozen=True, eq=False)
class Slopes:
    """The cells of a dike's slopes, and of the ground at their toes."""

    cells: Cells
    offset: np.ndarray  # [cell] metres to the right of the dike line
    direction: np.ndarray  # [cell, 2] of that line; in rows and columns, the same numbers point to its right
    steps: np.ndarray  # [step, cell] the wrapped phase from each run to the next, in the `SMALL` window if it is sharp
    coherence: np.ndarray  # [step, cell] in that window
    is_point: np.ndarray  # [cell] a post has a phase of its own, and its cuts and steps are not the ground's
    windows: Windows

    def mended(self, phase: np.ndarray, step: int | None) -> tuple[np.ndarray, np.ndarray]:
        """A plainly unwrapped `phase` [cell] with the cycles of its slides, or NaN; and the slides without a size.

        `step` is the number of the pair among the `steps`, if it is one.
        """
        is_break = (np.abs(take(phase, self.cells.neighbours) - phase) > np.pi).any(axis=0)
        is_clear, doubt = self._is_clear.all(axis=0), np.zeros_like(is_break)
        if step is not None:
            is_clear, is_break = self._is_clear[step], is_break | self._lost[step]
        cycles, is_counted = np.zeros(len(phase), np.float32), np.zeros_like(is_break)
        if (is_break := is_break & self._is_bare & self._spread(is_break & self._is_bare)).any():
            cell, *found = self._walk(phase, is_break, is_clear & (np.abs(self.offset) < _SURELY_SLOPE))
            cycles[cell], is_counted[cell], doubt[cell] = found
        if step is not None:
            doubt |= self._blocks(step, is_counted)
        if not (doubt | is_counted).any():
            return phase, doubt
        # The window has blurred the flanks, so what lies just beyond a break's ends is not known either.
        is_unknown = (doubt | self._spread(doubt | (cycles != 0))) & ~is_counted
        slide = self._patches(is_unknown | is_counted)
        has_size = np.bincount(slide, cycles != 0) > _LEAST_COUNTED * np.bincount(slide, is_unknown)
        return np.where(is_unknown, np.nan, phase - 2 * np.pi * cycles), is_unknown & ~has_size[slide]

    def _walk(self, phase: np.ndarray, is_break: np.ndarray, is_telling: np.ndarray) -> tuple[np.ndarray, ...]:
        """The cells near a break; the cycles that cuts took from each; whether those are counted; or are in doubt."""
        away = np.abs(self.offset) / self.cells.grid.spacing
        cell, distance = self._near(is_break, away.max()), np.arange(away.max(), -_BLUR, -_STEP)
        sections = self._across(cell, np.sign(self.offset[cell, None]) * (distance - away[cell, None]))
        own, row = np.rint((away.max() - away[cell]) / _STEP).astype(int), np.arange(len(cell))
        walked, breaks = take(phase, sections), take(is_break, sections, False)
        # Without known ground below it, a break is only the edge of what is measured, such as a waterline.
        breaks &= np.cumsum(np.isfinite(walked) & ~breaks, axis=1) >= _BLUR / _STEP
        first = np.where(breaks.any(axis=1), breaks.argmax(axis=1), len(distance))

        cut = np.cumsum(np.nan_to_num(np.rint(np.diff(walked, prepend=np.nan) / (2 * np.pi))), axis=1)
        past_fringe = np.arange(len(distance)) > np.maximum(first, (cut != 0).argmax(axis=1))[:, None] + _BLUR / _STEP
        heads = np.where(past_fringe, take(np.linalg.norm(self._steepness, axis=0), sections, 0), 0)
        head, has_head = heads.argmax(axis=1), heads.max(axis=1) > _LEAST_HEAD
        is_behind = (own >= first) & (has_head | (breaks & take(is_telling, sections, False)).any(axis=1))
        is_counted = is_behind & has_head & (cut[row, head] != 0)
        return cell, np.where(is_counted & (own <= head), cut[row, own], 0), is_counted, is_behind & ~is_counted

    def _blocks(self, step: int, is_counted: np.ndarray) -> np.ndarray:
        """The coherent ground between two steps that hide its cycles, and are too far apart to be a pit.

        They hide them if both came suddenly, which two runs cannot show, or if the outer one is near half a cycle
        and no other interval shows the block creeping the same way.
        """
        own, kept = self._steepness[step], self._smooth_coherence[step] / self._usual[step]
        is_rim = (np.abs(own) > _LEAST_RIM) & (np.abs(self.offset) < _SURELY_SLOPE)
        is_sudden = is_rim & (np.abs(own) > _LEAST_HEAD) & (own**2 > _SUDDEN * (self._steepness**2).sum(axis=0))
        is_sudden &= (self._slope[1][step] < _NARROW_STEP * np.abs(self._slope[0][step])) & (len(self.steps) > 1)
        is_ambiguous = (kept < _KEPT_AT_AMBIGUOUS) & self._is_clear[step]
        is_ambiguous &= grown(self.cells, np.abs(own) > _LEAST_RIM / 2, _BLUR)
        inside = self._between(np.where(is_ambiguous, 1 - kept, 0), np.abs(own) * is_rim)
        patch, slope = self._patches(inside), np.nan_to_num(self._slope[0]) * np.sign(own) * is_rim
        inside &= (np.bincount(patch, slope.sum(axis=0)) <= (1 + _CREEP) * np.bincount(patch, slope[step]))[patch]
        inside |= self._between(own * is_sudden, -own * is_sudden)
        block = self._patches(inside & self._spread(inside))
        size, coherent = np.bincount(block), np.bincount(block, kept > _KEPT_AT_AMBIGUOUS)
        is_block = (size * self.cells.grid.spacing**2 < _LARGEST_BLOCK) & (coherent > size / 4)
        is_block &= np.bincount(block, is_counted) < size / 4  # else a fringe led into it after all
        return grown(self.cells, (block > 0) & is_block[block])

    def _between(self, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        """The cells whose largest `outer` toward the field has the sign of their largest `inner` the other way."""
        inside, reach = np.zeros(len(self.cells), bool), 2 * _SURELY_SLOPE / self.cells.grid.spacing
        if outer.any():
            cell, distance = self._near(outer != 0, reach), np.arange(0, reach, _STEP)
            outward, row = np.where(self.offset[cell, None] < 0, -distance, distance), np.arange(len(cell))
            below, above = take(outer, self._across(cell, outward), 0), take(inner, self._across(cell, -outward), 0)
            low, high = np.abs(below).argmax(axis=1), np.abs(above).argmax(axis=1)
            inside[cell] = (below[row, low] * above[row, high] > 0) & (distance[low] + distance[high] > 2 * _BLUR)
        return inside

    @cached_property
    def _slope(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the phase [step, cell] across the dike; and the size of the steeper one beside it."""
        east, west, south, north = (take(self.steps, each) for each in self.cells.neighbours)
        down, right = self.direction.T
        slope = self._along_the_dike(wrapped(south - north) * down + wrapped(east - west) * right)
        return slope, np.abs(take(slope, self._across(np.arange(len(down)), np.array([-_BLUR, _BLUR])))).max(axis=-1)

    @cached_property
    def _steepness(self) -> np.ndarray:
        """By how many standard deviations [step, cell] the phase is steeper than on both sides, with its sign."""
        slope, beside = self._slope
        noise = _SLOPE_NOISE * np.sqrt((1 - self._usual**2) / (2 * SHAPES[SMALL][0])) / self._usual
        return np.nan_to_num(np.sign(slope) * np.maximum(np.abs(slope) - beside, 0) / noise) * self._is_bare

    @cached_property
    def _is_bare(self) -> np.ndarray:
        is_bare = np.ones(len(self.cells), bool)
        is_bare[self._near(self.is_point, _BLUR + 1)] = False
        return is_bare

    @cached_property
    def _smooth_coherence(self) -> np.ndarray:
        return self._along_the_dike(self.coherence)

    @cached_property
    def _usual(self) -> np.ndarray:
        """The coherence [step, cell] to expect: that of the step on good ground, and of the place at its worst."""
        of_step = np.maximum(np.percentile(np.nan_to_num(self.coherence[:, ::7]), 85, axis=1, keepdims=True), 0.05)
        of_place, others = np.nan_to_num(self._smooth_coherence) / of_step, np.full(self.coherence.shape, _ONE_STEP)
        if len(of_step) > 1:
            least, next_least = np.partition(of_place, 1, axis=0)[:2]
            others = np.where(of_place == least, next_least, least)
        return np.clip(of_step * others, 0.05, 0.98)

    @cached_property
    def _is_clear(self) -> np.ndarray:
        return self._usual**2 * SHAPES[SMALL][0] > _LEAST_SIGNAL

    @cached_property
    def _lost(self) -> np.ndarray:
        """Beyond what a step that can be seen there would cost."""
        is_lost = (self._smooth_coherence < _LOST * self._usual) & self._is_clear
        cell = np.flatnonzero(is_lost.any(axis=0))
        left, right = np.moveaxis(take(self.steps, self._across(cell, np.array([-_BLUR, _BLUR]))), -1, 0)
        kept = np.fmax(np.abs(np.cos((right - left) / 2)), _LOST)
        is_lost[:, cell] &= self._smooth_coherence[:, cell] < _LOST * kept * self._usual[:, cell]
        return is_lost

    def _near(self, mask: np.ndarray, reach: float) -> np.ndarray:
        """The numbers of the cells within so many cells of a mask."""
        pixels = np.column_stack(self.cells.pixels)
        return np.flatnonzero(KDTree(pixels[mask]).query(pixels, distance_upper_bound=reach)[0] < np.inf)

    def _across(self, cell: np.ndarray, distance: np.ndarray) -> np.ndarray:
        """The cells [cell, sample] at a `distance` in cells to the right of each."""
        places = np.array(self.cells.pixels)[:, cell, None] + self.direction[cell].T[..., None] * distance
        return self.cells.at(*np.rint(places).astype(np.int64))

    def _patches(self, mask: np.ndarray) -> np.ndarray:
        return label_cells(self.cells, np.where(mask, 0, np.nan)).components if mask.any() else mask.astype(int)

    def _spread(self, mask: np.ndarray) -> np.ndarray:
        """Along the dike. What is too short to be more than noise is gone."""
        return smoothing.covered(self.cells, np.flatnonzero(mask), self._narrow, self.windows) > _LEAST_BREAK

    def _along_the_dike(self, values: np.ndarray) -> np.ndarray:
        return smoothing.windowed(self.cells, values, np.ones(len(self.cells)), self._narrow, self.windows)

    @cached_property
    def _narrow(self) -> np.ndarray:
        return direction_number(self.direction) + HEADINGS * NARROW
