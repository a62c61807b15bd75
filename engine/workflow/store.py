"""The result folder. New results are drafted out of sight, and replace the old ones only when all are whole."""

import json
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ..core.errors import InputError
from ..formats.atomic import replacing

_VERSION = 1
_OURS = ".dikesar"
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*%]|^\.|[. ]$|^(?=(?i:con|prn|aux|nul|com\d|lpt\d)(\.|$)).')


def file_name(name: str) -> str:
    """`name` with whatever some file system forbids written as %XX, so that different names stay different."""
    return _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name)


class Store:
    """What one kind of job writes into a folder. Another kind's files there are left alone, like the user's."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder = folder
        self._drafts, self._manifest = folder / _OURS / "drafts", folder / _OURS / f"{kind}.json"
        self._written = self._read_manifest()

    def draft(self, *names: str) -> Path:
        """Where to write the result that will be published under these folder and file names."""
        relative = Path(*map(file_name, names))
        self.claim(relative)
        (self._drafts / relative).parent.mkdir(parents=True, exist_ok=True)
        return self._drafts / relative

    def claim(self, relative: Path) -> None:
        """Refuse to go on if a file that we did not write is in the way."""
        blocked = any((self.folder / parent).is_file() for parent in relative.parents)
        if blocked or ((self.folder / relative).exists() and relative.as_posix() not in self._written):
            raise InputError(
                f"{self.folder / relative} is in the way, and this command did not write it. "
                "Move it, or choose another folder."
            )

    def publish(self) -> None:
        new = {path.relative_to(self._drafts).as_posix() for path in self._drafts.rglob("*") if path.is_file()}
        self._write_manifest(new | self._written)  # first, so that whatever a kill leaves behind is known to be ours
        for name in sorted(new | self._written):
            target = self.folder / name
            # GDAL's statistics and overviews, and SQLite's journal, belong to the old contents.
            for suffix in (".aux.xml", ".ovr", "-wal", "-shm") if name in self._written else ():
                Path(f"{target}{suffix}").unlink(missing_ok=True)
            try:
                if name in new:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    (self._drafts / name).replace(target)
                else:
                    target.unlink(missing_ok=True)
            except PermissionError as error:
                raise InputError(f"{target} is open in another program. Close it there and run again.") from error
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (self.folder / parent).rmdir()
        self._write_manifest(new)

    def discard_drafts(self) -> None:
        shutil.rmtree(self._drafts, ignore_errors=True)

    def _read_manifest(self) -> set[str]:
        if not self._manifest.exists():
            return set()
        try:
            manifest = json.loads(self._manifest.read_text(encoding="utf-8"))
            version, names = int(manifest["version"]), manifest["files"]
        except (ValueError, LookupError, TypeError) as error:
            raise InputError(f"{self._manifest} is damaged. Choose another output folder.") from error
        if version > _VERSION:
            raise InputError(f"{self.folder} was written by a newer DikeSAR. Update, or choose another folder.")
        return {name for name in names if (self.folder / name).resolve().is_relative_to(self.folder.resolve())}

    def _write_manifest(self, names: set[str]) -> None:
        with replacing(self._manifest) as draft:
            draft.write_text(json.dumps({"version": _VERSION, "files": sorted(names)}, indent=1), encoding="utf-8")


@contextmanager
def open_store(folder: Path, kind: str) -> Iterator[Store]:
    """The folder, for this job alone."""
    try:
        (folder / _OURS).mkdir(parents=True, exist_ok=True)
        (folder / _OURS / "lock").touch()
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another output folder.") from error
    # SQLite's lock works on every platform, and ends with the process that holds it.
    with closing(sqlite3.connect(folder / _OURS / "lock", timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise InputError(f"Another job is writing to {folder}. Wait for it, or choose another folder.") from error
        store = Store(folder, kind)
        store.discard_drafts()
        try:
            yield store
        finally:
            store.discard_drafts()
