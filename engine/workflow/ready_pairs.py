"""Opening the pairs that other processors made."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.grid import Cells, Grid, Window
from ..formats import uavsar
from ..formats.raster import Raster
from .campaign import LineEntry, PairEntry

Source = Raster | uavsar.BinaryGrid

# What a pair is taken to have if its line does not say. Too few makes its errors look larger, which is the safe side.
_DEFAULT_LOOKS = 9.0
_STRIP = 512  # rows read at a time


@dataclass(frozen=True, eq=False)
class ReadyPair:
    times: tuple[datetime, datetime]  # of the first and the second factor of the interferogram, in either order
    wavelength: float
    looks: float
    phase: Source
    is_unwrapped: bool
    coherence: Source

    @property
    def grid(self) -> Grid:
        return self.phase.grid

    def read(self, cells: Cells) -> tuple[np.ndarray, np.ndarray]:
        """Earlier × conj(later), or its unwrapped phase, and the coherence [cell]."""
        phase, coherence = _read(self.phase, cells), _read(self.coherence, cells)
        coherence = checked_coherence(self.coherence.path, coherence)
        phase[(phase == 0) | np.isnan(coherence)] = np.nan  # processors write 0 where they have no value
        if not self.is_unwrapped and not np.iscomplexobj(phase):
            if np.nanmax(np.abs(phase), initial=0) > 2.01 * np.pi:
                raise InputError(
                    f"{self.phase.path} is not wrapped phase in radians. If it is unwrapped, list it as such."
                )
            phase = np.exp(1j * phase)
        if self.times[0] > self.times[1]:
            phase = -phase if self.is_unwrapped else phase.conj()
        return phase, coherence


def checked_coherence(path: Path, values: np.ndarray) -> np.ndarray:
    values = np.abs(values) if np.iscomplexobj(values) else values
    if not 0.01 < np.nanmax(values, initial=0) < 1.01 or np.nanmin(values, initial=0) < -0.01:
        raise InputError(f"{path} is no coherence from 0 to 1. Check the file and its byte order.")
    return np.clip(values, 0, 1)


def open_pairs(entries: Sequence[PairEntry], line: LineEntry) -> list[ReadyPair]:
    pairs = [_open(entry, line) for entry in entries]
    seen: set[frozenset[datetime]] = set()
    for pair in pairs:
        if len(set(pair.times)) < 2 or frozenset(pair.times) in seen:
            raise InputError(
                f"{pair.phase.path} has the times of another pair, or one time twice. Check first and second."
            )
        seen.add(frozenset(pair.times))
        if not np.isclose(pair.wavelength, pairs[0].wavelength, rtol=1e-3):
            raise InputError(f"{pair.phase.path} has another wavelength than its line. Give it a line of its own.")
    return pairs


def _open(entry: PairEntry, line: LineEntry) -> ReadyPair:
    if entry.product:
        product = uavsar.open_product(entry.product)
        looks = line.looks or product.looks
        return ReadyPair(product.times, product.wavelength, looks, product.interferogram, False, product.coherence)
    path = entry.unwrapped or entry.interferogram
    assert path and entry.coherence and entry.first and entry.second
    if line.wavelength is None:
        raise InputError(
            f"{path} does not say its wavelength. Add it under lines: {entry.line}: wavelength, in metres."
        )
    phase, coherence = Raster.open(path), Raster.open(entry.coherence)
    for raster in phase, coherence:
        if not raster.grid.crs or len(raster.bands) > 1:
            raise InputError(f"{raster.path} must have a CRS and one band. Export it as such a GeoTIFF.")
    if entry.unwrapped and phase.is_complex:
        raise InputError(f"{path} is complex, so it is not unwrapped. List it as an interferogram.")
    looks = line.looks or _DEFAULT_LOOKS
    return ReadyPair((entry.first, entry.second), line.wavelength, looks, phase, bool(entry.unwrapped), coherence)


def _read(source: Source, cells: Cells) -> np.ndarray:
    """The source's nearest pixel to each cell."""
    same_crs = geodesy.horizontal(source.grid.crs) == geodesy.horizontal(cells.grid.crs)
    x, y = cells.xy if same_crs else geodesy.reproject(cells.grid.crs, source.grid.crs, *cells.xy)
    row, column = np.rint(np.clip(source.grid.locate(x, y), -1, 2**31)).astype(np.int64)
    inside = np.flatnonzero((row >= 0) & (row < source.grid.rows) & (column >= 0) & (column < source.grid.columns))
    if not inside.size:
        raise InputError(f"{source.path} lies outside the area of its line. Check its CRS and the corridor.")
    values = np.full(len(cells), np.nan, np.complex64 if source.is_complex else np.float32)
    for top in np.unique(row[inside] // _STRIP) * _STRIP:
        chosen = inside[(row[inside] >= top) & (row[inside] < top + _STRIP)]
        left = column[chosen].min()
        window = Window(int(top), int(left), _STRIP, int(column[chosen].max() - left + 1)).overlap(source.grid.whole)
        values[chosen] = source.read(window)[0, row[chosen] - top, column[chosen] - left]
    return values
