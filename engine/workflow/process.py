"""The main job: a campaign in, displacement maps and cross-sections out."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.geodesy import reproject
from ..core.progress import Progress
from ..deformation.directions import Directions, decompose
from ..deformation.series import Series
from ..dikes.chainage import locate
from ..formats.vector import write_geopackage
from .assessment import assess
from .echo_line import process_echo_line
from .inputs import Inputs, open_inputs
from .job import Job, LineResult, Measurements, Record, UnmeasurableError
from .outputs import write_directions, write_line
from .pair_line import process_pair_line, run_names
from .results import SUMMARY, LineSummary, RunSummary, Summary, write_summary
from .store import file_name, open_store
from .tables import record_layers
from .workers import threads


def process(campaign: Path, out: Path, thread_count: int | None = None, progress: Progress | None = None) -> Summary:
    """Process a campaign into the folder `out`. Earlier results there stay whole until all the new ones are."""
    progress = progress or Progress()
    progress(0, "Checking the campaign")
    inputs = open_inputs(campaign)
    with open_store(out) as store, threads(thread_count) as workers:
        for name in (
            SUMMARY,
            "results.gpkg",
            *(f"{file_name(line)}/displacement.tif" for line in [*inputs.stacks, *inputs.pairs]),
        ):
            store.claim(Path(name))
        job = Job(inputs.campaign, inputs.site, store, workers, inputs.notes)
        lines, results = _lines(job, inputs), []
        for (record, process_line), part in progress.part(0.02, 0.9).over(lines):
            try:
                result = process_line(part)
                write_line(job, result)
                results.append(result)
            except UnmeasurableError as error:
                job.notes.append(f"Line {record.line} has no displacement: {error}.")
            job.notes.extend(
                f"Run {run['id']} is set aside: {run['reason']}." for run in record.runs.values() if not run["used"]
            )
        if not results:
            raise InputError(f"{campaign} gives no result. {' '.join(job.notes)}")
        records, series = [record for record, _ in lines], [result.series for result in results]
        measurements = Measurements(results, _directions(job, series), records)
        layers = assess(job, measurements, progress.part(0.9, 1)) + record_layers(job, records)
        write_geopackage(store.draft("results.gpkg"), job.site.crs, layers)
        summary = Summary(job.campaign.name, tuple(map(_summarise, series)), tuple(job.notes))
        write_summary(store.draft(SUMMARY), summary)
        progress(1, "Done")
        store.publish()
    return summary


def _lines(job: Job, inputs: Inputs) -> list[tuple[Record, Callable[[Progress], LineResult]]]:
    lines: list[tuple[Record, Callable[[Progress], LineResult]]] = []
    for name, stack in inputs.stacks.items():
        record = Record(name)
        for run in stack.runs:
            record.add_run(run.id, run.echoes.start)
        lines.append((record, functools.partial(process_echo_line, job, stack, record)))
    for name, pairs in inputs.pairs.items():
        record = Record(name)
        for time, run_name in run_names(pairs).items():
            record.add_run(run_name, time)
        lines.append((record, functools.partial(process_pair_line, job, pairs, record)))
    return lines


def _directions(job: Job, lines: Sequence[Series]) -> Directions | None:
    site, cells = job.site, lines[0].cells
    directions = decompose(
        lines, site.crs, locate(site.dikes, *reproject(cells.grid.crs, site.crs, *cells.xy)).direction
    )
    if directions is None:
        job.notes.append(
            "There is no vertical displacement: that needs lines that cover the same time, with a known look direction "
            "that is not grazing."
        )
        return None
    write_directions(job, directions)
    if directions.vertical_is_assumed:
        job.notes.append(
            "The lines cannot tell vertical from sideways motion, so vertical.tif takes all of it as vertical."
        )
    if any("interpolated" in label for label in directions.labels):
        job.notes.append(
            "The lines were not all flown together. The bands of vertical.tif say which were interpolated."
        )
    return directions


def _summarise(series: Series) -> LineSummary:
    return LineSummary(series.line, file_name(series.line), tuple(map(RunSummary, series.runs, series.times)))
