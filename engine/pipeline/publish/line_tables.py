"""The tables of results.gpkg that say what was done with the runs, pairs and reflectors."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from ...formats.vector import Layer, Row
from ...inputs.site import Site
from ...interferometry.pairs import typical
from ...interferometry.point_target import Response
from ..join import JoinedLine
from .rasters import LINE_OF_SIGHT
from .tracks import merged_corrections

# What is known before any focusing.
RUN_FIELDS = {"id": str, "line": str, "time": datetime, "used": bool, "reason": str} | dict.fromkeys(
    ["off_track_m", "doppler_hz", "measured_doppler_hz"], float
)
PAIR_FIELDS = {"line": str, "first": str, "second": str, "used": bool, "reason": str} | dict.fromkeys(
    ["days", "baseline_m", "azimuth_difference_deg", "predicted_coherence"], float
)
SHAPE = [f"{axis}_{name}" for name in ("offset_m", "resolution_m", "side_lobe_db") for axis in ("azimuth", "range")]
_RUNS, _PAIRS = RUN_FIELDS | {"correction_mm": float, "clock_late_ms": float}, PAIR_FIELDS | {"coherence": float}
_SERIES = {"id": str, "line": str, "run": str, "time": datetime, "status": str} | dict.fromkeys(
    ["los_mm", "sigma_mm", "signal_to_clutter_db", "phase_error_deg", *SHAPE], float
)


def line_layers(site: Site, lines: Sequence[JoinedLine], calibration: Sequence[Row]) -> list[Layer]:
    corrected = {row["run"]: row["value"] for row in calibration if row["quantity"] == "clock_late" and row["applied"]}
    series = [row for line in lines if line.has_displacement for row in _series_rows(site, line)]
    return [
        reflector_layer(site),
        Layer("runs", "Times are UTC", None, _RUNS, [row for line in lines for row in _run_rows(line, corrected)]),
        Layer("pairs", "Medians over the corridor", None, _PAIRS, [row for line in lines for row in _pair_rows(line)]),
        Layer("reflector_series", f"In mm since the line's first run; {LINE_OF_SIGHT}", None, _SERIES, series),
    ]


def reflector_layer(site: Site) -> Layer:
    rows = [{"id": r.id, "role": r.role, "z": r.z, "geometry": [(r.x, r.y)]} for r in site.reflectors]
    return Layer("reflectors", "Corner reflectors as surveyed", "point", {"id": str, "role": str, "z": float}, rows)


def quality_row(response: Response, run: int) -> Row:
    side_lobe = 10 * np.log10(np.maximum(response.side_lobe[run], 1e-9))
    return {
        "signal_to_clutter_db": 10 * np.log10(response.signal_to_clutter[run]),
        "phase_error_deg": np.degrees(response.largest_phase_error[run]),
    } | dict(zip(SHAPE, [*response.offset[run], *response.resolution[run], *side_lobe], strict=True))


def _run_rows(line: JoinedLine, corrected: Mapping[str, float]) -> list[Row]:
    """`corrected` has the seconds by which calibration has put each run's clock back."""
    plan, runs = line.plan, line.mosaic.runs
    if not (selection := line.selection):
        reasons = {run: (time, "") for run, time in plan.runs.items()} | plan.set_aside
        rows = [
            {"id": run, "line": plan.name, "time": time, "used": not why, "reason": why}
            for run, (time, why) in reasons.items()
        ]
        return sorted(rows, key=lambda row: row["time"])
    of_run = {row["id"]: row for row in selection.run_rows(plan.name)}
    for run, correction in merged_corrections(line).items():
        of_run[run.id]["correction_mm"] = 1000 * correction.size
        if line.responses:  # with its pulses stamped late, a radar images everything too far forward
            ahead = np.array([each.offset[runs.index(run.id), 0] for each in line.responses.values()])
            of_run[run.id]["clock_late_ms"] = 1000 * (typical(ahead) / run.track.speed + corrected.get(run.id, 0))
    return list(of_run.values())


def _pair_rows(line: JoinedLine) -> list[Row]:
    coherence = {pair: typical(values) for pair, values in line.coherence_sample[1].items()}
    if line.selection:
        rows = line.selection.pair_rows(line.plan.name)
    else:
        times = line.plan.runs
        rows = [
            {"line": line.plan.name, "first": first, "second": second, "used": True}
            | {"days": (times[second] - times[first]).total_seconds() / 86400}
            for first, second in line.mosaic.pairs
        ]
    return [row | {"coherence": coherence.get((row["first"], row["second"]))} for row in rows]


def _series_rows(site: Site, line: JoinedLine) -> Iterator[Row]:
    mosaic, motion = line.mosaic, line.mosaic.reflectors
    put_back = site.put_back(mosaic.times)
    for number, reflector in enumerate(site.reflectors):
        for run, (name, time) in enumerate(zip(mosaic.runs, mosaic.times, strict=True)):
            status = "put back" if put_back[run, number] else "moved" if line.moved[number] else reflector.role
            if np.isnan(motion.displacement[run, number]):
                status = "vanished" if line.vanished[run, number] else "not measured"
            row = {"id": reflector.id, "line": mosaic.line, "run": name, "time": time, "status": status}
            row |= {"los_mm": 1000 * motion.displacement[run, number], "sigma_mm": 1000 * motion.sigma[run, number]}
            yield row | (quality_row(line.responses[number], run) if number in line.responses else {})
