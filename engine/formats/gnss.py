"""A GNSS solution in any of the formats that we read, told apart by content."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..navigation.logs import Fixes
from .kfgins import read_kfgins
from .log_text import open_log
from .nmea import SENTENCE, read_nmea
from .post_processed import read_exported_fixes
from .rtklib_pos import is_pos, read_pos

_HIGHEST = 1e5  # metres from the sphere of the equator
_SMALLEST_SIGMA = np.array([0.003, 0.003, 0.006])  # no moving antenna is known better from one epoch


def read_gnss(path: Path, notes: list[str], near: Callable[[], float] | None = None) -> Fixes:
    """`near` gives a GPS second within hours of the log's start, for a file that gives only the time of day."""
    with open_log(path) as file:
        top = [line.strip().lstrip('"') for line in itertools.islice(file, 200)]
    if any("RINEX VERSION" in line for line in top[:3]):
        raise InputError(f"{path} holds RINEX observations, not positions. Name it under the key rinex.")
    if any(map(SENTENCE.search, top)):
        fixes = read_nmea(path, notes, near)
    else:
        fixes = read_exported_fixes(path, notes) or (
            read_pos(path, notes) if any(map(is_pos, top)) else read_kfgins(path, notes)
        )
    return tidied(fixes, path, notes)


def tidied(fixes: Fixes, path: Path, notes: list[str]) -> Fixes:
    """In time order, each epoch once, and with sigmas that can be believed."""
    off_earth = np.abs(np.linalg.norm(fixes.position, axis=1) - geodesy.SEMI_MAJOR_AXIS)
    if not (sound := (off_earth < _HIGHEST) & np.isfinite(fixes.sigma).all(axis=1)).all():
        notes.append(f"{path.name} has {np.count_nonzero(~sound)} positions that are not on Earth, which are left out.")
        fixes = fixes[sound]
    fixes = fixes[np.unique(fixes.time, return_index=True)[1]]
    if len(fixes) < 2:
        raise InputError(f"{path} holds {len(fixes)} usable positions. Export the whole solution.")
    if small := np.count_nonzero((fixes.sigma < _SMALLEST_SIGMA).any(axis=1)):
        notes.append(f"{path.name} gives {small} fixes sigmas below 3 mm (6 mm in height), which are raised to that.")
    return replace(fixes, sigma=np.maximum(fixes.sigma, _SMALLEST_SIGMA))
