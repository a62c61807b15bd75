import signal
import subprocess
import sys
from dataclasses import replace as replace_in

import numpy as np
import pytest
from osgeo import gdal

from dikesar.engine.cli import main
from dikesar.engine.commands.simulation.simulate import simulate
from dikesar.engine.core.errors import InputError
from dikesar.engine.formats.vector import read_geopackage
from dikesar.engine.pipeline.check.estimate import estimate
from dikesar.engine.pipeline.check.inputs import check_inputs
from dikesar.engine.pipeline.check.memory import threads_within
from dikesar.engine.pipeline.process import process
from dikesar.engine.results.store import file_name, open_store
from dikesar.engine.results.summary import read_summary
from dikesar.engine.simulation.scene import Event, Post

from scoring import bands, edited, last, reflector_errors, score_line, table
from surveys import SMALL


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.parent.name != "cache")
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def test_the_settlement_is_measured(small_campaign, small_results):
    figures = score_line(small_campaign.parent, small_results, "main")
    assert figures["dike"] < 1 and figures["coverage"] > 0.95 and figures["water"] < 0.2
    assert 0.5 < figures["over_sigma"] < 1.3  # the settlement is half the dike, and its blur is allowed for in full
    assert np.abs(reflector_errors(small_campaign.parent, small_results)).max() < 0.4


def test_a_section_shows_terrain_and_displacement(small_results):
    cut = {
        row["offset"]: row for row in table(small_results, "profiles") if (row["chainage"], row["run"]) == (100, "c")
    }
    assert (cut[0]["terrain"], cut[50]["terrain"]) == pytest.approx((7.6, 1), abs=0.01)
    assert (cut[0]["los_mm"], cut[50]["los_mm"]) == pytest.approx((-12, 0), abs=1.5)
    assert cut[-48]["los_mm"] is None  # the river
    assert (small_results / "main/sections.png").read_bytes().startswith(b"\x89PNG")


def test_pairs_follow_the_sign_of_their_images(small_results):
    first, second = (last(small_results / f"main/slc/{run}.tif") for run in "ac")
    interferogram, unwrapped = (
        last(small_results / f"main/pairs/a_c/{name}.tif") for name in ("interferogram", "unwrapped")
    )
    factor = len(first) // len(unwrapped)
    plain = (first * second.conj()).reshape(len(unwrapped), factor, -1, factor).mean(axis=(1, 3))
    moving = np.abs(last(small_results / "main/displacement.tif") + 7) < 2
    assert abs(np.angle(np.nanmean(np.exp(1j * (np.angle(plain) - unwrapped))[moving]))) < 0.2
    assert np.nanmax(np.abs(np.angle(interferogram * np.exp(-1j * unwrapped)))) < 1e-3


def test_rasters_are_tiled_and_state_unit_and_sign(small_results):
    dataset = gdal.Open(str(small_results / "main/displacement.tif"))
    assert dataset.GetRasterBand(1).GetBlockSize() == [256, 256]
    assert dataset.GetRasterBand(1).GetUnitType() == "mm" and "toward the radar" in dataset.GetMetadataItem("CONTENT")
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "28992"


def test_order_names_and_threads_change_nothing(small_campaign, small_results, tmp_path):
    names = {"a": "010", "b": "../$x^", "c": "=1+1"}
    campaign = edited(
        small_campaign, tmp_path, runs=lambda runs: [r | {"id": names[r["id"]], "line": "a/b:*é"} for r in runs[::-1]]
    )
    (line,) = process(campaign, tmp_path / "out", 1).lines
    assert line == read_summary(tmp_path / "out").lines[0] and (line.name, line.folder) == ("a/b:*é", "a%2Fb%3A%2Aé")
    result = bands(tmp_path / "out" / line.folder / "displacement.tif")
    assert list(result) == list(names.values())
    np.testing.assert_allclose(result["=1+1"], last(small_results / "main/displacement.tif"), atol=1e-3)
    assert {path.name for path in tmp_path.iterdir()} == {"edited.yaml", "out"}


def test_each_stage_adds_its_own_results_to_the_folder(small_campaign, tmp_path):
    marks = {"coregister": "main/slc/a.tif", "series": "main/displacement.tif", "decompose": "vertical.tif"}
    marks |= {"sections": "profiles", "alerts": "alerts", "report": "report.pdf"}
    for count, stage in enumerate(marks, 1):
        assert main([stage, str(small_campaign), "--out", str(tmp_path)]) == 0
        tables = read_geopackage(tmp_path / "results.gpkg")
        assert [name for name, mark in marks.items() if mark in tables or (tmp_path / mark).exists()] == [*marks][
            :count
        ]


def test_a_memory_limit_changes_no_result_and_one_too_low_is_refused_at_once(small_campaign, small_results, tmp_path):
    checked = check_inputs(small_campaign)
    one, three = (estimate(checked, count).memory_bytes for count in (1, 3))
    assert [threads_within(limit, checked, 8) for limit in (one, three - 1, three, None)] == [1, 2, 3, 8]
    with pytest.raises(InputError, match=r"needs about \d+ MB of memory, and --memory allows 100 MB"):
        process(small_campaign, tmp_path / "out", memory=10**8)
    assert not (tmp_path / "out").exists()
    process(small_campaign, tmp_path / "out", memory=one)
    for name in "main/displacement.tif", "main/sigma.tif":
        np.testing.assert_allclose(last(tmp_path / "out" / name), last(small_results / name), atol=1e-3)


def test_without_reflectors_stable_ground_is_used_and_reported(small_campaign, tmp_path):
    summary = process(edited(small_campaign, tmp_path, reflectors=None), tmp_path / "out")
    assert any("against the stillest ground" in note for note in summary.notes)
    assert score_line(small_campaign.parent, tmp_path / "out", "main")["dike"] < 1.3
    assert (
        np.nanmedian(
            np.abs(last(tmp_path / "out/main/displacement.tif")[last(tmp_path / "out/main/stable_ground.tif") == 1])
        )
        < 1
    )


def test_without_dikes_the_whole_scene_is_processed(small_campaign, tmp_path):
    process(edited(small_campaign, tmp_path, dikes=None, crs=None, pixel=4), tmp_path / "out")
    assert gdal.Open(str(tmp_path / "out/main/displacement.tif")).GetGeoTransform()[1] == 4
    assert score_line(small_campaign.parent, tmp_path / "out", "main")["dike"] < 1.6
    assert table(tmp_path / "out", "sections") == []


def test_references_outside_a_narrow_corridor_get_the_right_cycle(tmp_path):
    scene = replace_in(
        SMALL.scene,
        length=320,
        events=(Event(160, 0, 50, 22, -0.04),),
        posts=(*SMALL.scene.posts[:2], Post("CR3", 160, 0, "monitor")),
    )
    campaign = simulate(replace_in(SMALL, scene=scene), tmp_path / "campaign")
    summary = process(edited(campaign, tmp_path, corridor=10), tmp_path / "out")
    assert np.abs(reflector_errors(campaign.parent, tmp_path / "out")).max() < 2
    assert any("A wider one" in note for note in summary.notes)


def test_a_wrong_geoid_is_suspected_when_no_reflector_is_found(small_campaign, small_results, tmp_path):
    header, *rows = (row.split(",") for row in small_campaign.with_name("reflectors.csv").read_text().splitlines())
    for number, row in enumerate(rows):  # no one mistake explains these, so calibration cannot correct them
        row[header.index("x")] = str(float(row[header.index("x")]) + (-1) ** number * (14 + 7 * number))
    (tmp_path / "r.csv").write_text("\n".join(map(",".join, [header, *rows])))
    notes = process(edited(small_campaign, tmp_path, reflectors="r.csv"), tmp_path / "out").notes
    assert any("geoid_height" in note for note in notes)
    for folder, is_doubted in (tmp_path / "out", True), (small_results, False):
        page = subprocess.check_output(["pdftotext", "-l", "1", folder / "report.pdf", "-"], text=True)
        assert ("Do not rely on these results" in page) == ("None of the listed reflectors" in page) == is_doubted


def cut_short(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:300]))


def rounded(path):
    np.savetxt(
        path, np.loadtxt(path, delimiter=",", skiprows=1), "%.6f", ",", header=path.read_text().split()[0], comments=""
    )


def replace(name, old, new):
    return lambda folder: (folder / name).write_text((folder / name).read_text().replace(old, new))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: (folder / "runs/c.h5").unlink(), ["c.h5", "does not exist"]),
        (lambda folder: cut_short(folder / "runs/c.csv"), ["c.csv", "c.h5", "longer trajectory"]),
        (lambda folder: (folder / "terrain.tif").write_text("x"), ["terrain.tif", "GeoTIFF"]),
        (replace("campaign.yaml", "corridor", "coridor"), ["campaign.yaml", "'coridor'", "'corridor'"]),
        (replace("campaign.yaml", "geoid_height: 43.6", ""), ["campaign.yaml", "Add geoid_height"]),
        (replace("campaign.yaml", "terrain: terrain.tif", ""), ["Add terrain"]),
        (replace("campaign.yaml", "version: 1", "version: 2\nnew: 1"), ["version 2", "Update"]),
        (replace("campaign.yaml", "corridor: 60", "corridor: 60\ncorridor: 70"), ["line 9", "twice"]),
        (replace("campaign.yaml", "corridor: 60", "corridor: 60 m"), ["corridor", "without a unit"]),
        (replace("campaign.yaml", "EPSG:28992", "EPSG:4326"), ["projected"]),
        (replace("campaign.yaml", "id: b", "id: A"), ["more than one run"]),
        (replace("campaign.yaml", "runs/b.", "runs/a."), ["one recording"]),
        (replace("campaign.yaml", "name: Small", "name: !!python/object/apply:os.getcwd []"), ["line 2"]),
        (replace("dike.geojson", "[5.3", "[5.4"), ["terrain has no heights"]),
        (replace("reflectors.csv", "id,x,y", "id,y,x"), ["reflectors.csv", "x (east)"]),
        (replace("campaign.yaml", "EPSG:28992", "EPSG:32631"), ["reflectors.csv", "km from the dike", "crs"]),
        (replace("campaign.yaml", "corridor: 60", "pixel: 50"), ["pixel of 50 m"]),
        (lambda folder: rounded(folder / "runs/c.csv"), ["c.csv", "6 decimals"]),
    ],
)
def test_a_wrong_campaign_is_refused_before_any_work(campaign_copy, tmp_path, capsys, spoil, words):
    spoil(campaign_copy.parent)
    assert main(["process", str(campaign_copy), "--out", str(tmp_path / "out")]) == 2
    progress, message = capsys.readouterr().err.splitlines()
    assert "Checking" in progress and all(word in message for word in words), message
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_job_leaves_earlier_results_whole(small_campaign, tmp_path, stop):
    with open_store(tmp_path, "results") as store:
        store.draft("main", "slc", "a.tif").write_text("earlier")
        store.publish()
    before = files(tmp_path)
    command = [sys.executable, "-m", "dikesar", "process", small_campaign, "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as job:
        next(line for line in job.stderr if "reflectors" in line)
        job.send_signal(stop)
        assert job.wait() == (130 if stop == signal.SIGTERM else -stop)
    with open_store(tmp_path, "results"):
        pass  # the next job clears the drafts away
    assert files(tmp_path) == before


def test_a_new_result_replaces_only_our_own_files(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    for name in "old", "new":
        with open_store(tmp_path, "results") as store:
            store.draft(name, "displacement.tif").write_text(name)
            store.publish()
            with pytest.raises(InputError, match="did not write"):
                store.draft("mine.txt")
            with pytest.raises(InputError, match="Another job"), open_store(tmp_path, "results"):
                pass
    with open_store(tmp_path, "navigation") as store:
        store.publish()
    assert {path.name for path in tmp_path.iterdir()} == {".dikesar", "mine.txt", "new"}


def test_file_names_are_legal_and_stay_apart():
    assert [file_name(name) for name in ("..", "CON", "a/b", "a%2Fb", "run 1")] == [
        "%2E%2E",
        "%43ON",
        "a%2Fb",
        "a%252Fb",
        "run 1",
    ]
