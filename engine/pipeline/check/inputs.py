"""Opening and checking everything that a campaign names, before any long work. Every problem is told at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core import frames, geodesy
from ...core.points import Points
from ...core.progress import Progress
from ...core.water import Gauge
from ...formats.echoes import EchoFile
from ...inputs import schema
from ...inputs.area import (
    Area,
    check_heights,
    corridor_of,
    refuse_datum,
    require_room,
    require_terrain,
    usual_pixel,
    whole_scene,
)
from ...inputs.campaign import VERSION, Campaign
from ...inputs.levelling import open_levelling
from ...inputs.navigation.navigated_runs import Sortie, navigate_runs
from ...inputs.problems import Problems
from ...inputs.ready_pairs import ReadyPair, grid_of
from ...inputs.recordings import Recordings, open_recordings
from ...inputs.runs.echo_runs import EchoRun
from ...inputs.runs.image_runs import MapRun
from ...inputs.runs.run import Run
from ...inputs.series import open_series
from ...inputs.site import Site, open_site_leniently
from ...inputs.water_levels import open_gauges, partial_gauges
from ...navigation.quality import Quality
from ..calibration.misreadings import misreading
from ..stages.stack import Stack
from . import placement
from .coverage import check_coverage
from .pairs import require_sound
from .references import references_on_water

Navigate = Callable[
    [Sequence[Sortie], Mapping[str, EchoFile], list[str], Progress], tuple[dict[str, Run], list[Quality]]
]

_HEIGHT_SAMPLES = 20000
_MOST_IMAGE_PIXELS = 2e10  # of one run


@dataclass(frozen=True, eq=False)
class Checked:
    """A campaign in which nothing quick to find is wrong."""

    path: Path
    campaign: Campaign
    site: Site
    recordings: Recordings
    notes: list[str]
    area: Area | None = None  # of the runs; unknown as yet if raw logs must show what the scene is
    warnings: Sequence[str] = ()  # of what processing will come to say itself
    series: Mapping[str, Points] = field(default_factory=dict)  # by line
    gauges: Sequence[Gauge] = ()

    def stacks(self) -> dict[str, Stack]:
        """Of the lines whose tracks are all known, each on a sample of the cells near it."""
        runs, stacks = self.recordings.runs, {}
        for line, names in self.recordings.lines.items():
            if self.area and runs.keys() >= set(names):
                own = tuple(runs[name] for name in names)
                stacks[line] = Stack(self.site, self.area.sample_near(own), own)
        return stacks


@dataclass(frozen=True, eq=False)
class Inputs:
    campaign: Campaign
    site: Site
    area: Area | None  # of the runs
    stacks: dict[str, Stack]  # by line, on a sample of the area's cells
    pairs: dict[str, list[ReadyPair]]
    notes: list[str]
    navigated: Sequence[Quality] = ()  # the runs whose trajectories came from raw logs
    series: Mapping[str, Points] = field(default_factory=dict)
    gauges: Sequence[Gauge] = ()


def check_inputs(path: Path, progress: Progress | None = None) -> Checked:
    """All that is quick to check, or a `CampaignError` with all that is wrong. No inertial log is read."""
    campaign, problems = schema.parse_leniently(path, Campaign, VERSION)
    notes, progress = list[str](), progress or Progress()
    has_data = any(run.use for run in campaign.runs) or campaign.pairs or campaign.series
    if not has_data and not problems.is_invalid("runs", "pairs", "series"):
        problems.refuse("runs", "it has neither runs nor pairs nor series to use. List one of them.")
    if any(run.use for run in campaign.runs) and campaign.terrain is None:
        problems.refuse("terrain", "runs are imaged on the terrain. Add terrain: a raster, or one height in metres.")
    recordings = open_recordings(campaign, notes, problems, progress)
    near = problems.attempt("pairs", lambda: recordings.whereabouts)
    site = open_site_leniently(campaign, near, recordings.times, notes, problems)
    if site and site.dikes and near:
        problems.attempt("dikes", placement.require_dikes_unswapped, campaign, site, near)
    if site and site.reflectors and not problems.is_invalid("dikes"):
        problems.attempt("reflectors", placement.require_reflectors_in_place, campaign, site, near)
        if any(run.use for run in campaign.runs) and not problems.is_invalid("reflectors"):
            problems.attempt("reflectors", placement.require_reflectors_on_the_ground, campaign, site)
    problems.attempt("levelling", open_levelling, campaign, None if problems.is_invalid("reflectors") else site, notes)
    if site and (moved := problems.attempt("trajectory_crs", _in_frame, campaign, site, recordings.runs)):
        recordings = replace(recordings, runs=moved)
    series = open_series(campaign, site, notes, problems, progress.part(1, 1)) if site and site.dikes else {}
    gauges = open_gauges(campaign, site.crs, notes, problems, site.height_datum) if site else []
    notes += partial_gauges(gauges, [time for points in series.values() for time in points.times])
    checked = site and _with_area(
        Checked(path, campaign, site, recordings, notes, series=series, gauges=gauges), problems
    )
    checked = checked and _judged(checked, problems, progress.part(1, 1))
    if not site and not problems.found:
        problems.refuse("crs", "nothing tells where the site is. Give a crs.")
    problems.raise_any()
    assert checked
    return checked


def open_inputs(source: Checked | Path, progress: Progress | None = None, navigate: Navigate = navigate_runs) -> Inputs:
    """Raw navigation logs are solved last, once all that is quick to check has passed."""
    progress = progress or Progress()
    checked = source if isinstance(source, Checked) else check_inputs(source, progress.part(0, 0.2))
    recordings, notes, qualities = checked.recordings, list(checked.notes), list[Quality]()
    if recordings.sorties:
        runs, qualities = navigate(recordings.sorties, recordings.echoes, notes, progress.part(0.2, 1))
        runs = recordings.runs | _in_frame(checked.campaign, checked.site, runs)
        lines = {line: own for line, names in recordings.lines.items() if (own := [n for n in names if n in runs])}
        solved = replace(recordings, runs=runs, echoes={}, sorties=[], lines=lines)
        checked, problems = replace(checked, recordings=solved, notes=notes), Problems(checked.path)
        checked = _with_area(checked, problems) if checked.area is None else checked
        checked = _judged(checked, problems, progress.part(1, 1))
        problems.raise_any()
    return Inputs(
        checked.campaign,
        checked.site,
        checked.area,
        checked.stacks(),
        recordings.pairs,
        notes,
        qualities,
        checked.series,
        checked.gauges,
    )


def _in_frame(campaign: Campaign, site: Site, runs: dict[str, Run]) -> dict[str, Run]:
    """With the trajectories of echoes in the frame of the site's CRS, each at its own date."""
    if not campaign.trajectory_crs:
        return runs
    source, target = (frames.frame_of(crs) for crs in (geodesy.parse_crs(campaign.trajectory_crs), site.crs))
    return runs | {
        name: run.shifted(frames.shift(source, target, run.track.transmit.mean(axis=0), run.start))
        for name, run in runs.items()
        if isinstance(run, EchoRun)
    }


def _with_area(checked: Checked, problems: Problems) -> Checked:
    campaign, site, recordings, area = checked.campaign, checked.site, checked.recordings, None
    if problems.is_invalid("dikes"):
        return checked
    if not any(run.use for run in campaign.runs):
        if site.terrain and site.dikes:  # nothing is focused on it, so its datum does not matter
            problems.attempt("terrain", require_terrain, site, *_along_the_dikes(site), [])
        return checked
    radars = [recordings[names[0]].radar for names in recordings.lines.values()]
    pixel = campaign.pixel or (usual_pixel(radars) if radars else None)
    own = max((float(f"{run.pixel:.3g}") for run in recordings.runs.values() if isinstance(run, MapRun)), default=0)
    if pixel and own > 1.01 * pixel:
        pixel = own
        if campaign.pixel:
            checked.notes.append(f"The images have pixels of {own:g} m, so the results get those and no finer ones.")
    if site.dikes and pixel:
        area = problems.attempt("pixel", Area, site, pixel)
    elif pixel and site.terrain and recordings.runs and not recordings.echoes:
        scene = problems.attempt("terrain", whole_scene, site, list(recordings.runs.values()), pixel)
        area = problems.attempt("pixel", Area, site, pixel, scene) if scene else None
    if area:
        x, y = (axis[:: len(axis) // _HEIGHT_SAMPLES + 1] for axis in area.sample.xy)
        check_heights(site, x, y, checked.notes, problems)
    elif site.dikes:
        x, y = _along_the_dikes(site)
        check_heights(site, x, y, [], problems)
    elif site.terrain and site.geoid is None:
        refuse_datum(problems)
    return replace(checked, area=area)


def _along_the_dikes(site: Site) -> np.ndarray:
    """Map points [2, point]."""
    return np.vstack([dike.place(np.linspace(dike.start, dike.end), 0.0) for dike in site.dikes]).T


def _judged(checked: Checked, problems: Problems, progress: Progress) -> Checked:
    """With what the campaign can measure. A line that can measure nothing is a problem if all of them are so."""
    campaign, site, recordings = checked.campaign, checked.site, checked.recordings
    for line, ready in recordings.pairs.items():
        grid = grid_of(ready)
        if not (corridor := corridor_of(campaign, site, ready)):
            remedy = f"Cut {ready[0].phase.path.name} down, or give dikes and a corridor"
            problems.attempt("pairs", require_room, grid.rows * grid.columns, remedy)
        elif not campaign.corridor:
            note = f"Line {line}: only {corridor:g} m beside the dikes is processed. For all, add whole_scene: true."
            checked.notes.extend({note} - set(checked.notes))
        problems.attempt("pairs", require_sound, campaign, site, ready)
    placed = site.terrain and not problems.is_invalid("terrain", "geoid_height")
    stacks = checked.stacks() if placed else {}
    for line, stack in stacks.items():
        if checked.area and len(checked.area.sample) * stack.factor**2 > _MOST_IMAGE_PIXELS:
            problems.refuse(
                "dikes",
                f"an image of line {line} would have over {_MOST_IMAGE_PIXELS:,.0f} pixels. "
                "Process less of the dike at a time, or a narrower corridor.",
            )
            problems.lost.add("dikes")
    if problems.is_invalid("runs", "pairs", "dikes"):
        return checked
    coverage = check_coverage(site, recordings.lines, stacks, recordings.pairs)
    if len(coverage.hopeless) == len(recordings.lines) and not recordings.pairs and not checked.series:
        for line, reason in coverage.hopeless.items():
            first = stacks[line].runs[0] if line in stacks and len(stacks[line].runs) > 1 else None
            if isinstance(first, EchoRun) and site.reflectors:
                reason = misreading(first, site.position(*site.reflector_places)) or reason
            problems.add("dikes" if len(recordings.lines[line]) > 1 and site.dikes else "runs", reason)
    if len(stacks) == len(recordings.lines) and not problems.is_invalid("reflectors"):
        lines = [stack for line, stack in stacks.items() if line not in coverage.hopeless and len(stack.sample_points)]
        pairs = list(recordings.pairs.values())
        for message in problems.attempt("reflectors", references_on_water, site, lines, pairs, progress) or ():
            problems.add("reflectors", f"{campaign.reflectors}: {message}")
    checked.notes.extend(coverage.unseen)
    return replace(checked, warnings=[*coverage.hopeless.values(), *coverage.gaps])
