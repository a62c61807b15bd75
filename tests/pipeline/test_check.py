"""`dikesar check`, and what a campaign with a flaw still gives."""

import json
import os
from dataclasses import fields
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pair_products
import products
import pytest
import yaml
from mangling import capped
from osgeo import gdal
from products import Pass

from dikesar.engine.cli import main
from dikesar.engine.core.errors import InputError
from dikesar.engine.formats.recognition import open_any_image
from dikesar.engine.inputs.campaign import Campaign, LineEntry, PairEntry, RunEntry, SeriesEntry, WaterEntry
from dikesar.engine.pipeline.check.inputs import check_inputs
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage

from scoring import bands, edited, last, table


def check(campaign, capsys):
    status = main(["check", str(campaign), "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert status == (2 if answer["problems"] else 0)
    return answer


def rewrite(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def state(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def moves(out):
    return {row["id"]: row["los_mm"] for row in table(out, "reflector_series") if row["run"] == "day12"}


def test_a_sound_campaign_gets_an_estimate_and_nothing_is_written(campaign_copy, capsys):
    before = state(campaign_copy.parent)
    assert main(["check", str(campaign_copy)]) == 0
    out = capsys.readouterr().out
    assert "No problems" in out and "of memory" in out and "of disk" in out
    usual = check(campaign_copy, capsys)
    assert usual["notes"] == [] and state(campaign_copy.parent) == before
    finer = check(edited(campaign_copy, campaign_copy.parent, pixel=0.25), capsys)
    assert all(
        0 < usual["estimate"][name] < finer["estimate"][name] for name in ("seconds", "memory_bytes", "disk_bytes")
    )


def test_every_problem_is_told_at_once_with_its_file_and_mend(campaign_copy, capsys):
    folder = campaign_copy.parent
    rewrite(
        campaign_copy, "corridor: 60", "coridor: 60\nalert_threshold: 5 mm\nterrain_date: 03/04/2026\nlevelling: l.csv"
    )
    rewrite(campaign_copy, "water_side: left", "water_side: north")
    rewrite(campaign_copy, "geoid_height: 43.6", "")
    (folder / "runs/a.h5").unlink()
    rewrite(folder / "runs/a.csv", "heading", "koers")
    os.truncate(folder / "runs/b.h5", 5000)
    rewrite(folder / "reflectors.csv", "monitor", "watch")
    (folder / "l.csv").write_text("id;date;height\nCR1;2026-03-04;hoog")
    expected = {
        "coridor": ("campaign.yaml", "Did you mean 'corridor'?"),
        "alert_threshold": ("campaign.yaml", "Give a number, without a unit."),
        "terrain_date": ("campaign.yaml", "Write 2026-04-03 if it is the day, or 2026-03-04 if it is the month."),
        "water_side": ("campaign.yaml", "Write left or right."),
        "geoid_height": ("campaign.yaml", "Add geoid_height"),
        "runs.0.echoes": ("a.h5 does not exist", "Check the name"),
        "runs.0.trajectory": ("a.csv has no column heading", "It needs a header row"),
        "runs.1.echoes": ("b.h5 is damaged or cut short", "Copy or write it again"),
        "reflectors": ("reflectors.csv, line 4", "Write reference or monitor"),
        "levelling": ("l.csv, line 2", "Correct it"),
    }
    problems = check(campaign_copy, capsys)["problems"]
    assert sorted(each["key"] for each in problems) == sorted(expected)
    assert [each for each in problems if not all(word in each["message"] for word in expected[each["key"]])] == []
    for command in ["check"], ["process", "--out", str(folder / "out")]:
        assert main([*command, str(campaign_copy)]) == 2
        said = capsys.readouterr().err
        assert all(each["message"] in said for each in problems) and not (folder / "out").exists()


def test_each_bad_pair_is_named_and_a_missing_wavelength_only_once(tmp_path, capsys):
    days = [pair_products.EARLIER.replace(day=day) for day in (1, 2, 3, 4)]
    pair = pair_products.gamma(tmp_path, pair_products.EARLIER, pair_products.LATER)
    entries = [pair | {"line": "a", "first": days[n], "second": days[n + 1]} for n in range(3)]
    entries[0]["coherence"] = "absent.cc"
    (tmp_path / "c.yaml").write_text(yaml.safe_dump({"pairs": entries}))
    problems = check(tmp_path / "c.yaml", capsys)["problems"]
    assert [each["key"] for each in problems] == ["pairs.0.coherence", "lines.a.wavelength"]


def test_a_file_that_is_no_yaml_is_one_problem(tmp_path, capsys):
    (tmp_path / "c.yaml").write_text("runs:\n\t- id: a")
    (problem,) = check(tmp_path / "c.yaml", capsys)["problems"]
    assert "line 2" in problem["message"] and "not tabs" in problem["message"]


def write_dikes(folder, **lines):
    """Each from its ends, in metres east and north."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "LineString",
                "coordinates": [products.geodetic(products.ecef(*end))[:2] for end in ends],
            },
        }
        for name, ends in lines.items()
    ]
    (folder / "dike.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.fixture
def images(tmp_path):
    """A campaign of two images, in which the reflector `moved` comes 5 mm nearer."""
    return products.write_campaign(tmp_path, products.rslc, [Pass(0), Pass(12, 0.005)])


@pytest.mark.parametrize(
    ("east", "words"),
    [(-900, "m from the radar, which records from 2,890"), (4800, "right of a radar that looks left")],
)
def test_a_dike_outside_the_swath_is_refused_with_the_cause(images, capsys, east, words):
    write_dikes(images.parent, far=[(east, -15), (east, 15)])
    (problem,) = check(edited(images, images.parent, corridor=1, pixel=1), capsys)["problems"]
    assert problem["key"] == "dikes" and "outside the swath" in problem["message"] and words in problem["message"]


def test_of_two_dikes_the_one_in_the_swath_is_measured_and_the_other_named(images):
    write_dikes(images.parent, near=[(0, -15), (0, 15)], far=[(-900, -15), (-900, 15)])
    notes = process(images, images.parent / "out", 1, until=Stage.SERIES).notes
    assert "far lies outside the swath of every line, and gets no values." in notes
    assert moves(images.parent / "out")["moved"] == pytest.approx(5.0, abs=0.1)


def test_lost_pulses_and_a_trajectory_that_is_too_short_are_named_and_the_rest_is_used(tmp_path):
    campaign = products.write_campaign(tmp_path, partial(products.echo_file, pulses=470), [Pass(0), Pass(12, 0.005)])
    with h5py.File(tmp_path / "day0.h5", "r+") as file:
        kept = np.r_[:200, 208:470]
        for name, values in ("echoes", file["echoes"][:][:, kept]), ("time", file["time"][:][kept]):
            del file[name]
            file[name] = values
    header, *rows = (tmp_path / "day12.csv").read_text().splitlines()
    (tmp_path / "day12.csv").write_text("\n".join([header, *rows[23:70]]))  # 0.15 to 2.45 s, of 2.81
    notes = "\n".join(process(campaign, tmp_path / "out", 1, until=Stage.SERIES).notes)
    assert "day0.h5 lacks about 8 pulses" in notes
    assert "day12.csv runs from Sat 10:07:03.1 to Sat 10:07:05.4 UTC" in notes and "of 470 pulses are left out" in notes
    assert moves(tmp_path / "out") == pytest.approx({"moved": 5, "a": 0, "b": 0, "c": 0, "d": 0}, abs=0.15)


def write_heights(path, heights, crs=products.CRS):
    """On cells of 0.5 by 1 m, round the middle of the field."""
    x, y = products.on_map(0, 0)
    return products.geotiff(path, heights, (x - 100, 0.5, 0, y + 100, 0, -1), crs).name


def test_heights_above_a_geoid_and_above_the_ellipsoid_give_one_result(images):
    folder, flat = images.parent, np.ones((200, 400))
    process(images, folder / "number", 1, until=Stage.SERIES)
    geoid = write_heights(folder / "geoid.tif", products.GEOID * flat)
    process(edited(images, folder, geoid_height=geoid), folder / "raster", 1, until=Stage.SERIES)
    (folder / "reflectors.csv").write_text((folder / "reflectors.csv").read_text().replace(",12.0,", ",-20.0,"))
    process(edited(images, folder, terrain=-20, geoid_height=0), folder / "ellipsoid", 1, until=Stage.SERIES)
    for name in "raster", "ellipsoid":
        assert moves(folder / name) == pytest.approx(moves(folder / "number"), abs=1e-3)
        np.testing.assert_allclose(
            *(last(folder / each / "north/displacement.tif") for each in (name, "number")), atol=0.01
        )


def test_a_datum_whose_grid_is_not_installed_is_asked_for(images):
    terrain = write_heights(
        images.parent / "t.tif", np.full((200, 400), 12.0), f"{products.CRS}+5709"
    )  # NAP, in America
    with pytest.raises(InputError, match="Add geoid_height"):
        check_inputs(edited(images, images.parent, terrain=terrain, geoid_height=None))


def test_small_holes_in_the_terrain_are_filled_and_large_ones_masked_and_both_are_told(images):
    heights = np.full((200, 400), 12.0)
    heights[120:123, 200:206], heights[130:133, 200:206], heights[85:115, 260:320] = np.nan, 3.4e38, -9999
    campaign = edited(images, images.parent, terrain=write_heights(images.parent / "t.tif", heights))
    notes = "\n".join(process(campaign, images.parent / "out", 1, until=Stage.SERIES).notes)
    assert "Small holes in the terrain were filled" in notes and "The terrain has no height for" in notes
    x, y = products.on_map(0, 0)
    to_pixel = gdal.InvGeoTransform(
        gdal.Open(str(path := images.parent / "out/north/displacement.tif")).GetGeoTransform()
    )
    filled, masked = (gdal.ApplyGeoTransform(to_pixel, *place) for place in ((x + 1.5, y - 21.5), (x + 45, y)))
    assert last(path)[int(filled[1]), int(filled[0])] > 3  # near the end of what moved
    assert np.isnan(last(path)[int(masked[1]), int(masked[0])])


def test_a_reference_on_water_is_refused_with_the_nearest_good_one(images, capsys):
    with (images.parent / "reflectors.csv").open("a") as file:
        file.write("wet,{:.2f},{:.2f},12,reference\n".format(*products.on_map(-52, 20)))
    (problem,) = check(edited(images, images.parent, water_side="left"), capsys)["problems"]
    assert "the reference wet seems to lie on water" in problem["message"]
    assert "The nearest good reflector is c, 29 m away" in problem["message"]


def test_a_reference_on_water_in_pairs_is_refused_with_the_nearest_coherent_ground(tmp_path):
    entry = pair_products.gamma(tmp_path, pair_products.EARLIER, pair_products.LATER)
    np.where(np.arange(60) < 50, 0.95, np.full((40, 1), 0.1)).astype(">f4").tofile(tmp_path / entry["coherence"])
    point = {"type": "Point", "coordinates": [-121.6945, 38.098, 0]}
    feature = {"type": "Feature", "properties": {"id": "wet", "role": "reference"}, "geometry": point}
    (tmp_path / "r.geojson").write_text(json.dumps(feature))
    with pytest.raises(InputError, match=r"wet seems to lie on water.*nearest coherent ground .* 53 m away"):
        check_inputs(pair_products.write_campaign(tmp_path, entry, reflectors="r.geojson"))


def test_a_reference_that_is_lost_on_one_date_is_flagged_there(tmp_path):
    campaign = products.write_campaign(tmp_path, products.rslc, [Pass(0), Pass(6, gone="d"), Pass(12, 0.005)])
    assert "Line north: the reflector d is not found in run day6." in process(campaign, tmp_path / "out", 1).notes
    series = table(tmp_path / "out", "reflector_series")
    assert [(row["id"], row["run"], row["status"]) for row in series if row["los_mm"] is None] == [
        ("d", "day6", "vanished")
    ]
    assert moves(tmp_path / "out") == pytest.approx({"moved": 5, "a": 0, "b": 0, "c": 0, "d": 0}, abs=0.15)


def test_runs_minutes_apart_are_three_epochs_without_a_yearly_rate(tmp_path):
    campaign = products.write_campaign(tmp_path, products.rslc, [Pass(n * 7 / 1440, n * 0.002) for n in range(3)])
    process(campaign, tmp_path / "out", 1)
    assert [row["time"][11:16] for row in table(tmp_path / "out", "runs")] == ["10:07", "10:14", "10:21"]
    assert len(bands(tmp_path / "out/north/displacement.tif")) == 3
    series = [row["los_mm"] for row in table(tmp_path / "out", "reflector_series") if row["id"] == "moved"]
    assert series == pytest.approx([0, 2, 4], abs=0.15)
    assert not (tmp_path / "out/north/velocity.tif").exists()


def test_a_gap_in_the_pairs_is_foreseen(tmp_path, capsys):
    pair = pair_products.gamma(tmp_path, pair_products.EARLIER, pair_products.LATER) | {"line": "delta"}
    pairs = [pair | {"first": f"2020-01-0{n}", "second": f"2020-01-0{n + 1}"} for n in (1, 3)]
    (note,) = check(pair_products.write_campaign(tmp_path, pair, pairs=pairs), capsys)["notes"]
    assert "none links 20200103, 20200104 to 20200101" in note and "Add the pair 20200102, 20200103" in note


def test_a_grid_past_the_limit_is_refused_before_it_is_made(images, tmp_path):
    check_inputs(images)
    with capped(memory=200 << 20), pytest.raises(InputError, match=r"the limit is 200,000,000\. Give a larger pixel"):
        check_inputs(edited(images, tmp_path, corridor=20000, pixel=0.01))
    entry = pair_products.wrapped_geotiff(tmp_path, pair_products.EARLIER, pair_products.LATER)
    gdal.Translate(str(tmp_path / "huge.vrt"), str(tmp_path / "phase.tif"), width=10**6, height=10**6)
    with capped(memory=200 << 20), pytest.raises(InputError, match=r"the limit is 200,000,000\. Cut huge.vrt down"):
        check_inputs(pair_products.write_campaign(tmp_path, entry | {"interferogram": "huge.vrt"}))


def test_a_dataset_that_claims_more_than_its_file_holds(images):
    with h5py.File(path := images.parent / "day0.h5", "r+") as file:
        del file[name := "science/LSAR/RSLC/swaths/frequencyA/slantRange"]
        file.create_dataset(name, (10**11,), "f8", chunks=(1000,), compression="gzip")
    with capped(memory=100 << 20), pytest.raises(InputError, match="800000000000 bytes, but the file has"):
        open_any_image(path)


def test_the_manual_describes_every_key():
    manual = (Path(__file__).parents[2] / "docs" / "campaign.md").read_text("utf-8")
    described = "".join(row.split("|")[1] for row in manual.splitlines() if row.startswith("|"))
    keys = [
        each.name
        for kind in (Campaign, RunEntry, PairEntry, LineEntry, SeriesEntry, WaterEntry)
        for each in fields(kind)
    ]
    assert [key for key in keys if f"`{key}`" not in described] == []


def test_a_dike_line_with_longitude_and_latitude_swapped(campaign_copy, capsys):
    layer = json.loads((path := campaign_copy.parent / "dike.geojson").read_text())
    for point in layer["features"][0]["geometry"]["coordinates"]:
        point.reverse()
    path.write_text(json.dumps(layer))
    (problem,) = check(campaign_copy, capsys)["problems"]
    assert problem["key"] == "dikes" and "x (east, longitude) before y (north, latitude)" in problem["message"]
