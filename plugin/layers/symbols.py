"""Symbols and labels for the layers of results.gpkg. They use no red or blue, which mean motion."""

import itertools
import statistics

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

# The least room on screen between sections, and between their labels.
_SECTION_GAP_MM, _LABEL_GAP_MM = 8, 20


def dikes(layer: QgsVectorLayer) -> None:
    line = {"color": "#222222", "width": "0.3", "use_custom_dash": "1", "customdash": "3;1.5", "capstyle": "flat"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(line)))


def sections(layer: QgsVectorLayer) -> None:
    chainages = sorted(layer.uniqueValues(layer.fields().indexOf("chainage")))
    spacing = statistics.median([far - near for near, far in itertools.pairwise(chainages)] or [1])
    renderer = QgsRuleBasedRenderer(QgsLineSymbol.createSimple({"color": "60,60,60,150", "width": "0.15"}))
    rule = renderer.rootRule().children()[0]
    rule.setFilterExpression(_thinned(spacing, _SECTION_GAP_MM))
    rule.setLabel("Labelled by chainage")
    layer.setRenderer(renderer)

    labels = _labels(f"if({_thinned(spacing, _LABEL_GAP_MM)}, round(chainage, 1) || ' m', NULL)", "#555555", 0.8)
    labels.geometryGeneratorEnabled, labels.geometryGenerator = True, "end_point($geometry)"
    labels.priority = 2
    _label(layer, labels)


def reflectors(layer: QgsVectorLayer) -> None:
    markers = {
        "reference": {"name": "triangle", "size": "3.6", "color": "#222222", "outline_color": "#ffffff"},
        "monitor": {"name": "circle", "size": "2.4", "color": "#ffd92e", "outline_color": "#222222"},
    }
    categories = [
        QgsRendererCategory(role, QgsMarkerSymbol.createSimple({**marker, "outline_width": "0.25"}), role.capitalize())
        for role, marker in markers.items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("role", categories))
    _label(layer, _labels('"id"', "#111111", 1.8))


def _thinned(spacing: float, gap_mm: float) -> str:
    """An expression that holds for every section, every second, fourth and so on, as the map zooms out."""
    stride = f"2 ^ ceil(log(2, max(1, coalesce(@map_scale, 1) * {gap_mm / 1000 / spacing})))"
    return f"floor(chainage / {spacing} + 0.25) % ({stride}) = 0"


def _labels(expression: str, colour: str, distance_mm: float) -> QgsPalLayerSettings:
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text = QgsTextFormat()
    text.setSize(8)
    text.setColor(QColor(colour))
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression, labels.dist = expression, True, distance_mm
    labels.setFormat(text)
    return labels


def _label(layer: QgsVectorLayer, labels: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
