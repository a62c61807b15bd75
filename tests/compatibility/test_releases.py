"""Programs written against a release keep working, and what was stored with it opens. Never edit releases/."""

import importlib.util
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from dikesar import api
from dikesar.engine.cli import main
from dikesar.engine.formats.vector import read_geopackage
from dikesar.engine.results.annotations import Annotations
from dikesar.engine.results.folder import open_results

RELEASES = Path(__file__).with_name("releases")
surface = runpy.run_path(str(Path(__file__).with_name("surface.py")))


@pytest.fixture(params=sorted(RELEASES.iterdir()), ids=lambda path: path.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


def contents_of(release):
    return json.loads((release / "contents.json").read_text())


def note_of(results):
    annotations = Annotations(results, open_results(results))
    annotations.read()
    [mark] = annotations.marks.values()
    return mark.note, bool(mark.seen)


@pytest.mark.parametrize("kind", ["python", "commands", "keys", "processing"])
def test_nothing_that_was_offered_is_gone_and_nothing_more_is_needed(release, kind):
    if kind == "processing" and not importlib.util.find_spec("qgis"):
        pytest.skip("this Python has no QGIS")
    today = set(surface[kind](*[release / "results"] * (kind == "python")))
    facts = (release / "surface.txt").read_text(encoding="utf-8").splitlines()
    then = {fact for fact in facts if kind.startswith(fact.split()[0])}
    assert then and {fact for fact in then - today if not fact.endswith(surface["NEEDED"])} == set()
    subjects = {fact.split()[1] for fact in then}
    assert {fact for fact in today - then if fact.endswith(surface["NEEDED"]) and fact.split()[1] in subjects} == set()


def test_its_results_open_whole(release, tmp_path):
    shutil.rmtree(release / "campaign")
    stored, results = contents_of(release), api.open_results(release / "results")
    alert = results.table("alerts")[0]
    assert {name: alert[name] for name in stored["alert"]} == stored["alert"]
    assert results.map("displacement", "main").at(alert["x"], alert["y"]).tolist() == stored["displacement_mm"]
    assert np.isfinite(results.map("vertical").read()).sum() == stored["vertical_cells"]
    for name, table in stored["tables"].items():
        rows = results.table(name)
        assert len(rows) == table["rows"] and all(row.keys() >= set(table["fields"]) for row in rows), name
    assert note_of(results.folder) == ("Scheur in de kruin", True)
    assert main(["export", str(results.folder), "--out", str(tmp_path / "export")]) == 0


def test_its_campaign_and_echoes_give_the_same_again_in_its_own_folder(release):
    stored, files = contents_of(release), [path for path in (release / "results").rglob("*") if path.is_file()]
    results = api.process(release / "campaign" / "campaign.yaml", release / "results")
    alert, tables = results.table("alerts")[0], read_geopackage(results.folder / "results.gpkg")
    assert (alert["id"], alert["kind"]) == (stored["alert"]["id"], stored["alert"]["kind"])
    series = results.map("displacement", "main").at(stored["alert"]["x"], stored["alert"]["y"])
    assert series == pytest.approx(stored["displacement_mm"], abs=1)  # room for a better method, not for another answer
    assert [path for path in files if not path.exists()] == []
    assert all(tables[name].fields.keys() >= set(table["fields"]) for name, table in stored["tables"].items())
    assert note_of(results.folder) == ("Scheur in de kruin", True)


@pytest.mark.parametrize("frozen", sorted(RELEASES.glob("*/satellite")), ids=lambda path: path.parent.name)
def test_its_satellite_results_open_and_are_made_again(frozen, tmp_path):
    stored, folder = contents_of(frozen.parent)["satellite"], shutil.copytree(frozen, tmp_path / "satellite")
    results = open_results(folder / "results")
    section = results.profiler.section(results.dike("Dike"), stored["chainage"]).latest("vertical")[0]
    assert np.nanmedian(section) == stored["vertical"]
    assert main(["export", str(folder / "results"), "--out", str(tmp_path / "export")]) == 0
    [alert] = api.process(folder / "campaign.yaml", folder / "results").table("alerts")
    assert alert["id"] == stored["id"] and alert["departure_mm"] == pytest.approx(stored["departure_mm"], abs=1)
    assert not list(folder.glob("results/earlier *"))
