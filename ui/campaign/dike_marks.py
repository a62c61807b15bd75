"""A dike on the map: its line, corridor, water side and sections."""

import numpy as np
from qgis.core import QgsGeometry, QgsLineString

from ...engine.dikes.chainage import Dike
from ...engine.dikes.profiles import section_chainages
from ...engine.report.style import ALERT, INK, WATER
from ..language import tr
from .overlay import Mark

_MOST_SECTIONS, _MOST_LABELS = 4000, 200  # of one dike; more would only slow the map down
_CORRIDOR = "#b8860b"


def dike_line(dike: Dike, crs: str, chosen: bool = False) -> Mark:
    """Its arrow points the way that it was drawn, to which the water side refers."""
    return Mark(
        "arrow", [dike.vertices[::-1] if dike.is_turned else dike.vertices], crs, ALERT, 4 if chosen else 2.5, dike.name
    )


def dike_preview(dike: Dike, crs: str, corridor: float, spacing: float) -> list[Mark]:
    line = QgsGeometry(QgsLineString(*dike.vertices.T.tolist()))
    outline = line.buffer(corridor / dike.unit, 12)
    rings = [np.array([(point.x(), point.y()) for point in ring]) for ring in outline.asPolygon()]
    marks = [Mark("area", rings, crs, _CORRIDOR, 1)]
    wet = {"left": -1, "right": 1, None: 0}[dike.water_side]
    if wet:
        along = dike.stations(max(dike.length / 2000, 1.0))
        band = np.vstack([dike.place(along, wet * corridor), dike.place(along[::-1], wet * corridor / 2)])
        marks.append(Mark("area", [np.vstack([band, band[:1]])], crs, WATER, 2.5))
    chainages = section_chainages(dike, spacing)
    drawn, named = (chainages[:: len(chainages) // most + 1] for most in (_MOST_SECTIONS, _MOST_LABELS))
    marks.append(Mark("line", list(dike.place(drawn[:, None], np.array([-corridor, corridor]))), crs, INK, 0.8))
    dry = (-wet or 1) * corridor
    marks += [Mark("text", [dike.place(at, dry)[None]], crs, INK, label=f"{at:g}") for at in named[::-1]]
    if wet:
        middle = dike.place(dike.start + dike.length / 2, wet * 0.75 * corridor)
        marks.append(Mark("text", [middle[None]], crs, WATER, label=tr("water")))
    return marks
