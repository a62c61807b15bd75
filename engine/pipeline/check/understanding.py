"""What was understood of a campaign's site, in a few lines in which a misreading is plain."""

from datetime import datetime, timezone

import numpy as np

from ...core import geodesy
from ...dikes.chainage import Dike
from ...dikes.shape import find_outline
from ...formats.raster import Raster
from ...inputs.site import Site
from .inputs import Checked

_STATIONS, _MOST_DIKES = 60, 12
_WINDS = "north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"


def understood(checked: Checked) -> list[str]:
    site = checked.site
    lines = [_dike(site, dike) for dike in site.dikes[:_MOST_DIKES]]
    if rest := site.dikes[_MOST_DIKES:]:
        lines.append(f"And {len(rest):,} more dikes, of {sum(dike.length for dike in rest):,.0f} m in all.")
    heights = f"Heights are in metres above {site.height_datum or 'a datum that the files do not name'}"
    if site.terrain and (scale := site.terrain.scale) != 1:
        heights += f"; the terrain's own unit is {scale:.7g} m"
    if site.dikes and np.isfinite(geoid := float(site.geoid_heights(*site.dikes[0].vertices[0]))):
        heights += f"; that datum lies {geoid:.1f} m above the ellipsoid"
    for line, points in checked.series.items():
        period = f"{len(points.times)} dates from {points.times[0]:%Y-%m-%d} to {points.times[-1]:%Y-%m-%d}"
        lines.append(f"Line {line}: {len(points.ids):,} points near the dikes, with {period}.")
    for gauge in checked.gauges:
        first, last = (
            f"{datetime.fromtimestamp(each, timezone.utc):%Y-%m-%d %H:%M}" for each in gauge.seconds[[0, -1]]
        )
        lines.append(
            f"Gauge {gauge.name}: {gauge.level.min():.2f} to {gauge.level.max():.2f} m, from {first} to {last} UTC."
        )
    return [*lines, f"The map is {geodesy.crs_name(site.crs)}." + (f" {heights}." if site.terrain else "")]


def _dike(site: Site, dike: Dike) -> str:
    text = f"{dike.name}: {dike.length:,.0f} m long, from chainage {dike.start:.0f} to {dike.end:.0f} m"
    if dike.posts:
        text += f" ({dike.label(dike.start)} to {dike.label(dike.end)}, by {len(dike.posts):,} posts)"
    text += ", a ring" if dike.is_ring else f", rising toward the {_wind(dike.vertices[-1] - dike.vertices[0])}"
    text += " and against the way it was drawn" if dike.is_turned else ""
    text += ". The chainage is " + ("that of the files" if dike.is_stationed else "measured along the line")
    if dike.water_side:
        to_water = dike.to_right(dike.start + dike.length / 2) * (1 if dike.water_side == "right" else -1)
        text += f". Water on the {dike.water_side} ({_wind(to_water)} of its middle)."
    else:
        text += ". The water side is not given."
    chainage = np.linspace(dike.start, dike.end, _STATIONS)
    if site.terrain and isinstance(site.terrain.source, Raster):
        offset = find_outline(dike, site.heights, site.corridor, chainage).middle("crest", chainage)
        text += _heights(" Crest", site.heights(*dike.place(chainage, offset).T))
    return text + _heights(" Required height", np.array([height for _, height in dike.required]))


def _heights(what: str, values: np.ndarray) -> str:
    ends = (
        dict.fromkeys(f"{each:.2f}" for each in np.sort(values[np.isfinite(values)])[[0, -1]])
        if np.isfinite(values).any()
        else {}
    )
    return f"{what} {' to '.join(ends)} m." if ends else ""


def _wind(direction: np.ndarray) -> str:
    return _WINDS[round(np.arctan2(*direction) / (np.pi / 4)) % 8]
