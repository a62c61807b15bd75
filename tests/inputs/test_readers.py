"""Every reader through the whole chain: the sign, the size and the place of a motion."""

from functools import partial

import numpy as np
import pair_products
import phase_history
import products
import pytest
import yaml
from osgeo import gdal
from pair_products import EARLIER, LATER
from products import Pass
from scipy import ndimage

from dikesar.engine.cli import main
from dikesar.engine.formats.raster import Raster
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage

from scoring import bands, last, table

_APART = {"baseline": (1.0, 0.5)}
# The writer, what both passes have, and what only the later one has.
RUNS = {
    "echo file": (products.echo_file, {}, _APART),
    "echo file with a wrong orbit": (products.echo_file, {}, _APART | {"orbit_error": (0, 4.0, 0)}),
    "NISAR echoes": (products.l0b, {"side": "right"}, _APART),
    "CPHD": (phase_history.cphd, {}, _APART),
    "CPHD with the other sign": (partial(phase_history.cphd, sign=1, kind="CI4"), {"side": "right"}, _APART),
    "GPRI echoes": (products.gpri, {}, _APART),
    "NISAR image with a wrong orbit": (products.rslc, {"doppler": 30}, _APART | {"orbit_error": (0.9, 6.0, 0.5)}),
    "GAMMA image": (partial(products.gamma, image_format="SCOMPLEX"), {"side": "right", "doppler": -30}, _APART),
    "UAVSAR stack": (products.uavsar, {"doppler": 30}, {}),
    "GAMMA map": (products.gamma_map, {}, _APART),
    "complex raster": (products.complex_raster, {"side": "right"}, _APART),
}
PAIRS = {
    "UAVSAR": pair_products.uavsar,
    "GeoTIFF": pair_products.wrapped_geotiff,
    **{
        f"{writer.__name__} {'wrapped' if wrapped else 'unwrapped'}": partial(writer, wrapped=wrapped)
        for writer in (pair_products.gamma, pair_products.roi_pac, pair_products.isce)
        for wrapped in (False, True)
    },
}


def place_of(path, weights):
    row, column = ndimage.center_of_mass(weights)
    return gdal.ApplyGeoTransform(gdal.Open(str(path)).GetGeoTransform(), column + 0.5, row + 0.5)


@pytest.mark.parametrize("kind", RUNS)
def test_five_millimetres_toward_the_radar_from_runs(tmp_path, kind):
    writer, both, later = RUNS[kind]
    campaign = products.write_campaign(tmp_path, writer, [Pass(12, 0.005, **both, **later), Pass(0, **both)])
    content, path = yaml.safe_load(campaign.read_text()), tmp_path / "out/north/displacement.tif"
    for _ in "later first", "earlier first":
        campaign.write_text(yaml.safe_dump(content))
        content["runs"].reverse()
        process(campaign, tmp_path / "out", 1, until=Stage.SERIES)
        got = {row["id"]: row["los_mm"] for row in table(tmp_path / "out", "reflector_series") if row["run"] == "day12"}
        within = 0.3 if "orbit" in kind else 0.15  # what is left of a wrong orbit looks a little like the motion
        assert got == pytest.approx({"moved": 5.0, "a": 0, "b": 0, "c": 0, "d": 0}, abs=within)
        assert list(bands(path)) == ["day0", "day12"]
        # The ground is smoothed along the dike over nearly the length of what moved, so it reads a little low.
        east, north = products.off_map(*Raster.open(path).grid.centres(Raster.open(path).grid.whole))
        assert np.nanmedian(last(path)[(abs(east) < 10) & (abs(north) < 14)]) == pytest.approx(5.0, abs=0.5)
        assert place_of(path, (last(path) > 2.5) & (abs(north) < 42)) == pytest.approx(
            products.on_map(0, 0), abs=4 if "orbit" in kind else 2.5
        )


@pytest.mark.parametrize("dates", [(EARLIER, LATER), (LATER, EARLIER)], ids=["earlier first", "later first"])
@pytest.mark.parametrize("kind", PAIRS)
def test_five_millimetres_toward_the_radar_from_pairs(tmp_path, kind, dates):
    campaign = pair_products.write_campaign(tmp_path, PAIRS[kind](tmp_path, *dates), kind[:3] in ("UAV", "roi"))
    notes = process(campaign, tmp_path / "out", 1, until=Stage.SERIES).notes
    result = bands(path := tmp_path / "out/delta/displacement.tif")
    assert list(result) == ["20200201", "20200312"]
    assert (result["20200312"][15, 20], result["20200312"][30, 50]) == pytest.approx((5.0, 0), abs=0.02)
    assert place_of(path, result["20200312"] > 2.5) == pytest.approx(pair_products.PATCH, abs=0.01 * pair_products.STEP)
    assert not any("other order" in note for note in notes)


def test_five_millimetres_toward_the_radar_from_gotcha_files(tmp_path):
    values = []
    for name, moved, compressed in ("a", 0, False), ("b", 0.005, True):
        path, out = products.gotcha(tmp_path / f"{name}.mat", moved, compressed=compressed), tmp_path / f"{name}.tif"
        assert main(f"focus {path} --out {out} --pixel 0.2 --extent 1.9 -3.1 4.1 -0.9".split()) == 0
        values.append(last(out)[5, 5])
    assert -np.angle(values[0] * values[1].conj()) * products.C / 9.6e9 / (4 * np.pi) == pytest.approx(0.005, abs=2e-5)


def test_dates_listed_against_the_name_of_a_pair_are_pointed_out(tmp_path):
    entry = pair_products.gamma(tmp_path, EARLIER, LATER) | {"first": LATER, "second": EARLIER}
    notes = process(pair_products.write_campaign(tmp_path, entry), tmp_path / "out", 1, until=Stage.SERIES).notes
    assert any("20200201_20200312.unw has its dates in the other order" in note for note in notes)


def test_a_campaign_takes_each_reflector_from_the_survey_that_held_then(tmp_path):
    rows = [
        ("P", "38.0970, -121.6950", "2019-01-01"),
        ("P", "38.0985, -121.6980", "2020-01-15"),
        ("P", "38.0970, -121.6950", "2021-01-01"),
        ("new", "38.0975, -121.6960", "2021-01-01"),
    ]
    text = "".join(
        f"{name}, {place}, -20, 180, 12, 2.4, {day}T00:00:00.0000, 7, 0, 0, 0\n" for name, place, day in rows
    )
    (tmp_path / "jpl.csv").write_text(text)
    entry = pair_products.uavsar(tmp_path, EARLIER, LATER)
    campaign = pair_products.write_campaign(tmp_path, entry, reflectors="jpl.csv")
    notes = process(campaign, tmp_path / "out", 1, until=Stage.SERIES).notes
    got = [(row["id"], row["los_mm"]) for row in table(tmp_path / "out", "reflector_series")]
    assert got == [("P", 0), ("P", pytest.approx(5.0, abs=0.02))]
    assert any("new was first surveyed on 2021-01-01, after the last run" in note for note in notes)


def test_an_image_after_the_founders_is_co_registered_with_them(tmp_path):
    passes = [*map(Pass, range(5)), Pass(12, 0.005, **_APART, orbit_error=(0.5, -3.0, 0.3))]
    process(products.write_campaign(tmp_path, products.rslc, passes), tmp_path / "out", 1, until=Stage.SERIES)
    got = {row["id"]: row["los_mm"] for row in table(tmp_path / "out", "reflector_series") if row["run"] == "day12"}
    assert got == pytest.approx({"moved": 5.0, "a": 0, "b": 0, "c": 0, "d": 0}, abs=0.15)
    assert table(tmp_path / "out", "runs")[5]["correction_mm"] == pytest.approx(3050, abs=100)
