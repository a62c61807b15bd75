"""The tables of results.gpkg that say where to go, and where nothing is known."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from ...core import geodesy
from ...core.water import Gauge, nearest_gauges
from ...deformation.series import velocity
from ...dikes.alerts import Alert, Departure
from ...dikes.background import ZONES
from ...dikes.coverage import Coverage
from ...dikes.shape import PARTS, Outline, part_name
from ...formats.vector import Layer, Row, filled
from ...report.evidence import evidence
from ...report.texts import Words
from ...results.annotations import REVIEW_FIELDS
from ..assess.findings import Shared
from .profile_tables import MOTION, SIGNS, motion_rows

_DAY = 86400
_SHORTEST_FOR_A_DAILY_RATE = _DAY / 4
_VERTEX_STEP = 5.0

_STRETCH = {"dike": str, "chainage_from": float, "chainage_to": float, "place_from": str, "place_to": str}
_ALERTS = (
    {"rank": int, "id": str}
    | _STRETCH
    | {"kind": str, "peak_mm": float, "sigma_mm": float, "quantity": str, "line": str, "change": str}
    | {"speeding_up": bool, "evidence": str, "since": datetime, "place": str, "part": str, "reflector": str}
    | {"signal_lost": bool}
    | dict.fromkeys(["size_mm", "vertical_mm", "vertical_sigma_mm", "across_mm", "across_sigma_mm"], float)
    | dict.fromkeys(["rate_mm_per_year", "rate_mm_per_day", "area_m2", "darkening_db", "length_m"], float)
    | dict.fromkeys(["chainage", "offset", "x", "y", "latitude", "longitude"], float)
    | dict.fromkeys(["since_last_mm", "since_last_sigma_mm", "since_last_days", "since_last_size_mm"], float)
    | dict.fromkeys(
        [f"since_last_{kind}{part}_mm" for kind in ("vertical", "across") for part in ("", "_sigma")], float
    )
    | dict.fromkeys(
        ["recent_rate_mm_per_day", "earlier_size_rate_mm_per_day", "water_level_m", "freeboard_m", "azimuth_deg"], float
    )
    | {
        "gauge": str,
        "departure": str,
        "departure_mm": float,
        "departure_sigma_mm": float,
        "usual_mm": float,
        "points": int,
    }
    | REVIEW_FIELDS
)


def alert_layers(
    alerts: Sequence[Alert],
    ids: Sequence[str],
    cleared: Sequence[Alert],
    last: datetime,
    outlines: Mapping[str, Outline],
    crs: str,
    water: tuple[Sequence[Gauge], Sequence[Row]],
    say: Words,
) -> list[Layer]:
    """`last` is the time of the last survey. `water` is the gauges, and the rows of the table `crest`."""
    rows, series = [], list[Row]()
    for rank, (alert, name) in enumerate(zip(alerts, ids, strict=True), 1):
        row = filled(_ALERTS, {"rank": rank, "id": name} | _place(alert, outlines[alert.dike.name], crs) | _seen(alert))
        if abs(row["across_mm"]) > 3 * row["across_sigma_mm"]:
            along = np.degrees(np.arctan2(*alert.dike.direction(alert.chainage)))
            row["azimuth_deg"] = (along + np.copysign(90, row["across_mm"])) % 360
        row |= _water(alert, row, last, *water)
        rows.append(row | {"evidence": evidence(row, alert.dike.water_side, say)})
        for each in (*alert.histories, *alert.earlier):
            series += motion_rows([{"id": name}], each.quantity, np.array([each.displacement, each.sigma])[..., None])
    gone = [_place(alert, outlines[alert.dike.name], crs) for alert in cleared]
    return [
        Layer("alerts", f"Places to visit, by rank. {SIGNS}", "line", _ALERTS, rows),
        Layer("alert_series", f"At each alert's strongest place. {SIGNS}", None, {"id": str} | MOTION, series),
        Layer("cleared_alerts", "Raised up to the survey before, but not now", "line", _STRETCH | {"kind": str}, gone),
    ]


def unmeasured_layer(coverages: Mapping[Outline, Coverage]) -> Layer:
    rows = []
    for outline, coverage in coverages.items():
        for gap in coverage.gaps:
            chainage = outline.dike.stations(_VERTEX_STEP, gap.start, gap.end)
            line = outline.dike.place(chainage, outline.middle(gap.part, chainage))
            part = part_name(outline.dike, gap.part)
            rows.append(_stretch(outline, gap.start, gap.end) | {"part": part, "reason": gap.reason, "geometry": line})
    fields = _STRETCH | {"length_m": float, "part": str, "reason": str}
    return Layer("unmeasured", "Not measured at the last survey, so not known to be stable", "line", fields, rows)


def background_layer(backgrounds: Sequence[Shared], outlines: Mapping[str, Outline]) -> Layer:
    rows = []
    for shared in backgrounds:
        outline, found = outlines[shared.dike], shared.background
        row = _stretch(outline, shared.start, shared.end)
        row |= {"quantity": found.quantity.kind, "line": found.quantity.line or None}
        for zone, level, spread in zip(ZONES, 1000 * found.level, 1000 * found.spread, strict=True):
            if np.isfinite(level):
                rows.append(
                    row | {"part": part_name(outline.dike, zone), "displacement_mm": level, "spread_mm": spread}
                )
    fields = _STRETCH | {"length_m": float, "part": str, "quantity": str, "line": str}
    fields |= {"displacement_mm": float, "spread_mm": float}
    return Layer(
        "background", f"Motion that a whole area shares, and that raises no alert. {SIGNS}", None, fields, rows
    )


def _stretch(outline: Outline, start: float, end: float) -> Row:
    dike = outline.dike
    row = {"dike": dike.name, "chainage_from": start, "chainage_to": float(dike.wrapped(end)), "length_m": end - start}
    return row | {"place_from": dike.label(start), "place_to": dike.label(end)}


def _place(alert: Alert, outline: Outline, crs: str) -> Row:
    dike, at = alert.dike, float(alert.dike.wrapped(alert.chainage))
    x, y = dike.place(at, alert.offset)
    longitude, latitude = map(float, geodesy.reproject(crs, geodesy.WGS84, x, y))
    line = dike.place(dike.stations(_VERTEX_STEP, alert.start - 0.5, alert.end + 0.5), alert.offset)
    part = part_name(dike, PARTS[int(outline.part(np.array(at), np.array(alert.offset)))])
    row = _stretch(outline, alert.start, alert.end) | {"kind": alert.kind, "geometry": line, "part": part}
    row |= {"chainage": at, "offset": alert.offset, "place": dike.label(at)}
    return row | {"x": x, "y": y, "latitude": latitude, "longitude": longitude}


def _seen(alert: Alert) -> Row:
    row: Row = {"change": alert.change, "reflector": alert.reflector or None, "signal_lost": bool(alert.loss)}
    if wet := alert.wetness:
        return row | {"line": wet.line, "since": wet.since, "area_m2": wet.area, "darkening_db": wet.darkening_db}
    if alert.loss and not alert.histories:
        return row | {"quantity": "line of sight", "line": alert.loss.line, "since": alert.loss.since}
    if departure := alert.departure:
        return row | _departed(departure) | _lately(alert) | {"speeding_up": alert.speeds_up}
    quoted, row = alert.histories[0], row | _lately(alert)
    row |= {"quantity": quoted.quantity.kind, "line": quoted.quantity.line or None, "speeding_up": alert.speeds_up}
    row |= {"peak_mm": 1000 * quoted.peak, "sigma_mm": 1000 * quoted.peak_sigma, "size_mm": 1000 * alert.size}
    row["since"] = quoted.quantity.times[quoted.known[0]]
    row["rate_mm_per_year"] = 1000 * velocity(quoted.quantity.seconds, quoted.displacement[:, None])[0]
    if quoted.span >= _SHORTEST_FOR_A_DAILY_RATE:
        row["rate_mm_per_day"] = 1000 * _DAY * quoted.peak / quoted.span
    for each in (each for each in alert.histories if not each.quantity.line):
        kind = each.quantity.kind
        row |= {f"{kind}_mm": 1000 * each.peak, f"{kind}_sigma_mm": 1000 * each.peak_sigma}
    return row


def _lately(alert: Alert) -> Row:
    if not (step := alert.histories and alert.histories[0].last_step()):
        return {}
    metres, sigma, seconds, before = step
    row = {"since_last_mm": 1000 * metres, "since_last_sigma_mm": 1000 * sigma, "since_last_days": seconds / _DAY}
    # As its size is of all the directions that are known, so is its growth.
    parts = (
        alert.histories[:1]
        if alert.histories[0].quantity.line
        else [each for each in alert.histories if not each.quantity.line]
    )
    steps = {each: own for each in parts if (own := each.last_step())}
    for each, own in steps.items():
        if not each.quantity.line:
            row |= {
                f"since_last_{each.quantity.kind}_mm": 1000 * own[0],
                f"since_last_{each.quantity.kind}_sigma_mm": 1000 * own[1],
            }
    way = np.array([each.peak for each in steps]) / max(np.hypot.reduce([0, *(each.peak for each in steps)]), 1e-12)
    grown, _, _, before = way @ np.array(list(steps.values()))
    row |= {"since_last_size_mm": 1000 * grown, "earlier_size_rate_mm_per_day": 1000 * _DAY * before}
    return row | {"recent_rate_mm_per_day": 1000 * _DAY * metres / seconds}


def _departed(departure: Departure) -> Row:
    """Its motion is that against the dike around it."""
    value, sigma = 1000 * departure.value, 1000 * departure.sigma
    peak, error = value * departure.scale, sigma * departure.scale
    row: Row = {"quantity": departure.kind, "line": departure.line or None, "since": departure.since}
    row |= {"peak_mm": peak, "sigma_mm": error, "size_mm": abs(peak), "points": departure.points or None}
    row |= {"departure": departure.term, "departure_mm": value, "departure_sigma_mm": sigma}
    row |= {} if departure.term == "late" else {"usual_mm": 1000 * departure.usual}
    row |= {"rate_mm_per_year": value} if departure.term == "rate" else {}
    return row | ({} if departure.line else {f"{departure.kind}_mm": peak, f"{departure.kind}_sigma_mm": error})


def _water(alert: Alert, row: Row, last: datetime, gauges: Sequence[Gauge], crest: Sequence[Row]) -> Row:
    """When the alert was last measured, against the lowest crest along it."""
    if not gauges:
        return {}
    gauge = gauges[nearest_gauges(gauges, np.array([[row["x"], row["y"]]]))[0]]
    own = [each.quantity.times[-1] for each in alert.histories if each.quantity.line]
    level = gauge.at([max(own, default=last)])[0]
    near = (each for each in crest if alert.overlap(each["dike"], each["chainage"], each["chainage"]))
    lowest = np.fmin.reduce([np.nan, *(each["height_m"] for each in near)])
    return {"gauge": gauge.name, "water_level_m": level, "freeboard_m": lowest - level if gauge.is_tied else np.nan}
