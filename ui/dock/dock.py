"""The dock itself: one open result folder, one spot in it, and the panels and the map kept in step with those."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication
from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal

from ...engine.core.errors import InputError
from ...engine.report.evidence import Row, review
from ...engine.report.result_set import ResultSet
from ...engine.report.spot import Spot
from ...engine.report.summary import set_aside
from ...engine.report.texts import Words
from ...engine.results.annotations import Annotations, Mark
from ...engine.results.change_signature import change_signature
from ...engine.results.folder import open_results
from ..help import show_manual
from ..language import language, tr, tr_note
from . import moves, saving
from .layout import Panels
from .map import MapLink


class ProfileDock(QgsDockWidget):
    open_requested, demo_requested, report_requested = pyqtSignal(), pyqtSignal(), pyqtSignal()
    export_requested, notes_requested = pyqtSignal(), pyqtSignal()
    marked = pyqtSignal(object, object)  # the folder, and each alert's mark in words by its id

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("DikeSAR", iface.mainWindow())
        self.setObjectName("DikeSARProfiles")
        self.folder: Path | None = None
        self.spot: Spot | None = None
        self._result_set: ResultSet
        self._annotations: Annotations
        self._say, self._signature = Words(language()), frozenset[object]()
        self.panels, self.map = Panels(self._say), MapLink(iface.mapCanvas(), self)
        self.setWidget(self.panels)
        self._connect()

    def open(self, folder: Path) -> bool:
        """Whether it could be read. If not, the dock is empty and says why. In the same folder it keeps its place."""
        self.panels.note.keep()
        before = self.spot if Path(folder) == self.folder else None
        self.clear()
        self.folder, self._signature = Path(folder), change_signature(Path(folder))
        try:
            self._result_set = result_set = open_results(self.folder)
        except InputError as error:
            self.panels.banner.tell(tr("The results cannot be shown."), tr_note(error))
            return False
        self.setWindowTitle(f"DikeSAR: {self._say.title(result_set.about) or self.folder.name}".replace("&", "&&"))
        self._annotations, warnings = (
            Annotations(self.folder, result_set, QgsApplication.userFullName()),
            set_aside(result_set, self._say),
        )
        try:
            self._annotations.read()
        except InputError as error:
            warnings += [tr("Marks and notes cannot be shown."), tr_note(error)]
        self.panels.banner.tell(*warnings)
        self.panels.findings.show_results(result_set)
        self._show_marks()
        self.panels.note.show_subject(None, result_set, self._annotations)
        self.panels.set_empty(False)
        self.map.use_crs(result_set.about["crs"])
        if result_set.profiler.outlines:
            self._show(moves.resumed(result_set, before) if before else moves.first_spot(result_set))
        self.panels.profiles.setVisible(bool(self.spot))
        return True

    def refresh(self) -> bool:
        """Whether the folder had been written anew, in which case it is now open again."""
        if not self.folder or change_signature(self.folder) == self._signature:
            return False
        picking = self.panels.bar.pick.isChecked()
        if self.open(self.folder):
            news = tr("The results have been renewed. The last survey is of {time} UTC.")
            banner = self.panels.banner
            banner.tell(news.format(time=self._say.time(self._result_set.last_survey)), banner.label.text())
            self.map.set_picking(picking)
        return True

    @property
    def language(self) -> str:
        """Of the report that lies with the results."""
        return str(self._result_set.about["language"])

    def clear(self) -> None:
        self.panels.note.keep()
        self.folder = self.spot = self.panels.note.subject = None
        self.setWindowTitle("DikeSAR")
        self.panels.set_empty(True)
        self.panels.banner.tell()
        self.panels.bar.show_spot(None)
        self.map.show_spot(None)
        self.map.set_picking(False)

    def go_to(self, dike: str, chainage: float, offset: float) -> None:
        """Nothing happens if the results have no such dike."""
        if self.spot and dike in self._result_set.profiler.outlines:
            self._move(lambda spot: moves.at_place(spot.result_set, dike, chainage, offset), reveal=False)

    def start_picking(self) -> None:
        """Let a click on the map choose the place, and the keys work at once."""
        if self.spot and not self.isHidden():
            self.map.set_picking(True)
            self.panels.findings.alerts.setFocus()

    def frame_dikes(self) -> None:
        if self.spot:
            self.map.frame(self._result_set)

    def shut(self) -> None:
        """Before it is deleted."""
        self.clear()
        self.visibilityChanged.disconnect(self._show_on_map)
        self.map.remove()

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Space:
            self.panels.note.seen.click()
        elif self.spot and moves.after_key(self.spot, event.key()):
            self._move(lambda spot: moves.after_key(spot, event.key()))
        else:
            super().keyPressEvent(event)

    def _connect(self) -> None:
        panels, bar, profiles, move = self.panels, self.panels.bar, self.panels.profiles, self._move
        bar.open.triggered.connect(self.open_requested)
        bar.report.triggered.connect(self.report_requested)
        bar.save.triggered.connect(self._save)
        bar.copy.triggered.connect(self._copy)
        bar.to_field.triggered.connect(self.export_requested)
        bar.from_field.triggered.connect(self.notes_requested)
        bar.help.triggered.connect(lambda: show_manual(self, "docs/inspector.md"))
        bar.period.chosen.connect(lambda period: move(lambda spot: replace(spot, period=period), reveal=False))
        bar.trend.triggered.connect(lambda shown: move(lambda spot: replace(spot, with_trend=shown), reveal=False))
        bar.pick.triggered.connect(self.map.set_picking)
        bar.back.triggered.connect(lambda: move(lambda spot: moves.stepped(spot, -1)))
        bar.forward.triggered.connect(lambda: move(lambda spot: moves.stepped(spot, 1)))
        bar.typed.connect(self._type)
        bar.strip.chosen.connect(lambda chainage: move(lambda spot: moves.along(spot, chainage)))
        bar.dike.activated.connect(lambda row: move(lambda spot: moves.on_dike(spot, bar.dike.itemData(row))))
        bar.quantity.activated.connect(lambda row: move(lambda s: replace(s, quantity=s.result_set.measured[row])))
        panels.open.clicked.connect(self.open_requested)
        panels.demo.clicked.connect(self.demo_requested)
        panels.findings.alerts.chosen.connect(self._visit)
        panels.findings.gaps.chosen.connect(lambda gap: move(lambda spot: moves.at_gap(spot, gap)))
        panels.note.ticked.connect(lambda alert, seen: self._write(self._annotations.set_seen, alert, seen))
        panels.note.reviewed.connect(lambda subject, mark: self._write(self._annotations.set_review, subject, mark))
        panels.note.noted.connect(lambda subject, note: self._write(self._annotations.set_note, subject, note))
        profiles.chosen.connect(lambda chainage, offset: move(lambda spot: moves.at(spot, chainage, offset)))
        profiles.zoomed.connect(lambda notches: move(lambda spot: moves.zoomed(spot, notches), reveal=False))
        profiles.pointed.connect(self.map.point_at)
        self.map.tool.setAction(bar.pick)
        self.map.picked.connect(self._pick)
        self.visibilityChanged.connect(self._show_on_map)

    def _move(self, way: Callable[[Spot], Spot | None], reveal: bool = True) -> bool:
        """Whether `way` led anywhere. New results come first, or old tables would be shown with new rasters."""
        self.panels.note.keep()
        if self.refresh() or not self.spot:
            return True
        if spot := way(self.spot):
            self._show(spot)
            if reveal:
                self.map.reveal(zoom=bool(spot.alert))
        return bool(spot)

    def _show(self, spot: Spot) -> None:
        try:
            self.panels.profiles.show_spot(spot)
        except InputError as error:
            self.clear()
            self.panels.banner.tell(tr("The results cannot be shown."), tr_note(error))
            return
        self.spot = spot
        self.panels.bar.show_spot(spot)
        self.map.show_spot(None if self.isHidden() else spot)
        self._select(spot.alert or next(iter(spot.alerts), None))

    def _select(self, subject: Row | Mark | None) -> None:
        self.panels.findings.alerts.select(subject)
        self.panels.note.show_subject(subject, self._result_set, self._annotations)

    def _visit(self, subject: Row | Mark) -> None:
        if isinstance(subject, Mark):
            self._move(lambda spot: moves.at_point(spot, self._annotations.point(subject), 0))
            self._select(self._annotations.stray(subject.key))
        else:
            self._move(
                lambda spot: replace(
                    moves.at_alert(spot.result_set, subject), period=spot.period, with_trend=spot.with_trend
                )
            )

    def _pick(self, point: np.ndarray, slack: float) -> None:
        if self._move(lambda spot: moves.at_point(spot, point, slack), reveal=False):
            self.panels.setFocus()
        else:
            self.panels.bar.hint(tr("There is no dike there. Click on the dike."))

    def _type(self, text: str) -> None:
        if self._move(lambda spot: moves.at_text(spot, text)):
            self.panels.setFocus()
        elif self.spot:
            dike, hint = self.spot.dike, tr("Give a place from {start} to {end}.")
            self.panels.bar.hint(hint.format(start=dike.label(dike.start), end=dike.label(dike.end)))

    def _write(self, change: Callable[[Any, Any], None], subject: Row | Mark, value: bool | str) -> None:
        try:
            change(subject, value)
        except InputError as error:
            unsaved = (
                tr("Your note “{note}” was not saved.")
                if change == self._annotations.set_note
                else tr("Your mark was not saved.")
            )
            self.panels.banner.tell(unsaved.format(note=value), tr_note(error))
        self._show_marks()
        self._select(self._annotations.stray(subject.key) if isinstance(subject, Mark) else subject)

    def _show_marks(self) -> None:
        self.panels.findings.show_alerts(self._result_set, self._annotations)
        self.marked.emit(
            self.folder, {name: review(mark.row, self._say) for name, mark in self._annotations.marks.items()}
        )

    def _copy(self) -> None:
        if self.spot:
            QgsApplication.clipboard().setText(saving.numbers(self.spot, self._say, "\t"))

    def _save(self) -> None:
        if (spot := self.spot) and (path := saving.ask_file(self, spot)):
            try:
                saving.save_figure(spot, path, self._say)
            except InputError as error:
                self.panels.banner.tell(tr_note(error))

    def _show_on_map(self, visible: bool) -> None:
        self.panels.note.keep()
        self.map.show_spot(self.spot if visible else None)
        if self.isHidden():
            self.map.set_picking(False)
