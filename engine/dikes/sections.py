"""Cross-sections of a dike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.grid import take
from ..deformation.series import Series
from .chainage import Dike


@dataclass(frozen=True, eq=False)
class Section:
    dike: Dike
    chainage: float
    offsets: np.ndarray  # metres to the right of the line
    points: np.ndarray  # [offset, 2] on the map

    @classmethod
    def at(cls, dike: Dike, chainage: float, half_width: float, step: float) -> "Section":
        right = steps(half_width, step)
        offsets = np.concatenate([-right[:0:-1], right])
        return cls(dike, chainage, offsets, dike.place(np.full(len(offsets), chainage), offsets))

    def cut(self, series: Series, crs: str) -> tuple[np.ndarray, np.ndarray]:
        """Displacement and its standard error [run, offset], for a section in `crs`."""
        cell = series.cells.under(crs, *self.points.T)
        return take(series.ground.displacement, cell), take(series.ground.sigma, cell)


def steps(length: float, step: float) -> np.ndarray:
    """0, step, 2 · step and so on, ending exactly on `length`."""
    return np.append(np.arange(0, length - 1e-6, step), length)


def regular_sections(dikes: Sequence[Dike], spacing: float, half_width: float, step: float) -> list[Section]:
    return [
        Section.at(dike, float(chainage), half_width, step)
        for dike in dikes
        for chainage in np.arange(0, dike.length + 1e-6, spacing)
    ]
