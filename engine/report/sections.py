"""A line's displacement as a map, with cross-sections through the places that moved most."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy import ndimage

from ..core.grid import take
from ..deformation.series import Series
from ..dikes.sections import Section
from . import style

_SHOWN = 3
_MAP_PIXELS = 1400

Heights = Callable[[np.ndarray, np.ndarray], np.ndarray]


def sections_figure(series: Series, sections: Sequence[Section], crs: str, heights: Heights) -> Figure:
    shown = _most_moved(series, sections, crs)
    figure = Figure(figsize=(12, 9.2), layout="constrained")
    layout = figure.add_gridspec(3, len(shown), height_ratios=[5, 2.6, 1.1])
    draw_map(figure.add_subplot(layout[0, :]), series, sections, shown, crs)
    first: list[Any] = [None, None]
    for column, section in enumerate(shown):
        motion = figure.add_subplot(layout[1, column], sharey=first[0])
        terrain = figure.add_subplot(layout[2, column], sharex=motion, sharey=first[1])
        draw_section(motion, terrain, section, series, crs, heights(*section.points.T))
        if column == 0:
            first = [motion, terrain]
            motion.set_ylabel(style.LINE_OF_SIGHT)
            terrain.set_ylabel("Terrain (m)")
    figure.legend(
        *first[0].get_legend_handles_labels(), loc="upper left", bbox_to_anchor=(0, 0), ncols=5, frameon=False
    )
    figure.suptitle(
        f"Line {style.plain(series.line)}: {series.times[0]:%Y-%m-%d %H:%M} to {series.times[-1]:%Y-%m-%d %H:%M} UTC"
    )
    return figure


def draw_section(motion: Any, terrain: Any, section: Section, series: Series, crs: str, heights: np.ndarray) -> None:
    """Displacement per run, with two standard errors around the last, above the dike's shape."""
    displacement, sigma = 1000 * np.array(section.cut(series, crs))
    offsets, later = section.offsets, range(1, len(series.runs))
    for run, colour in zip(later, style.run_colours(len(later)), strict=True):
        label = f"{style.plain(series.runs[run])}, {series.times[run]:%Y-%m-%d %H:%M}"
        motion.plot(offsets, displacement[run], color=colour, linewidth=1.4, label=label)
    band = displacement[-1] + np.outer([-2, 2], sigma[-1])
    motion.fill_between(offsets, *band, color=style.run_colours(1)[0], alpha=0.15, linewidth=0, label="last run ± 2σ")
    unmeasured = ndimage.binary_dilation(np.isnan(displacement[-1]))
    shade = {"color": style.UNMEASURED, "alpha": 0.35, "linewidth": 0, "transform": motion.get_xaxis_transform()}
    motion.fill_between(offsets, 0, 1, where=unmeasured, label="not measured", **shade)
    motion.axhline(0, color="black", linewidth=0.6)
    motion.set(title=f"{style.plain(section.dike.name)}, {section.chainage:g} m", xlim=offsets[[0, -1]])
    motion.tick_params(labelbottom=False)
    if np.isfinite(heights).any():
        terrain.fill_between(offsets, np.nanmin(heights) - 1, heights, facecolor=style.EARTH, edgecolor="#6b5a33")
    else:
        terrain.text(0.5, 0.4, "no terrain given", ha="center", color="grey", transform=terrain.transAxes)
        terrain.set_yticks([])
    if side := section.dike.water_side:
        terrain.text(
            0.02 if side == "left" else 0.98, 0.8, "water side", ha=side, color=style.WATER, transform=terrain.transAxes
        )
    terrain.set_xlabel("Metres to the right of the dike line")
    for axes in motion, terrain:
        style.tidy(axes)


def draw_map(axes: Any, series: Series, sections: Sequence[Section], shown: Sequence[Section], crs: str) -> None:
    """The last run's displacement around the sections."""
    ends = np.array([section.points[[0, -1]] for section in sections])
    margin = 0.2 * np.linalg.norm(ends[0, 0] - ends[0, 1])
    low, high = ends.min(axis=(0, 1)) - margin, ends.max(axis=(0, 1)) + margin
    step = (high - low).max() / _MAP_PIXELS
    x, y = np.meshgrid(*(np.arange(start, end, step) + step / 2 for start, end in zip(low, high, strict=True)))
    cell = series.cells.under(crs, x, y)
    values, sigma = (1000 * take(each[-1], cell) for each in (series.ground.displacement, series.ground.sigma))
    limit = style.colour_limit(values, sigma)
    place = {
        "extent": (low[0], x.max() + step / 2, low[1], y.max() + step / 2),
        "origin": "lower",
        "interpolation": "nearest",
    }
    axes.imshow(np.where(cell >= 0, 1, np.nan), cmap=ListedColormap([style.UNMEASURED]), **place)
    image = axes.imshow(values, cmap=style.DIVERGING, vmin=-limit, vmax=limit, **place)
    axes.figure.colorbar(image, ax=axes, label=style.LINE_OF_SIGHT, extend="both", shrink=0.8, pad=0.01)
    for dike in {section.dike for section in sections}:
        axes.plot(*dike.vertices.T, color="black", linewidth=0.6, linestyle="--")
    for section in shown:
        axes.plot(*section.points[[0, -1]].T, color="black", linewidth=1)
        axes.annotate(
            f"{section.chainage:g} m",
            section.points[0],
            ha="center",
            fontsize=9,
            bbox={"fc": "white", "lw": 0.4, "pad": 2},
        )
    axes.set_anchor("C")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.tick_params(labelsize=8)


def _most_moved(series: Series, sections: Sequence[Section], crs: str) -> list[Section]:
    """Sections where the significant motion peaks along the dike, filled up with the best measured of the rest."""
    cuts = np.array([[values[-1] for values in section.cut(series, crs)] for section in sections])
    motion = np.nansum(np.maximum(np.abs(cuts[:, 0]) - 2 * cuts[:, 1], 0) ** 2, axis=1)
    peak = motion == ndimage.maximum_filter1d(motion, 5)
    measured = np.isfinite(cuts[:, 0]).sum(axis=1)
    order = np.lexsort([measured, motion * (peak & (measured > 0.8 * np.median(measured)))])[::-1]
    return [sections[number] for number in sorted(order[:_SHOWN])]
