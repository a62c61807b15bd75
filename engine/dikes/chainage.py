"""Dike lines, and places named by chainage along them and offset from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..core.geodesy import reproject, right_of
from ..core.grid import Cells, Grid
from ..core.radar import Side
from .parts import along
from .posts import MarkerPost, counting, split_label

# Directions are averaged over this many metres, so that a digitised kink does not swing a section round.
_DIRECTION_SPAN = 10.0
_SEARCH_STEP = 2.0
_LEAST_SQUARE = 4  # pixels along a side; trying smaller ones costs more than it saves


@dataclass(frozen=True, eq=False)
class Dike:
    """Chainage is metres along the line, from `start` at its first vertex. Offset is metres to its right."""

    name: str
    vertices: np.ndarray  # [vertex, 2] in a projected CRS, none repeated
    water_side: Side | None = None
    unit: float = 1.0  # ground metres per map unit
    start: float = 0.0
    posts: tuple[MarkerPost, ...] = ()  # by chainage
    required: tuple[tuple[float, float], ...] = ()  # from each chainage on, the height that the crest must have
    measures: np.ndarray | None = None  # [vertex] the owner's metres from `start`, where those are not the line's own
    is_turned: bool = False  # the chainage runs against the way that the line was drawn
    is_stationed: bool = False  # the chainage is the owner's own, and not just the distance along the line

    @cached_property
    def chainages(self) -> np.ndarray:
        return self.start + (along(self.vertices) * self.unit if self.measures is None else self.measures)

    @property
    def end(self) -> float:
        return float(self.chainages[-1])

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def names(self) -> list[str]:
        """Its own, and its posts'."""
        return [self.name, *(post.name for post in self.posts)]

    @property
    def is_ring(self) -> bool:
        return np.array_equal(self.vertices[0], self.vertices[-1])

    def stations(self, step: float, start: float = -np.inf, end: float = np.inf) -> np.ndarray:
        """Chainages at multiples of `step`, and at both ends. On a ring a given `end` may lie in the next round."""
        start, end = max(start, self.start), end if self.is_ring and np.isfinite(end) else min(end, self.end)
        inner = step * np.arange(np.floor(start / step + 1e-6) + 1, np.ceil(end / step - 1e-6))
        return np.concatenate([[start], inner, [end]])

    def wrapped(self, chainage: ArrayLike) -> np.ndarray:
        """On a ring, within its first round."""
        chainage = np.asarray(chainage)
        outside = self.is_ring & ((chainage < self.start) | (chainage > self.end))
        return np.where(outside, self.start + (chainage - self.start) % self.length, chainage)

    def label(self, chainage: float) -> str:
        """What the water board calls a place: 95+040 is 40 m past post 95, toward the higher numbers."""
        chainage = float(self.wrapped(chainage))
        if not self.posts:
            return f"{chainage:.0f} m"
        places = np.array([post.chainage for post in self.posts])
        after = int(np.searchsorted(places, chainage))
        beside = np.arange(max(after - 1, 0), min(after + 1, len(places)))
        past = np.rint((chainage - places[beside]) * self._post_order[beside])
        nearest = int(np.where(past >= 0, past, np.inf).argmin() if (past >= 0).any() else past.argmax())
        return f"{self.posts[beside[nearest]].name}{int(past[nearest]):+04d}"

    def chainage_of(self, label: str) -> float | None:
        """Of a `label` by a post; None if it names none."""
        name, past = split_label(label) or (None, 0)
        number = next((number for number, post in enumerate(self.posts) if post.name == name), None)
        return None if number is None else self.posts[number].chainage + int(self._post_order[number]) * past

    def required_height(self, chainage: np.ndarray) -> np.ndarray:
        begins, heights = np.array(self.required or [(self.start, np.nan)]).T
        return heights[np.maximum(np.searchsorted(begins, chainage, "right") - 1, 0)]

    def direction(self, chainage: ArrayLike) -> np.ndarray:
        """Unit vectors [..., 2] along the line."""
        chainage = np.asarray(chainage)
        chord = self._on_line(chainage + _DIRECTION_SPAN / 2) - self._on_line(chainage - _DIRECTION_SPAN / 2)
        return chord / np.maximum(np.linalg.norm(chord, axis=-1, keepdims=True), 1e-12)

    def to_right(self, chainage: ArrayLike) -> np.ndarray:
        """Unit vectors [..., 2] across the line."""
        return right_of(self.direction(chainage))

    def place(self, chainage: ArrayLike, offset: ArrayLike) -> np.ndarray:
        """Map coordinates [..., 2]."""
        to_right = self.to_right(chainage)
        return self._on_line(chainage) + np.asarray(offset)[..., None] * to_right / self.unit

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Chainage and offset of map points [point, 2], by the nearest place on the line."""
        tree, knots = self._search
        nearest = tree.query(points)[1]
        segment = np.clip([nearest - 1, nearest], 0, len(knots) - 2)
        along, relative = tree.data[segment + 1] - tree.data[segment], points - tree.data[segment]
        share = np.clip((relative * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-18), 0, 1)
        away = relative - share[..., None] * along
        best = np.linalg.norm(away, axis=-1).argmin(axis=0), np.arange(len(points))
        chainage = (knots[segment] + share * np.diff(knots)[segment])[best]
        (east, north), (x, y) = self.direction(chainage).T, away[best].T
        return chainage, np.copysign(np.hypot(x, y), x * north - y * east) * self.unit

    def _on_line(self, chainage: ArrayLike) -> np.ndarray:
        chainage = self.wrapped(chainage)
        return np.stack([np.interp(chainage, self.chainages, axis) for axis in self.vertices.T], axis=-1)

    @cached_property
    def _post_order(self) -> np.ndarray:
        return counting([post.name for post in self.posts])

    @cached_property
    def _search(self) -> tuple[KDTree, np.ndarray]:
        knots = np.union1d(self.chainages, self.stations(_SEARCH_STEP))
        return KDTree(self._on_line(knots)), knots


@dataclass(frozen=True, eq=False)
class Places:
    """Where points lie against the nearest of several dikes."""

    dike: np.ndarray  # its number
    chainage: np.ndarray
    offset: np.ndarray
    direction: np.ndarray  # [point, 2] of the dike there


def locate(dikes: Sequence[Dike], x: np.ndarray, y: np.ndarray) -> Places:
    """Without any dike, every point is infinitely far from one."""
    points = np.column_stack([x, y])
    places = Places(
        np.full(len(x), -1), np.full(len(x), np.nan), np.full(len(x), np.inf), np.full(points.shape, np.nan)
    )
    for number, dike in enumerate(dikes):
        chainage, offset = dike.locate(points)
        nearer = np.abs(offset) < np.abs(places.offset)
        places.dike[nearer], places.chainage[nearer], places.offset[nearer] = number, chainage[nearer], offset[nearer]
        places.direction[nearer] = dike.direction(chainage[nearer])
    return places


def corridor_grid(dikes: Sequence[Dike], crs: str, half_width: float, pixel: float) -> Grid:
    """The grid around the dikes and `half_width` metres beside them, of pixels that are `pixel` metres wide."""
    unit, vertices = dikes[0].unit, np.vstack([dike.vertices for dike in dikes])
    reach = half_width / unit
    return Grid.covering(crs, (*(vertices.min(axis=0) - reach), *(vertices.max(axis=0) + reach)), pixel / unit)


def corridor(dikes: Sequence[Dike], crs: str, half_width: float, pixel: float) -> Cells:
    """The cells, `pixel` metres wide, within `half_width` metres of a dike."""
    return cells_near(dikes, crs, corridor_grid(dikes, crs, half_width, pixel), half_width)[0]


def cells_near(dikes: Sequence[Dike], crs: str, grid: Grid, half_width: float) -> tuple[Cells, Places]:
    """The cells of any grid that lie within `half_width` metres of a dike in `crs`, and where they lie.

    Squares of pixels are split in four for as long as they may hold such a cell, so the bounding box costs nothing.
    """
    size, corner = 2 ** int(np.ceil(np.log2(max(grid.rows, grid.columns, 2)))), np.zeros((2, 1), np.int64)
    while True:
        size //= 2
        corner = (corner[..., None] + size * np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])).reshape(2, -1)
        corner = corner[:, grid.whole.holds(*corner)]
        if size == 1:
            break
        if size >= _LEAST_SQUARE:
            ends = np.minimum(corner + size - 1, [[grid.rows - 1], [grid.columns - 1]])
            centre, edge = (np.array(reproject(grid.crs, crs, *grid.xy(*at))) for at in ((corner + ends) / 2, corner))
            centre, edge = np.nan_to_num([centre, edge], nan=0, posinf=0, neginf=0)
            radius = 1.2 * np.hypot(*(centre - edge)) * dikes[0].unit
            corner = corner[:, np.abs(locate(dikes, *centre).offset) <= half_width + radius]
    near = Cells(grid, np.sort(corner[0] * grid.columns + corner[1]))
    places = locate(dikes, *reproject(grid.crs, crs, *near.xy))
    inside = np.abs(places.offset) <= half_width
    return Cells(grid, near.flat[inside]), Places(*(values[inside] for values in vars(places).values()))
