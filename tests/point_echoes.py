"""Echoes of one point target, straight from the echo file's formulas. Shares nothing with the engine's geometry."""

import numpy as np
import pyproj

from dikesar.api import write_echoes

C = 299792458.0
CRS, TARGET, TERRAIN, GEOID = "EPSG:32719", (350000.0, 6300000.0), 12.0, 25.0
PLATFORMS = {
    "chirp": {
        "f0": 5.3e9,
        "B": 40e6,
        "fs": 50e6,
        "T": 4e-6,
        "N": 400,
        "range": 3000,
        "up": 2000,
        "speed": 80,
        "beam": 3,
    },
    "compressed": {
        "f0": 1.3e9,
        "B": 80e6,
        "fs": 100e6,
        "T": 1e-6,
        "N": 256,
        "range": 900,
        "up": 700,
        "speed": 60,
        "beam": 8,
    },
    "fmcw": {"f0": 17.2e9, "B": 200e6, "fs": 1e6, "T": 1e-3, "N": 1000, "range": 220, "up": 40, "speed": 20, "beam": 4},
}
TRANSMIT, RECEIVE = np.array([1.5, -0.7, 0.9]), np.array([[1.5, -0.7, 0.9], [0.9, -0.4, 0.2]])


def rotation(axis, angle):
    matrix = np.tile(np.eye(3), (len(angle), 1, 1))
    i, j = (axis + 1) % 3, (axis + 2) % 3
    matrix[:, i, i], matrix[:, i, j], matrix[:, j, i], matrix[:, j, j] = (
        np.cos(angle),
        -np.sin(angle),
        np.sin(angle),
        np.cos(angle),
    )
    return matrix


def record(folder, waveform, side="left", toward_radar=0.0, start=1000.0):
    """Write echoes.h5 and track.csv for a yawed, wobbling pass whose heading wraps through north."""
    p, sign = PLATFORMS[waveform], 1 if side == "right" else -1
    to_ecef = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True).transform
    to_degrees = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform
    slant = np.hypot(p["range"], p["up"])
    duration = 3.4 * slant * np.radians(p["beam"]) / p["speed"]

    def state(time):
        u = time / duration - 0.5
        x = TARGET[0] - sign * p["range"] + slant / 4000 * np.sin(9 * u)
        longitude, latitude = to_degrees(x, TARGET[1] + p["speed"] * duration * (u + 0.01 * np.sin(7 * u)))
        height = TERRAIN + GEOID + p["up"] + slant / 8000 * np.cos(11 * u)
        return latitude, longitude, height, 2 * np.sin(5 * u), 0.3 * np.cos(4 * u), (0.05 + 0.4 * np.sin(6 * u)) % 360

    def antenna(time, lever_arm):
        latitude, longitude, height, *attitude = state(time)
        roll, pitch, heading = np.radians(attitude)
        local = rotation(2, np.radians(longitude)) @ rotation(1, -np.radians(latitude) - np.pi / 2)
        body = local @ rotation(2, heading) @ rotation(1, pitch) @ rotation(0, roll)
        return np.column_stack(to_ecef(longitude, latitude, height)) + body @ lever_arm

    time = np.sort(np.linspace(0, duration, 900) + np.random.default_rng(0).uniform(-1, 1, 900) * duration / 4000)
    target = np.array(to_ecef(*to_degrees(*TARGET), TERRAIN + GEOID))

    def delay(time, receive):
        ranges = (np.linalg.norm(antenna(time, arm) - target, axis=1) for arm in (TRANSMIT, receive))
        return (sum(ranges) - 2 * toward_radar)[:, None] / C

    rate, n, first = p["B"] / p["T"], np.arange(p["N"]), 2 * (slant - 150) / C
    echoes = []
    for receive in RECEIVE:
        tau, t = delay(time, receive), first + n / p["fs"]
        if waveform == "fmcw":
            change, t = (delay(time + 1e-3, receive) - delay(time - 1e-3, receive)) / 2e-3, (n - p["N"] / 2) / p["fs"]
            echoes.append(np.cos(2 * np.pi * (p["f0"] * tau - rate * tau**2 / 2 + (rate * tau + p["f0"] * change) * t)))
        else:
            chirp = np.exp(1j * np.pi * rate * (t - tau - p["T"] / 2) ** 2) * (t >= tau) * (t < tau + p["T"])
            echoes.append(
                np.exp(-2j * np.pi * p["f0"] * tau) * (chirp if waveform == "chirp" else np.sinc(p["B"] * (t - tau)))
            )
    write_echoes(
        folder / "echoes.h5", np.array(echoes), (start + time) % 604800, waveform=waveform, center_frequency=p["f0"],
        bandwidth=p["B"], sample_rate=p["fs"], pulse_duration=p["T"], first_sample_delay=first, look_side=side,
        azimuth_beamwidth_deg=p["beam"], gps_week=2400, transmit_lever_arm=TRANSMIT, receive_lever_arms=RECEIVE,
        steering_deg=np.full(len(time), p["beam"] / 3),
    )  # fmt: skip
    logged = np.linspace(-0.1, 1.1, 300) * duration
    rows = np.column_stack([(start + logged) % 604800, *state(logged)])
    np.savetxt(
        folder / "track.csv",
        rows,
        "%.12f",
        ",",
        header="time,latitude,longitude,height,roll,pitch,heading",
        comments="",
    )
    return C / p["f0"], C / (2 * p["B"]) * slant / p["range"]
