"""Cutting each line's work into reaches, and having them measured."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ..core import geodesy
from ..core.grid import Grid, Window
from ..core.progress import Progress
from ..dikes.chainage import Dike, corridor_grid, locate
from ..dikes.reaches import LEAST_HALO, cut_reaches
from ..execution.checkpoints import Stored
from ..execution.executor import Executor
from ..focusing.aperture import Beam
from ..formats.raster import Raster
from ..formats.surface import Surface
from ..inputs.area import Area, corridor_of
from ..inputs.campaign import Campaign, LineEntry
from ..inputs.ready_pairs import ReadyPair, grid_of, linked_runs, run_names
from ..inputs.runs.image_runs import MapRun
from ..inputs.runs.run import Run
from ..inputs.site import Site
from .outcome import Outcome
from .reach import PairWork, RunWork, measure_reach
from .stages.region import Square, Strip
from .stages.selection import Selection, select_runs
from .stages.stack import Stack

SQUARE = 1024  # pixels along the side of a scene's squares, about
_SQUARE_HALO = 64, 256  # pixels at least, and at most unless an aperture is longer
_APERTURES_BEYOND = 2.5  # of track on either side of a reach; its view looks two beamwidths out
# Cropped runs and halos are rounded up to these, so that they do not change with every edit of a dike line.
_PULSE_STEP, _HALO_STEP = 1024, 200.0


@dataclass(frozen=True, eq=False)
class Place:
    """Where a task is."""

    label: str
    ground: Strip | Square
    outline: np.ndarray  # [point, 2] on the campaign's map, all along it
    reflectors: np.ndarray  # the numbers of those in it or its halo
    is_own: np.ndarray  # whether each of those is in it
    size: float  # about how many cells it has


@dataclass(frozen=True, eq=False)
class LinePlan:
    name: str
    grid: Grid
    runs: dict[str, datetime]  # those that can be used, in time order
    selection: Selection | None  # of a line of runs
    set_aside: dict[str, tuple[datetime, str]]  # of a line of pairs, with the reason
    notes: Sequence[str]
    reaches: Sequence[tuple[Place, RunWork | PairWork]]
    failure: str = ""  # why it has none


def plan_runs(name: str, sample: Stack, area: Area, stops_at_images: bool) -> LinePlan:
    """`sample` has all the line's runs, on cells that need only be spread over the area."""
    selection, site = select_runs(sample), sample.site
    if not selection.is_used.any():
        failure = "no run lights the corridor; check the look side, the terrain and the dike line"
        return LinePlan(name, area.grid, {}, selection, {}, selection.notes, (), failure)
    stack, suitable, reaches = selection.used, selection.suitable, []
    aperture = stack.aperture(stack.slant_range(stack.runs[0].track)) if stack.can_refocus else 0
    places = _squares(site, area.grid, aperture) if area.scene else _strips(site, aperture, pixel=area.pixel)
    for place in places:
        cropped: Sequence[Run | None] = (
            list(stack.runs)
            if len(places) == 1
            else [_cropped(*each, site, place) for each in zip(stack.runs, stack.beams, strict=True)]
        )
        lights = np.array([run is not None for run in cropped])
        if lights.sum() >= min(len(places), 2):
            runs, count = tuple(filter(None, cropped)), stack.pick(lights).reference_runs
            work = RunWork(
                name,
                place.ground,
                _site_of(site, place),
                runs,
                count,
                suitable[np.ix_(lights, lights)],
                stops_at_images,
            )
            reaches.append((place, work))
    times = {run.id: run.start for run in stack.runs}
    return LinePlan(
        name,
        area.grid,
        times,
        selection,
        {},
        selection.notes,
        reaches,
        "its runs see no part of the corridor in common",
    )


def plan_pairs(name: str, pairs: Sequence[ReadyPair], campaign: Campaign, site: Site) -> LinePlan:
    names, linked, notes = run_names(pairs), linked_runs(pairs), []
    runs = {names[time]: time for time in itertools.compress(names, linked)}
    reason = f"there is a gap, and no chain of pairs links it to {next(iter(runs))}"
    set_aside = {names[time]: (time, reason) for time in itertools.compress(names, ~linked)}
    corridor, pairs = corridor_of(campaign, site, pairs), [pair for pair in pairs if names[pair.times[0]] in runs]
    grid = grid_of(pairs)
    site = replace(site, corridor=corridor or site.corridor)
    if against := [pair.phase.path.name for pair in pairs if pair.is_named_the_other_way]:
        notes.append(
            f"Line {name}: the name of {against[0]} has its dates in the other order than first and second. Its phase "
            "is taken as first × conj(second); if the name is right, swap them, since the sign of the motion depends "
            "on it."
        )
    places = _strips(site, 0, grid=grid) if corridor else _squares(site, grid, 0)
    entry = campaign.lines.get(name, LineEntry())
    reaches = [
        (place, PairWork(name, place.ground, _site_of(site, place), runs, pairs, entry))
        for place in places
        if len(places) == 1 or _covers(grid, site, place)
    ]
    return LinePlan(name, grid, runs, None, set_aside, notes, reaches, "its pairs do not cover the corridor")


def measure_lines(plans: Sequence[LinePlan], executor: Executor, progress: Progress) -> list[list[Stored[Outcome]]]:
    """Each line's outcome on each of its reaches."""
    works = {(plan, place): work for plan in plans for place, work in plan.reaches}

    def measure(
        chosen: Sequence[tuple[LinePlan, Place]], progress: Progress
    ) -> dict[tuple[LinePlan, Place], Stored[Outcome]]:
        order = sorted(chosen, key=lambda key: -key[1].size * len(key[0].runs))
        tasks = [functools.partial(measure_reach, works[key]) for key in order]
        return dict(zip(order, executor.run(tasks, progress, "Measuring the reaches"), strict=True))

    outcomes = measure(list(works), progress.part(0, 0.97))
    # The line with the most runs measures heights best, so where it finds the terrain poor the others use its heights.
    better: dict[str, Surface] = {}
    again = []
    for key in sorted(works, key=lambda key: -len(key[0].runs)):
        work, label = works[key], key[1].label
        if label in better and isinstance(work, RunWork):
            works[key] = replace(work, site=replace(work.site, terrain=better[label]))
            again.append(key)
        elif name := outcomes[key].load().terrain:
            better[label] = Surface(Raster.open(executor.checkpoints.folder / name))
    if again:
        outcomes |= measure(again, progress.part(0.97, 1))
    return [[outcomes[plan, place] for place, _ in plan.reaches] for plan in plans]


def _strips(site: Site, aperture: float, pixel: float = 0, grid: Grid | None = None) -> list[Place]:
    """On a given `grid`, or each on one of its own with that `pixel`, which no edit elsewhere can shift."""
    reflectors, places = locate(site.dikes, *site.reflector_places[:2]), []
    for reach in cut_reaches(site.dikes, max(LEAST_HALO, _HALO_STEP * math.ceil(aperture / _HALO_STEP))):
        own_grid = grid or corridor_grid(reach.dikes, site.crs, site.corridor, pixel)
        (is_held, is_own), outline = (
            reach.holds(reflectors, site.dikes),
            np.vstack([dike.vertices for dike in reach.dikes]),
        )
        size = 2 * site.corridor * sum(dike.length for dike in reach.dikes) / (pixel or own_grid.spacing) ** 2
        ground = Strip(own_grid, site.crs, reach.bare(), site.corridor)
        places.append(Place(reach.label(site.dikes), ground, outline, np.flatnonzero(is_held), is_own[is_held], size))
    return places


def _squares(site: Site, grid: Grid, aperture: float) -> list[Place]:
    halo = math.ceil(max(np.clip(LEAST_HALO / grid.spacing, *_SQUARE_HALO), aperture / grid.spacing))
    side, places = max(SQUARE, 4 * halo), []
    pixels = np.clip(grid.pixel_under(site.crs, *site.reflector_places[:2]).T, 0, [grid.rows - 1, grid.columns - 1]).T
    for (top, bottom), (left, right) in itertools.product(_spans(grid.rows, side), _spans(grid.columns, side)):
        own = Window(top, left, bottom - top, right - left)
        window = own.grown(halo).overlap(grid.whole)
        lattice = np.meshgrid(
            *(np.linspace(first, first + count - 1, 9) for first, count in (window[::2], window[1::2]))
        )
        outline = np.column_stack(geodesy.reproject(grid.crs, site.crs, *grid.xy(*(axis.ravel() for axis in lattice))))
        held, (x, y) = np.flatnonzero(window.holds(*pixels)), outline.mean(axis=0)
        ground, label = (
            Square(
                grid,
                site.crs,
                tuple(Dike("", dike.vertices, unit=dike.unit) for dike in site.dikes),
                own,
                window,
            ),
            f"the square around x {x:.0f}, y {y:.0f}",
        )
        places.append(Place(label, ground, outline, held, own.holds(*pixels)[held], window.rows * window.columns))
    return places


def _spans(pixels: int, side: int) -> Iterator[tuple[int, int]]:
    return itertools.pairwise(np.linspace(0, pixels, max(round(pixels / side), 1) + 1).astype(int).tolist())


def _site_of(site: Site, place: Place) -> Site:
    reflectors = tuple(site.reflectors[number] for number in place.reflectors)
    return Site(site.crs, site.unit, site.terrain, site.geoid, reflectors=reflectors)


def _covers(grid: Grid, site: Site, place: Place) -> bool:
    """Whether a raster may have values there."""
    margin = math.ceil(site.corridor / grid.spacing) + (SQUARE // 4 if isinstance(place.ground, Square) else 0)
    return bool(grid.whole.grown(margin).holds(*grid.pixel_under(site.crs, *place.outline.T)).any())


def _cropped(run: Run, beam: Beam, site: Site, place: Place) -> Run | None:
    """With only the pulses that the place needs; None if the run does not see it."""
    if isinstance(run, MapRun):
        return run if _covers(run.source.grid, site, place) else None
    x, y = np.hstack([place.outline.T, site.reflector_places[:2, place.reflectors]])
    points = geodesy.map_to_ecef(
        site.crs, x, y, np.nan_to_num(site.heights(x, y)) + np.nan_to_num(site.geoid_heights(x, y))
    )
    crossing, (near, far) = beam.crossing(points), run.radar.swath
    slant_range = np.linalg.norm(points - run.track.position(crossing), axis=1)
    beside = site.corridor if isinstance(place.ground, Strip) else np.ptp(place.outline, axis=0).max() * site.unit / 8
    aperture = slant_range * math.tan(min(run.radar.azimuth_beamwidth, 1.0))
    is_passed = np.abs(beam.off_centre(points, crossing)) * slant_range < aperture + beside
    if not (seen := is_passed & (slant_range > near - 2 * beside) & (slant_range < far + 2 * beside)).any():
        return None
    margin = (_APERTURES_BEYOND * aperture + 2 * beside)[seen]
    first, last = np.searchsorted(
        run.track.distance, [(crossing[seen] - margin).min(), (crossing[seen] + margin).max()]
    )
    return run.cropped(slice(first // _PULSE_STEP * _PULSE_STEP, (last // _PULSE_STEP + 1) * _PULSE_STEP))
