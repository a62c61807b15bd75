"""Work in the background, and what the message bar says about it."""

import html
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsTask
from qgis.gui import QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton

from ...engine.core.errors import InputError
from ...ui.language import tr, tr_note
from ..worker import MissingPackagesError, package_folders
from ..worker.installation import install, proxy_variables
from .fault_box import FaultBox

Work = Callable[[QgsProcessingFeedback], Any]


class _Task(QgsTask):
    def __init__(self, title: str, work: Work) -> None:
        super().__init__(title)
        self._work, self._feedback = work, QgsProcessingFeedback(False)
        self._feedback.progressChanged.connect(self.setProgress, Qt.ConnectionType.DirectConnection)
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> bool:
        try:
            self.result = self._work(self._feedback)
        except (QgsProcessingException, InputError) as error:
            self.error = error
        except Exception as error:  # in a thread it would vanish
            self.error = RuntimeError(repr(error))
        return self.error is None

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()


class Background(QObject):
    def __init__(self, bar: QgsMessageBar, parent: QObject) -> None:
        super().__init__(parent)
        self._bar = bar
        self._tasks: dict[str, _Task] = {}
        self._items: list[Any] = []

    def start(self, title: str, work: Work, then: Callable[[Any], None]) -> None:
        """`then` gets what `work` returned. While work of this title runs, asking again does nothing.

        If packages are missing, the user is offered to install them, and then the work is done after all.
        """
        if title in self._tasks:
            return
        task = self._tasks[title] = _Task(title, work)
        progress, cancel = QProgressBar(), QPushButton(tr("Cancel"))
        progress.setMaximumWidth(220)
        task.progressChanged.connect(lambda value: sip.isdeleted(progress) or progress.setValue(round(value)))
        cancel.clicked.connect(task.cancel)
        item = self.tell(title, Qgis.MessageLevel.Info, progress, cancel)

        def end() -> None:
            self._dismiss(item)
            if not self._tasks.pop(title, None) or task.isCanceled():
                return
            if task.error is None:
                then(task.result)
                return
            box = self.explain(tr_note(task.error))
            if isinstance(task.error, MissingPackagesError):
                again = partial(self.start, title, work, then)
                box.offer(task.error, partial(self._install, task.error.names, again))

        task.taskCompleted.connect(end)
        task.taskTerminated.connect(end)
        QgsApplication.taskManager().addTask(task)

    def tell(self, text: str, level: Qgis.MessageLevel, *widgets: Any) -> Any:
        """Good news goes away by itself."""
        item = self._bar.createMessage("DikeSAR", html.escape(text, quote=False))
        for widget in widgets:
            item.layout().addWidget(widget)
        self._bar.pushWidget(item, level, 8 if level == Qgis.MessageLevel.Success else 0)
        self._items = [*(each for each in self._items if not sip.isdeleted(each)), item]
        return item

    def explain(self, fault: str) -> FaultBox:
        box = FaultBox(fault, self._bar.window())
        self.destroyed.connect(box.deleteLater)
        QTimer.singleShot(0, box.show)
        return box

    def _install(self, names: Sequence[str], then: Callable[[], None], wheels: Path | None) -> None:
        def installed(_: object) -> None:
            package_folders.offer()
            then()

        title = tr("Installing {packages}").format(packages=", ".join(names))
        self.start(title, partial(install, names, wheels, proxy_variables()), installed)

    def stop(self) -> None:
        tasks, self._tasks = self._tasks, {}
        for task in tasks.values():
            task.cancel()
            task.waitForFinished()
        for item in self._items:
            self._dismiss(item)

    def _dismiss(self, item: Any) -> None:
        if not sip.isdeleted(item) and item in self._bar.items():
            self._bar.popWidget(item)
