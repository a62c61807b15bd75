"""Opening and checking everything that a campaign names, before any long work."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Cells, Grid
from ..dikes.chainage import corridor
from ..formats.raster import Raster
from .campaign import Campaign, LineEntry, read_campaign
from .ready_pairs import ReadyPair, open_pairs
from .runs import Run, open_run
from .site import Site, open_site
from .stack import Stack

_ROUND_SIZES = np.outer(10.0 ** np.arange(-2, 3), [1, 2, 5]).ravel()
_MOST_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class Inputs:
    campaign: Campaign
    site: Site
    stacks: dict[str, Stack]  # by line
    pairs: dict[str, list[ReadyPair]]
    notes: list[str]


def open_inputs(path: Path) -> Inputs:
    campaign, notes = read_campaign(path), list[str]()
    runs: dict[str, list[Run]] = {}
    for entry in campaign.runs:
        if entry.trajectory is None:
            raise InputError(f"{path}: the run {entry.id} has no trajectory. Add one.")
        runs.setdefault(entry.line, []).append(open_run(entry.id, entry.echoes, entry.trajectory, notes))
    pairs = {
        line: open_pairs([pair for pair in campaign.pairs if pair.line == line], campaign.lines.get(line, LineEntry()))
        for line in dict.fromkeys(pair.line for pair in campaign.pairs)
    }
    for line, group in runs.items():
        group.sort(key=lambda run: run.echoes.start)
        _require_one_radar(line, group)
    try:
        site = open_site(campaign, _whereabouts(runs, pairs), notes)
        stacks = _stacks(campaign, site, runs, notes) if runs else {}
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return Inputs(campaign, site, stacks, pairs, notes)


def _whereabouts(runs: dict[str, list[Run]], pairs: dict[str, list[ReadyPair]]) -> tuple[float, float]:
    if runs:
        latitude, longitude, _ = geodesy.to_geodetic(next(iter(runs.values()))[0].track.transmit[0])
        return math.degrees(longitude), math.degrees(latitude)
    grid = next(iter(pairs.values()))[0].grid
    longitude, latitude = geodesy.reproject(grid.crs, geodesy.WGS84, *grid.centre)
    return float(longitude), float(latitude)


def _require_one_radar(line: str, runs: Sequence[Run]) -> None:
    first = runs[0].echoes
    for before, run in itertools.pairwise(runs):
        if abs(run.echoes.radar.center_frequency - first.radar.center_frequency) > 1e-3 * first.radar.bandwidth:
            raise InputError(
                f"{run.echoes.path} has another frequency than {first.path.name}. Take it off the line {line}."
            )
        if run.echoes.start == before.echoes.start:
            raise InputError(
                f"{run.echoes.path}: the runs {before.id} and {run.id} are one recording. Check their files."
            )


def _stacks(campaign: Campaign, site: Site, runs: dict[str, list[Run]], notes: list[str]) -> dict[str, Stack]:
    if site.terrain is None:
        raise InputError("echoes are focused onto the terrain. Add terrain: a raster, or one height in metres.")
    # One grid for all lines, with cells of about half the coarsest range resolution.
    resolution = max(group[0].echoes.radar.range_resolution for group in runs.values())
    pixel = campaign.pixel or float(_ROUND_SIZES[np.abs(np.log(_ROUND_SIZES * 2 / resolution)).argmin()])
    area = 2 * site.corridor * sum(dike.length + 2 * site.corridor for dike in site.dikes)
    _require_room(area / pixel**2)
    cells = corridor(site.dikes, site.crs, site.corridor, pixel) if site.dikes else _whole_scene(site, runs, pixel)
    _check_heights(site, cells, notes)
    for reflector in site.reflectors:
        if not geodesy.fits(site.crs, np.array(reflector.x), np.array(reflector.y)):
            raise InputError(
                f"{campaign.reflectors} puts {reflector.id} outside {geodesy.crs_name(site.crs)}. "
                "Give x (east) and y (north) in that CRS."
            )
    return {line: Stack(site, cells, tuple(group)) for line, group in runs.items()}


def _require_room(cells: float) -> None:
    if cells > _MOST_CELLS:
        raise InputError(
            f"the area has {cells:.2g} pixels, more than {_MOST_CELLS:.0g}. Give a larger pixel, or less of it."
        )


def _check_heights(site: Site, cells: Cells, notes: list[str]) -> None:
    assert site.terrain
    x, y = (axis[:: max(len(cells) // 20000, 1)] for axis in cells.xy)
    if np.isnan(site.geoid_heights(x, y)).all():
        raise InputError(
            "the heights have no datum that can be tied to the ellipsoid here. Add geoid_height: the metres "
            "from their datum up to the ellipsoid (about 43 for NAP; 0 if they are ellipsoidal), "
            "or a geoid raster that covers the site."
        )
    known, given = (np.isfinite(site.terrain.heights(site.crs, x, y, fill)).mean() for fill in (True, False))
    if not known:
        raise InputError("the terrain has no heights along the dike. Check that both cover one place, and their CRS.")
    if known > given:
        notes.append(f"Small holes in the terrain were filled: {known - given:.2%} of the area.")
    if known < 1:
        notes.append(f"The terrain has no height for {1 - known:.1%} of the area, which is left without values.")


def _whole_scene(site: Site, runs: dict[str, list[Run]], pixel: float) -> Cells:
    """The cells within the bounds of what the beams light, and of the terrain."""
    assert site.terrain
    source = site.terrain.source
    centre = geodesy.reproject(source.grid.crs, site.crs, *source.grid.centre) if isinstance(source, Raster) else None
    corners = []
    for run in (run for group in runs.values() for run in group):
        track, radar = run.track, run.echoes.radar
        pulses = np.linspace(0, len(track.time) - 1, 32).astype(int)
        position, nose, steering = track.transmit[pulses], track.nose[pulses], track.steering[pulses, None]
        x, y = centre or geodesy.ecef_to_map(site.crs, position[0])
        level = np.nan_to_num(site.heights(x, y)) + np.nan_to_num(site.geoid_heights(x, y))
        down, height = -geodesy.up_at(position), (geodesy.to_geodetic(position)[2] - level)[:, None]
        sideways = geodesy.unit(np.cross(down, nose)) * (1 if radar.look_side == "right" else -1)
        for slant_range in radar.swath:
            ahead = slant_range * np.sin(steering) - height * geodesy.dot(nose, down)[:, None]
            out = np.sqrt(np.maximum(slant_range**2 - height**2 - ahead**2, 0))
            corners.append(geodesy.ecef_to_map(site.crs, position + ahead * nose + out * sideways + height * down))
    low, high = np.min(corners, axis=(0, 2)), np.max(corners, axis=(0, 2))
    if isinstance(source, Raster):
        left, bottom, right, top = source.grid.bounds
        edge = geodesy.reproject(source.grid.crs, site.crs, [left, left, right, right], [bottom, top, bottom, top])
        low, high = np.maximum(low, np.min(edge, axis=1)), np.minimum(high, np.max(edge, axis=1))
    if (high <= low).any():
        raise InputError("the terrain does not cover what the radar sees. Check its place and its CRS.")
    grid = Grid.covering(site.crs, (*low, *high), pixel / site.unit)
    _require_room(grid.rows * grid.columns)
    return Cells(grid, np.arange(grid.rows * grid.columns))
