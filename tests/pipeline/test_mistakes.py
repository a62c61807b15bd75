"""One set-up mistake at a time. Each is refused by name, or gives the clean result."""

import re
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pyproj
import pytest
import yaml
from osgeo import gdal

from dikesar.engine.commands.simulation.simulate import simulate
from dikesar.engine.core.errors import InputError
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage
from dikesar.engine.simulation.flight import Pass
from dikesar.engine.simulation.scene import Event, Post

from scoring import last, rms
from surveys import SMALL

GEOID, FOOT = SMALL.scene.geoid_height, 0.3048
TIME, LATITUDE, LONGITUDE, HEIGHT, ROLL, PITCH, HEADING = range(7)
SURVEY = replace(
    SMALL,
    scene=replace(
        SMALL.scene,
        events=(Event(100, 0, 45, 22, vertical=-0.02),),
        posts=tuple(Post(f"R{at}", at, 40 + at % 17, "reference") for at in (15, 70, 130, 185)),
    ),
    passes=(Pass("a", "main", 0, drift=0.06), Pass("b", "main", 12, drift=-0.04)),
    navigation_error=0.02,
    seed=16,
)


def keys(**changes):
    def edit(folder):
        content = yaml.safe_load((folder / "campaign.yaml").read_text())
        content |= {key: value(content[key]) if callable(value) else value for key, value in changes.items()}
        (folder / "campaign.yaml").write_text(yaml.safe_dump(content))

    return edit


def tracks(columns, change, only="*"):
    def edit(folder):
        for path in folder.glob(f"runs/{only}.csv"):
            rows = np.loadtxt(path, delimiter=",", skiprows=1)
            rows[:, columns] = change(rows[:, columns])
            np.savetxt(path, rows, "%.12f", ",", header="time,lat,lon,height,roll,pitch,heading", comments="")

    return edit


def echoes(change, *names, only="*"):
    def edit(folder):
        for path in folder.glob(f"runs/{only}.h5"):
            with h5py.File(path, "r+") as file:
                for name in names:
                    if name in file:
                        file[name][:] = change(file[name][:])
                    else:
                        file.attrs[name] = change(file.attrs[name])

    return edit


def arms(change):
    return echoes(change, "transmit_lever_arm", "receive_lever_arms")


def reflectors(change):
    def edit(folder):
        header, *rows = (line.split(",") for line in (folder / "reflectors.csv").read_text().splitlines())
        places = change(np.array([row[1:4] for row in rows], float))
        lines = [header, *([row[0], *map(str, place), row[4]] for row, place in zip(rows, places, strict=True))]
        (folder / "reflectors.csv").write_text("\n".join(map(",".join, lines)))

    return edit


def terrain(change):
    def edit(folder):
        source = gdal.Open(str(folder / "terrain.tif"))
        copy = gdal.GetDriverByName("MEM").CreateCopy("", source)
        copy.GetRasterBand(1).WriteArray(change(source.ReadAsArray()))
        gdal.GetDriverByName("GTiff").CreateCopy(str(folder / "other.tif"), copy)
        keys(terrain="other.tif")(folder)

    return edit


def both(*edits):
    return lambda folder: [edit(folder) for edit in edits]


def in_frame(code):
    def change(place):
        transformer = pyproj.Transformer.from_crs(7931, code)
        return np.transpose(transformer.transform(*place.T, np.full(len(place), 2026.2))[:3])

    return tracks([LATITUDE, LONGITUDE, HEIGHT], change)


# Each with the words that must name it. None where it does no harm, and so may pass without a word.
MISTAKES = {
    "none": (keys(), None),
    "geoid left at zero": (keys(geoid_height=0), r"geoid_height is 43\.\d+ .* not 0"),
    "geoid with the wrong sign": (keys(geoid_height=-GEOID), "geoid_height has the wrong sign"),
    "geoid a tenth": (keys(geoid_height=GEOID / 10), r"geoid_height is 43\.\d"),
    "geoid in feet": (keys(geoid_height=GEOID / FOOT), r"geoid_height is 43\.\d"),
    "geoid added to ellipsoidal heights": (
        both(terrain(lambda z: z + GEOID), reflectors(lambda place: place + np.array([0, 0, GEOID]))),
        "ellipsoidal already",
    ),
    "terrain ellipsoidal": (terrain(lambda z: z + GEOID), "under the terrain.*ellipsoidal"),
    "reflectors ellipsoidal": (reflectors(lambda place: place + np.array([0, 0, GEOID])), "above the terrain"),
    "reflectors in centimetres": (reflectors(lambda place: place * [1, 1, 100]), "above the terrain.*unit"),
    "reflectors with x and y swapped": (reflectors(lambda place: place[:, [1, 0, 2]]), "swapped"),
    "one reflector misplaced": (reflectors(lambda p: p + np.outer([0, 1, 0, 0], [1, 2, 0])), "R70 appears"),
    "trajectory above sea level": (tracks(HEIGHT, lambda h: h - GEOID), "trajectories' are above sea level"),
    "trajectory in feet": (tracks(HEIGHT, lambda h: h / FOOT), "heights? .*in metres"),
    "trajectory in ITRF": (in_frame(7912), "ITRF"),
    "trajectory in ITRF, and said so": (both(in_frame(7912), keys(trajectory_crs="EPSG:7912")), None),
    "trajectory 60 m off, as in an old datum": (tracks(LATITUDE, lambda each: each + 5.4e-4), "datum lies"),
    "trajectory in UTC": (tracks(TIME, lambda t: t - 18), "GPS seconds"),
    "trajectory in seconds of the day": (tracks(TIME, lambda t: t % 86400), "GPS seconds"),
    "trajectory in local time": (tracks(TIME, lambda t: t + 3600), "GPS seconds"),
    "latitude and longitude swapped": (tracks([LATITUDE, LONGITUDE], np.fliplr), "latitude"),
    "latitude and longitude in radians": (tracks([LATITUDE, LONGITUDE], np.radians), "latitude|in degrees"),
    "attitude in radians": (tracks([ROLL, PITCH, HEADING], np.radians), "in radians"),
    "heading from east": (tracks(HEADING, lambda h: 90 - h), "heading|look_side"),
    "heading counterclockwise": (tracks(HEADING, np.negative), "counterclockwise from north"),
    "heading reversed": (tracks(HEADING, lambda h: h + 180), "the heading"),
    "roll and pitch swapped": (tracks([ROLL, PITCH], np.fliplr), None),
    "roll with the wrong sign": (tracks(ROLL, np.negative), None),
    "pitch with the wrong sign": (tracks(PITCH, np.negative), None),
    "pulses in UTC": (echoes(lambda t: t - 18, "time"), "GPS seconds"),
    "clock a second late": (echoes(lambda t: t + 1, "time"), "clock is 1 s late"),
    "clock 40 ms early": (echoes(lambda t: t - 0.04, "time"), "clock stamps .* early"),
    "one clock 200 ms late": (echoes(lambda t: t + 0.2, "time", only="b"), "clock differs from run to run"),
    "a cable of 3 m": (echoes(lambda delay: delay + 2e-8, "first_sample_delay"), r"range offset is \+[23]\.\d"),
    "delay from the chirp's middle": (echoes(lambda delay: delay - 0.75e-6, "first_sample_delay"), "chirp's middle"),
    "delay one way": (echoes(lambda delay: delay / 2, "first_sample_delay"), "first_sample_delay"),
    "delay in microseconds": (echoes(lambda delay: delay * 1e6, "first_sample_delay"), "first_sample_delay"),
    "frequency in GHz": (echoes(lambda f: f / 1e9, "center_frequency"), "center_frequency"),
    "look side": (echoes(lambda _: "right", "look_side"), "look_side"),
    "I and Q swapped": (echoes(lambda pairs: pairs[..., ::-1], "echoes"), "I and Q are swapped"),
    "steering with the wrong sign": (echoes(np.negative, "steering"), "steering has the wrong sign"),
    "steering in radians": (echoes(np.radians, "steering"), "steering is in radians"),
    "lever arms reversed": (arms(np.negative), "lever arms"),
    "lever arms with z up": (arms(lambda arm: arm * [1, 1, -1]), "z up"),
    "lever arms with x and y swapped": (arms(lambda arm: arm[..., [1, 0, 2]]), "lever arms"),
    "lever arms in feet": (arms(lambda arm: arm / FOOT), "in feet"),
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return simulate(SURVEY, tmp_path_factory.mktemp("sound")).parent


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_or_does_no_harm(sound, tmp_path, name):
    (edit, words), folder = MISTAKES[name], shutil.copytree(sound, tmp_path / "campaign")
    edit(folder)
    try:
        notes = " ".join(process(folder / "campaign.yaml", tmp_path / "out", 1, until=Stage.SERIES).notes)
    except InputError as error:
        assert words and re.search(words, str(error)), error
        return
    assert re.search(words, notes) if words else "Calibration" not in notes, notes
    like = folder / "truth" / "displacement-main.tif"
    on_dike = last(folder / "truth" / "cover.tif") >= 3
    got, sigma = (last(tmp_path / "out" / "main" / f"{each}.tif", like)[on_dike] for each in ("displacement", "sigma"))
    error = got - last(like)[on_dike]
    assert np.isfinite(error).mean() > 0.9 and rms(error) < 1.3 and np.mean(np.abs(error) > 4 * sigma) < 0.01, notes
