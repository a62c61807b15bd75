"""How much of a dike was measured well enough to say that it did not move."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core.grid import take
from .chainage import Dike
from .fields import Field, last_survey
from .shape import PARTS, Outline, runs_of

_STEP = 5.0
_ACROSS = np.linspace(0.1, 0.9, 5)  # where a part is probed, as shares of its width


@dataclass(frozen=True)
class Gap:
    part: str
    start: float
    end: float
    reason: str  # "no value", "too few points", "bright point" or "too noisy"


@dataclass(frozen=True, eq=False)
class Coverage:
    shares: dict[str, float]  # of the length, for the crest and each slope
    gaps: Sequence[Gap]
    sigma: float  # the median standard error of the best line; NaN if nothing was measured


def coverage(outline: Outline, fields: Sequence[Field], crs: str, threshold: float, score: float) -> Coverage:
    """Of a whole dike at once."""
    return summarise(outline.dike, probe(outline, probed_chainages(outline.dike), fields, crs), threshold, score)


def probed_chainages(dike: Dike) -> np.ndarray:
    bounds = dike.stations(_STEP)
    return (bounds[1:] + bounds[:-1]) / 2


def probe(outline: Outline, chainage: np.ndarray, fields: Sequence[Field], crs: str) -> np.ndarray:
    """On each slope and the crest [station, part, 2]: the last standard error, and the share that has a value.

    The error is the median over the part's width of the best line's, and infinite where there is none on bare ground.
    """
    lines = [field.if_still for field in fields if field.quantity.line]
    since, probes = last_survey([field.quantity.times for field in lines]), []
    for left, right in pairwise(outline.edges(chainage)):
        points = outline.dike.place(chainage[:, None], left[:, None] + np.outer(right - left, _ACROSS))
        sigma, has_value = np.full(points.shape[:2], np.inf), np.zeros(points.shape[:2], bool)
        for field in (field for field in lines if field.quantity.times[-1] >= since):
            value, error = field.sample(crs, points[..., 0], points[..., 1])[:, -1]
            is_ground = take(field.is_ground, field.cells.under(crs, points[..., 0], points[..., 1]), False)
            sigma = np.fmin(sigma, np.where(is_ground & np.isfinite(value), error, np.inf))
            has_value |= np.isfinite(error + value)
        probes.append([np.sort(sigma, axis=1)[:, len(_ACROSS) // 2], has_value.mean(axis=1)])
    return np.transpose(probes, (2, 0, 1))


def summarise(dike: Dike, probes: np.ndarray, threshold: float, score: float) -> Coverage:
    """From the `probe` of all `probed_chainages`. A part is measured where the threshold is `score` errors or more."""
    bounds, shares, gaps = dike.stations(_STEP), {}, []
    for part, (sigma, has_value) in zip(PARTS[1:4], probes.transpose(1, 2, 0), strict=True):
        measured = score * sigma <= threshold
        shares[part] = float(np.diff(bounds)[measured].sum() / dike.length)
        for first, last in runs_of(~measured):
            reason = "too noisy"
            if np.isinf(sigma[first:last]).mean() >= 0.5:
                reason = "bright point" if has_value[first:last].mean() > 0.75 else "no value"
            gaps.append(Gap(part, float(bounds[first]), float(bounds[last]), reason))
    errors = probes[..., 0][np.isfinite(probes[..., 0])]
    return Coverage(shares, gaps, float(np.median(errors)) if len(errors) else np.nan)
