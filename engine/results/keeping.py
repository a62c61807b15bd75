"""Keeping what DikeSAR did not write, or someone has changed since, before it writes in that place."""

import filecmp
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timezone
from pathlib import Path

from ..core.errors import InputError
from ..formats.atomic import replacing

OURS = ".dikesar"
# GDAL's statistics and overviews, and SQLite's journal, belong to a file's old contents.
SIDECARS = ".aux.xml", ".ovr", "-wal", "-shm"
_SQLITE_HEADER = 100  # bytes that change when QGIS merely opens a GeoPackage


def digest(path: Path) -> str:
    """Of what a file holds."""
    found, journal = hashlib.sha256(), path.with_name(f"{path.name}-wal")
    with path.open("rb") as file:
        file.seek(_SQLITE_HEADER if path.suffix == ".gpkg" else 0)
        while block := file.read(2**20):
            found.update(block)
    if journal.is_file() and journal.stat().st_size:  # edits that have not reached the file yet
        found.update(b"journal")
    return found.hexdigest()[:32]


def link_or_copy(source: Path, target: Path) -> None:
    """Without taking room twice, where the disk allows that."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def free_folder(folder: Path) -> Path:
    """A new name inside `folder`, for what is kept today."""
    name = f"earlier {datetime.now(timezone.utc):%Y-%m-%d}"
    names = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
    return next(folder / each for each in names if not os.path.lexists(folder / each))


@contextmanager
def kept(folder: Path, names: Sequence[str], aside: Path) -> Iterator[None]:
    """Copies of some files of a folder, which stay unless the block is refused and leaves the files as they were."""
    names = [name + end for name in names for end in ("", *SIDECARS) if (folder / (name + end)).is_file()]
    try:
        for name in names:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            link_or_copy(folder / name, aside / name)
        yield
    except InputError:
        with suppress(OSError):
            if all(filecmp.cmp(folder / name, aside / name) for name in names):
                shutil.rmtree(aside)
        raise


@contextmanager
def replacing_exports(folder: Path, files: Sequence[Path], notes: list[str]) -> Iterator[None]:
    """Around the moment at which these files of a folder take their places."""
    ledger, digests = folder / OURS / "exports.json", {}
    with suppress(OSError, ValueError, TypeError):
        digests = dict(json.loads(ledger.read_bytes()))
    names = [path.relative_to(folder).as_posix() for path in files]
    changed = [name for name in names if (folder / name).is_file() and digest(folder / name) != digests.get(name)]
    with kept(folder, changed, aside := free_folder(folder)):
        yield
    if changed:
        notes.append(edited_note(changed, aside))
    if names:
        with replacing(ledger) as draft:
            draft.write_text(json.dumps(digests | {name: digest(folder / name) for name in names}), encoding="utf-8")


def edited_note(names: Sequence[str], aside: Path) -> str:
    listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
    return f"{listed} had been changed, or not written by DikeSAR. What was there is kept in the folder '{aside.name}'."
