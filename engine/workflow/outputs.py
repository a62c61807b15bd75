"""Writing the results: each line's rasters, and the tables of results.gpkg. docs/results.md describes them."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from ..deformation.series import Series, velocity
from ..dikes.sections import Section
from ..formats.raster import write_cells
from ..formats.vector import Layer, write_geopackage
from .job import Job, LineResult, Record, Row

LINE_OF_SIGHT = "line of sight, positive toward the radar"


def write_line(job: Job, result: LineResult) -> None:
    series = result.series

    def write(name: str, values: np.ndarray, bands: Sequence[str], unit: str, content: str) -> None:
        write_cells(
            job.store.draft(series.line, f"{name}.tif"), series.cells, values, bands, unit, {"CONTENT": content}
        )

    since = f"displacement since {series.runs[0]}; {LINE_OF_SIGHT}"
    write("displacement", 1000 * series.ground.displacement, series.runs, "mm", since)
    write("sigma", 1000 * series.ground.sigma, series.runs, "mm", "standard error of the displacement")
    rate = 1000 * velocity(series.seconds, series.ground.displacement)
    if np.isfinite(rate).any():
        write("velocity", rate[None], ["velocity"], "mm/year", f"least-squares rate; {LINE_OF_SIGHT}")
    write(
        "coherence",
        result.temporal_coherence[None],
        ["temporal coherence"],
        "",
        "how well the series explains all pairs",
    )
    write(
        "stable_ground",
        np.where(result.stable, 1, np.nan)[None],
        ["stable ground"],
        "",
        "1 where ground was taken as stable",
    )


def write_tables(job: Job, records: Sequence[Record], series: Sequence[Series], sections: Sequence[Section]) -> None:
    site = job.site
    dikes = [
        {"dike": d.name, "length_m": d.length, "water_side": d.water_side, "geometry": d.vertices} for d in site.dikes
    ]
    reflectors = [{"id": r.id, "role": r.role, "z": r.z, "geometry": [(r.x, r.y)]} for r in site.reflectors]
    cuts = [
        {
            "section": number,
            "dike": section.dike.name,
            "chainage": section.chainage,
            "geometry": section.points[[0, -1]],
        }
        for number, section in enumerate(sections, 1)
    ]
    quality = [
        f"{axis}_{name}" for name in ("offset_m", "resolution_m", "side_lobe_db") for axis in ("azimuth", "range")
    ]
    layers = [
        Layer(
            "dikes",
            "Chainage is metres from a line's first point",
            "line",
            {"dike": str, "length_m": float, "water_side": str},
            dikes,
        ),
        Layer(
            "sections",
            "Drawn from the left of the dike line to its right",
            "line",
            {"section": int, "dike": str, "chainage": float},
            cuts,
        ),
        Layer("reflectors", "Corner reflectors as surveyed", "point", {"id": str, "role": str, "z": float}, reflectors),
        Layer(
            "runs",
            "Times are UTC",
            None,
            {"id": str, "line": str, "time": datetime, "used": bool, "reason": str, "off_track_m": float},
            [row for record in records for row in record.runs.values()],
        ),
        Layer(
            "pairs",
            "Medians over the corridor",
            None,
            {"line": str, "first": str, "second": str, "used": bool, "reason": str}
            | dict.fromkeys(
                ["days", "baseline_m", "azimuth_difference_deg", "predicted_coherence", "coherence"], float
            ),
            [row for record in records for row in record.pairs],
        ),
        Layer(
            "reflector_series",
            f"Displacement in mm since the line's first run; {LINE_OF_SIGHT}",
            None,
            {"id": str, "line": str, "run": str, "time": datetime, "status": str}
            | dict.fromkeys(["los_mm", "sigma_mm", "signal_to_clutter_db", "phase_error_deg", *quality], float),
            [row for record in records for row in record.reflector_series],
        ),
        Layer(
            "profiles",
            f"Offset is metres to the right of the dike line. Displacement is in mm; {LINE_OF_SIGHT}",
            None,
            {"section": int, "dike": str, "line": str, "run": str}
            | dict.fromkeys(["chainage", "offset", "x", "y", "terrain", "los_mm", "sigma_mm"], float),
            _profile_rows(job, series, sections),
        ),
    ]
    write_geopackage(job.store.draft("results.gpkg"), site.crs, layers)


def _profile_rows(job: Job, lines: Sequence[Series], sections: Sequence[Section]) -> Iterator[Row]:
    for number, section in enumerate(sections, 1):
        places = np.column_stack([section.offsets, section.points, job.site.heights(*section.points.T)]).tolist()
        for series in lines:
            for run, *values in zip(series.runs, *section.cut(series, job.site.crs), strict=True):
                head = {
                    "section": number,
                    "dike": section.dike.name,
                    "chainage": section.chainage,
                    "line": series.line,
                    "run": run,
                }
                for place, value in zip(places, (1000 * np.transpose(values)).tolist(), strict=True):
                    yield head | dict(
                        zip(["offset", "x", "y", "terrain", "los_mm", "sigma_mm"], place + value, strict=True)
                    )
