"""Real dikes and terrain, opened for planning or simulating before there is any campaign."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core import geodesy
from ...core.errors import InputError
from ...core.radar import Side
from ...formats.shapes import read_shapes
from ...inputs.campaign import Campaign
from ...inputs.site import Site, open_site
from ...planning.terrain import Profile, Target


def open_place(dikes: Path, crs: str | None, terrain: Path | None, water_side: Side | None, notes: list[str]) -> Site:
    """Just as a campaign with these keys would open them."""
    shapes, own = read_shapes(dikes, lines=True)
    if not own or (not geodesy.is_projected(own) and np.abs(shapes[0].vertices[:, :2]).max() > 360):
        if not crs:
            raise InputError(f"{dikes} has no CRS. Give the crs of its coordinates, such as EPSG:28992.")
        own = geodesy.parse_crs(crs)
    longitude, latitude = geodesy.reproject(own, geodesy.WGS84, *shapes[0].vertices[0, :2])
    campaign = Campaign(crs=crs, terrain=terrain, dikes=dikes, water_side=water_side)
    return open_site(campaign, (float(longitude), float(latitude)), notes)


def targets(site: Site, profile: Profile) -> list[Target]:
    """The site's dikes. Without a terrain, each has the `profile` on fields at height 0."""
    found = [Target(dike, profile, profile.along(dike)) for dike in site.dikes]
    found = [replace(each, heights=site.heights) for each in found] if site.terrain else found
    for target in found:
        if np.isnan(target.field_height):
            raise InputError(f"the terrain has no heights along {target.dike.name}. Check its place and its CRS.")
    return found


def profile_of(height: float, crest_width: float, width: float) -> Profile:
    if not 0 <= height <= 100 or not 0 < crest_width < width <= 1000:
        raise InputError(
            f"a dike {height:g} m high and {width:g} m wide, with a crest of {crest_width:g} m, cannot be. "
            "Give metres, and a crest narrower than the dike."
        )
    return Profile(height, crest_width / 2, width / 2)


def true_bearing_deg(crs: str, point: np.ndarray, direction: np.ndarray) -> float:
    """Clockwise from true north, of a direction on the map."""
    longitude, latitude = np.radians(geodesy.reproject(crs, geodesy.WGS84, *point))
    north, east, _ = direction @ geodesy.map_axes(crs, *point) @ geodesy.ned_axes(latitude, longitude)
    return float(np.degrees(np.arctan2(east, north)) % 360)
