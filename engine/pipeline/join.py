"""Making one line of its reaches."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.grid import Cells, take
from ..deformation.join import Plane, Tie, join, overlap
from ..deformation.series import Motion
from ..execution.checkpoints import Stored
from ..inputs.site import Site
from ..interferometry.point_target import Response
from .layout import Layout, Placed
from .mosaic import Member, Mosaic, in_metres, joined
from .outcome import Outcome
from .reaches import LinePlan, Place
from .stages.selection import Selection

_OVERLAP_SAMPLE = 4000  # cells
INCOHERENT_RUN = "it is not coherent with any other run"
_COHERENCE_SAMPLE = 20_000
_UNREFERENCED = (
    "no reference reflector serves there, nor in a reach that it joins, so displacement is against its own ground "
    "that is taken as stable (stable_ground.tif)."
)
_UNSEEN = "there is no displacement on the ground, since none is seen and stays coherent from the first run on."
_FAILED_OVERLAP = (
    "it does not agree with {} where they overlap, so the two are not joined and there may be a step between them. "
    "A reference may have moved, or a whole cycle be wrong."
)
_INCOHERENT = (
    "neither ground nor reflectors stay coherent from the first run on. Unless the ground has changed, "
    "check the trajectories, their clock, the lever arms and geoid_height"
)


@dataclass(frozen=True, eq=False)
class JoinedLine:
    plan: LinePlan
    mosaic: Mosaic
    failure: str  # why it has no displacement
    incoherent: Sequence[str]  # the runs that are coherent with no other, in any reach
    remarks: Sequence[tuple[Place, str]]  # of its reaches, and on their join
    responses: Mapping[int, Response]  # by the reflector's number, in the line's runs
    is_missing: np.ndarray  # [reflector] sought, but not found in the first run and a later one
    is_datum: np.ndarray  # [reflector] references that set the level
    moved: np.ndarray  # [reflector] references that were dropped
    coherent_cells: int
    stable_cells: int

    @property
    def has_displacement(self) -> bool:
        return "displacement" in self.mosaic.layers and not self.failure

    @property
    def selection(self) -> Selection | None:
        return self.plan.selection and self.plan.selection.without(self.incoherent, INCOHERENT_RUN)

    @property
    def found_reflectors(self) -> set[int]:
        """In two runs or more. A peak in one may be clutter."""
        return {number for number, response in self.responses.items() if np.isfinite(response.phase).sum() > 1}

    @cached_property
    def vanished(self) -> np.ndarray:
        """Whether each reflector is not found in a run [run, reflector], after it was in an earlier one."""
        is_found = np.zeros((len(self.mosaic.runs), len(self.moved)), bool)
        for number, response in self.responses.items():
            is_found[:, number] = np.isfinite(response.phase)
        return np.logical_or.accumulate(is_found) & ~is_found

    @cached_property
    def coherence_sample(self) -> tuple[Cells, dict[tuple[str, str], np.ndarray]]:
        """Cells spread over the line, and each pair's coherence in them. That of runs is given on land only."""
        mosaic = self.mosaic
        cells = mosaic.layout.every(int(np.sqrt(self.coherent_cells / _COHERENCE_SAMPLE)) + 1)
        counts = mosaic.read(["is_coherent"], *cells.pixels)["is_coherent"] | (self.plan.selection is None)
        found = zip(mosaic.pairs, mosaic.read_pairs(mosaic.pairs, cells), strict=True)
        return cells, {pair: np.where(counts, layers["coherence"], np.nan) for pair, layers in found}


@dataclass(frozen=True, eq=False)
class _Piece:
    member: int
    number: int  # within its reach
    has_values: bool  # in the reach itself, and not only in its halo


def join_line(plan: LinePlan, outcomes: Sequence[Stored[Outcome]], site: Site) -> JoinedLine:
    """The outcomes are opened one or two at a time, so that memory does not grow with their number."""
    failures = [each.load().failure for each in outcomes] or [plan.failure]
    failure = max(failures, key=failures.count) if all(failures) else ""
    reaches = [(place, each) for (place, _), each in zip(plan.reaches, outcomes, strict=True)]
    remarks = [(place, note) for place, each in reaches for note in each.load().notes]
    remarks += [
        (place, f"there is no displacement, since {why}.")
        for (place, _), why in zip(reaches, failures, strict=False)
        if why and not failure
    ]

    reaches = [(place, each) for place, each in reaches if each.load().runs]
    places, stored = [place for place, _ in reaches], [each for _, each in reaches]
    layout = Layout(plan.grid, tuple(Placed.on(plan.grid, each.load().region) for each in stored))
    used = [each.load().runs for each in stored]
    runs = [run for run in plan.runs if any(run in own for own in used if len(own) > 1 or failure)]
    incoherent = [run for run in plan.runs if run not in runs and any(run in each.load().incoherent for each in stored)]
    for place, each in reaches:
        lacking = [run for run in each.load().incoherent if run in runs]
        remarks += [(place, f"run {run} is not coherent with any other, and has no value.") for run in lacking]

    posts = in_metres(plan.grid, *plan.grid.pixel_under(site.crs, *site.reflector_places[:2]))
    planes, is_datum, moved, on_join = _planes(places, stored, layout, runs, posts)
    members = list(map(Member, stored, planes))
    reflectors, responses, is_missing, dropped = _reflectors(places, members, runs, posts)
    measured, coherent, stable = sum((_tally(member) for member in members if member.planes), np.zeros(3, int)).tolist()
    if any(planes) and not measured and np.isnan(reflectors.displacement).all():
        failure = _INCOHERENT

    pairs = {pair for each in stored for pair in each.load().pairs}
    mosaic = Mosaic(
        line=plan.name,
        runs=tuple(runs),
        times=tuple(plan.runs[run] for run in runs),
        layout=layout,
        members=members,
        layers=tuple(sorted({name for each in stored for name in each.load().layers})),
        pairs=tuple(sorted(pairs, key=lambda pair: [plan.runs[run] for run in pair])),
        reflectors=reflectors,
        cells_per_look=float(np.median([m.outcome.load().cells_per_look for m in members if m.planes] or [1])),
        measured_cells=measured,
    )
    moved |= dropped
    return JoinedLine(
        plan,
        mosaic,
        failure,
        incoherent,
        remarks + on_join,
        responses,
        is_missing,
        is_datum & ~moved,
        moved,
        coherent,
        stable,
    )


def _planes(
    places: Sequence[Place], stored: Sequence[Stored[Outcome]], layout: Layout, runs: Sequence[str], posts: np.ndarray
) -> tuple[list[list[Plane | None]], np.ndarray, np.ndarray, list[tuple[Place, str]]]:
    """For each reach those of its pieces; which reflectors were tied to, and which of those moved; and remarks."""
    planes: list[list[Plane | None]] = [[] for _ in stored]
    (is_datum, moved), pieces, remarks = np.zeros((2, len(posts)), bool), [], []
    for member, (place, each) in enumerate(zip(places, stored, strict=True)):
        if "piece" in (outcome := each.load()).layers and outcome.runs[0] == runs[0]:
            numbers, has_value = outcome.layers["piece"], np.isfinite(outcome.layers["displacement"][0])
            measured = np.unique(numbers[has_value & outcome.region.load().is_own])
            pieces += [_Piece(member, number, number in measured) for number in range(numbers.max() + 1)]
            if not len(measured) and len(places) > 1:
                remarks.append((place, _UNSEEN))
        elif "piece" in outcome.layers:
            remarks.append((place, f"there is no displacement, since the first run, {runs[0]}, has no usable image."))
    if not pieces:
        return planes, is_datum, moved, remarks
    ties = [*_overlaps(layout, stored, pieces, runs), *_references(places, stored, pieces, runs, posts)]
    fit = join(np.array([_centre(layout, stored[piece.member], piece) for piece in pieces]), ties, len(runs))
    # Ground that is cut off inside its reach, and leads to no reference or main piece in another, has no level.
    is_held = fit.has_reference | np.isin(fit.group, fit.group[[piece.number == 0 for piece in pieces]])
    for piece, plane, held, has_reference in zip(pieces, fit.planes, is_held, fit.has_reference, strict=True):
        planes[piece.member].append(plane if held else None)
        if held and piece.has_values and not has_reference and fit.has_reference.any():
            remarks.append((places[piece.member], _UNREFERENCED))
    for tie in fit.failed:
        if tie.other is None:
            moved[tie.reflector] = True
        else:
            remarks.append(
                (places[pieces[tie.piece].member], _FAILED_OVERLAP.format(places[pieces[tie.other].member].label))
            )
    is_datum[[tie.reflector for tie in ties if tie.other is None]] = True
    return planes, is_datum, moved, remarks


def _reflectors(
    places: Sequence[Place], members: Sequence[Member], runs: Sequence[str], posts: np.ndarray
) -> tuple[Motion, dict[int, Response], np.ndarray, np.ndarray]:
    """From the reach that owns each: its joined motion and its response, and whether it is missing or was dropped."""
    values, look = np.full((2, len(runs), len(posts)), np.nan, np.float32), np.full((len(posts), 3), np.nan)
    (is_missing, moved), responses = np.zeros((2, len(posts)), bool), {}
    for place, member in zip(places, members, strict=True):
        if member.planes and (found := (outcome := member.outcome.load()).reflectors):
            own, numbers = place.is_own, place.reflectors[place.is_own]
            motion = joined(
                _on_all_runs(found.motion.pick(own), outcome, runs), found.piece[own], member.planes, posts[numbers]
            )
            values[..., numbers], look[numbers] = (motion.displacement, motion.sigma), found.motion.look[own]
            is_missing[numbers], moved[numbers] = ~found.is_found[own], found.moved[own]
            rows = np.array([outcome.runs.index(run) if run in outcome.runs else -1 for run in runs])
            for number, response in zip(numbers.tolist(), itertools.compress(found.responses, own), strict=False):
                responses[number] = Response(*(take(each.T, rows).T for each in vars(response).values()))
    return Motion(values[0], values[1], look), responses, is_missing, moved


def _on_all_runs(motion: Motion, outcome: Outcome, runs: Sequence[str]) -> np.ndarray:
    """Displacement and sigma [2, run, place], NaN in the runs that the reach lacks."""
    values = np.full((2, len(runs), motion.displacement.shape[1]), np.nan, np.float32)
    values[:, [runs.index(run) for run in outcome.runs]] = motion.displacement, motion.sigma
    return values


def _centre(layout: Layout, stored: Stored[Outcome], piece: _Piece) -> np.ndarray:
    placed, inside = layout.regions[piece.member], stored.load().layers["piece"] == piece.number
    return in_metres(layout.grid, *(axis[inside | ~inside.any()] for axis in placed.pixels(placed.region.load()))).mean(
        axis=0
    )


def _overlaps(
    layout: Layout, stored: Sequence[Stored[Outcome]], pieces: Sequence[_Piece], runs: Sequence[str]
) -> Iterator[Tie]:
    index = {(piece.member, piece.number): number for number, piece in enumerate(pieces)}
    for members in itertools.combinations(dict.fromkeys(piece.member for piece in pieces), 2):
        first, second = (layout.regions[member] for member in members)
        if not min(first.window.overlap(second.window)[2:]):
            continue
        regions = first.region.load(), second.region.load()
        row, column = first.pixels(regions[0])
        there = second.at(regions[1], row, column)
        here = np.flatnonzero((there >= 0) & (regions[0].is_own | regions[1].is_own[there]))
        here = here[:: len(here) // _OVERLAP_SAMPLE + 1]
        values, numbers = [], []
        for member, cell in zip(members, [here, there[here]], strict=True):
            layers = (outcome := stored[member].load()).layers
            motion = Motion(layers["displacement"][:, cell], layers["sigma"][:, cell], np.empty(0))
            values.append(_on_all_runs(motion, outcome, runs))
            numbers.append(layers["piece"][cell])
        is_known = np.isfinite(values[0][0, 0] + values[1][0, 0])
        for own, other in set(zip(numbers[0][is_known].tolist(), numbers[1][is_known].tolist(), strict=True)):
            both = is_known & (numbers[0] == own) & (numbers[1] == other)
            places = in_metres(layout.grid, row[here[both]], column[here[both]])
            if tie := overlap(
                index[members[0], own], index[members[1], other], places, *(each[..., both] for each in values)
            ):
                yield tie


def _references(
    places: Sequence[Place],
    stored: Sequence[Stored[Outcome]],
    pieces: Sequence[_Piece],
    runs: Sequence[str],
    posts: np.ndarray,
) -> Iterator[Tie]:
    for number, piece in enumerate(pieces):
        own = (outcome := stored[piece.member].load()).reflectors
        assert own
        displacement, sigma = _on_all_runs(own.motion, outcome, runs)[:, 1:]
        for each in np.flatnonzero(own.is_datum & (own.piece == piece.number)):
            reflector = int(places[piece.member].reflectors[each])
            yield Tie(number, None, posts[[reflector]], -displacement[:, [each]], sigma[:, [each]] ** 2, reflector)


def _tally(member: Member) -> np.ndarray:
    """How many of its own cells have a value, are coherent, and were taken as stable."""
    outcome, planes = member.outcome.load(), member.planes
    layers, is_own = outcome.layers, outcome.region.load().is_own
    has_value = (
        np.isfinite(layers["displacement"]).any(axis=0)
        & np.array([each is not None for each in planes])[layers["piece"]]
    )
    return np.array([has_value, layers["is_coherent"], layers["stable"] & has_value])[:, is_own].sum(axis=1)
