"""The coarse stage of residual motion: moving a run whose image lies whole resolution cells beside the others'."""

import functools
from collections.abc import Sequence

import numpy as np

from ..core import geodesy
from ..core.grid import Window
from ..core.progress import Progress
from ..interferometry.offsets import fit_offsets, patch_offset
from .stack import Stack, focus_window
from .sublooks import coarse_factor
from .workers import Workers

_PATCH, _LOOKS, _MOST_PATCHES = 64, 8, 16
# Resolution cells from which an offset is corrected here. Multisquint does better with less than that in azimuth.
_LEAST_IN_AZIMUTH, _LEAST_IN_RANGE = 3.0, 0.15


def coarse_shifts(stack: Stack, workers: Workers, progress: Progress, doing: str) -> list[np.ndarray]:
    """The ECEF shift [pulse, 3] that brings each run's image onto the others'."""
    windows = _windows(stack)
    measured = np.array([each for _, each in workers.map(functools.partial(_offsets, stack), windows, progress, doing)])
    grid = stack.cells.grid.finer(coarse_factor(stack))
    view = stack.view(*grid.xy(*(np.array([window[:2] for window in windows]).T + _PATCH / 2)))
    look = geodesy.unit(view.radars().mean(axis=0) - view.points)
    east, north = geodesy.map_axes(grid.crs, *grid.centre) * grid.dx
    on_ground = measured[..., 1:2] * east - measured[..., :1] * north  # [patch, later run, 3]
    parts = np.stack([geodesy.dot(on_ground, axis[:, None]) for axis in (view.forward, look)], axis=-1)
    position = view.crossing[0] / stack.runs[0].track.distance[-1]

    # Each run is matched to the one before, with which it has most in common, and the steps are added up.
    offsets, scatter = np.zeros((2, len(stack.runs), 2))
    for later in range(1, len(stack.runs)):
        model = fit_offsets(position, parts[:, later - 1], measured[:, later - 1, 2] * grid.spacing)
        offsets[later] = offsets[later - 1] + (model.at(position[model.used]).mean(axis=0) if model else 0)
        scatter[later] = np.std(parts[model.used, later - 1], axis=0) if model else 0
    offsets -= np.median(offsets, axis=0)
    least = np.array([_LEAST_IN_AZIMUTH * stack.radar.azimuth_resolution, _LEAST_IN_RANGE * stack.radar.range_resolution])
    # An offset that varies along the line as much as it is large comes from a drift, and is left to multisquint.
    offsets *= np.abs(offsets) > np.maximum(least, 3 * np.maximum(scatter, np.roll(scatter, -1, axis=0)))

    shifts = []
    for run, offset in zip(stack.runs, offsets, strict=True):
        axes = run.track.axes(run.track.distance, 20.0)
        at = run.track.axes(view.crossing[len(shifts)], 20.0)
        toward = np.array([np.median(np.einsum("pij,pj->pi", at, axis), axis=0) for axis in (view.forward, look)])
        shifts.append(-(offset @ toward) @ axes)
    return shifts


def _windows(stack: Stack) -> list[Window]:
    """Patches on the reflectors, which anchor the model, and others spread over the corridor."""
    factor, site, cells = coarse_factor(stack), stack.site, stack.cells
    anchors = cells.under(site.crs, *site.reflector_places[:2])
    anchors = anchors[anchors >= 0][:: max(len(anchors) // _MOST_PATCHES, 1)]
    spread = np.random.default_rng(0).permutation(len(cells))[: max(_MOST_PATCHES - len(anchors), _MOST_PATCHES // 2)]
    row, column = np.divmod(cells.flat[np.concatenate([anchors, spread])], cells.grid.columns)
    return [Window(int(r) * factor - _PATCH // 2, int(c) * factor - _PATCH // 2, _PATCH, _PATCH) for r, c in zip(row, column, strict=True)]


def _offsets(stack: Stack, window: Window) -> Sequence[Sequence[float]]:
    """Rows, columns and their standard error, of each later run against the one before."""
    amplitudes = [np.abs(images[:, 0]) for images in focus_window(stack, window, coarse_factor(stack), _LOOKS)]
    found = map(patch_offset, amplitudes, amplitudes[1:])
    return [(*offset, sigma) for offset, sigma in found]
