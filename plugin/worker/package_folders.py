"""Where DikeSAR keeps the packages that it has installed: in the user's QGIS profile.

Each installation has a numbered folder of its own, since Windows cannot change a package that is loaded.
"""

import importlib
import sys
from pathlib import Path

from qgis.core import QgsApplication

from ...ui.paths import from_qgis


def home() -> Path:
    """For this version of Python. A QGIS with another one begins afresh."""
    return from_qgis(QgsApplication.qgisSettingsDirPath()) / "dikesar-packages" / sys.implementation.cache_tag


def package_folders() -> list[Path]:
    """The newest first."""
    return sorted(home().glob("[0-9][0-9][0-9]"), reverse=True)


def next_folder() -> Path:
    return home() / f"{max((int(folder.name) for folder in package_folders()), default=0) + 1:03}"


def offer() -> None:
    """To the dock and the dialog, which run in QGIS itself. They come last, so they hide no package of QGIS."""
    withdraw()
    sys.path += map(str, package_folders())
    importlib.invalidate_caches()


def withdraw() -> None:
    sys.path[:] = [entry for entry in sys.path if Path(entry).parent != home()]
