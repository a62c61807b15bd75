"""The echo file: DikeSAR's open HDF5 format for any radar's raw data. docs/formats.md describes it."""

import math
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import h5py
import numpy as np

from ..core import gpstime
from ..core.errors import InputError
from ..core.grid import Window
from ..core.orbit import Orbit
from ..core.progress import Progress
from ..core.radar import Radar, Side, Waveform
from ..core.trajectory import Trajectory
from . import hdf
from .atomic import replacing

_FORMAT, _VERSION = "dikesar-echoes", 1
EVERY = slice(None)
_COPIED_AT_ONCE = 256  # pulses
_PEAK_COUNTS = 30000  # of the 32767 in 16 bits


class UnsaidError(InputError):
    """Another radar's file leaves out something that focusing needs."""

    def __init__(self, path: Path, key: str) -> None:
        super().__init__(f"{path} does not say its {key}. Add that for its line, under lines.")
        self.key = key


@dataclass(frozen=True, eq=False)
class Mounting:
    """What the user says of a radar, for files that do not."""

    look_side: Side | None = None
    azimuth_beamwidth: float | None = None
    transmit_lever_arm: np.ndarray | None = None
    receive_lever_arms: np.ndarray | None = None
    range_offset: float = 0.0  # to add to the ranges that the radar measures

    def needed(self, path: Path, key: str) -> Any:
        if (value := getattr(self, key)) is None:
            raise UnsaidError(path, key)
        return value


@dataclass(frozen=True, eq=False)
class EchoFile:
    """An echo file's description. The samples stay on disk until they are asked for. Other formats override `read`."""

    path: Path
    radar: Radar
    gps_week: int
    time: np.ndarray  # [pulse], counting on past the week's end
    steering: np.ndarray  # [pulse]
    transmit_lever_arm: np.ndarray  # [3]
    receive_lever_arms: np.ndarray  # [receiver, 3]
    orbit: Orbit | Trajectory | None = None  # if the file brings its own
    range_offset: float = 0.0  # metres to add to the ranges that `read` shows

    @property
    def start(self) -> datetime:
        return gpstime.to_utc(self.gps_week, self.time[0])

    def read(self, receiver: int, pulses: slice, samples: slice = EVERY) -> np.ndarray:
        """Samples [pulse, sample]. Those that are not finite count as not recorded."""
        values = hdf.read_rows(self.path, "echoes", receiver, pulses, samples)
        return values.view(np.complex64)[..., 0] if values.ndim == 3 else values

    def _window(self, pulses: slice, samples: slice) -> Window:
        rows, columns = range(len(self.time))[pulses], range(self.radar.samples)[samples]
        return Window(rows.start, columns.start, len(rows), len(columns))


def open_echoes(path: Path) -> EchoFile:
    if not hdf.is_hdf(path):
        raise InputError(f"{path} is not an HDF5 echo file. Write one with dikesar.api.write_echoes.")
    with hdf.opened(path, "See the manual on the echo file") as file:
        if "science" in file:
            raise InputError(f"{path} is in NISAR's layout. List it in a campaign, or convert it with dikesar import.")
        return _describe(path, file)


def _describe(path: Path, file: Any) -> EchoFile:
    if "format" not in file.attrs:
        raise InputError(
            f"{path} is an HDF5 file, but no DikeSAR echo file and no product in NISAR's layout. Those are read, with "
            "GPRI and CPHD. For other echoes, write a file with dikesar.api.write_echoes."
        )
    _choice(file, "format", (_FORMAT,))
    if (version := _number(file, "version")) > _VERSION:
        raise InputError(f"{path} has version {version:g}, and this DikeSAR reads {_VERSION}. Update DikeSAR.")
    waveform = _choice(file, "waveform", get_args(Waveform))
    echoes = hdf.dataset(file, "echoes")
    paired = hdf.is_paired(echoes)
    if waveform == "fmcw" and (paired or echoes.ndim != 3):
        raise ValueError("fmcw echoes must be real, [receiver, pulse, sample]")
    if waveform != "fmcw" and not (echoes.ndim == 3 if paired else echoes.shape[3:] == (2,)):
        raise ValueError("echoes must be complex [receiver, pulse, sample], or have a last axis of 2 for I and Q")
    receivers, pulses, samples = echoes.shape[:3]
    if receivers < 1 or pulses < 2 or samples < 2:
        raise ValueError(f"echoes has the shape {echoes.shape}, which is too little to focus")
    radar = Radar(
        waveform=waveform,
        center_frequency=_number(file, "center_frequency", 1e7, 1e12, "Hz"),
        bandwidth=_number(file, "bandwidth", 1e5, 1e11, "Hz"),
        sample_rate=_number(file, "sample_rate", 1e3, 1e11, "Hz"),
        pulse_duration=_number(file, "pulse_duration", 1e-10, 1, "seconds") if waveform != "compressed" else 0.0,
        first_sample_delay=_number(file, "first_sample_delay", -1, 1, "seconds") if waveform != "fmcw" else 0.0,
        samples=samples,
        look_side=_choice(file, "look_side", get_args(Side)),
        azimuth_beamwidth=math.radians(_number(file, "azimuth_beamwidth", 0.1, 180, "degrees")),
    )
    if waveform == "chirp" and radar.pulse_duration * radar.sample_rate > 2 * samples:
        raise ValueError(f"a pulse_duration of {radar.pulse_duration:g} s is far longer than the {samples} samples")
    time = gpstime.continuous(_array(file, "time", (pulses,)))
    hdf.within("time", np.abs(time).max(), 0, 4e9, "seconds")
    if (np.diff(time) <= 0).any():
        raise ValueError(f"time does not increase at pulse {np.argmax(np.diff(time) <= 0) + 1}; store it as float64")
    return EchoFile(
        path,
        radar,
        int(_number(file, "gps_week", 0, 9999)),
        time,
        np.radians(_array(file, "steering", (pulses,))) if "steering" in file else np.zeros(pulses),
        _array(file, "transmit_lever_arm", (3,)),
        _array(file, "receive_lever_arms", (receivers, 3)),
    )


def _attribute(file: Any, name: str) -> Any:
    if name not in file.attrs:
        raise ValueError(f"the attribute {name} is missing")
    return hdf.plain(file.attrs[name])


def _choice(file: Any, name: str, choices: tuple[str, ...]) -> Any:
    if (value := str(_attribute(file, name)).strip().lower()) not in choices:
        raise ValueError(f"{name} is '{value}' but must be {' or '.join(choices)}")
    return value


def _number(file: Any, name: str, low: float = 0, high: float = math.inf, unit: str = "") -> float:
    return hdf.within(name, float(_attribute(file, name)), low, high, unit)


def _array(file: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    item = hdf.dataset(file, name)
    if [size for size in item.shape if size != 1] != [size for size in shape if size != 1]:
        raise ValueError(f"{name} has the shape {item.shape} but the echoes call for {shape}")
    return hdf.numbers(file, name).reshape(shape)


def write_echoes(
    path: str | Path,
    echoes: np.ndarray,
    time: np.ndarray,
    *,
    waveform: Waveform,
    center_frequency: float,
    bandwidth: float,
    sample_rate: float,
    pulse_duration: float,
    first_sample_delay: float = 0.0,
    look_side: Side,
    azimuth_beamwidth_deg: float,
    gps_week: int,
    transmit_lever_arm: np.ndarray,
    receive_lever_arms: np.ndarray,
    steering_deg: np.ndarray | None = None,
) -> None:
    """Write an echo file. One that DikeSAR could not read is refused with `InputError`, and nothing is written.

    `echoes` is [receiver, pulse, sample]: complex or with a last axis for I and Q, and real for `fmcw`. `time` [pulse]
    is in GPS seconds of `gps_week`. Frequencies are in Hz and durations in seconds. Lever arms ([3] and [receiver, 3])
    are metres forward, right and down from the trajectory's point to each phase centre.
    """
    radar = Radar(
        waveform,
        center_frequency,
        bandwidth,
        sample_rate,
        pulse_duration,
        first_sample_delay,
        0,
        look_side,
        math.radians(azimuth_beamwidth_deg),
    )
    steering = np.zeros(np.shape(time)) if steering_deg is None else np.radians(np.asarray(steering_deg, float))
    described = EchoFile(Path(path), radar, gps_week, time, steering, transmit_lever_arm, receive_lever_arms)
    with _writing(Path(path), described) as file:
        file["echoes"] = echoes


def copy_echoes(path: Path, source: EchoFile, read: Callable[[int, slice], np.ndarray], progress: Progress) -> None:
    """Write an echo file that is described as `source` is, of the samples that `read` gives a few pulses at a time."""
    shape = len(source.receive_lever_arms), len(source.time), source.radar.samples
    with _writing(path, source) as file:
        echoes = file.create_dataset("echoes", shape, "f4" if source.radar.waveform == "fmcw" else "c8")
        for first in range(0, shape[1], _COPIED_AT_ONCE):
            progress(first / shape[1], "Converting")
            pulses = slice(first, min(first + _COPIED_AT_ONCE, shape[1]))
            echoes[:, pulses] = [read(receiver, pulses) for receiver in range(shape[0])]


def write_digitised(described: EchoFile, blocks: Iterable[np.ndarray]) -> None:
    """Write an echo file in 16 bits, of `blocks` [pulse, sample] that come in order, receiver after receiver.

    The largest sample sets the scale. Until that is known the blocks wait on disk, beside the file, since the
    system's temporary folder may be in memory.
    """
    radar, receivers, pulses = described.radar, len(described.receive_lever_arms), len(described.time)
    row, kind = ((radar.samples,), "f4") if radar.waveform == "fmcw" else ((radar.samples, 2), "c8")
    with _writing(described.path, described) as file, tempfile.TemporaryFile(dir=described.path.parent) as waiting:
        peak = 0.0
        for block in blocks:
            values = np.ascontiguousarray(block, kind).view(np.float32)
            peak = max(peak, float(np.abs(values).max()))
            waiting.write(values.data)
        waiting.seek(0)
        echoes = file.create_dataset("echoes", (receivers, pulses, *row), np.int16)
        for receiver in range(receivers):
            for first in range(0, pulses, _COPIED_AT_ONCE):
                count = min(_COPIED_AT_ONCE, pulses - first)
                values = np.frombuffer(waiting.read(4 * count * math.prod(row)), np.float32).reshape(count, *row)
                echoes[receiver, first : first + count] = np.rint(values * (_PEAK_COUNTS / peak)).astype(np.int16)


@contextmanager
def _writing(path: Path, described: EchoFile) -> Iterator[Any]:
    """A file with all but the echoes, which is kept if it is sound once it has those."""
    radar = described.radar
    # From 1.8 on, HDF5's own structures have checksums. Without them, damage there can crash the library.
    with replacing(path) as draft, h5py.File(draft, "w", libver=("v108", "v108")) as file:
        file.attrs.update({name: value for name, value in vars(radar).items() if name != "samples"})
        beamwidth = round(math.degrees(radar.azimuth_beamwidth), 12)
        file.attrs.update(format=_FORMAT, version=_VERSION, gps_week=described.gps_week, azimuth_beamwidth=beamwidth)
        file["time"], file["steering"] = np.asarray(described.time, float), np.degrees(described.steering)
        file["transmit_lever_arm"] = described.transmit_lever_arm
        file["receive_lever_arms"] = described.receive_lever_arms
        yield file
        file.flush()
        try:
            _describe(draft, file)
        except (ValueError, TypeError) as error:
            raise InputError(f"{path} was not written: {error}.") from error
