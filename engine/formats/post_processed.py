"""The text that Inertial Explorer and POSPac export: a report, a row of headings, perhaps units, and then numbers."""

import itertools
import re
from pathlib import Path

import numpy as np

from ..core import geodesy, gpstime
from ..core.errors import InputError
from ..navigation.logs import Fixes, FixKind
from .log_text import Top, open_log, read_rows, split_cells
from .table import column_name

_HEADER_WITHIN = 200  # lines
_HEIGHTS = "h_ell", "ellipsoid_height"
_OTHER_HEIGHTS = "h_msl", "orthometric_height"
_NAMES = dict.fromkeys(_HEIGHTS, "height") | {"gpstime": "time", "gps_time": "time"}
_NAMES |= {"north_sd": "sdnorth", "east_sd": "sdeast", "height_sd": "sdheight"}
_USUAL_SIGMA = 0.02, 0.02, 0.04


def read_export(path: Path, required: tuple[str, ...], notes: list[str]) -> dict[str, np.ndarray] | None:
    """Its columns, with angles in degrees and times in GPS seconds of week; None if it is no such file."""
    with open_log(path) as file:
        lines = list(itertools.islice(file, _HEADER_WITHIN))
    at = next((number for number, line in enumerate(lines) if _is_header(line)), None)
    if at is None:
        return None
    names = [_NAMES.get(name, name) for name in _headings(lines[at])]
    if missing := [name for name in ("time", "height", *required) if name not in names]:
        wanted = {"time": "GPSTime, in seconds of the week", "height": "H-Ell, the height above the ellipsoid"}
        raise InputError(f"{path} has no column {wanted.get(missing[0], missing[0])}. Export it with that.")
    first = next((n for n in range(at + 1, len(lines)) if re.match(r"\s*\"?[+-]?\d", lines[n])), None)
    if first is None:
        raise InputError(f"{path} has a header but no rows. Export it again.")
    top = Top.of(split_cells(lines[at]), lines[first], first + 1)
    is_sexagesimal = len(top.values) == len(names) + 4
    widths = [3 if is_sexagesimal and name in ("latitude", "longitude") else 1 for name in names]
    if sum(widths) != len(top.values):
        raise InputError(f"{path} has {len(top.values)} values under {len(names)} headings. Export fewer columns.")
    starts, rows, columns = np.cumsum([0, *widths]), read_rows(path, top, notes), {}
    for name, start, width in zip(names, starts, widths, strict=False):
        if name in ("time", "latitude", "longitude", "height", *required):
            top.require_numbers(path, range(start, start + width))
        parts = rows[:, start : start + width]
        columns[name] = np.copysign(np.abs(parts) @ 60.0 ** -np.arange(width), parts[:, 0])  # also of −0
    return columns


def read_exported_fixes(path: Path, notes: list[str]) -> Fixes | None:
    if (columns := read_export(path, (), notes)) is None:
        return None
    if (np.abs(columns["latitude"]) > 90).any():
        raise InputError(f"{path} has a latitude beyond 90°. Export it in degrees.")
    time, unknown = gpstime.continuous(columns["time"]), np.full(len(columns["time"]), np.nan)
    position = geodesy.to_ecef(np.radians(columns["latitude"]), np.radians(columns["longitude"]), columns["height"])
    sigma = np.column_stack([columns.get(name, unknown) for name in ("sdnorth", "sdeast", "sdheight")])
    if np.isnan(sigma).any():
        notes.append(f"{path.name} has no standard deviations, so they are taken as 2 cm, and 4 cm in height.")
    kind = np.where(columns["q"] == 1, FixKind.FIXED, FixKind.FLOAT) if "q" in columns else np.zeros(len(time), int)
    return Fixes(time, position, np.where(np.isnan(sigma), _USUAL_SIGMA, sigma), kind, unknown, unknown)


def _headings(line: str) -> list[str]:
    return [column_name(cell) for cell in split_cells(line.lstrip(" %#"))]


def _is_header(line: str) -> bool:
    names = set(_headings(line)) if "latitude" in line.lower() else set()
    return names >= {"latitude", "longitude"} and bool(names & {*_HEIGHTS, *_OTHER_HEIGHTS}) and "height" not in names
