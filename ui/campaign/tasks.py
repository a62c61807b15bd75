"""Asking the engine. It answers from a child process, on another thread, so that QGIS never waits."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qgis.core import QgsProcessingFeedback
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

from ..job import Job, Work

RunEngine = Callable[[Sequence[str | Path], QgsProcessingFeedback], str]

_LONGEST_STOP = 10.0  # seconds; a child that ignores a cancel is killed well within this


@dataclass
class Answer:
    stdout: str = ""
    notes: list[str] = field(default_factory=list)
    error: str = ""  # empty if all went well


class Question(Job):
    def __init__(self, name: str, title: str, work: Work, then: Callable[[Answer], None]) -> None:
        super().__init__(title, work)
        self.name, self.then = name, then

    @property
    def answer(self) -> Answer:
        if self.failure is None:
            return Answer(self.result, self.notes)
        return Answer(getattr(self.failure, "stdout", ""), self.notes, str(self.failure) or repr(self.failure))


class Engine(QObject):
    """One question of each name at a time. Asking again cancels the earlier one, whose answer is never given."""

    stirred = pyqtSignal()  # a question began, got further or ended

    def __init__(self, run_engine: RunEngine) -> None:
        super().__init__()
        self._run_engine = run_engine
        self._current: dict[str, Question] = {}
        self._alive: list[Question] = []  # also those that are cancelled, until their child has ended
        self._tidying: list[threading.Thread] = []

    def ask(self, name: str, title: str, arguments: Sequence[str | Path], then: Callable[[Answer], None]) -> None:
        self.cancel(name)
        earlier = [each for each in self._alive if each.name == name == "process"]  # it may still hold the folder

        def run(feedback: QgsProcessingFeedback) -> str:
            _wait_for(earlier)
            return self._run_engine(arguments, feedback)

        question = self._current[name] = Question(name, title, run, then)
        self._alive.append(question)
        question.progressed.connect(self.stirred)
        question.ended.connect(self._finish, Qt.ConnectionType.QueuedConnection)
        if name == "process":
            question.start_task()
        else:
            question.start_thread()
        self.stirred.emit()

    def current(self) -> dict[str, Question]:
        return dict(self._current)

    def cancel(self, name: str) -> None:
        if question := self._current.pop(name, None):
            question.feedback.cancel()
            self.stirred.emit()

    def stop(self, then: Callable[[], None]) -> None:
        """Cancel all. A child can take seconds to end, so `then` is called from another thread once none is left."""
        for name in list(self._current):
            self.cancel(name)
        alive = list(self._alive)

        def tidy() -> None:
            _wait_for(alive)
            then()

        self._tidying = [*filter(threading.Thread.is_alive, self._tidying), threading.Thread(target=tidy)]
        self._tidying[-1].start()

    def wait(self) -> None:
        """For what `stop` began."""
        for thread in self._tidying:
            thread.join()

    def _finish(self, question: Question) -> None:
        self._alive.remove(question)
        if self._current.get(question.name) is question:
            del self._current[question.name]
            if not question.feedback.isCanceled():  # as it is from QGIS's own list of tasks
                question.then(question.answer)
            self.stirred.emit()


def _wait_for(questions: Sequence[Question]) -> None:
    for question in questions:
        question.idle.wait(_LONGEST_STOP)
