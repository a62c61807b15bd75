"""Where each reader puts a target, and how it refuses a file that is not as its header says."""

from functools import partial

import h5py
import numpy as np
import pair_products
import products
import pytest
from osgeo import gdal
from products import Pass

from dikesar.engine.cli import main
from dikesar.engine.core.errors import InputError
from dikesar.engine.core.grid import Window
from dikesar.engine.formats.echoes import Mounting
from dikesar.engine.formats.raster import Raster
from dikesar.engine.formats.recognition import open_any_echoes, open_any_image
from dikesar.engine.inputs.runs.image_runs import slant_run
from dikesar.engine.pipeline.check.inputs import check_inputs

IMAGES = {
    "NISAR": products.rslc,
    "GAMMA": products.gamma,
    "UAVSAR, second segment": products.uavsar,
    "UAVSAR with its places": partial(products.uavsar, with_places=True),
    "UAVSAR whose places show rows that look abeam": partial(products.uavsar, skewed=False, with_places=True),
}
HEIGHTS = "--terrain", products.TERRAIN, "--geoid-height", products.GEOID, "--crs", products.CRS


def run(*arguments):
    return main(list(map(str, arguments)))


def around_the_target(pixel, half):
    centre = products.on_map(*products.REFLECTORS["moved"])
    return "--pixel", pixel, "--extent", *(axis + sign * (half + 0.5) * pixel for sign in (-1, 1) for axis in centre)


def assert_target_in_the_middle(path):
    """To 10 cm, where the resolution is over a metre."""
    (image, *_) = Raster.open(path).read()
    assert np.unravel_index(abs(image).argmax(), image.shape) == pytest.approx((40, 40), abs=1)
    return image[40, 40]


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("kind", IMAGES)
def test_a_target_seen_from_either_side_has_one_place(tmp_path, kind, side):
    entry, _ = IMAGES[kind](tmp_path, Pass(side=side, doppler=30, clutter=False))
    out = tmp_path / "out.tif"
    assert run("import", tmp_path / entry["slc"], "--out", out, *HEIGHTS, *around_the_target(0.1, 40)) == 0
    phase = np.angle(assert_target_in_the_middle(out))
    assert "UAVSAR" in kind or abs(phase) < 0.1  # the writer's peg is not good to a millimetre


@pytest.mark.parametrize(
    ("writer", "options"),
    [
        (products.l0b, []),
        (partial(products.l0b, slope=1), []),
        (products.gpri, ["--look-side", "left", "--lever-arms", "0 0 -2; 0 0 -2; 0 0 -2", "--range-offset", -3]),
    ],
    ids=["falling chirp", "rising chirp", "GPRI"],
)
def test_converted_echoes_focus_in_place(tmp_path, writer, options):
    entry, _ = writer(tmp_path, Pass(clutter=False))
    echoes, out = tmp_path / "converted.h5", tmp_path / "out.tif"
    assert (
        run("import", tmp_path / entry["echoes"], "--out", echoes, "--azimuth-beamwidth", products.BEAMWIDTH, *options)
        == 0
    )
    track = tmp_path / entry.get("trajectory", "converted.h5.trajectory.csv")
    assert run("focus", echoes, "--trajectory", track, "--out", out, *HEIGHTS, *around_the_target(0.1, 40)) == 0
    assert_target_in_the_middle(out)


def test_range_bins_that_never_reach_the_ground_are_masked(tmp_path):
    """The first 67 columns are nearer than the ground, and only they are bright."""
    flown, columns = Pass(near=products.ALTITUDE - 100), np.arange(products.COLUMNS)
    image = np.where(columns < 55, 100, 1) * np.ones((products.ROWS, 1), "c8")
    path = tmp_path / products.rslc(tmp_path, flown, image)[0]["slc"]
    ground = slant_run("", open_any_image(path)).sampling.to_ground(0 * columns, columns, -20.0)
    assert np.isnan(ground[:, 0]).tolist() == (columns < 67).tolist()
    assert run("import", path, "--out", tmp_path / "out.tif", *HEIGHTS, "--pixel", 20) == 0
    raster = Raster.open(tmp_path / "out.tif")
    (values,), (east, _) = abs(raster.read()), products.off_map(*raster.grid.centres(raster.grid.whole))
    assert (
        np.nanmax(values) < 5 and np.isfinite(values).sum() > 300 and east[np.isfinite(values)].max() < flown.place[0]
    )


def short(path, rows):
    size = path.stat().st_size
    path.write_bytes(path.read_bytes()[: size - size // rows])
    return f"has {size - size // rows} bytes.* {size}\\."


def swapped(path, width):
    np.fromfile(path, f"u{width}").byteswap().tofile(path)
    return "bytes swapped"


@pytest.mark.parametrize(
    ("writer", "width"),
    [
        (products.gamma, 4),
        (partial(products.gamma, image_format="SCOMPLEX"), 2),
        (products.uavsar, 4),
        (products.gamma_map, 4),
    ],
    ids=["GAMMA floats", "GAMMA integers", "UAVSAR", "GAMMA map"],
)
def test_an_image_that_is_a_row_short_or_byte_swapped(tmp_path, writer, width):
    path = tmp_path / writer(tmp_path, Pass())[0]["slc"]
    whole = path.read_bytes()
    for damage in (
        partial(short, rows=200 if writer is products.gamma_map else products.ROWS),
        partial(swapped, width=width),
    ):
        path.write_bytes(whole)
        with pytest.raises(InputError, match=damage(path)):
            open_any_image(path)


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize("writer", [pair_products.gamma, pair_products.roi_pac, pair_products.isce])
def test_a_pair_that_is_a_row_short_or_byte_swapped(tmp_path, writer, wrapped):
    entry = writer(tmp_path, pair_products.EARLIER, pair_products.LATER, wrapped)
    campaign, path = (
        pair_products.write_campaign(tmp_path, entry),
        tmp_path / entry.get("unwrapped", entry.get("interferogram")),
    )
    whole = path.read_bytes()
    for damage in partial(short, rows=pair_products.ROWS), partial(swapped, width=4):
        path.write_bytes(whole)
        with pytest.raises(InputError, match=damage(path)):
            check_inputs(campaign)


def test_sweeps_that_are_cut_short_or_byte_swapped(tmp_path):
    campaign = products.write_campaign(tmp_path, partial(products.gpri, sweeps=40), [Pass(0), Pass(1)])
    short(tmp_path / "day0.raw", 20)
    swapped(tmp_path / "day1.raw", 2)
    with pytest.raises(InputError, match=r"day0.raw holds 0.228 s .* says 0.240 s.*\n.*day1.raw has its bytes swapped"):
        check_inputs(campaign)


@pytest.mark.parametrize(
    ("writer", "kind"),
    [
        (products.rslc, "a focused image in NISAR's layout, VV: 260 × 150 pixels from 2026-03-02 10:07:03 UTC"),
        (partial(products.l0b, pulses=9), "raw echoes in NISAR's layout (L0B): 9 pulses from 2026-03-02 10:07:03"),
        (partial(products.echo_file, pulses=9), "a DikeSAR echo file: 9 pulses from 2026-03-02 10:07:03 UTC"),
        (partial(products.gpri, sweeps=9), "raw sweeps of a GPRI radar: 9 pulses from 2026-03-02 10:07:03 UTC"),
        (products.gamma, "a GAMMA image in radar geometry: 260 × 150 pixels from 2026-03-02 10:07:03 UTC"),
    ],
)
def test_the_kind_is_told_by_the_content_and_not_by_the_name(tmp_path, capsys, writer, kind):
    name = next(iter(writer(tmp_path, Pass(clutter=False))[0].values()))
    path = (tmp_path / name).rename((tmp_path / name).with_suffix(".tif"))
    for header in tmp_path.glob("*.slc.par"):
        header.rename(tmp_path / "day0.tif.par")
    assert run("import", path) == 0 and kind in capsys.readouterr().out


def test_a_bright_pixel_keeps_its_centre(tmp_path):
    values, step = np.ones((pair_products.ROWS, pair_products.COLUMNS), "<c8"), pair_products.STEP
    values[15, 20] = 100
    annotation = pair_products.uavsar(tmp_path, pair_products.EARLIER, pair_products.LATER)["product"]
    values.tofile(tmp_path / "pair.int.grd")
    products.geotiff(
        tmp_path / "a.tif", values, (pair_products.LEFT, step, 0, pair_products.TOP, 0, -step), "EPSG:4326"
    )
    for name in annotation, "a.tif":
        assert run("import", tmp_path / name, "--out", tmp_path / "out.tif") == 0
        out = gdal.Open(str(tmp_path / "out.tif"))
        row, column = np.unravel_index(abs(out.ReadAsArray()).argmax(), values.shape)
        place = gdal.ApplyGeoTransform(out.GetGeoTransform(), column + 0.5, row + 0.5)
        assert place == pytest.approx(pair_products.PATCH, abs=0.01 * step)


def test_a_last_sweep_that_is_cut_short_is_left_out(tmp_path, capsys):
    path = tmp_path / products.gpri(tmp_path, Pass(clutter=False), sweeps=200)[0]["echoes"]
    path.write_bytes(path.read_bytes()[:-1001])
    assert run("import", path) == 0 and "199 pulses" in capsys.readouterr().out


def test_hdf5_of_another_kind_is_told_what_is_read(tmp_path, capsys):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["values"] = np.zeros(3)
    assert run("import", tmp_path / "other.h5") == 2 and "no DikeSAR echo file" in capsys.readouterr().err


def test_an_isce_image_in_radar_geometry_is_named_so(data):
    with pytest.raises(InputError, match="is in radar geometry"):
        open_any_image(data / "nisar-samples" / "warped_winnipeg.slc")


def test_echoes_with_a_rounded_range_axis_and_transmit_gaps(data):
    echoes = open_any_echoes(data / "nisar-samples" / "REE_L0B_ECHO_DATA_NOISE_EST.h5", Mounting(None, 0.02))
    samples = echoes.read(0, slice(0, 3), slice(6000, 7000))
    assert echoes.radar.sample_rate == pytest.approx(24e6, rel=1e-6)
    assert np.flatnonzero(~samples.any(axis=0)).tolist() == list(range(366, 894))


def test_only_the_valid_samples_of_an_image_are_read(tmp_path):
    path = tmp_path / products.rslc(tmp_path, Pass())[0]["slc"]
    with h5py.File(path, "r+") as file:
        file["science/LSAR/RSLC/swaths/frequencyA/validSamplesSubSwath1"] = np.tile([10, 40], (products.ROWS, 1))
    samples = open_any_image(path).samples.read(Window(5, 5, 4, 60))
    assert np.flatnonzero(samples.any(axis=0)).tolist() == list(range(5, 35))


def test_results_get_the_pixels_of_images_on_a_map(tmp_path):
    campaign = products.write_campaign(tmp_path, products.complex_raster, [Pass(0), Pass(1)], pixel=None)
    own = Raster.open(next(tmp_path.glob("*.tif"))).grid.spacing
    assert check_inputs(campaign).area.pixel == pytest.approx(own, rel=0.01)
