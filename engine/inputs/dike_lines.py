"""Reading a campaign's dikes and transects."""

import contextlib
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..core.errors import InputError
from ..core.units import metres_in
from ..dikes.chainage import Dike
from ..dikes.parts import JOIN_WITHIN, Piece, along, courses, is_mostly_turned, join, line_of, repeated
from ..dikes.posts import posts_of_labels
from ..dikes.stationing import Stationed, cut_at_posts, distances, stationed
from ..formats.shapes import M_VALUES, Shape
from ..formats.table import column_name
from ..formats.text import parse_number
from .campaign import Campaign
from .marker_posts import POST_REACH, read_posts, with_posts
from .placing import read_placed

NAME_FIELDS = ("dike", "name", "naam")
_HEIGHT_FIELDS = ("required_height", "required_h")  # the second as a shapefile cuts it short
# What a piece may say of its two ends, and a post of itself.
_OVERRIDING = ("start_chainage", "start_chai", "m_start")  # the campaign's start_chainage; the others yield to it
_FROM = (
    *_OVERRIDING,
    *("m_van", "m_begin", "van_m", "from_m", "m_from", "beginmetrering", "beginmetre"),
    *("km_van", "van_km", "km_start", "from_km", "begin_sta"),
)
_TO = (
    *("end_chainage", "end_chaina", "m_eind", "m_end", "m_tot", "tot_m", "to_m", "m_to"),
    *("eindmetrering", "eindmetrer"),
    *("km_tot", "tot_km", "km_eind", "km_end", "to_km", "end_sta"),
)
_POST_FROM, _POST_TO = ("van_dp", "dp_van", "from_post"), ("tot_dp", "dp_tot", "to_post")
_POST_CHAINAGE = ("chainage", "metrering", "kilometrering", "km")
_ROUNDED = 0.5  # metres within which the owner's chainage is that of the geometry
_OTHER_SIDE: dict[Any, Any] = {"left": "right", "right": "left", None: None}


def read_dikes(campaign: Campaign, crs: str, unit: float, notes: list[str]) -> tuple[Dike, ...]:
    return with_posts(read_dike_lines(campaign, crs, unit, notes), campaign, crs, notes)


def read_dike_lines(campaign: Campaign, crs: str, unit: float, notes: list[str]) -> tuple[Dike, ...]:
    if not (path := campaign.dikes):
        return ()
    shapes, posts = read_placed(path, True, crs, notes, campaign.dike_layer, "dike_layer"), list[Shape]()
    with contextlib.suppress(InputError):  # which is said when the posts are placed
        posts = read_posts(campaign.posts, campaign.post_layer, crs, []) if campaign.posts else []
    names, groups = _chosen(path, shapes, campaign.dike_field, "dike_field") or NAME_FIELDS, defaultdict(list)
    for shape in shapes:
        name, side = (
            _first(shape, names) or path.stem,
            shape.fields.get("water_side", "").lower() or campaign.water_side,
        )
        if side not in _OTHER_SIDE:
            raise InputError(f"{path}: the water_side of {name} is '{side}'. Write left or right.")
        groups[name, side].append(shape)
    labels = _chosen(path, shapes, None if campaign.posts else campaign.post_field, "post_field") or _POST_FROM
    dikes, taken, twice, is_own = list[Dike](), Counter[str](), 0, False
    for (name, side), own in groups.items():
        is_repeated = repeated([shape.vertices for shape in own], unit)
        twice, own = twice + int(is_repeated.sum()), list(itertools.compress(own, ~is_repeated))
        group = _Group(path, own, campaign, labels, unit)
        for count, course in enumerate(courses([shape.vertices for shape in own], unit)):
            found = group.stationed(course, posts, name, notes)
            is_own |= bool(found.unit)
            for number, dike in enumerate(group.dikes(found, side)):
                dikes.append(replace(dike, name=_unused(name, taken)))
                if number:
                    notes.append(f"{path.name}: {_interruption(*dikes[-2:])} It goes on as {dikes[-1].name}.")
                elif count == 1 and name != path.stem and not found.unit:
                    notes.append(
                        f"{path.name}: the pieces of {name} do not all meet end to end. They are taken as separate "
                        f"dikes, such as {dikes[-1].name}, each with a chainage of its own."
                    )
    if not dikes:
        raise InputError(f"{path} holds no line with a length. Draw the dike as a line.")
    if twice:
        notes.append(f"{path.name}: {twice} pieces lie on top of others, and are left out.")
    if not (is_own or campaign.dike_field):
        notes += _named_by_section(path, shapes, dikes) if len({name for name, _ in groups}) > 1 else []
    return tuple(dikes)


def read_transects(path: Path, crs: str, unit: float, notes: list[str], layer: str | None = None) -> tuple[Dike, ...]:
    """The lines of a layer, as `Dike`s so that they have a chainage. Parts of one name are joined where they meet."""
    groups: dict[tuple[str, int], list[np.ndarray]] = defaultdict(list)
    for number, shape in enumerate(read_placed(path, True, crs, notes, layer, "transect_layer")):
        name = _first(shape, (*NAME_FIELDS, "id"))
        groups[name or path.stem, 0 if name else number].append(shape.vertices)
    taken = Counter[str]()
    lines = [(name, line) for (name, _), parts in groups.items() for line in join(parts, unit)]
    if not lines:
        raise InputError(f"{path} holds no line with a length. Draw each transect as a line.")
    return tuple(Dike(_unused(name, taken), line, unit=unit) for name, line in lines)


@dataclass(frozen=True, eq=False)
class _Group:
    """The features of one name and water side."""

    path: Path
    shapes: Sequence[Shape]
    campaign: Campaign
    label_fields: Sequence[str]  # that name the place where a piece begins
    unit: float

    def stationed(self, course: Sequence[Piece], posts: Sequence[Shape], name: str, notes: list[str]) -> Stationed:
        """By the first of fields, M values and posts that gives a chainage; or else by the geometry."""
        for source, pieces, stated, named in self._statements(course, posts, notes):
            if found := stationed(pieces, stated, self.unit, named):
                if found.unit != "metres":
                    notes.append(
                        f"{self.path.name}: the {source} of {name} are in {found.unit}. Chainage is given in metres."
                    )
                return found
            if np.isfinite(stated).any():
                notes.append(
                    f"{self.path.name}: the {source} of {name} do not run on from piece to piece, and are not used."
                )
        return Stationed(course, self.campaign.start_chainage + distances(course, self.unit))

    def dikes(self, found: Stationed, side: Any) -> Iterator[Dike]:
        """Without a name. A new one begins after each gap, and at each jump of the chainage."""
        ends, is_turned = distances(found.pieces, self.unit), is_mostly_turned(found.pieces)
        gap, step = ends[1:, 0] - ends[:-1, 1], found.chainage[1:, 0] - found.chainage[:-1, 1]
        for own in np.split(
            np.arange(len(ends)), np.flatnonzero((gap >= JOIN_WITHIN) | (np.abs(step) > 2 * JOIN_WITHIN)) + 1
        ):
            pieces, chainage = [found.pieces[number] for number in own], found.chainage[own]
            (line, joints), start = line_of(pieces, self.unit), float(chainage[0, 0])
            metres, stated = along(line) * self.unit, np.append(chainage[:, 0], chainage[-1, 1]) - start
            is_plain = not found.unit or np.abs(stated - metres[joints]).max() <= _ROUNDED
            dike = Dike(
                *("", line, _OTHER_SIDE[side] if is_turned else side, self.unit, start),
                measures=None if is_plain else np.interp(metres, metres[joints], stated),
                is_turned=is_turned,
                is_stationed=bool(found.unit),
            )
            yield self._with_fields(
                dike, [self.shapes[piece.number] for piece in pieces], dike.chainages[joints].tolist()
            )

    def _statements(
        self, course: Sequence[Piece], posts: Sequence[Shape], notes: list[str]
    ) -> Iterator[tuple[str, Sequence[Piece], np.ndarray, str]]:
        def stated(*fields: Sequence[str]) -> np.ndarray:
            return np.array([[self._number(self.shapes[piece.number], each) for each in fields] for piece in course])

        field = next((each for each in _FROM if any(each in self.shapes[piece.number].fields for piece in course)), "")
        if field in _OVERRIDING or (field and not self.campaign.start_chainage):
            try:
                named = "kilometres" if "km" in field else "" if field == "begin_sta" else "metres"
                yield "chainage fields", course, stated(_FROM, _TO), named
            except InputError as error:
                stated(_OVERRIDING)  # a start that the user gave on purpose must be readable
                notes += [note] if (note := f"{error} Until then, that field is not used.") not in notes else []
        if self.campaign.start_chainage:
            return
        yield "M values", course, stated(M_VALUES[:1], M_VALUES[1:]), ""
        if known := [post for post in posts if _first(post, _POST_CHAINAGE)]:
            line = np.vstack([piece.vertices for piece in course])
            whole = Dike("", line[np.append(True, np.diff(line, axis=0).any(axis=1))], unit=self.unit)
            distance, offset = whole.locate(np.array([post.vertices[0] for post in known]))
            is_beside = (
                np.linalg.norm(whole.place(distance, offset) - [post.vertices[0] for post in known], axis=1)
                < 5 / self.unit
            )
            order = [n for n in np.argsort(distance) if abs(offset[n]) <= POST_REACH and is_beside[n]]
            values = np.array([self._number(known[n], _POST_CHAINAGE, self.campaign.posts) for n in order])
            yield "posts", *cut_at_posts(course, distance[order], values, self.unit), ""

    def _with_fields(self, dike: Dike, shapes: Sequence[Shape], joints: Sequence[float]) -> Dike:
        """With the required heights and the posts that its pieces state."""
        heights, starts, ends = list[tuple[float, float]](), dict[str, float](), dict[str, float]()
        for shape, (start, end) in zip(shapes, itertools.pairwise(joints), strict=True):
            height = self._number(shape, _HEIGHT_FIELDS, is_height=True)
            otherwise = np.nan if self.campaign.required_height is None else self.campaign.required_height
            heights.append((start, height if np.isfinite(height) else otherwise))
            labels = _first(shape, self.label_fields), _first(shape, _POST_TO)
            low, high = labels
            with contextlib.suppress(InputError):  # which is said when the chainage is read
                low, high = labels[:: -1 if self._number(shape, _FROM) > self._number(shape, _TO) else 1]
            starts.setdefault(low, start)
            ends[high] = end
        places = [(at, label) for each in (starts, ends) for label, at in each.items() if label]
        required = tuple(next(same) for _, same in itertools.groupby(heights, lambda each: str(each[1])))
        return replace(dike, required=required, posts=posts_of_labels(places))

    def _number(self, shape: Shape, fields: Sequence[str], path: Path | None = None, is_height: bool = False) -> float:
        if not (field := next((field for field in fields if field in shape.fields), None)):
            return np.nan
        try:
            if is_height:
                return parse_number(shape.fields[field]) * (metres_in(shape.fields.get(f"{field}_unit", "")) or 1)
            whole, plus, rest = shape.fields[field].rpartition("+")  # a station such as 12+50
            value = parse_number(
                whole + rest if plus and whole.isdigit() and rest[:2].isdigit() else shape.fields[field]
            )
        except ValueError as error:
            raise InputError(
                f"{path or self.path}: in the field {field}, {error}. Give metres, without a unit."
            ) from error
        return value if abs(value) < 1e9 else np.nan


def _first(shape: Shape, fields: Sequence[str]) -> str:
    return next((shape.fields[field] for field in fields if field in shape.fields), "")


def _chosen(path: Path, shapes: Sequence[Shape], field: str | None, key: str) -> tuple[str, ...]:
    if field and not any(column_name(field) in shape.fields for shape in shapes):
        fields = sorted({name for shape in shapes for name in shape.fields})
        raise InputError(f"{path} has no field {field}. Set {key} to one of: {', '.join(fields) or 'none'}.")
    return (column_name(field),) if field else ()


def _unused(name: str, taken: Counter[str]) -> str:
    own = name
    while taken[own]:
        taken[name] += 1
        own = f"{name} ({taken[name]})"
    taken[own] = 1
    return own


def _interruption(before: Dike, after: Dike) -> str:
    gap = float(np.linalg.norm(after.vertices[0] - before.vertices[-1])) * before.unit
    if gap >= JOIN_WITHIN:
        return f"{before.name} has a gap of {gap:.1f} m after chainage {before.end:.1f} m, which is not assessed."
    return f"the chainage of {before.name} jumps from {before.end:.0f} to {after.start:.0f} m."


def _named_by_section(path: Path, shapes: Sequence[Shape], dikes: Sequence[Dike]) -> list[str]:
    """A note if dikes of different names meet end to end, with the fields that would make fewer of them."""
    ends = np.vstack([dike.vertices[[0, -1]] for dike in dikes]) * dikes[0].unit
    meeting = [
        (dikes[a // 2], dikes[b // 2]) for a, b in sorted(KDTree(ends).query_pairs(JOIN_WITHIN)) if a // 2 != b // 2
    ]
    if not meeting:
        return []
    shared = set.intersection(*(set(shape.fields) for shape in shapes)) - {"water_side"}
    fields = sorted(name for name in shared if len({shape.fields[name] for shape in shapes}) < len(dikes))
    listed = f": {', '.join(fields)}" if fields else ""
    return [
        f"{path.name}: {meeting[0][0].name} and {meeting[0][1].name} meet end to end, but are taken as separate dikes, "
        "each with a chainage of its own. If they are sections of one, set dike_field to a field that names "
        f"it{listed}."
    ]
