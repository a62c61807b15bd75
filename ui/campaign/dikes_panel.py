"""The dike lines, and how they are cut into sections."""

from collections.abc import Mapping

import numpy as np
from qgis.PyQt.QtWidgets import QTreeWidgetItem, QVBoxLayout

from ...engine.core.errors import InputError
from ...engine.dikes.chainage import Dike, locate
from ...engine.dikes.profiles import section_chainages
from ...engine.formats.shapes import Shape
from ...engine.formats.table import column_name
from ...engine.inputs.campaign import DEFAULT_CORRIDOR, Campaign
from ...engine.inputs.dike_lines import NAME_FIELDS
from ..language import tr
from .controller import Controller
from .dike_marks import dike_line, dike_preview
from .fields import ChoiceField, FileField, MetresField, NameField, TextField
from .layer_picker import LayerPicker
from .maptools import LineTool, PointTool
from .overlay import Mark
from .panel import Panel
from .widgets import Remark, Table, button, decimal, row


class DikesPanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller, tr("Dikes"))
        document = controller.document
        self._sides = {"": tr("unknown"), "left": tr("left of the arrow"), "right": tr("right of the arrow")}
        self.picker = LayerPicker(controller, True, self._use_layer)
        self.draw = button(tr("Draw on the map"), "mActionCaptureLine.svg")
        self.point_at_water = button(tr("Point at the water"), "mActionIdentify.svg")
        self.remove = button(tr("Remove"), "symbologyRemove.svg", self._remove)
        self.table = Table([tr("Dike"), tr("From (m)"), tr("To (m)"), tr("Sections"), tr("Water side")], (1, 2, 3))
        self._corridor = MetresField(document, "corridor", DEFAULT_CORRIDOR, 1, 20000)
        self._spacing = MetresField(document, "section_spacing", Campaign.section_spacing, 0.5, 1e5)
        self._line_tool, self._water_tool = (
            LineTool(controller.canvas, self.draw),
            PointTool(controller.canvas, self.point_at_water),
        )
        self._hint = Remark()

        place = controller.place
        source = self.form(
            (tr("File"), FileField(document, "dikes", tr("any file of lines"), folders=True), ""),
            (tr("Layer in the file"), NameField(document, "dike_layer", lambda: place.layer_names("dikes", True)), ""),
            (tr("Field with the dike's name"), NameField(document, "dike_field", place.dike_fields), ""),
        )
        source.addRow(tr("Layer"), self.picker)
        layout = QVBoxLayout(self)
        layout.addLayout(source)
        layout.addLayout(row(self.draw, self.point_at_water, None, self.remove))
        layout.addWidget(self._hint)
        layout.addWidget(self.table, 1)
        layout.addLayout(
            self.form(
                (
                    tr("Water side"),
                    ChoiceField(document, "water_side", self._sides),
                    tr("For dikes that do not state their own."),
                ),
                (tr("Corridor"), self._corridor, tr("Metres processed on each side of the line.")),
                (tr("Section spacing"), self._spacing, tr("Metres between cross-sections.")),
                (
                    tr("Start chainage"),
                    TextField(document, "start_chainage", "0", "m"),
                    tr("Of each dike's first point."),
                ),
            )
        )
        self._line_tool.drawn.connect(self._add)
        self._water_tool.picked.connect(self._set_water)
        for toggle in self.draw, self.point_at_water:
            toggle.toggled.connect(self._explain)
        self.table.edit_by_double_click(lambda _, column: column == 0)
        self.table.itemChanged.connect(self._rename)
        self.table.itemSelectionChanged.connect(self._follow_selection)

    def refresh(self) -> None:
        super().refresh()
        dikes, chosen = self.controller.place.dikes(), self._chosen()
        self.table.blockSignals(True)
        self.table.clear()
        for number, dike in enumerate(dikes):
            sections = str(len(section_chainages(dike, self._spacing.metres)))
            ends = decimal(dike.start, 1), decimal(dike.end, 1)
            self.table.add([dike.name, *ends, sections, self._sides[_as_drawn(dike, dike.water_side)]]).setSelected(
                number == chosen
            )
        self.table.blockSignals(False)
        self.point_at_water.setEnabled(bool(dikes))
        self.remove.setEnabled(self._chosen() is not None)
        self._explain()

    def marks(self, active: bool) -> list[Mark]:
        dikes, crs, sizes = (
            self.controller.place.dikes(),
            self.controller.place.crs,
            (self._corridor.metres, self._spacing.metres),
        )
        previews = [mark for dike in dikes if active for mark in dike_preview(dike, crs, *sizes)]
        return previews + [dike_line(dike, crs, active and n == self._chosen()) for n, dike in enumerate(dikes)]

    def leave(self) -> None:
        self._line_tool.put_away()
        self._water_tool.put_away()

    def _chosen(self) -> int | None:
        return next(map(self.table.indexOfTopLevelItem, self.table.selectedItems()), None)

    def _follow_selection(self) -> None:
        self.remove.setEnabled(self._chosen() is not None)
        self.redraw.emit()

    def _explain(self) -> None:
        if self.draw.isChecked():
            self._hint.say(tr("Click along the crest. A right click ends the line, Backspace takes a point back."))
        elif self.point_at_water.isChecked():
            self._hint.say(tr("Click on the map, on the side of the dike where the water is."))
        elif not self.document.get("dikes"):
            self._hint.say(tr("Without a dike line the whole scene is processed, with no sections and no alerts."))
        elif self.document.get("pairs") and not self.document.get("corridor"):
            self._hint.say(tr("A small scene of ready-made pairs is kept whole until you change the corridor."))
        else:
            self._hint.say("")

    def _use_layer(self) -> None:
        with self.refusals():
            if path := self.picker.file():
                self.document.set("dikes", self.document.name_of(path))
                return
            shapes, crs = self.picker.shapes()
            self.controller.keep(
                "dikes", [_named(shape, self.picker.layers.currentLayer().name()) for shape in shapes], crs
            )

    def _add(self, vertices: np.ndarray) -> None:
        with self.refusals():
            vertices, crs = self.controller.to_site(vertices)
            taken = {dike.name for dike in self.controller.place.dikes()}
            name = next(name for n in range(len(taken) + 1) if (name := tr("Dike {0}").format(n + 1)) not in taken)
            self.controller.keep("dikes", [*(part for _, part in self._parts()), Shape(vertices, {"name": name})], crs)

    def _set_water(self, point: np.ndarray) -> None:
        self._water_tool.put_away()
        with self.refusals():
            dikes = self.controller.place.dikes()
            nearest = locate(dikes, *self.controller.to_site(point)[0].T)
            side = _as_drawn(dikes[nearest.dike[0]], "right" if nearest.offset[0] > 0 else "left")
            if len(dikes) == 1 and not any("water_side" in part.fields for _, part in self._parts()):
                self.document.set("water_side", side)
            else:
                self._change(int(nearest.dike[0]), {"water_side": side})

    def _rename(self, item: QTreeWidgetItem) -> None:
        if name := item.text(0).strip():
            self._change(
                self.table.indexOfTopLevelItem(item), {column_name(self.document.text("dike_field")) or "dike": name}
            )
        else:
            self.document.changed.emit()

    def _remove(self) -> None:
        kept = [part for number, part in self._parts() if number != self._chosen()]
        self.table.clearSelection()
        self.controller.keep("dikes", kept, self.controller.place.crs)

    def _change(self, dike: int, fields: Mapping[str, str]) -> None:
        parts = [Shape(part.vertices, {**part.fields, **fields}) if n == dike else part for n, part in self._parts()]
        self.controller.keep("dikes", parts, self.controller.place.crs)

    def _parts(self) -> list[tuple[int, Shape]]:
        """The file's features, each with the number of its dike. They keep the name that their file gave them."""
        dikes, path = self.controller.place.dikes(), self.document.file("dikes")
        if not path:
            return []
        if not dikes:
            raise InputError(tr("The present file cannot be read. Mend it or clear its field first."))
        parts = self.controller.place.dike_parts()
        numbers = locate(dikes, *np.array([part.vertices[:2].mean(axis=0) for part in parts]).T).dike
        return [(number, _named(part, path.stem)) for number, part in zip(numbers, parts, strict=True)]


def _as_drawn(dike: Dike, side: str | None) -> str:
    """A side of the chainage's direction, as the campaign and the arrow on the map have it."""
    return {"left": "right", "right": "left"}[side] if side and dike.is_turned else side or ""


def _named(part: Shape, otherwise: str) -> Shape:
    return part if part.fields.keys() & set(NAME_FIELDS) else Shape(part.vertices, {"name": otherwise, **part.fields})
