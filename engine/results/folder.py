"""Opening a result folder, which needs neither its campaign nor numba."""

import functools
import itertools
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.grid import Window
from ..core.tiles import sample_blocks
from ..dikes.chainage import Dike
from ..dikes.fields import Quantity
from ..dikes.posts import MarkerPost
from ..dikes.profiles import ProfileSampler, Sampler
from ..dikes.records import RecordSampler
from ..dikes.shape import CORNERS, Outline
from ..formats.raster import BLOCK, Raster
from ..formats.surface import Surface
from ..formats.vector import read_geopackage
from ..report.evidence import Row
from ..report.result_set import LATER_TABLES, TABLES, ResultSet
from .series_file import SERIES_FILE, SeriesFile
from .summary import TABLES_FILE, read_summary

GROUND = "ground_height.tif"
_KEPT_BANDS = 16  # of a block, for each quantity: 8 MB with their errors


def open_results(folder: Path) -> ResultSet:
    summary, layers = read_summary(folder), read_geopackage(folder / TABLES_FILE)
    if missing := [name for name in TABLES if name not in layers and name not in LATER_TABLES]:
        raise InputError(f"{folder / TABLES_FILE} has no table {missing[0]}. Process the campaign again.")
    tables = {name: list(layers[name].rows) if name in layers else [] for name in TABLES}
    about, folders = tables["inspection"][0], {line.name: folder / line.folder for line in summary.lines}
    outlines = {row["dike"]: _outline(row, tables, about["unit_m"]) for row in tables["dikes"]}
    series, points, samplers = SeriesFile(folder / SERIES_FILE), {}, dict[Quantity, Sampler]()
    for (kind, line), group in itertools.groupby(tables["epochs"], lambda row: (row["quantity"], row["line"])):
        labels, times, assumed = zip(*((row["epoch"], row["time"], row["assumed"]) for row in group), strict=True)
        quantity = Quantity(kind, line or "", labels, times, assumed[0])
        if (stretches := series.stretches(quantity)) is not None:
            samplers[quantity], points[quantity] = (
                RecordSampler(list(outlines.values()), stretches),
                series.points(quantity),
            )
            continue
        names = ("displacement", "sigma") if line else (kind, f"{kind}_sigma")
        rasters = [Raster.open(folders.get(line, folder) / f"{name}.tif") for name in names]
        for raster in rasters:
            if len(raster.bands) != len(times):
                raise InputError(
                    f"{raster.path} does not belong with {TABLES_FILE}. Copy or process the results again."
                )
        samplers[quantity] = _Sampler(rasters, about["crs"])
    ground = Surface(Raster.open(folder / GROUND) if (folder / GROUND).is_file() else np.nan)
    heights = functools.partial(ground.heights, about["crs"], fill=False)
    profiler = ProfileSampler(outlines, samplers, heights, about["half_width_m"], about["step_m"], frozenset(points))
    return ResultSet(profiler, tables, summary.notes, {each: own for each, own in points.items() if own})


def _outline(row: Row, tables: dict[str, list[Row]], unit: float) -> Outline:
    posts, shapes, stated = (
        [each for each in tables[name] if each["dike"] == row["dike"]] for name in ("posts", "shapes", "chainage")
    )
    measures = np.array([each["chainage"] for each in stated]) - row["start_chainage"] if stated else None
    markers = tuple(MarkerPost(post["post"], post["chainage"]) for post in posts)
    dike = Dike(
        row["dike"], row["geometry"], row["water_side"], unit, row["start_chainage"], markers, measures=measures
    )
    stations = np.array([[shape[name] for name in ("chainage", *CORNERS)] for shape in shapes])
    return Outline(dike, stations[:, 0], stations[:, 1:])


class _Sampler:
    """Metres [raster, band, ...] in the pixels under map points. The last blocks are kept, for a cut close by."""

    def __init__(self, rasters: list[Raster], crs: str) -> None:
        self._rasters, self._crs = rasters, crs
        self._block = functools.lru_cache(max(_KEPT_BANDS // len(rasters[0].bands), 2))(self._read)

    def __call__(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        grid, shape = self._rasters[0].grid, (len(self._rasters), len(self._rasters[0].bands))
        missing = np.full(shape, np.nan, np.float32)
        return sample_blocks(self._block, grid, BLOCK, grid.pixel_under(self._crs, x, y), missing) / 1000

    def _read(self, window: Window) -> np.ndarray:
        return np.array([raster.read(window) for raster in self._rasters])
