"""A made-up river dike: its shape, its land cover, and how it moves. Places are (chainage, offset to the right)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..dikes.chainage import Dike

WATER, FIELD, SLOPE, CREST = 1, 2, 3, 4
FIELD_HEIGHT, CREST_HEIGHT = 1.0, 7.6
CREST_HALF_WIDTH, _TOE = 3.5, 22.0
_RIVER = -62.0, -34.0


@dataclass(frozen=True)
class Cover:
    backscatter_db: float
    lasting: float  # the coherence that never fades
    fresh: float  # that of two runs minutes apart
    fading_days: float


# Plausible for C-band; assumed, not measured.
COVERS = {
    WATER: Cover(-24, 0, 0, 1),
    FIELD: Cover(-12, 0.35, 0.85, 30),
    SLOPE: Cover(-11, 0.45, 0.9, 40),
    CREST: Cover(-12, 0.75, 0.95, 60),
}


@dataclass(frozen=True)
class Event:
    """A patch of dike that moves, by `vertical` and `across` metres at the last survey."""

    chainage: float
    offset: float
    half_length: float
    half_width: float
    vertical: float
    across: float = 0.0
    power: float = 1.0  # of time: 1 is steady, 2 speeds up

    def shape(self, chainage: np.ndarray, offset: np.ndarray) -> np.ndarray:
        return np.exp(
            -(((chainage - self.chainage) / self.half_length) ** 4) - ((offset - self.offset) / self.half_width) ** 4
        )


@dataclass(frozen=True)
class Seep:
    """An oval of ground that is wet from a day on: darker, and coherent with no other run."""

    chainage: float
    offset: float
    half_length: float
    half_width: float
    day: float
    change_db: float = -8.0

    def covers(self, chainage: np.ndarray, offset: np.ndarray) -> np.ndarray:
        return np.hypot((chainage - self.chainage) / self.half_length, (offset - self.offset) / self.half_width) < 1


@dataclass(frozen=True)
class Post:
    """A corner reflector on a post, which may be knocked up or down halfway through the campaign."""

    id: str
    chainage: float
    offset: float
    role: str
    knock: float = 0.0


@dataclass(frozen=True)
class Scene:
    crs: str
    centre: tuple[float, float]
    bearing: float  # of the dike, clockwise from the map's north; the river is on its left
    length: float
    half_width: float
    events: tuple[Event, ...] = ()
    posts: tuple[Post, ...] = ()
    geoid_height: float = 43.6
    seeps: tuple[Seep, ...] = ()

    @cached_property
    def dike(self) -> Dike:
        along = np.linspace(-0.5, 0.5, 41) * self.length
        bend = 0.012 * self.length * np.sin(2 * np.pi * along / self.length)
        forward = np.array([math.sin(self.bearing), math.cos(self.bearing)])
        return Dike(
            "River dike", self.centre + np.outer(along, forward) + np.outer(bend, forward[::-1] * [1, -1]), "left"
        )

    def height(self, offset: np.ndarray) -> np.ndarray:
        return np.interp(np.abs(offset), [CREST_HALF_WIDTH, _TOE], [CREST_HEIGHT, FIELD_HEIGHT])

    def cover(self, offset: np.ndarray) -> np.ndarray:
        zones = [np.abs(offset) < CREST_HALF_WIDTH, np.abs(offset) < _TOE, (offset > _RIVER[0]) & (offset < _RIVER[1])]
        return np.select(zones, [CREST, SLOPE, WATER], FIELD)

    def motion(self, chainage: np.ndarray, offset: np.ndarray, elapsed: float) -> tuple[np.ndarray, np.ndarray]:
        """Vertical and across-dike displacement once the share `elapsed` of the campaign has passed."""
        vertical, across = np.zeros((2, *np.shape(chainage)))
        for event in self.events:
            amount = event.shape(chainage, offset) * elapsed**event.power
            vertical, across = vertical + event.vertical * amount, across + event.across * amount
        return vertical, across
