"""Time series on a grid, from MintPy and OPERA DISP-S1. Both are in metres toward the radar.

Each cell near a dike becomes a point.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Cells, Grid
from ..core.points import Points
from . import hdf
from .dates import parse_time
from .hdf_grids import HdfGrid, grid_of_centres
from .look_vectors import LookLayers, from_heading, from_level
from .point_tables import PointFile
from .raster import Raster, read_nearest

_NO_MOTION = re.compile(r"residual|^(era5|gacos|set|ion)\b", re.IGNORECASE)  # MintPy's files of the same layout
_OPERA_TIMES = re.compile(r"_(\d{8}T\d{6})Z_(\d{8}T\d{6})Z")
_GEOMETRY = "geometryGeo.h5", "inputs/geometryGeo.h5", "geo_geometryRadar.h5", "geo/geo_geometryRadar.h5"

Near = Callable[[Grid], Cells]


def is_grid_series(path: Path) -> bool:
    return any(path.glob("*.nc")) if path.is_dir() else hdf.is_hdf(path)


def read_grid_series(path: Path, crs: str, near: Near, geometry: Path | None = None) -> PointFile:
    """Of the cells that `near` gives of a grid. `geometry` is MintPy's file of that name, or OPERA's look vectors."""
    if path.is_dir() or path.suffix.lower() == ".nc":
        cells, times, values = _opera(sorted(path.glob("*.nc")) if path.is_dir() else [path], near)
        look = _opera_look(geometry, cells) if geometry else np.full((len(cells), 3), np.nan)
    else:
        cells, times, values, look = _mintpy(path, near, geometry)
    places = np.column_stack(geodesy.reproject(cells.grid.crs, crs, *cells.xy))
    ids = np.array([f"{row}_{column}" for row, column in zip(*cells.pixels, strict=True)], str)
    points = Points(tuple(times), ids, places, values, look, cells.grid.spacing / 2)
    return PointFile(points, cells.grid.rows * cells.grid.columns, 1.0, "toward")


def _under(layer: HdfGrid, cells: Cells, planes: int = 1) -> np.ndarray:
    return read_nearest(layer, cells.grid.crs, *cells.xy, planes)


def _mintpy(path: Path, near: Near, geometry: Path | None) -> tuple[Cells, Sequence[datetime], np.ndarray, np.ndarray]:
    with hdf.opened(path) as file:
        said = {name: str(hdf.plain(value)) for name, value in file.attrs.items() if np.size(value) == 1}
        if "timeseries" not in file or _NO_MOTION.search(path.stem):
            raise InputError(
                f"{path} holds no time series of motion. Give MintPy's timeseries file, or OPERA's .nc files."
            )
        shape = hdf.dataset(file, "timeseries").shape
        if len(shape) != 3 or hdf.dataset(file, "date").shape != shape[:1] or said.get("UNIT", "m") != "m":
            raise ValueError("its timeseries is not in metres, with a plane for each date")
        times, grid = [parse_time(hdf.plain(each)) for each in file["date"][()]], _mintpy_grid(path, said, shape)
        clock = timedelta(seconds=hdf.within("CENTER_LINE_UTC", float(said.get("CENTER_LINE_UTC", 0)), 0, 86400))
        incidence = float(said.get("CENTER_INCIDENCE_ANGLE", said.get("INCIDENCE_ANGLE", "nan")))
        usual = from_heading(
            incidence, float(said.get("HEADING", "nan")), "left" if said.get("ANTENNA_SIDE") == "1" else "right"
        )
    cells = near(grid)
    values, look = _under(HdfGrid(path, "timeseries", grid), cells, len(times)), np.tile(usual, (len(cells), 1))
    values[:, ~np.nan_to_num(values).any(axis=0)] = np.nan  # what it has masked reads 0
    geometry = geometry or next(filter(Path.is_file, map(path.parent.joinpath, _GEOMETRY)), None)
    layers = {
        name: layer
        for each in (geometry, *path.parent.glob("*maskTempCoh.h5"))
        if each
        for name, layer in _mintpy_layers(each).items()
    }
    for mask in layers.keys() & {"mask", "waterMask"}:
        values[:, _under(layers[mask], cells)[0] == 0] = np.nan
    if {"incidenceAngle", "azimuthAngle"} <= layers.keys():
        look = LookLayers("incidence and azimuth", (layers["incidenceAngle"], layers["azimuthAngle"])).at(
            grid.crs, *cells.xy
        )
    order = sorted(range(len(times)), key=times.__getitem__)
    return (
        cells,
        [times[n] if times[n].hour or times[n].minute else times[n] + clock for n in order],
        values[order],
        look,
    )


def _mintpy_grid(path: Path, said: dict[str, str], shape: Sequence[int]) -> Grid:
    """Its corner is the outer one."""
    if "X_FIRST" not in said:
        raise InputError(f"{path} is in radar geometry. Give the file that MintPy's geocode.py makes of it.")
    left, top, dx, dy = (
        hdf.within(name, float(said[name]), -1e8, 1e8) for name in ("X_FIRST", "Y_FIRST", "X_STEP", "Y_STEP")
    )
    if min(dx, -dy) < 1e-9:
        raise ValueError("its grid does not run east and south")
    zone = re.fullmatch(r"(\d\d?)([NS])", said.get("UTM_ZONE", ""))
    code = (
        said["EPSG"]
        if said.get("EPSG", "").isdigit()
        else (32600 if zone[2] == "N" else 32700) + int(zone[1])
        if zone
        else 4326
    )
    return Grid(geodesy.parse_crs(f"EPSG:{code}"), left, top, dx, -dy, shape[-2], shape[-1])


def _mintpy_layers(path: Path) -> dict[str, HdfGrid]:
    with hdf.opened(path) as file:
        said = {name: str(hdf.plain(value)) for name, value in file.attrs.items() if np.size(value) == 1}
        shapes = {
            name: shape for name in file if len(shape := getattr(file[name], "shape", ())) == 2 and "X_FIRST" in said
        }
        return {name: HdfGrid(path, name, _mintpy_grid(path, said, shape)) for name, shape in shapes.items()}


def _opera(paths: Sequence[Path], near: Near) -> tuple[Cells, Sequence[datetime], np.ndarray]:
    """Each file counts from a reference date, which moves on along the record, so they are chained."""
    files = sorted((*_opera_times(path), path) for path in paths)
    series: dict[Any, np.ndarray] = {}
    times, cells = {files[0][0].date(): files[0][0]}, None
    for reference, secondary, path in files:
        with hdf.opened(path) as file:
            said = hdf.dataset(file, "spatial_ref").attrs
            crs = geodesy.parse_crs(hdf.plain(said["crs_wkt" if "crs_wkt" in said else "spatial_ref"]))
            layer, has_mask = (
                HdfGrid(path, "displacement", grid_of_centres(file, "x", "y", crs)),
                "recommended_mask" in file,
            )
        cells = near(layer.grid) if cells is None else cells
        series = series or {reference.date(): np.zeros(len(cells), np.float32)}
        if reference.date() not in series:
            raise InputError(
                f"{path} counts from {reference:%Y-%m-%d}, to which no other file leads. Download the one that does."
            )
        values = _under(layer, cells)[0]
        if has_mask:
            values[_under(replace(layer, name="recommended_mask"), cells)[0] != 1] = np.nan
        series[secondary.date()], times[secondary.date()] = series[reference.date()] + values, secondary
    assert cells is not None
    return cells, [times[day] for day in sorted(series)], np.array([series[day] for day in sorted(series)])


def _opera_times(path: Path) -> tuple[datetime, datetime]:
    with hdf.opened(path) as file:
        stated = [
            hdf.plain(file[name][()])
            for which in ("reference", "secondary")
            if (name := f"identification/{which}_datetime") in file
        ]
        texts = stated if len(stated) == 2 else [text for both in _OPERA_TIMES.findall(path.name) for text in both]
        if not texts:
            raise InputError(f"{path} is no product of OPERA DISP-S1: it does not say its two dates.")
        return parse_time(texts[0]), parse_time(texts[1])


def _opera_look(path: Path, cells: Cells) -> np.ndarray:
    """From a raster whose first bands are east and north."""
    if len((raster := Raster.open(path)).bands) < 2:
        raise InputError(f"{path} holds no look vectors. Give the raster with a band each for east, north and up.")
    east, north = read_nearest(raster, cells.grid.crs, *cells.xy, 2).astype(float)
    return from_level(np.where((east == 0) & (north == 0), np.nan, east), north)
