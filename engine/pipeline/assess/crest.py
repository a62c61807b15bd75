"""The height of the crest: where it comes from, and what it is at each station."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...core.grid import Cells, take
from ...dikes.alerts import History
from ...dikes.crest import assess_crest
from ...dikes.fields import Quantity
from ...dikes.profiles import Sampler
from ...dikes.shape import Outline
from ...formats.raster import Raster
from ...formats.surface import Surface
from ...inputs.campaign import Campaign
from ...inputs.site import Site
from ..mosaic import Mosaic

_OVER_THE_CREST = np.linspace(0.2, 0.8, 5)


@dataclass(frozen=True)
class CrestSource:
    name: str  # "terrain" or "radar"
    terrain: Surface | None  # if a raster. One height for the whole site is that of the fields, and not of the crest
    terrain_sigma: float
    terrain_date: datetime | None


def crest_source(campaign: Campaign, site: Site, lines: Sequence[Mosaic]) -> tuple[CrestSource, list[str]]:
    """A terrain raster is taken to be better than the radar's heights, unless focusing showed it to be wrong."""
    has_raster = site.terrain is not None and isinstance(site.terrain.source, Raster)
    is_sound = has_raster and not any("terrain" in line.layers for line in lines)
    has_radar, notes = any("height" in line.layers for line in lines), []
    if campaign.crest_from == "radar" and not has_radar:
        notes.append("The radar gave no heights, so the crest has none. Set crest_from to terrain.")
    name = campaign.crest_from or ("radar" if has_radar and not is_sound else "terrain")
    return CrestSource(name, site.terrain if has_raster else None, campaign.terrain_sigma, campaign.terrain_date), notes


def crest_points(
    outline: Outline,
    chainage: np.ndarray,
    required: np.ndarray,
    crs: str,
    source: CrestSource,
    heights: Sequence[tuple[Cells, np.ndarray]],
    vertical: tuple[Quantity, Sampler] | None,
) -> np.ndarray:
    """A `CrestPoint` for each station. `heights` are the radar's, with their standard errors [2, cell]."""
    _, left, right, _ = outline.edges(chainage)
    over = outline.dike.place(chainage[:, None], left[:, None] + np.outer(right - left, _OVER_THE_CREST))
    middle, date = over[:, len(_OVER_THE_CREST) // 2].T, None
    best = np.full((2, len(chainage)), np.nan)
    if source.name == "radar":
        for cells, values in heights:  # from the line that knows it best
            height = take(values, cells.under(crs, *middle))
            best = np.where(np.isfinite(height[0]) & ~(height[1] >= best[1]), height, best)
    elif source.terrain:
        best[0], date = np.median(source.terrain.heights(crs, over[..., 0], over[..., 1]), axis=1), source.terrain_date
        best[1, np.isfinite(best[0])] = source.terrain_sigma
    motion = vertical[1](*middle) if vertical else np.empty(0)
    points = np.empty(len(chainage), object)
    for n, (height, sigma) in enumerate(best.T):
        history = History(vertical[0], *motion[..., n]) if vertical else None
        points[n] = assess_crest(height, sigma, date, required[n], history)
    return points
