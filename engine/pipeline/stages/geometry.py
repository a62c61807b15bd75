"""How a line's radar sees each cell."""

import functools
from dataclasses import dataclass

import numpy as np

from ...core import geodesy
from ...core.grid import Window
from ...core.progress import Progress
from ...core.tiles import Layers, over_tiles
from ...deformation.observations import RadarCoordinates
from ...execution.checkpoints import Checkpoints
from ...focusing.aperture import look_density
from ...focusing.viewing import common_radar, perpendicular_baselines, slant_plane_share
from ...inputs.site import Site
from ...interferometry.pairs import typical
from ...interferometry.visibility import is_visible
from .stack import Stack

_TILE = 256


@dataclass(frozen=True, eq=False)
class ViewingGeometry:
    """Of the reference stack, in arrays over the cells."""

    spots: RadarCoordinates
    looks: np.ndarray  # independent ones in a cell; 0 where it is not lit
    visible: np.ndarray  # in neither shadow nor layover

    @property
    def usable_looks(self) -> np.ndarray:
        return np.where(self.visible, self.looks, 0)

    @property
    def typical_looks(self) -> float:
        return typical(self.looks[self.looks > 0])


def viewing_geometry(stack: Stack, checkpoints: Checkpoints, progress: Progress, doing: str) -> ViewingGeometry:
    first = stack.reference_stack()

    def make() -> ViewingGeometry:
        found = over_tiles(first.cells, _TILE, functools.partial(_geometry_tile, first), progress, doing)
        spots = RadarCoordinates(found["along"], found["slant_range"], found["look"].T)
        return ViewingGeometry(spots, found["looks"], found["visible"])

    return checkpoints.value(["viewing geometry", first], make)


def height_factors(stack: Stack, geometry: ViewingGeometry) -> np.ndarray:
    """Metres of range [1 + run, cell] that a metre of height mimics: B⊥ / (r sin θ).

    The first row is for the path to the last receiver less the first. Those of the runs hold an unknown constant.
    """
    if not stack.can_refocus:  # images on a map all have the same track
        return np.zeros((1 + len(stack.runs), len(stack.cells)), np.float32)

    def baselines(window: Window) -> Layers:
        lattice = stack.lattice(stack.cells.grid, window)
        view = stack.view(*lattice.xy)
        at_nodes = perpendicular_baselines(view, common_radar(view)[1])
        return {"baselines": lattice.at(at_nodes, stack.cells.within(window) >= 0).astype(np.float32)}

    spots = geometry.spots
    return over_tiles(stack.cells, _TILE, baselines)["baselines"] / (spots.across * np.hypot(*spots.look.T[:2]))


def radar_coordinates(stack: Stack, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> RadarCoordinates:
    if not len(x):
        return RadarCoordinates(x, y, np.empty((0, 3)))
    view = stack.view(x, y, z)
    along, radar = common_radar(view)
    return _coordinates(stack.site, x, y, along, radar - view.points)


def _coordinates(site: Site, x: np.ndarray, y: np.ndarray, along: np.ndarray, sight: np.ndarray) -> RadarCoordinates:
    return RadarCoordinates(along, np.linalg.norm(sight, axis=-1), site.to_map_axes(geodesy.unit(sight), x, y))


def _geometry_tile(stack: Stack, window: Window) -> Layers:
    site, grid, lattice = stack.site, stack.cells.grid, stack.lattice(stack.cells.grid, window)
    view, pixel = stack.view(*lattice.xy), grid.dx * site.unit
    along, radar = common_radar(view)
    low, high, takes_part = view.shared_angles()
    density = look_density(stack.radar, np.where(takes_part.any(axis=0), high - low, 0), view.range_bands()[0])
    # What is smooth is worked out at the lattice's nodes, on the datum, and interpolated.
    geoid, inside = site.geoid_heights(*lattice.xy), stack.cells.within(window) >= 0
    datum = geodesy.map_to_ecef(site.crs, *lattice.xy, np.nan_to_num(geoid, nan=np.nan_to_num(typical(geoid))))
    vectors = site.to_map_axes(np.array([view.forward, radar - datum]), *lattice.xy)
    along, density, *smooth = lattice.at(np.vstack([along, density, *vectors.transpose(0, 2, 1)]), inside)

    padded = site.heights(*grid.centres(window.grown(1)))
    south, east = (np.nan_to_num(slope[1:-1, 1:-1][inside]) for slope in np.gradient(padded, pixel))
    (x, y), height = (axis[inside] for axis in grid.centres(window)), padded[1:-1, 1:-1][inside]
    sight = np.transpose(smooth[3:]) - np.outer(height, [0, 0, 1])
    look = geodesy.unit(sight)
    looks = density * slant_plane_share(np.array([east, -south]), look, np.transpose(smooth[:3])) * pixel**2
    return {
        "along": np.where(np.isnan(height), np.nan, along).astype(np.float32),
        "slant_range": np.linalg.norm(sight, axis=1).astype(np.float32),
        "look": look.T.astype(np.float32),
        "looks": np.minimum(np.nan_to_num(looks), np.inf if stack.can_refocus else stack.factor**2).astype(np.float32),
        "visible": np.isfinite(height) & is_visible(site.heights, x, y, look, site.unit),
    }
