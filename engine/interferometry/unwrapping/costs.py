"""What it costs to add whole cycles to a step of phase.

A step is taken to be Gaussian about the local fringe slope, with the variance that the coherence of its two pixels
implies. Its cost is the negative log-likelihood: after adding k cycles, weight × (offset + 2πk)².
"""

from typing import NamedTuple

import numpy as np

from ...core.kernel import kernel
from .lattice import CYCLE, EAST, SOUTH

HALF_CYCLE = 127  # π in the integer units of an offset; integer costs keep the flow exact
SLOPE_RADIUS = 2
SLOPE_VARIANCE = 0.02
UNIFORM_VARIANCE = np.pi**2 / 3  # rad², of phase that is pure noise
WEIGHT_SCALE = 100  # keeps the weight of pure noise, 15, well clear of rounding


class StepCosts(NamedTuple):
    """Both are (rows, columns, 2)."""

    weight: np.ndarray
    """int16, inversely proportional to the step's variance; 0 where there is no step."""
    offset: np.ndarray
    """int8, the wrapped step less the expected one."""


@kernel
def added_cost(weight: int, offset: int, cycles: int, change: int) -> int:
    """The cost, in proportion, of changing by ±1 the `cycles` already added to a step."""
    return weight * (HALF_CYCLE + change * (offset + 2 * HALF_CYCLE * cycles))


def step_costs(phase: np.ndarray, coherence: np.ndarray, valid: np.ndarray, looks: float) -> StepCosts:
    costs = StepCosts(np.zeros((*phase.shape, 2), np.int16), np.zeros((*phase.shape, 2), np.int8))
    for down in (EAST, SOUTH):
        _fill_costs(phase, coherence, valid, looks, down, costs.weight[..., down], costs.offset[..., down])
    return costs


@kernel
def _phase_variance(coherence: float, looks: float) -> float:
    """The Cramér-Rao bound, bent over so that it tends to that of uniform phase."""
    noise = 1 - coherence**2
    return noise / (2 * looks * coherence**2 + noise / UNIFORM_VARIANCE)


@kernel
def _fill_costs(phase, coherence, valid, looks, down, weight, offset):
    rows, columns = phase.shape
    r = SLOPE_RADIUS
    phasors = np.zeros((rows + 2 * r, columns + 2 * r), np.complex64)
    for row in range(rows - 1):
        for column in range(columns - 1):
            other = row + down, column + 1 - down
            if valid[row, column] and valid[other]:
                variance = _phase_variance(coherence[row, column], looks) + _phase_variance(coherence[other], looks)
                weight[row, column] = round(WEIGHT_SCALE / (variance + SLOPE_VARIANCE))
                step = phase[other] - phase[row, column]
                phasors[row + r, column + r] = weight[row, column] * complex(np.cos(step), np.sin(step))
    for row in range(rows - 1):
        for column in range(columns - 1):
            if weight[row, column]:
                total = -phasors[row + r, column + r]
                for i in range(2 * r + 1):
                    for j in range(2 * r + 1):
                        total += phasors[row + i, column + j]
                step = phase[row + down, column + 1 - down] - phase[row, column]
                surplus = step - CYCLE * np.rint(step / CYCLE) - np.arctan2(total.imag, total.real)
                offset[row, column] = round(min(max(surplus / np.pi, -1.0), 1.0) * HALF_CYCLE)
