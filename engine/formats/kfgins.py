"""The GNSS text of KF-GINS: seconds of week, latitude, longitude, height, perhaps velocities, and sigmas."""

from pathlib import Path

import numpy as np

from ..core import geodesy, gpstime
from ..core.errors import InputError
from ..navigation.logs import Fixes, FixKind
from .log_text import read_rows, read_top

_FIRST_SIGMA = {7: 4, 13: 7}  # by the number of columns


def read_kfgins(path: Path, notes: list[str]) -> Fixes:
    top = read_top(path, min(_FIRST_SIGMA))
    top.require_numbers(path, range(len(top.values)))
    rows = read_rows(path, top, notes)
    if rows.shape[1] not in _FIRST_SIGMA or (np.abs(rows[:, 1]) > 90).any() or (np.abs(rows[:, 2]) > 360).any():
        raise InputError(
            f"{path} is no RTKLIB solution, NMEA log or KF-GINS text. The last has 7 columns: GPS seconds of week, "
            "latitude and longitude in degrees, ellipsoidal height, and three sigmas in metres."
        )
    latitude, longitude = np.radians(rows[:, 1:3].T)
    position, unknown = geodesy.to_ecef(latitude, longitude, rows[:, 3]), np.full(len(rows), np.nan)
    sigma = rows[:, _FIRST_SIGMA[rows.shape[1]] :][:, :3]
    return Fixes(gpstime.continuous(rows[:, 0]), position, sigma, np.full(len(rows), FixKind.UNKNOWN), unknown, unknown)
