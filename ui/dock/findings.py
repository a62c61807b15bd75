"""The panel that lists the alerts by rank, what was not measured, and how the survey went."""

import html
from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QListWidget, QListWidgetItem, QPlainTextEdit, QTabWidget, QVBoxLayout, QWidget

from ...engine.core.language import capital
from ...engine.report import evidence
from ...engine.report.evidence import Row
from ...engine.report.result_set import ResultSet
from ...engine.report.summary import headline, measured_percent, summary
from ...engine.report.texts import Words
from ...engine.results.annotations import Annotations
from .. import colours
from ..language import tr
from .labels import plain_label


class Rows(QListWidget):
    """A list of subjects. It leaves the keys that step along the dike to the dock."""

    chosen = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.subjects: Sequence[Any] = []
        self.setAlternatingRowColors(True)
        self.setUniformItemSizes(True)
        self.setMinimumHeight(50)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemPressed.connect(self._choose)
        self.itemActivated.connect(self._choose)

    def fill(self, subjects: Sequence[Any]) -> None:
        self.subjects = subjects
        while self.count() > len(subjects):
            self.takeItem(self.count() - 1)
        self.addItems([""] * (len(subjects) - self.count()))

    def describe(self, number: int, text: str, colour: str, bold: bool = False) -> None:
        item, patch, font = self.item(number), QPixmap(8, 16), self.font()
        patch.fill(QColor(colour))
        icon = QIcon(patch)
        icon.addPixmap(patch, QIcon.Mode.Selected)
        font.setBold(bold)
        item.setIcon(icon)
        item.setText(text)
        item.setFont(font)
        item.setToolTip(f"<p style='white-space: pre'>{html.escape(text)}</p>")

    def select(self, subject: Any) -> None:
        self.setCurrentRow(next((number for number, each in enumerate(self.subjects) if each is subject), -1))

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Space):
            event.ignore()
            return
        before = self.currentRow()
        super().keyPressEvent(event)
        event.accept()
        if self.currentRow() != before:
            self._choose(self.currentItem())

    def _choose(self, item: QListWidgetItem) -> None:
        self.chosen.emit(self.subjects[self.row(item)])


class FindingsPanel(QWidget):
    def __init__(self, say: Words) -> None:
        super().__init__()
        self._say = say
        self.headline = plain_label("font-weight: bold;")
        self.alerts, self.gaps, self.survey, self.tabs = Rows(), Rows(), QPlainTextEdit(), QTabWidget()
        self.survey.setReadOnly(True)
        self.survey.setMinimumHeight(50)
        self.tabs.setDocumentMode(True)
        for page in self.alerts, self.gaps, self.survey:
            self.tabs.addTab(page, tr("Survey"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.headline)
        layout.addWidget(self.tabs, 1)

    def show_results(self, result_set: ResultSet) -> None:
        say, gaps = self._say, sorted(result_set.tables["unmeasured"], key=lambda gap: -gap["length_m"])
        first = min(row["time"] for row in result_set.tables["epochs"])
        lines = [
            say.title(result_set.about),
            say("period", first=say.time(first), last=say.time(result_set.last_survey)),
        ]
        title = headline(result_set, say)
        if result_set.profiler.outlines:
            title += "" if "%" in title else " · " + tr("{share}% measured").format(share=measured_percent(result_set))
            lines += [" ".join(summary(result_set, say)), say("no verdict")]
        self.headline.setText(title)
        lines += [f"{say('Notes')}:", *say.notes(result_set.notes)] if result_set.notes else []
        self.survey.setPlainText("\n\n".join(filter(None, lines)))
        self.gaps.fill(gaps)
        for number, gap in enumerate(gaps):
            text = f"{capital(say(gap['part']))} · {say.length(gap['length_m'])} · {say(gap['reason'])}"
            self.gaps.describe(number, f"{text}\n{self._place(result_set, gap)}", colours.UNMEASURED)
        self.tabs.setCurrentWidget(self.alerts if result_set.tables["alerts"] else self.survey)
        self.tabs.setTabText(0, f"{tr('Alerts')} ({len(result_set.tables['alerts'])})")
        self.tabs.setTabText(1, f"{tr('Not measured')} ({len(gaps)})")

    def show_alerts(self, result_set: ResultSet, annotations: Annotations) -> None:
        """Bold are those that still need a look. Notes whose alert has gone come last."""
        say, alerts = self._say, result_set.tables["alerts"]
        self.alerts.fill([*alerts, *annotations.strays])
        for number, alert in enumerate(alerts):
            seen, grown, mark = annotations.seen(alert), annotations.changes(alert), annotations.marks.get(alert["id"])
            status = (
                "⚠ " + tr("grown since seen")
                if grown
                else "✓ " + tr("seen")
                if seen
                else evidence.since_last(alert, say)
            )
            status += f", {say(mark.review)}" if mark and mark.review not in ("", "visited") else ""
            what = f"{evidence.title(alert, say)} · {evidence.size(alert, say)}"
            text = f"{what}\n{status}{' ✎' if mark and mark.note else ''} · {self._place(result_set, alert)}"
            self.alerts.describe(number, text, colours.CHANGES[alert["change"]], bold=bool(grown or not seen))
        for number, mark in enumerate(annotations.strays, len(alerts)):
            text = f"{tr('Earlier note')}: {mark.note or tr('seen')}\n{self._place(result_set, vars(mark))}"
            self.alerts.describe(number, text, "#bbbbbb")

    def _place(self, result_set: ResultSet, row: Row) -> str:
        place = evidence.stretch(row, self._say)
        return place if list(result_set.profiler.outlines) == [row["dike"]] else f"{row['dike']}, {place}"
