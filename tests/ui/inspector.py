"""What an inspector does with the dock, and what it then shows. This is loaded inside QGIS."""

import os
from pathlib import Path

import hands
import qgis.utils
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QLineEdit, QMessageBox, QTextBrowser
from qgis.utils import iface

_NOBODY = 65534


def dock():
    return qgis.utils.plugins["dikesar"].workbench.dock


def answer_file_dialog(path):
    """The next one to open."""

    def answer():
        if not isinstance(dialog := QApplication.activeModalWidget(), QFileDialog):
            return QTimer.singleShot(10, answer)
        dialog.setDirectory(str(Path(path).parent))
        dialog.findChild(QLineEdit, "fileNameEdit").setText(Path(path).name)
        dialog.findChild(QDialogButtonBox).accepted.emit()  # accept() itself is protected
        if dialog.isVisible():
            dialog.reject()
            raise AssertionError(f"the dialog refused {path}")

    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    QTimer.singleShot(0, answer)


def open_results(folder):
    answer_file_dialog(folder)
    hands.choose("DikeSAROpen")
    return wait_for_results()


def wait_for_results(seconds=120):
    def opened():
        fault = iface.mainWindow().findChild(QMessageBox, "DikeSARFault")
        assert not fault, fault.text()
        return dock() and dock().folder and not any("Opening" in message for message in hands.messages())

    hands.wait_until(opened, seconds)
    QTest.qWait(100)
    return shown()


def wait_for_banner(words):
    hands.wait_until(lambda: words in shown()["banner"], 30)
    return shown()


def wait_for_note():
    hands.wait_until(lambda: shown()["note"], 60)
    return shown()


def shown():
    """Texts that are visible, and the curves [point, 2] of each plot by their label."""
    panels, spot = dock().panels, dock().spot
    labels = {"headline": panels.findings.headline, "banner": panels.banner.label, "place": panels.bar.place}
    labels |= {name: getattr(panels.profiles, name) for name in ("reading", "caution", "pointer")}
    labels |= {name: getattr(panels.note, name) for name in ("evidence", "grown", "note")}
    state = {
        name: (getattr(label, "text", None) or label.toPlainText)() if label.isVisible() else ""
        for name, label in labels.items()
    }
    for name in "alerts", "gaps":
        rows = getattr(panels.findings, name)
        state[name] = [rows.item(row).text() for row in range(rows.count())]
    state |= {"folder": dock().folder, "seen": panels.note.seen.isChecked(), "row": panels.findings.alerts.currentRow()}
    if spot:
        plots, marks = panels.profiles, dock().map
        state |= {"chainage": spot.chainage, "offset": spot.offset}
        state["section"] = [_curves(axes) for axes in plots.section.view.axes[:-1]]
        state["along"] = _curves(plots.along.view.axes[0])
        state["history"] = {bars.get_label(): bars[0].get_ydata() for bars in plots.history.view.axes[0].containers}
        for name, marker in ("here", marks.here), ("cursor", marks.cursor):
            state[name] = (marker.center().x(), marker.center().y()) if marker.isVisible() else None
    return state


def _curves(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines if not line.get_label().startswith("_")}


def click_alert(row, kind="alerts"):
    findings = dock().panels.findings
    rows = getattr(findings, kind)
    findings.tabs.setCurrentWidget(rows)
    QTest.mouseClick(rows.viewport(), Qt.MouseButton.LeftButton, pos=rows.visualItemRect(rows.item(row)).center())
    rows.setFocus()
    return shown()


def click_map(x, y):
    hands.click_map(x, y)
    return shown() | {"pixel": iface.mapCanvas().mapUnitsPerPixel()}


def press(*keys):
    """Wherever the keyboard's focus is."""
    for key in keys:
        QTest.keyClick(iface.mainWindow().focusWidget(), getattr(Qt.Key, f"Key_{key}"))
    return shown()


def type_into(field, text):
    edit = {"place": dock().panels.bar.place, "note": dock().panels.note.note}[field]
    edit.setFocus()
    edit.selectAll()
    edit.insert(text)
    return press("Return")


def choose_quantity(name):
    box = dock().panels.bar.quantity
    box.activated.emit(box.findText(name))
    return shown()


def point_in_plot(name, distance, click=False):
    """With a distance of None the mouse leaves the plot."""
    plot = getattr(dock().panels.profiles, name)
    plot.repaint()
    if distance is None:
        QApplication.sendEvent(plot, QEvent(QEvent.Type.Leave))
        return shown()
    pixel = QPoint(round(plot.view.axes[0].transData.transform((distance, 0))[0]), plot.height() // 3)
    nothing = Qt.MouseButton.NoButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(plot, QMouseEvent(QEvent.Type.MouseMove, QPointF(pixel), *nothing))
    if click:
        QTest.mouseClick(plot, Qt.MouseButton.LeftButton, pos=pixel)
    return shown()


def click_strip(share):
    strip = dock().panels.bar.strip
    QTest.mouseClick(strip, Qt.MouseButton.LeftButton, pos=QPoint(round(share * strip.width()), 5))
    return shown()


def tick_seen():
    box = dock().panels.note.seen
    QTest.mouseClick(box, Qt.MouseButton.LeftButton, pos=QPoint(8, box.height() // 2))
    return shown()


def unprivileged(function, *arguments):
    """Root may write in a read-only folder, so QGIS gives up being root for as long as this takes."""
    user = os.geteuid()
    os.seteuid(user or _NOBODY)
    try:
        return globals()[function](*arguments)
    finally:
        os.seteuid(user)


def save_figure(path):
    answer_file_dialog(path)
    dock().panels.bar.save.trigger()
    return shown()


def use_crs(code):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(code))
    return shown()


def save_project(path):
    assert QgsProject.instance().write(str(path))
    hands.new_project()
    return shown()


def open_project(path):
    assert iface.addProject(str(path))
    QTest.qWait(100)
    return shown()


def layers():
    """By name: whether it is ticked, its file, and the band shown of a raster."""
    return {
        node.name(): (node.isVisible(), Path(layer.source().split("|")[0]), getattr(layer.renderer(), "band", int)())
        for node in QgsProject.instance().layerTreeRoot().findLayers()
        if (layer := node.layer()).isValid()
    }


def use(action, *answer):
    """One of the toolbar's, or of the period's menu."""
    bar = dock().panels.bar
    for path in answer:
        answer_file_dialog(path)
    (getattr(bar, action, None) or getattr(bar.period, action)).trigger()
    return shown() | {"clipboard": QApplication.clipboard().text(), "period": bar.period.text()}


def mark(review):
    box = dock().panels.note.review
    box.setCurrentIndex(box.findData(review))
    box.activated.emit(box.currentIndex())
    return shown()


def map_tips(name):
    layer = QgsProject.instance().mapLayersByName(name)[0]
    context, tips = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer)), []
    for feature in layer.getFeatures():
        context.setFeature(feature)
        tips.append(QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context))
    return tips


def tick_layer(name, ticked):
    project = QgsProject.instance()
    project.layerTreeRoot().findLayer(project.mapLayersByName(name)[0].id()).setItemVisibilityChecked(ticked)


def click_point(x, y):
    iface.mapCanvas().setExtent(QgsRectangle(x - 100, y - 100, x + 100, y + 100))
    hands.click_map(x, y)
    axes = dock().panels.profiles.history.view.axes[0]
    return axes.get_title("left"), axes.get_legend_handles_labels()[1]


def manual():
    return dock().findChild(QTextBrowser).toPlainText()


def type_in_the_field(project, note):
    """Opens a QField project, and changes its first visit. Gives each layer's first place in degrees."""
    assert iface.addProject(str(project))
    layers = {each.name(): each for each in QgsProject.instance().mapLayers().values()}
    assert all(each.isValid() and each.crs().isValid() for each in layers.values())
    visits = layers["Places to visit"]
    assert visits.startEditing() and visits.editorWidgetSetup(visits.fields().indexOf("review")).config()["map"]
    visits.changeAttributeValue(1, visits.fields().indexOf("note"), note)
    assert visits.commitChanges()
    return visits.getFeature(1).geometry().asPoint().toString(1), visits.getFeature(1)["edited"] != NULL


def first_point(source):
    layer = QgsVectorLayer(str(source), "", "ogr")
    return layer.crs().authid(), tuple(next(layer.getFeatures()).geometry().asPoint())
