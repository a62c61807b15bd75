"""The slips that people make in setting up, each with the error that it would give in this campaign."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core import frames, geodesy
from ...core.radar import SPEED_OF_LIGHT
from ...formats.surface import Surface
from ...inputs.runs.echo_runs import EchoRun
from ...inputs.site import Site
from ...interferometry.calibration import Mistake
from ...navigation.lever_arm import lever_arm_slips

_LEAST = 0.2  # metres; a slip that changes less cannot be told from the usual errors
_EGM96_SIGMA = 1.0  # metres by which it differs from a national datum


def known_slips(site: Site, radars: Sequence[EchoRun], point: np.ndarray) -> list[Mistake]:
    """`radars` has a run of each radar, and `point` [3] is a place on the site."""
    slips = [*_of_site(site, radars[0], point)]
    for number, run in enumerate(radars):
        arm = run.echoes.transmit_lever_arm
        for words, true in lever_arm_slips(arm):
            slips.append(Mistake("lever_arm", number, 0, tuple(true - arm), f"the antennas' lever arms {words}"))
        if run.radar.waveform == "chirp":
            early = -SPEED_OF_LIGHT * run.radar.pulse_duration / 4
            slips.append(
                Mistake("range_offset", number, 1, (early,), "first_sample_delay counts from the chirp's middle")
            )
    return [each for each in slips if np.linalg.norm(each.value) > _LEAST]


def _of_site(site: Site, run: EchoRun, point: np.ndarray) -> Iterator[Mistake]:
    x, y = geodesy.ecef_to_map(site.crs, point)
    given, model = float(site.geoid_heights(x, y)), geodesy.egm96_height(site.crs, x, y)
    if isinstance(site.geoid, Surface):
        yield Mistake("geoid_height", 0, 0, (-2 * given,), "geoid_height has the wrong sign")
        yield Mistake(
            "geoid_height",
            value=(-given,),
            slip="the heights are ellipsoidal already, or the trajectories' are above sea level",
        )
    if model is not None:
        yield Mistake("geoid_height", 0, _EGM96_SIGMA, (model - given,), f"EGM96 gives {model:.1f} m there")
    own, local = frames.frame_of(site.crs), geodesy.ned_axes(*geodesy.to_geodetic(point)[:2])
    if own != frames.ITRF:
        north, east, _ = -frames.shift(frames.ITRF, own, point, run.start) @ local
        words = f"the trajectories are in ITRF or WGS84. Say so with trajectory_crs: {frames.ITRF}"
        yield Mistake("datum", 0, 0.05, (north, east), words)
