"""Dike lines, and places named by chainage along them and offset from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..core.grid import Cells, Grid
from ..core.radar import Side

# Directions are averaged over this many metres, so that a digitised kink does not swing a section round.
_DIRECTION_SPAN = 10.0
_SEARCH_STEP = 2.0
_JOIN_WITHIN = 0.5


@dataclass(frozen=True, eq=False)
class Dike:
    """Chainage is metres from the first vertex. Offset is metres to the right of the line's direction."""

    name: str
    vertices: np.ndarray  # [vertex, 2] in a projected CRS, none repeated
    water_side: Side | None = None
    unit: float = 1.0  # ground metres per map unit

    @cached_property
    def chainages(self) -> np.ndarray:
        return np.append(0, np.cumsum(np.hypot(*np.diff(self.vertices, axis=0).T))) * self.unit

    @property
    def length(self) -> float:
        return float(self.chainages[-1])

    def direction(self, chainage: np.ndarray) -> np.ndarray:
        """Unit vectors [..., 2] along the line."""
        chord = self._on_line(chainage + _DIRECTION_SPAN / 2) - self._on_line(chainage - _DIRECTION_SPAN / 2)
        return chord / np.maximum(np.linalg.norm(chord, axis=-1, keepdims=True), 1e-12)

    def place(self, chainage: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """Map coordinates [..., 2]."""
        to_right = self.direction(chainage)[..., ::-1] * [1, -1]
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

    def _on_line(self, chainage: np.ndarray) -> np.ndarray:
        if np.array_equal(self.vertices[0], self.vertices[-1]):
            chainage = chainage % self.length
        return np.stack([np.interp(chainage, self.chainages, axis) for axis in self.vertices.T], axis=-1)

    @cached_property
    def _search(self) -> tuple[KDTree, np.ndarray]:
        knots = np.union1d(self.chainages, np.arange(0, self.length, _SEARCH_STEP))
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


def corridor(dikes: Sequence[Dike], crs: str, half_width: float, pixel: float) -> Cells:
    """The cells, `pixel` metres wide, within `half_width` metres of a dike."""
    unit, vertices = dikes[0].unit, np.vstack([dike.vertices for dike in dikes])
    reach = half_width / unit
    grid = Grid.covering(crs, (*(vertices.min(axis=0) - reach), *(vertices.max(axis=0) + reach)), pixel / unit)
    steps = np.append(np.arange(-half_width, half_width, 16 * pixel), half_width)
    around = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 1, 2) / unit
    along = np.vstack(
        [d.place(np.append(np.arange(0, d.length, half_width / 2), d.length), np.zeros(1)) for d in dikes]
    )
    row, column = np.rint(grid.locate(*(along + around).reshape(-1, 2).T)).astype(np.int64)
    probes = np.unique(np.clip(row, 0, grid.rows - 1) * grid.columns + np.clip(column, 0, grid.columns - 1))
    found = []
    for window in Cells(grid, probes).tiles(64):
        row, column = np.indices((window.rows, window.columns)).reshape(2, -1) + np.array(
            [[window.row], [window.column]]
        )
        inside = np.abs(locate(dikes, *grid.xy(row, column)).offset) <= half_width
        found.append((row * grid.columns + column)[inside])
    return Cells(grid, np.sort(np.concatenate(found)))


def join(parts: Sequence[np.ndarray], unit: float) -> list[np.ndarray]:
    """Lines [vertex, 2] made by joining parts whose ends meet. Each keeps the direction of most of its length."""
    left, lines = list(parts), []
    while left:
        line = left.pop(0)
        agreeing = _length(line)
        for _ in range(2):  # grow the one end, turn round, and grow the other
            while (
                left
                and (gaps := np.linalg.norm([part[[0, -1]] - line[-1] for part in left], axis=-1)).min()
                < _JOIN_WITHIN / unit
            ):
                number, backward = divmod(int(gaps.argmin()), 2)
                part = left.pop(number)
                line = np.vstack([line, (part[::-1] if backward else part)[1:]])
                agreeing += -_length(part) if backward else _length(part)
            line, agreeing = line[::-1], -agreeing
        line = line if agreeing >= 0 else line[::-1]
        line = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
        if len(line) > 1:
            lines.append(line)
    return lines


def _length(line: np.ndarray) -> float:
    return float(np.hypot(*np.diff(line, axis=0).T).sum())
