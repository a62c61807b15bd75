"""The direction from the ground to a satellite, in the forms that its products give."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .raster import Readable, read_nearest

Form = Literal["components", "elevation and orientation", "incidence and azimuth"]


@dataclass(frozen=True)
class LookLayers:
    """`components` are east, north and perhaps up. HyP3's elevation and orientation are in radians, anticlockwise from
    east. MintPy's incidence and azimuth are in degrees, anticlockwise from north.
    """

    form: Form
    layers: tuple[Readable, ...]

    def at(self, crs: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Unit vectors [point, 3] in east, north and up; NaN where unknown."""
        first, second, *_ = (read_nearest(layer, crs, x, y)[0].astype(float) for layer in self.layers)
        first[(first == 0) & (second == 0)] = np.nan
        if self.form == "elevation and orientation":
            return from_angles(90 - np.degrees(first), 90 - np.degrees(second))
        return from_angles(first, -second) if self.form == "incidence and azimuth" else from_level(first, second)


def from_angles(incidence_deg: np.ndarray | float, bearing_deg: np.ndarray | float) -> np.ndarray:
    """East, north and up [..., 3] toward a radar at that bearing, clockwise from north."""
    incidence, bearing = np.radians(np.broadcast_arrays(incidence_deg, bearing_deg))
    return np.stack([np.sin(incidence) * np.sin(bearing), np.sin(incidence) * np.cos(bearing), np.cos(incidence)], -1)


def from_heading(incidence_deg: np.ndarray | float, heading_deg: np.ndarray | float, look_side: str) -> np.ndarray:
    return from_angles(incidence_deg, heading_deg + (90 if look_side == "left" else -90))


def from_level(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.stack([east, north, np.sqrt(1 - east**2 - north**2)], axis=-1)
