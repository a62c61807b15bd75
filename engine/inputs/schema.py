"""Reading a YAML file into frozen dataclasses, whose fields say which keys there are and what they hold."""

import dataclasses
import difflib
import functools
import types
import typing
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from ..core.errors import CampaignError, InputError
from ..formats.dates import parse_time
from ..formats.text import composed, parse_number
from ..formats.yaml_tree import read_tree
from .problems import Problems

__all__ = ["Between", "RuleError", "load", "parse_leniently", "read_tree"]

Record = TypeVar("Record")

_LONGEST_PATH, _LONGEST_NAME = 2000, 255
_MISSPELT = 0.75  # likeness from which an unknown key's value is checked as that of the nearest known key


class Between(NamedTuple):
    """The range of a number, as in `Annotated[float, Between(0, 90, "degrees")]`."""

    low: float
    high: float
    unit: str = ""


class RuleError(ValueError):
    """A record breaks a rule about its `keys`. The message continues a sentence that begins with the record.

    It is not reported if one of those keys could not be read, since it may only follow from that. A plain ValueError
    from a record is taken to be about all its keys.
    """

    def __init__(self, message: str, *keys: str) -> None:
        super().__init__(message)
        self.keys = keys


class _Place(NamedTuple):
    key: str = ""  # as in CampaignError
    words: str = "the file"

    def inside(self, key: object, words: str) -> "_Place":
        return _Place(f"{self.key}.{key}", f"{words} {self.words}") if self.key else _Place(str(key), str(key))


def load(path: Path, kind: type[Record], version: int) -> Record:
    """The file as a `kind`, with its paths made relative to it. A newer `version` than this one is refused."""
    record, problems = parse_leniently(path, kind, version)
    problems.raise_any()
    return record


def parse_leniently(path: Path, kind: type[Record], version: int) -> tuple[Record, Problems]:
    """As `load`, but with what cannot be read left out. If there are problems, the record serves only to find more."""
    problems = Problems(path)
    try:
        content = read_tree(path)
    except InputError as error:
        raise CampaignError([("", str(error))]) from error
    if isinstance(content, dict):
        stated = _value(content.pop("version", None) or "1", float, _Place("version", "version"), problems)
        if stated is not None and stated not in range(1, version + 1):
            problems.refuse("version", f"it has version {stated:g} and this DikeSAR reads {version}. Update DikeSAR.")
            raise CampaignError(problems.found)
    if (record := _value(content, kind, _Place(), problems)) is None:
        raise CampaignError(problems.found)
    return record, problems


def _value(value: Any, kind: Any, place: _Place, problems: Problems) -> Any:
    """The value as a `kind`, or None with the reason on record."""
    try:
        converted = _convert(value, kind, place, problems)
    except ValueError as error:
        converted = None
        problems.refuse(place.key, f"{place.words} {error}")
    if converted is None:
        problems.lost.add(place.key)
    return converted


def _convert(value: Any, kind: Any, place: _Place, problems: Problems) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        choices = [choice for choice in arguments if choice is not type(None)]
        fits = [each for each in choices if _shape(each) is type(value)] or choices[-1:]
        return _convert(value, fits[0 if _is_number(value) else -1], place, problems)
    if origin is tuple:
        listed = enumerate(_expect(value, list, "a list, with a dash before each entry"))
        items = [_value(item, arguments[0], place.inside(n, f"entry {n + 1} of"), problems) for n, item in listed]
        return tuple(item for item in items if item is not None)
    if origin is dict:
        named = {
            composed(name.strip()): _value(item, arguments[1], place.inside(name.strip(), f"{name} in"), problems)
            for name, item in _expect(value, dict, "names, each with its keys").items()
        }
        return {name: item for name, item in named.items() if item is not None}
    if dataclasses.is_dataclass(kind):
        return _record(_expect(value, dict, "keys with values"), kind, place, problems)
    return _scalar(_expect(value, str, "a single value").strip(), kind, (problems.path or Path()).absolute().parent)


def _shape(kind: Any) -> type:
    """What YAML must hold for it."""
    origin = typing.get_origin(kind)
    return list if origin is tuple else dict if origin is dict or dataclasses.is_dataclass(kind) else str


def _scalar(text: str, kind: Any, folder: Path) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        if text.lower() not in arguments:
            raise ValueError(f"is '{text}'. Write {' or '.join(arguments)}.")
        return text.lower()
    if origin is Annotated:
        number, (low, high, unit) = _scalar(text, arguments[0], folder), arguments[1]
        if not low <= number <= high:
            raise ValueError(f"is {text}. Give a value from {low:g} to {high:g} {unit}".strip() + ".")
        return number
    if kind is float:
        if not _is_number(text):
            raise ValueError(f"is '{text}'. Give a number, without a unit.")
        return parse_number(text)
    if kind is bool:
        return _scalar(text, Literal["true", "false", "yes", "no"], folder) in ("true", "yes")
    if kind is datetime:
        try:
            return parse_time(text)
        except ValueError as error:
            raise ValueError(f"cannot be read: {error}.") from error
    if not text:
        raise ValueError("is empty. Fill it in.")
    if kind is not Path:
        return composed(text)
    path = Path(text.replace("\\", "/"))
    if len(text) > _LONGEST_PATH or any(len(part.encode()) > _LONGEST_NAME for part in path.parts):
        raise ValueError("is too long for the name of a file. Check the indents and quotes there.")
    return folder / path


@functools.cache
def _hints(kind: Any) -> dict[str, Any]:
    return typing.get_type_hints(kind, include_extras=True)


def _record(given: dict[str, Any], kind: Any, place: _Place, problems: Problems) -> Any:
    hints, values = _hints(kind), {}
    for key, item in given.items():
        known, here = key, place.inside(key, f"{key} in")
        if key not in hints:
            known = difflib.get_close_matches(key.lower()[:80], hints, 1, 0)[0]
            inside = f" in {place.words}" if place.key else ""
            problems.refuse(here.key, f"the key '{key}'{inside} is unknown. Did you mean '{known}'?")
            if known in given or difflib.SequenceMatcher(None, key.lower()[:80], known).ratio() < _MISSPELT:
                continue
        if item is not None:
            values[known] = _value(item, hints[known], place.inside(known, f"{known} in"), problems)
    for each in dataclasses.fields(kind):
        if each.name not in values and each.default is each.default_factory is dataclasses.MISSING:
            problems.refuse(place.inside(each.name, "").key, f"{place.words} has no {each.name}. Add it.")
        if values.get(each.name) is None:
            values[each.name] = each.default_factory() if callable(each.default_factory) else each.default
    if any(value is dataclasses.MISSING for value in values.values()):
        return None
    try:
        return kind(**values)
    except ValueError as error:
        names = error.keys if isinstance(error, RuleError) else hints
        if not problems.is_invalid(*(place.inside(name, "").key for name in names)):
            problems.refuse(place.key, f"{place.words} {error}")
    if place.key:
        return None
    unchecked = object.__new__(kind)
    vars(unchecked).update(values)
    return unchecked


def _expect(value: Any, kind: type, wanted: str) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"must hold {wanted}.")
    return value


def _is_number(value: Any) -> bool:
    try:
        parse_number(value if isinstance(value, str) else "")
    except ValueError:
        return False
    return True
