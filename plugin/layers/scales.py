"""Colour scales for rasters. All can be read with red-green colour blindness."""

from dataclasses import dataclass

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

# Zero is grey, not white, so that stable ground differs from ground without a value.
_RED_TO_BLUE = ("#8e0f22", "#d4503c", "#f2a683", "#e6e4e0", "#96c3df", "#4088c0", "#16457f")
_PALE_TO_PURPLE = ("#f3ecc9", "#d9a3a6", "#9a5a9e", "#45206b")
_DARK_TO_PALE = ("#1c1c28", "#2f6f73", "#8fbd8a", "#efeeb4")


@dataclass(frozen=True)
class Scale:
    colours: tuple[str, ...]  # evenly spaced from low to high
    low: float
    high: float
    low_label: str
    high_label: str

    def __call__(self, layer: QgsRasterLayer) -> None:
        """Colour the layer's last band."""
        stops = [
            QgsGradientStop(number / (len(self.colours) - 1), QColor(name)) for number, name in enumerate(self.colours)
        ]
        ramp = QgsColorRampShader(self.low, self.high)
        ramp.setSourceColorRamp(QgsGradientColorRamp(stops[0].color, stops[-1].color, False, stops[1:-1]))
        values = [self.low + stop.offset * (self.high - self.low) for stop in stops]
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(value, QColor(name), f"{value:.3g}")
                for value, name in zip(values, self.colours, strict=True)
            ]
        )
        legend = QgsColorRampLegendNodeSettings()
        legend.setMinimumLabel(self.low_label)
        legend.setMaximumLabel(self.high_label)
        ramp.setLegendSettings(legend)

        shader = QgsRasterShader(self.low, self.high)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), layer.bandCount())
        renderer.setClassificationMin(self.low)
        renderer.setClassificationMax(self.high)
        shader.setRasterShaderFunction(ramp)
        renderer.setShader(shader)
        layer.setRenderer(renderer)


def diverging(limit: float, unit: str, negative: str, positive: str) -> Scale:
    return Scale(_RED_TO_BLUE, -limit, limit, f"−{limit:g} {unit}, {negative}", f"+{limit:g} {unit}, {positive}")


def standard_error(limit: float) -> Scale:
    return Scale(_PALE_TO_PURPLE, 0, limit, "0 mm", f"{limit:g} mm standard error")


COHERENCE = Scale(_DARK_TO_PALE, 0, 1, "0, noise", "1, steady echo")
