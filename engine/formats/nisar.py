"""HDF5 files in NISAR's layout: focused images (RSLC), and what raw echoes share with them."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..core import gpstime
from ..core.grid import Window
from ..core.orbit import Orbit
from ..core.radar import Side
from ..focusing.geocoding_geometry import Centroid
from . import hdf
from .images import SlantImage

_POLARIZATIONS = ("HH", "VV", "RH", "RV", "LH", "LV", "HV", "VH")  # in the order in which they are preferred
_EPOCH = re.compile(r"seconds since (\d{4})-(\d\d)-(\d\d)[ T](\d\d):(\d\d):(\d\d(?:\.\d+)?)")
REMEDY = "Check that it is a whole product in NISAR's layout"


def product_of(path: Path) -> str:
    """The name of an HDF5 file's product group, such as RSLC or RRSD; empty if the layout is not NISAR's."""
    with hdf.opened(path, REMEDY) as file:
        return product_in(file).name.rpartition("/")[2] if "science" in file else ""


def product_in(file: Any) -> Any:
    """Found by its group, since `productType` does not always name that."""
    for radar in "LSAR", "SSAR":
        for name in "RSLC", "SLC", "RRSD", "GSLC", "GUNW", "RUNW", "RIFG", "GCOV":
            if isinstance(group := file.get(f"science/{radar}/{name}"), h5py.Group):
                return group
    raise ValueError("there is no product under science/LSAR or science/SSAR")


@dataclass(frozen=True, eq=False)
class _Image:
    path: Path
    name: str
    valid: np.ndarray | None

    def read(self, window: Window) -> np.ndarray:
        with hdf.opened(self.path, is_known=True) as file:
            samples = hdf.read_pairs(file[self.name], window[:2], window[2:]).view(np.complex64)[..., 0]
        return valid_only(samples, self.valid, window)


def open_image(path: Path, polarization: str | None = None) -> SlantImage:
    with hdf.opened(path, REMEDY) as file:
        product = product_in(file)
        band = band_of(product)
        image = samples_of(band, "{0}{1}", polarization)
        week, time = times_of(product, "swaths/zeroDopplerTime")
        slant_range = hdf.numbers(band, "slantRange")
        tables = "metadata/processingInformation/parameters"
        own = f"{tables}/{band.name.rpartition('/')[2]}"
        axes = own if f"{own}/slantRange" in product else tables  # newer files have them per frequency
        centroid = Centroid(
            times_of(product, f"{axes}/zeroDopplerTime", week)[1],
            hdf.numbers(product, f"{axes}/slantRange"),
            hdf.numbers(product, f"{own}/dopplerCentroid"),
        )
        if centroid.hertz.shape != (*centroid.time.shape, *centroid.slant_range.shape) or not centroid.hertz.size:
            raise ValueError("the table dopplerCentroid does not fit its axes")
        if image.shape != (*time.shape, *slant_range.shape):
            raise ValueError(
                f"the image is {image.shape} pixels, but its axes call for {(time.size, slant_range.size)}"
            )
        return SlantImage(
            path=path,
            kind=f"a focused image in NISAR's layout, {image.name[-2:]}",
            samples=_Image(path, image.name, valid_spans(band, len(time))),
            rows=len(time),
            columns=len(slant_range),
            gps_week=week,
            first_time=time[0],
            line_time=hdf.within("the step of zeroDopplerTime", step_of(time, "zeroDopplerTime"), 1e-6, 10),
            near_range=hdf.within("slantRange", slant_range[0], 0, 5e6),
            range_spacing=hdf.within("the step of slantRange", step_of(slant_range, "slantRange"), 1e-3, 1e3),
            center_frequency=number(band, "processedCenterFrequency", 1e7, 1e12),
            bandwidth=number(band, "processedRangeBandwidth", 1e5, 1e11),
            doppler_bandwidth=number(band, "processedAzimuthBandwidth", 0.1, 1e6),
            look_side=look_side_of(product),
            orbit=orbit_of(product, "metadata/orbit", week),
            centroid=centroid,
        )


def band_of(product: Any) -> Any:
    for name in "swaths/frequencyA", "swaths/frequencyB":
        if isinstance(band := product.get(name), h5py.Group):
            return band
    raise ValueError("the group swaths/frequencyA is missing")


def samples_of(band: Any, pattern: str, polarization: str | None) -> Any:
    """Of the polarizations that are stored, which may be fewer than are listed."""
    stored = [each for each in _POLARIZATIONS if pattern.format(*each) in band]
    if (chosen := polarization.upper() if polarization else next(iter(stored), "HH")) not in stored:
        raise ValueError(f"it holds {' and '.join(stored) or 'no samples'}, and no {chosen}")
    if not hdf.is_paired(samples := hdf.dataset(band, pattern.format(*chosen))) or samples.ndim != 2:
        raise ValueError(f"{chosen} is not a table of complex samples")
    return samples


def valid_spans(group: Any, rows: int) -> np.ndarray | None:
    """The first sample and the one past the last [sub-swath, row, 2] that are valid. Between them the radar sent."""
    names = [name for number in range(1, 6) if (name := f"validSamplesSubSwath{number}") in group]
    spans = [hdf.numbers(group, name) for name in names]
    # A product that was cropped may have kept the table of its whole scene, and a simulated one an empty table.
    usable = [each for each in spans if each.shape == (rows, 2) and (each[:, 1] > each[:, 0]).any()]
    return np.array(usable, np.int64) if usable else None


def valid_only(samples: np.ndarray, spans: np.ndarray | None, window: Window) -> np.ndarray:
    """The `samples` [row, column] of a window, with 0 outside the `valid_spans`."""
    if spans is None:
        return samples
    own, column = spans[:, window.row : window.row + window.rows], window.column + np.arange(window.columns)
    return np.where(((column >= own[..., :1]) & (column < own[..., 1:])).any(axis=0), samples, 0)


def number(group: Any, name: str, low: float, high: float) -> float:
    return hdf.within(name, hdf.numbers(group, name).item(), low, high)


def step_of(axis: np.ndarray, name: str) -> float:
    step = (axis[-1] - axis[0]) / (len(axis) - 1) if len(axis) > 1 else 0.0
    rounding = min(2 * float(np.spacing(np.float32(np.abs(axis).max(initial=0)))), 0.1 * step)  # once stored in float32
    if not step > 0 or np.abs(axis - axis[0] - step * np.arange(len(axis))).max() > 0.01 * step + rounding:
        raise ValueError(f"{name} does not rise in even steps")
    return float(step)


def times_of(group: Any, name: str, week: int | None = None) -> tuple[int, np.ndarray]:
    """A GPS week, by default that of the first time, and the times as seconds of it."""
    seconds = hdf.numbers(group, name)
    found = _EPOCH.match(str(hdf.plain(group[name].attrs.get("units", ""))).strip())
    if not found or seconds.ndim != 1 or not seconds.size or np.abs(seconds).max() > 4e9:
        raise ValueError(f"{name} is not a list of seconds since a date")
    year, month, day, hour, minute = map(int, found.groups()[:5])
    whole = math.floor(seconds[0])
    first = datetime(year, month, day, hour, minute, tzinfo=timezone.utc) + timedelta(seconds=whole)
    own, start = gpstime.from_utc(first)
    hdf.within(f"the GPS week of {name}", own, 0, 9999)
    week = own if week is None else week
    return week, seconds - whole + (start + float(found[6]) + (own - week) * gpstime.WEEK)


def orbit_of(product: Any, name: str, week: int) -> Orbit:
    time = times_of(product, f"{name}/time", week)[1]
    position, velocity = (hdf.numbers(product, f"{name}/{each}") for each in ("position", "velocity"))
    if not position.shape == velocity.shape == (len(time), 3):
        raise ValueError("the orbit lacks a position and a velocity for each time")
    return Orbit(time, position, velocity)


def look_side_of(product: Any) -> Side:
    side = str(hdf.plain(hdf.dataset(product.parent, "identification/lookDirection")[()])).strip().lower()
    if side not in ("left", "right"):
        raise ValueError(f"lookDirection is '{side}' but must be left or right")
    return "left" if side == "left" else "right"
