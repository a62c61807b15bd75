"""Reading a campaign's marker posts."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.errors import InputError
from ..dikes.chainage import Dike, locate
from ..dikes.posts import MarkerPost
from ..formats.shapes import Shape
from ..formats.table import column_name, read_places
from .campaign import Campaign
from .placing import SWAPPED, read_placed

_NAME_FIELDS = ("post", "dijkpaal", "dijkplnr", "name", "naam", "label", "id")
POST_REACH = 100.0  # metres from the line, beyond which a post is another dike's


def read_posts(path: Path, layer: str | None, crs: str, notes: list[str]) -> list[Shape]:
    if path.suffix.lower() not in (".csv", ".txt", ".tsv", ".xlsx", ".xls", ".ods"):
        return read_placed(path, False, crs, notes, layer, "post_layer")
    table = read_places(path, (), crs)
    points = np.column_stack([table.numbers("x"), table.numbers("y")])
    rows = [{name: cells[n] for name, cells in table.columns.items() if cells[n]} for n in range(len(points))]
    return [Shape(point[None], row) for point, row in zip(points.clip(-1e9, 1e9), rows, strict=True)]


def with_posts(dikes: Sequence[Dike], campaign: Campaign, crs: str, notes: list[str]) -> tuple[Dike, ...]:
    if not (path := campaign.posts):
        return tuple(dikes)
    shapes, field = read_posts(path, campaign.post_layer, crs, notes), campaign.post_field
    fields = sorted({name for shape in shapes for name in shape.fields})
    chosen = next((name for name in ([column_name(field)] if field else _NAME_FIELDS) if name in fields), None)
    if chosen is None:
        raise InputError(f"{path} has no field {field or 'post'}. Set post_field to one of: {', '.join(fields)}.")
    points = np.array([shape.vertices[0] for shape in shapes])
    places = locate(dikes, *points.T)
    posts: dict[int, list[MarkerPost]] = defaultdict(list)
    for shape, number, chainage, offset in zip(shapes, places.dike, places.chainage, places.offset, strict=True):
        # A post beyond an end of the line keeps its distance from that end.
        ahead = (shape.vertices[0] - dikes[number].place(chainage, 0.0)) @ dikes[number].direction(chainage)
        beyond = ahead * dikes[number].unit if chainage in (dikes[number].start, dikes[number].end) else 0
        if abs(offset) <= POST_REACH and chosen in shape.fields:
            posts[number].append(MarkerPost(re.sub(r"\.0$", "", shape.fields[chosen]), float(chainage + beyond)))
    if not posts:
        swapped = np.abs(locate(dikes, *points.T[::-1]).offset).min() <= POST_REACH
        remedy = SWAPPED if swapped else "Check its place and its CRS."
        raise InputError(f"{path} has no post within {POST_REACH:g} m of a dike. {remedy}")
    if unused := len(shapes) - sum(map(len, posts.values())):
        notes.append(f"{path.name}: {unused} posts have no name or are far from every dike, and are not used.")
    return tuple(
        replace(dike, posts=tuple(sorted(posts[number], key=lambda post: post.chainage)))
        for number, dike in enumerate(dikes)
    )
