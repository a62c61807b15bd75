"""One layer of a geocoded pair: any raster that GDAL opens, or GAMMA's headerless grids."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..core import geodesy
from ..core.errors import InputError, require_file
from ..core.grid import Grid, Window
from . import gamma
from .binary import Binary, BinaryGrid, require_bytes
from .hdf_grids import HdfGrid
from .offline import offline
from .raster import Raster
from .text import parse_number

# These store an amplitude as the first of two bands, and the phase or coherence as the second.
_AMPLITUDE_FIRST = ("ROI_PAC", "ISCE", "VRT")
_BIG_ENDIAN = re.compile(rb"byte_order.\s*>\s*<value>\s*b", re.IGNORECASE)
_COARSEST_DEGREES = 0.05  # ROI_PAC need not name its unit, and makes no pixels of so few metres


@dataclass(frozen=True)
class LastBand:
    raster: Raster
    wavelength: float | None  # if the file says
    dates: str = ""  # likewise, as yymmdd-yymmdd

    @property
    def path(self) -> Path:
        return self.raster.path

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    @property
    def is_complex(self) -> bool:
        return self.raster.is_complex

    def read(self, window: Window) -> np.ndarray:
        return self.raster.read(window)[-1:]


Layer = LastBand | BinaryGrid | HdfGrid


@offline()
def open_layer(path: Path, is_real: bool = False, like: Layer | None = None) -> Layer:
    """Given the data, or the .rsc or .xml file that describes them. Data without either have the grid of `like`."""
    if require_file(path).suffix.lower() in (".rsc", ".xml") and path.with_suffix("").is_file():
        path = path.with_suffix("")
    try:
        raster = Raster.open(path)
    except InputError:
        if header := gamma.map_header(path):
            return gamma.open_map(path, header, is_real)
        if isinstance(like, BinaryGrid):
            return BinaryGrid(replace(like.samples, path=path, is_complex=False).checked(like.path), like.grid)
        raise
    dataset = gdal.Open(str(path))
    driver, grid, bands = dataset.GetDriver().ShortName, raster.grid, len(raster.bands)
    said = dataset.GetMetadata("ROI_PAC") if driver == "ROI_PAC" else {}
    if driver in ("ROI_PAC", "ISCE"):  # GDAL would read on past their end
        size = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
        header_path = path.with_name(path.name + (".rsc" if driver == "ROI_PAC" else ".xml"))
        require_bytes(path, grid.rows, grid.columns, grid.rows * grid.columns * bands * size, header_path)
        if dataset.GetRasterBand(1).DataType in (gdal.GDT_Float32, gdal.GDT_CFloat32):
            order = ">" if driver == "ISCE" and _BIG_ENDIAN.search(header_path.read_bytes()) else "<"
            Binary(path, grid.rows, grid.columns * bands * size // 4, f"{order}f4", False).require_byte_order()
    if not grid.crs and driver == "ROI_PAC" and grid.dx < _COARSEST_DEGREES:
        raster = replace(raster, grid=replace(grid, crs=geodesy.parse_crs(geodesy.WGS84)))
    elif grid.crs:
        raster = replace(raster, grid=replace(grid, crs=geodesy.with_known_datum(grid.crs)))
    require_on_a_map(raster)
    if bands > (2 if driver in _AMPLITUDE_FIRST and not raster.is_complex else 1):
        raise InputError(f"{path} has {bands} bands. Export the one that is meant, as with gdal_translate -b 2.")
    try:
        wavelength = parse_number(str(said.get("WAVELENGTH")))
    except ValueError:
        wavelength = 0
    return LastBand(raster, wavelength if 0.001 <= wavelength <= 3 else None, str(said.get("DATE12", "")).strip())


def require_on_a_map(raster: Raster) -> None:
    """ISCE numbers the rows and columns of what is not geocoded, and GDAL takes those for degrees."""
    if not (grid := raster.grid).crs:
        raise InputError(f"{raster.path} is not on a map: it has no CRS. Geocode it, or export it with one.")
    if grid.dx >= 1 and not geodesy.is_projected(grid.crs):
        raise InputError(
            f"{raster.path} is in radar geometry, and not on a map: its coordinates count rows and columns. It does "
            "not say its orbit and ranges, so geocode it with the processor that made it."
        )
