"""The two models that come with the plugin."""

from pathlib import Path

import numpy as np
import pytest
from desktop import Desktop

from dikesar.engine.formats.raster import Raster
from dikesar.engine.formats.vector import read_geopackage
from dikesar.engine.results.summary import read_summary


def test_raw_data_in_an_awkward_folder_and_an_ascii_locale_give_the_same_results(
    qgis_process, campaign_copy, small_results
):
    folder, out = campaign_copy.parent, campaign_copy.with_name("één")
    files = {"FOLDER": "runs", "TERRAIN": "terrain.tif", "DIKES": "dike.geojson", "REFLECTORS": "reflectors.csv"}
    parameters = {key: folder / name for key, name in files.items()}
    parameters |= {"GEOID_HEIGHT_VALUE": 43.6, "WATER_SIDE": "left", "CORRIDOR": 60, "OUTPUT": out}
    answer = qgis_process.run("dikesar:rawtoreport", parameters, LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0")

    assert answer["results"] == {"OUTPUT": str(out)} and (out / "report.pdf").is_file()
    assert str(out / "report.pdf") in str(answer["log"])
    [line] = read_summary(out).lines
    found, expected = (Raster.open(each / "displacement.tif") for each in (out / line.folder, small_results / "main"))
    assert list(found.bands) == ["a", "b", "c"]
    np.testing.assert_allclose(found.read(), expected.read(), atol=0.01)


def test_batch_of_pairs_fails_its_bad_row_clearly_and_completes_the_other(pair, tmp_path):
    bad, good = ({"OUTPUT": tmp_path / name, "EXPORT": tmp_path / f"{name} export", **pair} for name in ("bad", "good"))
    with Desktop() as desktop:
        modeller = desktop.user(Path(__file__).with_name("modeller.py"))
        log, groups = modeller.run_batch("dikesar:pairtoprofiles", [bad | {"WAVELENGTH": 56.56}, good])

    first, second = log.split("Processing algorithm 2/2")
    assert "wavelength" in first and "from 0.001 to 3 metres" in first and "failed" in first
    assert "correctly executed" in second and "1 executions failed" in second and "Traceback" not in log
    assert not list(bad["OUTPUT"].glob("[!.]*")) and len(groups) == 1
    assert (good["EXPORT"] / "dikesar.xlsx").is_file() and (good["EXPORT"] / "csv" / "profiles.csv").is_file()
    worst = next(iter(read_geopackage(good["OUTPUT"] / "results.gpkg")["alerts"].rows))
    assert worst["kind"] == "movement" and worst["chainage_from"] < 100 < worst["chainage_to"]
    assert worst["peak_mm"] == pytest.approx(-24 * np.cos(np.radians(60)), abs=2)
    assert np.nanpercentile(Raster.open(good["OUTPUT"] / "vertical.tif").read()[-1], 0.5) == pytest.approx(-24, abs=5)


def test_the_shipped_models_need_no_option_that_was_added_since():
    with Desktop() as desktop:
        assert desktop.user(Path(__file__).with_name("modeller.py")).invalid_steps() == {}
