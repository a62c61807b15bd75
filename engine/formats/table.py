"""The one reader of tables: text with any separator, or a workbook; any column order and case, below any title."""

import csv
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.units import metres_in
from .dates import day_comes_first, parse_time, parse_times
from .text import LARGEST_TEXT, composed, parse_number, read_text, require_size
from .workbook import Rows, is_workbook, open_sheets

Value = TypeVar("Value")
OtherNames = Mapping[str, Sequence[str]]

MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 5_000_000, 1000, 50_000_000
_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 100  # rows
_LINE = re.compile(r".*\n|.+")
_UNIT = re.compile(r"[(\[]([^(\[]*)[)\]]\s*$")
# What a required column may be called instead. None of these can mean anything else.
OTHER_NAMES = {
    "id": ("name", "naam"),
    "x": ("easting", "east", "x_rd", "rd_x"),
    "y": ("northing", "north", "y_rd", "rd_y"),
    "z": ("height", "hoogte", "elevation", "elev", "höhe"),
    "role": ("rol",),
    "date": ("datum",),
    "height": ("hoogte", "elevation", "elev", "höhe", "z"),
    "latitude": ("lat", "breedtegraad"),
    "longitude": ("lon", "long", "lng", "lengtegraad"),
    "time": ("tijd", "gps_time", "gpstime"),
}
_HEIGHTS = "z", "z_sigma", "height"
# A heading such as hoogte_mm or z_nap has its unit without brackets.
_WITH_UNIT = re.compile(
    r"(z|z_sigma|height|hoogte|elevation|elev|höhe|required_height|level|water_level|stage|waterstand)_(.+)"
)
_DEGREES = {"rad": 180 / math.pi, "radians": 180 / math.pi, "gon": 0.9}
_ANGLES = "latitude", "longitude", "roll", "pitch", "heading"
_OTHER_UNITS = {"", "s", "sec", "deg", "degrees", "graden", "°", "utc", *_DEGREES}  # in a row below the header


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: Mapping[str, Sequence[str]]  # by `column_name`
    lines: Sequence[int]  # of each row in the file
    units: Mapping[str, str] = field(default_factory=dict)  # as the headings or the row below them give them
    headings: Mapping[str, str] = field(default_factory=dict)  # as they are written

    def numbers(self, name: str) -> np.ndarray:
        """Heights are in metres and angles in degrees, whatever unit their heading names."""
        cells, scale = self.columns[name], 1.0
        if name in _HEIGHTS:
            scale = self.metres(name) or 1.0
            if name != "z_sigma":
                self.refuse_thousands(name, scale)
        elif name in _ANGLES:
            scale = _DEGREES.get(_first_word(self.units.get(name, "")), 1.0)
        try:
            values = np.array(cells, float)
            if (np.abs(values) < 1e100).all() and "_" not in "".join(cells):
                return values * scale
        except ValueError:
            pass
        self._refuse_mixed_marks(name)
        return np.array(self._parsed(name, parse_number, ". Correct it or remove the row")) * scale

    def metres(self, name: str) -> float | None:
        """In the unit that a column's heading names, if it names one."""
        try:
            return metres_in(self.units.get(name, ""))
        except ValueError as error:
            raise InputError(f"{self.path}: in the heading of column {name}, {error}.") from error

    def only(self, rows: Sequence[int]) -> "Table":
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def times(self, name: str) -> list[datetime]:
        """A date such as 03-04-2026 is read in the order that the others in its column show."""
        day_first = day_comes_first(self.columns[name])
        return self._parsed(name, lambda cell: parse_time(cell, day_first))

    def time_lists(self, name: str) -> list[tuple[datetime, ...]]:
        """As `times`, for a column that may be absent and has any number of dates in a cell."""
        if name not in self.columns:
            return [()] * len(self.lines)
        day_first = day_comes_first(self.columns[name])
        return self._parsed(name, lambda cell: parse_times(cell, day_first))

    def refusal(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")

    def refuse_thousands(self, name: str, unit: float | None) -> None:
        """Nobody gives a height to the micrometre: in millimetres, 1.802 is more likely 1802."""
        for row, cell in enumerate(self.columns[name] if unit == 1e-3 else ()):
            if re.fullmatch(r"[-+]?[1-9]\d?[.,]\d{3}", cell):
                raise self.refusal(row, f"{cell} mm in column {name} may have a thousands separator. Leave it out.")

    def _parsed(self, name: str, parse: Callable[[str], Value], remedy: str = "") -> list[Value]:
        values: list[Value] = []
        try:
            for cell in self.columns[name]:
                values.append(parse(cell))
        except ValueError as error:
            raise self.refusal(len(values), f"in column {name}, {error}{remedy}.") from error
        return values

    def _refuse_mixed_marks(self, name: str) -> None:
        """In a column with decimal points, 1,234 is not one and a bit."""
        cells = self.columns[name]
        marks = {cell[-4] for cell in cells if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell)}
        decimals = {found[1] for cell in cells if (found := re.search(r"([.,])\d*$", cell))}
        if marks and len(decimals) > 1:
            raise InputError(f"{self.path}: column {name} mixes decimal marks. Save it without thousands separators.")


class NoColumnError(InputError):
    """No row has the required headings."""


def split_heading(heading: str) -> tuple[str, str]:
    """Its name, without case and spacing; and its unit, which is in brackets or follows a height's name."""
    heading = heading[:200].strip()
    name, unit = re.sub(r"[\s_-]+", "_", _UNIT.sub("", heading).strip(" \t#%\xa0\ufeff").lower()), _UNIT.search(heading)
    if not unit and (found := _WITH_UNIT.fullmatch(name)) and _is_height_unit(found[2]):
        return found[1], found[2].replace("_", " ")
    return name, unit[1] if unit else ""


def column_name(heading: str) -> str:
    return split_heading(heading)[0]


def read_places(path: Path, required: Sequence[str], crs: str) -> Table:
    """A table with x and y in `crs`, which are made from its latitude and longitude if it has none."""
    try:
        return read_table(path, (*required[:1], "x", "y", *required[1:]))
    except NoColumnError as error:
        try:
            table = read_table(path, ("latitude", "longitude", *required))
        except NoColumnError:
            raise error from None
    longitude, latitude = table.numbers("longitude"), table.numbers("latitude")
    x, y = geodesy.reproject(geodesy.WGS84, crs, longitude.clip(-1e3, 1e3), latitude.clip(-1e3, 1e3))
    if (is_wrong := ~np.isfinite(x + y) | (np.abs(latitude) > 90)).any():
        raise table.refusal(is_wrong.argmax(), "this is no latitude and longitude in degrees. Correct it.")
    return replace(table, columns={**table.columns, "x": list(map(str, x)), "y": list(map(str, y))})


def read_table(path: Path, required: Sequence[str], text: str | None = None, others: OtherNames = OTHER_NAMES) -> Table:
    """The table under the first row that has the `required` headings, or `others` for them. Its `text` may be given."""
    best: list[str] = []

    def header_of(rows: Rows) -> list[str] | None:
        nonlocal best
        for _, cells in itertools.islice(rows, _HEADER_WITHIN):
            names = _names(cells[:MOST_COLUMNS], required, others)
            if set(required) <= set(names):
                if any(cells[MOST_COLUMNS:]):
                    raise InputError(f"{path} has over {MOST_COLUMNS:,} columns, which is the limit. Leave some out.")
                return cells[:MOST_COLUMNS]
            best = max(best, names, key=lambda header: len(set(header) & set(required)))
        return None

    if text is None and is_workbook(require_size(path, LARGEST_TEXT)):
        with open_sheets(path, MOST_COLUMNS + 1) as sheets:
            found = {name: header for name, rows in sheets.items() if (header := header_of(rows))}
            if len(found) > 1:
                raise InputError(f"{path} has such a table on the sheets {', '.join(found)}. Hide all but one.")
            for name, header in found.items():
                return _table(path, header, required, others, sheets[name])
    else:
        text = read_text(path, most_lines=MOST_ROWS) if text is None else text
        for separator in _SEPARATORS:
            if header := header_of(rows := _rows(path, text, separator)):
                return _table(path, header, required, others, rows)
    missing = ", ".join(name for name in required if name not in best)
    raise NoColumnError(f"{path} has no column {missing}. It needs a header row with {', '.join(required)}.")


def _names(header: Sequence[str], required: Sequence[str], others: OtherNames) -> list[str]:
    names = [column_name(cell) for cell in header]
    meant = {other: name for name in required if name not in names for other in others.get(name, ())}
    return [name if name in required else meant.get(name, name) for name in names]


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (found[0] for found in _LINE.finditer(text))
    reader = csv.reader(
        map(str.lstrip, lines) if separator == " " else lines, delimiter=separator, skipinitialspace=True
    )
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for a quotation mark that is not closed."
        ) from error


def _table(path: Path, header: list[str], required: Sequence[str], others: OtherNames, rows: Rows) -> Table:
    names = _names(header, required, others)
    if twice := [name for name in required if names.count(name) > 1]:
        raise InputError(f"{path} has two columns called {twice[0]}. Remove or rename one.")
    units = {name: unit for name, cell in zip(names, header, strict=True) if (unit := split_heading(cell)[1])}
    lines, body = list[int](), list[str]()
    for line, cells in rows:
        if cells == header or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        if not lines and all(
            _first_word(cell) in _OTHER_UNITS or (_is_height_unit(cell) and metres_in(cell)) for cell in cells
        ):
            units |= {name: cell for name, cell in zip(names, cells, strict=False) if cell}
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} values under {len(names)} headings. "
                "With decimal commas, separate the columns by semicolons."
            )
        if len(body) > MOST_CELLS:
            raise InputError(f"{path} has over {MOST_CELLS:,} cells. Leave out the columns that are not needed.")
        if any("\n" in cell and cell.count("\n") * (len(names) - 1) <= _marks(cell) for cell in cells):
            raise InputError(f"{path}, line {line}: rows run together. Look for a quotation mark that is not closed.")
        lines.append(line)
        body += cells[: len(names)] + [""] * (len(names) - len(cells))
    if not body:
        raise InputError(f"{path} has a header but no rows. Fill it in, or leave the file out.")
    body = [cell if cell.isascii() else composed(cell) for cell in body]
    columns = {name: body[number :: len(names)] for number, name in enumerate(names)}
    return Table(path, columns, lines, units, dict(zip(names, header, strict=True)))


def _is_height_unit(text: str) -> bool:
    """Or a datum."""
    try:
        return bool(metres_in(text) or (any(map(str.isalpha, text)) and len(text) > 1))
    except ValueError:
        return False


def _first_word(text: str) -> str:
    return next(iter(re.findall(r"[\w°]+", text[:200].lower())), "")


def _marks(cell: str) -> int:
    """How many separators of one kind a cell holds. A remark may have line breaks, but not a row's worth of these."""
    return max(map(cell.count, _SEPARATORS.strip()))
