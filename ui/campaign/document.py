"""The campaign that is being edited: a plain tree of text, so that it may be incomplete or faulty."""

import copy
import os
import shutil
import tempfile
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.commands.preview.yaml_text import dump, refer, rewritten, with_comments
from ...engine.core.errors import InputError
from ...engine.formats.atomic import replacing
from ...engine.formats.text import read_text
from ...engine.inputs.schema import read_tree
from ..language import tr
from ..paths import from_qgis, to_qgis
from .keys import names_file, with_paths
from .own_layers import free_place


class Document(QObject):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[str, str] = {}  # by key, what the dialog calls it
        self._scratch: Path | None = None
        self._begin(None, "", {"version": "1"})

    def new(self) -> None:
        self._begin(None, "", {"version": "1"})

    def open(self, path: Path) -> None:
        text, tree = read_text(path), read_tree(path)
        if not isinstance(tree, dict | None):
            raise InputError(tr("{0} is not a campaign file.").format(to_qgis(path)))
        self._begin(path.absolute(), text, tree or {})

    @property
    def is_edited(self) -> bool:
        return self.tree != self._saved

    @property
    def is_changed_elsewhere(self) -> bool:
        """Whether another program has saved the file since it was opened."""
        try:
            return self.path is not None and self.path.exists() and read_text(self.path) != self._text
        except InputError:
            return True

    @property
    def runs(self) -> list[dict[str, Any]]:
        listed = self.tree.get("runs")
        return [run if isinstance(run, dict) else {} for run in listed] if isinstance(listed, list) else []

    def differs(self, key: str) -> bool:
        """From what is saved, under a key at the top."""
        return self.tree.get(key) != self._saved.get(key)

    def get(self, key: str) -> Any:
        value: Any = self.tree
        try:
            for part in key.split("."):
                value = value[int(part) if isinstance(value, list) else part]
        except (LookupError, TypeError, ValueError):
            return None
        return value

    def text(self, key: str) -> str:
        value = self.get(key)
        return value if isinstance(value, str) else "" if value is None else dump(value, True).strip()

    def set(self, key: str, value: Any) -> None:
        """None takes the key out."""
        outer, _, name = key.rpartition(".")
        holder = self.get(outer) if outer else self.tree
        if isinstance(holder, dict):
            if value is None:
                holder.pop(name, None)
            else:
                holder[name] = value
        self.changed.emit()

    def file(self, key: str) -> Path | None:
        return self.resolve(self.get(key)) if names_file(key, self.get(key)) else None

    def resolve(self, name: str) -> Path:
        return (self.path.parent if self.path else Path.home()) / from_qgis(name.strip().replace("\\", "/"))

    def name_of(self, path: Path) -> str:
        """How the tree names a file: in full until the campaign has a folder."""
        return _name(path, self.path.parent) if self.path else to_qgis(path)

    def attach(self, key: str, content: bytes) -> None:
        """Let `key` name a layer made in the dialog, which gets its place beside the campaign when that is saved."""
        path = self.scratch() / f"{key}.geojson"
        path.write_bytes(content)
        self.set(key, to_qgis(path))

    def is_attached(self, key: str) -> bool:
        return self._scratch in (self.file(key) or Path()).parents

    def snapshot(self, keys: Collection[str] | None = None) -> dict[str, Any]:
        """These keys or all, with files named in full."""
        chosen = {key: value for key, value in self.tree.items() if keys is None or key in keys}
        return with_paths(chosen, lambda name: to_qgis(self.resolve(name)))

    def draft(self, snapshot: dict[str, Any]) -> Path:
        """A campaign file for the engine to look at, in a folder of its own."""
        path = self.scratch() / "campaign.yaml"
        path.write_text(dump(snapshot), encoding="utf-8")
        return path

    def scratch(self) -> Path:
        """A new empty folder, which lasts until `release_scratch`."""
        self._scratch = self._scratch or Path(tempfile.mkdtemp(prefix="dikesar-"))
        return Path(tempfile.mkdtemp(dir=self._scratch))

    def release_scratch(self) -> Callable[[], None]:
        """Returns what deletes the folders given so far."""
        folder, self._scratch = self._scratch, None
        return lambda: shutil.rmtree(folder, ignore_errors=True) if folder else None

    def save(self, path: Path) -> None:
        path = path.absolute()
        moved = not self.path or self.path.parent != path.parent
        tree = with_paths(self.tree, lambda name: _name(self.resolve(name), path.parent) if moved else name)
        for key in filter(self.is_attached, list(tree)):
            target = free_place(path, key)
            with replacing(target) as draft:
                shutil.copyfile(self.resolve(self.tree[key]), draft)
            tree[key] = to_qgis(Path(target.name))
        if not self._text:
            tree = dict(sorted(tree.items(), key=lambda item: not isinstance(item[1], str)))
        with replacing(path) as draft:
            text = self._write(draft, tree)
        self._begin(path, text, tree)

    def _write(self, draft: Path, tree: dict[str, Any]) -> str:
        """In the user's own layout if that reads back right, and with their comments in any case."""
        with suppress(InputError):
            text = rewritten(self._text, self._saved, tree)
            draft.write_text(text, encoding="utf-8")
            if read_tree(draft) != tree:
                raise InputError
            text = with_comments(text, self._text)
            draft.write_text(text, encoding="utf-8")
            return text
        text = with_comments(dump(tree), self._text)
        draft.write_text(text, encoding="utf-8")
        return text

    def _begin(self, path: Path | None, text: str, tree: dict[str, Any]) -> None:
        self.path, self.tree, self._text, self._saved = path, tree, text, copy.deepcopy(tree)
        self.changed.emit()


def _name(path: Path, folder: Path) -> str:
    return to_qgis(Path(refer(path, folder))).replace(os.sep, "/")
