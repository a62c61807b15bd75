"""Putting results into a project's layer tree, in place of those that the same folder gave before."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.results.summary import TABLES_FILE
from ...ui.paths import file_of, from_qgis, to_qgis
from ..main_thread import on_main_thread
from .captions import caption, set_marks
from .catalogue import Entry, Results
from .surveys import date_layer, span_project

# On our layers, their file within the result folder: unlike the folder itself, that survives moving a project.
_FILE = "dikesar/file"
_GROUP = "dikesar/group"  # on our groups: "results", or the name that a line's group was given
_DIGEST = "dikesar/digest"  # on our layers: of the results for which they were styled


class _News(QObject):
    shown = pyqtSignal(object)  # the folder


_news = _News()
_news.moveToThread(QgsApplication.instance().thread())  # a job may be the first to import this
results_shown = _news.shown


def show_results(project: QgsProject, results: Results) -> None:
    on_main_thread(partial(_show, project, results))


def show_marks(project: QgsProject, folder: Path, marks: Mapping[str, str]) -> None:
    for layer in project.mapLayers().values():
        if (
            layer.customProperty(_FILE)
            and layer.source().endswith("=alerts")
            and file_of(layer) == (folder / TABLES_FILE).resolve()
        ):
            set_marks(layer, marks)


def shown_folders(project: QgsProject) -> dict[Path, str]:
    """The result folders that have layers in the project, each with the digest that it had when they were made."""
    return {
        path.parents[name.count("/")]: layer.customProperty(_DIGEST)
        for layer in project.mapLayers().values()
        if (name := layer.customProperty(_FILE)) and (path := file_of(layer))
    }


def _show(project: QgsProject, results: Results) -> None:
    ticks: dict[str, bool] = {}
    parent, position = _close(project, results.folder, ticks)
    # QGIS shares one handle among the layers of a GeoPackage, so the user's own would keep ours on the old file.
    paths = {entry.path.resolve() for entry in results.entries}
    for layer in project.mapLayers().values():
        if file_of(layer) in paths:
            layer.reload()
            layer.triggerRepaint()

    top = parent.insertGroup(position, results.name)
    top.setCustomProperty(_GROUP, "results")
    groups = {"": top}
    for entry in results.entries:
        if (layer := _open(entry, project)) is None:
            continue
        layer.setCustomProperty(_FILE, to_qgis(entry.path.relative_to(results.folder)).replace("\\", "/"))
        layer.setCustomProperty(_DIGEST, results.digest)
        if entry.group not in groups:
            groups[entry.group] = top.addGroup(entry.group)
            groups[entry.group].setCustomProperty(_GROUP, entry.group)
            groups[entry.group].setExpanded(
                any(each.has_legend for each in results.entries if each.group == entry.group)
            )
        project.addMapLayer(layer, False)
        node = groups[entry.group].addLayer(layer)
        node.setItemVisibilityChecked(ticks.get(layer.name(), entry.ticked))
        node.setExpanded(entry.has_legend)
    span_project(project, [time for entry in results.entries for time in entry.times])
    results_shown.emit(results.folder)


def _open(entry: Entry, project: QgsProject) -> QgsMapLayer | None:
    """The styled layer, or None for a table that holds nothing."""
    if entry.table:
        options = QgsVectorLayer.LayerOptions(project.transformContext(), False)
        layer = QgsVectorLayer(f"{to_qgis(entry.path)}|layername={entry.table}", entry.title, "ogr", options)
        if layer.isValid() and layer.featureCount() == 0:
            return None
        layer.setReadOnly(True)  # the next run would overwrite any edit
    else:
        layer = QgsRasterLayer(to_qgis(entry.path), entry.title, "gdal")
    if layer.isValid():  # otherwise the layer panel flags it
        if entry.table:
            caption(layer, entry.table)
        entry.style(layer)
        date_layer(layer, entry.times)
    return layer


def _close(project: QgsProject, folder: Path, ticks: dict[str, bool]) -> tuple[QgsLayerTreeGroup, int]:
    """Remove our layers of `folder` and the groups that this empties, and return the place where those stood.

    Whether each was ticked is added to `ticks`, by its title.
    """
    root = project.layerTreeRoot()
    place = root, 0
    for layer in list(project.mapLayers().values()):
        name = layer.customProperty(_FILE)
        if not name or file_of(layer) != (folder / from_qgis(name)).resolve():
            continue
        node = root.findLayer(layer.id())
        if node is not None:
            ticks[layer.name()] = node.itemVisibilityChecked()
        group = root if node is None else node.parent()
        project.removeMapLayer(layer.id())
        with suppress(OSError):  # on closing, GDAL writes the old file's statistics beside the new one
            (folder / from_qgis(f"{name}.aux.xml")).unlink()
        while group.customProperty(_GROUP) and not group.children():
            parent = group.parent()
            if group.customProperty(_GROUP) == "results":
                place = parent, parent.children().index(group)
            parent.removeChildNode(group)
            group = parent
    return place
