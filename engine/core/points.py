"""A ready-made time series: points that a satellite has followed for years."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

SAME_LOOK = np.cos(np.radians(20))  # the least cosine between two lines of sight of one track


@dataclass(frozen=True, eq=False)
class Points:
    times: tuple[datetime, ...]  # ascending
    ids: np.ndarray  # [point] text
    places: np.ndarray  # [point, 2] in the campaign's CRS
    displacement: np.ndarray  # [epoch, point] metres along `look`, each from a level of its own; NaN where unknown
    look: np.ndarray  # [point, 3] a unit vector in east, north and up; NaN if unknown
    place_error: float  # metres by which a point may lie from where it is said to be

    def pick(self, chosen: np.ndarray) -> "Points":
        return replace(
            self,
            ids=self.ids[chosen],
            places=self.places[chosen],
            displacement=self.displacement[:, chosen],
            look=self.look[chosen],
        )
