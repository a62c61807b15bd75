"""How far a colour scale should reach."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...engine.formats.gdal_errors import raising
from ...ui.paths import to_qgis

_PATCH = 4  # pixels on a side: what is smaller than about this is a speck, and does not set the scale
_PATCHES = 3  # this many patches must reach a level before it counts
_NOISE_SIGMAS = 5  # on a scale of so many standard errors, noise stays pale
_LEAST = 1.0  # mm or mm/year
_TILE = 256


def signed_limit(path: Path, sigma: Path | None) -> float:
    """The end of a symmetric scale for the last band.

    A percentile would miss a small moving patch on a long dike, and the maximum would follow one wild pixel.
    """
    peak = np.sort(np.abs(_patch_medians(path)))[-_PATCHES:]
    errors = _patch_medians(sigma) if sigma and sigma.is_file() else np.empty(0)
    noise = _NOISE_SIGMAS * float(np.median(errors)) if errors.size else 0
    return _round_up(max(peak[0] if peak.size else 0, noise, _LEAST))


def upper_limit(path: Path) -> float:
    """The end of a scale from zero that holds nearly all of the last band."""
    medians = _patch_medians(path)
    return _round_up(max(np.percentile(medians, 98) if medians.size else _LEAST, 0.01))


def extremes(path: Path) -> tuple[float, float]:
    """The least and the greatest value of the last band, or of zero."""
    ends = np.array([[np.nanmin(tile, initial=0), np.nanmax(tile, initial=0)] for tile in _tiles(path)] or [[0, 0]])
    return float(ends.min()), float(ends.max())


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * decade >= value)


def _patch_medians(path: Path) -> np.ndarray:
    """The median of each patch that has a value in at least half of its pixels."""
    medians = [np.empty(0)]
    for tile in _tiles(path):
        padded = np.pad(tile, [(0, -size % _PATCH) for size in tile.shape], constant_values=np.nan)
        patches = padded.reshape(-1, _PATCH, padded.shape[1] // _PATCH, _PATCH).swapaxes(1, 2).reshape(-1, _PATCH**2)
        counts = np.isfinite(patches).sum(axis=1)
        filled = 2 * counts >= _PATCH**2
        ordered = np.sort(patches[filled])  # NaN sorts last
        medians.append(ordered[np.arange(len(ordered)), counts[filled] // 2])
    return np.concatenate(medians)


def _tiles(path: Path) -> Iterator[np.ndarray]:
    """The last band's tiles that were written, which along a winding dike are few."""
    with raising():
        dataset = gdal.Open(to_qgis(path))
    band = dataset.GetRasterBand(dataset.RasterCount)
    for row in range(0, band.YSize, _TILE):
        for column in range(0, band.XSize, _TILE):
            window = column, row, min(_TILE, band.XSize - column), min(_TILE, band.YSize - row)
            if band.GetDataCoverageStatus(*window)[0] != gdal.GDAL_DATA_COVERAGE_STATUS_EMPTY:
                # As bytes: GDAL's own bridge to numpy breaks when pip has replaced numpy.
                values = band.ReadRaster(*window, buf_type=gdal.GDT_Float32)
                yield np.frombuffer(values, np.float32).reshape(window[3], window[2])
