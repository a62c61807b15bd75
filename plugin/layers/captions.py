"""What a layer's fields are called in forms and tables, and what it says under the cursor."""

import json
import re
from collections.abc import Mapping

from qgis.core import Qgis, QgsExpressionContextUtils, QgsField, QgsVectorLayer
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...ui.language import tr

_UNITS = {
    "mm_per_year": "mm/year",
    "mm_per_day": "mm/day",
    "mm_per_m": "mm/m",
    "mm": "mm",
    "m2": "m²",
    "m": "m",
    "db": "dB",
}
_TIPS = {
    "alerts": ("rank", "evidence", "mark"),
    "unmeasured": ("place_from", "place_to", "part", "reason"),
    "crest": ("place", "status", "height_m", "margin_m", "year"),
    "reflectors": ("id", "role", "z"),
    "posts": ("post", "chainage"),
    "transects": ("transect",),
    "sections": ("dike", "place"),
    "dikes": ("dike", "length_m", "water_side"),
    "series_points": ("pid", "line", "rate_mm_per_year", "annual_mm", "water_mm_per_m"),
    "behaviour": ("chainage_from", "quantity", "rate_mm_per_year", "annual_mm", "water_mm_per_m"),
}
_TEXT = QMetaType.Type.QString if Qgis.QGIS_VERSION_INT >= 33800 else QVariant.String  # type: ignore[attr-defined]
_MARKS = "dikesar_marks"  # a variable of the alerts' layer: the marks as they are now, which its file may not have yet


def caption(layer: QgsVectorLayer, table: str) -> None:
    if table == "alerts":
        stored = "array_to_string(array_filter(array(attribute('review'), attribute('note')), @element), ': ')"
        now = f'if(@{_MARKS} IS NULL, {stored}, map_get(from_json(@{_MARKS}), "id"))'
        layer.addExpressionField(now, QgsField("mark", _TEXT))
    fields = layer.fields()
    for number, name in enumerate(fields.names()):
        layer.setFieldAlias(number, _alias(name))
    lines = (
        f"<b>{_alias(name)}</b>: {_as_text(name, fields.field(name).isNumeric())}"
        for name in _TIPS[table]
        if name in fields.names()
    )
    layer.setMapTipTemplate("<br>".join(lines))


def set_marks(layer: QgsVectorLayer, marks: Mapping[str, str]) -> None:
    """By the alert's id."""
    if (text := json.dumps(marks)) != QgsExpressionContextUtils.layerScope(layer).variable(_MARKS):
        QgsExpressionContextUtils.setLayerVariable(layer, _MARKS, text)
        layer.triggerRepaint()


def _alias(name: str) -> str:
    unit = next((each for each in _UNITS if name.endswith(f"_{each}")), "")
    words = re.sub(r"_sigma", ", standard error", name.removesuffix(f"_{unit}")).replace("_", " ").capitalize()
    words = {"Sigma": "Standard error", "Pid": "Point", "Z": "Height (m)", "Mark": tr("Mark and note")}.get(
        words, words
    )
    return f"{words} ({_UNITS[unit]})" if unit else words


def _as_text(name: str, is_number: bool) -> str:
    """A map tip is HTML, and a user's text must stay text in it."""
    return (
        f'[% round("{name}", 2) %]'
        if is_number
        else f"""[% replace("{name}", array('&', '<'), array('&amp;', '&lt;')) %]"""
    )
