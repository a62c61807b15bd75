"""What the measurements say about the dikes."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.progress import Progress
from ..deformation.series import Series
from ..dikes.sections import Section, regular_sections
from ..formats.vector import Layer
from ..report.sections import sections_figure
from .job import Job, Measurements, Row
from .outputs import LINE_OF_SIGHT

_MOST_SAMPLES = 200  # on each side of a section
_PROFILES = {"section": int, "dike": str, "line": str, "run": str} | dict.fromkeys(
    ["chainage", "offset", "x", "y", "terrain", "los_mm", "sigma_mm"], float
)


def assess(job: Job, measurements: Measurements, progress: Progress) -> list[Layer]:
    """Write the dikes' figures, and return their layers for results.gpkg."""
    site, lines = job.site, [line.series for line in measurements.lines]
    progress(0, "Cutting sections")
    step = max(float(f"{min(series.cells.grid.spacing for series in lines):.1g}"), site.corridor / _MOST_SAMPLES)
    sections = regular_sections(site.dikes, job.campaign.section_spacing, site.corridor, step)
    for series in lines if sections else ():
        figure = sections_figure(series, sections, site.crs, site.heights)
        figure.savefig(job.store.draft(series.line, "sections.png"), dpi=110, bbox_inches="tight")
    dikes = [
        {"dike": d.name, "length_m": d.length, "water_side": d.water_side, "geometry": d.vertices} for d in site.dikes
    ]
    cuts = [
        {
            "section": number,
            "dike": section.dike.name,
            "chainage": section.chainage,
            "geometry": section.points[[0, -1]],
        }
        for number, section in enumerate(sections, 1)
    ]
    return [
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
        Layer(
            "profiles",
            f"Offset is metres to the right of the dike line. Displacement is in mm; {LINE_OF_SIGHT}",
            None,
            _PROFILES,
            _profile_rows(job, lines, sections),
        ),
    ]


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
