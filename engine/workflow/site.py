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

    def heights(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Of the terrain, in its own datum."""
        return self.terrain.heights(self.crs, x, y) if self.terrain else np.full(np.shape(x), np.nan)

    def geoid_heights(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        if isinstance(self.geoid, Surface):
            return self.geoid.heights(self.crs, x, y)
        heights = geodesy.datum_height(self.geoid, *geodesy.reproject(self.crs, self.geoid, x, y)) if self.geoid else None
        return np.full(np.shape(x), np.nan) if heights is None else heights

    def position(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        """ECEF of map points with heights in the terrain's datum."""
        return geodesy.map_to_ecef(self.crs, x, y, z + self.geoid_heights(x, y))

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
    terrain = Raster.open(campaign.terrain) if isinstance(campaign.terrain, Path) else campaign.terrain
    terrain_crs = terrain.grid.crs if isinstance(terrain, Raster) else ""
    shapes, dike_crs = read_shapes(campaign.dikes, lines=True) if campaign.dikes else ([], "")
    projected = [each for each in (stated, terrain_crs, dike_crs) if each and geodesy.is_projected(each)]
    crs = geodesy.horizontal(projected[0] if projected else geodesy.utm_zone(*near))
    x, y = geodesy.reproject(geodesy.WGS84, crs, *near)
    if not np.isfinite([x, y]).all():
        raise InputError(f"The radar data lie outside {geodesy.crs_name(crs)}. Give a crs that covers them.")
    unit = geodesy.map_unit(crs, float(x), float(y))

    def assume(path: Path, x: np.ndarray, y: np.ndarray) -> str:
        if not projected or not geodesy.fits(crs, x, y):
            raise InputError(f"{path} has no CRS that fits its coordinates. Assign it one, or give the campaign its crs.")
        notes.append(f"{path.name} does not state its CRS; {geodesy.crs_name(crs)} is assumed.")
        return crs

    def surface(source: Raster | float) -> Surface:
        if isinstance(source, Raster) and not source.grid.crs:
            source = replace(source, grid=replace(source.grid, crs=assume(source.path, *np.array(source.grid.centre))))
        return Surface(source)

    dikes: tuple[Dike, ...] = ()
    if campaign.dikes:
        vertices = np.vstack([shape.vertices[:, :2] for shape in shapes])
        # OGR takes GeoJSON without a CRS for degrees, whatever its numbers.
        if not dike_crs or (not geodesy.is_projected(dike_crs) and np.abs(vertices).max() > 360):
            dike_crs = assume(campaign.dikes, *vertices.T)
        dikes = _dikes(campaign.dikes, shapes, (dike_crs, crs), unit, campaign.water_side)
    geoid = Raster.open(campaign.geoid_height) if isinstance(campaign.geoid_height, Path) else campaign.geoid_height
    vertical = [each for each in (terrain_crs, stated) if each and geodesy.has_heights(each)]
    return Site(
        crs=crs,
        unit=unit,
        terrain=None if terrain is None else surface(terrain),
        geoid=next(iter(vertical), None) if geoid is None else surface(geoid),
        dikes=dikes,
        corridor=campaign.corridor or _DEFAULT_CORRIDOR,
        reflectors=tuple(read_reflectors(campaign.reflectors, crs)) if campaign.reflectors else (),
    )


def _dikes(path: Path, shapes: list[Shape], crs: tuple[str, str], unit: float, water_side: str | None) -> tuple[Dike, ...]:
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
