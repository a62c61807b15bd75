"""results.json: what a result folder holds. Needs only the standard library, so that QGIS can read it."""

import configparser
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

from ..core.errors import InputError

SUMMARY, TABLES_FILE = "results.json", "results.gpkg"
_FORMAT, _VERSION = "dikesar-results", 1
STAGES = "coregister", "series", "decompose", "sections", "alerts", "report"


class NewerResultsError(InputError):
    """Results that we must neither read nor replace."""


@dataclass(frozen=True)
class RunSummary:
    id: str
    time: datetime


@dataclass(frozen=True)
class LineSummary:
    name: str
    folder: str
    runs: tuple[RunSummary, ...]  # those used, in the order of the bands


@dataclass(frozen=True)
class Summary:
    name: str
    lines: tuple[LineSummary, ...]  # those that have a result
    notes: tuple[str, ...]
    stage: str = "report"  # how far the job went


def product_version() -> str:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(Path(__file__).parents[2] / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def write_summary(path: Path, summary: Summary, origin: Mapping[str, object] | None = None) -> None:
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "dikesar": product_version(),
        **asdict(summary),
        **(origin or {}),
    }
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False, default=datetime.isoformat), encoding="utf-8")


def read_summary(folder: Path) -> Summary:
    try:
        content = json.loads((folder / SUMMARY).read_text(encoding="utf-8-sig"))
        if content["version"] <= _VERSION:
            stage = STAGES[STAGES.index(content.get("stage", "report"))]
            return Summary(content["name"], tuple(map(_line, content["lines"])), tuple(content["notes"]), stage)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{folder} holds no readable {SUMMARY}. Choose a folder that DikeSAR wrote.") from error
    raise NewerResultsError(f"{folder} was written by a newer DikeSAR. Update to open it.")


def _line(content: dict) -> LineSummary:
    runs = tuple(RunSummary(run["id"], datetime.fromisoformat(run["time"])) for run in content["runs"])
    return LineSummary(content["name"], content["folder"], runs)
