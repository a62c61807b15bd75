"""The tasks that write the tables, the report and the figures of sections."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...core.progress import Progress
from ...dikes.chainage import Dike
from ...dikes.fields import Quantity
from ...dikes.profiles import ProfileSampler, Sampler, section_chainages
from ...dikes.shape import Outline
from ...execution.checkpoints import Checkpoints
from ...execution.executor import Task
from ...formats.vector import Layer, filled, write_geopackage
from ...inputs.site import Site
from ...report.lettering import lettering
from ...report.result_set import TABLES, ResultSet
from ...report.texts import Words
from ...results.summary import TABLES_FILE
from ..measurements import Measurements
from ..mosaic import Mosaic
from .profile_tables import points_layer, profile_layers
from .rasters import Files

_MOST_SAMPLES = 200  # on each side of a section


@dataclass(frozen=True, eq=False)
class Cutting:
    """What sections are cut from, and where."""

    site: Site
    measurements: Measurements | None  # of the surveys
    outlines: Sequence[Outline]
    spacing: float  # metres between sections
    say: Words
    of_series: Mapping[Quantity, Sampler] = field(default_factory=dict)

    @property
    def step(self) -> float:
        """Metres between the samples of a section."""
        pixel = min((line.grid.spacing for line in self.lines), default=2.0)
        return max(float(f"{pixel:.1g}"), self.site.corridor / _MOST_SAMPLES)

    @property
    def lines(self) -> Sequence[Mosaic]:
        return self.measurements.lines if self.measurements else ()

    @property
    def cuts(self) -> list[tuple[Dike, float]]:
        return [(each.dike, float(at)) for each in self.outlines for at in section_chainages(each.dike, self.spacing)]

    def profiler(self) -> ProfileSampler:
        outlines = {outline.dike.name: outline for outline in self.outlines}
        samplers = self.measurements.samplers() if self.measurements else {}
        of_series = {each: own for each, own in self.of_series.items() if each.line or not samplers}
        return ProfileSampler(
            outlines, samplers | of_series, self.site.heights, self.site.corridor, self.step, frozenset(of_series)
        )


def tables_task(crs: str, layers: Sequence[Layer], cutting: Cutting | None) -> Task[Files]:
    return functools.partial(_write_tables, crs, layers, cutting)


def report_task(cutting: Cutting, layers: Sequence[Layer], notes: Sequence[str]) -> Task[Files]:
    return functools.partial(_write_report, cutting, [layer for layer in layers if layer.name in TABLES], notes)


def section_tasks(cutting: Cutting) -> list[Task[Files]]:
    lines = [quantity for quantity in cutting.profiler().latest if quantity.line and cutting.outlines and cutting.lines]
    return [functools.partial(_draw_sections, cutting, line) for line in lines]


def _write_tables(
    crs: str, layers: Sequence[Layer], cutting: Cutting | None, checkpoints: Checkpoints, progress: Progress
) -> Files:
    progress(0, "Writing the tables")
    if cutting:
        profiles = profile_layers(cutting.profiler(), cutting.cuts, cutting.site.transects, progress)
        layers = [*layers, *profiles, points_layer(cutting.site, cutting.lines)]
    write_geopackage(path := checkpoints.draft(".gpkg"), crs, layers)
    return {(TABLES_FILE,): path.name}


def _write_report(
    cutting: Cutting, layers: Sequence[Layer], notes: Sequence[str], checkpoints: Checkpoints, progress: Progress
) -> Files:
    from ...report.document import write_report  # here, so that only a process that draws loads matplotlib

    progress(0, "Writing the report")
    profiler = cutting.profiler()
    layers = [*layers, *profile_layers(profiler, cutting.cuts, cutting.site.transects)]
    tables = {each.name: [filled(each.fields, row) for row in each.rows] for each in layers if each.name in TABLES}
    result_set = ResultSet(profiler, tables, notes)
    write_report(path := checkpoints.draft(".pdf"), result_set, cutting.say, progress)
    return {("report.pdf",): path.name}


def _draw_sections(cutting: Cutting, line: Quantity, checkpoints: Checkpoints, progress: Progress) -> Files:
    from ...report.sections import sections_figure

    progress(0, "Drawing sections")
    with lettering([line.line, *(name for dike in cutting.site.dikes for name in dike.names)]):
        figure = sections_figure(cutting.profiler(), line, cutting.cuts, cutting.say)
        figure.savefig(path := checkpoints.draft(".png"), dpi=130)
    return {(line.line, "sections.png"): path.name}
