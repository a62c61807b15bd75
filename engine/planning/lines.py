"""Lines to fly or drive, and how they see places on the ground."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.geodesy import SEMI_MAJOR_AXIS, dot, right_of
from ..dikes.chainage import Dike
from ..interferometry.visibility import is_visible
from .platform import Platform
from .terrain import Heights, Target

SEEN, PAST_END, WRONG_SIDE, TOO_NEAR, TOO_FAR, NO_TERRAIN, SHADOW, LAYOVER = range(8)
VERDICTS = "seen", "past the line's end", "on the wrong side", "too near", "too far", "no terrain", "shadow", "layover"
# Apertures by which a proposed line outlasts the dike at each end: the beam's edge, with room for it to squint.
_RUN_IN = 1.2
# A dike turned this far from a line still shows it half of any motion across the dike. A small share of a stretch may
# turn farther, since every kink would otherwise cost two lines.
_LARGEST_TURN, _TURNED_SHARE = math.radians(60), 0.1
_BEND_LENGTH = 200.0  # metres over which a dike must keep a direction to deserve a line for it
_STEP = 20.0
_SLOPE_SPAN = 1.5  # metres either way over which the terrain's slope is taken


@dataclass(frozen=True, eq=False)
class Line:
    """A path in its direction of travel, and the antenna's height at each vertex in the terrain's datum."""

    path: Dike
    heights: np.ndarray
    aim: float | None = None  # the slant range at the middle of the swath; by default that of what it passes

    def height(self, distance: np.ndarray) -> np.ndarray:
        return np.interp(distance, self.path.chainages, self.heights)


@dataclass(frozen=True, eq=False)
class Visibility:
    """Whether a line sees each of some places, and in which geometry. Arrays are [place] unless they say otherwise."""

    verdict: np.ndarray  # an index into VERDICTS
    look: np.ndarray  # [place, 3] unit vector to the radar, in x, y and up
    forward: np.ndarray  # [place, 3]
    normal: np.ndarray  # [place, 3] of the terrain, with a vertical part of 1
    slant_range: np.ndarray
    missing: np.ndarray  # [2, place] metres of line that the aperture lacks before its start and after its end

    @property
    def look_angle(self) -> np.ndarray:
        return np.arccos(self.look[:, 2])

    @property
    def foreshortening(self) -> np.ndarray:
        """The area that a square metre of the map takes in the plane of track and line of sight."""
        return np.maximum(np.abs(dot(self.normal, np.cross(self.look, self.forward))), 1e-3)


def propose(target: Target, platform: Platform) -> list[Line]:
    """Two opposite lines for each straight enough stretch of the dike. A car gets one, which follows it on land."""
    dike, height = target.dike, target.field_height + platform.altitude
    run_in, lines = _RUN_IN * platform.aperture / dike.unit, []
    if platform.vehicle == "car":
        road = dike.place(_knots(dike.start, dike.end), target.to_land * platform.ground_range)
        # Inside a bend the parallel runs into itself.
        road = road[np.abs(dike.locate(road)[1]) > 0.95 * platform.ground_range]
        if len(road) > 1:
            ends = dike.direction([dike.start, dike.end]) * run_in
            road = np.vstack([road[0] - ends[0], road, road[-1] + ends[1]])[:: -platform.to_right * target.to_land]
            lines.append(Line(Dike(f"{dike.name} road", road, unit=dike.unit), np.full(len(road), height)))
        return lines
    for number, points in enumerate(_stretches(dike, dike.start, dike.end, platform), 1):
        forward, right, along, across = _frame(points)
        ends = points[0] + np.outer([along.min() - run_in, along.max() + run_in], forward)
        for letter, way in ("a", 1), ("b", -1):
            aside = (across.min() + across.max()) / 2 - way * platform.to_right * platform.ground_range / dike.unit
            path = Dike(f"{dike.name} {number}{letter}", ends[::way] + aside * right, unit=dike.unit)
            lines.append(Line(path, np.full(2, height), platform.slant_range))
    return lines


def swath(platform: Platform) -> tuple[float, float]:
    """The nearest and farthest ground range that can be imaged, with the recording centred on the dike."""
    slant = platform.slant_range + platform.swath * np.array([-0.5, 0.5])
    if platform.radar.waveform == "fmcw":
        slant = np.array(platform.radar.swath)
    by_range = np.sqrt(np.maximum(slant, platform.altitude) ** 2 - platform.altitude**2)
    by_angle = platform.altitude * np.tan(np.minimum(platform.look_angles, np.pi / 2))
    far = min(by_range[1], by_angle[1], math.sqrt(2 * SEMI_MAJOR_AXIS * platform.altitude))  # or the horizon
    return float(max(by_range[0], by_angle[0])), float(far)


def visibility(line: Line, platform: Platform, points: np.ndarray, heights: Heights) -> Visibility:
    """How a line sees map points [place, 2] on the terrain, from where it passes them, with the beam square to it.

    A place is seen if the line holds its whole aperture, slant range × beamwidth, and it is on the look side, within
    the swath and the look angles, and in neither shadow nor layover. The Earth is taken to be flat.
    """
    path, ground = line.path, heights(*points.T)
    distance, offset = path.locate(points)
    forward, to_line = path.direction(distance), (path.place(distance, 0.0) - points) * path.unit
    beyond = np.where((distance <= 0) | (distance >= path.length), -(to_line * forward).sum(axis=1), 0)
    to_radar = np.column_stack([to_line + beyond[:, None] * forward, line.height(distance) - np.nan_to_num(ground)])
    to_radar[:, 0] += 1e-9  # so that a place right under the line has a direction too
    slant_range = np.linalg.norm(to_radar, axis=1)
    look, half_aperture = to_radar / slant_range[:, None], slant_range * platform.radar.azimuth_beamwidth / 2
    missing = np.maximum([half_aperture - distance - beyond, distance + beyond + half_aperture - path.length], 0)
    near, far = platform.radar.swath
    if platform.radar.waveform != "fmcw":  # a pulsed radar's window can be put anywhere
        passed = slant_range[missing.max(axis=0) <= missing.max(axis=0).min()]
        near, far = (line.aim or np.median(passed)) + platform.swath * np.array([-0.5, 0.5])
    angle, hidden = np.arccos(look[:, 2]), ~is_visible(heights, points[:, 0], points[:, 1], look, path.unit)
    fall = [heights(*(points - by).T) - heights(*(points + by).T) for by in _SLOPE_SPAN / path.unit * np.eye(2)]
    normal = np.nan_to_num(np.column_stack([*np.divide(fall, 2 * _SLOPE_SPAN), np.ones(len(points))]))
    reasons = {
        PAST_END: missing.max(axis=0) > 0,
        WRONG_SIDE: offset * platform.to_right < 0,
        NO_TERRAIN: np.isnan(ground),
        TOO_NEAR: (angle < platform.look_angles[0]) | (slant_range < near),
        TOO_FAR: (angle > platform.look_angles[1]) | (slant_range > far),
        # Earth lies at less than 45°, so a steep look can only fold it over, and a flat look only shade it.
        LAYOVER: hidden & (angle < np.pi / 4),
        SHADOW: hidden | (dot(normal, look) <= 0),
    }
    verdict = np.select(list(reasons.values()), list(reasons), SEEN)
    return Visibility(verdict, look, np.column_stack([forward, np.zeros(len(points))]), normal, slant_range, missing)


def _knots(start: float, end: float) -> np.ndarray:
    return np.linspace(start, end, max(math.ceil((end - start) / _STEP), 2) + 1)


def _frame(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Unit vectors along and to the right of the points' longest extent, and their coordinates on those."""
    forward = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    forward = forward if forward @ (points[-1] - points[0]) >= 0 else -forward
    right = right_of(forward)
    return forward, right, (points - points[0]) @ forward, (points - points[0]) @ right


def _stretches(dike: Dike, start: float, end: float, platform: Platform) -> list[np.ndarray]:
    """Points along each part of the dike that one pair of lines can serve."""
    knots = _knots(start, end)
    points, (near, far) = dike.place(knots, 0.0), swath(platform)
    forward, right, _, across = _frame(points)
    span = min(round(_BEND_LENGTH / _STEP), len(points) - 1)
    chords = points[span:] - points[:-span]
    straight = (np.arctan2(np.abs(chords @ right), np.abs(chords @ forward)) > _LARGEST_TURN).mean() <= _TURNED_SHARE
    room = 2 * (min(platform.ground_range - near, far - platform.ground_range) - _BEND_LENGTH)
    if end - start < 2 * _BEND_LENGTH or (straight and np.ptp(across) * dike.unit < room):
        return [points]
    # Cut at the corner: where the way from end to end through it is longest.
    detour = np.linalg.norm(points - points[0], axis=1) + np.linalg.norm(points - points[-1], axis=1)
    corner = float(np.clip(knots[detour.argmax()], start + _BEND_LENGTH, end - _BEND_LENGTH))
    return _stretches(dike, start, corner, platform) + _stretches(dike, corner, end, platform)
