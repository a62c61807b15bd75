"""The campaign file: what was recorded, where, and what is wanted of it. docs/campaign.md describes each key."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from ..core.errors import InputError
from ..core.language import UNNAMED
from ..core.radar import Side
from . import schema
from .schema import Between, RuleError

VERSION = 1
DEFAULT_CORRIDOR = 100.0  # metres

LeverArm = tuple[Annotated[float, Between(-100, 100, "metres")], ...]


@dataclass(frozen=True)
class RunEntry:
    id: str
    line: str
    echoes: Path | None = None
    trajectory: Path | None = None
    navigation: Path | None = None
    time_offset: Annotated[float, Between(-100, 100, "seconds")] = 0.0  # to add to the radar's clock
    use: bool = True
    slc: Path | None = None
    time: datetime | None = None  # of an image, in place of what its file says

    def __post_init__(self) -> None:
        if (self.echoes is None) == (self.slc is None):
            raise RuleError("needs either echoes or an slc.", "echoes", "slc")
        if self.trajectory and self.navigation:
            raise RuleError("needs either a trajectory or a navigation file.", "trajectory", "navigation")
        if self.slc and (self.trajectory or self.navigation):
            raise RuleError(
                "is focused already, so it takes no trajectory or navigation file. Leave that out.",
                "slc",
                "trajectory",
                "navigation",
            )
        if self.echoes and self.time:
            raise RuleError(
                "has echoes, which say their own time. Leave time out, or give a time_offset.", "echoes", "time"
            )


@dataclass(frozen=True)
class PairEntry:
    line: str
    product: Path | None = None
    first: datetime | None = None
    second: datetime | None = None
    interferogram: Path | None = None
    unwrapped: Path | None = None
    coherence: Path | None = None
    components: Path | None = None
    water_mask: Path | None = None

    def __post_init__(self) -> None:
        rasters = self.first, self.second, self.coherence, self.interferogram or self.unwrapped
        if any(rasters) if self.product else not all(rasters) or (self.interferogram and self.unwrapped):
            raise RuleError(
                "needs either a product, or first, second, coherence and one of interferogram and unwrapped.",
                *vars(self),
            )


@dataclass(frozen=True)
class SeriesEntry:
    line: str
    file: Path
    unit: Literal["mm", "cm", "m"] | None = None
    sign: Literal["toward", "away", "up", "down", "east", "west"] | None = None
    incidence: Annotated[float, Between(1, 90, "degrees")] | None = None
    heading: Annotated[float, Between(-360, 360, "degrees")] | None = None
    look_side: Side | None = None
    crs: str | None = None
    layer: str | None = None
    geometry: Path | None = None


@dataclass(frozen=True)
class WaterEntry:
    file: Path
    series: str | None = None
    x: float | None = None
    y: float | None = None
    zero: Annotated[float, Between(-500, 9000, "metres")] | None = None
    unit: Literal["mm", "cm", "m", "ft"] | None = None
    time_zone: str | None = None

    def __post_init__(self) -> None:
        if (self.x is None) != (self.y is None):
            raise RuleError("needs both x and y, or neither.", "x", "y")


@dataclass(frozen=True)
class LineEntry:
    wavelength: Annotated[float, Between(0.001, 3, "metres")] | None = None
    incidence: Annotated[float, Between(1, 90, "degrees")] | None = None
    heading: Annotated[float, Between(-360, 360, "degrees")] | None = None
    look_side: Side | None = None
    looks: Annotated[float, Between(1, 1e5)] | None = None
    polarization: str | None = None
    azimuth_beamwidth: Annotated[float, Between(0.1, 180, "degrees")] | None = None
    transmit_lever_arm: LeverArm | None = None
    receive_lever_arms: tuple[LeverArm, ...] | None = None
    range_offset: Annotated[float, Between(-100, 100, "metres")] = 0.0

    def __post_init__(self) -> None:
        arms = [arm for arm in (self.transmit_lever_arm, *(self.receive_lever_arms or ())) if arm is not None]
        if any(len(arm) != 3 for arm in arms) or self.receive_lever_arms == ():
            raise RuleError(
                "needs three numbers in each lever arm: forward, right and down.",
                "transmit_lever_arm",
                "receive_lever_arms",
            )


@dataclass(frozen=True)
class Campaign:
    name: str = UNNAMED
    crs: str | None = None
    terrain: Annotated[float, Between(-500, 9000, "metres")] | Path | None = None
    geoid_height: Annotated[float, Between(-150, 150, "metres")] | Path | None = None
    dikes: Path | None = None
    water_side: Side | None = None
    start_chainage: Annotated[float, Between(-1e7, 1e7, "metres")] = 0.0
    posts: Path | None = None
    post_field: str | None = None
    transects: Path | None = None
    corridor: Annotated[float, Between(1, 20000, "metres")] | None = None
    pixel: Annotated[float, Between(0.01, 1000, "metres")] | None = None
    section_spacing: Annotated[float, Between(0.5, 1e5, "metres")] = 25.0
    alert_threshold: Annotated[float, Between(0.01, 1e4, "mm")] = 10.0
    required_height: Annotated[float, Between(-500, 9000, "metres")] | None = None
    crest_from: Literal["terrain", "radar"] | None = None
    terrain_date: datetime | None = None
    terrain_sigma: Annotated[float, Between(0, 5, "metres")] = 0.05
    language: Literal["en", "nl"] = "en"
    reflectors: Path | None = None
    levelling: Path | None = None
    runs: tuple[RunEntry, ...] = ()
    pairs: tuple[PairEntry, ...] = ()
    lines: dict[str, LineEntry] = field(default_factory=dict)
    trajectory_crs: str | None = None
    series: tuple[SeriesEntry, ...] = ()
    water_levels: WaterEntry | tuple[WaterEntry | Path, ...] | Path | None = None
    whole_scene: bool | None = None
    terrain_unit: Literal["m", "cm", "mm", "ft", "us ft"] | None = None
    report_unit: Literal["m", "ft"] = "m"
    height_datum: str | None = None
    dike_layer: str | None = None
    dike_field: str | None = None
    post_layer: str | None = None
    transect_layer: str | None = None
    reflector_layer: str | None = None

    def __post_init__(self) -> None:
        run_lines, pair_lines = {run.line for run in self.runs}, {pair.line for pair in self.pairs}
        if both := run_lines & pair_lines:
            raise RuleError(
                f"has runs and pairs on the line {min(both)}. Give the pairs a line of their own.", "runs", "pairs"
            )
        series_lines = {each.line for each in self.series}
        if both := series_lines & (run_lines | pair_lines):
            raise RuleError(
                f"has a series on the line {min(both)}, with other data. Give it a line of its own.",
                "series",
                "runs",
                "pairs",
            )
        if self.series and not self.dikes:
            raise RuleError("has series, but no dikes. Add the dike line.", "dikes", "series")
        if unused := self.lines.keys() - run_lines - pair_lines - series_lines:
            raise RuleError(
                f"describes a line {min(unused)} that no run or pair is on. Check its name.",
                "lines",
                "runs",
                "pairs",
                "series",
            )
        if not self.dikes and (self.posts or self.required_height is not None):
            raise RuleError(
                "has posts or a required_height, but no dikes. Add the dike line.", "dikes", "posts", "required_height"
            )
        # Names become file names, which on Windows and macOS ignore case.
        for kind, names, remedy in (
            ("run", [run.id for run in self.runs], "Give each its own name"),
            (
                "line",
                list(run_lines | pair_lines | series_lines),
                "Spell them alike, capitals too, or give them different names",
            ),
        ):
            for name, count in Counter(name.casefold() for name in names).items():
                if count > 1:
                    raise RuleError(f"has more than one {kind} called {name}. {remedy}.", f"{kind}s")


def read_campaign(path: Path) -> Campaign:
    campaign = schema.load(path, Campaign, VERSION)
    if not campaign.runs and not campaign.pairs and not campaign.series:
        raise InputError(f"{path} has neither runs nor pairs nor series. List one of them.")
    return campaign


def line_of(series: Path) -> str:
    """A name that the files of one track share."""
    if found := re.search(r"EGMS_L2[ab]_(\d+)|L3_.*_([UE])[_.]|DISP-S1_IW_(F\d+)", series.name):
        return f"track {found[1]}" if found[1] else {"U": "up", "E": "east"}.get(found[2], found[3])
    return series.stem
