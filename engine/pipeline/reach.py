"""The chain of one line on one reach, from top to bottom. This is the unit of work, of memory and of the cache."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ..core.grid import take
from ..core.progress import Progress
from ..core.tiles import Layers
from ..deformation import budget
from ..deformation.series import Motion, metres_per_radian
from ..deformation.terrain import Heights
from ..execution.checkpoints import Checkpoints, Stored
from ..formats.raster import Raster
from ..inputs.campaign import LineEntry
from ..inputs.ready_pairs import ReadyPair
from ..inputs.runs.run import Run
from ..inputs.site import Site
from ..interferometry.ground import windows_for
from ..interferometry.pairs import choose_pairs
from ..interferometry.point_target import Response
from ..interferometry.resolution import LOOKS
from .outcome import Outcome, ReflectorOutcome
from .stages import heights as height_stage
from .stages.geometry import ViewingGeometry, height_factors, viewing_geometry
from .stages.images import Image, focus_runs
from .stages.linking import link_phases
from .stages.ready_pairs import look_vectors, reference_ready, unwrap_ready
from .stages.referencing import ReferencedPieces, Reflectors, reference_runs
from .stages.region import Region, Square, Strip
from .stages.responses import measure_reflectors
from .stages.stack import Stack
from .stages.tracks import Corrected, correct_tracks, corrections
from .stages.unwrapping import Pieces, invert_pieces, needed_pairs, unwrap_linked

_TERRAIN_ROUNDS = 3
_MOST_FORESHORTENED = 3.0  # times that the radar blurs a slope which faces it more than level ground


@dataclass(frozen=True, eq=False)
class RunWork:
    """Echoes or images."""

    line: str
    ground: Strip | Square
    site: Site  # with this reach's reflectors, and no dikes
    runs: tuple[Run, ...]  # cropped
    reference_runs: int | None
    suitable: np.ndarray  # [run, run] to be a pair
    stops_at_images: bool


@dataclass(frozen=True, eq=False)
class PairWork:
    """Ready-made pairs."""

    line: str
    ground: Strip | Square
    site: Site
    runs: dict[str, datetime]
    pairs: Sequence[ReadyPair]
    entry: LineEntry


def measure_reach(work: RunWork | PairWork, checkpoints: Checkpoints, progress: Progress) -> Stored[Outcome]:
    def measure() -> Outcome:
        region = checkpoints.stored(work.ground, work.ground.region)
        if isinstance(work, PairWork):
            return _measure_pairs(work, region, progress)
        return _measure_runs(work, region, checkpoints, progress)

    return checkpoints.stored(work, measure)


def _measure_runs(work: RunWork, stored: Stored[Region], checkpoints: Checkpoints, progress: Progress) -> Outcome:
    name, region = work.line, stored.load()
    stack = Stack(work.site, region.cells, work.runs, work.reference_runs)

    # Two receivers measure height before anything else is known, so they mend a poor terrain first.
    for attempt, part in progress.part(0, 0.1).over(range(_TERRAIN_ROUNDS + 1)):
        if not len(stack.sample_points):
            return Outcome(stored, failure="the terrain has no heights there")
        geometry = viewing_geometry(stack, checkpoints, part.part(0, 0.2), f"Finding shadow and layover on {name}")
        if not geometry.usable_looks.any():
            return Outcome(stored, failure="its runs see no part of the corridor in common")
        doing = f"Measuring heights on {name}"
        heights = height_stage.receiver_heights(stack, region, geometry, checkpoints, part.part(0.2, 1), doing)
        if not (heights and heights.show_poor_terrain) or attempt == _TERRAIN_ROUNDS:
            break
        stack = height_stage.on_measured_terrain(stack, geometry, heights, checkpoints)

    # Heights from the baselines come last. If they show the terrain to be poor, the chain runs again on theirs.
    for attempt in range(_TERRAIN_ROUNDS):
        part = progress.part(*((0.1, 0.9) if attempt == 0 else (0.85 + 0.05 * attempt, 0.9 + 0.05 * attempt)))
        corrected = correct_tracks(stack, geometry, checkpoints, part.part(0, 0.45), f"Correcting the tracks of {name}")
        used = stack.with_tracks(corrected.tracks).pick(corrected.usable)
        images = focus_runs(used, checkpoints, part.part(0.45, 0.75), f"Focusing {name}")
        outcome = _imaged(work, stored, used, geometry, corrected, images)
        if len(images) < 2 or work.stops_at_images:
            return replace(outcome, failure="it has only one usable run" if len(images) < 2 else "")
        outcome, measured = _displacement(
            work, outcome, region, used, geometry, corrected, heights, checkpoints, part.part(0.75, 1)
        )
        if heights or not measured or attempt == _TERRAIN_ROUNDS - 1:
            break
        # The first heights are blurred by the window, so once begun it takes a second step to sharpen the crest.
        smooth = measured.smoothed(region.heading)
        if not (attempt or smooth.show_poor_terrain):
            break
        stack = height_stage.on_measured_terrain(stack.pick(corrected.usable), geometry, smooth, checkpoints)
        geometry = viewing_geometry(stack, checkpoints, part.part(1, 1), f"Finding shadow and layover on {name}")
    return outcome


def _displacement(
    work: RunWork,
    imaged: Outcome,
    region: Region,
    stack: Stack,
    geometry: ViewingGeometry,
    corrected: Corrected,
    heights: Heights | None,
    checkpoints: Checkpoints,
    progress: Progress,
) -> tuple[Outcome, Heights | None]:
    """From images to displacement: link, unwrap, invert, reference, and take out what the terrain's error mimics."""
    name, names = work.line, imaged.runs
    is_used, cells_per_look = np.isin([run.id for run in work.runs], names), max(LOOKS / geometry.typical_looks, 1)
    pairs = sorted(pair for pair, reason in choose_pairs(work.suitable[np.ix_(is_used, is_used)]).items() if not reason)
    since_first = [(0, run) for run in range(1, len(names))]

    responses = measure_reflectors(stack, progress.part(0, 0.2), f"Measuring the reflectors of {name}", checkpoints)
    found = np.isfinite(np.reshape([each.phase for each in responses], (-1, len(names))))
    is_found = found[:, 0] & found[:, 1:].any(axis=1)
    reflectors = Reflectors.of(stack.site, stack.cells, cells_per_look, {r.id: r.start for r in stack.runs}, is_found)

    images, doing = list(imaged.images.values()), f"Linking the phases of {name}"
    linked, sharp = link_phases(region, geometry, images, pairs + since_first, progress.part(0.2, 0.5), doing)
    needed = {number: pairs[number] for number in needed_pairs(pairs, linked.trusted)}
    window, look, doing = windows_for(geometry.typical_looks)[0], geometry.spots.look, f"Unwrapping {name}"
    unwrapped, in_doubt = unwrap_linked(region, linked, sharp, window, needed, progress.part(0.5, 0.7), doing)
    variance, wavelength = linked.variance[list(needed)], stack.radar.wavelength
    pieces = invert_pieces(
        region, [*needed.values()], unwrapped, variance, reflectors.reference_points, wavelength, True
    )
    del unwrapped

    progress(0.7, f"Tying {name} to stable ground")
    height_factor, noise = height_factors(stack, geometry)[1:], np.pad(linked.variance[len(pairs) :], ((1, 0), (0, 0)))
    ground = pieces.inverted.phase, noise, pieces.number, linked.point
    tied = reference_runs(
        stack, region, geometry, corrected, height_factor, ground, reflectors, responses, cells_per_look
    )
    noise = noise * metres_per_radian(wavelength) ** 2
    displacement, bias = budget.sharpened(
        stack.cells, tied.ground.displacement, noise, linked.point, linked.window, window
    )
    bias *= np.clip(geometry.typical_looks / np.maximum(geometry.looks, 1e-9), 1, _MOST_FORESHORTENED) ** 2
    motion = budget.with_errors(displacement, look, tied.ground.variance, bias)

    heights = heights or height_stage.baseline_heights(stack, region, geometry, height_factor, motion, cells_per_look)
    off_dike = region.off_dike(np.isfinite(motion.displacement[0]))
    error, variance = height_stage.likely_height_error(stack, heights, off_dike, linked.point)
    mimicked = np.nan_to_num(height_factor - height_factor[0]) * error
    motion = budget.with_errors(
        motion.displacement - mimicked, look, motion.sigma**2, budget.height_variance(height_factor, variance)
    )

    steps = linked.coherence[[0, *(pairs.index((run, run + 1)) for run in range(len(names) - 1))]]
    layers = _layers(motion, tied, pieces, linked.temporal_coherence, linked.trusted[0], linked.point)
    layers |= {"phase": linked.phase, "power": linked.power, "smoothing_bias": bias, "step_coherence": steps}
    layers["resolution"] = np.sqrt(linked.cells) * stack.cells.grid.spacing
    layers["in_doubt"] = in_doubt & np.isnan(motion.displacement[-1])
    if heights and heights.are_useful:
        layers["height"] = height_stage.on_the_map(stack, geometry, heights)
    layers["unwrapped"] = pieces.inverted.phase
    of_pairs = {
        (names[first], names[second]): {"coherence": coherence.astype(np.float16)}
        for (first, second), coherence in zip(pairs, linked.coherence, strict=False)
    }
    posts = _reflectors(tied, tied.reflectors.spots.look, is_found, responses)
    layers, notes = imaged.layers | layers, [*imaged.notes, *tied.notes]
    return replace(
        imaged, notes=notes, layers=layers, pairs=of_pairs, reflectors=posts, cells_per_look=cells_per_look
    ), heights


def _measure_pairs(work: PairWork, stored: Stored[Region], progress: Progress) -> Outcome:
    region, site, names, times = stored.load(), work.site, list(work.runs), list(work.runs.values())
    if not len(region.cells):
        return Outcome(stored, failure="its pairs do not cover the corridor")
    pairs = [(times.index(min(pair.times)), times.index(max(pair.times))) for pair in work.pairs]
    ready = unwrap_ready(region.cells, work.pairs, progress.part(0, 0.8), f"Unwrapping {work.line}")
    reflectors = Reflectors.of(site, region.cells, ready.width**2, work.runs, True)
    pieces = invert_pieces(
        region, pairs, ready.unwrapped, ready.variance, reflectors.reference_points, work.pairs[0].wavelength, False
    )
    inverted = pieces.inverted
    of_pairs = {
        (names[first], names[second]): {"interferogram": values, "coherence": coherence, "unwrapped": each.phase}
        for (first, second), values, coherence, each in zip(
            pairs, ready.interferogram, ready.coherence, ready.unwrapped, strict=True
        )
    }
    phase = np.where(inverted.variance > np.pi**2, np.nan, inverted.phase)  # half a cycle of error says nothing
    phase[:, np.isfinite(phase).sum(axis=0) < 2] = np.nan
    if np.isnan(phase[0]).all():
        failure = "no ground stays coherent from the first run on"
        return Outcome(stored, names, failure=failure, pairs=of_pairs)

    progress(0.8, f"Tying {work.line} to stable ground")
    seconds, ground = (
        np.array([(time - times[0]).total_seconds() for time in times]),
        (phase, inverted.variance, pieces.number),
    )
    tied = reference_ready(site, region, ground, reflectors, work.pairs[0].wavelength, seconds, ready.width)
    look = look_vectors(site, work.entry, work.pairs, region.cells)
    motion = budget.with_errors(tied.ground.displacement, look, tied.ground.variance)

    # Without a loop there is nothing for the pairs to agree on, and their own coherence says more.
    coherence = inverted.temporal_coherence if len(pairs) >= len(times) else ready.coherence.mean(axis=0)
    layers = _layers(
        motion, tied, pieces, coherence, np.isfinite(ready.variance).any(axis=0), np.zeros(len(look), bool)
    )
    layers["resolution"] = np.full(len(look), ready.width * region.cells.grid.spacing, np.float32)
    under, notes = region.cells.under(site.crs, *site.reflector_places[:2]), [*ready.notes, *tied.notes]
    posts = _reflectors(tied, take(look.T, under).T, np.isfinite(take(phase[0], under)))
    if mended := np.count_nonzero(inverted.cycles[:, region.is_own]):
        notes = [*notes, f"{mended} values of its pairs did not close their loops, and were mended by whole cycles."]
    return Outcome(
        stored,
        names,
        notes,
        layers=layers,
        pairs=of_pairs,
        reflectors=posts,
        cells_per_look=ready.width**2,
    )


def _imaged(
    work: RunWork,
    region: Stored[Region],
    stack: Stack,
    geometry: ViewingGeometry,
    corrected: Corrected,
    images: Sequence[Image],
) -> Outcome:
    names, notes, terrain = [run.id for run in stack.runs], [], stack.site.terrain
    if corrected.unconverged:
        notes.append(
            f"the track correction did not settle, and is unsure by {1000 * corrected.unconverged:.1f} mm. "
            "What is left lowers the coherence and raises the standard errors."
        )
    own = terrain.source if terrain and terrain != work.site.terrain else None
    if own:
        notes.append("the terrain is metres off, so the radar's own heights are used (terrain.tif).")
    return Outcome(
        region,
        names,
        notes,
        incoherent=[run.id for run in work.runs if run.id not in names],
        images=dict(zip(names, images, strict=True)),
        corrections=corrections(work.runs, stack, geometry) if stack.can_refocus else {},
        terrain=own.path.name if isinstance(own, Raster) else "",
        layers={"terrain": stack.site.heights(*stack.cells.xy).astype(np.float32)} if own else {},
    )


def _layers(
    motion: Motion,
    tied: ReferencedPieces,
    pieces: Pieces,
    coherence: np.ndarray,
    is_coherent: np.ndarray,
    is_point: np.ndarray,
) -> Layers:
    layers = {"displacement": motion.displacement, "sigma": motion.sigma, "look": motion.look.T, "piece": pieces.number}
    return layers | {
        "temporal_coherence": coherence,
        "is_coherent": is_coherent,
        "stable": tied.stable,
        "point": is_point,
    }


def _reflectors(
    tied: ReferencedPieces, look: np.ndarray, is_found: np.ndarray, responses: Sequence[Response] = ()
) -> ReflectorOutcome:
    motion = budget.with_errors(tied.reflectors.displacement, look, tied.reflectors.variance)
    return ReflectorOutcome(motion, tied.piece, is_found, tied.is_datum, tied.moved, responses)
