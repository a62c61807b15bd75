"""Checking a campaign without processing it."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...core.errors import CampaignError, InputError
from ...core.progress import Progress
from .step import Option, Outcome, Step


def _check(options: Any, progress: Progress) -> Outcome:
    from ...core.parallel import cores
    from ...pipeline.calibration.calibrate import calibrate
    from ...pipeline.check.estimate import estimate
    from ...pipeline.check.inputs import check_inputs
    from ...pipeline.check.understanding import understood

    try:
        checked = check_inputs(options.campaign, progress.part(0, 0.5))
        calibrated = calibrate(checked.site, checked.stacks(), progress.part(0.5, 1))
    except InputError as error:
        if options.json:
            problems = error.problems if isinstance(error, CampaignError) else [("", str(error))]
            print(_as_json(problems, [], None, []), flush=True)
        raise
    notes = [*checked.notes, *calibrated.notes, *checked.warnings, *calibrated.warnings]
    cost, found = estimate(checked, cores()), _reflectors(checked.site, calibrated.seen, options.picture)
    if options.json:
        return Outcome([_as_json([], notes, cost and asdict(cost), understood(checked))])
    lines = [f"No problems in {options.campaign}.", *understood(checked), *found]
    if cost:
        lines.append(
            f"Processing takes about {_duration(cost.seconds)}, {_size(cost.memory_bytes)} of memory "
            f"and {_size(cost.disk_bytes)} of disk."
        )
    return Outcome(lines, notes)


def _reflectors(site: Any, seen: Sequence[Any], picture: Path | None) -> list[str]:
    """Where each line's first run shows them, in words and as a picture."""
    firsts = {each.line: each for each in reversed(seen) if each.sightings}
    names = [each.id for each in site.reflectors]
    chips = {line: {names[n]: own for n, own in firsts[line].sightings.items()} for line in reversed(firsts)}
    lines = [
        f"Line {line} shows {sum(each.is_found for each in own.values())} of {len(own)} reflectors in its first run."
        for line, own in chips.items()
    ]
    if picture and not chips:
        return ["There is no picture, since no run of echoes lights a reflector."]
    if picture:
        from ...formats.atomic import replacing
        from ...report.reflector_chips import chips_figure

        with replacing(picture) as draft:
            chips_figure(chips).savefig(draft, dpi=100, format="png")
    return [*lines, str(picture) if picture else "Add --picture FILE.png to see them."] if chips else []


def _as_json(
    problems: Sequence[tuple[str, str]], notes: Sequence[str], estimate: Any, understood: Sequence[str]
) -> str:
    listed = [{"key": key, "message": message} for key, message in problems]
    return json.dumps({"problems": listed, "notes": notes, "estimate": estimate, "understood": understood})


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(round(seconds, -1), 10):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:.0f} hours"


def _size(size: float) -> str:
    return f"{max(round(size / 1e6, -1), 10):.0f} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"


STEPS = (
    Step(
        "check",
        "list every problem of a campaign, and estimate time, memory and disk",
        (
            Option("campaign", "file", "the campaign file", "CAMPAIGN.yaml"),
            Option("--json", "flag", "answer in JSON"),
            Option("--picture", "new file", "of each reflector against its surveyed place", "FILE.png"),
        ),
        _check,
        title="Check a campaign",
        group="Whole job",
        details="Opens every file that the campaign names, and looks for the reflectors in each line's first runs. "
        "Each problem comes with its mend.",
    ),
)
