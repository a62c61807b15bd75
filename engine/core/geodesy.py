"""The WGS84 ellipsoid, local axes on it, and maps of it."""

import functools
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

# Debian's pyproj looks for its database under sys.prefix, so inside a virtual environment it must be shown the way.
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "Valid PROJ data directory not found")
    import pyproj

    try:
        pyproj.datadir.get_data_dir()
    except pyproj.exceptions.DataDirError:
        pyproj.datadir.set_data_dir(Path(sys.base_prefix, "share", "proj"))

SEMI_MAJOR_AXIS = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
WGS84 = "EPSG:4326"


def to_ecef(latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike) -> np.ndarray:
    (sine, cosine), (toward_y, toward_x) = _sine_and_cosine(latitude), _sine_and_cosine(longitude)
    normal_radius = SEMI_MAJOR_AXIS / np.sqrt(1 - ECCENTRICITY_SQUARED * sine**2)
    from_axis = (normal_radius + height) * cosine
    above_equator = (normal_radius * (1 - ECCENTRICITY_SQUARED) + height) * sine
    parts = from_axis * toward_x, from_axis * toward_y, above_equator
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def to_geodetic(position: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Latitude, longitude and ellipsoidal height."""
    longitude, latitude, height = _apply(_transformer("EPSG:4978", "EPSG:4979"), *np.moveaxis(position, -1, 0))
    return np.radians(latitude), np.radians(longitude), height


def ned_axes(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Matrices [..., 3, 3] that turn north, east, down into ECEF."""
    (sine, cosine), (toward_y, toward_x) = map(_sine_and_cosine, np.broadcast_arrays(latitude, longitude))
    east = np.stack([-toward_y, toward_x, np.zeros_like(toward_x)], axis=-1)
    down = -np.stack([cosine * toward_x, cosine * toward_y, sine], axis=-1)
    return np.stack([np.cross(east, down), east, down], axis=-1)


def _sine_and_cosine(angle: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Of a copy. For a strided view numpy's last bit depends on addresses, and finished work is found by its bits."""
    angle = np.array(angle, float, order="C")
    return np.sin(angle), np.cos(angle)


def up_at(position: np.ndarray) -> np.ndarray:
    """The ellipsoid's unit normal, good to 0.01 mrad at flying heights."""
    return unit(position / [1, 1, 1 - ECCENTRICITY_SQUARED])


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", first, second)


def right_of(forward: np.ndarray) -> np.ndarray:
    """Directions on the map [..., 2], turned a quarter to the right."""
    return forward[..., ::-1] * [1, -1]


def reproject(source: str, target: str, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Map coordinates (easting or longitude first) in another CRS. Heights never pass through PROJ."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if source == target:
        return x, y
    try:
        transformer = _transformer(horizontal(source), horizontal(target))
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"There is no exact transformation from {crs_name(source)} to {crs_name(target)}. "
            "Install PROJ's grids for that area, or save the data in another CRS."
        ) from error
    new_x, new_y = _apply(transformer, x, y)
    return new_x, new_y


def map_to_ecef(crs: str, x: ArrayLike, y: ArrayLike, height: ArrayLike) -> np.ndarray:
    longitude, latitude = np.radians(reproject(crs, WGS84, x, y))
    return to_ecef(latitude, longitude, height)


def ecef_to_map(crs: str, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    latitude, longitude, _ = to_geodetic(position)
    return reproject(WGS84, crs, np.degrees(longitude), np.degrees(latitude))


def map_axes(crs: str, x: float, y: float) -> np.ndarray:
    """ECEF vectors [2, 3] of one map unit along x and along y."""
    step = 1e-5 if pyproj.CRS(crs).is_geographic else 1.0
    corners = map_to_ecef(crs, [x, x + step, x], [y, y, y + step], 0.0)
    return (corners[1:] - corners[0]) / step


def map_unit(crs: str, x: float, y: float) -> float:
    """Ground metres in one unit of a projected CRS: exactly 1 on a survey grid, where people measure on the map."""
    metres = float(np.linalg.norm(map_axes(crs, x, y), axis=1).mean())
    return 1.0 if abs(metres - 1) < 0.002 else metres


def utm_zone(longitude_deg: float, latitude_deg: float) -> str:
    return f"EPSG:{(32601 if latitude_deg >= 0 else 32701) + int((longitude_deg + 180) % 360 // 6)}"


@functools.cache
def horizontal(crs: str) -> str:
    """The CRS without its height axis."""
    parsed = pyproj.CRS(crs)
    if parsed.is_compound:
        parsed = parsed.sub_crs_list[0]
    elif len(parsed.axis_info) == 3 and not parsed.is_geocentric:
        parsed = pyproj.CRS(_without_height(parsed.to_json_dict()))
    return parsed.to_wkt()


def parse_crs(text: str) -> str:
    """The WKT of a CRS as people write it, such as EPSG:28992."""
    try:
        return pyproj.CRS(int(text) if text.isdigit() else text).to_wkt()
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"'{text}' is not a known CRS. Give its code, such as EPSG:28992.") from error


def is_projected(crs: str) -> bool:
    return pyproj.CRS(crs).is_projected


def has_heights(crs: str) -> bool:
    return len(pyproj.CRS(crs).axis_info) == 3


def height_unit(crs: str) -> float | None:
    """Metres in a unit of the CRS's heights; None if it has none."""
    return pyproj.CRS(crs).axis_info[2].unit_conversion_factor if crs and has_heights(crs) else None


def height_datum(crs: str) -> str:
    """What the heights of a CRS that has them are above."""
    parsed = pyproj.CRS(crs)
    vertical = parsed.sub_crs_list[-1] if parsed.is_compound else None
    return re.sub(r" height.*", "", vertical.name) if vertical else "the ellipsoid"


@functools.cache
def with_known_datum(crs: str, likely: str = "") -> str:
    """The CRS, or if it has only an ellipsoid for a datum, the `likely` or the only one that it matches."""
    own = pyproj.CRS(horizontal(crs))
    if (
        not own.is_projected
        or not re.search("unknown|unnamed|not.specified", getattr(own.datum, "name", ""), re.IGNORECASE)
        or own.is_bound
    ):
        return crs
    matches = [pyproj.CRS(f"EPSG:{each.code}") for each in own.list_authority("EPSG", min_confidence=60)]
    matches = [each for each in matches if likely and each.equals(horizontal(likely), True)] or matches
    if len(matches) != 1:
        return crs
    parts = [matches[0], *pyproj.CRS(crs).sub_crs_list[1:]]
    return (pyproj.crs.crs.CompoundCRS(matches[0].name, parts) if parts[1:] else parts[0]).to_wkt()


def fits(crs: str, x: np.ndarray, y: np.ndarray) -> bool:
    """Whether the coordinates lie in the part of the world that the CRS is meant for, or within a degree of it."""
    longitude, latitude = reproject(crs, WGS84, x, y)
    area = pyproj.CRS(horizontal(crs)).area_of_use
    authority = pyproj.CRS(horizontal(crs)).to_authority() if area is None else None
    area = pyproj.CRS(":".join(authority)).area_of_use if authority else area
    west, south, east, north = area.bounds if area else (-180, -90, 180, 90)
    width = east - west if east > west else east - west + 360
    return bool(np.all(((longitude - west + 1) % 360 <= width + 2) & (latitude > south - 1) & (latitude < north + 1)))


def datum_height(crs: str, x: np.ndarray, y: np.ndarray) -> np.ndarray | None:
    """Metres from the CRS's height datum up to the ellipsoid; None if its grid is missing."""
    found = transformed(crs, "EPSG:4979", x, y, np.zeros(np.shape(x)))
    return found[2] if found else None


def transformed(source: str, target: str, *coordinates: np.ndarray) -> list[np.ndarray] | None:
    """Of x, y, a height and perhaps a year. None if PROJ has no exact way."""
    try:
        found = _apply(_transformer(source, target), *coordinates)
    except pyproj.exceptions.ProjError:
        return None
    return found if np.isfinite(found).all() else None


def described(crs: str) -> Any:
    """PROJ's record of the CRS without its heights."""
    return pyproj.CRS(horizontal(crs))


def egm96_height(crs: str, x: np.ndarray, y: np.ndarray) -> float | None:
    """Of that global geoid above the ellipsoid at a map point; None if PROJ does not have its grid."""
    height = datum_height("EPSG:4326+5773", *reproject(crs, WGS84, x, y))
    return None if height is None else float(height)


def crs_name(crs: str) -> str:
    return pyproj.CRS(crs).name


def _without_height(definition: dict) -> dict:
    flat = {key: value for key, value in definition.items() if key != "id"}
    for key in flat.keys() & {"base_crs", "source_crs"}:
        flat[key] = _without_height(flat[key])
    if "coordinate_system" in flat:
        flat["coordinate_system"] = {**flat["coordinate_system"], "axis": flat["coordinate_system"]["axis"][:2]}
    return flat


def _apply(transformer: pyproj.Transformer, *coordinates: np.ndarray) -> list[np.ndarray]:
    """pyproj takes an array of one value for a number: it loses the shape, and numpy warns."""
    flat: list[Any] = [each.item() if each.size == 1 else each for each in map(np.ravel, coordinates)]
    return [np.reshape(each, np.shape(coordinates[0])) for each in transformer.transform(*flat)]


@functools.cache
def _transformer(source: str, target: str) -> pyproj.Transformer:
    # A ballpark operation skips the datum shift, and can be a hundred metres off without a word.
    return pyproj.Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False)
