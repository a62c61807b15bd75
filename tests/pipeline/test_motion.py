"""Planted faults in a short simulated survey, far from the practice sites, each recovered by the whole job."""

import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

from dikesar.engine.commands.simulation.simulate import simulate
from dikesar.engine.core import geodesy
from dikesar.engine.core.errors import InputError
from dikesar.engine.formats.trajectory import read_trajectory, write_trajectory
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.simulation.flight import Pass
from dikesar.engine.simulation.scene import Post

from scoring import edited, last, reflector_errors, rms, score_line, table
from surveys import SMALL

SURVEY = replace(
    SMALL,
    scene=replace(
        SMALL.scene,
        crs="EPSG:32719",
        centre=(350000, 6300000),
        bearing=np.radians(190),
        geoid_height=-25,
        posts=(*SMALL.scene.posts, Post("CR4", 60, 50, "reference"), Post("CR5", 140, 40, "reference", knock=-0.01)),
    ),
    platform=replace(SMALL.platform, radar=replace(SMALL.platform.radar, look_side="right")),
    passes=(Pass("a", "main", 0), Pass("b", "main", 0.02), Pass("c", "main", 20), Pass("d", "main", 40)),
    navigation_error=0.03,
    seed=1,
)


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    return simulate(SURVEY, tmp_path_factory.mktemp("far away"))


@pytest.fixture
def folder(campaign, tmp_path):
    return shutil.copytree(campaign.parent, tmp_path / "copy")


def assert_measured(folder, out):
    figures = score_line(folder, out, "main")
    assert figures["dike"] < 1.5 and figures["moving"] < 2 and figures["coverage"] > 0.9, figures


def test_track_errors_go_the_settlement_stays_and_the_knocked_reference_is_caught(campaign, tmp_path):
    summary = process(campaign, tmp_path)
    assert_measured(campaign.parent, tmp_path)
    assert np.abs(reflector_errors(campaign.parent, tmp_path)).max() < 1
    assert [note for note in summary.notes if "moved against" in note] == [
        "Line main: the reference CR5 moved against the rest, so it is not used as one."
    ]
    assert (tmp_path / "main/motion.png").exists() and (tmp_path / "main/pairs.png").exists()

    def bend(folder):
        """Of the error in range between the first and last run, what is left beside a straight line."""
        errors = []
        for run in "ad":
            true, got = (read_trajectory(path / f"{run}.csv") for path in (campaign.parent / "truth", folder))
            time = true.time.mean() + np.linspace(-2.5, 2.5, 50)
            target = geodesy.map_to_ecef(SURVEY.scene.crs, *SURVEY.scene.centre, -24)
            errors.append(np.subtract(*(np.linalg.norm(each.pose(time)[0] - target, axis=1) for each in (got, true))))
        return np.polyfit(range(50), errors[0] - errors[1], 1, full=True)[1][0] ** 0.5 / 50**0.5

    assert bend(tmp_path / "main/trajectories") < min(0.5e-3, bend(campaign.parent / "runs") / 4)


def test_a_run_that_lies_metres_off_is_co_registered(folder, tmp_path):
    trajectory = read_trajectory(folder / "runs/c.csv")
    write_trajectory(
        folder / "runs/c.csv", replace(trajectory, time=trajectory.time + 0.08, height=trajectory.height + 3)
    )
    process(folder / "campaign.yaml", tmp_path / "out")
    assert_measured(folder, tmp_path / "out")


def test_a_beam_that_points_elsewhere_is_found_by_its_doppler(tmp_path):
    # The simulated ground must be longer than the beam is wide, or its ends would pull the centroid.
    survey = replace(SURVEY, scene=replace(SURVEY.scene, length=900, half_width=52), passes=SURVEY.passes[1:3])
    folder = simulate(survey, tmp_path / "long").parent
    with h5py.File(folder / "runs/c.h5", "r+") as file:
        file["steering"][...] += 1.1
    summary = process(folder / "campaign.yaml", tmp_path / "out")
    assert ["run c show its beam -1." in note for note in summary.notes if "beam" in note] == [True]
    assert np.median([pair["coherence"] for pair in table(tmp_path / "out", "pairs")]) > 0.5


def test_a_first_run_of_noise_is_set_aside(folder, tmp_path):
    with h5py.File(folder / "runs/a.h5", "r+") as file:
        file["echoes"][...] = np.random.default_rng(0).normal(0, 300, file["echoes"].shape)
    (line,) = process(folder / "campaign.yaml", tmp_path / "out").lines
    assert [run.id for run in line.runs] == ["b", "c", "d"]
    assert "not coherent" in table(tmp_path / "out", "runs")[0]["reason"]


def test_a_late_radar_clock_is_estimated_from_the_reflectors(campaign, tmp_path):
    exact = campaign.with_name("campaign-exact.yaml")
    summary = process(
        edited(exact, tmp_path, runs=lambda runs: [run | {"time_offset": 0.017} for run in runs]), tmp_path / "out"
    )
    assert [run["clock_late_ms"] for run in table(tmp_path / "out", "runs")] == pytest.approx([17] * 4, abs=2)
    assert any("clock stamps 1" in note and "That is corrected" in note for note in summary.notes)


def test_the_dike_is_measured_on_a_flat_terrain(campaign, tmp_path):
    summary = process(edited(campaign, tmp_path, terrain=1.0), tmp_path / "out")
    cover = campaign.parent / "truth/cover.tif"
    height = last(tmp_path / "out/main/height.tif", cover)
    assert np.nanmedian(height[last(cover) == 4]) - np.nanmedian(height[last(cover) == 2]) == pytest.approx(
        6.6, abs=0.7
    )
    assert any("radar's own heights" in note for note in summary.notes)
    assert_measured(campaign.parent, tmp_path / "out")


def test_levelling_and_a_reflector_that_was_put_back(campaign, tmp_path):
    rows = (campaign.parent / "reflectors.csv").read_text().splitlines()
    marks = ["put_back", *("2026-03-20" if row.startswith("CR5") else "" for row in rows[1:])]
    (tmp_path / "r.csv").write_text("\n".join(map(",".join, zip(rows, marks, strict=True))))
    (tmp_path / "l.csv").write_text(
        "id;date;height\nCR3;2026-03-09;8,400\nCR3;2026/4/18;8,376\nCR5;2026-03-09;1,8\nCR5;2026-04-18;1,79"
    )
    summary = process(edited(campaign, tmp_path, reflectors="r.csv", levelling="l.csv"), tmp_path / "out")
    (row,) = table(tmp_path / "out", "levelling")
    assert (row["id"], row["first"], row["second"]) == ("CR3", "a", "d")
    assert (row["expected_los_mm"], row["difference_mm"]) == pytest.approx((-12, 0), abs=0.7)
    series = [row for row in table(tmp_path / "out", "reflector_series") if row["id"] == "CR5"]
    assert series[2]["status"] == "put back" and rms([row["los_mm"] for row in series]) < 1.5
    assert not any("moved against" in note for note in summary.notes)


def test_a_doubtful_height_widens_a_reflectors_error_by_what_the_baseline_makes_of_it(tmp_path):
    passes = Pass("a", "main", 0), Pass("b", "main", 20, off_track=30)
    campaign = simulate(replace(SMALL, passes=passes), tmp_path / "made")
    rows = (campaign.parent / "reflectors.csv").read_text().splitlines()
    (tmp_path / "r.csv").write_text("\n".join(map(",".join, zip(rows, ["z_sigma", "", "", "3"], strict=True))))
    process(edited(campaign, tmp_path, reflectors="r.csv"), tmp_path / "out", until=Stage.SERIES)
    sigma = {row["id"]: row["sigma_mm"] for row in table(tmp_path / "out", "reflector_series") if row["run"] == "b"}
    [pair] = table(tmp_path / "out", "pairs")
    # h · B / (R sin θ), and R sin θ is the ground range.
    assert sigma["CR3"] == pytest.approx(3000 * abs(pair["baseline_m"]) / 10392, rel=0.1) and sigma["CR1"] < 0.5


def test_a_run_that_is_blurred_is_made_sharp(folder, tmp_path):
    trajectory = read_trajectory(folder / "runs/c.csv")
    sway = 0.08 * np.sin(2 * np.pi * trajectory.time / 4)  # several fringes within one aperture
    write_trajectory(folder / "runs/c.csv", replace(trajectory, height=trajectory.height + sway))
    process(folder / "campaign.yaml", tmp_path / "out")
    rows = {row["run"]: row for row in table(tmp_path / "out", "reflector_series") if row["id"] == "CR4"}
    assert rows["c"]["azimuth_resolution_m"] < 1.15 and rows["c"]["azimuth_side_lobe_db"] < -12
    assert rows["c"]["signal_to_clutter_db"] == pytest.approx(rows["b"]["signal_to_clutter_db"], abs=1.5)
    assert_measured(folder, tmp_path / "out")


def test_with_no_coherent_pair_the_reason_is_given_and_the_images_are_kept(folder, tmp_path):
    with h5py.File(folder / "runs/b.h5", "r+") as file:
        file["echoes"][...] = np.random.default_rng(0).normal(0, 300, file["echoes"].shape)
    with pytest.raises(InputError, match="neither ground nor reflectors stay coherent"):
        process(edited(folder / "campaign.yaml", tmp_path, runs=lambda runs: runs[:2]), tmp_path / "out")
    assert (tmp_path / "out/main/slc/a.tif").exists() and len(table(tmp_path / "out", "runs")) == 2
