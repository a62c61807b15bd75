"""The corrections made to a line's tracks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from . import style


def motion_figure(line: str, runs: Sequence[str], curves: Sequence[np.ndarray]) -> Figure:
    """Each run's curve has the columns: metres along the corridor, and metres of correction forward, right and up."""
    figure = Figure(figsize=(9, 6.5))
    figure.subplots_adjust(0.09, 0.09, 0.84, 0.92)
    panels = figure.subplots(3, sharex=True, sharey=True)
    for column, (axes, name) in enumerate(zip(panels, ["Forward", "To the right", "Up"], strict=True), 1):
        for run, curve, colour in zip(runs, curves, style.run_colours(len(runs)), strict=True):
            axes.plot(curve[:, 0], 1000 * curve[:, column], color=colour, label=style.plain(run))
        axes.set_ylabel(f"{name} (mm)")
        style.tidy(axes)
    panels[0].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    panels[-1].set_xlabel("Metres along the track, from the start of the corridor")
    nothing = "" if any(curve[:, 1:].any() for curve in curves) else ": none were needed"
    figure.suptitle(f"Line {style.plain(line)}: corrections to the tracks{nothing}")
    return figure
