"""Worker processes on this machine.

`multiprocessing` would run the user's script again in each of them, and gives up on all tasks if one is killed.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..core.errors import CancelledError
from ..core.programs import NO_WINDOW, take_stream
from .executor import Submit, perform

_TRIES = 2
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_PACKAGE = __name__.removesuffix(".engine.execution.processes")
# The package may be a plugin folder of any name, which only the parent knows how to find.
_START = """
import sys
name, root, *sys.path[:] = sys.argv[1:]
import importlib.util
spec = importlib.util.spec_from_file_location(name, root + "/__init__.py", submodule_search_locations=[root])
sys.modules[name] = importlib.util.module_from_spec(spec)
importlib.import_module(name + ".engine.execution.processes").serve()
"""


@contextmanager
def processes(count: int) -> Iterator[Submit]:
    """None outlives the block."""
    workers, idle = [_Worker() for _ in range(count)], queue.SimpleQueue[_Worker]()
    for worker in workers:
        idle.put(worker)

    def call(request: bytes) -> bytes:
        worker = idle.get()
        try:
            return worker.call(request)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(count) as waiters:
        try:
            yield lambda request: waiters.submit(call, request)
        finally:
            for worker in workers:
                worker.stop()


class _Worker:
    def __init__(self) -> None:
        self._lock, self._is_stopped, self._process = threading.Lock(), False, _start()

    def call(self, request: bytes) -> bytes:
        for _ in range(_TRIES):
            process = self._process
            try:
                _send(process.stdin, request)
                answer, error, trace = pickle.loads(_receive(process.stdout))
            except (OSError, EOFError, ValueError):  # the last, if `stop` has closed the pipe
                self._replace()
                continue
            if error:
                raise error from RuntimeError(f"In a worker process:\n{trace}")
            return answer
        raise OSError(
            f"one task ended {_TRIES} worker processes, the last with status {process.returncode}. "
            "If memory ran out, give --memory or fewer --threads"
        )

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            _end(self._process)

    def _replace(self) -> None:
        with self._lock:
            if self._is_stopped:
                raise CancelledError
            _end(self._process)
            self._process = _start()


def _start() -> subprocess.Popen[bytes]:
    # Tasks already keep every core busy, and threads inside each would only fight over them.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", _START, _PACKAGE, str(Path(__file__).parents[2]), *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        creationflags=NO_WINDOW,
    )


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, [process.stdin, process.stdout]):
        with suppress(OSError):
            pipe.close()


def _send(pipe: IO[bytes] | None, message: bytes) -> None:
    assert pipe
    pipe.writelines([len(message).to_bytes(8, "little"), message])
    pipe.flush()


def _receive(pipe: IO[bytes] | None) -> bytes:
    assert pipe
    length = int.from_bytes(pipe.read(8), "little")
    if not length or len(message := pipe.read(length)) < length:
        raise EOFError
    return message


def serve() -> None:
    """The worker's whole life. It ends when its input does, so also in the middle of a task if the job is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the job to answer
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    source, answers, requests = take_stream(0, "rb"), take_stream(1, "wb"), queue.SimpleQueue[bytes]()

    def listen() -> None:
        with suppress(EOFError):
            while True:
                requests.put(_receive(source))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            answer = pickle.dumps((perform(requests.get()), None, ""))
        except Exception as error:
            answer = pickle.dumps((None, error, traceback.format_exc()))
        _send(answers, answer)
