"""The panel that shows one spot: in words, and as its cross-section, long profile and time series."""

from functools import partial
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QWidget

from ...engine.dikes.profiles import Profile
from ...engine.report.evidence import amount
from ...engine.report.spot import Spot
from ...engine.report.texts import Words
from ...engine.report.views import AlongView, HistoryView, SectionView, draw_key, key_rows
from ..language import tr
from .labels import CAUTION, plain_label, tell
from .plot import Picture, Plot

_KEY_ROW = 17  # pixels


class ProfilesPanel(QWidget):
    chosen = pyqtSignal(float, float)  # chainage and offset
    pointed = pyqtSignal(object)  # the map point under the cursor, or None
    zoomed = pyqtSignal(float)

    def __init__(self, say: Words) -> None:
        super().__init__()
        self._say, self._legend = say, list[str]()
        self._spot: Spot
        self.reading, self.caution = plain_label("font-weight: bold;"), plain_label(CAUTION)
        self.pointer = plain_label("color: #444444; background: white;")
        self.pointer.setParent(self)
        self.pointer.setWordWrap(False)
        self.pointer.hide()
        self.section, self.along = Plot(partial(SectionView, say=say)), Plot(partial(AlongView, say=say))
        self.history, self._key = Plot(partial(HistoryView, say=say), pointing=False), Picture()
        self.along.setWhatsThis(tr("Click to go there. Turn the mouse wheel to see more or less of the dike."))
        for plot in self.section, self.along:
            plot.hovered.connect(partial(self._point, plot))
            plot.clicked.connect(partial(self._choose, plot))
        self.along.zoomed.connect(self.zoomed)

        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.reading, 0, 0, 1, 2)
        layout.addWidget(self.section, 1, 0, 2, 1)
        layout.addWidget(self.along, 1, 1)
        layout.addWidget(self.history, 2, 1)
        layout.addWidget(self._key, 3, 0, 1, 2)
        layout.addWidget(self.caution, 4, 0, 1, 2)
        layout.setRowStretch(1, 1)
        layout.setRowStretch(2, 1)
        self.reading.setContentsMargins(2, 0, 0, 3)

    def show_spot(self, spot: Spot) -> None:
        self._spot, say = spot, self._say
        for plot in self.section, self.along, self.history:
            plot.show_spot(spot)
        self.reading.setText(
            " · ".join(filter(None, [spot.where(say), spot.reading(say), spot.trend(say) if spot.with_trend else ""]))
        )
        tell(self.caution, " ".join(spot.cautions(say)))
        self._point(self.section, None)
        if (legend := self.section.view.axes[0].get_legend_handles_labels()[1]) != self._legend:
            self._legend = legend
            self._key.figure.clear()
            draw_key(self._key.figure, self.section.view)
            self._key.setFixedHeight(_KEY_ROW * key_rows(len(legend)))
            self._key.refresh()

    def _choose(self, plot: Plot[Any], distance: float) -> None:
        if plot is self.section:
            self.chosen.emit(self._spot.chainage, distance)
        else:
            self.chosen.emit(distance, float(self._spot.outline.middle(self._spot.part, np.array(distance))))

    def _point(self, plot: Plot[Any], distance: float | None) -> None:
        """Say over the legend what the last survey found under the cursor."""
        self.pointer.setVisible(distance is not None)
        if distance is None:
            self.pointed.emit(None)
            return
        spot, say = self._spot, self._say
        profile = spot.section if plot is self.section else spot.along
        sample = int(np.abs(profile.distance - distance).argmin())
        at = profile.distance[sample]
        place = f"{say.number(at, 1)} m" if plot is self.section else spot.dike.label(at)
        self.pointer.setText(f" {place}: {self._motion(profile, sample)}")
        self.pointer.setGeometry(self._key.geometry())
        self.pointer.raise_()
        self.pointed.emit(profile.points[sample])

    def _motion(self, profile: Profile, sample: int) -> str:
        latest = {each.kind: 1000 * values[:, -1, sample] for each, values in profile.motion.items()}
        side, say = self._spot.dike.water_side, self._say
        known = [amount(kind, value, sigma, side, say) for kind, (value, sigma) in latest.items() if np.isfinite(value)]
        return say("and").join(known) or say("not measured")
