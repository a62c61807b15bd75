"""Handing results on: other formats, the report, and new cuts, all from a result folder alone."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...core.units import FOOT
from ...dikes.chainage import Dike
from ...dikes.profiles import Profile
from ...formats import deltares
from ...formats.atomic import replacing
from ...formats.dxf import write_drawing
from ...formats.explorer import explorer_layer
from ...formats.sheets import write_csv, write_workbook
from ...formats.text import parse_number
from ...formats.vector import Layer, read_geopackage, update_fields, write_geopackage
from ...formats.waypoints import write_placemarks, write_waypoints
from ...inputs.dike_lines import read_transects
from ...pipeline.publish.profile_tables import MOTION, SIGNS, cut_layer, motion_rows, profile_columns
from ...report.document import write_report
from ...report.lettering import lettering
from ...report.phone import write_phone_page
from ...report.result_set import ResultSet
from ...report.sections import cut_figure
from ...report.texts import Words
from ...results.annotations import REVIEW_FIELDS, Annotations, reviewed
from ...results.folder import open_results
from ...results.keeping import replacing_exports
from ...results.store import file_name
from ...results.summary import TABLES_FILE
from . import drawings
from .field import FIELD_PROJECT, FIELD_TABLES, waypoints, write_field_project


@dataclass(eq=False)
class _Export:
    results: Path
    out: Path
    result_set: ResultSet
    say: Words
    progress: Progress
    drafts: ExitStack
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def draft(self, *names: str) -> Path:
        """Where to write a file. All take their place together, once all are whole."""
        path = self.out.joinpath(*map(file_name, names))
        self.progress(0, f"Writing {path.name}")
        self.files.append(path)
        return self.drafts.enter_context(replacing(path))

    def layers(self) -> dict[str, Layer]:
        """With the marks and notes as they are now."""
        layers = read_geopackage(self.results / TABLES_FILE)
        alerts = layers["alerts"]
        return layers | {
            "alerts": replace(alerts, fields={**alerts.fields, **REVIEW_FIELDS}, rows=self.result_set.tables["alerts"])
        }

    def csv(self, layer: Layer, *names: str) -> None:
        write_csv(self.draft(*names), layer, decimal_comma=self.say.language == "nl")


@contextmanager
def _exporting(results: Path, out: Path, language: str | None, progress: Progress) -> Iterator[_Export]:
    result_set = reviewed(results, open_results(results), notes := list[str]())
    if out.resolve() == results.resolve():
        raise InputError(f"{out} is the result folder itself. Choose another, such as {out / 'export'}.")
    with ExitStack() as drafts, lettering(result_set.names):
        yield (
            job := _Export(
                results, out, result_set, Words.of(result_set.about, language), progress, drafts, notes=notes
            )
        )
        with replacing_exports(out, job.files, job.notes):
            drafts.close()


def export(
    results: Path, out: Path, formats: Sequence[str], language: str | None = None, progress: Progress | None = None
) -> tuple[list[Path], list[str]]:
    """The files written, and notes."""
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"There is no format '{unknown[0]}'. Choose from {', '.join(FORMATS)}.")
    progress = progress or Progress()
    with _exporting(results, out, language, progress) as job:
        for name, part in progress.over(list(dict.fromkeys(formats))):
            job.progress = part
            FORMATS[name](job)
    return job.files, job.notes


def cut_section(
    results: Path, out: Path, name: str | None, place: str, language: str | None
) -> tuple[list[Path], list[str]]:
    """A cross-section at a chainage, or at a place such as 95+040, as a picture and a table."""
    with _exporting(results, out, language, Progress()) as job:
        names = list(job.result_set.profiler.outlines)
        if not names:
            raise InputError(f"{results} has no dike. Cut along a line of your own with dikesar transect.")
        if name not in names and (name or len(names) > 1):
            raise InputError(f"{results} has the dikes {', '.join(names)}. Name one of them with --dike.")
        dike = job.result_set.dike(name or names[0])
        chainage = _chainage(dike, place, results)
        title = f"{dike.name}: {job.say('section', place=dike.label(chainage))}"
        _write_cut(job, job.result_set.profiler.section(dike, chainage), f"{dike.name} {chainage:.10g}", title, dike)
    return job.files, job.notes


def cut_transects(results: Path, out: Path, lines: Path, language: str | None) -> tuple[list[Path], list[str]]:
    with _exporting(results, out, language, Progress()) as job:
        for line in read_transects(lines, job.result_set.about["crs"], job.result_set.about["unit_m"], job.notes):
            profile = job.result_set.profiler.transect(line)
            if all(np.isnan(values).all() for values in profile.motion.values()):
                job.notes.append(f"Nothing was measured along {line.name}.")
            _write_cut(job, profile, line.name, job.say("transect", name=line.name), None)
    return job.files, job.notes


def _chainage(dike: Dike, place: str, results: Path) -> float:
    chainage = dike.chainage_of(place)
    if chainage is None:
        try:
            chainage = parse_number(place.strip().removesuffix("m").strip())
        except ValueError as error:
            raise InputError(
                f"{results}: '{place}' is no place on {dike.name}. "
                "Give metres, or post+metres if the campaign has posts."
            ) from error
    if not dike.start - 0.5 <= chainage <= dike.end + 0.5:
        raise InputError(
            f"{results}: {dike.name} runs from {dike.start:.0f} to {dike.end:.0f} m. Choose a place on it."
        )
    return chainage


def _write_cut(job: _Export, profile: Profile, name: str, title: str, dike: Dike | None) -> None:
    distance, profiler = "offset" if dike else "distance", job.result_set.profiler
    epochs = profile_columns(profile, distance, {}, [each for each in profiler.samplers if not each.assumed])
    rows = (row for epoch in epochs for row in epoch.rows())
    job.csv(cut_layer(name, distance, {}, rows), f"{name}.csv")
    cut_figure(profile, profiler.shown, title, dike, job.say).savefig(job.draft(f"{name}.png"), dpi=150)


def _geopackage(job: _Export) -> None:
    shutil.copyfile(job.results / TABLES_FILE, path := job.draft("dikesar.gpkg"))
    update_fields(path, replace(job.layers()["alerts"], fields=REVIEW_FIELDS), "id")


def _excel(job: _Export) -> None:
    write_workbook(job.draft("dikesar.xlsx"), job.layers().values())


def _csv(job: _Export) -> None:
    for name, layer in job.layers().items():
        job.csv(layer, "csv", f"{name}.csv")


def _dxf(job: _Export) -> None:
    if not job.result_set.profiler.outlines and not job.result_set.tables["transects"]:
        job.notes.append("There is no dike, so there are no drawings.")
        return
    unit = "foot" if abs(job.result_set.about["unit_m"] / FOOT - 1) < 0.002 else "metre"
    write_drawing(job.draft("dxf", "plan.dxf"), drawings.plan(job.result_set, job.say), unit)
    if items := list(drawings.sections(job.result_set, job.say)):
        write_drawing(job.draft("dxf", "sections.dxf"), items)
    else:
        job.notes.append("No section has terrain, so there is no sections.dxf.")


def _deltares(job: _Export) -> None:
    lines = list(drawings.surface_lines(job.result_set))
    if left_out := len(job.result_set.tables["sections"]) - len(lines):
        job.notes.append(f"{left_out} sections give no surface line: that needs terrain, and a water_side.")
    if lines:
        deltares.write_surface_lines(job.draft("deltares", "surfacelines.csv"), lines)
        deltares.write_characteristic_points(job.draft("deltares", "characteristicpoints.csv"), lines)


def _explorer(job: _Export) -> None:
    points = job.layers()["points"]
    for quantity, sample in job.result_set.profiler.samplers.items():
        if rows := [row for row in points.rows if row["line"] == quantity.line] if quantity.line else []:
            values = sample(*np.array([row["geometry"][0] for row in rows]).T)
            series = motion_rows([{"pid": row["pid"]} for row in rows], quantity, values)
            layers = [
                explorer_layer("points", points, rows, quantity.times, 1000 * values[0]),
                Layer("series", SIGNS, None, {"pid": str} | MOTION, series),
            ]
            write_geopackage(job.draft("explorer", f"{quantity.line}.gpkg"), job.result_set.about["crs"], layers)
            if len({time.date() for time in quantity.times}) < len(quantity.times):
                job.notes.append(f"InSAR Explorer shows one run a day, so for {quantity.line} it gets each day's last.")


def _pdf(job: _Export) -> None:
    write_report(job.draft(f"report-{job.say.language}.pdf"), job.result_set, job.say, job.progress)


def _gpx(job: _Export) -> None:
    write_waypoints(job.draft("alerts.gpx"), job.say.title(job.result_set.about), waypoints(job.result_set, job.say))


def _kml(job: _Export) -> None:
    write_placemarks(job.draft("alerts.kml"), job.say.title(job.result_set.about), waypoints(job.result_set, job.say))


def _html(job: _Export) -> None:
    write_phone_page(job.draft("dikesar.html"), job.result_set, job.say, job.progress)


def _qfield(job: _Export) -> None:
    if job.result_set.profiler.outlines:
        files = job.draft("qfield", FIELD_PROJECT), job.draft("qfield", FIELD_TABLES)
        write_field_project(*files, Annotations(job.results, job.result_set), job.result_set, job.say)


FORMATS: dict[str, Callable[[_Export], None]] = {
    "gpkg": _geopackage,
    "xlsx": _excel,
    "csv": _csv,
    "dxf": _dxf,
    "deltares": _deltares,
    "explorer": _explorer,
    "pdf": _pdf,
    "gpx": _gpx,
    "kml": _kml,
    "html": _html,
    "qfield": _qfield,
}
