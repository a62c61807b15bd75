"""NMEA 0183: positions from GGA, the date from RMC or ZDA, PDOP from GSA and sigmas from GST."""

import functools
import math
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from ..core import geodesy, gpstime
from ..core.errors import InputError
from ..navigation.logs import Clock, Fixes, FixKind
from .log_text import open_log
from .text import parse_number

DAY = 86400.0
SENTENCE = re.compile(r"\$([A-OQ-Z][A-Z]([A-Z]{3}),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
# By GGA's quality: the kind, and its usual horizontal sigma for a log without GST. Heights are twice as poor.
_KINDS = {
    "1": (FixKind.SINGLE, 2.0),
    "2": (FixKind.DGPS, 0.5),
    "3": (FixKind.PPP, 0.1),
    "4": (FixKind.FIXED, 0.01),
    "5": (FixKind.FLOAT, 0.2),
}


@dataclass
class _Epoch:
    of_day: float  # UTC seconds
    place: tuple[float, float, float] | None = None
    quality: str = ""
    has_separation: bool = True  # between geoid and ellipsoid
    satellites: float = math.nan
    pdop: float = math.nan
    sigma: tuple[float, ...] | None = None
    date: datetime | None = None


def read_nmea(path: Path, notes: list[str], near: Callable[[], float] | None = None) -> Fixes:
    """A log without dates is put on the day of the GPS second that `near` gives."""
    epochs, damaged = list[_Epoch](), 0
    with open_log(path) as file:
        for found in (found for line in file for found in SENTENCE.finditer(line)):
            try:
                if found[3] and functools.reduce(operator.xor, found[1].encode()) != int(found[3], 16):
                    raise ValueError
                _take_in(found[2], found[1].split(","), epochs)
            except (ValueError, IndexError, OverflowError):
                damaged += 1
    solved = [number for number, epoch in enumerate(epochs) if epoch.place]
    if not solved:
        raise InputError(f"{path} has no sound GGA sentence with a position. Set the receiver to log GGA.")
    if damaged:
        notes.append(f"{path.name} has {damaged} damaged sentences, which are left out.")
    week, time = _gps_times(path, epochs[solved[0] :], near, notes)  # before its first fix, a receiver guesses the time
    epochs = [epochs[number] for number in solved]
    if not all(epoch.has_separation for epoch in epochs):
        notes.append(
            f"{path.name} gives no geoid separation, so its altitudes are taken as ellipsoidal. "
            "If they are above sea level, the whole path is tens of metres off in height."
        )
    if not all(epoch.sigma for epoch in epochs):
        notes.append(f"{path.name} lacks GST sentences, so its sigmas are the usual ones for each kind of fix.")
    return Fixes(
        time[np.subtract(solved, solved[0])],
        geodesy.to_ecef(*np.array([epoch.place for epoch in epochs]).T),
        np.array([epoch.sigma or np.multiply(_KINDS[epoch.quality][1], [1, 1, 2]) for epoch in epochs]),
        np.array([_KINDS[epoch.quality][0] for epoch in epochs]),
        np.array([epoch.satellites for epoch in epochs]),
        np.array([epoch.pdop for epoch in epochs]),
        week,
        clock=Clock.UTC,
    )


def _take_in(kind: str, cells: list[str], epochs: list[_Epoch]) -> None:
    if kind == "GSA" and epochs and cells[15]:
        epochs[-1].pdop = parse_number(cells[15])
    if kind not in ("GGA", "RMC", "ZDA", "GST") or not cells[1]:
        return
    of_day = int(cells[1][:2]) * 3600 + int(cells[1][2:4]) * 60 + parse_number(cells[1][4:])
    if not 0 <= of_day <= DAY + 1:
        raise ValueError
    if not epochs or epochs[-1].of_day != of_day:
        epochs.append(_Epoch(of_day))
    epoch = epochs[-1]
    if kind == "GGA" and cells[6] in _KINDS:
        epoch.quality, epoch.satellites = cells[6], float(int(cells[7]) if cells[7] else "nan")
        epoch.has_separation = bool(cells[11])
        if cells[12] not in ("M", ""):
            raise ValueError
        epoch.place = _angle(*cells[2:4]), _angle(*cells[4:6]), parse_number(cells[9]) + parse_number(cells[11] or "0")
    elif kind == "RMC" and cells[9] and (cells[2] != "V" or epoch.place):
        epoch.date = datetime.strptime(cells[9], "%d%m%y").replace(tzinfo=timezone.utc)
    elif kind == "ZDA" and cells[4]:
        if not 1980 <= int(cells[4]) < 2200:
            raise ValueError
        epoch.date = datetime(int(cells[4]), int(cells[3]), int(cells[2]), tzinfo=timezone.utc)
    elif kind == "GST" and cells[6]:
        epoch.sigma = parse_number(cells[6]), parse_number(cells[7]), parse_number(cells[8])


def _angle(text: str, hemisphere: str) -> float:
    degrees, minutes = divmod(parse_number(text), 100)
    if not 0 <= degrees <= (90 if hemisphere in ("N", "S") else 180) or minutes > 60 or hemisphere not in [*"NSEW"]:
        raise ValueError
    return math.radians(degrees + minutes / 60) * (-1 if hemisphere in ("S", "W") else 1)


def _gps_times(
    path: Path, epochs: list[_Epoch], near: Callable[[], float] | None, notes: list[str]
) -> tuple[int | None, np.ndarray]:
    utc = np.unwrap([epoch.of_day for epoch in epochs], period=DAY)
    for seconds, epoch in zip(utc, epochs, strict=True):
        if epoch.date:
            week, then = gpstime.from_utc(epoch.date + timedelta(seconds=epoch.of_day))
            return week, utc - seconds + then
    if near is None:
        raise InputError(f"{path} has no date. Set the receiver to log RMC or ZDA as well.")
    ahead = gpstime.latest_leap_seconds()
    notes.append(
        f"{path.name} has no date. It is put on the inertial log's day, with GPS time {ahead:g} s ahead of UTC."
    )
    return None, utc + ahead + DAY * round((near() - utc[0]) / DAY)
