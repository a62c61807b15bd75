"""Writing a campaign file, for those who have files and layers and would rather not write YAML."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import InputError
from ..core.progress import Progress
from ..formats.reflector_tables import LAYER_SUFFIXES
from ..formats.shapes import read_shapes
from ..formats.vector import Layer, write_geopackage
from ..inputs.campaign import VERSION, line_of, read_campaign
from ..results.store import Store, file_name, open_store
from .preview.gather import gather_runs

CAMPAIGN_FILE = "campaign.yaml"
_LAYERS, _LINE = "layers", "pair"
_SITE_KEYS = (
    *("name", "language", "crs", "terrain", "geoid_height", "dike_field", "water_side", "corridor"),
    *("section_spacing", "alert_threshold"),
)
_PAIR_KEYS = "product", "first", "second", "interferogram", "unwrapped", "coherence"
_LINE_KEYS = "wavelength", "incidence", "heading", "look_side", "looks"


def write_runs_campaign(folder: Path, given: Mapping[str, Any], out: Path, progress: Progress) -> list[str]:
    """Of the runs in `folder`, and of values by their campaign key. Returns notes."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Choose the one that holds the radar files and trajectories.")
    with tempfile.TemporaryDirectory() as name:
        runs, notes = gather_runs([folder], scratch := Path(name).resolve(), progress)
    for run in runs:
        run |= {key: os.path.normpath(scratch / run[key]) for key in run.keys() - {"id", "line"}}
    _write({"runs": runs}, given, out)
    return notes


def write_pair_campaign(given: Mapping[str, Any], out: Path) -> None:
    """Of one ready-made pair, from values by their campaign key."""
    line = _entries(given, _LINE_KEYS)
    lines = {"lines": {_LINE: line}} if line else {}
    _write({"pairs": [{"line": _LINE, **_entries(given, _PAIR_KEYS)}], **lines}, given, out)


def write_series_campaign(files: Sequence[Path], given: Mapping[str, Any], out: Path) -> None:
    """Of downloaded time series, and of values by their campaign key."""
    series = [
        {
            "line": line_of(path),
            "file": str((path.parent if path.suffix == ".nc" else path).absolute()),
            **_entries(given, ("unit", "sign")),
        }
        for path in files
    ]
    series = list({(each["line"], each["file"]): each for each in series}.values())
    _write({"series": series, **_entries(given, ("water_levels",))}, given, out)


def _entries(given: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    values = {key: given[key] for key in keys if given.get(key) is not None}
    return {key: str(value.absolute()) if isinstance(value, Path) else value for key, value in values.items()}


def _write(measurements: dict[str, Any], given: Mapping[str, Any], out: Path) -> None:
    """Vector layers are copied, because in QGIS they may be a selection in a temporary file."""
    content = {"version": VERSION, **_entries(given, _SITE_KEYS)}
    with open_store(out, "campaign") as store:
        if (out / CAMPAIGN_FILE).exists() and not store.holds(""):
            raise InputError(
                f"{out / CAMPAIGN_FILE} or its layers have been edited, and are not replaced. "
                "Process that campaign as it is, or choose another folder."
            )
        if dikes := given["dikes"]:  # a dike without a name takes the file's
            content["dikes"] = _copy(dikes, "line", f"{dikes.stem}.gpkg", store, given.get("dike_layer"))
        if reflectors := given.get("reflectors"):
            content["reflectors"] = _copy(reflectors, "point", "reflector points.gpkg", store)
        draft = store.draft(CAMPAIGN_FILE)
        draft.write_text(yaml.safe_dump(content | measurements, sort_keys=False, allow_unicode=True), encoding="utf-8")
        try:
            read_campaign(draft)
        except InputError as error:
            raise InputError(str(error).replace(str(draft), "The campaign")) from error
        store.publish()


def _copy(path: Path, geometry: str, name: str, store: Store, layer: str | None = None) -> str:
    """How the campaign names the copy. A table of reflectors has no geometry, and stays where it is."""
    if geometry == "point" and path.suffix.lower() not in LAYER_SUFFIXES:
        return str(path.absolute())
    shapes, crs = read_shapes(path, geometry == "line", layer, "--dike-layer" if geometry == "line" else "")
    rows: list[dict[str, Any]] = []
    for shape in shapes:
        height = {"z": shape.vertices[0, 2]} if shape.vertices.shape == (1, 3) else {}
        rows.append({**height, **shape.fields, "geometry": shape.vertices[:, :2]})
    fields = {field: str for row in rows for field in row if field not in ("", "fid", "geom", "geometry")}
    write_geopackage(
        store.draft(_LAYERS, name), crs, [Layer("features", f"Copy of {path.name}", geometry, fields, rows)]
    )
    return f"{_LAYERS}/{file_name(name)}"
