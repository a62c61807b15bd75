"""The files in which the dialog keeps drawn dikes and clicked reflectors.

They are GeoJSON with a checksum, which tells them from a user's own files and from ours that a user has since changed.
"""

import hashlib
import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...engine.formats.shapes import Shape

_MARK = "dikesar_checksum"


def geojson(shapes: Sequence[Shape], crs: str) -> bytes:
    """`crs` is a code such as EPSG:28992, or WKT."""
    features = [{"type": "Feature", "properties": dict(shape.fields), "geometry": _geometry(shape)} for shape in shapes]
    content = {"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": crs}}, "features": features}
    return json.dumps(content | {_MARK: _checksum(content)}, ensure_ascii=False).encode()


def free_place(campaign: Path, key: str) -> Path:
    """Beside the campaign, and not where a file is that the user made or changed."""
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    places = (campaign.with_name(f"{campaign.stem}-{key}{ending}.geojson") for ending in endings)
    return next(path for path in places if not path.is_symlink() and (not path.exists() or _is_ours(path)))


def _geometry(shape: Shape) -> dict[str, Any]:
    vertices = shape.vertices[:, :2].tolist()
    return (
        {"type": "LineString", "coordinates": vertices}
        if vertices[1:]
        else {"type": "Point", "coordinates": vertices[0]}
    )


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _is_ours(path: Path) -> bool:
    try:
        content = json.loads(path.read_bytes())
        return content.pop(_MARK) == _checksum(content)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return False
