"""One reflector's chips, quality and series."""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QTabWidget

from ...engine.core.errors import InputError
from ...engine.core.reflector import Reflector
from ...engine.formats.raster import Raster
from ...engine.formats.vector import read_geopackage
from ...engine.results.summary import TABLES_FILE
from ..language import tr
from ..paths import from_qgis
from .controller import Controller
from .keys import GEOMETRY
from .place import stamp
from .plots import Plot, Row
from .tasks import Answer
from .widgets import ASIDE_ICON, GOOD_ICON, Table, decimal

_SAME_PLACE = 0.01  # metres


class ReflectorView(QTabWidget):
    analysed = pyqtSignal()

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller, self.plot = controller, Plot()
        headings = [tr("In run"), tr("Signal (dB)"), tr("σ (mm)"), tr("Ahead (m)"), tr("Away (m)"), tr("Status")]
        self.table = Table(headings, range(1, 5))
        tips = tr("Over the clutter around it"), tr("What that clutter does to one run's range")
        for column, tip in enumerate([*tips, *2 * [tr("From its given place to its peak, as the radar sees it")]], 1):
            self.table.headerItem().setToolTip(column, tip)
        self.addTab(self.plot, tr("Chips and series"))
        self.addTab(self.table, tr("Quality"))
        self._results: tuple[Any, list[Row], list[Row]] = None, [], []
        self.forget()

    def forget(self) -> None:
        self._controller.engine.cancel("reflectors")
        self._quality: list[Row] = []
        self._measured: list[Row] = []  # the reflectors as they were then
        self._asked: Any = None
        self._folder = Path()

    def drop_stale(self) -> None:
        if self._asked and self._asked[0] != self._controller.state(GEOMETRY):
            self.forget()

    def analyse(self) -> None:
        """Unless it is known already; a role or the order of the reflectors changes nothing."""
        controller, keys = self._controller, (*GEOMETRY, "reflectors", "reflector_layer")
        state = (
            controller.state(GEOMETRY),
            {(each.id, each.x, each.y, each.z) for each in controller.place.reflectors()},
        )
        if (
            state[1]
            and controller.document.runs
            and state != self._asked
            and not controller.checker.verdict.faults(keys)
        ):
            self._asked = state
            controller.preview("reflectors", tr("Measuring reflectors"), keys, self._take)

    def quality(self, reflector: Reflector) -> list[Row]:
        return _about(reflector, self._measured, self._quality)

    def display(self, reflector: Reflector | None, line: str) -> None:
        self.table.clear()
        if reflector is None:
            self.plot.explain(tr("Select a reflector to see its chips and series."))
            return
        for row in self.quality(reflector):
            numbers = [decimal(row[name], 2) for name in ("sigma_mm", "azimuth_offset_m", "range_offset_m")]
            status, icon = (tr("found"), GOOD_ICON) if row["found"] else (tr("not found"), ASIDE_ICON)
            self.table.add([row["run"], decimal(row["signal_to_clutter_db"], 1), *numbers, status], icon)
        quality, series = (
            [row for row in rows if row["line"] == line] for rows in (self.quality(reflector), self._series(reflector))
        )
        if not quality:
            self.plot.reflector([], np.empty(0), 0, series)
            return
        chips = Raster.open(self._folder / from_qgis(quality[0]["chip"]))
        self.plot.reflector(quality, chips.read(), chips.grid.columns * chips.grid.spacing, series)

    def _take(self, answer: Answer, folder: Path) -> None:
        if answer.error:
            self._controller.say(answer.error, warning=True)
            return
        layers, self._folder = read_geopackage(folder / "reflectors.gpkg"), folder
        self._measured, self._quality = list(layers["reflectors"].rows), list(layers["quality"].rows)
        self.analysed.emit()

    def _series(self, reflector: Reflector) -> list[Row]:
        path = self._controller.results and self._controller.results / TABLES_FILE
        if self._results[0] != stamp(path):
            self._results = stamp(path), [], []
            with suppress(InputError, KeyError):
                layers = read_geopackage(path) if path else {}
                self._results = stamp(path), list(layers["reflectors"].rows), list(layers["reflector_series"].rows)
        return _about(reflector, *self._results[1:])


def _about(reflector: Reflector, measured: list[Row], rows: list[Row]) -> list[Row]:
    """Its rows, unless they were measured when another place had its name."""
    here = reflector.x, reflector.y, reflector.z
    same = any(
        then["id"] == reflector.id and math.dist(here, [*then["geometry"][0], then["z"]]) < _SAME_PLACE
        for then in measured
    )
    return [row for row in rows if same and row["id"] == reflector.id]
