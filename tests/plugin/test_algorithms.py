"""The Processing algorithms, in real QGIS with the real engine behind them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml

from dikesar.engine.commands.steps import public_steps
from dikesar.engine.core.language import catalogue
from dikesar.engine.formats.raster import Raster
from dikesar.engine.formats.shapes import read_shapes

ROOT = Path(__file__).parents[2]
RUN_ELSEWHERE = {"demo", "rawtoreport", "pairtoprofiles"}  # in test_process.py and test_models.py
SURVEY = """
radar: car
crs: EPSG:28992
made_up_dike: {x: 155000, y: 463000, length: 30, bearing: 20}
corridor: 25
runs: [{id: a, day: 0}, {id: b, day: 1}]
"""


def chain(car, out):
    """Every algorithm's parameters. The stages find the experiment's results current, which keeps them cheap."""
    stage = {"CAMPAIGN": car / "campaign.yaml", "OUTPUT": car / "results"}
    dike, results = car / "dike.geojson", "@report.OUTPUT"
    site = {"TERRAIN": car / "terrain.tif", "GEOID_HEIGHT_VALUE": 43.6}
    # 30 m around a reflector, in another CRS than the image's.
    extent = "5.38705,5.38749,52.15499,52.15526 [EPSG:4326]"
    return {
        "simulate": {"SURVEY": car / "survey.yaml"},
        "campaignruns": {"FOLDER": "@simulate.OUTPUT", "TERRAIN_VALUE": 0, "GEOID_HEIGHT_VALUE": 43.6},
        "check": {"CAMPAIGN": "@campaignruns.CAMPAIGN"},
        "pairs": {"CAMPAIGN": "@simulate.CAMPAIGN"},
        "reflectors": {"CAMPAIGN": car / "campaign-exact.yaml"},
        "import": {"FILE": car / "runs" / "drive1.h5", "OUTPUT": out / "echoes.h5"},
        "navigate": {"NAVIGATION": car / "navigation" / "drive1.yaml"},
        "gnss": {"SOLUTION": car / "navigation" / "drive1.pos", "JSON": True},
        "focus": {"FILES": "@import.OUTPUT", "TRAJECTORY": car / "truth" / "drive1.csv", "PIXEL": 0.25, **site}
        | {"EXTENT": extent, "CRS": "EPSG:28992", "OUTPUT": out / "image.tif"},
        "interferogram": {"EARLIER": "@focus.OUTPUT", "LATER": "@focus.OUTPUT"},
        "unwrap": {"INTERFEROGRAM": "@interferogram.INTERFEROGRAM", "COHERENCE": "@interferogram.COHERENCE"}
        | {"LOOKS": 9, "OUTPUT": out / "unwrapped.tif"},
        "campaignpair": {"UNWRAPPED": "@unwrap.OUTPUT", "COHERENCE": "@interferogram.COHERENCE", "WAVELENGTH": 0.0174}
        | {"FIRST": "2026-03-01", "SECOND": "2026-03-01T10:07:00"},
        **dict.fromkeys(["process", "coregister", "series", "heights", "decompose", "sections", "alerts"], stage),
        "report": stage,
        "export": {"RESULTS": results, "FORMAT": ["gpkg", "qfield"]},
        "notes": {"RESULTS": results, "PROJECT": "@export.OUTPUT"},
        "section": {"RESULTS": results, "AT": "60"},
        "transect": {"RESULTS": results, "LINES": dike},
        "planlimits": {"RADAR": "uavsar", "JSON": True},
        "planlines": {"DIKE": "@navigate.TRACKS", "RADAR": "pharus", "CRS": "EPSG:28992"},
        "planevents": {"RADAR": "pharus", "SEASON": "summer", "DAYS": 12},
        "plansteering": {"RADAR_FILE": ROOT / "resources" / "radars" / "pharus.yaml"},
        "planreflectors": {"DIKE": dike, "WATER_SIDE": "left", "CRS": "EPSG:28992", "OUTPUT": out / "places"},
    }


def test_every_algorithm_runs_under_qgis_process_and_chains_in_a_model(qgis, qgis_process, tmp_path):
    """As one model, because each start of QGIS takes longer than most of the algorithms."""
    steps = chain(car := tmp_path / "car", tmp_path)
    assert {f"dikesar:{name}" for name in [*steps, "experiment", "satellite", *RUN_ELSEWHERE]} == set(qgis.algorithms())

    made = qgis_process.run("dikesar:experiment", {"NAME": "car", "OUTPUT": car})["results"]
    assert Path(made["REPORT"]).is_file() and "sliding slope" in made["ANSWER"]
    (car / "survey.yaml").write_text(SURVEY)
    qgis.write_model(model := tmp_path / "chain.model3", steps)
    results = qgis_process.run(model, {}, TMPDIR=str(tmp_path))["results"]

    assert {key.partition(":")[0] for key in results if key.endswith(":ANSWER") and results[key]} == set(steps)
    # One line that looks sideways gives no vertical motion, and the workbook was not asked for.
    missing = {key for key, value in results.items() if not value}
    assert missing == {"process:VERTICAL", "decompose:VERTICAL", "export:WORKBOOK"}
    assert results["alerts:ALERTS"] == f"{car}/results/results.gpkg|layername=alerts"
    assert results["heights:HEIGHTS"] == [f"{car}/results/road/height.tif"]
    assert json.loads(results["planlimits:ANSWER"])["wavelength_m"] == pytest.approx(0.238, abs=0.001)
    assert json.loads(results["gnss:ANSWER"])["fixed_percent"] == 100
    image = Raster.open(tmp_path / "image.tif")
    brightest = np.nanargmax(np.abs(image.read()[0]))
    x, y = (each.flat[brightest] for each in np.broadcast_arrays(*image.grid.centres(image.grid.whole)))
    assert np.hypot(x - 155010.9, y - 462995.0) < 0.5
    assert np.nanmax(np.abs(Raster.open(tmp_path / "unwrapped.tif").read())) < 1e-3


def test_selected_features_reach_the_campaign_and_an_edited_one_is_not_replaced(qgis, pair, tmp_path):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "LineString", "coordinates": line}}
        for name, line in {"north": [[5.38, 52.16], [5.39, 52.16]], "south": [[5.38, 52.15], [5.39, 52.15]]}.items()
    ]
    (tmp_path / "dikes.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    qgis.select(tmp_path / "dikes.geojson", "name = 'south'")
    job = pair | {"algorithm": "campaignpair", "DIKES": "selected", "OUTPUT": "TEMPORARY_OUTPUT"}

    [done] = qgis.process(job)
    campaign = Path(done["outputs"]["CAMPAIGN"])
    [dike], crs = read_shapes(campaign.parent / yaml.safe_load(campaign.read_text())["dikes"], lines=True)
    assert dike.fields["name"] == "south" and dike.vertices[0].tolist() == [5.38, 52.15] and "WGS 84" in crs

    campaign.write_text(edited := campaign.read_text() + "corridor: 50\n")
    [again] = qgis.process(job | {"OUTPUT": campaign.parent})
    assert "edited" in again["error"] and campaign.read_text() == edited


def test_refusals_call_a_parameter_what_the_dialog_calls_it(qgis, tmp_path):
    out = {"OUTPUT": tmp_path / "out"}
    angle, memory, terrain = qgis.process(
        {"algorithm": "planlimits", "INCIDENCE": 95},
        {"CAMPAIGN": __file__, "MEMORY": "lots", **out},
        {"algorithm": "campaignruns", "FOLDER": tmp_path, **out},
    )
    assert angle["error"] == "“Incidence (°)” is 95. Give a value from 1 to 89.9 degrees."
    assert memory["error"] == "“Memory”: give an amount with its unit, such as 2GB or 500MB."
    assert terrain["error"] == "Terrain: give either a raster or one value."


def test_nothing_that_the_toolbox_shows_is_left_in_english(qgis):
    known = catalogue("nl")._catalog
    same_in_dutch = {text.lower() for text, dutch in known.items() if text == dutch}
    english, dutch = qgis.texts("en"), qgis.texts("nl")
    left = {text for text, other in zip(english, dutch, strict=True) if text and text == other}
    assert len(english) > 500 and {text for text in left if text.lower().rstrip(".") not in same_in_dutch} == set()


def test_the_manual_calls_each_step_what_the_toolbox_and_the_command_line_call_it():
    manual = (ROOT / "docs" / "processing.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| ([\w ]*?) ?\| ([^|]+) \| `(\w+)` \| `dikesar ([a-z ]+)` \|", manual, re.MULTILINE)
    steps = [(step.group, step.title, step.command.replace(" ", ""), step.command) for step in public_steps()]
    assert sorted(listed) == sorted(steps)


def test_one_algorithm_takes_a_dike_and_a_download_to_styled_points(qgis, tmp_path):
    from downloads import History

    History(length=800).write(tmp_path)
    job = {"algorithm": "satellite", "DIKES": tmp_path / "dike.geojson", "OUTPUT": tmp_path / "out"}
    [done] = qgis.process(job | {"FILES": [str(path) for path in tmp_path.glob("EGMS*")]})
    assert Path(done["outputs"]["REPORT"]).is_file()
    qgis.show(tmp_path / "out")
    assert len(qgis.values("Satellite points", "pid")) == 200
