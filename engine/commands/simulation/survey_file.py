"""The survey file: a campaign to simulate. docs/simulation.md describes each key."""

import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from ...core.radar import Side
from ...core.reflector import Role
from ...inputs import schema
from ...inputs.schema import Between, RuleError
from ...planning.cover import Season
from ...planning.platform import Mode
from ..planning.radars import Altitude, LookAngle

_VERSION = 1
COVER_NAMES = "water", "field", "slope", "crest", "stones"  # in the order of their codes

_Chainage = Annotated[float, Between(-1e7, 1e7, "metres")]
_Offset = Annotated[float, Between(-5000, 5000, "metres")]
_Size = Annotated[float, Between(0.1, 1e5, "metres")]
_Motion = Annotated[float, Between(-2000, 2000, "mm")]
_Day = Annotated[float, Between(0, 36500, "days")]
_Bearing = Annotated[float, Between(0, 360, "degrees")]
_Change = Annotated[float, Between(-40, 40, "dB")]
_Share = Annotated[float, Between(0, 1)]


@dataclass(frozen=True)
class MadeUpDike:
    x: float
    y: float
    length: Annotated[float, Between(20, 1e5, "metres")]
    bearing: _Bearing = 90.0


@dataclass(frozen=True)
class CoverEntry:
    backscatter_db: Annotated[float, Between(-60, 20, "dB")]
    lasting: _Share
    fresh: _Share
    fading_days: Annotated[float, Between(1e-3, 1e5, "days")]

    def __post_init__(self) -> None:
        if self.lasting > self.fresh:
            raise RuleError("has more lasting coherence than fresh. Lower lasting, or raise fresh.", "lasting", "fresh")


@dataclass(frozen=True)
class MovementEntry:
    chainage: _Chainage
    length: _Size
    width: _Size
    offset: _Offset = 0.0
    vertical_mm: _Motion = 0.0
    across_mm: _Motion = 0.0
    power: Annotated[float, Between(0.1, 10)] = 1.0
    shape: Literal["patch", "bowl", "block", "slide"] = "patch"
    from_day: _Day | None = None
    to_day: _Day | None = None


@dataclass(frozen=True)
class SeepEntry:
    chainage: _Chainage
    offset: _Offset
    length: _Size
    width: _Size
    day: _Day
    change_db: _Change = -8.0


@dataclass(frozen=True)
class ReflectorEntry:
    id: str
    chainage: _Chainage
    offset: _Offset
    role: Role = "reference"
    knock_mm: _Motion = 0.0


@dataclass(frozen=True)
class PassEntry:
    id: str
    day: _Day
    line: str = "main"
    reverse: bool = False
    track: _Bearing | None = None
    off_track: _Offset = 0.0
    drift: Annotated[float, Between(-30, 30, "degrees")] | None = None
    steering: Mode | None = None
    rain_db: _Change = 0.0
    mown: bool = False
    water: Annotated[float, Between(0, 50, "metres")] = 0.0


@dataclass(frozen=True)
class HardwareEntry:
    range_offset: Annotated[float, Between(-20, 20, "metres")] = 0.0
    clock_error_ms: Annotated[float, Between(0, 200, "ms")] = 0.0
    lever_arm_error: tuple[Annotated[float, Between(-10, 10, "metres")], ...] = (0.0, 0.0, 0.0)
    steering_phase: Annotated[float, Between(0, 180, "degrees")] = 0.0
    leakage_db: Annotated[float, Between(-20, 60, "dB")] | None = None
    tone_db: Annotated[float, Between(-20, 60, "dB")] | None = None

    def __post_init__(self) -> None:
        if len(self.lever_arm_error) != 3:
            raise RuleError("needs three numbers in lever_arm_error: forward, right and down.", "lever_arm_error")


@dataclass(frozen=True)
class SurveyFile:
    radar: str
    runs: tuple[PassEntry, ...]
    name: str = "Simulated survey"
    seed: Annotated[float, Between(0, 2**31)] = 0.0
    altitude: Altitude | None = None
    incidence: LookAngle | None = None
    crs: str | None = None
    geoid_height: Annotated[float, Between(-150, 150, "metres")] = 43.6
    made_up_dike: MadeUpDike | None = None
    dike: Path | None = None
    dike_name: str | None = None
    from_chainage: _Chainage = -math.inf
    to_chainage: _Chainage = math.inf
    water_side: Side | None = None
    terrain: Path | None = None
    dike_height: float = 6.6
    crest_width: float = 7.0
    dike_width: float = 44.0
    corridor: Annotated[float, Between(5, 5000, "metres")] = 70.0
    river_from: Annotated[float, Between(0, 5000, "metres")] = 34.0
    river_width: Annotated[float, Between(0, 5000, "metres")] = 28.0
    covers: dict[str, CoverEntry] = field(default_factory=dict)
    movements: tuple[MovementEntry, ...] = ()
    seeps: tuple[SeepEntry, ...] = ()
    reflectors: tuple[ReflectorEntry, ...] = ()
    reflector_db: Annotated[float, Between(-20, 70, "dBm²")] = 27.0
    navigation_error_mm: Annotated[float, Between(0, 2000, "mm")] = 0.0
    atmosphere_mm: Annotated[float, Between(0, 200, "mm")] = 0.0
    raw_logs: bool = False
    season: Season = "winter"
    stones_width: Annotated[float, Between(0, 500, "metres")] = 0.0
    peat_mm: _Motion = 0.0
    lean_mm_per_m: _Motion = 0.0
    turbulence_mm: Annotated[float, Between(0, 200, "mm")] = 0.0
    refractivity_mm_per_km: Annotated[float, Between(0, 200, "mm")] = 0.0
    hardware: HardwareEntry = field(default_factory=HardwareEntry)

    def __post_init__(self) -> None:
        if (self.dike is None) == (self.made_up_dike is None):
            raise RuleError(
                "needs either a dike, which is a line layer, or a made_up_dike. Give one of them.",
                "dike",
                "made_up_dike",
            )
        if self.made_up_dike and not self.crs:
            raise RuleError("has no crs for the made_up_dike. Add it, such as EPSG:28992.", "crs")
        if self.made_up_dike and (self.terrain or self.water_side or self.to_chainage - self.from_chainage < math.inf):
            raise RuleError("has a terrain, water_side or chainages, which only a real dike takes. Remove them.")
        if not self.runs:
            raise RuleError("has no runs. List them.", "runs")
        if self.seed % 1:
            raise RuleError("has a seed with decimals. Give a whole number.")
        if self.raw_logs and self.navigation_error_mm:
            raise RuleError("has raw_logs, whose errors come from the sensors. Remove navigation_error_mm.")
        if unknown := self.covers.keys() - set(COVER_NAMES):
            raise RuleError(f"has a cover called {min(unknown)}. Write {' or '.join(COVER_NAMES)}.")
        lines = list({run.line for run in self.runs})
        for kind, names in (
            ("run", [r.id for r in self.runs]),
            ("line", lines),
            ("reflector", [r.id for r in self.reflectors]),
        ):
            if twice := [name for name, count in Counter(map(str.casefold, names)).items() if count > 1]:
                raise RuleError(f"has more than one {kind} called {twice[0]}. Give each its own name.")
            if formulas := [name for name in names if name.startswith(tuple("=+-@"))]:
                raise RuleError(f"has a {kind} called {formulas[0]}, which spreadsheets take for a formula. Rename it.")
        for line in lines:
            runs = [run for run in self.runs if run.line == line]
            if len({(run.track, run.reverse) for run in runs}) > 1:
                raise RuleError(
                    f"has runs in different directions on the line {line}. Give them one track and reverse."
                )
            if len({run.day for run in runs}) < len(runs):
                raise RuleError(f"has two runs at one time on the line {line}. Add 0.01 day to one of them.")


def read_survey_file(path: Path) -> SurveyFile:
    return schema.load(path, SurveyFile, _VERSION)
