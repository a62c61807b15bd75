"""Flying a made-up survey over a dike."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..core import geodesy, gpstime
from ..core.radar import SPEED_OF_LIGHT, Radar
from ..core.trajectory import Trajectory
from ..planning.limits import Limits
from ..planning.platform import Platform
from . import air
from .echoes import Strip, record
from .flight import Pass, as_navigated, fly, planned, waves
from .ground import Scatterers
from .hardware import Hardware
from .scene import Scene

FIRST_WEEK, _FIRST_SECOND = 2409, 122400.0
POST_HEIGHT = 0.8
_PULSES_AT_ONCE = 256
_DRAWS_AT_ONCE = 2**16
_SHADOW_STEP = 1.0  # metres along a ray

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@dataclass(frozen=True, eq=False)
class Recording:
    run: Pass
    gps_week: int
    time: np.ndarray
    steering: np.ndarray
    echoes: Iterator[np.ndarray]  # blocks [pulse, sample], receiver after receiver, worked out as they are taken
    trajectory: Trajectory  # the true one
    navigated: Trajectory  # as the navigation system has it


@dataclass(frozen=True, eq=False)
class Survey:
    name: str
    scene: Scene
    platform: Platform
    passes: tuple[Pass, ...]  # in time order
    navigation_error: float = 0.0  # metres
    atmosphere: float = 0.0  # metres RMS of delay that wavers along the dike
    seed: int = 0
    raw_logs: bool = False  # the campaign has IMU and GNSS logs in place of trajectories
    turbulence: float = 0.0  # metres RMS by which the delay differs over a kilometre
    refractivity: float = 0.0  # RMS delay per metre of range near the ground
    hardware: Hardware = field(default_factory=Hardware)

    @cached_property
    def radar(self) -> Radar:
        """The platform's. If it has no range window yet, it gets one that holds all the scene's echoes."""
        platform, radar, scene = self.platform, self.platform.radar, self.scene
        if radar.samples:
            return radar
        margin = scene.half_width + platform.oscillation + 5 * platform.wobble
        away = np.abs([planned(scene, platform, run).path.locate(scene.dike.vertices)[1] for run in self.passes])
        near = math.hypot(max(away.min() - margin, 0), max(platform.altitude - 3 * scene.profile.height, 0))
        squint = 1.2 * radar.azimuth_beamwidth + 3 * platform.yaw * (platform.steering == "none")
        far = math.hypot(away.max() + margin, platform.altitude) / math.cos(min(squint, 1.2))
        samples = math.ceil((2 * (far - near) / SPEED_OF_LIGHT + radar.pulse_duration) * radar.sample_rate) + 16
        return replace(radar, first_sample_delay=2 * near / SPEED_OF_LIGHT - 8 / radar.sample_rate, samples=samples)

    def strays(self, run: Pass) -> bool:
        """Whether a run is so far off track, a third of the critical baseline, that it should be set aside."""
        return abs(run.off_track) * math.cos(self.platform.incidence) > Limits.of(self.platform).critical_baseline / 3

    def position(self, chainage: np.ndarray, offset: np.ndarray, lift: np.ndarray | float = 0.0) -> np.ndarray:
        height = self.scene.ground(chainage, offset) + lift + self.scene.geoid_height
        x, y = self.scene.dike.place(chainage, offset).T
        return geodesy.map_to_ecef(self.scene.crs, x, y, height)

    def motion(
        self, chainage: np.ndarray, offset: np.ndarray, run: Pass, on_piles: np.ndarray | bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Vertical and across the dike, since the first run. Reflectors stand `on_piles`, which go through the peat."""
        scene, elapsed = self.scene, self.elapsed(run)
        vertical, across = scene.motion(chainage, offset, elapsed)
        lean = scene.target.to_land * scene.lean * (run.water - self.passes[0].water) / scene.profile.height
        shrunk = np.where(on_piles, 0, scene.shrinkage(chainage, offset, elapsed, self.seed))
        return vertical - shrunk, across + lean * scene.profile.rise(offset)

    def displacement(
        self, chainage: np.ndarray, offset: np.ndarray, run: Pass, knock: np.ndarray | float = np.nan
    ) -> np.ndarray:
        """ECEF vectors [place, 3] since the first run. `knock` is that of a reflector, and NaN for the ground."""
        scene, (vertical, across) = self.scene, self.motion(chainage, offset, run, np.isfinite(knock))
        east, north = geodesy.unit(geodesy.map_axes(scene.crs, *scene.centre))
        right = scene.dike.direction(chainage) @ np.array([-north, east])
        vertical += np.nan_to_num(knock) * (self.elapsed(run) >= 0.5)
        return np.outer(vertical, np.cross(east, north)) + across[:, None] * right

    def elapsed(self, run: Pass) -> float:
        return (run.day - self.passes[0].day) / (self.passes[-1].day - self.passes[0].day or 1)

    @cached_property
    def posts(self) -> np.ndarray:
        """Chainage, offset and knock [3, post]."""
        return np.array([(post.chainage, post.offset, post.knock) for post in self.scene.posts], float).reshape(-1, 3).T

    def recordings(self, mapper: Mapper = map) -> Iterator[Recording]:
        """Each run in turn. `mapper` may work out blocks of pulses side by side, which changes nothing."""
        random, scene = np.random.default_rng(self.seed), self.scene
        ground = Scatterers.strewn(scene, self.platform.cell_area, random)
        unknocked = np.full(len(ground.area), np.nan)
        chainage, offset, knock = np.hstack([[ground.chainage, ground.offset, unknocked], self.posts])
        lift = np.where(np.isnan(knock), 0, POST_HEIGHT)
        rest, posts = self.position(chainage, offset, lift), np.full(len(scene.posts), self.platform.reflector_db)
        for run, echo in zip(self.passes, ground.amplitudes(self.passes, random), strict=True):
            amplitudes = np.append(echo, 10 ** (posts / 20)) * self._lighting(run, chainage, offset, lift)
            delay = waves(random, chainage, self.atmosphere, scene.length / 3, 2 * scene.length)
            delay += self.hardware.range_offset
            if self.turbulence or self.refractivity:
                delay += self._air(run, scene.dike.place(chainage, offset))
            points, lit = rest + self.displacement(chainage, offset, run, knock), amplitudes != 0
            yield self._record(run, (points[lit], amplitudes[lit], delay[lit]), random, mapper)

    def _air(self, run: Pass, places: np.ndarray) -> np.ndarray:
        """With draws of its own, so that the same seed gives the same scene with and without it."""
        random = np.random.default_rng([self.seed, 1 + self.passes.index(run)])
        away = planned(self.scene, self.platform, run).path.locate(places)[1]
        of_the_day = self.refractivity * random.normal() * air.path_in_moist_air(away, self.platform.altitude)
        return of_the_day + air.turbulence(random, places - self.scene.centre, self.turbulence)

    def _record(
        self,
        run: Pass,
        scatterers: tuple[np.ndarray, np.ndarray, np.ndarray],
        random: np.random.Generator,
        mapper: Mapper,
    ) -> Recording:
        platform, radar = self.platform, self.radar
        weeks, start = divmod(_FIRST_SECOND + 86400 * run.day, gpstime.WEEK)
        trajectory, time, steering = fly(self.scene, platform, run, start, random)
        position, axes = trajectory.pose(time)
        position = position + axes @ self.hardware.lever_arm_error
        transmit = position + axes @ platform.transmit_lever_arm
        velocity = np.gradient(transmit, time, axis=0)
        blocks = []
        for lever_arm in platform.receive_lever_arms:
            antennas = np.stack([transmit, position + axes @ lever_arm, velocity, axes[:, :, 0]], axis=1)
            parts = [slice(first, first + _PULSES_AT_ONCE) for first in range(0, len(time), _PULSES_AT_ONCE)]
            blocks += [(antennas[part], steering[part]) for part in parts]
        strip = Strip.beside(transmit, *scatterers)

        def noiseless(block: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
            echoes = record(radar, *block, *strip.near_beam(radar, *block))
            if self.hardware.steering_phase and np.iscomplexobj(echoes):
                return echoes * np.exp(1j * self.hardware.state_phases(self.seed, block[1]))[:, None]
            return echoes

        count = len(platform.receive_lever_arms) * len(time) * radar.samples
        echoes = self._with_noise(mapper(noiseless, blocks), _set_aside(random, count), _set_aside(random, count))
        navigated = as_navigated(trajectory, platform, self.navigation_error, random)
        number = self.passes.index(run)
        if (self.hardware.leakage_db, self.hardware.tone_db) != (None, None):
            echoes = self.hardware.dirtied(echoes, self._noise_power, self.seed, number)
        stamps = time + self.hardware.clock_late(self.seed, number)
        return Recording(run, FIRST_WEEK + int(weeks), stamps, steering, echoes, trajectory, navigated)

    def _with_noise(
        self, blocks: Iterable[np.ndarray], real: np.random.Generator, imaginary: np.random.Generator
    ) -> Iterator[np.ndarray]:
        power = self._noise_power
        for block in blocks:
            if np.iscomplexobj(block):
                noise = real.normal(size=block.shape) + 1j * imaginary.normal(size=block.shape)
                yield block + noise * math.sqrt(power / 2)
            else:
                yield block + real.normal(size=block.shape) * math.sqrt(power)

    @property
    def _noise_power(self) -> float:
        """Per sample, so that once focused it is as strong as ground of `noise_db`."""
        platform, radar = self.platform, self.radar
        oversampling = radar.sample_rate / radar.bandwidth
        summed = {
            "chirp": radar.pulse_duration * radar.sample_rate,
            "fmcw": radar.samples / 4,
            "compressed": oversampling,
        }
        pulses = platform.aperture * platform.pulse_rate / platform.speed
        return 10 ** (platform.noise_db / 10) * platform.cell_area * summed[radar.waveform] * pulses / 2

    def _lighting(self, run: Pass, chainage: np.ndarray, offset: np.ndarray, lift: np.ndarray) -> np.ndarray:
        """The amplitude that range loss and the elevation pattern leave, and nothing in shadow."""
        scene, line = self.scene, planned(self.scene, self.platform, run)
        outward = self.platform.to_right * line.path.to_right(0.0)
        away = (scene.dike.place(chainage, offset) - line.path.vertices[0]) @ outward
        height = scene.ground(chainage, offset) + lift
        below, along = line.heights[0] - height, scene.dike.direction(chainage)
        back = -along @ outward, -geodesy.right_of(along) @ outward
        lit, tried, top = away > 0, np.flatnonzero(away > 0), height.max()
        for distance in np.arange(_SHADOW_STEP, 2 * scene.half_width, _SHADOW_STEP):
            ray = height[tried] + distance * below[tried] / away[tried]
            there = (
                values[tried] + distance * way[tried] for values, way in zip((chainage, offset), back, strict=True)
            )
            lit[tried] = scene.ground(*there) < ray + 0.05
            if not len(tried := tried[lit[tried] & (ray < top) & (distance < away[tried])]):
                break
        return lit * np.sqrt(self.platform.gain(np.hypot(away, below), np.arctan2(away, below)))


def _set_aside(random: np.random.Generator, count: int) -> np.random.Generator:
    """A generator of the next `count` normal draws of `random`, which itself moves past them.

    So a seed gives the same campaign whenever, and in whatever blocks, the noise of a run is drawn.
    """
    aside = copy.deepcopy(random)
    for first in range(0, count, _DRAWS_AT_ONCE):
        random.normal(size=min(_DRAWS_AT_ONCE, count - first))
    return aside
