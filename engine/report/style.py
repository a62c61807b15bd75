"""What all figures share. They use matplotlib's objects only, never pyplot, so that they draw in any thread."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.transforms import ScaledTranslation

from ..dikes.fields import Quantity
from .texts import Words

DIVERGING = "RdBu"  # red is away from the radar, or down; safe for colour-blind readers
UNMEASURED = "#b9b9b9"
HATCHED = {"facecolor": "#e4e4e4", "edgecolor": "#a497c2", "hatch": "////", "linewidth": 0, "zorder": 0.8}
WATER, EARTH = "#2b7bba", "#cdb98f"
ALERT, INK, HERE = "#e66100", "#222222", "#008c72"
SMALL, NORMAL = 7.5, 9  # points


def plain(text: str) -> str:
    """A user's text, which matplotlib must not take for a formula or, in a legend, for a hidden label."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def run_colours(runs: int) -> np.ndarray:
    """Light for the earliest run to dark for the latest."""
    return colormaps["viridis"](np.linspace(0.85, 0, runs) if runs > 1 else [0.0])


def colour_limit(values: np.ndarray, sigma: np.ndarray) -> float:
    """A symmetric range that shows a small moving patch but does not blow noise up."""
    known = np.isfinite(values + sigma)
    return (
        max(float(np.quantile(np.abs(values[known]), 0.998)), 6 * float(np.median(sigma[known])))
        if known.any()
        else 1.0
    )


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)


def shift(figure: Any, right: float, up: float) -> Any:
    """A transform by so many inches."""
    return ScaledTranslation(right, up, figure.dpi_scale_trans)


def share_range(several: Sequence[Any], least: float | None = None) -> None:
    """Give axes one vertical scale, which reaches `least` either side of zero so that noise is not blown up."""
    limits = [limit for axes in several for limit in axes.get_ylim()] + ([-least, least] if least else [])
    for axes in several:
        axes.set_ylim(min(limits), max(limits))


def label_numbers(axes: Any, say: Words, which: str = "xy") -> None:
    """Whole numbers on the axes, with the language's decimal mark."""
    for name in which:
        getattr(axes, f"{name}axis").set_major_formatter(lambda value, _: say.number(value))
    axes.tick_params(labelsize=SMALL)


def quantity_label(quantity: Quantity, say: Words) -> str:
    return plain(say(f"axis {quantity.kind}", line=shortened(quantity.line, 14)))


def shortened(text: str, most: int) -> str:
    """On one line, and cut in the middle: names often differ only at their ends."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def time_axis(axis: Any, times: Sequence[Any], say: Words, share: float = 0.24) -> None:
    """Ticks at the surveys, with a date at as many as there is room for: each takes that `share` of the axis."""
    surveys = np.unique(dates.date2num(times))
    days, numbers = np.ptp(surveys), [surveys[-1]]
    for each in surveys[-2::-1]:
        if numbers[0] - each >= share * days and (each == surveys[0] or each - surveys[0] >= share * days):
            numbers.insert(0, each)
    axis.set_ticks(surveys if len(surveys) < 40 else [], minor=True)
    axis.set_ticks(numbers, [say.time(dates.num2date(each), days < 5).replace(" ", "\n") for each in numbers])
    axis.set_tick_params(labelsize=SMALL - 1)


def finish(axes: Any, label: str, say: Words) -> None:
    axes.set_ylabel(label, fontsize=SMALL)
    axes.locator_params(axis="y", nbins=5)
    label_numbers(axes, say)
    tidy(axes)
