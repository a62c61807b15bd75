"""Raw sweeps of GAMMA's GPRI radar: little-endian int16 in a .raw file, described by a .raw_par."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft

from ..core import gpstime
from ..core.errors import InputError, require_file
from ..core.grid import Window
from ..core.radar import SPEED_OF_LIGHT, Radar
from .binary import Binary
from .dates import parse_time
from .echoes import EVERY, EchoFile, Mounting
from .header import Header, as_header

_CAPTURE_SLACK = 0.01  # share by which a recording may differ from the time that it was set to last


def header_of(path: Path) -> Header | None:
    """Given the samples or the parameter file itself."""
    candidates = map(as_header, (path, path.with_name(f"{path.stem}.raw_par"), path.with_name(f"{path.name}_par")))
    return next((header for header in candidates if header and "CHP_num_samp" in header), None)


@dataclass(frozen=True, eq=False)
class _Sweeps(EchoFile):
    cycles: Binary | None = None  # a row holds a sweep of each transmit pattern; only the first is used
    channels: int = 2
    shift: float = 0.0  # metres added to the ranges as they are read, so that a converted file has them right

    def read(self, receiver: int, pulses: slice, samples: slice = EVERY) -> np.ndarray:
        assert self.cycles
        radar, (first, last, _) = self.radar, pulses.indices(len(self.time))
        # Each sweep's first sample belongs to the jump back in frequency.
        stored = self.cycles.read(Window(first, self.channels, last - first, self.channels * radar.samples))
        sweeps = stored[:, receiver :: self.channels]
        if not self.shift:
            return sweeps[:, samples]
        beat = 2 * self.shift / SPEED_OF_LIGHT * radar.chirp_rate / radar.sample_rate
        spectrum = fft.rfft(sweeps - sweeps.mean(axis=1, keepdims=True), 2 * radar.samples)
        analytic = 2 * fft.ifft(spectrum, 2 * radar.samples)[:, : radar.samples]
        return (analytic * np.exp(2j * np.pi * beat * (np.arange(radar.samples) - radar.samples / 2))).real[:, samples]


def open_raw(path: Path, header: Header, mounting: Mounting) -> EchoFile:
    path = require_file(path.with_suffix(".raw") if path == header.path else path)
    samples, rate = header.count("CHP_num_samp", 16, 10**7), header.number("ADC_sample_rate", 1e3, 1e10)
    radar = Radar(
        waveform="fmcw",
        center_frequency=header.number("RF_center_freq", 1e7, 1e12),
        bandwidth=header.number("RF_chirp_rate", 1e6, 1e16) * samples / rate,
        sample_rate=rate,
        pulse_duration=samples / rate,
        first_sample_delay=0.0,
        samples=samples,
        look_side=mounting.needed(path, "look_side"),
        azimuth_beamwidth=mounting.needed(path, "azimuth_beamwidth"),
    )
    if not 1e5 < radar.bandwidth < radar.center_frequency:
        raise header.refusal(f"its chirp rate and samples make a sweep of {radar.bandwidth:g} Hz")
    transmit, receive = mounting.needed(path, "transmit_lever_arm"), mounting.needed(path, "receive_lever_arms")
    if len(receive) > 2:
        raise InputError(f"{path} has at most two receivers. Give no more receive_lever_arms than that.")
    patterns, size = len(header.values.get("tx_rx_seq", "").split("-")), path.stat().st_size
    channels = _channels(path, header, size / (2 * rate), len(receive))
    cycle = patterns * (samples + 1)
    if (count := size // (2 * channels * cycle)) < 2:  # a last sweep that is cut short is left out
        raise InputError(
            f"{path} has {size} bytes, which is less than two sweeps of {2 * channels * (samples + 1)}. "
            f"Check that {header.path.name} belongs to it, and copy it again."
        )
    cycles = Binary(path, count, channels * cycle, "<i2", False)
    cycles.require_byte_order()
    try:
        week, start = gpstime.from_utc(parse_time(header.text("time_start")))
    except (ValueError, OverflowError) as error:
        raise header.refusal("'time_start' is not a date and time") from error
    time = start + (np.arange(count) * cycle + 1 + samples / 2) / rate
    steering = np.zeros_like(time)
    described = path, radar, week, time, steering, transmit, receive
    return _Sweeps(*described, cycles=cycles, channels=channels, shift=mounting.range_offset)


def _channels(path: Path, header: Header, recorded: float, receivers: int) -> int:
    """Two, unless the `recorded` seconds of all channels together and the lever arms both say one."""
    capture = header.number("ADC_capture_time", 0, 1e6) if "ADC_capture_time" in header else 0
    for channels in 2, receivers:
        if not capture or abs(recorded / channels - capture) <= _CAPTURE_SLACK * capture:
            return channels
    raise InputError(
        f"{path} holds {recorded / 2:.3f} s of two channels, but {header.path.name} says {capture:.3f} s. "
        "Check that they belong together, and copy it again."
    )
