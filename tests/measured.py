"""Measurements of a straight dike as the radar chain would hand them over, made without any echoes.

The dike runs east from `ORIGIN` with the water on its left, so chainage is x and offset is −y.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
from pyproj import CRS
from scipy import ndimage

from dikesar.engine.core.grid import Cells, Grid
from dikesar.engine.core.progress import Progress
from dikesar.engine.core.reflector import Reflector
from dikesar.engine.deformation.decomposition import decompose
from dikesar.engine.deformation.series import Motion, Series
from dikesar.engine.dikes.chainage import Dike, locate
from dikesar.engine.dikes.findings import Evidence, find_alerts
from dikesar.engine.dikes.shape import find_outline
from dikesar.engine.execution.checkpoints import Checkpoints
from dikesar.engine.execution.executor import Executor
from dikesar.engine.formats.raster import Raster, write_cells
from dikesar.engine.formats.surface import Surface
from dikesar.engine.inputs.campaign import Campaign, PairEntry
from dikesar.engine.inputs.site import Site
from dikesar.engine.pipeline.join import join_line
from dikesar.engine.pipeline.outcome import Outcome, ReflectorOutcome
from dikesar.engine.pipeline.publish.results import Context, draft_results
from dikesar.engine.pipeline.reaches import LinePlan, Place
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.pipeline.stages.region import Region
from dikesar.engine.results.store import file_name, open_store
from dikesar.engine.results.summary import SUMMARY, LineSummary, RunSummary, Summary, write_summary

RD, ORIGIN, START = CRS(28992).to_wkt(), np.array([100000.0, 450000.0]), datetime(2026, 1, 5, tzinfo=timezone.utc)
HALF_WIDTH, PIXEL, SMOOTHING = 50, 2, 2.5
LOOKS = {"north": (0, 0.866, 0.5), "south": (0, -0.866, 0.5)}


def terrain(x, y):
    return np.interp(np.abs(y - ORIGIN[1]), [4, 22], [7.0, 1.0]) + 0 * x


@dataclass(frozen=True)
class Patch:
    """By so much at the last survey: metres of motion, dB of backscatter, or a loss of coherence or of all value."""

    chainage: float
    offset: float = 0
    half_length: float = 40
    half_width: float = 20
    vertical: float = 0
    across: float = 0
    growth: tuple[float, ...] = (0, 1 / 3, 2 / 3, 1)
    db: float = 0
    decorrelated: bool = False
    lost: bool = False

    def share(self, x, y):
        """[run, ...]"""
        along, across = (
            (x - ORIGIN[0] - self.chainage) / self.half_length,
            (ORIGIN[1] - y - self.offset) / self.half_width,
        )
        return np.multiply.outer(self.growth, np.exp(-np.minimum(along**8 + across**8, 50))).astype("f4")


@dataclass(frozen=True)
class Made:
    patches: tuple[Patch, ...] = ()
    length: float = 600
    lines: tuple[str, ...] = ("north", "south")
    days: tuple[float, ...] = (0, 30, 60, 90)
    sigma: float = 0.0006
    understated: float = 1.0  # the true errors over the stated ones
    reflectors: tuple[tuple[float, float, float], ...] = ()  # chainage, offset, and a knock before the last run
    name: str = "Main"
    seed: int = 0

    @property
    def site(self):
        dike = Dike(self.name, ORIGIN + np.array([[0, 0], [self.length, 0]]), "left")
        posts = [
            Reflector(f"CR{n}", *(np.add(ORIGIN, [c, -o])), 1, "monitor") for n, (c, o, _) in enumerate(self.reflectors)
        ]
        return Site(RD, 1.0, dikes=(dike,), corridor=HALF_WIDTH, reflectors=tuple(posts))

    def measurements(self):
        """For each line: its series, its power, and its coherence from run to run."""
        grid = Grid.covering(RD, (*(ORIGIN - HALF_WIDTH), *(np.add(ORIGIN, [self.length, 0]) + HALF_WIDTH)), PIXEL)
        cells, random = Cells(grid, np.arange(grid.rows * grid.columns)), np.random.default_rng(self.seed)
        return [self._line(name, cells, random) for name in self.lines]

    def evidence(self, measurements=None):
        site, measured = self.site, measurements or self.measurements()
        series, power, coherence = zip(*measured, strict=True)
        directions = decompose(series, RD, np.tile([1.0, 0], (len(series[0].cells), 1)))
        outlines, points = [find_outline(site.dikes[0], terrain, HALF_WIDTH)], [np.zeros(len(series[0].cells), bool)]
        return Evidence(
            RD, outlines, HALF_WIDTH, site.reflectors, series, directions, points * len(series), power, coherence
        )

    def alerts(self, threshold=0.01):
        return find_alerts(self.evidence(), threshold)[0]

    def write(self, folder, dike=None, transects=(), measured=None, set_aside=(), gauges=(), **keys):
        """A result folder. `dike` holds changes to the dike, and `keys` those of the campaign."""
        measured, site = measured or self.measurements(), self.site
        cells, series = measured[0][0].cells, [line[0] for line in measured]
        campaign = Campaign(**{"name": "Made up", "pairs": (PairEntry("a", Path()),), **keys})
        with open_store(folder, "results") as store, Checkpoints(store.cache) as checkpoints:
            write_cells(store.draft("given.tif"), cells, terrain(*cells.xy)[None], ["terrain"], "m", {})
            dikes = (replace(site.dikes[0], **dike or {}),)
            site = replace(
                site, terrain=Surface(Raster.open(store.draft("given.tif"))), dikes=dikes, transects=transects
            )
            joined = [_joined(site, checkpoints, dict(set_aside), *line) for line in measured]
            notes = draft_results(
                campaign,
                site,
                joined,
                [],
                Context(gauges=gauges, earlier=folder),
                Stage.REPORT,
                store,
                Executor(checkpoints, 1),
                Progress(),
            )
            lines = [LineSummary(s.line, file_name(s.line), tuple(map(RunSummary, s.runs, s.times))) for s in series]
            write_summary(store.draft(SUMMARY), Summary(campaign.name, tuple(lines), tuple(notes)))
            store.publish()
        return folder

    def _line(self, name, cells, random):
        runs, look, shape = len(self.days), np.array(LOOKS.get(name, LOOKS["north"])), cells.grid.whole[2:]

        def noise(width):
            white = random.standard_normal((runs, *shape), "f4")
            return ndimage.gaussian_filter(white, (0, width, width), mode="wrap").reshape(runs, -1) * width * 3.545

        def moved(x, y):
            total = np.zeros((runs, len(x)), "f4")
            for each in self.patches:
                total += each.share(x, y) * (each.vertical * look[2] - each.across * look[1])
            return total

        error, later = noise(SMOOTHING) * (self.sigma * self.understated / 2**0.5), np.arange(runs)[:, None] > 0
        ground, db = moved(*cells.xy) + error - error[0], 1.4 * noise(0.8) + random.normal(0, 3, (runs, 1)).astype("f4")
        coherence = 0.6 + 0.05 * noise(SMOOTHING)[1:]
        for each in (each for each in self.patches if each.db or each.lost or each.decorrelated):
            share = each.share(*cells.xy)
            db += each.db * share
            ground[(share > 0.5) & each.lost] = np.nan
            coherence[(share[1:] > 0.5) & each.decorrelated] = 0.05
        posts = moved(*self.site.reflector_places[:2])
        posts[-1] += [knock * look[2] for _, _, knock in self.reflectors]
        series = Series(
            *(name, tuple(f"{name}{run}" for run in range(runs)), tuple(START + timedelta(day) for day in self.days)),
            cells,
            Motion(ground, 0 * ground + np.float32(self.sigma) * later, np.broadcast_to(look, (len(cells), 3))),
            Motion(posts, 0 * posts + 1e-4 * later, np.broadcast_to(look, (len(self.reflectors), 3))),
            4 * np.pi * SMOOTHING**2,
        )
        return series, 10 ** (db / 10), coherence


def _joined(site, checkpoints, set_aside, series, power, coherence):
    """The line as one reach."""
    cells, count, runs = series.cells, len(site.reflectors), dict(zip(series.runs, series.times, strict=True))
    places, nowhere = locate(site.dikes, *cells.xy), np.zeros(len(cells), bool)
    region = checkpoints.stored("region", lambda: Region(cells, ~nowhere, places.offset, places.direction))
    layers = {"displacement": series.ground.displacement, "sigma": series.ground.sigma, "look": series.ground.look.T}
    layers |= {"piece": nowhere.astype("i1"), "temporal_coherence": np.full(len(cells), 0.9), "is_coherent": ~nowhere}
    layers |= {
        "stable": nowhere,
        "point": nowhere,
        "power": power,
        "step_coherence": coherence[[0, *range(len(coherence))]],
    }
    none = np.zeros(count, bool)
    reflectors = ReflectorOutcome(series.reflectors, none.astype(int), ~none, none, none)
    outcome = Outcome(region, series.runs, layers=layers, reflectors=reflectors, cells_per_look=series.cells_per_look)
    place = Place("", None, None, np.arange(count), ~none, len(cells))
    plan = LinePlan(series.line, cells.grid, runs, None, set_aside, (), [(place, None)])
    return join_line(plan, [checkpoints.stored(outcome, lambda: outcome)], site)
