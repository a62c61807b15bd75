"""An editor for one key of the campaign, with room below it for what is wrong."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer
from qgis.gui import QgsDoubleSpinBox, QgsProjectionSelectionDialog
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMenu,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..language import tr
from ..paths import from_qgis, to_qgis
from .document import Document
from .keys import number
from .widgets import Remark, layer_file


class Field(QWidget):
    def __init__(self, document: Document, key: str, *editors: QWidget) -> None:
        super().__init__()
        self.document, self.key, self.problem = document, key, Remark(problem=True)
        self.row, column = QHBoxLayout(), QVBoxLayout(self)
        for editor in editors:
            self.row.addWidget(editor)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(self.row)
        column.addWidget(self.problem)
        self.setObjectName(key)
        self.setFocusProxy(editors[0])

    def refresh(self) -> None:
        raise NotImplementedError

    def show_problems(self, messages: Sequence[str]) -> None:
        self.problem.say("\n".join(messages))

    def _store(self, text: str) -> None:
        self.document.set(self.key, text.strip() or None)


class TextField(Field):
    """It takes any text, so that a faulty value shows as the file has it."""

    def __init__(self, document: Document, key: str, hint: str = "", unit: str = "") -> None:
        self.editor = QLineEdit(placeholderText=hint)
        super().__init__(document, key, self.editor)
        if unit:
            self.row.addWidget(QLabel(unit, minimumWidth=self.fontMetrics().horizontalAdvance("mm") + 4))
        self._hint = hint
        self.editor.textEdited.connect(self._store)

    def refresh(self) -> None:
        if self.editor.text().strip() != (text := self.document.text(self.key)).strip():
            self.editor.setText(text)


class FileField(TextField):
    """With `rasters`, it also offers those of the project. A geodatabase and a set of tiles are `folders`."""

    def __init__(
        self, document: Document, key: str, hint: str = "", rasters: bool = False, folders: bool = False
    ) -> None:
        super().__init__(document, key, hint)
        self.button = QToolButton(text="…", toolTip=tr("Choose a file"))
        self.button.clicked.connect(lambda: self._browse())
        self.row.addWidget(self.button)
        if folders:
            self.folder_button = QToolButton(
                icon=QgsApplication.getThemeIcon("mIconFolder.svg"), toolTip=tr("Choose a folder")
            )
            self.folder_button.clicked.connect(lambda: self._browse(is_folder=True))
            self.row.addWidget(self.folder_button)
        if rasters:
            self.button.setMenu(QMenu(self.button, aboutToShow=self._list_rasters))
            self.button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)

    def refresh(self) -> None:
        attached = self.document.is_attached(self.key)
        self.editor.setPlaceholderText(tr("made here; saved beside the campaign") if attached else self._hint)
        if attached:
            self.editor.clear()
        else:
            super().refresh()

    def _browse(self, is_folder: bool = False) -> None:
        near = self.document.file(self.key) or self.document.path or self.document.file("runs.0.echoes")
        folder = to_qgis(near.parent) if near and not self.document.is_attached(self.key) else ""
        if is_folder:
            name = QFileDialog.getExistingDirectory(self, tr("Choose a folder"), folder)
        else:
            name = QFileDialog.getOpenFileName(self, tr("Choose a file"), folder)[0]
        if name:
            self._choose(from_qgis(name))

    def _choose(self, path: Path) -> None:
        self._store(self.document.name_of(path))

    def _list_rasters(self) -> None:
        menu = self.button.menu()
        menu.clear()
        for layer in QgsProject.instance().mapLayers().values():
            if isinstance(layer, QgsRasterLayer) and (path := layer_file(layer)) and path.name != "amplitude.vrt":
                menu.addAction(layer.name().replace("&", "&&"), lambda path=path: self._choose(path))
        if menu.isEmpty():
            menu.addAction(tr("The project has no rasters")).setEnabled(False)


class NameField(Field):
    """A layer or a field of a file, which offers those that `names` gives."""

    def __init__(self, document: Document, key: str, names: Callable[[], Sequence[str]]) -> None:
        self.editor, self._names = QComboBox(), names
        self.editor.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        super().__init__(document, key, self.editor)
        self.editor.activated.connect(lambda _: self._store(self.editor.currentData()))

    def refresh(self) -> None:
        value = self.document.text(self.key).strip()
        self.editor.clear()
        for each in dict.fromkeys(["", *self._names(), value]):
            self.editor.addItem(each or tr("automatic"), each)
        self.editor.setCurrentIndex(self.editor.findData(value))


class CrsField(TextField):
    def __init__(self, document: Document, key: str, hint: str) -> None:
        super().__init__(document, key, hint)
        button = QToolButton(icon=QgsApplication.getThemeIcon("mActionSetProjection.svg"), toolTip=tr("Choose a CRS"))
        button.clicked.connect(self._choose)
        self.row.addWidget(button)

    def _choose(self) -> None:
        chooser = QgsProjectionSelectionDialog(self)
        chooser.setCrs(QgsCoordinateReferenceSystem(self.editor.text()))
        if chooser.exec() and (crs := chooser.crs()).isValid():
            self._store(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())
        chooser.deleteLater()


class ChoiceField(Field):
    """`choices` are labels by value; the empty value leaves the key out, which means `default`."""

    def __init__(self, document: Document, key: str, choices: Mapping[str, str], default: str = "") -> None:
        self.editor, self._choices, self._default = QComboBox(), choices, default
        super().__init__(document, key, self.editor)
        self.editor.activated.connect(lambda _: self._store(self.editor.currentData()))

    def refresh(self) -> None:
        value = self.document.text(self.key).strip().lower()
        value = "" if value == self._default else value
        self.editor.clear()
        for each in dict.fromkeys([*self._choices, value]):
            self.editor.addItem(self._choices.get(each, each), each)
        self.editor.setCurrentIndex(self.editor.findData(value))


class MetresField(Field):
    """For what the map previews, where stepping through values is handy. Clearing it gives the default."""

    def __init__(self, document: Document, key: str, default: float, least: float, most: float) -> None:
        self.editor, self._default = QgsDoubleSpinBox(), default
        super().__init__(document, key, self.editor)
        self.editor.setRange(least, most)
        self.editor.setDecimals(1)
        self.editor.setSingleStep(5)
        self.editor.setSuffix(" m")
        self.editor.setClearValue(default)
        self.editor.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.editor.valueChanged.connect(lambda value: self._store(f"{value:g}"))

    @property
    def metres(self) -> float:
        value = number(self.document.get(self.key))
        return value if value is not None and self.editor.minimum() <= value <= self.editor.maximum() else self._default

    def refresh(self) -> None:
        if self.editor.value() != self.metres:
            self.editor.blockSignals(True)
            self.editor.setValue(self.metres)
            self.editor.blockSignals(False)
