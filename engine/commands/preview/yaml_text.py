"""Writing a campaign's tree as YAML. Where there is earlier text, only what changed is rewritten."""

import difflib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import yaml

Edit = tuple[int, int, str]  # from, to, and what takes its place


class _Dumper(yaml.SafeDumper):
    """All values are text, and are read as text, so 43.6 needs no quotes."""

    yaml_implicit_resolvers: ClassVar[dict] = {
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: Any) -> bool:
        return True


def refer(path: Path, folder: Path) -> str:
    """How a file in `folder` names `path`: relative to it, unless it is on another drive."""
    try:
        relative = Path(os.path.relpath(path, folder))
        if (folder / relative).resolve() != path.resolve():  # .. does not lead back out of a linked folder
            relative = Path(os.path.relpath(path.resolve(), folder.resolve()))
    except ValueError:
        return path.absolute().as_posix()
    return relative.as_posix()


def dump(tree: Any, flow: bool = False) -> str:
    return yaml.dump(tree, Dumper=_Dumper, default_flow_style=flow, sort_keys=False, allow_unicode=True, width=math.inf)


def rewritten(text: str, old: Any, new: Any) -> str:
    """`text`, which holds the tree `old`, changed to hold `new`. Read it back: aliases can make this go wrong."""
    text = text.removesuffix("\n") + "\n"
    if not isinstance(root := yaml.compose(text, yaml.SafeLoader), yaml.MappingNode) or root.flow_style:
        return dump(new)
    pieces, done = [], 0
    for start, end, replacement in sorted(_edits(text, root, old, new), key=lambda edit: edit[:2]):
        pieces += [text[done:start], replacement]
        done = max(done, end)
    return "".join(pieces) + text[done:]


def with_comments(text: str, earlier: str) -> str:
    """With those comments of `earlier` that have lost their place put at the end."""
    kept, lost = _comments(text), []
    for comment in _comments(earlier):
        if comment in kept:
            kept.remove(comment)
        else:
            lost.append(f"{comment}\n")
    return text + "".join(lost)


def _comments(text: str) -> list[str]:
    between, done = [], 0
    for token in yaml.scan(text, yaml.SafeLoader):
        between += text[done : token.start_mark.index].split("\n")
        if getattr(token, "style", None) in ("|", ">"):
            between.append(text[token.start_mark.index : token.end_mark.index].split("\n")[0])
        done = max(done, token.end_mark.index)
    return [line[line.index("#") :].rstrip() for line in between if "#" in line]


def _edits(text: str, node: yaml.Node, old: Any, new: Any) -> Iterator[Edit]:
    if old == new:
        return
    if not _is_block(node) or type(old) is not type(new) or not new:
        start = node.start_mark.index
        space = " " if text[start - 1] == ":" or _is_block(node) else ""
        yield start, _end(node), space + dump([new], True).strip()[1:-1]
    elif isinstance(node, yaml.MappingNode):
        yield from _mapping_edits(text, node, old, new)
    else:
        yield from _sequence_edits(text, node, old, new)


def _mapping_edits(text: str, node: yaml.Node, old: dict, new: dict) -> Iterator[Edit]:
    kept = [(key, value) for key, value in node.value if key.value in new]
    for key, value in node.value:
        start, line = key.start_mark.index, _line_start(text, key.start_mark.index)
        if key.value in new:
            yield from _edits(text, value, old[key.value], new[key.value])
        elif kept and text[line:start].strip():  # it follows a list's dash, which passes to the next key
            yield start, kept[0][0].start_mark.index, ""
        elif key.value in old:
            yield line, _line_end(text, _end(value)), ""
    # Single values go above the long lists, where a reader looks for them.
    singles = [value for _, value in kept if isinstance(value, yaml.ScalarNode)]
    for key in (key for key in new if key not in old):
        at = _line_end(text, _end(singles[-1] if singles and isinstance(new[key], str) else node))
        yield at, at, _indented(dump({key: new[key]}), node.value[0][0].start_mark.column)


def _sequence_edits(text: str, node: yaml.Node, old: list, new: list) -> Iterator[Edit]:
    spans = [(_line_start(text, item.start_mark.index), _line_end(text, _end(item))) for item in node.value]
    matcher = difflib.SequenceMatcher(None, [_identity(item) for item in old], [_identity(item) for item in new], False)
    for _, first, last, start, end in matcher.get_opcodes():
        if last - first == end - start:
            for item, before, after in zip(node.value[first:last], old[first:last], new[start:end], strict=True):
                yield from _edits(text, item, before, after)
            continue
        yield from ((*span, "") for span in spans[first:last])
        at = spans[last - 1][1] if last else spans[0][0]
        yield at, at, _indented(dump(new[start:end]), node.start_mark.column) if end > start else ""


def _identity(item: Any) -> str:
    return repr(item.get("id", item) if isinstance(item, dict) else item)


def _is_block(node: yaml.Node) -> bool:
    return isinstance(node, yaml.CollectionNode) and not node.flow_style


def _end(node: yaml.Node) -> int:
    """Of its last value. A block's own end lies beyond the comments that follow it."""
    while _is_block(node):
        node = node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1]
    return node.end_mark.index


def _line_start(text: str, index: int) -> int:
    return text.rfind("\n", 0, index) + 1


def _line_end(text: str, index: int) -> int:
    return text.index("\n", index - 1) + 1


def _indented(text: str, columns: int) -> str:
    return "".join(" " * columns + line for line in text.splitlines(keepends=True))
