"""A terrain or geoid: one height, or a raster of them in any CRS."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Window
from ..core.units import metres_in
from .raster import Raster

# Holes up to twice this wide (a house, a ditch) are filled from their rim. Wider ones are left without a height.
FILL_REACH = 5.0
# No land is this low or high, so such values mark holes that the file does not declare.
_LOWEST, _HIGHEST = -500, 9000
_NO_DATA = -9999, -32767, -32768  # in any unit
_LONGEST_READ = 1024  # pixels along a side
_FILL_BLOCK = 256


@dataclass(frozen=True)
class Surface:
    source: Raster | float
    scale: float = 1.0  # metres in a unit of the raster

    def heights(self, crs: str, x: np.ndarray, y: np.ndarray, fill: bool = True) -> np.ndarray:
        """Bilinear heights (m) at map points, NaN outside the raster and in holes that are not filled."""
        if not isinstance(self.source, Raster):
            return np.full(np.shape(x), self.source)
        grid = self.source.grid
        place = np.array(grid.locate(*geodesy.reproject(crs, grid.crs, x, y))).reshape(2, -1)
        last = np.array([[grid.rows - 1], [grid.columns - 1]])
        inside = (np.abs(place - last / 2) <= last / 2 + 0.5).all(axis=0)
        heights = np.full(place.shape[1], np.nan)
        heights[inside] = _interpolate(self.source, self.scale, np.clip(place[:, inside], 0, last), fill)
        return heights.reshape(np.shape(x))


def stated_unit(raster: Raster) -> float | None:
    """Metres in a unit of its heights, by its band or its vertical CRS."""
    try:
        of_band = None if raster.unit.lower() in ("unknown", "unspecified", "none") else metres_in(raster.unit)
    except ValueError as error:
        raise InputError(f"{raster.path}: {error}. Set the band's unit with gdal_edit -units.") from error
    of_crs = geodesy.height_unit(raster.grid.crs)
    # Software writes a vertical CRS in metres unasked, so only the reverse is a contradiction.
    if of_band and of_crs and of_crs != 1 and not np.isclose(of_band, of_crs, rtol=1e-4):
        raise InputError(
            f"{raster.path} has heights in {raster.unit} by its band, but not by its CRS. Correct one of them."
        )
    return of_crs if of_crs not in (None, 1) else of_band or of_crs


def _interpolate(raster: Raster, scale: float, place: np.ndarray, fill: bool) -> np.ndarray:
    if not place.size:
        return np.empty(0)
    low, high = place.min(axis=1).astype(int), place.max(axis=1).astype(int) + 2
    if (high - low).max() > _LONGEST_READ:  # points along a whole dike must not read its whole bounding box
        axis = (high - low).argmax()
        first, heights = place[axis] < (low + high)[axis] / 2, np.empty(place.shape[1])
        for half in first, ~first:
            heights[half] = _interpolate(raster, scale, place[:, half], fill)
        return heights
    window = Window(*map(int, low), *map(int, high - low)).overlap(raster.grid.whole)
    values, within = _read(raster, scale, window), place - [[window.row], [window.column]]
    heights = ndimage.map_coordinates(values, within, order=1, mode="nearest")
    if fill and (missing := np.isnan(heights)).any():
        corners = (place[:, missing].astype(int) + np.array([[[0]], [[1]]])) // _FILL_BLOCK
        blocks = np.unique(corners[:, None, 0] * 2**32 + corners[None, :, 1])
        for row, column in zip(*(_FILL_BLOCK * each for each in np.divmod(blocks, 2**32)), strict=True):
            block = Window(int(row), int(column), _FILL_BLOCK, _FILL_BLOCK)
            pixels, filling = _filling(raster, scale, raster.path.stat().st_mtime_ns, block)
            pixels = pixels - [window.row, window.column]
            inside = ((pixels >= 0) & (pixels < values.shape)).all(axis=1)
            values[tuple(pixels[inside].T)] = filling[inside]
        heights[missing] = ndimage.map_coordinates(values, within[:, missing], order=1, mode="nearest")
    return heights


def _read(raster: Raster, scale: float, window: Window) -> np.ndarray:
    values = raster.read(window)[0].astype(float)
    values = np.where(np.isin(values, _NO_DATA), np.nan, values * scale)
    return np.where((values > _LOWEST) & (values < _HIGHEST), values, np.nan)


@functools.lru_cache(4096)
def _filling(raster: Raster, scale: float, modified: int, block: Window) -> tuple[np.ndarray, np.ndarray]:
    """The pixels [n, 2] of a block's small holes, and their heights. A job asks for the same ground many times."""
    reach = min(FILL_REACH / raster.grid.spacing, _LONGEST_READ / 4)
    window = block.grown(2 * int(reach) + 4).overlap(raster.grid.whole)
    values, own = _read(raster, scale, window), block.overlap(raster.grid.whole)
    hole = np.isnan(values)
    if hole.any() and not hole.all():
        values = _filled(values, hole, max(reach, 1))
    filled = (hole & np.isfinite(values))[own.inside(window)]
    return (np.argwhere(filled) + own[:2]).astype(np.int32), values[own.inside(window)][filled]


def _filled(values: np.ndarray, hole: np.ndarray, reach: float) -> np.ndarray:
    deep = ndimage.distance_transform_edt(hole) > reach
    wide = ndimage.distance_transform_edt(~deep) <= reach + 1 if deep.any() else deep
    with np.errstate(invalid="ignore"):
        rim = ndimage.gaussian_filter(np.nan_to_num(values), reach / 2) / ndimage.gaussian_filter(
            (~hole).astype(float), reach / 2
        )
    return np.where(hole & ~wide, rim, values)
