"""What a campaign can measure, judged from its geometry and its list of pairs alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core import geodesy
from ...dikes.chainage import Dike
from ...focusing.aperture import View
from ...inputs.ready_pairs import ReadyPair, grid_of, linked_runs, run_names
from ...inputs.site import Site
from ..stages.region import DIKE_HALF_WIDTH
from ..stages.stack import Stack

_STATIONS = 100  # along a dike
_ANOTHER_PLACE = 100e3  # metres
_WHOLE = 0.9  # a dike of which less is seen is reported


@dataclass
class CoverageCheck:
    hopeless: dict[str, str] = field(default_factory=dict)  # why a line will give no displacement, with the mend
    gaps: list[str] = field(default_factory=list)  # in the networks of pairs
    unseen: list[str] = field(default_factory=list)  # dikes, or parts of them


def check_coverage(
    site: Site, lines: Mapping[str, Sequence[str]], stacks: Mapping[str, Stack], pairs: Mapping[str, list[ReadyPair]]
) -> CoverageCheck:
    """`lines` has the ids of every line's runs, and `stacks` those lines whose tracks are known."""
    coverage = CoverageCheck()
    for line, names in lines.items():
        if len(names) == 1:
            coverage.hopeless[line] = (
                f"Line {line} has only one run, {names[0]}, and displacement needs two. "
                "Add one, or check that its runs spell the line alike."
            )
        elif line in stacks and (reason := _outside_swath(stacks[line])):
            coverage.hopeless[line] = f"Line {line}: {reason}"
    for line, ready in pairs.items():
        coverage.gaps += _gaps(line, ready)
    if len(stacks) == len(lines) and len(coverage.hopeless) < len(lines) + len(pairs):
        useful = [stack for line, stack in stacks.items() if line not in coverage.hopeless]
        coverage.unseen = [note for dike in site.dikes for note in _unseen(site, dike, useful, pairs)]
    return coverage


def lit(stack: Stack, points: np.ndarray) -> np.ndarray:
    """Whether each run's beam [run, point] passes over points in ECEF."""
    angles = View.of(stack.beams, points).lit
    return angles[:, 1] > angles[:, 0]


def _outside_swath(stack: Stack) -> str:
    if not len(stack.sample_points) or (lit(stack, stack.sample_points).sum(axis=0) > 1).any():
        return ""
    area = "the dike" if stack.site.dikes else "the terrain"
    if (seen := lit(stack, stack.sample_points).any(axis=1)).any():
        return (
            f"only run {stack.runs[seen.argmax()].id} has {area} in its swath, or no two have the same part of it. "
            "Check which runs belong to the line."
        )
    track, radar = stack.runs[0].track, stack.radar
    abeam = track.abeam(stack.sample_points)
    sight = stack.sample_points - track.position(abeam)
    ranges, (near, far) = np.linalg.norm(sight, axis=1), radar.swath
    if ranges.min() >= far or ranges.max() <= near:
        suspects = "first_sample_delay, and that the trajectories have their heights in metres"
        if ranges.min() > far + _ANOTHER_PLACE:
            suspects = "and that the trajectories have latitude and then longitude, in degrees"
        return (
            f"{area} lies outside the swath: it is {ranges.min():,.0f} to {ranges.max():,.0f} m from the radar, which "
            f"records from {near:,.0f} to {far:,.0f} m. Check the dike line, its CRS, {suspects}."
        )
    to_right = np.cross(track.sample(track.nose, abeam), geodesy.up_at(stack.sample_points))
    side = "right" if np.median(geodesy.dot(sight, to_right)) > 0 else "left"
    if side != radar.look_side and np.median(ranges) < far:
        return (
            f"{area} lies outside the swath, to the {side} of a radar that looks {radar.look_side}. "
            "Check look_side, the heading and the dike line."
        )
    return (
        f"all or nearly all of {area} lies outside the swath. "
        "Check the trajectories and their clock, and cut the dike line to the stretch that was surveyed."
    )


def _unseen(site: Site, dike: Dike, stacks: Sequence[Stack], pairs: Mapping[str, list[ReadyPair]]) -> list[str]:
    chainage = np.linspace(dike.start, dike.end, _STATIONS)
    x, y = np.vstack([dike.place(chainage, side * min(DIKE_HALF_WIDTH, site.corridor)) for side in (-1, 0, 1)]).T
    seen = np.zeros(len(x), bool)
    for stack in stacks:
        seen |= not len(stack.sample_points) or lit(stack, stack.view(x, y).points).sum(axis=0) > 1
    for ready in pairs.values():
        grid = grid_of(ready)
        row, column = grid.pixel_under(site.crs, x, y)
        seen |= grid.whole.holds(row, column)
    seen = seen.reshape(3, -1).any(axis=0)
    if seen.mean() >= _WHOLE:
        return []
    if not seen.any():
        return [f"{dike.name} lies outside the swath of every line, and gets no values."]
    return [
        f"{1 - seen.mean():.0%} of {dike.name} lies outside the swath of every line, and gets no values. "
        f"What is seen lies between chainage {chainage[seen][0]:.0f} and {chainage[seen][-1]:.0f} m."
    ]


def _gaps(line: str, pairs: Sequence[ReadyPair]) -> list[str]:
    if (linked := linked_runs(pairs)).all():
        return []
    runs, gap = np.array(list(run_names(pairs).values())), np.flatnonzero(np.diff(linked))[0]
    return [
        f"Line {line} has a gap in its pairs: none links {', '.join(runs[~linked])} to {runs[linked][0]}, so those "
        f"runs are set aside. Add the pair {runs[gap]}, {runs[gap + 1]}."
    ]
