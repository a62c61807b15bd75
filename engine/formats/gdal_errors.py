"""GDAL's errors as exceptions, for our calls only. Other plugins in the same QGIS count on the setting they found."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from osgeo import gdal, ogr, osr


@contextmanager
def raising() -> Iterator[None]:
    """In this block, or in a function that it decorates, a failure of GDAL is a RuntimeError."""
    with ExitStack() as stack:
        if hasattr(gdal, "ExceptionMgr"):
            for module in gdal, ogr, osr:
                stack.enter_context(module.ExceptionMgr())
        else:
            stack.enter_context(_SHARED)
        yield


class _SharedSetting:
    """Before GDAL 3.7 all threads have one setting, so the first to enter changes it and the last puts it back."""

    def __init__(self) -> None:
        self._lock, self._users, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            for module in gdal, ogr:
                if not module.GetUseExceptions():
                    module.UseExceptions()
                    self._undo.callback(module.DontUseExceptions)
            self._users += 1

    def __exit__(self, *ending: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_SHARED = _SharedSetting()
