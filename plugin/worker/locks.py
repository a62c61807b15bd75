"""Letting go of files that a job must replace. Windows replaces no file that a layer has open."""

from functools import partial
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

from ...ui.paths import file_of
from ..main_thread import on_main_thread


class Released:
    """The project's layers that are without their file for now. They keep their place and their style."""

    def __init__(self) -> None:
        self._layers: dict[str, tuple[str, QDomDocument]] = {}

    def release(self, path: Path) -> None:
        on_main_thread(partial(self._release, path.resolve()))

    def restore(self) -> None:
        on_main_thread(self._restore)

    def _release(self, path: Path) -> None:
        for layer in QgsProject.instance().mapLayers().values():
            if file_of(layer) == path and not layer.isEditable():  # unsaved edits count for more than a job
                style = QDomDocument()
                layer.exportNamedStyle(style, QgsReadWriteContext())
                self._layers[layer.id()] = layer.source(), style
                _set_source(layer, "")

    def _restore(self) -> None:
        while self._layers:
            name, (source, style) = self._layers.popitem()
            if layer := QgsProject.instance().mapLayer(name):
                _set_source(layer, source)
                layer.importNamedStyle(style)
                layer.triggerRepaint()


def _set_source(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
