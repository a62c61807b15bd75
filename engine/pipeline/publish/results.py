"""From joined lines to the drafts of a result folder: assess each reach, and write every file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.progress import Progress
from ...dikes.findings import Known
from ...execution.executor import Executor, Task
from ...formats.raster import Raster
from ...formats.surface import Surface
from ...formats.vector import Layer
from ...inputs.campaign import Campaign
from ...inputs.levelling import open_levelling
from ...inputs.site import Site
from ...report.lettering import unprintable
from ...results.store import Store
from ..assess.assessment import assessment_tasks, whole_assessment, whole_outlines
from ..assess.crest import crest_source
from ..join import JoinedLine
from ..measurements import Measurements
from ..stage import Stage
from . import documents, rasters
from .inspection_tables import inspection_layers
from .levelling import levelling_layer
from .line_tables import line_layers
from .rasters import Files
from .tracks import track_tasks


def draft_results(
    campaign: Campaign,
    site: Site,
    lines: Sequence[JoinedLine],
    notes: Sequence[str],
    tables: Sequence[Layer],
    known: Sequence[Known],
    until: Stage,
    store: Store,
    executor: Executor,
    progress: Progress,
) -> list[str]:
    """Returns the `notes`, followed by those of this stage."""

    def write(tasks: Sequence[Task[Files]], progress: Progress) -> None:
        adopt(executor.run(tasks, progress, "Writing the results"))

    def adopt(written: Sequence[Files]) -> None:
        for names, checkpoint in (each for files in written for each in files.items()):
            store.adopt(executor.checkpoints.folder / checkpoint, *names)

    notes, layers = list(notes), [*line_layers(site, lines), *tables]
    mosaics = [line.mosaic for line in lines if line.has_displacement]
    tasks = [*(rasters.line_maps(line) for line in mosaics), *_of_lines(lines)]
    refined = [line.mosaic for line in lines if "terrain" in line.mosaic.layers]
    if refined and site.terrain:
        write([rasters.line_terrain(line, site.terrain) for line in refined], progress.part(0, 0))
    if not mosaics:
        write([documents.tables_task(site.crs, layers, None), *tasks], progress)
        return notes
    levelling, remarks = levelling_layer(site, open_levelling(campaign, site), mosaics)
    layers, notes, measurements = [*layers, levelling], notes + remarks, Measurements.of(site.crs, mosaics)
    if until >= Stage.DECOMPOSE:
        notes += _direction_notes(measurements)
        tasks = [rasters.direction_maps(measurements), *tasks] if measurements.directions else tasks
    if until < Stage.SECTIONS:
        write([documents.tables_task(site.crs, layers, None), *tasks], progress)
        return notes

    crest, remarks = crest_source(campaign, site, mosaics)
    if refined:  # where a line had to be focused on the radar's own heights, those show the dike better
        site = replace(site, terrain=Surface(Raster.open(store.draft(refined[0].line, "terrain.tif"))))
    threshold = campaign.alert_threshold / 1000
    assessing: list[Task[Any]] = [
        *assessment_tasks(site, measurements, crest, threshold if until >= Stage.ALERTS else None)
    ]
    found = executor.run([*assessing, tasks.pop(0)], progress.part(0, 0.2), "Looking for alerts")
    adopt([found.pop()])
    cutting = documents.Cutting(
        site, measurements, whole_outlines(site.dikes, found), campaign.section_spacing, campaign.language
    )
    if until >= Stage.ALERTS:
        assessment, notes = whole_assessment(site.dikes, found, threshold), notes + remarks
        layers += inspection_layers(campaign, cutting, assessment, known, crest.name, _reflectors_found(lines))
    tasks = [documents.tables_task(site.crs, layers, cutting), *documents.section_tasks(cutting), *tasks]
    if site.terrain:
        tasks.append(rasters.ground_heights(measurements.layout, site.terrain))
    if until == Stage.REPORT:
        names = [campaign.name, *(name for dike in (*site.dikes, *site.transects) for name in dike.names)]
        if letters := unprintable([*names, *(each.id for each in site.reflectors), *(each.line for each in mosaics)]):
            notes.append(
                f"No font on this computer has the letters {letters[:20]}, so the report and the figures show boxes "
                "for them. The tables have the names whole. Install a font such as Noto Sans."
            )
        tasks.insert(0, documents.report_task(cutting, layers, notes))
    write(tasks, progress.part(0.2, 1))
    return notes


def _of_lines(lines: Sequence[JoinedLine]) -> Iterator[Task[Files]]:
    for line in lines:
        yield from track_tasks(line)
        yield from rasters.line_pairs(line.mosaic)
        yield from rasters.line_images(line.mosaic)


def _direction_notes(measurements: Measurements) -> Iterator[str]:
    if (directions := measurements.directions) is None:
        yield (
            "There is no vertical displacement. It needs a look that is not grazing, and lines that overlap in time. "
            "For ready-made pairs, give the line's incidence, heading and look_side."
        )
        return
    if directions.vertical_is_assumed:
        yield "The lines cannot tell vertical from sideways motion, so vertical.tif takes all of it as vertical."
    if directions.is_interpolated:
        yield "The lines were not all flown together. The bands of vertical.tif say which were interpolated."


def _reflectors_found(lines: Sequence[JoinedLine]) -> int | None:
    """In any image. None if none was looked for."""
    sought = [each for line in lines if line.has_displacement for each in line.responses.items()]
    return len({number for number, response in sought if np.isfinite(response.phase).any()}) if sought else None
