"""What the readers of HDF5 files share."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..core.errors import InputError, require_file
from .binary import finite
from .hdf_trial import survives

_MOST_COMPRESSED = 1100  # times; deflate can do no better
_MOST_NUMBERS = 30_000_000  # in a dataset that is read whole, such as the times of eight hours of pulses at 1 kHz
_KEPT_STRIPS, _LARGEST_STRIP = 160, 2**19  # bytes


def is_hdf(path: Path) -> bool:
    try:
        return require_file(path).is_file() and bool(h5py.is_hdf5(path))
    except OSError:
        return False


@contextmanager
def opened(path: Path, remedy: str = "Copy it again", is_known: bool = False) -> Iterator[Any]:
    """The file. A ValueError raised meanwhile becomes a refusal, with this `remedy`.

    One that `is_known` has been opened before, so it need not be tried in a child process.
    """
    try:
        if not (is_known or survives(path)):
            raise OSError("the HDF5 library fails on it")
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, UnicodeError) as error:
        raise InputError(f"{path} is damaged or cut short. Copy or write it again.") from error
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{path}: {error}. {remedy}.") from error


def dataset(group: Any, name: str) -> Any:
    """A dataset that the file has room for."""
    if not isinstance(item := group.get(name), h5py.Dataset) or item.shape is None:
        raise ValueError(f"the dataset {name} is missing")
    claimed, size = math.prod(item.shape) * item.id.get_type().get_size(), group.file.id.get_filesize()
    packed = (
        min(item.id.get_storage_size(), size) if claimed > size and item.id.get_create_plist().get_nfilters() else 0
    )
    if claimed > max(size, _MOST_COMPRESSED * packed):
        raise ValueError(f"{name} has the shape {item.shape}, which is {claimed} bytes, but the file has {size}")
    return item


def numbers(group: Any, name: str) -> np.ndarray:
    if (item := dataset(group, name)).size > _MOST_NUMBERS:
        raise ValueError(f"{name} has {item.size} values, and the limit is {_MOST_NUMBERS}")
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.asarray(item, float)
        if not (np.abs(values) < 1e30).all():
            raise ValueError(f"{name} holds a value that is not a number")
    return values


def within(name: str, value: float, low: float, high: float, unit: str = "") -> float:
    if not low <= value <= high:
        raise ValueError(f"{name} is {value:g} but must be from {low:g} to {high:g} {unit}".strip())
    return value


def plain(value: Any) -> Any:
    """One text or number, however it was stored. MATLAB makes an array of it."""
    value = np.asarray(value).item()
    return value.decode() if isinstance(value, bytes) else value


def read_rows(path: Path, name: str, plane: int, rows: slice, columns: slice) -> np.ndarray:
    """`dataset[plane, rows, columns]` as finite float32, with a last axis of 2 for complex samples.

    HDF5 opens files and unpacks chunks on one thread only, so the strips of chunks that were read last are kept.
    """
    status = path.stat()
    count, height = _layout(path, version := (status.st_mtime_ns, status.st_ctime_ns), name)
    if not (height and (wanted := range(count)[rows])):
        return _samples(path, name, plane, rows, columns)
    starts = range(wanted.start - wanted.start % height, wanted.stop, height)
    strips = [_strip(path, version, name, plane, start, height)[:, columns] for start in starts]
    return np.concatenate(strips, dtype=np.float32)[wanted.start - starts[0] : wanted.stop - starts[0]]


@functools.lru_cache(_KEPT_STRIPS)
def _layout(path: Path, version: object, name: str) -> tuple[int, int]:
    """The dataset's rows, and those in a strip; 0 if it has no strips worth keeping."""
    with opened(path, is_known=True) as file:
        item = file[name]
        height = item.chunks[1] if item.chunks else 0
        size = height * math.prod(item.shape[2:]) * (8 if is_paired(item) else 4)
        return item.shape[1], height if size <= _LARGEST_STRIP else 0


@functools.lru_cache(_KEPT_STRIPS)
def _strip(path: Path, version: object, name: str, plane: int, start: int, height: int) -> np.ndarray:
    return _samples(path, name, plane, slice(start, start + height), slice(None))


def _samples(path: Path, name: str, plane: int, rows: slice, columns: slice) -> np.ndarray:
    with opened(path, is_known=True) as file:
        if not is_paired(item := file[name]):
            return finite(item[plane, rows, columns])
        down, across = range(item.shape[1])[rows], range(item.shape[2])[columns]
        return read_pairs(item, (plane, down.start, across.start), (1, len(down), len(across)))[0]


def is_paired(item: Any) -> bool:
    kind = item.id.get_type()
    return kind.get_class() == h5py.h5t.COMPOUND and kind.get_nmembers() == 2


def read_pairs(item: Any, start: Sequence[int], shape: Sequence[int]) -> np.ndarray:
    """A block [..., 2] of complex samples of any width, as finite float32. h5py itself fails on float16 pairs."""
    kind, memory = item.id.get_type(), h5py.h5t.create(h5py.h5t.COMPOUND, 8)
    for part in range(2):
        memory.insert(kind.get_member_name(part), 4 * part, h5py.h5t.NATIVE_FLOAT)
    samples, space = np.zeros((*shape, 2), np.float32), item.id.get_space()
    space.select_hyperslab(tuple(start), tuple(shape))
    item.id.read(h5py.h5s.create_simple(tuple(shape)), space, samples, memory)
    return finite(samples)
