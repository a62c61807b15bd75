"""Our own GeoPackages."""

import itertools
import math
import sqlite3
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr, osr

from ..core.errors import InputError, require_file
from .gdal_errors import raising

Row = dict[str, Any]

_FIELD_TYPES = {
    str: ogr.OFTString,
    float: ogr.OFTReal,
    int: ogr.OFTInteger,
    bool: ogr.OFTInteger,
    datetime: ogr.OFTDateTime,
}
_STORED: dict[type, Callable[[Any], Any]] = {
    str: str,
    float: lambda value: float(value) if math.isfinite(value) else None,
    int: int,
    bool: int,
    datetime: lambda time: f"{time:%Y-%m-%dT%H:%M:%S}.000Z",
}
_READ: dict[type, Callable[[Any], Any]] = {kind: kind for kind in _STORED} | {
    datetime: lambda text: datetime.fromisoformat(text.replace("Z", "+00:00"))
}
_GEOMETRY_TYPES = {None: ogr.wkbNone, "point": ogr.wkbPoint, "line": ogr.wkbLineString, "polygon": ogr.wkbPolygon}
_BY_OGR = "line", "polygon"
_MOST_PARAMETERS = 999  # of one statement, in SQLite before 3.32
# A GeoPackage's point: magic, version, flags and reference system, then well-known binary: byte order, type, x and y.
_POINT_HEAD, _PLACE = struct.Struct("<2sBBiBI"), struct.Struct("<2d")


class Columns(dict[str, Any]):
    """Many rows at once. A value is an array with one for each row, or else is for all.

    Only points can be given so: their `geometry` is an array [row, 1, 2].
    """

    @property
    def count(self) -> int:
        return next(len(each) for each in self.values() if isinstance(each, np.ndarray))

    def rows(self) -> Iterator[dict[str, Any]]:
        columns = (each.tolist() if isinstance(each, np.ndarray) else [each] * self.count for each in self.values())
        return (dict(zip(self, values, strict=True)) for values in zip(*columns, strict=True))


@dataclass(frozen=True, eq=False)
class Layer:
    """A table of rows or `Columns`. A row may hold a `geometry` [vertex, 2]. What is missing or NaN is NULL."""

    name: str
    description: str
    geometry: str | None  # "point", "line", or "polygon" with one ring
    fields: Mapping[str, type]
    rows: Iterable[Mapping[str, Any]]


@raising()
def write_geopackage(path: Path, crs: str, layers: Sequence[Layer]) -> None:
    """Of version 1.2, since an older QGIS warns about the later ones that a newer GDAL would write."""
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path), ["VERSION=1.2"])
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
        if layer.geometry == "point":
            target.SyncToDisk()  # else OGR makes its table only at the end, and lists it after the others
        for row in layer.rows if layer.geometry in _BY_OGR else ():
            target.CreateFeature(_feature(target.GetLayerDefn(), layer, row))
    dataset.CommitTransaction()
    del dataset
    # Points and tables without geometry can have millions of rows, which SQLite itself takes many times faster.
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("BEGIN")
        for layer in layers:
            if layer.geometry not in _BY_OGR:
                _fill(database, layer)


@raising()
def update_fields(path: Path, layer: Layer, key: str) -> None:
    """Give a table of a GeoPackage the `layer`'s fields, with the values of the rows that have the same `key`."""
    dataset = ogr.Open(str(path), update=1)
    target, rows = dataset.GetLayerByName(layer.name), {row[key]: row for row in layer.rows}
    for name, kind in layer.fields.items():
        if target.FindFieldIndex(name, True) < 0:
            target.CreateField(ogr.FieldDefn(name, _FIELD_TYPES[kind]))
    dataset.StartTransaction()
    for feature in list(target):
        for name, value in zip(layer.fields, _values(layer, rows.get(feature[key], {})), strict=True):
            feature.SetFieldNull(name) if value is None else feature.SetField(name, value)
        target.SetFeature(feature)
    dataset.CommitTransaction()


def _fill(database: sqlite3.Connection, layer: Layer) -> None:
    """What OGR's triggers would do after each row is done once, at the end."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
    triggers = database.execute(query, [layer.name]).fetchall()
    for name, _ in triggers:
        database.execute(f'DROP TRIGGER "{name}"')
    names = [f'"{name}"' for name in layer.fields]
    if layer.geometry:
        names.append("geom")
    query = "SELECT srs_id FROM gpkg_contents WHERE table_name = ?"
    (system,) = database.execute(query, [layer.name]).fetchone()
    insert = f'INSERT INTO "{layer.name}" ({", ".join(names)})'
    for are_columns, rows in itertools.groupby(layer.rows, lambda row: isinstance(row, Columns)):
        values = (_values(layer, row) + (_point(row, system) if layer.geometry else []) for row in rows)
        if are_columns:
            for columns in values:
                _insert_columns(database, insert, columns)
        else:
            database.executemany(f"{insert} VALUES ({', '.join('?' * len(names))})", values)
    count = f'(SELECT count(*) FROM "{layer.name}")'
    database.execute(f"UPDATE gpkg_ogr_contents SET feature_count = {count} WHERE table_name = ?", [layer.name])
    if layer.geometry:
        _index_points(database, layer.name)
    for _, definition in triggers:
        database.execute(definition)


def _insert_columns(database: sqlite3.Connection, insert: str, values: Sequence[Any]) -> None:
    """Many rows to a statement, which is given only once what they share. SQLite stores NaN as NULL by itself."""
    shared, arrays, selected = [], [], []
    for value in values:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            selected.append(f"column{len(arrays)}")
        else:
            shared.append(value)
            selected.append("?")
    marks, step = f"({', '.join('?' * len(arrays))})", (_MOST_PARAMETERS - len(shared)) // len(arrays)
    for first in range(0, len(arrays[0]), step):
        rows = np.empty((len(arrays[0][first : first + step]), len(arrays)), object)
        for column, array in enumerate(arrays):
            rows[:, column] = array[first : first + step]
        statement = f"{insert} SELECT {', '.join(selected)} FROM (VALUES {', '.join([marks] * len(rows))})"
        database.execute(statement, shared + rows.ravel().tolist())


def _point(row: Mapping[str, Any], system: int) -> list[Any]:
    """The value of the geometry column, in the reference system with that number."""
    if (geometry := row.get("geometry")) is None:
        return [None]
    head = _POINT_HEAD.pack(b"GP", 0, 1, system, 1, ogr.wkbPoint)
    if isinstance(row, Columns):
        return [np.array([head + _PLACE.pack(x, y) for x, y in geometry[:, 0].tolist()], object)]
    return [head + _PLACE.pack(*geometry[0])]


def _index_points(database: sqlite3.Connection, table: str) -> None:
    """Fill a layer's spatial index, and note its extent."""
    database.create_function("coordinate", 2, lambda blob, axis: _PLACE.unpack_from(blob, _POINT_HEAD.size)[axis])
    columns = "fid, coordinate(geom, 0) AS x, coordinate(geom, 1) AS y"
    database.execute(f'CREATE TEMP TABLE places AS SELECT {columns} FROM "{table}" WHERE geom NOT NULL')
    database.execute(f'INSERT INTO "rtree_{table}_geom" SELECT fid, x, x, y, y FROM places WHERE x + y NOT NULL')
    extent = "(min_x, max_x, min_y, max_y) = (SELECT min(x), max(x), min(y), max(y) FROM places)"
    database.execute(f"UPDATE gpkg_contents SET {extent} WHERE table_name = ?", [table])
    database.execute("DROP TABLE places")


def _values(layer: Layer, row: Mapping[str, Any]) -> list[Any]:
    return [
        value if (value := row.get(name)) is None or type(value) is np.ndarray else _STORED[kind](value)
        for name, kind in layer.fields.items()
    ]


def _feature(definition: Any, layer: Layer, row: Mapping[str, Any]) -> Any:
    feature = ogr.Feature(definition)
    for number, value in enumerate(_values(layer, row)):
        if value is not None:
            feature.SetField(number, value)
    if row.get("geometry") is not None:
        geometry = ogr.Geometry(_GEOMETRY_TYPES[layer.geometry])
        outline = ogr.Geometry(ogr.wkbLinearRing) if layer.geometry == "polygon" else geometry
        for x, y in row["geometry"]:
            outline.AddPoint_2D(float(x), float(y))
        if outline is not geometry:
            outline.CloseRings()
            geometry.AddGeometry(outline)
        feature.SetGeometry(geometry)
    return feature


def read_geopackage(path: Path) -> dict[str, Layer]:
    """The layers of a file that `write_geopackage` wrote. Their rows are read when asked for, and are `filled`."""
    kinds = {"TEXT": str, "REAL": float, "MEDIUMINT": int, "BOOLEAN": bool, "DATETIME": datetime}
    geometries = {"POINT": "point", "LINESTRING": "line", "POLYGON": "polygon"}
    layers = {}
    for name, description in list(_query(require_file(path), "SELECT table_name, description FROM gpkg_contents")):
        columns = dict(_query(path, "SELECT name, type FROM pragma_table_info(?)", name))
        fields = {column: kinds[kind] for column, kind in columns.items() if kind in kinds}
        geometry = geometries.get(columns.get("geom", ""))
        layers[name] = Layer(name, description, geometry, fields, _Rows(path, name, fields, bool(geometry)))
    return layers


def filled(fields: Mapping[str, type], row: Mapping[str, Any]) -> dict[str, Any]:
    """The row with every field: NaN for a missing number, and None for anything else that is missing."""
    return {
        **row,
        **{name: math.nan if kind is float else None for name, kind in fields.items() if row.get(name) is None},
    }


@dataclass(frozen=True)
class _Rows:
    path: Path
    table: str
    fields: Mapping[str, type]
    has_geometry: bool

    def __iter__(self) -> Iterator[dict[str, Any]]:
        table, *names = ('"' + name.replace('"', '""') + '"' for name in [self.table, *self.fields])
        query = f"SELECT {', '.join([*names, 'geom' if self.has_geometry else 'NULL'])} FROM {table} ORDER BY rowid"
        for *values, blob in _query(self.path, query):
            row = {
                name: _READ[kind](value)
                for (name, kind), value in zip(self.fields.items(), values, strict=True)
                if value is not None
            }
            if blob:
                row["geometry"] = _vertices(blob)
            yield filled(self.fields, row)


def _vertices(blob: bytes) -> np.ndarray:
    header = 8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7]  # its flags say how large its envelope is
    shape = ogr.CreateGeometryFromWkb(blob[header:])
    return np.array((shape.GetGeometryRef(0) if shape.GetGeometryCount() else shape).GetPoints())


def _query(path: Path, query: str, *values: str) -> Iterator[Any]:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            yield from database.execute(query, values)
    except sqlite3.Error as error:
        raise InputError(f"{path} cannot be read: {error}. Process the campaign again.") from error
