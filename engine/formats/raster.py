"""Rasters through GDAL: reading any, and writing tiled GeoTIFF."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from osgeo import gdal, gdal_array

from ..core.errors import InputError, NotARasterError
from ..core.grid import Cells, Grid, Window, take
from ..core.tiles import sample_blocks
from .gdal_errors import raising
from .offline import members, offline, require_local

MOST_PIXELS = 10**10  # of an image whose extent the user gives
BLOCK = 256
_TILES = ".tif", ".tiff", ".asc", ".img", ".dem", ".hgt", ".bil", ".flt", "hdr.adf"
_TILE_DRIVERS = ["GTiff", "AAIGrid", "HFA", "USGSDEM", "SRTMHGT", "EHdr", "AIG"]
PAIR_TAGS = {"SIGN": "earlier x conj(later); positive phase is motion away from the radar"}


@dataclass(frozen=True)
class Raster:
    """A raster file. Each read opens it anew, so threads and processes can share this."""

    path: Path
    grid: Grid
    bands: tuple[str, ...]  # their descriptions
    is_complex: bool
    unit: str = ""  # as the first band states it
    source: str = field(default="", compare=False)  # what GDAL opens, if that is inside a folder or a ZIP file
    is_south_up: bool = False  # as it is stored; it is read north up

    @classmethod
    @offline()
    def open(cls, path: Path, source: str = "") -> "Raster":
        """A file, or the tiles in a folder or a ZIP file as one."""
        unit = ""
        try:
            if not source and (path.is_dir() or path.suffix.lower() == ".zip"):
                source, unit = _mosaic(path)
            dataset = (
                gdal.OpenEx(source, gdal.OF_RASTER, _TILE_DRIVERS)
                if source.startswith("/vsi")
                else gdal.Open(source or require_local(path))
            )
            first = dataset.GetRasterBand(1)
            transform = dataset.GetGeoTransform(can_return_null=True) or (0, 1, 0, 0, 0, -1)
            reference = dataset.GetSpatialRef()
            crs = reference.ExportToWkt(["FORMAT=WKT2"]) if reference and not reference.IsLocal() else ""
        except RuntimeError as error:
            raise NotARasterError(f"{path} is not a raster that GDAL can read. Save it as GeoTIFF.") from error
        if first is None:
            raise InputError(f"{path} holds several rasters or none. Save the one that is meant as GeoTIFF.")
        left, dx, x_skew, top, y_skew, dy = transform
        if x_skew or y_skew or dx < 0:
            raise InputError(f"{path} is rotated. Warp it to a north-up grid with gdalwarp.")
        if not ((np.abs(transform) < 1e10).all() and min(dx, abs(dy)) > 1e-12 and isinstance(crs, str)):
            raise InputError(f"{path} has an impossible corner, pixel size or CRS. Export it again.")
        is_south_up = dy > 0
        grid = Grid(
            crs,
            left,
            top + is_south_up * dy * dataset.RasterYSize,
            dx,
            abs(dy),
            dataset.RasterYSize,
            dataset.RasterXSize,
        )
        bands = tuple(dataset.GetRasterBand(band + 1).GetDescription() for band in range(dataset.RasterCount))
        return cls(
            path,
            grid,
            bands,
            bool(gdal.DataTypeIsComplex(first.DataType)),
            unit or first.GetUnitType(),
            source,
            is_south_up,
        )

    @offline()
    def read(self, window: Window | None = None) -> np.ndarray:
        """Values [band, row, column], NaN where there is no data and outside the raster."""
        window = window or self.grid.whole
        values = np.full((len(self.bands), window.rows, window.columns), np.nan, "c8" if self.is_complex else "f4")
        part = window.overlap(self.grid.whole)
        if part.rows and part.columns:
            try:
                dataset = gdal.Open(self.source or str(self.path))
                for number, target in enumerate(values, 1):
                    stored = part._replace(row=self.grid.rows - part.row - part.rows) if self.is_south_up else part
                    found = _read_band(dataset.GetRasterBand(number), stored)
                    target[part.inside(window)] = found[::-1] if self.is_south_up else found
            except RuntimeError as error:
                raise InputError(f"{self.path} is damaged or cut short. Copy or export it again.") from error
        return values


def _mosaic(path: Path) -> tuple[str, str]:
    """The text of a VRT of all the tiles, and their unit."""
    tiles = [gdal.OpenEx(name, gdal.OF_RASTER, _TILE_DRIVERS) for name in members(path, _TILES).values()]
    bands = [tile.GetRasterBand(1) for tile in tiles]
    if len({(band.GetUnitType(), band.GetScale() or 1, band.GetOffset() or 0) for band in bands}) > 1:
        raise InputError(f"{path} holds tiles in different units. Keep those of one delivery.")
    try:
        whole = gdal.BuildVRT(
            "", [tile.GetDescription() for tile in tiles], options=["-strict", "-resolution", "highest"]
        )
    except RuntimeError as error:
        raise InputError(f"{path} holds tiles that do not go together: {error}. Keep those of one delivery.") from error
    return whole.GetMetadata("xml:VRT")[0], bands[0].GetUnitType()


def _read_band(band: Any, window: Window) -> np.ndarray:
    place = window.column, window.row, window.columns, window.rows
    values = band.ReadAsArray(*place)
    if values is None:
        raise RuntimeError(gdal.GetLastErrorMsg())
    nodata = band.GetNoDataValue()
    if np.iscomplexobj(values):
        return values if nodata is None else np.where(values == nodata, np.nan, values)
    valid = (band.GetMaskBand().ReadAsArray(*place) > 0) & (np.abs(values) < 1e30)
    return np.where(valid, values, np.nan) * (band.GetScale() or 1) + (band.GetOffset() or 0)


class Readable(Protocol):
    @property
    def grid(self) -> Grid: ...

    @property
    def is_complex(self) -> bool: ...

    def read(self, window: Window) -> np.ndarray: ...


def read_nearest(source: Readable, crs: str, x: np.ndarray, y: np.ndarray, bands: int = 1) -> np.ndarray:
    """The first `bands` [band, ...] of the pixels under map points; NaN outside the source."""
    missing = np.full(bands, np.nan, np.complex64 if source.is_complex else np.float32)
    pixels = source.grid.pixel_under(crs, x, y)
    return sample_blocks(lambda window: source.read(window)[:bands], source.grid, BLOCK, pixels, missing)


class RasterWriter:
    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    @raising()
    def write(self, window: Window, values: np.ndarray) -> None:
        """Store `values` [band, row, column]."""
        for number, band in enumerate(values, 1):
            self._dataset.GetRasterBand(number).WriteArray(band, window.column, window.row)
        self._dataset.FlushCache()

    @raising()
    def close(self) -> None:
        """Left to the garbage collector, a failure to write the last bytes would go unnoticed."""
        getattr(type(self._dataset), "Close", self._dataset.__swig_destroy__)(self._dataset)
        self._dataset = None


@contextmanager
def create_raster(
    path: Path,
    grid: Grid,
    dtype: Any,
    bands: Sequence[str],
    unit: str = "",
    tags: Mapping[str, str] | None = None,
    is_sparse: bool = False,
) -> Iterator[RasterWriter]:
    """A new GeoTIFF in which tiles that are never written take no room and read as NaN."""
    options = [
        "TILED=YES",
        f"BLOCKXSIZE={BLOCK}",
        f"BLOCKYSIZE={BLOCK}",
        "SPARSE_OK=YES",
        "INTERLEAVE=BAND",
        "BIGTIFF=IF_SAFER",
    ]
    if is_sparse or not np.issubdtype(dtype, np.complexfloating):  # speckle does not compress, but gaps do
        options += ["COMPRESS=DEFLATE", "ZLEVEL=1"]
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(np.dtype(dtype))
    with raising():
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), grid.columns, grid.rows, len(bands), kind, options)
        dataset.SetGeoTransform((grid.left, grid.dx, 0, grid.top, 0, -grid.dy))
        dataset.SetProjection(grid.crs)
        dataset.SetMetadata(dict(tags or {}))
        for number, description in enumerate(bands, 1):
            dataset.GetRasterBand(number).SetDescription(description)
            dataset.GetRasterBand(number).SetUnitType(unit)
            dataset.GetRasterBand(number).SetNoDataValue(np.nan if np.issubdtype(dtype, np.inexact) else 0)
    writer = RasterWriter(dataset)
    del dataset
    try:
        yield writer
    finally:
        writer.close()


def write_cells(
    path: Path, cells: Cells, values: np.ndarray, bands: Sequence[str], unit: str, tags: Mapping[str, str]
) -> None:
    """Write `values` [band, cell] as a GeoTIFF of the cells' grid."""
    values = values.astype(np.complex64 if np.iscomplexobj(values) else np.float32, copy=False)
    with create_raster(path, cells.grid, values.dtype, bands, unit, tags) as writer:
        for window in cells.tiles(BLOCK):
            writer.write(window, take(values, cells.within(window)))
