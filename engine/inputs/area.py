"""The cells that a campaign's runs are focused onto, and whether its site is fit for that."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Cells, Grid
from ..core.radar import Radar
from ..dikes.chainage import corridor, corridor_grid, locate
from ..formats.raster import Raster
from .campaign import Campaign
from .problems import Problems
from .ready_pairs import ReadyPair, grid_of
from .runs.run import Run
from .site import Site

MOST_CELLS = 200_000_000
_SAMPLE = 30_000  # cells
_NEAR = 1000.0  # metres
_ROUND_SIZES = np.outer(10.0 ** np.arange(-2, 3), [1, 2, 5]).ravel()
_SMALL_SCENE = 2e7  # pixels times pairs, which take a minute or so
_LEAST_PIXELS, _FARTHEST_REFERENCE = 12, 3000.0  # of a corridor that is chosen for the user; metres
_COARSEST = 8.0  # metres of pixel; beyond that, motion steps by whole cycles from one to the next


def usual_pixel(radars: Sequence[Radar]) -> float:
    """One size for all lines: about half the coarsest range resolution."""
    resolution = max(radar.range_resolution for radar in radars)
    return float(_ROUND_SIZES[np.abs(np.log(_ROUND_SIZES * 2 / resolution)).argmin()])


def require_room(cells: float, remedy: str = "Give a larger pixel, or less of it") -> None:
    if cells > MOST_CELLS:
        raise InputError(f"The area has {cells:,.0f} pixels, and the limit is {MOST_CELLS:,}. {remedy}.")


@dataclass(frozen=True, eq=False)
class Area:
    """The corridor along the dikes or else a whole scene, before its cells are listed."""

    site: Site
    pixel: float
    scene: Grid | None = None

    def __post_init__(self) -> None:
        require_room(self.size)
        if not self.scene and self.pixel > (most := min(_COARSEST, self.site.corridor)):
            raise InputError(f"A pixel of {self.pixel:g} m cannot tell a dike's slopes apart. Give {most:g} or less.")

    @property
    def size(self) -> float:
        """About how many cells there are."""
        if self.scene:
            return self.scene.rows * self.scene.columns
        width = 2 * self.site.corridor
        return width * sum(dike.length + width for dike in self.site.dikes) / self.pixel**2

    @property
    def grid(self) -> Grid:
        return self.scene or corridor_grid(self.site.dikes, self.site.crs, self.site.corridor, self.pixel)

    @cached_property
    def cells(self) -> Cells:
        return self._cells(self.pixel)

    @cached_property
    def sample(self) -> Cells:
        """Larger cells if there are many, which do for checking and are listed in a moment."""
        if self.size <= _SAMPLE:
            return self.cells
        pixel = self.pixel * math.sqrt(self.size / _SAMPLE)
        return self._cells(pixel if self.scene else min(pixel, self.site.corridor))

    def sample_near(self, runs: Sequence[Run]) -> Cells:
        """The part of the `sample` around what the runs see, if that is but a part of it."""
        corners = np.hstack([geodesy.ecef_to_map(self.site.crs, run.footprint(0.0)) for run in runs])
        places = np.array(self.sample.xy).T
        low, high = corners.min(axis=1), corners.max(axis=1)
        margin = (high - low).max() / 4 + _NEAR / self.site.unit
        near = ((places > low - margin) & (places < high + margin)).all(axis=1)
        return Cells(self.sample.grid, self.sample.flat[near]) if 0 < near.mean() < 1 else self.sample

    def _cells(self, pixel: float) -> Cells:
        if not self.scene:
            return corridor(self.site.dikes, self.site.crs, self.site.corridor, pixel)
        coarser = Grid.covering(self.site.crs, self.scene.bounds, pixel / self.site.unit)
        grid = self.scene if pixel == self.pixel else coarser
        return Cells.of(grid, grid.whole)


def check_heights(site: Site, x: np.ndarray, y: np.ndarray, notes: list[str], problems: Problems) -> None:
    """Of the terrain and the geoid, at points spread over the area."""
    datum = problems.attempt("geoid_height", site.geoid_heights, x, y)
    if datum is not None and np.isnan(datum).all() and (site.geoid or site.terrain):
        refuse_datum(problems)
    if site.terrain:
        problems.attempt("terrain", require_terrain, site, x, y, notes)


def refuse_datum(problems: Problems) -> None:
    problems.refuse(
        "geoid_height",
        "the heights have no datum that can be tied to the ellipsoid here. Add geoid_height: the metres "
        "to add to them to make them ellipsoidal (about 43 for NAP; 0 if they are already), "
        "or a geoid raster that covers the site.",
    )
    problems.lost.add("geoid_height")


def require_terrain(site: Site, x: np.ndarray, y: np.ndarray, notes: list[str]) -> None:
    assert site.terrain
    known, given = (np.isfinite(site.terrain.heights(site.crs, x, y, fill)).mean() for fill in (True, False))
    if not known:
        raise InputError("The terrain has no heights along the dike. Check that both cover one place, and their CRS.")
    if known > given:
        notes.append(f"Small holes in the terrain were filled: {known - given:.2%} of the area.")
    if known < 1:
        notes.append(f"The terrain has no height for {1 - known:.1%} of the area, which is left without values.")


def whole_scene(site: Site, runs: Sequence[Run], pixel: float) -> Grid:
    """The grid within the bounds of what the beams light, and of the terrain."""
    assert site.terrain
    source = site.terrain.source
    centre = geodesy.reproject(source.grid.crs, site.crs, *source.grid.centre) if isinstance(source, Raster) else None
    corners = []
    for run in runs:
        x, y = centre or geodesy.ecef_to_map(site.crs, run.footprint(0.0).mean(axis=0))
        level = np.nan_to_num(site.heights(x, y)) + np.nan_to_num(site.geoid_heights(x, y))
        corners.append(geodesy.ecef_to_map(site.crs, run.footprint(float(level))))
    low, high = np.hstack(corners).min(axis=1), np.hstack(corners).max(axis=1)
    if isinstance(source, Raster):
        left, bottom, right, top = source.grid.bounds
        edge = geodesy.reproject(source.grid.crs, site.crs, [left, left, right, right], [bottom, top, bottom, top])
        low, high = np.maximum(low, np.min(edge, axis=1)), np.minimum(high, np.max(edge, axis=1))
    if not (high > low).all():
        raise InputError("The terrain does not cover what the radar sees. Check its place and its CRS.")
    return Grid.covering(site.crs, (*low, *high), pixel / site.unit)


def corridor_of(campaign: Campaign, site: Site, pairs: Sequence[ReadyPair]) -> float | None:
    """Of pairs, in metres on each side of the dikes. None for the whole scene, which a small one keeps by default."""
    if campaign.whole_scene or not site.dikes:
        return None
    grid = grid_of(pairs)
    if campaign.corridor or (grid.rows * grid.columns * len(pairs) <= _SMALL_SCENE and campaign.whole_scene is None):
        return campaign.corridor
    away = np.abs(locate(site.dikes, *site.reflector_places[:2, site.is_reference]).offset)
    farthest = away[away < _FARTHEST_REFERENCE].max(initial=0)
    return float(np.ceil(max(site.corridor, _LEAST_PIXELS * grid.spacing, farthest + 3 * grid.spacing)))
