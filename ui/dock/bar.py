"""The dock's toolbar: which dike, which place on it, and what to plot."""

import html

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, pyqtSignal
from qgis.PyQt.QtWidgets import QAction, QComboBox, QLineEdit, QToolBar, QToolTip

from ...engine.core.language import capital
from ...engine.report import style
from ...engine.report.spot import Spot
from ...engine.report.texts import Words
from ..language import tr
from .period import PeriodButton
from .strip import DikeStrip

_LONGEST_NAME = 28


class PlaceBar(QToolBar):
    typed = pyqtSignal(str)

    def __init__(self, say: Words) -> None:
        super().__init__()
        self._say = say
        self.setIconSize(QSize(18, 18))
        self.setStyleSheet("QToolBar { spacing: 3px; }")
        self.dike, self.place, self.strip, self.quantity = QComboBox(), QLineEdit(), DikeStrip(), QComboBox()
        self.open = self._action("mActionFileOpen", tr("Open results…"))
        self.report = self._action("mActionSaveAsPDF", tr("Open the report"))
        self.save = self._action("mActionSaveMapAsImage", tr("Save the figure or its numbers…"))
        self.copy = self._action("mActionEditCopy", tr("Copy the numbers of the time series"))
        self.to_field = self._action("mActionSharingExport", tr("To the field: for a phone, QField and a navigator…"))
        self.from_field = self._action("mActionSharingImport", tr("Read marks and notes back from QField…"))
        self.help = self._action("mActionHelpContents", tr("Help"))
        self.addSeparator()
        self.pick = self._action("mActionIdentify", tr("Click on the dike for its profiles"))
        self.pick.setCheckable(True)
        self._dike_entry = self.addWidget(self.dike)
        self.back = self._action("mActionArrowLeft", tr("Back along the dike (←)"))
        self.addWidget(self.place)
        self.forward = self._action("mActionArrowRight", tr("On along the dike (→)"))
        self.addWidget(self.strip)
        self.addWidget(self.quantity)
        self.period = PeriodButton(say)
        self.addWidget(self.period)
        self.trend = self.addAction(tr("Trend"))
        self.trend.setCheckable(True)
        self.place.setFixedWidth(self.fontMetrics().horizontalAdvance("DP0000+0000"))
        self.place.setToolTip(tr("Type a chainage, or a marker post and metres such as 95+040"))
        self.place.returnPressed.connect(lambda: self.typed.emit(self.place.text()))
        self.quantity.setToolTip(tr("What the profiles show"))
        for box in self.dike, self.quantity:
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.show_spot(None)

    def show_spot(self, spot: Spot | None) -> None:
        for action in self.actions():
            action.setEnabled(bool(spot) or action in (self.open, self.help))
        self.period.show_spot(spot)
        self.trend.setChecked(bool(spot and spot.with_trend))
        self.strip.show_spot(spot)
        self.place.setText(spot.dike.label(spot.chainage) if spot else "")
        self._dike_entry.setVisible(bool(spot and len(spot.result_set.profiler.outlines) > 1))
        self.dike.clear()
        self.quantity.clear()
        if spot:
            for name in spot.result_set.profiler.outlines:
                self.dike.addItem(style.shortened(name, _LONGEST_NAME), name)
            self.dike.setCurrentIndex(self.dike.findData(spot.dike.name))
            for each in spot.result_set.measured:
                name = self._say("line", line=each.line) if each.line else self._say(each.kind)
                self.quantity.addItem(capital(style.shortened(name, _LONGEST_NAME)))
            self.quantity.setCurrentIndex(spot.result_set.measured.index(spot.quantity))

    def hint(self, text: str) -> None:
        QToolTip.showText(self.place.mapToGlobal(self.place.rect().center()), f"<nobr>{html.escape(text)}</nobr>", self)

    def _action(self, icon: str, text: str) -> QAction:
        return self.addAction(QgsApplication.getThemeIcon(f"/{icon}.svg"), text)
