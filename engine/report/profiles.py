"""Profiles and time series, each drawn on the axes that it is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, dates
from scipy import ndimage

from ..dikes.chainage import Dike
from ..dikes.fields import Quantity
from ..dikes.profiles import Profile, ProfileSampler, Sampler
from ..dikes.shape import PARTS, find_corners
from . import style
from .evidence import Row
from .texts import Words

_ARROWS = 36
_ROWS, _MOST_COLUMNS, _MOST_EPOCHS = 200, 1000, 8
_SAMPLES_AT_ONCE = 20_000


def draw_motion(axes: Any, profile: Profile, quantity: Quantity, say: Words) -> None:
    """Displacement per survey, each with two standard errors around it."""
    displacement, sigma = 1000 * profile.motion[quantity]
    later = np.unique(np.linspace(len(quantity.times) - 1, 1, _MOST_EPOCHS).round().astype(int))
    clock = len({time.date() for time in quantity.times}) < len(quantity.times)
    for epoch, colour in zip(later, style.run_colours(len(later)), strict=True):
        label = say.time(quantity.times[epoch], clock)
        axes.plot(profile.distance, displacement[epoch], color=colour, linewidth=1.1, label=label)
        band = displacement[epoch] + np.outer([-2, 2], sigma[epoch])
        last = epoch == later[-1]
        look = {"alpha": 0.22, "label": say("last survey ± 2σ")} if last else {"alpha": 0.1}
        axes.fill_between(*_envelope(profile.distance, *band), color=colour, linewidth=0, **look)
    unmeasured = ndimage.binary_dilation(np.isnan(displacement[-1]))
    shade = {"transform": axes.get_xaxis_transform(), **style.HATCHED}
    axes.fill_between(profile.distance, 0, 1, where=unmeasured, label=say("not measured"), **shade)
    zero = np.where(np.isnan(displacement[-1]), np.nan, 0)  # a level line through a gap would read as no motion
    axes.plot(profile.distance, zero, color="black", linewidth=0.6)
    axes.set_xlim(profile.distance[[0, -1]])
    style.finish(axes, style.quantity_label(quantity, say), say)


def draw_terrain(axes: Any, profile: Profile, say: Words) -> None:
    axes.set_xlim(profile.distance[[0, -1]])
    style.finish(axes, say("axis height"), say)
    if np.isnan(profile.terrain).all():
        note = {"ha": "center", "color": "grey", "fontsize": style.SMALL, "transform": axes.transAxes}
        axes.text(0.5, 0.1, say("no terrain given"), **note)
        axes.set(yticks=[], ylim=(-1, 1))
        return
    terrain = profile.terrain * say.per_metre
    low, high = np.nanmin(terrain), np.nanmax(terrain)
    room = max(high - low, 2)
    axes.fill_between(profile.distance, low - room, terrain, facecolor=style.EARTH, edgecolor="#6b5a33", lw=0.7)
    axes.set_ylim(low - 0.3 * room, high + 0.4 * room)


def draw_shape(axes: Any, section: Profile, dike: Dike, say: Words, threshold_mm: float = 0) -> None:
    """A cross-section's terrain with its corners, and the motion at the last survey as arrows at their true angle."""
    draw_terrain(axes, section, say)
    axes.set_xlabel(say("Metres to the right of the dike line"), fontsize=style.SMALL)
    if side := dike.water_side:
        note = {"ha": side, "color": style.WATER, "fontsize": style.SMALL, "transform": axes.transAxes}
        axes.text(0.01 if side == "left" else 0.99, 0.06, say("water side"), **note)
    even = np.arange(section.distance[0], section.distance[-1], 0.5)
    corners = find_corners(even, np.interp(even, section.distance, section.terrain))
    terrain = section.terrain * say.per_metre
    axes.plot(corners, np.interp(corners, section.distance, terrain), "o", color="#6b5a33", markersize=2.5)
    vertical, across = section.latest("vertical"), section.latest("across")
    if vertical is None or across is None:
        return
    some = slice(None, None, max(len(section.distance) // _ARROWS, 1))
    value, sigma = 1000 * np.stack([across[:, some], vertical[:, some]], axis=1)
    flat = np.where(np.isfinite(value[0]), 0.0, np.nan)
    level = terrain[some] if np.isfinite(section.terrain).any() else flat
    sure = (np.abs(value) > 3 * sigma).any(axis=0) & np.isfinite(level)
    if sure.any():
        longest = float(f"{max(np.hypot(*value[:, sure]).max(), threshold_mm):.1g}")
        size = {"scale": longest / 0.22, "scale_units": "inches", "units": "inches", "width": 0.012}
        arrows = axes.quiver(
            section.distance[some][sure], level[sure], *value[:, sure], color="#b2182b", clip_on=False, **size
        )
        arrows.set_in_layout(False)
        key = {"labelpos": "W", "fontproperties": {"size": style.SMALL}}
        axes.quiverkey(arrows, 0.95, 0.88, longest, f"{say.number(longest)} mm", **key)


def draw_timeline(
    axes: Any, profiler: ProfileSampler, dike: Dike, quantity: Quantity, say: Words, least_mm: float = 0
) -> Any:
    """Chainage against time, of whichever of crest and slopes moved most. Returns the image, for a colour bar."""
    chainage = np.linspace(dike.start, dike.end, int(dike.length / max(profiler.step, 2)) + 2)
    middles = np.array([profiler.outlines[dike.name].middle(part, chainage) for part in PARTS[1:4]])
    points = dike.place(chainage, middles).transpose(2, 1, 0)
    # Each column shows its strongest sample, so that a short slide on a long dike stays in sight.
    columns = np.array_split(points.reshape(2, -1), min(len(chainage), _MOST_COLUMNS), axis=1)
    step = max(_SAMPLES_AT_ONCE // columns[0].shape[1], 1)
    strongest = [_strongest(profiler.samplers[quantity], columns[n : n + step]) for n in range(0, len(columns), step)]
    displacement, sigma = 1000 * np.concatenate(strongest, axis=-1)
    limit = max(style.colour_limit(displacement[-1], sigma[-1]), least_mm)
    colours = colormaps[style.DIVERGING].with_extremes(bad=style.UNMEASURED)
    days = dates.date2num(quantity.times)
    epochs = np.searchsorted(days, np.linspace(days[0], days[-1], _ROWS)).clip(1)  # each fills the time up to it
    place = {"extent": (dike.start, dike.end, days[0], days[-1]), "origin": "lower", "aspect": "auto"}
    image = axes.imshow(displacement[epochs], colours, vmin=-limit, vmax=limit, interpolation="none", **place)
    style.time_axis(axes.yaxis, quantity.times, say)
    style.label_numbers(axes, say, "x")
    return image


def draw_crest(axes: Any, crest: Sequence[Row], say: Words) -> None:
    """A dike's rows of the table `crest`."""
    chainage, height, sigma, required = (
        np.array([row[name] for row in crest]) for name in ("chainage", "height_m", "sigma_m", "required_m")
    )
    height, sigma, required = say.per_metre * np.array([height, sigma, required])
    axes.plot(chainage, height, color="#6b5a33", linewidth=1)
    axes.fill_between(chainage, height - 2 * sigma, height + 2 * sigma, color=style.EARTH, alpha=0.6, linewidth=0)
    if np.isfinite(required).any():
        axes.step(chainage, required, where="post", color="#b2182b", linewidth=1, label=say("required"))
        axes.legend(fontsize=style.SMALL, framealpha=0.7, edgecolor="none")
    axes.set_xlim(chainage[[0, -1]])
    style.finish(axes, say("axis crest"), say)


def label_chainage(axes: Any, dike: Dike, say: Words) -> None:
    """With the dike's posts along the top."""
    axes.set_xlabel(say("Chainage (m)"), fontsize=style.SMALL)
    low, high = axes.get_xlim()
    posts = [post for post in dike.posts if low <= post.chainage <= high]
    for post in posts[:: len(posts) // 12 + 1]:
        place = {"ha": "center", "va": "top", "transform": axes.get_xaxis_transform(), "fontsize": style.SMALL - 1}
        axes.text(post.chainage, 1, f"▾\n{style.plain(post.name)}", color="#555555", **place)


def _envelope(distance: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A band in no more points than a page can show, each with the extremes of those that it stands for."""
    if len(distance) <= _MOST_COLUMNS:
        return distance, low, high
    first = np.linspace(0, len(distance) - 1, _MOST_COLUMNS).astype(int)
    middle = np.add.reduceat(distance, first) / np.diff(first, append=len(distance))
    return middle, np.fmin.reduceat(low, first), np.fmax.reduceat(high, first)


def _strongest(sample: Sampler, groups: Sequence[np.ndarray]) -> np.ndarray:
    """The values [2, epoch, group] of the point that moved most in each group of map points [2, point]."""
    values, starts = sample(*np.hstack(groups)), np.cumsum([0, *(group.shape[1] for group in groups[:-1])])
    strength = np.nan_to_num(np.abs(values[0, 1:]), nan=-1).max(axis=0)
    return values[..., starts + [own.argmax() for own in np.split(strength, starts[1:])]]
