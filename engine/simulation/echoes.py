"""The echoes of point scatterers, written from the echo file's definition of each waveform."""

import math

import numpy as np
from scipy import fft

from ..core.kernel import kernel
from ..core.radar import SPEED_OF_LIGHT, Radar

_FINER = 16  # steps per sample on which the scatterers' delays are laid out
_CIRCLE = np.exp(2j * np.pi * (np.arange(4096) + 0.5) / 4096)
_BEAM_EDGE = 1.13  # the first null of a uniformly lit antenna, in 3 dB widths
_PATTERN = np.append(np.sinc(np.linspace(0, 1, 1024)) ** 2, 0)


def record(
    radar: Radar,
    antennas: np.ndarray,
    steering: np.ndarray,
    scatterers: np.ndarray,
    amplitudes: np.ndarray,
    delay: np.ndarray,
) -> np.ndarray:
    """The samples [pulse, sample] of one receiver, without noise.

    `antennas` [pulse, 4, 3] holds the transmitter, the receiver, the velocity and the nose's direction. `scatterers`
    [n, 3] have complex `amplitudes`, and the air adds `delay` [n] metres to their range.
    """
    centre = scatterers.mean(axis=0)
    points, antennas = scatterers - centre, antennas - np.outer([1, 1, 0, 0], centre)
    # In order along the nose, each pulse need visit only the scatterers near its beam.
    nose = antennas[:, 3].mean(axis=0)
    order = np.argsort(points @ nose)
    points, ranges = points[order], np.linalg.norm(antennas[:, 0], axis=1)
    radius = np.linalg.norm(points, axis=1).max()
    middle = (antennas[:, 0] * antennas[:, 3]).sum(axis=1) + ranges * np.sin(steering)
    reach = (ranges + radius) * _BEAM_EDGE * radar.azimuth_beamwidth + radius * (
        np.abs(steering) + np.linalg.norm(antennas[:, 3] - nose, axis=1)
    )
    spans = np.searchsorted(points @ nose, np.column_stack([middle - reach, middle + reach]))

    step = 1 / (radar.sample_rate * _FINER)
    if radar.waveform == "fmcw":
        rate, first, count = radar.chirp_rate, 0.0, radar.samples * _FINER // 2
        step = radar.sample_rate / (rate * radar.samples * _FINER)
    else:
        lead = math.ceil(radar.pulse_duration * radar.sample_rate) + 16
        rate, first, count = (
            0.0,
            radar.first_sample_delay - lead / radar.sample_rate,
            (radar.samples + 2 * lead) * _FINER,
        )
    impulses = np.zeros((len(antennas), count), np.complex64)
    beam = np.sin(steering), _BEAM_EDGE * radar.azimuth_beamwidth
    _lay_out(
        impulses,
        (first, step),
        (radar.center_frequency, rate),
        antennas,
        beam,
        spans,
        points,
        amplitudes[order],
        delay[order],
    )

    if radar.waveform == "fmcw":
        time = np.arange(radar.samples) - radar.samples / 2
        shifted = impulses * np.exp(2j * np.pi * np.arange(count) * time[0] / (2 * count)).astype(np.complex64)
        return 2 * count * fft.ifft(shifted, 2 * count)[:, : radar.samples].real
    time = np.arange(count) * step
    if radar.waveform == "chirp":
        spectrum = fft.fft(
            np.exp(1j * np.pi * radar.chirp_rate * (time - radar.pulse_duration / 2) ** 2)
            * (time < radar.pulse_duration)
        )
    else:
        inside = np.abs(fft.fftfreq(count, step)) < radar.bandwidth / 2
        spectrum = inside / inside.mean()
    return fft.ifft(fft.fft(impulses) * spectrum.astype(np.complex64))[:, lead * _FINER :: _FINER][:, : radar.samples]


@kernel
def _lay_out(
    impulses: np.ndarray,
    axis: tuple[float, float],
    sweep: tuple[float, float],
    antennas: np.ndarray,
    beam: tuple[np.ndarray, float],
    spans: np.ndarray,
    points: np.ndarray,
    amplitudes: np.ndarray,
    delay: np.ndarray,
) -> None:
    """Add each scatterer to each pulse at its delay, or in a sweep at the delay that its beat stands for."""
    (first, step), (frequency, rate), (steering, edge) = axis, sweep, beam
    for pulse in range(len(antennas)):
        (tx, ty, tz), (rx, ry, rz) = antennas[pulse, 0], antennas[pulse, 1]
        (vx, vy, vz), (nx, ny, nz) = antennas[pulse, 2], antennas[pulse, 3]
        for n in range(spans[pulse, 0], spans[pulse, 1]):
            x, y, z = points[n, 0] - tx, points[n, 1] - ty, points[n, 2] - tz
            out = math.sqrt(x * x + y * y + z * z)
            off_beam = abs((x * nx + y * ny + z * nz) / out - steering[pulse]) / edge
            if off_beam < 1:
                back = math.sqrt((points[n, 0] - rx) ** 2 + (points[n, 1] - ry) ** 2 + (points[n, 2] - rz) ** 2)
                tau = (out + back + 2 * delay[n]) / SPEED_OF_LIGHT
                cycles, place = -frequency * tau, tau
                if rate:
                    cycles = frequency * tau - rate * tau * tau / 2
                    place += frequency / rate * -2 * (x * vx + y * vy + z * vz) / out / SPEED_OF_LIGHT
                place = (place - first) / step
                if 0 <= place < impulses.shape[1] - 1:
                    value = amplitudes[n] * _PATTERN[int(off_beam * 1023)] * _CIRCLE[math.floor(cycles * 4096) & 4095]
                    impulses[pulse, int(place)] += value * (1 - (place - int(place)))
                    impulses[pulse, int(place) + 1] += value * (place - int(place))
