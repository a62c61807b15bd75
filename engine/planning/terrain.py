"""The shape of a dike, for planning."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..dikes.chainage import Dike

Heights = Callable[[np.ndarray, np.ndarray], np.ndarray]  # at map coordinates


@dataclass(frozen=True)
class Profile:
    """A symmetric cross-section. The default is a Dutch river dike with slopes of about 1 in 3."""

    height: float = 6.6  # of the crest above the fields
    crest: float = 3.5  # metres from the dike line to the edge of the crest
    toe: float = 22.0

    def rise(self, offset: np.ndarray) -> np.ndarray:
        return np.interp(np.abs(offset), [self.crest, self.toe], [self.height, 0])

    def along(self, dike: Dike) -> Heights:
        """The terrain of such a dike on fields at height 0."""
        return lambda x, y: self.rise(dike.locate(np.column_stack([x.ravel(), y.ravel()]))[1]).reshape(x.shape)


@dataclass(frozen=True, eq=False)
class Target:
    """A dike to be surveyed. Its `profile` says where the slopes are, and `heights` what shape they have."""

    dike: Dike
    profile: Profile
    heights: Heights

    @property
    def zones(self) -> tuple[str, str, str]:
        """The names of the left slope, the crest and the right slope."""
        names = {"left": ("outer", "inner"), "right": ("inner", "outer"), None: ("left", "right")}
        left, right = names[self.dike.water_side]
        return f"{left} slope", "crest", f"{right} slope"

    @property
    def to_land(self) -> int:
        """The sign of an offset behind the dike; to the right if the water's side is not known."""
        return -1 if self.dike.water_side == "right" else 1

    @property
    def field_height(self) -> float:
        behind = self.dike.place(np.linspace(self.dike.start, self.dike.end, 50), self.to_land * 1.5 * self.profile.toe)
        heights = self.heights(*behind.T)
        return float(np.nanmedian(heights)) if np.isfinite(heights).any() else np.nan
