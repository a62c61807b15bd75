"""Layers as files that the engine can open. One that is not simply a file is saved to a temporary one."""

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureSink,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsVectorFileWriter,
)

from ...ui.language import tr
from ...ui.paths import from_qgis


def plain_file(value: Any, context: QgsProcessingContext) -> Path | None:
    """The file that a parameter's value stands for, if QGIS shows no more and no less than is in it."""
    if isinstance(value, str):
        layer = QgsProcessingUtils.mapLayerFromString(value, context, False)
        return _existing(value) if layer is None else plain_file(layer, context)
    if not isinstance(value, QgsMapLayer) or value.providerType() not in ("gdal", "ogr"):
        return None
    changed = value.isModified() or value.crs() != value.dataProvider().crs()
    return None if changed else _existing(value.source())  # a sublayer or a filter is part of the source


def save_features(source: QgsProcessingFeatureSource, context: QgsProcessingContext) -> Path:
    path, options = _temporary(source.sourceName(), ".gpkg"), QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", "features"
    layout = source.fields(), source.wkbType(), source.sourceCrs()
    renumber = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey  # merged layers repeat their fid
    writer = QgsVectorFileWriter.create(path, *layout, context.transformContext(), options, renumber)
    if writer.hasError() or not all(map(writer.addFeature, source.getFeatures())):
        raise _unsaved(source.sourceName(), writer.errorMessage())
    del writer  # which closes the file
    return from_qgis(path)


def save_raster(layer: QgsRasterLayer, context: QgsProcessingContext) -> Path:
    path, provider = _temporary(layer.name(), ".tif"), layer.dataProvider()
    if layer.providerType() == "gdal":  # QGIS's own writer would lose complex values and the bands' names
        from osgeo import gdal

        from ...engine.formats.gdal_errors import raising

        try:
            with raising():
                saved = gdal.Translate(path, layer.source(), outputSRS=layer.crs().toWkt() or None) is not None
        except RuntimeError as error:
            raise _unsaved(layer.name(), str(error)) from error
    else:
        pipe, grid = QgsRasterPipe(), (provider.xSize(), provider.ySize(), provider.extent(), layer.crs())
        saved = provider.xSize() > 0 and pipe.set(provider.clone())
        saved = saved and not QgsRasterFileWriter(path).writeRaster(pipe, *grid, context.transformContext())
    if not saved:
        raise _unsaved(layer.name(), layer.providerType())
    return from_qgis(path)


def _existing(name: str) -> Path | None:
    path = from_qgis(name)
    try:
        return path.absolute() if path.is_file() else None
    except OSError:  # a source that is too long to be a file's name
        return None


def _temporary(name: str, suffix: str) -> str:
    """Named after the layer, because messages name the file, and a dike without a name takes the file's."""
    folder = QgsProcessingUtils.generateTempFilename("layer").rpartition("/")[0]
    stem = re.sub(r"[^\w ()-]", "_", name)[:80].strip()
    return f"{folder}/{stem or 'layer'}{suffix}"


def _unsaved(name: str, cause: str) -> QgsProcessingException:
    message = tr("The layer {name} cannot be saved for DikeSAR ({cause}). Export it to a file, and choose that.")
    return QgsProcessingException(message.format(name=name, cause=cause))
