"""Raw echoes in NISAR's layout (L0B)."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..core.radar import SPEED_OF_LIGHT, DownChirp, Radar
from . import hdf
from .binary import finite
from .echoes import EVERY, EchoFile, Mounting
from .nisar import (
    REMEDY,
    band_of,
    look_side_of,
    number,
    orbit_of,
    product_in,
    samples_of,
    step_of,
    times_of,
    valid_only,
    valid_spans,
)


@dataclass(frozen=True, eq=False)
class _Echoes(EchoFile):
    name: str = ""
    levels: np.ndarray | None = None  # for which the stored numbers stand
    turns: np.ndarray | None = None  # [pulse] phasors that undo the steps in phase where the receive window moves
    valid: np.ndarray | None = None  # as `valid_spans` gives them

    def read(self, receiver: int, pulses: slice, samples: slice = EVERY) -> np.ndarray:
        window = self._window(pulses, samples)
        with hdf.opened(self.path, is_known=True) as file:
            pairs = hdf.read_pairs(file[self.name], window[:2], window[2:])
        if self.levels is not None:
            pairs = self.levels.take(np.clip(pairs, 0, len(self.levels) - 1).astype(np.intp))
        values = valid_only(pairs.view(np.complex64)[..., 0], self.valid, window)
        return values if self.turns is None else values * self.turns[pulses, None]


def open_raw(path: Path, mounting: Mounting, polarization: str | None = None) -> EchoFile:
    """Without lever arms, the orbit or trajectory is taken to be the antenna's own."""
    with hdf.opened(path, REMEDY) as file:
        product = product_in(file)
        band = band_of(product)
        echoes = samples_of(band, "tx{0}/rx{1}/{0}{1}", polarization)
        sent = echoes.parent.parent
        chirp = sent if "chirpSlope" in sent else band  # where older files have it
        week, time = times_of(sent, "UTCtime" if "UTCtime" in sent else "UTCTime")
        slant_range = hdf.numbers(chirp, "slantRange")
        if echoes.shape != (*time.shape, *slant_range.shape) or len(time) < 2 or (np.diff(time) <= 0).any():
            raise ValueError(
                f"the echoes, {echoes.shape}, need a later time for each pulse and a range for each sample"
            )
        slope, duration = number(chirp, "chirpSlope", -1e20, 1e20), number(chirp, "chirpDuration", 1e-10, 1e-2)
        rate = SPEED_OF_LIGHT / (
            2 * hdf.within("the step of slantRange", step_of(slant_range, "slantRange"), 1e-3, 1e3)
        )
        hdf.within("the samples in a chirp", duration * rate, 1, 2 * len(slant_range))
        radar = (DownChirp if slope < 0 else Radar)(
            waveform="chirp",
            center_frequency=number(chirp, "centerFrequency", 1e7, 1e12),
            bandwidth=hdf.within("the chirp's bandwidth", abs(slope) * duration, 1e5, 1.01 * rate, "Hz"),
            sample_rate=rate,
            pulse_duration=duration,
            first_sample_delay=2 * hdf.within("slantRange", slant_range[0], 0, 5e6) / SPEED_OF_LIGHT,
            samples=len(slant_range),
            look_side=look_side_of(product),
            azimuth_beamwidth=mounting.needed(path, "azimuth_beamwidth"),
        )
        orbit = orbit_of(
            product, "lowRateTelemetry/orbit" if "lowRateTelemetry" in product else "telemetry/orbit", week
        )
        # Pulses are stamped as they leave. Midway to their return, a satellite is some twenty metres farther.
        time = time + (np.mean(radar.swath) / SPEED_OF_LIGHT + duration / 2)
        orbit.require_cover(time[0], time[-1])
        transmit = np.zeros(3) if mounting.transmit_lever_arm is None else mounting.transmit_lever_arm
        receive = transmit[None] if mounting.receive_lever_arms is None else mounting.receive_lever_arms[:1]
        described = path, radar, week, time, np.zeros_like(time), transmit, receive, orbit, mounting.range_offset
        return _Echoes(*described, echoes.name, _levels(echoes), _turns(echoes), valid_spans(sent, len(time)))


def _turns(echoes: Any) -> np.ndarray | None:
    if (name := "basebandPhaseCorrection") not in echoes.parent:
        return None
    if not hdf.is_paired(table := hdf.dataset(echoes.parent, name)) or table.shape != echoes.shape[:1]:
        raise ValueError(f"{name} is not one complex number for each pulse")
    return np.exp(1j * np.angle(hdf.read_pairs(table, (0,), table.shape).view(np.complex64)[:, 0]))


def _levels(echoes: Any) -> np.ndarray | None:
    if echoes.id.get_type().get_member_class(0) != h5py.h5t.INTEGER:
        return None
    if not (table := hdf.dataset(echoes.parent, "BFPQLUT")).ndim == 1 or not 1 < table.size <= 2**16:
        raise ValueError("BFPQLUT is not a table of up to 65536 levels")
    return finite(np.asarray(table))
