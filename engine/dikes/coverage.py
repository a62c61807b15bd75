"""How much of a dike was measured well enough to say that it did not move."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.grid import take
from .fields import Field, last_survey
from .shape import PARTS, Outline, runs_of

_STEP = 5.0
_ACROSS = np.linspace(0.1, 0.9, 5)  # where a part is probed, as shares of its width


@dataclass(frozen=True)
class Gap:
    part: str
    start: float
    end: float
    reason: str  # "no value", "bright point" or "too noisy"


@dataclass(frozen=True, eq=False)
class Coverage:
    shares: dict[str, float]  # of the length, for the crest and each slope
    gaps: Sequence[Gap]
    sigma: float  # the median standard error of the best line; NaN if nothing was measured


def coverage(outline: Outline, fields: Sequence[Field], crs: str, threshold: float, score: float) -> Coverage:
    """A part counts as measured where, on most of its width, the threshold is `score` standard errors or more."""
    lines = [field.if_still for field in fields if field.quantity.line]
    since = last_survey([field.quantity.times for field in lines])
    bounds = outline.dike.stations(_STEP)
    middle = (bounds[1:] + bounds[:-1]) / 2
    edges, shares, gaps, errors = outline.edges(middle), {}, [], []
    for part, left, right in zip(PARTS[1:4], edges, edges[1:], strict=False):
        points = outline.dike.place(middle[:, None], left[:, None] + np.outer(right - left, _ACROSS))
        sigma, has_value = np.full(points.shape[:2], np.inf), np.zeros(points.shape[:2], bool)
        for field in (field for field in lines if field.quantity.times[-1] >= since):
            value, error = field.sample(crs, points[..., 0], points[..., 1])[:, -1]
            is_ground = take(field.is_ground, field.cells.under(crs, points[..., 0], points[..., 1]), False)
            sigma = np.fmin(sigma, np.where(is_ground, error + 0 * value, np.inf))
            has_value |= np.isfinite(error + value)
        sigma = np.sort(sigma, axis=1)[:, len(_ACROSS) // 2]
        measured = score * sigma <= threshold
        shares[part] = float(np.diff(bounds)[measured].sum() / outline.dike.length)
        errors += sigma[np.isfinite(sigma)].tolist()
        for first, last in runs_of(~measured):
            reason = "too noisy"
            if np.isinf(sigma[first:last]).mean() >= 0.5:
                reason = "bright point" if has_value[first:last].mean() > 0.75 else "no value"
            gaps.append(Gap(part, float(bounds[first]), float(bounds[last]), reason))
    return Coverage(shares, gaps, float(np.median(errors)) if errors else np.nan)
