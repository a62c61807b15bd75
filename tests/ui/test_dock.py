"""An inspector's clicks and keys in the real desktop, against the numbers in the files."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from measured import ORIGIN
from osgeo import gdal
from pyproj import Transformer
from result_sets import SPRING, SUMMER, results

from dikesar.engine.results.folder import open_results
from dikesar.engine.results.store import open_store

from scoring import table

LAST = "2026-04-05"


@pytest.fixture
def folder(tmp_path_factory, tmp_path):
    return shutil.copytree(results(SPRING, tmp_path_factory.getbasetemp()), tmp_path / "Dijkvak Súdwest (2)" / "out")


@pytest.fixture
def process_again(tmp_path_factory):
    def publish(folder):
        summer = results(SUMMER, tmp_path_factory.getbasetemp())
        with open_store(folder, "results") as store:
            for path in summer.rglob("*.*"):
                if path.is_file() and ".dikesar" not in path.parts:
                    shutil.copy(path, store.draft(*path.relative_to(summer).parts))
            store.publish()

    return publish


@pytest.fixture
def inspector(desktop):
    return desktop.user(Path(__file__).with_name("inspector.py"))


@pytest.fixture
def newcomer(desktop):
    return desktop.user(Path(__file__).with_name("newcomer.py"))


def in_file(path, chainage, offset):
    """Millimetres [band, ...] by GDAL alone."""
    raster = gdal.Open(str(path))
    left, dx, _, top, _, dy = raster.GetGeoTransform()
    column, row = (ORIGIN[0] + np.asarray(chainage) - left) / dx, (ORIGIN[1] - np.asarray(offset) - top) / dy
    values = np.pad(raster.ReadAsArray(), [(0, 0), (0, 1), (0, 1)], constant_values=np.nan)
    return values[:, np.int64(row + 1e-6), np.int64(column + 1e-6)]


def assert_as_in_files(shown, folder):
    chainage = shown["chainage"]
    for curves, name in zip(shown["section"], ("vertical", "across"), strict=True):
        for band, (offsets, values) in enumerate((curve.T for curve in curves.values()), 1):
            np.testing.assert_allclose(values, in_file(folder / f"{name}.tif", chainage, offsets)[band], atol=1e-4)
        assert band == len(shown["history"][name]) - 1


def test_a_clicked_alert_shows_the_numbers_of_the_files(inspector, newcomer, folder):
    shown, alerts = inspector.open_results(folder), table(folder, "alerts")
    assert [alert["kind"] for alert in alerts] == ["inner slope", "settlement", "settlement"]
    assert shown["headline"].startswith("3 places to visit") and shown["row"] == 0
    for row in 1, 2, 0:
        shown, alert = inspector.click_alert(row), alerts[row]
        assert shown["alerts"][row].startswith(f"{row + 1}. {alert['kind'].capitalize()} · {alert['size_mm']:.0f} mm")
        assert shown["evidence"] == alert["evidence"]
        assert f"{abs(alert['peak_mm']):.1f} ± {2 * alert['sigma_mm']:.1f} mm" in shown["reading"]
        assert shown["history"][alert["quantity"]][-1] == pytest.approx(alert["peak_mm"], abs=0.01)
        assert shown["here"] == pytest.approx((alert["x"], alert["y"]), abs=0.01)
        assert_as_in_files(shown, folder)
    assert shown["along"][LAST][:, 1].max() == pytest.approx(20, abs=3)
    assert not newcomer.imported("numba", "h5py")


def test_a_click_on_the_map_and_the_keys_walk_the_dike(inspector, folder):
    inspector.open_results(folder)
    shown = inspector.click_map(*(ORIGIN + np.array([552, 12])))
    assert (shown["chainage"], shown["offset"]) == pytest.approx((552, -12), abs=shown["pixel"])
    assert "outer slope" in shown["reading"] and shown["row"] == -1
    for name, file in ("vertical", "vertical.tif"), ("pass “south”", "south/displacement.tif"):
        expected = in_file(folder / file, shown["chainage"], shown["offset"])
        np.testing.assert_allclose(shown["history"][name], expected, atol=1e-4)

    start = inspector.press("Right")["chainage"]
    step = inspector.press("Right")["chainage"] - start
    assert step in (5, 10) and inspector.press("PageUp", "Left")["chainage"] == start - 10 * step
    assert "crest" in inspector.press("Down")["reading"]
    assert inspector.press("Home", "Left")["chainage"] == 0
    shown = inspector.type_into("place", "400,5 m")
    assert (shown["chainage"], shown["row"]) == (400.5, 1)
    assert_as_in_files(shown, folder)
    chainages, values = shown["along"][LAST].T  # the settlement brings its own quantity
    np.testing.assert_allclose(values, in_file(folder / "vertical.tif", chainages, 0)[-1], atol=1e-4)
    offsets, values = inspector.choose_quantity("Pass “north”")["section"][0][LAST].T
    np.testing.assert_allclose(values, in_file(folder / "north/displacement.tif", 400.5, offsets)[-1], atol=1e-4)

    for nowhere in "1200", "nan", "far":
        assert inspector.type_into("place", nowhere)["chainage"] == 400.5
    assert inspector.click_strip(0.7)["row"] == 2
    inspector.click_alert(0)
    assert inspector.press("Down")["evidence"] == table(folder, "alerts")[1]["evidence"]


def test_the_marker_follows_the_cursor_in_any_crs(inspector, folder):
    inspector.open_results(folder)
    chainage = inspector.click_alert(1)["chainage"]
    shown = inspector.point_in_plot("section", 10)
    assert shown["cursor"] == pytest.approx(ORIGIN + np.array([chainage, -10]))
    assert f"{-in_file(folder / 'vertical.tif', chainage, 10)[-1]:.1f} ± " in shown["pointer"]
    assert inspector.point_in_plot("section", None)["cursor"] is None
    assert inspector.point_in_plot("along", 500, click=True)["chainage"] == pytest.approx(500, abs=1)

    inspector.use_crs("EPSG:4326")
    degrees = Transformer.from_crs(28992, 4326, always_xy=True).transform
    shown = inspector.click_map(*degrees(ORIGIN[0] + 300, ORIGIN[1]))
    assert (shown["chainage"], shown["offset"]) == pytest.approx((300, 0), abs=3)
    cursor = inspector.point_in_plot("section", -20)["cursor"]
    assert cursor == pytest.approx(degrees(ORIGIN[0] + shown["chainage"], ORIGIN[1] + 20), abs=1e-5)
    assert inspector.click_map(*degrees(ORIGIN[0] + 600, ORIGIN[1] + 90))["chainage"] == shown["chainage"]


def test_what_was_not_measured_never_reads_as_stable(inspector, folder):
    shown = inspector.open_results(folder)
    assert "88% measured" in shown["headline"] and len(shown["gaps"]) == 3 and not shown["caution"]
    shown = inspector.click_alert(0, "gaps")
    assert shown["chainage"] > 900 and shown["reading"].endswith("not measured")
    assert "may have moved" in shown["caution"] and "crest (no value)" in shown["caution"]
    assert np.isnan(shown["history"]["vertical"][-1]) and np.isfinite(shown["history"]["vertical"][-2])
    assert inspector.point_in_plot("section", 0)["pointer"].endswith("not measured")
    assert inspector.layers()["Hatched: may have moved"][0]


def test_open_results_follow_a_new_run_and_keep_their_notes(inspector, newcomer, folder, process_again):
    inspector.open_results(folder)
    for row, note in enumerate(["crack <b>2 cm</b>", "Súdwest", "old ramp"]):
        inspector.click_alert(row)
        assert inspector.press("Space")["seen"]
        assert "✓ seen ✎" in inspector.type_into("note", note)["alerts"][row]
    inspector.click_alert(1)
    assert inspector.layers()["Displacement (pass “north”)"][2] == 4

    process_again(folder)
    shown = inspector.wait_for_banner("renewed")
    newcomer.wait_for_message("The layers show the new results")
    assert inspector.layers()["Displacement (pass “north”)"][2] == 5
    assert_as_in_files(shown, folder)
    assert [round(alert["chainage_from"], -2) for alert in table(folder, "alerts")] == [800, 100, 300]
    assert (shown["row"], shown["note"], shown["seen"]) == (2, "Súdwest", False)
    assert "Grown since it was seen" in shown["grown"] and "it was 3" in shown["grown"]
    assert "✓ seen" in inspector.tick_seen()["alerts"][2]
    assert [inspector.click_alert(row)["note"] for row in range(4)] == ["", "crack <b>2 cm</b>", "Súdwest", "old ramp"]
    shown = inspector.shown()
    assert "not in the list now" in shown["evidence"] and shown["chainage"] == pytest.approx(700, abs=40)


def test_a_step_never_mixes_old_tables_with_new_rasters(inspector, newcomer, folder, process_again):
    inspector.open_results(folder)
    process_again(folder)
    shown = inspector.press("Right")
    assert len(shown["history"]["vertical"]) == 5
    assert_as_in_files(shown, folder)
    (folder / "vertical.tif").unlink()
    shown = inspector.wait_for_banner("cannot be shown")
    assert "vertical.tif does not exist" in shown["banner"] and not shown["reading"]


def test_a_read_only_folder_opens_and_says_that_nothing_is_saved(inspector, folder):
    with tempfile.TemporaryDirectory() as name:  # pytest's own folders are closed to other users
        shutil.copytree(folder, name, dirs_exist_ok=True)
        Path(name).chmod(0o555)
        inspector.open_results(name)
        shown = inspector.unprivileged("tick_seen")
        assert not shown["seen"] and f"not saved. {name} is read-only" in shown["banner"]
        assert "“wet toe” was not saved" in inspector.unprivileged("type_into", "note", "wet toe")["banner"]


def test_a_saved_project_reopens_as_it_was_also_when_moved(inspector, folder, process_again):
    inspector.open_results(folder)
    inspector.click_alert(1)
    before, layers = inspector.press("PageDown"), inspector.layers()
    assert inspector.save_project(folder.parent / "dike.qgz")["folder"] is None
    moved = folder.parent.rename(folder.parent.with_name("elsewhere"))
    after = inspector.open_project(moved / "dike.qgz")
    assert after["folder"] == moved / "out"
    assert all(after[name] == before[name] for name in ("reading", "alerts", "here"))
    assert inspector.layers() == {
        name: (ticked, moved / path.relative_to(folder.parent), band) for name, (ticked, path, band) in layers.items()
    }

    inspector.save_project(moved / "dike.qgz")
    process_again(moved / "out")
    inspector.open_project(moved / "dike.qgz")
    assert inspector.layers()["Displacement (pass “north”)"][2] == 5


def test_the_temporal_controller_steps_through_the_surveys(inspector, newcomer, folder):
    inspector.open_results(folder)
    for time, band in (
        ("2026-02-03T12:00Z", 1),
        ("2026-02-04T12:00Z", 2),
        ("2026-04-05T01:00Z", 4),
        ("2026-03-20T12:00Z", 3),
        ("", 4),
    ):
        assert newcomer.show_time(time) == ["2026-01-05", "2026-04-06"]
        assert [inspector.layers()[name][2] for name in ("Displacement (pass “south”)", "Vertical displacement")] == [
            band
        ] * 2


def test_a_figure_is_saved_in_the_format_of_its_name(inspector, folder):
    inspector.open_results(folder)
    inspector.save_figure(folder / "slide")
    assert (folder / "slide.png").read_bytes().startswith(b"\x89PNG")
    inspector.save_figure(folder / "slide.pdf")
    assert (folder / "slide.pdf").read_bytes().startswith(b"%PDF")
    assert "End its name in" in inspector.save_figure(folder / "slide.doc")["banner"]


def test_the_period_the_trend_and_the_numbers(inspector, folder):
    inspector.open_results(folder)
    whole = inspector.click_alert(1)["history"]["vertical"]
    shown = inspector.use("since_last")
    assert list(shown["history"]["vertical"]) == pytest.approx([0, whole[-1] - whole[-2]], abs=1e-3)
    assert shown["period"] == "Since the last survey" and "(2026-03-06 to 2026-04-05)" in shown["reading"]
    inspector.use("since_first")
    inspector.click_alert(1)
    assert "trend −" in inspector.use("trend")["reading"]
    rows = [row.split("\t") for row in inspector.use("copy")["clipboard"].splitlines()]
    assert [float(row[3]) for row in rows if row[0] == "vertical"] == pytest.approx(list(whole), abs=1e-3)
    inspector.use("help")
    assert inspector.manual().startswith("The inspector's guide")


def test_marks_show_in_the_layer_and_ticks_outlast_a_rerun(inspector, newcomer, folder, process_again):
    inspector.open_results(folder)
    assert [name for name, (ticked, path, _) in inspector.layers().items() if ticked and path.suffix == ".tif"] == [
        "Motion in any direction"
    ]
    assert "serious" in inspector.mark("serious")["alerts"][0]
    inspector.type_into("note", "<i>wet</i>")
    tip = inspector.map_tips("Alerts")[0]
    assert "serious" in tip and "&lt;i>wet" in tip
    inspector.tick_layer("Sections", False)
    process_again(folder)
    newcomer.wait_for_message("The layers show the new results")
    assert not inspector.layers()["Sections"][0]


def test_to_the_field_and_back(inspector, newcomer, folder, tmp_path):
    inspector.open_results(folder)
    (tmp_path / "along").mkdir()
    inspector.use("to_field", tmp_path / "along")
    newcomer.wait_for_message("The files for the field are in")
    first, phone = table(folder, "alerts")[0], (tmp_path / "along/qfield").rename(tmp_path / "phone")
    for source in "alerts.gpx|layername=waypoints", "alerts.kml|layername=places":
        crs, place = inspector.first_point(tmp_path / "along" / source)
        assert crs == "EPSG:4326" and place == pytest.approx((first["longitude"], first["latitude"]), abs=1e-7)
    assert inspector.type_in_the_field(phone / "dikesar.qgs", "=1+1") == (f"{first['x']:.1f},{first['y']:.1f}", True)
    inspector.open_results(folder)
    inspector.use("from_field", phone)
    assert inspector.wait_for_note()["note"] == "=1+1"


def test_a_click_on_a_satellites_point_shows_its_series_with_fit_and_water(inspector, tmp_path):
    from downloads import History
    from small_scene import alerts_of

    alerts_of(History(length=800).write(tmp_path))
    inspector.open_results(tmp_path / "out")
    points = next(iter(open_results(tmp_path / "out").points.values()))
    title, legend = inspector.click_point(*points.places[3])
    assert title.endswith(f"point {points.ids[3]}") and legend[1] == "fit" and legend[2].startswith("water, ")
