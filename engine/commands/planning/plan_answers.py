"""The planner's answers that need no map, as figures named with their units."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...core.angles import wrapped
from ...core.errors import InputError
from ...formats.atomic import replacing
from ...formats.trajectory import read_trajectory
from ...planning import reflector_sites
from ...planning.cover import CREST, SEASONS, SLOPE, Season
from ...planning.events import largest_step, least_depth
from ...planning.limits import Limits, precision
from ...planning.platform import Platform
from ...planning.reflector_sites import Pointing, Shape
from ...planning.steering import MODES, Flight, match

Answer = dict[str, Any]

_LARGEST_SWERVE = math.radians(20)  # of a track from its line, beyond which it is no single run
_SLIDE_WIDTH = 15.0  # metres of a slope that a slide takes, however long it is


def limits_answer(
    limits: Limits, losses: tuple[float, float], baseline: float | None, coherence: float, looks: float
) -> Answer:
    """`losses` are the shares of coherence that the baseline and the beams' directions may cost."""
    tube, pointing = limits.tube_radius(losses[0]), limits.pointing_tolerance(losses[1])
    baseline = baseline or 2 * tube
    sigma, upward = float(precision(limits.wavelength, coherence, looks)), math.cos(limits.incidence)
    return {
        "wavelength_m": limits.wavelength,
        "slant_range_m": limits.slant_range,
        "incidence_deg": math.degrees(limits.incidence),
        "range_resolution_m": limits.range_resolution,
        "azimuth_resolution_m": limits.azimuth_resolution,
        "critical_baseline_m": limits.critical_baseline,
        "max_azimuth_difference_deg": math.degrees(limits.largest_azimuth_difference),
        "coherence_loss_percent": 100 * (1 - float(limits.coherence_left(2 * tube, 2 * pointing))),
        "tube_radius_m": tube,
        "pointing_tolerance_deg": math.degrees(pointing),
        "baseline_m": baseline,
        "height_of_ambiguity_m": limits.height_of_ambiguity(baseline),
        "line_of_sight_per_fringe_mm": 1000 * limits.fringe,
        "vertical_per_fringe_mm": 1000 * limits.fringe / upward,
        "coherence": coherence,
        "looks": looks,
        "line_of_sight_precision_mm": 1000 * sigma,
        "vertical_precision_mm": 1000 * sigma / upward,
    }


def events_answer(platform: Platform, season: Season, days: float, threshold: float, size: float | None) -> Answer:
    """Without a `size` (metres), for a few that suit the radar's resolution."""
    cell, rows = math.sqrt(platform.cell_area), []
    sizes = [size] if size else [float(f"{cells * cell:.1g}") for cells in (2, 5, 10, 25)]
    for event, place, code in ("pit", "crest", CREST), ("pit", "slope", SLOPE), ("slide", "slope", SLOPE):
        for length in sizes:
            radii = length / 2, min(length, _SLIDE_WIDTH) / 2 if event == "slide" else length / 2
            found = least_depth(platform, SEASONS[season][code], days, radii, threshold)
            row = {"event": event, "on": place, "size_m": length, "least_depth_mm": 1000 * found.depth}
            rows.append(row | {"resolution_m": found.resolution, "sigma_mm": 1000 * found.sigma})
    step = 1000 * largest_step(platform)
    return {"season": season, "days": days, "largest_sharp_step_mm": step, "events": rows}


def read_flights(paths: Sequence[Path], platform: Platform) -> list[Flight]:
    """One or two flown runs, against the line of the first."""
    if len(paths) > 2:
        raise InputError(f"there are {len(paths)} trajectories. Give one, or the two of a pair.")
    trajectories = [read_trajectory(path) for path in paths]
    flights = [Flight.flown(each, platform, trajectories[0]) for each in trajectories]
    for path, flight in zip(paths, flights, strict=True):
        if (np.diff(flight.along) <= 0).any() or np.abs(wrapped(flight.track - flight.course)).max() > _LARGEST_SWERVE:
            raise InputError(f"{path} stops, turns or leaves the line of {paths[0].name}. Cut it to one run on it.")
    if ((flights[0].along >= flights[-1].along[0]) & (flights[0].along <= flights[-1].along[-1])).sum() < 2:
        raise InputError(f"{paths[0]} and {paths[-1].name} pass no common stretch. Give two runs of one line.")
    return flights


def steering_answer(platform: Platform, flights: Sequence[Flight], figure: Path | None) -> Answer:
    matches = {mode: match(platform, mode, flights[0], flights[-1]) for mode in MODES}
    rows = []
    for mode, pair in matches.items():
        bearing = flights[0].course + platform.to_right * np.pi / 2 + pair.squint
        row = {"mode": mode, "line_of_sight_deg": math.degrees(bearing.mean()) % 360}
        row["largest_pointing_error_deg"] = math.degrees(np.abs(pair.squint).max())
        if len(flights) > 1:
            row["largest_difference_deg"] = math.degrees(np.abs(np.diff(pair.squint, axis=0)).max())
            row |= {
                "mean_coherence_left": pair.coherence_left.mean(),
                "least_coherence_left": pair.coherence_left.min(),
            }
        rows.append(row)
    if figure:
        from ...report.planning import steering_figure

        if figure.suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"{figure} is no name for a figure. End it with .png, .pdf or .svg.")
        with replacing(figure) as draft:
            steering_figure(matches, len(flights)).savefig(draft, dpi=110)
    answer = {"largest_track_angle_deg": math.degrees(max(np.abs(each.track - each.course).max() for each in flights))}
    if len(flights) > 1:
        answer["largest_baseline_m"] = float(np.abs(matches["fixed"].baseline).max())
    return answer | {"modes": rows}


def needed_cross_section(platform: Platform, vertical_error: float, background_db: float) -> tuple[float, float]:
    """The phase error that a reflector may have, and the cross-section that keeps it to that."""
    allowed = reflector_sites.allowed_phase_error(vertical_error, platform.radar.wavelength, platform.incidence)
    allowed = min(allowed, math.radians(12))  # any weaker, and processing cannot tell the reflector from speckle
    return allowed, reflector_sites.cross_section_for(allowed, 10 ** (background_db / 10), platform.cell_area)


def reflector_answer(
    platform: Platform, shape: Shape, wanted: tuple[float, float], edge: float | None, tracks: Sequence[float]
) -> Answer:
    """`wanted` is the largest vertical error and the background in dB. `tracks` are the lines' bearings."""
    wavelength, (allowed, needed) = platform.radar.wavelength, needed_cross_section(platform, *wanted)
    answer: Answer = {
        "shape": shape,
        "cell_area_m2": platform.cell_area,
        "allowed_phase_error_deg": math.degrees(allowed),
        "needed_cross_section_dbm2": 10 * math.log10(needed),
        "needed_edge_m": reflector_sites.edge_for(shape, needed, wavelength),
    }
    if edge:
        own = reflector_sites.cross_section(shape, edge, wavelength)
        error = reflector_sites.largest_phase_error(own, 10 ** (wanted[1] / 10), platform.cell_area)
        answer |= {"edge_m": edge, "cross_section_dbm2": 10 * math.log10(own), "phase_error_deg": math.degrees(error)}
    if tracks:
        bearings = np.array(tracks) - platform.to_right * np.pi / 2
        found = reflector_sites.pointings(shape, bearings, np.full(len(tracks), np.pi / 2 - platform.incidence))
        names = [f"{math.degrees(track):g}°" for track in tracks]
        answer["pointings"] = [pointing_row(each, names, shape, needed, wavelength) for each in found]
    return answer


def pointing_row(pointing: Pointing, names: Sequence[str], shape: Shape, needed: float, wavelength: float) -> Answer:
    return {
        "lines": ", ".join(names[number] for number in pointing.serves),
        "azimuth_deg": math.degrees(pointing.azimuth),
        "tilt_deg": math.degrees(pointing.tilt),
        "loss_db": -10 * math.log10(pointing.share),
        "edge_m": reflector_sites.edge_for(shape, needed / pointing.share, wavelength),
    }
