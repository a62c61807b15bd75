"""Reading a YAML file into frozen dataclasses, whose fields say which keys there are and what they hold."""

import dataclasses
import difflib
import types
import typing
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, TypeVar

import yaml

from ..core.errors import InputError
from ..formats.text import parse_number, parse_time, read_text

Record = TypeVar("Record")


class Between(NamedTuple):
    """The range of a number, as in `Annotated[float, Between(0, 90, "degrees")]`."""

    low: float
    high: float
    unit: str = ""


class _TextLoader(yaml.SafeLoader):
    """Leaves values as text: to YAML a run called 010 is eight, and a line called no is false."""

    yaml_implicit_resolvers: ClassVar[dict] = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str) and key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def load(path: Path, kind: type[Record], version: int) -> Record:
    """The file as a `kind`, with its paths made relative to it. A newer `version` than this one is refused."""
    try:
        content = yaml.load(read_text(path), _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: {error.problem}. Check the keys, indents and quotes there.") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path} is not YAML. Check that it is the right file.") from error
    try:
        stated = _convert(content.pop("version", 1), float, "version", path) if isinstance(content, dict) else 1
        if stated not in range(1, version + 1):
            raise ValueError(f"it has version {stated:g} and this DikeSAR reads {version}. Update DikeSAR.")
        return _convert(content, kind, "the file", path.absolute().parent)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def _convert(value: Any, kind: Any, where: str, folder: Path) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        choices = [choice for choice in arguments if choice is not type(None)]
        return _convert(value, choices[0 if _is_number(value) else -1], where, folder)
    if origin is tuple:
        items = enumerate(_expect(value, list, where, "a list, with a dash before each entry"), 1)
        return tuple(_convert(item, arguments[0], f"entry {number} of {where}", folder) for number, item in items)
    if origin is dict:
        named = _expect(value, dict, where, "names, each with its keys").items()
        return {str(name).strip(): _convert(item, arguments[1], f"{name} in {where}", folder) for name, item in named}
    if dataclasses.is_dataclass(kind):
        return _record(_expect(value, dict, where, "keys with values"), kind, where, folder)
    text = str(_expect(value, (str, int), where, "a single value")).strip()
    if origin is Literal:
        if text.lower() not in arguments:
            raise ValueError(f"{where} is '{text}'. Write {' or '.join(arguments)}.")
        return text.lower()
    if origin is Annotated:
        number, (low, high, unit) = _convert(text, arguments[0], where, folder), arguments[1]
        if not low <= number <= high:
            raise ValueError(f"{where} is {text}. Give a value from {low:g} to {high:g} {unit}".strip() + ".")
        return number
    return _scalar(text, kind, where, folder)


def _scalar(text: str, kind: Any, where: str, folder: Path) -> Any:
    if kind is float:
        if not _is_number(text):
            raise ValueError(f"{where} is '{text}'. Give a number, without a unit.")
        return parse_number(text)
    if kind is bool:
        return _convert(text, Literal["true", "false", "yes", "no"], where, folder) in ("true", "yes")
    if kind is datetime:
        try:
            return parse_time(text)
        except ValueError as error:
            raise ValueError(f"{where} is '{text}'. Write it as 2026-03-04 or 2026-03-04 10:07.") from error
    if not text:
        raise ValueError(f"{where} is empty. Fill it in.")
    return folder / text.replace("\\", "/") if kind is Path else text


def _record(given: dict, kind: Any, where: str, folder: Path) -> Any:
    hints = typing.get_type_hints(kind, include_extras=True)
    inside = "" if where == "the file" else f" in {where}"
    for key in given:
        if key not in hints:
            nearest = difflib.get_close_matches(str(key).lower(), hints, 1, 0)[0]
            raise ValueError(f"the key '{key}'{inside} is unknown. Did you mean '{nearest}'?")
    values = {key: _convert(item, hints[key], key + inside, folder) for key, item in given.items() if item is not None}
    for field in dataclasses.fields(kind):
        if field.name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise ValueError(f"{where} has no {field.name}. Add it.")
    try:
        return kind(**values)
    except ValueError as error:
        raise ValueError(f"{where} {error}") from error


def _expect(value: Any, kinds: Any, where: str, wanted: str) -> Any:
    if not isinstance(value, kinds):
        raise ValueError(f"{where} must hold {wanted}.")
    return value


def _is_number(value: Any) -> bool:
    try:
        parse_number(value if isinstance(value, str) else "")
    except ValueError:
        return False
    return True
