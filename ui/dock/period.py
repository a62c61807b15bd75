"""Choosing the period that the plots show."""

from datetime import datetime

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QMenu, QToolButton, QWidget, QWidgetAction

from ...engine.deformation.series import same_survey
from ...engine.report.spot import Spot
from ...engine.report.texts import Words
from ..language import tr


class PeriodButton(QToolButton):
    chosen = pyqtSignal(object)  # the first and the last time, or None for the whole record

    def __init__(self, say: Words) -> None:
        super().__init__(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup, toolTip=tr("The period of the plots"))
        self._say, self._times = say, list[datetime]()
        self.setMenu(menu := QMenu(self))
        self.since_first = menu.addAction(tr("Since the first survey"), lambda: self.chosen.emit(None))
        self.since_last = menu.addAction(tr("Since the last survey"), lambda: self.chosen.emit(self._last_interval()))
        menu.addSeparator()
        between, action = QWidget(menu), QWidgetAction(menu)
        self.first, self.last, form = QComboBox(), QComboBox(), QFormLayout(between)
        for label, box in (tr("From"), self.first), (tr("To"), self.last):
            form.addRow(label, box)
            box.activated.connect(self._choose)
        action.setDefaultWidget(between)
        menu.addAction(action)

    def show_spot(self, spot: Spot | None) -> None:
        times, say = list(spot.quantity.times) if spot else [], self._say
        if times != self._times:
            self._times = times
            for box in self.first, self.last:
                box.clear()
                box.addItems([say.time(time) for time in times])
        text = self.since_first.text()
        if spot:
            first, *_, last = spot.in_period(spot.quantity).times
            self.first.setCurrentIndex(times.index(first))
            self.last.setCurrentIndex(times.index(last))
            if spot.period:
                between = say("range", start=say.time(first, clock=False), end=say.time(last, clock=False))
                text = self.since_last.text() if (first, last) == self._last_interval() else between
        self.setText(text)

    def _last_interval(self) -> tuple[datetime, datetime]:
        first, *_, last = self._times
        return max(time for time in self._times if last - time > same_survey(last - first)), last

    def _choose(self) -> None:
        first, last = sorted(box.currentIndex() for box in (self.first, self.last))
        if first < last:
            self.chosen.emit((self._times[first], self._times[last]))
