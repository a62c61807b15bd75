"""Choosing a line's runs, and describing its pairs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..focusing.aperture import View
from ..interferometry.pairs import Geometry, reasons_to_set_aside, typical
from .job import Record, Row, UnmeasurableError
from .stack import Stack


def geometry_of(stack: Stack, points: np.ndarray) -> Geometry:
    view = View.of(stack.beams, points)
    positions = np.array([beam.track.position(at) for beam, at in zip(view.beams, view.crossing, strict=True)])
    seen = (view.lit[:, 0] < view.centre) & (view.centre < view.lit[:, 1])
    return Geometry.of(stack.radar, points, view.forward, positions, view.centre, seen)


def select_runs(stack: Stack, record: Record) -> Stack:
    """The stack without the runs that cannot be compared with the rest, whose reasons go on record."""
    geometry = geometry_of(stack, stack.probes)
    reasons = reasons_to_set_aside(geometry)
    for number, (run, reason) in enumerate(zip(stack.runs, reasons, strict=True)):
        record.runs[run.id]["off_track_m"] = typical(geometry.off_track[number])
        if reason:
            record.set_aside(run.id, reason)
    if all(reasons):
        raise UnmeasurableError("no run lights the corridor; check the look side, the terrain and the dike line")
    return replace(stack, runs=tuple(run for run, reason in zip(stack.runs, reasons, strict=True) if not reason))


def pair_rows(
    stack: Stack, record: Record, pairs: Sequence[tuple[int, int]], coherence: np.ndarray, land: np.ndarray
) -> Iterator[Row]:
    geometry = geometry_of(stack, stack.probes)
    for (first, second), measured in zip(pairs, coherence, strict=True):
        yield {
            "line": record.line,
            "first": stack.runs[first].id,
            "second": stack.runs[second].id,
            "days": (stack.runs[second].echoes.start - stack.runs[first].echoes.start).total_seconds() / 86400,
            "used": True,
            "baseline_m": typical(geometry.baseline(first, second)),
            "azimuth_difference_deg": np.degrees(typical(geometry.azimuth_difference(first, second))),
            "predicted_coherence": typical(geometry.predicted_coherence(first, second)),
            "coherence": typical(measured[land]),
        }
