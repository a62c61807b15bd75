"""The two layers that the dialog lends to the project while it is open: a radar image, and the terrain."""

from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsBilinearRasterResampler,
    QgsContrastEnhancement,
    QgsHillshadeRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandGrayRenderer,
)
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtXml import QDomDocument

from ...engine.formats.gdal_errors import raising
from ...engine.formats.raster import Raster
from ..language import tr
from ..paths import to_qgis

# Black and white, in dB from the bright end of the clutter. Only reflectors and the like come out white.
_BLACK, _WHITE, _BRIGHT_PERCENTILE = -25.0, 14.0, 95
_SAMPLE = 512  # pixels along a side

# QGIS cannot draw complex pixels, so GDAL hands it their power in dB.
_AMPLITUDE = """<VRTDataset rasterXSize="{grid.columns}" rasterYSize="{grid.rows}">
  <SRS>{crs}</SRS>
  <GeoTransform>{grid.left}, {grid.dx}, 0, {grid.top}, 0, -{grid.dy}</GeoTransform>
  <VRTRasterBand dataType="Float32" band="1" subClass="VRTDerivedRasterBand">
    <NoDataValue>nan</NoDataValue>
    <PixelFunctionType>dB</PixelFunctionType>
    <SourceTransferType>CFloat32</SourceTransferType>
    <SimpleSource><SourceFilename>{path}</SourceFilename><SourceBand>1</SourceBand></SimpleSource>
  </VRTRasterBand>
</VRTDataset>"""


class Backdrop(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._lent: dict[str, str] = {}  # layer ids
        self._terrain: Raster | None = None
        self._withheld: dict[str, QgsRasterLayer] = {}  # while the project is being saved
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._lend_again)

    @property
    def project_is_empty(self) -> bool:
        return QgsProject.instance().mapLayers().keys() <= set(self._lent.values())

    @property
    def shows_image(self) -> bool:
        return "image" in self._withheld or self._lent.get("image") in QgsProject.instance().mapLayers()

    @raising()
    def show_image(self, image: Raster, title: str, scratch: Path) -> None:
        source = scratch / "amplitude.vrt"
        text = _AMPLITUDE.format(grid=image.grid, crs=escape(image.grid.crs), path=escape(to_qgis(image.path)))
        source.write_text(text, encoding="utf-8")
        layer = QgsRasterLayer(to_qgis(source), title, "gdal")
        stretch = QgsContrastEnhancement(layer.dataProvider().dataType(1))
        sample = np.abs(gdal.Open(to_qgis(image.path)).ReadAsArray(buf_xsize=_SAMPLE, buf_ysize=_SAMPLE))
        lit = sample[sample > 0]
        bright = float(20 * np.log10(np.percentile(lit, _BRIGHT_PERCENTILE))) if lit.size else 0.0
        stretch.setMinimumValue(bright + _BLACK)
        stretch.setMaximumValue(bright + _WHITE)
        stretch.setContrastEnhancementAlgorithm(
            QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum
        )
        renderer = QgsSingleBandGrayRenderer(layer.dataProvider(), 1)
        renderer.setContrastEnhancement(stretch)
        layer.setRenderer(renderer)
        layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())  # or a reflector may be skipped
        self._lend("image", layer)

    def show_terrain(self, terrain: Raster | None) -> bool:
        """So that there is something to draw on, if the project has no map of its own. True if it adds a layer."""
        if terrain == self._terrain:
            return False
        self.take_back("terrain")
        if terrain and terrain.grid.crs and self.project_is_empty:
            layer = QgsRasterLayer(to_qgis(terrain.path), tr("Terrain (preview)"), "gdal")
            layer.setRenderer(QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 55))
            layer.renderer().setOpacity(0.55)
            layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
            self._lend("terrain", layer)
        self._terrain = terrain
        return "terrain" in self._lent

    def take_back(self, name: str) -> None:
        project, was_edited = QgsProject.instance(), QgsProject.instance().isDirty()
        self._withheld.pop(name, None)
        if (layer := self._lent.pop(name, None)) in project.mapLayers():
            project.removeMapLayer(layer)
        if layer and not self._lent:
            project.writeProject.disconnect(self._withhold)
        project.setDirty(was_edited)

    def _withhold(self, saved: QDomDocument) -> None:
        """From a project that is being saved, or it would reopen with a layer whose file is gone."""
        project = QgsProject.instance()
        for name, layer in self._lent.items():
            if layer in project.mapLayers():
                self._withheld[name] = project.mapLayer(layer).clone()
                project.removeMapLayer(layer)
                self._soon.start()
        nodes = saved.elementsByTagName("layer-tree-layer")  # the tree is written before this call, the layers after
        for node in [nodes.at(index).toElement() for index in range(nodes.count())]:
            if node.attribute("id") in self._lent.values():
                node.parentNode().removeChild(node)

    def _lend_again(self) -> None:
        for name, layer in list(self._withheld.items()):
            self._lend(name, layer)

    def _lend(self, name: str, layer: QgsRasterLayer) -> None:
        self.take_back(name)
        project, was_edited = QgsProject.instance(), QgsProject.instance().isDirty()
        if project.addMapLayer(layer, False):
            project.layerTreeRoot().insertLayer(0 if name == "image" else -1, layer).setExpanded(False)
            if not self._lent:
                project.writeProject.connect(self._withhold)
            self._lent[name] = layer.id()
        project.setDirty(was_edited)
