"""The quality page of a take's navigation."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..navigation.quality import DOUBTFUL, FEWEST_SATELLITES, GOOD, LARGEST_PDOP, STEEPEST_BANK, UNAIDED, Quality
from .style import plain, tidy

GRADE_COLOURS = {GOOD: "#0072b2", DOUBTFUL: "#e69f00", UNAIDED: "#b2182b"}
_AXES = {"north": "#0072b2", "east": "#e69f00", "up": "#009e73"}
_TO_MM_UP = np.array([1000, 1000, -1000])
_PAPER_RESIDUAL_MM = 0.25  # what the car-borne paper's ring-laser unit mostly stayed within
_FIGURES = {
    "position_sigma_mm": "Position, standard error|{:.0f} mm",
    "heading_sigma_deg": "Heading, standard error|{:.3f}°",
    "drift_mm": "Largest drift|{:.1f} mm",
    "residual_mm": "Detrended, RMS|{:.2f} mm",
    "fewest_satellites": "Fewest satellites|{:.0f}",
    "largest_pdop": "Largest PDOP|{:.1f}",
    "fixed_percent": "Fixed epochs|{:.0f}%",
    "longest_gap_s": "Longest time between fixes|{:.1f} s",
    "steepest_bank_deg": "Steepest roll or pitch|{:.1f}°",
    "baseline_km": "Baseline|{:.1f} km",
    "base_offset_mm": "Two bases, mean difference|{:.0f} mm",
    "base_scatter_mm": "Two bases, scatter|{:.0f} mm",
}


def quality_page(quality: Quality, start: str) -> Figure:
    """`start` says when the take began."""
    path, take, compared = quality.path, quality.take, np.isfinite(quality.between_bases).any()
    figure = Figure(figsize=(8.27, 11.69))
    _heading(figure, quality, start)
    layout = {"left": 0.11, "right": 0.89, "top": 0.75, "bottom": 0.05, "hspace": 0.36}
    drift, residual, sky, bank, *bases = panels = figure.subplots(4 + compared, sharex=True, gridspec_kw=layout)
    _three_axes(drift, path.time - take.start, path.drift, f"Drift: {path.compared}")
    _three_axes(residual, path.time - take.start, path.residual, "The same after detrending")
    if "smoother" in path.compared:
        residual.axhspan(-_PAPER_RESIDUAL_MM, _PAPER_RESIDUAL_MM, color="#ededed", zorder=0, label="±0.25 mm")
    _sky(sky, quality)
    for name, colour in ("roll", _AXES["north"]), ("pitch", _AXES["east"]):
        bank.plot(
            path.trajectory.time - take.start, np.degrees(getattr(path.trajectory, name)), colour, lw=1, label=name
        )
    bank.set_title(f"Attitude, which should stay within {math.degrees(STEEPEST_BANK):.0f}°", loc="left", size=10)
    bank.set_ylabel("degrees")
    if compared:
        _three_axes(bases[0], quality.fixes.time - take.start, quality.between_bases, "First less second base station")
    for axes in panels:
        tidy(axes)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncol=4, frameon=False, fontsize=8, columnspacing=1)
    panels[-1].set(xlim=(0, take.end - take.start), xlabel="Seconds into the take")
    return figure


def _heading(figure: Figure, quality: Quality, start: str) -> None:
    take = quality.take
    figure.text(0.11, 0.96, plain(f"Navigation of {take.id}"), size=15, weight="bold")
    figure.text(0.11, 0.94, f"{take.end - take.start:.0f} s from {start}. Path: {quality.path.method}.", size=9)
    for number, (name, text) in enumerate(_FIGURES.items()):
        (label, form), value = text.split("|"), quality.figures[name]
        x, y = 0.11 + 0.42 * (number // 6), 0.915 - 0.015 * (number % 6)
        figure.text(x, y, label, size=9, color="#555555")
        figure.text(x + 0.36, y, form.format(value) if math.isfinite(value) else "unknown", size=9, ha="right")
    verdict = f"Take care: {'; '.join(quality.concerns)}." if quality.concerns else "No rule is broken."
    colour = GRADE_COLOURS[UNAIDED if quality.concerns else GOOD]
    figure.text(0.11, 0.825, textwrap.fill(verdict, 105), size=9, va="top", color=colour)


def _three_axes(axes: Any, time: np.ndarray, values: np.ndarray, title: str) -> None:
    known = np.isfinite(values[:, 0])
    for (name, colour), series in zip(_AXES.items(), (values[known] * _TO_MM_UP).T, strict=True):
        axes.plot(time[known], series, colour, lw=1.2, label=name)
    axes.set_title(title, loc="left", size=10)
    axes.set_ylabel("mm")


def _sky(axes: Any, quality: Quality) -> None:
    fixes, start = quality.fixes, quality.take.start
    axes.plot(fixes.time - start, fixes.satellites, ".", color="#333333", ms=4, label="satellites")
    axes.axhline(FEWEST_SATELLITES, color="#333333", lw=0.7, ls=":")
    if np.isfinite(fixes.pdop).any():
        axes.plot(fixes.time - start, fixes.pdop, color=_AXES["up"], label="PDOP")
        axes.axhline(LARGEST_PDOP, color=_AXES["up"], lw=0.7, ls=":")
    time, whole_height = quality.path.trajectory.time - start, axes.get_xaxis_transform()
    for grade in DOUBTFUL, UNAIDED:
        if (where := quality.grades == grade).any():
            style = {"color": GRADE_COLOURS[grade], "alpha": 0.25, "lw": 0, "label": grade}
            axes.fill_between(time, 0, 1, where=where, transform=whole_height, **style)
    axes.set_ylim(0, 1.15 * np.fmax.reduce([LARGEST_PDOP, *fixes.satellites, *fixes.pdop]))
    axes.set_title("GNSS", loc="left", size=10)
