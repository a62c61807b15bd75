"""Has the engine check the campaign shortly after each edit."""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...engine.core.language import capital
from ..language import tr, tr_note
from ..paths import to_qgis
from .document import Document
from .tasks import Answer, Engine

_PAUSE = 600  # ms without an edit, so that a number is not checked digit by digit

Problem = tuple[str, str]  # key and message


@dataclass(frozen=True)
class Verdict:
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    estimate: dict[str, float] | None = None
    understood: list[str] = field(default_factory=list)

    def faults(self, keys: tuple[str, ...]) -> bool:
        """Whether there is a problem under one of these keys."""
        return any(key.split(".")[0] in keys for key, _ in self.problems)


class Checker(QObject):
    checked = pyqtSignal()

    def __init__(self, document: Document, engine: Engine) -> None:
        super().__init__()
        self.verdict = Verdict()
        self._document, self._engine = document, engine
        self._timer = QTimer(self, singleShot=True, timeout=self._ask)

    @property
    def is_pending(self) -> bool:
        return self._timer.isActive() or "check" in self._engine.current()

    @property
    def _is_blank(self) -> bool:
        return self._document.tree.keys() <= {"version"}

    def schedule(self) -> None:
        self._engine.cancel("check")
        self._timer.start(0 if self._is_blank else _PAUSE)

    def forget(self) -> None:
        self._timer.stop()
        self._engine.cancel("check")
        self.verdict = Verdict()

    def _ask(self) -> None:
        if self._is_blank:
            self.verdict = Verdict()
            self.checked.emit()
            return
        draft = self._document.draft(self._document.snapshot())
        self._engine.ask("check", tr("Checking"), ["check", draft, "--json"], lambda answer: self._take(answer, draft))

    def _take(self, answer: Answer, draft: Path) -> None:
        try:
            found = json.loads(answer.stdout)
        except ValueError:
            found = {"problems": [{"key": "", "message": answer.error}], "notes": [], "estimate": None}
        problems = [(each["key"], plainly(each["message"], draft, self._document)) for each in found["problems"]]
        notes = [plainly(note, draft, self._document) for note in found["notes"]]
        self.verdict = Verdict(problems, notes, found["estimate"], found.get("understood", []))
        self.checked.emit()


def plainly(message: str, draft: Path, document: Document) -> str:
    """Without the draft's name, which means nothing to the user, and with files and keys named as the dialog does."""
    message = message.replace(f"{to_qgis(draft)}: ", "").replace(to_qgis(draft), "the campaign")
    attached = [document.file(key) for key in ("dikes", "reflectors") if document.is_attached(key)]
    for file in filter(None, (*attached, document.path)):
        message = message.replace(to_qgis(file.parent) + os.sep, "") if file.parent.name else message
    # Other messages may begin with a key or a file's name, whose case matters.
    message = tr_note(capital(message) if message.startswith(("the ", "runs are ")) else message)
    labels = document.labels
    return re.sub(
        r"(?<![\w/\\'.])[a-z]+_[a-z]+(?![\w/\\']|\.\w)",
        lambda key: f"“{labels[key[0]]}”" if key[0] in labels else key[0],
        message,
    )
