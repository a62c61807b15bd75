"""Small parts that several panels use."""

import html
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsMapLayer, QgsProviderRegistry
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QScrollArea,
    QStyle,
    QStyledItemDelegate,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from ...engine.core.language import with_decimal_mark
from ..language import language
from ..paths import from_qgis

PROBLEM_ICON, GOOD_ICON, ASIDE_ICON = "problem", "mIconSuccess.svg", "mIconWarning.svg"
# With a background of its own, so that it reads in a dark theme too.
PROBLEM_STYLE = "color: #8c1d18; background: #fdecea; border-left: 3px solid #d93025; padding: 3px;"
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_GAP = 8  # pixels between columns


class Remark(QLabel):
    """Wrapped plain text that takes no room while there is none."""

    def __init__(self, text: str = "", problem: bool = False) -> None:
        super().__init__(wordWrap=True, textFormat=Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setStyleSheet(f"QLabel {{ {PROBLEM_STYLE} }}" if problem else "")
        self.setMinimumWidth(1)  # or a long path would widen the dialog
        self.setText(text)
        if not text:
            self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))


class _Roomy(QStyledItemDelegate):
    """Keeps a number off the cell that follows it."""

    def initStyleOption(self, option: Any, index: Any) -> None:
        super().initStyleOption(option, index)
        if option.displayAlignment & Qt.AlignmentFlag.AlignRight:
            option.text += " "

    def sizeHint(self, option: Any, index: Any) -> QSize:
        return super().sizeHint(option, index) + QSize(_GAP, 2)


class Table(QTreeWidget):
    """Columns as wide as their contents, the last taking what is left."""

    def __init__(self, headings: Sequence[str], numbers: Sequence[int] = ()) -> None:
        super().__init__(rootIsDecorated=False, alternatingRowColors=True, uniformRowHeights=True)
        self._numbers = numbers
        self.setHeaderLabels(headings)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(len(headings) - 1, QHeaderView.ResizeMode.Stretch)
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.setItemDelegate(_Roomy(self))
        self.setMinimumHeight(80)
        for column in numbers:
            self.headerItem().setTextAlignment(column, _RIGHT)

    def add(self, cells: Sequence[str], icon: str = "", parent: QTreeWidgetItem | None = None) -> QTreeWidgetItem:
        """The icon goes with the last cell, whose whole text is also its tooltip."""
        item, last = QTreeWidgetItem(parent or self, list(cells)), len(cells) - 1
        for column in self._numbers:
            item.setTextAlignment(column, _RIGHT)
        if icon:
            item.setIcon(last, themed(icon))
        item.setToolTip(last, cells[last] and f"<p>{html.escape(cells[last])}</p>")
        return item

    def edit_by_double_click(self, may: Callable[[QTreeWidgetItem, int], bool]) -> None:
        def edit(item: QTreeWidgetItem, column: int) -> None:
            if may(item, column):
                self.blockSignals(True)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                self.blockSignals(False)
                self.editItem(item, column)

        self.itemDoubleClicked.connect(edit)

    @property
    def is_being_edited(self) -> bool:
        return self.state() == QTreeWidget.State.EditingState


def themed(name: str) -> QIcon:
    """QGIS's icon of that name. Its own for errors are grey, so Qt's stands in."""
    if name == PROBLEM_ICON:
        return QgsApplication.style().standardIcon(QStyle.StandardPixmap.SP_MessageBoxCritical)
    return QgsApplication.getThemeIcon(name)


def button(text: str, icon: str, then: Callable[[], Any] | None = None, tip: str = "") -> QPushButton:
    made = QPushButton(QgsApplication.getThemeIcon(icon), text, autoDefault=False, toolTip=tip)
    if then:
        made.clicked.connect(lambda _: then())
    return made


def row(*widgets: QWidget | None) -> QHBoxLayout:
    """None stands for the room that is left."""
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addStretch() if widget is None else layout.addWidget(widget)
    return layout


def scrolling(page: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
    area.setWidget(page)
    return area


def swatch(colour: str) -> QIcon:
    square = QPixmap(10, 10)
    square.fill(QColor(colour))
    return QIcon(square)


def decimal(value: float, decimals: int) -> str:
    """With the language's decimal mark; empty if it is not known."""
    text = f"{round(value, decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else ""
    return with_decimal_mark(text, language())


def layer_file(layer: QgsMapLayer) -> Path | None:
    """The file that the layer shows, if it is one."""
    name = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return from_qgis(name) if name and from_qgis(name).is_file() else None
