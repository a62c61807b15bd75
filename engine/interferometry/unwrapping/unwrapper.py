"""From a wrapped interferogram to continuous phase."""

from dataclasses import dataclass

import numpy as np

from .components import label_components
from .costs import step_costs
from .flow import cheapest_corrections
from .lattice import integrate, loop_faces, residues, wrapping_jumps
from .outliers import settle_outliers


@dataclass(frozen=True)
class Unwrapped:
    """Continuous phase, and the regions within which it can be trusted."""

    phase: np.ndarray
    """float32 radians: the input's phase plus whole cycles, NaN where the input was invalid."""
    components: np.ndarray
    """int32: 1, 2, … from the largest region down, and 0 outside them all. Each has its own unknown cycle."""


def unwrap(interferogram: np.ndarray, coherence: np.ndarray, looks: float) -> Unwrapped:
    """Unwrap a complex (rows, columns) interferogram, given its sample coherence over `looks` independent looks.

    A pixel is invalid where the interferogram is zero or either input is not finite. Phase without residues is
    simply integrated, whatever the coherence. Whole cycles between two components cannot be observed: across
    noise they are a best guess, and across invalid pixels they are arbitrary.
    """
    if interferogram.ndim != 2 or interferogram.shape != coherence.shape:
        raise ValueError(f"Expected two images of one shape, not {interferogram.shape} and {coherence.shape}.")
    if not 0 < looks < np.inf:
        raise ValueError(f"The number of looks must be positive, not {looks}.")

    valid = np.pad(np.isfinite(interferogram) & (interferogram != 0) & np.isfinite(coherence), 1)
    inside = np.s_[1:-1, 1:-1]
    phase, clipped = np.zeros(valid.shape, np.float32), np.zeros(valid.shape, np.float32)
    phase[valid] = np.angle(interferogram[valid[inside]])
    clipped[valid] = np.clip(coherence[valid[inside]], 0, 1)

    continuous = integrate(phase, valid, _consistent_jumps(phase, clipped, valid, float(looks)))
    settle_outliers(continuous)
    components = label_components(clipped, valid, float(looks))
    return Unwrapped(continuous[inside].copy(), components[inside].copy())


def _consistent_jumps(phase: np.ndarray, coherence: np.ndarray, valid: np.ndarray, looks: float) -> np.ndarray:
    """The likeliest whole cycles on each step that leave no residue."""
    jumps = wrapping_jumps(phase, valid)
    faces = loop_faces(valid)
    charge = residues(jumps, faces)
    if charge.any():
        jumps += cheapest_corrections(charge, faces, step_costs(phase, coherence, valid, looks))
    return jumps
