"""What all panels share."""

import html
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsCsException, QgsProject, QgsRectangle
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtWidgets import QStackedWidget

from ...engine.core import geodesy
from ...engine.core.errors import InputError
from ...engine.formats.shapes import Shape
from ..language import tr
from .backdrop import Backdrop
from .checker import Checker, plainly
from .document import Document
from .overlay import Mark, Overlay, qgis_crs, transformed
from .own_layers import geojson
from .place import Place, stamp
from .tasks import Answer, Engine, RunEngine

_MARGIN = 1.25  # of the map around what it zooms to


class Controller:
    def __init__(self, canvas: QgsMapCanvas, run_engine: RunEngine) -> None:
        self.canvas, self.messages = canvas, QgsMessageBar()
        self.document, self.engine = Document(), Engine(run_engine)
        self.checker, self.place = Checker(self.document, self.engine), Place(self.document)
        self.overlay, self.backdrop = Overlay(canvas), Backdrop(self.messages)
        self.results: Path | None = None  # the folder, whether or not it holds any yet
        self._zoomed = QgsRectangle()

    @property
    def leads_map(self) -> bool:
        """Whether the map is still where `zoom_to` put it. Once the user has moved it, it is theirs."""
        return self.canvas.extent() == self._zoomed

    def say(self, text: str, warning: bool = False, more: Sequence[str] = ()) -> None:
        """`more` is behind a button."""
        self.messages.clearWidgets()
        level = Qgis.MessageLevel.Warning if warning else Qgis.MessageLevel.Info
        details = ["\n\n".join(more)] if more else []
        self.messages.pushMessage("", html.escape(text, False), *details, level, 0 if warning or more else 8)

    def state(self, keys: Sequence[str]) -> Any:
        """Differs when one of these keys does, or a file that it names."""
        return self.document.snapshot(keys), [stamp(self.document.file(key)) for key in keys]

    def preview(
        self,
        step: str,
        title: str,
        keys: Sequence[str],
        then: Callable[[Answer, Path], None],
        *more: str | Path,
        name: str = "",
    ) -> None:
        """Run a step on these keys of the campaign as it is now. `then` is also given the step's folder."""
        draft = self.document.draft(self.document.snapshot(keys))

        def take(answer: Answer) -> None:
            error, *notes = (plainly(text, draft, self.document) for text in (answer.error, *answer.notes))
            then(Answer(answer.stdout, notes, error), draft.parent / "out")

        self.engine.ask(name or step, title, [step, draft, *more, "--out", draft.parent / "out"], take)

    def to_site(
        self, vertices: np.ndarray, source: QgsCoordinateReferenceSystem | None = None
    ) -> tuple[np.ndarray, str]:
        """Places on the map, or in `source`, in the campaign's CRS; and that CRS. Without one they choose it."""
        source = self.canvas.mapSettings().destinationCrs() if source is None else source
        if not source.isValid() and not self.place.crs:
            raise InputError(tr("Set the CRS on the Site tab first."))
        try:
            crs = self.place.crs or (source.toWkt() if not source.isGeographic() else "")
            degrees = QgsCoordinateReferenceSystem("EPSG:4326")
            crs = crs or geodesy.parse_crs(geodesy.utm_zone(*transformed(vertices[:1], source, degrees)[0]))
            return transformed(vertices, source, qgis_crs(crs)), crs
        except QgsCsException as error:
            raise InputError(tr("That place is outside the campaign's CRS.")) from error

    def keep(self, key: str, shapes: Sequence[Shape], crs: str) -> None:
        """Make these the campaign's dikes or reflectors. The file that it named before is left as it is."""
        self.document.tree.pop(f"{key.removesuffix('s')}_layer", None)
        if not shapes:
            self.document.set(key, None)
            return
        code = qgis_crs(crs).authid()
        self.document.attach(key, geojson(shapes, code if code.startswith("EPSG:") else crs))

    def uncover_map(self) -> None:
        """A QGIS that has just started shows its welcome page until a layer is added."""
        page = self.canvas
        while (holder := page.parentWidget()) is not None:
            if isinstance(holder, QStackedWidget):
                holder.setCurrentWidget(page)
            page = holder

    def show_site(self) -> bool:
        """An empty project takes the campaign's CRS, as it would take its first layer's, and shows its terrain.

        Returns whether the map has lost its place by that.
        """
        project, crs = QgsProject.instance(), self.place.crs
        moved = False
        if crs and self.backdrop.project_is_empty and project.crs() != qgis_crs(crs):
            was_edited = project.isDirty()
            project.setCrs(qgis_crs(crs))
            project.setDirty(was_edited)
            moved = True
        return self.backdrop.show_terrain(self.place.terrain()) or moved

    def terrain_marks(self) -> list[Mark]:
        """Its corners, to zoom to while nothing is drawn."""
        if not (terrain := self.place.terrain()) or not (crs := terrain.grid.crs or self.place.crs):
            return []
        return [Mark("line", [np.reshape(terrain.grid.bounds, (2, 2))], crs, "black")]

    def zoom_to(self, marks: Sequence[Mark]) -> None:
        """Into the part of the map that the dialog leaves free."""
        if (extent := self.overlay.extent_of(marks)) is None:
            return
        canvas, dialog = self.canvas, self.messages.window().frameGeometry()
        left, right = (canvas.mapFromGlobal(corner).x() for corner in (dialog.topLeft(), dialog.topRight()))
        start, end = max((0, min(left, canvas.width())), (max(right, 0), canvas.width()), key=lambda x: x[1] - x[0])
        if end - start < canvas.width() / 4:
            start, end = 0, canvas.width()
        pixel = (
            _MARGIN * max(extent.width() / (end - start), extent.height() / canvas.height())
            or canvas.mapUnitsPerPixel()
        )
        x, y = extent.center().x() - pixel * (start + end) / 2, extent.center().y() - pixel * canvas.height() / 2
        canvas.setExtent(QgsRectangle(x, y, x + pixel * canvas.width(), y + pixel * canvas.height()))
        self._zoomed = canvas.extent()
        canvas.refresh()
