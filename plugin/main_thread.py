"""Only the main thread may change a project, and jobs run on others."""

from collections.abc import Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot


class _MainThread(QObject):
    call = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        if application := QgsApplication.instance():  # a job may be the first to import this, or a script before QGIS
            self.moveToThread(application.thread())
        self.call.connect(self._run)

    @pyqtSlot(object)  # type: ignore[misc]
    def _run(self, task: Callable[[], None]) -> None:
        task()


_main_thread = _MainThread()


def on_main_thread(task: Callable[[], None]) -> None:
    """At once if this is the main thread; else in the order of asking, when its event loop gets to it."""
    _main_thread.call.emit(task)
