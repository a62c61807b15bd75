"""Opening a campaign's ready-made time series."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np
from scipy.spatial import KDTree

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Cells, Grid
from ..core.points import SAME_LOOK, Points
from ..core.progress import Progress
from ..core.units import metres_in
from ..dikes.chainage import cells_near
from ..dikes.records import centred, median
from ..formats.grid_series import is_grid_series, read_grid_series
from ..formats.look_vectors import from_heading
from ..formats.point_tables import PointFile, read_point_table
from .campaign import Campaign, LineEntry, SeriesEntry
from .problems import Problems
from .site import Site

# What a positive number means: its direction in east, north and up if that is no line of sight, and its sign.
_SIGNS = {
    "toward": (None, 1),
    "away": (None, -1),
    "up": ((0, 0, 1), 1),
    "down": ((0, 0, 1), -1),
    "east": ((1, 0, 0), 1),
    "west": ((1, 0, 0), -1),
}
_LEAST_PADDING = 4  # dates
_STEP = 5.0  # metres between the places on a dike from which nearness is measured
_NOISIEST, _QUIETEST = 0.1, 2e-6  # metres from one date to the next, beyond which a unit must be wrong


def open_series(
    campaign: Campaign, site: Site, notes: list[str], problems: Problems, progress: Progress
) -> dict[str, Points]:
    """Each line's points in the corridor, in metres toward the radar, up or east."""
    files: dict[str, list[Points]] = {}
    for (number, entry), part in progress.over(list(enumerate(campaign.series))):
        part(0, f"Reading {entry.file.name}")
        given = campaign.lines.get(entry.line, LineEntry())
        if found := problems.attempt(f"series.{number}", _open, entry, given, site, notes):
            files.setdefault(entry.line, []).append(found)
    lines = {line: points for line, own in files.items() if (points := problems.attempt("series", _merged, line, own))}
    if campaign.series and not lines and not (campaign.runs or campaign.pairs or problems.is_invalid("series")):
        problems.refuse(
            "series",
            f"no point of its series lies within {site.corridor:g} m of a dike. Check their place and crs.",
        )
    for line in (line for line, points in lines.items() if np.isnan(points.look).any()):
        notes.append(f"Line {line} has no direction, so no vertical motion. Give its incidence, heading and look_side.")
    return lines


def _without_padding(points: Points, name: str, notes: list[str]) -> Points:
    """Some programs write 0 once they have lost a point."""
    values = points.displacement
    is_tail = np.logical_and.accumulate(values[::-1] == 0)[::-1]
    is_padded = is_tail & (is_tail.sum(axis=0) >= _LEAST_PADDING) & ~is_tail[0]
    if count := int(is_padded.any(axis=0).sum()):
        notes.append(f"{name}: {count} points end in a row of zeros, which count as no value.")
    return replace(points, displacement=np.where(is_padded, np.nan, values)) if count else points


def _open(entry: SeriesEntry, line: LineEntry, site: Site, notes: list[str]) -> Points | None:
    path = entry.file
    if is_grid_series(path):
        found = read_grid_series(path, site.crs, functools.partial(_cells, site), entry.geometry)
    else:
        tree = KDTree(np.vstack([dike.place(dike.stations(_STEP), 0.0) for dike in site.dikes]))
        own_crs, reach = entry.crs and geodesy.parse_crs(entry.crs), site.corridor / site.unit
        found = read_point_table(
            path,
            site.crs,
            lambda x, y: tree.query(np.column_stack([x, y]), distance_upper_bound=reach)[0] < np.inf,
            own_crs,
            entry.layer,
        )
    points = _without_padding(_in_our_terms(entry, found), path.name, notes)
    incidence, heading, side = (
        getattr(line, key) if getattr(entry, key) is None else getattr(entry, key)
        for key in ("incidence", "heading", "look_side")
    )
    if incidence is not None and heading is not None and side:
        points = replace(
            points, look=np.where(np.isnan(points.look), from_heading(incidence, heading, side), points.look)
        )
    if found.clusters is not None and len(labels := np.unique(found.clusters)) > 1:
        for own in (found.clusters == label for label in labels):
            points.displacement[:, own] -= median(centred(points.displacement[:, own]))[:, None]
        notes.append(
            f"{path.name}: its clusters each have their own reference, so motion is against each one's median."
        )
    points = points.pick(np.isfinite(points.displacement).sum(axis=0) > 1)
    if not len(points.ids):
        notes.append(f"{path.name}: none of its {found.count:,} points lies within {site.corridor:g} m of a dike.")
        return None
    step = float(median(np.abs(np.diff(points.displacement, axis=0)).ravel()))
    if not found.unit and (step > _NOISIEST or 0 < step < _QUIETEST):
        raise InputError(
            f"{path}: in {entry.unit}, its points move about {1000 * step:.2g} mm each date. Check the unit."
        )
    return points


def _in_our_terms(entry: SeriesEntry, found: PointFile) -> Points:
    given = metres_in(entry.unit or "")
    unit, sign = found.unit or given, found.sign or entry.sign
    if not unit or not sign:
        wanted = ([] if unit else ["unit: mm, cm or m"]) + (
            []
            if sign
            else ["sign: toward or away (from the radar), or up, down, east or west, for what a positive number means"]
        )
        raise InputError(
            f"{entry.file} does not say what its numbers are. Ask its maker, and give {'; and '.join(wanted)}."
        )
    if (given and given != unit) or (entry.sign and entry.sign != sign):
        raise InputError(f"{entry.file} is in units of {unit:g} m, positive {sign}. Leave unit and sign out.")
    (direction, factor), points = _SIGNS[sign], found.points
    look = points.look if direction is None else np.tile(np.array(direction, float), (len(points.ids), 1))
    return replace(points, displacement=points.displacement * np.float32(factor * unit), look=look)


def _cells(site: Site, grid: Grid) -> Cells:
    return cells_near(site.dikes, site.crs, grid, max(site.corridor, grid.spacing))[0]


def _merged(line: str, files: Sequence[Points]) -> Points:
    """The bursts or tiles of one track. They overlap, so a point that an earlier file has is left out."""
    looks = np.array([median(each.look.T) for each in files])
    if (looks @ looks[0] < SAME_LOOK).any():
        raise InputError(f"The series of line {line} look in different directions. Give each track a line of its own.")
    days: dict[object, datetime] = {}
    for time in (time for each in files for time in each.times):
        days.setdefault(time if len(files) == 1 else time.date(), time)
    row, values = {key: number for number, key in enumerate(sorted(days, key=days.__getitem__))}, []
    for each in files:
        values.append(np.full((len(days), len(each.ids)), np.nan, np.float32))
        values[-1][[row[time if len(files) == 1 else time.date()] for time in each.times]] = each.displacement
    ids, places, look = (np.concatenate([getattr(each, name) for each in files]) for name in ("ids", "places", "look"))
    whole = Points(
        tuple(sorted(days.values())), ids, places, np.hstack(values), look, max(each.place_error for each in files)
    )
    return whole.pick(np.sort(np.unique(np.char.add(ids, places[:, 0].round(1).astype(str)), return_index=True)[1]))
