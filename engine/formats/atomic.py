"""Writing a file so that it is either whole or not there."""

import logging
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..core.errors import InputError

DRAFT = "draft-"  # begins the name of a file that is not whole yet
WAITING = "Waiting for this file to be closed: "  # on stderr, where the plugin answers it
_LOCKED = 5, 32  # Windows' errors for a file that is open
_PATIENCE, _PAUSE = 15.0, 0.05  # seconds


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place if the block ends well."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name.")
    draft = path.with_name(f".{DRAFT}{os.getpid()}-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        when_closed(path, partial(draft.replace, path))
    finally:
        draft.unlink(missing_ok=True)


def clear_drafts_of(process: int, out: Path) -> None:
    """What a process that was killed had begun beside an output file, or in an output folder."""
    name = f".{DRAFT}{process}-*"
    with suppress(OSError):
        for draft in [*out.parent.glob(name), *out.rglob(name)]:
            draft.unlink()


def when_closed(path: Path, move: Callable[[], object]) -> None:
    """`move` the file, or another over it. Windows refuses that while QGIS or a virus scanner has it open."""
    end, is_said = time.monotonic() + _PATIENCE, False
    while True:
        try:
            move()
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _LOCKED or time.monotonic() > end:
                raise
        if not is_said:
            is_said = True
            logging.getLogger("dikesar").warning("%s%s", WAITING, path.absolute())
        time.sleep(_PAUSE)
