from dataclasses import replace

import numpy as np

from dikesar.engine.core import geodesy
from dikesar.engine.core.trajectory import Track
from dikesar.engine.focusing.aperture import Beam, View
from dikesar.engine.simulation.examples import CAR

POINT = geodesy.to_ecef(0, 75 / geodesy.SEMI_MAJOR_AXIS, 0)[None]  # east of a road that runs north


def beam(way, side, steering_deg=0.0):
    path = geodesy.to_ecef(way * np.linspace(-30, 30, 600) / geodesy.SEMI_MAJOR_AXIS, 0, 10)
    nose = np.tile([0.0, 0, way], (600, 1))
    track = Track(np.arange(600.0), path, path[None], nose, np.full(600, np.radians(steering_deg)))
    return Beam.of(replace(CAR.radar, look_side=side), track, 75)


def test_runs_share_their_sub_looks_whatever_their_steering_and_direction():
    beams = [beam(1, "right", 1), beam(1, "right", -0.5), beam(-1, "left")]
    middles = View.of(beams, POINT).sub_apertures(6).mean(axis=2)[..., 0]
    north = np.array([each.track.position(at)[:, 2] for each, at in zip(beams, middles, strict=True)])
    assert np.ptp(north, axis=0).max() < 0.01 and np.ptp(north[0]) > 3
