"""Motion through time: with its fit and the water level, and as inverse velocity where it speeds up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates

from ..dikes.behaviour import Fit, fit
from . import style
from .evidence import Row
from .texts import Words

_COLOURS = {"vertical": "#0072b2", "across": "#d55e00"}
_GREYS = "#555555", "#9467bd", "#2a9d8f", "#8c6d31"
_MANY = 25  # epochs, from which they are dots about their fit
_LEAST_STEPS = 3  # intervals that must each show motion, for an inverse velocity


def by_quantity(series: Sequence[Row]) -> dict[tuple[str, str | None], list[Row]]:
    found: dict[tuple[str, str | None], list[Row]] = {}
    for row in series:
        found.setdefault((row["quantity"], row["line"]), []).append(row)
    return found


def fitted(rows: Sequence[Row], water: Sequence[Row]) -> Fit:
    """Of one quantity's rows, in mm, given one gauge's rows of `water_levels`."""
    levels, times = {row["time"]: row["level_m"] for row in water}, [row["time"] for row in rows]
    value, sigma = (np.array([[row[name]] for row in rows], float) / 1000 for name in ("displacement_mm", "sigma_mm"))
    found = fit(
        times, value, np.array([[levels.get(time, np.nan)] for time in times]), sigma if len(rows) < _MANY else None
    )
    return Fit(
        {name: 1000 * each[:, 0] for name, each in found.terms.items()}, 1000 * found.model[:, 0], 1000 * found.scatter
    )


def draw_history(
    axes: Any,
    series: Sequence[Row],
    threshold_mm: float,
    say: Words,
    label_share: float = 0.24,
    water: Sequence[Row] = (),
    with_trend: bool = False,
    **legend: Any,
) -> None:
    """Rows like those of `alert_series`. Time after the last value is hatched as not measured."""
    groups = by_quantity(series)
    for number, ((kind, line), rows) in enumerate(groups.items()):
        time, value, sigma = (np.array([row[name] for row in rows]) for name in ("time", "displacement_mm", "sigma_mm"))
        label = say("line", line=style.plain(style.shortened(line, 14))) if line else say(kind)
        colour, days = _COLOURS.get(kind, _GREYS[number % len(_GREYS)]), dates.date2num(time)
        if len(rows) < _MANY:
            look = {"marker": "os^vD"[number % 5], "ms": 3, "lw": 0.7 if line else 1.4, "ls": "--" if line else "-"}
            axes.errorbar(days, value, 2 * sigma, color=colour, label=label, **look)
        elif np.isfinite(value).any():
            axes.plot(
                days, value, "." if line else "-", color=colour, ms=2, lw=1.3, alpha=0.55 if line else 1, label=label
            )
        if np.isfinite(value).sum() > 2 and (with_trend if number == 0 else False) | (
            len(rows) >= _MANY and len(groups) == 1
        ):
            axes.plot(
                days,
                np.where(np.isfinite(value), fitted(rows, water).model, np.nan),
                color=style.INK,
                lw=0.8,
                label=say("fit"),
            )
    for sign in {np.sign(row["displacement_mm"]) for row in series if abs(row["displacement_mm"]) > threshold_mm / 2}:
        axes.axhline(sign * threshold_mm, color=style.INK, linewidth=0.6, linestyle=":")
    days = dates.date2num([row["time"] for row in series])
    known = days[np.isfinite([row["displacement_mm"] for row in series])].max(initial=days.min())
    axes.plot([days.min(), known], [0, 0], color="black", linewidth=0.6)
    margin = 0.05 * np.ptp(days)
    if known < days.max():
        axes.axvspan(known, days.max() + margin, **style.HATCHED)
    _draw_water(
        axes, [row for row in water if days.min() - margin <= dates.date2num(row["time"]) <= days.max() + margin], say
    )
    style.finish(axes, say("Displacement (mm)"), say)
    style.time_axis(axes.xaxis, [row["time"] for row in series], say, label_share)
    axes.set_xlim(days.min() - margin, days.max() + margin)
    axes.legend(fontsize=style.SMALL - 1, framealpha=0.7, edgecolor="none", **legend)


def inverse_velocity(rows: Sequence[Row]) -> np.ndarray | None:
    """Days, and days per mm with the ends of its band [4, interval], of the last intervals that all show motion.

    It falls in a straight line where creep runs away (Fukuzono's method). None if there are too few of them.
    """
    known = [row for row in rows if np.isfinite(row["displacement_mm"])]
    days, value, sigma = np.reshape(
        [[dates.date2num(r["time"]), r["displacement_mm"], r["sigma_mm"]] for r in known], (-1, 3)
    ).T
    if len(days) <= _LEAST_STEPS:
        return None
    step, error, span = np.sign(value[-1]) * np.diff(value), np.maximum(sigma[1:], sigma[:-1]), np.diff(days)
    first = np.flatnonzero(np.append(True, step <= 2.2 * error))[-1]
    if len(step) - first < _LEAST_STEPS:
        return None
    step, error, span = step[first:], error[first:], span[first:]
    return np.array([days[first + 1 :] - span / 2, span / step, span / (step + 2 * error), span / (step - 2 * error)])


def draw_inverse_velocity(axes: Any, found: np.ndarray, say: Words) -> None:
    """It is not carried on to zero: that would read as a date of failure."""
    days, value, low, high = found
    axes.fill_between(days, low, high, color=_COLOURS["vertical"], alpha=0.2, linewidth=0)
    axes.plot(days, value, "o-", color=_COLOURS["vertical"], ms=3, lw=1)
    axes.set_ylim(0, min(high.max(), 2 * value.max()) * 1.05)
    style.finish(axes, say("axis inverse"), say)
    style.time_axis(axes.xaxis, dates.num2date(days), say)


def _draw_water(axes: Any, water: Sequence[Row], say: Words) -> None:
    """Along the foot, on a scale of its own that its label gives."""
    levels = np.array([row["level_m"] for row in water], float)
    if np.isfinite(levels).any():
        low, high = np.nanmin(levels), np.nanmax(levels)
        label = say("water range", low=say.number(low * say.per_metre, 1), high=say.number(high * say.per_metre, 1))
        days, share = (
            dates.date2num([row["time"] for row in water]),
            0.03 + 0.22 * (levels - low) / max(high - low, 0.5),
        )
        axes.fill_between(
            days,
            0,
            share,
            color=style.WATER,
            alpha=0.25,
            lw=0,
            label=label,
            transform=axes.get_xaxis_transform(),
            zorder=0.5,
        )
