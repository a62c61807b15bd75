"""Reading a user's lines and points: from any file, folder or archive that OGR opens on this computer."""

import functools
import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ..core import geodesy
from ..core.errors import InputError, require_file
from .offline import SERVICES, VIRTUAL, members, offline, require_local
from .table import split_heading
from .text import composed, mend_code_page, read_text

MOST_FEATURES = 200_000
M_VALUES = "m_first", "m_last"  # the fields that a measured line's pieces get
_LINKED_CRS = re.compile(r'"crs"\s*:\s*\{[^}]{0,200}"(href|url)"', re.IGNORECASE)
_INSIDE = ".shp", ".gpkg", ".geojson", ".gml", ".kml", ".fgb", ".tab", ".gdb"  # a folder or an archive
_EVEN = 0.002  # the share by which M values may change their rate within one piece


@dataclass(frozen=True, eq=False)
class Shape:
    """One part of a feature."""

    vertices: np.ndarray  # [vertex, 2 or 3], with heights in metres; one vertex for a point
    fields: Mapping[str, str]  # by `column_name`, without the empty ones. A heading's unit is under `<name>_unit`


def read_shapes(path: Path, lines: bool, layer: str | None = None, key: str = "") -> tuple[list[Shape], str]:
    """The lines or else the points of a `layer`, or of the only one that has any; and its CRS, which may be empty.

    `key` is what chooses the layer in a campaign.
    """
    kind = "lines" if lines else "points"
    layers = _layers(path, lines, layer)
    if not layers and layer:
        raise InputError(
            f"{path} has no layer {layer} with {kind}. It has: {', '.join(layer_names(path, lines)) or 'none'}."
        )
    if not layers:
        raise InputError(f"{path} holds no {kind}. Choose a layer of {kind}.")
    if len(layers) > 1:
        remedy = f"Name the right one under {key}" if key else "Save the right one as a file of its own"
        raise InputError(f"{path} has several layers of {kind} ({', '.join(layers)}). {remedy}.")
    return next(iter(layers.values()))


def layer_names(path: Path, lines: bool) -> list[str]:
    return list(_layers(path, lines, None, most=1))


@contextmanager
def point_features(path: Path, name: str | None) -> Iterator[tuple[list[str], Iterator[list[str]], str]]:
    """Of a layer that may be too large to hold: its headings, each feature's x, y and values, and its CRS."""

    def features(layer: Any) -> Iterator[list[str]]:
        for feature in layer:
            if (geometry := feature.GetGeometryRef()) and not geometry.IsEmpty():
                values = (*geometry.Centroid().GetPoint_2D(), *map(feature.GetField, range(feature.GetFieldCount())))
                yield ["" if value is None else _text(value) for value in values]

    with _reading(path):
        datasets = [dataset for _, dataset in _datasets(path)]
        layers = {
            _text(each.GetName()): each
            for dataset in datasets
            for each in map(dataset.GetLayer, range(dataset.GetLayerCount()))
        }
        if (name not in layers) if name else len(layers) != 1:
            raise InputError(f"{path} has the layers {', '.join(layers)}. Name the right one under layer.")
        layer = layers[name or next(iter(layers))]
        yield [field.GetName() for field in layer.schema], features(layer), _crs(layer)


def named_fields(values: Mapping[str, str]) -> dict[str, str]:
    """As a `Shape` has them, from values by their heading."""
    fields: dict[str, str] = {}
    for heading, value in values.items():
        if value:
            name, unit = _split_heading(heading)
            fields |= {name: value} | ({f"{name}_unit": unit} if unit else {})
    return fields


def measured_pieces(vertices: np.ndarray, measures: np.ndarray, fields: Mapping[str, str]) -> list[Shape]:
    """A line as pieces along which its M values run evenly. Each has them as fields, which any copy keeps."""
    known = np.flatnonzero(np.abs(measures) < 1e30)
    if len(known) < 2 or not np.ptp(measures[known]):
        return [Shape(vertices, fields)]
    distance = np.append(0, np.cumsum(np.hypot(*np.diff(vertices[:, :2], axis=0).T)))
    with np.errstate(invalid="ignore", divide="ignore"):
        rate = np.diff(measures[known]) / np.diff(distance[known])
        cuts = known[
            np.concatenate([[True], ~(np.abs(np.diff(rate)) < _EVEN * np.abs(rate[1:] + rate[:-1]) / 2), [True]])
        ]
    pieces = []
    for first, last in itertools.pairwise(np.union1d(cuts, [0, len(vertices) - 1])):
        ends = dict(zip(M_VALUES, map(repr, measures[[first, last]].tolist()), strict=True))
        pieces.append(Shape(vertices[first : last + 1], {**fields, **(ends if cuts[0] <= first < cuts[-1] else {})}))
    return pieces


_split_heading = functools.lru_cache(4096)(split_heading)


def _layers(path: Path, lines: bool, wanted: str | None, most: int | None = None) -> dict[str, tuple[list[Shape], str]]:
    """Those that have shapes of the kind, by name."""
    found: dict[str, tuple[list[Shape], str]] = {}
    with _reading(path):
        for source, dataset in _datasets(path):
            for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
                name = _text(layer.GetName())
                name = f"{source}/{name}" if name in found else name
                if wanted and wanted.casefold() not in (name.casefold(), f"{source}/{name}".casefold()):
                    continue
                crs = _crs(layer)
                if shapes := list(itertools.islice(_shapes(path, layer, lines, crs), most)):
                    found[name] = shapes, crs
    return found


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with offline():
            yield
    except (RuntimeError, UnicodeError) as error:
        raise InputError(f"{path} is not a layer that OGR can read. Save it as GeoPackage or GeoJSON.") from error


def _crs(layer: Any) -> str:
    reference = layer.GetSpatialRef()
    is_known = reference and not reference.IsLocal() and not reference.GetName().startswith("Undefined")
    return reference.ExportToWkt(["FORMAT=WKT2"]) if is_known else ""


def _datasets(path: Path) -> Iterator[tuple[str, Any]]:
    """Each with its name inside the folder or the archive."""
    drivers = [name for n in range(gdal.GetDriverCount()) if (name := gdal.GetDriver(n).ShortName) not in SERVICES]
    if path.is_dir() or require_file(path).suffix.lower() in (".zip", ".kmz"):
        for name, source in members(path, _INSIDE).items():
            yield name, _open(source, [name for name in drivers if name not in VIRTUAL])
    elif path.suffix.lower() in (".json", ".geojson"):
        require_local(path)
        if not (text := read_text(path).strip()).startswith("{"):  # else OGR would take it for an address
            raise RuntimeError
        if _LINKED_CRS.search(text):
            raise InputError(f"{path} links to its CRS on the web. Save it again with a code, such as EPSG:28992.")
        _require_few(path, text.count('"Feature"'))
        yield "", gdal.OpenEx(text, gdal.OF_VECTOR, ["GeoJSON", "ESRIJSON", "TopoJSON"])  # OGR itself reads only UTF-8
    else:
        yield "", _open(require_local(path), drivers)


def _open(source: str, drivers: list[str]) -> Any:
    # Reading GML would otherwise leave a file beside it.
    options = ["WRITE_GFS=NO"] if getattr(gdal.IdentifyDriverEx(source), "ShortName", "") == "GML" else []
    return gdal.OpenEx(source, gdal.OF_VECTOR, drivers, options)


def _require_few(path: Path, features: int) -> None:
    if features > MOST_FEATURES:
        raise InputError(f"{path} has over {MOST_FEATURES:,} features. Save only those in the area to be processed.")


def _shapes(path: Path, layer: Any, lines: bool, crs: str) -> Iterator[Shape]:
    kind, declared = ogr.wkbLineString if lines else ogr.wkbPoint, ogr.GT_Flatten(ogr.GT_GetLinear(layer.GetGeomType()))
    if declared not in (kind, ogr.GT_GetCollection(kind), ogr.wkbUnknown, ogr.wkbGeometryCollection):
        return
    _require_few(path, layer.GetFeatureCount(force=0))
    headings, height_unit = [field.GetName() for field in layer.schema], geodesy.height_unit(crs) or 1
    for number, feature in enumerate(layer, 1):
        _require_few(path, number)
        values = (feature.GetField(column) for column in range(len(headings)))
        fields = named_fields(
            {name: _text(value) for name, value in zip(headings, values, strict=True) if value is not None}
        )
        geometry = feature.GetGeometryRef()
        for part in _parts(geometry.GetLinearGeometry(), kind) if geometry else ():
            vertices = np.array(part.GetPoints())[:, : 3 if part.Is3D() else 2]
            vertices[:, 2:] *= height_unit
            if not (np.abs(vertices[:, :2]) < 1e100).all():
                raise InputError(f"{path}: feature {number} has a vertex without a place. Draw it again.")
            if part.IsMeasured():
                yield from measured_pieces(vertices, np.array([part.GetM(n) for n in range(len(vertices))]), fields)
            else:
                yield Shape(vertices, fields)


def _text(value: Any) -> str:
    """Old shapefiles do not state their code page."""
    text = str(value)
    return (text if text.isascii() else composed(mend_code_page(text))).strip()


def _parts(geometry: Any, kind: int) -> Iterator[Any]:
    if ogr.GT_Flatten(geometry.GetGeometryType()) == kind and not geometry.IsEmpty():
        yield geometry
    elif ogr.GT_IsSubClassOf(geometry.GetGeometryType(), ogr.wkbGeometryCollection):
        for number in range(geometry.GetGeometryCount()):
            yield from _parts(geometry.GetGeometryRef(number), kind)
