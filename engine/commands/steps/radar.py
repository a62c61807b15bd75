"""The main job, whole or up to one of its stages."""

import functools
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.progress import Progress
from ...results.summary import TABLES_FILE
from .step import THREADS, Option, Outcome, Product, Step

_OPTIONS = (
    Option("campaign", "file", "names the runs, the terrain and the dikes", "CAMPAIGN.yaml"),
    Option("--out", "new folder", "folder for the results", "DIR", required=True, label="Result folder"),
    THREADS,
    Option("--memory", "size", "the most memory to use, such as 2GB", "SIZE", advanced=True),
    Option(
        "--scheduler",
        "text",
        "a Dask scheduler whose workers share the files, such as tcp://HOST:8786",
        "ADDRESS",
        label="Dask scheduler",
        advanced=True,
    ),
    Option(
        "--replace",
        "flag",
        "replace another campaign's results, which are otherwise moved aside",
        label="Replace another campaign's results",
        advanced=True,
    ),
)
_SIGNS = (
    "Displacement is in mm: line of sight positive toward the radar, vertical positive up, across positive to the "
    "right of the dike line."
)
_STAGE = "It first does the earlier stages that the folder lacks, so give every stage the same folder."
_PROCESS = "\n".join(
    [
        "Corrects the tracks, focuses the runs onto one map grid, and measures motion since each line's first run.",
        _SIGNS,
        "Velocity is in mm/year. Chainage is in metres from the dike line's first point, and times are UTC. Every "
        "displacement has a standard error in mm. Where a raster is empty, the ground was not measured and may have "
        "moved.",
        "The folder gets report.pdf, results.gpkg with the alerts and cross-sections, and the rasters, with a band per "
        "survey.",
        "Run again on the same folder, it does only what has changed or was not finished. A job that fails or is "
        "cancelled leaves earlier results whole.",
    ]
)
_TABLES = Product("tables", "file", TABLES_FILE, "all tables and layers")
_LINES = Product(
    "displacement", "raster", "*/displacement.tif", "each line's displacement in mm, positive toward the radar"
)
_HEIGHTS = Product("heights", "raster", "*/height.tif", "each line's measured height in metres")
_VERTICAL = Product("vertical", "raster", "vertical.tif", "vertical displacement in mm, positive up")
_SECTIONS = Product("sections", "vector", f"{TABLES_FILE}|sections", "the cross-sections")
_PROFILES = Product("profiles", "vector", f"{TABLES_FILE}|profiles", "displacement along each cross-section")
_ALERTS = Product("alerts", "vector", f"{TABLES_FILE}|alerts", "the places to inspect")
_REPORT = Product("report", "file", "report.pdf", "the inspector's report")
RESULT_PRODUCTS = _TABLES, _ALERTS, _REPORT


def run_campaign(
    campaign: Path, out: Path, threads: int | None, progress: Progress, stage: str = "report", **limits: Any
) -> Outcome:
    from ...pipeline.process import process
    from ...pipeline.stage import Stage

    summary = process(campaign, out, threads, progress, until=Stage[stage.upper()], **limits)
    folders = {line.name: f", in {out / line.folder}" if (out / line.folder).is_dir() else "" for line in summary.lines}
    lines = [f"  {line.name}: {len(line.runs)} runs{folders[line.name]}" for line in summary.lines]
    report = [f"  report: {out / 'report.pdf'}"] if summary.stage == "report" else []
    return Outcome([f"Results of {summary.name}", *lines, f"  tables: {out / TABLES_FILE}", *report], summary.notes)


def _until(stage: str, options: Any, progress: Progress) -> Outcome:
    limits = {"memory": options.memory, "scheduler": options.scheduler, "replace_others": options.replace}
    return run_campaign(options.campaign, options.out, options.threads, progress, stage, **limits)


def _heights(options: Any, progress: Progress) -> Outcome:
    notes = _until("series", options, progress).notes
    if not (found := sorted(options.out.glob("*/height.tif"))):
        raise InputError(
            f"{options.campaign} gives no heights. They need two receivers, or runs with longer baselines between "
            f"them. The time series is in {options.out}."
        )
    return Outcome(list(map(str, found)), notes)


def _stage(command: str, title: str, group: str, summary: str, details: str, *products: Product) -> Step:
    run = _heights if command == "heights" else functools.partial(_until, command)
    return Step(command, summary, _OPTIONS, run, title, group, f"{details}\n{_STAGE}", (_TABLES, *products))


STEPS = (
    Step(
        "process",
        "turn a campaign into displacement maps, cross-sections and a list of places to inspect",
        _OPTIONS,
        functools.partial(_until, "report"),
        "Process a campaign",
        "Whole job",
        _PROCESS,
        (_TABLES, _LINES, _VERTICAL, _SECTIONS, _PROFILES, _ALERTS, _REPORT),
    ),
    _stage(
        "coregister",
        "Co-register the runs",
        "Images",
        "correct the tracks of a campaign's runs, and focus them onto one grid",
        "Each line's folder gets the images (slc), the corrected trajectories and a figure of the corrections in mm.",
    ),
    _stage(
        "series",
        "Compute the time series",
        "Deformation",
        "measure each line's displacement since its first run",
        "Each line's folder gets displacement and its standard error in mm, positive toward the radar.",
        _LINES,
    ),
    _stage(
        "heights",
        "Measure heights",
        "Deformation",
        "measure the height of the ground from a campaign's baselines",
        "Each line that allows it gets height.tif and its standard error, in metres in the terrain's datum.",
        _HEIGHTS,
    ),
    _stage(
        "decompose",
        "Decompose into vertical and across",
        "Deformation",
        "combine a campaign's lines into vertical and across-dike displacement",
        _SIGNS,
        _VERTICAL,
    ),
    _stage(
        "sections",
        "Cut all cross-sections",
        "Dikes",
        "cut cross-sections along a campaign's dikes",
        _SIGNS,
        _SECTIONS,
        _PROFILES,
    ),
    _stage(
        "alerts",
        "Find places to inspect",
        "Dikes",
        "rank the places on a campaign's dikes that should be inspected",
        "Chainage is in metres from the dike line's first point, and peak_mm is signed as the displacement is.",
        _ALERTS,
    ),
    _stage("report", "Write the report", "Dikes", "write the inspector's report of a campaign", _SIGNS, _REPORT),
)
