"""Compensated phase history (CPHD 1.x, an NGA standard), read through the optional library sarkit.

A target at the delay Δτ beyond its pulse's reference point holds exp(j2π · SGN · f · Δτ) at the frequency f. That is
turned into compressed echoes on one axis of delay, with the reference point's own phase put back.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from ..core import geodesy, gpstime
from ..core.errors import InputError, require_file
from ..core.radar import SPEED_OF_LIGHT, Radar
from ..core.trajectory import Trajectory
from ..focusing.aperture import LIT_HALF_WIDTH
from .binary import finite
from .dates import parse_time
from .echoes import EVERY, EchoFile, Mounting
from .hdf import within

_OVERSAMPLING = 1.25
_FARTHEST_APART = 0.01  # of the range, between transmitter and receiver


def is_cphd(path: Path) -> bool:
    try:
        with require_file(path).open("rb") as file:
            return file.read(5) == b"CPHD/"
    except OSError:
        return False


@dataclass(frozen=True, eq=False)
class _PhaseHistory(EchoFile):
    channel: str = ""
    sign: int = -1
    is_in_time: bool = False  # the TOA domain, and not FX
    vectors: np.ndarray | None = None  # [8, pulse] reference delay, SC0, SCSS, FX1, FX2, TOA1, TOA2 and amplitude

    def read(self, receiver: int, pulses: slice, samples: slice = EVERY) -> np.ndarray:
        assert self.vectors is not None
        radar, window = self.radar, self._window(pulses, samples)
        with _reader(self.path) as reader:
            stored = reader.read_signal(self.channel, start_vector=window.row, stop_vector=window.row + window.rows)
        parts = [stored["real"], stored["imag"]] if stored.dtype.names else [stored.real, stored.imag]
        signal = finite(parts[0]) - 1j * self.sign * finite(parts[1])
        reference, first, step, low, high, earliest, latest, amplitude = self.vectors[:, pulses, None]
        if self.is_in_time:
            count = signal.shape[1]
            baseband = fft.fftshift(fft.fftfreq(count)) / step
            signal = fft.fftshift(fft.fft(signal), 1) * np.exp(-2j * np.pi * baseband * first)
            first, step = (low + high) / 2 + baseband[:, :1], 1 / (count * step)
        frequency = first + step * np.arange(signal.shape[1])
        signal = signal * amplitude * ((frequency >= low) & (frequency <= high)) * step / (high - low)
        delay = radar.first_sample_delay + (window.column + np.arange(window.columns)) / radar.sample_rate - reference
        signal *= np.exp(2j * np.pi * (frequency - first) * delay[:, :1])
        echoes = _chirp_z(signal, step / radar.sample_rate, window.columns)
        echoes *= np.exp(2j * np.pi * ((first - radar.center_frequency) * delay - radar.center_frequency * reference))
        return np.where((delay >= earliest) & (delay <= latest), echoes, 0).astype(np.complex64)


def _chirp_z(values: np.ndarray, step: np.ndarray, count: int) -> np.ndarray:
    """Σₙ values[pulse, n] exp(j2π · step[pulse] · n k) for k below `count`, by Bluestein's algorithm."""
    terms, size = values.shape[1], fft.next_fast_len(values.shape[1] + count - 1)
    chirp = np.exp(1j * np.pi * step * np.arange(1 - terms, count) ** 2)
    spectrum = fft.fft(values * chirp[:, terms - 1 :: -1], size) * fft.fft(chirp.conj(), size)
    return fft.ifft(spectrum)[:, terms - 1 : terms - 1 + count] * chirp[:, terms - 1 :]


def open_phase_history(path: Path, mounting: Mounting, polarization: str | None = None) -> EchoFile:
    """The beam is taken to point at each pulse's reference point, and to be as wide as the stated dwell time."""
    with _reader(path) as reader:
        tree = reader.metadata.xmltree

        def text(name: str) -> str:
            if (found := tree.findtext("/".join(f"{{*}}{part}" for part in name.split("/")))) is None:
                raise ValueError(f"its XML has no {name}")
            return str(found).strip()

        if tree.find("{*}Data/{*}SignalCompressionID") is not None:
            raise ValueError("its signal is compressed")
        channel = _channel(tree, polarization) if polarization else text("Channel/RefChId")
        _require_bytes(path, tree)
        vector = reader.read_pvps(channel)
        transmit, receive, centre = (vector[name].astype(float) for name in ("TxPos", "RcvPos", "SRPPos"))
        position, velocity = (transmit + receive) / 2, (vector["TxVel"] + vector["RcvVel"]) / 2
        slant_range = (np.linalg.norm(transmit - centre, axis=1) + np.linalg.norm(receive - centre, axis=1)) / 2
        amplitude = vector["AmpSF"] if "AmpSF" in vector.dtype.names else np.ones(len(vector))
        columns = [vector[name] for name in ("SC0", "SCSS", "FX1", "FX2", "TOA1", "TOA2")]
        vectors = np.array([2 * slant_range / SPEED_OF_LIGHT, *columns, amplitude], float)
        if not np.isfinite(vectors).all() or not np.isfinite(velocity).all() or not (vectors[2] > 0).all():
            raise ValueError("a per-vector parameter is not a number")
        if (np.linalg.norm(transmit - receive, axis=1) > _FARTHEST_APART * slant_range).any():
            raise ValueError("it is bistatic")
        week, start = gpstime.from_utc(parse_time(text("Global/Timeline/CollectionStart")))
        time = start + (vector["TxTime"] + vector["RcvTime"]) / 2
        if len(time) < 4 or not (np.diff(time) > 0).all():
            raise ValueError("it needs four or more vectors, in time order")
        low, high, speed = vectors[3].max(), vectors[4].min(), np.linalg.norm(velocity, axis=1)
        first, last = (vectors[0] + vectors[5]).min(), (vectors[0] + vectors[6]).max()
        dwell_angle = float(text("ReferenceGeometry/SRPDwellTime")) * np.median(speed / slant_range)
        rate = _OVERSAMPLING * within("its bandwidth", high - low, 1e5, 1e11, "Hz")
        radar = Radar(
            waveform="compressed",
            center_frequency=within("its centre frequency", (low + high) / 2, 1e7, 1e12, "Hz"),
            bandwidth=high - low,
            sample_rate=rate,
            pulse_duration=0.0,
            first_sample_delay=first,
            samples=math.ceil(within("the samples in its swath", (last - first) * rate, 2, 1e7)),
            look_side="left" if text("ReferenceGeometry/Monostatic/SideOfTrack") == "L" else "right",
            azimuth_beamwidth=mounting.azimuth_beamwidth
            or within("the angle of its dwell", dwell_angle / (2 * LIT_HALF_WIDTH), 1e-4, 3, "rad"),
        )
        steering = np.arcsin(geodesy.dot(geodesy.unit(centre - position), geodesy.unit(velocity)))
        trajectory = Trajectory.along_velocity(time, position, velocity)
        described = path, radar, week, time, steering, np.zeros(3), np.zeros((1, 3)), trajectory, mounting.range_offset
        return _PhaseHistory(*described, channel, int(text("Global/SGN")), text("Global/DomainType") == "TOA", vectors)


def _channel(tree: Any, polarization: str) -> str:
    channels = {
        "".join(part.text for part in each.find("{*}Polarization")[:2]): each.findtext("{*}Identifier")
        for each in tree.findall("{*}Channel/{*}Parameters")
    }
    if polarization.upper() not in channels:
        raise ValueError(f"it holds {' and '.join(channels)}, and no {polarization}")
    return channels[polarization.upper()]


def _require_bytes(path: Path, tree: Any) -> None:
    per_vector, per_sample = (
        int(tree.findtext("{*}Data/{*}NumBytesPVP")),
        int(tree.findtext("{*}Data/{*}SignalArrayFormat")[2:]),
    )
    claimed = sum(
        int(each.findtext("{*}NumVectors")) * (per_vector + per_sample * int(each.findtext("{*}NumSamples")))
        for each in tree.findall("{*}Data/{*}Channel")
    )
    if claimed > path.stat().st_size:
        raise ValueError(f"it is cut short: it describes {claimed} bytes, and has {path.stat().st_size}")


@contextmanager
def _reader(path: Path) -> Iterator[Any]:
    try:
        from sarkit import cphd
    except ImportError as error:
        raise InputError(f"{path} is a CPHD file, and reading it needs the package sarkit. Install that.") from error
    try:
        with path.open("rb") as file, cphd.Reader(file) as reader:
            yield reader
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} cannot be used: {error}. Give a whole, monostatic CPHD 1.x file.") from error
    except Exception as error:  # the library's XML parser and its own checks have types of their own
        raise InputError(f"{path} is damaged or cut short. Copy or write it again.") from error
