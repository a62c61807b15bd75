"""Unwrapping a corridor of any length: tile by tile, with the tiles' components joined where they overlap."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..core.grid import Cells, Window, take
from .unwrapping import Unwrapped, unwrap, unwrap_phase

# Pixels along a tile's side. A large one sees more of a long step, but a corridor would leave it nearly empty.
_DENSE_TILE, _SPARSE_TILE = 1024, 256
_DENSE, _OVERLAP_SHARE = 0.25, 1 / 16


def unwrap_cells(
    cells: Cells, interferogram: np.ndarray, coherence: np.ndarray, looks: float, tile: int | None = None
) -> Unwrapped:
    """`unwrap` for arrays [cell]."""
    return _mosaic(cells, lambda cell: unwrap(take(interferogram, cell), take(coherence, cell), looks), tile)


def unwrap_smooth(cells: Cells, phase: np.ndarray, step_variance: np.ndarray) -> Unwrapped:
    """Wrapped `phase` [cell] that is NaN wherever it is noise, so that each connected patch of it is a component.

    A step between two cells has the sum of their `step_variance`.
    """
    phasor, coherence = np.cos(phase) + 1j * np.sin(phase), 1 / np.sqrt(1 + 2 * step_variance)  # as in one look

    def solve(cell: np.ndarray) -> Unwrapped:
        values = unwrap_phase(take(phasor, cell), take(coherence, cell), 1)
        return Unwrapped(values, ndimage.label(np.isfinite(values))[0])

    return _mosaic(cells, solve, None)


def label_cells(cells: Cells, phase: np.ndarray) -> Unwrapped:
    """Phase [cell] that was unwrapped elsewhere, with each connected patch of it as a component."""

    def label(cell: np.ndarray) -> Unwrapped:
        values = take(phase, cell)
        return Unwrapped(values, ndimage.label(np.isfinite(values))[0])

    return _mosaic(cells, label, None)


def closed(cells: Cells, mask: np.ndarray, steps: int = 1) -> np.ndarray:
    """`mask` [cell] with its gaps of up to twice so many `steps` closed."""
    return ~grown(cells, ~grown(cells, mask, steps), steps)


def grown(cells: Cells, mask: np.ndarray, steps: int = 1) -> np.ndarray:
    """`mask` [cell] with the cells that are up to so many `steps` from it."""
    for _ in range(steps):
        mask = mask | take(mask, cells.neighbours, False).any(axis=0)
    return mask


@functools.lru_cache(1)
def _tiles(cells: Cells, size: int | None) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each tile as `Cells.with_margin` gives it, without its empty edges. All pairs of a line use the same."""
    if size is None:
        box = Window.around(*cells.pixels)
        size = _DENSE_TILE if len(cells) + _SPARSE_TILE**2 > _DENSE * box.rows * box.columns else _SPARSE_TILE
    tiles = []
    for window in cells.tiles(size):
        cell, own = cells.with_margin(window, max(int(size * _OVERLAP_SHARE), 16))
        (used,) = ndimage.find_objects((cell >= 0).view(np.uint8))
        tiles.append((cell[used].astype(np.int32), own[used]))
    return tiles


def _mosaic(cells: Cells, solve: Callable[[np.ndarray], Unwrapped], size: int | None) -> Unwrapped:
    phase, piece = np.full(len(cells), np.nan, np.float32), np.zeros(len(cells), np.int64)
    rims, pieces = [], 0
    for cell, core in _tiles(cells, size):
        solved = solve(cell)
        own, rim = solved.components[core], ~core & (solved.components > 0)
        phase[cell[core]], piece[cell[core]] = solved.phase[core], np.where(own > 0, own + pieces, 0)
        rims.append((cell[rim], solved.phase[rim], solved.components[rim] + pieces))
        pieces += int(solved.components.max())
    cell, rim_phase, rim_piece = map(np.concatenate, zip(*rims, strict=True))
    shared = piece[cell] > 0
    cycles = np.rint((rim_phase - phase[cell])[shared] / (2 * np.pi)).astype(np.int64)
    group, shift = _join(pieces + 1, np.column_stack([rim_piece[shared], piece[cell][shared], cycles]))
    size_of = np.bincount(group[piece[piece > 0]], minlength=pieces + 1)
    rank = np.argsort(np.argsort(-size_of, kind="stable")).astype(np.int32) + 1
    return Unwrapped(phase + (2 * np.pi * shift[piece]).astype(np.float32), np.where(piece > 0, rank[group[piece]], 0))


def _join(pieces: int, votes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each piece's group and its cycles to add, from a vote (piece, other piece, cycles between) per shared cell."""
    shift = np.zeros(pieces, np.int64)
    votes = votes[np.lexsort(votes.T)]
    firsts = np.flatnonzero(np.diff(votes, axis=0, prepend=-1).any(axis=1))  # far quicker than np.unique along an axis
    links, counts = votes[firsts], np.diff(firsts, append=len(votes))
    best: dict[tuple[int, int], tuple[float, int]] = {}
    for count, (first, second, cycles) in sorted(zip(counts.tolist(), links.tolist(), strict=True)):
        best[first, second], best[second, first] = (count, cycles), (count, -cycles)
    ends = np.array(list(best), int).reshape(-1, 2).T
    tree = csgraph.minimum_spanning_tree(sparse.csr_matrix(([1 / n for n, _ in best.values()], ends), (pieces, pieces)))
    group = csgraph.connected_components(tree, directed=False)[1]
    for root in np.unique(group, return_index=True)[1][np.bincount(group) > 1]:
        order, parent = csgraph.breadth_first_order(tree, root, directed=False)
        for node in order[1:]:
            shift[node] = shift[parent[node]] + best[parent[node], node][1]
    return group, shift
