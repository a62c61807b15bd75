"""Terrestrial reference frames. A map's is fixed to its continent, which drifts through ITRF by centimetres a year."""

import functools
from datetime import datetime

import numpy as np

from . import geodesy
from .errors import InputError

ITRF, _ETRF, _NAD83 = "EPSG:7912", "EPSG:7931", "EPSG:6319"  # ITRF2014, ETRF2000 and NAD83(2011)
# A name that stands for a whole family is taken as its usual member. PROJ would treat all the families as one.
_FAMILIES = {"WGS 84": ITRF, "ETRS89": _ETRF, "NAD83": _NAD83, "NAD27": _NAD83, "NAD83(HARN)": _NAD83}
_EUROPE = "EPSG:3035"


@functools.cache
def frame_of(crs: str) -> str:
    """The frame in which positions fit a CRS. Europe's old national datums are tied to ETRS89."""
    base = geodesy.described(crs).geodetic_crs
    assert base
    if base.name in _FAMILIES:
        return _FAMILIES[base.name]
    if base.name.startswith(("ITRF", "ETRF", "IGS", "IGb", "WGS 84 (", "NAD83(", "GDA")):
        return base.to_3d().to_wkt()
    if area := base.area_of_use or geodesy.described(crs).area_of_use:
        middle = (area.west + area.east) / 2, (area.south + area.north) / 2
        if geodesy.fits(_EUROPE, *geodesy.reproject(geodesy.WGS84, _EUROPE, *middle)):
            return _ETRF
    return _ETRF if base.name == "Amersfoort" else ITRF


def shift(source: str, target: str, point: np.ndarray, time: datetime) -> np.ndarray:
    """The metres [3] to add to Earth-centred positions near a `point`, to bring them from one frame to another."""
    latitude, longitude, height = geodesy.to_geodetic(point)
    year = time.year + time.timetuple().tm_yday / 365.25
    new = geodesy.transformed(source, target, np.degrees(longitude), np.degrees(latitude), height, np.array(year))
    if new is None:
        raise InputError(
            f"PROJ knows no way from {geodesy.crs_name(source)} to {geodesy.crs_name(target)} there. "
            "Export the trajectories in the frame of the campaign's CRS, and leave trajectory_crs out."
        )
    return geodesy.to_ecef(np.radians(new[1]), np.radians(new[0]), new[2]) - point
