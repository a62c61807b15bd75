"""The step from raw navigation logs to trajectories."""

from typing import Any

from ...core.progress import Progress
from .step import Option, Outcome, Step


def _navigate(options: Any, progress: Progress) -> Outcome:
    from ..navigation.navigate import TRACKS, navigate
    from ..store import file_name

    takes, notes = navigate(options.navigation, options.out, progress)
    lines = [
        f"{options.out / file_name(each.take.id + '.csv')}: standard error {each.figures['position_sigma_mm']:.0f} mm; "
        f"{each.path.compared}, detrended, {each.figures['residual_mm']:.2f} mm RMS"
        for each in takes
    ]
    return Outcome([*lines, f"Quality: a PDF beside each trajectory, and {options.out / TRACKS}"], notes)


STEPS = (
    Step(
        "navigate",
        "turn raw inertial and GNSS logs into a smooth trajectory per take",
        (
            Option("navigation", "file", "the navigation file", "NAVIGATION.yaml"),
            Option("--out", "new folder", "folder for the trajectories and their quality", "DIR", required=True),
        ),
        _navigate,
    ),
)
