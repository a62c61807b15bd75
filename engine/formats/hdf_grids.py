"""Maps that are kept in HDF5 or netCDF-4 files, read as a `Raster` is."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grid import Grid, Window
from . import hdf


@dataclass(frozen=True)
class HdfGrid:
    path: Path
    name: str  # of a dataset [row, column] or [plane, row, column]
    grid: Grid
    plane: int | None = None  # if only one is meant
    is_complex = False

    def read(self, window: Window) -> np.ndarray:
        """Values [plane, row, column] of a window inside the grid, NaN where there is no data."""
        rows, columns = window.inside(self.grid.whole)
        with hdf.opened(self.path, is_known=True) as file:
            item = hdf.dataset(file, self.name)
            if item.shape[-2:] != (self.grid.rows, self.grid.columns):
                raise ValueError(f"{self.name} has the shape {item.shape}, and its grid {self.grid.whole[2:]}")
            values = np.asarray(
                item[..., rows, columns] if self.plane is None else item[self.plane, rows, columns], "f4"
            )
            is_missing = ~(np.abs(values) < 1e30) | np.isin(values, item.attrs.get("_FillValue", []))
        return np.where(is_missing, np.float32("nan"), values).reshape(-1, window.rows, window.columns)


def grid_of_centres(group: Any, x_name: str, y_name: str, crs: str) -> Grid:
    x, y = hdf.numbers(group, x_name), hdf.numbers(group, y_name)
    if x.ndim != 1 or y.ndim != 1 or min(len(x), len(y)) < 2:
        raise ValueError(f"{x_name} and {y_name} are no axes of a map")
    dx, dy = (x[-1] - x[0]) / (len(x) - 1), (y[0] - y[-1]) / (len(y) - 1)
    if min(dx, dy) <= 0 or np.ptp(np.diff(x)) > 0.05 * dx or np.ptp(np.diff(y)) > 0.05 * dy:
        raise ValueError(f"{x_name} and {y_name} do not run evenly east and south")
    return Grid(crs, float(x[0] - dx / 2), float(y[0] + dy / 2), float(dx), float(dy), len(y), len(x))
