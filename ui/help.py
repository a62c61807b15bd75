"""The manual, which comes with the plugin, so that it opens without a network."""

from pathlib import Path

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QTextBrowser, QVBoxLayout, QWidget

from .language import tr
from .paths import to_qgis

_ROOT = Path(__file__).parents[1]


def show_manual(parent: QWidget, page: str = "README.md") -> QDialog:
    window, text = QDialog(parent, objectName="DikeSARManual"), QTextBrowser(openLinks=False)
    window.setWindowTitle(tr("DikeSAR's manual"))
    window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def follow(link: QUrl) -> None:
        target = text.source().resolved(link)
        text.setSource(target) if target.isLocalFile() and target.path().endswith(".md") else QDesktopServices.openUrl(
            target
        )

    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close, rejected=window.close)
    buttons.addButton(tr("Contents"), QDialogButtonBox.ButtonRole.ResetRole).clicked.connect(
        lambda: follow(_url("README.md"))
    )
    text.anchorClicked.connect(follow)
    text.setSource(_url(page))
    layout = QVBoxLayout(window)
    layout.addWidget(text)
    layout.addWidget(buttons)
    window.resize(900, 640)
    window.show()
    return window


def _url(page: str) -> QUrl:
    return QUrl.fromLocalFile(to_qgis(_ROOT / page))
