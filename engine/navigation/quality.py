"""How far a take can be trusted, by the rules that the PHARUS experiment arrived at."""

import math
from dataclasses import dataclass

import numpy as np

from ..core import geodesy
from .free_run import TakePath
from .logs import Fixes, FixKind, Take

FEWEST_SATELLITES, LARGEST_PDOP, STEEPEST_BANK = 5, 6.0, math.radians(15)
GRADES = GOOD, DOUBTFUL, UNAIDED = "good", "doubtful", "no fix"
_LONGEST_BASELINE = 20e3  # beyond this, ambiguities were seldom resolved
_BASES_AGREE = 0.05  # metres
_LOOSEST_POSITION, _LOOSEST_HEADING = 0.1, math.radians(1)
_WIDEST_CRAB = math.radians(45)


@dataclass(frozen=True, eq=False)
class Quality:
    take: Take
    path: TakePath
    fixes: Fixes  # within the take
    grades: np.ndarray  # [sample of the trajectory] of GRADES
    figures: dict[str, float]  # named with their units; NaN where unknown
    between_bases: np.ndarray  # [fix, 3] north, east, down from the second solution to the first, or NaN
    concerns: tuple[str, ...]

    @property
    def is_mostly_rejected(self) -> bool:
        """Then either the fixes or the path are wrong, and nothing tells which."""
        return self.figures["outliers"] > len(self.fixes) / 2


def assess_take(take: Take, path: TakePath, fixes: Fixes, second: Fixes | None = None) -> Quality:
    track, interval = path.trajectory, float(np.median(np.diff(fixes.time)))
    every_kind_unknown, fixes = not fixes.kind.any(), fixes.between(take.start, take.end)
    refused, unfixed = np.isin(fixes.time, path.refused), (fixes.kind != FixKind.FIXED) & (not every_kind_unknown)
    bank, position = np.maximum(np.abs(track.roll), np.abs(track.pitch)), track.pose(track.time)[0]
    gap = np.diff([take.start, *fixes.time[~refused], take.end]).max()
    baseline = math.nan if fixes.base is None else np.linalg.norm(position - fixes.base, axis=1).max()
    between = _between(fixes, second)
    both = between[np.isfinite(between[:, 0])]
    offset, scatter = np.linalg.norm([both.mean(axis=0), both.std(axis=0)], axis=1) if len(both) else [math.nan] * 2
    satellites, pdop = np.fmin.reduce(fixes.satellites, initial=np.nan), np.fmax.reduce(fixes.pdop, initial=np.nan)
    crab = _crab(path, position)
    rules = [
        (satellites < FEWEST_SATELLITES, f"only {satellites:.0f} satellites"),
        (pdop >= LARGEST_PDOP, f"PDOP up to {pdop:.1f}"),
        (unfixed.any(), f"{unfixed.sum()} of {len(fixes)} epochs are not fixed"),
        (refused.any(), f"{refused.sum()} of {len(fixes)} epochs are outliers"),
        (gap > max(3.5 * interval, 1), f"{gap:.0f} s without a usable fix"),
        (bank.max() >= STEEPEST_BANK, f"roll or pitch up to {math.degrees(bank.max()):.0f}°"),
        (baseline > _LONGEST_BASELINE, f"the base station is {baseline / 1000:.0f} km away"),
        (
            math.hypot(offset, scatter) > _BASES_AGREE,
            f"the two solutions differ by {math.hypot(offset, scatter):.2f} m",
        ),
        (second is not None and not len(both), "the second solution has no epoch in common with the first"),
        (path.position_sigma > _LOOSEST_POSITION, f"the position is uncertain by {path.position_sigma:.2f} m"),
        (path.heading_sigma > _LOOSEST_HEADING, f"the heading is uncertain by {math.degrees(path.heading_sigma):.1f}°"),
        (crab > _WIDEST_CRAB, f"the nose points {math.degrees(crab):.0f}° off the track, so check imu_axes"),
    ]
    figures = {
        "position_sigma_mm": 1000 * path.position_sigma,
        "heading_sigma_deg": math.degrees(path.heading_sigma),
        "drift_mm": 1000 * np.abs(path.drift).max(),
        "residual_mm": 1000 * np.sqrt(np.mean(path.residual**2, axis=0)).max(),
        "fewest_satellites": satellites,
        "largest_pdop": pdop,
        "fixed_percent": 100 * (1 - unfixed.mean()) if len(fixes) and not every_kind_unknown else math.nan,
        "outliers": refused.sum(),
        "longest_gap_s": gap,
        "steepest_bank_deg": math.degrees(bank.max()),
        "baseline_km": baseline / 1000,
        "base_offset_mm": 1000 * offset,
        "base_scatter_mm": 1000 * scatter,
    }
    weak = unfixed | (fixes.satellites < FEWEST_SATELLITES) | (fixes.pdop >= LARGEST_PDOP)
    grades = _grades(track.time, fixes.time[~refused], weak[~refused], max(1.1 * interval, 0.5))
    grades[(grades == GOOD) & (bank >= STEEPEST_BANK)] = DOUBTFUL
    concerns = (*(text for broken, text in rules if broken), *path.concerns)
    return Quality(take, path, fixes, grades, figures, between, concerns)


def _between(fixes: Fixes, second: Fixes | None) -> np.ndarray:
    difference = np.full((len(fixes), 3), np.nan)
    if second is not None and len(fixes):
        # A receiver's clock error moves the stamps of one epoch by far less than this.
        _, ours, theirs = np.intersect1d(np.rint(fixes.time * 200), np.rint(second.time * 200), return_indices=True)
        difference[ours] = np.einsum("nij,ni->nj", fixes.axes[ours], fixes.position[ours] - second.position[theirs])
    return difference


def _crab(path: TakePath, position: np.ndarray) -> float:
    """The usual angle between the nose and the direction of travel."""
    track = path.trajectory
    velocity = np.gradient(position - position[0], track.time, axis=0)
    north, east, _ = np.einsum("nij,ni->jn", geodesy.ned_axes(track.latitude, track.longitude), velocity)
    off = np.angle((north + 1j * east) * np.exp(-1j * track.heading))[np.hypot(north, east) > 1]
    return float(np.median(np.abs(off))) if off.size else 0.0


def _grades(time: np.ndarray, fix_times: np.ndarray, weak: np.ndarray, reach: float) -> np.ndarray:
    grades = np.full(len(time), UNAIDED, object)
    if len(fix_times):
        nearest = np.rint(np.interp(time, fix_times, np.arange(len(fix_times)))).astype(int)
        near = np.abs(fix_times[nearest] - time) <= reach
        grades[near] = np.where(weak[nearest[near]], DOUBTFUL, GOOD)
    return grades
