"""Steps that make up their own data."""

from typing import Any

from ...core.progress import Progress
from ..planning.answers import as_json, as_text
from .radar import run_campaign
from .step import THREADS, Option, Outcome, Step


def _demo(options: Any, progress: Progress) -> Outcome:
    from ...simulation.examples import DEMO
    from ..simulation.demo import story
    from ..simulation.simulate import simulate

    campaign = simulate(DEMO, options.folder, progress.part(0, 0.2), options.threads)
    outcome = run_campaign(campaign, options.folder / "results", options.threads, progress.part(0.2, 1))
    return Outcome([*as_text(story(DEMO, options.folder / "results")), "", *outcome.output], outcome.notes)


def _simulate(options: Any, progress: Progress) -> Outcome:
    from ..simulation.simulate import simulate
    from ..simulation.surveys import read_survey

    notes: list[str] = []
    campaign = simulate(read_survey(options.survey, notes), options.out, progress, options.threads)
    return Outcome([str(campaign)], notes)


def _experiment(options: Any, progress: Progress) -> Outcome:
    from ..simulation.experiments import rerun

    answer, notes = rerun(options.name, options.out, options.threads, progress)
    return Outcome(as_json(answer) if options.json else as_text(answer), notes)


STEPS = (
    Step(
        "demo",
        "simulate a small campaign and process it",
        (Option("folder", "new folder", "for the campaign and its results", "DIR"), THREADS),
        _demo,
    ),
    Step(
        "simulate",
        "fly a survey on the computer, into a campaign with its truth",
        (
            Option("survey", "file", "the survey file", "SURVEY.yaml"),
            Option("--out", "new folder", "for the campaign", "DIR", required=True),
            THREADS,
        ),
        _simulate,
    ),
    Step(
        "experiment",
        "rerun a paper's experiment in simulation, and print our result beside the paper's",
        (
            Option("name", "text", "of the experiment", choices=("gorinchem", "uavsar", "car")),
            Option("--out", "new folder", "for the campaign and its results", "DIR", required=True),
            THREADS,
            Option("--json", "flag", "print the answer as JSON"),
        ),
        _experiment,
    ),
)
