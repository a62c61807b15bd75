"""Measuring a line's corner reflectors, each in a small image focused at its own height."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from ..core import geodesy
from ..core.progress import Progress
from ..core.reflector import Reflector
from ..deformation.series import Series
from ..focusing.aperture import EDGE
from ..focusing.backprojection import Aperture
from ..focusing.imaging import focus
from ..interferometry.point_target import Response, measure
from .job import Row
from .stack import Stack
from .workers import Workers

# How far (m) from its surveyed place a reflector is looked for, beyond one resolution cell.
_SEARCH = 2.0
_CLUTTER_CELLS = 8  # resolution cells on either side, from which the clutter is judged
_SAMPLES_PER_CELL = 4


def measure_reflectors(stack: Stack, workers: Workers, progress: Progress, doing: str) -> list[Response]:
    task = functools.partial(_measure, stack)
    return [response for _, response in workers.map(task, stack.site.reflectors, progress, doing)]


def _measure(stack: Stack, reflector: Reflector) -> Response:
    view = stack.view(*np.array([[reflector.x], [reflector.y], [reflector.z]]))
    centre, look = view.points[0], geodesy.unit(view.radars().mean(axis=0) - view.points)[0]
    along = geodesy.unit(np.cross(look, geodesy.up_at(centre)))
    along *= np.sign(along @ view.forward[0])
    outward = np.cross(along, geodesy.up_at(centre))
    outward *= -np.sign(outward @ look)
    resolution = np.array([stack.radar.azimuth_resolution, stack.radar.range_resolution / max(-outward @ look, 0.1)])
    spacing, search = resolution / _SAMPLES_PER_CELL, _SEARCH + resolution
    half = np.ceil(np.maximum(_CLUTTER_CELLS * resolution, search + 2 * resolution) / spacing).astype(int)
    ahead, away = np.mgrid[-half[0] : half[0] + 1, -half[1] : half[1] + 1] * spacing[:, None, None]
    points = centre + ahead[..., None] * along + away[..., None] * outward
    receivers = min(len(run.track.receive) for run in stack.runs)
    chips = []
    for run, (start, end), band in zip(stack.runs, view.apertures()[..., 0], stack.range_bands(view), strict=True):
        shift = ahead * np.sign(np.nan_to_num(run.track.direction(np.nan_to_num(start), 10.0) @ along))
        chips.append(
            focus(run.profiles, run.track, points, [Aperture(np.array([start + shift, end + shift]), EDGE)], band)[
                0, :receivers
            ]
        )
    return measure(np.array(chips), spacing, search)


def series_rows(
    series: Series, reflectors: Sequence[Reflector], moved: np.ndarray, responses: Sequence[Response] = ()
) -> Iterator[Row]:
    """The rows of the table reflector_series."""
    for number, reflector in enumerate(reflectors):
        for run, name in enumerate(series.runs):
            displacement, sigma = series.reflectors.displacement[run, number], series.reflectors.sigma[run, number]
            row = {"id": reflector.id, "line": series.line, "run": name, "time": series.times[run]}
            row |= {"los_mm": 1000 * displacement, "sigma_mm": 1000 * sigma}
            row["status"] = "not measured" if np.isnan(displacement) else "moved" if moved[number] else reflector.role
            yield row | (_quality(responses[number], run) if responses else {})


def _quality(response: Response, run: int) -> Row:
    row = {
        "signal_to_clutter_db": 10 * np.log10(response.signal_to_clutter[run]),
        "phase_error_deg": np.degrees(response.largest_phase_error[run]),
    }
    for axis, name in enumerate(["azimuth", "range"]):
        row[f"{name}_offset_m"] = response.offset[run, axis]
        row[f"{name}_resolution_m"] = response.resolution[run, axis]
        row[f"{name}_side_lobe_db"] = 10 * np.log10(np.maximum(response.side_lobe[run, axis], 1e-9))
    return row
