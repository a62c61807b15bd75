"""What the campaign's files say about its site, read as the engine will read them.

What cannot be read is simply absent here. Saying why is left to the check.
"""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...engine.core import geodesy
from ...engine.core.errors import InputError
from ...engine.core.reflector import Reflector
from ...engine.core.units import metres_in
from ...engine.dikes.chainage import Dike
from ...engine.formats.raster import Raster
from ...engine.formats.reflector_tables import read_reflectors
from ...engine.formats.shapes import M_VALUES, Shape, layer_names, read_shapes
from ...engine.formats.surface import Surface, stated_unit
from ...engine.inputs.campaign import Campaign
from ...engine.inputs.dike_lines import read_dikes
from .document import Document
from .keys import number

Value = TypeVar("Value")


class Place:
    def __init__(self, document: Document) -> None:
        self.track_crs = ""  # the local UTM zone, once there are tracks
        self._document = document
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    @property
    def crs(self) -> str:
        """That of the results, as WKT; empty while nothing tells."""
        stated, terrain = self._document.text("crs").strip(), self.terrain()
        options = [terrain.grid.crs if terrain else "", self._layer()[1], self.track_crs]
        with suppress(InputError):
            options.insert(0, geodesy.parse_crs(stated) if stated else "")
        return next(
            (geodesy.horizontal(geodesy.with_known_datum(crs)) for crs in options if crs and geodesy.is_projected(crs)),
            "",
        )

    def terrain(self) -> Raster | None:
        return self._read("terrain", "terrain", Raster.open)

    def heights(self, x: np.ndarray, y: np.ndarray, terrain: Raster | None = None) -> np.ndarray:
        """Of the campaign's terrain unless another is given; NaN where it has none."""
        raster, level = terrain or self.terrain(), number(self._document.get("terrain"))
        source = raster and replace(
            raster, grid=replace(raster.grid, crs=geodesy.with_known_datum(raster.grid.crs or self.crs))
        )
        scale = None
        with suppress(InputError, ValueError):
            scale = (stated_unit(raster) if raster else None) or metres_in(self._document.text("terrain_unit"))
        return Surface(source or (np.nan if level is None else level), scale or 1.0).heights(self.crs, x, y)

    def layer_names(self, key: str, lines: bool) -> list[str]:
        """In the file that a key names."""
        return self._read(f"layers of {key}", key, lambda path: layer_names(path, lines)) or []

    def dike_fields(self) -> list[str]:
        return sorted({name for shape in self._layer()[0] for name in shape.fields} - set(M_VALUES))

    def dike_parts(self) -> list[Shape]:
        """The features of the dikes' file, in `crs`."""
        shapes, source = self._layer()
        if not source or (not geodesy.is_projected(source) and np.abs(shapes[0].vertices[:, :2]).max() > 360):
            source = self.crs
        crs = self.crs
        return [Shape(np.column_stack(geodesy.reproject(source, crs, *s.vertices.T[:2])), s.fields) for s in shapes]

    def dikes(self) -> tuple[Dike, ...]:
        crs, side = self.crs, self._document.text("water_side").strip().lower()
        start = number(self._document.get("start_chainage")) or 0.0
        chosen: dict[str, Any] = {key: self._name(key) for key in ("dike_layer", "dike_field")}

        def read(path: Path) -> tuple[Dike, ...]:
            if not (parts := self.dike_parts()):
                return ()
            water: Any = side if side in ("left", "right") else None
            unit = geodesy.map_unit(crs, *parts[0].vertices[0])
            return read_dikes(Campaign(dikes=path, water_side=water, start_chainage=start, **chosen), crs, unit, [])

        return (self._read("dikes", "dikes", read, crs, side, start, *chosen.values()) if crs else None) or ()

    def reflectors(self) -> list[Reflector]:
        crs, layer = self.crs, self._name("reflector_layer")
        return (
            self._read("reflectors", "reflectors", lambda path: read_reflectors(path, crs, layer=layer), crs, layer)
            if crs
            else None
        ) or []

    def _layer(self) -> tuple[list[Shape], str]:
        layer = self._name("dike_layer")
        return self._read("layer", "dikes", lambda path: read_shapes(path, True, layer), layer) or ([], "")

    def _name(self, key: str) -> str | None:
        return self._document.text(key).strip() or None

    def _read(self, name: str, key: str, read: Callable[[Path], Value], *also: Hashable) -> Value | None:
        """Once, for as long as the key's file and `also` stay the same."""
        if (path := self._document.file(key)) is None:
            return None
        if name not in self._kept or self._kept[name][0] != (stamp(path), also):
            try:
                value = read(path)
            except (InputError, OSError):
                value = None
            self._kept[name] = (stamp(path), also), value
        return self._kept[name][1]


def stamp(path: Path | None) -> Hashable:
    """Changes when the file does."""
    try:
        return path and (path, path.stat().st_mtime_ns, path.stat().st_size)
    except (OSError, ValueError):
        return path
