"""Finished work, kept by the fingerprint of its inputs, so that a job resumes and a rerun does only what changed."""

import os
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ..formats.atomic import DRAFT
from .fingerprint import fingerprint, science_digest
from .records import DamagedError, read_record, verify_record, write_record

Value = TypeVar("Value")


@dataclass(frozen=True)
class Stored(Generic[Value]):
    """A kept value, by its name. It is small enough to send to any worker."""

    key: str
    folder: str = field(compare=False)  # no part of a fingerprint, so that results can be moved

    def load(self) -> Value:
        try:
            return read_record(Path(self.folder, self.key))[0]
        except DamagedError as error:
            raise OSError(f"{self.folder} was changed while the job ran. Run it again") from error


class Checkpoints:
    """Entries take their name only when they are whole, so a kill or a full disk leaves none that is cut short.

    An entry is a record of a value, the keys of all entries that it rests on, and the marks of its own files.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.used: list[str] = []  # the keys of all entries that were read or made, and of those that they rest on
        self._own_drafts: list[Path] = []
        folder.mkdir(exist_ok=True)

    def __enter__(self) -> "Checkpoints":
        """For the length of a job, which has the folder to itself. One that was killed has left its drafts."""
        self.__exit__()
        return self

    def __exit__(self, *ending: object) -> None:
        _remove(self.folder.glob(f"{DRAFT}*"))

    def stored(self, depends_on: Any, make: Callable[[], Value]) -> Stored[Value]:
        key = _key(depends_on)
        if not self._reuse(key):
            before = len(self.used)
            value = make()
            write_record(draft := self.draft(), (value, self.used[before:], []))
            try:
                draft.replace(self.folder / key)
            except PermissionError:  # on Windows, if another task has made the same entry and is reading it
                if not self._reuse(key):
                    raise
        self.used.append(key)
        return Stored(key, str(self.folder))

    def value(self, depends_on: Any, make: Callable[[], Value]) -> Value:
        return self.stored(depends_on, make).load()

    def files(self, depends_on: Any, count: int, write: Callable[[Sequence[Path]], object]) -> list[str]:
        """The names of files that `write` makes. They may be linked into the results, so an edit must be noticed."""
        key = _key(depends_on)
        paths = [self.folder / f"{key}.{number}" for number in range(count)]
        self.used.append(key)
        if self._reuse(key):
            return [path.name for path in paths]
        drafts, index = [self.draft() for _ in paths], self.draft()
        write(drafts)
        for draft in drafts:
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
        write_record(index, (None, [], list(map(_mark, drafts))))
        for draft, path in zip([*drafts, index], [*paths, self.folder / key], strict=True):
            draft.replace(path)
        return [path.name for path in paths]

    def draft(self, suffix: str = "") -> Path:
        """A new name for a file that is not kept beyond the job."""
        self._own_drafts.append(path := self.folder / f"{DRAFT}{uuid.uuid4().hex}{suffix}")
        return path

    def drop_own_drafts(self) -> None:
        _remove(self._own_drafts)

    def drop_unused(self) -> None:
        used = set(self.used)
        _remove(path for path in self.folder.iterdir() if path.name.partition(".")[0] not in used)

    def _reuse(self, key: str) -> bool:
        """Whether the entry is whole, and all that it rests on, since its value may name those."""
        try:
            rests_on = self._verify(key)
            for other in set(rests_on):
                self._verify(other)
        except (DamagedError, OSError):
            return False
        self.used += rests_on
        return True

    def _verify(self, key: str) -> list[str]:
        verify_record(self.folder / key)
        _, rests_on, marks = read_record(self.folder / key)
        if marks != [_mark(self.folder / f"{key}.{number}") for number in range(len(marks))]:
            raise DamagedError(f"a file of {key} was changed")
        return rests_on


def _remove(paths: Iterable[Path]) -> None:
    for path in list(paths):
        with suppress(OSError):
            path.unlink()


def _key(depends_on: Any) -> str:
    return fingerprint(science_digest(), np.__version__, depends_on)


def _mark(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
