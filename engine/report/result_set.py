"""What the report, the exports and the dock are made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ..core.points import Points
from ..dikes.chainage import Dike
from ..dikes.fields import Quantity
from ..dikes.profiles import ProfileSampler
from ..dikes.records import RecordSampler, median
from .evidence import Row

LATER_TABLES = "background", "chainage", "water_levels"  # which results of 0.1.0 lack
# The tables of results.gpkg that are small enough to hold.
TABLES = (
    *("inspection", "epochs", "dikes", "posts", "shapes", "sections", "transects"),
    *("alerts", "alert_series", "cleared_alerts", "unmeasured", "crest", "runs", *LATER_TABLES),
)


@dataclass(frozen=True, eq=False)
class ResultSet:
    profiler: ProfileSampler
    tables: Mapping[str, Sequence[Row]]  # a missing number is NaN, any other missing value None
    notes: Sequence[str]
    points: Mapping[Quantity, Points] = field(default_factory=dict)  # of ready-made series

    @property
    def about(self) -> Row:
        return self.tables["inspection"][0]

    @property
    def last_survey(self) -> datetime:
        return max(row["time"] for row in self.tables["epochs"])

    @property
    def measured(self) -> list[Quantity]:
        """Without a vertical that was only assumed."""
        return [each for each in self.profiler.samplers if not each.assumed]

    @property
    def typical_of_series(self) -> tuple[Quantity | None, float]:
        """The median millimetres of all stretches at the end of satellite series, vertical if that is known."""
        for quantity, sampler in self.profiler.samplers.items():
            if isinstance(sampler, RecordSampler) and quantity.kind != "across":
                return quantity, 1000 * float(np.nan_to_num(median(sampler.values[0, -1])))
        return None, 0.0

    @property
    def largest_under_threshold(self) -> tuple[Dike, float, float] | None:
        """Without any alert: the dike, chainage and offset of the largest motion that is more than noise."""
        name = self.about.get("largest_dike")
        return (self.dike(name), self.about["largest_chainage"], self.about["largest_offset"]) if name else None

    @property
    def names(self) -> list[str]:
        """The user's own texts."""
        columns = {
            "inspection": "name",
            "dikes": "dike",
            "posts": "post",
            "transects": "transect",
            "epochs": "line",
            "runs": "id",
            "alerts": "reflector",
        }
        return [row[column] or "" for table, column in columns.items() for row in self.tables[table]]

    @property
    def surroundings(self) -> np.ndarray:
        """Map points [point, 2] around all the dikes with their corridors."""
        vertices = np.vstack([outline.dike.vertices for outline in self.profiler.outlines.values()])
        reach = self.profiler.half_width / self.about["unit_m"]
        return np.vstack([vertices - reach, vertices + reach])

    def water_near(self, point: np.ndarray) -> list[Row]:
        """The rows of `water_levels` of the gauge nearest to a map point."""
        away = {
            row["gauge"]: np.nan_to_num(np.hypot(row["x"] - point[0], row["y"] - point[1]))
            for row in self.tables["water_levels"]
        }
        return self.rows("water_levels", gauge=min(away, key=away.__getitem__, default=None))

    def quoted(self, alert: Row) -> Quantity:
        """The quantity in which an alert states its size."""
        named = alert["quantity"], alert["line"] or ""
        return next((each for each in self.measured if (each.kind, each.line) == named), self.profiler.shown[0])

    def dike(self, name: str) -> Dike:
        return self.profiler.outlines[name].dike

    def rows(self, table: str, **values: object) -> list[Row]:
        return [row for row in self.tables[table] if all(row[name] == value for name, value in values.items())]
