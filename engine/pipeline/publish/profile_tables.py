"""The tables of results.gpkg that hold sections, long profiles, transects and points."""

import itertools
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from ...core.geodesy import reproject
from ...core.progress import Progress
from ...deformation.series import velocity, velocity_sigma
from ...dikes.chainage import Dike, locate
from ...dikes.fields import Quantity
from ...dikes.profiles import Profile, ProfileSampler, section_points
from ...dikes.shape import PARTS, part_name
from ...formats.vector import Columns, Layer, Row
from ...inputs.site import Site
from ..mosaic import Mosaic
from .rasters import LINE_OF_SIGHT

SIGNS = f"Displacement is in mm: {LINE_OF_SIGHT}; vertical, positive up; across, positive to the right of the dike line"
MOTION = {"quantity": str, "line": str, "epoch": str, "time": datetime, "displacement_mm": float, "sigma_mm": float}
_PLACE = dict.fromkeys(["x", "y", "terrain"], float)
_SECTION = {"section": int, "dike": str, "chainage": float}
_POINTS = {"pid": str, "line": str, "dike": str} | dict.fromkeys(
    [
        *("chainage", "offset", "los_mm", "sigma_mm", "mean_velocity", "mean_velocity_std", "temporal_coherence"),
        *("los_east", "los_north", "los_up"),
    ],
    float,
)
_LEAST_LONG_STEP = 5.0
_MOST_POINTS = 100_000  # of a line; a point layer with more is slow to draw, and the rasters hold them all
_POINTS_AT_ONCE = 10_000


def motion_rows(heads: Sequence[Row], quantity: Quantity, values: np.ndarray) -> Iterator[Row]:
    """A row of `MOTION` for each epoch of each place, from `values` [2, epoch, place]."""
    for label, time, epoch in zip(quantity.labels, quantity.times, 1000 * values.transpose(1, 2, 0), strict=True):
        when = {"quantity": quantity.kind, "line": quantity.line or None, "epoch": label, "time": time}
        for head, (value, sigma) in zip(heads, epoch.tolist(), strict=True):
            yield {**head, **when, "displacement_mm": value, "sigma_mm": sigma}


def profile_columns(profile: Profile, distance: str, head: Row, quantities: Sequence[Quantity]) -> Iterator[Columns]:
    """A row for each sample of each epoch."""
    places = head | dict(zip([distance, *_PLACE], [profile.distance, *profile.points.T, profile.terrain], strict=True))
    for quantity in quantities:
        epochs = zip(quantity.labels, quantity.times, *(1000 * profile.motion[quantity]), strict=True)
        for label, time, value, sigma in epochs:
            when = {"quantity": quantity.kind, "line": quantity.line or None, "epoch": label, "time": time}
            yield Columns(places | when, displacement_mm=value, sigma_mm=sigma)


def cut_layer(name: str, distance: str, fields: dict[str, type], rows: Iterator[Row]) -> Layer:
    return Layer(name, SIGNS, None, fields | {distance: float} | _PLACE | MOTION, rows)


def profile_layers(
    profiler: ProfileSampler,
    cuts: Sequence[tuple[Dike, float]],
    transects: Sequence[Dike],
    progress: Progress | None = None,
) -> list[Layer]:
    """Their rows are made as they are written."""
    ends = section_points(cuts, np.array([-profiler.half_width, profiler.half_width]))
    sections = [
        {"section": number + 1, "dike": dike.name, "chainage": at, "place": dike.label(at), "geometry": ends[number]}
        for number, (dike, at) in enumerate(cuts)
    ]
    # A series has one value for a whole stretch and hundreds of dates, which are in series.npz.
    lines = [quantity for quantity in profiler.samplers if quantity.line and quantity not in profiler.of_series]
    directions = [quantity for quantity in profiler.shown if not quantity.line and lines]

    def across(quantities: Sequence[Quantity]) -> Iterator[Columns]:
        profiles = profiler.only(quantities).sections(cuts if quantities else ())
        for number, (section, profile) in enumerate(zip(sections, profiles, strict=False)):
            if progress:
                progress(number / len(sections), "Writing the tables")
            yield from profile_columns(profile, "offset", {name: section[name] for name in _SECTION}, quantities)

    def along() -> Iterator[Columns]:
        shown = profiler.only(profiler.shown)
        for dike, part in itertools.product((outline.dike for outline in profiler.outlines.values() if lines), PARTS):
            head, stations = (
                {"dike": dike.name, "part": part_name(dike, part)},
                dike.stations(max(profiler.step, _LEAST_LONG_STEP)),
            )
            yield from profile_columns(shown.along(dike, part, stations), "chainage", head, shown.shown)

    sight = _SECTION | {"line": str, "run": str, "offset": float} | _PLACE | {"los_mm": float, "sigma_mm": float}
    free = (
        row
        for line in transects
        for row in profile_columns(profiler.transect(line), "distance", {"transect": line.name}, directions + lines)
    )
    return [
        Layer(
            "sections", "Drawn from the left of the dike line to its right", "line", _SECTION | {"place": str}, sections
        ),
        Layer(
            "profiles",
            f"Offset is metres to the right of the dike line. Displacement is in mm; {LINE_OF_SIGHT}",
            None,
            sight,
            (Columns(rows, run=rows["epoch"], los_mm=rows["displacement_mm"]) for rows in across(lines)),
        ),
        cut_layer("direction_profiles", "offset", _SECTION, across(directions)),
        cut_layer("long_profiles", "chainage", {"dike": str, "part": str}, along()),
        Layer(
            "transects",
            "Distance is metres from a line's first point",
            "line",
            {"transect": str},
            [{"transect": line.name, "geometry": line.vertices} for line in transects],
        ),
        cut_layer("transect_profiles", "distance", {"transect": str}, free),
    ]


def points_layer(site: Site, lines: Sequence[Mosaic]) -> Layer:
    rows = (_points(site, line, *pixels) for line in lines for pixels in _lattice(line))
    return Layer("points", f"At the last run, in mm and mm/year; {LINE_OF_SIGHT}", "point", _POINTS, rows)


def _lattice(line: Mosaic) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows and columns of cells about a third of a look apart: those between them would say nothing new."""
    stride = max(round(np.sqrt(line.cells_per_look) / 3), int(np.ceil(np.sqrt(line.measured_cells / _MOST_POINTS))), 1)
    row, column = line.layout.every(stride).pixels
    for first in range(0, len(row), _POINTS_AT_ONCE):
        yield row[first : first + _POINTS_AT_ONCE], column[first : first + _POINTS_AT_ONCE]


def _points(site: Site, line: Mosaic, row: np.ndarray, column: np.ndarray) -> Columns:
    found = line.read(["displacement", "sigma", "look", "temporal_coherence"], row, column)
    measured = np.isfinite(found["displacement"]).any(axis=0)
    displacement, sigma, look, coherence = (values[..., measured] for values in found.values())
    row, column = row[measured], column[measured]
    x, y = reproject(line.grid.crs, site.crs, *line.grid.xy(row, column))
    places, rate = locate(site.dikes, x, y), [velocity(line.seconds, displacement), velocity_sigma(line.seconds, sigma)]
    millimetres = 1000 * np.array([displacement[-1], sigma[-1], *rate])
    names = np.array([*(dike.name for dike in site.dikes), None], object)  # the last for points without a dike
    ids = np.array([f"{line.line}_{r}_{c}" for r, c in zip(row.tolist(), column.tolist(), strict=True)], object)
    values = ids, line.line, names[places.dike], places.chainage, places.offset, *millimetres, coherence, *look
    return Columns(zip(_POINTS, values, strict=True), geometry=np.column_stack([x, y])[:, None])
