"""The main job: a campaign in, displacement maps, cross-sections and alerts out."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from ..core.parallel import cores, threads
from ..core.programs import can_start_python
from ..core.progress import Progress
from ..execution.checkpoints import Checkpoints
from ..execution.cluster import cluster
from ..execution.executor import Executor
from ..execution.fingerprint import code_digest, files_in, fingerprint
from ..execution.processes import processes
from ..inputs.navigation.navigated_runs import navigate_runs
from ..results.annotations import NOTES
from ..results.store import Store, file_name, open_store
from ..results.summary import (
    SUMMARY,
    TABLES_FILE,
    LineSummary,
    NewerResultsError,
    RunSummary,
    Summary,
    read_summary,
    write_summary,
)
from .calibration.calibrate import calibrate
from .check.inputs import Inputs, check_inputs, open_inputs
from .check.memory import threads_within
from .check.understanding import understood
from .join import join_line
from .navigate import write_navigation
from .notes import line_notes
from .origin import is_of_another_campaign, origin_of
from .publish.results import Context, draft_results
from .reaches import LinePlan, measure_lines, plan_pairs, plan_runs
from .stage import Stage


def process(
    campaign: Path,
    out: Path,
    thread_count: int | None = None,
    progress: Progress | None = None,
    *,
    memory: int | None = None,
    scheduler: str | None = None,
    until: Stage = Stage.REPORT,
    replace_others: bool = False,
    understanding: list[str] | None = None,
) -> Summary:
    """Process a campaign into the folder `out`. Earlier results there stay whole until all the new ones are.

    Those of another campaign are then moved aside, unless they are to be replaced. `understanding` gets the lines in
    which `check` says how it read the site.
    """
    progress = progress or Progress()
    progress(0, "Checking the campaign")
    with threads(thread_count):
        checked = check_inputs(campaign, progress.part(0, 0.01))
    if understanding is not None:
        understanding += understood(checked)
    thread_count = threads_within(memory, checked, thread_count or cores())
    with open_store(out, "results") as store, Checkpoints(store.cache) as checkpoints, threads(thread_count):
        navigate = functools.partial(navigate_runs, checkpoints=checkpoints)
        inputs = open_inputs(checked, progress.part(0.01, 0.02), navigate)
        rasters = [f"{file_name(line)}/displacement.tif" for line in [*inputs.stacks, *inputs.pairs]]
        for name in SUMMARY, TABLES_FILE, "report.pdf", *rasters:
            store.claim(Path(name))
        origin, earlier = origin_of(campaign, inputs, out), _earlier(out)
        other = earlier if earlier and is_of_another_campaign(out, origin, inputs.site) else None
        earlier = None if other else earlier
        made_from, reached = (
            fingerprint(code_digest(), origin["campaign"], origin["inputs"], inputs, out / NOTES),
            Stage[earlier.stage.upper()] if earlier else until,
        )
        if earlier and reached >= until and store.holds(made_from):
            progress(1, "The results are up to date")
            return earlier
        until = max(until, reached)  # a step never leaves a folder with less than it held, nor with old and new mixed
        calibrated = calibrate(inputs.site, inputs.stacks, progress.part(0.02, 0.04), checkpoints)
        inputs = replace(inputs, stacks=calibrated.stacks, notes=[*inputs.notes, *calibrated.notes])
        plans = _plan(inputs, until, progress.part(0.04, 0.04))
        with _executor(checkpoints, plans, thread_count, scheduler, files_in(inputs)) as executor:
            write_navigation(store, inputs.navigated, progress.part(0.04, 0.04))
            context = Context(calibrated.rows, inputs.series, inputs.gauges, None if other else out)
            summary = _run(campaign, inputs, plans, context, until, store, executor, progress.part(0.04, 1))
        if other and not replace_others:
            aside = store.keep_whole(NOTES).name
            kept = [f"The results of another campaign, {other.name}, were here. They are now in the folder '{aside}'."]
        else:
            kept = store.keep_edited()
        summary = replace(summary, notes=(*summary.notes, *kept))
        write_summary(store.draft(SUMMARY), summary, origin)
        progress(1, "Done")
        store.publish(made_from)
        checkpoints.drop_unused()
    return summary


def _earlier(out: Path) -> Summary | None:
    try:
        return read_summary(out)
    except NewerResultsError:
        raise
    except InputError:
        return None


def _plan(inputs: Inputs, until: Stage, progress: Progress) -> list[LinePlan]:
    plans = []
    for name, stack in inputs.stacks.items():
        assert inputs.area
        progress(0, f"Choosing the runs of {name}")
        plans.append(plan_runs(name, stack, inputs.area, until == Stage.COREGISTER))
    return plans + [plan_pairs(name, pairs, inputs.campaign, inputs.site) for name, pairs in inputs.pairs.items()]


@contextmanager
def _executor(
    checkpoints: Checkpoints, plans: Sequence[LinePlan], core_count: int, scheduler: str | None, files: Sequence[Path]
) -> Iterator[Executor]:
    """A process for each core. With fewer tasks than cores, each process gets several threads."""
    workers = min(core_count, sum(len(plan.reaches) for plan in plans))
    if scheduler:
        with cluster(scheduler, files, checkpoints.folder) as submit:
            yield Executor(checkpoints, 1, submit)
    elif workers > 1 and can_start_python():
        with processes(workers) as submit:
            yield Executor(checkpoints, core_count // workers, submit)
    else:
        yield Executor(checkpoints, core_count)


def _run(
    path: Path,
    inputs: Inputs,
    plans: Sequence[LinePlan],
    context: Context,
    until: Stage,
    store: Store,
    executor: Executor,
    progress: Progress,
) -> Summary:
    site, outcomes = inputs.site, measure_lines(plans, executor, progress.part(0, 0.75))
    progress(0.75, "Joining the reaches")
    lines = [join_line(plan, own, site) for plan, own in zip(plans, outcomes, strict=True)]
    notes = [*inputs.notes, *(note for line in lines for note in line_notes(line, site))]
    mosaics = [line.mosaic for line in lines if line.has_displacement]
    draft = functools.partial(
        draft_results, inputs.campaign, site, lines, notes, context, until, store, executor, progress.part(0.75, 1)
    )
    if not mosaics and not inputs.series and until >= Stage.SERIES:
        message = f"{path} gives no displacement. {' '.join(notes)}"
        if not (store.folder / SUMMARY).exists():  # what shows the reasons is kept, unless it would replace results
            draft()
            store.publish()
            message += f" The images and the tables of runs and pairs are in {store.folder}."
        raise InputError(message)
    summaries = (
        LineSummary(each.line, file_name(each.line), tuple(map(RunSummary, each.runs, each.times))) for each in mosaics
    )
    of_series = (
        LineSummary(line, file_name(line), tuple(RunSummary(f"{time:%Y%m%d}", time) for time in points.times))
        for line, points in inputs.series.items()
    )
    return Summary(inputs.campaign.name, (*summaries, *of_series), tuple(draft()), until.name.lower())
