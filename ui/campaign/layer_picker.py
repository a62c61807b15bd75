"""Taking a layer of the project, or its selected features."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import NULL, Qgis, QgsCoordinateReferenceSystem, QgsMapLayerProxyModel, QgsVectorLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QCheckBox, QWidget

from ...engine.core import geodesy
from ...engine.core.errors import InputError
from ...engine.formats.shapes import Shape, measured_pieces, named_fields, read_shapes
from ..language import tr
from .controller import Controller
from .widgets import button, layer_file, row


class LayerPicker(QWidget):
    def __init__(self, controller: Controller, lines: bool, then: Callable[[], Any]) -> None:
        super().__init__()
        self._controller, self._lines = controller, lines
        self.layers, self.selected_only = QgsMapLayerComboBox(), QCheckBox(tr("Selected only"))
        self.layers.setFilters(_filter("LineLayer" if lines else "PointLayer"))
        self.layers.setAllowEmptyLayer(True)  # or it would offer whichever layer comes first
        self.layers.setLayer(None)
        self.layers.setSizeAdjustPolicy(self.layers.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.use = button(tr("Use"), "mActionAddOgrLayer.svg", then)
        layout = row(self.layers, self.selected_only, self.use)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.layers.layerChanged.connect(self._follow)
        self._follow()

    def file(self) -> Path | None:
        """The layer's file, if the engine would read there just what the map shows."""
        layer: QgsVectorLayer = self.layers.currentLayer()
        path = layer_file(layer) if layer.providerType() == "ogr" else None
        if not path or self.selected_only.isChecked() or layer.subsetString() or layer.isModified():
            return None
        try:
            crs = QgsCoordinateReferenceSystem.fromWkt(read_shapes(path, self._lines)[1])
        except InputError:
            return None
        return path if crs == layer.crs() else None

    def shapes(self) -> tuple[list[Shape], str]:
        """Each part of each feature, in the campaign's CRS; and that CRS. A point's height is its field z."""
        layer: QgsVectorLayer = self.layers.currentLayer()
        names, parts = layer.fields().names(), list[Shape]()
        unit = geodesy.height_unit(layer.crs().toWkt()) or 1
        for feature in layer.getSelectedFeatures() if self.selected_only.isChecked() else layer.getFeatures():
            values = zip(names, map(_text, feature.attributes()), strict=True)
            fields, geometry = (
                named_fields({name: text for name, text in values if name.lower() != "fid"}),
                feature.geometry(),
            )
            geometry.convertToStraightSegment()
            for part in geometry.constParts():
                points = list(part.vertices())
                height = {"z": str(points[0].z() * unit)} if points and points[0].is3D() and not self._lines else {}
                if len(points) > self._lines:
                    vertices = np.array([(point.x(), point.y(), point.m()) for point in points])
                    parts += measured_pieces(vertices[:, :2], vertices[:, 2], height | fields)
        if not parts:
            empty = tr("Nothing is selected in {0}.") if self.selected_only.isChecked() else tr("{0} is empty.")
            raise InputError(empty.format(layer.name()))
        vertices, crs = self._controller.to_site(np.vstack([part.vertices for part in parts]), layer.crs())
        placed = np.split(vertices, np.cumsum([len(part.vertices) for part in parts])[:-1])
        return [Shape(own, part.fields) for own, part in zip(placed, parts, strict=True)], crs

    def _follow(self) -> None:
        for each in self.selected_only, self.use:
            each.setEnabled(self.layers.currentLayer() is not None)


def _filter(name: str) -> Any:
    return getattr(getattr(Qgis, "LayerFilter", None) or QgsMapLayerProxyModel.Filter, name)


def _text(value: Any) -> str:
    if hasattr(value, "toString"):  # a date
        return value.toString(Qt.DateFormat.ISODate)
    return "" if value is None or value == NULL else str(value).strip()
