"""The corner reflectors that tie the measurements down."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QSplitter, QTreeWidgetItem, QVBoxLayout

from ...engine.core.errors import InputError
from ...engine.core.reflector import Reflector
from ..language import tr
from .controller import Controller
from .fields import FileField, NameField
from .keys import number
from .layer_picker import LayerPicker
from .maptools import PointTool
from .overlay import Mark
from .panel import Panel
from .radar_image import RadarImage
from .reflector_layers import UNSURVEYED, as_shape, from_shapes, new_name
from .reflector_view import ReflectorView
from .widgets import ASIDE_ICON, GOOD_ICON, Remark, Table, button, decimal, row

_COLUMNS = {0: "id", 2: "x", 3: "y", 4: "z"}  # those that can be typed in
_TWIN = 1.0  # metres within which a click finds a reflector that is already listed
_LOOKS: dict[str, Any] = {"reference": ("square", "#0072b2"), "monitor": ("ring", "#cc3399")}


class ReflectorsPanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller, tr("Reflectors"))
        self.picker, self.view, self.image = (
            LayerPicker(controller, False, self._use_layer),
            ReflectorView(controller),
            RadarImage(controller),
        )
        self.lines = QComboBox(toolTip=tr("The line whose image, chips and series are shown"))
        self.show_image = button(tr("Show image"), "mIconRaster.svg", self._toggle_image)
        self.pick = button(tr("Click on the image"), "mActionCapturePoint.svg")
        self.remove = button(tr("Remove"), "symbologyRemove.svg", self._remove)
        self.table = Table([tr("Reflector"), tr("Role"), "x", "y", "z", tr("Signal")], (2, 3, 4))
        self._tool, self._hint, self._next = PointTool(controller.canvas, self.pick), Remark(), ""
        document, layers = controller.document, lambda: controller.place.layer_names("reflectors", False)
        source = self.form(
            (tr("File"), FileField(document, "reflectors", tr("a table with id, x, y, z and role")), ""),
            (tr("Layer in the file"), NameField(document, "reflector_layer", layers), ""),
        )
        source.addRow(tr("Layer"), self.picker)
        split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        split.addWidget(self.table)
        split.addWidget(self.view)
        split.setSizes([330, 600])
        layout = QVBoxLayout(self)
        layout.addLayout(source)
        layout.addLayout(row(self.pick, self.show_image, self.lines, None, self.remove))
        layout.addWidget(self._hint)
        layout.addWidget(split, 1)

        self.show_image.setCheckable(True)
        self.pick.toggled.connect(self._follow_tool)
        self.lines.activated.connect(self._follow_line)
        self._tool.picked.connect(self._add)
        self.table.setSelectionMode(Table.SelectionMode.ExtendedSelection)
        self.table.edit_by_double_click(lambda _, column: column in _COLUMNS)
        self.table.itemChanged.connect(self._take_edit)
        self.table.itemSelectionChanged.connect(self._follow_selection)
        self.view.analysed.connect(self.refresh)

    def refresh(self) -> None:
        super().refresh()
        self.view.drop_stale()
        self.image.drop_stale()
        line, lines = (
            self.lines.currentText(),
            dict.fromkeys(str(run.get("line", "")).strip() for run in self.document.runs),
        )
        self.lines.clear()
        self.lines.addItems(lines)
        self.lines.setCurrentText(line)
        self.lines.setVisible(len(lines) > 1)
        for each in self.pick, self.show_image:
            each.setEnabled(bool(lines))
        if not self.table.is_being_edited:
            self._list()
        self._follow_image()

    def follow_up(self) -> None:
        if self.isVisible():
            self.view.analyse()

    def marks(self, active: bool) -> list[Mark]:
        crs, chosen, marks = self.controller.place.crs, self._chosen() if active else (), []
        for each in sorted(self.controller.place.reflectors(), key=lambda each: each.id in chosen):
            (kind, colour), width = _LOOKS[each.role], 3.5 if each.id in chosen else 1.5
            marks.append(Mark(kind, [np.array([[each.x, each.y]])], crs, colour, width, each.id if active else ""))
        return marks

    def leave(self) -> None:
        self._tool.put_away()

    def forget(self) -> None:
        super().forget()
        self.view.forget()
        self.image.hide()

    def _list(self) -> None:
        reflectors, position = self.controller.place.reflectors(), self.table.verticalScrollBar().value()
        chosen = {self._next} if self._next else self._chosen()
        chosen = (chosen & {each.id for each in reflectors}) or {each.id for each in reflectors[:1]}
        self.table.blockSignals(True)
        self.table.clear()
        for each in reflectors:
            signal, icon = self._signal(each)
            item = self.table.add(
                [each.id, "", *(decimal(value, 2) for value in (each.x, each.y, each.z)), signal], icon
            )
            item.setData(0, Qt.ItemDataRole.UserRole, each.id)
            item.setSelected(each.id in chosen)
            self.table.setItemWidget(item, 1, self._role_box(each))
        self.table.verticalScrollBar().setValue(position)
        if self._next and self.table.selectedItems():
            self.table.scrollToItem(self.table.selectedItems()[0])
        self.table.blockSignals(False)
        self._next = ""
        self._show_details()

    def _signal(self, reflector: Reflector) -> tuple[str, str]:
        rows = self.view.quality(reflector)
        found = [row["signal_to_clutter_db"] for row in rows if row["found"]]
        if len(found) < len(rows):
            return tr("in {0} of {1} runs").format(len(found), len(rows)), ASIDE_ICON
        return (f"{decimal(float(np.median(found)), 0)} dB", GOOD_ICON) if found else ("", "")

    def _role_box(self, reflector: Reflector) -> QComboBox:
        box = QComboBox(frame=False, toolTip=tr("A reference is believed stable; a monitor may move."))
        box.addItem(tr("reference"), "reference")
        box.addItem(tr("monitor"), "monitor")
        box.setCurrentIndex(box.findData(reflector.role))
        box.wheelEvent = lambda event: event.ignore()  # scrolling the table must not change roles
        box.activated.connect(lambda index: self._change(reflector.id, role=("reference", "monitor")[index]))
        return box

    def _chosen(self) -> set[str]:
        return {item.data(0, Qt.ItemDataRole.UserRole) for item in self.table.selectedItems()}

    def _show_details(self) -> None:
        chosen = self._chosen()
        self.remove.setEnabled(bool(chosen))
        self.view.display(
            next((each for each in self.controller.place.reflectors() if each.id in chosen), None),
            self.lines.currentText(),
        )

    def _follow_selection(self) -> None:
        self._show_details()
        self.redraw.emit()

    def _follow_line(self) -> None:
        self._show_details()
        self._toggle_image()

    def _follow_tool(self, down: bool) -> None:
        if down and not self.image.is_shown:
            self.show_image.setChecked(True)
            self._toggle_image()
        self._explain()

    def _toggle_image(self) -> None:
        if self.show_image.isChecked():
            self.image.show(self.lines.currentText(), self._follow_image)
        else:
            self.image.hide()
        self._follow_image()

    def _follow_image(self) -> None:
        self.show_image.setChecked(self.image.is_shown or "quicklook" in self.controller.engine.current())
        if not self.show_image.isChecked():
            self._tool.put_away()
        self._explain()

    def _explain(self) -> None:
        if self.pick.isChecked():
            self._hint.say(
                tr("Click near a bright point; it snaps to the peak. A right click stops.")
                if self.image.is_shown
                else tr("The image is being focused…")
            )
        else:
            self._hint.say(
                ""
                if self.document.get("reflectors")
                else tr("Without reflectors, stable ground is found and reported.")
            )

    def _add(self, point: np.ndarray) -> None:
        with self.refusals():
            reflectors = self.controller.place.reflectors()
            if self.document.get("reflectors") and not reflectors:
                raise InputError(tr("The present file cannot be read. Mend it or clear its field first."))
            x, y, z = self.image.snap(point)
            self.controller.messages.clearWidgets()
            if twin := next((each for each in reflectors if math.hypot(each.x - x, each.y - y) < _TWIN), None):
                self._next = twin.id
                self.refresh()
                self.controller.say(tr("That is {0}, which is listed already.").format(twin.id))
                return
            self._next = new_name({each.id for each in reflectors})
            self._keep([*reflectors, Reflector(self._next, x, y, z, "monitor", z_sigma=UNSURVEYED)])
            caution = tr("{0} has the terrain's height. A wrong height reads as motion: type its surveyed x, y and z.")
            self.controller.say(caution.format(self._next), warning=True)

    def _use_layer(self) -> None:
        with self.refusals():
            shapes, crs = self.picker.shapes()
            reflectors, remarks = from_shapes(shapes, self.controller.place)
            if not remarks and (path := self.picker.file()):
                self.document.set("reflectors", self.document.name_of(path))
                return
            self.controller.keep("reflectors", list(map(as_shape, reflectors)), crs)
            self.controller.say(
                " ".join(remarks) or tr("Reflectors taken from the layer: {0}.").format(len(reflectors)), bool(remarks)
            )

    def _take_edit(self, item: QTreeWidgetItem, column: int) -> None:
        name, text = item.data(0, Qt.ItemDataRole.UserRole), item.text(column).strip()
        value = (
            number(text)
            if column
            else text
            if text not in {each.id for each in self.controller.place.reflectors()}
            else None
        )
        if value is None or value == "":
            self.controller.say(
                tr("Give a number.") if column else tr("Give each reflector its own name."), warning=True
            )
            self.document.changed.emit()
            return
        self._next = name if column else text
        self._change(name, **{_COLUMNS[column]: value}, **({"z_sigma": 0.0} if _COLUMNS[column] == "z" else {}))

    def _change(self, name: str, **values: Any) -> None:
        reflectors = self.controller.place.reflectors()
        if (changed := [replace(each, **values) if each.id == name else each for each in reflectors]) != reflectors:
            self._keep(changed)

    def _remove(self) -> None:
        self._keep([each for each in self.controller.place.reflectors() if each.id not in self._chosen()])

    def _keep(self, reflectors: Sequence[Reflector]) -> None:
        self.controller.keep("reflectors", list(map(as_shape, reflectors)), self.controller.place.crs)
