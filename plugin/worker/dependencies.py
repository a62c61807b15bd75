"""Finding out which of the engine's packages do not load, and how to repair that on this platform."""

import platform
import shlex
import signal
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProcessingException

from ...ui.language import tr
from ...ui.paths import to_qgis
from .interpreter import find_python, start


@dataclass(frozen=True)
class Package:
    module: str
    pip: str
    debian: str


PACKAGES = (
    Package("numba", "numba", "python3-numba"),
    Package("h5py", "h5py", "python3-h5py"),
    Package("scipy", "scipy", "python3-scipy"),
    Package("pyproj", "pyproj", "python3-pyproj"),
    Package("yaml", "PyYAML", "python3-yaml"),
    Package("matplotlib", "matplotlib", "python3-matplotlib"),
    Package("ezdxf", "ezdxf", "python3-ezdxf"),
    Package("openpyxl", "openpyxl", "python3-openpyxl"),
)


class MissingPackagesError(QgsProcessingException):
    """Some packages are missing or do not load. The text says which, and the remedies."""

    def __init__(self, faults: Mapping[Package, str], python: Path) -> None:
        self.names = [package.pip for package in faults]
        self.faults = "\n".join([tr("DikeSAR cannot run here."), *faults.values()])
        self.by_hand = f"{tr('You can also do it by hand.')} {remedy(list(faults), python, _platform())}"
        self.command = next(line.strip() for line in self.by_hand.splitlines() if line.startswith("    "))
        by_button = tr("To install them, choose Raster > DikeSAR > Check the installation.")
        super().__init__(f"{self.faults}\n\n{by_button} {self.by_hand}")


def require_packages() -> None:
    python = find_python()
    if faults := {package: fault for package in PACKAGES if (fault := _fault(python, package))}:
        raise MissingPackagesError(faults, python)


def remedy(packages: Sequence[Package], python: Path, system: str) -> str:
    """One command that serves both for a missing package and for a damaged one."""
    names, in_terminal = " ".join(package.pip for package in packages), tr("In a terminal, run this:")
    if system == "debian":
        debian = " ".join(package.debian for package in packages)
        hidden = tr("If pip has installed other copies of these or of numpy, uninstall those: they hide the system's.")
        return f"{in_terminal}\n    sudo apt install --reinstall {debian}\n\n{hidden}"
    if system == "conda":
        prefix = to_qgis(Path(sys.prefix))
        return f'{in_terminal}\n    conda install -p "{prefix}" -c conda-forge --force-reinstall {names.lower()}'

    import numpy

    # QGIS and GDAL are built against this numpy, and pip would gladly replace it.
    install = f"-m pip install --user --upgrade {names} numpy=={numpy.__version__}"
    program = shlex.quote(to_qgis(python))
    how, command = {
        "win32": (tr("Open the OSGeo4W Shell from the Start menu, and run this:"), "python"),
        "darwin": (in_terminal, program),
        "flatpak": (in_terminal, "flatpak run --command=python3 org.qgis.qgis"),
    }.get(system, (tr("Install {} with the system's package manager, or run this:").format(names), program))
    return f"{how}\n    {command} {install}\n\n{tr('Then restart QGIS.')}"


def ending(status: int) -> str:
    """How a process ended, in words."""
    with suppress(ValueError):
        return tr("signal {}").format(signal.Signals(-status).name)
    return tr("exit status {}").format(status)


def _fault(python: Path, package: Package) -> str:
    child = start(python, "-c", f"import {package.module}")
    _, output = child.communicate()
    if child.returncode == 0:
        return ""
    last = output.strip().rpartition("\n")[2]
    if last.endswith(f"No module named '{package.module}'"):
        return tr("The Python package {} is not installed.").format(package.pip)
    fails = tr("The Python package {} fails on import, with {}.").format(package.pip, ending(child.returncode))
    return f"{fails} {last}".strip()


def _platform() -> str:
    if Path(sys.prefix, "conda-meta").is_dir():
        return "conda"
    if Path("/.flatpak-info").is_file():
        return "flatpak"
    with suppress(OSError, AttributeError):
        release = platform.freedesktop_os_release()
        if {"debian", "ubuntu"} & {release["ID"], *release.get("ID_LIKE", "").split()}:
            return "debian"
    return sys.platform
