"""Text logs that may be too long to hold as text: their lines, and their rows of numbers."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..core.errors import InputError
from .table import MOST_COLUMNS
from .text import parse_number, require_size

LARGEST_LOG = 10_000_000_000  # bytes: a day at 1 kHz
_LONGEST_LINE = 1 << 20
_LINES_AT_ONCE = 20000
_QUOTED_NUMBER = re.compile(r'"(-?\d[\d.]{0,40},\d[\d.,]{0,40})"')  # whose comma parts no cells
_COMMENT = ("#", "%", "//")


@contextmanager
def open_log(path: Path) -> Iterator[IO[str]]:
    """The file as UTF-16, or else as UTF-8. Numbers read the same in any code page, so other bytes do no harm."""
    try:
        with require_size(path, LARGEST_LOG).open("rb") as raw:
            head = raw.read(_LONGEST_LINE)
        if len(head) == _LONGEST_LINE and b"\n" not in head and b"\r" not in head:
            raise InputError(f"{path} is not a log of lines. Check that it is the right file, saved as text.")
        head = head[:64]
        encoding = "utf-8-sig"
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-32" if head.startswith(codecs.BOM_UTF32_LE) else "utf-16"
        elif head.count(0) > len(head) // 3:
            encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        with path.open(encoding=encoding, errors="replace") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def split_cells(line: str) -> list[str]:
    """The cells of a line, whatever parts them. A comma is a decimal mark if something else does the parting."""
    line = line.strip(" \t\r\n\x1a\ufeff")
    line = _QUOTED_NUMBER.sub(lambda found: repr(_number_or_nan(found[1])), line)
    parted = re.search(r"[;\t|]", line) or re.fullmatch(r"([^\s,]+(,\d[^\s,]*)?\s+){3,}[^\s,]+(,\d[^\s,]*)?", line)
    separator = next((mark for mark in ";\t|" if mark in line), None) if parted or "," not in line else ","
    cells = [cell.strip(" \t\xa0\"'") for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass(frozen=True, eq=False)
class Top:
    """How a log begins."""

    headings: list[str]  # if there are any
    line: str  # the first row
    line_number: int
    values: np.ndarray  # of that row; NaN for text, and so for a column that is not read

    @classmethod
    def of(cls, headings: list[str], line: str, line_number: int) -> "Top":
        return cls(headings, line, line_number, np.array([_number_or_nan(cell) for cell in split_cells(line)]))

    def require_numbers(self, path: Path, columns: Iterable[int]) -> None:
        for column in columns:
            if np.isnan(self.values[column]):
                cell = split_cells(self.line)[column]
                raise InputError(
                    f"{path}, line {self.line_number}: '{cell}' is not a number. Correct it or remove the row."
                )


def read_top(path: Path, fewest: int) -> Top:
    """Of a log with at least `fewest` columns, below any title."""
    headings: list[str] = []
    with open_log(path) as file:
        for number, line in enumerate(itertools.islice(file, 1000), 1):
            cells = split_cells(line)
            if fewest <= len(cells) <= MOST_COLUMNS:
                values = np.array([_number_or_nan(cell) for cell in cells])
                if np.isfinite(values).sum() >= fewest - 2 and not cells[0].startswith(_COMMENT):
                    return Top(headings, line, number, values)
                if np.isnan(values).all() and len(set(cells)) >= len(set(headings)):  # a row of units repeats itself
                    headings = cells
    raise InputError(f"{path} has no rows of {fewest} or more numbers. Check that it is the right file, saved as text.")


def read_rows(path: Path, top: Top, notes: list[str]) -> np.ndarray:
    """The numbers [row, column]."""
    with open_log(path) as file:
        room = sum(block.count("\n") for block in iter(lambda: file.read(1 << 20), "")) + 1
    # A value takes two bytes at least, so a wide first row above many blank ones asks for no more than the file holds.
    room = min(room, path.stat().st_size // (2 * np.isfinite(top.values).sum()) + 1)
    rows, count, line_number = np.full((room, len(top.values)), np.nan), 0, top.line_number
    numeric = np.flatnonzero(np.isfinite(top.values)).tolist()
    with open_log(path) as file:
        lines = itertools.islice(file, top.line_number - 1, None)
        while block := list(itertools.islice(lines, _LINES_AT_ONCE)):
            if not block[-1].endswith("\n") and _is_cut_short(block[-1], top.line):
                notes.append(f"The last line of {path.name} is cut short, and is left out.")
                block.pop()
            values = _quickly(block, top, numeric)
            if values is None:
                values = _carefully(path, block, line_number, top, numeric)
            rows[count : count + len(values), numeric] = values
            count, line_number = count + len(values), line_number + len(block)
    return rows[:count]


def _number_or_nan(cell: str) -> float:
    try:
        return parse_number(cell)
    except ValueError:
        return np.nan


def _is_cut_short(last: str, first: str) -> bool:
    """Whether a line without an end lacks cells, as when the logger lost power."""
    return 0 < len(split_cells(last)) < len(split_cells(first)) and last.lstrip()[:1].isdigit()


def _quickly(block: list[str], top: Top, numeric: list[int]) -> np.ndarray | None:
    if not block or not block[0].strip():
        return None
    separator = next((mark for mark in ";|\t" if mark in top.line), "," if "," in top.line else None)
    if len(top.line.split(separator)) < len(top.values):
        separator = None  # blanks part the cells, and the commas are decimal
    if separator != "," and "," in top.line:
        block = [line.replace(",", ".") for line in block]
    try:
        columns: Any = numeric if len(numeric) < len(top.values) else None
        values = np.loadtxt(block, delimiter=separator, comments=None, usecols=columns, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == len(numeric) and (np.abs(values) < 1e100).all() else None


def _carefully(path: Path, block: list[str], first_line: int, top: Top, numeric: list[int]) -> np.ndarray:
    rows = []
    for number, line in enumerate(block, first_line):
        cells = split_cells(line)
        if not cells or cells == top.headings or cells[0].startswith(_COMMENT):
            continue
        try:
            if not numeric[-1] < len(cells) <= len(top.values):
                raise ValueError(f"{len(cells)} values where other rows have {len(top.values)}")
            rows.append([parse_number(cells[column]) for column in numeric])
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}. Correct it or remove the row.") from error
    return np.reshape(rows, (-1, len(numeric)))
