"""What all figures share. They use matplotlib's objects only, never pyplot, so that they draw in any thread."""

from typing import Any

import numpy as np
from matplotlib import colormaps

DIVERGING = "RdBu"  # red is away from the radar, or down; safe for colour-blind readers
UNMEASURED = "#b9b9b9"
WATER, EARTH = "#2b7bba", "#cdb98f"
LINE_OF_SIGHT = "Line of sight (mm)\npositive toward the radar"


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
