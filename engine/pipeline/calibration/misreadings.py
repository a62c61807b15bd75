"""Why a run shows none of its reflectors: its file may mean something else than the format says."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core import gpstime
from ...core.errors import InputError
from ...core.radar import DownChirp
from ...formats.echoes import EVERY, EchoFile
from ...inputs.runs.echo_runs import EchoRun
from .sightings import count_found, sight_reflectors, spread_along

_MOST_TRIED = 4  # reflectors


@dataclass(frozen=True, eq=False)
class _Conjugated(EchoFile):
    source: EchoFile | None = None

    def read(self, receiver: int, pulses: slice, samples: slice = EVERY) -> np.ndarray:
        assert self.source
        return self.source.read(receiver, pulses, samples).conj()


def misreading(run: EchoRun, points: np.ndarray) -> str:
    """The mistake under which most of the reflectors at `points` do show, with its remedy; or nothing."""
    points = points[spread_along(run, points, _MOST_TRIED)]
    for mistake, echoes in _readings(run.echoes) if len(points) else ():
        try:
            other = replace(run.with_echoes(echoes), cleaning=())
        except InputError:
            continue
        if 2 * count_found(sight_reflectors(other, points, may_search=False)) > len(points):
            return f"{run.path}: its reflectors show only if {mistake}."
    return ""


def _readings(echoes: EchoFile) -> Iterator[tuple[str, EchoFile]]:
    radar = echoes.radar
    if radar.waveform != "fmcw":
        described = {name: getattr(echoes, name) for name in EchoFile.__dataclass_fields__}
        conjugated = _Conjugated(**described, source=echoes)
        yield "I and Q are swapped, or the phase has the other sign. Write the complex conjugate", conjugated
    if radar.waveform == "chirp" and radar.chirp_rate > 0:
        falling = DownChirp(**vars(radar))
        yield (
            "the chirp falls in frequency. Compress it, and write the file as compressed",
            replace(echoes, radar=falling),
        )
        yield (
            "the chirp falls and the phase has the other sign. Conjugate and compress it",
            replace(conjugated, radar=falling),
        )
    if echoes.steering.any():
        yield "steering has the wrong sign. Write it positive forward", replace(echoes, steering=-echoes.steering)
        yield "steering is in radians. Write it in degrees", replace(echoes, steering=np.degrees(echoes.steering))
    leap = gpstime.leap_seconds(echoes.start)
    yield f"the pulses are stamped in UTC. Give the runs time_offset: {leap}", replace(echoes, time=echoes.time + leap)
    yield f"the trajectory is in UTC. Give the runs time_offset: -{leap}", replace(echoes, time=echoes.time - leap)
    for seconds in 1, -1, 2, -2:  # so late on a swaying track, they are out of focus and not only out of place
        words = f"the radar's clock is {abs(seconds)} s {'early' if seconds > 0 else 'late'}"
        yield f"{words}. Add {seconds} to the runs' time_offset", replace(echoes, time=echoes.time + seconds)
