"""Menu, layers, dock and dialog, tied to each other and to the project."""

import importlib
import json
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingUtils, QgsProject, QgsSettings
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QObject, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog

from ...engine.core.errors import InputError
from ...engine.results.summary import SUMMARY
from ...ui.help import show_manual
from ...ui.language import language, tr, tr_note
from ...ui.paths import from_qgis, to_qgis
from .. import layers
from ..worker import run_engine
from ..worker.dependencies import require_packages
from .background import Background
from .menu import Menu
from .watcher import Watcher

_SCOPE, _LAST_FOLDER = "dikesar", "dikesar/results"


class Workbench(QObject):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(iface.mainWindow())
        self._iface, self._project = iface, QgsProject.instance()
        self.dock: Any = None
        self.dialog: Any = None
        self._menu, self._background = Menu(iface), Background(iface.messageBar(), self)
        self._watcher, self._renewing = Watcher(self), False
        self._links = [
            (self._menu.open.triggered, self._ask_folder),
            (self._menu.dock.triggered, self._show_dock),
            (self._menu.campaign.triggered, self._show_dialog),
            (self._menu.satellite.triggered, self._show_satellite),
            (self._menu.help.triggered, lambda: show_manual(iface.mainWindow())),
            (self._menu.demo.triggered, self._run_demo),
            (self._menu.check.triggered, self._check),
            (self._watcher.changed, self._renew),
            (layers.results_shown, self._follow_layers),
            (iface.mapCanvas().temporalRangeChanged, self._follow_time),
            (iface.projectRead, self._restore),
            (self._project.writeProject, self._remember),
            (self._project.cleared, self._forget),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._restore()

    def remove(self) -> None:
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._watcher.stop()
        self._background.stop()
        for window in filter(None, (self.dock, self.dialog)):
            window.shut()
            window.deleteLater()
        if self.dock:
            self._iface.removeDockWidget(self.dock)
        self._menu.remove()
        self.deleteLater()

    def open(self, folder: Path) -> None:
        """As layers and in the dock."""
        reading = tr("Opening {name}").format(name=to_qgis(Path(folder.name)))
        self._background.start(reading, lambda _: _read(folder), self._show)

    def _show(self, results: layers.Results) -> None:
        new = results.folder.resolve() not in layers.shown_folders(self._project)
        layers.show_results(self._project, results)
        if new:
            QTimer.singleShot(0, self._zoom)  # once the dock has taken its room, and an empty project its CRS

    def _zoom(self) -> None:
        if self.dock:
            self.dock.frame_dikes()

    def _follow_layers(self, folder: Path) -> None:
        """Whoever put results on the map, the dock shows them too; but a renewal takes it to no other folder."""
        self._watcher.accept(folder.resolve())
        layers.span_controller(self._project, self._iface.mapCanvas().temporalController())
        self._follow_time()
        if not self._renewing:
            self._open_in_dock(folder)

    def _open_in_dock(self, folder: Path) -> None:
        if self._import("dock", partial(self._open_in_dock, folder)) and self._show_dock():
            self.dock.open(folder.resolve())
            self.dock.start_picking()

    def _renew(self, folder: Path) -> None:
        if self.dock and self.dock.folder == folder:
            self.dock.refresh()
        if folder not in layers.shown_folders(self._project):
            return
        try:
            results = layers.read_results(folder)
        except InputError as error:
            outdated = tr("The layers may be out of date.")
            self._background.tell(f"{outdated} {tr_note(error)}", Qgis.MessageLevel.Warning)
            return
        self._renewing = True
        try:
            layers.show_results(self._project, results)
        finally:
            self._renewing = False
        news = tr("{name} was processed again. The layers show the new results.")
        self._background.tell(news.format(name=results.name), Qgis.MessageLevel.Success)

    def _follow_time(self) -> None:
        layers.follow_time(self._project, self._iface.mapCanvas().temporalRange())

    def _ask_folder(self) -> None:
        window, settings = self._iface.mainWindow(), QgsSettings()
        if name := QFileDialog.getExistingDirectory(window, tr("Folder of results"), settings.value(_LAST_FOLDER, "")):
            settings.setValue(_LAST_FOLDER, name)
            folder = from_qgis(name)
            near = (each for each in (folder, folder / "results", folder.parent) if (each / SUMMARY).is_file())
            self.open(next(near, folder))

    def _show_dock(self, visible: bool = True) -> bool:
        """Whether there is a dock."""
        if not self.dock and (package := self._import("dock", partial(self._show_dock, visible))):
            self.dock = package.ProfileDock(self._iface)
            self.dock.open_requested.connect(self._ask_folder)
            self.dock.demo_requested.connect(self._run_demo)
            self.dock.report_requested.connect(self._open_report)
            self.dock.export_requested.connect(self._export)
            self.dock.notes_requested.connect(self._read_notes)
            self.dock.marked.connect(lambda folder, marks: layers.show_marks(self._project, folder, marks))
            self.dock.toggleViewAction().toggled.connect(self._menu.dock.setChecked)
            self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.dock)
        if self.dock:
            self.dock.setVisible(visible)
            self.dock.raise_()
        self._menu.dock.setChecked(bool(self.dock) and visible)
        return bool(self.dock)

    def _show_dialog(self) -> None:
        if not self.dialog and (package := self._import("campaign", self._show_dialog)):
            self.dialog = package.CampaignDialog(self._iface, run_engine)
            self.dialog.processed.connect(lambda folder: self.open(from_qgis(folder)))
        if self.dialog:
            self.dialog.show()
            self.dialog.raise_()
            self.dialog.activateWindow()

    def _import(self, name: str, again: Callable[[], object]) -> Any:
        """A package of `ui`. If one that it needs is missing there is none, and `again` is called once that is in."""
        load = partial(importlib.import_module, f"...ui.{name}", __package__)
        try:
            return load()
        except ImportError as error:
            fault = _unloadable(error)

        def after_check(_: object) -> None:
            try:
                load()
            except ImportError:
                self._background.explain(fault)
            else:
                again()

        self._background.start(tr("Checking the installation"), lambda _: require_packages(), after_check)
        return None

    def _check(self) -> None:
        sound = partial(self._background.tell, tr("Everything that DikeSAR needs is installed."))
        self._background.start(
            tr("Checking the installation"), lambda _: require_packages(), lambda _: sound(Qgis.MessageLevel.Success)
        )

    def _run_demo(self) -> None:
        """In the user's profile, where it is made only once."""
        folder = from_qgis(QgsApplication.qgisSettingsDirPath()) / "dikesar-demo"

        def work(feedback: Any) -> layers.Results:
            if not (folder / "results" / SUMMARY).is_file():
                run_engine(["demo", folder], feedback)
            return _read(folder / "results")

        self._background.start(tr("Simulating and processing the demo. This takes a minute or two."), work, self._show)

    def _export(self) -> None:
        folder = self.dock.folder
        self.dock.panels.note.keep()
        if name := QFileDialog.getExistingDirectory(
            self.dock, tr("Folder for the files to take along"), to_qgis(folder)
        ):
            out = from_qgis(name) / "field" if from_qgis(name).resolve() == folder else from_qgis(name)
            command = ["export", folder, "--out", out, "--format", "html,gpx,kml,qfield", "--language", language()]
            done = tr("The files for the field are in {folder}.").format(folder=to_qgis(out))
            self._background.start(
                tr("Writing the files for the field"),
                partial(run_engine, command),
                lambda _: self._background.tell(done, Qgis.MessageLevel.Success),
                tell_notes=True,
            )

    def _read_notes(self) -> None:
        folder = self.dock.folder

        def show(count: str) -> None:
            self.dock.open(folder)
            self._background.tell(tr_note(count.strip()), Qgis.MessageLevel.Success)

        if name := QFileDialog.getExistingDirectory(self.dock, tr("Folder of the QField project"), to_qgis(folder)):
            work = partial(run_engine, ["notes", folder, from_qgis(name)])
            self._background.start(tr("Reading marks and notes"), work, show, tell_notes=True)

    def _show_satellite(self) -> None:
        from qgis import processing

        processing.execAlgorithmDialog("dikesar:satellite")

    def _open_report(self) -> None:
        """Written afresh for newer marks or another language, in a folder of its own: the results may be read-only."""
        from ...engine.results.annotations import NOTES  # too slow to load as QGIS starts

        self.dock.panels.note.keep()
        path, notes = self.dock.folder / "report.pdf", self.dock.folder / NOTES
        is_outdated = path.is_file() and notes.is_file() and notes.stat().st_mtime > path.stat().st_mtime
        if self.dock.language == language() and not is_outdated:
            return self._open_file(path)
        out = Path(tempfile.mkdtemp(dir=from_qgis(QgsProcessingUtils.tempFolder())))
        command = ["export", self.dock.folder, "--out", out, "--format", "pdf", "--language", language()]
        self._background.start(
            tr("Writing the report"),
            partial(run_engine, command),
            lambda _: self._open_file(out / f"report-{language()}.pdf"),
        )

    def _open_file(self, path: Path) -> None:
        if not (path.is_file() and QDesktopServices.openUrl(QUrl.fromLocalFile(to_qgis(path)))):
            self._background.tell(tr("{path} cannot be opened.").format(path=to_qgis(path)), Qgis.MessageLevel.Warning)

    def _remember(self) -> None:
        """The folder is written as the project writes its layers' paths, so that the two can move together."""
        if self.dock and self.dock.folder:
            self.dock.panels.note.keep()
            spot, folder = self.dock.spot, self._project.writePath(to_qgis(self.dock.folder / SUMMARY))
            place = [spot.dike.name, spot.chainage, spot.offset] if spot else None
            state = {"results": folder, "place": place, "visible": not self.dock.isHidden()}
            self._project.writeEntry(_SCOPE, "dock", json.dumps(state))

    def _restore(self) -> None:
        with suppress(ValueError, LookupError, TypeError):  # no entry, or not one of ours
            state = json.loads(self._project.readEntry(_SCOPE, "dock")[0])
            folder = from_qgis(self._project.readPath(state["results"])).parent.resolve()
            self._watcher.accept(folder)
            if self._show_dock(bool(state["visible"])) and self.dock.open(folder) and state["place"]:
                self.dock.go_to(*state["place"])
                self.dock.start_picking()
        for folder, styled in layers.shown_folders(self._project).items():
            self._watcher.accept(folder)
            if layers.digest(folder) not in ("", styled):  # the saved style would pass an older survey off as the last
                self._renew(folder)

    def _forget(self) -> None:
        self._watcher.forget()
        if self.dock:
            self.dock.clear()


def _read(folder: Path) -> layers.Results:
    try:
        return layers.read_results(folder)
    except ImportError as error:
        require_packages()
        raise InputError(_unloadable(error)) from error


def _unloadable(error: ImportError) -> str:
    return tr("A part of DikeSAR does not load: {}. Restart QGIS, or install the plugin again.").format(error)
