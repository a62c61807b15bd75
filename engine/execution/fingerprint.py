"""Naming a piece of work by everything that it depends on."""

import dataclasses
import functools
import hashlib
import types
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from osgeo import gdal

from ..formats.offline import offline
from ..formats.raster import Raster

# A larger file is known by its size, its time and its two ends, since reading it all would cost as much as using it.
LARGEST_READ = 2**28
_END = 2**20
_BY_VIEWERS = ".aux.xml", ".ovr", ".lock"  # what QGIS and ArcGIS write beside whatever they show
_NO_SCIENCE = "commands", "planning", "public", "report", "simulation"


def fingerprint(*values: Any) -> str:
    """Equal for equal values. A file counts by its content and not by its name, so folders can be moved."""
    digest = hashlib.sha256()
    for leaf in _leaves(values):
        if isinstance(leaf, np.ndarray):
            digest.update(f"{leaf.dtype}{leaf.shape}".encode())
            digest.update(np.ascontiguousarray(leaf).reshape(-1).view(np.uint8).data)
        else:
            digest.update(repr(file_digest(leaf) if isinstance(leaf, Path) else leaf).encode())
    return digest.hexdigest()[:32]


def files_in(*values: Any) -> list[Path]:
    return sorted({leaf for leaf in _leaves(values) if isinstance(leaf, Path) and leaf.is_file()})


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield value
    elif isinstance(value, np.generic):
        yield value.item()
    elif isinstance(value, Raster):
        yield from _leaves([_parts(value.path), *_fields(value)])
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        yield from _leaves([type(value).__name__, *_fields(value)])
    elif isinstance(value, functools.partial):
        yield from _leaves([value.func, value.args, value.keywords])
    elif isinstance(value, types.MethodType):
        yield from _leaves([value.__self__, value.__name__])
    elif isinstance(value, types.FunctionType):
        assert not value.__closure__, "what a closure holds would be left out"
        yield value.__module__.rpartition(".engine.")[2], value.__qualname__
    elif isinstance(value, (list, tuple, np.ndarray, Mapping)):
        yield len(value)
        for each in value.items() if isinstance(value, Mapping) else value:
            yield from _leaves(each)
    else:
        assert isinstance(value, (str, PurePath)) or " at 0x" not in repr(value), f"{type(value)} must be a dataclass"
        yield value


def _fields(record: Any) -> list[Any]:
    return [getattr(record, field.name) for field in dataclasses.fields(record) if field.compare]


@offline()
def _parts(raster: Path) -> list[tuple[int, int]]:
    """Size and time of the other files that a raster is made of. A mosaic's may be far too many to read."""
    try:
        others = [Path(name) for name in gdal.Open(str(raster)).GetFileList()[1:]]
    except RuntimeError:
        return []
    statuses = (path.stat() for path in others if path.is_file() and not path.name.endswith(_BY_VIEWERS))
    return [(status.st_size, status.st_mtime_ns) for status in statuses]


def file_digest(path: Path) -> str:
    """The file's SHA-256, if it is no larger than `LARGEST_READ`. A folder is known by its files' sizes and times."""
    if path.is_dir():
        files = sorted(each for each in path.rglob("*") if each.is_file() and not each.name.endswith(_BY_VIEWERS))
        return fingerprint([(each.name, each.stat().st_size, each.stat().st_mtime_ns) for each in files])
    if not path.is_file():
        return ""
    status = path.stat()
    return _file_digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@functools.lru_cache(4096)
def _file_digest(path: Path, size: int, modified: int, changed: int) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        if size > LARGEST_READ:
            digest.update(f"{size} {modified}".encode() + file.read(_END))
            file.seek(size - _END)
        while block := file.read(_END):
            digest.update(block)
    return digest.hexdigest()


def code_digest() -> str:
    """Of the engine's source, so that work is never carried from one version into another."""
    return _source_digest(())


def science_digest() -> str:
    """Of that part of it on which measurements depend."""
    return _source_digest(_NO_SCIENCE)


@functools.cache
def _source_digest(without: tuple[str, ...]) -> str:
    engine = Path(__file__).parents[1]
    sources = sorted(engine.rglob("*.py"), key=Path.as_posix)
    return fingerprint(
        [path.read_text(encoding="utf-8") for path in sources if path.relative_to(engine).parts[0] not in without]
    )
