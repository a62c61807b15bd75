"""Processing a campaign, and reading its results."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.progress import Progress
from ..formats.raster import Raster, read_nearest
from ..formats.vector import read_geopackage
from ..results.summary import TABLES_FILE, read_summary


class Map:
    """One raster of a result folder, from `Results.map`. NaN is no trustworthy value, which does not mean stable."""

    def __init__(self, path: Path) -> None:
        self._raster = raster = Raster.open(path)
        grid = raster.grid
        self.path: Path = path
        self.bands: tuple[str, ...] = raster.bands
        self.crs: str = grid.crs  # as WKT
        self.transform: tuple[float, ...] = grid.left, grid.dx, 0.0, grid.top, 0.0, -grid.dy  # in GDAL's order

    def read(self) -> np.ndarray:
        """Values [band, row, column] of the whole bounding box, which for a long dike is large."""
        return self._raster.read()

    def at(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Values [band, ...] of the pixels under points in the map's `crs`."""
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        return read_nearest(self._raster, self.crs, x, y, len(self.bands))


class Results:
    """A result folder, from `process` or `open_results`."""

    def __init__(self, folder: Path) -> None:
        summary = read_summary(folder)
        self._folders = {line.name: folder / line.folder for line in summary.lines}
        self.folder: Path = folder
        self.name: str = summary.name
        self.notes: tuple[str, ...] = summary.notes
        # For each line with a result, the UTC time of each used run, in the order of the bands.
        self.lines: dict[str, dict[str, datetime]] = {
            line.name: {run.id: run.time for run in line.runs} for line in summary.lines
        }

    def map(self, name: str, line: str | None = None) -> Map:
        """A raster such as `vertical`, or one of a line such as `displacement`."""
        folder = self.folder if line is None else _pick(self._folders, line, f"{self.folder} has no line")
        paths = {path.stem: path for path in sorted(folder.glob("*.tif"))}
        return Map(_pick(paths, name, f"{folder} has no map"))

    def table(self, name: str) -> list[dict[str, Any]]:
        """The rows of a table such as `alerts`. A missing number is NaN, and a `geometry` is [vertex, 2]."""
        path = self.folder / TABLES_FILE
        return list(map(dict, _pick(read_geopackage(path), name, f"{path} has no table").rows))


def _pick(choices: dict[str, Any], name: str, refusal: str) -> Any:
    if name not in choices:
        raise InputError(f"{refusal} {name!r}. It has {', '.join(choices) or 'none'}.")
    return choices[name]


def open_results(folder: str | Path) -> Results:
    """Open a result folder of this or an earlier release. The campaign's files are not needed."""
    return Results(Path(folder))


def process(
    campaign: str | Path,
    out: str | Path,
    *,
    threads: int | None = None,
    memory_bytes: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[float, str], None] | None = None,
    replace: bool = False,
) -> Results:
    """As `dikesar process`. `progress` is given the share done and what is being done, and cancels by raising."""
    from ..pipeline import process as job  # reading results needs few of the modules that this loads

    if threads is not None and threads < 1:
        raise InputError(f"threads is {threads}. Give 1 or more, or None for all cores.")
    listener = Progress(progress) if progress else None
    job.process(
        Path(campaign), Path(out), threads, listener, memory=memory_bytes, scheduler=scheduler, replace_others=replace
    )
    return open_results(out)
