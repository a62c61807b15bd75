"""Steps that work from a result folder alone."""

from typing import Any

from ...core.language import LANGUAGES
from ...core.progress import Progress
from .step import Option, Outcome, Product, Step

_RESULTS = Option("results", "folder", "of a processed campaign", "RESULTS", label="Result folder")
_OUT = Option("--out", "new folder", "folder for the files", "DIR", required=True)
_FORMATS = "gpkg", "xlsx", "csv", "dxf", "deltares", "explorer", "pdf", "gpx", "kml", "html", "qfield"
_LANGUAGE = Option("--language", "text", "by default the campaign's", choices=LANGUAGES)


def _export(options: Any, progress: Progress) -> Outcome:
    from ..exports.export import FORMATS, export

    formats = options.format.lower().replace(",", " ").split() if options.format else []
    files, notes = export(options.results, options.out, formats or list(FORMATS), options.language, progress)
    return Outcome([str(path) for path in files], notes)


def _section(options: Any, progress: Progress) -> Outcome:
    from ..exports.export import cut_section

    files, notes = cut_section(options.results, options.out, options.dike, options.at, options.language)
    return Outcome([str(path) for path in files], notes)


def _transect(options: Any, progress: Progress) -> Outcome:
    from ..exports.export import cut_transects

    files, notes = cut_transects(options.results, options.out, options.lines, options.language)
    return Outcome([str(path) for path in files], notes)


def _notes(options: Any, progress: Progress) -> Outcome:
    from ..exports.field import read_back

    count, notes = read_back(options.results, options.project)
    return Outcome([f"Marks and notes read back: {count}."], notes)


STEPS = (
    Step(
        "export",
        "write results for a phone, QField, Excel, CAD, Deltares software and InSAR Explorer, or the report anew",
        (
            _RESULTS,
            _OUT,
            Option(
                "--format",
                "choices",
                f"any of {','.join(_FORMATS)}; by default all",
                "LIST",
                choices=_FORMATS,
                label="Formats",
            ),
            _LANGUAGE,
        ),
        _export,
        title="Export results",
        group="Export",
        details="Motion is in mm: positive toward the radar, up, or to the right of the line. Chainage and heights "
        "are in metres. A missing value is an empty cell.",
        products=(
            Product("WORKBOOK", "file", "dikesar.xlsx", "Excel workbook"),
            Product("GEOPACKAGE", "file", "dikesar.gpkg", "GeoPackage"),
        ),
    ),
    Step(
        "notes",
        "read the marks and notes of a QField project back into the results",
        (_RESULTS, Option("project", "folder", "as it came back from the field", "FOLDER", label="QField project")),
        _notes,
        title="Read marks and notes back",
        group="Export",
        details="Only what was changed in the field is taken. A note that was written here meanwhile is kept too.",
    ),
    Step(
        "section",
        "write one cross-section, anywhere along a dike",
        (
            _RESULTS,
            Option(
                "--at",
                "text",
                "a chainage in metres, or a post and metres as in 95+040",
                "PLACE",
                required=True,
                label="Place",
            ),
            Option("--dike", "text", "its name, if there are several", "NAME"),
            _OUT,
            _LANGUAGE,
        ),
        _section,
        title="Export a cross-section",
        group="Export",
        details="Writes a table and a picture. Offset is in metres to the right of the dike line. Motion is in mm: "
        "positive toward the radar, up, or to the right of the line.",
    ),
    Step(
        "transect",
        "write profiles along lines of your own, such as a road, a dam or a landslide",
        (_RESULTS, Option("lines", "lines", "a line layer", "LINES"), _OUT, _LANGUAGE),
        _transect,
        title="Export profiles along your own lines",
        group="Export",
        details="Writes a table and a picture per line. Distance is in metres from its first point. Motion is in mm: "
        "positive toward the radar, up, or to the right of the dike line.",
    ),
)
