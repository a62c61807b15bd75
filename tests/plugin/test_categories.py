"""QGIS does not draw a value that has no category, and an alert must never be invisible."""

from pathlib import Path
from typing import get_args

from dikesar.engine.dikes.alerts import Change


def test_every_kind_of_change_has_a_colour():
    symbols = (Path(__file__).parents[2] / "plugin/layers/symbols.py").read_text(encoding="utf-8")
    assert [change for change in get_args(Change) if f'"{change}": "' not in symbols] == []
