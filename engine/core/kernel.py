"""The decorators for compiled kernels, and their cache on disk.

The cache rests on private parts of numba. Whatever goes wrong with those, the kernel is compiled instead.
"""

import contextlib
import functools
import hashlib
import importlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., object])

# The other fast-math flags, reordering among them, would let the compiler drop tests for NaN.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "arcp", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import \(?([\w\s,]+?)\)?$", re.MULTILINE)
_UNWRITABLE = "every time, until NUMBA_CACHE_DIR is a writable folder"
_UNSUPPORTED = f"every time, since DikeSAR cannot store the code of numba {numba.__version__}"


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and keep the machine code on disk where that is possible."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    _NOTICE.kernels.add(compiled)
    folder = _cache_folder(function.__module__, Path(function.__code__.co_filename))
    if folder is None or not _attach_cache(compiled, folder):
        _NOTICE.when = _UNWRITABLE if folder is None else _UNSUPPORTED
    return compiled


def inlined(function: Function) -> Function:
    """A part of a kernel that only kernels call, and that makes no arrays.

    It counts no references to the arrays that it is given, which would take longer than a short loop over them.
    """
    return numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def _attach_cache(compiled: Any, folder: Path) -> bool:
    """Whether it worked. If not, `compiled` is left without a cache: numba's own would run stale code."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        cache = importlib.import_module("numba.core.caching").FunctionCache(compiled.py_func)
        if not hasattr(compiled, "_cache") or not hasattr(cache, "_cache_file"):
            return False
        cache._cache_file = _Entries(folder, compiled.py_func.__name__)
        for name, method in ("load_overload", _quick_load(cache)), ("save_overload", cache.save_overload):
            setattr(cache, name, _or_none(method))
        compiled._cache = cache
    except Exception:
        return False
    finally:
        numba.config.CACHE_DIR = previous
    return True


def _quick_load(cache: Any) -> Callable[..., object]:
    """As numba loads, but without first importing all of its compiler, which stored code does not need."""
    usual_load = cache.load_overload

    def load(*arguments: object, **keywords: object) -> object:
        try:
            _, context = arguments
            importlib.import_module("numba.core.runtime").rtsys.initialize(context)
            return cache._load_overload(*arguments, **keywords)
        except Exception:
            return usual_load(*arguments, **keywords)

    return load


def _or_none(method: Callable[..., object]) -> Callable[..., object]:
    """A load that fails finds nothing, and a save that fails keeps nothing."""

    def guarded(*arguments: object, **keywords: object) -> object:
        try:
            return method(*arguments, **keywords)
        except Exception:
            return None

    return guarded


class _Notice(event.Listener):
    """Says once why the job pauses. A kernel that is found on disk raises no event."""

    def __init__(self) -> None:
        self.kernels: set[object] = set()
        self.when, self._is_said = "once per installation", False

    def on_start(self, started: Any) -> None:
        if not self._is_said and started.data["dispatcher"] in self.kernels:
            self._is_said = True
            with contextlib.suppress(OSError, AttributeError):  # there may be no one to tell
                erase = "\r\x1b[K" if sys.stderr.isatty() else ""
                sys.stderr.write(f"{erase}note: Compiling for this computer, which takes some seconds, {self.when}.\n")
                sys.stderr.flush()

    def on_end(self, ended: Any) -> None:
        pass


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)


class _Entries:
    """A kernel's machine code on disk: one checked file for each CPU and set of argument types.

    numba numbers its files and lists them in an index, so two processes that compile at once can leave one's entry
    pointing at the other's code. It also fails on a damaged file or a full disk, where compiling again will do.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name

    def load(self, key: object) -> object:
        with contextlib.suppress(OSError):
            stored = self._path(key).read_bytes()
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return pickle.loads(stored[32:])
        return None

    def save(self, key: object, code: object) -> None:
        path, content = self._path(key), importlib.import_module("numba.core.serialize").dumps(code)
        draft = path.with_suffix(f".{os.urandom(8).hex()}")
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        """numba's key holds the argument types, the CPU's name and features, and a hash of the byte code."""
        name = hashlib.sha256(f"{key} {sys.version}".encode()).hexdigest()[:16]
        return self._folder / f"{self._name}-{name}.code"


@functools.cache
def _cache_folder(module: str, source: Path) -> Path | None:
    """A writable folder that is this module's alone.

    numba's own cache crashes when one file is loaded under a second package name, and runs stale code when a
    callee in another file changes. So the folder is named after the module and everything that it imports.
    """
    digest = hashlib.sha256(f"{module} {numba.__version__}".encode())
    try:
        for path in sorted(_sources(source, set())):
            digest.update(path.read_bytes())
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(home or Path.home() / ".cache") / "dikesar" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder


def _sources(source: Path, found: set[Path]) -> set[Path]:
    """`source` and the files that it reaches through relative imports."""
    if source.is_file() and source not in found:
        found.add(source)
        for dots, module, names in _RELATIVE_IMPORT.findall(source.read_text(encoding="utf-8")):
            target = source.parents[len(dots) - 1].joinpath(*module.split("."))
            _sources(target.with_suffix(".py"), found)
            for name in ["__init__", *re.findall(r"\w+", names)]:
                _sources(target / f"{name}.py", found)
    return found
