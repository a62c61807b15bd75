"""AFRL's Gotcha phase history: MATLAB files with a struct `data`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat, matlab

from ..core.errors import InputError, require_file


@dataclass(frozen=True, eq=False)
class PhaseHistory:
    samples: np.ndarray  # [pulse, frequency]: a target holds exp(−j4πf(R − reference_range)/c)
    frequency: np.ndarray
    antenna: np.ndarray  # [pulse, 3] in a local frame with z up
    reference_range: np.ndarray  # [pulse]


def read_gotcha(paths: Sequence[Path]) -> PhaseHistory:
    """The pulses of several files of one pass, in order of azimuth. The files' autofocus terms are not applied."""
    parts = [_read(path) for path in paths]
    for path, part in zip(paths, parts, strict=True):
        if not np.array_equal(part.frequency, parts[0].frequency):
            raise InputError(f"{path} has other frequencies than {paths[0]}. Focus them apart.")
    # The pass is a circle, so start after the widest gap between the files.
    azimuth = np.array([np.arctan2(part.antenna[0, 1], part.antenna[0, 0]) for part in parts])
    order = np.argsort(azimuth)
    order = np.roll(order, -1 - np.diff(azimuth[order], append=azimuth.min() + 2 * np.pi).argmax())
    samples, antenna, reference_range = (
        np.concatenate([getattr(parts[number], name) for number in order])
        for name in ("samples", "antenna", "reference_range")
    )
    return PhaseHistory(samples, parts[0].frequency, antenna, reference_range)


def _read(path: Path) -> PhaseHistory:
    require_file(path)
    try:
        data = loadmat(path, simplify_cells=True)["data"]
        antenna = np.column_stack([data["x"], data["y"], data["z"]]).astype(float)
        frequency = np.asarray(data["freq"], float)
        samples = np.reshape(data["fp"], (len(frequency), len(antenna))).T
        return PhaseHistory(samples, frequency, antenna, np.asarray(data["r0"], float).reshape(len(antenna)))
    except (OSError, ValueError, LookupError, TypeError, matlab.MatReadError) as error:
        raise InputError(
            f"{path} is neither an echo file nor a whole Gotcha file with data.fp, freq, x, y, z and r0. "
            "Check that it is the right file."
        ) from error
