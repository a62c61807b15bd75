"""Minimum-cost flow between residues, by successive shortest paths.

A unit of flow from one face to the next takes a cycle off the step between them, counted clockwise round the
first. Each residue in turn is sent along the cheapest path to one of the other sign, and may undo earlier flow
on the way. A potential on each face keeps all costs non-negative, so Dijkstra's search finds that path and can stop
there. The result is the exact optimum, yet most searches see only a few faces.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ...core.kernel import kernel
from .costs import StepCosts, added_cost
from .lattice import OUTSIDE, loop_side

UNREACHED = 0  # so that untouched parts of the arrays take no memory


class _Network(NamedTuple):
    """Flat arrays, by step or by loop."""

    columns: int
    weight: np.ndarray
    offset: np.ndarray
    cycles: np.ndarray
    face: np.ndarray
    next_on_rim: np.ndarray
    charge: np.ndarray
    potential: np.ndarray
    distance: np.ndarray
    arrival: np.ndarray


def cheapest_corrections(charge: np.ndarray, faces: np.ndarray, costs: StepCosts) -> np.ndarray:
    """The cycles to add to each step that cancel all `charge` at the least cost. `charge` is used up."""
    cycles = np.zeros(costs.weight.shape, np.int16)
    network = _Network(
        columns=faces.shape[1],
        weight=costs.weight.ravel(),
        offset=costs.offset.ravel(),
        cycles=cycles.ravel(),
        face=faces.ravel(),
        next_on_rim=np.zeros(faces.size, np.int32),
        charge=charge,
        potential=np.zeros(faces.size, np.int64),
        distance=np.zeros(faces.size, np.int64),
        arrival=np.zeros(faces.size, np.uint32),
    )
    _link_rims(network)
    # Taken row by row, residues would push a growing surplus ahead of them and the searches would lengthen.
    _discharge(network, np.random.default_rng(0).permutation(np.flatnonzero(charge)))
    return cycles


@kernel
def _link_rims(network: _Network) -> None:
    """Chain together the loops of each hole that have a step, so that a search crosses the hole in one move."""
    for loop, face in enumerate(network.face):
        if face != loop and face != OUTSIDE:
            for side in range(4):
                if network.weight[loop_side(loop, side, network.columns)[0]]:
                    network.next_on_rim[loop] = network.next_on_rim[face]
                    network.next_on_rim[face] = loop
                    break


@kernel
def _discharge(network: _Network, sources: np.ndarray) -> None:
    """Cancel the charge of every source. The outside takes any amount: it balances when all the rest does."""
    columns, weight, offset, cycles, face, next_on_rim, charge, potential, distance, arrival = network
    queue = [(0, 0)]
    reached = [0]
    for source in sources:
        while source != OUTSIDE and charge[source] != 0:
            sign = 1 if charge[source] > 0 else -1
            queue.clear()
            reached.clear()
            reached.append(source)
            distance[source] = 1
            length, here = 1, source
            while here != OUTSIDE and sign * charge[here] >= 0:
                loop = here
                while loop != OUTSIDE:
                    for side in range(4):
                        step, clockwise, beyond = loop_side(loop, side, columns)
                        if weight[step] == 0:
                            continue
                        there = np.int64(face[beyond])
                        total = length + added_cost(weight[step], offset[step], cycles[step], -sign * clockwise)
                        total += sign * (potential[here] - potential[there])
                        if distance[there] == UNREACHED:
                            reached.append(there)
                        elif total >= distance[there]:
                            continue
                        distance[there] = total
                        arrival[there] = 4 * loop + side
                        heapq.heappush(queue, (total, there))
                    loop = next_on_rim[loop]
                length, here = heapq.heappop(queue)
                while length > distance[here]:
                    length, here = heapq.heappop(queue)
            for seen in reached:
                potential[seen] -= sign * max(length - distance[seen], 0)
                distance[seen] = UNREACHED
            charge[source] -= sign
            charge[here] += sign
            while here != source:
                loop, side = divmod(np.int64(arrival[here]), 4)
                step, clockwise, _ = loop_side(loop, side, columns)
                cycles[step] -= sign * clockwise
                here = face[loop]
