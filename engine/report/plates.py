"""The report's pages of figures: one for each alert, dike and transect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..dikes.chainage import Dike
from ..dikes.fields import Quantity
from ..dikes.profiles import Profile
from ..dikes.shape import PARTS, part_name
from . import maps, overview, profiles, style
from .evidence import Row, change, evidence, review, stretch, title
from .history import by_quantity, draw_history, draw_inverse_velocity, inverse_velocity
from .pages import TEXT_WIDTH, Pages
from .result_set import ResultSet
from .summary import warnings
from .texts import Words

_LEFT = 17.0  # mm for the labels of an axis
_WIDE = TEXT_WIDTH - _LEFT
_MOST_SAMPLES = 2000
_STRIPS = 8  # on a page


def alert_page(pages: Pages, result_set: ResultSet, alert: Row, say: Words) -> None:
    profiler, dike, threshold = result_set.profiler, result_set.dike(alert["dike"]), result_set.about["threshold_mm"]
    pages.heading(title(alert, say), 15, style.ALERT)
    pages.text(f"{dike.name}, {stretch(alert, say)}", 11)
    pages.text(evidence(alert, dike.water_side, say), 10)
    if mark := review(alert, say):
        pages.text(mark[:600], 10, style.WATER)
    for warning in warnings(result_set, say):
        pages.text(warning, style.SMALL, style.ALERT)
    decimals = {"x": 0, "y": 0, "latitude": 5, "longitude": 5}
    place = {name: f"{alert[name]:.{count}f}" for name, count in decimals.items()}
    where = say("where", place=alert["place"], part=say(alert["part"]), crs=result_set.about["crs_name"], **place)
    pages.text(f"{where}\n{say('status', change=say(change(alert)), id=alert['id'])}", style.SMALL, "#555555")
    if alert["reflector"]:
        pages.text(say("echo", width=say.number(result_set.about["resolution_m"] / 2, 0)), style.SMALL, "#555555")

    quoted = result_set.quoted(alert)
    shown = [quoted, *(q for q in profiler.shown if q != quoted and bool(q.line) == bool(quoted.line))][:2]
    margin = max(profiler.half_width, alert["length_m"] / 2)
    start = alert["chainage_from"]
    step = max(profiler.step, (alert["length_m"] + 2 * margin) / _MOST_SAMPLES)
    chainage = dike.stations(step, start - margin, start + alert["length_m"] + margin)
    section = profiler.section(dike, alert["chainage"])

    pages.y += 5
    plan = pages.axes(5, 68, 54)
    around = np.vstack([alert["geometry"], section.points[[0, -1]]])
    image = maps.draw_map(plan, profiler, quoted, around, say, np.fmax(abs(alert["peak_mm"]), threshold))
    plan.plot(*section.points[[0, -1]].T, color=style.INK, linewidth=0.8)
    maps.draw_alerts(plan, [alert], say)
    maps.draw_colour_bar(pages.axes(74.5, 2, 54), image, quoted, say)
    if series := result_set.rows("alert_series", id=alert["id"]):
        history = pages.axes(110, TEXT_WIDTH - 114, 54)
        draw_history(history, series, threshold, say, 0.3, result_set.water_near(np.array([alert["x"], alert["y"]])))
        _title(history, say("against the dike" if alert.get("departure") else "Through time"))
    pages.y += 68
    if (
        alert["speeding_up"]
        and series
        and (inverse := inverse_velocity(next(iter(by_quantity(series).values())))) is not None
    ):
        draw_inverse_velocity(axes := pages.axes(_LEFT, _WIDE, 18), inverse, say)
        _title(axes, say("inverse velocity"))
        pages.y += 32

    height = min((pages.room - 46) / (len(shown) + 2), 40)
    motion = _stack(pages, section, shown, height, say("section", place=alert["place"]), say)
    profiles.draw_shape(pages.axes(_LEFT, _WIDE, height), section, dike, say, threshold)
    pages.y += height + 17
    part = next(part for part in PARTS if part_name(dike, part) == alert["part"])
    along = pages.axes(_LEFT, _WIDE, height)
    profiles.draw_motion(along, profiler.along(dike, part, chainage), quoted, say)
    style.share_range([*motion, along], threshold)
    along.axvspan(start, start + alert["length_m"], ymax=0.03, color=style.ALERT, linewidth=2)
    profiles.label_chainage(along, dike, say)
    _title(along, say("long profile", part=say(alert["part"])))
    pages.y += height + 11
    pages.legend(motion[0])


def dike_page(pages: Pages, result_set: ResultSet, dike: Dike, say: Words) -> None:
    """The whole dike at the last survey, and through time."""
    profiler, shown = result_set.profiler, result_set.profiler.shown[:2]
    pages.heading(dike.name, 15)
    chainage = dike.stations(max(profiler.step, dike.length / (5 * _MOST_SAMPLES)))
    height, crest = 52 / len(shown), result_set.rows("crest", dike=dike.name)
    pages.y += 6
    for quantity in shown:
        axes = pages.axes(_LEFT, _WIDE - 20, height)
        image = profiles.draw_timeline(axes, profiler, dike, quantity, say, result_set.about["threshold_mm"])
        maps.draw_colour_bar(pages.axes(TEXT_WIDTH - 18, 2, height), image, quantity, say)
        axes.tick_params(labelbottom=quantity == shown[-1])
        _title(axes, say("Largest motion on crest and slopes") if quantity == shown[0] else "")
        pages.y += height + 4
    pages.y += 7
    only = replace(profiler, samplers={quantity: profiler.samplers[quantity] for quantity in shown})
    width, columns = TEXT_WIDTH / 2 - _LEFT - 2 if len(shown) > 1 else _WIDE - 20, [list[Any]() for _ in shown]
    parts = ("crest",) if shown[0] in profiler.of_series else PARTS  # points do not tell them apart
    for part in parts:
        profile = only.along(dike, part, chainage)
        for column, quantity in enumerate(shown):
            axes = pages.axes(_LEFT + column * TEXT_WIDTH / 2, width, 17)
            columns[column].append(axes)
            profiles.draw_motion(axes, profile, quantity, say)
            axes.set_ylabel(style.quantity_label(quantity, say) if part == "crest" else "")
            axes.locator_params(axis="x", nbins=4)
            axes.locator_params(axis="y", nbins=3)
            axes.tick_params(labelbottom=part == parts[-1])
            _title(axes, say(part_name(dike, part)).capitalize() if parts[1:] else "")
        pages.y += 23.5
    for stack in columns:
        style.share_range(stack, result_set.about["threshold_mm"])
    has_crest = any(np.isfinite(row["height_m"]) for row in crest)
    pages.y += 0 if has_crest else 4  # for the label of the chainage
    pages.legend(axes)
    if has_crest:
        axes = pages.axes(_LEFT, _WIDE - 20, min(pages.room - 12, 34), 2)
        profiles.draw_crest(axes, crest, say)
    profiles.label_chainage(axes, dike, say)


def strips(dikes: Sequence[Dike]) -> list[list[tuple[Dike, float]]]:
    """For each page, the dike and the first chainage of its strips. A short dike shows well enough on page one."""
    if sum(dike.length for dike in dikes) <= 1.5 * overview.STRIP:
        return []
    starts = [
        (dike, float(at)) for dike in dikes for at in np.arange(dike.start // 500 * 500, dike.end - 1, overview.STRIP)
    ]
    return [starts[first : first + _STRIPS] for first in range(0, len(starts), _STRIPS)]


def strips_page(pages: Pages, result_set: ResultSet, starts: Sequence[tuple[Dike, float]], say: Words) -> None:
    pages.heading(say("Stretch by stretch"), 15)
    overview.draw_scale(pages.axes(50, 80, 2.5), result_set, say, orientation="horizontal")
    pages.y += 17
    for dike, start in starts:
        overview.draw_strip(axes := pages.axes(4, TEXT_WIDTH - 8, 16), result_set, dike, start, say)
        _title(axes, style.shortened(dike.name, 50) if len(result_set.profiler.outlines) > 1 else "")
        pages.y += 28.5


def transect_page(pages: Pages, result_set: ResultSet, line: Dike, say: Words) -> None:
    profile = result_set.profiler.transect(line)
    pages.heading(say("transect", name=line.name), 15)
    plan, shown = pages.axes(_LEFT, _WIDE - 20, 80), result_set.profiler.shown[:2]
    image = maps.draw_map(plan, result_set.profiler, shown[0], line.vertices, say, result_set.about["threshold_mm"])
    maps.draw_colour_bar(pages.axes(TEXT_WIDTH - 18, 2, 80), image, shown[0], say)
    plan.plot(*line.vertices.T, color=style.INK, linewidth=1.2, marker="o", markevery=[0], markersize=4)
    pages.y += 90
    motion = _stack(pages, profile, shown, 40, "", say)
    style.share_range(motion, result_set.about["threshold_mm"])
    terrain = pages.axes(_LEFT, _WIDE, 35)
    profiles.draw_terrain(terrain, profile, say)
    terrain.set_xlabel(say("Distance (m)"), fontsize=style.SMALL)
    pages.y += 47
    pages.legend(motion[0])


def _stack(
    pages: Pages, profile: Profile, shown: Sequence[Quantity], height: float, title: str, say: Words
) -> list[Any]:
    """The quantities one above the other. Returns their axes."""
    stack = []
    for quantity in shown:
        stack.append(pages.axes(_LEFT, _WIDE, height))
        profiles.draw_motion(stack[-1], profile, quantity, say)
        stack[-1].tick_params(labelbottom=False)
        pages.y += height + 3
    _title(stack[0], title)
    return stack


def _title(axes: Any, text: str) -> None:
    axes.set_title(style.plain(text), fontsize=style.NORMAL, loc="left", pad=3, y=1)
