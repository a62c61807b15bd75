"""Correcting a line's tracks from its images, and focusing again until that settles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.progress import Progress
from ..core.trajectory import Track
from ..formats.trajectory import write_trajectory
from ..interferometry import multisquint
from ..interferometry.pairs import network
from ..interferometry.track_error import TrackError
from ..report.motion import motion_figure
from .coregistration import coarse_shifts
from .job import Job
from .sight import Sight
from .stack import Stack
from .sublooks import Patching, aperture_length, observe
from .workers import Workers

# Sub-looks in each round. Short ones come first, since they still match when the tracks are far off.
_LOOKS = (20, 12, 12, 12, 12, 12, 12)
_SETTLED = 0.1  # rad RMS
_SPAN = 20.0  # metres of track that give its direction


@dataclass(frozen=True, eq=False)
class Corrected:
    stack: Stack
    unsettled: float  # metres RMS by which the last round still changed the tracks; 0 if it settled
    supported: np.ndarray  # [run] whether it is coherent with another anywhere


def correct_motion(stack: Stack, sight: Sight, workers: Workers, progress: Progress, line: str) -> Corrected:
    shifts = coarse_shifts(stack, workers, progress.part(0, 0.15), f"Co-registering {line}")
    tracks = [run.track.shifted(shift) for run, shift in zip(stack.runs, shifts, strict=True)]
    error = TrackError.none([track.distance[-1] for track in tracks], aperture_length(stack, sight))
    patching, stack = Patching(stack, sight), stack.with_tracks(tracks)
    for number, looks in enumerate(_LOOKS):
        part = progress.part(1 - 0.85 * 0.7**number, 1 - 0.85 * 0.7 ** (number + 1))
        doing = f"Correcting the tracks of {line}, round {number + 1}"
        observed = observe(patching, stack, network(len(tracks)), looks, workers, part, doing)
        found = multisquint.estimate(observed, error, stack.radar.wavelength)
        error = found.error
        stack = stack.with_tracks([_moved(track, error.at(run, track.distance)) for run, track in enumerate(tracks)])
        if found.change < _SETTLED:
            return Corrected(stack, 0.0, found.supported)
    return Corrected(stack, found.change * stack.radar.wavelength / (4 * np.pi), found.supported)


def _moved(track: Track, error: np.ndarray) -> Track:
    return track.shifted(np.einsum("pi,pij->pj", error, track.axes(track.distance, _SPAN)))


def write_corrections(job: Job, line: str, before: Sequence[Track], stack: Stack, sight: Sight) -> list[float]:
    """Write the corrected trajectories and a figure of the corrections. Returns the RMS size of each."""
    curves = []
    for track, run, crossing in zip(before, stack.runs, stack.view(*_ends(stack, sight)).crossing, strict=True):
        shift, trajectory = run.track.transmit - track.transmit, run.trajectory.between(*track.time[[0, -1]])
        at_samples = np.column_stack([np.interp(trajectory.time, track.time, axis) for axis in shift.T])
        write_trajectory(job.store.draft(line, "trajectories", f"{run.id}.csv"), trajectory.shifted(at_samples))
        reach = aperture_length(stack, sight) / 2
        used = (track.distance > crossing.min() - reach) & (track.distance < crossing.max() + reach)
        parts = np.einsum("pij,pj->pi", track.axes(track.distance[used], _SPAN), shift[used])
        curves.append(np.column_stack([track.distance[used] - crossing.min(), parts]))
    figure = motion_figure(line, [run.id for run in stack.runs], curves)
    figure.savefig(job.store.draft(line, "motion.png"), dpi=100)
    return [float(np.sqrt((curve[:, 1:] ** 2).sum(axis=1).mean())) for curve in curves]


def _ends(stack: Stack, sight: Sight) -> tuple[np.ndarray, np.ndarray]:
    along = np.where(sight.looks > 0, sight.spots.along, np.nan)
    ends = [np.nanargmin(along), np.nanargmax(along)]
    return stack.cells.xy[0][ends], stack.cells.xy[1][ends]
