"""Focusing a line's sub-looks on a coarse grid, and keeping only what residual motion needs of them."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from ..core import geodesy
from ..core.grid import Window, take
from ..core.progress import Progress
from ..focusing.aperture import LIT_HALF_WIDTH, sub_looks
from ..interferometry.multisquint import Sightings, SubLooks
from ..interferometry.pairs import typical
from .sight import Sight
from .stack import Stack, focus_window
from .workers import Workers

TILE = 192
_PATCH_LOOKS = 500  # of the whole aperture, so some dozens in each sub-look
_POINT_CONTRAST, _POINTS_PER_TILE = 30.0, 8
# A sub-look of n holds this over n + 1 of the whole aperture's independent looks.
_LOOK_SHARE = 1.4


def coarse_factor(stack: Stack) -> int:
    """Pixels along a cell's side that suffice for sub-looks."""
    needed = min(stack.radar.range_resolution / 1.4, 5 * stack.radar.azimuth_resolution)
    return math.ceil(stack.cells.grid.dx * stack.site.unit / needed - 0.1)


def coarse_tiles(stack: Stack) -> list[Window]:
    """Windows of cells."""
    return stack.cells.tiles(max(TILE // coarse_factor(stack), 1))


def aperture_length(stack: Stack, sight: Sight) -> float:
    return 2 * LIT_HALF_WIDTH * stack.radar.azimuth_beamwidth * typical(sight.spots.across)


@dataclass(frozen=True, eq=False)
class Patching:
    """Ground in patches that are short against an aperture."""

    stack: Stack
    sight: Sight

    @cached_property
    def number(self) -> np.ndarray:
        """Each cell's patch, or −1."""
        spots, usable = self.sight.spots, self.sight.visible & (self.sight.looks > 0)
        area = _PATCH_LOOKS / typical(self.sight.looks[usable]) * self.stack.cells.grid.spacing**2
        length = max(min(aperture_length(self.stack, self.sight) / 6, 1.3 * math.sqrt(area)), self.stack.cells.grid.spacing)
        steps = np.floor(spots.along[usable] / length).astype(np.int64) * 2**32 + (spots.across[usable] * length / area).astype(np.int64)
        number = np.full(len(usable), -1)
        number[usable] = np.unique(steps, return_inverse=True)[1]
        return number

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.number + 1, values)[1:]


def observe(patching: Patching, stack: Stack, pairs: Sequence[tuple[int, int]], looks: int, workers: Workers, progress: Progress, doing: str) -> SubLooks:
    """The sub-looks of `stack`, which is that of the patching with other tracks."""
    cells = patching.total(np.ones(len(stack.cells)))
    cross, power = np.zeros((len(pairs), looks, len(cells)), np.complex64), np.zeros((len(stack.runs), looks, len(cells)), np.float32)
    one_receiver = stack.with_tracks([replace(run.track, receive=run.track.receive[:1]) for run in stack.runs])
    task, points = functools.partial(_observe_tile, one_receiver, patching.number, pairs, looks), []
    for _, (patches, tile_cross, tile_power, tile_points) in workers.map(task, coarse_tiles(stack), progress, doing):
        cross[..., patches] += tile_cross
        power[..., patches] += tile_power
        points.append(tile_points)
    places, values, clutter = (np.concatenate(part, axis=-1) for part in zip(*points, strict=True))
    independent = np.minimum(patching.total(patching.sight.looks) * _LOOK_SHARE / (looks + 1), cells * coarse_factor(stack) ** 2)
    centres = np.array([patching.total(axis) / cells for axis in stack.cells.xy])
    return SubLooks(pairs, cross, power, independent, _sightings(stack, centres, looks), values, clutter, _sightings(stack, places, looks))


def _observe_tile(
    stack: Stack, number: np.ndarray, pairs: Sequence[tuple[int, int]], looks: int, window: Window
) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    factor = coarse_factor(stack)
    patch = take(number, stack.cells.within(window), -1).repeat(factor, axis=0).repeat(factor, axis=1)
    used = patch >= 0
    images = np.array([np.nan_to_num(each[:, 0, used]) for each in focus_window(stack, window.scaled(factor), factor, looks)])
    patches, member = np.unique(patch[used], return_inverse=True)
    gather = sparse.csr_matrix((np.ones(len(member), "f4"), (member, np.arange(len(member)))), (len(patches), len(member)))
    power = images.real**2 + images.imag**2
    cross = np.array([(gather @ (images[first] * images[second].conj()).T).T for first, second in pairs])

    mean = np.zeros(used.shape, np.float32)
    mean[used] = power.mean(axis=(0, 1))
    clutter = np.median(mean[mean > 0]) if mean.any() else np.inf
    peaks = ((mean == ndimage.maximum_filter(mean, 9)) & (mean > _POINT_CONTRAST * clutter))[used]
    peaks &= ndimage.binary_erosion(used)[used]  # one at the rim is the flank of a point beyond it
    chosen = np.flatnonzero(peaks)[np.argsort(-mean[used][peaks])[:_POINTS_PER_TILE]]
    places = np.array(stack.cells.grid.finer(factor).centres(window.scaled(factor)))[:, used][:, chosen]
    return patches, cross, np.array([(gather @ each.T).T for each in power]), (places, images[..., chosen], np.full(len(chosen), clutter))


def _sightings(stack: Stack, places: np.ndarray, looks: int) -> Sightings:
    distance, direction = np.empty((len(stack.runs), looks, places.shape[1])), []
    if not places.size:
        return Sightings(distance, np.empty((*distance.shape, 3)))
    view = stack.view(places[0], places[1])
    for run, (beam, ends) in enumerate(zip(view.beams, view.apertures(), strict=True)):
        distance[run] = sub_looks(ends, looks).mean(axis=1)
        at = np.nan_to_num(distance[run])
        direction.append(np.einsum("...ij,...j->...i", beam.track.axes(at, 20.0), geodesy.unit(view.points - beam.track.position(at))))
    return Sightings(distance, np.array(direction))
