"""Work in the background, and what the message bar says about it."""

import html
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingException
from qgis.gui import QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import QProgressBar, QPushButton

from ...engine.core.errors import InputError
from ...ui.job import Job, Work
from ...ui.language import tr, tr_note
from ..worker import MissingPackagesError, package_folders
from ..worker.installation import install, proxy_variables
from .fault_box import FaultBox


class Background(QObject):
    def __init__(self, bar: QgsMessageBar, parent: QObject) -> None:
        super().__init__(parent)
        self._bar = bar
        self._jobs: dict[str, Job] = {}
        self._items: list[Any] = []

    def start(self, title: str, work: Work, then: Callable[[Any], None], tell_notes: bool = False) -> None:
        """`then` gets what `work` returned. While work of this title runs, asking again does nothing.

        If packages are missing, the user is offered to install them, and then the work is done after all.
        """
        if title in self._jobs:
            return
        job = self._jobs[title] = Job(title, work)
        progress, cancel = QProgressBar(), QPushButton(tr("Cancel"))
        progress.setMaximumWidth(220)
        job.progressed.connect(lambda value: sip.isdeleted(progress) or progress.setValue(round(value)))
        cancel.clicked.connect(job.feedback.cancel)
        item = self.tell(title, Qgis.MessageLevel.Info, progress, cancel)

        def end() -> None:
            self._dismiss(item)
            if not self._jobs.pop(title, None) or job.feedback.isCanceled():
                return
            if (failure := job.failure) is None:
                then(job.result)
                for note in job.notes if tell_notes else ():
                    self.tell(tr_note(note), Qgis.MessageLevel.Warning)
                return
            is_foreseen = isinstance(failure, (QgsProcessingException, InputError))
            box = self.explain(tr_note(failure) if is_foreseen else repr(failure))
            if isinstance(failure, MissingPackagesError):
                again = partial(self.start, title, work, then, tell_notes)
                box.offer(failure, partial(self._install, failure.names, again))

        job.ended.connect(end, Qt.ConnectionType.QueuedConnection)
        job.start_task()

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
        jobs, self._jobs = self._jobs, {}
        for job in jobs.values():
            job.stop()
        for item in self._items:
            self._dismiss(item)

    def _dismiss(self, item: Any) -> None:
        if not sip.isdeleted(item) and item in self._bar.items():
            self._bar.popWidget(item)
