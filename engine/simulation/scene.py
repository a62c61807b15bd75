"""A dike to simulate: its shape, its land cover, and how it moves. Places are (chainage, offset to the right)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..dikes.chainage import Dike
from ..planning.terrain import Heights, Profile, Target

WATER, FIELD, SLOPE, CREST = 1, 2, 3, 4
FIELD_HEIGHT = 1.0  # of made-up terrain


@dataclass(frozen=True)
class Cover:
    backscatter_db: float
    lasting: float  # the coherence that never fades
    fresh: float  # that of two runs minutes apart
    fading_days: float

    def coherence(self, days: float) -> float:
        return self.lasting + (self.fresh - self.lasting) * math.exp(-days / self.fading_days)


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
    sharpness: float = 4.0  # 4 is a patch with an edge, 2 a Gaussian bowl

    def shape(self, chainage: np.ndarray, offset: np.ndarray) -> np.ndarray:
        along, across = (chainage - self.chainage) / self.half_length, (offset - self.offset) / self.half_width
        return np.exp(-(np.abs(along) ** self.sharpness) - np.abs(across) ** self.sharpness)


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
    bearing: float  # of the dike, clockwise from the map's north; a made-up one has the river on its left
    length: float
    half_width: float
    events: tuple[Event, ...] = ()
    posts: tuple[Post, ...] = ()
    geoid_height: float = 43.6
    seeps: tuple[Seep, ...] = ()
    line: Dike | None = None  # a real dike, in place of the made-up one
    terrain: Heights | None = None  # real heights, in place of the profile's
    profile: Profile = field(default_factory=Profile)
    river: tuple[float, float] = (34.0, 62.0)  # metres from the dike line to its banks
    covers: Mapping[int, Cover] = field(default_factory=lambda: COVERS, hash=False)

    @classmethod
    def along(cls, line: Dike, crs: str, half_width: float) -> "Scene":
        """The scene of a real dike, which is flown parallel to its longest extent."""
        points = line.place(line.stations(line.length / 100), 0.0)
        axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
        axes[0] *= 1 if axes[0] @ (points[-1] - points[0]) >= 0 else -1
        low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
        x, y = (low + high) / 2 @ axes
        return cls(crs, (x, y), math.atan2(*axes[0]), (high - low)[0], half_width, line=line)

    @cached_property
    def dike(self) -> Dike:
        if self.line:
            return self.line
        along = np.linspace(-0.5, 0.5, 41) * self.length
        bend = 0.012 * self.length * np.sin(2 * np.pi * along / self.length)
        forward = np.array([math.sin(self.bearing), math.cos(self.bearing)])
        return Dike(
            "River dike", self.centre + np.outer(along, forward) + np.outer(bend, forward[::-1] * [1, -1]), "left"
        )

    @cached_property
    def target(self) -> Target:
        """The scene as the planner takes it."""
        made_up = self.profile.along(self.dike)
        return Target(self.dike, self.profile, self.terrain or (lambda x, y: FIELD_HEIGHT + made_up(x, y)))

    @cached_property
    def field_height(self) -> float:
        return self.target.field_height if self.terrain else FIELD_HEIGHT

    def height(self, offset: np.ndarray) -> np.ndarray:
        """Of the made-up terrain."""
        return FIELD_HEIGHT + self.profile.rise(offset)

    def ground(self, chainage: np.ndarray, offset: np.ndarray) -> np.ndarray:
        """The terrain's height. Its holes, which are mostly water, lie level with the fields."""
        if not self.terrain:
            return self.height(offset)
        return np.nan_to_num(self.terrain(*self.dike.place(chainage, offset).T), nan=self.field_height)

    def cover(self, offset: np.ndarray) -> np.ndarray:
        away, outward = np.abs(offset), -self.target.to_land * offset
        zones = [
            away < self.profile.crest,
            away < self.profile.toe,
            (outward > self.river[0]) & (outward < self.river[1]),
        ]
        return np.select(zones, [CREST, SLOPE, WATER], FIELD)

    def motion(self, chainage: np.ndarray, offset: np.ndarray, elapsed: float) -> tuple[np.ndarray, np.ndarray]:
        """Vertical and across-dike displacement once the share `elapsed` of the campaign has passed."""
        vertical, across = np.zeros((2, *np.shape(chainage)))
        for event in self.events:
            amount = event.shape(chainage, offset) * elapsed**event.power
            vertical, across = vertical + event.vertical * amount, across + event.across * amount
        return vertical, across
