"""Trying an HDF5 file in a child process first.

Damage to a file's inner structure can crash the HDF5 library, or hold it in an endless loop. The child takes that risk.
"""

import atexit
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from ..core.programs import NO_WINDOW, can_start_python

# Reads what describes a file: attributes, texts and small datasets. What raises an error is for the reader to judge.
_CHILD = """
import contextlib, faulthandler, json, sys
sys.path[:] = sys.argv[1:]
import h5py

def attempt(read, *arguments):
    faulthandler.dump_traceback_later(20, exit=True)
    with contextlib.suppress(Exception):
        return read(*arguments)

def visit(item, seen):
    if item.id in seen:
        return
    seen.add(item.id)
    for name in attempt(list, item.attrs) or ():
        attempt(item.attrs.get, name)
    if isinstance(item, h5py.Group):
        for name in attempt(list, item) or ():
            attempt(lambda: visit(item[name], seen))
    else:
        item[() if item.size < 10_000 else (0,) * item.ndim]

def walk(path):
    with h5py.File(path, "r", locking=False) as file:
        visit(file, set())

print(flush=True)
for line in sys.stdin:
    attempt(walk, json.loads(line))
    faulthandler.cancel_dump_traceback_later()
    print(flush=True)
"""


class _Child:
    """One serves all files, since it takes far longer to start than to try a file."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        atexit.register(self._end)

    def survives(self, path: Path) -> bool:
        """Also true if no child can be had."""
        with self._lock:
            if not (process := self._running()):
                return True
            assert process.stdin and process.stdout
            has_answered = False
            try:
                process.stdin.write(f"{json.dumps(str(path.absolute()))}\n".encode())
                has_answered = bool(process.stdout.readline())
            finally:
                if not has_answered:
                    self._end()
            return has_answered

    def _running(self) -> subprocess.Popen[bytes] | None:
        if can_start_python() and (not self._process or self._process.poll() is not None):
            self._end()
            self._process = subprocess.Popen(
                [sys.executable, "-c", _CHILD, *map(str, sys.path)],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=Path(sys.executable).parent,  # Windows cannot delete a folder that a process is in
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the job to answer
                creationflags=NO_WINDOW,
            )
            if not (self._process.stdout and self._process.stdout.readline()):
                self._end()
        return self._process

    def _end(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(OSError), process:
                process.kill()


survives = _Child().survives
