"""Work on another thread, which reports its progress and notes, and can be cancelled."""

import threading
from collections.abc import Callable
from typing import Any

from qgis.core import QgsApplication, QgsProcessingFeedback, QgsTask
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal

Work = Callable[[QgsProcessingFeedback], Any]


class Job(QObject):
    progressed, ended = pyqtSignal(float), pyqtSignal(object)

    def __init__(self, title: str, work: Work) -> None:
        super().__init__()
        self.title, self._work, self.notes = title, work, list[str]()
        self.feedback, self.idle = _Feedback(self.notes, self.progressed.emit), threading.Event()
        self.result: Any = None
        self.failure: Exception | None = None
        self._task: QgsTask | None = None  # Python must hold it for as long as QGIS does
        self.idle.set()

    def start_task(self) -> None:
        """In QGIS's list of tasks, which asks before it quits on one."""
        self._task = _Task(self)
        QgsApplication.taskManager().addTask(self._task)

    def start_thread(self) -> None:
        """For short work. A task would take one of the threads that draw the map, and announce its end."""
        threading.Thread(target=self.run, daemon=True).start()

    def stop(self) -> None:
        """Cancel its task, and wait for the end."""
        if self._task and not sip.isdeleted(self._task):
            self._task.cancel()
            self._task.waitForFinished()

    def run(self) -> None:
        self.idle.clear()
        try:
            if not self.feedback.isCanceled():
                self.result = self._work(self.feedback)
        except Exception as error:  # on this thread it would go unseen
            self.failure = error
        finally:
            self.idle.set()
        if self._task is None:
            self.ended.emit(self)


class _Task(QgsTask):
    def __init__(self, job: Job) -> None:
        super().__init__(f"DikeSAR: {job.title}")
        self._job = job
        job.progressed.connect(self.setProgress, Qt.ConnectionType.DirectConnection)

    def run(self) -> bool:
        self._job.run()
        return self._job.failure is None

    def cancel(self) -> None:
        self._job.feedback.cancel()
        super().cancel()

    def finished(self, result: bool) -> None:
        self._job.ended.emit(self._job)


class _Feedback(QgsProcessingFeedback):
    def __init__(self, notes: list[str], report: Callable[[float], None]) -> None:
        super().__init__(False)
        self.doing, self.percent, self._notes, self._report = "", 0.0, notes, report

    def setProgress(self, percent: float) -> None:
        self.percent = percent
        self._report(percent)

    def setProgressText(self, text: str) -> None:
        self.doing = text

    def pushWarning(self, text: str) -> None:
        self._notes.append(text)
