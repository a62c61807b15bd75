"""The main job: a campaign in, displacement maps and cross-sections out."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from ..core.errors import InputError
from ..core.progress import Progress
from ..deformation.series import Series
from ..dikes.sections import regular_sections
from ..report.sections import sections_figure
from .echo_line import process_echo_line
from .inputs import Inputs, open_inputs
from .job import Job, LineResult, Record, UnmeasurableError
from .outputs import write_line, write_tables
from .pair_line import process_pair_line, run_names
from .results import SUMMARY, LineSummary, RunSummary, Summary, write_summary
from .store import file_name, open_store
from .workers import threads

_MOST_SAMPLES = 200  # on each side of a section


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
        lines, series = _lines(job, inputs), []
        for (record, process_line), part in progress.part(0.02, 0.92).over(lines):
            try:
                result = process_line(part)
                write_line(job, result)
                series.append(result.series)
            except UnmeasurableError as error:
                job.notes.append(f"Line {record.line} has no displacement: {error}.")
            job.notes.extend(
                f"Run {run['id']} is set aside: {run['reason']}." for run in record.runs.values() if not run["used"]
            )
        if not series:
            raise InputError(f"{campaign} gives no result. {' '.join(job.notes)}")
        progress(0.92, "Cutting sections")
        _write_sections(job, [record for record, _ in lines], series)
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


def _write_sections(job: Job, records: Sequence[Record], lines: Sequence[Series]) -> None:
    site = job.site
    step = max(float(f"{min(series.cells.grid.spacing for series in lines):.1g}"), site.corridor / _MOST_SAMPLES)
    sections = regular_sections(site.dikes, job.campaign.section_spacing, site.corridor, step)
    write_tables(job, records, lines, sections)
    for series in lines if sections else ():
        figure = sections_figure(series, sections, site.crs, site.heights)
        figure.savefig(job.store.draft(series.line, "sections.png"), dpi=110, bbox_inches="tight")


def _summarise(series: Series) -> LineSummary:
    return LineSummary(series.line, file_name(series.line), tuple(map(RunSummary, series.runs, series.times)))
