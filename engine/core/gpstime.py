"""GPS time, which has no leap seconds, and UTC, which people read."""

from datetime import datetime, timedelta, timezone

import numpy as np

WEEK = 604800.0
_GPS_EPOCH = datetime(1980, 1, 6, tzinfo=timezone.utc)
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 "
    "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS = [datetime.strptime(month, "%Y-%m").replace(tzinfo=timezone.utc) for month in _LEAP_MONTHS.split()]


def to_utc(week: int, seconds: float) -> datetime:
    gps = _GPS_EPOCH + timedelta(weeks=week, seconds=float(seconds))
    leaps = sum(gps >= leap + timedelta(seconds=count) for count, leap in enumerate(_LEAPS, 1))
    return gps - timedelta(seconds=leaps)


def leap_seconds(utc: datetime) -> int:
    """By how many seconds GPS time is ahead of UTC."""
    return sum(utc >= leap for leap in _LEAPS)


def latest_leap_seconds() -> int:
    return len(_LEAPS)


def from_utc(utc: datetime) -> tuple[int, float]:
    """GPS week and seconds of week."""
    week, seconds = divmod((utc - _GPS_EPOCH).total_seconds() + leap_seconds(utc), WEEK)
    return int(week), seconds


def continuous(seconds: np.ndarray) -> np.ndarray:
    """Seconds of week that count on past the week's end."""
    return np.unwrap(np.asarray(seconds, float), period=WEEK)
