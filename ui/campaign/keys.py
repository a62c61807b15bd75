"""What the campaign's dataclasses say about the keys of its tree. A key is as in `CampaignError`: runs.2.echoes."""

import dataclasses
import functools
import types
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...engine.formats.text import parse_number
from ...engine.inputs.campaign import Campaign

# All that bears on where the runs are and how they see the corridor.
GEOMETRY = (
    "version",
    "crs",
    "terrain",
    "geoid_height",
    "dikes",
    "corridor",
    "pixel",
    "runs",
    "pairs",
    "lines",
    "dike_layer",
    "terrain_unit",
)

_hints: Callable[[Any], dict[str, Any]] = functools.cache(typing.get_type_hints)


def number(value: Any) -> float | None:
    try:
        return parse_number(value) if isinstance(value, str) else None
    except ValueError:
        return None


def kind_of(key: str) -> Any:
    """None if the key is unknown."""
    kind: Any = Campaign
    for part in key.split("."):
        if (record := next(filter(dataclasses.is_dataclass, _choices(kind)), None)) and not part.isdigit():
            kind = _hints(record).get(part)
        else:
            inner = [each for own in _choices(kind) for each in typing.get_args(own) if each not in (str, ...)]
            kind = inner[0] if inner and (part.isdigit() or typing.get_origin(kind) is dict) else None
    return str if key == "version" else kind


def _choices(kind: Any) -> tuple[Any, ...]:
    return typing.get_args(kind) if typing.get_origin(kind) in (typing.Union, types.UnionType) else (kind,)


def names_file(key: str, value: Any) -> bool:
    kinds = [
        each.__origin__ if typing.get_origin(each) is typing.Annotated else each for each in _choices(kind_of(key))
    ]
    return (
        isinstance(value, str)
        and bool(value.strip())
        and Path in kinds
        and (float not in kinds or number(value) is None)
    )


def with_paths(tree: Any, change: Callable[[str], str], key: str = "") -> Any:
    """A copy of the tree in which each file's name has gone through `change`."""
    if isinstance(tree, dict):
        return {name: with_paths(value, change, f"{key}.{name}".lstrip(".")) for name, value in tree.items()}
    if isinstance(tree, list):
        return [with_paths(value, change, f"{key}.{index}") for index, value in enumerate(tree)]
    return change(tree) if names_file(key, tree) else tree
