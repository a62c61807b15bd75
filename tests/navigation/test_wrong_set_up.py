"""Logs on the wrong time system, wrong lever arms, false fixes, and the files of other programs."""

from dataclasses import replace

import numpy as np
import pytest
from drives import LEVER_ARM, WEEK, Drive, errors, road, solve

from dikesar.engine.core import frames, geodesy, gpstime
from dikesar.engine.core.errors import InputError
from dikesar.engine.formats.gnss import read_gnss
from dikesar.engine.formats.rtklib_pos import write_pos
from dikesar.engine.formats.trajectory import read_trajectory, write_trajectory
from dikesar.engine.navigation.logs import ImuLog
from dikesar.engine.pipeline.navigate import navigate
from dikesar.engine.simulation.inertial import journey


@pytest.fixture(scope="module")
def drive():
    return Drive.around(road(), standstill=30)


def solution(drive, folder, late, system, weeks=0):
    write_pos(path := folder / "other.pos", replace(drive.fixes, time=drive.fixes.time + late, week=WEEK + weeks))
    lines = path.read_text().replace("GPST", system).splitlines()
    path.write_text("\n".join(lines if system else lines[2:]) + "\n")
    return path.name


@pytest.mark.parametrize(
    ("late", "system", "weeks", "words"),
    [
        (-16, "UTC", 0, "made with 16 leap seconds, and not 18"),
        (-17, "UTC", 0, "made with 17 leap seconds"),
        (-18, "", 0, "is in UTC, and does not say so"),
        (-18, "UTC", -1024, "week rollover"),
    ],
)
def test_a_solution_that_is_whole_seconds_off(drive, tmp_path, late, system, weeks, words):
    quality, notes = solve(drive.write(tmp_path, gnss=solution(drive, tmp_path, late, system, weeks)))
    assert words in notes and errors(quality.path.trajectory, drive.truth)[0] < 20 and quality.fixes.week == WEEK


@pytest.mark.parametrize(("late", "words"), [(-18, "inertial log is in UTC"), (1, "-1 s was added"), (3.6, "-3.6 s")])
def test_an_inertial_log_that_is_seconds_off(drive, tmp_path, late, words):
    quality, notes = solve(replace(drive, imu=replace(drive.imu, time=drive.imu.time + late)).write(tmp_path))
    assert words in notes and errors(quality.path.trajectory, drive.truth)[0] < 25


def test_an_irs_in_utc(drive, tmp_path):
    irs = journey(drive.truth, 30)
    write_trajectory(tmp_path / "irs.csv", replace(irs, time=irs.time - 18))
    quality, notes = solve(drive.write(tmp_path, imu=None, irs="irs.csv"))
    assert "is in UTC" in notes and errors(quality.path.trajectory, drive.truth)[0] < 20


@pytest.mark.parametrize(("late", "system"), [(-18, "GPST"), (0, "UTC"), (5, "")])
def test_a_shift_that_either_log_may_have_is_refused(drive, tmp_path, late, system):
    with pytest.raises(InputError, match="either may be on the wrong time system"):
        solve(drive.write(tmp_path, gnss=solution(drive, tmp_path, late, system)))


@pytest.mark.parametrize("given", [-LEVER_ARM, LEVER_ARM[[1, 0, 2]], LEVER_ARM / 0.3048, [1.3, 0.5, -1.2]])
def test_a_lever_arm_that_the_motion_contradicts(drive, tmp_path, given):
    quality, notes = solve(drive.write(tmp_path, gnss_lever_arm=np.array(given).tolist()))
    assert "contradicts gnss_lever_arm" in notes and "clock" not in notes
    assert errors(quality.path.trajectory, drive.truth)[0] < max(20, 3000 * quality.path.position_sigma)


def test_an_antenna_below_the_unit_is_named(drive, tmp_path):
    notes = solve(drive.write(tmp_path, gnss_lever_arm=[0.4, -0.3, 1.2]))[1]
    assert "have z up" in notes or "below the unit" in notes


def test_a_take_whose_fixes_are_mostly_rejected_is_refused_alone(drive, tmp_path):
    is_false = np.abs(drive.fixes.time - 200030) < 8
    false = replace(drive, fixes=replace(drive.fixes, position=drive.fixes.position + 0.6 * is_false[:, None]))
    takes = [{"id": "good", "start": 200000, "end": 200015}, {"id": "bad", "start": 200020, "end": 200040}]
    _, notes = navigate(false.write(tmp_path, takes=takes), tmp_path / "out")
    assert [path.name for path in tmp_path.glob("out/*.csv")] == ["good.csv"] and "bad is refused" in notes[-1]
    with pytest.raises(InputError, match="bad is refused: 15 of its 21"):
        navigate(false.write(tmp_path, takes=takes[1:]), tmp_path / "out")


def test_interpolated_samples_are_named_and_bridged(drive, tmp_path):
    increments, first = drive.imu.increments.copy(), drive.imu.nearest(199975.0)
    increments[first : first + 151] = np.linspace(increments[first], increments[first + 150], 151)
    quality, notes = solve(replace(drive, imu=ImuLog(drive.imu.time, increments)).write(tmp_path))
    assert "interpolated samples, which are bridged: 1.5 s from 199975.0 s" in notes and "lever" not in notes
    assert errors(quality.path.trajectory, drive.truth)[0] < 20


@pytest.mark.parametrize("per_second", [1, 1e6])
def test_an_inertial_log_in_unix_time(drive, tmp_path, per_second):
    unix = (gpstime.to_utc(WEEK, 0).timestamp() + drive.imu.time) * per_second
    np.savetxt(tmp_path / "unix.txt", np.column_stack([unix, drive.imu.increments]), ["%.6f"] + ["%.9e"] * 6)
    quality, notes = solve(drive.write(tmp_path, imu="unix.txt"))
    assert "Unix time" in notes and "was added" not in notes and errors(quality.path.trajectory, drive.truth)[0] < 20


def test_a_solution_in_whole_seconds(drive, tmp_path):
    path = tmp_path / solution(drive, tmp_path, 0, "GPST")
    path.write_text(path.read_text().replace(".000 ", " "))
    assert read_gnss(path, []).time == pytest.approx(drive.fixes.time)


@pytest.mark.parametrize("sigmas_first", [False, True])
def test_thirteen_columns_in_either_order(drive, tmp_path, sigmas_first):
    latitude, longitude, height = geodesy.to_geodetic(drive.fixes.position)
    velocity = np.einsum("nij,ni->nj", drive.fixes.axes, np.gradient(drive.fixes.position, axis=0))
    middle = [drive.fixes.sigma, velocity] if sigmas_first else [velocity, drive.fixes.sigma]
    rows = [drive.fixes.time, *np.degrees([latitude, longitude]), height, *middle, np.full(velocity.shape, 0.05)]
    np.savetxt(tmp_path / "gnss.txt", np.column_stack(rows), "%.10f")
    assert read_gnss(tmp_path / "gnss.txt", []).sigma == pytest.approx(drive.fixes.sigma)


def sexagesimal(degrees):
    minutes, seconds = divmod(abs(degrees) * 3600, 60)
    return f"{'-' if degrees < 0 else ''}{minutes // 60:.0f} {minutes % 60:02.0f} {seconds:011.8f}"


@pytest.mark.parametrize("program", ["Inertial Explorer", "POSPac"])
def test_exports_of_post_processing_programs(tmp_path, program):
    truth = road(-0.4, -70.2, seconds=2)
    rows = zip(truth.time, truth.height, *np.degrees([truth.latitude, truth.longitude, truth.heading]), strict=True)
    if program == "POSPac":
        text = (
            " Date of Mission: 2026-01-06\n TIME, DISTANCE, ELLIPSOID HEIGHT, LATITUDE, LONGITUDE, ELLIPSOID HEIGHT, "
        )
        text += "ROLL, PITCH, HEADING\n\n  (time in Sec, distance in Meters, lat, long in Degrees)\n\n"
        text += "".join(f" {t:.4f} 0.0 {h:.5f} {b:.11f} {e:.11f} {h:.5f} 1.0 2.0 {a:.6f}\n" for t, h, b, e, a in rows)
    else:
        text = "Project: a\nPosition 52 10 01.2, 5 23 11.9, 44.1 m\n\n UTCTime Week GPSTime Latitude Longitude H-Ell "
        text += "Roll Pitch Heading Q\n (sec) (weeks) (sec) (+/-D M S) (+/-D M S) (m) (deg) (deg) (deg)\n"
        for t, h, b, e, a in rows:
            text += f"1767000000.0 2400.0 {t:.4f} {sexagesimal(b)} {sexagesimal(e)} {h:.5f} 1.0 2.0 {a:.6f} 1\n"
    (path := tmp_path / "export.txt").write_text(text)
    position, _, heading = errors(read_trajectory(path), truth)
    assert position < 0.1 and heading < 1e-4 and len(read_gnss(path, [])) == len(truth.time)
    path.write_text(text.replace("H-Ell", "H-MSL").replace("ELLIPSOID", "ORTHOMETRIC"))
    with pytest.raises(InputError, match="height above the ellipsoid"):
        read_trajectory(path)


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("mtk-3301", "2008-08-23 08:14:36"),
        ("rgm3800", "2008-08-21 10:25:23"),
        ("humminbird-M37", "2006-09-16 19:41:04"),
    ],
)
def test_real_receivers_logs(data, name, start):
    fixes = read_gnss(data / "nmea-logs" / f"{name}.log", [])
    assert f"{gpstime.to_utc(fixes.week, fixes.time[0]):%Y-%m-%d %H:%M:%S}" == start and np.ptp(fixes.time) < 60


@pytest.mark.parametrize(
    ("crs", "place", "metres"),
    [
        ("EPSG:28992", (52, 5), 0.91),
        ("EPSG:25832", (52, 9), 0.92),
        ("EPSG:26910", (38, -122), 1.7),
        ("EPSG:32631", (52, 3), 0),
    ],
)
def test_a_maps_frame_has_drifted_from_itrf(crs, place, metres):
    """Europe moves 2.5 cm a year since 1989, and NAD83's origin is 2 m from the Earth's centre."""
    point, time = geodesy.to_ecef(*np.radians(place), 0.0), gpstime.to_utc(WEEK, 0)
    shift = frames.shift(frames.frame_of("EPSG:4326"), frames.frame_of(crs), point, time)
    assert np.linalg.norm(shift) == pytest.approx(metres, rel=0.1, abs=1e-6)
