"""What the measurements say about one reach of the dikes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.grid import Cells, Window
from ...core.progress import Progress
from ...dikes.alerts import Alert
from ...dikes.background import Background, find_background
from ...dikes.chainage import locate
from ...dikes.coverage import probe, probed_chainages
from ...dikes.findings import Evidence, find_alerts
from ...dikes.moving import motion_score
from ...dikes.reaches import Reach
from ...dikes.shape import Outline, find_outline, outline_chainages
from ...execution.checkpoints import Checkpoints
from ...inputs.site import Site
from ..layout import Layout
from ..measurements import Measurements
from .crest import CrestSource, crest_points

_LEAST_MARGIN = 150.0  # metres beside a dike line that are read: its toes may lie beyond a narrow corridor


@dataclass(frozen=True, eq=False)
class Stations:
    """Values [station, ...] at some of the stations of one dike."""

    dike: int
    numbers: np.ndarray
    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Shared:
    """The background along one stretch."""

    dike: str
    start: float
    end: float
    background: Background


@dataclass(frozen=True, eq=False)
class Findings:
    """Of the reach itself. An alert may reach into its halo."""

    corners: Sequence[Stations]  # at the `outline_chainages`
    crest: Sequence[Stations] = ()  # there too, as `CrestPoint`s
    probes: Sequence[Stations] = ()  # at the `probed_chainages`
    alerts: Sequence[Alert] = ()
    cleared: Sequence[Alert] = ()
    largest: Sequence[Alert] = ()  # without any alert, the largest motion that is more than noise
    score: float = 0.0  # the standard errors from which motion counts
    backgrounds: Sequence[Shared] = ()


def assess_reach(
    reach: Reach,
    site: Site,
    measurements: Measurements,
    crest: CrestSource,
    threshold: float | None,
    checkpoints: Checkpoints,
    progress: Progress,
) -> Findings:
    """Without a `threshold` (metres), only the shape of the dikes is found."""
    progress(0, "Finding the shape of the dikes")
    outlines, corners, own_stations = [], [], []
    for part in reach.parts:
        whole = site.dikes[part.number]
        numbers, chainage = part.among(whole, outline_chainages(whole))
        outlines.append(find_outline(part.dike, site.heights, site.corridor, chainage))
        own = part.owns(chainage)
        corners.append(Stations(part.number, numbers[own], outlines[-1].corners[own]))
        own_stations.append(chainage[own])
    if threshold is None:
        return Findings(corners)

    progress(0.3, "Looking for alerts")
    evidence, heights = _evidence(reach, site, measurements, outlines)
    upward = (field for field in evidence.fields if field.quantity.kind == "vertical")
    vertical = next(((field.quantity, functools.partial(field.sample, site.crs)) for field in upward), None)
    points, probes = [], []
    for part, outline, stations, chainage in zip(reach.parts, outlines, corners, own_stations, strict=True):
        whole = site.dikes[part.number]
        required = whole.required_height(outline_chainages(whole)[stations.numbers])
        points.append(
            replace(stations, values=crest_points(outline, chainage, required, site.crs, crest, heights, vertical))
        )
        numbers, chainage = part.among(whole, probed_chainages(whole))
        own = part.owns(chainage)
        probes.append(Stations(part.number, numbers[own], probe(outline, chainage[own], evidence.fields, site.crs)))

    def its_own(alerts: Sequence[Alert]) -> list[Alert]:
        parts = [next(part for part in reach.parts if part.dike is alert.dike) for alert in alerts]
        return [
            a.on(site.dikes[part.number]) for a, part in zip(alerts, parts, strict=True) if part.touches(a.start, a.end)
        ]

    alerts, cleared = map(its_own, find_alerts(evidence, threshold))
    largest = [] if alerts else sorted(its_own(find_alerts(evidence, 0)[0]), key=lambda each: -each.size)[:1]
    backgrounds = [
        Shared(outline.dike.name, own[0], own[-1], find_background(outline, field, field.if_still.latest(), site.crs))
        for field in evidence.fields
        for outline, own in zip(outlines, own_stations, strict=True)
        if len(own) and not field.quantity.assumed
    ]
    score = motion_score(outlines, evidence.fields, evidence.share)
    return Findings(corners, points, probes, alerts, cleared, largest, score, backgrounds)


def _evidence(
    reach: Reach, site: Site, measurements: Measurements, outlines: Sequence[Outline]
) -> tuple[Evidence, list[tuple[Cells, np.ndarray]]]:
    """And the radar's heights [2, cell] of the lines that have any."""
    held = reach.holds(locate(site.dikes, *site.reflector_places[:2]), site.dikes)[0]
    x, y = np.vstack([*(dike.vertices for dike in reach.dikes), site.reflector_places[:2].T[held]]).T
    cells: dict[Layout, Cells] = {}
    series, layers = [], []
    for line in measurements.lines:
        grid, layout = line.grid, measurements.layout if line.grid == measurements.layout.grid else line.layout
        if layout not in cells:
            margin = int(1.5 * max(site.corridor, _LEAST_MARGIN) / grid.spacing + 2 * np.sqrt(line.cells_per_look)) + 2
            found = layout.cells_in(Window.around(*grid.pixel_under(site.crs, x, y)).grown(margin))
            cells[layout] = found if len(found) else Cells(grid, np.zeros(1, np.int64))
        whole = line.series(cells[layout])
        series.append(replace(whole, reflectors=whole.reflectors.pick(held)))
        names = {"point", "power", "step_coherence", "smoothing_bias", "resolution", "in_doubt", "height"} & set(
            line.layers
        )
        layers.append(line.read(sorted(names), *cells[layout].pixels))

    def by_line(name: str) -> dict[str, np.ndarray]:
        return {line.line: each[name] for line, each in zip(series, layers, strict=True) if name in each}

    evidence = Evidence(
        crs=site.crs,
        outlines=outlines,
        half_width=site.corridor,
        reflectors=[each for each, is_held in zip(site.reflectors, held, strict=True) if is_held],
        lines=series,
        directions=measurements.decompose(series),
        is_point=[each["point"] for each in layers],
        power=[each.get("power") for each in layers],
        coherence=[each["step_coherence"][1:] if "step_coherence" in each else None for each in layers],
        smoothing_bias=by_line("smoothing_bias"),
        resolution=by_line("resolution"),
        in_doubt=by_line("in_doubt"),
        share=min(sum(dike.length for dike in reach.dikes) / sum(dike.length for dike in site.dikes), 1),
    )
    return evidence, [(s.cells, each["height"]) for s, each in zip(series, layers, strict=True) if "height" in each]
