"""The phase of the ground in each run, and where it can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, special

from .covariance import HEADINGS, Windows, cell_covariances, entry, gaussian_windows, multilook
from .linking import all_pairs, corrected_coherence, link
from .pairs import typical
from .resolution import LONG, NARROW, PIT, SHAPES, SMALL, USUAL, largest_agreeing, nested_windows, telling_pairs

_BRIGHTNESS_LOOKS = 10
# The chance that a run of pure noise passes as coherent in a cell.
_FALSE_ALARM = 1e-3
# The chance, in each of two tests, that a break in time passes as a link.
_FALSE_LINK = 5e-3
# Beyond this standard error (rad) whole cycles slip too often.
LARGEST_PHASE_ERROR = 0.6
# Ground whose power falls under this share of its highest in any run was flooded, and is no road.
_LEAST_STEADY = 0.15
_VOUCHED_STEADY = 0.3  # a small window at the waterline may lie in the water while the larger ones hold land
# The log of the odds from which a small window contradicts the usual one.
_STANDS_OUT = 12.0
# The coherence that a road gains at most by leaving out the grass beside it, if it was lost with the grass.
_MOST_GAINED = 0.3
# A cell this many times brighter than its surroundings is a point scatterer.
_POINT_CONTRAST = 8.0
# It also rules the cells beside it, up to so many away, as long as they are this much brighter.
_SKIRT, _SKIRT_CONTRAST = 4, 1.5


@dataclass(frozen=True, eq=False)
class GroundPhase:
    phase: np.ndarray  # [run, cell] of first run × conj(run), wrapped; NaN without an echo
    trusted: np.ndarray  # [run, cell]
    variance: np.ndarray  # [pair, cell] for `all_pairs`
    coherence: np.ndarray  # [pair, cell], corrected for the bias of a sample
    temporal_coherence: np.ndarray  # [cell]
    power: np.ndarray  # [run, cell], lightly smoothed
    point: np.ndarray  # [cell] ruled by one bright scatterer
    window: np.ndarray  # [cell] the number of the one that it was averaged in
    cells: np.ndarray  # [cell] as how many cells that average counts


def windows_for(looks_per_cell: float) -> tuple[Windows, Windows]:
    """The `nested_windows` for phase, and the small one for brightness."""
    return nested_windows(looks_per_cell), gaussian_windows(round(max(_BRIGHTNESS_LOOKS / looks_per_cell, 1), 1), 3)


class Speckle:
    """The covariance between the runs in each cell of a tile, ready to be averaged in any window.

    `images` are [run, receiver, row, column], with `factor` pixels along a cell's side. `direction` (a
    `direction_number`), `looks` (independent ones per cell) and `wanted` are [row, column] of cells. All results are
    for the wanted cells, in reading order.
    """

    def __init__(
        self,
        images: np.ndarray,
        factor: int,
        windows: tuple[Windows, Windows],
        direction: np.ndarray,
        looks: np.ndarray,
        wanted: np.ndarray,
    ) -> None:
        self._runs, self._windows, self._direction = len(images), windows[0], direction
        self._places, self._looks = np.argwhere(wanted), looks[wanted]
        self._covariance, power = cell_covariances(images, factor)
        diagonal = np.arange(len(images)) * (np.arange(len(images)) + 3)
        powers, has_echo = np.array([power, *(self._covariance[..., k] for k in diagonal)]), power > 0
        smooth = np.full(powers.shape, np.nan, np.float32)
        smooth[:, has_echo] = windows[1].mean(np.where(powers > 0, powers, np.nan), 1.0 * has_echo, direction, has_echo)
        self._level, self._power = np.log(smooth[0]), smooth[1:, wanted] / (factor**2 * images.shape[1])
        self._covariance /= np.where(has_echo, smooth[0], 1)[..., None]
        spread = max(windows[0].reach / 7, 2)  # about twice the usual window
        total, count = (ndimage.gaussian_filter(each, spread) for each in (np.nan_to_num(self._level), 1.0 * has_echo))
        contrast = np.exp(self._level - total / (count + 1e-9))
        is_point = ndimage.binary_dilation(
            contrast > _POINT_CONTRAST, iterations=_SKIRT, mask=contrast > _SKIRT_CONTRAST
        )
        self._contrast, self._is_point = contrast[wanted], is_point[wanted]

    def coarse(self, on_dike: np.ndarray | bool = False) -> GroundPhase:
        """In the usual window. Where that loses a run `on_dike` [cell], a road may keep it in the narrower one."""
        usual = self._link(USUAL)
        is_steady = _steadiness(self._power) > _LEAST_STEADY
        if len(retried := np.flatnonzero(on_dike & is_steady & ~usual.trusted.all(axis=0))):
            narrow = self._link(LONG, retried)
            is_better = narrow.trusted.sum(axis=0) > usual.trusted[:, retried].sum(axis=0)
            # Far more coherence means that it reaches over a hole to better ground, and a hole may be a slide.
            is_better &= (narrow.coherence < usual.coherence[:, retried] + _MOST_GAINED).all(axis=0)
            for name, values in vars(usual).items():
                values[..., retried[is_better]] = vars(narrow)[name][..., is_better]
        return usual

    def stands_out(self, usual: GroundPhase) -> np.ndarray:
        """The cells [cell] where a window of a few looks contradicts the `usual` one, in one of the `telling_pairs`.

        A small pit hardly bends the usual window's phase. With L looks of coherence ρ, a phase that is Δ off is more
        likely than the usual one, of coherence γ, by exp(2Lγρ (1 − cos Δ) / (1 − γ²)).
        """
        windows, number = self._windows, self._direction + HEADINGS * PIT
        pooled, cells = multilook(self._covariance, self._level, number, windows.offsets, windows.weights, self._places)
        found = np.zeros(len(cells), bool)
        for earlier, later in telling_pairs(self._runs):
            at, gamma = entry(later, earlier), usual.coherence[all_pairs(self._runs).index((earlier, later))]
            is_trusted = usual.trusted[earlier] & usual.trusted[later]
            gamma = np.minimum(np.fmax(gamma, typical(gamma[is_trusted])), 0.95)  # a pit lowers its own
            power = np.sqrt(pooled[:, entry(earlier, earlier)] * pooled[:, entry(later, later)]) + 1e-20
            real, imaginary, turn = pooled[:, at], pooled[:, at + 1], usual.phase[later] - usual.phase[earlier]
            lost = (np.hypot(real, imaginary) - real * np.cos(turn) - imaginary * np.sin(turn)) / power
            evidence = 2 * cells * self._looks * gamma * lost / (1 - gamma**2)
            found |= is_trusted & (evidence > _STANDS_OUT)
        return found & ~usual.point

    def fine(self) -> tuple[GroundPhase, GroundPhase]:
        """In the `largest_agreeing` window, and in the `SMALL` one."""
        found, pairs = [self._link(shape) for shape in range(NARROW + 1)], telling_pairs(self._runs)
        for shape in range(NARROW + 1, len(SHAPES)):
            found.append(_vouched_for(self._link(shape), found))
        each = {name: np.array([vars(ground)[name] for ground in found]) for name in vars(found[0])}
        variance = each["variance"][:, list(map(all_pairs(self._runs).index, pairs))]
        phase, trusted = (each[name][:, np.transpose(pairs)] for name in ("phase", "trusted"))
        chosen = largest_agreeing(phase[:, 1] - phase[:, 0], variance, trusted.all(axis=1), self._places)
        best = {name: np.moveaxis(values, -1, 0)[np.arange(len(chosen)), chosen].T for name, values in each.items()}
        return GroundPhase(**best), found[SMALL]

    def _link(self, shape: int, among: np.ndarray | slice = np.s_[:]) -> GroundPhase:
        windows, number, places = self._windows, self._direction + HEADINGS * shape, self._places[among]
        pooled, cells = multilook(self._covariance, self._level, number, windows.offsets, windows.weights, places)
        runs, looks, power = self._runs, np.maximum(cells * self._looks[among], 1), self._power[:, among]
        linked, point, present = link(pooled, looks, runs), self._is_point[among], power > 0
        # The looks of a point scatterer are all the same one; its error is set by the clutter around it.
        contrast = self._contrast[among]
        variance = np.where(contrast > _POINT_CONTRAST, np.maximum(linked.variance, 1 / contrast), linked.variance)

        earlier, later = np.array(all_pairs(runs)).T
        evidence = _evidence(linked.coherence, looks.astype(np.float32))
        per_run = np.array([evidence[(earlier == run) | (later == run)].sum(axis=0) for run in range(runs)])
        trusted = present & (per_run > special.gammainccinv(runs - 1, _FALSE_ALARM))
        trusted[1:] &= trusted[0] & (variance[earlier == 0] < LARGEST_PHASE_ERROR**2)
        # After ploughing or a flood the runs agree among themselves again, but their link to the past is chance.
        across_time = np.maximum(_evidence(linked.continuity, looks), evidence[later == earlier + 1])
        trusted[1:] &= np.logical_and.accumulate(across_time > -np.log(_FALSE_LINK))
        trusted[0] = trusted[1:].any(axis=0)
        coherence = corrected_coherence(linked.coherence, looks.astype(np.float32))
        return GroundPhase(
            phase=np.where(present & present[0], linked.phase, np.nan).astype(np.float32),
            trusted=trusted,
            variance=variance.astype(np.float32),
            coherence=np.where(present[earlier] & present[later], coherence, np.nan).astype(np.float32),
            temporal_coherence=np.where(present.any(axis=0), linked.temporal_coherence, np.nan).astype(np.float32),
            power=power,
            point=point,
            window=number[tuple(places.T)].astype(np.uint8),
            cells=cells,
        )


def _vouched_for(small: GroundPhase, larger: Sequence[GroundPhase]) -> GroundPhase:
    """A few looks cannot prove ground coherent, nor tell how coherent. The `larger` windows around them can."""
    of_one_cell = np.min([each.variance * each.cells for each in larger], axis=0)
    variance, runs = np.fmax(small.variance, of_one_cell / (small.cells + 1e-9)), len(small.phase)
    is_steady = _steadiness(small.power) > _VOUCHED_STEADY
    trusted = small.trusted | (is_steady & np.any([each.trusted for each in larger], axis=0))
    trusted[1:] &= variance[np.array(all_pairs(runs))[:, 0] == 0] < LARGEST_PHASE_ERROR**2
    trusted[0] = trusted[1:].any(axis=0)
    return replace(small, variance=variance, trusted=trusted)


def _steadiness(power: np.ndarray) -> np.ndarray:
    """The least of `power` [run, cell] over the most. Ground that was flooded has little."""
    return power.min(axis=0) / power.max(axis=0)


def _evidence(coherence: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """Minus the log of the chance that noise alone gives such a sample coherence."""
    return -(looks - 1) * np.log(np.maximum(1 - coherence**2, 1e-6))
