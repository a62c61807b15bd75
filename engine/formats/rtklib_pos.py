"""RTKLIB's solution file, in all its forms of time and position."""

import re
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from ..core import geodesy, gpstime
from ..core.errors import InputError
from ..navigation.logs import Clock, Fixes, FixKind
from .log_text import open_log, split_cells
from .text import parse_number

_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=timezone.utc)
_HOURS_FROM_UTC = {"UTC": 0, "JST": 9}
_TIME_SYSTEM = re.compile(r"%\W*(GPST|UTC|JST)\b", re.IGNORECASE)
_CALENDAR = re.compile(r"\W*(\d{4})[/-](\d\d?)[/-](\d\d?)[\s,;T\"]+(\d\d?):(\d\d):(\d\d(?:\.\d+|,\d+(?=[\s;]))?)\"?")
_WEEK_AND_SECOND = re.compile(r"\d{4}[\s,;]+\d+(\.\d+)?[\s,;]")
# The heading of each form's first column.
_FORMS = {"latitude(d'": "dms", "latitude": "degrees", "x-ecef": "ecef", "e-baseline": "baseline"}


def is_pos(line: str) -> bool:
    """Whether this line marks a file as one of these."""
    return bool(_TIME_SYSTEM.match(line) or _CALENDAR.match(line) or _WEEK_AND_SECOND.match(line))


def read_pos(path: Path, notes: list[str]) -> Fixes:
    system, form, base_text, rows = "", "", "", list[list[float]]()
    with open_log(path) as file:
        lines = list(enumerate(file, 1))
    for number, line in lines:
        line = line.strip().lstrip('"')
        if found := _TIME_SYSTEM.match(line):
            system, form = found[1].upper(), next((form for key, form in _FORMS.items() if key in line.lower()), "")
        elif re.match(r"%\s*ref pos", line):
            base_text = line.partition(":")[2]
        elif line.startswith("%") and re.search(r"=\s*Tokyo|/geodetic", line):
            raise InputError(f"{path} is not in WGS84 with ellipsoidal heights. Choose those in RTKLIB's output.")
        elif line[:1].isdigit() and (rows or is_pos(line)):
            try:
                row = _row(line, system, 15 if form == "dms" else 11)
                if rows and len(row) != len(rows[0]):
                    raise ValueError("its position has another form than those above")
                rows.append(row)
            except ValueError as error:
                if number < len(lines):
                    raise InputError(f"{path}, line {number}: {error}. Correct it or remove the row.") from error
                notes.append(f"The last line of {path.name} is cut short, and is left out.")
    rows = [row for row in rows if row[-8] in list(FixKind)[1:]]  # dead reckoning is no measurement
    if not rows:
        raise InputError(f"{path} holds no solutions. Check the GNSS processing that made it.")
    if not system:
        notes.append(f"{path.name} has no header, so its times are taken as GPS time.")
    table = np.array(rows)
    week, base = int(rows[0][0]), _base(path, base_text)
    position, sigma = _positions(path, table[:, 2:-8], table[:, -6:], form, base)
    time = (table[:, 0] - week) * gpstime.WEEK + table[:, 1]
    clock = Clock.UTC if system in _HOURS_FROM_UTC else Clock.GPS if system else Clock.UNSAID
    return Fixes(time, position, sigma, table[:, -8].astype(int), table[:, -7], time * np.nan, week, base, clock)


def write_pos(path: Path, fixes: Fixes) -> None:
    latitude, longitude, height = geodesy.to_geodetic(fixes.position)
    weeks, seconds = np.divmod(fixes.time, gpstime.WEEK)
    place = *np.degrees([latitude, longitude]), height
    columns = weeks + (fixes.week or 0), seconds, *place, fixes.kind, fixes.satellites, fixes.sigma
    header = (
        "(lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)\n"
        " GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio"
    )
    row = "%4d %10.3f %14.9f %14.9f %10.4f %3d %3d %8.4f %8.4f %8.4f 0.0000 0.0000 0.0000 0.00 0.0"
    np.savetxt(path, np.column_stack(columns), row, header=header, comments="% ")


def _row(line: str, system: str, count: int) -> list[float]:
    """GPS week and seconds, then `count` numbers: position, kind, satellites, three sigmas and three cross terms."""
    if date := _CALENDAR.match(line):
        year, month, day, hour, minute = map(int, date.groups()[:5])
        days = (datetime(year, month, day, tzinfo=timezone.utc) - _GPS_EPOCH).days
        week, seconds = days // 7, days % 7 * 86400 + hour * 3600 + minute * 60 + parse_number(date[6])
        values = _numbers(line[date.end() :].lstrip(" \t,;"))
    else:
        first, seconds, *values = _numbers(line)
        week = int(first)
    if len(values) < count - 3:
        raise ValueError(f"{len(values)} values after the time, where a solution has at least {count - 3}")
    if not (0 <= week < 10000 and 0 <= seconds <= 2 * gpstime.WEEK):
        raise ValueError("this is no GPS time")
    if system in _HOURS_FROM_UTC:
        week, seconds = gpstime.from_utc(
            _GPS_EPOCH + timedelta(weeks=week, seconds=seconds, hours=-_HOURS_FROM_UTC[system])
        )
    if max(map(abs, values[:count])) > 1e8:
        raise ValueError("a value is too large for a solution")
    return [week, seconds, *[*values, 0, 0, 0][:count]]


def _numbers(text: str) -> list[float]:
    return [parse_number(part) for cell in split_cells(text) for part in cell.split()]


def _from_geodetic(place: np.ndarray) -> np.ndarray:
    """From degrees and height [..., 3], or from degrees, minutes, seconds and height [..., 7]."""
    angles = place[..., :-1].reshape(*place.shape[:-1], 2, -1)
    degrees = np.copysign(np.abs(angles) @ 60.0 ** -np.arange(angles.shape[-1]), angles[..., 0])  # also of −0
    latitude, longitude = np.radians(degrees).T
    return geodesy.to_ecef(latitude, longitude, place[..., -1])


def _base(path: Path, text: str) -> np.ndarray | None:
    try:
        place = np.array(_numbers(text))
    except ValueError as error:
        raise InputError(f"{path}: in its ref pos, {error}. Correct that line or remove it.") from error
    if len(place) not in (3, 7) or not place.any():
        return None
    return place if np.linalg.norm(place) > 1e6 else _from_geodetic(place)


def _positions(
    path: Path, place: np.ndarray, roots: np.ndarray, form: str, base: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """ECEF positions, and their sigmas north, east and down."""
    if form == "baseline":
        if base is None:
            raise InputError(f"{path} holds baselines but no '% ref pos' line. Export latitude and longitude.")
        axes = geodesy.ned_axes(*geodesy.to_geodetic(base)[:2])
        return base + (place[:, [1, 0, 2]] * [1, 1, -1]) @ axes.T, roots[:, [1, 0, 2]]
    if form == "ecef" or (not form and (np.linalg.norm(place, axis=1) > 1e6).all()):
        covariance = (roots * np.abs(roots))[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
        axes = geodesy.ned_axes(*geodesy.to_geodetic(place)[:2])
        return place, np.sqrt(np.abs(np.einsum("nia,nij,nja->na", axes, covariance, axes)))
    if (np.abs(place[:, 0]) > 90).any():
        raise InputError(f"{path} holds no latitudes and longitudes. Export it with its header.")
    return _from_geodetic(place), roots[:, :3]
