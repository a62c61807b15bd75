"""Geometric calibration: what was set up wrongly, from where corner reflectors appear in the images.

A reflector appears displaced from its surveyed place by

    d = ρ u + g up + D + v τ − B L + s − e

and an image shows the parts of d along the line of sight u and along the track. ρ is the range offset, g the error of
the geoid height, D the horizontal shift of the trajectories' datum, τ how late the radar's clock is at the velocity v,
and L the error of the lever arm in the body's axes B. Each reflector's survey errs by s, and each run's navigation by
e, whose drift also moves the image along the track.

In a sound campaign all of those are centimetres. A *mistake* frees one of them, or sets it to a value that a known slip
would give. The set of mistakes with the highest posterior probability is taken (Bayesian model selection). One line
sees only two parts of d, and from afar all reflectors have the same u, so several mistakes often fit alike. They then
give the same images too, and the others are named as its rivals.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

Quantity = Literal["range_offset", "geoid_height", "datum", "lever_arm", "clock_late", "run_clocks"]

# The standard deviations in a sound campaign, in metres and seconds.
_SOUND = {"range_offset": 0.03, "geoid_height": 0.06, "datum": 0.04, "lever_arm": 0.03}
_SOUND |= {"clock_late": 1e-3, "run_clocks": 5e-4}
# The sizes that a free mistake may have, each with its log prior odds. Cables and clocks are the likeliest.
_FREE: dict[Quantity, dict[float, float]] = {
    "range_offset": {1.0: -5, 5.0: -6, 100.0: -9},
    "clock_late": {0.02: -5, 1.0: -6},
    "run_clocks": {0.01: -6, 0.5: -8},
    "geoid_height": {1.0: -8, 5.0: -8, 40.0: -6},
    "datum": {1.0: -8, 50.0: -9},
    "lever_arm": {1.0: -9},
}
# The log prior odds of a known slip. A lever arm has so many that one of them would often fit a cable by chance.
_SLIP_ODDS = {"geoid_height": -7.0, "range_offset": -7.0, "datum": -9.0, "lever_arm": -11.5}
_SURVEY, _NAVIGATION = (0.03, 0.1, 0.3, 1.0), (0.005, 0.015, 0.04, 0.1)  # metres; their likeliest are used
_OWN_ERROR = 0.1  # the share of the navigation's variance that is not smooth along the track
_DRIFT = 0.005  # m/s by which it may drift through a whole run, which looks just like a late clock
_RIVAL = 4.0  # log likelihood within which another mistake fits as well
_MISPLACED = 6.0  # times the others' scatter, from which a reflector's own survey is at fault
_LEAST_MISPLACED, _MISPLACED_SIGMA = 0.4, 3.0  # metres


@dataclass(frozen=True, eq=False)
class Sightings:
    """Each time that a reflector was found in a run. Vectors are Earth-centred; axes of 2 are azimuth and range."""

    run: np.ndarray  # [sighting]
    reflector: np.ndarray
    offset: np.ndarray  # [sighting, 2] metres from its surveyed place
    sigma: np.ndarray  # [sighting, 2] by the clutter
    axes: np.ndarray  # [sighting, 2, 3]
    body: np.ndarray  # [sighting, 3, 3] turns body axes into Earth-centred ones
    velocity: np.ndarray  # [sighting, 3]
    local: np.ndarray  # [sighting, 3, 3] the columns are north, east and down
    time: np.ndarray  # [sighting] seconds into its run
    duration: np.ndarray  # [sighting] of its aperture
    height_sigma: np.ndarray  # [sighting] of the reflector, if it was not surveyed


@dataclass(frozen=True)
class Mistake:
    quantity: Quantity
    radar: int = 0  # for those that a radar has
    size: float = 0.0  # the standard deviation that it adds
    value: tuple[float, ...] = ()  # of a known slip
    slip: str = ""  # in words

    @property
    def log_odds(self) -> float:
        return _SLIP_ODDS[self.quantity] if self.slip else _FREE[self.quantity][self.size]


@dataclass(frozen=True, eq=False)
class Estimate:
    mistake: Mistake
    value: np.ndarray  # [part]; of a datum north and east, and of `run_clocks` each run's
    sigma: np.ndarray


class Calibration:
    """Of runs whose radar's number, line's number and lit angle (rad) are given in arrays [run]."""

    def __init__(
        self, seen: Sightings, radar: np.ndarray, line: np.ndarray, angle: np.ndarray, slips: Sequence[Mistake]
    ) -> None:
        self._seen, self._radar, self._line, self._angle = seen, radar, line, angle
        self._columns = self._design()
        keys = {key: block.shape[-1] for key, block in self._columns.items()}
        ends = np.cumsum(list(keys.values()))
        self._at = {key: slice(end - count, end) for (key, count), end in zip(keys.items(), ends, strict=True)}
        self._sound = np.repeat([_SOUND[quantity] for quantity, _ in keys], list(keys.values())) ** 2.0
        free = [Mistake(quantity, radar, size) for quantity, radar in keys for size in _FREE[quantity]]
        self._candidates = [*free, *(each for each in slips if (each.quantity, each.radar) in keys)]

    @cached_property
    def mistakes(self) -> tuple[Mistake, ...]:
        """The likeliest set, by adding, dropping or exchanging one at a time."""
        best: tuple[Mistake, ...] = ()
        while True:
            fewer = [best, *(tuple(other for other in best if other is not each) for each in best)]
            trials = [*fewer, *((*some, new) for some in fewer for new in self._candidates if not _has(some, new))]
            scores = [self._fit(trial)[0] + sum(each.log_odds for each in trial) for trial in trials]
            if max(scores) <= scores[0] + 1e-6:
                return best
            best = trials[int(np.argmax(scores))]

    def estimate(self, quantity: Quantity, radar: int = 0) -> Estimate:
        """As the `mistakes` have it, or else as it would be if it were free too."""
        own = next(each for each in (*self.mistakes, *self._candidates) if _is(each, quantity, radar))
        return self._estimate(own, self.mistakes if own in self.mistakes else (*self.mistakes, own))

    def clocks(self) -> np.ndarray:
        """How late each run's clock is in all, and its standard error [2, run]."""
        free = [each for each in self._candidates if each.quantity in ("clock_late", "run_clocks")]
        chosen = list(self.mistakes)
        for each in free:
            chosen += [] if _has(chosen, each) else [each]
        _, mean, covariance = self._fit(chosen)
        sums = np.zeros((len(self._radar), len(mean)))
        sums[:, self._at["run_clocks", 0]] = np.eye(len(sums))
        for run, radar in enumerate(self._radar.tolist()):
            sums[run, self._at["clock_late", radar]] = 1
        return np.array([sums @ mean, np.sqrt(np.diag(sums @ covariance @ sums.T))])

    def rivals(self, mistake: Mistake) -> list[Estimate]:
        """The other mistakes that would do as well in its place: of each quantity, the two that fit best."""
        rest, found = [each for each in self.mistakes if each is not mistake], list[Mistake]()
        least = self._fit(self.mistakes)[0] - _RIVAL - (0 if mistake.size else _RIVAL)  # an exact value fits best
        scores = {each: self._fit([*rest, each])[0] for each in self._candidates if not _has(rest, each)}
        for each in sorted(scores, key=lambda each: -scores[each]):
            alike = [other for other in (mistake, *found) if other.quantity == each.quantity]
            is_news = (
                all(each.slip != other.slip for other in alike) and (bool(each.slip) or not alike) and len(alike) < 2
            )
            is_news &= not (each.size and alike)  # it would be said in the same words
            found += [each] if scores[each] > least and is_news else []
        return [self._estimate(each, [*rest, each]) for each in found]

    @cached_property
    def misplaced(self) -> dict[int, float]:
        """The reflectors that appear elsewhere than the others of their line say, and by how many metres."""
        seen, found = self._seen, dict[int, float]()
        for line in np.unique(self._line[seen.run]):
            numbers = np.unique(seen.reflector[on_line := self._line[seen.run] == line])
            if len(numbers) >= 3:
                own = np.array([np.median(seen.offset[on_line & (seen.reflector == n)], axis=0) for n in numbers])
                apart, noise = np.abs(own - np.median(own, axis=0)), np.median(seen.sigma[on_line], axis=0)
                noise += [_NAVIGATION[2] / np.median(self._angle[seen.run[on_line]]), 0]
                limit = np.maximum(_MISPLACED * np.maximum(np.median(apart, axis=0), noise / 2), _LEAST_MISPLACED)
                is_off = (apart > limit).any(axis=1)
                found |= dict(zip(numbers[is_off].tolist(), np.hypot(*apart[is_off].T).tolist(), strict=True))
        return found

    def _estimate(self, mistake: Mistake, among: Sequence[Mistake]) -> Estimate:
        (_, mean, covariance), at = self._fit(among), self._at[mistake.quantity, mistake.radar]
        return Estimate(mistake, mean[at], np.sqrt(np.diag(covariance)[at]))

    def _design(self) -> dict[tuple[Quantity, int], np.ndarray]:
        """The offsets [sighting, 2, part] that a unit of each quantity gives."""
        seen, runs = self._seen, len(self._radar)
        local, moving = seen.axes @ seen.local, seen.axes @ seen.velocity[..., None]
        columns: dict[tuple[Quantity, int], np.ndarray] = {
            ("geoid_height", 0): -local[..., 2:],
            ("datum", 0): local[..., :2],
            ("run_clocks", 0): moving * np.eye(runs)[seen.run, None],
        }
        for radar in np.unique(self._radar).tolist():
            is_own = (self._radar[seen.run] == radar)[:, None, None]
            columns["range_offset", radar] = is_own * np.array([[0.0], [1.0]])
            columns["clock_late", radar] = is_own * moving
            columns["lever_arm", radar] = is_own * -(seen.axes @ seen.body)
        return columns

    @cached_property
    def _normal_equations(self) -> tuple[np.ndarray, np.ndarray]:
        """[A y]ᵀ C⁻¹ [A y] and log det C, for the covariance C of each level of survey and navigation errors."""
        seen, count = self._seen, 2 * len(self._seen.run)
        both = np.concatenate([*self._columns.values(), seen.offset[..., None]], axis=-1).reshape(count, -1)
        run, reflector, axes = np.repeat(seen.run, 2), np.repeat(seen.reflector, 2), seen.axes.reshape(count, 3)
        same_run, same_reflector = np.equal.outer(run, run), np.equal.outer(reflector, reflector)
        of_height = (seen.axes @ seen.local)[..., 2].ravel() * np.repeat(seen.height_sigma, 2)
        is_misplaced = np.isin(reflector, list(self.misplaced))
        alike = axes @ axes.T
        fixed = np.diag(seen.sigma.ravel() ** 2)
        fixed += same_reflector * (np.outer(of_height, of_height) + alike * is_misplaced * _MISPLACED_SIGMA**2)
        # An error that changes by its own size over an aperture and a half moves the image by that over the angle.
        drift = np.tile([1.0, 0.0], len(seen.run)) / (1.5 * self._angle[run])
        apart = np.subtract.outer(*[np.repeat(seen.time / seen.duration, 2)] * 2)
        navigation = same_run * (np.exp(-(apart**2)) + _OWN_ERROR * np.eye(count)) * (alike + np.outer(drift, drift))
        steady = 1.5 * drift * np.repeat(seen.duration, 2) * _DRIFT
        fixed += same_run * np.outer(steady, steady)
        matrices, determinants = [], []
        for survey, error in itertools.product(_SURVEY, _NAVIGATION):
            lower = np.linalg.cholesky(fixed + survey**2 * same_reflector * alike + error**2 * navigation)
            white = np.linalg.solve(lower, both)
            matrices.append(white.T @ white)
            determinants.append(2 * np.log(np.diag(lower)).sum())
        return np.array(matrices), np.array(determinants)

    def _fit(self, mistakes: Sequence[Mistake]) -> tuple[float, np.ndarray, np.ndarray]:
        """The log marginal likelihood, and the posterior mean and covariance of all quantities."""
        mean, variance = np.zeros(len(self._sound)), self._sound.copy()
        for each in mistakes:
            mean[self._at[each.quantity, each.radar]] = each.value or 0
            variance[self._at[each.quantity, each.radar]] += each.size**2
        (both, determinant), sigma = self._normal_equations, np.sqrt(variance)
        left = both @ np.append(-mean, 1)
        vector, matrix = left[:, :-1] * sigma, both[:, :-1, :-1] * np.outer(sigma, sigma) + np.eye(len(mean))
        step = np.linalg.solve(matrix, vector[..., None])[..., 0]
        cost = left @ np.append(-mean, 1) - (vector * step).sum(axis=1) + determinant + np.linalg.slogdet(matrix)[1]
        best = cost.argmin()
        return -cost[best] / 2, mean + sigma * step[best], np.linalg.inv(matrix[best]) * np.outer(sigma, sigma)


def _is(mistake: Mistake, quantity: Quantity, radar: int) -> bool:
    return (mistake.quantity, mistake.radar) == (quantity, radar)


def _has(mistakes: Sequence[Mistake], other: Mistake) -> bool:
    return any(_is(each, other.quantity, other.radar) for each in mistakes)
