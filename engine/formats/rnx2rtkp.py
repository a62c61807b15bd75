"""Carrier-phase positions from RINEX files, solved by RTKLIB's rnx2rtkp."""

import shutil
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core import gpstime
from ..core.errors import InputError, require_file
from ..core.programs import NO_WINDOW
from ..core.progress import Progress
from ..navigation.logs import Fixes
from .gnss import tidied
from .log_text import open_log
from .rtklib_pos import read_pos

# Kinematic, forward and backward combined, above PHARUS's 15° mask, in ECEF, with each satellite's direction.
_OPTIONS = ["-p", "2", "-c", "-m", "15", "-sys", "G,R,E,J,C", "-e", "-d", "6", "-y", "2"]


def find_solver() -> str:
    if program := shutil.which("rnx2rtkp"):
        return program
    raise InputError(
        "RINEX files are solved by RTKLIB's rnx2rtkp, which is not on the PATH. Install it (Debian and Ubuntu: "
        "apt install rtklib; elsewhere from rtklib.com), or give a finished solution under the key gnss."
    )


def header_position(path: Path) -> np.ndarray:
    """The ECEF position that an observation file states for itself."""
    with open_log(path) as file:
        for line in file:
            if "APPROX POSITION XYZ" in line and (place := np.array(line[:60].split()[:3], float)).any():
                return place
            if "END OF HEADER" in line:
                break
    raise InputError(f"{path} does not state its position. Add base_position.")


def solve_rinex(
    rover: Path,
    base: Path,
    ephemerides: Sequence[Path],
    base_position: np.ndarray,
    frequencies: int,
    notes: list[str],
    progress: Progress,
) -> Fixes:
    program = find_solver()
    with tempfile.TemporaryDirectory() as scratch:
        # Under plain names, since RTKLIB expands * and % in a path and unpacks archives beside their source.
        sources = [rover, base, *ephemerides]
        names = [f"input{number}{''.join(source.suffixes[-2:])}" for number, source in enumerate(sources)]
        for source, name in zip(sources, names, strict=True):
            shutil.copyfile(require_file(source), Path(scratch, name))
        place = [f"{value:.4f}" for value in base_position]
        command = [program, *_OPTIONS, "-f", str(frequencies), "-r", *place, "-o", "solution.pos", *names]
        _run(command, scratch, progress)
        try:
            fixes = read_pos(Path(scratch, "solution.pos"), [])
        except InputError as error:
            raise InputError(
                f"rnx2rtkp found no positions for {rover}. Check that it, {base.name} and the ephemerides are RINEX "
                "files of the same hours."
            ) from error
        return tidied(replace(fixes, pdop=_pdop(Path(scratch, "solution.pos.stat"), fixes)), rover, notes)


def _run(command: list[str], folder: str, progress: Progress) -> None:
    nowhere = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdout=nowhere, stderr=nowhere, creationflags=NO_WINDOW) as solver:
        try:
            while True:
                progress(0, "Solving the RINEX files")
                try:
                    solver.wait(0.5)
                    return
                except subprocess.TimeoutExpired:
                    continue
        finally:
            solver.kill()


def _pdop(status: Path, fixes: Fixes) -> np.ndarray:
    """From the azimuth and elevation of the satellites that each epoch used."""
    skies: dict[int, dict[str, tuple[float, float]]] = defaultdict(dict)
    if status.exists():
        with open_log(status) as file:
            for cells in (line.split(",") for line in file if line.startswith("$SAT")):
                if cells[9] == "1":
                    seconds = (int(cells[1]) - (fixes.week or 0)) * gpstime.WEEK + float(cells[2])
                    skies[round(50 * seconds)][cells[3]] = float(cells[5]), float(cells[6])
    pdop = np.full(len(fixes), np.nan)
    for fix, time in enumerate(fixes.time):
        if len(sky := skies[round(50 * time)]) >= 4:
            azimuth, elevation = np.radians(list(sky.values())).T
            level = np.cos(elevation)
            design = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation), level**0])
            pdop[fix] = np.linalg.norm(np.linalg.pinv(design)[:3])
    return pdop
