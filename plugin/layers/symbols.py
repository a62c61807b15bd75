"""Symbols and labels for the layers of results.gpkg. Red and blue are kept for motion."""

import itertools
import statistics

from qgis.core import (
    Qgis,
    QgsArrowSymbolLayer,
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...engine.report.texts import Words
from ...ui import colours as shared
from ...ui.language import language, tr

# The least room on screen between sections, and between their labels.
_SECTION_GAP_MM, _LABEL_GAP_MM = 12, 24
_RATES = -10000, -10, -5, -2, 2, 5, 10000
_RATE_COLOURS = "#8e0f22", "#d4503c", "#f2a683", "#e6e4e0", "#96c3df", "#16457f"
_SHORT_MARK = """if("mark", ' – ' || left(regexp_replace("mark", ' [(].*|:.*', ''), 20), '')"""
_PLACEMENT = getattr(Qgis, "LabelPlacement", None) or QgsPalLayerSettings.Placement  # moved after QGIS 3.22


def alerts(layer: QgsVectorLayer) -> None:
    """Half clear, so that the motion shows through. Round ends keep a short one in sight at any scale."""
    say, categories = Words(language()), []
    for change, colour in shared.CHANGES.items():
        symbol = QgsLineSymbol.createSimple(
            {"color": colour, "width": "2.4", "capstyle": "round", "joinstyle": "round"}
        )
        symbol.setOpacity(0.65)
        if layer.fields().indexOf("azimuth_deg") >= 0:
            symbol.appendSymbolLayer(_arrow())
        label = tr("{change} since the last survey").format(change=say(change)).capitalize()
        categories.append(QgsRendererCategory(change, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("change", categories))
    layer.setDisplayExpression('"rank" || \'. \' || "evidence"')
    kinds = layer.uniqueValues(layer.fields().indexOf("kind"))
    words = ", ".join(QgsExpression.quotedString(word) for kind in kinds for word in (kind, say(kind)))
    labels = _labels(
        f'"rank" || \'. \' || coalesce(map_get(map({words}), "kind"), "kind") || {_SHORT_MARK}', "#7a2e00", 10
    )
    labels.geometryGeneratorEnabled, labels.geometryGenerator = True, 'make_point("x", "y")'
    labels.dist, labels.priority, labels.displayAll = 5, 10, True
    _label(layer, labels)


def _arrow() -> QgsGeometryGeneratorSymbolLayer:
    """From an alert's strongest place, the way that it moves sideways."""
    start = 'make_point("x", "y")'
    line = f'make_line({start}, project({start}, 0.009 * @map_scale, radians("azimuth_deg")))'
    generator, symbol = (
        QgsGeometryGeneratorSymbolLayer.create({"SymbolType": "Line", "geometryModifier": line}),
        QgsLineSymbol(),
    )
    arrow = QgsArrowSymbolLayer.create(
        {
            "arrow_width": "0.7",
            "arrow_start_width": "0.7",
            "head_length": "2.5",
            "head_thickness": "1.3",
            "is_curved": "0",
        }
    )
    arrow.setSubSymbol(
        QgsFillSymbol.createSimple({"color": "#000000", "outline_color": "#ffffff", "outline_width": "0.1"})
    )
    symbol.changeSymbolLayer(0, arrow)
    generator.setSubSymbol(symbol)
    return generator


def rates(layer: QgsVectorLayer) -> None:
    """Of points, small where they are beside the dike; or of stretches, vertically."""
    ranges, is_points = [], layer.fields().indexOf("on_dike") >= 0
    for (low, high), colour in zip(itertools.pairwise(_RATES), _RATE_COLOURS, strict=True):
        if is_points:
            symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "#555555", "outline_width": "0.1"})
            symbol.setDataDefinedSize(QgsProperty.fromExpression('if("on_dike", 2.2, 1.3)'))
        else:
            symbol = QgsLineSymbol.createSimple({"color": colour, "width": "2", "capstyle": "flat"})
        label = f"< {high}" if low == _RATES[0] else f"> {low}" if high == _RATES[-1] else f"{low} … {high}"
        ranges.append(QgsRendererRange(low, high, symbol, f"{label} {tr('mm/year')}".replace("-", "−")))
    rate = '"rate_mm_per_year"' if is_points else """if("quantity" = 'vertical', "rate_mm_per_year", NULL)"""
    layer.setRenderer(QgsGraduatedSymbolRenderer(rate, ranges))


def unmeasured(layer: QgsVectorLayer) -> None:
    line = {
        "color": shared.UNMEASURED,
        "width": "1",
        "use_custom_dash": "1",
        "customdash": "0.6;0.9",
        "capstyle": "flat",
    }
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(line)))


def corridor(layer: QgsVectorLayer, half_width: float) -> None:
    """Hatching around the dikes. It lies under the rasters, and so shows wherever those have no value."""
    hatching = QgsFillSymbol.createSimple({"color": shared.UNMEASURED, "style": "b_diagonal", "outline_style": "no"})
    hatching.setOpacity(0.6)
    # A little narrower than the rasters, whose edge is ragged.
    shape = {"SymbolType": "Fill", "geometryModifier": f"buffer($geometry, {0.95 * half_width})"}
    generator = QgsGeometryGeneratorSymbolLayer.create(shape)
    generator.setSubSymbol(hatching)
    symbol = QgsLineSymbol()
    symbol.changeSymbolLayer(0, generator)
    symbol.setClipFeaturesToExtent(False)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    layer.setFlags(layer.flags() & ~QgsMapLayer.LayerFlag.Identifiable)


def crest(layer: QgsVectorLayer) -> None:
    say, colours = (
        Words(language()),
        {"too low": "#000000", "too close to tell": "#e66100", "will fall short": "#ffd92e"},
    )
    colours |= {"high enough": "#1b9e77", "record too short": "#a6dbc8", "settlement not measured": "#b2abd2"}
    colours |= {"rate uncertain": "#fdb863", "no requirement": "#dddddd", "no height": "#ffffff"}
    categories = [
        QgsRendererCategory(
            status, QgsMarkerSymbol.createSimple({"name": "square", "color": colour}), say(status).capitalize()
        )
        for status, colour in colours.items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))


def posts(layer: QgsVectorLayer) -> None:
    marker = {"name": "diamond", "size": "2", "color": "#ffffff", "outline_color": "#222222"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(marker)))
    labels = _labels('"post"', "#111111")
    labels.dist = 1.2
    _label(layer, labels)


def transects(layer: QgsVectorLayer) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple({"color": "#1b7837", "width": "0.4"})))
    labels = _labels('"transect"', "#1b7837")
    labels.placement = _PLACEMENT.Line
    _label(layer, labels)


def dikes(layer: QgsVectorLayer) -> None:
    line = {"color": "#222222", "width": "0.3", "use_custom_dash": "1", "customdash": "3;1.5", "capstyle": "flat"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(line)))


def sections(layer: QgsVectorLayer) -> None:
    chainages = sorted(layer.uniqueValues(layer.fields().indexOf("chainage")))
    spacing = statistics.median([far - near for near, far in itertools.pairwise(chainages)] or [1])
    renderer = QgsRuleBasedRenderer(QgsLineSymbol.createSimple({"color": "50,50,50,170", "width": "0.2"}))
    rule = renderer.rootRule().children()[0]
    rule.setFilterExpression(_thinned(spacing, _SECTION_GAP_MM))
    rule.setLabel(tr("Labelled by chainage"))
    layer.setRenderer(renderer)

    labels = _labels(f"if({_thinned(spacing, _LABEL_GAP_MM)}, place, NULL)", "#444444")
    # Centred 3 mm beyond the section's end, so that it is plain which section a label names.
    labels.geometryGeneratorEnabled = True
    labels.geometryGenerator = "end_point(extend($geometry, 0, 0.003 * @map_scale))"
    labels.placement, labels.priority = _PLACEMENT.OverPoint, 2
    _label(layer, labels)


def reflectors(layer: QgsVectorLayer) -> None:
    names = {"reference": tr("Reference"), "monitor": tr("Monitor")}
    markers = {
        "reference": {"name": "triangle", "size": "3.6", "color": "#222222", "outline_color": "#ffffff"},
        "monitor": {"name": "circle", "size": "2.4", "color": "#ffd92e", "outline_color": "#222222"},
    }
    categories = [
        QgsRendererCategory(role, QgsMarkerSymbol.createSimple({**marker, "outline_width": "0.25"}), names[role])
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


def _labels(expression: str, colour: str, size: float = 8) -> QgsPalLayerSettings:
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(size / 10)
    text = QgsTextFormat()
    text.setSize(size)
    text.setColor(QColor(colour))
    text.setBuffer(halo)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression = expression, True
    labels.setFormat(text)
    return labels


def _label(layer: QgsVectorLayer, labels: QgsPalLayerSettings) -> None:
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
