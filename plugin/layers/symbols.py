"""Symbols and labels for the layers of results.gpkg. They use no red or blue, which mean motion."""

import itertools
import statistics

from qgis.core import (
    Qgis,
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
_SECTION_GAP_MM, _LABEL_GAP_MM = 12, 24
_PLACEMENT = getattr(Qgis, "LabelPlacement", None) or QgsPalLayerSettings.Placement  # moved after QGIS 3.22


def dikes(layer: QgsVectorLayer) -> None:
    line = {"color": "#222222", "width": "0.3", "use_custom_dash": "1", "customdash": "3;1.5", "capstyle": "flat"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(line)))


def sections(layer: QgsVectorLayer) -> None:
    chainages = sorted(layer.uniqueValues(layer.fields().indexOf("chainage")))
    spacing = statistics.median([far - near for near, far in itertools.pairwise(chainages)] or [1])
    renderer = QgsRuleBasedRenderer(QgsLineSymbol.createSimple({"color": "50,50,50,170", "width": "0.2"}))
    rule = renderer.rootRule().children()[0]
    rule.setFilterExpression(_thinned(spacing, _SECTION_GAP_MM))
    rule.setLabel("Labelled by chainage")
    layer.setRenderer(renderer)

    labels = _labels(f"if({_thinned(spacing, _LABEL_GAP_MM)}, round(chainage, 1) || ' m', NULL)", "#444444")
    # Centred 3 mm beyond the section's end, so that it is plain which section a label names.
    labels.geometryGeneratorEnabled = True
    labels.geometryGenerator = "end_point(extend($geometry, 0, 0.003 * @map_scale))"
    labels.placement, labels.priority = _PLACEMENT.OverPoint, 2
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
    labels = _labels('"id"', "#111111")
    labels.dist = 1.8
    _label(layer, labels)


def _thinned(spacing: float, gap_mm: float) -> str:
    """An expression that holds for every section, every second, fourth and so on, as the map zooms out."""
    stride = f"2 ^ ceil(log(2, max(1, coalesce(@map_scale, 1) * {gap_mm / 1000 / spacing})))"
    return f"floor(chainage / {spacing} + 0.25) % ({stride}) = 0"


def _labels(expression: str, colour: str) -> QgsPalLayerSettings:
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text = QgsTextFormat()
    text.setSize(8)
    text.setColor(QColor(colour))
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression = expression, True
    labels.setFormat(text)
    return labels


def _label(layer: QgsVectorLayer, labels: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
