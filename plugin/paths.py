"""Paths between QGIS and Python.

In a C locale the Python inside QGIS takes file names for ASCII, while Qt and GDAL go on taking them for UTF-8.
"""

import os
from pathlib import Path


def from_qgis(name: str) -> Path:
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        name = os.fsdecode(name.encode())
    return Path(name)


def to_qgis(path: Path) -> str:
    return str(path).encode(errors="surrogateescape").decode(errors="replace")
