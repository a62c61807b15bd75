"""Noticing that a job, here or on another computer, has written a result folder anew."""

import threading
from functools import partial
from pathlib import Path

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.results.change_signature import change_signature
from ..main_thread import on_main_thread

_INTERVAL = 1.0  # seconds. Asking works on a network drive too, where the system's own watching does not.


class Watcher(QObject):
    """It asks from a thread of its own, since a network drive can take any time to answer."""

    changed = pyqtSignal(object)  # the folder

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._shown: dict[Path, object] = {}
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, name="DikeSAR watcher", daemon=True).start()

    def accept(self, folder: Path) -> None:
        """Watch the folder. What it holds now is what is shown."""
        self._shown[folder] = change_signature(folder)

    def forget(self) -> None:
        self._shown.clear()

    def stop(self) -> None:
        self._stopped.set()

    def _watch(self) -> None:
        """A change counts once it has come to rest, since a job replaces its files one by one."""
        last: dict[Path, object] = {}
        while not self._stopped.wait(_INTERVAL):
            shown, before = self._shown.copy(), last
            last = {folder: change_signature(folder) for folder in shown}
            for folder, now in last.items():
                if now != shown[folder] and now == before.get(folder):
                    on_main_thread(partial(self._tell, folder, shown[folder], now))

    def _tell(self, folder: Path, before: object, now: object) -> None:
        if not self._stopped.is_set() and self._shown.get(folder) == before:  # else it was opened anew meanwhile
            self._shown[folder] = now
            self.changed.emit(folder)
