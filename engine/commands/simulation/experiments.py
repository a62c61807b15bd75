"""The papers' experiments: simulated, processed like any campaign, and compared with the truth."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from ...core import geodesy
from ...core.progress import Progress
from ...deformation.series import metres_per_radian
from ...formats.raster import Raster
from ...formats.trajectory import read_trajectory
from ...formats.vector import read_geopackage
from ...pipeline.navigate import navigate
from ...pipeline.process import process
from ...planning.cover import SLOPE
from ...results.summary import TABLES_FILE
from ...simulation.survey import Survey
from ..planning.plan_answers import Answer
from ..planning.radars import RESOURCES
from .simulate import simulate
from .surveys import read_survey

Finding = tuple[str, str, str, str]  # what, the paper's result, the simulated truth, and our result

_MONTH = 30.44  # days
_UAVSAR_RESOLUTION = 7.0


def rerun(name: str, out: Path, thread_count: int | None, progress: Progress) -> tuple[Answer, list[str]]:
    survey = read_survey(RESOURCES / "surveys" / f"{name}.yaml", [])
    campaign = simulate(survey, out, progress.part(0, 0.3), thread_count)
    summary = process(campaign, out / "results", thread_count, progress.part(0.3, 1))
    findings = {"gorinchem": _gorinchem, "uavsar": _uavsar, "car": _car}[name](survey, out / "truth", out / "results")
    rows = [dict(zip(("quantity", "paper", "simulated_truth", "ours_simulated"), row, strict=True)) for row in findings]
    return {"experiment": survey.name, "results": str(out / "results"), "findings": rows}, list(summary.notes)


def _gorinchem(survey: Survey, truth: Path, results: Path) -> Iterator[Finding]:
    true, found = _beside(truth / "vertical.tif", results / "vertical.tif")
    core, months = true < 0.9 * np.nanmin(true), survey.passes[-1].day / _MONTH
    rates = (f"{-_mean(values[core]) / 10 / months:.2f} cm a month" for values in (true, found))
    yield "sinking of the dike's core", "1.2 cm a month, by levelling; the radar failed", next(rates), next(rates)
    yield (
        "vertical error on the dike",
        "1 cm wanted",
        "",
        _error((found - true)[_on_dike(truth, results / "vertical.tif")]),
    )

    rows = list(read_geopackage(results / TABLES_FILE)["reflector_series"].rows)
    last = {run.line: run.id for run in survey.passes}.values()
    moved = sorted({row["id"] for row in rows if row["status"] == "moved"})
    raised = {
        name: _mean(np.array([row["los_mm"] for row in rows if row["id"] == name and row["run"] in last]))
        for name in moved
    }
    planted = ", ".join(f"{post.id} by {1000 * post.knock:+.1f} mm" for post in survey.scene.posts if post.knock)
    upward = math.cos(survey.platform.incidence)
    ours = ", ".join(f"{name} by {value / upward:+.1f} mm" for name, value in raised.items()) or "not found"
    yield "secretly moved reflector", "not retrieved", planted, ours


def _uavsar(survey: Survey, truth: Path, results: Path) -> Iterator[Finding]:
    line = results / "main"
    for band, run in enumerate(survey.passes[1:], 1):
        true, smooth = _beside(truth / "displacement-main.tif", line / "displacement.tif", band)
        sharp = at_resolution(line, band, survey.platform.radar.wavelength, _UAVSAR_RESOLUTION)
        bowl, after = true < 0.1 * np.nanmin(true), f"after {run.day:g} days"
        yield f"error at 7 m resolution {after}", "2 to 3 mm", "", _error((sharp - true)[bowl])
        yield f"error in displacement.tif {after}", "", "", _error((smooth - true)[bowl])
    true_depth, depth = (f"{-_mean(values[true < 0.95 * np.nanmin(true)]):.1f} mm" for values in (true, sharp))
    yield f"depth of the bowl {after}", "about 70 mm", true_depth, depth


def _car(survey: Survey, truth: Path, results: Path) -> Iterator[Finding]:
    figures = []
    for run in survey.passes:
        with tempfile.TemporaryDirectory() as folder:
            take = navigate(truth.parent / "navigation" / f"{run.id}.yaml", Path(folder))[0][0]
        driven, solved = read_trajectory(truth / f"{run.id}.csv"), take.path.trajectory
        time, axes = driven.time[1:-1], geodesy.ned_axes(driven.latitude[0], driven.longitude[0])
        error, powers = 1000 * (solved.pose(time)[0] - driven.pose(time)[0]) @ axes, np.vander(time - time.mean(), 4)
        ripple = error - powers @ np.linalg.lstsq(powers, error, rcond=None)[0]
        worst_axis = np.sqrt(np.square([error, ripple]).mean(axis=1)).max(axis=1)
        figures.append([take.figures["drift_mm"], take.figures["residual_mm"], *worst_axis])
    drift, residual, whole, rest = np.max(figures, axis=0)
    yield "drift of the free run", "140 mm in 40 s", "", f"{drift:.1f} mm in {np.ptp(time):.0f} s"
    yield "left of the drift after detrending", "mostly under 0.25 mm", "", f"{residual:.3f} mm RMS"
    yield "error of the trajectory", "", "", f"{whole:.1f} mm RMS"
    yield "left of the error after a cubic", "", "", f"{rest:.3f} mm RMS"
    result = results / "road" / "displacement.tif"
    true, found = _beside(truth / "displacement-road.tif", result)
    core = np.abs(true) > 0.9 * np.nanmax(np.abs(true))
    yield "motion of the sliding slope", "", f"{_mean(true[core]):.2f} mm", f"{_mean(found[core]):.2f} mm"
    yield "error on the dike", "", "", _error((found - true)[_on_dike(truth, result)])


def at_resolution(line: Path, band: int, wavelength: float, resolution: float) -> np.ndarray:
    """A band of a line's displacement (mm) from only the looks in squares of this size, where processing takes more.

    The smooth result gives the whole cycles and the reference, and the focused images give the rest.
    """
    displacement = Raster.open(line / "displacement.tif")
    runs = displacement.bands[0], displacement.bands[band]
    first, later = (Raster.open(line / "slc" / f"{run}.tif") for run in runs)
    smooth = Raster.open(line / "pairs" / "_".join(runs) / "interferogram.tif").read()[0]
    product = np.nan_to_num(first.read() * later.read().conj()).sum(axis=0)
    size, factor = round(resolution / first.grid.dx), first.grid.columns // displacement.grid.columns
    looked = ndimage.uniform_filter(product, size)[factor // 2 :: factor, factor // 2 :: factor]
    return displacement.read()[band] + 1000 * metres_per_radian(wavelength) * np.angle(looked * smooth.conj())


def _beside(truth: Path, result: Path, band: int = -1) -> tuple[np.ndarray, np.ndarray]:
    """A band of each, at the pixels of `result`."""
    true, found = Raster.open(truth), Raster.open(result)
    place = true.grid.locate(*found.grid.centres(found.grid.whole))
    return ndimage.map_coordinates(true.read()[band], place, order=0, cval=np.nan), found.read()[band]


def _on_dike(truth: Path, result: Path) -> np.ndarray:
    return _beside(truth / "cover.tif", result)[0] >= SLOPE


def _mean(values: np.ndarray) -> float:
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def _error(errors: np.ndarray) -> str:
    return f"{math.sqrt(_mean(errors**2)):.2f} mm RMS, on {np.isfinite(errors).mean():.0%} of it"
