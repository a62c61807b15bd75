"""What the engine has told about the runs: where they went, and which can be compared."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.core.errors import InputError
from ...engine.formats.gdal_errors import raising
from ...engine.formats.vector import read_geopackage
from ...engine.inputs.schema import read_tree
from ..language import tr
from ..paths import from_qgis, to_qgis
from .controller import Controller
from .keys import GEOMETRY, with_paths
from .tasks import Answer

Row = Mapping[str, Any]


class Survey(QObject):
    changed = pyqtSignal()
    grew = pyqtSignal()  # it has tracks where it had none, or new runs

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self._adding: list[Path] = []
        self._paired: Any = None  # the state of the campaign whose pairs were asked for
        self.forget()

    def forget(self) -> None:
        self.tracks: dict[str, Row] = {}  # by run, each with its crs
        self._tracked: Any = None
        self._controller.place.track_crs = ""
        self._forget_pairs()

    def drop_stale(self) -> None:
        """Pairs chosen for another campaign than the present one must not be shown."""
        if self._paired is not None and self._paired != self._controller.state(GEOMETRY):
            self._controller.engine.cancel("pairs")
            self._forget_pairs()

    def update(self) -> None:
        """Ask for the pairs, or while the campaign is not fit for that, for the tracks alone."""
        controller = self._controller
        if not controller.document.runs or self._paired is not None:
            return
        if not controller.checker.verdict.faults(GEOMETRY):
            self._paired = controller.state(GEOMETRY)
            controller.preview("pairs", tr("Choosing pairs"), GEOMETRY, self._take_pairs)
        else:
            self._ask_tracks()

    def add(self, paths: Sequence[Path]) -> None:
        """Those that come while others are still being read are read with them."""
        if not isinstance(self._controller.document.get("runs"), list | None):
            raise InputError(tr("The file's runs are not a list. Mend that in a text editor first."))
        self._adding = [*self._adding, *paths] if "add" in self._controller.engine.current() else list(paths)
        self._controller.preview(
            "gather", tr("Reading runs"), ("runs", "pairs", "lines"), self._take_runs, *self._adding, name="add"
        )

    def _forget_pairs(self) -> None:
        self.runs: dict[str, Row] = {}
        self.footprints: dict[str, Row] = {}
        self.pairs: list[Row] = []
        self.refusal = ""
        self._paired = None

    def _ask_tracks(self) -> None:
        if self._tracked != (state := self._controller.state(["runs"])):
            self._tracked = state
            self._controller.preview("gather", tr("Reading runs"), ("runs", "lines"), self._take_tracks)

    def _take_runs(self, answer: Answer, folder: Path) -> None:
        if answer.error:
            self._controller.say(answer.error, warning=True)
            return
        document = self._controller.document
        found = with_paths(
            read_tree(folder / "runs.yaml"), lambda name: document.name_of((folder / from_qgis(name)).resolve())
        )
        document.set("runs", [*(document.get("runs") or []), *found["runs"]])
        self._tracked = self._controller.state(["runs"])
        self._take_tracks(answer, folder)
        self.grew.emit()
        if answer.notes:
            self._controller.say(" ".join(answer.notes), warning=True)

    def _take_tracks(self, answer: Answer, folder: Path) -> None:
        path = folder / "tracks.gpkg"
        tracks = _shapes(path, "tracks") if path.exists() else {}
        self._controller.place.track_crs = next((track["crs"] for track in tracks.values()), "")
        self._show(tracks)

    def _take_pairs(self, answer: Answer, folder: Path) -> None:
        if answer.error:
            self.refusal = answer.error
            self._ask_tracks()
            self.changed.emit()
            return
        layers = read_geopackage(folder / "pairs.gpkg")
        self.runs, self.pairs = {row["id"]: row for row in layers["runs"].rows}, list(layers["pairs"].rows)
        self.footprints, tracks = (_shapes(folder / "pairs.gpkg", name) for name in ("footprints", "tracks"))
        self._controller.place.track_crs = self._controller.place.track_crs or next(iter(tracks.values()))["crs"]
        self._show(self.tracks | tracks)  # the runs that are ticked out keep theirs

    def _show(self, tracks: dict[str, Row]) -> None:
        first, self.tracks = not self.tracks, tracks
        self.changed.emit()
        if first:
            self.grew.emit()


@raising()
def _shapes(path: Path, table: str) -> dict[str, Row]:
    dataset = ogr.Open(to_qgis(path))
    crs = dataset.GetLayerByName(table).GetSpatialRef().ExportToWkt(["FORMAT=WKT2"])
    return {row["id"]: {**row, "crs": crs} for row in read_geopackage(path)[table].rows}
