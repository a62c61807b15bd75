"""Range compression: from each waveform to finely sampled range profiles."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..core.radar import SPEED_OF_LIGHT, Radar

# Samples per resolution cell. Linear interpolation between them then errs by less than −50 dB.
_OVERSAMPLING = 8
# Samples kept on either side of a range window, and faded out, so that cutting it leaves no ripple inside.
_MARGIN = 24
# The share of its peak power down to which a chirp's spectrum is flattened.
_FLATTEN_ABOVE = 0.4


@dataclass(frozen=True, eq=False)
class Profiles:
    """Compressed pulses: a unit target at range R is a peak of height 1 and phase −4πR/λ."""

    samples: np.ndarray  # [pulse, bin] complex64
    first_range: np.ndarray  # [pulse] of bin 0
    spacing: float
    wavelength: float
    resolution: float
    doppler_lag: float = 0.0  # seconds: a target appears at R + doppler_lag · dR/dt


@dataclass(frozen=True)
class RangeBand:
    """The part of the spectrum to keep, in Hz from the centre frequency."""

    low: float
    high: float
    edge: float  # share of each half that is tapered

    def weights(self, frequency: np.ndarray) -> np.ndarray:
        position = (2 * frequency - self.low - self.high) / (self.high - self.low)
        return taper(position, self.edge) / (1 - self.edge / 2)


def taper(position: np.ndarray, edge: float) -> np.ndarray:
    """A window over −1 to 1: flat in the middle, and falling smoothly to zero over `edge` at either end."""
    rise = np.clip((1 - np.abs(position)) / edge, 0, 1)
    return rise * rise * (3 - 2 * rise)


def compress(echoes: np.ndarray, radar: Radar) -> Profiles:
    """Profiles of the pulses `echoes` [pulse, sample], at about the radar's own sampling."""
    if radar.waveform == "fmcw":
        return _compress_sweeps(echoes, radar)
    first_delay = radar.first_sample_delay
    samples = echoes.astype(np.complex64, copy=False)
    if radar.waveform == "chirp":
        time = np.arange(math.ceil(radar.pulse_duration * radar.sample_rate - 1e-6)) / radar.sample_rate
        replica = np.exp(1j * np.pi * radar.chirp_rate * (time - radar.pulse_duration / 2) ** 2) / len(time)
        early = len(time) - 1  # an echo that began before the first sample is still partly there
        size = fft.next_fast_len(radar.samples + early)
        spectrum = fft.fft(replica, size)
        # A short chirp's spectrum ripples, and a plain matched filter would give each reflector far side lobes.
        power = np.maximum(np.abs(spectrum) ** 2, _FLATTEN_ABOVE * np.abs(spectrum).max() ** 2)
        matched = spectrum.conj() / power / np.mean(np.abs(spectrum) ** 2 / power) / len(time)
        matched *= np.exp(-2j * np.pi * fft.fftfreq(size) * early)
        samples = fft.ifft(fft.fft(samples, size) * matched.astype(np.complex64), overwrite_x=True)
        first_delay -= early / radar.sample_rate
    first_range = np.full(len(samples), SPEED_OF_LIGHT * first_delay / 2)
    spacing = SPEED_OF_LIGHT / (2 * radar.sample_rate)
    return Profiles(samples, first_range, spacing, radar.wavelength, radar.range_resolution)


def _compress_sweeps(echoes: np.ndarray, radar: Radar) -> Profiles:
    size = fft.next_fast_len(3 * radar.samples // 2, real=True)  # padded, to leave a guard band for `zoom`
    beat = fft.rfftfreq(size, 1 / radar.sample_rate)
    to_middle = np.pi * beat * radar.samples / radar.sample_rate
    residual_video_phase = np.pi * beat**2 / radar.chirp_rate
    correction = np.exp(-1j * (to_middle + residual_video_phase)) * 2 / radar.samples
    sweeps = echoes.astype(np.float32)
    sweeps -= sweeps.mean(axis=1, keepdims=True)  # a converter's offset would be a bright target at range zero
    return Profiles(
        samples=fft.rfft(sweeps, size).conj() * correction.astype(np.complex64),
        first_range=np.zeros(len(echoes)),
        spacing=SPEED_OF_LIGHT * beat[1] / (2 * radar.chirp_rate),
        wavelength=radar.wavelength,
        resolution=SPEED_OF_LIGHT * radar.sample_rate / (2 * radar.chirp_rate * radar.samples),
        doppler_lag=radar.center_frequency / radar.chirp_rate,
    )


def compress_phase_history(history: np.ndarray, frequency: np.ndarray, reference_range: np.ndarray) -> Profiles:
    """Profiles of pulses [pulse, frequency] in which a target holds exp(−j4πf(R − reference_range)/c)."""
    count = len(frequency)
    step, lowest = np.polyfit(np.arange(count), frequency, 1)  # files round each frequency to float32
    wavelength = SPEED_OF_LIGHT / (lowest + step * (count - 1) / 2)
    size = 2 * fft.next_fast_len(3 * count // 4 + 1)
    spacing = SPEED_OF_LIGHT / (2 * step * size)
    to_baseband = np.exp(-1j * np.pi * (count - 1) * (np.arange(size) / size - 0.5)) * size / count
    samples = fft.fftshift(fft.ifft(history.astype(np.complex64, copy=False), size), axes=1)
    samples *= to_baseband.astype(np.complex64)
    samples *= np.exp(-4j * np.pi * reference_range / wavelength).astype(np.complex64)[:, None]
    resolution = SPEED_OF_LIGHT / (2 * step * count)
    return Profiles(samples, reference_range - spacing * size / 2, spacing, wavelength, resolution)


def zoom(profiles: Profiles, near: np.ndarray, far: np.ndarray, band: RangeBand | None = None) -> Profiles:
    """The ranges from `near` to `far` [pulse], sampled finely enough for linear interpolation."""
    bins = profiles.samples.shape[1]
    first = np.clip(np.floor((near - profiles.first_range) / profiles.spacing), -_MARGIN, bins).astype(int) - _MARGIN
    last = np.clip(np.ceil((far - profiles.first_range) / profiles.spacing), 0, bins + _MARGIN).astype(int) + _MARGIN
    size = fft.next_fast_len(int((last - first).max()) + 1)
    padded = np.pad(profiles.samples, ((0, 0), (2 * _MARGIN, size)))
    cut = np.lib.stride_tricks.sliding_window_view(padded, size, axis=1)[np.arange(len(first)), first + 2 * _MARGIN]
    cut *= taper(np.linspace(-1, 1, size), 1.5 * _MARGIN / size).astype(np.float32)

    fine_size = fft.next_fast_len(max(math.ceil(size * _OVERSAMPLING * profiles.spacing / profiles.resolution), size))
    harmonic = np.rint(fft.fftfreq(size) * size).astype(int)
    # Linear interpolation damps the spectrum by sinc², which can be undone beforehand.
    gain = fine_size / size / np.sinc(harmonic / fine_size) ** 2
    if band is not None:
        gain *= band.weights(harmonic * SPEED_OF_LIGHT / (2 * profiles.spacing * size))
    spectrum = fft.fft(cut, overwrite_x=True) * gain.astype(np.float32)
    fine = np.zeros((len(cut), fine_size), np.complex64)
    positive = (size + 1) // 2
    fine[:, :positive], fine[:, positive - size :] = spectrum[:, :positive], spectrum[:, positive:]
    fine = fft.ifft(fine, overwrite_x=True)
    fine[:, :2] = fine[:, -2:] = 0  # what a point outside the window reads
    first_range = profiles.first_range + first * profiles.spacing
    return replace(profiles, samples=fine, first_range=first_range, spacing=profiles.spacing * size / fine_size)
