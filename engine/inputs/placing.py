"""Bringing a user's layers into the campaign's CRS."""

from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..formats.shapes import Shape, read_shapes

_LONGEST_LAYER = 5e6  # metres of line: more than all the primary dikes of the Netherlands
_LONGEST_STEP = 5e4  # no dike is straight for so many metres
SWAPPED = "Its x and y seem swapped: put x (east) first, then y (north)."


def crs_of(path: Path, own: str, crs: str, points: np.ndarray, notes: list[str]) -> str:
    """What a file that states the CRS `own` is taken to be in. `points` [point, 2] are some of its coordinates."""
    # OGR takes GeoJSON without a CRS for degrees, whatever its numbers.
    if not own or (not geodesy.is_projected(own) and np.abs(points).max() > 360):
        if not geodesy.fits(crs, *points.T):
            remedy = SWAPPED if geodesy.fits(crs, *points.T[::-1]) else "Assign it its CRS."
            raise InputError(f"{path} has no CRS, and does not fit {geodesy.crs_name(crs)}. {remedy}")
        notes.append(f"{path.name} does not state its CRS; {geodesy.crs_name(crs)} is assumed.")
        return crs
    if (named := geodesy.with_known_datum(own, crs)) != own:
        notes.append(f"{path.name} does not name its datum; {geodesy.crs_name(named)} is assumed, which it matches.")
    return named


def read_placed(
    path: Path, lines: bool, crs: str, notes: list[str], layer: str | None = None, key: str = ""
) -> list[Shape]:
    """As `read_shapes`, in `crs` and without heights."""
    shapes, own = read_shapes(path, lines, layer, key)
    vertices = np.vstack([shape.vertices[:, :2] for shape in shapes])
    vertices = np.column_stack(geodesy.reproject(crs_of(path, own, crs, vertices, notes), crs, *vertices.T))
    if not np.isfinite(vertices).all():
        raise InputError(f"{path} lies outside {geodesy.crs_name(crs)}. Check the layer's CRS.")
    starts = np.cumsum([len(shape.vertices) for shape in shapes])[:-1]
    steps = np.delete(np.hypot(*np.diff(vertices.T)), starts - 1)
    if np.abs(vertices).max() > 1e9 or steps.max(initial=0) > _LONGEST_STEP:
        raise InputError(f"{path} has a vertex over {_LONGEST_STEP / 1000:.0f} km from the next. Put it in its place.")
    if steps.sum() > _LONGEST_LAYER:
        raise InputError(f"{path} has over {_LONGEST_LAYER / 1000:,.0f} km of line. Save only what was surveyed.")
    return [Shape(part, shape.fields) for part, shape in zip(np.split(vertices, starts), shapes, strict=True)]
