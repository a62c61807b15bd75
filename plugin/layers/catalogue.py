"""Which layers a result folder gives. This reads the rasters but touches no project, so it suits a worker thread."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsMapLayer

from ...engine.workflow.results import LineSummary, read_summary
from ..paths import from_qgis
from . import scales, symbols
from .ranges import signed_limit, upper_limit

_SIGHT = "away from the radar", "toward the radar"
_COMPONENTS = {
    "vertical": ("Vertical displacement", "down", "up"),
    "across": ("Displacement across the dike", "to the left of the line", "to the right of the line"),
}


@dataclass(frozen=True)
class Entry:
    title: str
    path: Path
    style: Callable[[QgsMapLayer], None]
    table: str = ""  # of a GeoPackage
    group: str = ""
    ticked: bool = False


@dataclass(frozen=True)
class Results:
    name: str
    folder: Path
    entries: tuple[Entry, ...]  # from the top of the map down


def read_results(folder: Path) -> Results:
    summary = read_summary(folder)
    entries = [*_vectors(folder / "results.gpkg"), *_components(folder)]
    for line in summary.lines:
        entries += _line(folder / from_qgis(line.folder), line, ticked=line is summary.lines[0])
    return Results(summary.name or "DikeSAR", folder, tuple(entries))


def _vectors(path: Path) -> Iterator[Entry]:
    yield Entry("Alerts", path, symbols.alerts, "alerts", ticked=True)
    yield Entry("Not measured", path, symbols.unmeasured, "unmeasured", ticked=True)
    yield Entry("Crest height", path, symbols.crest, "crest")
    yield Entry("Reflectors", path, symbols.reflectors, "reflectors", ticked=True)
    yield Entry("Marker posts", path, symbols.posts, "posts", ticked=True)
    yield Entry("Transects", path, symbols.transects, "transects", ticked=True)
    yield Entry("Sections", path, symbols.sections, "sections", ticked=True)
    yield Entry("Dikes", path, symbols.dikes, "dikes", ticked=True)


def _components(folder: Path) -> Iterator[Entry]:
    for name, (title, *directions) in _COMPONENTS.items():
        if (path := folder / f"{name}.tif").is_file():
            limit = signed_limit(path, folder / f"{name}_sigma.tif")
            yield Entry(title, path, scales.diverging(limit, "mm", *directions))


def _line(folder: Path, line: LineSummary, ticked: bool) -> Iterator[Entry]:
    def entry(quantity: str, path: Path, scale: scales.Scale, ticked: bool = False) -> Entry:
        return Entry(f"{quantity} ({line.name})", path, scale, group=f"{line.name}: {_period(line)}", ticked=ticked)

    sigma = folder / "sigma.tif"
    if (path := folder / "displacement.tif").is_file():
        yield entry("Displacement", path, scales.diverging(signed_limit(path, sigma), "mm", *_SIGHT), ticked)
    if sigma.is_file():
        yield entry("Sigma", sigma, scales.standard_error(upper_limit(sigma)))
    if (path := folder / "velocity.tif").is_file():
        yield entry("Velocity", path, scales.diverging(signed_limit(path, None), "mm/year", *_SIGHT))
    if (path := folder / "coherence.tif").is_file():
        yield entry("Coherence", path, scales.COHERENCE)


def _period(line: LineSummary) -> str:
    first, last = line.runs[0].time, line.runs[-1].time
    if first.date() == last.date():
        return f"{first:%Y-%m-%d %H:%M} to {last:%H:%M} UTC"
    return f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
