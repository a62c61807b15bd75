"""An analyst's clicks and keys in the campaign dialog, in the real desktop."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from osgeo import gdal

from dikesar.engine.formats.reflector_tables import read_reflectors
from dikesar.engine.inputs.campaign import read_campaign

from scoring import score, table

HERE = Path(__file__).parent
X, Y = 155000, 463000


@pytest.fixture
def analyst(desktop):
    user = desktop.user(HERE / "campaign_analyst.py")
    yield user
    user.end()


def labels(shown, kind):
    return [label for each, label, _ in shown["marks"] if each == kind]


def vertices(shown, kind):
    return [part for each, _, parts in shown["marks"] if each == kind for part in parts]


def at(path, x, y):
    """Each band's value, by GDAL alone."""
    raster = gdal.Open(str(path))
    column, row = gdal.ApplyGeoTransform(gdal.InvGeoTransform(raster.GetGeoTransform()), x, y)
    return raster.ReadAsArray()[:, int(row), int(column)]


def test_practice_car_from_an_empty_dialog_to_the_alert_in_the_dock(analyst, desktop, data, tmp_path):
    source, folder = data / "practice-car", tmp_path / "Dijkvak Súdwest (2)"
    (folder / "runs").mkdir(parents=True)
    for file in *source.glob("runs/*"), source / "terrain.tif", source / "dike.geojson":
        shutil.copyfile(file, folder / file.relative_to(source))
    lines = (source / "reflectors.csv").read_text().splitlines()
    (folder / "reflectors.csv").write_text("\n".join(lines[:-1]))
    *_, forgotten = csv.DictReader(lines)
    place = np.array([float(forgotten[axis]) for axis in "xy"])

    analyst.begin()
    analyst.click("runs.add_folder", folder / "runs")
    shown = analyst.wait()
    assert [row[0] for row in shown["runs"]] == ["northeast", "run01", "run02", "run03", "run04"]
    assert len(vertices(shown, "arrow")) == 4 and list(shown["problems"]) == ["terrain"]
    analyst.edit_cell("runs.table", "northeast", 0, "road")
    analyst.browse("terrain", folder / "terrain.tif")
    for key, value in {"geoid_height": 43.6, "alert_threshold": 2, "corridor": 40}.items():
        analyst.type_into(key, value)
    analyst.take_layer("dikes", folder / "dike.geojson")
    analyst.click("dikes.point_at_water")
    assert analyst.click_map(place)["tree"]["water_side"] == "left"
    analyst.browse("reflectors", folder / "reflectors.csv")
    analyst.click("reflectors.pick")
    analyst.wait("quicklook")
    analyst.view(*place, 150)
    assert "dB over the clutter" in analyst.click_map(place + np.array([-12, -14]))["message"]
    shown = analyst.click_map(place + np.array([0.7, -0.6]))
    name, _, *snapped, _ = shown["reflectors"][-1]
    assert name == "CR8" and np.float64(snapped[:2]) == pytest.approx(place, abs=0.2)
    assert "terrain's height" in shown["message"]
    assert "listed already" in analyst.click_map(place)["message"]
    for column, axis in enumerate("xyz", 2):
        analyst.edit_cell("reflectors.table", "CR8", column, forgotten[axis])
    shown = analyst.wait()
    assert shown["status"].startswith("Ready to run") and len(shown["pairs"]) == 6 and len(shown["baselines"]) == 4
    assert [np.unravel_index(chip.argmax(), chip.shape) for chip in shown["chips"]] == 4 * [(24, 24)]

    analyst.click("footer.run", folder / "campaign.yaml")
    assert analyst.wait_for_progress()["button"] == "Cancel"
    shown, out = analyst.wait(), folder / "results"
    assert not shown["edited"] and (out / "results.json").exists(), shown["message"]

    ours, theirs = (yaml.safe_load((each / "campaign.yaml").read_text()) for each in (folder, source))
    assert ours == {key: value for key, value in theirs.items() if key not in ("name", "crs")} | {
        "reflectors": "campaign-reflectors.geojson",
        "alert_threshold": 2,
    }
    given = read_reflectors(source / "reflectors.csv", "EPSG:28992")
    assert read_reflectors(folder / ours["reflectors"], "EPSG:28992") == given
    assert score(source, out / "road/displacement.tif", "displacement-road.tif")["dike"] < 1
    series = [row["los_mm"] for row in table(out, "reflector_series") if row["id"] == "CR8"]
    assert shown["series"] == [pytest.approx(series)] and series[-1] < -1

    inspector, alert = desktop.user(HERE / "inspector.py"), table(out, "alerts")[0]
    slide = json.loads((source / "truth/events.json").read_text())["slide_chainage"]
    inspector.wait_for_results()
    assert not analyst.click("footer.close_button")["open"]
    dock = inspector.click_alert(0)
    assert alert["chainage_from"] < slide < alert["chainage_to"] and dock["evidence"] == alert["evidence"]
    assert f"{alert['peak_mm']:.1f} ± {2 * alert['sigma_mm']:.1f} mm" in dock["reading"]
    assert dock["here"] == pytest.approx((alert["x"], alert["y"]), abs=0.01)
    in_table = [row for row in table(out, "alert_series") if (row["id"], row["line"]) == (alert["id"], "road")]
    assert list(dock["history"]["pass “road”"]) == pytest.approx([row["displacement_mm"] for row in in_table])
    assert at(out / "road/displacement.tif", *dock["here"])[-1] == pytest.approx(alert["peak_mm"], abs=1)
    dock = inspector.click_map(122893, 427775)  # the slope, away from the alert
    in_raster = at(out / "road/displacement.tif", *dock["here"])
    assert list(dock["history"]["pass “road”"]) == pytest.approx(list(in_raster), abs=1e-4)
    assert not analyst.traces()["numba"]


def test_problems_show_at_their_fields_and_saving_keeps_the_users_text(analyst, campaign_copy):
    text = campaign_copy.read_text().replace("version: 1\n", "# Mine\nversion: 1\ncorridr: 60\npixel: fine  # ask\n")
    campaign_copy.write_text(text.replace("b.csv", "gone.csv"))
    analyst.begin(campaign_copy)
    shown = analyst.wait()
    assert "fine" in shown["problems"]["pixel"] and "corridr" in shown["remarks"]
    assert "Mend the problems" in analyst.click("footer.run")["message"]
    assert not campaign_copy.with_name("results").exists()

    analyst.follow_link("remarks")
    analyst.type_into("pixel", 2.5)
    assert "gone.csv" in analyst.wait()["runs"][2][-1]
    shown = analyst.follow_link("status", "problem")
    assert shown["tab"] == "Runs" and list(shown["problems"]) == ["runs.1.trajectory"]

    analyst.tick("b")
    shown = analyst.wait()
    assert [row[-1] for row in shown["runs"][1:]] == ["usable", "left out", "usable"]
    assert [row[0] for row in shown["pairs"]] == ["a – c"] and len(vertices(shown, "area")) == 1
    assert not analyst.use("save")["edited"]
    saved = campaign_copy.read_text()
    assert saved.replace("  use: false\n", "").replace("gone", "b") == text.replace("corridr: 60\n", "").replace(
        "fine", "2.5"
    )
    campaign = read_campaign(campaign_copy)
    assert campaign.pixel == 2.5 and [run.use for run in campaign.runs] == [True, False, True]

    campaign_copy.write_text(saved + "# from an editor\n")
    analyst.type_into("name", "Other")
    assert analyst.use("save", "Cancel")["edited"] and campaign_copy.read_text().endswith("editor\n")


def test_a_drawn_dike_is_previewed_and_saved_beside_the_campaign(analyst, tmp_path):
    (tmp_path / "campaign-dikes.geojson").write_text("the user's own")
    analyst.begin()
    analyst.type_into("crs", "EPSG:28992")
    analyst.click("dikes.draw")
    pixel = analyst.view(X + 50, Y, 400)
    analyst.click_map((X, Y), (X + 30, Y + 40))
    analyst.press_on_map("Backspace")
    [[name, _, end, sections, side]] = analyst.click_map((X + 110, Y), finish=True)["dikes"]
    assert (name, sections, side) == ("Dike 1", "5", "unknown") and float(end) == pytest.approx(110, abs=2 * pixel)

    analyst.type_into("section_spacing", 50)
    shown = analyst.type_into("corridor", 20)
    assert labels(shown, "text") == ["100", "50", "0"]
    assert np.ptp(vertices(shown, "area")[0][:, 1]) == pytest.approx(40, abs=0.5)
    analyst.click("dikes.point_at_water")
    shown = analyst.click_map((X + 50, Y - 30))
    assert shown["dikes"][0][-1] == "right of the arrow" and (vertices(shown, "area")[1][:, 1] < Y).all()

    analyst.edit_cell("dikes.table", "Dike 1", 0, "<b>é")
    analyst.use("save", tmp_path / "campaign.yaml")
    assert yaml.safe_load((tmp_path / "campaign.yaml").read_text())["dikes"] == "campaign-dikes-2.geojson"
    assert (tmp_path / "campaign-dikes.geojson").read_text() == "the user's own"
    assert not analyst.use("new")["dikes"]
    assert analyst.drop(tmp_path / "campaign.yaml")["dikes"] == [["<b>é", "0.0", end, "3", "right of the arrow"]]

    analyst.click("dikes.draw")
    analyst.click_map((X, Y + 10), (X + 30, Y + 10))
    assert len(analyst.press_on_map("Escape")["dikes"]) == 1 and analyst.traces()["tool"] != "LineTool"
    analyst.click("footer.close_button")
    assert analyst.reopen()["dikes"][0][0] == "<b>é"


def test_selected_features_of_any_layer_become_dikes_and_reflectors(analyst, tmp_path):
    def layer(name, kind, *shapes):
        features = [
            {"type": "Feature", "properties": {"name": key}, "geometry": {"type": kind, "coordinates": where}}
            for key, where in shapes
        ]
        (tmp_path / name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return tmp_path / name

    lines = layer("l.json", "LineString", ("A", [[5.38, 52.15], [5.38, 52.151]]), ("B", [[5.4, 52.1], [5.4, 52.102]]))
    points = layer("p.json", "Point", ("mast", [5.4, 52.101]), ("mast", [5.4, 52.1]))
    analyst.begin()
    analyst.type_into("crs", "EPSG:28992")
    assert "Nothing is selected" in analyst.take_layer("dikes", lines, "name = 'C'")["message"]
    [[name, _, end, *_]] = analyst.take_layer("dikes", lines, "name = 'B'")["dikes"]
    assert name == "B" and float(end) == pytest.approx(222.5, abs=0.2)  # 0.002° of latitude

    assert "Set the terrain first" in analyst.take_layer("reflectors", points)["message"]
    analyst.type_into("terrain", "1.5")
    shown = analyst.click("reflectors.picker.use")
    assert [(row[0], row[4]) for row in shown["reflectors"]] == [("mast", "1.50"), ("CR1", "1.50")]
    assert "terrain's height" in shown["message"]
    assert labels(analyst.set_role("CR1", "reference"), "square") == ["CR1"]
    assert "Give a number" in analyst.edit_cell("reflectors.table", "CR1", 4, "high")["message"]
    assert "its own name" in analyst.edit_cell("reflectors.table", "CR1", 0, "mast")["message"]
    assert [row[0] for row in analyst.click("reflectors.remove")["reflectors"]] == ["mast"]


def test_wrong_files_are_refused_by_name(analyst, tmp_path):
    analyst.begin()
    for content in b"runs: [", b"- a list", b"\x00\xff\xfe":
        (tmp_path / "bad.yaml").write_bytes(content)
        assert "bad.yaml" in analyst.use("open", tmp_path / "bad.yaml")["message"]
    (tmp_path / "run.h5").write_text("no echoes")
    analyst.click("runs.add_files", tmp_path / "run.h5")
    shown = analyst.wait()
    assert "run.h5" in shown["message"] and not shown["runs"]

    (tmp_path / "odd.yaml").write_text("version: 1\nname: [a]\ndikes: run.h5\ncorridor: -3\nruns: [7, {id: [x]}]\n")
    analyst.use("open", tmp_path / "odd.yaml")
    shown = analyst.wait()
    assert {"name", "corridor"} <= shown["problems"].keys() and all(row[-1] for row in shown["runs"][1:])


def test_closing_and_unloading_lose_no_edit_and_leave_nothing(analyst, campaign_copy):
    bare = analyst.reload_plugin()
    analyst.begin()
    analyst.click("footer.close_button")
    clean = analyst.traces()
    analyst.begin(campaign_copy)
    analyst.click("dikes.draw")
    analyst.type_into("name", "Kept")
    analyst.save_project(campaign_copy.with_name("map.qgs"))
    assert "terrain.tif" not in campaign_copy.with_name("map.qgs").read_text()
    assert analyst.traces()["layers"] == ["Terrain (preview)"]
    assert analyst.click("footer.close_button", "Cancel")["open"]
    assert not analyst.click("footer.close_button", "Save")["open"]
    assert read_campaign(campaign_copy).name == "Kept" and analyst.traces() == clean

    analyst.begin(campaign_copy)
    analyst.click("footer.run")
    assert "Cancelled" in analyst.click("footer.run")["message"]
    analyst.click("footer.run")
    analyst.wait_for_progress()
    assert analyst.click("footer.close_button", "No")["button"] == "Cancel"
    analyst.type_into("name", "Kept too")
    analyst.click("dikes.draw")
    assert analyst.reload_plugin("Save") == bare and bare["dialogs"] == bare["tools"] == 0
    assert read_campaign(campaign_copy).name == "Kept too"
    assert not (campaign_copy.parent / "results" / "results.json").exists()


def test_a_job_that_is_cancelled_leaves_another_campaigns_results(analyst, campaign_copy, small_results):
    before = (shutil.copytree(small_results, campaign_copy.parent / "results") / "results.json").read_text()
    campaign_copy.write_text(campaign_copy.read_text().replace("line: main", "line: other"))
    analyst.begin(campaign_copy)
    assert analyst.click("footer.run")["button"] == "Cancel"
    assert "Cancelled" in analyst.click("footer.run")["message"]
    assert (campaign_copy.parent / "results" / "results.json").read_text() == before


def test_the_dutch_dialog_fits_a_small_screen(start_desktop):
    analyst = start_desktop(language="nl").user(HERE / "campaign_analyst.py")
    assert analyst.begin()["tab"] == "Opnamen" and analyst.sees_map()
    width, height = analyst.least_size()
    assert width <= 600 and height <= 690


def test_a_campaign_of_downloads_is_made_in_the_dialog(analyst, tmp_path):
    from downloads import History

    History(length=800).write(tmp_path)
    analyst.begin()
    analyst.browse("dikes", tmp_path / "dike.geojson")
    analyst.browse("water_levels", tmp_path / "gauge.csv")
    analyst.drop(next(tmp_path.glob("EGMS*088*")))
    shown = analyst.wait()
    assert shown["status"].startswith("Ready to run") and shown["tree"]["series"][0]["line"] == "track 088"
