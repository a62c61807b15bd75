"""New, open and save, with the questions that keep anything from being lost."""

import os
from pathlib import Path

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...engine.core.errors import InputError
from ..language import tr
from ..paths import from_qgis, to_qgis
from .controller import Controller

_FOLDER = "dikesar/campaignFolder"
Button = QMessageBox.StandardButton


class Files(QObject):
    replaced, saved = pyqtSignal(), pyqtSignal()

    def __init__(self, controller: Controller, window: QWidget) -> None:
        super().__init__(window)
        self._controller, self._document, self._window = controller, controller.document, window

    def new(self) -> None:
        if self.may_leave():
            self._document.new()
            self.replaced.emit()

    def open(self, path: Path | None = None) -> None:
        if path is None:
            folder = QgsSettings().value(_FOLDER, "")
            name = QFileDialog.getOpenFileName(self._window, tr("Open a campaign"), folder, _filter())[0]
            path = from_qgis(name) if name else None
        if path is None or not self.may_leave():
            return
        try:
            self._document.open(path)
        except InputError as error:
            self._controller.say(str(error), warning=True)
            return
        QgsSettings().setValue(_FOLDER, to_qgis(path.parent))
        self.replaced.emit()

    def save(self) -> bool:
        if not (path := self._document.path):
            return self.save_as()
        if self._document.is_changed_elsewhere:
            text = tr("Another program has changed {0}. Save your version under another name?")
            answer = self.ask(text.format(to_qgis(Path(path.name))), Button.Yes | Button.Cancel)
            return answer == Button.Yes and self.save_as()
        return (path.exists() and not self._document.is_edited) or self._write(path)

    def save_as(self) -> bool:
        chooser = QFileDialog(self._window, tr("Save the campaign"), to_qgis(self._suggestion()), _filter())
        chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        chooser.setDefaultSuffix("yaml")  # the chooser adds it itself, so that it asks before replacing that file
        names = chooser.selectedFiles() if chooser.exec() else []
        chooser.deleteLater()
        return bool(names) and self._write(from_qgis(names[0]))

    def may_leave(self, may_stay: bool = True) -> bool:
        """Whether the user is done with this campaign. Without `may_stay`, they can only save or discard."""
        running = may_stay and "process" in self._controller.engine.current()
        if running and self.ask(tr("The campaign is still running. Stop it?"), Button.Yes | Button.No) != Button.Yes:
            return False
        while self._document.is_edited:
            choices = Button.Save | Button.Discard
            answer = self.ask(tr("Save the changes to the campaign?"), choices | Button.Cancel if may_stay else choices)
            if answer == Button.Discard or (answer == Button.Save and self.save()):
                return True
            if may_stay:
                return False
        return True

    def ask(self, text: str, choices: QMessageBox.StandardButton) -> QMessageBox.StandardButton:
        box = QMessageBox(QMessageBox.Icon.Question, "DikeSAR", text, choices, self._window)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.exec()
        box.deleteLater()
        return box.standardButton(box.clickedButton())

    def _write(self, path: Path) -> bool:
        try:
            self._document.save(path)
        except (InputError, OSError) as error:
            self._controller.say(tr("The campaign was not saved. {0}").format(error), warning=True)
            return False
        QgsSettings().setValue(_FOLDER, to_qgis(path.parent))
        self.saved.emit()
        return True

    def _suggestion(self) -> Path:
        """Its present name, or else one in the folder that holds its terrain and runs."""
        files = [self._document.file(key) for key in ("terrain", "runs.0.echoes", "runs.0.slc")]
        try:
            folder = Path(os.path.commonpath([file.parent for file in files if file]))
        except ValueError:
            folder = from_qgis(QgsSettings().value(_FOLDER, ""))
        return self._document.path or folder / "campaign.yaml"


def _filter() -> str:
    return tr("Campaigns") + " (*.yaml *.yml)"
