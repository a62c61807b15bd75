"""The place of a campaign: its CRS, heights, dikes and reflectors."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Grid, Window
from ..core.lattice import Lattice
from ..core.reflector import Reflector
from ..core.units import metres_in
from ..dikes.chainage import Dike
from ..formats.raster import Raster
from ..formats.reflector_tables import read_reflectors
from ..formats.shapes import read_shapes
from ..formats.surface import Surface, stated_unit
from .campaign import DEFAULT_CORRIDOR, Campaign
from .dike_lines import read_dike_lines, read_transects
from .marker_posts import with_posts
from .placing import crs_of
from .problems import Problems

_GROUND_STEP = 10.0  # map units between exact positions. The Earth bulges 0.004 mm between them, or 1 mrad at C-band


@dataclass(frozen=True, eq=False)
class Site:
    crs: str  # projected, without heights
    unit: float  # ground metres per map unit
    terrain: Surface | None = None
    geoid: Surface | str | None = None  # or the CRS whose vertical datum gives it
    dikes: tuple[Dike, ...] = ()
    corridor: float = DEFAULT_CORRIDOR
    reflectors: tuple[Reflector, ...] = ()
    transects: tuple[Dike, ...] = ()
    height_datum: str = ""  # its name, if known

    @property
    def reflector_places(self) -> np.ndarray:
        """x, y and z [3, reflector]."""
        return np.array([(each.x, each.y, each.z) for each in self.reflectors], float).reshape(-1, 3).T

    @property
    def is_reference(self) -> np.ndarray:
        return np.array([each.role == "reference" for each in self.reflectors], bool)

    def put_back(self, times: Sequence[datetime]) -> np.ndarray:
        """Whether each reflector was set up again between a run [run, reflector] and the one before."""
        spans = itertools.pairwise([times[0], *times])
        marks = [[any(since < t <= until for t in each.put_back) for each in self.reflectors] for since, until in spans]
        return np.array(marks, bool)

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

    def from_true_north(self, vectors: np.ndarray, x: float, y: float) -> np.ndarray:
        """Vectors [..., 3] in east, north and up near a map point, as parts along x, y and up."""
        longitude, latitude = np.radians(geodesy.reproject(self.crs, geodesy.WGS84, x, y))
        north, east, down = geodesy.ned_axes(latitude, longitude).T
        return vectors @ self.to_map_axes(np.array([east, north, -down]), np.array(x), np.array(y))

    def ground(self, grid: Grid, window: Window, heights: np.ndarray) -> np.ndarray:
        """ECEF [row, column, 3] of a window's pixels at `heights`. PROJ is slow, so it is asked for a lattice only."""
        lattice = Lattice(grid, window, int(np.clip(_GROUND_STEP / grid.dx, 1, Lattice.step)))
        datum = self.position(*lattice.xy, np.zeros(1))
        parts = lattice.fill(datum.T) + lattice.fill(geodesy.up_at(datum).T) * heights
        return np.ascontiguousarray(np.moveaxis(parts, 0, -1))


def open_site(campaign: Campaign, near: tuple[float, float], notes: list[str]) -> Site:
    """The site of a campaign whose radar data lie `near` a longitude and latitude (degrees)."""
    problems = Problems()
    site = open_site_leniently(campaign, near, (), notes, problems)
    problems.raise_any()
    assert site
    return site


def open_site_leniently(
    campaign: Campaign,
    near: tuple[float, float] | None,
    times: Sequence[datetime],
    notes: list[str],
    problems: Problems,
) -> Site | None:
    """As much of the site as can be opened. Without a CRS there is none, and its files are only read.

    `times` are those of the runs, which choose among a reflector's surveys.
    """
    stated = problems.attempt("crs", _stated_crs, campaign.crs) if campaign.crs else ""
    raster = problems.attempt("terrain", Raster.open, campaign.terrain) if isinstance(campaign.terrain, Path) else None
    layer = (
        problems.attempt("dikes", read_shapes, campaign.dikes, True, campaign.dike_layer, "dike_layer")
        if campaign.dikes
        else None
    )
    own = [(layer[1], layer[0][0].vertices[0, :2])] if layer else []
    own = [(raster.grid.crs, np.array(raster.grid.centre)), *own] if raster else own
    own = [(crs and geodesy.with_known_datum(crs, stated or ""), xy) for crs, xy in own]
    near = near or problems.attempt("crs", _first_place, [(crs or stated or "", xy) for crs, xy in own])
    projected = [crs for crs in (stated, *(crs for crs, _ in own)) if crs and geodesy.is_projected(crs)]
    known = near and not problems.is_invalid("crs") and (stated or not problems.is_invalid("terrain", "dikes"))
    site = problems.attempt("crs", _bare_site, projected, near) if known else None
    if site is None:
        if campaign.reflectors:
            problems.attempt(
                "reflectors",
                read_reflectors,
                campaign.reflectors,
                geodesy.WGS84,
                (),
                None,
                None,
                campaign.reflector_layer,
            )
        return None

    def opened(key: str, work: Callable[..., Any], *arguments: Any) -> Any:
        wanted = getattr(campaign, key) is not None and not problems.is_invalid(key)
        return problems.attempt(key, work, *arguments) if wanted else None

    crs, unit = site.crs, site.unit
    dikes = opened("dikes", read_dike_lines, campaign, crs, unit, notes) or ()
    if dikes:
        dikes = opened("posts", with_posts, dikes, campaign, crs, notes) or dikes
    site = replace(
        site,
        dikes=dikes,
        corridor=campaign.corridor or DEFAULT_CORRIDOR,
        transects=opened("transects", read_transects, campaign.transects, crs, unit, notes, campaign.transect_layer)
        or (),
        terrain=opened(
            "terrain", _surface, campaign.terrain, crs, notes, metres_in(campaign.terrain_unit or ""), stated or ""
        ),
    )
    geoid = opened("geoid_height", _surface, campaign.geoid_height, crs, notes)
    vertical = _vertical_crs(site.terrain, stated or "")
    datum = campaign.height_datum or (
        geodesy.height_datum(vertical) if vertical else "the ellipsoid" if campaign.geoid_height == 0 else ""
    )
    site = replace(site, geoid=geoid or vertical, height_datum=datum)
    reflectors = opened(
        "reflectors",
        read_reflectors,
        campaign.reflectors,
        crs,
        times,
        site.geoid_heights,
        notes,
        campaign.reflector_layer,
    )
    return replace(site, reflectors=tuple(reflectors or ()))


def _stated_crs(text: str) -> str:
    if not geodesy.is_projected(crs := geodesy.parse_crs(text)):
        raise InputError(f"The crs is {text}, which is not in metres. Give a projected CRS, or leave it out.")
    return crs


def _first_place(points: Sequence[tuple[str, np.ndarray]]) -> tuple[float, float] | None:
    """The longitude and latitude of the first point that has a CRS and fits it."""
    places = (geodesy.reproject(crs, geodesy.WGS84, *point) for crs, point in points if crs)
    return next(((float(x), float(y)) for x, y in places if abs(y) <= 90), None)


def _bare_site(projected: Sequence[str], near: tuple[float, float]) -> Site:
    crs = geodesy.horizontal(projected[0] if projected else geodesy.utm_zone(*near))
    x, y = geodesy.reproject(geodesy.WGS84, crs, *near)
    if not np.isfinite([x, y]).all():
        raise InputError(f"The radar data lie outside {geodesy.crs_name(crs)}. Give a crs that covers them.")
    return Site(crs, geodesy.map_unit(crs, float(x), float(y)))


def open_heights(
    site: Site, stated: str, terrain: float | Path | None, geoid: float | Path | None, notes: list[str]
) -> Site:
    """The site with its terrain and geoid. Without the latter, the terrain's or the `stated` CRS may have a datum."""
    ground = None if terrain is None else _surface(terrain, site.crs, notes, None, stated)
    above = None if geoid is None else _surface(geoid, site.crs, notes)
    return replace(site, terrain=ground, geoid=above or _vertical_crs(ground, stated))


def _surface(
    source: float | Path, crs: str, notes: list[str], given: float | None = None, stated: str | None = None
) -> Surface:
    """A terrain that does not state its unit has the `given` one, or else that of the campaign's `stated` CRS."""
    if not isinstance(source, Path):
        return Surface(source)
    raster = Raster.open(source)
    if raster.is_complex:
        raise InputError(f"{source} holds complex values, not heights. Check that it is the right file.")
    own, unit = crs_of(source, raster.grid.crs, crs, np.array([raster.grid.centre]), notes), stated_unit(raster)
    if unit and given and not np.isclose(unit, given, rtol=1e-4):
        raise InputError(
            f"{source} says that its heights are in units of {unit:.4g} m. Leave terrain_unit out, or correct it."
        )
    unit = unit or given or geodesy.height_unit(stated or "")
    if (
        not unit
        and stated is not None
        and geodesy.is_projected(own)
        and geodesy.described(own).axis_info[0].unit_conversion_factor != 1
    ):
        notes.append(
            f"{source.name} has its x and y in feet, and does not say what its heights are in. They are taken as "
            "metres. If they are feet, add terrain_unit: ft."
        )
    return Surface(replace(raster, grid=replace(raster.grid, crs=own)), unit or 1.0)


def _vertical_crs(terrain: Surface | None, stated: str) -> str | None:
    own = terrain.source.grid.crs if terrain and isinstance(terrain.source, Raster) else ""
    return next((crs for crs in (own, stated) if crs and geodesy.has_heights(crs)), None)
