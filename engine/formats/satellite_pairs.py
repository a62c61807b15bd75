"""Pairs that describe themselves: those of HyP3, LiCSAR and NISAR (GUNW). In all, positive phase is motion away."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..core.radar import SPEED_OF_LIGHT
from . import hdf
from .dates import parse_time
from .geocoded import LastBand, Layer, require_on_a_map
from .hdf_grids import HdfGrid, grid_of_centres
from .look_vectors import LookLayers
from .offline import members
from .raster import Raster

SENTINEL_WAVELENGTH = 0.055465763
HYP3, _LICSAR = "_unw_phase.tif", ".geo.unw.tif"
_DATES = re.compile(r"(?<!\d)(\d{8}(?:T\d{6})?)_(\d{8}(?:T\d{6})?)(?!\d)")
# About half of the looks that are averaged are independent. HyP3 names its pixel size, which tells their number.
_HYP3_LOOKS, _LICSAR_LOOKS, _GUNW_LOOKS = {"80": 40.0, "40": 10.0, "20": 3.0}, 40.0, 50.0
_ONE_TRACK = 300  # seconds by which a satellite's time of day over one place may differ


@dataclass(frozen=True)
class Extras:
    """What may come with a pair."""

    components: Layer | None = None  # the unwrapper's connected components; 0 is in none
    land: Layer | None = None  # 0 on water
    look: LookLayers | None = None


@dataclass(frozen=True)
class SatellitePair:
    times: tuple[datetime, datetime]
    wavelength: float
    looks: float
    unwrapped: Layer
    coherence: Layer
    extras: Extras


def is_satellite_product(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".zip" or path.name.endswith((HYP3, _LICSAR)) or hdf.is_hdf(path)


def open_products(path: Path, polarization: str | None = None) -> list[SatellitePair]:
    """In time order: one, or all that a folder holds at any depth, zipped or not."""
    files = sorted(each for each in path.rglob("*") if not each.name.startswith(".")) if path.is_dir() else [path]
    found = [pair for file in files for pair in _pairs_in(file, polarization, path)]
    if not found:
        raise InputError(
            f"{path} holds no pair of HyP3 (*{HYP3}), LiCSAR (*{_LICSAR}) or NISAR (GUNW). "
            "List other pairs one by one, with first, second, unwrapped and coherence."
        )
    on_day = {time.date(): time for pair in found for time in pair.times}
    clock = np.array(
        [(time - time.replace(hour=0, minute=0, second=0)).seconds for pair in found for time in pair.times]
    )
    bursts = {name for pair in found for name in re.findall(r"S1_(\d{6}_IW\d)", pair.unwrapped.path.name)}
    if np.abs((clock - clock[0] + 43200) % 86400 - 43200).max() > _ONE_TRACK or len(bursts) > 1:
        raise InputError(f"{path} holds pairs of several tracks or bursts. Give each its own folder, and its own line.")
    found = [replace(pair, times=(on_day[pair.times[0].date()], on_day[pair.times[1].date()])) for pair in found]
    # A download is often kept beside what was unpacked from it.
    once = {
        (pair.times, pair.unwrapped.grid): pair
        for pair in sorted(found, key=lambda pair: pair.unwrapped.path.suffix != ".zip")
    }
    return sorted(once.values(), key=lambda pair: pair.times)


def hyp3_extras(phase: Path) -> Extras:
    return _hyp3_extras(_beside(phase, HYP3)) if phase.name.endswith(HYP3) else Extras()


def _pairs_in(file: Path, polarization: str | None, top: Path) -> Iterator[SatellitePair]:
    if file.name.endswith(HYP3):
        yield _hyp3(file, file.name, _beside(file, HYP3))
    elif file.name.endswith(_LICSAR):
        yield _licsar(file)
    elif file.suffix.lower() == ".zip":
        inside = members(file, (".tif",))
        for name in (name for name in inside if name.endswith(HYP3)):
            yield _hyp3(file, Path(name).name, functools.partial(_zipped, file, inside, name.removesuffix(HYP3)))
    elif (file == top or file.suffix.lower() == ".h5") and hdf.is_hdf(file):
        yield from _gunw(file, polarization)


def _layer(path: Path, source: str = "") -> LastBand:
    require_on_a_map(raster := Raster.open(path, source))
    return LastBand(raster, None)


def _zipped(archive: Path, inside: Mapping[str, str], stem: str, end: str) -> Layer | None:
    return _layer(archive, inside[stem + end]) if stem + end in inside else None


def _beside(phase: Path, ending: str) -> Callable[[str], Layer | None]:
    stem = phase.name.removesuffix(ending)
    return lambda end: _layer(path) if (path := phase.with_name(stem + end)).is_file() else None


def _required(layer: Layer | None, phase: Path, ending: str) -> Layer:
    if layer is None:
        raise InputError(f"{phase} comes without its coherence, *{ending}. Download that too.")
    return layer


def _times(path: Path, name: str) -> tuple[datetime, datetime]:
    try:
        first, second = (
            datetime.strptime(text.ljust(9, "T").ljust(15, "0"), "%Y%m%dT%H%M%S") for text in _DATES.findall(name)[0]
        )
    except (IndexError, ValueError) as error:
        raise InputError(
            f"{path} has no two dates in its name. List it with first, second, unwrapped and coherence."
        ) from error
    return first.replace(tzinfo=timezone.utc), second.replace(tzinfo=timezone.utc)


def _hyp3(path: Path, name: str, layer: Callable[[str], Layer | None]) -> SatellitePair:
    looks = _HYP3_LOOKS[next(iter(re.findall("_INT(80|40|20)", name)), "40")]
    phase, coherence = _required(layer(HYP3), path, HYP3), _required(layer("_corr.tif"), path, "_corr.tif")
    first, second = sorted(_times(path, name))  # the earlier is always the reference
    return SatellitePair((first, second), SENTINEL_WAVELENGTH, looks, phase, coherence, _hyp3_extras(layer))


def _hyp3_extras(layer: Callable[[str], Layer | None]) -> Extras:
    elevation, orientation = layer("_lv_theta.tif"), layer("_lv_phi.tif")
    look = LookLayers("elevation and orientation", (elevation, orientation)) if elevation and orientation else None
    return Extras(layer("_conncomp.tif"), layer("_water_mask.tif"), look)


def _licsar(path: Path) -> SatellitePair:
    """The frame's look vectors lie beside the pairs' folders, or in a folder `metadata` beside theirs."""
    folders = [folder / inner for folder in path.absolute().parents[:3] for inner in ("", "metadata")]
    east = next((file for folder in folders for file in sorted(folder.glob("*.geo.E.tif"))), None)
    north = east and _beside(east, "E.tif")("N.tif")
    look = LookLayers("components", (_layer(east), north)) if east and north else None
    coherence = _required(_beside(path, _LICSAR)(".geo.cc.tif"), path, ".geo.cc.tif")
    return SatellitePair(
        _times(path, path.name), SENTINEL_WAVELENGTH, _LICSAR_LOOKS, _layer(path), coherence, Extras(look=look)
    )


def _gunw(path: Path, polarization: str | None) -> Iterator[SatellitePair]:
    with hdf.opened(path) as file:
        for band in (file[name] for name in ("science/LSAR", "science/SSAR") if f"{name}/GUNW" in file):
            grids, cube = band["GUNW/grids/frequencyA"], band.get("GUNW/metadata/radarGrid")
            held = [
                name for name in ("HH", "VV", "HV", "VH") if f"unwrappedInterferogram/{name}/unwrappedPhase" in grids
            ]
            if (chosen := polarization or next(iter(held), "HH")).upper() not in held:
                raise ValueError(f"it has no unwrapped phase in {chosen}, but in {', '.join(held) or 'none'}")
            group = grids[f"unwrappedInterferogram/{chosen.upper()}"]
            axes = group if "xCoordinates" in group else group.parent
            crs = geodesy.parse_crs(f"EPSG:{int(hdf.plain(hdf.dataset(axes, 'projection')[()]))}")
            grid, look = grid_of_centres(axes, "xCoordinates", "yCoordinates", crs), None
            if cube and "losUnitVectorX" in cube:
                own = (
                    geodesy.parse_crs(f"EPSG:{int(hdf.plain(cube['projection'][()]))}") if "projection" in cube else crs
                )
                coarse = grid_of_centres(cube, "xCoordinates", "yCoordinates", own)
                level = int(np.abs(hdf.numbers(cube, "heightAboveEllipsoid")).argmin())
                look = LookLayers(
                    "components",
                    tuple(HdfGrid(path, f"{cube.name}/losUnitVector{axis}", coarse, level) for axis in "XY"),
                )
            first, second = (
                parse_time(hdf.plain(hdf.dataset(band, f"identification/{which}ZeroDopplerStartTime")[()])).replace(
                    microsecond=0
                )
                for which in ("reference", "secondary")
            )
            frequency = hdf.within("centerFrequency", float(hdf.numbers(grids, "centerFrequency")), 1e8, 1e11, "Hz")
            phase, coherence = (
                HdfGrid(path, hdf.dataset(group, name).name, grid) for name in ("unwrappedPhase", "coherenceMagnitude")
            )
            components = (
                HdfGrid(path, f"{group.name}/connectedComponents", grid) if "connectedComponents" in group else None
            )
            yield SatellitePair(
                (first, second),
                SPEED_OF_LIGHT / frequency,
                _GUNW_LOOKS,
                phase,
                coherence,
                Extras(components, None, look),
            )
