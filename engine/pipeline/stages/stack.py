"""The runs of one line, focused onto one grid over the look angles and wavenumbers that they share."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core import geodesy
from ...core.grid import Cells, Grid, Window
from ...core.lattice import Lattice
from ...core.radar import Radar
from ...core.trajectory import Track
from ...focusing.aperture import EDGE, LIT_HALF_WIDTH, Beam, View
from ...focusing.backprojection import Aperture
from ...formats.raster import BLOCK
from ...formats.surface import Surface
from ...inputs.runs.image_runs import MapRun
from ...inputs.runs.run import Run
from ...inputs.site import Site

TILE = 2 * BLOCK


@dataclass(frozen=True, eq=False)
class Stack:
    site: Site
    cells: Cells  # of the results; the images are finer by a whole factor, so that no look is lost
    runs: tuple[Run, ...]
    reference_runs: int | None = None  # so many of the first runs are the reference stack; by default all
    skipped: int = 0  # so many are here only to set the common band, and are not focused

    @cached_property
    def radar(self) -> Radar:
        """With the band that the reference stack shares, whose centre the images' phase goes with."""
        radars = [run.radar for run in self.runs[: self.reference_runs]]
        low = max(each.center_frequency - each.bandwidth / 2 for each in radars)
        high = min(each.center_frequency + each.bandwidth / 2 for each in radars)
        return replace(radars[0], center_frequency=(low + high) / 2, bandwidth=high - low)

    @property
    def seconds(self) -> np.ndarray:
        return np.array([(run.start - self.runs[0].start).total_seconds() for run in self.runs])

    @property
    def can_refocus(self) -> bool:
        return all(run.can_refocus for run in self.runs)

    @cached_property
    def factor(self) -> int:
        """Pixels of the images along a cell's side. An image on a map gets none that are finer than its own."""
        pixel = self.cells.grid.dx * self.site.unit
        if isinstance(self.runs[0], MapRun):
            return max(math.floor(pixel / self.runs[0].pixel + 0.01), 1)
        return math.ceil(pixel / min(self.radar.azimuth_resolution, self.radar.range_resolution) - 0.1)

    @cached_property
    def coarse_factor(self) -> int:
        """Pixels along a cell's side that suffice for sub-looks."""
        needed = min(self.radar.range_resolution / 1.4, 5 * self.radar.azimuth_resolution)
        return math.ceil(self.cells.grid.dx * self.site.unit / needed - 0.1)

    @property
    def grid(self) -> Grid:
        return self.cells.grid.finer(self.factor)

    @property
    def sample_points(self) -> np.ndarray:
        """A few hundred points [point, 3] spread over the cells."""
        return _sample_points(self.cells, self.site.crs, self.site.terrain, self.site.geoid)

    @cached_property
    def beams(self) -> list[Beam]:
        return [Beam.of(run.radar, run.track, self.slant_range(run.track)) for run in self.runs]

    def slant_range(self, track: Track) -> float:
        """The median one from a track to the cells."""
        points = self.sample_points
        return float(np.median(np.linalg.norm(points - track.position(track.abeam(points)), axis=1)))

    def aperture(self, slant_range: float) -> float:
        """Metres of track that light a point."""
        longest = max(run.track.distance[-1] for run in self.runs[: self.reference_runs])
        return float(min(2 * LIT_HALF_WIDTH * self.radar.azimuth_beamwidth * slant_range, longest))

    def azimuth_resolution(self, slant_range: float) -> float:
        """The radar's own, unless the track is shorter than the beam is wide."""
        share = self.beams[0].lit_angle(slant_range) / self.beams[0].lit_angle(0)
        return float(self.radar.azimuth_resolution / share)

    def lattice(self, grid: Grid, window: Window) -> Lattice:
        """On which the geometry is smooth: 32 of the images' pixels apart, or a small part of a short track."""
        spacing = min(32 * self.grid.dx, self.runs[0].track.distance[-1] / 10 / self.site.unit)
        return Lattice(grid, window, max(int(spacing / grid.dx + 1e-6), 2))

    def with_tracks(self, tracks: Sequence[Track]) -> "Stack":
        runs = tuple(replace(run, track=track) for run, track in zip(self.runs, tracks, strict=True))
        return replace(self, runs=runs)

    def pick(self, chosen: Sequence[bool] | np.ndarray) -> "Stack":
        """With only the chosen runs. The reference stack keeps two."""
        runs = tuple(run for run, is_chosen in zip(self.runs, chosen, strict=True) if is_chosen)
        return replace(self, runs=runs, reference_runs=max(int(sum(chosen[: self.reference_runs])), min(len(runs), 2)))

    def one_receiver(self) -> "Stack":
        return self.with_tracks([replace(run.track, receive=run.track.receive[:1]) for run in self.runs])

    def bare(self) -> "Stack":
        """Without all that its images do not depend on, so that changing any of it focuses nothing again."""
        site = Site(self.site.crs, self.site.unit, self.site.terrain, self.site.geoid)
        return replace(self, site=site, runs=tuple(replace(run, id="") for run in self.runs))

    def reference_stack(self) -> "Stack":
        return replace(self, runs=self.runs[: self.reference_runs], reference_runs=None).bare()

    def for_runs(self, runs: Sequence[Run]) -> "Stack":
        """Bare, to focus only these runs in the band of the reference stack."""
        first = self.runs[: self.reference_runs]
        return replace(self, runs=(*first, *runs), reference_runs=len(first), skipped=len(first)).bare()

    def groups(self) -> list["Stack"]:
        """Bare stacks whose images are independent: the reference stack, and one for each later run."""
        first = self.reference_stack()
        return [first, *(self.for_runs([run]) for run in self.runs[len(first.runs) :])]

    def view(self, x: np.ndarray, y: np.ndarray, z: np.ndarray | None = None) -> View:
        """How the runs see map points. Where the terrain has no height, a typical one will do for that."""
        points = self.site.position(x, y, self.site.heights(x, y) if z is None else z)
        if (holes := ~np.isfinite(points).all(axis=1)).any():
            typical = np.median(geodesy.to_geodetic(self.sample_points)[2])
            points[holes] = geodesy.map_to_ecef(self.site.crs, x[holes], y[holes], typical)
        return View.of(self.beams, points, self.reference_runs)


@functools.lru_cache(1)
def _sample_points(cells: Cells, crs: str, terrain: Surface | None, geoid: Surface | str | None) -> np.ndarray:
    chosen = cells.flat[np.random.default_rng(0).permutation(len(cells))[:600]]
    site, (x, y) = Site(crs, 1.0, terrain, geoid), cells.grid.xy(*np.divmod(chosen, cells.grid.columns))
    points = site.position(x, y, site.heights(x, y))
    return points[np.isfinite(points).all(axis=1)]


def focus_window(stack: Stack, window: Window, factor: int, looks: int = 1) -> Iterator[np.ndarray]:
    """Each run's images [look, receiver, row, column] of a window of pixels, `factor` of them to a cell's side."""
    grid, runs = stack.cells.grid.finer(factor), stack.runs[stack.skipped :]
    row, column = (np.arange(first, first + count) // factor for first, count in (window[::2], window[1::2]))
    inside = (stack.cells.within(Window.around(row, column)) >= 0)[np.ix_(row - row[0], column - column[0])]
    x, y = (axis[inside] for axis in grid.centres(window))
    if not stack.can_refocus:
        for run in runs:
            assert isinstance(run, MapRun)
            image = np.full(inside.shape, np.nan, np.complex64)
            image[inside] = run.at(grid.crs, x, y)
            yield np.broadcast_to(image, (looks, 1, *image.shape))
        return
    heights = np.full(inside.shape, np.nan)
    heights[inside] = stack.site.heights(x, y)
    points = stack.site.ground(grid, window, heights)
    lattice = stack.lattice(grid, window)
    view = stack.view(*lattice.xy)
    ends, bands = view.sub_apertures(looks)[stack.skipped :], view.range_bands()[stack.skipped :]
    for run, own, band in zip(runs, ends, bands, strict=True):
        yield run.images(points, [Aperture(lattice.fill(part), EDGE if looks == 1 else 1.0) for part in own], band)
