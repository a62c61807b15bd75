"""What any user does in the desktop. This is loaded inside QGIS, where the files beside it can import it."""

import sys
import time

from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction
from qgis.utils import iface


def new_project():
    QgsProject.instance().setDirty(False)
    iface.newProject(False)
    iface.messageBar().clearWidgets()


def wait_until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        assert not sys.last_value, "a slot failed meanwhile"
        QTest.qWait(20)
        time.sleep(0.005)  # qWait keeps Python's lock, which a background task needs


def choose(name):
    """A menu entry, by its object name."""
    iface.mainWindow().findChild(QAction, name).trigger()


def click(widget):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def click_map(x, y, button=Qt.MouseButton.LeftButton):
    """At coordinates in the project's CRS."""
    canvas = iface.mapCanvas()
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    QTest.mouseClick(canvas.viewport(), button, pos=QPoint(round(pixel.x()), round(pixel.y())))


def messages():
    return [item.text() for item in iface.messageBar().items()]
