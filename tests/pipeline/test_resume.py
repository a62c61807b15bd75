"""Nothing is lost, and nothing is done twice."""

import hashlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from dikesar.engine.commands.simulation.simulate import simulate
from dikesar.engine.core.errors import InputError
from dikesar.engine.execution.checkpoints import Checkpoints
from dikesar.engine.execution.records import write_record
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.results.folder import open_results
from dikesar.engine.results.store import open_store
from dikesar.engine.results.summary import product_version, read_summary
from dikesar.engine.simulation.flight import Pass

from scoring import bands, edited, last, score_line, table
from surveys import SMALL

# Dies as a power cut would, just before the so-manieth time that it touches a file in the folder.
DYING = """
import os, signal, sys
from pathlib import Path
folder, left = Path(sys.argv[1]), int(sys.argv[2])
def count(event, arguments):
    global left
    if event in ("open", "os.rename", "os.remove", "os.link") and str(folder) in str(arguments[0]):
        left -= 1
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(count)
{job}
print(-left)
"""
PROCESS = """
from dikesar.engine.cli import main
assert main(["process", sys.argv[3], "--out", str(folder)]) == 0
"""
PUBLISH = """
from dikesar.engine.results.store import open_store
with open_store(folder, "results") as store:
    for names in ["results.json"], ["line", "kept.tif"], ["new", "a.tif"]:
        store.draft(*names).write_text("new")
    store.publish()
"""


def dying(job, folder, moment, *more):
    command = [sys.executable, "-c", DYING.format(job=job), folder, str(moment), *more]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == (-signal.SIGKILL if moment else 0), run.stderr
    return run.stdout.split()


def results(folder, pattern="*"):
    paths = (path for path in folder.rglob(pattern) if path.is_file() and ".dikesar" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def assert_same_raster(path, other):
    """To rounding."""
    first, second = (np.array(list(bands(each).values())) for each in (path, other))
    np.testing.assert_allclose(first, second, atol=3e-4 * np.nanmax(np.abs(second)), err_msg=str(path))


def times(folder, pattern):
    return {path.relative_to(folder): path.stat().st_mtime_ns for path in folder.glob(pattern)}


def change(campaign, **keys):
    campaign.write_text(yaml.safe_dump(yaml.safe_load(campaign.read_text()) | keys))


@pytest.fixture
def done(small_results, tmp_path):
    """A finished folder, moved."""
    return shutil.copytree(small_results, tmp_path / "moved")


def test_a_job_killed_at_any_moment_resumes_to_the_same_result(small_campaign, tmp_path):
    moments = int(dying(PROCESS, whole := tmp_path / "whole", 0, small_campaign)[-1])
    for moment in np.linspace(8, moments - 4, 9).astype(int):
        out = tmp_path / str(moment)
        dying(PROCESS, out, moment, small_campaign)
        process(small_campaign, out)
        assert results(out).keys() == results(whole).keys()
        for name in results(whole, "*.tif"):
            assert_same_raster(out / name, whole / name)
        resumed, undisturbed = ([row["los_mm"] for row in table(each, "reflector_series")] for each in (out, whole))
        assert resumed == pytest.approx(undisturbed, abs=1e-3)


def test_a_kill_while_publishing_never_shows_old_and_new_together(tmp_path):
    with open_store(tmp_path / "old", "results") as store:
        for names in ["results.json"], ["line", "kept.tif"], ["gone", "b.tif"]:
            store.draft(*names).write_text("old")
        store.publish()
    (tmp_path / "old/line/mine.txt").write_text("mine")
    moments = int(dying(PUBLISH, shutil.copytree(tmp_path / "old", tmp_path / "new"), 0)[-1])
    old, new, outcomes = results(tmp_path / "old"), results(tmp_path / "new"), []
    for moment in range(moments - 25, moments, 3):
        out = shutil.copytree(tmp_path / "old", tmp_path / str(moment))
        dying(PUBLISH, out, moment)
        assert results(out) in (old, new) or not (out / "results.json").exists()
        with open_store(out, "results"):
            outcomes.append([old, new].index(results(out)))
    assert set(outcomes) == {0, 1} and new["line/mine.txt"] == b"mine"


def test_a_full_disk_is_named_and_loses_nothing(campaign_copy, done):
    change(campaign_copy, corridor=50)
    before = results(done)
    for room in 20_000, 700_000:
        run = subprocess.run(
            [sys.executable, "-m", "dikesar", "process", campaign_copy, "--out", done],
            capture_output=True,
            text=True,
            preexec_fn=lambda room=room: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        )
        assert run.returncode == 1 and "Traceback" not in run.stderr and "disk" in run.stderr.splitlines()[-1]
        assert results(done) == before
    process(campaign_copy, done)
    assert np.isfinite(bands(done / "main/displacement.tif")["c"]).any() and results(done) != before


def test_a_finished_job_is_not_done_again_until_a_result_is_missing(campaign_copy, done):
    before = times(done, "**/*.*[fg]")
    os.utime(campaign_copy.parent / "runs/b.h5")
    assert process(campaign_copy, done) == read_summary(done) and times(done, "**/*.*[fg]") == before
    (done / "main/sigma.tif").unlink()
    process(campaign_copy, done, until=Stage.SERIES)
    assert (done / "main/sigma.tif").is_file() and (done / "report.pdf").is_file()


def test_a_change_redoes_what_depends_on_it(campaign_copy, done):
    cache, images, maps = (times(done, each) for each in (".dikesar/cache/*", "main/slc/*", "main/*.tif"))
    change(campaign_copy, alert_threshold=500, water_side="right")
    process(campaign_copy, done)
    assert table(done, "inspection")[0]["threshold_mm"] == 500
    assert (times(done, ".dikesar/cache/*"), times(done, "main/*.tif")) == (cache, maps)

    reflectors = campaign_copy.parent / "reflectors.csv"
    reflectors.write_text(reflectors.read_text().replace("reference", "monitor"))
    process(campaign_copy, done)
    assert times(done, "main/slc/*") == images and times(done, "main/*.tif") != maps

    change(campaign_copy, geoid_height=43.7)
    process(campaign_copy, done)
    assert not times(done, "main/slc/*").items() & images.items()
    assert len(times(done, ".dikesar/cache/*")) == len(cache)


def test_an_image_that_was_edited_in_place_is_not_trusted(small_campaign, tmp_path):
    process(small_campaign, tmp_path, until=Stage.COREGISTER)
    assert not (tmp_path / "main/displacement.tif").exists()
    image = tmp_path / "main/slc/b.tif"
    whole = shutil.copyfile(image, tmp_path / "whole.tif")
    with image.open("rb+") as file:
        file.seek(whole.stat().st_size // 2)
        file.write(b"scribble" * 1000)
    process(small_campaign, tmp_path, until=Stage.COREGISTER)
    assert_same_raster(image, whole)


def test_results_say_what_made_them_and_open_elsewhere(small_campaign, small_results, done):
    record = json.loads((done / "results.json").read_text())
    digest = hashlib.sha256((small_campaign.parent / "runs/b.csv").read_bytes()).hexdigest()
    assert {each["path"]: each["sha256"] for each in record["inputs"]}["runs/b.csv"] == digest
    assert (record["dikesar"], record["campaign"]["section_spacing"]) == (product_version(), 25)
    places = [str(folder).encode() for folder in (small_campaign.parent, small_results)]
    assert not [name for name, content in results(done).items() if any(place in content for place in places)]
    assert open_results(done).tables["alerts"]


@pytest.mark.parametrize("name", ["results.json", ".dikesar/results.json"])
def test_a_newer_folder_is_refused_and_left_alone(small_campaign, done, name):
    (done / name).write_text(json.dumps(json.loads((done / name).read_text()) | {"version": 99}))
    before = results(done)
    with pytest.raises(InputError, match="newer DikeSAR"):
        process(small_campaign, done)
    assert results(done) == before


def test_a_cache_from_elsewhere_runs_no_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    checkpoints = Checkpoints(tmp_path / "cache")
    write_record(checkpoints.folder / checkpoints.stored("work", lambda: 6).key, (Trap(), [], []))
    assert checkpoints.value("work", lambda: 7) == 7 and checkpoints.value("work", lambda: 8) == 7
    assert not (tmp_path / "sprung").exists()


def test_a_later_run_is_measured_against_the_reference_stack_and_leaves_their_images_alone(tmp_path):
    passes = tuple(Pass(f"r{number}", "main", 6 * number) for number in range(7))
    campaign, out = simulate(replace(SMALL, passes=passes, navigation_error=0.03), tmp_path / "all"), tmp_path / "out"
    process(edited(campaign, tmp_path, runs=lambda runs: runs[:-1]), out, until=Stage.COREGISTER)
    earlier = times(out, "main/slc/*")
    process(campaign, out, until=Stage.SERIES)
    assert len(earlier) == 6 and earlier.items() < times(out, "main/slc/*").items()
    assert table(out, "runs")[-1]["correction_mm"] > 5
    figures = score_line(campaign.parent, out, "main")
    assert figures["dike"] < 1.5 and figures["coverage"] > 0.95
    process(campaign, tmp_path / "afresh", until=Stage.SERIES)
    np.testing.assert_allclose(
        *(last(each / "main/displacement.tif") for each in (out, tmp_path / "afresh")), atol=1e-3
    )
