"""Having each reach of the dikes assessed, and putting the findings together."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...dikes.alerts import Alert
from ...dikes.chainage import Dike
from ...dikes.coverage import Coverage, summarise
from ...dikes.findings import merge_reaches
from ...dikes.reaches import cut_reaches
from ...dikes.shape import Outline, outline_chainages
from ...execution.executor import Task
from ...inputs.site import Site
from ..measurements import Measurements
from .behaviour import SatelliteHistory, with_departures
from .crest import CrestSource, crest_points
from .findings import Findings, Shared, Stations, assess_reach


@dataclass(frozen=True, eq=False)
class Assessment:
    """Of the whole dikes."""

    crest: Sequence[np.ndarray]  # for each dike, a `CrestPoint` at each station of its outline
    coverages: Sequence[Coverage]  # for each dike
    alerts: Sequence[Alert]  # by rank
    cleared: Sequence[Alert]
    largest: Alert | None  # without any alert, the largest motion that is more than noise
    score: float
    backgrounds: Sequence[Shared]


def assessment_tasks(
    site: Site, measurements: Measurements, crest: CrestSource, threshold: float | None
) -> list[Task[Findings]]:
    return [
        functools.partial(assess_reach, reach, site, measurements, crest, threshold)
        for reach in cut_reaches(site.dikes)
    ]


def whole_outlines(dikes: Sequence[Dike], findings: Sequence[Findings]) -> list[Outline]:
    corners = _along(dikes, [part for each in findings for part in each.corners])
    return [Outline(dike, outline_chainages(dike), own) for dike, own in zip(dikes, corners, strict=True)]


def whole_assessment(dikes: Sequence[Dike], findings: Sequence[Findings], threshold: float) -> Assessment:
    score = max((each.score for each in findings), default=np.nan)
    probes = _along(dikes, [part for each in findings for part in each.probes])
    alerts, cleared = merge_reaches([(each.alerts, each.cleared) for each in findings])
    largest = max((alert for each in findings for alert in each.largest), key=lambda each: each.size, default=None)
    return Assessment(
        _along(dikes, [part for each in findings for part in each.crest]),
        [summarise(dike, own, threshold, score) for dike, own in zip(dikes, probes, strict=True)],
        alerts,
        cleared,
        None if alerts else largest,
        score,
        [shared for each in findings for shared in each.backgrounds],
    )


def with_history(
    surveyed: Assessment | None, history: SatelliteHistory, source: CrestSource, threshold: float
) -> Assessment:
    """With what ready-made series add: alerts, and a rate of the crest where the surveys are too few to give one."""
    vertical, crest = next((each for each in history.samplers.items() if each[0].kind == "vertical"), None), []
    for number, outline in enumerate(history.outlines):
        required = outline.dike.required_height(outline.chainage)
        points = crest_points(outline, outline.chainage, required, history.site.crs, source, (), vertical)
        if surveyed:
            is_better = [
                np.isnan(old.rate) and np.isfinite(new.rate + new.height)
                for old, new in zip(surveyed.crest[number], points, strict=True)
            ]
            points = np.where(is_better, points, surveyed.crest[number])
        crest.append(points)
    alerts = with_departures(surveyed.alerts if surveyed else (), history.alerts(threshold))
    if surveyed:
        return replace(surveyed, crest=crest, alerts=alerts, largest=None if alerts else surveyed.largest)
    return Assessment(crest, history.coverages(threshold), alerts, (), None, history.score, ())


def _along(dikes: Sequence[Dike], parts: Sequence[Stations]) -> list[np.ndarray]:
    """Each dike's values at all its stations."""
    whole = []
    for own in ([part for part in parts if part.dike == number] for number in range(len(dikes))):
        first = np.unique(np.concatenate([part.numbers for part in own]), return_index=True)[1]
        whole.append(np.concatenate([part.values for part in own])[first])
    return whole
