"""Unwrapping one interferogram, without a campaign."""

from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..formats.atomic import replacing
from ..formats.raster import Raster, create_raster
from ..interferometry.unwrapping import unwrap
from .ready_pairs import checked_coherence


def unwrap_file(interferogram: Path, coherence: Path, looks: float, out: Path, components: Path | None = None) -> None:
    """Unwrap a complex raster, or one of wrapped phase in radians."""
    phase, weight = Raster.open(interferogram), Raster.open(coherence)
    sizes = [f"{raster.grid.columns} × {raster.grid.rows}" for raster in (phase, weight)]
    if sizes[0] != sizes[1]:
        raise InputError(f"{interferogram} is {sizes[0]} pixels but {coherence} is {sizes[1]}. Give them one grid.")
    if not 1 <= looks < np.inf:
        raise InputError(f"--looks is {looks:g}. Give the number of independent looks, 1 or more.")
    if {path.resolve() for path in (out, components) if path} & {interferogram.resolve(), coherence.resolve()}:
        raise InputError(f"{out} would replace an input. Give the output another name.")
    values, gamma = phase.read()[0], checked_coherence(coherence, weight.read()[0])
    unwrapped = unwrap(values if phase.is_complex else np.exp(1j * values), gamma, looks)
    for path, band, name, unit in (
        (out, unwrapped.phase, "unwrapped", "rad"),
        (components, unwrapped.components, "component", ""),
    ):
        if path:
            with replacing(path) as draft, create_raster(draft, phase.grid, band.dtype, [name], unit) as writer:
                writer.write(phase.grid.whole, band[None])
