"""Saying what another processor's file holds, and converting it."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core import geodesy
from ...core.errors import InputError, NotARasterError, require_file
from ...core.grid import Grid, Window
from ...core.lattice import Lattice
from ...core.parallel import parallel_stream, threads
from ...core.progress import Progress
from ...core.radar import SPEED_OF_LIGHT, Radar, Side
from ...focusing.aperture import LIT_HALF_WIDTH, Beam, View
from ...focusing.backprojection import Aperture
from ...focusing.compression import compress
from ...focusing.imaging import IMAGE_TAGS
from ...formats import uavsar
from ...formats.atomic import replacing
from ...formats.echoes import EchoFile, Mounting, UnsaidError, copy_echoes
from ...formats.geocoded import Layer, open_layer
from ...formats.header import as_header
from ...formats.images import MapImage, SlantImage
from ...formats.raster import MOST_PIXELS, Raster, create_raster
from ...formats.recognition import NoImageError, echo_kind, open_any_echoes, open_any_image
from ...formats.text import parse_number
from ...formats.trajectory import write_trajectory
from ...inputs.area import whole_scene
from ...inputs.campaign import LineEntry
from ...inputs.runs.echo_runs import mounting_of, own_trajectory
from ...inputs.runs.image_runs import slant_run
from ...inputs.runs.run import Run
from ...inputs.site import Site, open_heights
from ...pipeline.stages.stack import TILE

# Enough to describe echoes, though not to focus them.
_ANY_MOUNTING = Mounting("left", 0.1, np.zeros(3), np.zeros((1, 3)))


@dataclass(frozen=True)
class Mapping:
    """What puts an image in radar geometry on the map."""

    terrain: float | Path | None = None
    geoid_height: float | Path | None = None
    crs: str | None = None
    pixel: float | None = None
    extent: Sequence[float] | None = None


def line_of(side: Side | None, beamwidth: float | None, lever_arms: str | None, offset: float | None) -> LineEntry:
    """From the command's options."""
    if beamwidth is not None and not 0.1 <= beamwidth <= 180:
        raise InputError(f"--azimuth-beamwidth is {beamwidth:g}. Give it in degrees, from 0.1 to 180.")
    if abs(offset or 0) > 100:
        raise InputError(f"--range-offset is {offset:g}. Give it in metres, from -100 to 100.")
    try:
        arms = [tuple(map(parse_number, arm.split())) for arm in lever_arms.split(";")] if lever_arms else []
        transmit, receive = (arms[0], tuple(arms[1:] or arms)) if arms else (None, None)
        line = LineEntry(
            look_side=side, azimuth_beamwidth=beamwidth, transmit_lever_arm=transmit, receive_lever_arms=receive
        )
    except ValueError as error:
        raise InputError(
            f"--lever-arms is '{lever_arms}'. Write three numbers for each, as '1 0 -2; 1 0 -2.3'."
        ) from error
    return replace(line, range_offset=offset or 0.0)


def import_file(
    path: Path,
    out: Path | None,
    line: LineEntry,
    mapping: Mapping,
    thread_count: int | None,
    progress: Progress,
    notes: list[str],
) -> list[str]:
    """Lines that say what the file is, and what was written if there is an `out`."""
    if kind := echo_kind(require_file(path)):
        try:
            echoes = open_any_echoes(path, mounting_of(line) if out else _ANY_MOUNTING, line.polarization)
        except UnsaidError as error:
            flag = "lever-arms" if "lever_arm" in error.key else error.key.replace("_", "-")
            raise InputError(f"{path} does not say its {error.key}. Give --{flag}.") from error
        said = [f"{path} is {kind}: {len(echoes.time)} pulses from {echoes.start:%Y-%m-%d %H:%M:%S} UTC."]
        return [*said, _describe(echoes.radar), *(_convert_echoes(echoes, _new(out, path), progress) if out else [])]
    source, kind = _open(path, line)
    if isinstance(source, SlantImage):
        said = [f"{path} is {kind}: {source.rows} × {source.columns} pixels from {source.start:%Y-%m-%d %H:%M:%S} UTC."]
        said.append(_describe(source.radar))
        notes.extend(source.notes)
    else:
        size = f"{source.grid.rows} × {source.grid.columns}"
        said = [f"{path} is {kind}: {size} pixels in {geodesy.crs_name(source.grid.crs)}."]
    if not out:
        return said
    _new(out, path, mapping.terrain, mapping.geoid_height)
    read: Callable[[Window], np.ndarray]
    if isinstance(source, SlantImage):
        run, site, grid = _on_the_map(source, mapping, notes)
        read, tags, is_complex = functools.partial(_geocoded, run, site, grid), IMAGE_TAGS, True
    else:
        grid, read, tags, is_complex = source.grid, source.read, {"CONTENT": kind}, source.is_complex
    bands, has_values = source.bands if isinstance(source, Raster) else [path.name], False
    with (
        replacing(out) as draft,
        create_raster(draft, grid, np.complex64 if is_complex else np.float32, bands, tags=tags) as writer,
        threads(thread_count),
    ):
        for window, values in parallel_stream(read, grid.tiles(TILE), progress, "Converting"):
            writer.write(window, values)
            has_values = has_values or bool(np.isfinite(values).any())
        if not has_values:
            raise InputError(f"{path} has no values there. Check --extent, the CRS and the terrain.")
    return [*said, str(out)]


def _new(out: Path, *inputs: object) -> Path:
    """Headers and samples come in sets, so whatever is there already may be an input."""
    if out.exists() and out.stat().st_size and (out.suffix.lower() not in (".tif", ".tiff", ".h5", ".hdf5")):
        raise InputError(f"{out} is there already, and may belong to the input. Give --out another name.")
    if any(isinstance(each, Path) and each.resolve() == out.resolve() for each in inputs):
        raise InputError(f"{out} is one of the inputs. Give --out another name.")
    return out


def _open(path: Path, line: LineEntry) -> tuple[SlantImage | Layer | Raster, str]:
    if (header := as_header(path)) and uavsar.is_product(header):
        product = uavsar.open_product(path)
        first, second = (f"{time:%Y-%m-%d}" for time in product.times)
        return product.interferogram, f"a UAVSAR pair, {first} × conj({second})"
    try:
        image = open_any_image(path, line.polarization)
    except NoImageError as unknown:
        try:
            return open_layer(path), "a geocoded layer, such as a pair's phase or coherence"
        except NotARasterError:
            raise unknown from None
    return (image.source if isinstance(image, MapImage) else image), image.kind


def _describe(radar: Radar) -> str:
    return (
        f"Wavelength {100 * radar.wavelength:.2f} cm, bandwidth {radar.bandwidth / 1e6:.1f} MHz, "
        f"slant range {radar.swath[0]:.0f} to {radar.swath[1]:.0f} m."
    )


def _convert_echoes(echoes: EchoFile, out: Path, progress: Progress) -> list[str]:
    radar = echoes.radar
    falls = radar.waveform == "chirp" and radar.chirp_rate < 0  # an echo file's chirps rise, so these go in compressed

    def read(receiver: int, pulses: slice) -> np.ndarray:
        samples = echoes.read(receiver, pulses)
        return compress(samples, echoes.radar).samples if falls else samples

    if falls:
        first = compress(echoes.read(0, slice(0, 1)), radar)
        delay = float(2 * first.first_range[0] / SPEED_OF_LIGHT)
        radar = replace(radar, waveform="compressed", first_sample_delay=delay, samples=first.samples.shape[1])
    radar = replace(radar, first_sample_delay=radar.first_sample_delay + 2 * echoes.range_offset / SPEED_OF_LIGHT)
    copy_echoes(out, replace(echoes, radar=radar), read, progress)
    if not echoes.orbit:
        return [str(out)]
    with replacing(path := out.with_name(f"{out.name}.trajectory.csv")) as draft:
        write_trajectory(draft, own_trajectory(echoes))
    return [str(out), str(path)]


def _on_the_map(image: SlantImage, mapping: Mapping, notes: list[str]) -> tuple[Run, Site, Grid]:
    if mapping.terrain is None:
        raise InputError(f"{image.path} is in radar geometry. Give --terrain to geocode it.")
    run = slant_run(image.path.stem, image)
    latitude, longitude, _ = geodesy.to_geodetic(run.footprint(0.0).mean(axis=0))
    stated = geodesy.parse_crs(mapping.crs or geodesy.utm_zone(math.degrees(longitude), math.degrees(latitude)))
    if not geodesy.is_projected(stated):
        raise InputError(f"--crs {mapping.crs} is not in metres. Give a projected CRS.")
    site = open_heights(Site(geodesy.horizontal(stated), 1.0), stated, mapping.terrain, mapping.geoid_height, notes)
    return run, site, _grid(run, site, mapping)


def _grid(run: Run, site: Site, mapping: Mapping) -> Grid:
    x, y = geodesy.ecef_to_map(site.crs, run.footprint(0.0))
    if not np.isfinite([x, y]).all():
        raise InputError(f"{run.path} lies outside {geodesy.crs_name(site.crs)}. Give a --crs that covers it.")
    if np.isnan(site.geoid_heights(x, y)).all():
        raise InputError(
            "The terrain's heights have no datum that can be tied to the ellipsoid here. "
            "Give --geoid-height: the metres to add to them to make them ellipsoidal, or 0 if they are already."
        )
    finest = min(run.radar.azimuth_resolution, run.radar.range_resolution)
    pixel = float(f"{finest:.1g}") if mapping.pixel is None else mapping.pixel
    left, bottom, right, top = mapping.extent or whole_scene(site, [run], max(pixel, 0.01)).bounds
    if not (pixel > 0 and right > left and top > bottom and (right - left) * (top - bottom) < MOST_PIXELS * pixel**2):
        raise InputError(f"Give an --extent and a positive --pixel that make under {MOST_PIXELS:,} pixels.")
    rows, columns = (math.ceil(side / pixel - 1e-6) for side in (top - bottom, right - left))
    return Grid(site.crs, left, top, pixel, pixel, rows, columns)


def _geocoded(run: Run, site: Site, grid: Grid, window: Window) -> np.ndarray:
    heights, lattice = site.heights(*grid.centres(window)), Lattice(grid, window)
    if np.isnan(heights).all():
        return heights[None].astype(np.complex64)
    nodes = site.position(*lattice.xy, np.nan_to_num(site.heights(*lattice.xy), nan=np.nanmean(heights)))
    view = View.of([Beam.of(run.radar, run.track, float(np.mean(run.radar.swath)))], np.nan_to_num(nodes))
    # The view withholds the nodes beyond the swath, and with them the image's rim, so only the angles are taken.
    reach = np.linalg.norm(view.points - run.track.position(view.crossing[0]), axis=-1) * run.radar.azimuth_beamwidth
    ends = view.crossing + LIT_HALF_WIDTH * np.outer([-1, 1], reach)
    return run.images(site.ground(grid, window, heights), [Aperture(lattice.fill(ends), 0.0)])[0]
