"""Writing tables for spreadsheets, as CSV and as an Excel workbook. Text stays text, and a missing value is empty."""

import csv
import math
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

from .vector import Layer
from .xml_text import NOT_IN_XML

_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_MOST_ROWS = 1_048_575  # that Excel has below a header
_DECIMALS = {"latitude": 8, "longitude": 8}


def write_csv(path: Path, layer: Layer, decimal_comma: bool = False) -> None:
    """UTF-8 with the mark by which Excel knows it."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        write_rows(file, layer, ";" if decimal_comma else ",", decimal_comma)


def write_rows(file: TextIO, layer: Layer, separator: str, decimal_comma: bool) -> None:
    """Text that would start a formula gets an apostrophe."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if value.startswith(_FORMULA) else value
        if isinstance(value, datetime):
            return f"{value:%Y-%m-%dT%H:%M:%SZ}"
        return repr(value).replace(".", ",") if decimal_comma and isinstance(value, float) else value

    writer = csv.writer(file, delimiter=separator)
    writer.writerow(_columns(layer))
    writer.writerows([cell(value) for value in row] for row in _rows(layer))


def write_workbook(path: Path, layers: Iterable[Layer]) -> None:
    """A sheet for each table, after one that says what each holds. A long table goes on in further sheets."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def start(title: str, columns: list[str]) -> Any:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, name in enumerate(columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = max(len(name) + 2, 19)
        sheet.append(columns)
        return sheet

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value.replace(tzinfo=None) if isinstance(value, datetime) else value
        text = WriteOnlyCell(sheet, NOT_IN_XML.sub("", value))
        text.data_type = "s"
        return text

    contents = start("contents", ["sheet", "content"])
    for layer in layers:
        for number, row in enumerate(_rows(layer)):
            part, line = divmod(number, _MOST_ROWS)
            if line == 0:
                sheet = start(f"{layer.name} {part + 1}" if part else layer.name, _columns(layer))
                contents.append([sheet.title, cell(contents, layer.description)])
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)


def _columns(layer: Layer) -> list[str]:
    return [*layer.fields, *("xy" if layer.geometry == "point" else "")]


def _rows(layer: Layer) -> Iterator[list[Any]]:
    columns = _columns(layer)
    for row in layer.rows:
        place = row["geometry"][0].tolist() if layer.geometry == "point" else []
        values = zip(columns, [*(row[name] for name in layer.fields), *place], strict=True)
        yield [
            (round(value, _DECIMALS.get(name, 4)) if math.isfinite(value) else None)
            if isinstance(value, float)
            else value
            for name, value in values
        ]
