"""Tying a line's series to what does not move: reference reflectors, or else the stillest ground."""

from dataclasses import dataclass, replace

import numpy as np

from .observations import FIELD, REFERENCE, Observations, RadarCoordinates
from .patches import Patches, spread
from .screen import PhaseScreen

# Standard errors by which the other references must contradict one, and how many it takes in all.
_LIMIT, _LEAST_REFERENCES = 4.5, 3
_SUSPECT = 2.5  # standard errors from which it is worth fitting the model without it
# Mounts flex and warm up, so a reference is not dropped for less than this (metres), however sharply it is measured.
_LEAST_MOVE = 0.5e-3
_LEAST_TRACK_SIGMA = 0.5e-3  # metres, as a first guess
# Fewer runs than this cannot tell the air from motion that is not steady, unless fields and references help.
_RUNS_TO_FILTER = 5


@dataclass(frozen=True, eq=False)
class Measured:
    """Line-of-sight displacement since the first run."""

    spots: RadarCoordinates
    displacement: np.ndarray  # [run, spot] metres
    variance: np.ndarray  # [run, spot]

    def less(self, screen: np.ndarray, variance: np.ndarray) -> "Measured":
        """With a screen [later run, spot] taken out."""
        screen, variance = (np.pad(values, ((1, 0), (0, 0))) for values in (screen, variance))
        return Measured(self.spots, self.displacement - screen, self.variance + variance)


@dataclass(frozen=True, eq=False)
class Ground:
    measured: Measured
    kind: np.ndarray  # [cell] FIELD or DIKE; 0 to leave it out
    patch: np.ndarray  # metres along and across over which the screen is about constant
    cells_per_look: float  # that share one error


@dataclass(frozen=True, eq=False)
class Referenced:
    ground: Measured
    reflectors: Measured
    stable: np.ndarray  # [cell] ground that was taken as stable
    moved: np.ndarray  # [reflector] references that were dropped


def largest_screen(extent: float | np.ndarray) -> float | np.ndarray:
    """The most (metres RMS) that the air is taken to add over a distance: 2 mm at a kilometre, and as its cube root."""
    return 2e-3 * (extent / 1000) ** (1 / 3)


def tie_to_stable_ground(
    ground: Ground, reflectors: Measured, is_reference: np.ndarray, time: np.ndarray, track_sigma: float
) -> Referenced:
    """For images focused here, at `time` [run], on tracks that may still be `track_sigma` metres off.

    The `PhaseScreen` is taken out. References set its level. One is dropped if the others, and the ground between
    them, contradict it. A tilt of the whole scene cannot be told from a track error, and goes with it.
    """
    patches, seen = _observe(ground, reflectors, is_reference)
    if not len(seen.kind):
        return Referenced(ground.measured, reflectors, np.zeros(len(ground.kind), bool), np.zeros_like(is_reference))
    kept, count = np.ones(len(seen.kind), bool), len(patches.index)
    screen = PhaseScreen(seen, time, patches.size, max(track_sigma, _LEAST_TRACK_SIGMA))
    while kept[count:].sum() >= _LEAST_REFERENCES:
        # A reference is judged only in the runs that have it, its nearest witness, and enough others to outvote it.
        is_judged, places = np.isfinite(screen.seen.values[:, count:]), np.column_stack(screen.seen.spots[:2])[count:]
        nearest = np.linalg.norm(places[:, None] - places, axis=-1).argsort(axis=1)[:, 1]
        is_judged &= is_judged[:, nearest] & (is_judged.sum(axis=1, keepdims=True) >= _LEAST_REFERENCES)
        difference, variance = (each[:, count:] for each in screen.leave_one_out())
        miss = _miss(difference, variance, is_judged)
        if miss.max() < _SUSPECT:
            break
        # One that has moved makes the air seem rough, and so excuses itself. The others must judge it without it.
        worst, rest = count + miss.argmax(), kept.copy()
        rest[np.flatnonzero(kept)[worst]], suspect = False, screen.seen.pick(np.array([worst]))
        start = replace(screen.model, motion=np.delete(screen.model.motion, worst, axis=1))
        without = PhaseScreen(seen.pick(rest), time, patches.size, track_sigma, start)
        mean, variance = without.at(suspect.spots)
        if (
            max(miss.max(), _miss(suspect.values - mean, suspect.variance + variance, is_judged[:, [worst - count]])[0])
            < _LIMIT
        ):
            break
        kept, screen = rest, without
    kept[:count] = screen.model.is_still(np.fmin.reduce(screen.seen.variance, axis=0))[:count]
    referenced = _less(ground.measured, screen, patches), reflectors.less(*screen.at(reflectors.spots))
    return Referenced(*referenced, *_verdicts(ground, is_reference, patches, kept))


def _miss(difference: np.ndarray, variance: np.ndarray, is_judged: np.ndarray) -> np.ndarray:
    """In standard errors [reference], in its worst run."""
    return np.where(is_judged & (np.abs(difference) > _LEAST_MOVE), np.abs(difference) / np.sqrt(variance), 0).max(
        axis=0
    )


def tie_by_level(ground: Ground, reflectors: Measured, is_reference: np.ndarray, time: np.ndarray) -> Referenced:
    """For pairs made elsewhere, which are flat already: each run loses one constant, and every gradient in rate stays.

    With enough runs the air is reduced first, by that part of the `PhaseScreen` which is not a steady trend.
    """
    patches, seen = _observe(ground, reflectors, np.zeros_like(is_reference))
    extent = max(float(np.hypot(np.ptp(seen.spots.along), np.ptp(seen.spots.across))), 10) if len(seen.kind) else 10
    air, growth = largest_screen(extent) / 2, np.ones(len(time) - 1)
    if len(time) >= _RUNS_TO_FILTER and len(seen.kind) > 8:
        screen = PhaseScreen(seen, time, patches.size, 0)
        ground = replace(ground, measured=_less(ground.measured, screen, patches, with_trend=False))
        reflectors = reflectors.less(*screen.at(reflectors.spots, with_trend=False))
        # The part of it that happens to grow steadily is left.
        air = np.sqrt(screen.model.strengths[0] * min(12 / len(time), 2)) * (extent / 1000) ** (1 / 3)
        growth = (time[1:] - time[0]) / np.ptp(time)
    patches, seen = _observe(ground, reflectors, is_reference)
    kept = seen.kind == REFERENCE
    if kept.sum() >= _LEAST_REFERENCES:
        kept[kept] = _most_alike(seen.pick(kept), _LIMIT * largest_screen(extent))
    elif len(kept) and not kept.any():
        kept = _most_alike(seen, largest_screen(extent) / 4)
    if not kept.any():
        return Referenced(ground.measured, reflectors, *_verdicts(ground, is_reference, patches, kept))

    points = seen.pick(kept)
    weight = np.nan_to_num(
        1 / (points.variance + np.where(points.kind == REFERENCE, 1e-11, air**2)) * np.isfinite(points.values)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        level, noise = (weight * np.nan_to_num(points.values)).sum(axis=1) / weight.sum(axis=1), 1 / weight.sum(axis=1)

    def levelled(measured: Measured) -> Measured:
        """Turbulence differs between two places as the cube root of their distance."""
        axes = zip(measured.spots[:2], points.spots[:2], strict=True)
        square = sum((own - theirs.mean()) ** 2 + theirs.var() for own, theirs in axes)
        return measured.less(
            level[:, None], noise[:, None] + np.outer(growth**2, air**2 * (square / extent**2) ** (1 / 3))
        )

    return Referenced(levelled(ground.measured), levelled(reflectors), *_verdicts(ground, is_reference, patches, kept))


def _most_alike(seen: Observations, within: float | np.ndarray) -> np.ndarray:
    """The largest group that moves as one, `within` so many metres: where a scene partly sinks, the still part."""
    square, count = np.zeros((2, len(seen.kind), len(seen.kind)))
    for values, variance in zip(seen.values, seen.variance, strict=True):
        miss = np.subtract.outer(values, values) ** 2 / (2 * np.nanmedian(np.append(variance, 0)) + within**2)
        square, count = square + np.nan_to_num(miss), count + np.isfinite(miss)
    return (square < count)[(count * np.exp(-square / np.maximum(count, 1) * 2)).sum(axis=1).argmax()]


def _observe(ground: Ground, reflectors: Measured, is_reference: np.ndarray) -> tuple[Patches, Observations]:
    """The patches of ground, followed by the references."""
    cells = ground.measured
    valid = np.isfinite(cells.displacement[1:] + cells.variance[1:]).any(axis=0)
    patches = Patches.of(cells.spots, valid * ground.kind, ground.patch)
    seen = patches.observe(cells.spots, cells.displacement[1:], cells.variance[1:], ground.cells_per_look)
    spots = RadarCoordinates(*map(np.concatenate, zip(seen.spots, reflectors.spots.pick(is_reference), strict=True)))
    values = np.hstack([seen.values, reflectors.displacement[1:, is_reference]])
    variance = np.hstack([seen.variance, reflectors.variance[1:, is_reference]])
    return patches, Observations(
        spots, values, variance, np.append(patches.kind, np.full(is_reference.sum(), REFERENCE))
    )


def _less(cells: Measured, screen: PhaseScreen, patches: Patches, with_trend: bool = True) -> Measured:
    valid = np.isfinite(cells.displacement[0])
    mean, variance = np.full((2, len(cells.displacement) - 1, len(valid)), np.nan, np.float32)
    if valid.any():
        mean[:, valid], variance[:, valid] = spread(screen, cells.spots.pick(valid), patches.size / 2, with_trend)
    return cells.less(mean, variance)


def _verdicts(
    ground: Ground, is_reference: np.ndarray, patches: Patches, kept: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cells that were taken as stable and the references that moved, from the observations that were `kept`."""
    moved = np.zeros_like(is_reference)
    moved[is_reference] = ~kept[len(patches.index) :]
    return np.append(kept[: len(patches.index)], False)[patches.member] & (ground.kind == FIELD), moved
