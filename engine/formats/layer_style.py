"""A style that travels inside a GeoPackage, and that QGIS applies when it opens the layer."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

from .vector import Layer

_TEXTS = (
    "f_table_catalog f_table_schema f_table_name f_geometry_column styleName styleQML styleSLD description update_time"
)


def line_colours(layer: str, field: str, colours: Mapping[str, str]) -> Layer:
    """The table of styles that gives the lines of `layer` a colour for each value of `field`."""
    root = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr=field)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, (value, colour) in enumerate(colours.items()):
        SubElement(categories, "category", value=value, label=value, symbol=str(number), render="true")
        line = SubElement(
            SubElement(symbols, "symbol", type="line", name=str(number)), "layer", {"class": "SimpleLine"}
        )
        options = SubElement(line, "Option", type="Map")
        for name, setting in ("line_color", colour), ("line_width", "1"), ("capstyle", "flat"):
            SubElement(options, "Option", type="QString", name=name, value=setting)
    texts = "", "", layer, "geom", layer, tostring(root, "unicode"), "", f"Coloured by {field}", None
    row = dict(zip(_TEXTS.split(), texts, strict=True))
    return Layer(
        "layer_styles",
        "For QGIS",
        None,
        dict.fromkeys(row, str) | {"useAsDefault": bool},
        [row | {"useAsDefault": True}],
    )
