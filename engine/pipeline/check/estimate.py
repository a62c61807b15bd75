"""What processing a campaign will take: counts of its work, times a cost for each.

`make bench ONLY=estimate` processes several campaigns, compares, and prints the costs that fit them best.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.grid import Grid
from ...core.radar import Radar
from ...dikes.reaches import LEAST_HALO, cut_reaches
from ...focusing.aperture import LIT_HALF_WIDTH
from ...inputs.area import Area, corridor_of
from ...inputs.ready_pairs import grid_of
from ...inputs.recordings import Recordings
from ...inputs.runs.image_runs import MapRun
from ...inputs.site import Site
from ..reaches import SQUARE
from ..stages.stack import Stack
from .inputs import Checked


class Counts(NamedTuple):
    """Cells in the halo of a reach count there too."""

    jobs: float = 0.0  # one: starting up, and the report
    tasks: float = 0.0  # the reaches of all lines
    sums: float = 0.0  # image pixels, times the pulses in an aperture
    pixels: float = 0.0  # in the images of all runs and receivers
    values: float = 0.0  # cells, times runs or pairs
    held_cells: float = 0.0  # in the largest task
    held_values: float = 0.0
    log_seconds: float = 0.0  # of raw navigation


# Processor seconds, and bytes, for one of each in a job of one process.
SECONDS = Counts(jobs=5, sums=4e-9, pixels=3e-7, values=9e-6, log_seconds=0.005)
MEMORY = Counts(jobs=360e6, held_cells=300, held_values=60, log_seconds=3e4)
DISK = Counts(jobs=1e7, pixels=18, values=75)
_MEMORY_BESIDE_WORKERS = 250e6  # of the process that hands out the tasks
_MEMORY_PER_THREAD = 120e6  # for each beyond a worker's first
_SHARED_OUT = 0.4  # the part of a task that runs on all its threads


@dataclass(frozen=True)
class Estimate:
    """Memory is good to about a fifth. Disk, and time on a processor like ours, are good to a factor of two or so."""

    seconds: float
    memory_bytes: int  # of all processes together
    disk_bytes: int


class _Effort(NamedTuple):
    """Of imaging one run."""

    aperture: float  # metres of track that light a point; 0 for an image that is focused already
    pixels: float  # for each cell
    sums: float  # for each cell


def estimate(checked: Checked, cores: int) -> Estimate | None:
    counts = count(checked)
    return counts and estimate_from(counts, cores)


def estimate_from(counts: Counts, cores: int) -> Estimate:
    """Each core has a worker, which holds one reach of one line. Cores for which there is no task become threads."""
    workers = int(np.clip(counts.tasks, 1, cores))
    alone = Counts(jobs=counts.jobs, log_seconds=counts.log_seconds)
    in_tasks = np.dot(counts, SECONDS) - np.dot(alone, SECONDS)
    seconds = np.dot(alone, SECONDS) + in_tasks / workers * (1 - _SHARED_OUT + _SHARED_OUT / (cores // workers))
    memory = workers * np.dot(counts._replace(log_seconds=0), MEMORY) + counts.log_seconds * MEMORY.log_seconds
    memory += (cores - workers) * _MEMORY_PER_THREAD + (_MEMORY_BESIDE_WORKERS if workers > 1 else 0)
    return Estimate(round(float(seconds), 1), int(memory), int(np.dot(counts, DISK)))


def count(checked: Checked) -> Counts | None:
    """None if the scene is known only once raw logs are solved."""
    recordings, site, area = checked.recordings, checked.site, checked.area
    parts = [Counts(jobs=1), *(Counts(log_seconds=np.ptp(each.logs.fixes.time)) for each in recordings.sorties)]
    for pairs in recordings.pairs.values():
        grid, corridor = grid_of(pairs), corridor_of(checked.campaign, site, pairs)
        cells = _strips(replace(site, corridor=corridor), grid.spacing, 0) if corridor else _squares(grid, 0)
        parts.append(_of_line(np.minimum(cells, grid.rows * grid.columns), len(pairs)))
    if recordings.lines:
        if area is None:
            return None
        efforts = dict(_efforts(recordings, area))
        for runs in recordings.lines.values():
            aperture, pixels, sums = np.array([efforts[run] for run in runs]).T
            cells = _squares(area.scene, aperture[0]) if area.scene else _strips(site, area.pixel, aperture[0])
            line = _of_line(cells, len(runs))
            parts.append(line._replace(pixels=cells.sum() * pixels.sum(), sums=cells.sum() * sums.sum()))
    largest = max(parts, key=lambda part: part.held_values)
    total = Counts(*map(float, np.sum(parts, axis=0)))
    return total._replace(held_cells=largest.held_cells, held_values=largest.held_values)


def _of_line(cells: np.ndarray, layers: int) -> Counts:
    """From the `cells` of each of its tasks, and the number of its runs or pairs."""
    most = float(cells.max())
    return Counts(tasks=len(cells), values=layers * cells.sum(), held_cells=most, held_values=layers * most)


def _strips(site: Site, pixel: float, aperture: float) -> np.ndarray:
    """About how many cells each reach has."""
    reaches, width = cut_reaches(site.dikes, max(LEAST_HALO, aperture)), 2 * site.corridor
    return np.array([width * sum(dike.length + width for dike in reach.dikes) / pixel**2 for reach in reaches])


def _squares(grid: Grid, aperture: float) -> np.ndarray:
    """About how many cells each square of a scene has."""
    halo, shape = max(min(LEAST_HALO / grid.spacing, SQUARE / 4), aperture / grid.spacing), np.array(grid.whole[2:])
    counts = np.maximum(np.round(shape / max(SQUARE, 4 * halo)), 1)
    return np.full(int(counts.prod()), np.prod(shape / counts + np.minimum(counts - 1, 2) * halo))


def _efforts(recordings: Recordings, area: Area) -> Iterator[tuple[str, _Effort]]:
    points = Stack(area.site, area.sample, ()).sample_points
    for name, run in recordings.runs.items():
        if isinstance(run, MapRun):
            yield name, _Effort(0, max(np.floor(area.pixel / run.pixel + 0.01), 1) ** 2, 0)
            continue
        effort = _effort(area.pixel, points, run.radar, run.track.transmit, len(run.track.receive))
        yield name, effort if run.can_refocus else effort._replace(aperture=0, sums=0)
    for fixes, take in ((each.logs.fixes, take) for each in recordings.sorties for take in each.takes):
        echoes = recordings.echoes[take.id]
        time = np.linspace(take.start, take.end, len(echoes.time))
        path = np.column_stack([np.interp(time, fixes.time, axis) for axis in fixes.position.T])
        yield take.id, _effort(area.pixel, points, echoes.radar, path, len(echoes.receive_lever_arms))


def _effort(pixel: float, sample_points: np.ndarray, radar: Radar, path: np.ndarray, receivers: int) -> _Effort:
    """`path` [pulse, 3] is where the radar was."""
    coarse = path[:: len(path) // 200 + 1]
    ranges = np.linalg.norm(sample_points[:, None] - coarse, axis=-1).min(axis=1)
    aperture = 2 * LIT_HALF_WIDTH * radar.azimuth_beamwidth * (float(np.median(ranges)) if ranges.size else 0)
    flown = np.linalg.norm(np.diff(coarse, axis=0), axis=1).sum()
    pixels = receivers * np.ceil(pixel / min(radar.azimuth_resolution, radar.range_resolution) - 0.1) ** 2
    return _Effort(aperture, pixels, pixels * len(path) * aperture / max(flown, aperture, 1e-9))
