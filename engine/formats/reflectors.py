"""Corner reflectors from a table or a point layer."""

import re
from collections import defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from ..core import geodesy
from ..core.errors import InputError
from ..core.reflector import Reflector, Role
from .table import Table, read_table
from .text import parse_time
from .vector import read_shapes

_COLUMNS = ("id", "x", "y", "z", "role")
_LAYER_SUFFIXES = {".gpkg", ".shp", ".geojson", ".json", ".zip", ".fgb", ".gml", ".kml", ".sqlite"}


def read_reflectors(path: Path, crs: str) -> list[Reflector]:
    """The reflectors in `crs`, which is also that of a table's x and y."""
    table = _layer_as_table(path, crs) if path.suffix.lower() in _LAYER_SUFFIXES else read_table(path, _COLUMNS)
    reflectors: dict[str, Reflector] = {}
    for row, (x, y, z) in enumerate(zip(*map(table.numbers, "xyz"), strict=True)):
        name = table.columns["id"][row]
        role: Any = table.columns["role"][row].lower()
        if not name or name in reflectors:
            raise table.refusal(row, f"the id '{name}' is empty or used twice. Give each reflector its own.")
        if role not in get_args(Role):
            raise table.refusal(row, f"the role is '{role}'. Write reference or monitor.")
        dates = re.split(r"[\s,;]+", table.columns["put_back"][row]) if "put_back" in table.columns else []
        reflectors[name] = Reflector(name, x, y, z, role, tuple(_date(table, row, date) for date in dates if date))
    return list(reflectors.values())


def read_levelling(path: Path) -> dict[str, list[tuple[datetime, float]]]:
    """Each reflector's levelled heights (m), in time order."""
    table, heights = read_table(path, ("id", "date", "height")), defaultdict(list)
    for row, height in enumerate(table.numbers("height")):
        heights[table.columns["id"][row]].append((_date(table, row, table.columns["date"][row]), float(height)))
    return {name: sorted(values) for name, values in heights.items()}


def _date(table: Table, row: int, text: str) -> datetime:
    try:
        return parse_time(text)
    except ValueError as error:
        raise table.refusal(row, f"'{text}' is not a date with the year first. Write it as 2026-03-04.") from error


def _layer_as_table(path: Path, crs: str) -> Table:
    shapes, layer_crs = read_shapes(path, lines=False)
    rows = []
    for shape in shapes:
        x, y = geodesy.reproject(layer_crs or crs, crs, *shape.vertices[0, :2])
        height = {"z": str(shape.vertices[0, 2])} if shape.vertices.shape[1] == 3 else {}
        rows.append({**height, **shape.fields, "x": str(x), "y": str(y)})
    if missing := [name for name in _COLUMNS if not any(name in row for row in rows)]:
        raise InputError(f"{path} has no field {missing[0]}. Each point needs an id, a z and a role.")
    return Table(
        path, {name: [row.get(name, "") for row in rows] for name in (*_COLUMNS, "put_back")}, range(1, len(rows) + 1)
    )
