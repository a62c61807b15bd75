"""The place of a campaign: its CRS, heights, dikes and reflectors."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Grid, Window
from ..core.reflector import Reflector
from ..dikes.chainage import Dike
from ..formats.raster import Raster
from ..formats.reflectors import read_reflectors
from ..formats.surface import Surface
from ..formats.vector import read_shapes
from .campaign import Campaign
from .dike_lines import assume_crs, read_dikes, read_transects
from .lattice import Lattice

_DEFAULT_CORRIDOR = 100.0


@dataclass(frozen=True, eq=False)
class Site:
    crs: str  # projected, without heights
    unit: float  # ground metres per map unit
    terrain: Surface | None = None
    geoid: Surface | str | None = None  # or the CRS whose vertical datum gives it
    dikes: tuple[Dike, ...] = ()
    corridor: float = _DEFAULT_CORRIDOR
    reflectors: tuple[Reflector, ...] = ()
    transects: tuple[Dike, ...] = ()

    @property
    def reflector_places(self) -> np.ndarray:
        """x, y and z [3, reflector]."""
        return np.array([(each.x, each.y, each.z) for each in self.reflectors], float).reshape(-1, 3).T

    @property
    def is_reference(self) -> np.ndarray:
        return np.array([each.role == "reference" for each in self.reflectors], bool)

    def heights(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Of the terrain, in its own datum."""
        return self.terrain.heights(self.crs, x, y) if self.terrain else np.full(np.shape(x), np.nan)

    def geoid_heights(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        if isinstance(self.geoid, Surface):
            return self.geoid.heights(self.crs, x, y)
        heights = (
            geodesy.datum_height(self.geoid, *geodesy.reproject(self.crs, self.geoid, x, y)) if self.geoid else None
        )
        return np.full(np.shape(x), np.nan) if heights is None else heights

    def position(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """ECEF of map points with heights in the terrain's datum."""
        return geodesy.map_to_ecef(self.crs, x, y, z + self.geoid_heights(x, y))

    def to_map_axes(self, vectors: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """ECEF `vectors` [point, 3] at map points, as parts along x, y and up."""
        here = geodesy.map_to_ecef(self.crs, x, y, 0.0)
        up, north = geodesy.up_at(here), geodesy.unit(geodesy.map_to_ecef(self.crs, x, y + 1, 0.0) - here)
        return np.stack([geodesy.dot(vectors, axis) for axis in (np.cross(north, up), north, up)], axis=-1)

    def ground(self, grid: Grid, window: Window, heights: np.ndarray) -> np.ndarray:
        """ECEF [row, column, 3] of a window's pixels at `heights`. PROJ is slow, so it is asked for a lattice only."""
        lattice = Lattice(grid, window)
        datum = self.position(*lattice.xy, np.zeros(1))
        parts = lattice.fill(datum.T) + lattice.fill(geodesy.up_at(datum).T) * heights
        return np.ascontiguousarray(np.moveaxis(parts, 0, -1))


def open_site(campaign: Campaign, near: tuple[float, float], notes: list[str]) -> Site:
    """The site of a campaign whose radar data lie `near` a longitude and latitude (degrees)."""
    stated = geodesy.parse_crs(campaign.crs) if campaign.crs else ""
    if stated and not geodesy.is_projected(stated):
        raise InputError(f"crs is {campaign.crs}, which is not in metres. Give a projected CRS, or leave it out.")
    terrain_crs = Raster.open(campaign.terrain).grid.crs if isinstance(campaign.terrain, Path) else ""
    dike_crs = read_shapes(campaign.dikes, lines=True)[1] if campaign.dikes else ""
    projected = [each for each in (stated, terrain_crs, dike_crs) if each and geodesy.is_projected(each)]
    crs = geodesy.horizontal(projected[0] if projected else geodesy.utm_zone(*near))
    x, y = geodesy.reproject(geodesy.WGS84, crs, *near)
    if not np.isfinite([x, y]).all():
        raise InputError(f"The radar data lie outside {geodesy.crs_name(crs)}. Give a crs that covers them.")
    unit = geodesy.map_unit(crs, float(x), float(y))

    dikes = read_dikes(campaign, crs, unit, notes)
    transects = read_transects(campaign.transects, crs, unit, notes) if campaign.transects else ()
    reflectors = tuple(read_reflectors(campaign.reflectors, crs)) if campaign.reflectors else ()
    corridor = campaign.corridor or _DEFAULT_CORRIDOR
    site = Site(crs, unit, dikes=dikes, corridor=corridor, reflectors=reflectors, transects=transects)
    return open_heights(site, stated, campaign.terrain, campaign.geoid_height, notes)


def open_heights(
    site: Site, stated: str, terrain: float | Path | None, geoid: float | Path | None, notes: list[str]
) -> Site:
    """The site with its terrain and geoid. Without the latter, the terrain's or the `stated` CRS may have a datum."""

    def surface(source: float | Path) -> Surface:
        if not isinstance(source, Path):
            return Surface(source)
        raster = Raster.open(source)
        crs = raster.grid.crs or assume_crs(site.crs, source, np.array([raster.grid.centre]), notes)
        return Surface(replace(raster, grid=replace(raster.grid, crs=crs)))

    terrain_crs = Raster.open(terrain).grid.crs if isinstance(terrain, Path) else ""
    vertical = next((crs for crs in (terrain_crs, stated) if crs and geodesy.has_heights(crs)), None)
    return replace(
        site, terrain=None if terrain is None else surface(terrain), geoid=vertical if geoid is None else surface(geoid)
    )
