"""An alert in words, from its row of the table `alerts`. Results of 0.1.0 lack some of its fields."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..core.language import capital
from .texts import Words

Row = Mapping[str, Any]


def evidence(alert: Row, water_side: str | None, say: Words) -> str:
    return " ".join(sentences(alert, water_side, say))


def sentences(alert: Row, water_side: str | None, say: Words) -> Iterator[str]:
    """Where; how much since the last survey; how fast against before; how much in all; how sure; and the water."""
    since = say.time(alert["since"], clock=False)
    extent = "" if alert["reflector"] else say("extent", length=say.number(alert["length_m"], 0))
    yield f"{alert['place']}, {say(alert['part'])}{extent}."
    if _only_lost(alert):
        yield say("lost", since=since)
    elif alert["kind"] == "wet spot":
        key, area = (
            "dark" if alert["darkening_db"] > 0 else "decorrelated",
            say.number(float(f"{alert['area_m2']:.2g}")),
        )
        yield say(key, area=area, drop=say.number(alert["darkening_db"], 0), since=since)
    else:
        yield from _lately(alert, water_side, say)
        yield _in_all(alert, water_side, since, say)
        times = say.number(min(abs(alert["peak_mm"]) / max(alert["sigma_mm"], 0.01), 99), 0)
        yield say("sure by points" if alert.get("points") else "sure", times=times, count=alert.get("points"))
        if alert.get("signal_lost"):
            yield say("partly lost")
    if math.isfinite(level := _number(alert, "water_level_m")):
        freeboard = _number(alert, "freeboard_m")
        key = "water" if math.isnan(freeboard) else "water under" if freeboard >= 0 else "water over"
        yield say(key, level=say.height(level), gauge=alert["gauge"], freeboard=say.height(abs(freeboard)))


def change(alert: Row) -> str:
    """A departure that is as it was has not come to rest."""
    return "continuing" if alert.get("departure") and alert["change"] == "unchanged" else str(alert["change"])


def since_last(alert: Row, say: Words) -> str:
    """In a few words, for a list."""
    if math.isnan(grown := _number(alert, "since_last_size_mm")) or alert.get("departure"):
        return say(change(alert))
    amount = f"{'+' if grown > 0 else ''}{say.millimetres(grown)}"
    return say("step", size=amount, span=say.duration(alert["since_last_days"]), change=say(alert["change"]))


def review(alert: Row, say: Words) -> str:
    """The inspector's mark and note, with who and when; empty if there is none."""
    signed = ", ".join(
        filter(None, [alert.get("reviewed_by"), alert.get("reviewed_at") and say.time(alert["reviewed_at"])])
    )
    head = " ".join(filter(None, [alert.get("review") and say(alert["review"]), signed and f"({signed})"]))
    return ": ".join(filter(None, [head, alert.get("note")]))


def stretch(row: Row, say: Words) -> str:
    start, end = row["place_from"], row["place_to"]
    return start if start == end else say("range", start=start.removesuffix(" m"), end=end)


def size(alert: Row, say: Words) -> str:
    if alert["kind"] == "wet spot":
        return f"{say.number(float('{:.2g}'.format(alert['area_m2'])))} m²"
    return say("unknown") if _only_lost(alert) else f"{say.millimetres(alert['size_mm'])} mm"


def seen(alert: Row, say: Words) -> str:
    if alert["reflector"]:
        return f"{say('reflector')} {alert['reflector']}"
    trend = "signal lost" if alert.get("signal_lost") else "speeding up" if alert["speeding_up"] else ""
    return say(alert["kind"]) + (f", {say(trend)}" if trend else "")


def title(alert: Row, say: Words) -> str:
    what = seen(alert, say)
    return f"{alert['rank']}. {capital(what)}"


def amount(kind: str, millimetres: float, sigma: float, water_side: str | None, say: Words) -> str:
    """Motion with two standard errors, and its direction in place of a sign."""
    return f"{_with_error(millimetres, sigma, say)} mm {direction(kind, millimetres, water_side, say)}"


def direction(kind: str, millimetres: float, water_side: str | None, say: Words) -> str:
    sideways = ("toward the water", "toward the land")[:: 1 if water_side == "left" else -1]
    directions = {
        "line of sight": ("away from the radar", "toward the radar"),
        "vertical": ("down", "up"),
        "across": sideways if water_side else ("to the left", "to the right"),
    }
    return say(directions[kind][int(millimetres > 0)])


def _number(alert: Row, name: str) -> float:
    return alert.get(name, math.nan)


def _only_lost(alert: Row) -> bool:
    return bool(alert.get("signal_lost")) and math.isnan(alert["size_mm"])


def _with_error(value: float, sigma: float, say: Words) -> str:
    return f"{say.number(abs(value), 1)} ± {say.number(max(2 * sigma, 0.1), 1)}"


def _lately(alert: Row, water_side: str | None, say: Words) -> Iterator[str]:
    if math.isnan(grown := _number(alert, "since_last_size_mm")) or alert.get("departure"):
        return
    days, before = alert["since_last_days"], alert["earlier_size_rate_mm_per_day"]
    parts = [(alert["quantity"], alert["since_last_mm"], alert["since_last_sigma_mm"])]
    for kind in {"vertical", "across"} - {alert["quantity"]} if not alert["line"] else ():
        if abs(value := alert[f"since_last_{kind}_mm"]) > alert[f"since_last_{kind}_sigma_mm"]:
            parts.append((kind, value, alert[f"since_last_{kind}_sigma_mm"]))
    motion = say("and").join(amount(*part, water_side, say) for part in sorted(parts, key=lambda part: -abs(part[1])))
    yield say(
        "lately" if grown >= 0 else "lately back",
        span=say.duration(days),
        size=say.millimetres(abs(grown)),
        motion=motion,
    )
    per, scale = ("an hour", 1 / 24) if days < 0.25 else ("a day", 1) if days < 14 else ("a month", 30.44)
    if math.isfinite(before):
        trend = say("speeds") if alert["speeding_up"] and grown / days > before else ""
        yield say(
            "rates",
            per=say(per),
            trend=trend,
            now=say.millimetres(scale * grown / days),
            before=say.millimetres(scale * before),
        )


def _in_all(alert: Row, water_side: str | None, since: str, say: Words) -> str:
    quoted, whole = alert["quantity"], size(alert, say)
    if term := alert.get("departure"):
        usual = alert["usual_mm"]
        own = alert["departure_mm"] + (usual if term == "water" else 0)
        return say(
            f"departure {term}",
            excess=_with_error(own, alert["departure_sigma_mm"], say),
            direction=direction(quoted, own, water_side, say),
            usual=say.number(abs(usual), 1),
            usual_direction=direction(quoted, usual, water_side, say),
            size=whole,
            since=since,
        )
    parts = [(quoted, alert["peak_mm"], alert["sigma_mm"])]
    if other := {"vertical": "across", "across": "vertical"}.get(quoted):
        value, sigma = alert[f"{other}_mm"], alert[f"{other}_sigma_mm"]
        if math.isfinite(value) and (
            abs(value) > 3 * sigma or say.millimetres(alert["size_mm"]) != say.millimetres(abs(alert["peak_mm"]))
        ):
            parts.append((other, value, sigma))
    motion = f"{whole} ({say('and').join(amount(*part, water_side, say) for part in parts)})"
    if alert["reflector"]:
        key = "reflector moved" if alert["kind"] == "reflector" else "reflector alone"
        return say(key, name=alert["reflector"], motion=motion, since=since)
    is_said = math.isfinite(_number(alert, "earlier_size_rate_mm_per_day"))
    return say(
        "in all", motion=motion, since=since, trend=say("speeds") if alert["speeding_up"] and not is_said else ""
    )
