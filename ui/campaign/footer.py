"""Below the tabs: the state of the check, problems that belong to no field, and the button that runs the campaign."""

import hashlib
import html
from collections.abc import Sequence
from pathlib import Path

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QLabel,
    QLineEdit,
    QProgressBar,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..language import language, tr
from ..paths import from_qgis, to_qgis
from .checker import Problem
from .controller import Controller
from .keys import kind_of
from .widgets import GOOD_ICON, PROBLEM_ICON, PROBLEM_STYLE, button, decimal, row, themed


class Footer(QWidget):
    problem_wanted, folder_changed = pyqtSignal(), pyqtSignal()

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, self._icon, self._notes_shown = controller, QLabel(), False
        self._loose: Sequence[Problem] = ()
        self.remarks = QTextBrowser(openLinks=False, maximumHeight=4 * self.fontMetrics().lineSpacing() + 12)
        self.status = QLabel(textFormat=Qt.TextFormat.RichText, wordWrap=True, minimumWidth=1)
        self.progress, self.folder = QProgressBar(maximumWidth=130, maximumHeight=16), QLineEdit()
        browse = QToolButton(text="…", toolTip=tr("Choose a folder"), clicked=self._browse)
        self.run, self.close_button = button(tr("Run"), "mActionStart.svg"), button(tr("Close"), "")
        layout, state = QVBoxLayout(self), row(self._icon, self.status, self.progress)
        state.setStretch(1, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.remarks)
        layout.addLayout(state)
        layout.addLayout(row(QLabel(tr("Results in")), self.folder, browse, self.run, self.close_button))
        self.status.linkActivated.connect(self._follow_link)
        self.remarks.anchorClicked.connect(
            lambda link: controller.document.set(self._loose[int(link.fragment())][0], None)
        )
        self.folder.editingFinished.connect(self.take_folder)
        controller.engine.stirred.connect(self.show_state)

    def recall_folder(self) -> None:
        """The one last chosen for this campaign."""
        self.folder.setText(QgsSettings().value(self._setting(), "") if self._controller.document.path else "")
        self.take_folder()

    def take_folder(self) -> None:
        document, given = self._controller.document, self.folder.text().strip()
        stem = to_qgis(Path(document.path.stem)) if document.path else "campaign"
        self.folder.setPlaceholderText("results" if stem == "campaign" else f"{stem}-results")
        folder = document.resolve(given or self.folder.placeholderText()) if document.path else None
        if document.path:
            QgsSettings().setValue(self._setting(), given) if given else QgsSettings().remove(self._setting())
        if folder != self._controller.results:
            self._controller.results = folder
            self.folder_changed.emit()

    def show_problems(self, loose: Sequence[Problem]) -> None:
        """Those that no panel shows. A key that DikeSAR does not know can be taken out here."""
        self._loose, lines = loose, []
        for number, (key, message) in enumerate(loose):
            stray = key and kind_of(key) is None and self._controller.document.get(key) is not None
            link = f' <a href="#{number}">{tr("Remove this key")}</a>' if stray else ""
            lines.append(f'<div style="{PROBLEM_STYLE}">{html.escape(message)}{link}</div>')
        if self._notes_shown:
            verdict = self._controller.checker.verdict
            lines += [f"<div>{html.escape(line)}</div>" for line in (*verdict.understood, *verdict.notes)]
        self.remarks.setHtml("".join(lines))
        self.remarks.setVisible(bool(lines))
        self.show_state()

    def show_state(self) -> None:
        questions = self._controller.engine.current()
        running = "process" in questions
        self.run.setText(tr("Cancel") if running else tr("Run"))
        self.run.setIcon(themed("mTaskCancel.svg" if running else "mActionStart.svg"))
        self.run.setEnabled(running or any(map(self._controller.document.get, ("runs", "pairs", "series"))))
        question = questions.get("process") or next(iter(questions.values()), None)
        self.progress.setVisible(question is not None)
        icon, text = self._verdict()
        if question is not None:
            self.progress.setRange(0, 100 if question.feedback.percent else 0)
            self.progress.setValue(round(question.feedback.percent))
            doing = question.feedback.doing if running and language() == "en" else ""  # the engine speaks English
            icon, text = "mTaskRunning.svg", html.escape(doing or f"{question.title}…")
        self._icon.setPixmap(themed(icon).pixmap(16, 16))
        self.status.setText(text)

    def _verdict(self) -> tuple[str, str]:
        verdict = self._controller.checker.verdict
        if self._controller.checker.is_pending:
            return "mTaskQueued.svg", tr("Checking") + "…"
        link = tr("What was read, and notes: {0}").format(len(verdict.notes)) if verdict.notes else tr("What was read")
        notes = f' <a href="notes">{link}</a>' if verdict.notes or verdict.understood else ""
        if count := len(verdict.problems):
            text = tr("1 problem to mend") if count == 1 else tr("{0} problems to mend").format(count)
            return PROBLEM_ICON, f'<a href="problem">{text}</a>.{notes}'
        if not self.run.isEnabled():
            return "mIconInfo.svg", tr("Begin by adding runs, or open a campaign.")
        if not (estimate := verdict.estimate):
            return GOOD_ICON, tr("Ready to run.") + notes
        sizes = (_size(estimate[name]) for name in ("memory_bytes", "disk_bytes"))
        ready = tr("Ready to run: about {0}, {1} of memory and {2} on disk.")
        return GOOD_ICON, ready.format(_duration(estimate["seconds"]), *sizes) + notes

    def _follow_link(self, link: str) -> None:
        if link == "problem":
            self.problem_wanted.emit()
        else:
            self._notes_shown = not self._notes_shown
            self.show_problems(self._loose)

    def _browse(self) -> None:
        near = to_qgis(self._controller.results.parent) if self._controller.results else ""
        if name := QFileDialog.getExistingDirectory(self, tr("Choose a folder"), near):
            self.folder.setText(self._controller.document.name_of(from_qgis(name)))
            self.take_folder()

    def _setting(self) -> str:
        return f"dikesar/results/{hashlib.sha256(bytes(self._controller.document.path or Path())).hexdigest()[:16]}"


def _duration(seconds: float) -> str:
    return (
        f"{max(round(seconds / 60), 1)} min" if seconds < 5400 else tr("{0} hours").format(decimal(seconds / 3600, 1))
    )


def _size(size: float) -> str:
    return f"{max(round(size / 1e6), 1)} MB" if size < 1e9 else f"{decimal(size / 1e9, 1)} GB"
