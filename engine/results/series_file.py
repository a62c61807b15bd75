"""series.npz: the ready-made series of a result folder, for each stretch and each point, as numpy's named arrays."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..core.points import Points
from ..dikes.fields import Quantity

SERIES_FILE = "series.npz"


def write_series(path: Path, stretches: Mapping[Quantity, np.ndarray], points: Mapping[str, Points]) -> None:
    """`stretches` are displacement and its error [2, epoch, stretch], in metres."""
    arrays = {f"stretches/{each.line or ''}/{each.kind}": values for each, values in stretches.items()}
    for line, own in points.items():
        arrays |= {f"points/{line}/{name}": getattr(own, name) for name in ("ids", "places", "displacement")}
    with zipfile.ZipFile(path, "w") as archive:  # as np.savez writes it, but without the time of writing
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, values, allow_pickle=False)


@dataclass(frozen=True, eq=False)
class SeriesFile:
    """It is open only while it is read, so that Windows lets it be replaced."""

    path: Path

    def stretches(self, quantity: Quantity) -> np.ndarray | None:
        return self._arrays.get(f"stretches/{quantity.line}/{quantity.kind}")

    def points(self, line: Quantity) -> Points | None:
        if f"points/{line.line}/ids" not in self._arrays:
            return None
        ids, places, displacement = (
            self._arrays[f"points/{line.line}/{name}"] for name in ("ids", "places", "displacement")
        )
        return Points(line.times, ids, places, displacement, np.full((len(ids), 3), np.nan), np.nan)

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        try:
            with np.load(self.path, allow_pickle=False) as arrays:
                return dict(arrays)
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.path} is damaged. Copy or process the results again.") from error
