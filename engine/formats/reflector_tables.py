"""Corner reflectors from a table or a point layer."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.reflector import Reflector, Role
from .dates import day_comes_first, parse_time
from .shapes import read_shapes
from .surveyed import Survey, during, read_surveys
from .table import OTHER_NAMES, NoColumnError, Table, read_places, read_table

Geoid = Callable[[np.ndarray, np.ndarray], np.ndarray]

_COLUMNS = ("id", "x", "y", "z", "role")
LAYER_SUFFIXES = {".gpkg", ".shp", ".geojson", ".json", ".zip", ".fgb", ".gml", ".kml", ".sqlite", ".gdb", ".kmz"}
_ROLES = dict.fromkeys(["ref", "referentie", "referentiepunt"], "reference") | dict.fromkeys(
    ["monitoring", "meetpunt"], "monitor"
)
_NO_HEIGHT = re.compile(r"|-|n/?a|nan|-?9999+([.,][09]*)?|-999([.,][09]*)?", re.IGNORECASE)


def read_reflectors(
    path: Path,
    crs: str,
    times: Sequence[datetime] = (),
    geoid: Geoid | None = None,
    notes: list[str] | None = None,
    layer: str | None = None,
) -> list[Reflector]:
    """The reflectors in `crs`, which is also that of a table's x and y.

    JPL's tables have dated surveys and ellipsoidal heights. They need the `times` of the runs, and the `geoid` that
    gives the height of the terrain's datum at map points.
    """
    if path.suffix.lower() in LAYER_SUFFIXES:
        table = _layer_as_table(path, crs, layer)
    elif surveys := read_surveys(path):
        return _as_surveyed(path, surveys, crs, times, geoid, [] if notes is None else notes)
    else:
        table = read_places(path, ("id", "z", "role"), crs)
    reflectors: dict[str, Reflector] = {}
    sigmas = [cell or "0" for cell in table.columns.get("z_sigma", [""] * len(table.lines))]
    z_sigma = np.abs(replace(table, columns={"z_sigma": sigmas}).numbers("z_sigma"))
    for row, (x, y, z, dates) in enumerate(zip(*map(table.numbers, "xyz"), table.time_lists("put_back"), strict=True)):
        name = table.columns["id"][row]
        role: Any = table.columns["role"][row].lower()
        if not name or name in reflectors:
            raise table.refusal(row, f"the id '{name}' is empty or used twice. Give each reflector its own.")
        if _NO_HEIGHT.fullmatch(table.columns["z"][row]):
            raise table.refusal(
                row, f"the height of {name} is {table.columns['z'][row]}, which stands for none. Fill it in."
            )
        if (role := _ROLES.get(role, role)) not in get_args(Role):
            raise table.refusal(row, f"the role is '{role}'. Write reference or monitor.")
        reflectors[name] = Reflector(name, x, y, z, role, dates, float(z_sigma[row]))
    return list(reflectors.values())


def _as_surveyed(
    path: Path,
    surveys: Mapping[str, Sequence[Survey]],
    crs: str,
    times: Sequence[datetime],
    geoid: Geoid | None,
    notes: list[str],
) -> list[Reflector]:
    """All as monitors, since the table does not say which are stable. It may span the world, far beyond the site."""
    reflectors, elsewhere = [], 0
    for name, own in surveys.items():
        try:
            position, put_back = during(own, times)
        except ValueError as reason:
            notes.append(f"{path.name}: {name} {reason}, so it is left out.")
            continue
        x, y = geodesy.ecef_to_map(crs, position[None])
        if not np.isfinite([x, y]).all() or not geodesy.fits(crs, x, y):
            elsewhere += 1
            continue
        # Where the datum is unknown there is no ground to image either, so the height is not used.
        height = geodesy.to_geodetic(position)[2] - (np.nan_to_num(geoid(x, y)[0]) if geoid else 0)
        reflectors.append(Reflector(name, float(x[0]), float(y[0]), float(height), "monitor", put_back))
        notes.extend(f"{path.name}: {name} was set up again by {date:%Y-%m-%d}." for date in put_back)
    if elsewhere:
        notes.append(
            f"{path.name}: {elsewhere} of its reflectors lie outside {geodesy.crs_name(crs)}, and are left out."
        )
    return reflectors


def read_levelling(path: Path, notes: list[str] | None = None) -> dict[str, list[tuple[datetime, float]]]:
    """Each reflector's levelled heights (m) in time order, from a row for each height or a column for each date."""
    try:
        table = read_table(path, ("id", "date", "height"))
        columns = [(table, table.times("date"))]
    except NoColumnError as error:
        if not (columns := _by_date(path)):
            raise error from None
    heights, missing = defaultdict(list), 0
    for table, dates in columns:
        rows = [row for row, cell in enumerate(table.columns["height"]) if not _NO_HEIGHT.fullmatch(cell)]
        missing += len(table.lines) - len(rows)
        for row, height in zip(rows, table.only(rows).numbers("height"), strict=True):
            if not (name := table.columns["id"][row]):
                raise table.refusal(row, "the id is empty. Fill it in on every row.")
            heights[name].append((dates[row], float(height)))
    if missing and notes is not None:
        notes.append(f"{path.name}: {missing} heights are empty or stand for none, as −9999 does, and are left out.")
    return {name: sorted(values) for name, values in heights.items()}


def _by_date(path: Path) -> list[tuple[Table, list[datetime]]]:
    """A table of ids and heights for each heading that is a date."""
    try:
        table = read_table(path, ("id",))
    except NoColumnError:
        return []
    texts = {name: re.sub(r"^\D{1,12}?[ _](?=\d)|\s*[(\[].*", "", heading) for name, heading in table.headings.items()}
    day_first, columns = day_comes_first(texts.values()), []
    for name, text in texts.items():
        if re.search(r"\d{4}", text):
            try:
                date = parse_time(text, day_first)
            except ValueError as error:
                raise InputError(f"{path}: in a heading, {error}.") from error
            own = {"id": table.columns["id"], "height": table.columns[name]}
            columns.append(
                (Table(path, own, table.lines, {"height": table.units.get(name, "")}), [date] * len(table.lines))
            )
    return columns


def _layer_as_table(path: Path, crs: str, layer: str | None) -> Table:
    shapes, layer_crs = read_shapes(path, False, layer, "reflector_layer")
    fields = {field for shape in shapes for field in shape.fields}
    meant = {
        name: next((each for each in (name, *OTHER_NAMES.get(name, ())) if each in fields), name)
        for name in (*_COLUMNS, "put_back", "z_sigma")
    }
    columns = {name: [shape.fields.get(field, "") for shape in shapes] for name, field in meant.items()}
    units = {
        name: unit for name, field in meant.items() for shape in shapes if (unit := shape.fields.get(f"{field}_unit"))
    }
    scale = Table(path, {}, (), units).metres("z") or 1
    for row, shape in enumerate(shapes):
        x, y = geodesy.reproject(geodesy.with_known_datum(layer_crs or crs, crs), crs, *shape.vertices[0, :2])
        columns["x"][row], columns["y"][row] = str(x), str(y)
        columns["z"][row] = columns["z"][row] or "".join(map(str, shape.vertices[0, 2:] / scale))
    if missing := [name for name in _COLUMNS if not any(columns[name])]:
        raise InputError(f"{path} has no field {missing[0]}. Each point needs an id, a z and a role.")
    return Table(path, columns, range(1, len(shapes) + 1), units)
