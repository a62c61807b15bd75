"""Flying a made-up survey over a made-up dike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import geodesy, gpstime
from ..core.trajectory import Trajectory
from .echoes import record
from .flight import Pass, Platform, as_navigated, fly, waves
from .scene import COVERS, CREST_HALF_WIDTH, CREST_HEIGHT, FIELD, FIELD_HEIGHT, SLOPE, Scene

FIRST_WEEK, _FIRST_SECOND = 2409, 122400.0
POST_HEIGHT = 0.8
_SCATTERERS_PER_CELL = 2.0
_PULSES_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Recording:
    run: Pass
    gps_week: int
    time: np.ndarray
    steering: np.ndarray
    echoes: np.ndarray  # [receiver, pulse, sample]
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

    def position(self, chainage: np.ndarray, offset: np.ndarray, lift: np.ndarray | float = 0.0) -> np.ndarray:
        height = self.scene.height(offset) + lift + self.scene.geoid_height
        x, y = self.scene.dike.place(chainage, offset).T
        return geodesy.map_to_ecef(self.scene.crs, x, y, height)

    def displacement(
        self, chainage: np.ndarray, offset: np.ndarray, run: Pass, knock: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """ECEF vectors [place, 3] since the first run."""
        elapsed = self.elapsed(run)
        vertical, across = self.scene.motion(chainage, offset, elapsed)
        here = self.position(chainage, offset)
        up, right = geodesy.up_at(here), self.position(chainage, offset + 1) - here
        right = geodesy.unit(right - up * geodesy.dot(right, up)[:, None])
        return (vertical + knock * (elapsed >= 0.5))[:, None] * up + across[:, None] * right

    def elapsed(self, run: Pass) -> float:
        return (run.day - self.passes[0].day) / (self.passes[-1].day - self.passes[0].day or 1)

    @cached_property
    def posts(self) -> np.ndarray:
        """Chainage, offset and knock [3, post]."""
        return np.array([(post.chainage, post.offset, post.knock) for post in self.scene.posts], float).reshape(-1, 3).T

    def recordings(self) -> Iterator[Recording]:
        random, scene, radar = np.random.default_rng(self.seed), self.scene, self.platform.radar
        cell = (
            radar.azimuth_resolution * radar.range_resolution * self.platform.slant_range / self.platform.ground_range
        )
        count = round(_SCATTERERS_PER_CELL * scene.dike.length * 2 * scene.half_width / cell)
        chainage, offset = random.uniform([0, -scene.half_width], [scene.dike.length, scene.half_width], (count, 2)).T
        covers = np.array([list(vars(COVERS[code]).values()) for code in sorted(COVERS)])
        decibels, lasting, fresh, fading_days = covers[scene.cover(offset) - min(COVERS)].T
        strength = np.sqrt(10 ** (decibels / 10) * cell / _SCATTERERS_PER_CELL)
        places = np.hstack([[chainage, offset, np.zeros(count)], self.posts])
        rest = self.position(places[0], places[1], np.where(np.arange(places.shape[1]) < count, 0, POST_HEIGHT))
        fixed, fading, day = _speckle(random, count), _speckle(random, count), self.passes[0].day
        for run in self.passes:
            kept = np.exp(-(run.day - day) / fading_days)
            fading, day = kept * fading + np.sqrt(1 - kept**2) * _speckle(random, count), run.day
            if run.mown:
                grass = np.isin(scene.cover(offset), (FIELD, SLOPE))
                fixed, fading = np.where(grass, _speckle(random, (2, count)), [fixed, fading])
            speckle = (
                np.sqrt(lasting) * fixed
                + np.sqrt(fresh - lasting) * fading
                + np.sqrt(1 - fresh) * _speckle(random, count)
            )
            for seep in scene.seeps:
                if run.day >= seep.day:
                    wet = seep.covers(chainage, offset)
                    speckle[wet] = _speckle(random, wet.sum()) * 10 ** (seep.change_db / 20)
            speckle *= 10 ** (run.rain_db / 20)
            amplitudes = np.append(
                strength * speckle, np.full(len(scene.posts), 10 ** (self.platform.reflector_db / 20))
            )
            delay = waves(random, places[0], self.atmosphere, scene.length / 3, 2 * scene.length)
            yield self._record(
                run, rest + self.displacement(places[0], places[1], run, places[2]), amplitudes, delay, cell, random
            )

    def _record(
        self,
        run: Pass,
        points: np.ndarray,
        amplitudes: np.ndarray,
        delay: np.ndarray,
        cell: float,
        random: np.random.Generator,
    ) -> Recording:
        platform, radar = self.platform, self.platform.radar
        weeks, start = divmod(_FIRST_SECOND + 86400 * run.day, gpstime.WEEK)
        trajectory, time, steering = fly(self.scene, platform, run, start, random)
        position, axes = trajectory.pose(time)
        transmit = position + axes @ platform.transmit_lever_arm
        velocity = np.gradient(transmit, time, axis=0)
        amplitudes = amplitudes * self._in_sight(points, transmit)
        channels = []
        for lever_arm in platform.receive_lever_arms:
            antennas = np.stack([transmit, position + axes @ lever_arm, velocity, axes[:, :, 0]], axis=1)
            parts = [slice(first, first + _PULSES_AT_ONCE) for first in range(0, len(time), _PULSES_AT_ONCE)]
            channels.append(
                np.vstack([record(radar, antennas[part], steering[part], points, amplitudes, delay) for part in parts])
            )
        echoes = np.array(channels)
        # Noise as strong, once focused, as ground of `noise_db`: it is spread over the samples that focusing sums.
        summed = {"chirp": radar.pulse_duration * radar.sample_rate, "fmcw": radar.samples / 4, "compressed": 1}[
            radar.waveform
        ]
        pulses = platform.aperture * platform.pulse_rate / platform.speed
        noise = _speckle(random, echoes.shape) * math.sqrt(10 ** (platform.noise_db / 10) * cell * summed * pulses / 2)
        echoes = echoes + (noise if np.iscomplexobj(echoes) else math.sqrt(2) * noise.real)
        navigated = as_navigated(trajectory, platform, self.navigation_error, random)
        return Recording(run, FIRST_WEEK + int(weeks), time, steering, echoes, trajectory, navigated)

    def _in_sight(self, points: np.ndarray, track: np.ndarray) -> np.ndarray:
        """Which points the dike does not hide."""
        scene = self.scene
        radar_offset = scene.dike.locate(np.array(geodesy.ecef_to_map(scene.crs, track[len(track) // 2]))[None])[1][0]
        offset = scene.dike.locate(np.column_stack(geodesy.ecef_to_map(scene.crs, points)))[1] * np.sign(radar_offset)
        height = geodesy.to_geodetic(points)[2] - scene.geoid_height
        slope = (FIELD_HEIGHT + self.platform.altitude - height) / (abs(radar_offset) - offset)
        return (offset > -CREST_HALF_WIDTH) | (height + slope * (-CREST_HALF_WIDTH - offset) > CREST_HEIGHT)


def _speckle(random: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
    return (random.normal(size=shape) + 1j * random.normal(size=shape)) / math.sqrt(2)
