"""Steps that make up their own data."""

from typing import Any

from ...core.progress import Progress
from .radar import run_campaign
from .step import THREADS, Option, Outcome, Step


def _demo(options: Any, progress: Progress) -> Outcome:
    from ...simulation.examples import DEMO
    from ..simulate import simulate

    campaign = simulate(DEMO, options.folder, progress.part(0, 0.4))
    return run_campaign(campaign, options.folder / "results", options.threads, progress.part(0.4, 1))


STEPS = (
    Step(
        "demo",
        "simulate a small campaign and process it",
        (Option("folder", "new folder", "for the campaign and its results", "DIR"), THREADS),
        _demo,
    ),
)
