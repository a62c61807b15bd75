"""From a dike and downloaded satellite series to results, in one step."""

from typing import Any

from ...core.progress import Progress
from .radar import RESULT_PRODUCTS, run_campaign
from .step import SITE_OPTIONS, Option, Outcome, Step


def _satellite(options: Any, progress: Progress) -> Outcome:
    from ..new_campaign import CAMPAIGN_FILE, write_series_campaign

    write_series_campaign(options.files, vars(options), options.out)
    understanding: list[str] = []  # whoever comes this way never runs check
    done = run_campaign(options.out / CAMPAIGN_FILE, options.out, None, progress, understanding=understanding)
    return Outcome([*understanding, *done.output], done.notes)


STEPS = (
    Step(
        "satellite",
        "turn a dike line and downloaded satellite time series into a list of places to inspect",
        (
            Option("dikes", "lines", "a line layer", "LINES", label="Dike lines"),
            Option(
                "files",
                "files",
                "as downloaded: EGMS, MintPy, OPERA, or a table with a column per date",
                "FILE",
                label="Time series",
            ),
            Option("--water-side", "text", "seen along the dike line", choices=("left", "right")),
            Option("--water-levels", "file", "a gauge's file, as downloaded", "FILE"),
            Option("--terrain", "raster", "a raster of heights", "FILE"),
            Option("--unit", "text", "of a table that does not say", choices=("mm", "cm", "m"), advanced=True),
            Option(
                "--sign",
                "text",
                "what a positive number means there: toward or away from the radar, or up or down",
                choices=("toward", "away", "up", "down"),
                label="Positive is",
                advanced=True,
            ),
            Option(
                "--alert-threshold", "number", "10 mm by default", "MM", label="Alert threshold (mm)", advanced=True
            ),
            *SITE_OPTIONS,
            Option("--out", "new folder", "folder for the results", "DIR", required=True, label="Result folder"),
        ),
        _satellite,
        title="Your dike from satellite data",
        group="Whole job",
        details="Each track becomes a line. The folder gets the results, and a campaign file to add surveys to.",
        products=RESULT_PRODUCTS,
    ),
)
