"""How a stretch of dike behaves: its trend, its yearly cycle and its response to the water level.

The model is d(t) = a + rate · t + c · cos 2πt + s · sin 2πt + response · level(t), fitted by least squares. A term is
left out if the record cannot tell it from the others. Errors come from the residuals, and are raised for their
correlation in time: by what their lag-one autocorrelation gives, or the scatter of their block means if that is more.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..deformation.series import YEAR

_YEARS_FOR_A_CYCLE, _EPOCHS_FOR_A_CYCLE = 1.4, 10
_EPOCHS_FOR_WATER, _LEAST_SWING = 6, 0.05  # metres RMS of the level
_MOST_INFLATION = 10.0  # of the response's variance, because the level goes with the time or the season
_BLOCKS = 10

Estimates = Mapping[str, np.ndarray]
"""A value and its standard error [2, place] for each term: `rate` (m a year), `cos`, `sin` (m), `water` (m per m)."""


@dataclass(frozen=True, eq=False)
class Fit:
    terms: Estimates
    model: np.ndarray  # [epoch, place]
    scatter: np.ndarray  # [place] the standard deviation of one epoch about it


def fit(
    times: Sequence[datetime],
    displacement: np.ndarray,
    water: np.ndarray,
    sigma: np.ndarray | None = None,
    onset: datetime | None = None,
) -> Fit:
    """Of `displacement` [epoch, place], given the `water` level there, and the stated `sigma` if there is any.

    With an `onset` the ground also speeds up evenly from then on, and the term `late` is how far that has taken it.
    """
    years = np.array([each.timestamp() for each in times]) / YEAR
    is_known, columns = np.isfinite(displacement), _columns(years, water, onset)
    design = np.stack([np.broadcast_to(each, displacement.shape) for each in columns.values()]) * is_known
    values, count = np.nan_to_num(displacement).astype(float), is_known.sum(axis=0)
    inverse = np.linalg.inv(np.einsum("iep,jep->pij", design, design) + 1e-12 * np.eye(len(design)))
    estimate = np.einsum("pij,jp->ip", inverse, np.einsum("jep,ep->jp", design, values))
    model = sum(each * own for each, own in zip(columns.values(), estimate, strict=True)) + np.zeros_like(values)
    residual, spare = (values - model) * is_known, count - len(design)
    variance = np.where(spare > 0, (residual**2).sum(axis=0) / np.maximum(spare, 1), np.nan)
    if sigma is not None:  # which holds the error of the first epoch too
        variance = np.fmax(variance, np.nansum(sigma**2, axis=0) / (2 * np.maximum(count - 1, 1)))
    error = np.sqrt(np.einsum("pii->ip", inverse).clip(0) * variance * _inflation(residual, is_known))
    found = np.where((spare >= 0) & np.isfinite(variance) & (error < 1e3), [estimate, error], np.nan)
    terms = {name: found[:, number] for number, name in enumerate(columns) if number}
    return Fit(terms, np.where(spare >= 0, model, np.nan), np.sqrt(variance))


def _columns(years: np.ndarray, water: np.ndarray, onset: datetime | None) -> dict[str, np.ndarray]:
    time = years[:, None]
    columns = {"level": np.ones_like(time), "rate": time - time.mean()}
    if np.ptp(years) >= _YEARS_FOR_A_CYCLE and len(years) >= _EPOCHS_FOR_A_CYCLE:
        cycle = {"cos": np.cos(2 * np.pi * time), "sin": np.sin(2 * np.pi * time)}
        if all(_left_of(each, list(columns.values())).var() > 0.1 for each in cycle.values()):  # not once a year only
            columns |= cycle
    # A survey without a level is taken at the mean, where it tells nothing about the response.
    is_known = np.isfinite(water)
    swing = np.where(is_known, water - np.nansum(water, axis=0) / np.maximum(is_known.sum(axis=0), 1), 0)
    own = _left_of(swing, list(columns.values())).var(axis=0)
    is_told = (own > _LEAST_SWING**2) & (_MOST_INFLATION * own > swing.var(axis=0))
    if (is_told := is_told & (is_known.sum(axis=0) >= max(_EPOCHS_FOR_WATER, len(columns) + 3))).any():
        columns["water"] = swing * is_told
    if onset:
        since = np.maximum(time - onset.timestamp() / YEAR, 0)
        columns["late"] = (since / max(since.max(), 1e-9)) ** 2
    return columns


def _left_of(values: np.ndarray, columns: Sequence[np.ndarray]) -> np.ndarray:
    design = np.hstack(columns)
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


def _inflation(residual: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """By how many times [place] correlation raises the variance of a slow term."""
    square = np.maximum((residual**2).sum(axis=0), 1e-30)
    lag_one = np.clip((residual[1:] * residual[:-1]).sum(axis=0) / square, 0, 0.9)
    sums = np.array([block.sum(axis=0) for block in np.array_split(residual, min(_BLOCKS, len(residual)))])
    # The fit has taken two of the blocks' degrees of freedom. One place's own blocks are too few to go by.
    by_blocks = ((sums**2).sum(axis=0) / square * _BLOCKS / (_BLOCKS - 2))[is_known.any(axis=0)]
    return np.maximum((1 + lag_one) / (1 - lag_one), np.median(by_blocks) if len(by_blocks) else 1)
