"""The GNSS text of KF-GINS: seconds of week, latitude, longitude, height, perhaps velocities, and sigmas."""

from pathlib import Path

import numpy as np

from ..core import geodesy, gpstime
from ..core.errors import InputError
from ..navigation.logs import Clock, Fixes, FixKind
from .log_text import read_rows, read_top

_WIDTHS = 7, 13  # columns


def read_kfgins(path: Path, notes: list[str]) -> Fixes:
    top = read_top(path, min(_WIDTHS))
    top.require_numbers(path, range(len(top.values)))
    rows = read_rows(path, top, notes)
    if rows.shape[1] not in _WIDTHS or (np.abs(rows[:, 1]) > 90).any() or (np.abs(rows[:, 2]) > 360).any():
        raise InputError(
            f"{path} is no RTKLIB solution, NMEA log or KF-GINS text. The last has 7 columns: GPS seconds of week, "
            "latitude and longitude in degrees, ellipsoidal height, and three sigmas in metres."
        )
    latitude, longitude = np.radians(rows[:, 1:3].T)
    position, unknown = geodesy.to_ecef(latitude, longitude, rows[:, 3]), np.full(len(rows), np.nan)
    # Of 13 columns, either the velocities or the position's sigmas come first. Only velocities change sign or vanish.
    has_velocity_first = rows.shape[1] > min(_WIDTHS) and np.mean(rows[:, 4:7] <= 0) >= np.mean(rows[:, 7:10] <= 0)
    if rows.shape[1] > min(_WIDTHS) and (rows[:, 4:10] > 0).all():
        has_velocity_first = rows[:, 4:7].mean() > rows[:, 7:10].mean()
    sigma, kind = rows[:, 7:10] if has_velocity_first else rows[:, 4:7], np.full(len(rows), FixKind.UNKNOWN)
    return Fixes(gpstime.continuous(rows[:, 0]), position, sigma, kind, unknown, unknown, clock=Clock.UNSAID)
