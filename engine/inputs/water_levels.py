"""Opening a campaign's gauges."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.units import metres_in
from ..core.water import Gauge
from ..formats.gauges import Readings, datum_in, read_gauge_file, time_zone
from .campaign import Campaign, WaterEntry
from .problems import Problems

_WILDEST_SWING = 40.0  # metres between the lowest level and the highest: no river or tide does more
_HIGHEST = 9000.0  # metres
_LEAST_SPIKE = 4.0  # metres by which one reading leaves both its neighbours, from which it is a fault
_LEAST_COVER = 0.8  # the share of the dates that a gauge may cover without a note


def partial_gauges(gauges: Sequence[Gauge], times: Sequence[datetime]) -> Iterator[str]:
    for gauge in gauges if times else ():
        if (count := int(np.isfinite(gauge.at(times)).sum())) < _LEAST_COVER * len(times):
            yield (
                f"Gauge {gauge.name} has a level for only {count} of the {len(times)} dates, "
                "so a response to the water may be missed."
            )


def open_gauges(campaign: Campaign, crs: str, notes: list[str], problems: Problems, datum: str = "") -> list[Gauge]:
    """`datum` is that of the terrain."""
    given, gauges = campaign.water_levels or (), []
    for number, each in enumerate(given if isinstance(given, tuple) else [given]):
        key, entry = (
            f"water_levels.{number}" if isinstance(given, tuple) else "water_levels",
            WaterEntry(each) if isinstance(each, Path) else each,
        )
        gauges += problems.attempt(key, _open, entry, crs, datum_in(datum), notes) or []
    if len(gauges) > 1 and (lost := [gauge.name for gauge in gauges if not gauge.place]):
        problems.refuse(
            "water_levels",
            f"each stretch takes its nearest gauge, but {lost[0]} has no place. Give its x and y.",
        )
    return gauges


def _open(entry: WaterEntry, crs: str, datum: str, notes: list[str]) -> list[Gauge]:
    path, held = (
        entry.file,
        [
            each
            for each in read_gauge_file(entry.file, time_zone(entry.time_zone) if entry.time_zone else None)
            if each.values
        ],
    )
    if not held:
        raise InputError(f"{path} holds no measured water level. Check what was downloaded.")
    wanted = set((entry.series or "").casefold().split(" / ")) - {""}
    chosen = [each for each in held if wanted <= {each.name.casefold(), *each.other_names.casefold().split("\n")}]
    if not chosen or (
        len(chosen) > 1 and (entry.x is not None or entry.zero is not None or not all(each.is_level for each in chosen))
    ):
        names = [
            f"{each.name} / {each.other_names.split(chr(10))[-1]}" if not each.is_level else each.name for each in held
        ]
        raise InputError(f"{path} holds the series {'; '.join(names[:20])}. Choose one of them under series.")
    return [_gauge(entry, each, crs, datum, notes) for each in chosen]


def _gauge(entry: WaterEntry, found: Readings, crs: str, datum: str, notes: list[str]) -> Gauge:
    path, name, given = entry.file, found.name or entry.file.stem, metres_in(entry.unit or "")
    if not (unit := found.unit or given):
        raise InputError(
            f"{path} does not say the unit of its levels. Name it in the heading, as level (m), or give a unit."
        )
    if given and not np.isclose(unit, given):
        raise InputError(f"{path} has its levels in units of {unit:g} m. Leave unit out, or correct it.")
    seconds, level = np.array(sorted(found.values.items())).T
    if unit * np.ptp(level) > _WILDEST_SWING:
        raise InputError(
            f"{path}: the levels of {name} span {unit * np.ptp(level):,.0f} m. Check their unit, and for a wild value."
        )
    if not abs(unit * level[0] + (found.zero or 0)) < _HIGHEST:
        raise InputError(f"{path}: the levels of {name}, or their zero, are no heights on Earth. Check the file.")
    steps = unit * np.diff(level)
    wild = max(_LEAST_SPIKE, 5 * np.percentile(np.abs(steps), 95)) if len(steps) else 0
    is_spike = (np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])) > wild) & (steps[1:] * steps[:-1] < 0)
    if len(spikes := 1 + np.flatnonzero(is_spike)):
        notes.append(f"{path.name}: {len(spikes)} lone levels of {name}, such as {level[spikes[0]]:g}, are left out.")
        seconds, level = np.delete([seconds, level], spikes, axis=1)
    is_foreign = False
    if (zero := found.zero if entry.zero is None else entry.zero) is None:
        notes.append(
            f"{path.name}: {name} counts from its own zero, so there is no freeboard. Give that zero's height."
        )
    elif is_foreign := entry.zero is None and len({datum, found.datum} - {""}) > 1:
        notes.append(
            f"{path.name}: {name} is above {found.datum} and the terrain above {datum}, so there is no freeboard. "
            "Give the height of the gauge's zero in the terrain's datum."
        )
    place = np.array(geodesy.reproject(geodesy.WGS84, crs, *found.place)) if found.place else np.full(2, np.nan)
    place = place if entry.x is None else np.array([entry.x, entry.y])
    return Gauge(
        name,
        seconds,
        unit * level + (zero or 0),
        (place[0], place[1]) if np.isfinite(place).all() else None,
        zero is not None and not is_foreign,
    )
