"""How much of a dike was measured well enough to say that it did not move."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .fields import SIGMA_MARGIN, Field, last_survey
from .shape import PARTS, Outline, runs_of

_STEP = 5.0
_ACROSS = np.linspace(0.1, 0.9, 5)  # where a part is probed, as shares of its width


@dataclass(frozen=True)
class Gap:
    part: str
    start: float
    end: float
    reason: str  # "no value" or "too noisy"


@dataclass(frozen=True, eq=False)
class Coverage:
    shares: dict[str, float]  # of the length, for the crest and each slope
    gaps: Sequence[Gap]
    sigma: float  # the median standard error of the best line; NaN if nothing was measured


def coverage(outline: Outline, fields: Sequence[Field], crs: str, threshold: float) -> Coverage:
    """A part counts as measured where, on most of its width, the last survey tells the threshold from nothing."""
    lines = [field.if_still for field in fields if field.quantity.line]
    since = last_survey([field.quantity.times for field in lines])
    bounds = outline.dike.stations(_STEP)
    middle = (bounds[1:] + bounds[:-1]) / 2
    edges, shares, gaps, errors = outline.edges(middle), {}, [], []
    for part, left, right in zip(PARTS[1:4], edges, edges[1:], strict=False):
        points = outline.dike.place(middle[:, None], left[:, None] + np.outer(right - left, _ACROSS))
        sigma = np.full(points.shape[:2], np.inf)
        for field in (field for field in lines if field.quantity.times[-1] >= since):
            value, error = field.sample(crs, points[..., 0], points[..., 1])[:, -1]
            sigma = np.fmin(sigma, error + 0 * value)
        sigma = np.sort(sigma, axis=1)[:, len(_ACROSS) // 2]
        measured = 2 * SIGMA_MARGIN * sigma <= threshold
        shares[part] = float(np.diff(bounds)[measured].sum() / outline.dike.length)
        errors += sigma[np.isfinite(sigma)].tolist()
        for first, last in runs_of(~measured):
            reason = "no value" if np.isinf(sigma[first:last]).mean() >= 0.5 else "too noisy"
            gaps.append(Gap(part, float(bounds[first]), float(bounds[last]), reason))
    return Coverage(shares, gaps, float(np.median(errors)) if errors else np.nan)
