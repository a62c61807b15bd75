"""Forming the image of a tile from as many pulses as it needs, a few hundred at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from ..core.trajectory import Track
from .backprojection import Antennas, Aperture, backproject
from .compression import Profiles, RangeBand, zoom

_PULSES_AT_ONCE = 256
# A pulse next to a gap stands for at most this many usual spacings: it cannot replace the dropped ones.
_WIDEST_SHARE = 2.0

ProfileSource = Callable[[int, slice], Profiles]
"""Gives the profiles of a receiver's pulses."""


def focus(
    source: ProfileSource,
    track: Track,
    points: np.ndarray,
    apertures: Sequence[Aperture],
    band: RangeBand | None = None,
) -> np.ndarray:
    """Images [aperture, receiver, row, column] of `points` [row, column, 3].

    A unit target on a point gives 1 with phase 0. Points without a position or an aperture are NaN.
    """
    images = np.zeros((len(apertures), len(track.receive), *points.shape[:2]), np.complex64)
    starts, ends = np.stack([each.ends for each in apertures], axis=1)
    seen = np.isfinite(points[..., 2]) & (ends > starts)
    if seen.any():
        first, last = np.searchsorted(track.distance, [starts[seen].min(), ends[seen].max()])
        outline = _outline(points[seen.any(axis=0)])
        weight = _spacing(track.distance)
        # In step with the chunks in which files are commonly compressed, so that none is unpacked twice.
        for begin in range(first - first % _PULSES_AT_ONCE, last if last > first else 0, _PULSES_AT_ONCE):
            pulses = slice(max(begin, first), min(begin + _PULSES_AT_ONCE, last))
            for receiver, receive in enumerate(track.receive):
                antennas = Antennas(
                    track.transmit[pulses],
                    receive[pulses],
                    track.velocity[pulses],
                    track.distance[pulses],
                    weight[pulses],
                )
                profiles = source(receiver, pulses)
                profiles = zoom(profiles, *_range_window(antennas, outline, profiles.doppler_lag), band)
                for aperture, image in zip(apertures, images[:, receiver], strict=True):
                    backproject(profiles, antennas, points, aperture, image)
    length = (ends - starts) * np.array([1 - each.edge / 2 for each in apertures])[:, None, None]
    return images * (1 / np.where(seen, length, np.nan)).astype(np.float32)[:, None]


def whole_aperture(track: Track, shape: tuple[int, ...]) -> Aperture:
    """Every pulse for every pixel, as in spotlight data."""
    before, after = _spacing(track.distance)[[0, -1]] / 2
    return Aperture(np.multiply.outer([-before, track.distance[-1] + after], np.ones(shape)), 0.0)


def _spacing(distance: np.ndarray) -> np.ndarray:
    """Metres of track that each pulse stands for, which evens out changes of speed and pulse rate."""
    spacing = np.gradient(distance)
    return np.minimum(spacing, _WIDEST_SHARE * np.median(spacing[spacing >= spacing.mean() / 4]))


def _outline(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A box around `points` [n, 3] along their own axes: its origin, its axes and its two extreme corners."""
    origin = points[len(points) // 2]
    relative = points - origin
    sample = relative[:: max(len(points) // 256, 1)]
    axes = np.linalg.eigh(np.einsum("ni,nj->ij", sample - sample.mean(axis=0), sample))[1]
    along = np.einsum("ij,ni->jn", axes, relative, order="C")
    return origin, axes, np.array([along.min(axis=1), along.max(axis=1)])


def _range_window(
    antennas: Antennas, outline: tuple[np.ndarray, np.ndarray, np.ndarray], doppler_lag: float
) -> tuple[np.ndarray, np.ndarray]:
    origin, axes, (low, high) = outline
    radar = ((antennas.transmit + antennas.receive) / 2 + doppler_lag * antennas.velocity - origin) @ axes
    near = np.linalg.norm(radar - np.clip(radar, low, high), axis=1)
    far = np.linalg.norm(np.maximum(np.abs(radar - low), np.abs(radar - high)), axis=1)
    return near, far
