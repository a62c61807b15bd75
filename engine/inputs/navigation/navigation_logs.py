"""The logs that a navigation file names: opening them, and solving them for some takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...core import geodesy, gpstime
from ...core.errors import InputError, require_file
from ...core.progress import Progress
from ...core.trajectory import Trajectory
from ...formats.gnss import read_gnss
from ...formats.imu import first_time, read_imu
from ...formats.rnx2rtkp import find_solver, header_position, solve_rinex
from ...formats.trajectory import read_trajectory
from ...navigation.blend import ClockShift, blend, find_clock_shift
from ...navigation.free_run import TakePath, smooth_path
from ...navigation.fusion import Fusion, fuse
from ...navigation.logs import Fixes, NavigationError, Take
from ...navigation.quality import Quality, assess_take
from ...navigation.time_systems import ROLLOVER, reconciled, rounded, shift_of_imu, shift_of_irs
from .navigation_file import NavigationFile, RinexEntry, read_navigation

Solution = TypeVar("Solution")

_PAST_GNSS, _PAST_INERTIAL = 10.0, 0.05  # seconds by which a take may outlast a log
_Solved = tuple[list[TakePath], Fixes]


@dataclass(frozen=True, eq=False)
class Logs:
    """With the GNSS solutions read. The inertial log is large, and is read only to be solved."""

    path: Path
    file: NavigationFile
    fixes: Fixes
    second: Fixes | None  # on the same clock

    def take(self, name: str, start: float, duration: float, week: int | None = None) -> Take:
        """The take that starts at a GPS second, on the clock of the fixes."""
        if week is None or self.fixes.week is None:
            start += _weeks_between(start, self.fixes.time[0])
        else:
            weeks = week - self.fixes.week
            start += (weeks - ROLLOVER * round(weeks / ROLLOVER)) * gpstime.WEEK
        take = Take(name, start, start + duration)
        self._require_within([take], self.fixes.time, "the GNSS solution", _PAST_GNSS + gpstime.latest_leap_seconds())
        return take

    def solve(self, takes: Sequence[Take], notes: list[str], progress: Progress, margin: float = 0.0) -> list[Quality]:
        """The path and quality of each take, with `margin` seconds more on either side where the logs have them.

        A take whose fixes are mostly rejected is refused with a note, unless that leaves none.
        """
        wider = [Take(take.id, take.start - margin, take.end + margin) for take in takes]
        progress(0, "Reading the inertial log")
        try:
            paths, fixes = (self._fused if self.file.imu else self._blended)(takes, wider, notes, progress)
        except NavigationError as error:
            raise InputError(f"{self.path}: {error}") from error
        results = [assess_take(take, path, fixes, self.second) for take, path in zip(wider, paths, strict=True)]
        refusals = [
            f"The take {each.take.id} is refused: {each.figures['outliers']} of its {len(each.fixes)} GNSS fixes "
            "disagree with the inertial unit. Check the solution there for false fixes."
            for each in results
            if each.is_mostly_rejected
        ]
        if not (results := [each for each in results if not each.is_mostly_rejected]):
            raise InputError(f"{self.path}: {' '.join(refusals)}")
        notes += [f"Navigation of {each.take.id}: {'; '.join(each.concerns)}." for each in results if each.concerns]
        notes += refusals
        return results

    def _fused(self, takes: Sequence[Take], wider: list[Take], notes: list[str], progress: Progress) -> _Solved:
        assert self.file.imu
        imu = read_imu(self.file.imu, self.file.layout, notes)
        imu = replace(imu, time=imu.time + _weeks_between(imu.time[0], self.fixes.time[0]))
        name, lever_arm = self.file.imu.name, np.array(self.file.gnss_lever_arm)

        def solve(fixes: Fixes, late: float) -> tuple[Fusion, float]:
            moved = replace(imu, time=imu.time + late)
            self._require_within(takes, moved.time, name, _PAST_INERTIAL)
            fusion = fuse(moved, fixes, lever_arm, self.file.sensors, progress.part(0.1, 1))
            return fusion, float(fusion.imu.time[-1] - moved.time[-1])

        fusion, fixes = self._on_one_clock(shift_of_imu(imu, self.fixes), imu.was_converted, solve, takes, notes)
        self._require_within(takes, fusion.time, "the part of the logs with a known heading", 1.0)
        notes += [f"{self.file.imu.name}: {note}" for note in fusion.notes]
        return [smooth_path(fusion, take, self.file.low_pass) for take in wider], fixes

    def _blended(self, takes: Sequence[Take], wider: list[Take], notes: list[str], progress: Progress) -> _Solved:
        assert self.file.irs
        irs, lever_arm = read_trajectory(self.file.irs), np.array(self.file.gnss_lever_arm)
        time = irs.time + self.file.imu_time_offset
        irs = replace(irs, time=time + _weeks_between(time[0], self.fixes.time[0]))
        name, given = self.file.irs.name, irs

        def solve(fixes: Fixes, late: float) -> tuple[tuple[Trajectory, ClockShift], float]:
            moved = replace(given, time=given.time + late)
            self._require_within(takes, moved.time, name, _PAST_INERTIAL)
            progress(0.2, "Searching for the IRS clock shift")
            shift = find_clock_shift(moved, fixes, lever_arm)
            return (moved, shift), shift.seconds

        was_converted = bool(self.file.imu_time_offset)
        (irs, shift), fixes = self._on_one_clock(shift_of_irs(irs, self.fixes), was_converted, solve, takes, notes)
        found = (
            f"{1000 * shift.seconds:+.1f} ms was added to its times" if shift.seconds else "no clock shift was found"
        )
        notes.append(f"{self.file.irs.name}: {found} (standard error {1000 * shift.sigma:.1f} ms).")
        irs = replace(irs, time=irs.time + shift.seconds)
        self._require_within(takes, irs.time, f"{self.file.irs.name}, with its clock put right,", _PAST_INERTIAL)
        return [blend(irs, fixes, lever_arm, take) for take in wider], fixes

    def _on_one_clock(
        self,
        shift: float,
        was_converted: bool,
        solve: Callable[[Fixes, float], tuple[Solution, float]],
        takes: Sequence[Take],
        notes: list[str],
    ) -> tuple[Solution, Fixes]:
        """The solution, and the fixes on GPS time.

        `solve` is given the seconds to add to the inertial log, and says how many more it found. It blames that log for
        all, so whole seconds that only it can see are judged like the `shift`, and it is run again.
        """
        for _ in range(2):
            fixes, late, what = reconciled(self.fixes, shift, was_converted) if shift else (self.fixes, 0.0, "")
            self._require_within(takes, fixes.time, "the GNSS solution", _PAST_GNSS)
            solution, more = solve(fixes, late)
            if not round(more) or not rounded(shift + more).is_integer():
                break
            shift = rounded(shift + more)
        notes += [f"{self.path.name}: {what}"] if what else []
        return solution, fixes

    def _require_within(self, takes: Sequence[Take], time: np.ndarray, log: str, slack: float) -> None:
        def span(start: float, end: float) -> str:
            seconds, week = f"{start % gpstime.WEEK:.1f} to {end % gpstime.WEEK:.1f} s of the GPS week", self.fixes.week
            return seconds if week is None else f"{seconds} (from {gpstime.to_utc(week, start):%Y-%m-%d %H:%M:%S} UTC)"

        for take in takes:
            if take.start < time[0] - slack or take.end > time[-1] + slack:
                raise InputError(
                    f"{self.path}: {take.id} runs from {span(take.start, take.end)} but {log} runs from "
                    f"{span(time[0], time[-1])}. Check the times, and that the logs belong to it."
                )


def check_navigation(path: Path) -> NavigationFile:
    """The navigation file, once everything that it needs is known to be there."""
    file = read_navigation(path)
    try:
        for name in file.files:
            require_file(name)
        if file.rinex or file.second_rinex:
            find_solver()
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return file


def open_logs(path: Path, notes: list[str], progress: Progress) -> Logs:
    file = check_navigation(path)

    def near() -> float:
        return first_time(file.imu, file.layout) if file.imu else read_trajectory(file.irs or path).time[0]

    def solution(gnss: Path | None, rinex: RinexEntry | None) -> Fixes | None:
        return read_gnss(gnss, notes, near) if gnss else _solve(rinex, notes, progress) if rinex else None

    fixes, second = solution(file.gnss, file.rinex), solution(file.second_gnss, file.second_rinex)
    assert fixes
    if second:
        second = replace(second, time=second.time + _weeks_between(second.time[0], fixes.time[0]))
    return Logs(path, file, fixes, second)


def _solve(rinex: RinexEntry, notes: list[str], progress: Progress) -> Fixes:
    if rinex.base_position is None:
        place = header_position(rinex.base)
        notes.append(f"The base station is put where {rinex.base.name} says. If that is rough, add base_position.")
    elif np.linalg.norm(place := np.array(rinex.base_position)) < 1e6:
        place = geodesy.to_ecef(np.radians(place[0]), np.radians(place[1]), place[2])
    return solve_rinex(rinex.rover, rinex.base, rinex.ephemerides, place, int(rinex.frequencies), notes, progress)


def _weeks_between(seconds: float, reference: float) -> float:
    """The whole weeks, in seconds, that bring a time nearest to `reference`."""
    return gpstime.WEEK * round((reference - seconds) / gpstime.WEEK)
