"""Finding a reference reflector that is listed where there is only water.

The map can only raise the suspicion, since a sound reflector may stand on a pole or at the water's edge. The radar
decides: a reference is refused only if it shows in no run, where it should, while another one shows in all.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core import geodesy
from ...core.grid import Cells, Window
from ...core.progress import Progress
from ...dikes.chainage import locate
from ...formats.raster import Raster
from ...inputs.ready_pairs import EmptyLayerError, ReadyPair, grid_of
from ...inputs.site import Site
from ...interferometry.visibility import is_visible
from ..stages.region import DIKE_HALF_WIDTH
from ..stages.responses import measure_reflectors
from ..stages.stack import Stack
from .coverage import lit

_AROUND = 3.0 * np.mgrid[-1:2, -1:2].reshape(2, -1, 1)  # metres from a reflector at which the terrain is looked at
_LEVEL = 0.1  # metres RMS: a terrain model's noise on water
# Noise alone gives a coherence of 0.3 in nine looks. Water is below the first on average, and nowhere above the second.
_NOISE, _COHERENT = 0.35, 0.6
_REACH = 64  # pixels within which coherent ground is looked for
_MOST_PAIRS = 12  # that are read


def references_on_water(
    site: Site, stacks: Sequence[Stack], pairs: Sequence[Sequence[ReadyPair]], progress: Progress
) -> list[str]:
    """What to say of each. `stacks` and `pairs` must be all the campaign's lines."""
    everyone = np.arange(len(site.reflectors))
    suspects = everyone[site.is_reference]
    if stacks and suspects.size:
        suspects = suspects[_may_be_water(stacks[0])[suspects]]
    if not suspects.size:
        return []
    sought, shown, _ = _evidence(site, stacks, pairs, suspects, progress)
    if not (missing := suspects[sought & ~shown]).size:
        return []
    good = everyone[_evidence(site, stacks, pairs, everyone, progress)[2]]
    places, messages = site.reflector_places[:2].T, []
    for number in missing:
        if remedy := _nearest_reflector(site, number, good) or _nearest_ground(site, pairs, places[number]):
            cause = "no run shows a reflector there" if stacks else "the pairs have no coherence there"
            messages.append(f"the reference {site.reflectors[number].id} seems to lie on water: {cause}. {remedy}")
    return messages


def _may_be_water(stack: Stack) -> np.ndarray:
    """Whether each reflector is on level terrain or none, on the water side or else as low as the area gets."""
    site = stack.site
    x, y, _ = site.reflector_places
    heights = site.heights(x + _AROUND[0] / site.unit, y + _AROUND[1] / site.unit)
    is_measured = site.terrain is not None and isinstance(site.terrain.source, Raster)
    around = site.heights(*geodesy.ecef_to_map(site.crs, stack.sample_points))
    places = locate(site.dikes, x, y)
    to_water = np.array([*({"left": -1, "right": 1}.get(dike.water_side or "", 0) for dike in site.dikes), 0])
    side = to_water[places.dike]
    is_low = is_measured & ~(heights.mean(axis=0) > np.nanmin(around, initial=np.inf) + 3 * _LEVEL)
    is_outside = side * np.clip(places.offset, -1e9, 1e9) > (0 if is_measured else DIKE_HALF_WIDTH)
    return ~(heights.std(axis=0) > _LEVEL) & np.where(side == 0, is_low, is_outside)


def _evidence(
    site: Site, stacks: Sequence[Stack], pairs: Sequence[Sequence[ReadyPair]], chosen: np.ndarray, progress: Progress
) -> np.ndarray:
    """Whether each [3, chosen] reflector should show on some line, shows at all, and shows throughout on a line."""
    site = replace(site, reflectors=tuple(site.reflectors[number] for number in chosen))
    evidence = np.zeros((3, len(chosen)), bool)
    x, y, z = site.reflector_places
    for stack in stacks:
        view = stack.view(x, y, z)
        if not (runs := lit(stack, view.points).sum(axis=0)).any():
            continue
        responses = measure_reflectors(replace(stack, site=site), progress, "Looking for the references")
        found = np.array([np.isfinite(response.phase).sum() for response in responses])
        look = site.to_map_axes(geodesy.unit(view.radars().mean(axis=0) - view.points), x, y)
        evidence |= [(runs > 1) & is_visible(site.heights, x, y, look, site.unit), found > 0, found == len(stack.runs)]
    for line in pairs:
        for number, place in enumerate(zip(x, y, strict=True)):
            if near := _coherence(site, line, np.array(place), 1):
                shows = near[0].mean() > _NOISE or near[0].max() > _COHERENT
                evidence[:, number] |= True, shows, near[0][1, 1] > _COHERENT
    return evidence


def _coherence(
    site: Site, pairs: Sequence[ReadyPair], place: np.ndarray, reach: int
) -> tuple[np.ndarray, Window] | None:
    """The mean coherence in a window around a map point, if that is inside the pairs."""
    grid = grid_of(pairs)
    row, column = map(int, grid.pixel_under(site.crs, *place))
    if not (0 <= row < grid.rows and 0 <= column < grid.columns):
        return None
    window = Window(row, column, 1, 1).grown(reach)
    inside = window.overlap(grid.whole)
    mean, some = np.zeros((window.rows, window.columns)), pairs[:: len(pairs) // _MOST_PAIRS + 1]
    for pair in some:
        with suppress(EmptyLayerError):
            phase, coherence = pair.read(Cells.of(grid, inside))
            mean[inside.inside(window)] += np.where(np.isfinite(phase), coherence, 0).reshape(inside[2:]) / len(some)
    return mean, window


def _nearest_reflector(site: Site, number: int, good: np.ndarray) -> str:
    if not good.size:
        return ""
    places = site.reflector_places[:2].T
    distance = np.linalg.norm(places[good] - places[number], axis=1) * site.unit
    nearest = site.reflectors[good[distance.argmin()]]
    use = "which is a reference too" if nearest.role == "reference" else "which can be the reference if it is stable"
    return (
        "Correct its place, or remove it. "
        f"The nearest good reflector is {nearest.id}, {distance.min():,.0f} m away, {use}."
    )


def _nearest_ground(site: Site, pairs: Sequence[Sequence[ReadyPair]], place: np.ndarray) -> str:
    for line in pairs:
        if (near := _coherence(site, line, place, _REACH)) and (good := near[0] > _COHERENT).any():
            grid = grid_of(line)
            x, y = geodesy.reproject(grid.crs, site.crs, *(axis[good] for axis in grid.centres(near[1])))
            distance = np.hypot(x - place[0], y - place[1]) * site.unit
            best = distance.argmin()
            return (
                f"Move it, or remove it. The nearest coherent ground is at x {x[best]:.1f}, y {y[best]:.1f}, "
                f"{distance[best]:,.0f} m away."
            )
    return ""
