"""The decorator for compiled kernels."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# The other fast-math flags, reordering among them, would let the compiler drop tests for NaN.
_FAST_MATH = {"contract", "arcp", "nsz"}
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import \(?([\w\s,]+?)\)?$", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and keep the machine code on disk where that is possible."""
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    folder = _cache_folder(function.__module__, Path(function.__code__.co_filename))
    if folder is not None and not numba.config.DISABLE_JIT:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = previous
    return compiled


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
