"""Back-projection onto terrain against fastsar's onto a plane, and on two threads against one."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from dikesar.engine.core.grid import Grid
from dikesar.engine.core.radar import SPEED_OF_LIGHT
from dikesar.engine.core.trajectory import Track
from dikesar.engine.focusing.compression import compress_phase_history
from dikesar.engine.focusing.imaging import focus, whole_aperture

from harness import cpu_seconds, run_peer

PULSES, SIDE, PIXEL, TILE = 2048, 1024, 0.5, 512
FREQUENCY = 1.3e9 + (np.arange(1024) - 511.5) * 200e6 / 1024
GRID = Grid("", -SIDE * PIXEL / 2, SIDE * PIXEL / 2, PIXEL, PIXEL, SIDE, SIDE)


def scene():
    """A wobbling track 1.8 km from rolling ground with 25 targets, and the pulses that it records."""
    along = np.linspace(-150, 150, PULSES)
    antenna = np.column_stack([along, -1500 + 2 * np.sin(along / 30), 1000 + np.cos(along / 20)])
    x, y = GRID.centres(GRID.whole)
    points = np.dstack([x, y, 6 * np.sin(x / 40) * np.cos(y / 55)])
    places = np.random.default_rng(0).integers(16, SIDE - 16, (25, 2))
    ranges = np.linalg.norm(antenna - points[tuple(places.T)][:, None], axis=-1)
    reference = np.linalg.norm(antenna, axis=1)
    history = sum(np.exp(-4j * np.pi * np.outer(each - reference, FREQUENCY) / SPEED_OF_LIGHT) for each in ranges)
    return antenna, points, places, ranges, reference, history.astype(np.complex64)


def closed_form(antenna, points, ranges):
    """The image at `points` [n, 3] in float64, with the sum over frequency done analytically."""
    offset = np.linalg.norm(antenna - points[:, None], axis=-1)[:, None] - ranges
    turns = 2 * offset * (FREQUENCY[1] - FREQUENCY[0]) / SPEED_OF_LIGHT
    response = np.sinc(len(FREQUENCY) * turns) / np.sinc(turns)
    response = response * np.exp(4j * np.pi * FREQUENCY.mean() * offset / SPEED_OF_LIGHT)
    return np.average(response.sum(axis=1), axis=1, weights=np.gradient(track_of(antenna).distance))


def track_of(antenna):
    return Track(np.arange(PULSES, dtype=float), antenna, antenna[None], np.zeros_like(antenna), np.zeros(PULSES))


def main():
    antenna, points, places, ranges, reference, history = scene()
    track = track_of(antenna)

    def source(receiver, pulses):
        return compress_phase_history(history[pulses], FREQUENCY, reference[pulses])

    def form(threads):
        image = np.empty((SIDE, SIDE), np.complex64)

        def tile(window):
            part = window.inside(GRID.whole)
            image[part] = focus(source, track, points[part], [whole_aperture(track, (TILE, TILE))])[0, 0]

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(tile, GRID.tiles(TILE)))
        return image

    ours, image = cpu_seconds(lambda: form(1))
    one, two = (cpu_seconds(lambda n=n: form(n), 5, time.perf_counter)[0] for n in (1, 2))
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder) / "job.npz"
        np.savez(job, antenna=antenna, frequency=FREQUENCY, history=history, side=SIDE, pixel=PIXEL)
        peer = run_peer(Path(__file__).with_name("backprojection_peer.py"), job)["seconds"]

    chips = [np.s_[row - 3 : row + 4, column - 3 : column + 4] for row, column in places]
    true = np.array([closed_form(antenna, points[chip].reshape(-1, 3), ranges) for chip in chips])
    got = np.array([image[chip].ravel() for chip in chips])
    error = 20 * np.log10(np.linalg.norm(got - true) / np.linalg.norm(true))
    rate = PULSES * SIDE**2 / 1e6
    print(f"back-projection with terrain    {rate / ours:6.0f} M pixel-pulses per CPU s")
    print(f"fastsar exact linear, a plane   {rate / peer:6.0f}")
    print(f"  ours / fastsar                {peer / ours:6.2f}   (target 1 or more)")
    print(f"  image error                   {error:6.1f} dB (target -50 or less)")
    print(f"  worst phase on a target       {1e3 * np.abs(np.angle(got / true)[:, 24]).max():6.2f} mrad")
    print(f"  two threads / one             {one / two:6.2f}   (target 1.8 or more)")


if __name__ == "__main__":
    main()
