import h5py
import numpy as np
import pytest

from dikesar.api import InputError, write_echoes
from dikesar.engine.formats import hdf
from dikesar.engine.formats.echoes import open_echoes

SAMPLES = (np.arange(48).reshape(1, 3, 16) * (1 - 2j)).astype(np.complex64)
RADAR = {
    "waveform": "compressed", "center_frequency": 1e9, "bandwidth": 1e7, "sample_rate": 2e7, "pulse_duration": 1e-6,
    "look_side": "left", "azimuth_beamwidth_deg": 5, "gps_week": 2400, "transmit_lever_arm": np.zeros(3),
    "receive_lever_arms": np.zeros((1, 3)),
}  # fmt: skip


@pytest.fixture
def path(tmp_path):
    write_echoes(tmp_path / "e.h5", SAMPLES, [1, 2, 3], **RADAR)
    return tmp_path / "e.h5"


@pytest.mark.parametrize(
    "kind", ["c8", "c16", "i1", ">i2", "f2", [("r", "f2"), ("i", "f2")], [("real", "i2"), ("imag", "i2")]]
)
def test_samples_of_any_type_read_the_same(tmp_path, kind):
    pairs = SAMPLES[..., None].view("f4")
    if isinstance(kind, list):
        stored = pairs.astype(kind[0][1]).view(kind)[..., 0]
    else:
        stored = (SAMPLES if kind[0] == "c" else pairs).astype(kind)
    write_echoes(tmp_path / "e.h5", stored, [1, 2, 3], **RADAR)
    np.testing.assert_array_equal(open_echoes(tmp_path / "e.h5").read(0, slice(1, 3)), SAMPLES[0, 1:])


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("version", 2, "Update DikeSAR"),
        ("center_frequency", 5.3, "Hz"),
        ("azimuth_beamwidth", 0.03, "degrees"),
        ("waveform", "fmcw", "must be real"),
        ("look_side", "port", "left or right"),
    ],
)
def test_a_wrong_attribute_is_named(path, name, value, cause):
    with h5py.File(path, "r+") as file:
        file.attrs[name] = value
    with pytest.raises(InputError, match=cause):
        open_echoes(path)


def test_a_file_cut_short_is_refused(path):
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="cut short"):
        open_echoes(path)


def test_a_refused_write_leaves_the_old_file(path):
    before = path.read_bytes()
    with pytest.raises(InputError, match="time has the shape"):
        write_echoes(path, SAMPLES, [1, 2], **RADAR)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_compressed_echoes_read_as_plain_ones_also_after_they_are_rewritten(tmp_path):
    for seed in 0, 1:
        values = np.random.default_rng(seed).integers(-99, 99, (2, 50, 9, 2), np.int16)
        with h5py.File(path := tmp_path / "packed.h5", "w") as file:
            file.create_dataset("echoes", data=values, chunks=(1, 8, 4, 2), compression="gzip")
        for rows in np.s_[:], np.s_[7:9], np.s_[16:24], np.s_[45:60], np.s_[3:3]:
            assert np.array_equal(hdf.read_rows(path, "echoes", 1, rows, np.s_[2:7]), values[1, rows, 2:7])


def test_damage_to_the_structure_of_a_written_file_is_caught_by_its_checksum(path):
    whole = path.read_bytes()
    at = whole.index(b"center_frequency")
    path.write_bytes(whole[:at] + b"C" + whole[at + 1 :])
    with pytest.raises(InputError, match="damaged"):
        open_echoes(path)


def test_damage_that_crashes_the_library_is_a_refusal(path):
    whole = path.read_bytes()
    at = whole.index(b"GCOL") + 24  # the length of the first text in the global heap, which has no checksum
    path.write_bytes(whole[:at] + b"\xff\xff\xff\0" + whole[at + 4 :])
    with pytest.raises(InputError, match="damaged"):
        open_echoes(path)
    path.write_bytes(whole)
    assert open_echoes(path).radar.samples == SAMPLES.shape[2]
