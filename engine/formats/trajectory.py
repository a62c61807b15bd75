"""The trajectory file: a table of time, position and attitude, in degrees. SBET and vendors' exports may stand in."""

from pathlib import Path

import numpy as np

from ..core import gpstime
from ..core.errors import InputError, require_file
from ..core.trajectory import Trajectory
from .post_processed import read_export
from .sbet import is_sbet, read_sbet
from .table import read_table
from .workbook import is_workbook

_COLUMNS = ("time", "latitude", "longitude", "height", "roll", "pitch", "heading")


def read_trajectory(path: Path) -> Trajectory:
    if is_sbet(path):
        return read_sbet(path)
    if exported := None if is_workbook(require_file(path)) else read_export(path, _COLUMNS, []):
        values = np.column_stack([exported[name] for name in _COLUMNS])

        def refusal(row: int, message: str) -> InputError:
            return InputError(f"{path}, row {row + 1}: {message}")
    else:
        table = read_table(path, _COLUMNS)
        values, refusal = np.column_stack([table.numbers(name) for name in _COLUMNS]), table.refusal
    values[:, 0] = gpstime.continuous(values[:, 0])
    if (wrong := np.flatnonzero((np.abs(values[:, 1]) > 90) | (np.abs(values[:, 2]) > 360))).size:
        raise refusal(wrong[0], "this is no latitude and longitude. Give them in degrees, latitude first.")
    if (wrong := np.flatnonzero(np.abs(values[:, 3:]).max(axis=1) > 1e6)).size:
        raise refusal(wrong[0], "the height or an angle is impossible. Correct it or remove the row.")
    values, rows = np.unique(values, axis=0, return_index=True)  # in time order, without repeated rows
    if (repeated := np.flatnonzero(np.diff(values[:, 0]) == 0)).size:
        raise refusal(rows[repeated[0] + 1], "two positions have the same time. Export time with more decimals.")
    if len(values) < 2:
        raise InputError(f"{path} holds one position only. Export the whole trajectory.")
    time, latitude, longitude, height, *attitude = values.T
    return Trajectory(time, np.radians(latitude), np.radians(longitude), height, *np.radians(attitude))


def write_trajectory(path: Path, trajectory: Trajectory) -> None:
    place = np.degrees([trajectory.latitude, trajectory.longitude])
    roll, pitch, heading = np.degrees([trajectory.roll, trajectory.pitch, trajectory.heading])
    values = np.column_stack([trajectory.time % gpstime.WEEK, *place, trajectory.height, roll, pitch, heading % 360])
    np.savetxt(path, values, ["%.6f", "%.11f", "%.11f"] + ["%.6f"] * 4, ",", header=",".join(_COLUMNS), comments="")
