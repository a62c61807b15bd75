"""Installing, trying and removing the plugin. This is loaded inside QGIS."""

import os
import sys
import threading
import time

import hands
import qgis.utils
from osgeo import gdal, ogr, osr
from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QMenu, QMessageBox, QProgressBar, QPushButton
from qgis.utils import iface


def load():
    assert qgis.utils.loadPlugin("dikesar") and qgis.utils.startPlugin("dikesar")


def unload():
    assert qgis.utils.unloadPlugin("dikesar")


def traces():
    """Whatever a plugin could leave in the desktop."""
    QTest.qWait(50)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    window, canvas, project = iface.mainWindow(), iface.mapCanvas(), QgsProject.instance()
    objects = [*window.findChildren(QObject), *QApplication.allWidgets()]
    return {
        "modules": sorted(name for name in sys.modules if name.split(".")[0] == "dikesar"),
        "objects": [repr(each) for each in objects if "dikesar" in (repr(type(each)) + each.objectName()).lower()],
        "menu": [action.text() for action in iface.rasterMenu().actions()],
        "marks": len(canvas.scene().items()),
        "tool": "dikesar" in repr(canvas.mapTool()),
        "listeners": [project.receivers(project.writeProject), canvas.receivers(canvas.temporalRangeChanged)],
        "providers": sorted(provider.id() for provider in QgsApplication.processingRegistry().providers()),
        "tasks": QgsApplication.taskManager().countActiveTasks(),
    }


def turn_exceptions_off():
    """Newer QGIS turns GDAL's on itself, which would hide a plugin that does."""
    for module in gdal, ogr, osr:
        module.DontUseExceptions()


def global_state():
    """What every plugin shares."""
    import matplotlib
    import numpy

    return {
        "exceptions": [module.GetUseExceptions() for module in (gdal, ogr, osr)],
        "proxy": gdal.GetConfigOption("GDAL_HTTP_PROXY"),
        "environment": dict(os.environ),
        "path": set(sys.path),
        "plots": {name: repr(value) for name, value in dict.items(matplotlib.rcParams)},
        "numbers": numpy.geterr(),
    }


def threads_that_ask_about(folder, seconds):
    """Which threads list it or its folders in that time."""
    names = set()

    def listen(event, arguments):
        if event in ("os.scandir", "os.listdir", "pathlib.Path.glob") and str(arguments[0]).startswith(str(folder)):
            names.add(threading.current_thread().name)

    sys.addaudithook(listen)
    end = time.monotonic() + seconds
    hands.wait_until(lambda: time.monotonic() > end)
    return set(names)


def use_proxy(port, user, password):
    settings = {"Enabled": True, "Type": "HttpProxy", "Host": "127.0.0.1", "Port": port}
    for name, value in (settings | {"User": user, "Password": password}).items():
        QgsSettings().setValue(f"proxy/proxy{name}", value)
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()


def install_zip(path):
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(path))


def profile():
    return QgsApplication.qgisSettingsDirPath()


def imported(*names):
    return [name for name in names if name in sys.modules]


def menu():
    return [action.text() for action in iface.mainWindow().findChild(QMenu, "DikeSARMenu").actions() if action.text()]


def choose(name):
    hands.choose(f"DikeSAR{name}")
    return iface.mainWindow().findChild(QAction, f"DikeSAR{name}").isChecked()


def wait_for_progress():
    hands.wait_until(lambda: iface.messageBar().currentItem().findChild(QProgressBar).value() > 0)


def cancel():
    hands.click(iface.messageBar().currentItem().findChild(QPushButton))
    hands.wait_until(lambda: not hands.messages())


def wait_for_message(words):
    hands.wait_until(lambda: any(words in message for message in hands.messages()), 60)
    return hands.messages()


def wait_for_fault():
    hands.wait_until(lambda: (box := iface.mainWindow().findChild(QMessageBox, "DikeSARFault")) and box.isVisible())


def read_fault(press="Copy", picture=None):
    """Its text, and what is on the clipboard once that button, or its only one, is pressed."""
    wait_for_fault()
    box = iface.mainWindow().findChild(QMessageBox, "DikeSARFault")
    text = box.text()
    if picture:
        box.grab().save(str(picture))
    QApplication.clipboard().clear()
    hands.click(box.findChild(QPushButton, f"DikeSAR{press}") or box.buttons()[0])
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return text, QApplication.clipboard().text()


def demo_folder():
    return QgsApplication.qgisSettingsDirPath() + "dikesar-demo"


def show_time(end):
    """Step the temporal controller to the frame that holds an ISO time, or switch it off. Gives its span."""
    controller = iface.mapCanvas().temporalController()
    controller.setNavigationMode(controller.NavigationMode.Animated if end else controller.NavigationMode.NavigationOff)
    span = controller.temporalExtents()
    if end:
        controller.setCurrentFrameNumber(
            controller.findBestFrameNumberForFrameStart(span.begin().fromString(end, Qt.DateFormat.ISODate))
        )
    return [time.toUTC().toString("yyyy-MM-dd") for time in (span.begin(), span.end())]


def wait_for_dock():
    hands.wait_until(lambda: qgis.utils.plugins["dikesar"].workbench.dock, 580)


def open_report():
    """The file that the dock's button hands to the system."""

    class Viewer(QObject):
        @pyqtSlot(QUrl)
        def show(self, url):
            opened.append(url.toLocalFile())

    opened, viewer = [], Viewer()
    QDesktopServices.setUrlHandler("file", viewer, "show")
    qgis.utils.plugins["dikesar"].workbench.dock.panels.bar.report.trigger()
    hands.wait_until(lambda: opened)
    QDesktopServices.unsetUrlHandler("file")
    return opened[0]


def press_in_dock(signal):
    getattr(qgis.utils.plugins["dikesar"].workbench.dock, signal).emit()
