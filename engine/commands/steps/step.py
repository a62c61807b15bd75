"""How a step and its options are declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ...core.language import LANGUAGES
from ...core.progress import Progress

# A step is given these as a Path, or a list of them. In QGIS, "raster", "lines" and "points" are layers.
Place = Literal["file", "files", "folder", "raster", "lines", "points", "new file", "new folder"]
# A "size" such as 2GB arrives as bytes. In QGIS an "extent" is brought into the step's "crs", if it has one.
Value = Literal["number", "count", "size", "extent", "crs", "time", "text", "flag"]
# A "choice or file" and "choices", which are joined by commas, arrive as text for the step to check.
Kind = Place | Value | Literal["height or file", "choice or file", "choices"]

# Of the toolbox and of --help, in the order of the work.
GROUPS = (
    "Whole job",
    "Input",
    "Navigation",
    "Images",
    "Interferometry",
    "Deformation",
    "Dikes",
    "Export",
    "Planning",
    "Simulation",
)
_CAPTIONS = {"campaign": "Campaign file", "crs": "CRS", "json": "Answer in JSON"}


@dataclass(frozen=True)
class Option:
    name: str  # as on the command line: with -- in front, or positional without
    kind: Kind
    help: str
    placeholder: str | None = None
    required: bool = False
    default: Any = None
    choices: tuple[str, ...] | None = None
    label: str = ""  # in QGIS's dialog, with the unit in brackets; by default from the name
    advanced: bool = False  # there

    @property
    def key(self) -> str:
        """The attribute under which the step finds the value."""
        return self.name.removeprefix("--").replace("-", "_")

    @property
    def caption(self) -> str:
        usual = {"new folder": "Output folder", "new file": "Output file"}.get(self.kind) if self.key == "out" else None
        return self.label or usual or _CAPTIONS.get(self.key, self.key.replace("_", " ").capitalize())


@dataclass(frozen=True)
class Product:
    """A file that a step leaves in its output folder, for a later step in a model."""

    name: str
    kind: Literal["raster", "vector", "file"]
    path: str  # inside the folder; for a table of a GeoPackage, "results.gpkg|alerts"; with a *, a list of layers
    help: str


@dataclass(frozen=True)
class Outcome:
    output: Sequence[str]  # lines that give the answer, or say where it is
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Step:
    command: str  # one word, or two for a step in a group
    summary: str
    options: tuple[Option, ...]
    run: Callable[[Any, Progress], Outcome]  # given an object with an attribute per option
    title: str = ""  # in QGIS's toolbox
    group: str = ""  # one of GROUPS; without it the step serves only our own dialogs, and is listed nowhere
    details: str = ""  # help beyond the summary, with units and signs; each line is a paragraph
    products: tuple[Product, ...] = ()

    @property
    def destination(self) -> Option | None:
        """The option that says where the main output goes."""
        return next((option for option in self.options if option.kind in ("new file", "new folder")), None)


THREADS = Option("--threads", "count", "how many cores to use; by default all", "N", advanced=True)
GEOID_HEIGHT = Option(
    "--geoid-height",
    "height or file",
    "metres to add to the terrain's heights to make them ellipsoidal: about 43 for NAP",
    "N",
)
JSON = Option("--json", "flag", "print the answer as JSON", advanced=True)
# Of the steps that write a campaign file.
SITE_OPTIONS = (
    Option("--name", "text", "a title for the results", "TITLE", advanced=True),
    Option("--language", "text", "of the report; English by default", choices=LANGUAGES, advanced=True),
    Option("--dike-layer", "text", "if the file of dike lines has several", "NAME", advanced=True),
    Option("--dike-field", "text", "the field with each dike's name", "FIELD", advanced=True),
)
