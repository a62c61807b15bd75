"""Every reader of time series and of water levels, on made-up files and on real ones."""

import shutil
from datetime import datetime, timedelta, timezone
from pathlib import Path

import downloads
import numpy as np
import pytest
import yaml
from mangling import assert_survives
from small_scene import RD, X, Y, lines

from dikesar.engine.core.errors import InputError
from dikesar.engine.formats.gauges import Readings, read_gauge_file
from dikesar.engine.formats.point_tables import read_point_table
from dikesar.engine.inputs.campaign import Campaign, WaterEntry
from dikesar.engine.inputs.problems import Problems
from dikesar.engine.inputs.water_levels import open_gauges
from dikesar.engine.pipeline.check.inputs import check_inputs

ELEVEN = datetime(2026, 7, 1, 11, tzinfo=timezone.utc)
SAMPLES = Path(__file__).parents[1] / "samples"


def opened(folder, entry):
    lines(folder / "dike.geojson", [({}, [0, 600])])
    entry = {"line": "a", **entry, "file": str(entry["file"])}
    (folder / "c.yaml").write_text(yaml.safe_dump({"crs": RD, "dikes": "dike.geojson", "series": [entry]}))
    return check_inputs(folder / "c.yaml").series["a"]


def gauges(path, crs=RD, **keys):
    problems = Problems()
    found = open_gauges(Campaign(water_levels=WaterEntry(path, **keys)), crs, [], problems)
    problems.raise_any()
    return found


def everywhere(x, y):
    return np.ones(len(x), bool)


@pytest.mark.parametrize("write", downloads.SERIES)
def test_five_millimetres_nearer_through_every_reader(tmp_path, write):
    points = opened(tmp_path, write(tmp_path))
    assert [time.date() for time in points.times] == [time.date() for time in downloads.TIMES]
    np.testing.assert_allclose(np.diff(points.displacement, axis=0), 0.005, atol=1e-7)
    np.testing.assert_allclose(points.places, np.column_stack([X + downloads.EAST, Y + downloads.NORTH]), atol=0.02)


def test_a_file_that_mintpy_wrote(tmp_path):
    points = opened(tmp_path, {"file": SAMPLES / "mintpy/timeseries.h5"})
    np.testing.assert_allclose(np.diff(points.displacement, axis=0), 0.005, atol=1e-7)
    assert points.times[0] == datetime(2021, 1, 4, 5, 58, tzinfo=timezone.utc)
    assert points.places.tolist() == [[X + east, Y] for east in (100, 120, 160)]  # the third of the row is water
    assert points.look[0] == pytest.approx([0.6156, -0.1308, 0.7771], abs=1e-4)  # incidence 39°, azimuth −102°
    with pytest.raises(InputError, match="no time series of motion"):
        opened(tmp_path, {"file": shutil.copy(SAMPLES / "mintpy/timeseries.h5", tmp_path / "timeseriesResidual.h5")})


@pytest.mark.parametrize(
    ("write", "keys", "cause"),
    [
        (downloads.delft, {"unit": None, "sign": None}, "give unit: mm, cm or m; and sign: toward"),
        (downloads.stamps, {"unit": "m"}, "Check the unit"),
        (downloads.egms_l2, {"sign": "away"}, "positive toward"),
        (downloads.office, {"crs": "EPSG:32631"}, "no point of its series lies within 100 m"),
    ],
)
def test_what_a_file_does_not_settle_is_asked_for(tmp_path, write, keys, cause):
    with pytest.raises(InputError, match=cause):
        opened(tmp_path, write(tmp_path) | keys)


def test_real_series(data):
    def read(name, crs="EPSG:3035"):
        return read_point_table(data / "satellite-samples" / name, crs, everywhere)

    level_2, level_3, delft = (
        read("egms_L2b_cut.csv"),
        read("egms_L3_U_cut.csv"),
        read("amsterdam_stmtools_first300.csv", RD),
    )
    assert (level_2.unit, level_2.sign, level_2.points.ids[0]) == (1e-3, "toward", "1Y9Xj15yw5")
    assert level_2.points.look[0] == pytest.approx([0.688, -0.119, 0.716], abs=1e-3)
    assert level_2.points.places[0] == pytest.approx([4678168.11, 1947580.28], abs=1)
    assert level_2.points.displacement[:3, 0] == pytest.approx([0.3, -0.4, 0.7])
    assert (level_3.sign, level_3.points.places[0].tolist()) == ("up", [4773750, 1900050])
    assert (delft.unit, delft.sign, delft.points.displacement.shape) == (None, None, (11, 300))
    assert delft.points.displacement[1, 0] == pytest.approx(0.0018)


@pytest.mark.parametrize("kind", downloads.GAUGES)
def test_a_level_through_every_reader(tmp_path, kind):
    text, keys = downloads.GAUGES[kind]
    (tmp_path / "g").write_text(text)
    (gauge,) = gauges(tmp_path / "g", **keys)
    assert (gauge.seconds.tolist(), gauge.level.tolist(), gauge.is_tied) == (
        [ELEVEN.timestamp()],
        [pytest.approx(2.5, abs=1e-4)],
        True,
    )


def test_no_level_is_made_up_in_a_gap_and_no_unit_is_guessed(tmp_path):
    rows = "".join(f"{ELEVEN + timedelta(hours=hour):%Y-%m-%d %H:%M},{hour / 10}\n" for hour in (0, 1, 2, 3, 30, 31))
    (path := tmp_path / "g.csv").write_text(f"time,level\n{rows}")
    with pytest.raises(InputError, match="does not say the unit"):
        gauges(path)
    levels = gauges(path, unit="m")[0].at([ELEVEN + timedelta(hours=hour) for hour in (-3, 1.5, 15, 40)])
    assert levels == pytest.approx([np.nan, 0.15, np.nan, np.nan], nan_ok=True)


def test_real_gauges(data):
    def first(gauge):
        return f"{datetime.fromtimestamp(gauge.seconds[0], timezone.utc):%Y-%m-%d %H:%M}", round(gauge.level[0], 3)

    folder = data / "water-levels"
    (krimpen,), (dodewaard,) = (gauges(folder / f"waterinfo_{name}.csv") for name in ("20231023_017", "20200128_044"))
    assert (first(krimpen), first(dodewaard)) == (("2021-12-31 23:00", 0.43), ("1990-01-01 07:00", 6.28))
    assert krimpen.place == pytest.approx((102900, 433900), abs=1000)
    with pytest.raises(InputError, match=r"HWZ1.*LWZ1.*Choose one"):
        gauges(folder / "fews_pi.json")
    assert first(gauges(folder / "fews_pi.json", series="NL34.HL.KGM156.HWZ1")[0]) == ("2022-04-30 23:00", -0.95)
    assert -1.5 < np.median(gauges(folder / "fews_WaalenBurg.zip", series="MPN-N-1")[0].level) < 0.5
    choptank, seneca = gauges(folder / "usgs_iv_real.json", "EPSG:32618")
    assert (first(choptank), seneca.name, choptank.is_tied) == (("2019-02-14 05:00", 1.975), "01645000", False)


@pytest.mark.parametrize("kind", downloads.GAUGES)
def test_damaged_gauge_files(tmp_path, kind):
    (tmp_path / "g").write_text(downloads.GAUGES[kind][0])
    assert read_gauge_file(tmp_path / "g")
    assert_survives(lambda path: gauges(path)[0].at([ELEVEN]), tmp_path / "g")


@pytest.mark.parametrize("write", [downloads.egms_l2, downloads.office, downloads.stamps])
def test_damaged_series(tmp_path, write):
    entry = write(tmp_path)
    assert_survives(lambda _: opened(tmp_path, entry), entry["file"], 60)


@pytest.mark.parametrize(
    ("heading", "datum", "is_tied"),
    [
        ("level (m NAP)", "NAP", True),
        ("level (m)", "NAP", True),
        ("level (m TAW)", "NAP", False),
        ("level (m NAP)", "the ellipsoid", False),
        ("stage (ft)", "", False),
    ],
)
def test_a_freeboard_needs_one_datum(tmp_path, heading, datum, is_tied):
    (path := tmp_path / "g.csv").write_text(f"time,{heading}\n2026-01-01 10:00,1.2\n2026-01-01 11:00,1.3\n")
    (gauge,) = open_gauges(Campaign(water_levels=path), RD, notes := [], Problems(), datum)
    assert gauge.is_tied == is_tied == (not notes)


def test_a_spike_is_left_out_and_thousands_are_not_read_as_decimals(tmp_path):
    levels = [1.0] * 30 + [-9.99] + [1.1] * 30
    rows = "".join(f"2026-01-01 {n // 6:02}:{n % 6}0,{level}\n" for n, level in enumerate(levels))
    (path := tmp_path / "g.csv").write_text("time,level (m)\n" + rows)
    assert gauges(path)[0].level.min() == 1
    path.write_text("time,level (mm)\n2026-01-01 10:00,980\n2026-01-01 11:00,1.250\n")
    with pytest.raises(InputError, match="thousands"):
        gauges(path)
    path.write_text("time,level (m)\n2026-01-01 10:00,0.1\n2026-01-01 11:00,0.2-\n")
    with pytest.raises(InputError, match=r"0\.2-"):
        gauges(path)


def test_a_gauge_without_a_name_or_at_an_absurd_height(tmp_path):
    assert Readings(None, 1.0).name == ""
    (path := tmp_path / "g.csv").write_text("time,level (m)\n2026-01-01 10:00,1e30\n")
    with pytest.raises(InputError, match="no heights on Earth"):
        gauges(path)
