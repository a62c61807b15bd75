"""What a radar sends and how it samples what comes back."""

from dataclasses import dataclass
from typing import Literal

SPEED_OF_LIGHT = 299792458.0

Waveform = Literal["chirp", "fmcw", "compressed"]
Side = Literal["left", "right"]


@dataclass(frozen=True)
class Radar:
    waveform: Waveform
    center_frequency: float
    bandwidth: float
    sample_rate: float
    pulse_duration: float
    first_sample_delay: float
    samples: int  # per pulse
    look_side: Side
    azimuth_beamwidth: float  # one-way 3 dB width

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.center_frequency

    @property
    def chirp_rate(self) -> float:
        return self.bandwidth / self.pulse_duration

    @property
    def range_resolution(self) -> float:
        return SPEED_OF_LIGHT / (2 * self.bandwidth)

    @property
    def azimuth_resolution(self) -> float:
        return self.wavelength / (2 * self.azimuth_beamwidth)

    @property
    def swath(self) -> tuple[float, float]:
        """The nearest and farthest slant range from which at least half an echo is recorded."""
        if self.waveform == "fmcw":
            return 0.0, SPEED_OF_LIGHT * self.sample_rate / (4 * self.chirp_rate)
        first = self.first_sample_delay - (self.pulse_duration / 2 if self.waveform == "chirp" else 0)
        return SPEED_OF_LIGHT * first / 2, SPEED_OF_LIGHT * (first + (self.samples - 1) / self.sample_rate) / 2


class DownChirp(Radar):
    """A radar whose frequency falls during the pulse."""

    @property
    def chirp_rate(self) -> float:
        return -super().chirp_rate
