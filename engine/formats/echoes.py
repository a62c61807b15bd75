"""The echo file: DikeSAR's open HDF5 format for any radar's raw data. docs/formats.md describes it."""

import math
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import h5py
import numpy as np

from ..core import gpstime
from ..core.errors import InputError, require_file
from ..core.radar import Radar, Side, Waveform
from .atomic import replacing

_FORMAT, _VERSION = "dikesar-echoes", 1


@dataclass(frozen=True, eq=False)
class EchoFile:
    """An echo file's description. The samples stay on disk until they are asked for."""

    path: Path
    radar: Radar
    gps_week: int
    time: np.ndarray  # [pulse], counting on past the week's end
    steering: np.ndarray  # [pulse]
    transmit_lever_arm: np.ndarray  # [3]
    receive_lever_arms: np.ndarray  # [receiver, 3]

    @property
    def start(self) -> datetime:
        return gpstime.to_utc(self.gps_week, self.time[0])

    def read(self, receiver: int, pulses: slice) -> np.ndarray:
        """Samples [pulse, sample]. Those that are not finite count as not recorded."""
        try:
            with h5py.File(self.path, "r", locking=False) as file:
                echoes = file["echoes"]
                if echoes.id.get_type().get_class() == h5py.h5t.COMPOUND:
                    samples = _read_pairs(echoes, receiver, pulses)
                else:
                    samples = echoes[receiver, pulses]
        except OSError as error:
            raise InputError(f"{self.path} is damaged near pulse {pulses.start}. Copy or write it again.") from error
        samples = np.nan_to_num(samples.astype(np.float32), copy=False, posinf=0, neginf=0)
        return samples.view(np.complex64)[..., 0] if samples.ndim == 3 else samples


def _read_pairs(echoes: Any, receiver: int, pulses: slice) -> np.ndarray:
    """Complex samples of any width as [pulse, sample, 2]. h5py's own reading fails on float16 pairs."""
    kind, (first, last, _) = echoes.id.get_type(), pulses.indices(echoes.shape[1])
    memory = h5py.h5t.create(h5py.h5t.COMPOUND, 8)
    for part in range(2):
        memory.insert(kind.get_member_name(part), 4 * part, h5py.h5t.NATIVE_FLOAT)
    samples = np.empty((last - first, echoes.shape[2], 2), np.float32)
    space = echoes.id.get_space()
    space.select_hyperslab((receiver, first, 0), (1, *samples.shape[:2]))
    echoes.id.read(h5py.h5s.create_simple(samples.shape[:2]), space, samples, memory)
    return samples


def is_echo_file(path: Path) -> bool:
    return bool(h5py.is_hdf5(require_file(path)))


def open_echoes(path: Path) -> EchoFile:
    if not is_echo_file(path):
        raise InputError(f"{path} is not an HDF5 echo file. Write one with dikesar.api.write_echoes.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            return _describe(path, file)
    except OSError as error:
        raise InputError(f"{path} is damaged or cut short. Copy or write it again.") from error
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: {error}. See the manual on the echo file.") from error


def _describe(path: Path, file: Any) -> EchoFile:
    _choice(file, "format", (_FORMAT,))
    if (version := _number(file, "version")) > _VERSION:
        raise ValueError(f"it has version {version:g} and this DikeSAR reads {_VERSION}. Update DikeSAR")
    waveform = _choice(file, "waveform", get_args(Waveform))
    echoes = _item(file, "echoes")
    paired = echoes.id.get_type().get_class() == h5py.h5t.COMPOUND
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
    value = np.asarray(file.attrs[name]).item()  # MATLAB stores one value as an array
    return value.decode() if isinstance(value, bytes) else value


def _choice(file: Any, name: str, choices: tuple[str, ...]) -> Any:
    if (value := str(_attribute(file, name)).strip().lower()) not in choices:
        raise ValueError(f"{name} is '{value}' but must be {' or '.join(choices)}")
    return value


def _number(file: Any, name: str, low: float = 0, high: float = math.inf, unit: str = "") -> float:
    if not low <= (value := float(_attribute(file, name))) <= high:
        raise ValueError(f"{name} is {value:g} but must be from {low:g} to {high:g} {unit}".strip())
    return value


def _item(file: Any, name: str) -> Any:
    if not isinstance(file.get(name), h5py.Dataset):
        raise ValueError(f"the dataset {name} is missing")
    return file[name]


def _array(file: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    item = _item(file, name)
    if [size for size in item.shape if size != 1] != [size for size in shape if size != 1]:
        raise ValueError(f"{name} has the shape {item.shape} but the echoes call for {shape}")
    values = np.asarray(item, float).reshape(shape)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} holds a value that is not a number")
    return values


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
    with replacing(Path(path)) as draft, h5py.File(draft, "w") as file:
        file.attrs.update(
            format=_FORMAT,
            version=_VERSION,
            waveform=waveform,
            center_frequency=center_frequency,
            bandwidth=bandwidth,
            sample_rate=sample_rate,
            pulse_duration=pulse_duration,
            first_sample_delay=first_sample_delay,
            look_side=look_side,
            azimuth_beamwidth=azimuth_beamwidth_deg,
            gps_week=gps_week,
        )
        file["echoes"], file["time"] = echoes, np.asarray(time, float)
        file["transmit_lever_arm"], file["receive_lever_arms"] = transmit_lever_arm, receive_lever_arms
        if steering_deg is not None:
            file["steering"] = steering_deg
        try:
            _describe(draft, file)
        except (ValueError, TypeError) as error:
            raise InputError(f"{path} was not written: {error}.") from error
