"""Colour scales for rasters. All can be read with red-green colour blindness."""

import math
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

from ...ui.language import tr

# Zero is grey, not white, so that stable ground differs from ground without a value.
_RED_TO_BLUE = ("#8e0f22", "#d4503c", "#f2a683", "#e6e4e0", "#96c3df", "#4088c0", "#16457f")
_PALE_TO_PURPLE = ("#f3ecc9", "#d9a3a6", "#9a5a9e", "#45206b")
_PALE_TO_RED = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026")
_DARK_TO_PALE = ("#1c1c28", "#2f6f73", "#8fbd8a", "#efeeb4")
_CYCLE = ("#2f1436", "#5e43a5", "#7ba1c2", "#e2d9e2", "#c6896c", "#8e2c50")  # from −π; lightness tells half a turn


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


def size(limit: float) -> Scale:
    return Scale(_PALE_TO_RED, 0, limit, "0 mm", f"{limit:g} mm")


def standard_error(limit: float) -> Scale:
    return Scale(_PALE_TO_PURPLE, 0, limit, "0 mm", f"{limit:g} mm {tr('standard error')}")


def coherence() -> Scale:
    return Scale(_DARK_TO_PALE, 0, 1, tr("0, noise"), tr("1, steady echo"))


def cyclic(low: float = 0, high: float = 0) -> Scale:
    """For phase between two values in radians. The colours repeat with every turn, so unwrapped phase shows fringes."""
    first, last = (2 * round(end / math.tau) + side for end, side in ((low, -1), (high, 1)))
    colours = (*_CYCLE * ((last - first) // 2), _CYCLE[0])
    low_label, high_label = (
        f"{end:+d}π rad".replace("-", "−").replace("+1π", "+π").replace("−1π", "−π") for end in (first, last)
    )
    return Scale(colours, first * math.pi, last * math.pi, low_label, f"{high_label}, {tr('away from the radar')}")
