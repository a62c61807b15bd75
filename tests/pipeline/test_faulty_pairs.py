"""Ready-made pairs with the faults that real ones have, and folders of satellite products."""

import shutil
import zipfile

import h5py
import numpy as np
import pair_products
import pytest
from products import geotiff
from small_scene import BOWL, EAST, NORTH, RD, TRANSFORM, X, Y, alerts_of, campaign, day, radians

from dikesar.engine.core.errors import InputError
from dikesar.engine.core.grid import Cells
from dikesar.engine.inputs.campaign import LineEntry, PairEntry
from dikesar.engine.inputs.ready_pairs import open_pairs
from dikesar.engine.pipeline.check.estimate import estimate
from dikesar.engine.pipeline.check.inputs import check_inputs

from scoring import bands, last

SENTINEL = 0.055465763


def network(first, last):
    return [(a, a + step) for step in (1, 2) for a in range(first, last - step + 1)]


def assert_the_bowl(alerts, mm=-20):
    (alert,) = alerts
    assert (alert["chainage"], alert["peak_mm"]) == (pytest.approx(205, abs=11), pytest.approx(mm, rel=0.12))


def references(folder, *places):
    rows = "".join(f"R{n},{X + east},{Y + north},0,reference\n" for n, (east, north) in enumerate(places))
    (folder / "r.csv").write_text(f"id,x,y,z,role\n{rows}")
    return "r.csv"


@pytest.mark.parametrize("told_by", ["coherence", "components", "water_mask"])
def test_a_bank_beyond_a_river_has_no_value_and_no_alert(tmp_path, told_by):
    river, chance = (NORTH < -100) & (NORTH > -200), np.random.default_rng(1)
    phase = radians(0) + 2 * np.pi * np.clip(NORTH / 100 + 2, 0, 1) + river * chance.uniform(-3, 3, BOWL.shape)
    masks = {"components": np.where(NORTH > -150, 7, 2), "water_mask": ~river}
    more = (
        {told_by: geotiff(tmp_path / "m.tif", masks[told_by].astype("u1"), TRANSFORM, RD).name}
        if told_by in masks
        else {}
    )
    coherence = None if more else np.where(river, chance.uniform(0.03, 0.2, BOWL.shape), 0.85)
    path = campaign(
        tmp_path, {(0, 1): phase}, coherence, more=more, reflectors=references(tmp_path, (55, -350), (505, -350))
    )
    assert not alerts_of(path)[0]
    found = last(tmp_path / "out/a/displacement.tif")
    assert np.isnan(found[NORTH >= -100]).all() and np.abs(found[NORTH < -220]).max() < 1.5


def test_a_reference_on_water_is_refused_with_the_nearest_good_ground(tmp_path):
    phase = np.where(NORTH < -300, np.nan, radians(0))
    with pytest.raises(
        InputError, match=r"R0 seems to lie on water.*nearest coherent ground is at x 155055.0, y 462700"
    ):
        check_inputs(
            campaign(
                tmp_path, {(0, 1): phase}, np.full(BOWL.shape, 220, "u1"), reflectors=references(tmp_path, (55, -350))
            )
        )


def test_a_lone_first_pair_gives_way_to_the_linked_dates(tmp_path):
    phases = {(a, b): radians(-4 * (b - a) * BOWL * (a > 0), a + 9 * b) for a, b in [(0, 1), *network(2, 7)]}
    alerts, notes = alerts_of(campaign(tmp_path, phases))
    assert_the_bowl(alerts)
    assert "Run 20250301 is set aside: there is a gap" in notes


def test_a_small_first_pair_does_not_crop_the_rest(tmp_path):
    phases = {(0, 1): radians(-10 * BOWL)[:, :12], (0, 2): radians(-20 * BOWL, 1), (1, 2): radians(-10 * BOWL, 2)}
    assert_the_bowl(alerts_of(campaign(tmp_path, phases))[0])


def test_ground_under_snow_on_the_first_date_counts_from_the_second(tmp_path):
    phases = {
        (a, b): np.where((a == 0) & (BOWL > 1e-4), np.nan, radians(-5 * (b - a) * BOWL, a + 9 * b))
        for a, b in network(0, 5)
    }
    alerts, notes = alerts_of(campaign(tmp_path, phases))
    assert_the_bowl(alerts)
    series = [values[15, 22] for values in bands(tmp_path / "out/a/displacement.tif").values()]
    assert series == pytest.approx([np.nan, 0, -5, -10, -15, -20], abs=1, nan_ok=True)
    assert alerts[0]["since"].startswith("2025/03/07") and "no value in the first run" in notes


@pytest.mark.parametrize("none", [-9999, 32767, -1e20])
def test_no_data_that_is_not_declared(tmp_path, none):
    alerts, notes = alerts_of(campaign(tmp_path, {(0, 1): np.where(BOWL > 0.01, none, radians(0))}))
    assert not [alert for alert in alerts if alert["size_mm"]] and "do not declare as no data" in notes


def test_south_up_phase_with_byte_coherence(tmp_path):
    path = campaign(tmp_path, coherence=np.full(BOWL.shape, 217, "u1"))
    geotiff(tmp_path / "0-1.tif", radians(-20 * BOWL)[::-1], (X - 20, 10, 0, Y + 155 - 600, 0, 10), RD)
    assert_the_bowl(alerts_of(path)[0])


def test_check_names_a_displacement_that_is_listed_as_phase(tmp_path):
    with pytest.raises(InputError, match="probably a displacement in metres"):
        check_inputs(campaign(tmp_path, {(0, 1): radians(-40 * BOWL) / 226}))


def test_of_many_whole_scenes_only_the_corridor_is_processed(tmp_path, monkeypatch):
    monkeypatch.setattr("dikesar.engine.inputs.area._SMALL_SCENE", 1000)
    whole = estimate(check_inputs(campaign(tmp_path, whole_scene=True)), 1).disk_bytes
    path = campaign(tmp_path)
    alerts, notes = alerts_of(path)
    assert_the_bowl(alerts)
    assert np.isnan(last(tmp_path / "out/a/displacement.tif")[NORTH < -130]).all() and "whole_scene: true" in notes
    assert estimate(check_inputs(path), 1).disk_bytes < whole


def test_gamma_and_roi_pac_files_that_do_not_fit_their_headers(tmp_path):
    def check(entry):
        return check_inputs(pair_products.write_campaign(tmp_path, entry))

    entry = pair_products.gamma(tmp_path, pair_products.EARLIER, pair_products.LATER)
    (tmp_path / "cc").mkdir()
    shutil.move(tmp_path / entry["coherence"], tmp_path / "cc")
    entry["coherence"] = f"cc/{entry['coherence']}"
    assert check(entry).recordings.pairs["delta"][0].coherence.grid.rows == 40
    header = tmp_path / "EQA.dem_par"
    header.write_text(header.read_text().replace("nlines: 40", "nlines: 20"))
    with pytest.raises(InputError, match=r"has 9600 bytes.*20 × 60 pixels, which is 4800"):
        check(entry)
    entry = pair_products.roi_pac(tmp_path, pair_products.EARLIER, pair_products.LATER)
    with pytest.raises(InputError, match="is the pair 200201-200312 by its header"):
        check(entry | {"second": day(0)})


LOOK = np.array([-0.6, -0.1, np.sqrt(0.63)])  # east, north and up
UP = 5 * (np.hypot(EAST - 205, NORTH) < 45)  # mm, at each survey


def product_phase(wavelength, seed):
    return -4e-3 * np.pi / wavelength * UP * LOOK[2] + np.random.default_rng(seed).normal(0.3, 0.004, UP.shape)


def hyp3(folder, first, second):
    name = f"S1AA_{first:%Y%m%d}T172503_{second:%Y%m%d}T172504_VVP006_INT80_G_ueF_4D09"
    (folder / name).mkdir(parents=True)
    layers = {"unw_phase": product_phase(SENTINEL, first.day), "corr": 0.9, "water_mask": NORTH < 100}
    layers |= {"lv_theta": np.arcsin(LOOK[2]), "lv_phi": np.arctan2(LOOK[1], LOOK[0])}
    for ending, values in layers.items():
        geotiff(folder / name / f"{name}_{ending}.tif", values + 0 * BOWL, TRANSFORM, RD)
    if first == day(0):  # as downloaded
        with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
            for path in (folder / name).iterdir():
                archive.write(path, f"{name}/{path.name}")
        shutil.rmtree(folder / name)


def licsar(folder, first, second):
    name = f"{first:%Y%m%d}_{second:%Y%m%d}"
    (inner := folder / "interferograms" / name).mkdir(parents=True)
    (folder / "metadata").mkdir(exist_ok=True)
    geotiff(inner / f"{name}.geo.unw.tif", product_phase(SENTINEL, first.day) * (NORTH < 100), TRANSFORM, RD)
    geotiff(inner / f"{name}.geo.cc.tif", np.full(UP.shape, 230, "u1"), TRANSFORM, RD)
    for axis, part in zip("ENU", LOOK, strict=True):
        geotiff(folder / "metadata" / f"088A_03836_131313.geo.{axis}.tif", part + 0 * BOWL, TRANSFORM, RD)


def gunw(folder, first, second):
    folder.mkdir(exist_ok=True)
    with h5py.File(folder / f"NISAR_{first}.h5", "w") as file:
        band = file.create_group("science/LSAR")
        band["GUNW/grids/frequencyA/centerFrequency"] = 1.257e9
        group, cube = (
            band.create_group("GUNW/grids/frequencyA/unwrappedInterferogram/HH"),
            band.create_group("GUNW/metadata/radarGrid"),
        )
        group["unwrappedPhase"], group["coherenceMagnitude"] = (
            product_phase(299792458 / 1.257e9, first.day),
            0.9 + 0 * BOWL,
        )
        group["connectedComponents"] = (NORTH < 100).astype("u2")
        group["xCoordinates"], group["yCoordinates"], group["projection"] = X + EAST[0], Y + NORTH[:, 0], 28992
        cube["xCoordinates"], cube["yCoordinates"] = X + 500 * np.arange(-1, 3), Y - 500 * np.arange(-1, 3)
        cube["heightAboveEllipsoid"] = [-500, 0, 500]
        cube["losUnitVectorX"], cube["losUnitVectorY"] = (np.full((3, 4, 4), part) for part in LOOK[:2])
        for which, date in ("reference", first), ("secondary", second):
            band[f"identification/{which}ZeroDopplerStartTime"] = np.bytes_(f"{date}T05:58:01.123456789")


@pytest.mark.parametrize("write", [hyp3, licsar, gunw])
def test_a_folder_of_products_needs_no_dates_and_gives_5_mm_up_at_each_survey(tmp_path, write):
    for number in range(2):
        write(tmp_path / "products", day(number), day(number + 1))
    alerts_of(campaign(tmp_path, pairs=[{"line": "a", "product": "products"}], lines={}))
    vertical = list(bands(tmp_path / "out/vertical.tif").values())
    assert [each[UP > 0].mean() for each in vertical] == pytest.approx([0, 5, 10], abs=0.05)
    assert np.isnan(vertical[-1][NORTH >= 100]).all()


def test_a_real_hyp3_pair_gives_its_own_displacement_and_look_vector(data):
    folder = data / "satellite-samples/hyp3"
    entry = PairEntry("a", None, day(0), day(1), None, folder / "insar_unw_phase.tif", folder / "insar_corr.tif")
    (pair,) = open_pairs([entry], LineEntry(wavelength=SENTINEL))
    cells = Cells.of(pair.grid, pair.grid.whole)
    toward = -pair.read(cells)[0] * SENTINEL / (4 * np.pi)
    assert np.isfinite(toward).any() and np.nanmax(np.abs(toward - last(folder / "insar_los_disp.tif").ravel())) < 1e-6
    assert np.nanmean(pair.extras.look.at(cells.grid.crs, *cells.xy), axis=0) == pytest.approx(
        [0.674, -0.115, 0.730], abs=0.003
    )


def test_real_gamma_pairs_give_the_rates_that_pyrate_finds(data, tmp_path):
    folder = data / "gamma-pairs"
    np.full(72 * 47, 0.7, ">f4").tofile(tmp_path / "coherence.cc")
    pairs = [
        {
            "line": "a",
            "first": path.name[:8],
            "second": path.name[9:17],
            "unwrapped": str(path),
            "coherence": "coherence.cc",
        }
        for path in sorted(folder.glob("*_utm.unw"))
    ]
    from dikesar.engine.pipeline.process import process
    from dikesar.engine.pipeline.stage import Stage

    process(
        campaign(tmp_path, pairs=pairs, lines={"a": {"wavelength": 0.05624}}, dikes=None, crs=None),
        tmp_path / "out",
        until=Stage.SERIES,
    )
    ours, theirs = last(tmp_path / "out/a/velocity.tif").ravel(), np.load(folder / "linear_rate.npy").ravel()
    both = np.isfinite(ours + theirs)
    assert both.mean() > 0.7 and np.corrcoef(ours[both], theirs[both])[0, 1] < -0.9
    assert np.polyfit(theirs[both], ours[both], 1)[0] == pytest.approx(-1, abs=0.1)
