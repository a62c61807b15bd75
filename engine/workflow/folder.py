"""Opening a result folder, which needs neither its campaign nor numba."""

import functools
import itertools
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.grid import Window
from ..dikes.chainage import Dike, MarkerPost
from ..dikes.fields import Quantity
from ..dikes.profiles import Atlas, Sampler
from ..dikes.shape import CORNERS, Outline
from ..formats.raster import BLOCK, Raster
from ..formats.surface import Surface
from ..formats.vector import read_geopackage
from ..report.dossier import TABLES, Dossier
from ..report.evidence import Row
from .results import read_summary

TABLES_FILE, GROUND = "results.gpkg", "ground_height.tif"


def open_results(folder: Path) -> Dossier:
    summary, layers = read_summary(folder), read_geopackage(folder / TABLES_FILE)
    if missing := [name for name in TABLES if name not in layers]:
        raise InputError(f"{folder / TABLES_FILE} has no table {missing[0]}. Process the campaign again.")
    tables = {name: list(layers[name].rows) for name in TABLES}
    about, folders = tables["inspection"][0], {line.name: folder / line.folder for line in summary.lines}
    samplers: dict[Quantity, Sampler] = {}
    for (kind, line), group in itertools.groupby(tables["epochs"], lambda row: (row["quantity"], row["line"])):
        labels, times, assumed = zip(*((row["epoch"], row["time"], row["assumed"]) for row in group), strict=True)
        names = ("displacement", "sigma") if line else (kind, f"{kind}_sigma")
        rasters = [Raster.open(folders.get(line, folder) / f"{name}.tif") for name in names]
        samplers[Quantity(kind, line or "", labels, times, assumed[0])] = functools.partial(
            _sample, rasters, about["crs"]
        )
    ground = Surface(Raster.open(folder / GROUND) if (folder / GROUND).is_file() else np.nan)
    heights = functools.partial(ground.heights, about["crs"], fill=False)
    outlines = {row["dike"]: _outline(row, tables, about["unit_m"]) for row in tables["dikes"]}
    return Dossier(Atlas(outlines, samplers, heights, about["half_width_m"], about["step_m"]), tables, summary.notes)


def _outline(row: Row, tables: dict[str, list[Row]], unit: float) -> Outline:
    posts, shapes = ([each for each in tables[name] if each["dike"] == row["dike"]] for name in ("posts", "shapes"))
    markers = tuple(MarkerPost(post["post"], post["chainage"]) for post in posts)
    dike = Dike(row["dike"], row["geometry"], row["water_side"], unit, row["start_chainage"], markers)
    stations = np.array([[shape[name] for name in ("chainage", *CORNERS)] for shape in shapes])
    return Outline(dike, stations[:, 0], stations[:, 1:])


def _sample(rasters: list[Raster], crs: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Metres [raster, band, ...] in the pixels under map points, read block by block."""
    grid = rasters[0].grid
    row, column = grid.pixel_under(crs, x, y).reshape(2, -1)
    inside = np.flatnonzero((row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns))
    block = row[inside] // BLOCK * grid.columns + column[inside] // BLOCK
    order = np.argsort(block)
    values = np.full((len(rasters), len(rasters[0].bands), len(row)), np.nan, np.float32)
    for some in np.split(inside[order], np.flatnonzero(np.diff(block[order])) + 1) if len(inside) else ():
        top, left = int(row[some].min()), int(column[some].min())
        window = Window(top, left, int(row[some].max()) - top + 1, int(column[some].max()) - left + 1)
        for target, raster in zip(values, rasters, strict=True):
            target[:, some] = raster.read(window)[:, row[some] - top, column[some] - left] / 1000
    return values.reshape(*values.shape[:2], *np.shape(x))
