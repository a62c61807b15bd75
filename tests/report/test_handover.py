"""The report and the exports, each read back by other software than wrote it."""

import csv
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import ezdxf
import numpy as np
import pytest
from matplotlib.figure import Figure
from measured import ORIGIN, START, Made, Patch
from osgeo import gdal, ogr

from dikesar.engine.cli import main
from dikesar.engine.dikes.chainage import Dike
from dikesar.engine.dikes.posts import MarkerPost
from dikesar.engine.pipeline.publish.profile_tables import profile_layers
from dikesar.engine.report.history import draw_history
from dikesar.engine.report.texts import Words
from dikesar.engine.results.folder import open_results

from scoring import table

DIKE, LINE = "=1+1 a/b:*é <b>$x$", "../x"
MADE = Made(
    (
        Patch(200, 0, 30, 30, vertical=-0.04),
        Patch(70, 14, 25, 10, vertical=-0.008, across=0.016, growth=(0, 0.1, 0.4, 1)),
        Patch(275, 0, 16, 80, lost=True, growth=(0, 0, 0, 1)),
        Patch(130, 32, 12, 7, db=-7, growth=(0, 0, 0, 1)),
    ),
    length=300,
    lines=(LINE, "south"),
    days=(0, 200, 400, 600),
    name=DIKE,
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    dike = {"posts": (MarkerPost("12", 0), MarkerPost("13", 100)), "required": ((0, 6.7),)}
    road = Dike("Road", ORIGIN + np.array([[200, 40], [200, -40]]))
    return MADE.write(tmp_path_factory.mktemp("Súdwest (2) #%"), dike, (road,), section_spacing=100)


@pytest.fixture(scope="module")
def out(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("handed") / "over"
    assert main(["export", str(results), "--out", str(folder), "--language", "nl"]) == 0
    return folder


def pages(path):
    text = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, encoding="utf-8", check=True).stdout
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def features(path, name=None, **options):
    source = gdal.OpenEx(str(path), gdal.OF_VECTOR, **options)
    layer = source.GetLayerByName(name) if name else source.GetLayer(0)
    return [each.items() | {"points": (shape := each.GetGeometryRef()) and shape.GetPoints()} for each in layer]


def semicolons(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), delimiter=";"))


def test_the_tables_hold_what_was_planted(results):
    slide, wet, bowl = table(results, "alerts")
    assert [(row["rank"], row["kind"]) for row in (slide, wet, bowl)] == [
        (1, "inner slope"),
        (2, "wet spot"),
        (3, "settlement"),
    ]
    assert (bowl["peak_mm"], bowl["rate_mm_per_year"], slide["peak_mm"]) == pytest.approx((-40, -24.4, 16), abs=2)
    assert "toward the land" in slide["evidence"] and "speeding up" in slide["evidence"] and wet["peak_mm"] is None
    crest = {row["chainage"]: row for row in table(results, "crest")}
    assert (crest[200]["status"], crest[100]["status"]) == ("will fall short", "high enough")
    assert crest[200]["year"] == pytest.approx(2026 + 0.3 / 0.0244, abs=1.5)
    assert [row["part"] for row in table(results, "unmeasured")] == ["outer slope", "crest", "inner slope"]
    for name, place in ("long_profiles", {"chainage": 200, "part": "crest"}), ("transect_profiles", {"distance": 40}):
        rows = [row for row in table(results, name) if row.items() >= (place | {"quantity": "vertical"}).items()]
        assert [row["displacement_mm"] for row in rows] == pytest.approx([0, -13.3, -26.7, -40], abs=2.5)
    source = ogr.Open(str(results / "results.gpkg"))
    assert source.GetLayerByName("profiles").GetFeatureCount() == 4 * 8 * 51


def test_the_report_in_both_languages(results, out):
    english, dutch = pages(results / "report.pdf"), pages(out / "report-nl.pdf")
    assert len(english) == len(dutch) == 7
    assert "3 places to visit" in english[0] and "90% was measured" in english[0]
    assert "3 plaatsen om te bezoeken" in dutch[0] and "binnentalud, versnelt" in dutch[0]
    for page, alert in zip(english[1:], table(results, "alerts"), strict=False):
        assert alert["evidence"] in page and DIKE in page and alert["place"] in page
    assert (
        "Stretches not measured" in english[-1] and "13+160 to 13+190" in english[-1] and "wordt te laag" in dutch[-1]
    )


@pytest.mark.parametrize(
    ("sigma", "headline"), [(0.0006, "No alert on the measured part"), (0.02, "could not be measured")]
)
def test_a_report_without_alerts(tmp_path, sigma, headline):
    assert headline in pages(Made(length=100, lines=("north",), sigma=sigma).write(tmp_path) / "report.pdf")[0]


def test_motion_under_the_threshold_is_named_when_there_is_no_alert(tmp_path):
    made = Made((Patch(60, 0, 25, 25, vertical=-0.012),), length=200, lines=("north",), sigma=0.0003)
    page = pages(made.write(tmp_path) / "report.pdf")[0]
    size, place = re.search(r"stands out from the noise is ([\d.]+) mm, at (\d+) m", page).groups()
    assert "No alert" in page and 5 < float(size) < 10 and abs(int(place) - 60) < 20


def test_page_one_names_a_lost_signal_a_single_line_and_a_run_set_aside(tmp_path):
    made = Made((Patch(100, 14, 30, 10, lost=True, growth=(0, 0, 0, 1)),), length=200, lines=("north",))
    late = {"late": (datetime(2026, 6, 5, tzinfo=timezone.utc), "it is off track")}
    first, second, *_ = pages(made.write(tmp_path / "results", set_aside=late) / "report.pdf")
    assert "movement, signal lost new unknown" in first and "size and direction are unknown" in second
    assert "stands for about 20 mm" in first and "line north (2026-06-05 00:00 UTC) could not be used" in first
    assert main(["export", str(tmp_path / "results"), "--out", str(tmp_path / "out"), "--language", "nl"]) == 0
    assert "beweging, signaal weg nieuw onbekend" in pages(tmp_path / "out/report-nl.pdf")[0]


def test_ids_survive_another_threshold_and_a_longer_event(tmp_path):
    made = Made((Patch(100, vertical=-0.03),), length=300, lines=("north",))
    before = table(made.write(tmp_path), "alerts")
    grown = replace(made, patches=(Patch(140, half_length=80, vertical=-0.05),))
    after = table(grown.write(tmp_path, alert_threshold=7), "alerts")
    assert [row["id"] for row in after] == [before[0]["id"]] and after[0]["chainage"] > before[0]["chainage"] + 20


def test_301_sections_keep_their_numbers_and_their_width(results):
    result_set = open_results(results)
    line = list(result_set.profiler.samplers)[-1]
    profiler = replace(
        result_set.profiler, samplers={line: result_set.profiler.samplers[line]}, half_width=10.3, step=1
    )
    sections, profiles, *_ = profile_layers(profiler, [(result_set.dike(DIKE), at) for at in range(301)], ())
    assert [row["section"] for row in sections.rows] == list(range(1, 302))
    assert {row["section"] for rows in profiles.rows for row in rows.rows() if row["offset"] == 10.3} == set(
        range(1, 302)
    )


def test_a_folder_gives_the_same_section_as_the_job_did_and_needs_no_numba(results):
    result_set = open_results(results)
    section = result_set.profiler.section(result_set.dike(DIKE), 200)
    written = [row for row in table(results, "profiles") if (row["chainage"], row["run"]) == (200, "south3")]
    south = next(values for quantity, values in section.motion.items() if quantity.line == "south")
    np.testing.assert_allclose(1000 * south[0, -1], np.array([row["los_mm"] for row in written], float), atol=1e-4)
    np.testing.assert_allclose(section.terrain, np.array([row["terrain"] for row in written], float), atol=1e-4)
    code = "import sys, dikesar.engine.results.folder, dikesar.engine.report.sections;assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_file_lands_inside_the_folder(out):
    assert [path.name for path in out.parent.iterdir()] == ["over"]
    assert len(list((out / "explorer").iterdir())) == 2 and features(out / "dikesar.gpkg", "alerts")[0]["dike"] == DIKE


def test_excel_keeps_text_as_text_and_gaps_empty(out):
    slide, wet, bowl = features(out / "dikesar.xlsx", "alerts")
    assert slide["dike"] == DIKE and wet["peak_mm"] is None and bowl["peak_mm"] == pytest.approx(-40, abs=2)


def test_csv_keeps_text_as_text_and_gaps_empty(results, out, tmp_path):
    slide, wet, bowl = features(out / "csv/alerts.csv")
    assert (slide["dike"], wet["peak_mm"]) == (f"'{DIKE}", "") and "," in bowl["peak_mm"]
    assert main(["export", str(results), "--out", str(tmp_path), "--format", "csv"]) == 0
    assert float(features(tmp_path / "csv/alerts.csv")[2]["peak_mm"]) == pytest.approx(-40, abs=2)


def test_drawings_are_sound_and_at_true_scale(out):
    for name in "plan", "sections":
        drawing = ezdxf.readfile(out / f"dxf/{name}.dxf")
        audit = drawing.audit()
        assert not audit.errors and not audit.fixes and drawing.units == ezdxf.units.M
    (dike,) = [row for row in features(out / "dxf/plan.dxf") if row["Layer"].startswith("dike")]
    np.testing.assert_allclose(np.array(dike["points"])[:, :2] - ORIGIN, [[0, 0], [300, 0]])
    lines = {}
    for row in features(out / "dxf/sections.dxf"):
        lines.setdefault(row["Layer"], []).append(np.array(row["points"])[:, :2])
    terrain, moved = lines["terrain"][2], lines["moved"][2]
    assert np.ptp(terrain, axis=0) == pytest.approx([100, 6], abs=0.01)
    assert (moved[moved[:, 1].argmax()] - terrain[terrain[:, 1].argmax()])[1] == pytest.approx(-0.04, abs=0.003)


def test_deltares_points_are_vertices_of_lines_from_water_to_land(out, data):
    example = data / "surface-lines/char_points_profile_collection_example.csv"
    points = semicolons(out / "deltares/characteristicpoints.csv")
    assert list(points[0]) == list(semicolons(example)[0]) and len(points) == 4
    name, *numbers = list(csv.reader((out / "deltares/surfacelines.csv").read_text().splitlines(), delimiter=";"))[2]
    vertices = np.array(numbers, float).reshape(-1, 3)
    assert name == points[1]["LOCATIONID"] and vertices[0, 1] > vertices[-1, 1]
    for point, north, height in (
        ("Kruin buitentalud", 4, 7),
        ("Kruin binnentalud", -4, 7),
        ("Teen dijk binnenwaarts", -22, 1),
    ):
        place = [float(points[1][f"{axis}_{point}"]) for axis in "XYZ"]
        assert place in vertices.tolist() and place == pytest.approx([*(np.add(ORIGIN, [100, north])), height], abs=1.1)
    assert points[1]["X_Kruin binnenberm"] == "-1"


def test_the_explorer_layer_has_a_velocity_and_a_field_per_date(out):
    points = features(out / "explorer/south.gpkg", "points")
    assert [name for name in points[0] if name[0] == "D"] == ["D20260105", "D20260724", "D20270209", "D20270828"]
    sunk = min(points, key=lambda row: np.hypot(*(row["points"][0] - ORIGIN - [200, 0])))
    assert (sunk["D20270828"], sunk["mean_velocity"], sunk["los_up"]) == pytest.approx((-20, -12.2, 0.5), abs=1.5)
    still = [row["mean_velocity"] / row["mean_velocity_std"] for row in points if row["chainage"] < 30]
    assert np.std(still) == pytest.approx(1, abs=0.3) and any(row["D20270828"] is None for row in points)


def test_a_place_may_be_given_as_the_report_names_it(results, tmp_path):
    assert main(["section", str(results), "--at", "150 m", "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("* 150.csv"))) == 1


def test_time_axes_tick_at_the_surveys():
    axes, times = Figure().subplots(), [START + timedelta(day) for day in (0, 1, 40, 100)]
    row = {"quantity": "vertical", "line": None, "displacement_mm": 1.0, "sigma_mm": 1.0}
    draw_history(axes, [row | {"time": time} for time in times], 10, Words())
    assert [label.get_text() for label in axes.get_xticklabels()] == ["2026-01-05", "2026-02-14", "2026-04-15"]


def test_cuts_anywhere(results, tmp_path):
    assert main(["section", str(results), "--at", "13+103", "--out", str(tmp_path)]) == 0
    (path,) = tmp_path.glob("* 203.csv")
    crest = [row for row in features(path) if (row["offset"], row["quantity"]) == ("0.0", "vertical")]
    assert float(crest[-1]["displacement_mm"]) == pytest.approx(-40, abs=2.5) and path.with_suffix(".png").is_file()
    gdal.VectorTranslate(
        str(tmp_path / "own.geojson"), str(results / "results.gpkg"), layers=["transects"], dstSRS="EPSG:4326"
    )
    assert main(["transect", str(results), str(tmp_path / "own.geojson"), "--out", str(tmp_path)]) == 0
    assert max(float(row["terrain"]) for row in features(tmp_path / "own.csv")) == pytest.approx(7)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["export", "--format", "dwg"], "no format 'dwg'"),
        (["section", "--at", "301"], "runs from 0 to 300 m"),
        (["section", "--at", "14+010"], "is no place"),
        (["section", "--at", "5", "--dike", "Other"], "Name one of them"),
    ],
)
def test_refusals_write_nothing(results, tmp_path, capsys, arguments, cause):
    assert main([arguments[0], str(results), *arguments[1:], "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_damaged_results_are_refused(results, tmp_path, capsys):
    copy = shutil.copytree(results, tmp_path / "copy")
    (copy / "results.gpkg").write_bytes((results / "results.gpkg").read_bytes()[:9000])
    assert main(["export", str(copy), "--out", str(tmp_path / "out")]) == 2
    assert "results.gpkg cannot be read" in capsys.readouterr().err
