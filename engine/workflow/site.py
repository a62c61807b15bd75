"""The place of a campaign: its CRS, heights, dikes and reflectors."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Grid, Window
from ..core.reflector import Reflector
from ..dikes.chainage import Dike, join
from ..formats.raster import Raster
from ..formats.reflectors import read_reflectors
from ..formats.surface import Surface
from ..formats.vector import Shape, read_shapes
from .campaign import Campaign
from .lattice import Lattice

_DEFAULT_CORRIDOR = 100.0
_NAME_FIELDS = ("dike", "name", "naam")


@dataclass(frozen=True, eq=False)
class Site:
    crs: str  # projected, without heights
    unit: float  # ground metres per map unit
    terrain: Surface | None = None
    geoid: Surface | str | None = None  # or the CRS whose vertical datum gives it
    dikes: tuple[Dike, ...] = ()
    corridor: float = _DEFAULT_CORRIDOR
    reflectors: tuple[Reflector, ...] = ()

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
    shapes, dike_crs = read_shapes(campaign.dikes, lines=True) if campaign.dikes else ([], "")
    projected = [each for each in (stated, terrain_crs, dike_crs) if each and geodesy.is_projected(each)]
    crs = geodesy.horizontal(projected[0] if projected else geodesy.utm_zone(*near))
    x, y = geodesy.reproject(geodesy.WGS84, crs, *near)
    if not np.isfinite([x, y]).all():
        raise InputError(f"The radar data lie outside {geodesy.crs_name(crs)}. Give a crs that covers them.")
    unit = geodesy.map_unit(crs, float(x), float(y))

    dikes: tuple[Dike, ...] = ()
    if campaign.dikes:
        vertices = np.vstack([shape.vertices[:, :2] for shape in shapes])
        # OGR takes GeoJSON without a CRS for degrees, whatever its numbers.
        if not dike_crs or (not geodesy.is_projected(dike_crs) and np.abs(vertices).max() > 360):
            dike_crs = _assume(crs, campaign.dikes, vertices, notes)
        dikes = _dikes(campaign.dikes, shapes, (dike_crs, crs), unit, campaign.water_side)
    reflectors = tuple(read_reflectors(campaign.reflectors, crs)) if campaign.reflectors else ()
    site = Site(crs, unit, dikes=dikes, corridor=campaign.corridor or _DEFAULT_CORRIDOR, reflectors=reflectors)
    return open_heights(site, stated, campaign.terrain, campaign.geoid_height, notes)


def open_heights(
    site: Site, stated: str, terrain: float | Path | None, geoid: float | Path | None, notes: list[str]
) -> Site:
    """The site with its terrain and geoid. Without the latter, the terrain's or the `stated` CRS may have a datum."""

    def surface(source: float | Path) -> Surface:
        if not isinstance(source, Path):
            return Surface(source)
        raster = Raster.open(source)
        crs = raster.grid.crs or _assume(site.crs, source, np.array([raster.grid.centre]), notes)
        return Surface(replace(raster, grid=replace(raster.grid, crs=crs)))

    terrain_crs = Raster.open(terrain).grid.crs if isinstance(terrain, Path) else ""
    vertical = next((crs for crs in (terrain_crs, stated) if crs and geodesy.has_heights(crs)), None)
    return replace(
        site, terrain=None if terrain is None else surface(terrain), geoid=vertical if geoid is None else surface(geoid)
    )


def _assume(crs: str, path: Path, points: np.ndarray, notes: list[str]) -> str:
    if not geodesy.fits(crs, *points.T):
        raise InputError(f"{path} has no CRS, and does not fit {geodesy.crs_name(crs)}. Assign it its CRS.")
    notes.append(f"{path.name} does not state its CRS; {geodesy.crs_name(crs)} is assumed.")
    return crs


def _dikes(
    path: Path, shapes: list[Shape], crs: tuple[str, str], unit: float, water_side: str | None
) -> tuple[Dike, ...]:
    groups: dict[tuple[str, Any], list[np.ndarray]] = defaultdict(list)
    for shape in shapes:
        name = next((shape.fields[field] for field in _NAME_FIELDS if field in shape.fields), path.stem)
        side = shape.fields.get("water_side", "").lower() or water_side
        if side not in ("left", "right", None):
            raise InputError(f"{path}: the water_side of {name} is '{side}'. Write left or right.")
        vertices = np.column_stack(geodesy.reproject(*crs, *shape.vertices[:, :2].T))
        if not np.isfinite(vertices).all():
            raise InputError(f"{path}: {name} lies outside {geodesy.crs_name(crs[1])}. Check the layer's CRS.")
        groups[name, side].append(vertices)
    dikes: list[Dike] = []
    for (name, side), parts in groups.items():
        for line in join(parts, unit):
            earlier = sum(dike.name == name or dike.name.startswith(f"{name} (") for dike in dikes)
            dikes.append(Dike(f"{name} ({earlier + 1})" if earlier else name, line, side, unit))
    if not dikes:
        raise InputError(f"{path} holds no line with a length. Draw the dike as a line.")
    return tuple(dikes)
