"""Styles and the layer tree, on result folders whose every pixel is known."""

from datetime import datetime, timezone

import numpy as np
import pytest
from pyproj import CRS

from dikesar.engine.core.grid import Grid
from dikesar.engine.formats.raster import create_raster
from dikesar.engine.formats.vector import Layer, write_geopackage
from dikesar.engine.results.store import open_store
from dikesar.engine.results.summary import LineSummary, RunSummary, Summary, write_summary

GRID = Grid(CRS(28992).to_wkt(), 0, 300, 1, 1, 300, 300)
PATCH, STABLE, WATER = (105, 195), (200, 100), (150, 290)
ALERT = {"rank": 1, "kind": "settlement", "change": "new", "x": 50, "y": 30, "geometry": [(20, 30), (80, 30)]}


def write_results(folder, patch_mm=-12.0, reflector="<b>", extras=False):
    """Noise of 0.5 mm with a few wild pixels, and a patch of one in a thousand pixels that moves."""
    last = np.random.default_rng(1).normal(0, 0.5, (300, 300))
    last[100:110, 100:110] = patch_mm
    last[50::60, 50::60] = 900
    last[198:203, 198:203] = 0
    last[:20] = np.nan
    runs = tuple(RunSummary(f"run{month}", datetime(2024, month, 1, tzinfo=timezone.utc)) for month in (3, 6))
    rasters = {}
    for line in "north", "south":
        rasters |= {(line, "displacement.tif"): last, (line, "sigma.tif"): 0 * last + 0.5}
    if extras:
        rasters |= {("north", "velocity.tif"): 4 * last, ("north", "coherence.tif"): 0 * last + 0.9}
        rasters |= {("vertical.tif",): last, ("across.tif",): last}
    sections = [{"chainage": x, "place": f"{x} m", "geometry": [(x, 130), (x, 170)]} for x in range(0, 301, 10)]
    reflectors = [{"id": reflector, "role": "monitor", "geometry": [PATCH]}] if reflector else []
    tables = [
        Layer("dikes", "", "line", {}, [{"geometry": [(0, 150), (300, 150)]}]),
        Layer("sections", "", "line", {"chainage": float, "place": str}, sections),
        Layer("alerts", "", "line", dict(zip(ALERT, [int, str, str, float, float], strict=False)), [ALERT] * extras),
        Layer("unmeasured", "", "line", {}, [{"geometry": [(0, 60), (300, 60)]}] * extras),
        *(Layer(name, "", "point", {}, []) for name in ("crest", "posts", "transects")),
        Layer("reflectors", "", "point", {"id": str, "role": str}, reflectors),
    ]
    with open_store(folder, "results") as store:
        for names, values in rasters.items():
            with create_raster(store.draft(*names), GRID, np.float32, [run.id for run in runs]) as raster:
                raster.write(GRID.whole, np.array([0 * values, values]))
        write_geopackage(store.draft("results.gpkg"), GRID.crs, tables)
        lines = LineSummary("<b>", "north", runs), LineSummary("south", "south", runs)
        write_summary(store.draft("results.json"), Summary(folder.name, lines, ()))
        store.publish()
    return folder


def test_layers_are_grouped_and_only_the_first_displacement_is_ticked(qgis, tmp_path):
    qgis.show(write_results(tmp_path / "Dike", extras=True), True)
    top = [
        ["Displacement (pass “<b>”)", True],
        ["Sigma (pass “<b>”)", False],
        ["Velocity (pass “<b>”)", False],
        ["Coherence (pass “<b>”)", False],
    ]
    layers = [
        ["Alerts", True],
        ["Not measured", True],
        ["Reflectors", True],
        ["Sections", True],
        ["Dikes", True],
        ["Vertical displacement", False],
        ["Displacement across the dike", False],
        ["pass “<b>”: 2024-03-01 to 2024-06-01", top],
        [
            "pass “south”: 2024-03-01 to 2024-06-01",
            [["Displacement (pass “south”)", False], ["Sigma (pass “south”)", False]],
        ],
    ]
    assert qgis.tree() == [["Dike", layers]]
    assert qgis.legend("Vertical") == ["−15 mm, down", "+15 mm, up"]
    assert qgis.legend("Velocity")[0] == "−50 mm/year, away from the radar"


def test_alerts_show_their_rank_and_kind(qgis, tmp_path):
    qgis.show(write_results(tmp_path / "Dike", extras=True))
    qgis.reopen(tmp_path / "saved.qgs")
    assert qgis.labels("Alerts") == ["1. settlement"]
    assert qgis.evaluate("self.layer('Alerts').renderer().categories()[0].label()") == "New since the last survey"


def test_small_patch_sets_the_scale_and_wild_pixels_do_not(qgis, tmp_path):
    qgis.show(write_results(tmp_path / "Dike"))
    qgis.reopen(tmp_path / "saved.qgs")
    assert qgis.legend("Displacement") == ["−15 mm, away from the radar", "+15 mm, toward the radar"]
    red, _, blue = qgis.colour("Displacement", *PATCH)
    assert red > blue + 100
    assert qgis.colour("Displacement", *STABLE) == pytest.approx([228] * 3, abs=6)
    assert qgis.colour("Displacement", *WATER) == [255] * 3


def test_noise_alone_stays_pale_and_empty_tables_are_left_out(qgis, tmp_path):
    qgis.show(write_results(tmp_path / "Dike", patch_mm=0, reflector=None))
    assert qgis.legend("Displacement")[1] == "+3 mm, toward the radar"
    assert qgis.tree()[0][1][0][0] == "Sections"


def test_labels_are_plain_text_and_thin_out_with_the_scale(qgis, tmp_path):
    qgis.show(write_results(tmp_path / "Dike"))
    assert qgis.labels("Reflectors") == ["<b>"]
    assert qgis.labels("Sections", 400) == ["0 m", "160 m"]
    assert len(qgis.labels("Sections", 5000)) == 31


def test_new_results_take_the_place_of_the_open_ones(qgis, tmp_path):
    folder = write_results(tmp_path / "Dike")
    qgis.show(folder)
    qgis.show(write_results(folder / "Other"))
    qgis.add_own(f"{folder / 'results.gpkg'}|layername=reflectors")
    qgis.reopen(tmp_path / "saved.qgs")
    before = qgis.tree(), qgis.evaluate("self.project.count()")
    assert qgis.values("Own", "id") == ["<b>"]

    qgis.show(write_results(folder, patch_mm=35, reflector="new"))
    assert (qgis.tree(), qgis.evaluate("self.project.count()")) == before
    assert qgis.values("Own", "id") == ["new"]
    assert not list((folder / "north").glob("*.aux.xml"))
    qgis.evaluate("self.project.layerTreeRoot().removeChildNode(self.project.layerTreeRoot().findGroup('Other'))")
    assert qgis.values("Reflectors", "id") == ["new"]
    red, _, blue = qgis.colour("Displacement", *PATCH)
    assert blue > red + 80
