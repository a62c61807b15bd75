"""A line of runs with echoes, from focusing to displacement."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.grid import Cells, take
from ..core.progress import Progress
from ..deformation import network
from ..deformation.cycles import unwrap_reflectors
from ..deformation.reference import Ground, Measured, tie_to_stable_ground
from ..deformation.screen import Spots
from ..deformation.series import to_displacement
from ..dikes.chainage import locate
from ..interferometry import pairs as pairing
from ..interferometry.covariance import direction_number
from ..interferometry.ground import LOOKS, GroundPhase, windows_for
from ..interferometry.mosaic import unwrap_cells
from ..interferometry.point_target import Response
from .job import Job, LineResult, Record, UnmeasurableError
from .linked import Linking, link_line
from .motion import correct_motion, write_corrections
from .reflectors import measure_reflectors, series_rows
from .selection import pair_rows, select_runs
from .sight import Sight, sight_of, spots_of
from .stack import Stack, focus_stack
from .unwrapped import Line

# Linked phase is smooth, so its steps between neighbours err far less than the phase itself does.
_UNWRAP_LOOKS, _STEP_VARIANCE_SHARE = 9, 0.1


def process_echo_line(job: Job, stack: Stack, record: Record, progress: Progress) -> LineResult:
    name, site = record.line, job.site
    stack = select_runs(stack, record)
    if len(stack.runs) > 1:
        sight = sight_of(stack, job.workers, progress.part(0, 0.02), f"Finding shadow and layover on {name}")
        before = [run.track for run in stack.runs]
        stack = correct_motion(stack, sight, job.workers, progress.part(0.02, 0.4), name).stack
        write_corrections(job, name, before, stack, sight)
    paths = [job.store.draft(name, "slc", f"{run.id}.tif") for run in stack.runs]
    images = focus_stack(stack, paths, job.workers, progress.part(0.4, 0.6), f"Focusing {name}")
    if len(stack.runs) < 2:
        raise UnmeasurableError("it has only one usable run")
    responses = measure_reflectors(stack, job.workers, progress.part(0.6, 0.65), f"Measuring the reflectors of {name}")
    sight = sight_of(stack, job.workers, progress.part(0.65, 0.7), f"Finding shadow and layover on {name}")
    places = locate(site.dikes, *stack.cells.xy)
    looks = pairing.typical(np.where(sight.looks > 0, sight.looks, np.nan))
    if np.isnan(looks):
        raise UnmeasurableError("its runs light no part of the corridor in common")

    pairs = pairing.network(len(images))
    kept = pairs + [(0, run) for run in range(1, len(images)) if (0, run) not in pairs]
    linking = Linking(
        stack.cells, images, windows_for(looks), direction_number(places.direction), sight.looks, sight.visible, kept
    )
    ground = link_line(linking, job.workers, progress.part(0.7, 0.85), f"Linking the phases of {name}")
    runs, times = zip(*((run.id, run.echoes.start) for run in stack.runs), strict=True)
    line = Line(job, name, runs, times, stack.cells, max(LOOKS / looks, 1))
    record.pairs += pair_rows(stack, record, pairs, ground.coherence[: len(pairs)], ground.trusted[0])

    wrapped = np.array([response.phase for response in responses]).reshape(-1, len(runs)).T
    references = site.is_reference & np.isfinite(wrapped[0]) & np.isfinite(wrapped[1:]).any(axis=0)
    phase = _unwrap(line, ground, pairs, references, progress.part(0.85, 0.95))
    variance = np.vstack(
        [np.zeros_like(phase[0]), *(ground.variance[kept.index((0, run))] for run in range(1, len(runs)))]
    )

    progress(0.95, f"Tying {name} to stable ground")
    spots = spots_of(stack, *site.reflector_places) if site.reflectors else sight.spots.pick(np.arange(0))
    origin = np.nanmedian(sight.spots.along), np.nanmedian(sight.spots.across)

    def measured(spots: Spots, phase: np.ndarray, variance: np.ndarray) -> Measured:
        centred = Spots(spots.along - origin[0], spots.across - origin[1], spots.look)
        metres = functools.partial(to_displacement, wavelength=stack.radar.wavelength)
        return Measured(centred, metres(phase), metres(metres(variance)))

    has_value = np.isfinite(phase[0])
    may_be_stable = line.off_dike(places.offset, has_value) & ~ground.point if has_value.any() else has_value
    cells = Ground(
        measured(sight.spots, phase, variance), may_be_stable, _patch(line, stack, sight), line.cells_per_look
    )
    tied = tie_to_stable_ground(
        cells, measured(spots, *_reflector_phase(line, responses, wrapped, phase, ground.point)), references
    )
    series = line.series(tied, references, [sight.spots.look, spots.look])
    record.reflector_series += series_rows(series, site.reflectors, tied.moved, responses)
    steps = ground.coherence[[pairs.index((run, run + 1)) for run in range(len(runs) - 1)]]
    return LineResult(series, ground.temporal_coherence, tied.stable, ground.point, ground.power, steps)


def _unwrap(
    line: Line, ground: GroundPhase, pairs: Sequence[tuple[int, int]], references: np.ndarray, progress: Progress
) -> np.ndarray:
    """Each run's unwrapped phase [run, cell]. Writes the pairs."""
    phase = np.empty((len(pairs), len(line.cells)), np.float32)
    task = functools.partial(_unwrap_pair, line, ground, references)
    for (number, _), tied in line.job.workers.map(task, list(enumerate(pairs)), progress, f"Unwrapping {line.name}"):
        phase[number] = tied
    phase -= network.level(pairs, phase, whole_cycles=True)[:, None]
    inverted = network.invert(pairs, phase, ground.variance[: len(pairs)], len(line.runs))
    for number, pair in enumerate(pairs):
        line.write_pair(pair, "unwrapped", phase[number] - 2 * np.pi * inverted.cycles[number], "rad")
    line.note_untied(ground.trusted[0], np.isfinite(inverted.phase[0]))
    return inverted.phase


def _unwrap_pair(
    line: Line, ground: GroundPhase, references: np.ndarray, item: tuple[int, tuple[int, int]]
) -> np.ndarray:
    number, (first, second) = item
    phasor, trusted = (
        np.exp(1j * (ground.phase[second] - ground.phase[first])),
        ground.trusted[first] & ground.trusted[second],
    )
    line.write_pair((first, second), "interferogram", phasor * np.sqrt(ground.power[first] * ground.power[second]))
    line.write_pair((first, second), "coherence", ground.coherence[number])
    steadiness = 1 / np.sqrt(1 + 2 * _UNWRAP_LOOKS * _STEP_VARIANCE_SHARE * np.clip(ground.variance[number], 0, 1))
    unwrapped = unwrap_cells(
        line.cells, np.where(_closed(line.cells, trusted), phasor, np.nan), steadiness, _UNWRAP_LOOKS
    )
    return line.tie_components(replace(unwrapped, components=unwrapped.components * trusted), references)


def _closed(cells: Cells, mask: np.ndarray) -> np.ndarray:
    """`mask` with its gaps of one or two cells closed, which are too narrow to hide a cycle."""
    row, column = np.divmod(cells.flat, cells.grid.columns)
    neighbours = [cells.at(row + down, column + right) for down, right in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))]
    grown = np.any([take(mask, cell, False) for cell in neighbours], axis=0)
    return np.all([take(grown, cell, True) for cell in neighbours], axis=0)


def _reflector_phase(
    line: Line, responses: Sequence[Response], wrapped: np.ndarray, phase: np.ndarray, point: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Unwrapped phase and its variance [run, reflector]."""
    around = [[pairing.typical(run[cells[~point[cells]]]) for cells in line.surroundings()] for run in phase]
    places = line.job.site.reflector_places[:2].T
    unwrapped = unwrap_reflectors(wrapped, np.array(around), places, line.job.site.is_reference)
    variance = np.array([response.phase_variance for response in responses]).reshape(-1, len(phase)).T
    return unwrapped, np.vstack([0 * variance[0], variance[1:] + variance[0]])


def _patch(line: Line, stack: Stack, sight: Sight) -> np.ndarray:
    """Metres along and across of a patch of stable ground: short against an aperture, but not much under a window."""
    window = np.sqrt(line.cells_per_look) * line.cells.grid.spacing
    aperture = np.nanmedian(sight.spots.across) * stack.radar.azimuth_beamwidth
    return np.array([np.clip(aperture / 4, window / 2, 1.5 * window), max(window, 10)])
