"""What results were made from, for results.json. Paths are relative to the campaign file, so nothing ties them down."""

import dataclasses
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from ..core import geodesy
from ..core.language import UNNAMED
from ..dikes.chainage import locate
from ..execution.fingerprint import LARGEST_READ, file_digest, files_in
from ..formats.vector import read_geopackage
from ..inputs.navigation.navigation_file import read_navigation
from ..inputs.site import Site
from ..results.summary import SUMMARY, TABLES_FILE
from .check.inputs import Inputs

_RECORDINGS = {"echoes", "slc", "product", "interferogram", "unwrapped", "file"}


def origin_of(campaign: Path, inputs: Inputs, out: Path) -> dict[str, Any]:
    """The campaign with its defaults filled in, and the files that it names."""

    def relative(path: Path, to: Path | None = None) -> str:
        try:
            return Path(os.path.relpath(path, to or campaign.absolute().parent)).as_posix()
        except ValueError:  # on another drive
            return path.as_posix()

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items() if each is not None}
        if isinstance(value, (list, tuple)):
            return list(map(plain, value))
        return relative(value) if isinstance(value, Path) else value

    def described(path: Path) -> dict[str, Any]:
        size = path.stat().st_size
        return {"path": relative(path), "bytes": size, "sha256": file_digest(path) if size <= LARGEST_READ else None}

    logs = [read_navigation(path) for path in {run.navigation for run in inputs.campaign.runs if run.use} if path]
    files = list(map(described, files_in(inputs, logs)))
    return {
        "campaign": plain(dataclasses.asdict(inputs.campaign)),
        "inputs": files,
        "campaign_file": relative(campaign.resolve(), out.resolve()),
    }


def is_of_another_campaign(out: Path, origin: dict[str, Any], site: Site) -> bool:
    """A campaign grows, and may be moved or renamed. So two of its file, its name and a recording must be the same.

    Its dikes must be in the same place too.
    """
    try:
        before = json.loads((out / SUMMARY).read_text(encoding="utf-8-sig"))
        signs = [
            before.get("campaign_file") == origin["campaign_file"],
            bool(_names(before) & _names(origin)),
            bool(_recordings(before) & _recordings(origin)),
        ]
        if sum(signs) < 2:
            return True
        if not site.dikes or "dikes" not in (tables := read_geopackage(out / TABLES_FILE)):
            return False
        crs, vertices = next(iter(tables["inspection"].rows))["crs"], [row["geometry"] for row in tables["dikes"].rows]
        x, y = geodesy.reproject(crs, site.crs, *np.vstack(vertices or [np.empty((0, 2))]).T)
        return (
            bool(len(x))
            and not (np.abs(locate(site.dikes, *np.nan_to_num([x, y], posinf=1e9)).offset) < site.corridor).any()
        )
    except (OSError, ValueError, LookupError, TypeError, StopIteration):  # what is damaged is kept as an edited file
        return False


def _names(origin: dict[str, Any]) -> set[str]:
    """A campaign without a name goes by those of its recordings."""
    name = origin["campaign"]["name"]
    return {Path(path).name for path in _recorded_in(origin)} if name == UNNAMED else {name}


def _recorded_in(origin: dict[str, Any]) -> list[str]:
    entries = [entry for key in ("runs", "pairs", "series") for entry in origin["campaign"].get(key, ())]
    return [entry[key] for entry in entries for key in entry.keys() & _RECORDINGS]


def _recordings(origin: dict[str, Any]) -> set[Any]:
    """Of the files that hold measurements, by their content."""
    names = _recorded_in(origin)
    files = [
        each
        for each in origin["inputs"]
        if any(
            f"{each['path']}/".startswith(f"{name}/") or Path(name).stem == Path(each["path"]).name.split(".")[0]
            for name in names
        )
    ]
    return {each["sha256"] or (Path(each["path"]).name, each["bytes"]) for each in files}
