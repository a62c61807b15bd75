"""Vector layers through OGR: reading lines and points, and writing a GeoPackage."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from ..core.errors import InputError, require_file
from .table import column_name
from .text import read_text

gdal.UseExceptions()
ogr.UseExceptions()

_FIELD_TYPES = {
    str: ogr.OFTString,
    float: ogr.OFTReal,
    int: ogr.OFTInteger,
    bool: ogr.OFTInteger,
    datetime: ogr.OFTDateTime,
}
_GEOMETRY_TYPES = {None: ogr.wkbNone, "point": ogr.wkbPoint, "line": ogr.wkbLineString}


@dataclass(frozen=True, eq=False)
class Shape:
    """One part of a feature."""

    vertices: np.ndarray  # [vertex, 2 or 3]; one vertex for a point
    fields: Mapping[str, str]  # by `column_name`; empty fields are left out


def read_shapes(path: Path, lines: bool) -> tuple[list[Shape], str]:
    """The lines or else the points of the file's one layer that has them, and its CRS, which may be empty."""
    source = str(require_file(path))
    if path.suffix.lower() == ".zip":
        source = f"/vsizip/{source}"
    elif path.suffix.lower() in (".json", ".geojson"):
        source = read_text(path).strip()  # OGR itself reads only UTF-8
    kind = "lines" if lines else "points"
    try:
        dataset = gdal.OpenEx(source, gdal.OF_VECTOR)
        layers = [dataset.GetLayer(number) for number in range(dataset.GetLayerCount())]
        found = [(layer, shapes) for layer in layers if (shapes := list(_shapes(layer, lines)))]
    except RuntimeError as error:
        raise InputError(f"{path} is not a layer that OGR can read. Save it as GeoPackage or GeoJSON.") from error
    if not found:
        raise InputError(f"{path} holds no {kind}. Choose a layer of {kind}.")
    if len(found) > 1:
        names = ", ".join(layer.GetName() for layer, _ in found)
        raise InputError(f"{path} has several layers of {kind} ({names}). Save the right one as a file of its own.")
    reference = found[0][0].GetSpatialRef()
    known = reference and not reference.IsLocal() and not reference.GetName().startswith("Undefined")
    return found[0][1], reference.ExportToWkt(["FORMAT=WKT2"]) if known else ""


def _shapes(layer: Any, lines: bool) -> Iterator[Shape]:
    for feature in layer:
        fields = {column_name(name): str(value).strip() for name, value in feature.items().items() if value is not None}
        if geometry := feature.GetGeometryRef():
            for vertices in _parts(geometry.GetLinearGeometry(), ogr.wkbLineString if lines else ogr.wkbPoint):
                yield Shape(vertices, {name: value for name, value in fields.items() if value})


def _parts(geometry: Any, kind: int) -> Iterator[np.ndarray]:
    if ogr.GT_Flatten(geometry.GetGeometryType()) == kind and not geometry.IsEmpty():
        yield np.array(geometry.GetPoints())[:, : 3 if geometry.Is3D() else 2]
    elif ogr.GT_IsSubClassOf(geometry.GetGeometryType(), ogr.wkbGeometryCollection):
        for number in range(geometry.GetGeometryCount()):
            yield from _parts(geometry.GetGeometryRef(number), kind)


@dataclass(frozen=True, eq=False)
class Layer:
    """A table to write. A row may hold a `geometry` [vertex, 2]; a missing, None or NaN value is NULL."""

    name: str
    description: str
    geometry: str | None  # "point" or "line"
    fields: Mapping[str, type]
    rows: Iterable[Mapping[str, Any]]


def write_geopackage(path: Path, crs: str, layers: Sequence[Layer]) -> None:
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    reference = osr.SpatialReference(crs)
    dataset.StartTransaction()
    for layer in layers:
        options = [f"DESCRIPTION={layer.description}"]
        target = dataset.CreateLayer(
            layer.name, reference if layer.geometry else None, _GEOMETRY_TYPES[layer.geometry], options
        )
        for name, kind in layer.fields.items():
            field = ogr.FieldDefn(name, _FIELD_TYPES[kind])
            field.SetSubType(ogr.OFSTBoolean if kind is bool else ogr.OFSTNone)
            target.CreateField(field)
        for row in layer.rows:
            target.CreateFeature(_feature(target.GetLayerDefn(), layer, row))
    dataset.CommitTransaction()


def _feature(definition: Any, layer: Layer, row: Mapping[str, Any]) -> Any:
    feature = ogr.Feature(definition)
    for number, (name, kind) in enumerate(layer.fields.items()):
        value = row.get(name)
        if value is None or (kind is float and not math.isfinite(value)):
            continue
        if kind is datetime:
            feature.SetField(number, *value.timetuple()[:6], 100)  # 100 is OGR's code for UTC
        else:
            feature.SetField(number, int(value) if kind is bool else kind(value))
    if row.get("geometry") is not None:
        geometry = ogr.Geometry(_GEOMETRY_TYPES[layer.geometry])
        for x, y in row["geometry"]:
            geometry.AddPoint_2D(float(x), float(y))
        feature.SetGeometry(geometry)
    return feature
