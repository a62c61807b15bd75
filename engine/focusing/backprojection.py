"""Time-domain back-projection: the exact, tuned kernel.

Each pixel sums, over the pulses of its aperture, the profile at its range R times exp(+j4πR/λ). Pixels are taken in
small blocks. The range of a block's centre is worked out in float64, and only each pixel's difference from it in
float32, sixteen pixels at a time.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.kernel import kernel
from ..core.lanes import WIDTH, absolute, floor, load, maximum, minimum, nearest, neighbours, sqrt, store
from .compression import Profiles

# Pixels along a block's side: enough to pay for the float64 work, few enough to stay in the first-level cache.
_SIDE = 24
_BLOCK = _SIDE * _SIDE
# Where each row of a block's work array starts.
_X, _Y, _Z, _SQUARE, _MIDDLE, _INVERSE_HALF, _FRACTION, _COSINE, _SINE, _REAL, _IMAGINARY = range(
    0, 11 * _BLOCK, _BLOCK
)

# cos 2πt and sin 2πt / t as polynomials in t², good to 5e-5 for |t| ≤ ½.
_TURNS = 0.5 * np.cos(np.pi * (np.arange(64) + 0.5) / 64)
_C4, _C3, _C2, _C1, _C0 = np.polyfit(_TURNS**2, np.cos(2 * np.pi * _TURNS), 4)
_S4, _S3, _S2, _S1, _S0 = np.polyfit(_TURNS**2, np.sin(2 * np.pi * _TURNS) / _TURNS, 4)


@dataclass(frozen=True, eq=False)
class Antennas:
    """The geometry of the pulses in a set of profiles."""

    transmit: np.ndarray  # [pulse, 3]
    receive: np.ndarray  # [pulse, 3]
    velocity: np.ndarray  # [pulse, 3]
    distance: np.ndarray  # [pulse] along the track, never decreasing
    weight: np.ndarray  # [pulse]


@dataclass(frozen=True, eq=False)
class Aperture:
    """The stretch of track that each pixel sums over."""

    ends: np.ndarray  # [2, row, column] first and last distance along the track; NaN skips the pixel
    edge: float  # share of each half that is tapered, as in `compression.taper`


def backproject(
    profiles: Profiles, antennas: Antennas, points: np.ndarray, aperture: Aperture, image: np.ndarray
) -> None:
    """Add the zoomed `profiles` to the complex64 `image` [row, column] of `points` [row, column, 3]."""
    pulses = np.column_stack(
        [
            antennas.transmit,
            antennas.receive,
            antennas.velocity * profiles.doppler_lag,
            profiles.first_range,
            antennas.weight,
        ]
    )
    _backproject(
        np.ascontiguousarray(profiles.samples),
        np.ascontiguousarray(pulses),
        np.ascontiguousarray(antennas.distance, float),
        np.ascontiguousarray(points, float),
        np.ascontiguousarray(aperture.ends[0], float),
        np.ascontiguousarray(aperture.ends[1], float),
        1 / max(aperture.edge, 1e-6),
        1 / profiles.spacing,
        2 / profiles.wavelength,
        profiles.doppler_lag == 0 and np.array_equal(antennas.transmit, antennas.receive),
        image,
    )


@kernel
def _backproject(
    samples: np.ndarray,
    pulses: np.ndarray,
    distance: np.ndarray,
    points: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    steepness: float,
    bins_per_metre: float,
    turns_per_metre: float,
    plain: bool,
    image: np.ndarray,
) -> None:
    work = np.zeros(11 * _BLOCK, np.float32)
    bins = np.zeros(_BLOCK, np.int32)
    chosen = np.empty((_BLOCK, 2), np.int64)
    for top in range(0, image.shape[0], _SIDE):
        for left in range(0, image.shape[1], _SIDE):
            count, earliest, latest = 0, np.inf, -np.inf
            for row in range(top, min(top + _SIDE, image.shape[0])):
                for column in range(left, min(left + _SIDE, image.shape[1])):
                    begins, ends = start[row, column], end[row, column]
                    if begins < distance[-1] and ends > distance[0] and math.isfinite(points[row, column, 2]):
                        chosen[count, 0], chosen[count, 1] = row, column
                        count, earliest, latest = count + 1, min(earliest, begins), max(latest, ends)
            if count == 0:
                continue
            centre = _fill_block(work, chosen[:count], points, start, end, earliest)
            for pulse in range(np.searchsorted(distance, earliest), np.searchsorted(distance, latest)):
                along = distance[pulse] - earliest
                scales = steepness, bins_per_metre, turns_per_metre
                _aim(work, bins, count, pulses, pulse, centre, along, scales, samples.shape[1], plain)
                _accumulate(work, bins, count, samples, pulse)
            for pixel in range(count):
                image[chosen[pixel, 0], chosen[pixel, 1]] += complex(work[_REAL + pixel], work[_IMAGINARY + pixel])


@kernel
def _fill_block(
    work: np.ndarray, chosen: np.ndarray, points: np.ndarray, start: np.ndarray, end: np.ndarray, origin: float
) -> tuple[float, float, float]:
    """Lay out a block's pixels relative to their centre, and return that."""
    x = y = z = 0.0
    for pixel in range(len(chosen)):
        point = points[chosen[pixel, 0], chosen[pixel, 1]]
        x, y, z = x + point[0] / len(chosen), y + point[1] / len(chosen), z + point[2] / len(chosen)
    work[:] = 0
    for pixel in range(len(chosen)):
        row, column = chosen[pixel, 0], chosen[pixel, 1]
        dx, dy, dz = points[row, column, 0] - x, points[row, column, 1] - y, points[row, column, 2] - z
        work[_X + pixel], work[_Y + pixel], work[_Z + pixel] = dx, dy, dz
        work[_SQUARE + pixel] = dx * dx + dy * dy + dz * dz
        work[_MIDDLE + pixel] = (start[row, column] + end[row, column]) / 2 - origin
        work[_INVERSE_HALF + pixel] = 2 / (end[row, column] - start[row, column])
    return x, y, z


@kernel
def _aim(
    work: np.ndarray,
    bins: np.ndarray,
    count: int,
    pulses: np.ndarray,
    pulse: int,
    centre: tuple[float, float, float],
    along: float,
    scales: tuple[float, float, float],
    length: int,
    plain: bool,
) -> None:
    """Each pixel's range bin and weighted phasor for one pulse. `plain` means one antenna and no Doppler lag."""
    steepness, bins_per_metre, turns_per_metre = scales
    tx, ty, tz = centre[0] - pulses[pulse, 0], centre[1] - pulses[pulse, 1], centre[2] - pulses[pulse, 2]
    rx, ry, rz = centre[0] - pulses[pulse, 3], centre[1] - pulses[pulse, 4], centre[2] - pulses[pulse, 5]
    lag_x, lag_y, lag_z, weight = pulses[pulse, 6], pulses[pulse, 7], pulses[pulse, 8], pulses[pulse, 10]
    outward, back = math.sqrt(tx * tx + ty * ty + tz * tz), math.sqrt(rx * rx + ry * ry + rz * rz)
    centre_bin = ((outward + back) / 2 - pulses[pulse, 9]) * bins_per_metre
    centre_turns = (outward + back) / 2 * turns_per_metre
    centre_turns -= np.floor(centre_turns)
    for pixel in range(0, count, WIDTH):
        x, y, z, square = (
            load(work, _X + pixel),
            load(work, _Y + pixel),
            load(work, _Z + pixel),
            load(work, _SQUARE + pixel),
        )
        # R − R₀ as (R² − R₀²) / (R + R₀), which keeps its digits however far away the radar is.
        excess = square + x * (2 * tx) + y * (2 * ty) + z * (2 * tz)
        slant = sqrt(excess + outward * outward)
        farther = apparent = excess / (slant + outward)
        if not plain:
            excess = square + x * (2 * rx) + y * (2 * ry) + z * (2 * rz)
            farther = (farther + excess / (sqrt(excess + back * back) + back)) * 0.5
            apparent = farther - (x * lag_x + y * lag_y + z * lag_z + (tx * lag_x + ty * lag_y + tz * lag_z)) / slant
        place = minimum(maximum(apparent * bins_per_metre + centre_bin, 0), length - 2)
        store(bins, pixel, place)
        store(work, _FRACTION + pixel, place - floor(place))

        position = absolute((along - load(work, _MIDDLE + pixel)) * load(work, _INVERSE_HALF + pixel))
        rise = minimum(maximum(steepness - position * steepness, 0), 1)
        gain = rise * rise * (3 * weight - rise * (2 * weight))
        cosine, sine = _phasor(farther * turns_per_metre + centre_turns)
        store(work, _COSINE + pixel, cosine * gain)
        store(work, _SINE + pixel, sine * gain)


@kernel
def _phasor(turns: Any) -> tuple[Any, Any]:
    t = turns - nearest(turns)
    s = t * t
    return (((s * _C4 + _C3) * s + _C2) * s + _C1) * s + _C0, ((((s * _S4 + _S3) * s + _S2) * s + _S1) * s + _S0) * t


@kernel
def _accumulate(work: np.ndarray, bins: np.ndarray, count: int, samples: np.ndarray, pulse: int) -> None:
    for pixel in range(0, count, WIDTH):
        real, imaginary, next_real, next_imaginary = neighbours(samples, pulse * samples.shape[1], bins, pixel)
        fraction, cosine, sine = load(work, _FRACTION + pixel), load(work, _COSINE + pixel), load(work, _SINE + pixel)
        real, imaginary = real + fraction * (next_real - real), imaginary + fraction * (next_imaginary - imaginary)
        store(work, _REAL + pixel, load(work, _REAL + pixel) + real * cosine - imaginary * sine)
        store(work, _IMAGINARY + pixel, load(work, _IMAGINARY + pixel) + real * sine + imaginary * cosine)
