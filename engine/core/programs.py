"""What every start of another program shares."""

import os
import subprocess
import sys
from pathlib import Path
from typing import IO

NO_WINDOW: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # or Windows opens a console for each


def can_start_python() -> bool:
    """In a program that embeds Python, `sys.executable` may be that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def take_stream(number: int, mode: str) -> IO[bytes]:
    """Standard input (0) or output (1), for the caller alone: libraries and children find nothing in its place.

    On Windows, a thread that waits on the true standard input would hold up every library that loads.
    """
    stream = os.fdopen(os.dup(number), mode)
    with Path(os.devnull).open("r+b") as nothing:
        os.dup2(nothing.fileno(), number)
    return stream
