"""Saying what went wrong, in a box, since a remedy takes several lines. For missing packages it offers to install."""

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QWidget

from ...ui.language import tr
from ...ui.paths import from_qgis, to_qgis
from ..worker.dependencies import MissingPackagesError
from ..worker.package_folders import home


class FaultBox(QMessageBox):
    def __init__(self, text: str, parent: QWidget) -> None:
        super().__init__(QMessageBox.Icon.Warning, "DikeSAR", "", QMessageBox.StandardButton.Close, parent)
        self.setObjectName("DikeSARFault")
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setText(text)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setModal(False)

    def offer(self, missing: MissingPackagesError, install: Callable[[Path | None], None]) -> None:
        """`install` is given the folder of wheels, or None for the package index."""
        consent = tr(
            "Install downloads them, and the packages that they need, from the Python Package Index into {folder}. "
            "That takes up to 800 MB and no administrator rights, and changes none of QGIS's own packages."
        )
        self.setText("\n\n".join([missing.faults, consent.format(folder=to_qgis(home())), missing.by_hand]))
        window = self.parentWidget()

        def from_folder() -> None:
            if name := QFileDialog.getExistingDirectory(window, tr("Folder of wheels")):
                install(from_qgis(name))

        for name, text, action in (
            ("Install", tr("Install"), lambda: install(None)),
            ("Wheels", tr("Install from a folder…"), from_folder),
            ("Copy", tr("Copy the command"), lambda: QgsApplication.clipboard().setText(missing.command)),
        ):
            button = self.addButton(text, QMessageBox.ButtonRole.ActionRole)
            button.setObjectName(f"DikeSAR{name}")
            button.clicked.connect(action)
