"""From downloaded time series to behaviour and alerts."""

import json
import re
import zipfile
from datetime import timedelta

import numpy as np
import pyproj
import pytest
import yaml
from downloads import START, History
from small_scene import RD, X, Y, alerts_of, campaign, lines

from dikesar.engine.cli import main
from dikesar.engine.dikes.behaviour import fit
from dikesar.engine.pipeline.process import process
from dikesar.engine.report.evidence import evidence
from dikesar.engine.report.summary import summary
from dikesar.engine.report.texts import Words
from dikesar.engine.results.folder import open_results

from scoring import table

EVENTS = (
    (700, 100, lambda years, level: (-6 * years, 0)),
    (1700, 90, lambda years, level: (0, 25 * np.maximum(years - 3.3, 0) ** 2 / 0.49)),
    (2700, 120, lambda years, level: (2.5 * (level - 4), 0)),
)


def at(rows, chainage, **values):
    return next(
        row for row in rows if row["chainage_from"] <= chainage < row["chainage_to"] and values.items() <= row.items()
    )


def test_the_practice_satellite_has_exactly_its_three_events(data, tmp_path):
    folder = data / "practice-satellite"
    process(folder / "campaign.yaml", tmp_path)
    alerts, truth = table(tmp_path, "alerts"), json.loads((folder / "truth/events.json").read_text())
    found = [at(alerts, event["chainage"]) for event in truth["events"]]
    assert [(each["kind"], each["speeding_up"]) for each in found] == [
        ("settlement", 0),
        ("settlement", 1),
        ("water response", 0),
    ]
    assert len(alerts) == 3 and all(
        a["length_m"] <= 2 * e["reach"] + 150 for a, e in zip(found, truth["events"], strict=True)
    )
    behaviour = table(tmp_path, "behaviour")
    assert at(behaviour, 7814, quantity="vertical")["water_mm_per_m"] == pytest.approx(3.3, abs=0.5)
    assert np.median([row["rate_mm_per_year"] for row in behaviour if row["quantity"] == "vertical"]) == pytest.approx(
        -3, abs=0.5
    )
    assert at(table(tmp_path, "unmeasured"), 5771)["reason"] == "too few points"


def test_sinking_sliding_and_a_water_response_are_told_apart_and_the_region_counts_for_the_crest(tmp_path):
    from products import geotiff

    path = History(events=EVENTS, bare=(3300, 3600)).write(
        tmp_path, terrain="t.tif", required_height=6.8, terrain_sigma=0.01
    )
    geotiff(tmp_path / "t.tif", np.full((70, 60), 6.9), (X - 100, 50, 0, Y + 3350, 0, -50), RD)
    alerts, _ = alerts_of(path)
    assert [at(alerts, chainage)["kind"] for chainage, *_ in EVENTS] == ["settlement", "inner slope", "water response"]
    assert len(alerts) == 3 and alerts[0]["speeding_up"] and at(alerts, 700)["departure_mm"] == pytest.approx(-6, abs=1)
    assert alerts[0]["freeboard_m"] == pytest.approx(6.89 - alerts[0]["water_level_m"], abs=0.02)
    crest = {row["chainage"]: row for row in table(tmp_path / "out", "crest")}
    assert crest[1200]["status"] == "will fall short" and crest[3450]["status"] == "settlement not measured"
    results = open_results(tmp_path / "out")
    said = " ".join(summary(results, Words("en")))
    assert float(re.search(r"typically moved ([\d.]+) mm down", said)[1]) == pytest.approx(9, abs=3)
    assert "continuing" in said
    told = evidence(at(results.tables["alerts"], 700), "left", Words("en"))
    assert float(re.search(r"on top of the ([\d.]+) mm a year down", told)[1]) == pytest.approx(2.4, abs=0.5)
    section = results.profiler.section(results.dike("Dike"), 700).latest("vertical")[0]
    assert np.nanmedian(section) == pytest.approx(-0.034, abs=0.005) and np.isnan(section[0])


@pytest.mark.parametrize("seed", range(3))
def test_a_still_dike_raises_no_alert(tmp_path, seed):
    assert alerts_of(History(seed).write(tmp_path))[0] == []


def test_errors_allow_for_correlated_noise():
    chance, times = np.random.default_rng(0), [START + timedelta(6 * n) for n in range(240)]
    noise = chance.normal(0, 1e-3, (240, 400))
    for epoch in range(1, 240):
        noise[epoch] += 0.7 * noise[epoch - 1]
    water = np.repeat(chance.normal(0, 1, (24, 1)), 10, axis=0) + 0 * noise
    terms = fit(times, noise + 2e-3 * water, water).terms
    for name, true in ("rate", 0), ("cos", 0), ("water", 2e-3):
        assert np.std((terms[name][0] - true) / terms[name][1]) == pytest.approx(1, abs=0.25), name


def test_a_level_that_only_rises_with_time_is_not_told_from_the_trend():
    times, rising = [START + timedelta(n) for n in range(12)], np.arange(12.0)[:, None] / 4
    assert set(fit(times, 1e-3 * rising, rising).terms) == {"rate"}


def test_surveys_land_on_a_history_and_show_their_own_response_to_the_water(tmp_path):
    from small_scene import BOWL, day, radians

    levels = [2, 4.5, 2.4, 5, 3, 2.2, 4.8, 3.5, 2.1]
    phases = {(n, n + 1): radians(2.5 * (levels[n + 1] - levels[n]) * BOWL**0.2, n) for n in range(8)}
    series = yaml.safe_load(History(length=600).write(tmp_path).read_text())["series"]
    (tmp_path / "g.csv").write_text("date,level_m\n" + "".join(f"{day(n)},{level}\n" for n, level in enumerate(levels)))
    path = campaign(tmp_path, phases, series=series, water_levels=[{"file": "g.csv"}], corridor=300)
    process(path, tmp_path / "out")
    (alert,), results = table(tmp_path / "out", "alerts"), open_results(tmp_path / "out")
    assert alert["kind"] == "water response" and alert["chainage"] == pytest.approx(205, abs=50)
    assert {each.line for each in results.profiler.of_series} == {"ascending", "descending"}
    assert {row["source"] for row in table(tmp_path / "out", "behaviour")} == {"surveys", "series"}


def test_one_command_from_downloads_to_every_export(tmp_path, capsys):
    History(length=1500, events=EVENTS[:1]).write(tmp_path)
    files = [str(path) for path in tmp_path.glob("EGMS*")]
    assert (
        main(
            [
                "satellite",
                str(tmp_path / "dike.geojson"),
                *files,
                "--water-levels",
                str(tmp_path / "gauge.csv"),
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 0
    )
    assert len(table(tmp_path / "out", "alerts")) == 1
    assert main(["export", str(tmp_path / "out"), "--out", str(tmp_path / "export")]) == 0
    assert "Dike: 1,500 m long" in capsys.readouterr().out
    assert {row["line"] for row in table(tmp_path / "out", "series_points")} == {"track 088", "track 089"}


def sinking(years, level):
    return -8 * years, 0


@pytest.mark.parametrize(
    ("length", "middle", "reach", "motion"),
    [
        (8000, 3000, 700, sinking),
        (4000, 1000, 650, sinking),
        (740, 100, 380, sinking),
        (700, 325, 140, sinking),
        (3000, 1475, 600, sinking),
        (8000, 5000, 800, lambda years, level: (-50 * np.maximum(years - 3, 0) ** 2, 0)),
    ],
)
def test_a_long_stretch_that_sinks_is_no_region(tmp_path, length, middle, reach, motion):
    (alert,), _ = alerts_of(History(length=length, events=[(middle, reach, motion)]).write(tmp_path))
    assert alert["kind"] == "settlement" and alert["chainage_from"] <= middle < alert["chainage_to"]
    assert alert["chainage_to"] == pytest.approx(middle + reach, abs=0.2 * reach + 50)


def rewritten(path, change):
    """`change` alters the millimetres [point, date] of an EGMS file, given the points' chainage."""
    with zipfile.ZipFile(path) as archive:
        frame = np.loadtxt(archive.open(archive.namelist()[0]), str, delimiter=",").astype(object)
    x, y = pyproj.Transformer.from_crs(4326, RD, always_xy=True).transform(*frame[1:, [2, 1]].astype(float).T)
    values = frame[1:, 9:].astype(float)
    change(0.6 * (x - X) + 0.8 * (y - Y), values)
    frame[1:, 9:] = np.char.replace(values.astype(str), "nan", "")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "\n".join(map(",".join, frame)))


def test_what_one_track_sees_alone_gets_no_direction(tmp_path):
    path = History(events=[(2000, 150, lambda years, level: (0, 9 * years))]).write(tmp_path)
    rewritten(min(tmp_path.glob("EGMS*")), lambda at, values: values.__setitem__(abs(at - 2000) < 400, np.nan))
    assert [alert["kind"] for alert in alerts_of(path)[0]] == ["movement"]


@pytest.mark.parametrize("fill", [np.nan, 0])
def test_points_that_are_lost_halfway_count_for_half_the_record(tmp_path, fill):
    def lose(at, values):
        values[abs(at - 2000) < 400, values.shape[1] // 2 :] = fill

    path = History(events=[(2000, 150, sinking)]).write(tmp_path)
    for file in tmp_path.glob("EGMS*"):
        rewritten(file, lose)
    (alert,), _ = alerts_of(path)
    assert alert["size_mm"] == pytest.approx(16, abs=4) and at(table(tmp_path / "out", "unmeasured"), 2000)


@pytest.mark.parametrize("length", [1500, 4000])
def test_a_named_section_that_sinks_as_a_whole_is_set_against_the_sections_beside_it(tmp_path, length):
    path = History(length=length, events=[(875, 140, sinking)]).write(tmp_path)
    (whole,), _ = alerts_of(path)
    sections = [
        ({"name": f"at {start}"}, [(0.6 * each, 0.8 * each) for each in (start, start + 250)][:: -1 if n % 2 else 1])
        for n, start in enumerate(range(0, length, 250))
    ]
    lines(tmp_path / "dike.geojson", sections[1::2] + sections[::2])
    worst = max(alerts_of(path)[0], key=lambda alert: alert["size_mm"])
    assert (worst["dike"], worst["kind"]) == ("at 750", "settlement")
    assert worst["departure_mm"] == pytest.approx(whole["departure_mm"], abs=0.3)
    assert worst["departure_mm"] == pytest.approx(-8, abs=1)
