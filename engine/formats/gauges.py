"""Water levels from Waterinfo, Delft-FEWS, USGS and Pegelonline, or from any table of times and levels."""

import functools
import json
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np

from ..core import geodesy
from ..core.errors import InputError, require_file
from ..core.units import FOOT, metres_in
from .dates import day_comes_first, parse_time
from .table import NoColumnError, Table, read_table
from .text import LARGEST_TEXT, decoded, parse_number, read_text
from .workbook import is_workbook

_CET = timezone(timedelta(hours=1))
_US_ZONES = {"UTC": 0, "GMT": 0, "AST": -4, "HST": -10, "AKST": -9, "AKDT": -8} | {
    f"{zone}{kind}T": summer - 5 - west for west, zone in enumerate("ECMP") for summer, kind in enumerate("SD")
}
_HAS_ZONE = re.compile(r"\d:?\d\d(:\d\d([.,]\d+)?)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)$", re.IGNORECASE)
_DATES = "datetime", "date_time", "timestamp", "datumtijd", "date", "datum", "time", "tijd", "zeit"
_LEVELS = (
    "level",
    "water_level",
    "waterlevel",
    "stage",
    "waterstand",
    "wasserstand",
    "height",
    "hoogte",
    "value",
    "waarde",
    "h",
    "w",
)
_DATUMS = {
    "NAP": "NAP|Normaal Amsterdams",
    "TAW": "TAW|Ostend",
    "NHN": "NHN|DHHN",
    "NAVD 88": "NAVD",
    "NGVD 29": "NGVD",
    "the ellipsoid": "ellipsoid",
}
_DOUBTFUL = 3  # the flag of Delft-FEWS from which a value is not used


@dataclass(eq=False)
class Readings:
    """One series of a file, in its own unit. A value that is missing or flagged is left out."""

    name: str
    unit: float | None  # metres in it; None if the file does not say
    zero: float | None = 0.0  # metres above the datum; None if the file counts from the gauge's own
    place: tuple[float, float] | None = None  # longitude and latitude
    other_names: str = ""  # by which it can be chosen too
    is_level: bool = True  # for certain, and not perhaps rain or discharge
    datum: str = ""  # if the file names it
    values: dict[float, float] = field(default_factory=dict)  # by seconds since 1970

    def __post_init__(self) -> None:
        self.name = str(self.name or "")

    def add(self, time: datetime, text: Any, missing: Any = None) -> None:
        if re.search(r"\d", str(text)):  # and no word such as Ice
            value = parse_number(str(text))
            if not re.fullmatch(r"-?9999+(\.[09]*)?|-999(\.[09]*)?", f"{value:.1f}") and value != missing:
                self.values[time.timestamp()] = value


def read_gauge_file(path: Path, zone: tzinfo | None = None) -> list[Readings]:
    """`zone` is that of times that state none, in a table of no known maker. By default it is UTC."""
    try:
        if require_file(path).suffix.lower() != ".zip" and is_workbook(path):
            return _table(path, None, zone)
        text = _unzipped(path) if path.suffix.lower() == ".zip" else read_text(path)
        if (start := text.lstrip()[:1]) == "<":
            return list(_fews_xml(text))
        if start in ("{", "["):
            return list(_json(json.loads(text)))
        if re.search(r"^agency_cd\t", text[:100_000], re.MULTILINE):
            return list(_usgs_rdb(text))
        return [_pegel_day(text)] if '"W_O"' in text[:500] or ";W_O;" in text[:500] else _table(path, text, zone)
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        ElementTree.ParseError,
    ) as error:
        raise InputError(
            f"{path} is damaged, or no file of water levels that DikeSAR knows: {str(error)[:200]}."
        ) from error


def time_zone(text: str) -> tzinfo:
    """From a name such as Europe/Amsterdam, or hours such as +01:00."""
    if found := re.fullmatch(r"(?:utc|gmt)? ?(?:([+-]?)(1[0-4]|0?\d)(?::?([0-5]\d))?)?", text.strip().lower()):
        return timezone(
            timedelta(hours=int(found[2] or 0), minutes=int(found[3] or 0)) * (-1 if found[1] == "-" else 1)
        )
    try:
        return ZoneInfo(text.strip())
    except (LookupError, ValueError, OSError) as error:
        raise InputError(
            f"'{text}' is no time zone. Give a name such as Europe/Amsterdam, or hours such as +01:00."
        ) from error


def _unzipped(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            files = [each for each in archive.infolist() if not each.is_dir() and "/._" not in f"/{each.filename}"]
            if len(files) != 1 or files[0].file_size > LARGEST_TEXT:
                raise InputError(
                    f"{path} holds several files, or one that is too large. Unpack it, and name the right one."
                )
            return decoded(path, archive.read(files[0]))
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(f"{path} is damaged or cut short. Download it again.") from error


_day = functools.lru_cache(4096)(parse_time)


def _local(day: str, clock: str, zone: tzinfo, day_first: bool | None = True) -> datetime:
    """Of a date and a time of day, which may be 24:00."""
    hours, minutes, seconds, *_ = (*(float(part) for part in clock.split(":") if part), 0, 0, 0)
    if not (0 <= hours <= 24 and 0 <= minutes < 60 and 0 <= seconds < 61):
        raise ValueError(f"'{clock}' is no time of day")
    return (_day(day, day_first) + timedelta(hours=hours, minutes=minutes, seconds=seconds)).replace(tzinfo=zone)


def datum_in(text: str) -> str:
    """The height datum that a heading or a CRS's name mentions; empty if it is none that is known."""
    return next((name for name, words in _DATUMS.items() if re.search(rf"(\b|\bm)({words})", text, re.IGNORECASE)), "")


def _unit(text: str) -> float | None:
    try:
        return metres_in(text)
    except ValueError:
        return None


def _fews(header: Mapping[str, Any], events: Iterable[Mapping[str, Any]], hours: Any) -> Readings:
    zone, unit = timezone(timedelta(hours=float(hours or 0))), _unit(header.get("units") or "")
    place = (float(header["lon"]), float(header["lat"])) if header.get("lon") and header.get("lat") else None
    found = Readings(
        header["locationId"], unit, 0.0, place, f"{header.get('stationName')}\n{header.get('parameterId')}", False
    )
    for event in events:
        if int(event.get("flag") or 0) < _DOUBTFUL:
            found.add(
                _local(event["date"], event["time"], zone), event.get("value"), float(header.get("missVal") or "nan")
            )
    return found


def _fews_xml(text: str) -> Iterator[Readings]:
    if "<!DOCTYPE" in text:
        raise ValueError("it has a DOCTYPE")
    root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    for series in root.iterfind("{*}series"):
        header = {each.tag.rpartition("}")[2]: each.text for each in series.iterfind("{*}header/*")}
        yield _fews(header, (event.attrib for event in series.iterfind("{*}event")), root.findtext("{*}timeZone"))


def _json(content: Any) -> Iterator[Readings]:
    if isinstance(content, dict) and "timeSeries" in content:
        yield from (
            _fews(each["header"], each.get("events", ()), content.get("timeZone")) for each in content["timeSeries"]
        )
    elif isinstance(content, dict) and "value" in content:
        for each in content["value"]["timeSeries"]:
            site, variable = each["sourceInfo"], each["variable"]
            if variable["variableCode"][0]["value"] == "00065":
                place = tuple(float(site["geoLocation"]["geogLocation"][axis]) for axis in ("longitude", "latitude"))
                found = Readings(site["siteCode"][0]["value"], FOOT, None, (place[0], place[1]), site["siteName"])
                for sample in (sample for sensor in each["values"][::-1] for sample in sensor["value"]):
                    found.add(parse_time(sample["dateTime"]), sample["value"], variable.get("noDataValue"))
                yield found
    else:  # Pegelonline gives bare measurements, a series with them, or a station with its series
        station: Any = {"measurements": content} if isinstance(content, list) else content
        series = next((each for each in station.get("timeseries", ()) if each["shortname"] == "W"), station)
        zero = series.get("gaugeZero") and float(series["gaugeZero"]["value"])
        place = (float(station["longitude"]), float(station["latitude"])) if "longitude" in station else ()
        found = Readings(
            station.get("longname", ""), _unit(series.get("unit", "cm")), zero, (place[0], place[1]) if place else None
        )
        for sample in series["measurements"]:
            found.add(parse_time(sample["timestamp"]), sample["value"])
        yield found


def _usgs_rdb(text: str) -> Iterator[Readings]:
    sites: dict[str, Readings] = {}
    header: list[str] = []
    for cells in (line.split("\t") for line in text.split("\n") if line.strip() and not line.startswith("#")):
        if cells[0] == "agency_cd":
            header = cells
        elif not re.fullmatch(r"\d+s", cells[0]):
            row = dict(zip(header, cells, strict=False))
            found = sites.setdefault(row["site_no"], Readings(row["site_no"], FOOT, None))
            day, _, clock = row["datetime"].partition(" ")
            time = _local(day, clock or "12", timezone(timedelta(hours=_US_ZONES[row.get("tz_cd", "UTC")])))
            for name in reversed(header):  # a backup sensor comes second, and only fills the gaps
                if re.fullmatch(r"\d+_00065(_\d+)?", name):
                    found.add(time, row.get(name, ""))
    yield from sites.values()


def _pegel_day(text: str) -> Readings:
    found, day = Readings("", 0.01, None), ""
    for cells in ([cell.strip('" ') for cell in line.split(";")] for line in text.split("\n") if line.strip()):
        if "W_O" in cells:
            day, found.name, found.unit = cells[0], cells[3], _unit(cells[cells.index("W_O") + 1])
            found.zero = parse_number(cells[cells.index("PNP") + 1]) if "PNP" in cells else None
        else:
            found.add(_local(day, cells[0], _CET), cells[1])
    return found


def _table(path: Path, text: str | None, zone: tzinfo | None) -> list[Readings]:
    with suppress(NoColumnError):
        return _waterinfo(read_table(path, ("waarnemingdatum", "waarnemingtijd", "numeriekewaarde"), text))
    with suppress(NoColumnError):
        table = read_table(path, ("datum", "tijd", "meting", "eenheid"), text)
        return _grouped(
            table, "locatie", "eenheid", "meting", _times(table, "datum", "tijd", time_zone("Europe/Amsterdam"), True)
        )
    try:
        table = read_table(path, ("level",), text, {"level": _LEVELS})
    except NoColumnError as error:
        raise InputError(
            f"{path} is no file of water levels that DikeSAR knows. A table needs the columns time and level."
        ) from error
    if not (date := next((name for name in _DATES if name in table.columns), None)):
        raise InputError(f"{path} has no column time. It needs a header row with time and level.")
    clock = next((name for name in ("time", "tijd", "zeit") if name in table.columns and name != date), None)
    with suppress(InputError):
        zone = zone or time_zone(table.units.get(clock or date, ""))
    if not zone:
        raise InputError(
            f"{path}: the zone of its times, {table.units[clock or date]}, is not clear. Give a time_zone."
        )
    station = next((name for name in ("gauge", "station", "location", "locatie") if name in table.columns), "")
    found = _grouped(
        table, station, "unit", "level", _times(table, date, clock, zone, day_comes_first(table.columns[date]))
    )
    for each in found:
        each.unit, each.datum = each.unit or table.metres("level"), datum_in(table.units.get("level", ""))
        each.zero = None if "stage" in table.headings["level"].lower() and not each.datum else 0.0
        table.refuse_thousands("level", each.unit)
    return found


def _times(table: Table, date: str, clock: str | None, zone: tzinfo, day_first: bool | None) -> list[datetime]:
    times = []
    for row, day in enumerate(table.columns[date]):
        try:
            if clock and re.fullmatch(r"[\d:.]+", table.columns[clock][row]):
                times.append(_local(day, table.columns[clock][row], zone, day_first))
            else:
                time = parse_time(whole := f"{day} {table.columns[clock][row]}" if clock else day, day_first)
                is_a_day = len(whole) < 12 and ":" not in whole  # whose level is that of its middle
                times.append(
                    time
                    if ":" in whole and _HAS_ZONE.search(whole)
                    else (time + timedelta(hours=12 * is_a_day)).replace(tzinfo=zone)
                )
        except ValueError as error:
            raise table.refusal(row, f"{error}.") from error
    return times


def _grouped(table: Table, station: str, unit: str, value: str, times: Sequence[datetime]) -> list[Readings]:
    rows, blank = defaultdict(list), [""] * len(times)
    for row, key in enumerate(zip(table.columns.get(station, blank), table.columns.get(unit, blank), strict=True)):
        rows[key].append(row)
    found = []
    for (name, spelled), own in rows.items():
        if not spelled or _unit(spelled):  # else it is another quantity
            found.append(Readings(name, _unit(spelled)))
            for row in own:
                found[-1].add(times[row], table.columns[value][row])
    return found


def _waterinfo(table: Table) -> list[Readings]:
    """Its long download, in which times are UTC+1 all year. Computed tides and flagged values are left out."""

    def column(name: str, otherwise: str) -> Sequence[str]:
        return table.columns.get(name, [otherwise] * len(table.lines))

    kinds = zip(column("grootheid_code", "WATHTE"), column("kwaliteitsoordeel_code", ""), strict=True)
    table = table.only(
        [
            row
            for row, (kind, quality) in enumerate(kinds)
            if kind == "WATHTE" and quality.lower() in ("normale waarde", "00", "0", "")
        ]
    )
    times = _times(table, "waarnemingdatum", "waarnemingtijd", _CET, True)
    found = _grouped(table, "meetpunt_identificatie", "eenheid_code", "numeriekewaarde", times)
    for each in found:
        row = column("meetpunt_identificatie", "").index(each.name)
        each.zero = 0.0 if column("hoedanigheid_code", "NAP")[row] == "NAP" else None
        each.datum = "NAP"
        with suppress(ValueError):
            x, y = (parse_number(column(axis, "")[row]) for axis in "xy")
            place = np.array(geodesy.reproject(geodesy.parse_crs(column("epsg", "")[row]), geodesy.WGS84, x, y))
            each.place = (place[0], place[1]) if np.isfinite(place).all() else None
    return found
