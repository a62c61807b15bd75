"""What others have made: satellite time series, ready-made pairs, and water levels."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.PyQt.QtWidgets import QFileDialog, QTreeWidgetItem, QVBoxLayout

from ...engine.inputs.campaign import line_of
from ..language import tr
from ..paths import from_qgis
from .checker import Problem
from .controller import Controller
from .fields import FileField
from .panel import Panel
from .widgets import Remark, Table, button, row

_EDITED = {0: "line", 2: "unit", 3: "sign", 4: "incidence", 5: "heading", 6: "look_side"}  # by column
_FILES = "file", "product", "unwrapped", "interferogram"


class ProductsPanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller, tr("Satellite and water"))
        self.table = Table(
            [tr("Line"), tr("File"), tr("Unit"), tr("Positive"), tr("Incidence"), tr("Heading"), tr("Looks to")], (4, 5)
        )
        self._hint, self._problems = Remark(), Remark(problem=True)
        self._hint.say(
            tr("Double-click to add what a series does not say: mm or m; toward, away, up or down; left or right.")
        )
        layout = QVBoxLayout(self)
        layout.addLayout(
            row(
                button(tr("Add time series…"), "mActionAddOgrLayer.svg", self._ask_series),
                button(tr("Add a folder of pairs…"), "mIconFolder.svg", self._ask_pairs),
                None,
                button(tr("Remove"), "symbologyRemove.svg", self._remove),
            )
        )
        for widget in self.table, self._hint, self._problems:
            layout.addWidget(widget, int(widget is self.table))
        levels = FileField(self.document, "water_levels", tr("Waterinfo, Delft-FEWS, USGS, Pegelonline or a table"))
        layout.addLayout(self.form((tr("Water levels"), levels, "")))
        self.table.edit_by_double_click(
            lambda item, column: column == 0 or (column in _EDITED and self._key(item).startswith("series"))
        )
        self.table.itemChanged.connect(self._edit)

    def add(self, key: str, paths: Sequence[Path]) -> None:
        """To `series` or `pairs`."""
        name = "file" if key == "series" else "product"
        added = [
            {"line": line_of(path), name: self.document.name_of(path.parent if path.suffix == ".nc" else path)}
            for path in paths
        ]
        listed = self._entries(key)
        self.document.set(key, listed + [each for n, each in enumerate(added) if each not in listed + added[:n]])

    def refresh(self) -> None:
        super().refresh()
        self.table.blockSignals(True)
        self.table.clear()
        for key in self._keys():
            file = next(filter(None, (self.document.text(f"{key}.{name}") for name in _FILES)), "")
            line, *rest = (self.document.text(f"{key}.{name}") for name in _EDITED.values())
            self.table.add([line, file.rpartition("/")[2], *rest]).setToolTip(1, file)
        self.table.blockSignals(False)

    def show_problems(self, problems: Sequence[Problem]) -> list[Problem]:
        own = [each for each in problems if each[0].split(".")[0] in ("series", "pairs")]
        self._problems.say("\n".join(message for _, message in own[:4]))
        return own[:4] + super().show_problems(problems)

    def _entries(self, key: str) -> list[Any]:
        return listed if isinstance(listed := self.document.get(key), list) else []

    def _keys(self) -> list[str]:
        return [f"{key}.{number}" for key in ("series", "pairs") for number in range(len(self._entries(key)))]

    def _key(self, item: QTreeWidgetItem) -> str:
        return self._keys()[self.table.indexOfTopLevelItem(item)]

    def _edit(self, item: QTreeWidgetItem, column: int) -> None:
        if column in _EDITED:
            self.document.set(f"{self._key(item)}.{_EDITED[column]}", item.text(column).strip() or None)

    def _ask_series(self) -> None:
        if names := QFileDialog.getOpenFileNames(self, tr("Add time series…"))[0]:
            self.add("series", list(map(from_qgis, names)))

    def _ask_pairs(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, tr("Add a folder of pairs…")):
            self.add("pairs", [from_qgis(name)])

    def _remove(self) -> None:
        gone = set(map(self._key, self.table.selectedItems()))
        for key in {each.split(".")[0] for each in gone}:
            self.document.set(
                key, [each for n, each in enumerate(self._entries(key)) if f"{key}.{n}" not in gone] or None
            )
