"""All alerts of a survey, set against those of the survey before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.reflector import Reflector
from ..deformation.directions import Directions
from ..deformation.series import Series
from .alerts import Alert, ranked
from .fields import Field, fields_of, last_survey, with_noise
from .moving import moving_stretches
from .reflectors import bare_ground, look_width, moved_reflectors
from .shape import Outline
from .wet import Backscatter, wet_spots

_LARGER = 1.5  # times the area, from which a wet spot is worse


@dataclass(frozen=True, eq=False)
class Evidence:
    crs: str
    outlines: Sequence[Outline]
    half_width: float
    reflectors: Sequence[Reflector]
    lines: Sequence[Series]
    directions: Directions | None
    is_point: Sequence[np.ndarray]  # this and the next two for each line
    power: Sequence[np.ndarray | None]
    coherence: Sequence[np.ndarray | None]
    blur: Mapping[str, np.ndarray] = field(default_factory=dict)  # by line, the variance that is not noise

    @cached_property
    def is_ground(self) -> list[np.ndarray]:
        return [bare_ground(*both, self.reflectors, self.crs) for both in zip(self.lines, self.is_point, strict=True)]

    @cached_property
    def fields(self) -> list[Field]:
        return with_noise(fields_of(self.lines, self.is_ground, self.directions), self.blur, self.crs)


class Known(NamedTuple):
    """An alert of earlier results."""

    id: str
    dike: str
    start: float
    end: float


def find_alerts(evidence: Evidence, threshold: float) -> tuple[list[Alert], list[Alert]]:
    """The alerts by rank, and those that the record up to the survey before gave but that are now gone."""
    since = last_survey([line.times for line in evidence.lines])
    now, before = _alerts(evidence, threshold, None), _alerts(evidence, threshold, since)

    def compared(alert: Alert) -> Alert:
        earlier = [each for each in before if _same(alert, each)]
        if not earlier:
            return alert
        if alert.wetness:
            worse = alert.wetness.area > _LARGER * max(each.wetness.area for each in earlier if each.wetness)
        else:
            worse = any(each.if_still.grew_since(since) for each in alert.histories if abs(each.peak) >= alert.size / 3)
        return replace(alert, change="worse" if worse else "unchanged")

    return ranked([compared(alert) for alert in now]), [old for old in before if not any(_same(old, a) for a in now)]


def identities(alerts: Sequence[Alert], known: Sequence[Known]) -> list[str]:
    """An id for each alert: that of the known alert which it overlaps most, or else one made from its place."""
    claims = [
        (overlap, number, each.id)
        for number, alert in enumerate(alerts)
        for each in known
        if each.id.startswith(f"{_family(alert)}@") and (overlap := alert.overlap(each.dike, each.start, each.end))
    ]
    ids: dict[int, str] = {}
    for _, number, name in sorted(claims, reverse=True):
        if number not in ids and name not in ids.values():
            ids[number] = name
    taken = {each.id for each in known}
    for number, alert in enumerate(alerts):
        name = f"{_family(alert)}@{alert.dike.name}:{round(alert.chainage, -1):.0f}"
        while number not in ids and name in taken:
            name += "+"
        taken.add(ids.setdefault(number, name))
    return [ids[number] for number in range(len(alerts))]


def _family(alert: Alert) -> str:
    """Coarser than the kind, which may change as a second line or more motion tells the direction."""
    return f"reflector {alert.reflector}" if alert.reflector else "wet" if alert.wetness else "motion"


def _same(first: Alert, second: Alert) -> bool:
    # A slide that starts in a stretch that was settling is news.
    kinds = {first.kind, second.kind}
    slide_in_settlement = kinds & {"settlement", "heave"} and any("slope" in kind for kind in kinds)
    return _family(first) == _family(second) and first.meets(second) > 0 and not slide_in_settlement


def _alerts(evidence: Evidence, threshold: float, before: datetime | None) -> list[Alert]:
    crs, outlines = evidence.crs, evidence.outlines
    fields = [each.before(before) if before else each for each in evidence.fields]
    moving = moving_stretches(outlines, fields, crs, threshold)
    dikes = [outline.dike for outline in outlines]
    posts = moved_reflectors(dikes, evidence.lines, evidence.is_ground, evidence.reflectors, crs, threshold, before)
    lines = zip(evidence.lines, evidence.is_ground, evidence.power, evidence.coherence, strict=True)
    echoes = [Backscatter(line, ground, power, steps) for line, ground, power, steps in lines if power is not None]
    wet = wet_spots(outlines, echoes, crs, evidence.half_width, before)

    def is_echo(alert: Alert, post: Alert) -> bool:
        """A reflector's side lobes carry its motion into the ground beside it."""
        reach = max(map(look_width, evidence.lines))
        apart = np.hypot(np.abs(np.array([alert.start, alert.end]) - post.chainage).max(), alert.offset - post.offset)
        return (
            post.kind == "reflector"
            and alert.dike is post.dike
            and apart < reach
            and alert.size < post.size + threshold
        )

    moving = [alert for alert in moving if not any(is_echo(alert, post) for post in posts)]

    def explained(alert: Alert) -> bool:
        """Ground that moves fast loses its coherence, and takes its reflectors along."""
        is_weak = np.isnan(alert.wetness.darkening_db) if alert.wetness else alert.kind == "movement"
        return bool(is_weak) and any(alert.meets(each) for each in moving)

    return moving + [alert for alert in posts + wet if not explained(alert)]
