"""Paths between QGIS and Python.

In a C locale the Python inside QGIS takes file names for ASCII, while Qt and GDAL go on taking them for UTF-8.
"""

import os
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProviderRegistry


def from_qgis(name: str) -> Path:
    return Path(for_system(name))


def for_system(text: str) -> str:
    """In a form that Python can hand to the operating system, as a file's name or a child's argument."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text


def to_qgis(path: Path) -> str:
    return str(path).encode(errors="surrogateescape").decode(errors="replace")


def file_of(layer: QgsMapLayer) -> Path | None:
    if layer.providerType() not in ("gdal", "ogr"):
        return None
    name = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return from_qgis(name).resolve() if name else None
