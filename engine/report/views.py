"""The report's profiles of one spot, on axes that are kept from spot to spot: making axes takes longer than drawing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import AutoLocator

from ..dikes.shape import PARTS, part_name
from . import profiles, style
from .evidence import evidence
from .history import draw_history
from .spot import Spot, spans
from .texts import Words

Box = tuple[float, float, float, float]  # left, bottom, width and height in inches

_LEFT, _RIGHT, _TOP, _BOTTOM, _BETWEEN = 0.42, 0.12, 0.22, 0.38, 0.06  # inches
_BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
_HERE = {"color": style.HERE, "linewidth": 1.1, "linestyle": (0, (4, 2))}


class View:
    """Axes one above the other."""

    most_axes, right = 1, _RIGHT

    def __init__(self, figure: Figure, say: Words) -> None:
        self.figure, self.say = figure, say
        self.axes = self._all = [figure.add_subplot(label=f"{id(self)} {n}") for n in range(self.most_axes)]

    def draw(self, spot: Spot) -> None:
        for axes in self._all:
            for artist in [*axes.lines, *axes.collections, *axes.patches, *axes.texts, *axes.artists]:
                artist.remove()
            axes.containers.clear()
            axes.relim()
            axes.set_autoscale_on(True)
            axes.yaxis.set_major_locator(AutoLocator())
        self.axes[0].set_title(style.plain(self._draw(spot)), fontsize=style.NORMAL, loc="left", pad=4, y=1)
        for axes in self._all:
            axes.set_visible(axes in self.axes)
            axes.locator_params(axis="y", nbins=4)
            # Beside an axis this low there is no room for its label.
            note = {"va": "top", "fontsize": style.SMALL, "color": "#444444", "transform": axes.transAxes}
            axes.text(0.01, 0.98, axes.get_ylabel().replace("\n", ", "), bbox=_BACKING, **note)
            axes.set_ylabel("")
            # Fixed places spare matplotlib from measuring every tick's label once more.
            axes.yaxis.set_label_coords(0, 0.5)
            axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + style.shift(self.figure, 0, -0.21))

    def arrange(self, box: Box) -> None:
        left, bottom, width, height = box
        pitch = (height - _TOP - _BOTTOM + _BETWEEN) / len(self.axes)
        for number, axes in enumerate(self.axes[::-1]):
            inches = [left + _LEFT, bottom + _BOTTOM + number * pitch, width - _LEFT - self.right, pitch - _BETWEEN]
            axes.set_position(np.maximum(inches, 0.01) / np.tile(self.figure.get_size_inches(), 2))

    def _draw(self, spot: Spot) -> str:
        """Returns the title."""
        raise NotImplementedError


class SectionView(View):
    most_axes = 3

    def _draw(self, spot: Spot) -> str:
        *motion, ground = self.axes = [*self._all[: len(spot.quantities)], self._all[-1]]
        edges, lost = spot.outline.edges(np.array(spot.chainage)), {gap["part"] for gap in spot.gaps}
        gaps = [edges[n : n + 2] for n, part in enumerate(PARTS[1:4]) if part_name(spot.dike, part) in lost]
        for axes, quantity in zip(motion, spot.quantities, strict=True):
            profiles.draw_motion(axes, spot.section, spot.in_period(quantity), self.say)
            _band(axes, gaps, 1, **style.HATCHED)
            axes.tick_params(labelbottom=False)
        _leave_room(motion, spot)
        profiles.draw_shape(ground, spot.section, spot.dike, self.say, spot.result_set.about["threshold_mm"])
        for axes in self.axes:
            axes.axvline(spot.offset, **_HERE)
        return self.say("section", place=spot.dike.label(spot.chainage))


class AlongView(View):
    def _draw(self, spot: Spot) -> str:
        axes, dike, part = self.axes[0], spot.dike, part_name(spot.dike, spot.part)
        profiles.draw_motion(axes, spot.along, spot.in_period(spot.quantity), self.say)
        gaps, alerts = spot.result_set.rows("unmeasured", dike=dike.name, part=part), spot.result_set.rows("alerts")
        _band(axes, [span for gap in gaps for span in spans(gap, dike)], 1, **style.HATCHED)
        stretches = [span for alert in alerts if alert["dike"] == dike.name for span in spans(alert, dike)]
        _band(axes, stretches, 0.04, color=style.ALERT, linewidth=2)
        _leave_room([axes], spot)
        axes.axvline(spot.chainage, **_HERE)
        axes.locator_params(axis="x", nbins=5)
        profiles.label_chainage(axes, dike, self.say)
        return self.say("long profile", part=self.say(part))


class HistoryView(View):
    right = 1.45  # for the legend

    def _draw(self, spot: Spot) -> str:
        axes, say = self.axes[0], self.say
        beside = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "handlelength": 1.6}
        water = spot.result_set.water_near(spot.point)
        draw_history(
            axes, spot.series, spot.result_set.about["threshold_mm"], say, 0.5, water, spot.with_trend, **beside
        )
        _leave_room([axes], spot)
        reflector = spot.alert and spot.alert["reflector"]
        here = f"{spot.dike.label(spot.chainage)}, {say(part_name(spot.dike, spot.part))}"
        here = say("point", name=style.shortened(spot.scatterer_name, 20)) if spot.scatterer else here
        return say("history", what=f"{say('reflector')} {reflector}" if reflector else here)


def draw_key(figure: Figure, section: SectionView) -> None:
    """What the colours of the profiles mean, along the figure's foot."""
    handles, labels = section.axes[0].get_legend_handles_labels()
    handles = [_patch(each) if isinstance(each, PolyCollection) else each for each in handles]
    look = {"frameon": False, "fontsize": style.SMALL, "columnspacing": 1.2, "handlelength": 1.4, "borderaxespad": 0}
    figure.legend(handles, labels, loc="lower center", ncols=-(-len(labels) // key_rows(len(labels))), **look)


def key_rows(entries: int) -> int:
    return 1 if entries <= 6 else 2


def spot_figure(spot: Spot, say: Words) -> Figure:
    """All three views on a sheet of A4, with the words that must travel with them."""
    figure = Figure(figsize=(11.69, 8.27))
    section, along, history = SectionView(figure, say), AlongView(figure, say), HistoryView(figure, say)
    for view, box in (section, (0.4, 0.7, 5.4, 5.7)), (along, (5.9, 3.6, 5.4, 2.8)), (history, (5.9, 0.7, 5.4, 2.8)):
        view.draw(spot)
        view.arrange(box)
    draw_key(figure, section)
    figure.legends[0].set_bbox_to_anchor((0.5, 0.03))
    title = f"{say.title(spot.result_set.about)}: {spot.dike.name}"
    lines = [f"{spot.where(say)} · {spot.reading(say)}", *spot.cautions(say)]
    lines += [f"{alert['rank']}. {evidence(alert, spot.dike.water_side, say)}" for alert in spot.alerts[:2]]
    figure.text(0.05, 0.94, style.plain(style.shortened(title, 80)), fontsize=14, weight="bold")
    figure.text(0.05, 0.92, style.plain("\n".join(lines)), fontsize=style.NORMAL, va="top", wrap=True, linespacing=1.5)
    return figure


def _patch(area: PolyCollection) -> Patch:
    """Its look alone: the area itself cannot stand in another figure's legend."""
    edge = style.HATCHED["edgecolor"]
    return Patch(facecolor=area.get_facecolor()[0], edgecolor=edge, hatch=area.get_hatch(), linewidth=0)


def _band(axes: Any, stretches: Sequence[Any], height: float, **look: Any) -> None:
    low, high = axes.get_xlim()
    boxes = [[(a, 0), (a, height), (b, height), (b, 0)] for a, b in stretches if b >= low and a <= high]
    if boxes:
        axes.add_collection(PolyCollection(boxes, transform=axes.get_xaxis_transform(), **look), autolim=False)


def _leave_room(several: Sequence[Any], spot: Spot) -> None:
    """One scale that holds the threshold, with the top free for the label."""
    style.share_range(several, 1.1 * spot.result_set.about["threshold_mm"])
    low, high = several[0].get_ylim()
    for axes in several:
        axes.set_ylim(low, high + 0.2 * (high - low))
