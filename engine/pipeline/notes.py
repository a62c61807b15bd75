"""What the user should know about each line."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..inputs.site import Site
from ..interferometry.pairs import typical
from .calibration.statements import NONE_FOUND
from .join import JoinedLine
from .stages.region import DIKE_HALF_WIDTH

# Resolution cells by which the reflectors must be out of place together before the clock is suspected.
_LEAST_CLOCK_SHIFT = 0.7
_MOST_PLACES = 5  # that one note names


def line_notes(line: JoinedLine, site: Site) -> list[str]:
    name, selection = line.plan.name, line.selection
    where: dict[str, list[str]] = {}
    for place, text in line.remarks:
        where.setdefault(text, []).append(place.label)
    notes = [*line.plan.notes]
    for text, labels in where.items():
        labels = list(dict.fromkeys(labels))
        notes.append(f"Line {name}{'' if len(labels) >= len(line.plan.reaches) else _listed(labels)}: {text}")
    if line.failure:
        notes.append(f"Line {name} has no displacement: {line.failure}.")
    if "displacement" in line.mosaic.layers:
        notes += [f"Line {name}: {text}" for text in _reflector_notes(line, site)]
    if line.has_displacement:
        notes += [f"Line {name}: {text}" for text in _ground_notes(line, site)]
    rows = selection.run_rows(name) if selection else []
    reasons = {row["id"]: row["reason"] for row in rows} | {run: why for run, (_, why) in line.plan.set_aside.items()}
    return notes + [f"Run {run} is set aside: {reason}." for run, reason in reasons.items() if reason]


def _listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _MOST_PLACES} more reaches" if labels[_MOST_PLACES:] else ""
    return f", on {'; '.join(labels[:_MOST_PLACES])}{more}"


def _ground_notes(line: JoinedLine, site: Site) -> Iterator[str]:
    mosaic, selection = line.mosaic, line.plan.selection
    if (lost := 1 - mosaic.measured_cells / max(line.coherent_cells, 1)) > 0.02:
        yield (
            f"{lost:.0%} of the coherent ground has no value, since its whole cycles are unknown: it is cut off "
            "from the rest, as by water, or has moved too sharply."
        )
    if selection and site.dikes and site.corridor < DIKE_HALF_WIDTH:
        yield "the corridor holds no ground beside the dike, so its rim must stand in for fields. A wider one is safer."
    if not line.is_datum.any():
        hectares = line.stable_cells * mosaic.grid.spacing**2 / 1e4
        yield (
            f"no reference reflector serves, so displacement is against the stillest ground, of which "
            f"{hectares:,.1f} ha is stable (stable_ground.tif). Motion that all of it shares cannot be seen."
        )
    if selection and (stack := selection.used).can_refocus:
        slant_range = stack.slant_range(track := stack.runs[0].track)
        if (resolution := stack.azimuth_resolution(slant_range)) > 1.1 * stack.radar.azimuth_resolution:
            yield (
                f"its track of {track.distance[-1]:.1f} m is shorter than its beam is wide. The resolution along it is "
                f"{resolution:.2f} m at a range of {slant_range:.0f} m, and coarser beyond."
            )
    if selection and "height" not in mosaic.layers:
        yield "its baselines are too short for heights."


def _reflector_notes(line: JoinedLine, site: Site) -> Iterator[str]:
    responses, names = line.responses, np.array([each.id for each in site.reflectors], str)
    if responses and not line.found_reflectors:
        yield NONE_FOUND
    for name in names[site.is_reference & line.is_missing]:
        yield f"the reference {name} was not found in the first run and a later one, so it is not used."
    for name in names[line.moved]:
        yield f"the reference {name} moved against the rest, so it is not used as one."
    for number, run in np.argwhere(line.vanished.T):
        yield f"the reflector {names[number]} is not found in run {line.mosaic.runs[run]}."
    if line.plan.selection and (stack := line.plan.selection.used).can_refocus and responses:
        ahead = np.array([each.offset[:, 0] for each in responses.values()])
        offset, speed = typical(ahead), np.mean([run.track.speed for run in stack.runs])
        least = max(_LEAST_CLOCK_SHIFT * stack.radar.azimuth_resolution, 4 * typical(np.abs(ahead - offset)))
        if np.isfinite(ahead).any(axis=1).sum() > 1 and abs(offset) > least:
            yield (
                f"the reflectors are imaged {abs(offset):.2f} m {'ahead of' if offset > 0 else 'behind'} "
                f"their surveyed places. If the radar's clock is the cause, add {-offset / speed:.3f} s "
                "to the time_offset of the runs."
            )
