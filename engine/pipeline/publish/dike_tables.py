"""The tables of results.gpkg that describe the dikes: their lines, posts, shape and crest."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...dikes.coverage import Coverage
from ...dikes.shape import CORNERS, Outline
from ...formats.vector import Layer, Row

_DIKES = {"dike": str, "length_m": float, "water_side": str} | dict.fromkeys(
    [
        *("start_chainage", "measured_share", "left_slope_share", "crest_share", "right_slope_share"),
        *("sigma_mm", "detectable_mm"),
    ],
    float,
)
_CHAINAGE = {"dike": str, "vertex": int, "chainage": float}
_YEARS = ("year_earliest", "year", "year_latest")
_CREST = (
    {"dike": str, "chainage": float, "place": str, "status": str}
    | dict.fromkeys(["length_m", "height_m", "sigma_m", "required_m", "margin_m", "settlement_mm"], float)
    | dict.fromkeys(["rate_mm_per_year", "rate_sigma_mm_per_year"], float)
    | dict.fromkeys(_YEARS, int)
)


def dike_layers(coverages: Mapping[Outline, Coverage], threshold: float, score: float) -> list[Layer]:
    dikes, posts, shapes, measures = [], [], [], list[Row]()
    for outline, coverage in coverages.items():
        dike, name = outline.dike, {"dike": outline.dike.name}
        dikes.append(
            name
            | {"length_m": dike.length, "water_side": dike.water_side, "start_chainage": dike.start}
            | {f"{part.replace(' ', '_')}_share": share for part, share in coverage.shares.items()}
            | {"measured_share": np.mean(list(coverage.shares.values())), "sigma_mm": 1000 * coverage.sigma}
            | {"detectable_mm": 1000 * np.maximum(score * coverage.sigma, threshold), "geometry": dike.vertices}
        )
        posts += [
            name | {"post": post.name, "chainage": post.chainage, "geometry": [dike.place(post.chainage, 0.0)]}
            for post in dike.posts
        ]
        if dike.measures is not None:
            measures += [name | {"vertex": n, "chainage": at} for n, at in enumerate(dike.chainages.tolist())]
        stations = np.column_stack([outline.chainage, outline.corners]).tolist()
        shapes += [name | dict(zip(["chainage", *CORNERS], station, strict=True)) for station in stations]
    corners = {"dike": str} | dict.fromkeys(["chainage", *CORNERS], float)
    return [
        Layer("dikes", "Chainage rises along each line, from start_chainage", "line", _DIKES, dikes),
        Layer(
            "posts", "Marker posts, moved onto the line", "point", {"dike": str, "post": str, "chainage": float}, posts
        ),
        Layer(
            "chainage",
            "The owner's, at each vertex of a dike that is not as long as it counts",
            None,
            _CHAINAGE,
            measures,
        ),
        Layer("shapes", "Metres to the right of the dike line, as found in the terrain", None, corners, shapes),
    ]


def crest_layer(outlines: Sequence[Outline], points: Sequence[np.ndarray]) -> Layer:
    """From the `CrestPoint` at each station of each outline."""
    rows = [row for outline, own in zip(outlines, points, strict=True) for row in _crest_rows(outline, own)]
    return Layer(
        "crest", "Heights at the last survey, in the terrain's datum; settlement is negative", "point", _CREST, rows
    )


def _crest_rows(outline: Outline, points: np.ndarray) -> Iterator[Row]:
    dike, chainage = outline.dike, outline.chainage
    middle = dike.place(chainage, outline.middle("crest", chainage))
    lengths = np.diff(np.concatenate([chainage[:1], (chainage[1:] + chainage[:-1]) / 2, chainage[-1:]]))
    for n, (at, required, point) in enumerate(zip(chainage, dike.required_height(chainage), points, strict=True)):
        yield (
            {"dike": dike.name, "chainage": at, "place": dike.label(at), "status": point.status, "length_m": lengths[n]}
            | {"height_m": point.height, "sigma_m": point.sigma, "required_m": required, "geometry": [middle[n]]}
            | {"margin_m": point.height - required, "settlement_mm": 1000 * point.settlement}
            | {"rate_mm_per_year": 1000 * point.rate, "rate_sigma_mm_per_year": 1000 * point.rate_sigma}
            | {name: int(year) for name, year in zip(_YEARS, point.years, strict=True) if np.isfinite(year)}
        )
