"""Starting the Python that QGIS itself embeds."""

import functools
import os
import queue
import subprocess
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from qgis.core import QgsProcessingException, QgsProcessingFeedback

from ...engine.core.programs import NO_WINDOW
from ...ui.language import tr
from ...ui.paths import for_system
from .package_folders import package_folders


def start(python: Path, *arguments: str | Path, **variables: str) -> subprocess.Popen[str]:
    """A child that sees the packages that QGIS sees, after those that DikeSAR installed, and that writes UTF-8."""
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(filter(None, map(str, [*package_folders(), *sys.path])))),
        "PYTHONUTF8": "1",
        "PYTHONIOENCODING": "utf-8:backslashreplace",
        "PYTHONUNBUFFERED": "1",
        **variables,
    }
    return subprocess.Popen(
        [python, *(for_system(str(argument)) for argument in arguments)],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        creationflags=NO_WINDOW,
    )


def lines_of(pipe: IO[str] | None, feedback: QgsProcessingFeedback) -> Iterator[str]:
    """What a child says. A thread does the waiting, so that a cancel is seen while the child is silent."""
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()

    def read() -> None:
        with suppress(ValueError):  # a cancel closes the pipe
            for line in pipe or ():
                lines.put(line.rstrip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    while not feedback.isCanceled():
        with suppress(queue.Empty):
            if (line := lines.get(timeout=0.1)) is None:
                return
            yield line
    raise QgsProcessingException(tr("Cancelled."))


@functools.cache
def find_python() -> Path:
    """`sys.executable` will not do: it is QGIS on Windows and macOS, and whichever Python is first on PATH on Linux."""
    for python in _candidates():
        with suppress(OSError):
            if python.is_file() and _is_our_version(python):
                return python
    message = tr(
        "DikeSAR cannot find the program of Python {}, on which this QGIS runs. "
        "Add its folder to PATH under Settings > Options > System > Environment, and restart QGIS."
    )
    raise QgsProcessingException(message.format(sys.version.split()[0]))


def _candidates() -> Iterator[Path]:
    """Only programs named python, so that trying one never opens a second QGIS."""
    version = sysconfig.get_python_version()
    names = ["python.exe", "python3.exe"] if os.name == "nt" else [f"python{version}", "python3", "python"]
    homes = [Path(sys.exec_prefix), Path(sys.base_exec_prefix), Path(sys.executable or "").parent]
    folders = [folder for home in homes for folder in (home / "bin", home)] + list(map(Path, os.get_exec_path()))
    return (folder / name for folder in folders if folder.is_absolute() for name in names)


def _is_our_version(python: Path) -> bool:
    output, _ = start(python, "-S", "-c", "import sys; print(sys.hexversion)").communicate()
    return str(sys.hexversion) in output.split()
