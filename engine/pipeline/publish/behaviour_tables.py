"""The tables of results.gpkg on the stretches' behaviour, the satellite points and the water level."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from ...core.water import Gauge
from ...dikes.alerts import Alert
from ...dikes.behaviour import Estimates, fit
from ...dikes.chainage import Dike
from ...dikes.departures import Key, behaviour_of, departing_stretches
from ...dikes.profiles import ProfileSampler
from ...dikes.records import bounds, record_of_map
from ...formats.vector import Columns, Layer, Row
from ..assess.behaviour import SatelliteHistory
from .profile_tables import SIGNS

_TERMS = {"rate": "rate{}_mm_per_year", "annual": "annual{}_mm", "water": "water{}_mm_per_m"}
_NUMBERS = {name.format(part): float for name in _TERMS.values() for part in ("", "_sigma")}
_BEHAVIOUR = {"dike": str, "chainage_from": float, "chainage_to": float, "quantity": str, "line": str} | _NUMBERS
_BEHAVIOUR |= {"source": str, "assumed": bool, "first": datetime, "last": datetime}
_POINTS = {"pid": str, "line": str, "dike": str, "chainage": float, "offset": float, "on_dike": bool} | _NUMBERS
_SHORTEST_FOR_A_RATE = 28  # days


def _rows(
    dike: Dike, found: Mapping[Key, Estimates], times: Sequence[datetime], source: str, is_assumed: bool
) -> Iterator[Row]:
    """Vertical and across come first."""
    ends, first, last = bounds(dike), min(times), max(times)
    for (kind, line), terms in sorted(found.items(), key=lambda each: bool(each[0][1])):
        numbers = _numbers(terms, (last - first).days)
        head = {
            "dike": dike.name,
            "quantity": kind,
            "line": line or None,
            "source": source,
            "first": first,
            "last": last,
        }
        for n in np.flatnonzero(np.isfinite(list(numbers.values())).any(axis=0)) if numbers else ():
            stretch = {"chainage_from": ends[n], "chainage_to": ends[n + 1], "assumed": is_assumed and not line}
            line_on_map = dike.place(dike.stations(10.0, ends[n], ends[n + 1]), 0.0)
            yield head | stretch | {name: values[n] for name, values in numbers.items()} | {"geometry": line_on_map}


def behaviour_layer(profiler: ProfileSampler, history: SatelliteHistory, threshold: float) -> tuple[Layer, list[Alert]]:
    """Of the surveys and the series; and the stretches whose surveys show an unusual response to the water."""
    rows, alerts = list[Row](), list[Alert]()
    surveyed = {each: own for each, own in profiler.samplers.items() if each not in profiler.of_series}
    is_assumed = not any(not each.line and not each.assumed for each in surveyed)
    mapped = [[record_of_map(each, outline, own) for each, own in surveyed.items()] for outline in history.outlines]
    for outline, of_maps, of_points in zip(history.outlines, mapped, history.records, strict=True):
        for source, records, assumed in ("surveys", of_maps, is_assumed), ("series", of_points, history.is_assumed):
            if times := [time for each in records for time in each.quantity.times]:
                rows += _rows(outline.dike, behaviour_of(records, history.water, assumed), times, source, assumed)
    if history.gauges:
        alerts = departing_stretches(history.outlines, mapped, history.water, is_assumed, threshold)
    description = f"Trend, amplitude of the yearly cycle, and response to the water level. {SIGNS}"
    return Layer("behaviour", description, "line", _BEHAVIOUR, rows), alerts


def series_points_layer(history: SatelliteHistory) -> Layer:
    rows, names = [], np.array([dike.name for dike in history.site.dikes], object)
    for line in history.lines:
        points, places = line.points, line.places
        terms = fit(points.times, points.displacement, history.water(points.places, points.times)).terms
        own = {
            "pid": points.ids.astype(object),
            "line": line.quantity.line,
            "dike": names[places.dike],
            "chainage": places.chainage,
        }
        own |= {"offset": places.offset, "on_dike": line.is_on_dike} | _numbers(
            terms, (points.times[-1] - points.times[0]).days
        )
        rows.append(Columns(own, geometry=points.places[:, None]))
    return Layer(
        "series_points", "Of the ready-made series; positive toward the radar, up or east", "point", _POINTS, rows
    )


def water_layer(gauges: Sequence[Gauge], times: Sequence[datetime]) -> Layer:
    rows = [
        {"gauge": gauge.name, "time": time, "level_m": level, "tied": gauge.is_tied}
        | dict(zip("xy", gauge.place or (), strict=False))
        for gauge in gauges
        for time, level in zip(times, gauge.at(times), strict=True)
    ]
    fields = {"gauge": str, "time": datetime, "level_m": float, "tied": bool, "x": float, "y": float}
    return Layer(
        "water_levels", "At the surveys. One that is not tied counts from the gauge's own zero", None, fields, rows
    )


def _numbers(terms: Estimates, days: int) -> dict[str, np.ndarray]:
    found = {
        name: terms[name] for name in terms.keys() & ({"rate", "water"} if days >= _SHORTEST_FOR_A_RATE else {"water"})
    }
    if "cos" in terms:
        found["annual"] = np.hypot(terms["cos"], terms["sin"]) / [[1], [np.sqrt(2)]]
    return {
        _TERMS[name].format(part): 1000 * own
        for name, both in found.items()
        for part, own in zip(("", "_sigma"), both, strict=True)
    }
