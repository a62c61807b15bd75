"""Where a click, a key or a typed place leads."""

import math
from dataclasses import replace

import numpy as np
from qgis.PyQt.QtCore import Qt

from ...engine.dikes.chainage import locate
from ...engine.dikes.shape import PARTS, part_name
from ...engine.report.evidence import Row
from ...engine.report.result_set import ResultSet
from ...engine.report.spot import Spot

_STEPS = (1, 2, 5, 10, 20, 50)  # metres
_LEAP = 10  # steps
_REACH = 3  # half widths of the corridor: enough long profile to show a bowl with its rims
_ZOOM = 1.5  # for each notch of the wheel


def first_spot(result_set: ResultSet) -> Spot:
    if alerts := result_set.tables["alerts"]:
        return at_alert(result_set, alerts[0])
    dike = next(iter(result_set.profiler.outlines.values())).dike
    spot = Spot(result_set, dike, dike.start, 0, result_set.profiler.shown[0], _REACH * result_set.profiler.half_width)
    if largest := result_set.largest_under_threshold:
        return at(replace(spot, dike=largest[0]), *largest[1:])
    return along(spot, round(dike.start + dike.length / 2))


def at_alert(result_set: ResultSet, alert: Row) -> Spot:
    reach = max(_REACH * result_set.profiler.half_width, 1.2 * alert["length_m"])
    return Spot(
        result_set,
        result_set.dike(alert["dike"]),
        alert["chainage"],
        alert["offset"],
        result_set.quoted(alert),
        reach,
        alert,
    )


def at_place(result_set: ResultSet, dike: str, chainage: float, offset: float) -> Spot:
    """With the alert whose strongest place this is, if any."""
    alerts = result_set.rows("alerts", dike=dike, chainage=chainage, offset=offset)
    return at_alert(result_set, alerts[0]) if alerts else at(on_dike(first_spot(result_set), dike), chainage, offset)


def resumed(result_set: ResultSet, before: Spot) -> Spot:
    """The same alert, or else the same place, in results that have been made anew."""
    if before.alert and (alerts := result_set.rows("alerts", id=before.alert["id"])):
        return at_alert(result_set, alerts[0])
    return at_point(first_spot(result_set), before.point, 0) or first_spot(result_set)


def at_gap(spot: Spot, gap: Row) -> Spot:
    spot = replace(spot, dike=spot.result_set.dike(gap["dike"]))
    chainage = gap["chainage_from"] + gap["length_m"] / 2
    part = next(part for part in PARTS if part_name(spot.dike, part) == gap["part"])
    return at(spot, chainage, float(spot.outline.middle(part, np.array(chainage))))


def at_point(spot: Spot, point: np.ndarray, slack: float) -> Spot | None:
    """None if the point is more than `slack` map units from a dike and outside its corridor.

    A click on a satellite's point chooses that.
    """
    profiler = spot.result_set.profiler
    dikes = [outline.dike for outline in profiler.outlines.values()]
    place = locate(dikes, *point[:, None])
    dike, offset = dikes[place.dike[0]], float(place.offset[0])
    if abs(offset) > max(profiler.half_width, slack * dike.unit):
        return None
    moved = at(replace(spot, dike=dike), float(place.chainage[0]), offset if abs(offset) <= profiler.half_width else 0)
    away = {line: np.linalg.norm(points.places - point, axis=1) for line, points in spot.result_set.points.items()}
    line = min(away, key=lambda line: away[line].min(), default=None)
    return (
        replace(moved, scatterer=(line, int(away[line].argmin()))) if line and away[line].min() < slack / 2 else moved
    )


def at_text(spot: Spot, text: str) -> Spot | None:
    """None unless it names a place on the spot's dike."""
    chainage = spot.dike.chainage_of(text)
    if chainage is None:
        try:
            chainage = float(text.strip().removesuffix("m").replace(",", "."))
        except ValueError:
            return None
    return along(spot, chainage) if spot.dike.start - 0.5 <= chainage <= spot.dike.end + 0.5 else None


def on_dike(spot: Spot, name: str) -> Spot:
    dike = spot.result_set.dike(name)
    return at(replace(spot, dike=dike), round(dike.start + dike.length / 2), 0)


def after_key(spot: Spot, key: int) -> Spot | None:
    """None for a key that does not move."""
    steps = {Qt.Key.Key_Right: 1, Qt.Key.Key_Left: -1, Qt.Key.Key_PageDown: _LEAP, Qt.Key.Key_PageUp: -_LEAP}
    ends = {Qt.Key.Key_Home: spot.dike.start, Qt.Key.Key_End: spot.dike.end}
    sideways = {Qt.Key.Key_Down: 1, Qt.Key.Key_Up: -1}
    if key in sideways:
        part = PARTS[min(max(PARTS.index(spot.part) + sideways[key], 0), len(PARTS) - 1)]
        # A toe itself is the border with its slope, so go just beyond it.
        beyond = {PARTS[0]: -1, PARTS[-1]: 1}.get(part, 0) * spot.result_set.profiler.step
        return at(spot, spot.chainage, float(spot.outline.middle(part, np.array(spot.chainage))) + beyond)
    return stepped(spot, steps[key]) if key in steps else along(spot, ends[key]) if key in ends else None


def stepped(spot: Spot, count: int) -> Spot:
    """To round chainages at most half the results' resolution apart, so that no patch is stepped over."""
    step = max(each for each in _STEPS if each <= max(spot.result_set.about["resolution_m"] / 2, _STEPS[0]))
    last = math.floor(spot.chainage / step + 1e-6) if count > 0 else math.ceil(spot.chainage / step - 1e-6)
    return along(spot, step * (last + count))


def zoomed(spot: Spot, notches: float) -> Spot:
    return replace(
        spot, reach=min(max(spot.reach / _ZOOM**notches, 10 * spot.result_set.profiler.step), spot.dike.length)
    )


def along(spot: Spot, chainage: float) -> Spot:
    return at(spot, chainage, spot.offset)


def at(spot: Spot, chainage: float, offset: float) -> Spot:
    dike, reach = spot.dike, spot.result_set.profiler.half_width
    chainage = min(max(float(dike.wrapped(chainage)), dike.start), dike.end)
    moved = replace(spot, chainage=chainage, offset=min(max(offset, -reach), reach), alert=None, scatterer=None)
    # On entering an alert, show the quantity that moved: in another, its long profile may be flat.
    entered = [alert for alert in moved.alerts[:1] if alert["id"] not in {each["id"] for each in spot.alerts}]
    return replace(moved, quantity=spot.result_set.quoted(entered[0])) if entered else moved
