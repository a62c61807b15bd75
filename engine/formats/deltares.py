"""Surface lines and characteristic points, as Deltares's dike software reads them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

# From the water to the land.
POINTS = (
    *("Maaiveld buitenwaarts", "Teen geul", "Insteek geul", "Teen dijk buitenwaarts", "Kruin buitenberm"),
    *("Insteek buitenberm", "Kruin buitentalud", "Verkeersbelasting kant buitenwaarts"),
    *("Verkeersbelasting kant binnenwaarts", "Kruin binnentalud", "Insteek binnenberm", "Kruin binnenberm"),
    *("Teen dijk binnenwaarts", "Insteek sloot dijkzijde", "Slootbodem dijkzijde", "Slootbodem polderzijde"),
    *("Insteek sloot polderzijde", "Maaiveld binnenwaarts"),
)
# Those that the terrain's corners give, in the same direction.
CORNER_POINTS = tuple(name for name in POINTS if re.search("dijk b|berm|talud", name))
_MISSING = "-1;-1;-1"


class SurfaceLine(NamedTuple):
    name: str
    vertices: np.ndarray  # [vertex, 3] from the water to the land; none missing, since readers stop at a blank
    points: Mapping[str, int]  # the number of the vertex at each of the `POINTS` that was found


def write_surface_lines(path: Path, lines: Sequence[SurfaceLine]) -> None:
    rows = [[name, *map(_triplet, line.vertices)] for name, line in zip(_ids(lines), lines, strict=True)]
    _write(path, [["LOCATIONID;X1;Y1;Z1;.....;Xn;Yn;Zn;(Profiel)"], *rows])


def write_characteristic_points(path: Path, lines: Sequence[SurfaceLine]) -> None:
    rows = [
        [name, *(_triplet(line.vertices[line.points[point]]) if point in line.points else _MISSING for point in POINTS)]
        for name, line in zip(_ids(lines), lines, strict=True)
    ]
    _write(path, [["LOCATIONID", *(f"{axis}_{point}" for point in POINTS for axis in "XYZ")], *rows])


def _ids(lines: Sequence[SurfaceLine]) -> list[str]:
    """The format has no quoting and no stated encoding, and its ids become file names."""
    ids: dict[str, None] = {}
    for line in lines:
        name = re.sub(r"[^A-Za-z0-9+.-]|^[+.-]", "_", line.name)
        while name in ids:
            name += "_"
        ids[name] = None
    return list(ids)


def _triplet(vertex: np.ndarray) -> str:
    return ";".join(f"{value:.3f}" for value in vertex)


def _write(path: Path, rows: Sequence[Sequence[str]]) -> None:
    path.write_text("".join(";".join(row) + "\n" for row in rows), encoding="ascii", newline="\r\n")
