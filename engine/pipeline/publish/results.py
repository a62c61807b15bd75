"""From joined lines to the drafts of a result folder: assess each reach, and write every file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.points import Points
from ...core.progress import Progress
from ...core.water import Gauge
from ...dikes.shape import find_outline
from ...execution.executor import Executor, Task
from ...formats.raster import Raster
from ...formats.surface import Surface
from ...formats.vector import Row
from ...inputs.campaign import Campaign
from ...inputs.levelling import open_levelling
from ...inputs.site import Site
from ...report.lettering import unprintable
from ...report.texts import Words
from ...results.folder import GROUND
from ...results.series_file import SERIES_FILE, write_series
from ...results.store import Store
from ..assess.assessment import assessment_tasks, whole_assessment, whole_outlines, with_history
from ..assess.behaviour import SatelliteHistory, with_departures
from ..assess.crest import crest_source
from ..calibration.statements import calibration_layer
from ..join import JoinedLine
from ..measurements import Measurements
from ..stage import Stage
from . import documents, rasters
from .behaviour_tables import behaviour_layer, series_points_layer
from .inspection_tables import inspection_layers
from .levelling import levelling_layer
from .line_tables import line_layers
from .rasters import Files
from .tracks import track_tasks


@dataclass(frozen=True, eq=False)
class Context:
    """What the results hold beside the surveys."""

    calibration: Sequence[Row] = ()
    series: Mapping[str, Points] = field(default_factory=dict)
    gauges: Sequence[Gauge] = ()
    earlier: Path | None = None  # the results that these replace, whose alerts keep their ids and marks


def draft_results(
    campaign: Campaign,
    site: Site,
    lines: Sequence[JoinedLine],
    notes: Sequence[str],
    context: Context,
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

    notes, layers = (
        list(notes),
        [*line_layers(site, lines, context.calibration), calibration_layer(context.calibration)],
    )
    mosaics = [line.mosaic for line in lines if line.has_displacement]
    tasks = [*(rasters.line_maps(line) for line in mosaics), *_of_lines(lines)]
    refined = [line.mosaic for line in lines if "terrain" in line.mosaic.layers]
    if refined and site.terrain:
        write([rasters.line_terrain(line, site.terrain) for line in refined], progress.part(0, 0))
    measurements = Measurements.of(site.crs, mosaics) if mosaics else None
    if measurements:
        levelling, remarks = levelling_layer(site, open_levelling(campaign, site), mosaics)
        layers, notes = [*layers, levelling], notes + remarks
    if measurements and until >= Stage.DECOMPOSE:
        notes += _direction_notes(measurements)
        tasks = [rasters.direction_maps(measurements), *tasks] if measurements.directions else tasks
        tasks.append(rasters.motion_map(measurements))
    if until < Stage.SECTIONS or not (measurements or context.series):
        write([documents.tables_task(site.crs, layers, None), *tasks], progress)
        return notes

    crest, remarks = crest_source(campaign, site, mosaics)
    if refined:  # where a line had to be focused on the radar's own heights, those show the dike better
        site = replace(site, terrain=Surface(Raster.open(store.draft(refined[0].line, "terrain.tif"))))
    threshold, found = campaign.alert_threshold / 1000, []
    if measurements:
        assessing: list[Task[Any]] = [
            *assessment_tasks(site, measurements, crest, threshold if until >= Stage.ALERTS else None)
        ]
        found = executor.run([*assessing, tasks.pop(0)], progress.part(0, 0.2), "Looking for alerts")
        adopt([found.pop()])
    outlines = (
        whole_outlines(site.dikes, found)
        if measurements
        else [find_outline(dike, site.heights, site.corridor) for dike in site.dikes]
    )
    history = SatelliteHistory(site, outlines, context.series, context.gauges)
    cutting = documents.Cutting(
        site,
        measurements,
        outlines,
        campaign.section_spacing,
        Words(campaign.language, campaign.report_unit),
        history.samplers,
    )
    if context.series:
        write_series(
            store.draft(SERIES_FILE),
            {each: own.values for each, own in history.samplers.items() if each in cutting.profiler().of_series},
            context.series,
        )
        layers.append(series_points_layer(history))
    if until >= Stage.ALERTS:
        assessment = whole_assessment(site.dikes, found, threshold) if measurements else None
        assessment = with_history(assessment, history, crest, threshold) if context.series else assessment
        assert assessment
        behaviour, responding = behaviour_layer(cutting.profiler(), history, threshold)
        assessment = replace(assessment, alerts=with_departures(assessment.alerts, responding))
        found_layers, unread = inspection_layers(
            campaign, cutting, assessment, context.gauges, context.earlier, crest.name, _reflectors_found(lines)
        )
        layers, notes = [*layers, *found_layers, behaviour], notes + remarks + unread
    tasks = [documents.tables_task(site.crs, layers, cutting), *documents.section_tasks(cutting), *tasks]
    if site.terrain and measurements:
        tasks.append(rasters.ground_heights(measurements.layout, site.terrain))
    elif site.terrain:
        rasters.write_ground(store.draft(GROUND), site)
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
    """On any line. None if none was looked for."""
    sought = [line for line in lines if line.has_displacement and line.responses]
    return len({number for line in sought for number in line.found_reflectors}) if sought else None
