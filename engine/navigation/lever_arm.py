"""The ways in which a lever arm is written down wrongly, and what to do when the motion contradicts one."""

from typing import NamedTuple

import numpy as np

from ..core.units import FOOT

_CONTRADICTED, _LEAST_ERROR = 40.0, 0.1  # χ² of three axes, and metres: the filter's model is not good to less
_FITS, _TAPE = 14.0, 0.03  # χ² within which a slip explains it; and metres to which an arm is measured


def lever_arm_slips(arm: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """Each as words that follow "the lever arms", with the true arm [3] if the given one has that slip."""
    forward, right, down = arm
    return [
        ("point the other way", -arm),
        ("have x and y reversed", np.array([-forward, -right, down])),
        ("have z up, and not down", np.array([forward, right, -down])),
        ("have y to the left, and not to the right", np.array([forward, -right, down])),
        ("are forward, left and up", np.array([forward, -right, -down])),
        ("have x and y swapped", np.array([right, forward, down])),
        ("are right, forward and up", np.array([right, forward, -down])),
        ("are in feet", arm * FOOT),
    ]


class Verdict(NamedTuple):
    arm: np.ndarray
    covariance: np.ndarray | None = None  # if it is only estimated
    note: str = ""


def judge_lever_arm(given: np.ndarray, error: np.ndarray, covariance: np.ndarray) -> Verdict:
    """Of the GNSS antenna, from the `error` [3] that the filter found. A level drive cannot show its height."""
    weight = np.linalg.inv(covariance + _TAPE**2 * np.eye(3))
    if error @ weight @ error < _CONTRADICTED or np.linalg.norm(error) < _LEAST_ERROR:
        below = (
            "gnss_lever_arm puts the antenna below the unit. Its z counts down; if the antenna is above, the whole "
            f"path is {2 * given[2]:.1f} m too high."
        )
        return Verdict(given, None, below if given[2] > _LEAST_ERROR else "")
    fitting = [(words, arm) for words, arm in lever_arm_slips(given) if (m := arm - given - error) @ weight @ m < _FITS]
    fitting = [each for each in fitting if each[1][2] <= 0] or fitting  # antennas see the sky
    if fitting and all(np.linalg.norm(arm - fitting[0][1]) < _TAPE for _, arm in fitting):
        words, arm = fitting[0]
        found = f"It fits if the given numbers {words}, so {_listed(arm)} is used."
        return Verdict(arm, None, f"the motion contradicts gnss_lever_arm. {found}")
    found = f"It shows {_listed(given + error)} ± {_listed(np.sqrt(covariance.diagonal()))}, which is used"
    return Verdict(given + error, covariance, f"the motion contradicts gnss_lever_arm. {found}. Measure it again.")


def _listed(arm: np.ndarray) -> str:
    return "[{:.2f}, {:.2f}, {:.2f}]".format(*arm + 0.0)
