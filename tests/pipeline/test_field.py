"""The whole chain on what real dikes do: sharp slides, small pits, peat, summer grass and air."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from field_scenes import judge

from dikesar.engine.commands.simulation.simulate import simulate
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.planning.cover import SEASONS
from dikesar.engine.simulation.examples import CAR
from dikesar.engine.simulation.flight import Pass
from dikesar.engine.simulation.scene import SHARP, Event, Post

from scoring import last, rms, table
from surveys import SMALL

DAILY = tuple(Pass(f"day{day}", "a", day) for day in range(3))
REFERENCES = SMALL.scene.posts[:2]
CYCLE = SMALL.platform.radar.wavelength  # of vertical motion, at an incidence of 60°


class Flown:
    def __init__(self, folder, passes=DAILY, survey=SMALL, **scene):
        scene = {"posts": REFERENCES} | scene
        self.survey = replace(survey, passes=passes, scene=replace(survey.scene, **scene), turbulence=0.5e-3)
        self.out = folder / "out"
        process(simulate(self.survey, folder), self.out, until=Stage.ALERTS)
        like = folder / "truth" / "displacement-a.tif"
        self.true, self.cover = last(like), last(folder / "truth" / "cover.tif")
        names = "displacement", "sigma", "resolution"
        self.got, self.sigma, self.resolution = (last(self.out / "a" / f"{name}.tif", like) for name in names)
        self.is_wrong = np.abs(self.got - self.true) > 4 * self.sigma
        self.core = (self.cover >= 3) & (np.abs(self.true) > 0.7 * np.abs(self.true[self.cover >= 3]).max())
        self.shown = np.ma.median(np.ma.masked_invalid(self.got[self.core] / self.true[self.core]))
        self.alerts, self.judged = table(self.out, "alerts"), judge(self.survey, folder, self.out)


def test_a_slide_of_more_than_a_cycle_in_a_day_is_measured_through_its_toe(tmp_path):
    slide = Event(100, 17, 30, 14, -1.15 * CYCLE, sharpness=SHARP, has_toe=True, during=(0.5, 1))
    flown = Flown(tmp_path, tuple(replace(run, reverse=True) for run in DAILY), events=(slide,))
    assert np.isfinite(flown.got[flown.core]).mean() > 0.5 and flown.shown == pytest.approx(1, abs=0.15)
    assert flown.is_wrong[flown.core].mean() < 0.1
    assert [(alert["kind"], alert["signal_lost"]) for alert in flown.alerts] == [("inner slope", False)]


@pytest.mark.parametrize(("offset", "cycles"), [(0, 1.25), (10, 0.8)])
def test_a_block_that_jumps_about_a_cycle_gets_no_value_and_an_alert_of_unknown_size(tmp_path, offset, cycles):
    flown = Flown(tmp_path, events=(Event(100, offset, 25, 8, -cycles * CYCLE, sharpness=SHARP, during=(0.5, 1)),))
    assert flown.is_wrong[flown.core].mean() < 0.1
    assert flown.alerts[0]["signal_lost"] and flown.alerts[0]["chainage"] == pytest.approx(100, abs=25)


def test_with_two_runs_a_block_whose_step_is_near_half_a_cycle_gets_no_value(tmp_path):
    flown = Flown(tmp_path, DAILY[:2], events=(Event(100, 0, 25, 12, -0.62 * CYCLE, sharpness=SHARP),))
    assert flown.is_wrong[flown.core].mean() < 0.1 and flown.alerts[0]["signal_lost"]


def test_a_small_pit_gets_a_small_window_and_an_alert(tmp_path):
    flown = Flown(tmp_path, events=(Event(100, 0, 6, 6, -0.04, sharpness=2),))
    assert flown.shown > 0.7 and len(flown.alerts) == 1 and flown.judged == ([flown.alerts], [], [])
    assert np.nanmedian(flown.resolution[flown.core]) < 0.4 * np.nanmedian(flown.resolution)
    assert np.nanmedian(flown.resolution) == pytest.approx(26, rel=0.15)  # 120 looks of about 1.3 × 4.4 m


def test_a_bowl_beside_a_reflector_is_not_confidently_understated(tmp_path):
    posts = (*REFERENCES, Post("in the bowl", 100, 0, "monitor"))
    flown = Flown(tmp_path, events=(Event(100, 0, 14, 14, -0.026, sharpness=2),), posts=posts)
    assert flown.shown == pytest.approx(1, abs=0.15) and flown.is_wrong[np.abs(flown.true) > 3].mean() < 0.03


def test_a_shallow_bowl_that_fills_a_cars_scene_is_shown_or_within_its_error(tmp_path):
    car = replace(SMALL, platform=replace(CAR, radar=replace(CAR.radar, look_side="left")), navigation_error=0.01)
    posts = tuple(Post(f"R{at}", at, 29, "reference") for at in (2, 58))
    bowl = Event(30, 10, 14, 40, -0.005, sharpness=2)
    flown = Flown(tmp_path, survey=car, length=60, half_width=33, events=(bowl,), posts=posts)
    assert flown.is_wrong[flown.core].mean() < 0.05


def test_in_summer_the_road_and_the_stones_are_joined_to_the_references(tmp_path):
    monthly = tuple(replace(run, day=45 * run.day) for run in DAILY)
    flown = Flown(tmp_path, monthly, covers=SEASONS["summer"], stones=8)
    hard = flown.cover >= 4
    assert np.isfinite(flown.got[hard]).mean() > 0.9 and rms((flown.got - flown.true)[hard]) < 2
    assert np.isfinite(flown.got[flown.cover == 2]).mean() < 0.25 and not flown.judged[1]


def test_shrinking_peat_is_background_and_its_piles_have_not_moved(tmp_path):
    flown = Flown(tmp_path, tuple(replace(run, day=30 * run.day) for run in DAILY), events=(), peat=0.02)
    assert flown.alerts == [] and flown.is_wrong[flown.cover >= 3].mean() < 0.01
    fields = [row for row in table(flown.out, "background") if row["part"] == "inner fields" and row["line"]]
    assert fields[0]["displacement_mm"] == pytest.approx(-10, abs=3)
    assert "moved" not in {row["status"] for row in table(flown.out, "reflector_series")}


@pytest.mark.parametrize("name", ["field-flood", "field-polder", "field-summer"])
def test_campaigns_from_another_simulator(data, tmp_path, name):
    process(data / name / "campaign.yaml", tmp_path, until=Stage.ALERTS)
    figures = json.loads(
        subprocess.check_output([sys.executable, data.parent / "score", data / name, tmp_path, "--json"])
    )
    assert figures["alerts.missed"] == figures["alerts.false"] == 0
    for line in "north", "south":
        assert figures[f"{line}.wrong_share"] <= 0.01 and 0.7 < figures[f"{line}.error_over_sigma"] < 1.3
        assert 0.8 < figures[f"{line}.event1.shown"] < 1.2
