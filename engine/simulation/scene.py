"""A dike to simulate: its shape, its land cover, and how it moves. Places are (chainage, offset to the right)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.geodesy import right_of
from ..dikes.chainage import Dike
from ..planning.cover import COVERS, CREST, FIELD, SLOPE, STONES, WATER, Cover
from ..planning.terrain import Heights, Profile, Target

FIELD_HEIGHT = 1.0  # of made-up terrain
SHARP = 40.0  # the sharpness of a crack
_PARCEL = 50.0, 40.0  # metres along and across, from ditch to ditch
_PARCEL_KINDS = 97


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
    has_toe: bool = False  # it fades over the part farthest from the dike line, as a slide does
    during: tuple[float, float] = (0.0, 1.0)  # shares of the campaign

    def shape(self, chainage: np.ndarray, offset: np.ndarray) -> np.ndarray:
        along, across = (chainage - self.chainage) / self.half_length, (offset - self.offset) / self.half_width
        shape = np.exp(-(np.abs(along) ** self.sharpness) - np.abs(across) ** self.sharpness)
        if self.has_toe:
            shape *= np.cos(np.pi / 2 * np.clip((math.copysign(1, self.offset) * across + 0.2) / 1.2, 0, 1)) ** 2
        return shape

    def progress(self, elapsed: float) -> float:
        return float(np.interp(elapsed, self.during, [0, 1]) ** self.power)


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
    stones: float = 0.0  # metres of the outer slope, up from its toe
    peat: float = 0.0  # metres by which a typical parcel has shrunk at the last survey
    lean: float = 0.0  # metres that the crest moves to the land for each metre of high water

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
        return Dike("River dike", self.centre + np.outer(along, forward) + np.outer(bend, right_of(forward)), "left")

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
            (outward >= max(self.profile.toe - self.stones, 0)) & (outward < self.profile.toe),
            away < self.profile.toe,
            (outward > self.river[0]) & (outward < self.river[1]),
        ]
        return np.select(zones, [CREST, STONES, SLOPE, WATER], FIELD)

    def motion(self, chainage: np.ndarray, offset: np.ndarray, elapsed: float) -> tuple[np.ndarray, np.ndarray]:
        """Vertical and across-dike displacement by the events, once the share `elapsed` of the campaign has passed."""
        vertical, across = np.zeros((2, *np.shape(chainage)))
        for event in self.events:
            amount = event.shape(chainage, offset) * event.progress(elapsed)
            vertical, across = vertical + event.vertical * amount, across + event.across * amount
        return vertical, across

    def shrinkage(self, chainage: np.ndarray, offset: np.ndarray, elapsed: float, seed: int) -> np.ndarray:
        """Metres by which the fields have sunk. Each parcel dries by its own amount, and swells in between."""
        drying, swelling = np.random.default_rng([seed, 0]).normal([[1], [0]], 0.4, (2, _PARCEL_KINDS))
        row = np.sign(offset) * np.ceil((np.abs(offset) - self.profile.toe) / _PARCEL[1])
        parcel = (np.floor(chainage / _PARCEL[0] + row / 3) + 23 * row).astype(int) % _PARCEL_KINDS
        amount = drying[parcel] * math.sin(math.pi / 2 * elapsed) + swelling[parcel] * math.sin(math.pi * elapsed)
        return np.where(self.cover(offset) == FIELD, self.peat * amount, 0)

    def is_flooded(self, offset: np.ndarray, water: float) -> np.ndarray:
        """By a river that stands `water` metres above the fields."""
        return (self.target.to_land * offset < 0) & (self.profile.rise(offset) < water)
