"""Correcting a line's tracks from its images, and focusing again until that settles."""

from dataclasses import dataclass

import numpy as np

from ...core.progress import Progress
from ...core.trajectory import Track
from ...formats.trajectory import write_trajectory
from ...interferometry import multisquint
from ...interferometry.track_error import Prior, TrackError
from ...report.motion import motion_figure
from ..job import Job, Record
from ..workers import Workers
from .coregistration import coarse_shifts
from .sight import Sight
from .stack import Stack
from .sublooks import Patching, aperture_length, observe

# Sub-looks in each round. Short ones come first, since they still match when the tracks are far off.
_LOOKS = (20, 12, 12, 12, 12, 12, 12)
# It has settled when a round changes the sub-looks by less than the first (rad RMS), or by less than the second
# without gaining coherence.
_SETTLED, _NOISE = 0.1, 0.25


@dataclass(frozen=True, eq=False)
class Corrected:
    stack: Stack
    unsettled: float  # metres RMS by which another round would still change the tracks; 0 if it settled
    doubt: float  # as in `multisquint.Estimate`
    moved_by: float  # the most metres by which co-registration moved a track
    supported: np.ndarray  # [run] whether it is coherent with another anywhere


def correct_motion(stack: Stack, sight: Sight, workers: Workers, progress: Progress, line: str) -> Corrected:
    patching, tracks = Patching(stack, sight), [run.track for run in stack.runs]
    error = TrackError.none([track.distance[-1] for track in tracks], aperture_length(stack, sight))
    prior: Prior | None = None
    moved_by = 0.0
    tried = []  # if it does not settle, the tracks that gave the best coherence are kept
    for number, looks in enumerate(_LOOKS):
        part, doing = progress.part(1 - 0.6**number, 1 - 0.6 ** (number + 1)), f"Correcting the tracks of {line}"
        observed, offsets = observe(patching, stack, looks, workers, part, doing)
        if number == 0 and (shifts := coarse_shifts(stack, *offsets)).any():
            moved_by = float(np.linalg.norm(shifts, axis=1).max())
            tracks = [_moved(track, shift[None]) for track, shift in zip(tracks, shifts, strict=True)]
            stack = stack.with_tracks(tracks)
            observed, _ = observe(patching, stack, looks, workers, part.part(1, 1), doing)
        found = multisquint.estimate(observed, error, stack.radar.wavelength, prior)
        # The first round sees the error blurred. After the second, a prior that kept changing would stop it settling.
        prior = found.prior if number else None
        error, change = found.error, found.change * stack.radar.wavelength / (4 * np.pi)
        tried.append((observed.agreement, Corrected(stack, change, found.doubt, moved_by, found.supported)))
        stack = stack.with_tracks([_moved(track, error.at(run, track.distance)) for run, track in enumerate(tracks)])
        if found.change < _SETTLED or (
            number > 1 and found.change < _NOISE and observed.agreement < 1.02 * tried[-2][0]
        ):
            return Corrected(stack, 0.0, found.doubt, moved_by, found.supported)
    return max(tried, key=lambda each: each[0])[1]


def _moved(track: Track, error: np.ndarray) -> Track:
    """The track moved by metres [pulse, 3] forward, right and up."""
    return track.shifted((error[..., None] * track.axes(track.distance)).sum(axis=1))


def write_corrections(job: Job, record: Record, before: Stack, after: Stack, sight: Sight) -> None:
    """Write the corrected trajectories and a figure of the corrections, and record their size."""
    curves, reach = [], aperture_length(after, sight) / 2
    for old, run, crossing in zip(before.runs, after.runs, after.view(*_ends(after, sight)).crossing, strict=True):
        track = old.track
        shift, trajectory = run.track.transmit - track.transmit, run.trajectory.between(*track.time[[0, -1]])
        at_samples = np.column_stack([np.interp(trajectory.time, track.time, axis) for axis in shift.T])
        write_trajectory(job.store.draft(record.line, "trajectories", f"{run.id}.csv"), trajectory.shifted(at_samples))
        used = (track.distance > crossing.min() - reach) & (track.distance < crossing.max() + reach)
        parts = np.einsum("pij,pj->pi", track.axes(track.distance[used]), shift[used])
        curves.append(np.column_stack([track.distance[used] - crossing.min(), parts]))
        record.runs[run.id]["correction_mm"] = 1000 * np.sqrt((parts**2).sum(axis=1).mean())
    figure = motion_figure(record.line, [run.id for run in after.runs], curves)
    figure.savefig(job.store.draft(record.line, "motion.png"), dpi=100)


def _ends(stack: Stack, sight: Sight) -> tuple[np.ndarray, np.ndarray]:
    along = np.where(sight.looks > 0, sight.spots.along, np.nan)
    ends = [np.nanargmin(along), np.nanargmax(along)]
    return stack.cells.xy[0][ends], stack.cells.xy[1][ends]
