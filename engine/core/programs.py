"""What every start of another program shares."""

import subprocess
import sys
from pathlib import Path

NO_WINDOW: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # or Windows opens a console for each


def can_start_python() -> bool:
    """In a program that embeds Python, `sys.executable` may be that program."""
    return Path(sys.executable or "").name.lower().startswith("python")
