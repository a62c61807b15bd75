"""Measured motion in one form, whether along a line of sight, vertical or across the dike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np

from ..core.geodesy import reproject
from ..core.grid import Cells, take
from ..deformation.decomposition import Decomposition
from ..deformation.series import Series, own_variance, same_survey

Kind = Literal["line of sight", "vertical", "across"]


@dataclass(frozen=True)
class Quantity:
    kind: Kind
    line: str  # of a line of sight; else empty
    labels: tuple[str, ...]  # of the epochs
    times: tuple[datetime, ...]
    assumed: bool = False  # a vertical for which all motion was taken to be vertical

    @property
    def seconds(self) -> np.ndarray:
        return np.array([(time - self.times[0]).total_seconds() for time in self.times])

    def during(self, period: tuple[datetime, datetime] | None) -> tuple["Quantity", slice]:
        """From its epoch nearest to the start of a period to that nearest to the end, and at least two; and which."""
        if not period:
            return self, slice(0, None)
        first, last = (min(range(len(self.times)), key=lambda n: abs(self.times[n] - end)) for end in period)
        epochs = slice(min(first, max(last - 1, 0)), max(last, 1) + 1)
        return replace(self, labels=self.labels[epochs], times=self.times[epochs]), epochs


@dataclass(frozen=True, eq=False)
class Field:
    quantity: Quantity
    cells: Cells
    displacement: np.ndarray  # [epoch, cell] metres; NaN where unknown
    sigma: np.ndarray
    cells_per_look: float
    is_ground: np.ndarray  # [cell] and not a reflector
    noise: np.ndarray | None = None  # what the error would be had nothing moved, if that is less than `sigma`
    resolution: np.ndarray | None = None  # [cell] metres, if the window is not the same everywhere

    def window_share(self, cell: np.ndarray) -> np.ndarray:
        """The share of its own window that each of these cells is."""
        if self.resolution is None:
            return np.full(len(cell), 1 / self.cells_per_look)
        return np.fmax((self.cells.grid.spacing / self.resolution[cell]) ** 2, 1 / self.cells_per_look)

    @property
    def if_still(self) -> "Field":
        """For testing against noise. The blur of a narrow slide grows with the slide, and would hide it at any size."""
        return self if self.noise is None else replace(self, sigma=self.noise, noise=None)

    def sample(self, crs: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Displacement and its standard error [2, epoch, ...] at map points."""
        cell = self.cells.under(crs, x, y)
        return np.array([take(self.displacement, cell), take(self.sigma, cell)])

    def latest(self) -> np.ndarray:
        """Displacement and its error [2, cell] when each cell was last measured: ground that fails loses coherence."""
        latest = np.full((2, len(self.cells)), np.nan, np.float32)
        for values in zip(self.displacement[1:], self.sigma[1:], strict=True):
            np.copyto(latest, values, where=np.isfinite(values[0] + values[1]))
        return latest

    def before(self, time: datetime) -> "Field":
        count = sum(each < time for each in self.quantity.times)
        quantity = replace(self.quantity, labels=self.quantity.labels[:count], times=self.quantity.times[:count])
        noise = None if self.noise is None else self.noise[:count]
        return replace(
            self, quantity=quantity, displacement=self.displacement[:count], sigma=self.sigma[:count], noise=noise
        )


def fields_of(
    lines: Sequence[Series], is_ground: Sequence[np.ndarray], directions: Decomposition | None
) -> list[Field]:
    """Vertical and across first, as far as they are known, and then each line."""
    fields = [
        Field(
            Quantity("line of sight", line.line, line.runs, line.times),
            *(line.cells, line.ground.displacement, line.ground.sigma, line.cells_per_look, ground),
        )
        for line, ground in zip(lines, is_ground, strict=True)
    ]
    if directions is None:
        return fields
    ground = np.all([field.is_ground for field in fields if field.cells is directions.cells], axis=0)
    kinds: tuple[Kind, Kind] = "vertical", "across"
    return [
        Field(
            Quantity(kind, "", directions.labels, directions.times, directions.vertical_is_assumed),
            *(directions.cells, component.displacement, component.sigma, lines[0].cells_per_look, ground),
        )
        for kind, component in zip(kinds, (directions.vertical, directions.across), strict=True)
        if component
    ] + fields


def with_windows(
    fields: Sequence[Field], smoothing_bias: Mapping[str, np.ndarray], resolution: Mapping[str, np.ndarray], crs: str
) -> list[Field]:
    """The fields, knowing by line the `resolution` [cell] and which variance [run, cell] is the blur of the motion."""
    lines = {
        field: replace(
            field,
            noise=np.sqrt(np.maximum(field.sigma**2 - smoothing_bias.get(line, 0), 0)),
            resolution=resolution.get(line),
        )
        for field in fields
        if (line := field.quantity.line)
    }

    def combined(field: Field) -> Field:
        """Vertical and across have the share of noise that their lines have together, and the finer window."""
        x, y = reproject(field.cells.grid.crs, crs, *field.cells.xy)
        under = {line: line.cells.under(crs, x, y) for line in lines.values()}
        noise = field.sigma.copy()
        for epoch, time in enumerate(field.quantity.times):
            variances = np.full((2, len(x)), 1e-18)
            for line, cell in under.items():
                run = int(np.argmin([abs(each - time).total_seconds() for each in line.quantity.times]))
                variances += np.nan_to_num(take(np.array([line.if_still.sigma[run], line.sigma[run]]), cell)) ** 2
            noise[epoch] *= np.sqrt(variances[0] / variances[1])
        sizes = [take(line.resolution, cell) for line, cell in under.items() if line.resolution is not None]
        return replace(field, noise=noise, resolution=np.fmin.reduce(sizes) if sizes else None)

    return [lines.get(field) or combined(field) for field in fields] if smoothing_bias else list(fields)


def since_first(values: np.ndarray, epochs: slice) -> np.ndarray:
    """Displacement and its error [2, epoch, ...] of some epochs, counted from the first of them."""
    if not epochs.start:
        return values[:, epochs]
    displacement, variance = values[0, epochs], own_variance(values[1])[epochs]
    sigma = np.sqrt(variance + variance[0])
    sigma[0] = 0
    return np.array([displacement - displacement[0], sigma])


def size_of_motion(latest: Mapping[Quantity, np.ndarray]) -> np.ndarray:
    """How far the ground has moved at least, in any direction: vertical and across together, or any line of sight."""
    directions = [np.nan_to_num(value) for each, value in latest.items() if not each.line and not each.assumed]
    seen = np.fmax.reduce([np.abs(value) for each, value in latest.items() if each.line])
    return np.maximum(seen, np.sqrt(np.sum(np.square(directions), axis=0))) if directions else seen


def last_survey(lines: Sequence[Sequence[datetime]]) -> datetime:
    """When the latest survey began, from each line's run times. It reaches back until a line would be flown twice.

    Runs of one line that are close together, against the whole record, count as one.
    """
    record = max(times[-1] for times in lines) - min(times[0] for times in lines)
    together = same_survey(record)
    earlier = [time for times in lines for time in times if time < times[-1] - together]
    later = [time for times in lines for time in times if not earlier or time > max(earlier) + together]
    return min(later or [max(times[-1] for times in lines)])
