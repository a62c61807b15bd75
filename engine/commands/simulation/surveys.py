"""From a survey file to a survey that can be flown."""

import math
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from ...core import geodesy
from ...core.errors import InputError
from ...planning.cover import SEASONS, Cover
from ...simulation.flight import Pass, planned
from ...simulation.ground import scatterer_count
from ...simulation.hardware import Hardware
from ...simulation.scene import SHARP, Event, Post, Scene, Seep
from ...simulation.survey import Survey
from ..planning.place import open_place, profile_of, targets
from ..planning.radars import read_radar
from .survey_file import COVER_NAMES, HardwareEntry, MovementEntry, SurveyFile, read_survey_file

# Echoes are streamed, but the scatterers and the antennas' positions are held in memory, and these take a few GB.
_MOST_SCATTERERS, _MOST_PULSES = 5e6, 5e6


def read_survey(path: Path, notes: list[str]) -> Survey:
    given = read_survey_file(path)
    try:
        platform = read_radar(given.radar, path.parent).placed(given.altitude, _radians(given.incidence))
        passes = [
            Pass(**vars(run) | {"track": _radians(run.track), "drift": _radians(run.drift)})
            for run in sorted(given.runs, key=lambda run: run.day)
        ]
        survey = Survey(
            given.name,
            _furnished(_bare_scene(given, notes), given),
            replace(platform, reflector_db=given.reflector_db),
            tuple(passes),
            given.navigation_error_mm / 1000,
            given.atmosphere_mm / 1000,
            int(given.seed),
            given.raw_logs,
            given.turbulence_mm / 1000,
            given.refractivity_mm_per_km / 1e6,
            _hardware(given.hardware),
        )
        _check(survey)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return survey


def _radians(degrees: float | None) -> float | None:
    return None if degrees is None else math.radians(degrees)


def _hardware(given: HardwareEntry) -> Hardware:
    clock, phase = given.clock_error_ms / 1000, math.radians(given.steering_phase)
    return Hardware(given.range_offset, clock, given.lever_arm_error, phase, given.leakage_db, given.tone_db)


def _bare_scene(given: SurveyFile, notes: list[str]) -> Scene:
    profile = profile_of(given.dike_height, given.crest_width, given.dike_width)
    if made_up := given.made_up_dike:
        crs = geodesy.parse_crs(given.crs or "")
        if not geodesy.is_projected(crs) or not geodesy.fits(crs, np.array(made_up.x), np.array(made_up.y)):
            raise InputError(f"the made_up_dike is not in {geodesy.crs_name(crs)}. Give x and y in a projected crs.")
        centre, bearing = (made_up.x, made_up.y), math.radians(made_up.bearing)
        return Scene(given.crs or crs, centre, bearing, made_up.length, given.corridor, profile=profile)
    assert given.dike
    site = open_place(given.dike, given.crs, given.terrain, given.water_side, notes)
    named = [dike for dike in site.dikes if given.dike_name in (None, dike.name)]
    if len(named) != 1:
        raise InputError(f"one dike is simulated. Set dike_name to one of: {', '.join(d.name for d in site.dikes)}.")
    start, end = max(given.from_chainage, named[0].start), min(given.to_chainage, named[0].end)
    if end - start < 20:
        raise InputError(f"the dike runs from chainage {named[0].start:g} to {named[0].end:g} m. Choose 20 m or more.")
    inner = named[0].chainages[(named[0].chainages > start + 0.01) & (named[0].chainages < end - 0.01)]
    vertices = named[0].place(np.r_[start, inner, end], 0.0)
    dike = replace(named[0], vertices=vertices, start=start, water_side=named[0].water_side or "left")
    terrain = targets(replace(site, dikes=(dike,)), profile)[0].heights if site.terrain else None
    return replace(Scene.along(dike, given.crs or site.crs, given.corridor), terrain=terrain, profile=profile)


def _furnished(scene: Scene, given: SurveyFile) -> Scene:
    covers = {COVER_NAMES.index(name) + 1: Cover(*astuple(cover)) for name, cover in given.covers.items()}
    days = [run.day for run in given.runs]
    return replace(
        scene,
        events=tuple(_event(each, min(days), max(days)) for each in given.movements),
        posts=tuple(Post(r.id, r.chainage, r.offset, r.role, r.knock_mm / 1000) for r in given.reflectors),
        seeps=tuple(Seep(s.chainage, s.offset, s.length / 2, s.width / 2, s.day, s.change_db) for s in given.seeps),
        geoid_height=given.geoid_height,
        river=(given.river_from, given.river_from + given.river_width),
        covers={**SEASONS[given.season], **covers},
        stones=given.stones_width,
        peat=given.peat_mm / 1000,
        lean=given.lean_mm_per_m / 1000,
    )


def _event(given: MovementEntry, first: float, last: float) -> Event:
    """`first` and `last` are the days of the campaign."""
    start, end = first if given.from_day is None else given.from_day, last if given.to_day is None else given.to_day
    if not first <= start < end <= last and (start, end) != (first, last):
        raise InputError(f"a movement lasts from day {start:g} to {end:g}. Put it between day {first:g} and {last:g}.")
    return Event(
        *(given.chainage, given.offset, given.length / 2, given.width / 2),
        *(given.vertical_mm / 1000, given.across_mm / 1000, given.power),
        sharpness={"bowl": 2, "patch": 4}.get(given.shape, SHARP),
        has_toe=given.shape == "slide",
        during=((start - first) / (last - first), (end - first) / (last - first)) if first < last else (0, 1),
    )


def _check(survey: Survey) -> None:
    scene, platform, dike = survey.scene, survey.platform, survey.scene.dike
    if geodesy.map_unit(scene.crs, *scene.centre) != 1:
        raise InputError(f"a unit of {geodesy.crs_name(scene.crs)} is not a metre here. Give a survey grid as crs.")
    for kind, things in ("a movement", scene.events), ("a seep", scene.seeps), ("a reflector", scene.posts):
        for thing in things:
            if not dike.start <= thing.chainage <= dike.end or abs(thing.offset) > scene.half_width:
                raise InputError(
                    f"{kind} is at chainage {thing.chainage:g} and offset {thing.offset:g}. Put it between chainage "
                    f"{dike.start:.0f} and {dike.end:.0f}, and within the corridor of {scene.half_width:g} m."
                )
    for run in survey.passes:
        path = planned(scene, platform, run).path
        away = platform.to_right * path.locate(dike.place(dike.stations(10), 0.0))[1]
        angle, reach = np.arctan2(away, platform.altitude), survey.radar.swath[1]
        if (
            not survey.strays(run)
            and not platform.look_angles[0] <= angle.min() <= angle.max() <= platform.look_angles[1]
        ):
            raise InputError(
                f"{run.id} sees the dike at {np.degrees(angle.min()):.0f}° to {np.degrees(angle.max()):.0f}°, which "
                f"{platform.name} cannot. Runs are straight: simulate a straighter stretch, or change the incidence."
            )
        if not survey.strays(run) and math.hypot(away.max(), platform.altitude) > reach:
            raise InputError(f"{platform.name} reaches {reach:.0f} m, short of the dike. Lower altitude or incidence.")
        pulses = path.length / platform.speed * platform.pulse_rate
        excess = max(
            pulses * len(platform.receive_lever_arms) / _MOST_PULSES,
            scatterer_count(scene, platform.cell_area) / _MOST_SCATTERERS,
        )
        if excess > 1:
            raise InputError(f"this is {excess:.1f} times what can be simulated. Shorten the dike or the corridor.")
