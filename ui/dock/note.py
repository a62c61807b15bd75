"""The panel under the alerts: what was seen, and the inspector's mark and note."""

import html
from datetime import datetime

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFrame, QGridLayout, QLineEdit, QPlainTextEdit, QWidget

from ...engine.report import evidence
from ...engine.report.evidence import Row
from ...engine.report.result_set import ResultSet
from ...engine.report.texts import Words
from ...engine.results.annotations import REVIEWS, AlertSnapshot, Annotations, Mark
from ..language import tr
from .labels import CAUTION, plain_label, tell


class NotePanel(QWidget):
    ticked = pyqtSignal(object, bool)  # the alert
    reviewed = pyqtSignal(object, str)
    noted = pyqtSignal(object, str)  # the alert, or a mark that has none

    def __init__(self, say: Words) -> None:
        super().__init__()
        self._say = say
        self.subject: Row | Mark | None = None
        self.evidence, self.grown, self.review = QPlainTextEdit(readOnly=True), plain_label(CAUTION), QComboBox()
        self.evidence.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.evidence.setFrameShape(QFrame.Shape.NoFrame)
        self.evidence.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        for each in "", *REVIEWS:
            self.review.addItem(say(each) if each else tr("no mark"), each)
        self.review.activated.connect(self._choose)
        self.seen, self.note = QCheckBox(), QLineEdit()
        self.seen.setToolTip(tr("Mark this alert as seen (space bar)"))
        self.note.setPlaceholderText(tr("Your note"))
        self.seen.clicked.connect(self._tick)
        self.note.editingFinished.connect(self.keep)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 2, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.evidence, 0, 0, 1, 3)
        layout.addWidget(self.grown, 1, 0, 1, 3)
        layout.addWidget(self.seen, 2, 0)
        layout.addWidget(self.review, 2, 1)
        layout.addWidget(self.note, 2, 2)
        layout.setColumnStretch(2, 1)

    def keep(self) -> None:
        """Hand over what was typed, if anything."""
        if self.note.isModified() and self.subject:
            self.note.setModified(False)
            self.noted.emit(self.subject, self.note.text().strip())

    def show_subject(self, subject: Row | Mark | None, result_set: ResultSet, annotations: Annotations) -> None:
        self.subject, say = subject, Words.of(result_set.about, self._say.language)
        mark, changes = None, []
        if isinstance(subject, Mark):
            mark = subject
            text = tr("Your mark on an earlier alert ({kind}) that is not in the list now. The place may still move.")
            text = text.format(kind=say(subject.kind))
        elif subject:
            mark, changes = annotations.marks.get(subject["id"]), annotations.changes(subject)
            text = evidence.evidence(subject, result_set.dike(subject["dike"]).water_side, say)
        else:
            text = tr("There is no alert at this section.") if result_set.tables["alerts"] else ""
        seen = mark.seen if mark else None
        self.evidence.setPlainText(text)
        self.review.setCurrentIndex(self.review.findData((mark.row["review"] or "") if mark else ""))
        self.review.setToolTip(f"<p>{html.escape(evidence.review(mark.row, say))}</p>" if mark else "")
        self.review.setEnabled(bool(subject))
        tell(self.grown, self._growth(seen, changes) if seen and changes else "")
        self.seen.setChecked(bool(seen and not changes))
        self.seen.setText(f"{tr('Seen')} {self._day(seen)}" if seen and not changes else tr("Seen"))
        self.seen.setEnabled(bool(seen if isinstance(subject, Mark) else subject))
        self.note.setEnabled(bool(subject))
        self.note.setText(mark.note if mark else "")
        self.note.setCursorPosition(0)

    def _choose(self) -> None:
        review = self.review.currentData()
        self.keep()
        self.reviewed.emit(self.subject, review)

    def _tick(self, seen: bool) -> None:
        self.keep()
        self.ticked.emit(self.subject, seen)

    def _growth(self, then: AlertSnapshot, changes: list[str]) -> str:
        say = self._say
        words = {
            "size_mm": tr("it was {size} mm").format(size=say.millimetres(then.size_mm)),
            "length_m": tr("it was {length} long").format(length=say.length(then.length_m)),
            "area_m2": tr("it was {area} m²").format(area=say.number(then.area_m2, 0)),
            "signal_lost": tr("it has lost its signal"),
            "speeding_up": tr("it is speeding up"),
            "kind": tr("it was listed as {kind}").format(kind=say(then.kind)),
            "survey": tr("a later survey found it moving on"),
        }
        how = ", ".join(words[change] for change in changes)
        return tr("Grown since it was seen on {day}: {how}.").format(day=self._day(then), how=how)

    def _day(self, seen: AlertSnapshot) -> str:
        return self._say.time(datetime.fromisoformat(seen.time), clock=False)
