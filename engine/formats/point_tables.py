"""Time series of points, from tables and layers with a column for each date. Only what is near a dike is kept.

EGMS says what its numbers are. Other makers do not, so their unit and sign are left for the user to give.
"""

import codecs
import csv
import io
import itertools
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import IO

import numpy as np

from ..core import geodesy
from ..core.errors import InputError, require_file
from ..core.points import Points
from ..core.units import metres_in
from .dates import day_comes_first, parse_time
from .look_vectors import from_heading, from_level
from .shapes import point_features
from .table import column_name, split_heading
from .text import mend_code_page, parse_number
from .workbook import open_sheets

_MOST_COLUMNS, _LONGEST_LINE, _HEADER_WITHIN, _CHUNK = 5000, 200_000, 100, 20_000
_TEXT = ".csv", ".txt", ".tsv", ".dat"
_DATED = re.compile(
    r"([a-z_ ]*?|\w+_)[_ ]?(\d{8}(?:t?\d{4,6})?|\d{1,4}[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{2,4}.*)", re.ASCII
)
_DISPLACEMENT = "", "d", "x", "date", "disp", "displ", "def", "defo", "los", "dl", "f", "displacement"  # before a date
_IDS = "pid", "pnt_id", "id", "code", "ps_id", "name"
_PLACES = (
    *(("longitude", "latitude"), ("lon", "lat"), ("pnt_lon", "pnt_lat"), ("long", "lat")),
    *(("easting", "northing"), ("pnt_rdx", "pnt_rdy"), ("x", "y")),
)
_NONE = re.compile(r"|-|nan?|n/a|null|none|#n/a", re.IGNORECASE)
_PLACE_ERROR, _CELL_ERROR = 10.0, 100.0  # metres: what EGMS states for its points, and the side of its cells
_STAMPS_DAY = 719528  # of 1970-01-01, as StaMPS Visualizer counts

IsNear = Callable[[np.ndarray, np.ndarray], np.ndarray]
Row = tuple[int, str | list[str]]  # its number in the file, and its text or its cells


@dataclass(frozen=True, eq=False)
class PointFile:
    points: Points  # in the file's own unit and sign
    count: int  # of all its points
    unit: float | None = None  # metres in it, if the file settles that
    sign: str | None = None  # likewise: toward, up or east
    clusters: np.ndarray | None = None  # [point] if each group has a reference of its own


def read_point_table(
    path: Path, crs: str, is_near: IsNear, own_crs: str | None = None, layer: str | None = None
) -> PointFile:
    """`is_near` is asked about points in `crs`, which is also that of a table's x and y unless it has its `own_crs`."""
    with _rows(path, layer) as (name, rows, separator, layer_crs):
        header = _Header.find(path, rows, separator)
        source = (
            geodesy.WGS84 if header.in_degrees else layer_crs or own_crs or ("EPSG:3035" if header.is_egms else crs)
        )
        kept, places, count, last = [], [np.empty((0, 2))], 0, max(header.place) + 1
        while chunk := list(itertools.islice(rows, _CHUNK)):
            starts = ((number, _cells(row, header.separator, last)) for number, row in chunk)
            found = [(row, start) for row, start in zip(chunk, starts, strict=True) if _holds_a_point(start[1], header)]
            xy = _numbers(path, [start for _, start in found], header.place, header.names).clip(-1e9, 1e9)
            if np.isnan(xy).any() or (header.in_degrees and (np.abs(xy) > [360, 90]).any()):
                number = found[int((np.isnan(xy) | header.in_degrees & (np.abs(xy) > [360, 90])).any(axis=1).argmax())][
                    0
                ][0]
                raise InputError(f"{path}, line {number}: this point has no sound place. Correct it or remove the row.")
            xy = np.nan_to_num(np.column_stack(geodesy.reproject(source, crs, *xy.T)), posinf=1e9, neginf=-1e9)
            near = is_near(*xy.T)
            rest = [(number, _cells(row, header.separator)) for (number, row), _ in itertools.compress(found, near)]
            kept.append(header.values(path, rest))
            places.append(xy[near])
            count += len(found)
    if not count:
        raise InputError(f"{path} has a header but no points. Download it again.")
    ids, values, extra = (np.concatenate(each) for each in zip(*kept, strict=True))
    return header.point_file(name, ids, np.vstack(places), values, dict(zip(header.extra, extra.T, strict=True)), count)


@dataclass(frozen=True, eq=False)
class _Header:
    cells: Sequence[str]
    names: Sequence[str]
    separator: str
    place: tuple[int, int]
    in_degrees: bool
    dates: dict[datetime, int]  # their columns, in time order

    @classmethod
    def find(cls, path: Path, rows: Iterator[Row], separators: str) -> "_Header":
        has_dates = False
        for _, row in itertools.islice(rows, _HEADER_WITHIN):
            for separator in separators:
                names = list(map(column_name, cells := _cells(row, separator)[:_MOST_COLUMNS]))
                if len(names) > 4 and names[0].startswith("export_res"):
                    days = _numbers(
                        path, [(2, _cells(next(rows, (2, ""))[1], separator))], range(3, len(names)), names
                    )[0]
                    if not (np.abs(days - _STAMPS_DAY - 30000) < 30000).all():
                        raise InputError(f"{path} has no dates in its first row, as StaMPS Visualizer writes them.")
                    dates = {
                        datetime.fromtimestamp(0, timezone.utc) + timedelta(day - _STAMPS_DAY): n
                        for n, day in enumerate(days, 3)
                    }
                    return cls(cells, names, separator, (0, 1), True, dict(sorted(dates.items())))
                if len(dates := _dates(path, cells)) > 1:
                    has_dates = True
                    for number, pair in enumerate((("", ""), *_PLACES) if isinstance(row, _Feature) else _PLACES):
                        if pair == ("", ""):
                            return cls(cells, names, separator, (0, 1), False, dates)
                        if set(pair) <= set(names):
                            return cls(
                                cells, names, separator, (names.index(pair[0]), names.index(pair[1])), number < 4, dates
                            )
        if has_dates:
            raise InputError(f"{path} has no place for its points. It needs latitude and longitude, or x and y.")
        raise InputError(
            f"{path} is no time series that DikeSAR knows. It needs a column for each date, such as D20260304."
        )

    @property
    def is_egms(self) -> bool:
        return {"pid", "easting", "northing", "mean_velocity"} <= set(self.names)

    @property
    def extra(self) -> list[str]:
        wanted = "los_east", "los_north", "incidence_angle", "track_angle", "cluster_label"
        return [name for name in wanted if name in self.names]

    def values(self, path: Path, rows: Sequence[tuple[int, list[str]]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ids, the series [point, epoch] and the `extra` columns of some rows."""
        for number, cells in rows:
            if len(cells) <= max(self.dates.values()) or any(cells[len(self.names) :]):
                raise InputError(
                    f"{path}, line {number}: {len(cells)} values under {len(self.names)} headings. The file may be cut "
                    "short. With decimal commas, separate the columns by semicolons."
                )
        column = next((self.names.index(name) for name in _IDS if name in self.names), None)
        ids = [
            str(number) if column is None else mend_code_page("".join(cells[column : column + 1])[:100])
            for number, cells in rows
        ]
        series = _numbers(path, rows, list(self.dates.values()), self.names)
        series = np.where(np.isin(np.abs(series), (999, 9999, 99999)) | (np.abs(series) > 1e9), np.nan, series)
        return (
            np.array(ids, str),
            series.astype("f4"),
            _numbers(path, rows, [self.names.index(name) for name in self.extra], self.names),
        )

    def point_file(
        self,
        name: str,
        ids: np.ndarray,
        places: np.ndarray,
        values: np.ndarray,
        extra: dict[str, np.ndarray],
        count: int,
    ) -> PointFile:
        look, units = (
            np.full((len(ids), 3), np.nan),
            {split_heading(self.cells[column])[1] for column in self.dates.values()},
        )
        if {"los_east", "los_north"} <= extra.keys():
            look = from_level(extra["los_east"], extra["los_north"])
        elif self.is_egms and {"incidence_angle", "track_angle"} <= extra.keys():
            look = from_heading(extra["incidence_angle"], extra["track_angle"], "right")
        is_cells = self.is_egms and not self.in_degrees and not extra
        points = Points(tuple(self.dates), ids, places, values.T, look, _CELL_ERROR if is_cells else _PLACE_ERROR)
        if is_cells:  # only its name tells up from east
            return PointFile(
                points, count, 1e-3, {"U": "up", "E": "east"}.get("".join(re.findall(r"L3.*_([UE])[_.]", name)[:1]))
            )
        if self.is_egms:
            return PointFile(points, count, 1e-3, "toward", extra.get("cluster_label"))
        try:
            return PointFile(points, count, metres_in(units.pop()) if len(units) == 1 else None)
        except ValueError:
            return PointFile(points, count)


class _Feature(list[str]):
    """The cells of a layer's feature, after its x and y."""


def _dates(path: Path, cells: Sequence[str]) -> dict[datetime, int]:
    """Amplitudes and other things come by date too, under other letters."""
    groups: dict[str, dict[int, str]] = defaultdict(dict)
    for column, cell in enumerate(cells):
        if found := _DATED.fullmatch(re.sub(r"\s*[(\[].*", "", cell[:80]).strip().lower()):
            groups[found[1].strip("_ ")][column] = found[2]
    own = [columns for prefix, columns in groups.items() if prefix in _DISPLACEMENT and len(columns) > 1]
    if len(own) > 1:
        raise InputError(f"{path} has several sets of columns by date. Keep only those with the displacement.")
    dates, day_first = dict[datetime, int](), day_comes_first(own[0].values()) if own else None
    for column, text in own[0].items() if own else ():
        try:
            date = parse_time(text, day_first)
        except ValueError as error:
            raise InputError(f"{path}: in a heading, {error}.") from error
        if dates.setdefault(date, column) != column:
            raise InputError(f"{path} has two columns for {date:%Y-%m-%d}. Remove one.")
    return dict(sorted(dates.items()))


def _cells(row: str | list[str], separator: str, most: int = -1) -> list[str]:
    """Of at least the first `most`. Splitting no further is what makes millions of rows quick."""
    if not isinstance(row, str):
        return row
    if '"' not in row:
        return row.strip("\r\n").split(separator, most) if separator != " " else row.split(None, most)
    try:
        return next(csv.reader([row.strip("\r\n")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [row]


def _holds_a_point(cells: Sequence[str], header: _Header) -> bool:
    """And is not blank, a remark or the header again."""
    place = "".join(cells[header.place[0] : header.place[0] + 1])
    is_blank = not place.strip() and not "".join(cells).strip(" \t\r\n;,\x1a")
    return not is_blank and not cells[0].startswith("#") and place != header.cells[header.place[0]]


def _numbers(
    path: Path, rows: Sequence[tuple[int, list[str]]], columns: Iterable[int], names: Sequence[str]
) -> np.ndarray:
    """[row, column], with NaN for an empty cell."""
    columns = list(columns)
    values = np.empty((len(rows), len(columns)))
    for row, (number, cells) in enumerate(rows):
        own = [cells[column] if column < len(cells) else "" for column in columns]
        try:
            values[row] = own
        except ValueError:
            for place, cell in enumerate(own):
                try:
                    values[row, place] = np.nan if _NONE.fullmatch(cell.strip()) else parse_number(cell)
                except ValueError as error:
                    raise InputError(
                        f"{path}, line {number}: in column {names[columns[place]]}, {error}. Correct it."
                    ) from error
    return np.where(np.isinf(values), np.nan, values)


@contextmanager
def _rows(path: Path, layer: str | None) -> Iterator[tuple[str, Iterator[Row], str, str]]:
    """The file's name as its maker gave it, its rows, the separators that they may have, and a layer's CRS."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".xlsx":
            with open_sheets(require_file(path), _MOST_COLUMNS) as sheets:
                yield path.name, itertools.chain.from_iterable(itertools.islice(sheets.values(), 1)), ",", ""
        elif suffix in _TEXT or not (suffix or path.is_dir()):
            with require_file(path).open("rb") as file:
                yield path.name, _lines(path, file), ",;\t| ", ""
        elif suffix == ".zip" and (name := _table_inside(require_file(path))):
            with zipfile.ZipFile(path) as archive, archive.open(name) as inner:
                yield name, _lines(path, inner), ",;\t| ", ""
        else:
            with point_features(path, layer) as (headings, features, crs):
                yield path.name, enumerate(map(_Feature, itertools.chain([["", "", *headings]], features))), ",", crs
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, UnicodeError, NotImplementedError) as error:
        raise InputError(f"{path} is damaged or cut short. Download it again.") from error


def _table_inside(path: Path) -> str | None:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".csv") and "/._" not in f"/{name}"]
    if len(names) > 1:
        raise InputError(f"{path} holds several tables. Unpack it, and list each under series.")
    return next(iter(names), None)


def _lines(path: Path, file: IO[bytes]) -> Iterator[Row]:
    start = file.read(2)
    file.seek(0)
    wide = (
        "utf-16" if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-16-le" if start[1:] == b"\0" else None
    )
    text = io.TextIOWrapper(file, wide or "utf-8-sig", "strict" if wide else "surrogateescape")
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
        if len(line) == _LONGEST_LINE or "\0" in line:
            raise InputError(f"{path}, line {number}: this is not the text of a table. Save it as CSV.")
        yield number, line
