"""DikeSAR replaces only what it wrote, and nobody has changed since."""

import os
import shutil
import sqlite3
from contextlib import closing

import pytest
from small_scene import BOWL, alerts_of, campaign, radians

from dikesar.engine.cli import main
from dikesar.engine.formats.atomic import clear_drafts_of, replacing
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.results.folder import open_results
from dikesar.engine.results.keeping import kept

from scoring import table


@pytest.fixture
def out(tmp_path):
    alerts_of(campaign(tmp_path, name="First"))
    (tmp_path / "out/inspector-notes.json").write_text('{"version": 1, "marks": []}')
    return tmp_path / "out"


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("name", ["First", "Second"])
def test_another_campaign_moves_the_results_aside_whole(out, name):
    other = campaign(out.parent / "other", {(0, 1): radians(0 * BOWL)}, name=name)
    notes = process(other, out, until=Stage.ALERTS).notes
    (aside,) = out.glob("earlier *")
    assert f"another campaign, First, were here. They are now in the folder '{aside.name}'" in notes[-1]
    assert len(open_results(aside).tables["alerts"]) == 1 and not table(out, "alerts")
    assert (aside / "inspector-notes.json").exists() and not (out / "inspector-notes.json").exists()


def test_a_disk_that_fills_while_another_campaign_moves_in_loses_nothing(out):
    with pytest.raises(OSError), kept(out, ["inspector-notes.json"], out / "earlier"):
        (out / "inspector-notes.json").unlink()
        raise OSError("No space left on device")
    assert (out / "earlier/inspector-notes.json").exists()


def test_another_campaign_is_known_without_the_tables(out):
    (out / "results.gpkg").unlink()
    process(campaign(out.parent / "other", {(0, 1): radians(0 * BOWL)}, name="Second"), out, until=Stage.ALERTS)
    assert not (out / "inspector-notes.json").exists() and list(out.glob("earlier */inspector-notes.json"))


def test_replace_replaces(out):
    other = campaign(out.parent / "other", {(0, 1): radians(0 * BOWL)}, name="Second")
    assert main(["alerts", str(other), "--out", str(out), "--replace"]) == 0
    assert not list(out.glob("earlier *")) and not table(out, "alerts")


def test_a_campaign_that_was_copied_opened_and_given_a_survey_is_the_same(out, tmp_path_factory):
    copy = shutil.copytree(out.parent, tmp_path_factory.mktemp("copy") / "it", copy_function=shutil.copyfile)
    sql(copy / "out/results.gpkg", "PRAGMA journal_mode = WAL")  # as QGIS does
    alerts_of(campaign(copy, {(0, 1): radians(-20 * BOWL), (1, 2): radians(-5 * BOWL, 1)}, name="Renamed"))
    assert not list((copy / "out").glob("earlier *"))


def test_an_edited_geopackage_is_kept(out):
    sql(out / "results.gpkg", "ALTER TABLE alerts ADD COLUMN crew TEXT DEFAULT 'north'")
    _, notes = alerts_of(out.parent / "campaign.yaml")
    (kept,) = out.glob("earlier */*")
    assert sql(kept, "SELECT crew FROM alerts") == [("north",)] and "results.gpkg had been changed" in notes


def test_an_edited_export_is_kept_and_an_untouched_one_replaced(out, capsys):
    command = ["export", str(out), "--out", str(export := out.parent / "export"), "--format", "csv"]
    assert main(command) == 0
    (export / "csv/alerts.csv").write_text("mine")
    assert main(command) == 0
    assert [path.read_text() for path in export.glob("earlier */csv/*")] == ["mine"]
    assert "csv/alerts.csv had been changed" in "".join(capsys.readouterr())


@pytest.mark.parametrize(("days", "is_another"), [((0, 1), False), ((2, 3), True)])
def test_a_campaign_without_a_name_is_known_by_the_names_of_its_recordings(tmp_path, days, is_another):
    alerts_of(campaign(tmp_path))
    alerts_of(campaign(tmp_path, {days: radians(-30 * BOWL)}))
    assert bool(list(tmp_path.glob("out/earlier *"))) == is_another


def test_the_drafts_of_a_killed_export_are_cleared_and_those_of_others_stay(tmp_path):
    with replacing(tmp_path / "out/csv/alerts.csv") as draft:
        draft.touch()
        clear_drafts_of(os.getpid() + 1, tmp_path / "out")
        assert draft.exists()
        clear_drafts_of(os.getpid(), tmp_path / "out")
        assert not draft.exists()
        draft.touch()
