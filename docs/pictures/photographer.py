"""The scenes of workbench.py. This is loaded inside QGIS. Each returns a picture's size and its pixels."""

import shutil
import time
from pathlib import Path

import processing
import qgis.utils
from processing.modeler.ModelerDialog import ModelerDialog
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QMessageBox, QTreeView
from qgis.utils import iface

MODELS = Path(__file__).parents[2] / "resources" / "models"


def demo(ready):
    if ready:
        shutil.copytree(ready / "results", Path(QgsApplication.qgisSettingsDirPath(), "dikesar-demo", "results"))
    window = iface.mainWindow()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [330], Qt.Orientation.Horizontal)
    window.findChild(QAction, "DikeSARDemo").trigger()
    _wait_until(lambda: _dock() and _dock().spot)
    iface.messageBar().clearWidgets()
    return _picture(window)


def dock():
    """With the worst alert seen and noted."""
    note = _dock().panels.note
    note.seen.click()
    note.note.setFocus()
    QTest.keyClicks(note.note, "No cracks; look again in May")
    QTest.keyClick(note.note, Qt.Key.Key_Return)
    _dock().panels.findings.alerts.setFocus()
    return _picture(_dock())


def toolbox():
    panel = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    panel.setFloating(True)
    panel.setGeometry(0, 0, 360, 768)
    panel.show()
    tree = panel.findChild(QTreeView)
    [ours] = tree.model().match(tree.model().index(0, 0), Qt.ItemDataRole.DisplayRole, "DikeSAR")
    tree.expandRecursively(ours)
    tree.scrollTo(ours, QTreeView.ScrollHint.PositionAtTop)
    picture = _picture(panel)
    panel.hide()
    return picture


def algorithm(name="process"):
    return _photograph(processing.createAlgorithmDialog(f"dikesar:{name}"), 900, 620)


def model(name="rawtoreport"):
    designer = ModelerDialog.create()
    designer.loadModel(str(MODELS / f"{name}.model3"))
    for panel in designer.findChildren(QDockWidget):
        panel.hide()
    designer.setGeometry(0, 0, 1100, 720)
    designer.show()
    QTest.qWait(300)
    designer.findChild(QAction, "mActionZoomToItems").trigger()
    picture = _picture(designer)
    designer.hide()
    return picture


def missing():
    window = iface.mainWindow()
    window.findChild(QAction, "DikeSARDemo").trigger()
    _wait_until(lambda: (box := window.findChild(QMessageBox, "DikeSARFault")) and box.isVisible())
    box = window.findChild(QMessageBox, "DikeSARFault")
    box.setText(box.text().replace(str(Path(QgsApplication.qgisSettingsDirPath()).parents[1]), "…"))
    return _picture(box)


def _dock():
    return qgis.utils.plugins["dikesar"].workbench.dock


def _photograph(dialog, width, height):
    dialog.setGeometry(0, 0, width, height)
    dialog.show()
    picture = _picture(dialog)
    dialog.close()
    return picture


def _picture(widget):
    QTest.qWait(500)
    _wait_until(lambda: not iface.mapCanvas().isDrawing())
    QTest.qWait(500)
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return (image.width(), image.height()), image.constBits().asstring(image.sizeInBytes())


def _wait_until(condition):
    while not condition():
        QTest.qWait(50)
        time.sleep(0.02)  # qWait keeps Python's lock, which a background task needs
