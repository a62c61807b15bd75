"""The steps that plan a survey."""

import math
import re
from dataclasses import replace
from typing import Any

from ...core.errors import InputError
from ...core.progress import Progress
from ..planning.answers import as_json, as_text
from .step import Option, Outcome, Step

_RANGES = {
    "wavelength": (0.001, 3, "metres"),
    "incidence": (1, 89.9, "degrees"),
    "altitude": (0.5, 30000, "metres"),
    "slant_range": (1, 1e6, "metres"),
    "baseline_loss": (0.1, 100, "percent"),
    "azimuth_loss": (0.1, 100, "percent"),
    "baseline": (0.001, 1e5, "metres"),
    "coherence": (0.01, 1, ""),
    "looks": (1, 1e6, ""),
    "backscatter": (-50, 20, "dB"),
    "background": (-50, 20, "dB"),
    "antenna_height": (0, 100, "metres"),
    "oscillation": (0, 100, "metres"),
    "drift": (-45, 45, "degrees"),
    "precision": (0.01, 1000, "mm"),
    "edge": (0.01, 10, "metres"),
    "spacing": (10, 1e5, "metres"),
}


def _platform(options: Any) -> Any:
    """The radar where the options put it, once all their numbers have been checked."""
    from ..planning.radars import read_radar

    for name, (low, high, unit) in _RANGES.items():
        if (value := getattr(options, name, None)) is not None and not low <= value <= high:
            mend = f"Give a value from {low:g} to {high:g} {unit}".strip()
            raise InputError(f"--{name.replace('_', '-')} is {value:g}. {mend}.")
    return read_radar(options.radar).placed(options.altitude, options.incidence and math.radians(options.incidence))


def _plan(options: Any, platform: Any, notes: list[str]) -> Any:
    from ..planning.place import open_place, profile_of, targets
    from ..planning.plan_layers import make_plan

    profile = profile_of(options.dike_height, options.crest_width, options.dike_width)
    site = open_place(options.dike, options.crs, options.terrain, options.water_side, notes)
    if not options.terrain:
        notes.append(f"There is no terrain, so the dike is taken to stand {profile.height:g} m above fields at 0 m.")
    return make_plan(site, targets(site, profile), platform, options.lines, options.antenna_height, notes)


def _outcome(options: Any, answer: dict[str, Any], notes: list[str]) -> Outcome:
    written = [f"Written to {options.out}"] if getattr(options, "out", None) else []
    return Outcome(as_json(answer) if options.json else as_text(answer | {"written": written}), notes)


def _limits(options: Any, progress: Progress) -> Outcome:
    from ...planning.limits import Limits
    from ..planning.plan_answers import limits_answer
    from ..planning.radars import read_radar

    limits = Limits.of(_platform(options))
    if options.altitude and options.slant_range:
        raise InputError("the altitude and the slant range fix one another. Give one of them.")
    slant_range = options.slant_range or (
        limits.slant_range if options.altitude else read_radar(options.radar).slant_range
    )
    limits = replace(limits, wavelength=options.wavelength or limits.wavelength, slant_range=slant_range)
    losses = options.baseline_loss / 100, options.azimuth_loss / 100
    return _outcome(options, limits_answer(limits, losses, options.baseline, options.coherence, options.looks), [])


def _lines(options: Any, progress: Progress) -> Outcome:
    from ...planning.forecast import Grass
    from ..planning.plan_layers import write_lines

    notes: list[str] = []
    plan = _plan(options, _platform(options), notes)
    answer = write_lines(plan, Grass(options.coherence, options.backscatter), options.out)
    if any(math.isnan(row["across_mm"]) and math.isfinite(row["vertical_mm"]) for row in answer["zones"]):
        notes.append("Where there is no precision across the dike, the vertical one holds only if all motion is so.")
    return _outcome(options, answer, notes)


def _steering(options: Any, progress: Progress) -> Outcome:
    from ...planning.steering import Flight
    from ..planning.plan_answers import read_flights, steering_answer

    platform, notes = _platform(options), []
    if options.trajectories:
        flights = read_flights(options.trajectories, platform)
    else:
        platform = platform if options.oscillation is None else replace(platform, oscillation=options.oscillation)
        flights = [
            Flight.oscillating(platform, math.radians(options.drift), 0),
            Flight.oscillating(platform, 0, math.pi),
        ]
        notes.append(
            f"This is the worst pair on a northward line: swings of {platform.oscillation:g} m in opposite phase, "
            f"one run with a drift of {options.drift:g}° and one without. "
            "In so steady a wind, active steering does no more than fixed."
        )
    if platform.steering == "none":
        notes.append(f"The beam of {platform.name} cannot be steered. These figures are for one that can.")
    return _outcome(options, steering_answer(platform, flights, options.out), notes)


def _reflectors(options: Any, progress: Progress) -> Outcome:
    from ..planning.plan_answers import needed_cross_section, reflector_answer
    from ..planning.plan_layers import write_reflectors

    platform, wanted, notes = _platform(options), (options.precision / 1000, options.background), list[str]()
    tracks = re.findall(r"[^\s,;]+", options.tracks or "")
    if not all(re.fullmatch(r"\d+(\.\d+)?", track) and float(track) <= 360 for track in tracks):
        raise InputError(f"--tracks is '{options.tracks}'. Give degrees from 0 to 360, such as 33,63.5.")
    if bool(options.dike) != bool(options.out) or (options.lines and not options.dike):
        raise InputError("places are suggested along a dike and written to a folder. Give both --dike and --out.")
    answer = reflector_answer(platform, options.shape, wanted, options.edge, [math.radians(float(t)) for t in tracks])
    if options.dike:
        needed = needed_cross_section(platform, *wanted)[1]
        answer |= write_reflectors(_plan(options, platform, notes), options.shape, needed, options.spacing, options.out)
    return _outcome(options, answer, notes)


def _number(name: str, meaning: str, placeholder: str, default: float | None = None) -> Option:
    return Option(
        name, "number", meaning + ("" if default is None else f"; {default:g} by default"), placeholder, default=default
    )


_RADAR = (
    Option("--radar", "text", "pharus, uavsar, car, or a radar file", "RADAR", required=True),
    _number("--incidence", "the look angle at the dike, if not the radar's usual one", "DEG"),
    _number("--altitude", "above the fields, if not the radar's usual one", "M"),
)
_PLACE = (
    Option("--lines", "file", "lines or roads to judge, drawn in their direction of travel; else proposed", "FILE"),
    Option("--terrain", "file", "a raster of heights", "FILE"),
    Option("--crs", "crs", "of the plan, and of layers that state none", "CRS"),
    Option("--water-side", "text", "of the dike line", choices=("left", "right")),
    _number("--antenna-height", "above the terrain, for lines that are roads", "M"),
    _number("--dike-height", "of the crest above the fields, without a terrain", "M", 6.6),
    _number("--crest-width", "of the dike", "M", 7.0),
    _number("--dike-width", "from toe to toe", "M", 44.0),
)
_COHERENCE = _number("--coherence", "of the ground between two surveys", "G", 0.6)
_JSON = Option("--json", "flag", "print the answer as JSON")

STEPS = (
    Step(
        "plan limits",
        "how closely runs must repeat, and the precision to expect",
        (
            *_RADAR,
            _number("--slant-range", "kept at the radar's usual one unless this or --altitude is given", "M"),
            _number("--wavelength", "if not the radar's; the resolution is kept", "M"),
            _number("--baseline-loss", "coherence that the baseline may cost", "PERCENT", 10.0),
            _number("--azimuth-loss", "coherence that the beams' directions may cost", "PERCENT", 30.0),
            _number("--baseline", "for the height of ambiguity; else the tube's diameter", "M"),
            _COHERENCE,
            _number("--looks", "independent ones behind each value", "N", 120.0),
            _JSON,
        ),
        _limits,
    ),
    Step(
        "plan lines",
        "propose or judge lines for a dike, and write their waypoints",
        (
            Option("dike", "file", "a layer with the dike's line", "DIKE"),
            Option("--out", "new folder", "for the plan", "DIR", required=True),
            *_RADAR,
            *_PLACE,
            _COHERENCE,
            _number("--backscatter", "of the dike's cover", "DB", -12.0),
            _JSON,
        ),
        _lines,
    ),
    Step(
        "plan steering",
        "what each way of steering the beam does to a pair",
        (
            *_RADAR,
            Option("--trajectories", "files", "one flown run, or the two of a pair; else a made-up pair", "FILE"),
            _number("--oscillation", "amplitude of a made-up run's swing, if not the radar's", "M"),
            _number("--drift", "track less heading, of the first made-up run", "DEG", 5.0),
            Option("--out", "new file", "a figure", "FIGURE.png"),
            _JSON,
        ),
        _steering,
    ),
    Step(
        "plan reflectors",
        "the size, pointing and places of corner reflectors",
        (
            *_RADAR,
            Option("--shape", "text", "of the plates", default="square", choices=("square", "triangular")),
            _number("--precision", "the largest vertical error that the background may cause", "MM", 1.0),
            _number("--background", "backscatter around the reflector", "DB", -10.0),
            _number("--edge", "inner edge of a reflector to judge", "M"),
            Option("--tracks", "text", "bearings of the lines to point at, such as 33,63", "DEG,DEG"),
            Option("--dike", "file", "a layer with the line along which to suggest places", "DIKE"),
            Option("--out", "new folder", "for the places", "DIR"),
            _number("--spacing", "between references, at most", "M", 200.0),
            *_PLACE,
            _JSON,
        ),
        _reflectors,
    ),
)
