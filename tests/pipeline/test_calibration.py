"""A radar with the faults of real hardware, against its sound twin."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dikesar.engine.cli import main
from dikesar.engine.commands.simulation.simulate import simulate
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.simulation.examples import AIRCRAFT, CAR
from dikesar.engine.simulation.flight import Pass
from dikesar.engine.simulation.hardware import Hardware
from dikesar.engine.simulation.scene import Event, Post

from scoring import score_line, table
from surveys import SMALL

_POSTS = tuple(Post(f"R{at}", at, 40 + at % 17, "reference") for at in (15, 70, 130, 185))
TWINS = {
    "aircraft": (
        replace(
            SMALL,
            scene=replace(SMALL.scene, posts=_POSTS),
            platform=replace(AIRCRAFT, steering_step=np.radians(0.1), reflector_db=33),
            navigation_error=0.03,
        ),
        Hardware(1.7, 0.005, (0.02, -0.01, 0.01), steering_phase=0.5, tone_db=25),
    ),
    "car": (
        replace(
            SMALL,
            scene=replace(
                SMALL.scene,
                length=60,
                half_width=33,
                events=(Event(30, 12, 8, 6, -0.004),),
                posts=tuple(Post(f"R{at}", at, 27 + at % 4, "reference") for at in (4, 21, 38, 55)),
            ),
            platform=replace(CAR, radar=replace(CAR.radar, look_side="left")),
            passes=tuple(Pass(name, "main", day) for day, name in enumerate("abc")),
            navigation_error=0.005,
        ),
        Hardware(-0.45, 0.01, (0.01, 0.02, -0.02), leakage_db=40),
    ),
}


@pytest.mark.parametrize("vehicle", TWINS)
def test_faulty_hardware_is_found_and_costs_little(tmp_path, vehicle):
    (survey, hardware), errors, notes = TWINS[vehicle], {}, {}
    for name, own in ("sound", Hardware()), ("faulty", hardware):
        campaign = simulate(replace(survey, hardware=own), tmp_path / name)
        notes[name] = " ".join(process(campaign, tmp_path / name / "out", until=Stage.SERIES).notes)
        errors[name] = score_line(tmp_path / name, tmp_path / name / "out", "main")["dike"]
    print(errors, notes)
    assert errors["faulty"] < 1.2 * errors["sound"] and "metres off" not in notes["faulty"]
    assert "Calibration" not in notes["sound"] and "Removed" not in notes["sound"]
    assert not any(row["applied"] for row in table(tmp_path / "sound" / "out", "calibration"))
    assert ("run b: another transmitter's tone" if vehicle == "aircraft" else "leakage") in notes["faulty"]

    rows = table(tmp_path / "faulty" / "out", "calibration")
    (offset,) = (row for row in rows if row["quantity"] == "range_offset")
    limit = min(3 * offset["sigma"], 0.1 * survey.radar.range_resolution)
    assert offset["applied"] and offset["value"] == pytest.approx(hardware.range_offset, abs=limit)
    for number, row in enumerate(row for row in rows if row["run"]):
        assert row["value"] == pytest.approx(hardware.clock_late(survey.seed, number), abs=3 * row["sigma"])
    if vehicle == "aircraft":
        states = [row for row in rows if row["quantity"] == "steering_phase"]
        true = hardware.state_phases(survey.seed, np.radians([row["steering_deg"] for row in states]))
        is_next = np.diff([row["steering_deg"] for row in states]) < 0.11
        miss = np.diff(np.array([row["value"] for row in states]) - true)[is_next]
        assert states[0]["applied"] and miss.std() < 0.35 * np.diff(true)[is_next].std()


@pytest.mark.parametrize("name", ["field-flood", "field-road", "field-drone"])
def test_check_finds_the_range_offset_of_another_simulators_radar(data, tmp_path, capsys, name):
    picture = tmp_path / "reflectors.png"
    assert main(["check", str(data / name / "campaign.yaml"), "--json", "--picture", str(picture)]) == 0
    (note,) = (note for note in json.loads(capsys.readouterr().out)["notes"] if "the range offset is" in note)
    value, _, sigma = note.split("the range offset is ")[1].split()[:3]
    true = json.loads((data / name / "truth" / "events.json").read_text())["range_offset"]
    assert float(value) == pytest.approx(true, abs=min(3 * float(sigma), 0.075)) and "look the same if" in note
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["practice-air", "practice-car", "field-polder", "field-summer"])
def test_sound_campaigns_get_no_note(data, capsys, name):
    assert main(["check", str(data / name / "campaign.yaml"), "--json"]) == 0
    assert not [note for note in json.loads(capsys.readouterr().out)["notes"] if "terrain has no height" not in note]
