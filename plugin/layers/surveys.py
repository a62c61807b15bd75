"""Surveys on the temporal controller: a raster shows the band of the last survey before the end of the frame.

A layer per survey would need no code, but with the controller off an older one would show through the holes of the
newest, and ground that was not measured would look stable.
"""

import bisect
from collections.abc import Sequence
from datetime import datetime, timedelta

from qgis.core import (
    Qgis,
    QgsDateTimeRange,
    QgsInterval,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayerTemporalProperties,
    QgsSingleBandPseudoColorRenderer,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QDateTime, Qt

_TIMES = "dikesar/times"  # on a raster: of its bands, in seconds since 1970
_CHOSEN = "dikesar/band"  # on a raster that follows the controller: the band to return to
_UNITS = {
    timedelta(days=1): QgsUnitTypes.TemporalUnit.TemporalDays,
    timedelta(hours=1): QgsUnitTypes.TemporalUnit.TemporalHours,
    timedelta(minutes=1): QgsUnitTypes.TemporalUnit.TemporalMinutes,
}
_LEAST_FRAMES = 10
_FIXED = (  # moved after QGIS 3.22
    Qgis.RasterTemporalMode.FixedTemporalRange
    if hasattr(Qgis, "RasterTemporalMode")
    else QgsRasterLayerTemporalProperties.TemporalMode.ModeFixedTemporalRange
)
_OFF = (
    Qgis.TemporalNavigationMode.Disabled
    if hasattr(Qgis, "TemporalNavigationMode")
    else QgsTemporalNavigationObject.NavigationMode.NavigationOff
)


def date_layer(layer: QgsMapLayer, times: Sequence[datetime]) -> None:
    if times:
        layer.setCustomProperty(_TIMES, " ".join(f"{time.timestamp():.0f}" for time in times))
        properties = layer.temporalProperties()
        properties.setMode(_FIXED)
        # Without an end, or a line that was last flown earlier than another would vanish from the last frames.
        properties.setFixedTemporalRange(QgsDateTimeRange(_qt(times[0]), QDateTime()))
        properties.setIsActive(True)


def span_project(project: QgsProject, times: Sequence[datetime]) -> None:
    """Let the project's time hold these surveys too, in frames that tell them apart."""
    if times:
        settings, first, last = project.timeSettings(), min(times), max(times)
        frame = next((each for each in _UNITS if last - first >= _LEAST_FRAMES * each), min(_UNITS))
        span = QgsDateTimeRange(_qt(first), _qt(last + frame))
        if settings.temporalRange().isInfinite():
            settings.setTimeStep(1)
            settings.setTimeStepUnit(_UNITS[frame])
        else:
            span.extend(settings.temporalRange())
        settings.setTemporalRange(span)


def span_controller(project: QgsProject, controller: QgsTemporalNavigationObject) -> None:
    """By itself it reads the project's time only when that is opened. One that is in use is left alone."""
    settings = project.timeSettings()
    if controller.navigationMode() == _OFF and not settings.temporalRange().isInfinite():
        controller.setTemporalExtents(settings.temporalRange())
        controller.setFrameDuration(QgsInterval(settings.timeStep(), settings.timeStepUnit()))


def follow_time(project: QgsProject, frame: QgsDateTimeRange) -> None:
    """With the controller off, the frame has no end, and each layer returns to the band that it had."""
    for layer in project.mapLayers().values():
        if not (times := layer.customProperty(_TIMES)) or not layer.isValid():
            continue
        if not isinstance(renderer := layer.renderer(), QgsSingleBandPseudoColorRenderer):
            continue
        (shown,) = renderer.usesBands()
        band = int(layer.customProperty(_CHOSEN, shown))
        if frame.end().isValid() and layer.temporalProperties().isActive():
            layer.setCustomProperty(_CHOSEN, band)
            end = frame.end().toSecsSinceEpoch() + frame.includeEnd()
            band = max(bisect.bisect_left([int(time) for time in times.split()], end), 1)
        else:
            layer.removeCustomProperty(_CHOSEN)
        if band != shown:
            (renderer.setInputBand if Qgis.QGIS_VERSION_INT >= 33800 else renderer.setBand)(band)
            layer.legend().itemsChanged.emit()
            layer.triggerRepaint()


def _qt(time: datetime) -> QDateTime:
    return QDateTime.fromSecsSinceEpoch(int(time.timestamp()), Qt.TimeSpec.UTC)
