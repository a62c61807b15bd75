"""Opening the pairs that other processors made."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from pathlib import Path

import numpy as np

from ..core.errors import InputError, NoWavelengthError
from ..core.grid import Cells, Grid, Window
from ..core.orbit import Peg
from ..deformation.network import largest_network
from ..formats import uavsar
from ..formats.geocoded import LastBand, Layer, open_layer
from ..formats.raster import read_nearest
from ..formats.satellite_pairs import Extras, hyp3_extras, is_satellite_product, open_products
from .campaign import LineEntry, PairEntry

# What a pair is taken to have if its line does not say. Too few makes its errors look larger, which is the safe side.
_DEFAULT_LOOKS = 9.0
_DISPLACEMENT = re.compile(r"(los|vert)_?disp|displacement|[_-][cm]m\b", re.IGNORECASE)  # in the name of a file


class EmptyLayerError(InputError):
    """A pair has no values in the cells that were asked for."""


@dataclass(frozen=True, eq=False)
class ReadyPair:
    times: tuple[datetime, datetime]  # of the first and the second factor of the interferogram, in either order
    wavelength: float
    looks: float
    phase: Layer
    is_unwrapped: bool
    coherence: Layer
    peg: Peg | None = None  # the track, if the product says
    extras: Extras = field(default_factory=Extras)

    @property
    def grid(self) -> Grid:
        return self.phase.grid

    @property
    def is_named_the_other_way(self) -> bool:
        first, second = (self.phase.path.name.find(f"{each:%y%m%d}") for each in self.times)
        return 0 <= second < first

    def read(self, cells: Cells, notes: list[str] | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Earlier × conj(later), or its unwrapped phase, and the coherence [cell]."""
        phase, coherence = _read(self.phase, cells), _read(self.coherence, cells)
        coherence[_stands_for_none(coherence, 256)] = np.nan
        coherence = checked_coherence(self.coherence.path, coherence)
        if (is_none := _stands_for_none(phase, 99)).any() and notes is not None:
            notes.append(
                f"its pairs hold {phase[is_none][0].real:g}, which they do not declare as no data. It is taken as that."
            )
        phase[is_none | (phase == 0) | np.isnan(coherence)] = np.nan  # processors write 0 where they have no value
        if self.extras.land:
            phase[read_nearest(self.extras.land, cells.grid.crs, *cells.xy)[0] == 0] = np.nan
        if not self.is_unwrapped and not np.iscomplexobj(phase):
            if np.nanmax(np.abs(phase), initial=0) > 2.01 * np.pi:
                raise InputError(
                    f"{self.phase.path} is not wrapped phase in radians. If it is unwrapped, list it as such."
                )
            phase = np.exp(1j * phase)
        if self.times[0] > self.times[1]:
            phase = -phase if self.is_unwrapped else phase.conj()
        return phase, coherence

    def components(self, cells: Cells) -> np.ndarray | None:
        """Those [cell] of its maker's unwrapping, if it says: 1 for the largest, and 0 in none."""
        if not self.extras.components:
            return None
        given = np.nan_to_num(read_nearest(self.extras.components, cells.grid.crs, *cells.xy)[0])
        numbers, which, sizes = np.unique(given, return_inverse=True, return_counts=True)
        return np.where(given > 0, np.argsort(np.argsort(-sizes * (numbers > 0)))[which] + 1, 0)


def run_names(pairs: Sequence[ReadyPair]) -> dict[datetime, str]:
    """The pairs' runs in time order, named by date, or by date and time if two share a day."""
    times = sorted({each for pair in pairs for each in pair.times})
    by_day = len({each.date() for each in times}) == len(times)
    return {each: each.strftime("%Y%m%d" if by_day or each.time() == time() else "%Y%m%dT%H%M%S") for each in times}


def linked_runs(pairs: Sequence[ReadyPair]) -> np.ndarray:
    """Which of the `run_names` are in the largest set that chains of pairs link."""
    number = {each: count for count, each in enumerate(run_names(pairs))}
    return largest_network([(number[pair.times[0]], number[pair.times[1]]) for pair in pairs], len(number))


def grid_of(pairs: Sequence[ReadyPair]) -> Grid:
    """The first pair's, made larger by whole pixels to hold the others. One that touches none of them is elsewhere."""
    grid, windows = pairs[0].grid, []
    for other in dict.fromkeys(pair.grid for pair in pairs):
        corners = other.xy(np.array([0, 0, 1, 1]) * (other.rows - 1), np.array([0, 1, 0, 1]) * (other.columns - 1))
        windows.append(Window.around(*grid.pixel_under(other.crs, *corners)))
    whole = grid.whole
    for window in 2 * windows:
        if min(window.overlap(whole.grown(1))[2:]):
            first, last = (
                np.minimum(whole[:2], window[:2]),
                np.maximum(np.add(whole[:2], whole[2:]), np.add(window[:2], window[2:])),
            )
            whole = Window(*map(int, first), *map(int, last - first))
    left, top = grid.left + whole.column * grid.dx, grid.top - whole.row * grid.dy
    return replace(grid, left=left, top=top, rows=whole.rows, columns=whole.columns)


def checked_coherence(path: Path, values: np.ndarray) -> np.ndarray:
    """From 0 to 1, also if it is stored as a byte."""
    values = np.abs(values) if np.iscomplexobj(values) else values
    if 1 < np.nanmax(values, initial=0) <= 255 and not np.nansum(values % 1):
        values = values / 255
    message = f"{path} is no coherence from 0 to 1. Check the file and its byte order."
    if np.nanmax(values, initial=0) >= 1.01 or np.nanmin(values, initial=0) < -0.01:
        raise InputError(message)
    if np.nanmax(values, initial=0) <= 0.01:
        raise EmptyLayerError(message)
    return np.clip(values, 0, 1)


def open_pairs(entries: Sequence[PairEntry], line: LineEntry) -> list[ReadyPair]:
    pairs = [pair for entry in entries for pair in _open(entry, line)]
    seen: set[frozenset[datetime]] = set()
    for pair in pairs:
        if len(set(pair.times)) < 2 or frozenset(pair.times) in seen:
            raise InputError(
                f"{pair.phase.path} has the times of another pair, or one time twice. Check first and second."
            )
        seen.add(frozenset(pair.times))
        if not math.isclose(pair.wavelength, pairs[0].wavelength, rel_tol=1e-3):
            raise InputError(f"{pair.phase.path} has another wavelength than its line. Give it a line of its own.")
    return pairs


def _open(entry: PairEntry, line: LineEntry) -> list[ReadyPair]:
    if entry.product and is_satellite_product(entry.product):
        return [
            ReadyPair(
                each.times,
                each.wavelength,
                line.looks or each.looks,
                each.unwrapped,
                True,
                each.coherence,
                None,
                each.extras,
            )
            for each in open_products(entry.product, line.polarization)
        ]
    if entry.product:
        product = uavsar.open_product(entry.product)
        looks = line.looks or product.looks
        layers = product.interferogram, False, product.coherence
        return [ReadyPair(product.times, product.wavelength, looks, *layers, product.peg)]
    path = entry.unwrapped or entry.interferogram
    assert path and entry.coherence and entry.first and entry.second
    phase = open_layer(path, is_real=bool(entry.unwrapped))
    coherence, components, land = (
        each and open_layer(each, is_real=True, like=phase)
        for each in (entry.coherence, entry.components, entry.water_mask)
    )
    assert coherence
    said = phase if isinstance(phase, LastBand) else None
    if (wavelength := line.wavelength or (said.wavelength if said else None)) is None:
        raise NoWavelengthError(
            f"{path} does not say its wavelength. Add it under lines: {entry.line}: wavelength, in metres."
        )
    if entry.unwrapped and phase.is_complex:
        raise InputError(f"{path} is complex, so it is not unwrapped. List it as an interferogram.")
    if said and (_DISPLACEMENT.search(path.name) or said.raster.unit.lower() in ("m", "cm", "mm", "metre", "meters")):
        raise InputError(f"{path} is a map of displacement, and not of phase. List the unwrapped phase, in radians.")
    if said and said.dates and said.dates != f"{entry.first:%y%m%d}-{entry.second:%y%m%d}":
        raise InputError(
            f"{path} is the pair {said.dates} by its header, but is listed as {entry.first:%Y-%m-%d} and "
            f"{entry.second:%Y-%m-%d}. Correct first and second."
        )
    own = hyp3_extras(path)
    extras = Extras(components or own.components, land or own.land, own.look)
    looks = line.looks or _DEFAULT_LOOKS
    return [
        ReadyPair((entry.first, entry.second), wavelength, looks, phase, bool(entry.unwrapped), coherence, None, extras)
    ]


def _read(source: Layer, cells: Cells) -> np.ndarray:
    values = read_nearest(source, cells.grid.crs, *cells.xy)[0]
    if np.isnan(values).all():
        raise EmptyLayerError(
            f"{source.path} lies outside the area of its line, or is empty there. Check its CRS and the corridor."
        )
    return values


def _stands_for_none(values: np.ndarray, least: float) -> np.ndarray:
    """A large whole number that recurs, such as −9999, is no measurement."""
    is_round = (
        (np.abs(values.real) >= least) & (values.real % 1 == 0) & ((values.imag == 0) | (values.imag == values.real))
    )
    numbers, counts = np.unique(values[is_round], return_counts=True)
    return np.isin(values, numbers[(counts > 0.2 * counts.sum()) & ((counts > 1) | (np.abs(numbers.real) >= 999))])
