"""The one map that shows every alert, whatever its direction: how far the ground has moved, over the terrain."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ..dikes.chainage import Dike
from ..dikes.fields import size_of_motion
from . import maps, style
from .evidence import Row
from .result_set import ResultSet
from .texts import Words

STRIP = 2000.0  # metres of dike in one. A longer dike than one and a half of them gets strips
_STRIP_PIXELS = 800, 60
_MOST_MARKS, _ARROW = 9, 26  # labels of chainage on a map; points
_COLOURS = colormaps["YlOrRd"]


def colour_scale(result_set: ResultSet) -> ScalarMappable:
    """It reaches the largest alert, unless that would hide one at the threshold."""
    threshold, sizes = result_set.about["threshold_mm"], [alert["size_mm"] for alert in result_set.tables["alerts"]]
    is_surveyed = result_set.profiler.samplers.keys() - result_set.profiler.of_series
    shared = 0 if is_surveyed else result_set.typical_of_series[1]  # a satellite's alerts come on top of it
    largest = min(np.nanmax([1.5 * threshold, *sizes]), 6 * threshold)
    return ScalarMappable(Normalize(0, abs(shared) + largest), _COLOURS)


def draw_overview(axes: Any, result_set: ResultSet, around: np.ndarray, say: Words, alerts: Sequence[Row]) -> None:
    """Around some map points [point, 2], filling the axes."""
    x, y, extent = maps.frame(axes, around)
    east, north = np.meshgrid(x, y)
    _draw_ground(axes, result_set, east, north, extent, say)
    dikes = [outline.dike for outline in result_set.profiler.outlines.values()]
    for number, dike in enumerate(dikes):
        axes.plot(
            *dike.vertices.T, color=style.INK, linewidth=0.5, linestyle="--", label=None if number else say("dike line")
        )
    for dike in sorted(dikes, key=lambda dike: -dike.length)[:3]:
        _draw_chainage(axes, dike, extent)
    for dike in dikes:
        _draw_water_side(axes, dike, extent, result_set.profiler.half_width, say)
    maps.draw_gaps(axes, result_set.tables["unmeasured"], say)
    maps.finish(axes, extent, say)
    maps.draw_alerts(axes, alerts, say, is_outline=(x[1] - x[0]) < 3)
    for alert in alerts:
        dike = result_set.dike(alert["dike"])
        _draw_arrow(axes, alert, (alert["x"], alert["y"]), dike.to_right(alert["chainage"]), say)


def draw_strip(axes: Any, result_set: ResultSet, dike: Dike, start: float, say: Words) -> None:
    """A stretch of dike pulled straight, with its left side up."""
    reach, end = min(result_set.profiler.half_width, 60), min(start + STRIP, dike.end)
    chainage, offset = (
        np.linspace(max(start, dike.start), end, _STRIP_PIXELS[0]),
        np.linspace(reach, -reach, _STRIP_PIXELS[1]),
    )
    x, y = np.moveaxis(dike.place(chainage, offset[:, None]), -1, 0)
    _draw_ground(axes, result_set, x, y, (chainage[0], end, reach, -reach), say, aspect="auto")
    axes.set(xlim=(start, start + STRIP), ylim=(reach, -reach), yticks=[])
    if dike.water_side:
        axes.axhline(reach if dike.water_side == "right" else -reach, color=style.WATER, linewidth=3)
    for alert in result_set.rows("alerts", dike=dike.name):
        if start <= alert["chainage"] <= start + STRIP:
            axes.axvspan(
                alert["chainage_from"], alert["chainage_from"] + alert["length_m"], fill=False, ec=style.INK, lw=1
            )
            look = {
                "ha": "center",
                "fontsize": style.SMALL,
                "bbox": {"boxstyle": "circle,pad=0.15", "fc": "white", "ec": style.ALERT},
            }
            axes.annotate(str(alert["rank"]), (alert["chainage"], -reach), (0, 3), textcoords="offset points", **look)
            _draw_arrow(axes, alert, (alert["chainage"], alert["offset"]), np.array([0, -1]), say)
    axes.xaxis.set_major_formatter(lambda at, _: style.plain(dike.label(at)) if dike.start <= at <= dike.end else "")
    axes.tick_params(labelsize=style.SMALL - 1, length=2)


def draw_scale(axes: Any, result_set: ResultSet, say: Words, **look: Any) -> None:
    maps.draw_colour_bar(axes, colour_scale(result_set), say("axis size"), say, extend="max", **look)


def _draw_ground(
    axes: Any, result_set: ResultSet, x: np.ndarray, y: np.ndarray, extent: Any, say: Words, **look: Any
) -> None:
    """What is not measured shows the terrain in grey, under hatching."""
    profiler, size = result_set.profiler, np.full(x.shape, np.nan)
    for rows in np.array_split(np.arange(len(x)), 4):
        size[rows] = 1000 * size_of_motion(
            {each: profiler.at_end(each, x[rows], y[rows])[0] for each in profiler.latest}
        )
    south, east = np.gradient(profiler.heights(x, y))
    light = (south - east) / max(np.hypot(x[0, 1] - x[0, 0], y[0, 1] - y[0, 0]), 1e-9)
    shade = np.clip(0.93 - 0.45 * np.nan_to_num(light), 0.6, 1)[..., None]
    colours = colour_scale(result_set).to_rgba(np.nan_to_num(size))
    place = {"extent": extent, "origin": "lower", "interpolation": "none", **look}
    axes.imshow(np.repeat(0.96 * shade, 3, axis=-1), **place)
    box = [extent[n] for n in (0, 1, 1, 0)], [extent[n] for n in (2, 2, 3, 3)]
    axes.fill(
        *box, **style.HATCHED | {"facecolor": "none", "edgecolor": "#c9c2da", "hatch": "//"}, label=say("not measured")
    )
    axes.imshow(np.dstack([colours[..., :3] * shade, np.isfinite(size)]), zorder=0.9, **place)


def _draw_chainage(axes: Any, dike: Dike, extent: Sequence[float]) -> None:
    """Posts or round chainages in view, no nearer to each other than on a dike that crosses half of it."""

    def in_view(chainage: np.ndarray) -> np.ndarray:
        share = (dike.place(chainage, 0.0) - extent[::2]) / np.diff(extent)[::2]
        return chainage[(np.abs(share - 0.5) < 0.47).all(axis=1)]

    if not len(seen := in_view(dike.stations(10.0))):
        return
    metres = max(len(seen) * 10, (extent[1] - extent[0]) * dike.unit / 2)
    steps = np.outer(10.0 ** np.arange(1, 6), [1, 2, 5]).ravel()
    step = next((each for each in steps if metres / each < _MOST_MARKS), 1e6)
    posts = in_view(np.array([post.chainage for post in dike.posts]))
    wet = -1 if dike.water_side == "left" else 1
    for at in posts[:: len(posts) // _MOST_MARKS + 1] if len(posts) else in_view(dike.stations(step)[1:-1]):
        inland = -wet * dike.to_right(at)
        look = {
            "fontsize": style.SMALL - 1,
            "ha": "center",
            "va": "center",
            "color": "#333333",
            "textcoords": "offset points",
        }
        line = {"arrowstyle": "-", "lw": 0.4, "color": "#333333", "shrinkA": 0, "shrinkB": 0}
        axes.annotate(
            style.plain(dike.label(at).removesuffix("+000")), dike.place(at, 0.0), 30 * inland, arrowprops=line, **look
        )


def _draw_water_side(axes: Any, dike: Dike, extent: Sequence[float], reach: float, say: Words) -> None:
    if dike.water_side:
        wet = -1 if dike.water_side == "left" else 1
        away = max(reach, 0.012 * (extent[1] - extent[0]) * dike.unit)
        bank = dike.place(dike.stations(max(away, dike.length / 400)), wet * away)
        is_first = say("water side") not in axes.get_legend_handles_labels()[1]
        axes.plot(*bank.T, color=style.WATER, linewidth=2.5, alpha=0.7, label=say("water side") if is_first else None)


def _draw_arrow(axes: Any, alert: Row, place: tuple[float, float], to_right: np.ndarray, say: Words) -> None:
    """An arrow for sideways motion, and a triangle for motion down or up."""
    vertical, across = (
        alert[f"{kind}_mm"] if abs(alert[f"{kind}_mm"]) > 3 * alert[f"{kind}_sigma_mm"] else 0
        for kind in ("vertical", "across")
    )
    if vertical:
        label = say("down" if vertical < 0 else "up")
        is_first = label not in axes.get_legend_handles_labels()[1]
        axes.plot(
            *place,
            "v" if vertical < 0 else "^",
            color=style.INK,
            mec="white",
            mew=0.5,
            ms=6,
            zorder=3.5,
            label=label if is_first else None,
        )
    if across:
        tip = to_right * np.sign(across) * _ARROW * max(abs(across) / alert["size_mm"], 0.6)
        head = {"arrowstyle": "<|-", "color": style.INK, "lw": 1.2, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", place, tip, textcoords="offset points", arrowprops=head, zorder=3.4)
