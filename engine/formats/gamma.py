"""GAMMA's big-endian images and maps, each described by a parameter file beside it."""

from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from ..core import geodesy, gpstime
from ..core.errors import InputError
from ..core.grid import Grid
from ..core.orbit import Orbit
from ..core.radar import SPEED_OF_LIGHT
from ..focusing.geocoding_geometry import Centroid
from .binary import Binary, BinaryGrid
from .header import Header, as_header
from .images import MapImage, SlantImage

_NUMBERS = {"FCOMPLEX": ">f4", "SCOMPLEX": ">i2"}
_MAP_SUFFIXES = (".dem_par", "dem.par")


def headers_of(path: Path) -> list[Header]:
    """The parameter files that share a file's name."""
    names = [stem + suffix for stem in (path.name, path.stem) for suffix in (".par", ".dem_par", ".dem.par")]
    return [header for name in dict.fromkeys(names) if (header := as_header(path.with_name(name)))]


def image_header(path: Path) -> Header | None:
    return next((header for header in headers_of(path) if "range_samples" in header), None)


def map_header(path: Path) -> Header | None:
    """The file's own, or else the one that serves its whole folder."""
    if own := [header for header in headers_of(path) if "DEM_projection" in header]:
        return own[0]
    others = [as_header(each) for each in sorted(path.parent.iterdir()) if each.name.endswith(_MAP_SUFFIXES)]
    shared = [header for header in others if header and "DEM_projection" in header]
    if len({_grid(header) for header in shared}) > 1:
        raise InputError(f"{path} lies beside several map parameter files. Copy the right one to {path.name}.dem_par.")
    return shared[0] if shared else None


def open_image(path: Path) -> SlantImage | MapImage | None:
    """None if no parameter file describes it."""
    image, size = image_header(path), path.stat().st_size
    has_own_map = any("DEM_projection" in header for header in headers_of(path))
    if image and not has_own_map and size == _samples(path, image).size:
        return _open_slant(path, image)
    grid_header = map_header(path)
    if grid_header:
        grid, dtype = _grid(grid_header), _number_type(image) if image else ">f4"
        samples = Binary(path, grid.rows, grid.columns, dtype, True)
        is_real = not image and size == samples.size // 2  # as a pair's phase is
        if (has_own_map or not image or size == samples.size) and not is_real:
            source = BinaryGrid(samples.checked(grid_header.path), grid)
            wavelength = SPEED_OF_LIGHT / image.number("radar_frequency", 1e7, 1e12) if image else None
            return MapImage("a GAMMA image in map geometry", source, _start(image) if image else None, wavelength)
    return _open_slant(path, image) if image else None


def open_map(path: Path, header: Header, is_real: bool = False) -> BinaryGrid:
    """Floats on a map, or unless it `is_real` complex floats, whichever the file's size is nearer to."""
    grid = _grid(header)
    is_complex = not is_real and path.stat().st_size > 6 * grid.rows * grid.columns
    return BinaryGrid(Binary(path, grid.rows, grid.columns, ">f4", is_complex).checked(header.path), grid)


def _grid(header: Header) -> Grid:
    """GAMMA's corner is the centre of the first pixel."""
    projection, crs = header.text("DEM_projection").upper(), geodesy.WGS84
    is_wgs84 = "ellipsoid_ra" not in header or abs(header.number("ellipsoid_ra") - geodesy.SEMI_MAJOR_AXIS) < 0.01
    is_shifted = any(header.number(key) for axis in "xyz" if (key := f"datum_shift_d{axis}") in header)
    if projection not in ("EQA", "UTM") or not is_wgs84 or is_shifted:
        raise InputError(
            f"{header.path} describes another map than EQA or UTM on WGS84. Export the data with data2geotiff."
        )
    x_name, y_name, x_limit, y_limit = ("lon", "lat", 360, 90) if projection == "EQA" else ("east", "north", 1e6, 1e7)
    if projection == "UTM":
        south = header.number("false_northing", 0, 1e7) > 0
        crs = f"EPSG:{(32700 if south else 32600) + header.count('projection_zone', 1, 60)}"
    x, y = header.number(f"corner_{x_name}", -x_limit, x_limit), header.number(f"corner_{y_name}", -y_limit, y_limit)
    rows, columns = header.count("nlines"), header.count("width")
    dx, dy = header.number(f"post_{x_name}", 1e-9, 1e4), -header.number(f"post_{y_name}", -1e4, -1e-9)
    if abs(y - dy * rows) > y_limit or dx * columns > x_limit:
        raise header.refusal(f"{rows} × {columns} of its pixels do not fit on the Earth")
    return Grid(geodesy.parse_crs(crs), x - dx / 2, y + dy / 2, dx, dy, rows, columns)


def _number_type(header: Header) -> str:
    if (name := header.text("image_format").upper()) not in _NUMBERS:
        raise InputError(f"{header.path} describes an image without phase. Give the FCOMPLEX or SCOMPLEX one.")
    return _NUMBERS[name]


def _samples(path: Path, header: Header) -> Binary:
    skipped = header.count("line_header_size", 0) if "line_header_size" in header else 0
    return Binary(
        path, header.count("azimuth_lines"), header.count("range_samples"), _number_type(header), True, skipped
    )


def _start(header: Header) -> datetime:
    year, month, day = map(int, header.numbers("date", 3, 1, 2150))
    try:
        midnight = datetime(year, month, day, tzinfo=timezone.utc)
    except ValueError as error:
        raise header.refusal("'date' is not a year, month and day") from error
    if year < 1980:
        raise header.refusal("'date' is before 1980")
    return midnight + timedelta(seconds=header.number("start_time", 0, 2 * 86400))


def _open_slant(path: Path, header: Header) -> SlantImage:
    sensor = set(header.values.get("sensor", "").upper().split())
    for unfit, what, remedy in (
        ("GPRI_az_start_angle" in header, "a scan from a fixed place", "Give its interferograms as geocoded pairs"),
        (sensor & {"IW", "EW"}, "a TOPS image, made of bursts", "Give its interferograms as geocoded pairs"),
        (header.text("image_geometry").upper() != "SLANT_RANGE", "not in slant range", "Give the image that is"),
        (header.text("azimuth_deskew").upper() != "ON", "not in zero-Doppler geometry", "Focus it with deskew on"),
    ):
        if unfit:
            raise InputError(f"{path} is {what}, which DikeSAR cannot geocode. {remedy}.")
    return describe_slant(header, _samples(path, header).checked(header.path))


def describe_slant(header: Header, samples: Binary) -> SlantImage:
    week, first_time = gpstime.from_utc(_start(header))
    midnight = first_time - header.number("start_time")
    line_time, near = header.number("azimuth_line_time", 1e-6, 10), header.number("near_range_slc", 0, 5e6)
    spacing, vectors = (
        header.number("range_pixel_spacing", 1e-3, 1e3),
        header.count("number_of_state_vectors", 2, 10**5),
    )
    position, velocity = (
        np.array([header.numbers(f"state_vector_{name}_{number + 1}", 3) for number in range(vectors)])
        for name in ("position", "velocity")
    )
    time = midnight + header.number("time_of_first_state_vector", -86400, 2 * 86400)
    # The Doppler polynomials count from the middle of the image, in range and in time.
    across, along = np.outer(
        [(samples.columns - 1) * spacing, (samples.rows - 1) * line_time], np.linspace(-0.5, 0.5, 17)
    )
    hertz = sum(
        np.outer(along**power, np.polyval(header.numbers(key, 4)[::-1], across))
        for power, key in enumerate(["doppler_polynomial", "doppler_poly_dot", "doppler_poly_ddot"])
        if key in header or not power
    )
    try:
        return SlantImage(
            path=samples.path,
            kind="a GAMMA image in radar geometry",
            samples=samples,
            rows=samples.rows,
            columns=samples.columns,
            gps_week=week,
            first_time=first_time,
            line_time=line_time,
            near_range=near,
            range_spacing=spacing,
            center_frequency=header.number("radar_frequency", 1e7, 1e12),
            bandwidth=header.number("chirp_bandwidth", 1e5, 1e11),
            doppler_bandwidth=header.number("azimuth_proc_bandwidth", 0.1, 1e6),
            look_side="right" if 0 < header.number("azimuth_angle") % 360 < 180 else "left",
            orbit=Orbit(
                time + header.number("state_vector_interval", 1e-4, 1e3) * np.arange(vectors), position, velocity
            ),
            centroid=Centroid(first_time + along - along[0], near + across - across[0], np.asarray(hertz)),
        )
    except InputError:
        raise
    except ValueError as error:
        raise header.refusal(str(error)) from error
