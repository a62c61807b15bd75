"""The inspector's marks and notes. They lie in the result folder, in a file that processing only reads.

A mark remembers its place in degrees, so it finds its alert again when that has another rank, extent or id, and even
when the dike was renamed or redrawn.
"""

import json
import math
import uuid
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ..core import geodesy
from ..core.errors import InputError
from ..dikes.alerts import MERGE_GAP
from ..dikes.chainage import Dike
from ..formats.atomic import replacing
from ..report.evidence import Row
from ..report.result_set import ResultSet
from ..report.spot import spans

NOTES = "inspector-notes.json"
_FORMAT, _VERSION = "dikesar-notes", 2  # version 1 has no review, by or time
REVIEWS = "to visit", "visited", "harmless", "serious"
REVIEW_FIELDS = {"review": str, "note": str, "reviewed_by": str, "reviewed_at": datetime}
_GROWTH = 1.25  # times its size, length or area, from which an alert has grown however uncertain it is
_LEAST_LENGTHENING = 10.0  # metres: the ends of a short alert wander about this much with the noise


@dataclass(frozen=True)
class AlertSnapshot:
    """An alert as it was when it was marked as seen. What it has no value for is 0."""

    time: str
    survey: str  # the last one in the results
    kind: str
    size_mm: float
    length_m: float
    area_m2: float
    signal_lost: bool
    speeding_up: bool


@dataclass(frozen=True)
class Mark:
    key: str
    alert: str  # its id
    kind: str
    reflector: str
    dike: str
    place_from: str
    place_to: str
    peak: list[float]  # longitude and latitude
    track: list[list[float]]  # the same, along the dike line from one end of the stretch to the other
    note: str = ""
    seen: AlertSnapshot | None = None
    review: str = ""  # one of the `REVIEWS`
    by: str = ""  # who changed it last
    time: str = ""  # and when

    @property
    def row(self) -> Row:
        """As the table `alerts` has it."""
        time = self.time or (self.seen.time if self.seen else "")
        values = self.review or ("visited" if self.seen else None), self.note or None, self.by or None
        return dict(zip(REVIEW_FIELDS, [*values, datetime.fromisoformat(time) if time else None], strict=True))


class Annotations:
    """`marks` are by the id of their present alert. `strays` have none any more, and stay until they are emptied."""

    def __init__(self, folder: Path, result_set: ResultSet, user: str = "") -> None:
        self.path, self._result_set, self._user = folder / NOTES, result_set, user
        self.marks: dict[str, Mark] = {}
        self.strays: list[Mark] = []

    def read(self) -> None:
        marks, self.marks = _read(self.path), {}
        claims = [
            (mark.alert == alert["id"], share, number, alert["id"])
            for number, mark in enumerate(marks)
            for alert, share in self._overlaps(mark)
        ]
        left = dict(enumerate(marks))
        for *_, number, name in sorted(claims, reverse=True):
            if number in left and name not in self.marks:
                self.marks[name] = left.pop(number)
        self.strays = list(left.values())

    def set_seen(self, subject: Row | Mark, seen: bool) -> None:
        """A stray can only lose its tick."""
        snapshot = self._snapshot(subject) if seen and not isinstance(subject, Mark) else None
        mark = self.mark_of(subject)
        review = (mark.review if mark.review in REVIEWS[1:] else REVIEWS[1]) if snapshot else ""
        self._write(self._signed(mark, seen=snapshot, review=review))

    def set_review(self, subject: Row | Mark, review: str) -> None:
        """Any but the first of the `REVIEWS` means that it was seen."""
        is_seen, mark = review in REVIEWS[1:], self.mark_of(subject)
        snapshot = None if not is_seen else mark.seen if isinstance(subject, Mark) else self._snapshot(subject)
        self._write(self._signed(mark, seen=snapshot, review=review))

    def take(self, before: Mark, after: Mark) -> bool:
        """A mark that was changed in a copy. A note that was written here meanwhile stays too. False if it is known."""
        self.read()
        blank = replace(before, seen=None)
        alerts = [
            alert
            for alert, _ in sorted(self._overlaps(after), key=lambda each: (each[0]["id"] != after.alert, -each[1]))
        ]
        here = next(
            (each for each in _read(self.path) if each.key == before.key),
            self.marks.get(alerts[0]["id"], blank) if alerts else blank,
        )
        note = (
            after.note
            if here.note == before.note
            else here.note
            if after.note in (before.note, *here.note.split(" | "))
            else f"{here.note} | {after.note}"
        )
        # Of two who changed the mark, the later one counts. Times are in UTC, so they sort as text.
        is_marked = after.review != before.review and not (here.review != before.review and here.time > after.time)
        review = after.review if is_marked else here.row["review"] or ""
        if (note, review) == (here.note, here.row["review"] or ""):
            return False
        # A visit vouches for the alert as it was when it was taken along.
        seen = before.seen if is_marked else here.seen
        self._write(
            replace(
                here,
                note=note,
                review=review,
                by=after.by,
                time=after.time,
                seen=seen if review in REVIEWS[1:] else None,
            )
        )
        return True

    def set_note(self, subject: Row | Mark, note: str) -> None:
        self._write(self._signed(self.mark_of(subject), note=note))

    def for_the_field(self, alert: Row) -> Mark:
        """To take along, and to give to `take` when it comes back."""
        mark = self.mark_of(alert)
        return replace(mark, review=mark.row["review"] or "", seen=self._snapshot(alert))

    def stray(self, key: str) -> Mark | None:
        return next((mark for mark in self.strays if mark.key == key), None)

    def seen(self, alert: Row) -> AlertSnapshot | None:
        return mark.seen if (mark := self.marks.get(alert["id"])) else None

    def changes(self, alert: Row) -> list[str]:
        """The fields of its snapshot in which an alert is worse now; `survey` if a later one found it moving on."""
        if not (then := self.seen(alert)):
            return []
        now = self._snapshot(alert)
        worse = {
            "size_mm": now.size_mm - then.size_mm > np.fmin(2 * alert["sigma_mm"], (_GROWTH - 1) * then.size_mm),
            "length_m": now.length_m > max(_GROWTH * then.length_m, then.length_m + _LEAST_LENGTHENING),
            "area_m2": now.area_m2 > _GROWTH * then.area_m2,
            "signal_lost": now.signal_lost > then.signal_lost,
            "speeding_up": now.speeding_up > then.speeding_up,
            "kind": now.kind != then.kind,
            "survey": now.survey > then.survey and alert["change"] in ("new", "worse"),
        }
        return [name for name, is_worse in worse.items() if is_worse]

    def point(self, mark: Mark) -> np.ndarray:
        return self._on_map([mark.peak])[0]

    def _snapshot(self, alert: Row) -> AlertSnapshot:
        now = datetime.now(timezone.utc)
        time, survey = (each.isoformat(timespec="seconds") for each in (now, self._result_set.last_survey))
        size, length, area = (float(np.nan_to_num(alert[name])) for name in ("size_mm", "length_m", "area_m2"))
        flags = bool(alert.get("signal_lost")), bool(alert["speeding_up"])
        return AlertSnapshot(time, survey, alert["kind"], size, length, area, *flags)

    def _signed(self, mark: Mark, **changes: Any) -> Mark:
        return replace(mark, by=self._user, time=datetime.now(timezone.utc).isoformat(timespec="seconds"), **changes)

    def mark_of(self, alert: Row | Mark) -> Mark:
        """The alert's mark, moved to where the alert now is. Read anew, since a colleague may have the folder open."""
        self.read()
        if isinstance(alert, Mark):
            return self.stray(alert.key) or alert
        chainage = alert["chainage_from"] + np.linspace(0, alert["length_m"], 5)
        points = self._result_set.dike(alert["dike"]).place(chainage, 0.0)
        track = np.column_stack(geodesy.reproject(self._result_set.about["crs"], geodesy.WGS84, *points.T)).round(7)
        words = [alert[name] or "" for name in ("id", "kind", "reflector", "dike", "place_from", "place_to")]
        mark = Mark(uuid.uuid4().hex, *words, [alert["longitude"], alert["latitude"]], track.tolist())  # type: ignore
        old = self.marks.get(alert["id"], mark)
        return replace(mark, key=old.key, note=old.note, seen=old.seen, review=old.review, by=old.by, time=old.time)

    def _overlaps(self, mark: Mark) -> list[tuple[Row, float]]:
        """The alerts of the mark's own family that it touches, each with the share that the two have in common."""
        track, found = self._on_map(mark.track), []
        stretches = {name: self._stretch(track, each.dike) for name, each in self._result_set.profiler.outlines.items()}
        for alert in self._result_set.tables["alerts"]:
            family = alert["reflector"] or "", alert["kind"] == "wet spot"
            if family == (mark.reflector, mark.kind == "wet spot") and (stretch := stretches[alert["dike"]]):
                low, high = stretch
                share = max(
                    (min(end, high) - max(start, low) + MERGE_GAP) / (max(end, high) - min(start, low) + MERGE_GAP)
                    for start, end in spans(alert, self._result_set.dike(alert["dike"]))
                )
                if share > 0:
                    found.append((alert, share))
        return found

    @staticmethod
    def _stretch(track: np.ndarray, dike: Dike) -> tuple[float, float] | None:
        chainage, offset = dike.locate(track)
        chainage = chainage[np.abs(offset) <= MERGE_GAP]
        chainage = np.unwrap(chainage, period=dike.length) if dike.is_ring else chainage
        return (float(chainage.min()), float(chainage.max())) if len(chainage) else None

    def _on_map(self, degrees: list[list[float]]) -> np.ndarray:
        return np.column_stack(geodesy.reproject(geodesy.WGS84, self._result_set.about["crs"], *np.transpose(degrees)))

    def _write(self, mark: Mark) -> None:
        marks = {each.key: each for each in [*_read(self.path), mark]}.values()
        content = {
            "format": _FORMAT,
            "version": _VERSION,
            "marks": [asdict(m) for m in marks if m.note or m.seen or m.review],
        }
        try:
            with replacing(self.path) as draft:
                draft.write_text(json.dumps(content, indent=1, ensure_ascii=False), encoding="utf-8")
        except (InputError, OSError) as error:
            raise InputError(
                f"{self.path.parent} is read-only or full. Ask for the right to write there, or work in a copy."
            ) from error
        self.read()


def reviewed(folder: Path, result_set: ResultSet, notes: list[str]) -> ResultSet:
    """With the marks and notes of a folder, as they are now, in its alerts."""
    try:
        (annotations := Annotations(folder, result_set)).read()
    except InputError as error:
        notes.append(f"The alerts are without their marks and notes: {error}")
        return result_set
    none = dict.fromkeys(REVIEW_FIELDS)
    alerts = [
        {**row, **(mark.row if (mark := annotations.marks.get(row["id"])) else none)}
        for row in result_set.tables["alerts"]
    ]
    return replace(result_set, tables={**result_set.tables, "alerts": alerts})


def _read(path: Path) -> list[Mark]:
    try:
        content = json.loads(path.read_bytes())
        if content["version"] <= _VERSION:
            return [parse_mark(each) for each in content["marks"]]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} cannot be read. Restore it from a copy, or rename it to start afresh.") from error
    raise InputError(f"{path} was written by a newer DikeSAR. Update to read and change the notes.")


def parse_mark(content: dict) -> Mark:
    mark = Mark(**content | {"seen": content["seen"] and AlertSnapshot(**content["seen"])})
    numbers = [number for longitude, latitude in [mark.peak, *mark.track] for number in (longitude, latitude)]
    if mark.seen:
        numbers += [mark.seen.size_mm, mark.seen.length_m, mark.seen.area_m2]
        datetime.fromisoformat(mark.seen.time), datetime.fromisoformat(mark.seen.survey)
    if not (mark.track and all(map(math.isfinite, numbers)) and isinstance(mark.note + mark.by, str)):
        raise ValueError(mark)
    if mark.row["review"] not in (None, *REVIEWS):
        raise ValueError(mark)
    return mark
