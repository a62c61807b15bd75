"""The one reader of text tables: any separator, column order and letter case, below any title."""

import csv
import io
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from .text import parse_number, read_text

_SEPARATORS = ",;\t| "
_HEADER_WITHIN = 100  # rows


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    columns: Mapping[str, Sequence[str]]  # by `column_name`
    lines: Sequence[int]  # of each row in the file

    def numbers(self, name: str) -> np.ndarray:
        cells = self.columns[name]
        try:
            values = np.array(cells, float)
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
        self._refuse_mixed_marks(name)
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = parse_number(cell)
            except ValueError as error:
                raise self.refusal(row, f"in column {name}, {error}. Correct it or remove the row.") from error
        return values

    def refusal(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")

    def _refuse_mixed_marks(self, name: str) -> None:
        """In a column with decimal points, 1,234 is not one and a bit."""
        cells = self.columns[name]
        marks = {cell[-4] for cell in cells if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell)}
        decimals = {found[1] for cell in cells if (found := re.search(r"([.,])\d*$", cell))}
        if marks and len(decimals) > 1:
            raise InputError(f"{self.path}: column {name} mixes decimal marks. Save it without thousands separators.")


def column_name(heading: str) -> str:
    """A heading without its case, its spacing and a trailing unit in brackets."""
    return re.sub(r"[\s_-]+", "_", re.sub(r"[(\[].*[)\]]\s*$", "", heading).strip(" \t#%\xa0\ufeff").lower())


def read_table(path: Path, required: Sequence[str]) -> Table:
    text = read_text(path)
    best: list[str] = []
    for separator in _SEPARATORS:
        rows = _rows(path, text, separator)
        for _, cells in itertools.islice(rows, _HEADER_WITHIN):
            names = [column_name(cell) for cell in cells]
            if set(required) <= set(names):
                return _table(path, names, required, rows)
            best = max(best, names, key=lambda header: len(set(header) & set(required)))
    missing = ", ".join(name for name in required if name not in best)
    raise InputError(f"{path} has no column {missing}. It needs a header row with {', '.join(required)}.")


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: {error}. Look for a quotation mark that is not closed."
        ) from error


def _table(path: Path, names: list[str], required: Sequence[str], rows: Iterator[tuple[int, list[str]]]) -> Table:
    if twice := [name for name in required if names.count(name) > 1]:
        raise InputError(f"{path} has two columns called {twice[0]}. Remove or rename one.")
    lines, body = [], []
    for line, cells in rows:
        if cells[0].startswith("#") and not any(cells[1:]):
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} values under {len(names)} headings. "
                "With decimal commas, separate the columns by semicolons."
            )
        lines.append(line)
        body.append(cells + [""] * (len(names) - len(cells)))
    if not body:
        raise InputError(f"{path} has a header but no rows. Fill it in, or leave the file out.")
    return Table(path, dict(zip(names, zip(*body, strict=False), strict=False)), lines)
