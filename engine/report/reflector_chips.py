"""Each corner reflector as a run shows it, against its surveyed place."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .style import ALERT, HERE, NORMAL, SMALL, plain, shortened

_COLUMNS, _INCHES = 6, 2.1


def chips_figure(lines: Mapping[str, Mapping[str, Any]]) -> Figure:
    """By line and reflector, a `chip` [along, range] in dB with its `extent` and the peak's `offset`."""
    shown = [(line, name, each) for line, own in lines.items() for name, each in own.items()]
    columns = min(max(len(shown), 3), _COLUMNS)
    rows = math.ceil(len(shown) / columns)
    figure = Figure((_INCHES * columns, _INCHES * rows + 0.7), layout="constrained")
    for number, (line, name, each) in enumerate(shown, 1):
        axes, chip = figure.add_subplot(rows, columns, number), each.chip.T.astype(float)
        axes.imshow(chip, "gray", vmin=-5, vmax=max(chip.max(), 20), extent=each.extent.ravel(), origin="lower")
        axes.set(aspect="auto", facecolor="#e4e4e4")
        axes.plot(0, 0, "+", color=HERE, markersize=14, markeredgewidth=1.5)
        axes.plot(*each.offset, "o", color=ALERT, fillstyle="none", markersize=9)
        limits = np.column_stack([each.extent, 0.1 * np.diff(each.extent) * [-1, 1]])  # the place may be off the chip
        axes.set(xlim=(limits[0].min(), limits[0].max()), ylim=(limits[1].min(), limits[1].max()))
        found = "{:+.2f} m ahead, {:+.2f} m away".format(*each.offset) if each.is_found else "not found"
        axes.set_title(plain(f"{shortened(name, 14)} on {shortened(line, 14)}\n{found}"), fontsize=SMALL)
        axes.tick_params(labelsize=SMALL)
    figure.supxlabel("Metres along the track. The cross is the surveyed place, the ring the peak.", fontsize=NORMAL)
    figure.supylabel("Metres of range", fontsize=NORMAL)
    return figure
