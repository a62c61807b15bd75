"""What cleaning and calibration found, as notes and as the table `calibration`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...core import geodesy
from ...focusing.cleaning import Cleaning
from ...formats.surface import Surface
from ...formats.vector import Layer, Row
from ...inputs.runs.echo_runs import EchoRun
from ...inputs.site import Site
from ...interferometry.calibration import Calibration, Estimate, Quantity
from ...interferometry.steering_phase import StatePhases
from ..stages.stack import Stack

NONE_FOUND = (
    "none of the reflectors is found. If they face this line, then geoid_height, crs, the clock or a lever arm is "
    "probably wrong, and all its results lie in the wrong place."
)
_FAR_FROM_EGM96 = 3.0  # metres; national datums are within two
_FIELDS = {"line": str, "run": str, "quantity": str, "value": float, "sigma": float, "unit": str, "applied": bool}
_PARTS: dict[Quantity, tuple[str, ...]] = {
    "range_offset": ("range_offset",),
    "clock_late": ("clock_late",),
    "geoid_height": ("geoid_height",),
    "datum": ("datum_north", "datum_east"),
    "lever_arm": ("lever_arm_forward", "lever_arm_right", "lever_arm_down"),
}


def calibration_layer(rows: Sequence[Row]) -> Layer:
    about = "From the reflectors. What is not applied is within its usual error, or cannot be told from what is"
    return Layer("calibration", about, None, _FIELDS | {"steering_deg": float}, rows)


@dataclass(frozen=True, eq=False)
class Statement:
    fit: Calibration
    phases: Sequence[StatePhases | None]  # by radar
    runs: Sequence[tuple[str, str, int]]  # the line, the id and the radar of each
    geoid: float  # as given

    def rows(self) -> list[Row]:
        rows, applied = list[Row](), {(each.quantity, each.radar) for each in self.fit.mistakes}
        for line, radar in dict.fromkeys((line, radar) for line, _, radar in self.runs):
            for quantity, names in _PARTS.items():
                own = 0 if quantity in ("geoid_height", "datum") else radar
                found, unit = self.fit.estimate(quantity, own), "s" if quantity == "clock_late" else "m"
                values = found.value + (self.geoid if quantity == "geoid_height" else 0)
                for name, value, sigma in zip(names, values, found.sigma, strict=True):
                    rows.append(_row(line, "", name, value, sigma, unit, (quantity, own) in applied))
            if phases := self.phases[radar]:
                for state, value, sigma in zip(phases.states, phases.phase, phases.sigma, strict=True):
                    row = _row(line, "", "steering_phase", value, sigma, "rad", phases.is_significant)
                    rows.append(row | {"steering_deg": state / 1000})
        for (line, run, radar), value, sigma in zip(self.runs, *self.fit.clocks(), strict=True):
            is_applied = bool(applied & {("run_clocks", 0), ("clock_late", radar)})
            rows.append(_row(line, run, "clock_late", value, sigma, "s", is_applied))
        return rows

    def notes(self, reflectors: Sequence[str]) -> list[str]:
        notes = []
        for mistake in self.fit.mistakes:
            said = self._said(self.fit.estimate(mistake.quantity, mistake.radar))
            rivals = ", or if ".join(map(self._briefly, self.fit.rivals(mistake)))
            doubt = f" The reflectors would look the same if {rivals}." if rivals else ""
            whose = self._whose(mistake.quantity, mistake.radar)
            notes.append(f"Calibration{whose}: {said}. That is corrected.{doubt}")
        for radar, phases in enumerate(self.phases):
            if phases and phases.is_significant:
                notes.append(
                    f"Calibration{self._whose('range_offset', radar)}: the antenna's steering states differ in phase, "
                    f"by {np.degrees(phases.phase.std()):.0f}° RMS. That is corrected."
                )
        return notes + [
            f"The reflector {reflectors[number]} appears {metres:.1f} m from where the others put it. Check its survey."
            for number, metres in self.fit.misplaced.items()
        ]

    def _whose(self, quantity: Quantity, radar: int) -> str:
        if len(self.phases) == 1 or quantity in ("geoid_height", "datum", "run_clocks"):
            return ""
        return f" of line {', '.join(dict.fromkeys(line for line, _, own in self.runs if own == radar))}"

    def _briefly(self, found: Estimate) -> str:
        slip, text = found.mistake.slip, self._measured(found)
        return text if not slip else f"{text} ({slip})" if found.mistake.size else slip

    def _said(self, found: Estimate) -> str:
        text = self._measured(found)
        if found.mistake.quantity == "range_offset":
            text = f"{text}: ranges read too {'long' if found.value[0] > 0 else 'short'}, as by a cable"
        return f"{text}: {found.mistake.slip}" if found.mistake.slip else text

    def _measured(self, found: Estimate) -> str:
        mistake, value, sigma = found.mistake, found.value, found.sigma
        if mistake.quantity == "range_offset":
            text = f"the range offset is {value[0]:+.2f} ± {sigma[0]:.2f} m"
        elif mistake.quantity == "geoid_height":
            text = f"geoid_height is {self.geoid + value[0]:.2f} ± {sigma[0]:.2f} m, and not {self.geoid:g}"
        elif mistake.quantity == "datum":
            text = f"the trajectories' datum lies {value[0]:+.2f} m north and {value[1]:+.2f} m east of the map's"
        elif mistake.quantity == "lever_arm":
            text = f"the lever arms need {value[0]:+.2f} m forward, {value[1]:+.2f} m right and {value[2]:+.2f} m down"
        elif mistake.quantity == "clock_late":
            way = "late" if value[0] > 0 else "early"
            text = f"the radar's clock stamps {1000 * abs(value[0]):.1f} ± {1000 * sigma[0]:.1f} ms {way} (time_offset)"
        else:
            worst = np.abs(value - np.median(value)).argmax()
            most = 1000 * (value[worst] - np.median(value))
            text = f"the radar's clock differs from run to run, most in {self.runs[worst][1]}, by {most:+.1f} ms"
        return text


def _row(line: str, run: str, quantity: str, value: float, sigma: float, unit: str, applied: bool) -> Row:
    return dict(zip(_FIELDS, (line, run, quantity, float(value), float(sigma), unit, applied), strict=True))


def of_cleaning(runs: Sequence[tuple[EchoRun, Sequence[Cleaning]]]) -> Iterator[str]:
    """`runs` are each with what its receivers had."""
    shares = {run.id: share for run, own in runs if (share := max(each.leakage_share for each in own))}
    if shares:
        which = "every run" if len(shares) == len(runs) else f"run {', '.join(shares)}"
        yield f"Removed from {which}: the transmitter's leakage, which was {_share(max(shares.values()))}."
    for run, receivers in runs:
        if done := list(_removed(run, receivers)):
            yield f"Removed from run {run.id}: {'; '.join(done)}."
        if any(each.clips_throughout for each in receivers):
            yield f"Run {run.id} is clipped in too many pulses to leave them out, which adds noise. Lower the gain."


def _removed(run: EchoRun, receivers: Sequence[Cleaning]) -> Iterator[str]:
    if len((worst := max(receivers, key=lambda each: each.tone_share)).tones):
        where = f"{worst.tones[0] * run.radar.sample_rate / 1e6:+.3g} MHz in the samples"
        which = "another transmitter's tone" if len(worst.tones) == 1 else "other transmitters' tones, the strongest"
        yield f"{which} at {where}, which was {_share(worst.tone_share)}"
    if any(each.burst_level for each in receivers):
        yield "bursts of interference within its sweeps"
    for name, words in (
        ("clipped", "clipped pulses"),
        ("bursts", "pulses hit by interference"),
        ("gaps", "empty pulses"),
    ):
        if count := max(len(getattr(each, name)) for each in receivers):
            yield f"{count} {words}"


def _share(share: float) -> str:
    return f"{'over 99%' if share > 0.99 else f'{share:.0%}'} of the power"


def of_geoid(site: Site, stacks: Sequence[Stack]) -> Iterator[str]:
    """For a campaign in which no reflector vouches for it."""
    points = [stack.sample_points[0] for stack in stacks if len(stack.sample_points)]
    if points and isinstance(site.geoid, Surface):
        x, y = geodesy.ecef_to_map(site.crs, points[0])
        given, model = float(site.geoid_heights(x, y)), geodesy.egm96_height(site.crs, x, y)
        if model is not None and abs(given - model) > _FAR_FROM_EGM96:
            right = ", which is right only if the terrain's heights are ellipsoidal" if not given else ""
            yield f"geoid_height is {given:g}{right}. For heights above sea level, EGM96 gives {model:.1f} m there."
