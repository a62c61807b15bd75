"""A surveyed corner reflector."""

from dataclasses import dataclass
from typing import Literal

Role = Literal["reference", "monitor"]


@dataclass(frozen=True)
class Reflector:
    id: str
    x: float  # of the phase centre, in the campaign's CRS
    y: float
    z: float  # in the terrain's datum
    role: Role  # a reference is believed stable
