"""Angles and phases on the circle."""

import numpy as np


def wrapped(angle: np.ndarray | float) -> np.ndarray:
    """Brought to between −π and π."""
    return np.asarray((angle + np.pi) % (2 * np.pi) - np.pi)
