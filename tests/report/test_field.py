"""What an inspector takes to the dike, and brings back."""

import json
import re
import shutil
import subprocess
from datetime import timedelta

import numpy as np
import pytest
from measured import START, Made, Patch
from osgeo import ogr
from PIL import Image

from dikesar.engine.cli import main
from dikesar.engine.core.water import Gauge
from dikesar.engine.report.history import inverse_velocity
from dikesar.engine.report.spot import Spot
from dikesar.engine.results.annotations import Annotations
from dikesar.engine.results.folder import open_results

from scoring import table

NAME, NOTE = "<script>alert(1)</script> =1+1", '=1+1 <img src="http://127.0.0.1:9/x"> & more'
FLOOD = Made(
    (Patch(120, vertical=-0.04, growth=(0, 0.1, 0.25, 0.5, 1)), Patch(300, vertical=-0.02, growth=(0, 1, 1, 1, 1))),
    400,
    days=range(5),
    name=NAME,
)
GAUGE = Gauge("Tiel", START.timestamp() + 3600 * np.arange(120), 2 + np.arange(120) / 24)


@pytest.fixture(scope="module")
def flood(tmp_path_factory):
    folder = FLOOD.write(tmp_path_factory.mktemp("flood"), gauges=[GAUGE], name=NAME)
    results = open_results(folder)
    annotations = Annotations(folder, results, "Inspector")
    annotations.set_review(results.tables["alerts"][0], "serious")
    annotations.set_note(results.tables["alerts"][0], NOTE)
    assert main(["export", str(folder), "--out", str(folder / "export")]) == 0
    return folder


def features(path, layer):
    source = ogr.Open(str(path))
    return [each.items() | {"point": each.GetGeometryRef().GetPoint_2D()} for each in source.GetLayerByName(layer)]


def test_an_alert_says_where_how_much_lately_how_fast_in_all_how_sure_and_the_water(flood):
    fast, still = table(flood, "alerts")
    assert [fast[name] for name in ("since_last_mm", "recent_rate_mm_per_day", "peak_mm")] == pytest.approx(
        [-20, -20, -40], abs=3
    )
    assert abs(still["since_last_mm"]) < 3 * still["since_last_sigma_mm"] and not still["speeding_up"]
    assert (fast["water_level_m"], fast["freeboard_m"]) == pytest.approx((6.5, 0.46), abs=0.03)
    order = (
        r"^\d+ m, crest.*last 24 hours: (19|20|21).*against [67].*speeding up.*In all.*standard error.*6.50 m \(Tiel\)"
    )
    assert re.search(order, fast["evidence"]), fast["evidence"]
    page = " ".join(
        subprocess.check_output(["pdftotext", "-l", "1", flood / "export/report-en.pdf", "-"], text=True).split()
    )
    assert fast["evidence"] in page and page.count(f"{fast['size_mm']:.0f} mm") >= 2
    assert all(words in page for words in ("above the terrain's datum", "Issued on 20", "serious (Inspector"))


def test_inverse_velocity_needs_three_intervals_of_motion(flood):
    results = open_results(flood)
    fast, still = (
        results.rows("alert_series", id=alert["id"], quantity="vertical") for alert in results.tables["alerts"]
    )
    _, value, low, high = inverse_velocity(fast)
    assert value[-2:] == pytest.approx([0.1, 0.05], rel=0.25) and (low < value).all() and (value < high).all()
    assert inverse_velocity(still) is None


def test_any_period_counts_from_its_own_start(flood):
    results = open_results(flood)
    period = START + timedelta(2), START + timedelta(3)
    spot = Spot(results, results.dike(NAME), 120, 0, results.profiler.shown[0], 100, period=period)
    assert [row["displacement_mm"] for row in spot.series if row["quantity"] == "vertical"] == pytest.approx(
        [0, -10], abs=2.5
    )
    assert np.nanmin(spot.section.latest("vertical")[0]) == pytest.approx(-0.01, abs=0.003)


@pytest.mark.parametrize(
    ("name", "layer", "text"), [("alerts.gpx", "waypoints", "desc"), ("alerts.kml", "places", "description")]
)
def test_gpx_and_kml_are_in_the_right_places_with_the_users_text(flood, name, layer, text):
    found, alerts = features(flood / "export" / name, layer), table(flood, "alerts")
    np.testing.assert_allclose(
        [each["point"] for each in found], [(a["longitude"], a["latitude"]) for a in alerts], atol=1e-7
    )
    said = {key.lower(): value for key, value in found[0].items()}[text]
    assert NOTE in said if "gpx" in name else "&lt;img" in said and "<" not in said


def test_marks_reach_the_exported_tables(flood):
    (first, second), csv = (
        features(flood / "export/dikesar.gpkg", "alerts"),
        (flood / "export/csv/alerts.csv").read_text("utf-8"),
    )
    assert [first[name] for name in ("review", "note", "reviewed_by")] == ["serious", NOTE, "Inspector"]
    assert second["review"] is None and "'=1+1 <img" in csv


def test_the_phone_page_asks_for_nothing_and_shows_text_as_text(flood, tmp_path):
    page, log = shutil.copy(flood / "export/dikesar.html", tmp_path), tmp_path / "network.json"
    options = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        f"--user-data-dir={tmp_path}",
        "--window-size=390,844",
        f"--log-net-log={log}",
    ]
    options += [
        "--host-resolver-rules=MAP * ~NOTFOUND",
        "--disable-background-networking",
        f"--screenshot={tmp_path / 'p.png'}",
    ]
    dom = subprocess.run(
        ["chromium", *options, "--dump-dom", f"file://{page}"], capture_output=True, text=True, check=True
    ).stdout
    assert "<script" not in dom and "&lt;script&gt;alert(1)" in dom and "=1+1 &lt;img" in dom
    assert {link.split(":")[0][:4] for link in re.findall(r'<\w[^<>]*(?:src|href)="([^"#]+)"', dom)} == {"data", "geo"}
    # The browser has errands of its own, which have no origin. What a page asks for has the page's.
    asked = [each["params"] for each in json.loads(log.read_text())["events"] if "initiator" in each.get("params", {})]
    assert [
        each["url"]
        for each in asked
        if each["initiator"] != "not an origin" and each["initiator"].startswith(("null", "file"))
    ] == []
    assert Image.open(tmp_path / "p.png").width == 390


def test_a_note_from_the_field_comes_back_and_outlives_a_later_survey(flood, tmp_path):
    folder = shutil.copytree(flood, tmp_path / "results")
    source = ogr.Open(str(folder / "export/qfield/dikesar-field.gpkg"), update=1)
    source.ExecuteSQL(
        "UPDATE visits SET review = 'harmless', note = 'mole hills', \"by\" = 'Crew', "
        "edited = '1775000000000' WHERE fid = 2"
    )
    source.ExecuteSQL("UPDATE visits SET note = 'crack' WHERE fid = 1")
    del source
    results = open_results(folder)
    Annotations(folder, results).set_note(results.tables["alerts"][0], "phoned")
    for _ in range(2):
        assert main(["notes", str(folder), str(folder / "export/qfield")]) == 0
    first, second = table(FLOOD.write(folder, alert_threshold=8), "alerts")
    assert (first["review"], first["note"]) == ("serious", "phoned | crack")
    assert [second[name] for name in ("review", "note", "reviewed_by")] == ["harmless", "mole hills", "Crew"]
    assert second["reviewed_at"].startswith("2026/03/31")
    results = open_results(folder)
    Annotations(folder, results).set_review(results.tables["alerts"][1], "serious")
    assert main(["notes", str(folder), str(folder / "export/qfield")]) == 0
    (annotations := Annotations(folder, results)).read()
    assert annotations.marks[second["id"]].review == "serious"
