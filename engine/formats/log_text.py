"""Text logs that may be too long to hold as text: their lines, and their rows of numbers."""

import codecs
import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from ..core.errors import InputError, require_file
from .text import parse_number

_LINES_AT_ONCE = 20000
_COMMENT = ("#", "%", "//")


@contextmanager
def open_log(path: Path) -> Iterator[IO[str]]:
    """The file as UTF-16, or else as UTF-8. Numbers read the same in any code page, so other bytes do no harm."""
    try:
        with require_file(path).open("rb") as raw:
            head = raw.read(64)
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
    parted = re.search(r"[;\t|]", line) or re.fullmatch(r"([^\s,]+(,\d[^\s,]*)?\s+){3,}[^\s,]+(,\d[^\s,]*)?", line)
    separator = next((mark for mark in ";\t|" if mark in line), None) if parted or "," not in line else ","
    cells = [cell.strip(" \t\xa0\"'") for cell in line.split(separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def read_rows(path: Path, fewest: int, notes: list[str]) -> tuple[list[str], np.ndarray]:
    """The headings, if there are any, and the numbers [row, column] of a log with at least `fewest` columns."""
    with open_log(path) as file:
        room = sum(block.count("\n") for block in iter(lambda: file.read(1 << 20), "")) + 1
    with open_log(path) as file:
        headings, first, line_number = _top(path, file, fewest)
        rows, count = np.empty((room, len(split_cells(first)))), 0
        lines = itertools.chain([first], file)
        separator = next((mark for mark in ";,|" if mark in first), None)
        while block := list(itertools.islice(lines, _LINES_AT_ONCE)):
            if not block[-1].endswith("\n") and _is_cut_short(block[-1], first):
                notes.append(f"The last line of {path.name} is cut short, and is left out.")
                block.pop()
            values = _quickly(block, separator, rows.shape[1])
            if values is None:
                values = _carefully(path, block, line_number, rows.shape[1], headings)
            rows[count : count + len(values)] = values
            count, line_number = count + len(values), line_number + len(block)
    return headings, rows[:count]


def first_row(path: Path, fewest: int) -> tuple[list[str], list[float]]:
    """As `read_rows`, without reading on."""
    with open_log(path) as file:
        headings, first, _ = _top(path, file, fewest)
    return headings, [parse_number(cell) for cell in split_cells(first)]


def _top(path: Path, file: IO[str], fewest: int) -> tuple[list[str], str, int]:
    """The headings, the first line of numbers, and its line number."""
    headings: list[str] = []
    for number, line in enumerate(itertools.islice(file, 1000), 1):
        cells = split_cells(line)
        if len(cells) >= fewest:
            try:
                [parse_number(cell) for cell in cells]
                return headings, line, number
            except ValueError:
                headings = cells if re.search("[a-zA-Z]{2}", cells[0]) or cells[0].isalpha() else headings
    raise InputError(f"{path} has no rows of {fewest} or more numbers. Check that it is the right file, saved as text.")


def _is_cut_short(last: str, first: str) -> bool:
    """Whether a line without an end lacks cells, as when the logger lost power."""
    return 0 < len(split_cells(last)) < len(split_cells(first)) and last.lstrip()[:1].isdigit()


def _quickly(block: list[str], separator: str | None, columns: int) -> np.ndarray | None:
    if not block or not block[0].strip():
        return None
    try:
        values = np.loadtxt(block, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        return None
    return values if values.shape[1] == columns and np.isfinite(values).all() else None


def _carefully(path: Path, block: list[str], first_line: int, columns: int, headings: list[str]) -> np.ndarray:
    rows = []
    for number, line in enumerate(block, first_line):
        cells = split_cells(line)
        if not cells or cells == headings or cells[0].startswith(_COMMENT):
            continue
        try:
            if len(cells) != columns:
                raise ValueError(f"{len(cells)} values where other rows have {columns}")
            rows.append([parse_number(cell) for cell in cells])
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}. Correct it or remove the row.") from error
    return np.reshape(rows, (-1, columns))
