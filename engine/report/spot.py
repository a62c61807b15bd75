"""One place on a dike, with everything that the results say about it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from ..dikes.chainage import Dike
from ..dikes.fields import Quantity, last_survey, since_first
from ..dikes.profiles import Profile, ProfileSampler, Sampler
from ..dikes.shape import PARTS, Outline, part_name
from .evidence import Row, amount
from .history import by_quantity, fitted
from .result_set import ResultSet
from .texts import Words

_MOST_SAMPLES = 1000  # in a long profile: more than a plot has pixels
_ALERT_REACH = 5.0  # metres beyond its ends at which a place still belongs to an alert, which may be a mere point


@dataclass(frozen=True, eq=False)
class Spot:
    result_set: ResultSet
    dike: Dike
    chainage: float
    offset: float
    quantity: Quantity  # that of the long profile
    reach: float  # metres of long profile on each side
    alert: Row | None = None  # if this is its strongest place
    period: tuple[datetime, datetime] | None = None  # if not the whole record
    with_trend: bool = False
    scatterer: tuple[Quantity, int] | None = None  # a point of a ready-made series, by its line and number

    @property
    def outline(self) -> Outline:
        return self.result_set.profiler.outlines[self.dike.name]

    @property
    def point(self) -> np.ndarray:
        return self.dike.place(self.chainage, self.offset)

    @cached_property
    def part(self) -> str:
        """One of the `PARTS`."""
        return PARTS[int(self.outline.part(np.array(self.chainage), np.array(self.offset)))]

    @property
    def quantities(self) -> Sequence[Quantity]:
        """Those of the cross-section. Lines have their own dates, so they cannot share a legend."""
        return [self.quantity] if self.quantity.line else self.result_set.profiler.shown

    @property
    def scatterer_name(self) -> str:
        return str(self.result_set.points[self.scatterer[0]].ids[self.scatterer[1]]) if self.scatterer else ""

    def in_period(self, quantity: Quantity) -> Quantity:
        """As the `section` and the profile `along` have it."""
        return quantity.during(self.period)[0]

    @cached_property
    def section(self) -> Profile:
        return self._profiler(self.quantities).section(self.dike, self.chainage)

    @cached_property
    def along(self) -> Profile:
        reach = min(self.reach, self.dike.length / 2) if self.dike.is_ring else self.reach
        step = max(self.result_set.profiler.step, min(2 * reach, self.dike.length) / _MOST_SAMPLES)
        chainage = self.dike.stations(step, self.chainage - reach, self.chainage + reach)
        profiler = replace(self._profiler([self.quantity]), heights=lambda x, _: np.nan * x)
        return profiler.along(self.dike, self.part, chainage)

    @cached_property
    def series(self) -> Sequence[Row]:
        """Rows like those of `alert_series`, which count from the start of the `period`."""
        found = []
        for (kind, line), rows in by_quantity(self._whole_series).items():
            whole = Quantity(kind, line or "", ("",) * len(rows), tuple(row["time"] for row in rows))  # type: ignore[arg-type]
            quantity, epochs = whole.during(self.period)
            values = np.array([[row[name] for row in rows] for name in ("displacement_mm", "sigma_mm")])
            found += _rows(quantity, since_first(values, epochs))
        return found

    @cached_property
    def _whole_series(self) -> Sequence[Row]:
        """An alert has its own, since a reflector is not the ground under it."""
        if self.scatterer:
            line, values = (
                self.scatterer[0],
                1000 * self.result_set.points[self.scatterer[0]].displacement[:, self.scatterer[1]],
            )
            found = fitted(_rows(line, np.array([values, values])), self.result_set.water_near(self.point))
            sigma = np.where(np.isfinite(values), found.scatter, np.nan)
            return _rows(line, np.array([values - found.model[0], sigma]))
        if self.alert and (rows := self.result_set.rows("alert_series", id=self.alert["id"])):
            kinds = {each.kind for each in self.result_set.measured}
            return [row for row in rows if row["quantity"] in kinds]
        profiler = self.result_set.profiler
        shown = [each for each in self.result_set.measured if each in profiler.latest or each == self.quantity]
        return [
            row for each in shown for row in _rows(each, 1000 * profiler.samplers[each](*self.point[:, None])[..., 0])
        ]

    @cached_property
    def is_measured(self) -> bool:
        """Whether the last survey gave a value here."""
        last = {(row["quantity"], row["line"]): row for row in self.series}.values()
        is_departure = self.alert and self.alert.get("departure")
        is_current = (
            self.period or self.scatterer or is_departure or self.quantity in self.result_set.profiler.of_series
        )
        since = (
            None if is_current else last_survey([each.times for each in self.result_set.profiler.latest if each.line])
        )
        return any(math.isfinite(row["displacement_mm"]) and (not since or row["time"] >= since) for row in last)

    def trend(self, say: Words) -> str:
        """Of the first quantity in the `series`."""
        rows = next(iter(by_quantity(self.series).values()))
        (rate, sigma), days = (
            fitted(rows, self.result_set.water_near(self.point)).terms["rate"],
            (rows[-1]["time"] - rows[0]["time"]).days,
        )
        per, scale = ("a day", 1 / 365.25) if days < 60 else ("a year", 1)
        amounts = f"{say.number(scale * rate, 1)} ± {say.number(2 * scale * sigma, 1)}"
        return say("trend", rate=amounts, per=say(per)) if self.is_measured and math.isfinite(rate + sigma) else ""

    @cached_property
    def gaps(self) -> Sequence[Row]:
        """The rows of `unmeasured` that the section crosses."""
        return self._crossed("unmeasured", 0)

    @property
    def alerts(self) -> Sequence[Row]:
        """Those that the section crosses, the nearest first."""
        return sorted(self._crossed("alerts", _ALERT_REACH), key=lambda alert: abs(alert["offset"] - self.offset))

    def where(self, say: Words) -> str:
        side = say("left" if self.offset < 0 else "right")
        offset = say("offset", metres=say.number(abs(self.offset), 0), side=side)
        return f"{self.dike.label(self.chainage)}, {say(part_name(self.dike, self.part))}, {offset}"

    def reading(self, say: Words) -> str:
        """Vertical and across motion over the whole record, or failing those what each line saw."""
        if not self.is_measured:
            return say("not measured")
        last = {(row["quantity"], row["line"]): row for row in self.series}
        known = [row for row in last.values() if math.isfinite(row["displacement_mm"])]
        groups = [[row for row in known if not row["line"]]]
        groups = groups if groups[0] else [[row] for row in known]
        return "; ".join(self._motion(rows, say) for rows in groups) or say("not measured")

    def cautions(self, say: Words) -> list[str]:
        """What keeps a quiet profile from meaning a stable dike."""
        cautions = [] if self.is_measured else [say("no value here")]
        if self.gaps:
            parts = dict.fromkeys(f"{say(gap['part'])} ({say(gap['reason'])})" for gap in self.gaps)
            cautions.append(say("gaps here", parts=", ".join(parts)))
            if self.alert and not self.alert["signal_lost"]:
                cautions.append(say("alert stands"))
        if self.alert and self.alert["reflector"]:
            cautions.append(say("echo", width=say.number(self.result_set.about["resolution_m"] / 2, 0)))
        return cautions

    def _motion(self, rows: Sequence[Row], say: Words) -> str:
        line, side = rows[0]["line"], self.dike.water_side
        motion = say("and").join(amount(r["quantity"], r["displacement_mm"], r["sigma_mm"], side, say) for r in rows)
        first, last = next(row["time"] for row in self.series if row["line"] == line), rows[0]["time"]
        clock = (last - first).days < 5
        text = say("between", motion=motion, first=say.time(first, clock), last=say.time(last, clock))
        return f"{say('line', line=line)}: {text}" if line else text

    def _profiler(self, quantities: Sequence[Quantity]) -> ProfileSampler:
        def sampler(whole: Sampler, epochs: slice) -> Sampler:
            return lambda x, y: since_first(whole(x, y), epochs)

        profiler, periods = self.result_set.profiler, {each: each.during(self.period) for each in quantities}
        return replace(
            profiler,
            samplers={own: sampler(profiler.samplers[each], epochs) for each, (own, epochs) in periods.items()},
        )

    def _crossed(self, table: str, slack: float) -> list[Row]:
        return [
            row
            for row in self.result_set.tables[table]
            if row["dike"] == self.dike.name
            and any(start - slack <= self.chainage <= end + slack for start, end in spans(row, self.dike))
        ]


def _rows(quantity: Quantity, millimetres: np.ndarray) -> list[Row]:
    head = {"quantity": quantity.kind, "line": quantity.line or None}
    return [
        head | {"time": time, "displacement_mm": value, "sigma_mm": sigma}
        for time, value, sigma in zip(quantity.times, *millimetres, strict=True)
    ]


def spans(stretch: Row, dike: Dike) -> Iterator[tuple[float, float]]:
    """Its first and last chainage; on a ring also in the rounds before and after, for what lies over the seam."""
    for shift in (0, -dike.length, dike.length) if dike.is_ring else (0,):
        yield stretch["chainage_from"] + shift, stretch["chainage_from"] + stretch["length_m"] + shift
