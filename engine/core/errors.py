"""The ways in which a job ends early."""

from pathlib import Path


class InputError(ValueError):
    """Input that we refuse. The message names the file, the cause and the mend."""


class CancelledError(Exception):
    """The user stopped the job."""


def require_file(path: Path) -> Path:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the file inside it.")
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    return path
