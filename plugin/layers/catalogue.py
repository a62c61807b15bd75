"""Which layers a result folder gives. This reads the rasters but touches no project, so it suits a worker thread."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer

from ...engine.core.language import translated_name
from ...engine.report.texts import Words
from ...engine.results.summary import SUMMARY, TABLES_FILE, LineSummary, read_summary
from ...ui.language import language, tr
from ...ui.paths import from_qgis
from . import scales, symbols
from .ranges import extremes, signed_limit, upper_limit


@dataclass(frozen=True)
class Entry:
    title: str
    path: Path
    style: Callable[[QgsMapLayer], None]
    table: str = ""  # of a GeoPackage
    group: str = ""
    ticked: bool = False
    times: tuple[datetime, ...] = ()  # of a raster's bands
    has_legend: bool = False  # in view; with more, the rest of the tree would be pushed out of it


@dataclass(frozen=True)
class Results:
    name: str
    folder: Path
    entries: tuple[Entry, ...]  # from the top of the map down
    digest: str


def read_results(folder: Path) -> Results:
    from ...engine.formats.vector import read_geopackage  # it brings pyproj, which QGIS's start should not wait for

    summary, path = read_summary(folder), folder / TABLES_FILE
    tables = read_geopackage(path)
    epochs, about = (list(tables[name].rows) if name in tables else [] for name in ("epochs", "inspection"))
    entries = [*_vectors(path)]
    threshold = about[0]["threshold_mm"] if about else 10
    if "series_points" in tables:
        entries.append(
            Entry(tr("Satellite points"), path, symbols.rates, "series_points", ticked=True, has_legend=True)
        )
    if "behaviour" in tables:
        entries.append(Entry(tr("Rate of each stretch"), path, symbols.rates, "behaviour"))
    if has_motion := (raster := folder / "motion.tif").is_file():
        limit = min(max(signed_limit(raster, None), 1.5 * threshold), 6 * threshold)
        entries.append(Entry(tr("Motion in any direction"), raster, scales.size(limit), ticked=True, has_legend=True))
    for name, (title, *directions) in _components().items():
        if (raster := folder / f"{name}.tif").is_file():
            rows = [row for row in epochs if row["quantity"] == name]
            title = f"{title} ({tr('assumed')})" if rows and rows[0]["assumed"] else title
            scale = scales.diverging(signed_limit(raster, folder / f"{name}_sigma.tif"), "mm", *directions)
            entries.append(Entry(title, raster, scale, times=tuple(row["time"] for row in rows)))
    for line in summary.lines:
        entries += _line(folder / from_qgis(line.folder), line, ticked=line is summary.lines[0] and not has_motion)
    if about:
        hatching = partial(symbols.corridor, half_width=about[0]["half_width_m"] / about[0]["unit_m"])
        entries.append(Entry(tr("Hatched: may have moved"), path, hatching, "dikes", ticked=True))
    return Results(translated_name(summary.name, language()) or "DikeSAR", folder, tuple(entries), digest(folder))


def digest(folder: Path) -> str:
    """Of the list of runs and notes. It changes when a survey is added, but not when the folder is copied."""
    try:
        return hashlib.sha256((folder / SUMMARY).read_bytes()).hexdigest()[:16]
    except OSError:
        return ""


def _vectors(path: Path) -> Iterator[Entry]:
    yield Entry(tr("Alerts"), path, symbols.alerts, "alerts", ticked=True)
    yield Entry(tr("Not measured"), path, symbols.unmeasured, "unmeasured", ticked=True)
    yield Entry(tr("Crest height"), path, symbols.crest, "crest")
    yield Entry(tr("Reflectors"), path, symbols.reflectors, "reflectors", ticked=True)
    yield Entry(tr("Marker posts"), path, symbols.posts, "posts", ticked=True)
    yield Entry(tr("Transects"), path, symbols.transects, "transects", ticked=True)
    yield Entry(tr("Sections"), path, symbols.sections, "sections", ticked=True)
    yield Entry(tr("Dikes"), path, symbols.dikes, "dikes", ticked=True)


def _components() -> dict[str, tuple[str, str, str]]:
    return {
        "vertical": (tr("Vertical displacement"), tr("down"), tr("up")),
        "across": (tr("Displacement across the dike"), tr("to the left of the line"), tr("to the right of the line")),
    }


def _line(folder: Path, line: LineSummary, ticked: bool) -> Iterator[Entry]:
    from ...engine.results.store import file_name  # it brings pyproj too

    name = Words(language())("line", line=line.name)

    def entry(quantity: str, path: Path, scale: scales.Scale, **more: Any) -> Entry:
        return Entry(f"{quantity} ({name})", path, scale, group=f"{name}: {_period(line)}", **more)

    sigma, times = folder / "sigma.tif", tuple(run.time for run in line.runs)
    directions = tr("away from the radar"), tr("toward the radar")
    if (path := folder / "displacement.tif").is_file():
        scale = scales.diverging(signed_limit(path, sigma), "mm", *directions)
        yield entry(tr("Displacement"), path, scale, ticked=ticked, has_legend=ticked, times=times)
    if sigma.is_file():
        yield entry(tr("Sigma"), sigma, scales.standard_error(upper_limit(sigma)), times=times)
    if (path := folder / "velocity.tif").is_file():
        yield entry(tr("Velocity"), path, scales.diverging(signed_limit(path, None), tr("mm/year"), *directions))
    if (path := folder / "coherence.tif").is_file():
        yield entry(tr("Coherence"), path, scales.coherence())
    pair = [run.id for run in line.runs[-2:]]
    if (path := folder / "pairs" / from_qgis(file_name("_".join(pair))) / "unwrapped.tif").is_file():
        yield entry(f"{tr('Phase')} {'–'.join(pair)}", path, scales.cyclic(*extremes(path)))


def _period(line: LineSummary) -> str:
    first, last = line.runs[0].time, line.runs[-1].time
    say = Words(language())
    if first.date() == last.date():
        return say("range", start=say.time(first), end=f"{last:%H:%M} UTC")
    return say("range", start=say.time(first, clock=False), end=say.time(last, clock=False))
