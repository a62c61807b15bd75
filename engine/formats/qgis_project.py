"""A small QGIS project of one GeoPackage beside it, which QField opens as it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ..core import geodesy
from .vector import Layer
from .xml_text import write_xml


@dataclass(frozen=True)
class ProjectLayer:
    table: Layer
    title: str
    symbol: Mapping[str, str]  # the options of a simple marker or line
    label: str = ""  # the field that names a feature
    aliases: Mapping[str, str] = field(default_factory=dict)  # the fields that its form shows
    editable: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # each with its choices by label, if any
    on_edit: Mapping[str, str] = field(default_factory=dict)  # expressions that fill fields then


def write_project(
    path: Path, title: str, crs: str, source: str, layers: Sequence[ProjectLayer], around: np.ndarray
) -> None:
    """`layers` are from the top down, and the map opens on the points `around`."""
    root = Element("qgis", projectname=title, version="3.22.0")
    SubElement(root, "title").text = title
    _crs(SubElement(root, "projectCrs"), crs)
    tree, canvas, listed = (
        SubElement(root, "layer-tree-group"),
        SubElement(root, "mapcanvas", name="theMapCanvas"),
        SubElement(root, "projectlayers"),
    )
    extent = SubElement(canvas, "extent")
    for name, value in zip(("xmin", "ymin", "xmax", "ymax"), [*around.min(axis=0), *around.max(axis=0)], strict=True):
        SubElement(extent, name).text = f"{value:.1f}"
    _crs(SubElement(canvas, "destinationsrs"), crs)
    for layer in layers:
        name, where = f"dikesar_{layer.table.name}", f"./{source}|layername={layer.table.name}"
        SubElement(
            tree, "layer-tree-layer", id=name, name=layer.title, source=where, providerKey="ogr", checked="Qt::Checked"
        )
        listed.append(_layer(layer, name, where, crs))
    properties = SubElement(root, "properties")
    SubElement(SubElement(properties, "Paths"), "Absolute", type="bool").text = "false"
    SubElement(SubElement(properties, "SpatialRefSys"), "ProjectionsEnabled", type="int").text = "1"
    write_xml(path, root)


def _crs(parent: Element, crs: str) -> None:
    system, code = SubElement(parent, "spatialrefsys"), geodesy.described(crs).to_epsg(100)
    SubElement(system, "wkt").text, SubElement(system, "authid").text = crs, f"EPSG:{code}" if code else ""


def _options(parent: Element, values: Mapping[str, str], **named: str) -> None:
    options = SubElement(parent, "Option", {"type": "Map", **named})
    for name, value in values.items():
        SubElement(options, "Option", name=name, value=value, type="QString")


def _layer(layer: ProjectLayer, name: str, source: str, crs: str) -> Element:
    kind = "marker" if layer.table.geometry == "point" else "line"
    made = Element(
        "maplayer", type="vector", readOnly=str(int(not layer.editable)), labelsEnabled=str(int(bool(layer.label)))
    )
    for tag, text in ("id", name), ("datasource", source), ("layername", layer.title), ("provider", "ogr"):
        SubElement(made, tag).text = text
    _crs(SubElement(made, "srs"), crs)
    symbol = SubElement(
        SubElement(SubElement(made, "renderer-v2", type="singleSymbol"), "symbols"), "symbol", name="0", type=kind
    )
    _options(SubElement(symbol, "layer", {"class": f"Simple{kind.capitalize()}"}), layer.symbol)
    if layer.label:
        settings = SubElement(SubElement(made, "labeling", type="simple"), "settings")
        SubElement(
            SubElement(settings, "text-style", fieldName=layer.label, fontSize="10", textColor="0,0,0,255"),
            "text-buffer",
            bufferDraw="1",
            bufferSize="1",
        )
        SubElement(settings, "placement", dist="3")
        SubElement(made, "previewExpression").text = f'"{layer.label}"'
    widgets, aliases, editable, defaults = (
        SubElement(made, tag) for tag in ("fieldConfiguration", "aliases", "editable", "defaults")
    )
    for index, each in enumerate(["fid", *layer.table.fields]):
        choices = layer.editable.get(each)
        widget = "ValueMap" if choices else "TextEdit" if each in layer.aliases else "Hidden"
        config = SubElement(SubElement(SubElement(widgets, "field", name=each), "editWidget", type=widget), "config")
        if choices:
            _options(SubElement(config, "Option", type="Map"), choices, name="map")
        else:
            _options(config, {"IsMultiline": "true" if each in ("note", "evidence") else "false"})
        SubElement(aliases, "alias", field=each, index=str(index), name=layer.aliases.get(each, ""))
        SubElement(editable, "field", name=each, editable=str(int(each in layer.editable)))
        SubElement(
            defaults,
            "default",
            field=each,
            expression=layer.on_edit.get(each, ""),
            applyOnUpdate=str(int(each in layer.on_edit)),
        )
    return made
