"""Cleaning a campaign's echoes, and calibrating its radars on the corner reflectors."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from ...core import geodesy
from ...core.errors import CampaignError
from ...core.progress import Progress
from ...execution.checkpoints import Checkpoints
from ...focusing.cleaning import Cleaning, find_dirt
from ...formats.vector import Row
from ...inputs.runs.echo_runs import EchoRun
from ...inputs.site import Site
from ...interferometry.calibration import Calibration, Sightings
from ...interferometry.steering_phase import StatePhases, state_phases
from ..stages.stack import Stack
from . import statements
from .misreadings import misreading
from .sightings import Sighting, count_found, sight_reflectors, spread_along
from .slips import known_slips

_MOST_REFLECTORS = 12  # of a line; more tell little more of a constant
_MOST_SIGHTINGS = 600
_CHECKED_RUNS = 2  # of each line, in a quick look
# Corrections are rounded to this share of a resolution cell, so that a new run seldom changes the earlier images.
_STEP, _PHASE_STEP = 1 / 32, 0.02


@dataclass(frozen=True, eq=False)
class Seen:
    """What one run shows of the reflectors."""

    line: str
    run: EchoRun
    sightings: dict[int, Sighting]  # by the reflector's number


@dataclass(frozen=True, eq=False)
class Calibrated:
    stacks: dict[str, Stack]
    seen: Sequence[Seen] = ()
    rows: Sequence[Row] = ()  # of the table `calibration`
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()  # of what processing comes to say itself


def calibrate(
    site: Site, stacks: Mapping[str, Stack], progress: Progress, checkpoints: Checkpoints | None = None
) -> Calibrated:
    """Without `checkpoints` it is a quick look: at the first runs of each line, with their echoes as they are."""
    echo_runs = {
        line: [run for run in stack.runs if isinstance(run, EchoRun)][: None if checkpoints else _CHECKED_RUNS]
        for line, stack in stacks.items()
    }
    runs, dirt = {run.id: run for own in echo_runs.values() for run in own}, []

    def kept(key: Any, make: Callable[[], Any]) -> Any:
        return checkpoints.value(key, make) if checkpoints else make()

    for run, part in progress.part(0, 0.5).over(list(runs.values()) if checkpoints else []):
        part(0, "Looking for interference")
        cleaning = kept(["dirt", run.echoes], functools.partial(_dirt, run))
        runs[run.id] = replace(run, cleaning=cleaning) if any(each.changes_anything for each in cleaning) else run
        dirt.append((run, cleaning))
    notes = list(statements.of_cleaning(dirt))

    points, seen, warnings = site.position(*site.reflector_places), list[Seen](), list[str]()
    for line, part in progress.part(0.5, 1).over([line for line, own in echo_runs.items() if own and len(points)]):
        part(0, f"Looking for the reflectors of {line}")
        own = _sight_line(line, [runs[run.id] for run in echo_runs[line]], points, kept)
        found = count_found(list(own[0].sightings.values()))
        if 2 * found <= len(own[0].sightings) and (mistake := misreading(own[0].run, points)):
            raise CampaignError([("runs", mistake)])
        if not any(each.is_found for run in own for each in run.sightings.values()) and own[0].sightings:
            warnings.append(f"Line {line}: {statements.NONE_FOUND}")
        seen += own

    rows: list[Row] = []
    if any(each.is_found for own in seen for each in own.sightings.values()):
        corrected, rows, said = _solve(site, seen, points)
        runs, notes = runs | corrected, notes + said
    else:
        notes += statements.of_geoid(site, [stack for stack in stacks.values() if stack.can_refocus])
    mended = {line: replace(s, runs=tuple(runs.get(run.id, run) for run in s.runs)) for line, s in stacks.items()}
    return Calibrated(mended, seen, rows, list(dict.fromkeys(notes)), warnings)


def _dirt(run: EchoRun) -> tuple[Cleaning, ...]:
    echoes, receivers = run.echoes, range(len(run.track.receive))
    return tuple(find_dirt(functools.partial(echoes.read, each), len(echoes.time), run.radar) for each in receivers)


def _sight_line(line: str, runs: Sequence[EchoRun], points: np.ndarray, kept: Callable[..., Any]) -> list[Seen]:
    chosen = spread_along(runs[0], points, int(np.clip(_MOST_SIGHTINGS / 2 / len(runs), 4, _MOST_REFLECTORS)))
    seen: list[Seen] = []
    for run in runs:
        # Reflectors that face another line are never found, and a wide search is the costly part.
        may_search = len(seen) < _CHECKED_RUNS or any(s.is_found for each in seen for s in each.sightings.values())
        look = functools.partial(sight_reflectors, replace(run, id=""), points[chosen], may_search)
        found = kept(look, look) if len(chosen) else []
        seen.append(Seen(line, run, {n: each for n, each in zip(chosen.tolist(), found, strict=True) if each}))
    return seen


def _solve(site: Site, seen: Sequence[Seen], points: np.ndarray) -> tuple[dict[str, EchoRun], list[Row], list[str]]:
    """The corrected runs, the rows of the table, and the notes."""
    kinds = [(e.run.radar.waveform, e.run.radar.center_frequency, *e.run.echoes.transmit_lever_arm) for e in seen]
    radar = np.array([list(dict.fromkeys(kinds)).index(kind) for kind in kinds])
    line = np.unique([each.line for each in seen], return_inverse=True)[1]
    angle = np.array([np.median([s.lit_angle for s in each.sightings.values()] or [1]) for each in seen])
    sightings = _gathered(site, seen, points)
    point, firsts = points[sightings.reflector[0]], [seen[kinds.index(kind)].run for kind in dict.fromkeys(kinds)]
    fit = Calibration(sightings, radar, line, angle, known_slips(site, firsts, point))
    phases = [
        state_phases([s.history for each in compress(seen, radar == n) for s in each.sightings.values() if s.history])
        for n in range(len(firsts))
    ]
    corrected = {
        each.run.id: _corrected(each.run, number, own, fit, phases[own], point)
        for number, (each, own) in enumerate(zip(seen, radar.tolist(), strict=True))
    }
    geoid = float(site.geoid_heights(*geodesy.ecef_to_map(site.crs, point)))
    runs = [(each.line, each.run.id, own) for each, own in zip(seen, radar.tolist(), strict=True)]
    said = statements.Statement(fit, phases, runs, geoid)
    return corrected, said.rows(), said.notes([each.id for each in site.reflectors])


def _gathered(site: Site, seen: Sequence[Seen], points: np.ndarray) -> Sightings:
    rows = []
    for run, each in enumerate(seen):
        track = each.run.track
        for number, own in each.sightings.items():
            if own.is_found:
                body = each.run.trajectory.pose(np.array([own.time]))[1][0]
                velocity = track.velocity[np.searchsorted(track.time[:-1], own.time)]
                local, sigma = (
                    geodesy.ned_axes(*geodesy.to_geodetic(points[number])[:2]),
                    site.reflectors[number].z_sigma,
                )
                times = own.time - track.time[0], own.duration
                rows.append((run, number, own.offset, own.sigma, own.axes, body, velocity, local, *times, sigma))
    return Sightings(*map(np.array, zip(*rows, strict=True)))


def _corrected(
    run: EchoRun, number: int, radar: int, fit: Calibration, phases: StatePhases | None, point: np.ndarray
) -> EchoRun:
    metres = _STEP * run.radar.range_resolution
    seconds = float(f"{4 * _STEP * run.radar.azimuth_resolution / run.track.speed:.1g}")
    echoes, shift, local = run.echoes, np.zeros(3), geodesy.ned_axes(*geodesy.to_geodetic(point)[:2])
    for mistake in fit.mistakes:
        step = seconds if mistake.quantity in ("clock_late", "run_clocks") else metres
        value = step * np.round(fit.estimate(mistake.quantity, mistake.radar).value / step)
        if mistake.quantity == "geoid_height":  # lowering the radar is the same as raising the ground
            shift += local[:, 2] * value[0]
        elif mistake.quantity == "datum":
            shift -= local[:, :2] @ value
        elif mistake.quantity == "run_clocks":
            echoes = replace(echoes, time=echoes.time - value[number])
        elif mistake.radar != radar:
            continue
        elif mistake.quantity == "clock_late":
            echoes = replace(echoes, time=echoes.time - value[0])
        elif mistake.quantity == "range_offset":
            echoes = replace(echoes, range_offset=echoes.range_offset - value[0])
        else:
            arms = echoes.transmit_lever_arm + value, echoes.receive_lever_arms + value
            echoes = replace(echoes, transmit_lever_arm=arms[0], receive_lever_arms=arms[1])
    run = run if echoes is run.echoes else run.with_echoes(echoes)
    run = run.shifted(shift) if shift.any() else run
    if phases and phases.is_significant:
        run = replace(run, turn=_PHASE_STEP * np.round(phases.of(echoes.steering) / _PHASE_STEP))
    return run
