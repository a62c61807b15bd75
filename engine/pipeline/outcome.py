"""What one line gives on one reach."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..core.tiles import Layers
from ..deformation.series import Motion
from ..execution.checkpoints import Stored
from ..interferometry.point_target import Response
from .stages.images import Image
from .stages.region import Region
from .stages.tracks import Correction

# The layers [run, cell]. The others are [cell], or have a few parts before that.
OF_RUNS = "displacement", "sigma", "smoothing_bias", "power", "step_coherence", "phase", "unwrapped"


@dataclass(frozen=True, eq=False)
class ReflectorOutcome:
    """Arrays over the reach's reflectors."""

    motion: Motion
    piece: np.ndarray
    is_found: np.ndarray  # in the first run and a later one
    is_datum: np.ndarray  # it sets the level of its piece
    moved: np.ndarray  # a reference that was dropped
    responses: Sequence[Response] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    region: Stored[Region]
    runs: Sequence[str] = ()  # those that it used
    notes: Sequence[str] = ()  # each follows the line's name and a colon
    failure: str = ""  # why it has no displacement
    incoherent: Sequence[str] = ()  # the runs that it left out for that reason
    images: Mapping[str, Image] = field(default_factory=dict)  # by run
    corrections: Mapping[str, Correction] = field(default_factory=dict)
    terrain: str = ""  # the name of a checkpoint with the radar's heights, if it had to be focused on those
    layers: Layers = field(default_factory=dict)
    pairs: Mapping[tuple[str, str], Layers] = field(default_factory=dict)
    reflectors: ReflectorOutcome | None = None
    cells_per_look: float = 1.0  # this many neighbouring cells share one error
