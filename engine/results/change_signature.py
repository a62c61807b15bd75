"""Telling that a result folder has been written anew. Needs only the standard library."""

from contextlib import suppress
from pathlib import Path

from .summary import SUMMARY, TABLES_FILE


def change_signature(folder: Path) -> frozenset[tuple[str, int, int]]:
    """A value that changes whenever a job replaces results. It is empty if the folder is gone."""
    files = set()
    for pattern in SUMMARY, TABLES_FILE, "*.tif", "*/displacement.tif", "*/sigma.tif":
        with suppress(OSError):  # a job may be moving files at this moment
            for path in folder.glob(pattern):
                status = path.stat()
                # QGIS touches a GeoPackage by merely opening it, while a job puts another file in its place.
                files.add((str(path), status.st_ino, 0 if path.suffix == ".gpkg" else status.st_mtime_ns))
    return frozenset(files)
