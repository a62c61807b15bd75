"""The result folder. New results are drafted out of sight, and replace the old ones only when all are whole."""

import filecmp
import json
import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError
from ..formats.atomic import DRAFT, replacing, when_closed
from .keeping import OURS, SIDECARS, digest, edited_note, free_folder, kept, link_or_copy
from .summary import SUMMARY

_VERSION = 1
_LARGEST_DIGESTED = 2**26  # bytes. A larger file that has another time is taken as edited if it is a GeoPackage
_NO_ROOM = re.compile("no space left|file too large|disk is full|quota exceeded|write error", re.IGNORECASE)
_LEAST_ROOM = 2**16
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*%]|^\.|[. ]$|^(?=(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$)).')


def file_name(name: str) -> str:
    """`name` with whatever some file system forbids written as %XX, so that different names stay different."""
    return _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name)


class _Manifest(NamedTuple):
    files: dict[str, str]  # those that we wrote, each with its size, its time and perhaps its digest
    made_from: str = ""
    arriving: list[str] | None = None  # while drafts are taking their places


class Store:
    """What one kind of job writes into a folder. Another kind's files there are left alone, like the user's."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, own = folder, folder / OURS
        self._drafts, self._scratch = own / f"{kind}.drafts", own / f"{kind}.scratch"
        self._path = own / f"{kind}.json"
        self._manifest = self._read_manifest()
        if self._manifest.arriving is not None:
            self._swap()
        self.discard_drafts()
        self._leaving, self._aside = list[str](), self._scratch
        self._others: tuple[str, ...] = ()

    @property
    def cache(self) -> Path:
        """The folder for finished work."""
        return self.folder / OURS / "cache"

    def draft(self, *names: str) -> Path:
        """Where to write the result that will be published under these folder and file names."""
        relative = Path(*map(file_name, names))
        self.claim(relative)
        (self._drafts / relative).parent.mkdir(parents=True, exist_ok=True)
        return self._drafts / relative

    def adopt(self, source: Path, *names: str) -> None:
        """Draft a file that is there already."""
        (draft := self.draft(*names)).unlink(missing_ok=True)
        link_or_copy(source, draft)

    def claim(self, relative: Path) -> None:
        """Refuse to go on if a file that we did not write is in the way."""
        blocked = any((self.folder / parent).is_file() for parent in relative.parents)
        if blocked or (os.path.lexists(self.folder / relative) and relative.as_posix() not in self._manifest.files):
            raise InputError(
                f"{self.folder / relative} is in the way, and this command did not write it. "
                "Move it, or choose another folder."
            )

    def holds(self, made_from: str) -> bool:
        """Whether what was published last was `made_from` this, and is still as we left it."""
        files = self._manifest.files
        return made_from == self._manifest.made_from and all(
            files[name].split()[:2] == self._mark(name) for name in files
        )

    def keep_edited(self) -> list[str]:
        """Have `publish` keep a copy of each file that someone has changed. Returns a note if there are any."""
        self._leaving, self._aside = list(filter(self._is_edited, self._manifest.files)), free_folder(self.folder)
        return [edited_note(self._leaving, self._aside)] if self._leaving else []

    def keep_whole(self, *others: str) -> Path:
        """Have `publish` move all that was published, and these files that belong with it, to the folder returned."""
        self._leaving = [*self._manifest.files, *others, self._path.relative_to(self.folder).as_posix()]
        self._aside, self._others = free_folder(self.folder), others
        return self._aside

    def publish(self, made_from: str = "") -> None:
        new = sorted(path.relative_to(self._drafts).as_posix() for path in self._drafts.rglob("*") if path.is_file())
        for name in new:
            self.claim(Path(name))
            with (self._drafts / name).open("rb+") as file:
                os.fsync(file.fileno())
        before = self._manifest
        with kept(self.folder, self._leaving, self._aside):
            # First, so that the next job can finish whatever a kill interrupts.
            self._write_manifest(_Manifest(dict.fromkeys([*new, *self._others], "") | before.files, made_from, new))
            try:
                self._swap()
            except InputError:
                self._write_manifest(before)
                raise

    def discard_drafts(self) -> None:
        if self._manifest.arriving is None:
            for folder in self._drafts, self._scratch:
                shutil.rmtree(folder, ignore_errors=True)

    def _swap(self) -> None:
        """The summary goes first and comes last, so that old and new results are never read as one."""
        names, new = sorted(self._manifest.files, key=lambda name: name != SUMMARY), self._manifest.arriving or []
        arriving = [name for name in names if name in new and (self._drafts / name).exists() and not self._same(name)]
        leaving = [name for name in names if (name in arriving or name not in new) and (self.folder / name).is_file()]
        self._move_aside(leaving)
        for name in reversed(arriving):
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._drafts / name).replace(self.folder / name)
        for parent in (parent for name in leaving for parent in Path(name).parents[:-1]):
            with suppress(OSError):
                (self.folder / parent).rmdir()
        self._write_manifest(_Manifest({name: self._described(name) for name in new}, self._manifest.made_from))

    def _move_aside(self, names: list[str]) -> None:
        """All of them or none: Windows does not let go of a file that is open."""
        self._scratch.mkdir(exist_ok=True)
        moved: list[Path] = []
        # One by one, since closing a file can add a sidecar or take one away.
        for path in filter(Path.is_file, (self.folder / (name + end) for name in names for end in ("", *SIDECARS))):
            try:
                when_closed(path, partial(path.replace, self._scratch / str(len(moved))))
                moved.append(path)
            except OSError as error:
                for number, earlier in reversed(list(enumerate(moved))):
                    (self._scratch / str(number)).replace(earlier)
                raise InputError(
                    f"{path} cannot be replaced: {error.strerror}. If it is open in QGIS or another program, close "
                    "it there and run again. The work that was done is kept."
                ) from error

    def _same(self, name: str) -> bool:
        draft, target = self._drafts / name, self.folder / name
        return name != SUMMARY and target.is_file() and (draft.samefile(target) or filecmp.cmp(draft, target, False))

    def _mark(self, name: str) -> list[str]:
        path = self.folder / name
        return [str(path.stat().st_size), str(path.stat().st_mtime_ns)] if path.is_file() else ["missing"]

    def _described(self, name: str) -> str:
        path = self.folder / name
        is_small = path.is_file() and path.stat().st_size <= _LARGEST_DIGESTED
        return " ".join(self._mark(name) + ([digest(path)] if is_small else []))

    def _is_edited(self, name: str) -> bool:
        """Copying a folder changes its files' times, so those alone prove nothing."""
        path, then = self.folder / name, self._manifest.files[name].split()
        if not path.is_file():
            return False
        if then[2:]:
            return digest(path) != then[2]
        return then[:1] != self._mark(name)[:1] or (path.suffix == ".gpkg" and then != self._mark(name))

    def _read_manifest(self) -> _Manifest:
        if not self._path.exists():
            return _Manifest({})
        try:
            content = json.loads(self._path.read_text(encoding="utf-8"))
            if content.pop("version") <= _VERSION:
                manifest, folder = _Manifest(**content), self.folder.resolve()
                files = manifest.files.items()
                ours = {name: mark for name, mark in files if (folder / name).resolve().is_relative_to(folder)}
                return manifest._replace(files=ours)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{self._path} is damaged. Choose another output folder.") from error
        raise InputError(f"{self.folder} was written by a newer DikeSAR. Update, or choose another folder.")

    def _write_manifest(self, manifest: _Manifest) -> None:
        with replacing(self._path) as draft:
            draft.write_text(json.dumps({"version": _VERSION, **manifest._asdict()}, indent=1), encoding="utf-8")
        self._manifest = manifest


@contextmanager
def open_store(folder: Path, kind: str) -> Iterator[Store]:
    """The folder, for this job alone."""
    try:
        (folder / OURS).mkdir(parents=True, exist_ok=True)
        (folder / OURS / "lock").touch()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another output folder.") from error
    # SQLite's lock works on every platform, and ends with the process that holds it.
    with closing(sqlite3.connect(folder / OURS / "lock", timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise InputError(f"Another job is writing to {folder}. Wait for it, or choose another folder.") from error
        store = Store(folder.absolute(), kind)
        try:
            yield store
        except (OSError, RuntimeError, InputError) as error:  # GDAL and SQLite say it in words of their own
            if _NO_ROOM.search(f"{error} {error.__cause__}") or shutil.disk_usage(folder).free < _LEAST_ROOM:
                raise OSError(f"the disk of {folder} is full. Make room and run again to resume") from error
            raise
        finally:
            store.discard_drafts()


def clear_drafts(folder: Path) -> None:
    """What a killed job left in a folder, unless another job is at work there."""
    own = folder / OURS
    with suppress(InputError, OSError):
        for kind in {"results", *(path.stem for path in own.glob("*.drafts"))} if own.is_dir() else ():
            with open_store(folder, kind) as store:
                for draft in store.cache.glob(f"{DRAFT}*"):
                    draft.unlink()
