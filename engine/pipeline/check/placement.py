"""Noticing dikes and reflectors that are not where the survey was, as when x and y are swapped."""

import numpy as np

from ...core import geodesy
from ...core.errors import InputError
from ...dikes.chainage import locate
from ...formats.raster import Raster
from ...inputs.campaign import Campaign
from ...inputs.placing import SWAPPED
from ...inputs.site import Site

_WIDEST_SWATH = 20000.0  # metres
_DEEPEST, _HIGHEST = 2.0, 8.0  # metres that most reflectors may stand under and above a measured terrain


def require_dikes_unswapped(campaign: Campaign, site: Site, near: tuple[float, float]) -> None:
    """Refuse a line that lies near the radar data (a longitude and latitude) only with its coordinates swapped."""
    vertices = np.vstack([dike.vertices for dike in site.dikes])
    degrees = np.array(geodesy.reproject(site.crs, geodesy.WGS84, *vertices.T))
    turned = np.array(geodesy.reproject(site.crs, geodesy.WGS84, *vertices.T[::-1]))
    given, *others = (np.abs(each.T - near).max(axis=1).min() for each in (degrees, degrees[::-1], turned))
    if given > 1 > 5 * min(others):  # degrees
        raise InputError(
            f"{campaign.dikes} lies far from the radar data, and would not with two coordinates swapped. Check that it "
            "has x (east, longitude) before y (north, latitude), and the trajectories' latitude and longitude."
        )


def require_reflectors_in_place(campaign: Campaign, site: Site, near: tuple[float, float] | None) -> None:
    """They must be near the dikes or, without any, be no nearer to the radar data with x and y swapped."""
    x, y = site.reflector_places[:2].clip(-1e9, 1e9)
    if site.dikes:
        given, swapped = (np.abs(locate(site.dikes, *xy).offset) - site.corridor for xy in ((x, y), (y, x)))
    else:
        east, north = geodesy.reproject(geodesy.WGS84, site.crs, *near) if near else (np.nan, np.nan)
        given, swapped = (np.hypot(xy[0] - east, xy[1] - north) * site.unit for xy in ((x, y), (y, x)))
    name = geodesy.crs_name(site.crs)
    if (wrong := np.flatnonzero((given > _WIDEST_SWATH) & (swapped < np.minimum(given / 10, _WIDEST_SWATH)))).size:
        which = "its reflectors" if len(wrong) == len(x) else ", ".join(site.reflectors[n].id for n in wrong)
        raise InputError(f"{campaign.reflectors} puts {which} {given[wrong].min() / 1000:,.0f} km away. {SWAPPED}")
    if site.dikes and campaign.runs and given.min() > _WIDEST_SWATH:
        raise InputError(
            f"{campaign.reflectors} puts its nearest reflector {given.min() / 1000:,.0f} km from the dike. "
            f"Give x (east) and y (north) in {name}, or correct the campaign's crs."
        )
    if not geodesy.fits(site.crs, x, y):
        outside = next(
            each.id for each, *xy in zip(site.reflectors, x, y, strict=True) if not geodesy.fits(site.crs, *xy)
        )
        raise InputError(
            f"{campaign.reflectors} puts {outside} outside {name}. Give x (east) and y (north) in that CRS."
        )


def require_reflectors_on_the_ground(campaign: Campaign, site: Site) -> None:
    """Calibration puts the radar right by the reflectors, so their heights must have the terrain's datum and unit."""
    if not (site.terrain and isinstance(site.terrain.source, Raster)):
        return
    x, y, z = site.reflector_places
    above = z - site.heights(x, y)
    above = above[np.isfinite(above)]
    if len(above) > 1 and ((above < -_DEEPEST).all() or (above > _HIGHEST).all()):
        raise InputError(
            f"{campaign.reflectors} puts its reflectors {np.median(np.abs(above)):.1f} m "
            f"{'above' if above[0] > 0 else 'under'} the terrain. Give z in the terrain's datum and unit: one of them "
            "may be ellipsoidal, or in feet."
        )
