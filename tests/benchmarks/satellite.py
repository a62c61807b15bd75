"""Satellite series: false alerts on still dikes, the practice campaign's time, and the memory for a whole burst."""

import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import yaml

import harness

TESTS = Path(__file__).resolve().parents[1]
sys.path.append(str(TESTS))
from downloads import START, History, to  # noqa: E402
from small_scene import RD, alerts_of, lines  # noqa: E402

STILL, POINTS, DATES, BATCH = 20, 2_000_000, 300, 50_000


def burst(folder):
    """Of 80 × 20 km, with a dike of 30 km in it. Its points share a hundred series, which keeps it quick to write."""
    chance, days = np.random.default_rng(0), np.datetime64(START.date()) + 6 * np.arange(DATES)
    series = [",".join(f"{each:.1f}" for each in own) for own in chance.normal(0, 4, (100, DATES))]
    header = "pid,latitude,longitude,easting,northing,los_east,los_north,los_up,mean_velocity,"
    with (
        zipfile.ZipFile(folder / "EGMS_L2b.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("EGMS_L2b.csv", "w", force_zip64=True) as file,
    ):
        file.write(f"{header}{','.join(str(day).replace('-', '') for day in days)}\n".encode())
        for first in range(0, POINTS, BATCH):
            places = zip(*to(4326, chance.uniform(-4e4, 4e4, BATCH), chance.uniform(-1e4, 1e4, BATCH)), strict=True)
            file.write(
                "".join(
                    f"{first + n},{y:.6f},{x:.6f},0,0,-0.6,-0.1,0.79,0,{series[n % 10]}\n"
                    for n, (x, y) in enumerate(places)
                ).encode()
            )
    lines(folder / "dike.geojson", [({}, [-15000, 0, 15000])])
    (folder / "burst.yaml").write_text(
        yaml.safe_dump({"crs": RD, "dikes": "dike.geojson", "series": [{"line": "a", "file": "EGMS_L2b.zip"}]})
    )
    return folder / "burst.yaml"


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, alerts = Path(name), 0
        for seed in range(100, 100 + STILL):
            alerts += len(alerts_of(History(seed, 9000, 5).write(folder / "still"))[0])
            shutil.rmtree(folder / "still")
        print(f"{STILL} still dikes of 9 km: {alerts} alerts (target 1 at most)", flush=True)
        practice = TESTS.parents[1] / "shared/data/practice-satellite/campaign.yaml"
        print(
            "practice-satellite: {:.0f} s and {:.0f} MB (target 20 s)".format(
                *harness.run_command("process", practice, "--out", folder / "out")
            ),
            flush=True,
        )
        print(
            "{:,} points of {} dates: read in {:.0f} s and {:.0f} MB (target 1,000 MB)".format(
                POINTS, DATES, *harness.run_command("check", burst(folder))
            )
        )


if __name__ == "__main__":
    main()
