"""The navigator on simulated drives, and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from drives import LEVER_ARM, MEMS, Drive, errors, road
from scipy.spatial.transform import Rotation

from dikesar.engine.core import geodesy
from dikesar.engine.navigation import strapdown
from dikesar.engine.navigation.alignment import align
from dikesar.engine.navigation.free_run import smooth_path
from dikesar.engine.navigation.logs import NavigationError, SensorErrors
from dikesar.engine.navigation.strapdown import ERRORS, QUATERNION
from dikesar.engine.simulation.inertial import RING_LASER

PERFECT = 0, 0, 0, 0


def true_state(truth, time):
    position, axes = truth.pose(time + np.array([-0.001, 0, 0.001]))
    state = np.zeros(ERRORS + 1)
    state[:3], state[3:6] = position[1], (position[2] - position[0]) / 0.002
    state[QUATERNION] = Rotation.from_matrix(axes[1]).as_quat()
    return state


def free_run_ripple(drive):
    """What the sensors' noise alone leaves: that of a free run from the true state."""
    imu = drive.imu[slice(*drive.imu.nearest(drive.truth.time[[0, -1]]))]
    motion = strapdown.integrate(imu.time, imu.increments, true_state(drive.truth, imu.time[0]), True)
    error = (motion[:, :3] - drive.truth.pose(imu.time)[0]) @ drive.fixes.axes[-1]
    t = imu.time - imu.time.mean()
    return 1000 * (error - np.vander(t, 4) @ np.polyfit(t, error, 3)).std(axis=0).max(), 1000 * np.abs(error).max()


@pytest.mark.parametrize(("latitude", "size"), [(0, 9.7803253), (45, 9.8061978), (-90, 9.8321849)])
def test_normal_gravity_has_the_values_of_wgs84(latitude, size):
    position = geodesy.to_ecef(np.radians(latitude), 1.0, 0.0)
    assert strapdown.normal_gravity(tuple(position)) == pytest.approx(-size * geodesy.up_at(position), abs=2e-7)


def test_perfect_sensors_follow_the_truth():
    ripple, drift = free_run_ripple(Drive.around(road(-33, -70, speed=85), PERFECT))
    assert ripple < 0.02 and drift < 5


def test_the_transition_matrix_is_the_derivative_of_the_mechanisation():
    drive = Drive.around(road())
    imu = drive.imu[drive.imu.nearest(200001.0) :][:100]
    state = true_state(drive.truth, imu.time[0])
    motion = strapdown.integrate(imu.time, imu.increments, state, True)
    carry = strapdown.transition(imu.time, imu.increments, motion)
    for source, nudge in enumerate(1e-4 * np.eye(ERRORS)):
        end = strapdown.integrate(imu.time, imu.increments, strapdown.corrected(state, nudge), True)[-1]
        turn = (Rotation.from_quat(end[6:]) * Rotation.from_quat(motion[-1, 6:]).inv()).as_rotvec()
        slope = np.append(end[:6] - motion[-1, :6], turn) / 1e-4
        assert carry[:9, source] == pytest.approx(slope, abs=0.02 * np.abs(slope).max() + 1e-4)


@pytest.mark.parametrize("place", [(52, 5, 230), (-34, -58, 0), (37, -122, 95), (-17, 179.999, 80), (78, 15, 300)])
def test_anywhere_on_earth_with_bad_fixes(place):
    drive = Drive.around(road(*place), seed=place[2])
    bad = np.searchsorted(drive.fixes.time, drive.truth.time[0] + np.array([-30, 12, 13, 30]))
    drive.fixes.position[bad] += [0.3, -0.2, 0.25]
    path = drive.path()
    position, ripple, heading = errors(path.trajectory, drive.truth)
    assert position < 20 and heading < 0.02 and ripple < max(0.4, 1.05 * free_run_ripple(drive)[0])
    assert list(path.refused) == list(drive.fixes.time[bad]) and position < 2000 * path.position_sigma


def test_north_is_found_without_moving():
    drive = Drive.around(road(-40, -20, 123), standstill=400)
    imu, fixes = drive.imu[:39000], drive.fixes[:380]
    found = align(imu, fixes, LEVER_ARM, SensorErrors.from_data_sheet(*RING_LASER))
    heading, pitch, roll = Rotation.from_matrix(
        fixes.axes[0].T @ Rotation.from_quat(found.state[QUATERNION]).as_matrix()
    ).as_euler("ZYX")
    assert np.degrees(abs(heading - drive.truth.heading[0])) < 0.06
    assert (roll, pitch) == pytest.approx((0.015, 0), abs=1e-4)


@pytest.mark.parametrize("skipped", [0, 110])
def test_coarse_gyros_get_their_heading_from_motion(skipped):
    drive = Drive.around(road(heading_deg=170), MEMS)
    drive.imu = drive.imu[100 * skipped :]  # a log that begins on the move
    path = drive.path()
    position, _, heading = errors(path.trajectory, drive.truth)
    assert position < 20 and heading < min(1.5, 3 * np.degrees(path.heading_sigma))


def test_a_mems_log_that_never_moves_has_an_unknown_heading():
    drive = Drive.around(road(), MEMS, standstill=200)
    with pytest.raises(NavigationError, match="heading is unknown"):
        replace(drive, imu=drive.imu[:19000]).fused()


def test_standing_still_holds_the_velocity():
    fusion = Drive.around(road(), MEMS).fused()
    assert np.abs(fusion.smoothed.states[5:50, 3:6]).max() < 0.005


@pytest.mark.parametrize("wrong", [slice(0, 1), slice(2, 3), slice(135, 160)])
def test_a_wrong_first_fix_or_a_long_false_fix_does_no_harm(wrong):
    drive = Drive.around(road())
    drive.fixes.position[wrong] += [0.5, 0.4, -0.3]
    assert errors(drive.path().trajectory, drive.truth)[0] < 20


def test_fixes_that_jump_for_good_are_believed_in_the_end():
    drive = Drive.around(road(), standstill=150)
    drive.fixes.position[:60] += [0.5, 0.4, -0.3]
    assert errors(drive.path().trajectory, drive.truth)[0] < 20


def test_an_outage_shows_in_the_standard_error():
    drive = Drive.around(road())
    aided = drive.path()
    path = replace(drive, fixes=drive.fixes[drive.fixes.time < drive.truth.time[0]]).path()
    assert path.position_sigma > 2 * aided.position_sigma
    assert errors(path.trajectory, drive.truth)[0] < 2000 * path.position_sigma


@pytest.mark.parametrize("late", [0.08, -0.7])
def test_an_inertial_clock_that_is_off_is_put_right(late):
    drive = Drive.around(road())
    fusion = replace(drive, imu=replace(drive.imu, time=drive.imu.time + late)).fused()
    assert np.abs(fusion.imu.time - drive.imu.time)[-6000:].max() < 0.003
    assert len(fusion.notes) == 1 and "clock" in fusion.notes[0]


def test_a_long_take_follows_the_smoother():
    drive = Drive.around(road(seconds=400, speed=85))
    path = drive.path()
    assert "degree 3" not in path.method and errors(path.trajectory, drive.truth)[0] < 20


def test_the_low_pass_removes_vibration_without_delay():
    drive = Drive.around(road())
    t = drive.truth.time - drive.truth.time[0]
    calm = replace(drive.truth, height=drive.truth.height - 0.002 * np.sin(9 * t), pitch=0 * t)
    fusion = drive.fused()
    assert errors(smooth_path(fusion, drive.take, 20).trajectory, calm)[1] > 1.3
    assert errors(smooth_path(fusion, drive.take, 0.7).trajectory, calm)[1] < 0.6
