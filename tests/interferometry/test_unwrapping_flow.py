"""The flow against a linear programme over the pixels' cycles, which knows nothing of loops, holes or residues."""

import numpy as np
import pytest
from scipy import optimize, sparse

from dikesar.engine.interferometry.unwrapping.costs import HALF_CYCLE, step_costs
from dikesar.engine.interferometry.unwrapping.flow import cheapest_corrections
from dikesar.engine.interferometry.unwrapping.lattice import integrate, loop_faces, residues, wrapping_jumps

MOST_CYCLES = 4


def cost(costs, cycles):
    return costs.weight * (costs.wrapped + 2.0 * HALF_CYCLE * cycles) ** 2


def least_cost(costs, jumps):
    """Each step's correction is a sum of unit pieces, up or down, that grow dearer; the optimum is whole."""
    exists = costs.weight > 0
    row, column, down = np.nonzero(exists)
    rows, columns, _ = exists.shape
    pixels = sparse.identity(rows * columns, format="csr")
    difference = pixels[(row + down) * columns + column + 1 - down] - pixels[row * columns + column]
    pieces = [(sign, k) for sign in (1, -1) for k in range(MOST_CYCLES)]
    prices = [(cost(costs, sign * (k + 1)) - cost(costs, sign * k))[exists] for sign, k in pieces]
    solution = optimize.linprog(
        np.concatenate([np.zeros(rows * columns), *prices]),
        A_eq=sparse.hstack([difference, *(-sign * sparse.identity(row.size) for sign, _ in pieces)]),
        b_eq=jumps[exists],
        bounds=[(None, None)] * (rows * columns) + [(0, 1)] * (row.size * len(pieces)),
    )
    return solution.fun + cost(costs, 0).sum()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("missing", [0, 0.1, 0.3])
def test_flow_is_optimal(seed, missing):
    rng = np.random.default_rng(seed)
    valid = np.pad(rng.random((18, 23)) >= missing, 1)
    y, x = np.indices(valid.shape)
    vortex = 3 * np.arctan2(y - 9.5, x - 11.5)  # makes some steps carry several cycles
    phase = np.angle(np.exp(1j * (vortex + rng.normal(0, 0.5 + seed, valid.shape)))).astype(np.float32)
    costs = step_costs(phase, rng.random(valid.shape, np.float32), valid, 9.0)
    jumps, faces = wrapping_jumps(phase, valid), loop_faces(valid)

    cycles = cheapest_corrections(residues(jumps, faces), faces, costs)

    assert cost(costs, cycles).sum() == pytest.approx(least_cost(costs, jumps), rel=1e-9)
    added = np.rint((integrate(phase, valid, jumps + cycles) - phase) / (2 * np.pi))
    steps = np.stack([np.roll(added, -1, axis) - added for axis in (1, 0)], -1)
    np.testing.assert_array_equal(steps[costs.weight > 0], (jumps + cycles)[costs.weight > 0])
