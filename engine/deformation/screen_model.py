"""One Gaussian model of what is seen at a place in a run, and the fitting of its variances.

    seen = phase screen + ground motion + noise

The screen is new in each run. It is turbulence, whose differences grow as the cube root of the distance, and what is
left of the track's error: an offset, a drift, and waves along the track. References do not move. The fields and the
dike each move as a whole, and also locally, with a variance that has its own value in every place. All variances are
those under which the observations are most likely, by MacKay's fixed-point iteration. So ground that is still shapes
the screen, and ground that moves loses its say, with no threshold between the two.

It cannot tell motion from air if fields and dike share it, it is no larger than air, and no reference stands in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .observations import DIKE, FIELD, REFERENCE, Observations, RadarCoordinates

_FREE = 0.05  # metres: the prior of a constant that the data alone should decide
_OUTER_SCALE = 50e3  # metres, beyond which turbulence stops growing
_WAVES, _HEAVE = (1.5, 6.0), 12.0  # patches over which a track's error wavers, and its height
_MOTION_LENGTH = 1.5  # patches over which local motion is alike
# No ground is known to be stiller than this many times the noise of a patch. It is the dike that is being watched.
_LEAST_MOTION, _LEAST_UNSTEADY = {FIELD: 0.8, DIKE: 1.2}, 0.1
_FIRST_GUESS, _UNSTEADY_SHARE = {FIELD: 2e-3, DIKE: 8e-3}, 0.03  # metres; and of that, what is not a steady trend
# A little motion looks just like air. So in each place the data are joined by so many observations of still ground.
_STILL_PRIOR = 1.5
_STILL = 3.0  # times its noise, within which ground is called stable
# Broad motion: a first guess in metres; how many times the variance of the track's waves it takes to be believed; and
# its least variance, as a share of that of the track's height, behind which it can always hide.
_FIRST_BROAD, _BROAD_PRIOR, _LEAST_BROAD = (1e-3, 5e-3), 8.0, 0.1
_LEAN, _SLOPE = 3.0, 25.0  # times that least motion, by which a slope so many metres wide moves as a whole


@dataclass(frozen=True, eq=False)
class Model:
    patch: np.ndarray  # metres along and across
    strengths: np.ndarray  # the variance of each of the `terms`, and last the nugget
    motion: np.ndarray  # [2, spot] the variance of local motion, in the trend and in the other contrasts
    broad: np.ndarray  # the strengths of steady ground motion in the shape of the last two `terms`

    @classmethod
    def first_guess(cls, seen: Observations, patch: np.ndarray, track_sigma: float) -> "Model":
        extent, waves = max(np.ptp(seen.spots.along), 10), track_sigma / 3
        sizes = [1.3e-3, 3e-6, 20 * track_sigma, 20 * track_sigma / extent, waves, waves, waves, 5e-5]
        motion = np.outer([1, _UNSTEADY_SHARE], np.choose(seen.kind, [0, _FIRST_GUESS[FIELD], _FIRST_GUESS[DIKE]]))
        return cls(patch, np.square(sizes), motion**2, np.square(_FIRST_BROAD))

    def terms(self, first: RadarCoordinates, second: RadarCoordinates) -> list[np.ndarray]:
        """Their covariances [first, second] at unit strength."""
        along, across = (np.subtract.outer(a, b).astype(np.float32) for a, b in zip(first[:2], second[:2], strict=True))
        turbulence = np.expm1(-np.cbrt((along**2 + across**2) / np.float32(_OUTER_SCALE**2))).astype(float) + 1
        *waves, heave = (_matern(np.abs(along).astype(float) / (n * self.patch[0])) for n in (*_WAVES, _HEAVE))
        track, up = first.look @ second.look.T, np.outer(first.look[:, 2], second.look[:, 2])
        return [
            turbulence * ((_OUTER_SCALE / 1000) ** (2 / 3) / 2),  # places a kilometre apart differ by 1
            np.outer(first.across, second.across),  # the day's refractivity
            track,
            track * np.outer(first.along, second.along),
            *waves,
            heave * up,  # it shows as the look angle changes
        ]

    def covariance(self, first: RadarCoordinates, second: RadarCoordinates) -> np.ndarray:
        return _weighted(self.strengths, self.terms(first, second)) + _FREE**2

    def look_slopes(self, seen: RadarCoordinates, weights: np.ndarray, along: np.ndarray) -> np.ndarray:
        """How a screen kriged with `weights` [run, seen] changes with each part of the look [3, run, place]."""
        (_, _, offset, drift, *_, heave, _), weights = self.strengths, weights * seen.look.T[:, None]
        slopes = offset * weights.sum(axis=-1)[..., None] + drift * (weights @ seen.along)[..., None] * along
        distinct, place = np.unique(along, return_inverse=True)
        wave = _matern(np.abs(np.subtract.outer(seen.along, distinct)) / (_HEAVE * self.patch[0]))
        slopes[2] += heave * (weights[2] @ wave)[:, place]
        return slopes

    def is_still(self, noise: np.ndarray) -> np.ndarray:
        """The observations that have a real say: their motion is within a few times their `noise`, a variance."""
        return self.motion[0] < _STILL**2 * noise


class Likelihood:
    """Of a model, for observations with a variance `noise` [spot] in each contrast between the runs.

    The contrasts come in two groups: the steady trend, and all others. Sequences here have an entry for each group.
    """

    def __init__(self, seen: Observations, noise: np.ndarray, model: Model) -> None:
        is_ground, is_alike = seen.kind != REFERENCE, np.equal.outer(seen.kind, seen.kind)
        along, across = (
            np.subtract.outer(axis, axis) / size for axis, size in zip(seen.spots, model.patch, strict=False)
        )
        steps = np.hypot(along, across)
        self._correlation, self._nearby = np.exp(-steps / _MOTION_LENGTH) * is_alike, np.exp(-(steps**2)) * is_alike
        # Fields and dike may each sink as a whole, so only the most trusted kind of point gives the level.
        self._fixed = _FREE**2 * (1 + is_alike * (seen.kind > seen.kind.min())) + np.diag(noise + 1e-11)
        least = [np.choose(seen.kind, [0, _LEAST_MOTION[FIELD], _LEAST_MOTION[DIKE]]), is_ground * _LEAST_UNSTEADY]
        self._least = np.square(least) * (np.median(noise[is_ground]) if is_ground.any() else 0)
        # A dike also leans, or a whole slope creeps. Across the track that looks like a ramp, so it must not shape one.
        lean = self._least[0] * (seen.kind == DIKE) * (_LEAN * min(model.patch[1] / _SLOPE, 1)) ** 2
        self._leaning = np.exp(-((2 * across) ** 2)) * is_alike * lean
        self._terms = [*model.terms(seen.spots, seen.spots), np.eye(len(noise))]
        # A bowl across the whole scene looks just like a wave in the track. Only that it grows steadily tells it apart.
        self._broad = [term * np.outer(is_ground, is_ground) for term in self._terms[-3:-1]]

    def covariances(self, model: Model) -> list[np.ndarray]:
        screen = _weighted(model.strengths, self._terms) + self._fixed
        trend, others = (screen + self._local(variance) for variance in model.motion)
        return [trend + self._leaning + _weighted(model.broad, self._broad), others]

    def more_likely(self, model: Model, precisions: Sequence[np.ndarray], weights: Sequence[np.ndarray]) -> Model:
        """Each variance is scaled by what the data show of it, over what they would show were it right.

        `precisions` are the inverse `covariances`, and `weights` [contrast, spot] the observations times those.
        """
        found, due = _shown_and_due(model.strengths, self._terms, precisions, weights)
        strengths = model.strengths * np.clip((found + 1e-12) / (due + 1e-12), 0.2, 5)

        found, due = _shown_and_due(model.broad, self._broad, precisions[:1], weights[:1])
        sizes = np.array([np.trace(term) for term in self._broad]) + 1e-30
        prior = _BROAD_PRIOR * (strengths[-3:-1] @ sizes) / (model.broad @ sizes + 1e-30)
        broad = np.maximum(model.broad * found / (due + prior + 1e-12), [0, _LEAST_BROAD * strengths[-2]])

        motion = model.motion.copy()
        for variance, least, precision, own in zip(motion, self._least, precisions, weights, strict=False):
            local = self._local(variance)
            moved = self._nearby @ ((own @ local) ** 2).mean(axis=0)
            told = self._nearby @ (((local @ precision) * local).sum(axis=1) / (variance + 1e-30))
            variance[:] = np.maximum(moved / (told + _STILL_PRIOR / len(own)), least)
        return Model(model.patch, strengths, motion, broad)

    def _local(self, variance: np.ndarray) -> np.ndarray:
        return self._correlation * np.outer(np.sqrt(variance), np.sqrt(variance))


def _shown_and_due(
    strengths: np.ndarray, terms: Sequence[np.ndarray], precisions: Sequence[np.ndarray], weights: Sequence[np.ndarray]
) -> np.ndarray:
    """The sum of squares [2, term] that each term takes, and the degrees of freedom that it has."""
    shown = np.vstack(weights).T @ np.vstack(weights)
    due = sum(len(own) * precision for own, precision in zip(weights, precisions, strict=True))
    return strengths * np.array([[np.vdot(each, term) for term in terms] for each in (shown, due)])


def _matern(distance: np.ndarray) -> np.ndarray:
    """The Matérn correlation of order 5/2."""
    scaled = np.sqrt(5) * distance
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)


def _weighted(strengths: np.ndarray, terms: list[np.ndarray]) -> np.ndarray:
    total = np.zeros(terms[0].shape)
    for strength, term in zip(strengths, terms, strict=False):
        total += strength * term
    return total
