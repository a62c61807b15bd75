"""Opening a campaign's runs and pairs, as many of them as are sound."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from ..core import geodesy
from ..core.errors import InputError, NoWavelengthError, require_file
from ..core.progress import Progress
from ..formats.echoes import EchoFile
from ..formats.geocoded import open_layer
from ..formats.recognition import open_any_echoes
from ..formats.trajectory import read_trajectory
from .campaign import Campaign, LineEntry, PairEntry, RunEntry
from .navigation.navigated_runs import Sortie, open_sorties
from .navigation.navigation_logs import check_navigation
from .problems import Problems
from .ready_pairs import ReadyPair, open_pairs
from .runs.echo_runs import EchoRun, mounting_of, open_entry, why_not_together
from .runs.run import Run

Entry = TypeVar("Entry")

_READERS = {"trajectory": read_trajectory, "navigation": check_navigation}  # of a run's files that stand alone


@dataclass(frozen=True, eq=False)
class Recordings:
    runs: dict[str, Run]  # by id
    echoes: dict[str, EchoFile]  # of the runs whose trajectories are yet to come from raw logs
    sorties: list[Sortie]
    lines: dict[str, list[str]]  # the ids of both, in time order
    pairs: dict[str, list[ReadyPair]]  # by line

    def __getitem__(self, name: str) -> Run | EchoFile:
        return self.runs[name] if name in self.runs else self.echoes[name]

    @property
    def times(self) -> list[datetime]:
        starts = [each.start for each in (self.runs | self.echoes).values()]
        return starts + [time for pairs in self.pairs.values() for pair in pairs for time in pair.times]

    @property
    def whereabouts(self) -> tuple[float, float] | None:
        """A longitude and latitude in degrees."""
        scenes = (run.footprint(0.0).mean(axis=0) for run in self.runs.values())
        for place in itertools.chain(scenes, (each.place for each in self.sorties)):
            latitude, longitude, _ = geodesy.to_geodetic(place)
            return math.degrees(longitude), math.degrees(latitude)
        for pairs in self.pairs.values():
            longitude, latitude = geodesy.reproject(pairs[0].grid.crs, geodesy.WGS84, *pairs[0].grid.centre)
            if not abs(latitude) <= 90:
                raise InputError(f"{pairs[0].phase.path} lies outside its own CRS. Assign it the right one.")
            return float(longitude), float(latitude)
        return None


def open_recordings(campaign: Campaign, notes: list[str], problems: Problems, progress: Progress) -> Recordings:
    run_entries = {key: entry for key, entry in _keyed("runs", campaign.runs, problems) if entry.use}
    pair_entries = dict(_keyed("pairs", campaign.pairs, problems))
    opened: dict[str, Run | EchoFile] = {}
    lines: dict[str, list[str]] = {entry.line: [] for entry in run_entries.values()}
    keys: dict[str, str] = {}
    for key, entry in run_entries.items():
        if run := _open_run(key, entry, campaign.lines.get(entry.line, LineEntry()), notes, problems):
            opened[entry.id], keys[entry.id] = run, key
    for name in sorted(opened, key=lambda name: opened[name].start):
        lines[run_entries[keys[name]].line].append(name)
    for line, names in lines.items():
        _require_one_radar(line, [(keys[name], name, opened[name]) for name in names], problems)
    echoes = {name: each for name, each in opened.items() if isinstance(each, EchoFile)}
    sorties = _open_sorties({keys[name]: run_entries[keys[name]] for name in echoes}, echoes, notes, problems, progress)
    pairs = {}
    for line in dict.fromkeys(entry.line for entry in pair_entries.values()):
        entries = {key: entry for key, entry in pair_entries.items() if entry.line == line}
        if ready := _open_pairs(entries, campaign.lines.get(line, LineEntry()), problems):
            pairs[line] = ready
    runs = {name: each for name, each in opened.items() if isinstance(each, Run)}
    return Recordings(runs, echoes, sorties, {line: names for line, names in lines.items() if names}, pairs)


def _keyed(name: str, entries: Sequence[Entry], problems: Problems) -> Iterator[tuple[str, Entry]]:
    """Each entry with its key in the file, where those that could not be read count too."""
    keys = (key for number in itertools.count() if (key := f"{name}.{number}") not in problems.lost)
    return zip(keys, entries, strict=False)


def _blame(key: str, entry: RunEntry | PairEntry, line: LineEntry, error: InputError, problems: Problems) -> None:
    """Record the refusal under the entry's file that is at fault, and look whether the others are there."""
    at_fault = _file_at_fault(entry, line)
    problems.record(f"{key}.{at_fault}", error)
    for name, path in vars(entry).items():
        if isinstance(path, Path) and name != at_fault:
            problems.attempt(f"{key}.{name}", _READERS.get(name, require_file), path)


def _file_at_fault(entry: RunEntry | PairEntry, line: LineEntry) -> str:
    """The field to correct in an entry that was refused: the first whose file does not open by itself.

    If they all open, a run's trajectory does not fit its echoes, or a pair's phase is not what the entry says.
    """
    if isinstance(entry, RunEntry):
        if entry.slc:
            return "slc"
        if entry.trajectory and _opens(open_any_echoes, entry.echoes, mounting_of(line), line.polarization):
            return "trajectory"
        return "echoes"
    if entry.product:
        return "product"
    if _opens(open_layer, path := entry.unwrapped or entry.interferogram, bool(entry.unwrapped)) and path:
        for name in "coherence", "components", "water_mask":
            if (other := getattr(entry, name)) and not _opens(open_layer, other, True, open_layer(path)):
                return name
    return "unwrapped" if entry.unwrapped else "interferogram"


def _opens(reader: Callable[..., object], *arguments: object) -> bool:
    try:
        reader(*arguments)
    except InputError:
        return False
    return True


def _open_run(
    key: str, entry: RunEntry, line: LineEntry, notes: list[str], problems: Problems
) -> Run | EchoFile | None:
    try:
        return open_entry(entry, line, notes)
    except InputError as error:
        _blame(key, entry, line, error, problems)
        return None


def _require_one_radar(line: str, runs: Sequence[tuple[str, str, Run | EchoFile]], problems: Problems) -> None:
    """`runs` are each a key, an id and a recording."""
    for (_, earlier, before), (key, name, run) in itertools.pairwise(runs):
        if reason := why_not_together(runs[0][2], run):
            problems.add(key, f"{run.path} {reason}. Take it off the line {line}.")
        elif run.start == before.start or run.path == before.path:
            other = "" if isinstance(run, EchoRun | EchoFile) else ", or give one of them its own time"
            problems.add(key, f"{run.path}: the runs {earlier} and {name} are one recording. Check their files{other}.")


def _open_sorties(
    entries: dict[str, RunEntry], echoes: dict[str, EchoFile], notes: list[str], problems: Problems, progress: Progress
) -> list[Sortie]:
    shared: dict[Path, list[str]] = {}
    for key, entry in entries.items():
        if entry.navigation and problems.attempt(f"{key}.navigation", check_navigation, entry.navigation):
            shared.setdefault(entry.navigation.resolve(), []).append(key)
    sorties: list[Sortie] = []
    for keys, part in progress.over(list(shared.values())):
        together = [entries[key] for key in keys]
        sorties += problems.attempt(f"{keys[0]}.navigation", open_sorties, together, echoes, notes, part) or []
    return sorties


def _open_pairs(entries: dict[str, PairEntry], line: LineEntry, problems: Problems) -> list[ReadyPair] | None:
    try:
        return open_pairs(list(entries.values()), line)
    except InputError:
        sound = []
    for key, entry in entries.items():
        try:
            open_pairs([entry], line)
            sound.append(entry)
        except NoWavelengthError as error:
            problems.record(f"lines.{entry.line}.wavelength", error)  # under the line's key, so it is said once
            problems.lost.add(key)
        except InputError as error:
            _blame(key, entry, line, error, problems)
    return problems.attempt("pairs", open_pairs, sound, line) if sound else None
