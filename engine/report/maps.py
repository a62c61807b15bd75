"""Maps of the motion, with the dikes, what was not measured, and the alerts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps

from ..dikes.fields import Quantity
from ..dikes.profiles import ProfileSampler
from . import style
from .evidence import Row
from .texts import Words

_PIXELS = 600
_LABEL_WIDTH = 13  # points
_LABEL_OFFSETS = np.kron(np.arange(1, 5)[:, None], [[14, 20], [-14, -20], [-14, 20], [14, -20]])


def draw_map(
    axes: Any, profiler: ProfileSampler, quantity: Quantity, around: np.ndarray, say: Words, least_mm: float = 0
) -> Any:
    """The last survey around some points [point, 2], filling the axes. Returns the image, for a colour bar."""
    x, y, extent = frame(axes, around)
    bands = [profiler.at_end(quantity, *np.meshgrid(x, some)) for some in np.array_split(y, 4)]
    values, sigma = 1000 * np.concatenate(bands, axis=1)
    limit = max(style.colour_limit(values, sigma), least_mm)
    colours = colormaps[style.DIVERGING].with_extremes(bad="#d4d4d4")
    image = axes.imshow(values, colours, vmin=-limit, vmax=limit, extent=extent, origin="lower", interpolation="none")
    for number, outline in enumerate(profiler.outlines.values()):
        label = None if number else say("dike line")
        axes.plot(*outline.dike.vertices.T, color=style.INK, linewidth=0.6, linestyle="--", label=label)
    axes.fill([], [], color="#d4d4d4", label=say("not measured"))
    finish(axes, extent, say)
    return image


def frame(axes: Any, around: np.ndarray) -> tuple[np.ndarray, np.ndarray, tuple[float, ...]]:
    """The x and y of the pixels of a map that fills the axes and holds some points, and its extent."""
    shape = axes.get_position().size * axes.figure.get_size_inches()
    centre = (around.min(axis=0) + around.max(axis=0)) / 2
    size = shape * (np.maximum(np.ptp(around, axis=0), 1) / shape).max() * 1.08
    (left, bottom), (right, top) = centre - size / 2, centre + size / 2
    counts = np.ceil(_PIXELS * size / size.max()).astype(int)
    x, y = (
        middle + span * ((np.arange(count) + 0.5) / count - 0.5)
        for middle, span, count in zip(centre, size, counts, strict=True)
    )
    return x, y, (left, right, bottom, top)


def finish(axes: Any, extent: Sequence[float], say: Words) -> None:
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.locator_params(nbins=4)
    style.label_numbers(axes, say)
    axes.tick_params(labelsize=style.SMALL - 1.5, length=2)
    axes.tick_params(axis="y", labelrotation=90)
    for label in axes.get_yticklabels():
        label.set_verticalalignment("center")
    axes.text(0.99, 0.98, "↑N", ha="right", va="top", fontsize=style.NORMAL, transform=axes.transAxes)


def draw_alerts(axes: Any, alerts: Sequence[Row], say: Words, is_outline: bool = False) -> None:
    """Each as its stretch, with its rank in the nearest place that no earlier rank has taken.

    As an outline, it leaves the motion under it in sight.
    """
    taken = np.full((1, 2), np.inf)
    for number, alert in enumerate(alerts):
        label = None if number else say("alert")
        look = (
            {"color": style.INK, "lw": 0.8, "marker": "|", "markevery": [0, -1]}
            if is_outline
            else {"color": style.ALERT, "lw": 3.5}
        )
        axes.plot(*np.transpose(alert["geometry"]), label=label, **look)
        places = axes.transData.transform((alert["x"], alert["y"])) * 72 / axes.figure.dpi + _LABEL_OFFSETS
        free = np.minimum(np.linalg.norm(places[:, None] - taken, axis=-1).min(axis=1), _LABEL_WIDTH).argmax()
        taken = np.vstack([taken, places[free]])
        axes.annotate(
            str(alert["rank"]),
            (alert["x"], alert["y"]),
            _LABEL_OFFSETS[free],
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=style.NORMAL + 1 if alert["rank"] == 1 else style.SMALL - 1,
            weight="bold" if alert["rank"] == 1 else "normal",
            bbox={"boxstyle": "circle,pad=0.2", "fc": "white", "ec": style.ALERT},
            arrowprops={"arrowstyle": "-", "color": style.INK, "lw": 0.5, "shrinkB": 0},
            zorder=4 - number / len(alerts),
        )


def draw_gaps(axes: Any, gaps: Sequence[Row], say: Words) -> None:
    """The rows of the table `unmeasured`."""
    if gaps:
        points = np.vstack([part for gap in gaps for part in (gap["geometry"], [[np.nan, np.nan]])])
        axes.plot(
            *points.T,
            color="#5e3c99",
            linewidth=1.6,
            linestyle=(0, (1, 1)),
            label=say("Stretches not measured").lower(),
        )


def draw_colour_bar(axes: Any, image: Any, quantity: Quantity | str, say: Words, **look: Any) -> None:
    """Of a quantity, or with a label."""
    bar = axes.figure.colorbar(image, cax=axes, format=lambda value, _: say.number(value), **{"extend": "both"} | look)
    # For each rasterized artist, a PDF keeps a bitmap of the whole page in memory until it is closed.
    bar.solids.set(rasterized=False, edgecolor="face")
    bar.set_label(quantity if isinstance(quantity, str) else style.quantity_label(quantity, say), fontsize=style.SMALL)
    axes.tick_params(labelsize=style.SMALL)
