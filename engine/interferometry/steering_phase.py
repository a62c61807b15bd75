"""The phase that an electronically steered antenna adds in each of its steering states.

Along its aperture a reflector's phase is smooth, whatever the track's error, but for a step wherever the state changes.
So each history is fitted by a polynomial of its own plus the phase of each state, all histories together. Only
differences between states that follow one another within an aperture can be seen, and only those matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

PARTS = 32  # of an aperture, in each of which the phase is measured
_DEGREE = 5
_PRIOR = 1.0  # rad
_CONVINCING = 8.0  # the log Bayes factor from which the phases are applied
_LEAST_ERROR = 0.05  # rad; what the polynomial leaves of the track's error
_MOST_SWITCHING = 0.05  # of the pulses; a beam that is steered more often has no states


@dataclass(frozen=True, eq=False)
class History:
    """Of one reflector in one run, over the parts of its aperture that lie within one state."""

    position: np.ndarray  # [part] from −1 to 1
    state: np.ndarray  # [part] as `states_of` gives it
    value: np.ndarray  # [part] complex
    clutter: float  # the power in one part


@dataclass(frozen=True, eq=False)
class StatePhases:
    states: np.ndarray
    phase: np.ndarray  # [state] rad, about the mean of those that are linked to it
    sigma: np.ndarray
    is_significant: bool

    def of(self, steering: np.ndarray) -> np.ndarray:
        """For each pulse. A state that was not measured has none."""
        at = np.searchsorted(self.states, states_of(steering)).clip(max=len(self.states) - 1)
        return np.where(self.states[at] == states_of(steering), self.phase[at], 0)


def states_of(steering: np.ndarray) -> np.ndarray:
    """In thousandths of a degree."""
    return np.rint(1000 * np.degrees(steering)).astype(int)


def has_states(steering: np.ndarray) -> bool:
    return bool(0 < np.count_nonzero(np.diff(states_of(steering))) < _MOST_SWITCHING * len(steering))


def state_phases(histories: Sequence[History]) -> StatePhases | None:
    """None if no history holds a change of state."""
    histories = [each for each in histories if np.ptp(each.state) and len(each.state) > 2 * _DEGREE]
    if not histories:
        return None
    states = np.unique(np.concatenate([each.state for each in histories]))
    matrix, vector, square, freedom = np.zeros((len(states),) * 2), np.zeros(len(states)), 0.0, -len(states)
    for each in histories:
        root = (each.clutter / (2 * np.abs(each.value) ** 2) + _LEAST_ERROR**2) ** -0.5
        both = np.column_stack([each.state[:, None] == states, np.unwrap(np.angle(each.value))]) * root[:, None]
        smooth = np.linalg.qr(legendre.legvander(each.position, _DEGREE) * root[:, None])[0]
        both -= smooth @ (smooth.T @ both)
        matrix, vector = matrix + both[:, :-1].T @ both[:, :-1], vector + both[:, :-1].T @ both[:, -1]
        square, freedom = square + both[:, -1] @ both[:, -1], freedom + len(root) - _DEGREE - 1
    excess = max(float(square - vector @ np.linalg.lstsq(matrix, vector, rcond=1e-9)[0]) / max(freedom, 1), 1.0)
    matrix, vector = matrix / excess, vector / excess

    def fit(prior: float) -> tuple[float, np.ndarray, np.ndarray]:
        covariance = np.linalg.inv(matrix + np.eye(len(states)) / prior**2)
        evidence = (vector @ covariance @ vector + np.linalg.slogdet(covariance / prior**2)[1]) / 2
        return evidence, covariance @ vector, covariance

    evidence, phase, covariance = max((fit(_PRIOR / 2**n) for n in range(4)), key=lambda each: each[0])
    seen = np.linalg.pinv(matrix, 1e-9) @ matrix  # takes out the mean of each group of linked states
    return StatePhases(states, phase, np.sqrt(np.diag(seen @ covariance @ seen.T)), bool(evidence > _CONVINCING))
