"""python-ins's forward filter on the logs in a file. Runs among the peers."""

import json
import sys

import numpy as np
import pandas as pd
from pyins import filters, inertial_sensor, measurements, strapdown, util

from harness import cpu_seconds

job = np.load(sys.argv[1])
gyro_bias, gyro_noise, accel_bias, accel_noise = job["sensors"]
imu = pd.DataFrame(job["increments"], job["time"], util.GYRO_COLS + util.ACCEL_COLS)
increments = strapdown.compute_increments_from_imu(imu, "increment")
start = pd.Series(job["start"], util.TRAJECTORY_COLS, name=job["time"][0])
fixes = measurements.Position(pd.DataFrame(job["places"], job["fix_time"], util.LLA_COLS), 0.01, job["lever_arm"])
gyros = inertial_sensor.EstimationModel(bias_sd=gyro_bias, noise=gyro_noise)
accelerometers = inertial_sensor.EstimationModel(bias_sd=accel_bias, noise=accel_noise)


def run(increments, step):
    return filters.run_feedback_filter(start, 0.1, 0.01, 0.01, 0.1, increments, gyros, accelerometers, [fixes], step)


run(increments.iloc[:300], 0.1)  # compiles
seconds, result = cpu_seconds(lambda: run(increments, 0.1), repeats=1)  # its default step
hurried, _ = cpu_seconds(lambda: run(increments, 1.0), repeats=1)
print(json.dumps({"seconds": seconds, "hurried": hurried, "end": result.trajectory.iloc[-1, :3].tolist()}))
