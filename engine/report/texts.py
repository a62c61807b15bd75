"""Every word of the figures and the report. A term that results.gpkg holds is its own key."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ..core.language import UNNAMED, catalogue, translated_name, translated_note, with_decimal_mark
from ..core.units import FOOT

# fmt: off
TERMS = frozenset({
    UNNAMED, "continuing",
    "settlement", "heave", "wet spot", "reflector", "movement", "crest", "inner slope", "outer slope", "left slope",
    "right slope", "inner toe", "outer toe", "left toe", "right toe", "water side", "no terrain given", "new", "worse",
    "unchanged", "speeding up", "reversed", "signal lost", "unknown", "vertical", "across", "line of sight", "down",
    "up", "toward the water", "toward the land", "to the left", "to the right", "toward the radar",
    "away from the radar", "left", "right", "not measured", "no value", "too noisy", "too low", "too close to tell",
    "will fall short", "high enough", "no height", "no requirement", "yes", "no", "dike line", "alert", "required",
    "last survey ± 2σ", "water response", "too few points", "fit", "to visit", "visited", "harmless", "serious",
    "an hour", "a day", "a month", "a year", "minutes", "hours", "days", "the ellipsoid", "Mark", "Note", "Your name",
    "In all", "Alerts", "Marker posts", "Show the way", "Stretch by stretch", "No.", "Dike", "Place", "Seen", "Part",
    "Since last survey", "Length", "Reason", "Run", "Line", "Time (UTC)", "Used", "Status", "Crest", "Left slope",
    "Right slope", "Standard error", "Alerts from", "Least margin", "Falls short in", "Chainage (m)", "Distance (m)",
    "Displacement (mm)", "Metres to the right of the dike line", "Dike deformation report", "Places to visit",
    "Places to visit, continued", "No longer seen", "Stretches not measured", "Crest height", "Data quality", "Method",
    "Notes", "Through time", "Largest motion on crest and slopes",
})
# fmt: on

SENTENCES = {
    "period": "Surveys from {first} to {last} UTC",
    "axis height": "Height ({unit})",
    "axis crest": "Crest height ({unit})",
    "footer": "page {page}",
    "range": "{start} to {end}",
    "no alerts": "No alert on the measured part",
    "one alert": "1 place to visit",
    "alerts": "{count} places to visit",
    "nothing measured": "The dike could not be measured well enough",
    "no dike": "No dike line was given, so nothing was assessed",
    "changes": "Since the last survey: {counts}.",
    "measured": (
        "Of the crest and slopes of {length} of dike, {share}% was measured well enough to show motion of "
        "{threshold} mm, the alert threshold."
    ),
    "misplaced": "Do not rely on these results",
    "no reflector found": (
        "None of the listed reflectors is found where it was surveyed. The images probably lie in the wrong place, and "
        "then places, sizes and directions are wrong. Have the geoid height and the coordinate system checked."
    ),
    "gaps": "What was not measured may have moved; it is listed apart.",
    "insensitive": (
        "Noise is such that motion under about {limit} mm may raise no alert. Larger motion does, also on stretches "
        "that are listed as too noisy."
    ),
    "one direction": (
        "Only motion toward or away from the radar is seen, and none across that line of sight. For ground that only "
        "sinks or rises, the threshold stands for about {vertical} mm."
    ),
    "set aside": "The newest run of line {line} ({time} UTC) could not be used, so what it saw is not in this report.",
    "low crest": "The crest is, or may be, under its required height along {length}.",
    "no verdict": (
        "An alert says what was seen. It is not a verdict on the safety of the dike. A ± is two standard errors."
    ),
    "more": "{count} more are in results.gpkg.",
    "list goes on": "The list goes on overleaf.",
    "extent": ", over {length} m",
    "lately": "In the last {span}: {size} mm more ({motion}).",
    "lately back": "In the last {span}: {size} mm back ({motion}).",
    "rates": "That is {now} mm {per}, against {before} before{trend}.",
    "in all": "In all since {since}: {motion}{trend}.",
    "sure": "It is {times} times its standard error.",
    "sure by points": "It is {times} times its standard error, and {count} points show it.",
    "step": "{size} mm in {span} ({change})",
    "water": "The water stood at {level} ({gauge}).",
    "water under": "The water stood at {level} ({gauge}), {freeboard} under the crest.",
    "water over": "The water stood at {level} ({gauge}), {freeboard} above the crest.",
    "water range": "water, {low}–{high} {unit}",
    "departure rate": (
        "Against the dike around it, it moves {excess} mm a year {direction}, or {size} since {since}. That comes on "
        "top of the {usual} mm a year {usual_direction} that they share."
    ),
    "departure late": (
        "It is speeding up: since about {since} it has left its own course by {size} ({excess} mm {direction})."
    ),
    "departure water": (
        "For each metre that the water rises, it moves {excess} mm {direction}, and the dike around it "
        "{usual} mm {usual_direction}. Between low and high water, extremes aside, they differ by {size}."
    ),
    "go first": "Go first to no. 1: {what}",
    "little measured": "; only {share}% was measured",
    "issued": "Issued on {day}.",
    "datum": "Heights in {unit} above {datum}.",
    "unnamed datum": "the terrain's datum",
    "axis size": "Motion in any direction (mm)",
    "axis inverse": "Days per mm",
    "inverse velocity": "Inverse velocity ± 2σ: it falls as motion speeds up. A trend, and no forecast of failure",
    "against the dike": "Against the dike around it",
    "trend": "trend {rate} mm {per}",
    "point": "point {name}",
    "series line": "Satellite line “{line}”: {count} dates from {first} to {last}, in stretches of 50 m.",
    "gaps of series": (
        "Fewer than three points that the satellite can follow lie on these stretches, or they are too noisy."
    ),
    "method of series": (
        "A satellite has followed points on the dike, such as stones and roads. Their places are known to about 10 m, "
        "so crest and slopes are not told apart, and grass is not seen. Each stretch of 50 m has the median of its "
        "points. What the dike shares within a kilometre is taken away. An alert is a stretch that has then moved more "
        "than {threshold} mm, steadily or ever faster, or that follows the water far more than its neighbours. At "
        "least three points must show it. A ± is two standard errors."
    ),
    "lost": (
        "The ground has no value after {since}, while the dike on both sides has. It may have "
        "moved too far to measure; size and direction are unknown."
    ),
    "no reference": "There is no reference reflector, so fields that sink as a whole read as a dike that rises.",
    "dike background": (
        "The dike and the land around it have moved {size} mm {direction} together ({place}). That raises no alert."
    ),
    "series background": (
        "By the satellite, the dike has typically moved {size} mm {direction} since {since}. That raises no alert, and "
        "is not counted in the size of one."
    ),
    "field background": (
        "The fields beside the dike have typically moved {size} mm {direction} ({place}). That raises no alert."
    ),
    "partly lost": "Some ground here has no value, and may have moved much more.",
    "reflector moved": "Reflector {name} has moved {motion} against the ground around it since {since}.",
    "reflector alone": (
        "Reflector {name} has moved {motion} since {since}; the ground around it may have moved with it."
    ),
    "dark": "A patch of about {area} m² has been up to {drop} dB darker than before since {since}, as wet ground is.",
    "decorrelated": (
        "A patch of about {area} m² had changed by {since} while the ground beside it had not; it may be wet."
    ),
    "and": " and ",
    "speeds": "; it is speeding up",
    "where": "Go to {place}, {part}: x {x}, y {y} ({crs}); latitude {latitude}, longitude {longitude}.",
    "status": "Since the last survey: {change}. Id: {id}",
    "echo": "Within some {width} m of a reflector, the map and profiles show its motion and not the ground's.",
    "section": "Cross-section at {place}",
    "long profile": "Long profile: {part}",
    "history": "Through time: {what}",
    "between": "{motion} ({first} to {last})",
    "offset": "{metres} m {side} of the line",
    "no value here": "Not measured here at the last survey: the ground may have moved.",
    "gaps here": "Not measured in this section, so not known to be stable: {parts}.",
    "bright point": "outshone by a bright object",
    "alert stands": "The alert rests on what was measured.",
    "under threshold": (
        "Under the threshold, the largest motion that stands out from the noise is {size} mm, at {place}."
    ),
    "transect": "Transect {name}",
    "line": "pass “{line}”",
    "axis vertical": "Vertical (mm)\npositive up",
    "axis across": "Across (mm)\npositive to the right",
    "axis line of sight": "Pass “{line}” (mm)\n+ toward the radar",
    "gaps explained": (
        "Motion as large as the threshold would raise no alert here at the last survey. These stretches lie in radar "
        "shadow, under water, outside the beam or beside a bright point, or their surface changed too much."
    ),
    "crest explained": (
        "The height is from the {source}, with the measured settlement added. A year needs at least three surveys "
        "over a year, carries the present rate forward for up to {horizon} years, and has a 95% range in brackets."
    ),
    "rate uncertain": "high enough now; rate uncertain",
    "record too short": "high enough now; record too short",
    "settlement not measured": "was high enough; settlement unknown",
    "from terrain": "terrain model",
    "from radar": "radar",
    "sight only": (
        "The lines cannot tell vertical from sideways motion. Alerts go by the line of sight, so the true motion may "
        "be larger."
    ),
    "assumed vertical": "For the crest height, all motion is taken as vertical.",
    "no shape": (
        "The terrain shows no crest and toes for {dike}. The crest is taken 6 m wide on the line, the toes at 20 m."
    ),
    "method": (
        "A radar passed the dike several times. The change in the phase of its echoes gives the change in distance "
        "to the ground, against reflectors and ground that are taken as stable. Two lines from different sides give "
        "vertical and across-dike motion; one gives only motion toward or away from the radar.\n"
        "An alert is a stretch, up to {strip} m beyond the toes, that has moved more than {threshold} mm since the "
        "first survey and more than {score} times its standard error. That factor grows with the number of places "
        "tested, so that noise alone seldom raises an alert. Hits less than {gap} m apart are one alert. A ± is two "
        "standard errors. Values are averages over about {width} m, and over less where motion is sharp. A smaller "
        "patch shows less than it has moved. Motion that a whole area shares raises no alert.\n"
        "A patch that has lost its signal is ranked first, since a large slide does that; so do digging and bushes. "
        "Then come motion that speeds up, slopes, wet spots, other ground and reflectors, each by size. "
        "A wet spot is a patch on the land side that has turned dark or changed while the ground beside it has not. "
        "It is a place to look at: puddles, digging and grazing look the same."
    ),
}


@dataclass(frozen=True)
class Words:
    language: str = "en"
    height_unit: str = "m"

    @classmethod
    def of(cls, about: Mapping[str, Any], language: str | None = None) -> "Words":
        """For results, from their row of the table `inspection`."""
        return cls(language or about["language"], about.get("height_unit") or "m")

    @property
    def per_metre(self) -> float:
        """Of the unit in which heights are shown."""
        return 1 / FOOT if self.height_unit == "ft" else 1.0

    def height(self, metres: float) -> str:
        return f"{self.number(metres * self.per_metre, 2)} {self.height_unit}"

    def __call__(self, key: str, **values: Any) -> str:
        english = key if key in TERMS and key not in SENTENCES else SENTENCES[key]
        return catalogue(self.language).pgettext("report", english).format(unit=self.height_unit, **values)

    def title(self, about: Mapping[str, Any]) -> str:
        return translated_name(about["name"], self.language)

    def notes(self, notes: Sequence[str]) -> list[str]:
        return [translated_note(note, self.language) for note in notes]

    def number(self, value: float, decimals: int | None = None) -> str:
        """Without `decimals`, as many as the value has."""
        if not math.isfinite(value):
            return "–"
        text = f"{round(value, 6) + 0.0:.10g}" if decimals is None else f"{round(value, decimals) + 0.0:.{decimals}f}"
        return with_decimal_mark(text.replace("-", "−"), self.language)

    def millimetres(self, value: float) -> str:
        return self.number(value, 1 if abs(value) < 10 else 0)

    def length(self, metres: float) -> str:
        return f"{self.number(metres, 0)} m" if metres < 2000 else f"{self.number(metres / 1000, 1)} km"

    def duration(self, days: float) -> str:
        count, unit = (
            (days, "days") if days >= 1.75 else (24 * days, "hours") if days >= 1.75 / 24 else (1440 * days, "minutes")
        )
        return f"{count:.0f} {self(unit)}"

    def time(self, time: datetime, clock: bool = True) -> str:
        return time.strftime(("%d-%m-%Y" if self.language == "nl" else "%Y-%m-%d") + (" %H:%M" if clock else ""))
