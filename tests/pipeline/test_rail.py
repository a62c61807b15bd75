"""Two real passes along a rail of 3 m, under a beam that is 10 m wide."""

import shutil

import h5py
import numpy as np
import pytest

from dikesar.engine.formats.raster import Raster
from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage

RAIL_X, RAIL_Y, HEIGHT, WAVELENGTH = 499994.85, (5760000.2, 5760003.4), 1.79, 0.075


@pytest.fixture
def rail(data, tmp_path):
    folder = shutil.copytree(data / "rail-pair", tmp_path / "rail", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    return folder


def measured(folder):
    """The notes; and 5.5 to 11 m from the rail, the motion in mm and the slant range."""
    summary = process(folder / "campaign.yaml", folder / "out", until=Stage.SERIES)
    raster = Raster.open(folder / "out" / "rail" / "displacement.tif")
    x, y = raster.grid.centres(raster.grid.whole)
    beside = (x - RAIL_X > 5.5) & (x - RAIL_X < 11) & (y > RAIL_Y[0]) & (y < RAIL_Y[1])
    return " ".join(summary.notes), raster.read()[-1][beside], np.hypot(x - RAIL_X, HEIGHT)[beside]


def test_as_it_is(rail):
    notes, motion, _ = measured(rail)
    assert len(motion) > 5000 and np.isfinite(motion).mean() > 0.7 and np.nanstd(motion) < 0.3
    assert "The resolution along it is 0.12 m at a range of 8 m" in notes and "leakage" in notes


@pytest.mark.parametrize("beamwidth", [60.0, 12.0])
def test_motion_in_a_band_of_ranges(rail, beamwidth):
    for name in "run1.h5", "run2.h5":
        with h5py.File(rail / name, "r+") as file:
            file.attrs["azimuth_beamwidth"] = beamwidth
            ranges = (file.attrs["first_sample_delay"] + np.arange(144) / file.attrs["sample_rate"]) * 1.5e8
            nearer = 0.003 * (np.abs(ranges - 8.5) < 1) * (name == "run2.h5")
            file["echoes"][:] = file["echoes"][:] * np.exp(4j * np.pi * nearer / WAVELENGTH)
    _, motion, slant_range = measured(rail)
    assert np.nanmedian(motion[np.abs(slant_range - 8.5) < 0.7]) == pytest.approx(3, abs=0.5)
    assert np.nanmedian(motion[np.abs(slant_range - 8.5) > 1.3]) == pytest.approx(0, abs=0.3)


def test_an_error_of_five_millimetres_in_one_track_is_corrected(rail):
    rows = np.loadtxt(rail / "run2.csv", delimiter=",", skiprows=1)
    north = np.radians(rows[:, 1] - rows[0, 1]) * 6.37e6
    rows[:, 2] += np.degrees(0.005 * np.sin(2 * np.pi * north / 3 + 1) / (6.39e6 * np.cos(np.radians(52))))
    np.savetxt(rail / "run2.csv", rows, "%.12f", ",", header="time,lat,lon,height,roll,pitch,heading", comments="")
    _, motion, _ = measured(rail)
    assert np.isfinite(motion).mean() > 0.7 and np.nanstd(motion) < 0.4
