"""What a set of lines will measure along a dike, and what stands in the way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.geodesy import dot
from ..deformation.decomposition import LARGEST_DILUTION
from ..interferometry.ground import LARGEST_PHASE_ERROR
from ..interferometry.pairs import critical_baseline
from ..interferometry.resolution import LOOKS
from . import lines as seeing
from .limits import Limits, precision
from .lines import SEEN, Line, Visibility, visibility
from .platform import Platform
from .terrain import Target

_SPACING = 20.0
_LEAST_LEFT = 0.7  # of the coherence, under which a typical pair is too unlike for the forecast to hold
_CROSSWIND_YAW = math.radians(3)  # for an aircraft whose own is not given


@dataclass(frozen=True)
class Grass:
    """What is assumed of the dike's cover."""

    coherence: float = 0.6  # between two surveys, without noise
    backscatter_db: float = -12.0


@dataclass(frozen=True, eq=False)
class Forecast:
    """Arrays end in [station, zone]. Standard errors are metres for one pair, and NaN where nothing is measured."""

    target: Target
    lines: Sequence[Line]
    chainage: np.ndarray  # [station]
    points: np.ndarray  # [station, zone, 2]
    visibilities: Sequence[Visibility]  # of each line, over the flattened points
    coherence: np.ndarray  # [line, ...]
    sigma: np.ndarray  # [line, ...] along the line of sight
    vertical: np.ndarray
    across: np.ndarray  # where this is NaN, `vertical` holds only if all motion is vertical

    @property
    def verdict(self) -> np.ndarray:
        return np.array([each.verdict for each in self.visibilities]).reshape(self.sigma.shape)


def forecast(target: Target, lines: Sequence[Line], platform: Platform, grass: Grass) -> Forecast:
    """The precision that one pair from each line gives on the dike's crest and on both slopes.

    Noise lowers the coherence of the grass by SNR / (1 + SNR), and `precision` turns that into a standard error σ along
    each line of sight. With the look vectors' vertical and across-dike parts as the rows of A, the covariance of those
    two motions is (AᵀA / σ²)⁻¹, each row with its own σ. Motion along the dike is taken to be zero. Runs are taken to
    repeat exactly, and errors of the tracks and the atmosphere are not included.
    """
    dike, wavelength = target.dike, platform.radar.wavelength
    chainage, middle = dike.stations(_SPACING), (target.profile.crest + target.profile.toe) / 2
    places = dike.place(chainage[:, None], np.array([-middle, 0, middle]))
    visibilities = [visibility(line, platform, places.reshape(-1, 2), target.heights) for line in lines]
    share = np.array([_signal_share(platform, each, grass) for each in visibilities])
    correlation = np.array([_receiver_correlation(platform, each) for each in visibilities])
    coherence = grass.coherence * share
    # Each receiver adds looks with noise of their own, but with speckle that is partly the others'.
    receivers, repeated = len(platform.receive_lever_arms), correlation * (share**2 - coherence**2) / (1 - coherence**2)
    sigma = precision(wavelength, np.nan_to_num(coherence), LOOKS)
    sigma *= np.sqrt((1 + (receivers - 1) * repeated) / receivers)
    sigma[np.isnan(coherence) | (sigma > LARGEST_PHASE_ERROR * wavelength / (4 * np.pi))] = np.nan

    right = dike.to_right(chainage.repeat(3))
    design = np.array([[each.look[:, 2], dot(each.look[:, :2], right)] for each in visibilities])
    errors, dilution = _errors(design, np.nan_to_num(sigma**-2)), _errors(design, np.isfinite(sigma))
    both = dilution[:2].max(axis=0) < LARGEST_DILUTION
    # Processing takes all motion as vertical only if the lines cannot tell on most of the ground that they share.
    assumed = (dilution[2] < LARGEST_DILUTION) & (both.sum() <= (np.isfinite(sigma).sum(axis=0) > 1).sum() / 2)
    vertical = np.select([both, assumed], [errors[0], errors[2]], np.nan)
    coherence, sigma, vertical = (each.reshape(*each.shape[:-1], -1, 3) for each in (coherence, sigma, vertical))
    across = np.where(both, errors[1], np.nan).reshape(-1, 3)
    return Forecast(target, lines, chainage, places, visibilities, coherence, sigma, vertical, across)


def _signal_share(platform: Platform, seen: Visibility, grass: Grass) -> np.ndarray:
    """The share of a pixel's power that is not noise; NaN where the line does not see it."""
    # A slope that faces the radar puts more ground in one cell, and a longer range gives a longer aperture.
    gathered = math.sin(platform.incidence) / seen.foreshortening * seen.slant_range / platform.slant_range
    ratio = 10 ** ((grass.backscatter_db - platform.noise_db) / 10) * gathered
    # The antenna is taken to be aimed at the dike as this line sees it.
    aim = np.median(seen.look_angle[seen.verdict == SEEN]) if (seen.verdict == SEEN).any() else 0
    ratio *= platform.gain(seen.slant_range, seen.look_angle - aim + platform.incidence)
    return np.where(seen.verdict == SEEN, ratio / (1 + ratio), np.nan)


def _receiver_correlation(platform: Platform, seen: Visibility) -> np.ndarray:
    """The mean squared coherence of the speckle in two different receivers."""
    _, right, down = np.array(platform.receive_lever_arms).T[..., None]
    across = platform.to_right * right * np.cos(seen.look_angle) - down * np.sin(seen.look_angle)
    baselines = np.abs(across - across[:, None])[np.triu_indices(len(across), 1)] / 2  # they share the transmitter
    incidence = np.arcsin(np.minimum(seen.foreshortening / np.linalg.norm(seen.normal, axis=1), 0.9999))
    critical = critical_baseline(
        platform.radar.wavelength, seen.slant_range, incidence, platform.radar.range_resolution
    )
    return (np.maximum(1 - baselines / critical, 0) ** 2).sum(axis=0) / max(len(baselines), 1)


def _errors(design: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Standard errors [3, place] of vertical and across-dike motion, and of vertical motion if that is all there is.

    `design` is [line, 2, place]. `weight` [line, place] is an inverse variance, or true and false for the dilution of
    precision.
    """
    (upward, mixed), (_, sideways) = (
        np.einsum("lip,lp,ljp->ijp", design, weight.astype(float), design) + 1e-12 * np.eye(2)[..., None]
    )
    determinant = np.maximum(upward * sideways - mixed**2, 1e-30)
    return np.sqrt([sideways / determinant, upward / determinant, 1 / upward])


def problems(plan: Forecast, platform: Platform) -> Iterator[str]:
    """Each stretch that no line measures, with its cause and what to change."""
    verdict, name = plan.verdict, plan.target.dike.name
    # Later verdicts come nearer to seeing a place, so the highest tells which line is the first to change.
    rank = np.where(verdict == SEEN, len(seeing.VERDICTS), verdict)
    nearest, cause = rank.argmax(axis=0), np.where(np.isfinite(plan.sigma).any(axis=0), -1, rank.max(axis=0))
    for code, number in sorted({(c, n) for c, n in zip(cause.flat, nearest.flat, strict=True) if c >= 0}):
        where = (cause == code) & (nearest == number)
        zones = " and ".join(zone for zone, hit in zip(plan.target.zones, where.any(axis=0), strict=True) if hit)
        part = "" if where.any(axis=0).all() else f"the {zones} of "
        remedy = _remedy(code, plan.lines[number].path.name, plan.visibilities[number], where.ravel(), platform)
        yield f"No line measures {part}{name} at {_spans(plan.chainage, where.any(axis=1))}: {remedy}"
    # One line, or a car's flat look, is known to give one direction only. A gap between flights is easily overlooked.
    blind = ((np.isfinite(plan.sigma).sum(axis=0) > 1) & np.isnan(plan.across)).any(axis=1)
    if blind.any() and platform.vehicle == "aircraft":
        yield (
            f"The lines cannot tell vertical motion from motion across {name} at {_spans(plan.chainage, blind)}. "
            "If that matters there, fly along that stretch on both sides."
        )


def unrepeatable(platform: Platform) -> Iterator[str]:
    """What makes two runs differ, whereas the forecast is for runs that repeat exactly."""
    limits = Limits.of(platform)
    if (left := limits.coherence_left(math.sqrt(2) * platform.wobble, 0)) < _LEAST_LEFT:
        yield (
            f"Runs that stray {platform.wobble:g} m from their line typically keep {left:.0%} of the forecast "
            f"coherence. Bring wobble under {limits.tube_radius(1 - _LEAST_LEFT):.2g} m."
        )
    yaw = platform.yaw or (_CROSSWIND_YAW if platform.vehicle == "aircraft" else 0.0)
    if platform.steering == "none" and (left := limits.coherence_left(0, math.sqrt(2) * yaw)) < _LEAST_LEFT:
        yield (
            f"Without steering, runs with {math.degrees(yaw):g}° of yaw typically keep {left:.0%} of the forecast "
            "coherence. Set steering to geographical if the radar can, or keep the heading within "
            f"{math.degrees(limits.pointing_tolerance(1 - _LEAST_LEFT)):.2g}° of the line."
        )


def _remedy(code: int, line: str, seen: Visibility, where: np.ndarray, platform: Platform) -> str:
    low, high = np.degrees(platform.look_angles)
    angle, (before, after) = np.degrees(seen.look_angle[where]), np.ceil(seen.missing[:, where].max(axis=1))
    longer = " and ".join(f"{by:.0f} m at its {end}" for by, end in ((before, "start"), (after, "end")) if by)
    outside = f"outside the {low:g}° to {high:g}° of {platform.name}"
    return {
        seeing.PAST_END: f"the dike is longer than {line} can cover. Lengthen the line by {longer}.",
        seeing.WRONG_SIDE: f"{platform.name} looks {platform.radar.look_side}, away from it. Reverse {line}.",
        seeing.TOO_NEAR: f"the look angle from {line} is {angle.min():.0f}°, {outside}. Move the line away, or lower."
        if angle.min() < low
        else f"it is nearer to {line} than the swath begins. Add a line for that stretch.",
        seeing.TOO_FAR: f"the look angle from {line} is {angle.max():.0f}°, {outside}. Move the line nearer, or higher."
        if angle.max() > high
        else f"it is farther from {line} than the swath reaches. Move the line nearer, or add one for that stretch.",
        seeing.NO_TERRAIN: "the terrain has no height there. Give one that covers the dike.",
        seeing.SHADOW: f"it lies in shadow from {line}. Add a line on the other side, or look down more steeply.",
        seeing.LAYOVER: f"it lies in layover from {line}. Add a line on the other side, or use a larger look angle.",
    }.get(code, "its coherence is too low. Survey more often, come nearer, or place reflectors.")


def _spans(chainage: np.ndarray, chosen: np.ndarray) -> str:
    first, past = np.flatnonzero(np.diff(np.r_[0, chosen, 0])).reshape(-1, 2).T
    ends = zip(chainage[first], chainage[past - 1], strict=True)
    spans = [f"{start:.0f} to {end:.0f} m" if end > start else f"{start:.0f} m" for start, end in ends]
    return ", ".join(spans[:4]) + (f" and {len(spans) - 4} more places" if len(spans) > 4 else "")
