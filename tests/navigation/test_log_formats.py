"""Every form of a log must give the same numbers."""

import functools
import operator
import re
import subprocess
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from drives import WEEK, Drive, road, solve

from dikesar.engine.core import geodesy, gpstime
from dikesar.engine.core.errors import InputError
from dikesar.engine.core.progress import Progress
from dikesar.engine.formats.gnss import read_gnss
from dikesar.engine.formats.imu import ImuLayout, read_imu, write_imu
from dikesar.engine.formats.rnx2rtkp import find_solver, header_position, solve_rinex
from dikesar.engine.formats.trajectory import read_trajectory

RINEX = "07590920.05o", "30400920.05o", "30400920.05n"


@pytest.fixture(scope="module")
def drive():
    return Drive.around(road(-0.3, -0.4, start=172830.0))  # over midnight, and with −0 degrees


def rtklib(data, path, *options):
    base = header_position(data / "rtklib" / RINEX[1])
    command = [find_solver(), "-p", "2", "-r", *map(str, base), *options, "-o", path, *RINEX]
    subprocess.run(command, cwd=data / "rtklib", check=True, capture_output=True)
    return read_gnss(path, [])


@pytest.mark.parametrize("options", ["-t", "-t -u", "-u", "-g", "-g -t -s ,", "-e -s ;", "-a", "-n"])
def test_every_form_that_rtklib_writes_gives_one_track(data, tmp_path, options):
    plain, other = rtklib(data, tmp_path / "plain"), rtklib(data, tmp_path / "other", *options.split())
    assert other.week == plain.week == 1316 and other.time == pytest.approx(plain.time, abs=0.011)
    assert np.abs(other.position - plain.position).max() < 0.002
    assert (other.kind == plain.kind).all() and (other.satellites == plain.satellites).all()
    if options != "-n":
        assert np.abs(other.sigma - plain.sigma).max() < 0.001 and np.abs(other.base - plain.base).max() < 0.002


@pytest.mark.parametrize("frequencies", [1, 2])
def test_rinex_gives_the_known_baseline(data, frequencies):
    rover, base, ephemeris = (data / "rtklib" / name for name in RINEX)
    place = header_position(base)
    fixes = solve_rinex(rover, base, [ephemeris], place, frequencies, [], Progress())
    baseline = (fixes.position[fixes.trusted] - place) @ geodesy.ned_axes(*geodesy.to_geodetic(place)[:2])
    assert baseline.mean(axis=0) == pytest.approx([3196.237, -953.336, 6.401], abs=0.01)
    assert 1.5 < np.median(fixes.pdop) < 4


def test_without_rtklib_the_message_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt install rtklib"):
        find_solver()


def test_a_real_kinematic_solution(data):
    fixes = read_gnss(data / "rtklib" / "demo5_b34f_f.pos", [])
    assert (len(fixes), (fixes.kind == 1).sum(), fixes.week, fixes.time[0]) == (4521, 4449, 2137, 422922)
    assert fixes.position[0] == pytest.approx(
        geodesy.to_ecef(*np.radians([40.097025378, -105.147247371]), 1578.8456), abs=1e-4
    )
    assert list(fixes.sigma[0]) == [1.4193, 1.3913, 2.9108]


def test_a_real_sbet_file(data, tmp_path):
    trajectory = read_trajectory(data / "sbet" / "2-points.sbet")
    first = trajectory.time[0], trajectory.height[0], trajectory.heading[0]
    assert first == pytest.approx((151631.0028, 107.7153, 3.0468 + 0.0220), abs=2e-4)
    (tmp_path / "cut.out").write_bytes((data / "sbet" / "2-points.sbet").read_bytes()[:-8])
    with pytest.raises(InputError, match="264 bytes"):
        read_trajectory(tmp_path / "cut.out")


def places(fixes):
    latitude, longitude, height = geodesy.to_geodetic(fixes.position)
    utc = [gpstime.to_utc(WEEK, time) for time in fixes.time]
    return zip(utc, np.degrees(latitude), np.degrees(longitude), height, strict=True)


def test_japanese_time_and_degrees_of_minus_zero(drive, tmp_path):
    def dms(angle):
        return f"-0 {int(-angle * 60):02d} {-angle * 3600 % 60:.6f}"

    rows = [
        f"{utc + timedelta(hours=9):%Y/%m/%d %H:%M:%S}.000 {dms(north)} {dms(east)} {height:.4f} 1 9 0 0 0 0 0 0 0 0"
        for utc, north, east, height in places(drive.fixes)
    ]
    (tmp_path / "a").write_text("\r\n".join(["%  JST  latitude(d'\") longitude(d'\") height(m) Q ns", *rows]), "utf-16")
    fixes = read_gnss(tmp_path / "a", notes := [])
    assert (fixes.time == drive.fixes.time).all() and np.abs(fixes.position - drive.fixes.position).max() < 2e-4
    assert fixes.sigma.min() == 0.003 and "raised" in notes[0]  # sigmas of zero get a floor


def test_heights_above_the_geoid_are_refused(tmp_path):
    (tmp_path / "a.pos").write_text("% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n%  GPST latitude(deg)\n")
    with pytest.raises(InputError, match="ellipsoidal"):
        read_gnss(tmp_path / "a.pos", [])


def test_nmea_without_dates_and_with_a_damaged_sentence(drive, tmp_path):
    sentences = []
    for utc, north, east, height in places(drive.fixes):
        place = f"00{-north * 60:010.7f},S,000{-east * 60:010.7f},W"
        sentences += [
            f"GNGGA,{utc:%H%M%S}.00,{place},4,09,1.0,{height - 17:.4f},M,17.0,M,1.0,0000",
            "GNGSA,A,3,01,02,03,04,05,,,,,,,,2.4,1.0,2.2,1",
            f"GNGST,{utc:%H%M%S}.00,0.1,,,,0.011,0.012,0.023",
        ]
    lines = [f"${text}*{functools.reduce(operator.xor, text.encode()):02X}" for text in sentences]
    lines[-3] = lines[-3].replace(",S,", ",N,")
    (tmp_path / "log").write_text("\n".join(lines))
    fixes = read_gnss(tmp_path / "log", notes := [], lambda: drive.imu.time[0])
    assert (fixes.time == drive.fixes.time[:-1]).all() and np.abs(
        fixes.position - drive.fixes.position[:-1]
    ).max() < 1e-3
    assert solve(drive.write(tmp_path, gnss="log"))[0].figures["largest_pdop"] == 2.4
    assert set(fixes.pdop) == {2.4} and set(fixes.sigma[:, 2]) == {0.023} and "1 damaged" in notes[0]


@pytest.mark.parametrize("row", ["{} 0.01 0.02 0.03", "{} 1 2 3 0.01 0.02 0.03 9 9 9"])
def test_kf_gins_text(drive, tmp_path, row):
    timed = zip(drive.fixes.time, places(drive.fixes), strict=True)
    (tmp_path / "a").write_text("\n".join(row.format(f"{t} {n} {e} {h}") for t, (_, n, e, h) in timed))
    fixes = read_gnss(tmp_path / "a", [])
    assert np.abs(fixes.position - drive.fixes.position).max() < 1e-4 and list(fixes.sigma[0]) == [0.01, 0.02, 0.03]


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (
            lambda text: "Súdwest\r\ntime;gx;gy;gz;ax;ay;az\r\n" + text.translate({32: ";", 46: ",", 10: "\r\n"}),
            "cp1252",
        ),
        (lambda text: text.replace(" ", "\t") + "\n\n", "utf-16"),
        (lambda text: text.replace(".", ","), "utf-8-sig"),
        (lambda text: text.replace("\n", " 21.5 OK\n"), "ascii"),
        (
            lambda text: "acc_x,acc_y,acc_z,Time (s),gyro x,gyro y,gyro z\n"
            + re.sub(r"(?m)^(\S+,\S+,\S+,\S+),(\S+,\S+,\S+)$", r"\2,\1", text.replace(" ", ",")),
            "ascii",
        ),
        (lambda text: text + text.splitlines()[-1] + "\n172900.1 1e-7", "ascii"),
    ],
)
def test_an_imu_log_as_people_save_it(drive, tmp_path, change, encoding):
    write_imu(tmp_path / "a", drive.imu[:300])
    (tmp_path / "b").write_bytes(change((tmp_path / "a").read_text()).encode(encoding))
    clean, saved = (read_imu(tmp_path / name, ImuLayout(), []) for name in "ab")
    assert (saved.time == clean.time).all() and (saved.increments == clean.increments).all()


def test_a_broken_imu_log_is_refused_at_its_place(drive, tmp_path):
    imu, path = drive.imu[:300], tmp_path / "imu.txt"
    write_imu(path, replace(imu, time=imu.time + 5 * (np.arange(300) > 150)))
    with pytest.raises(InputError, match=r"gap of 5\.0 s"):
        read_imu(path, ImuLayout(), [])
    path.write_text(path.read_text() + "1 2 3 nan 5 6 7\n")
    with pytest.raises(InputError, match="line 301: 'nan' is not a number"):
        read_imu(path, ImuLayout(), [])
