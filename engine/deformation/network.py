"""From a network of unwrapped pairs to one phase per run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..core.kernel import kernel
from ..interferometry.unwrapping import Unwrapped

_CYCLE = 2 * math.pi
_ROBUST_ROUNDS = 12
_SAMPLE = 5000


@dataclass(frozen=True, eq=False)
class Inverted:
    phase: np.ndarray  # [run, cell] since the first run; NaN where no chain of pairs leads there
    variance: np.ndarray  # [run, cell], were the pairs' errors independent; raised where the pairs disagree
    cycles: np.ndarray  # [pair, cell] unwrapping errors that were found and taken out
    temporal_coherence: np.ndarray  # [cell] temporal coherence


def largest_component(unwrapped: Unwrapped, within: np.ndarray) -> np.ndarray:
    """A pair's phase [cell] in the component that has most of the cells `within` a mask; NaN elsewhere."""
    sizes = np.bincount(unwrapped.components[within], minlength=2)
    return np.where(within & (unwrapped.components == 1 + sizes[1:].argmax()), unwrapped.phase, np.nan)


def level(pairs: Sequence[tuple[int, int]], phase: np.ndarray, whole_cycles: bool) -> np.ndarray:
    """The constant [pair] to take from each pair's phase [pair, cell] so that the network's loops close.

    With `whole_cycles` the pairs are known to close already but for those.
    """
    design = _design(pairs)
    count = np.isfinite(phase).sum(axis=0)
    sample = phase[:, np.flatnonzero(count > 0)[:: max(np.count_nonzero(count) // _SAMPLE, 1)]].astype(float)
    tree: list[int] = []
    for pair in np.argsort(-np.isfinite(sample).sum(axis=1), kind="stable"):
        if np.linalg.matrix_rank(design[[*tree, pair]]) > len(tree):
            tree.append(pair)
    offsets = np.zeros(len(pairs))
    for pair, loop in enumerate(np.rint(design @ np.linalg.pinv(design[tree]))):
        closure = sample[pair] - loop[loop != 0] @ sample[tree][loop != 0]
        offsets[pair] = np.nanmedian(closure) if np.isfinite(closure).any() else 0
    return _CYCLE * np.rint(offsets / _CYCLE) if whole_cycles else offsets


def largest_network(pairs: Sequence[tuple[int, int]], runs: int) -> np.ndarray:
    """Which runs are in the largest set that chains of pairs link; of equal ones, the earliest."""
    links = sparse.coo_matrix((np.ones(len(pairs)), np.transpose(pairs)), (runs, runs))
    group = csgraph.connected_components(links)[1]
    return group == np.bincount(group).argmax()


def invert(pairs: Sequence[tuple[int, int]], phase: np.ndarray, variance: np.ndarray, runs: int) -> Inverted:
    """Weighted least squares in each cell, of `phase` and `variance` [pair, cell] in which NaN is a missing pair.

    Where a loop misses closing by more than half a cycle, the least trusted pair is mended by whole cycles.
    """
    return Inverted(
        *_invert(np.array(pairs, np.int64), np.asarray(phase, np.float32), np.asarray(variance, np.float32), runs)
    )


def invert_from_first_good(
    pairs: Sequence[tuple[int, int]], phase: np.ndarray, variance: np.ndarray, runs: int
) -> Inverted:
    """As `invert`. A cell that no pair has in the first run, as under snow, counts from its first good one."""
    whole, (first, _) = invert(pairs, phase, variance, runs), np.transpose(pairs)
    is_known = np.isfinite(phase + variance)
    start = np.where(is_known.any(axis=0), np.where(is_known, first[:, None], runs).min(axis=0), 0)
    for run in np.unique(start[start > 0]):
        cell, later = np.flatnonzero(start == run), np.flatnonzero(first >= run)
        own = [(pairs[n][0] - run, pairs[n][1] - run) for n in later]
        late = invert(own, phase[np.ix_(later, cell)], variance[np.ix_(later, cell)], runs - run)
        whole.phase[run:, cell], whole.variance[run:, cell] = late.phase, late.variance
        whole.cycles[np.ix_(later, cell)], whole.temporal_coherence[cell] = late.cycles, late.temporal_coherence
    return whole


def _design(pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    first, second = np.array(pairs).T
    identity = np.eye(second.max() + 1)
    return identity[second] - identity[first]


@kernel
def _invert(
    pairs: np.ndarray, phase: np.ndarray, variance: np.ndarray, runs: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    cells = phase.shape[1]
    result, result_variance = np.full((runs, cells), np.nan, np.float32), np.full((runs, cells), np.nan, np.float32)
    cycles, temporal_coherence = np.zeros(phase.shape, np.int8), np.full(cells, np.nan, np.float32)
    observed, weight, robust, residual = (
        np.zeros(len(pairs)),
        np.zeros(len(pairs)),
        np.zeros(len(pairs)),
        np.zeros(len(pairs)),
    )
    normal, solution, linked = np.zeros((runs, runs)), np.zeros(runs), np.zeros(runs, np.bool_)
    for cell in range(cells):
        for pair in range(len(pairs)):
            known = math.isfinite(phase[pair, cell]) and variance[pair, cell] < np.inf
            observed[pair], weight[pair] = (phase[pair, cell], 1 / max(variance[pair, cell], 1e-6)) if known else (0, 0)
        unknowns = _reach(pairs, weight, linked) - 1
        if unknowns == 0:
            continue
        if _solve(pairs, observed, weight, linked, normal, solution, residual) > 1:
            # Least absolute residuals put a loop's whole misclosure on one pair, where least squares spread it.
            # Weights only break ties, and the later rounds go beyond absolute values to settle them.
            for round_number in range(_ROBUST_ROUNDS):
                power = 2 * round_number / _ROBUST_ROUNDS
                for pair in range(len(pairs)):
                    robust[pair] = weight[pair] ** 0.1 / max(abs(residual[pair]), 0.2) ** power
                _solve(pairs, observed, robust, linked, normal, solution, residual)
            for pair in range(len(pairs)):
                cycles[pair, cell] = round(residual[pair] / _CYCLE)
                observed[pair] -= _CYCLE * cycles[pair, cell]
            _solve(pairs, observed, weight, linked, normal, solution, residual)
        used, misfit, phasor = 0, 0.0, 0j
        for pair in range(len(pairs)):
            if weight[pair] > 0:
                used, misfit = used + 1, misfit + weight[pair] * residual[pair] ** 2
                phasor += complex(math.cos(residual[pair]), math.sin(residual[pair]))
        temporal_coherence[cell] = abs(phasor) / used
        for run in range(runs):
            if linked[run]:
                result[run, cell] = solution[run]
                result_variance[run, cell] = -normal[run, run] * max(1, misfit / max(used - unknowns, 1))
    return result, result_variance, cycles, temporal_coherence


@kernel
def _reach(pairs: np.ndarray, weight: np.ndarray, linked: np.ndarray) -> int:
    """Mark and count the runs that weighted pairs link to the first. Other pairs lose their weight."""
    linked[:] = False
    linked[0], count, before = True, 1, 0
    while count > before:
        before = count
        for pair in range(len(pairs)):
            if weight[pair] > 0 and linked[pairs[pair, 0]] != linked[pairs[pair, 1]]:
                linked[pairs[pair, 0]] = linked[pairs[pair, 1]] = True
                count += 1
    for pair in range(len(pairs)):
        weight[pair] *= linked[pairs[pair, 0]]
    return count


@kernel
def _solve(
    pairs: np.ndarray,
    observed: np.ndarray,
    weight: np.ndarray,
    linked: np.ndarray,
    normal: np.ndarray,
    solution: np.ndarray,
    residual: np.ndarray,
) -> float:
    """Fill in the solution, the residuals, and minus the inverse normal matrix. Returns the largest residual."""
    runs = len(solution)
    normal[:], solution[:] = 0, 0
    for pair in range(len(pairs)):
        i, j, w = pairs[pair, 0], pairs[pair, 1], weight[pair]
        normal[i, i] += w
        normal[j, j] += w
        normal[i, j] -= w
        normal[j, i] -= w
        solution[i] -= w * observed[pair]
        solution[j] += w * observed[pair]
    normal[0, 0] = solution[0] = 0
    for k in range(1, runs):
        if linked[k]:
            inverse = 1 / normal[k, k]
            for i in range(1, runs):
                if i != k:
                    factor = normal[i, k] * inverse
                    for j in range(1, runs):
                        normal[i, j] -= factor * normal[k, j]
                    normal[i, k] = factor
                    solution[i] -= factor * solution[k]
            for j in range(1, runs):
                normal[k, j] *= inverse
            normal[k, k], solution[k] = -inverse, solution[k] * inverse
    largest = 0.0
    for pair in range(len(pairs)):
        residual[pair] = observed[pair] - solution[pairs[pair, 1]] + solution[pairs[pair, 0]] if weight[pair] > 0 else 0
        largest = max(largest, abs(residual[pair]))
    return largest
