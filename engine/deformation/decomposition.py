"""From lines of sight to vertical, across-dike and along-dike motion."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from ..core import geodesy
from ..core.grid import Cells, take
from .series import Series, same_survey

# A component is given only if its error is at most this many times that of one line of sight. For the vertical from
# one line that is an incidence of 75°.
LARGEST_DILUTION = 3.9


@dataclass(frozen=True, eq=False)
class Component:
    """Metres since the first epoch [epoch, cell]. NaN where there is no trustworthy value."""

    displacement: np.ndarray
    sigma: np.ndarray


@dataclass(frozen=True, eq=False)
class Basis:
    """The components that are solved for: the first `count` of up, across and along."""

    count: int
    along: np.ndarray | None  # [2] without a dike, the direction to which the lines are least sensitive


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Motion over the time that all the lines cover, on the first line's cells."""

    cells: Cells
    times: tuple[datetime, ...]
    labels: tuple[str, ...]  # of the epochs; they name any line that was not flown then
    vertical: Component  # positive up
    across: Component | None  # positive to the right of the dike line
    along: Component | None  # positive with the chainage
    assumption: str  # what had to be taken as nil; empty if nothing
    vertical_is_assumed: bool  # all motion was taken to be vertical (PHARUS eq. 1.1), so it may as well be sideways
    is_interpolated: bool  # in any epoch
    basis: Basis


def decompose(
    lines: Sequence[Series], crs: str, dike_direction: np.ndarray, basis: Basis | None = None
) -> Decomposition | None:
    """Weighted least squares in each cell, of d_line = look · (up, across, along); None if the lines tell no direction.

    `dike_direction` [cell, 2] is for the first line's cells, NaN without a dike. Unless a `basis` is given, it has as
    many components as the geometry tells on most of the ground that it could. The others are taken as nil.
    """
    times = _epochs(lines)
    if len(times) < 2:
        return None
    cells = lines[0].cells
    x, y = geodesy.reproject(cells.grid.crs, crs, *cells.xy)
    under = [np.arange(len(cells)) if line.cells is cells else line.cells.under(crs, x, y) for line in lines]
    look = np.array([take(line.ground.look.T, cell).T for line, cell in zip(lines, under, strict=True)])
    unseen = basis.along if basis else None if np.isfinite(dike_direction).any() else _unseen_direction(look)
    has_dike, along = unseen is None, dike_direction if unseen is None else unseen
    design = np.stack(
        [look[..., 2], geodesy.dot(look[..., :2], geodesy.right_of(along)), geodesy.dot(look[..., :2], along)]
    )
    measured = np.array(
        [np.isfinite(take(line.ground.displacement[0], cell)) for line, cell in zip(lines, under, strict=True)]
    )
    usable = measured & np.isfinite(design).all(axis=0)
    design = np.nan_to_num(design)

    def is_sound(count: int, known: np.ndarray) -> np.ndarray:
        return _solve(design[:count], np.zeros(known.shape), 1.0 * known)[1].max(axis=0) < LARGEST_DILUTION

    told = (n for n in (3, 2, 1) if is_sound(n, usable).sum() > 0.5 * (usable.sum(axis=0) >= n).sum() > 0)
    if not (count := basis.count if basis else next(told, 0)):
        return None
    result = np.full((2, count, len(times), len(cells)), np.nan, np.float32)
    labels, is_interpolated = [], False
    for epoch, time in enumerate(times):
        parts = [_since(line, times[0], time, _tolerance(lines)) for line in lines]
        value, variance = np.stack([take(part[0], cell) for part, cell in zip(parts, under, strict=True)], axis=1)
        known = usable & np.isfinite(value + variance)
        weight = np.where(known, 1 / (variance + 1e-12), 0)
        solved = _solve(design[:count], np.where(known, value, 0), weight)
        result[:, :, epoch] = np.where(is_sound(count, known), solved, np.nan)
        between = ", ".join(line.line for line, part in zip(lines, parts, strict=True) if part[1])
        is_interpolated |= bool(between)
        labels.append(f"{time:%Y-%m-%d %H:%M}" + (f" ({between} interpolated)" if between else ""))
    components = [Component(*result[:, n]) if n < count and (has_dike or n == 0) else None for n in range(3)]
    assumption = [
        "all motion is taken to be vertical",
        f"motion along the {'dike' if has_dike else 'tracks'} is taken to be nil",
        "",
    ][count - 1]
    vertical, across, along_dike = components
    assert vertical
    return Decomposition(
        cells,
        tuple(times),
        tuple(labels),
        vertical,
        across,
        along_dike,
        assumption,
        count == 1,
        is_interpolated,
        Basis(count, unseen),
    )


def _tolerance(lines: Sequence[Series]) -> timedelta:
    """How far apart two lines' runs may be and still count as one survey."""
    if len(lines) == 1:
        return timedelta(0)
    return same_survey(min(line.times[-1] - line.times[0] for line in lines))


def _epochs(lines: Sequence[Series]) -> list[datetime]:
    """The surveys within the time that all lines cover."""
    start, end = max(line.times[0] for line in lines), min(line.times[-1] for line in lines)
    if len(lines) == 1 or end <= start:
        return list(lines[0].times) if len(lines) == 1 else []
    epochs, tolerance = [start], _tolerance(lines)
    for time in sorted(time for line in lines for time in line.times):
        if epochs[-1] + tolerance < time < end - tolerance:
            epochs.append(time)
    return [*epochs, end]


def _since(line: Series, start: datetime, time: datetime, tolerance: timedelta) -> tuple[np.ndarray, bool]:
    """Displacement and variance [2, cell] from `start` to `time`, and whether either had to be interpolated."""
    (before, first), (after, second) = _at(line, start, tolerance), _at(line, time, tolerance)
    return np.array([after[0] - before[0], (after[1] + before[1]) * (time != start)]), first or second


def _at(line: Series, time: datetime, tolerance: timedelta) -> tuple[np.ndarray, bool]:
    displacement, sigma, seconds = line.ground.displacement, line.ground.sigma, line.seconds
    now = (time - line.times[0]).total_seconds()
    # At the start of the record the first run is best, since all the others are measured against it.
    nearest = 0 if now <= tolerance.total_seconds() else int(np.abs(seconds - now).argmin())
    if abs(seconds[nearest] - now) <= tolerance.total_seconds():
        return np.array([displacement[nearest], sigma[nearest] ** 2]), False
    later = int(np.searchsorted(seconds, now))
    share = (now - seconds[later - 1]) / (seconds[later] - seconds[later - 1])
    step = displacement[later] - displacement[later - 1]
    # The step may have come at any moment between the two runs, and that doubt is part of the error.
    variance = (1 - share) * sigma[later - 1] ** 2 + share * sigma[later] ** 2 + share * (1 - share) * step**2
    return np.array([displacement[later - 1] + share * step, variance]), True


def _unseen_direction(look: np.ndarray) -> np.ndarray:
    """The horizontal direction [2] to which the lines are least sensitive."""
    level = np.nan_to_num(look[..., :2]).reshape(-1, 2)
    return np.linalg.eigh(level.T @ level)[1][:, 0]


def _solve(design: np.ndarray, value: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Estimates and standard errors [2, component, cell], of arrays [line, cell] and a `design` for each component."""
    weighted, count = design * weight, len(design)
    inverse = np.einsum("ilc,jlc->ijc", weighted, design) + np.eye(count)[..., None] * 1e-9 * (
        1e-3 + weight.sum(axis=0)
    )
    for k in range(count):  # Gauss-Jordan in place, since LAPACK would be called once for each cell
        pivot, column = 1 / inverse[k, k], inverse[:, k].copy()
        inverse[:, k], column[k] = np.eye(count)[k, :, None], 0
        inverse[k] *= pivot
        inverse -= column[:, None] * inverse[k]
    estimate = np.einsum("ijc,jc->ic", inverse, (weighted * value).sum(axis=1))
    return np.array([estimate, np.sqrt(np.einsum("iic->ic", inverse))])
