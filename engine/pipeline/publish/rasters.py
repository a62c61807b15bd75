"""The tasks that write the rasters of the results, a block at a time. docs/results.md describes them."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...core.grid import Cells, Window, take
from ...core.parallel import parallel_stream
from ...core.progress import Progress
from ...deformation.series import velocity, velocity_sigma
from ...dikes.chainage import corridor
from ...dikes.fields import fields_of, size_of_motion
from ...execution.checkpoints import Checkpoints
from ...execution.executor import Task
from ...focusing.imaging import IMAGE_TAGS
from ...formats.raster import BLOCK, PAIR_TAGS, Raster, create_raster, write_cells
from ...formats.surface import Surface
from ...inputs.site import Site
from ...results.folder import GROUND
from ..layout import Layout
from ..measurements import Measurements
from ..mosaic import Mosaic, put
from ..stages.images import Image

LINE_OF_SIGHT = "line of sight, positive toward the radar"
_PAIRS_IN_A_TASK = 8
_FINEST_GROUND = 0.5  # metres; finer terrain shows the dike's shape no better
_WIDEST_GROUND = 60.0
_SIGNS = {
    "vertical": "positive up",
    "across": "positive to the right of the dike line",
    "along": "positive with the chainage",
}

Files = dict[tuple[str, ...], str]
"""The name of a checkpoint for each result, which is named by its folders and its file."""


@dataclass(frozen=True, eq=False)
class _File:
    names: tuple[str, ...]
    bands: Sequence[str]
    unit: str = ""
    tags: Mapping[str, str] = field(default_factory=dict)
    is_complex: bool = False


def line_maps(line: Mosaic) -> Task[Files]:
    def file(name: str, bands: Sequence[str], unit: str, content: str) -> _File:
        return _File((line.line, f"{name}.tif"), bands, unit, {"CONTENT": content})

    files = [
        file("displacement", line.runs, "mm", f"displacement since {line.runs[0]}; {LINE_OF_SIGHT}"),
        file("sigma", line.runs, "mm", "standard error of the displacement"),
        file("coherence", ["temporal coherence"], "", "how well the series explains all pairs"),
        file("resolution", ["resolution"], "m", "the side of a square as large as the window behind each value"),
        file("stable_ground", ["stable ground"], "", "1 where ground was taken as stable"),
    ]
    if np.isfinite(velocity(line.seconds, np.zeros((len(line.runs), 1)))).any() and line.measured_cells:
        files.append(file("velocity", ["velocity"], "mm/year", f"least-squares rate; {LINE_OF_SIGHT}"))
        files.append(file("velocity_sigma", ["standard error"], "mm/year", "standard error of the velocity"))
    if "height" in line.layers:
        files.append(file("height", ["height"], "m", "radar-measured height in the terrain's datum"))
        files.append(file("height_sigma", ["standard error"], "m", "standard error of the height"))
    return functools.partial(
        _write, line.layout, 1, files, functools.partial(_maps, line, [each.names[1] for each in files])
    )


def line_terrain(line: Mosaic, given: Surface) -> Task[Files]:
    content = "the terrain that the images were focused on: radar heights, carried on where there are none"
    file = _File((line.line, "terrain.tif"), ["terrain"], "m", {"CONTENT": content})
    return functools.partial(_write, line.layout, 1, [file], functools.partial(_terrain, line, given))


def line_pairs(line: Mosaic) -> Iterator[Task[Files]]:
    for first in range(0, len(line.pairs), _PAIRS_IN_A_TASK):
        pairs = line.pairs[first : first + _PAIRS_IN_A_TASK]
        files = [
            _File((line.line, "pairs", "_".join(pair), f"{name}.tif"), [name], unit, PAIR_TAGS, name == "interferogram")
            for pair in pairs
            for name, unit in (("interferogram", ""), ("coherence", ""), ("unwrapped", "rad"))
        ]
        yield functools.partial(_write, line.layout, 1, files, functools.partial(_pairs, line, pairs))


def line_images(line: Mosaic) -> Iterator[Task[Files]]:
    images = [member.outcome.load().images for member in line.members]
    for run in line.runs:
        if held := [(placed, own[run]) for placed, own in zip(line.layout.regions, images, strict=True) if run in own]:
            regions, own = zip(*held, strict=True)
            bands = [f"receiver {number + 1}" for number in range(own[0].bands)]
            file, layout = (
                _File((line.line, "slc", f"{run}.tif"), bands, "", IMAGE_TAGS, True),
                Layout(line.grid, regions),
            )
            yield functools.partial(_write, layout, own[0].factor, [file], functools.partial(_image, layout, own))


def direction_maps(measurements: Measurements) -> Task[Files]:
    directions, files = measurements.directions, []
    assert directions
    names = [name for name in _SIGNS if getattr(directions, name)]
    for name in names:
        for suffix, content in (
            ("", f"{name} displacement since {directions.labels[0]} UTC; {_SIGNS[name]}"),
            ("_sigma", f"standard error of the {name} displacement"),
        ):
            tags = {"CONTENT": content, "ASSUMPTION": directions.assumption}
            files.append(_File((f"{name}{suffix}.tif",), directions.labels, "mm", tags))
    return functools.partial(_write, measurements.layout, 1, files, functools.partial(_directions, measurements, names))


def motion_map(measurements: Measurements) -> Task[Files]:
    content = "how far the ground has moved at least, in any direction, from each line's first run to its last"
    file = _File(("motion.tif",), ["size of the motion"], "mm", {"CONTENT": content})
    return functools.partial(_write, measurements.layout, 1, [file], functools.partial(_motion, measurements))


def ground_heights(layout: Layout, terrain: Surface) -> Task[Files]:
    """The terrain under the results, so that sections can be cut from their folder alone."""
    wanted = max(terrain.source.grid.spacing, _FINEST_GROUND) if isinstance(terrain.source, Raster) else np.inf
    factor = int(np.clip(round(layout.grid.spacing / wanted), 1, 4))
    return functools.partial(
        _write,
        layout,
        factor,
        [_File((GROUND,), ["terrain"], "m")],
        functools.partial(_ground, layout, terrain, factor),
    )


def write_ground(path: Path, site: Site) -> None:
    """As `ground_heights`, for results that have no map of their own."""
    assert site.terrain
    cells = corridor(site.dikes, site.crs, min(site.corridor, _WIDEST_GROUND), 2.0)
    write_cells(path, cells, site.heights(*cells.xy)[None], ["terrain"], "m", {})


def _write(
    layout: Layout,
    factor: int,
    files: Sequence[_File],
    block: Callable[[Window], Sequence[np.ndarray]],
    checkpoints: Checkpoints,
    progress: Progress,
) -> Files:
    """`block` gives each file's values [band, row, column] in a window of cells, with `factor` pixels to their side."""

    def write(paths: Sequence[Path]) -> None:
        grid = layout.grid.finer(factor)
        with ExitStack() as opened:
            writers = [
                opened.enter_context(
                    create_raster(path, grid, "c8" if file.is_complex else "f4", file.bands, file.unit, file.tags, True)
                )
                for path, file in zip(paths, files, strict=True)
            ]
            windows = layout.tiles(BLOCK // math.gcd(BLOCK, factor))  # whole blocks of the file
            for window, values in parallel_stream(block, windows, progress, "Writing the maps"):
                for writer, own in zip(writers, values, strict=True):
                    writer.write(window.scaled(factor), own)

    names = checkpoints.files([layout, factor, files, block], len(files), write)
    return {file.names: name for file, name in zip(files, names, strict=True)}


def _placed(cells: Cells, window: Window, layers: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Arrays [cell] or [band, cell] as [band, row, column]."""
    flat, blocks = (cells.pixels[0] - window.row) * window.columns + cells.pixels[1] - window.column, []
    for values in map(np.atleast_2d, layers):
        block = np.full((len(values), window.rows * window.columns), np.nan, "c8" if np.iscomplexobj(values) else "f4")
        put(block, flat, values)
        blocks.append(block.reshape(-1, window.rows, window.columns))
    return blocks


def _maps(line: Mosaic, files: Sequence[str], window: Window) -> list[np.ndarray]:
    cells = line.layout.cells_in(window)
    found = line.read(["displacement", "sigma", "temporal_coherence", "stable", "resolution", "height"], *cells.pixels)
    displacement, sigma = 1000 * found["displacement"], 1000 * found["sigma"]
    maps = {
        "displacement.tif": displacement,
        "sigma.tif": sigma,
        "coherence.tif": found["temporal_coherence"],
        "resolution.tif": np.where(np.isfinite(displacement).any(axis=0), found["resolution"], np.nan),
        "stable_ground.tif": np.where(found["stable"] & np.isfinite(displacement[0]), 1, np.nan),
        "velocity.tif": velocity(line.seconds, displacement),
        "velocity_sigma.tif": velocity_sigma(line.seconds, sigma),
        "height.tif": found["height"][0],
        "height_sigma.tif": found["height"][1],
    }
    return _placed(cells, window, [maps[name] for name in files])


def _terrain(line: Mosaic, given: Surface, window: Window) -> list[np.ndarray]:
    cells = line.layout.cells_in(window)
    own = line.read(["terrain"], *cells.pixels)["terrain"]
    return _placed(cells, window, [np.where(np.isnan(own), given.heights(line.grid.crs, *cells.xy), own)])


def _pairs(line: Mosaic, pairs: Sequence[tuple[str, str]], window: Window) -> list[np.ndarray]:
    cells = line.layout.cells_in(window)
    found = line.read_pairs(pairs, cells)
    return _placed(
        cells, window, [each[name] for each in found for name in ("interferogram", "coherence", "unwrapped")]
    )


def _image(layout: Layout, images: Sequence[Image], window: Window) -> list[np.ndarray]:
    (row, column), blocks = layout.cells_in(window).pixels, []
    for number, at, cell in layout.owners(row, column):
        numbers = np.full(window[2:], -1)
        numbers[row[at] - window.row, column[at] - window.column] = cell
        blocks.append(images[number].read(numbers))
    return [functools.reduce(lambda block, other: np.where(np.isnan(block), other, block), blocks)]


def _directions(measurements: Measurements, names: Sequence[str], window: Window) -> list[np.ndarray]:
    cells = measurements.layout.cells_in(window)
    found = measurements.decompose(measurements.series(cells))
    return _placed(cells, window, [1000 * each for name in names for each in vars(getattr(found, name)).values()])


def _motion(measurements: Measurements, window: Window) -> list[np.ndarray]:
    cells = measurements.layout.cells_in(window)
    series, latest = measurements.series(cells), {}
    for each in fields_of(series, [np.ones(len(line.cells), bool) for line in series], measurements.decompose(series)):
        last = each.displacement[-1]
        latest[each.quantity] = last if each.cells is cells else take(last, each.cells.under(cells.grid.crs, *cells.xy))
    return _placed(cells, window, [1000 * size_of_motion(latest)])


def _ground(layout: Layout, terrain: Surface, factor: int, window: Window) -> list[np.ndarray]:
    """A little beyond the cells too, for interpolating at their rim."""
    grid, pixels = layout.grid.finer(factor), window.scaled(factor)
    block = np.full((1, *pixels[2:]), np.nan, np.float32)
    for tile in layout.cells_in(window.grown(2)).tiles(BLOCK // 8):
        if min((part := tile.grown(2).overlap(window).scaled(factor))[2:]):
            block[0][part.inside(pixels)] = terrain.heights(grid.crs, *grid.centres(part))
    return [block]
