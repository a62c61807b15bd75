"""Finding what a receiver recorded that is no echo, and taking it out before range compression.

| What          | Known by                                              | Removed by                          |
|---------------|-------------------------------------------------------|-------------------------------------|
| leakage       | it is the same in every pulse                         | subtracting the mean pulse          |
| tones         | lines that stand far above the spectrum around them   | projecting them out of each pulse   |
| bursts        | a pulse, or a sweep's sample, far above its neighbours| leaving that out                    |
| clipped pulses| many samples at the converter's limit                 | leaving the pulse out               |
| transmit gaps | a pulse far weaker than its neighbours                | leaving the pulse out               |

Each is removed only if it is found, so clean echoes are not changed in any bit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..core.parallel import parallel_map
from ..core.radar import Radar

_BLOCK, _KEPT_BLOCKS, _KEPT_PULSES = 256, 48, 8  # pulses read at once; and the sample that tones are sought in
_LEAKAGE = 0.05  # the share of the power that must be the same in every pulse. A scene's is far less
_TONE, _MOST_TONES = 8.0, 24  # times the spectrum around it
_FINER = 8  # frequencies tried in a bin
_STRAY, _NEIGHBOURS = 10.0, 101  # times stronger or weaker than the median of so many pulses
_BURST = 8.0  # times a sweep's RMS; a sum of beats is nearly Gaussian
_CLIPPED, _MOST_CLIPPED = 0.02, 0.3  # of a pulse's samples; and of the pulses, beyond which none can be spared


@dataclass(frozen=True, eq=False)
class Cleaning:
    """Of one receiver in one run."""

    leakage: np.ndarray | None  # [sample]
    leakage_share: float  # of the power
    tones: np.ndarray  # [tone] cycles per sample
    tone_share: float
    clipped: np.ndarray  # the numbers of such pulses
    bursts: np.ndarray
    gaps: np.ndarray
    clips_throughout: bool = False
    burst_level: float = 0.0  # beyond which a sweep's sample is blanked; 0 if none is

    @property
    def needs_whole_pulses(self) -> bool:
        return bool(len(self.tones))

    @property
    def changes_anything(self) -> bool:
        counts = map(len, (self.tones, self.clipped, self.bursts, self.gaps))
        return self.leakage is not None or bool(self.burst_level) or any(counts)

    def cleaned(self, echoes: np.ndarray, pulses: range, samples: slice) -> np.ndarray:
        """`echoes` [pulse, sample] are these `samples` of these `pulses` of the file."""
        echoes = echoes - (0 if self.leakage is None else self.leakage[samples])
        if self.burst_level:
            echoes[_in_burst(echoes, self.burst_level)] = 0
        echoes[np.isin(pulses, np.concatenate([self.clipped, self.bursts, self.gaps]))] = 0
        return _without_tones(echoes, self.tones)


def find_dirt(read: Callable[[slice], np.ndarray], pulses: int, radar: Radar) -> Cleaning:
    """`read` gives the samples [pulse, sample] of some of the `pulses`. All are read, once."""
    starts = range(0, pulses, _BLOCK)
    every = len(starts) // _KEPT_BLOCKS + 1
    kept_pulses = max(_KEPT_PULSES, _KEPT_PULSES * _KEPT_BLOCKS // len(starts))

    def scan(start: int) -> tuple[np.ndarray, ...]:
        echoes = np.ascontiguousarray(read(slice(start, start + _BLOCK)))
        size = np.abs(echoes.view(echoes.real.dtype))
        peak = size.max(axis=1)
        figures = np.array([peak, (size == peak[:, None]).mean(axis=1), np.einsum("ps,ps->p", size, size)])
        return figures, echoes.sum(axis=0), echoes[: 0 if start // _BLOCK % every else kept_pulses].copy()

    figures, sums, kept = zip(*parallel_map(scan, starts), strict=True)
    peak, at_peak, power = np.hstack(figures)
    is_clipped = (peak >= 0.99 * peak.max()) & (at_peak > max(_CLIPPED, 2.5 / radar.samples)) & (peak > 0)
    clips_throughout = bool(is_clipped.mean() > _MOST_CLIPPED)
    is_clipped &= not clips_throughout
    usual = ndimage.median_filter(power, _NEIGHBOURS, mode="mirror")
    is_burst = (power > _STRAY * usual) & (usual > 0) & ~is_clipped
    is_gap = (power < usual / _STRAY) | (power == 0)
    is_sound = ~(is_clipped | is_burst | is_gap)
    clipped, bursts, gaps = (np.flatnonzero(each) for each in (is_clipped, is_burst, is_gap))
    if not is_sound.any():
        return Cleaning(None, 0.0, np.empty(0), 0.0, clipped[:0], bursts[:0], gaps[:0])

    numbers = np.concatenate([start + np.arange(len(each)) for start, each in zip(starts, kept, strict=True)])
    sample, total = np.vstack(kept)[is_sound[numbers]], np.sum(sums, axis=0)
    for start in np.unique(np.flatnonzero(~is_sound & (power > 0)) // _BLOCK) * _BLOCK:
        total -= read(slice(start, start + _BLOCK))[~is_sound[start : start + _BLOCK]].sum(axis=0)
    leakage, typical = total / is_sound.sum(), power[is_sound].mean()
    leakage_share = float(np.sum(np.abs(leakage) ** 2) / typical)
    is_leaking = leakage_share > max(_LEAKAGE, 30 / is_sound.sum())
    sample = sample - leakage * is_leaking

    burst_level = 0.0
    if radar.waveform == "fmcw" and len(sample):  # a steady transmitter is heard only while the sweep passes it
        level = _BURST * 1.48 * float(np.quantile(np.median(np.abs(sample), axis=1), 0.99))
        burst_level = level if level and (np.abs(sample) > level).any(axis=1).mean() > 0.01 else 0.0
        sample = np.where(_in_burst(sample, burst_level), 0, sample) if burst_level else sample
    tones = _find_tones(sample) if len(sample) >= _KEPT_PULSES else np.empty(0)
    removed = np.sum(np.abs(sample - _without_tones(sample, tones)) ** 2) / max(len(sample), 1)
    return Cleaning(
        leakage.astype(sample.dtype) if is_leaking else None,
        leakage_share * is_leaking,
        tones,
        float(removed / typical),
        clipped,
        bursts,
        gaps,
        clips_throughout,
        burst_level,
    )


def _in_burst(sweeps: np.ndarray, level: float) -> np.ndarray:
    """A burst swings through zero, so the samples beside a high one belong to it."""
    return ndimage.maximum_filter1d(np.abs(sweeps) > level, 5, axis=1)


def _find_tones(pulses: np.ndarray) -> np.ndarray:
    """The strongest line in the mean spectrum is taken out, and then the next, until none stands out.

    In real sweeps a line may be a target that keeps its range. That is alike from one sweep to the next.
    """
    count, tones = pulses.shape[1], np.empty(0)
    window, frequency = np.hanning(count).astype(np.float32), fft.fftfreq(2 * count)
    while len(tones) < _MOST_TONES:
        left = _without_tones(pulses, tones)
        spectra = fft.fft(left * window, 2 * count)
        power = (np.abs(spectra) ** 2).mean(axis=0) + 1e-30
        around = ndimage.percentile_filter(power, 70, max(count // 4, 33), mode="wrap")
        excess = power / np.maximum(around, np.median(power))
        if not np.iscomplexobj(pulses):
            alike = np.abs((spectra[1:] * spectra[:-1].conj()).mean(axis=0)) / power
            is_steady = np.quantile(np.abs(spectra) ** 2, 0.1, axis=0) > power / 2
            excess *= is_steady & (alike < 0.5) & (frequency > 0)
        if excess.max() < _TONE:
            break
        near = frequency[excess.argmax()] + np.linspace(-1, 1, 2 * _FINER + 1) / (2 * count)
        strength = (np.abs((left * window) @ _waves(near, count).conj()) ** 2).mean(axis=0)
        best = int(np.clip(strength.argmax(), 1, len(near) - 2))
        before, top, after = np.log(strength[best - 1 : best + 2])
        step = np.clip((before - after) / (2 * min(before - 2 * top + after, -1e-12)), -1, 1)
        tones = np.append(tones, near[best] + step * (near[1] - near[0]))
    return tones


def _waves(frequencies: np.ndarray, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(np.arange(count), frequencies)).astype(np.complex64)


def _without_tones(pulses: np.ndarray, tones: np.ndarray) -> np.ndarray:
    """Each pulse less its least-squares fit by these tones, which costs the echo one sample's worth for each."""
    if not len(tones):
        return pulses
    waves = _waves(tones, pulses.shape[1])
    basis = np.linalg.qr(waves if np.iscomplexobj(pulses) else np.hstack([waves.real, waves.imag]))[0]
    return pulses - (pulses @ basis.conj()) @ basis.T
