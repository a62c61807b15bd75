"""A survey's outcome in a few sentences, for the report's first page and for the dock."""

from collections import Counter
from datetime import datetime, timezone
from typing import get_args

import numpy as np

from ..dikes.alerts import Change
from .evidence import change, direction, stretch
from .result_set import ResultSet
from .texts import Words

_LITTLE = 75  # per cent measured, under which the headline says so


def headline(result_set: ResultSet, say: Words) -> str:
    if not result_set.profiler.outlines:
        return say("no dike")
    if warnings(result_set, say):
        return say("misplaced")
    count, quiet = (
        len(result_set.tables["alerts"]),
        "no alerts" if result_set.about["measured_share"] else "nothing measured",
    )
    text, share = say({0: quiet, 1: "one alert"}.get(count, "alerts"), count=count), measured_percent(result_set)
    return text + (say("little measured", share=share) if share < _LITTLE and (count or quiet == "no alerts") else "")


def imprint(result_set: ResultSet, say: Words) -> str:
    """Its period, its date of issue and its height datum."""
    first, datum = min(row["time"] for row in result_set.tables["epochs"]), result_set.about.get("height_datum")
    heights = say("datum", datum=say(datum) if datum == "the ellipsoid" else datum or say("unnamed datum"))
    period = say("period", first=say.time(first), last=say.time(result_set.last_survey))
    return f"{period}. {say('issued', day=say.time(datetime.now(timezone.utc), clock=False))} {heights}"


def warnings(result_set: ResultSet, say: Words) -> list[str]:
    """What puts every number in doubt."""
    return [say("no reflector found")] if result_set.about.get("reflectors_found") == 0 else []


def measured_percent(result_set: ResultSet) -> int:
    """Rounded down: 100% is all of it."""
    return int(100 * result_set.about["measured_share"] + 1e-6)


def set_aside(result_set: ResultSet, say: Words) -> list[str]:
    """A sentence for each line whose newest run is not in the results."""
    newest = {run["line"]: run for run in sorted(result_set.tables["runs"], key=lambda run: run["time"])}
    return [say("set aside", line=line, time=say.time(run["time"])) for line, run in newest.items() if not run["used"]]


def background(result_set: ResultSet, say: Words) -> list[str]:
    """The largest of the dike's and of the fields', and that of satellite series, if it is near the threshold."""
    sentences, sides = [], {row["dike"]: row["water_side"] for row in result_set.tables["dikes"]}
    for key, is_dike in ("dike background", True), ("field background", False):
        rows = [row for row in result_set.tables["background"] if (row["part"] == "dike") == is_dike]
        row = max(rows, key=lambda row: abs(row["displacement_mm"]), default=None)
        if row and abs(size := row["displacement_mm"]) >= result_set.about["threshold_mm"] / 2:
            way = direction(row["quantity"], size, sides[row["dike"]], say)
            place = f"{row['dike']}, {stretch(row, say)}"
            sentences.append(say(key, size=say.millimetres(abs(size)), direction=way, place=place))
    quantity, size = result_set.typical_of_series
    if quantity and abs(size) >= result_set.about["threshold_mm"] / 2:
        way, since = direction(quantity.kind, size, None, say), say.time(quantity.times[0], clock=False)
        sentences.append(say("series background", size=say.millimetres(abs(size)), direction=way, since=since))
    return sentences


def summary(result_set: ResultSet, say: Words) -> list[str]:
    about, tables = result_set.about, result_set.tables
    changes = Counter(map(change, tables["alerts"]))
    length = say.length(sum(row["length_m"] for row in tables["dikes"]))
    share = measured_percent(result_set)
    counts = ", ".join(f"{changes[each]} {say(each)}" for each in (*get_args(Change), "continuing") if changes[each])
    sentences = warnings(result_set, say)
    if about.get("references") == 0:
        sentences.append(say("no reference"))
    if changes:
        sentences.append(say("changes", counts=counts))
    if largest := result_set.largest_under_threshold:
        dike, chainage, _ = largest
        place = f"{dike.name}, {dike.label(chainage)}" if len(tables["dikes"]) > 1 else dike.label(chainage)
        sentences.append(say("under threshold", size=say.millimetres(about["largest_mm"]), place=place))
    sentences += background(result_set, say) + set_aside(result_set, say)
    sentences.append(say("measured", length=length, share=share, threshold=say.number(about["threshold_mm"])))
    if tables["unmeasured"]:
        sentences.append(say("gaps"))
    limits = [row["detectable_mm"] for row in tables["dikes"] if row["detectable_mm"] > about["threshold_mm"]]
    if limits:
        sentences.append(say("insensitive", limit=say.millimetres(max(limits))))
    if np.isfinite(vertical := about.get("vertical_threshold_mm", np.nan)):
        sentences.append(say("one direction", vertical=say.millimetres(vertical)))
    if low := sum(row["length_m"] for row in tables["crest"] if row["status"] in ("too low", "too close to tell")):
        sentences.append(say("low crest", length=say.length(low)))
    return sentences
