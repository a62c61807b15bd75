"""UAVSAR repeat-pass products: an annotation (.ann) beside headerless latitude-longitude grids (.grd)."""

import re
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError, require_file
from ..core.grid import Grid, Window
from .text import parse_number, read_text

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_LINE = re.compile(r"^([^;=\n]+?)\s*(?:\([^()=\n]*\))?\s*=([^;\n]*)", re.MULTILINE)
_NO_DATA = -10000
# The single-look images are sampled finer than their resolution, so looks are not all independent.
_INDEPENDENT_SHARE = 0.6


@dataclass(frozen=True)
class BinaryGrid:
    path: Path
    grid: Grid
    dtype: str

    @property
    def is_complex(self) -> bool:
        return np.dtype(self.dtype).kind == "c"

    def read(self, window: Window) -> np.ndarray:
        """Values [1, row, column] of a window inside the grid, NaN where there is no data."""
        stored = np.memmap(self.path, self.dtype, "r", shape=(self.grid.rows, self.grid.columns))
        values = np.array(stored[window.inside(self.grid.whole)])
        values[(values == 0) | (values == _NO_DATA) | ~np.isfinite(values)] = np.nan
        return values[None]


@dataclass(frozen=True, eq=False)
class Product:
    """The interferogram is pass 1 × conj(pass 2), and pass 1 may be the later one."""

    times: tuple[datetime, datetime]
    wavelength: float
    looks: float
    interferogram: BinaryGrid
    coherence: BinaryGrid


class _Annotation:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._values = {" ".join(key.lower().split()): value.strip() for key, value in _LINE.findall(read_text(path))}

    def text(self, *keys: str) -> str:
        for key in keys:
            if key.lower() in self._values:
                return self._values[key.lower()]
        raise InputError(f"{self.path} has no '{keys[0]}'. Give the annotation of a UAVSAR repeat-pass product.")

    def number(self, key: str) -> float:
        try:
            return parse_number(self.text(key))
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{self.path}: under '{key}', {error}. Download the annotation again.") from error

    def time(self, number: int) -> datetime:
        text = self.text(f"Start Time of Acquisition for Pass {number}", f"Time of Acquisition for Pass {number}")
        try:
            day, month, year, hour, minute, second = re.split(r"[-: ]+", text)[:6]
            date = int(year), _MONTHS.index(month.lower()) + 1, int(day)
            return datetime(*date, int(hour), int(minute), int(float(second)), tzinfo=timezone.utc)
        except ValueError as error:
            raise InputError(f"{self.path}: '{text}' is not a time such as 1-Feb-2020 02:13:16 UTC.") from error


def open_product(path: Path) -> Product:
    annotation = _Annotation(path)
    # Only these keys describe a cropped product, and the start is the centre of the first pixel.
    keys = (
        "Starting Longitude",
        "Starting Latitude",
        "Longitude Spacing",
        "Latitude Spacing",
        "Latitude Lines",
        "Longitude Samples",
    )
    longitude, latitude, dx, dy, rows, columns = (annotation.number(f"Ground Range Data {key}") for key in keys)
    if not (dx > 0 > dy and rows >= 1 and columns >= 1 and abs(latitude) <= 90):
        raise InputError(f"{path} describes no north-up grid. Download the annotation again.")
    crs = geodesy.parse_crs(geodesy.WGS84)
    grid = Grid(crs, longitude - dx / 2, latitude - dy / 2, dx, -dy, int(rows), int(columns))
    looks = annotation.number("Number of Looks in Range") * annotation.number("Number of Looks in Azimuth")
    return Product(
        times=(annotation.time(1), annotation.time(2)),
        wavelength=annotation.number("Center Wavelength") / 100,
        looks=max(_INDEPENDENT_SHARE * looks, 1),
        interferogram=_open_grid(annotation, "Ground Range Interferogram", ".int.grd", grid, "<c8"),
        coherence=_open_grid(annotation, "Ground Range Correlation", ".cor.grd", grid, "<f4"),
    )


def _open_grid(annotation: _Annotation, key: str, suffix: str, grid: Grid, dtype: str) -> BinaryGrid:
    """The grid that shares the annotation's name, or else the one that the annotation names."""
    path = annotation.path.with_suffix(suffix)
    if not path.exists() and (named := annotation.path.parent / Path(annotation.text(key)).name).is_file():
        path = named
    size, expected = require_file(path).stat().st_size, grid.rows * grid.columns * np.dtype(dtype).itemsize
    if size != expected:
        raise InputError(
            f"{path} has {size} bytes, but {annotation.path.name} describes {grid.rows} × {grid.columns} pixels, "
            f"which is {expected}. Download it again."
        )
    return BinaryGrid(path, grid, dtype)
