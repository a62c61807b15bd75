"""The dialog itself: it keeps the panels, the map and the check in step with the document, and runs the campaign."""

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QEvent, QSize, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent, QIcon, QKeyEvent, QKeySequence, QShowEvent
from qgis.PyQt.QtWidgets import QDialog, QTabWidget, QToolBar, QVBoxLayout

from ..help import show_manual
from ..language import tr, tr_note
from ..paths import from_qgis, to_qgis
from .controller import Controller
from .dikes_panel import DikesPanel
from .files import Files
from .footer import Footer
from .panel import Panel
from .products_panel import ProductsPanel
from .reflectors_panel import ReflectorsPanel
from .runs_panel import RunsPanel
from .site_panel import SitePanel
from .tasks import Answer, RunEngine
from .widgets import PROBLEM_ICON, themed

_SIZE = QSize(580, 690)  # leaves the map in sight on a screen of 1366 × 768


class CampaignDialog(QDialog):
    processed = pyqtSignal(str)  # the result folder

    def __init__(self, iface: Any, run_engine: RunEngine) -> None:
        super().__init__(iface.mainWindow(), objectName="DikeSARCampaignDialog", acceptDrops=True)
        self.controller = controller = Controller(iface.mapCanvas(), run_engine)
        self.runs, self.site = RunsPanel(controller), SitePanel(controller)
        self.dikes, self.reflectors = DikesPanel(controller), ReflectorsPanel(controller)
        self.tabs, self.footer, self.files = QTabWidget(), Footer(controller), Files(controller, self)
        self.products = ProductsPanel(controller)
        self._panels: tuple[Panel, ...] = self.runs, self.site, self.dikes, self.reflectors, self.products
        self._last: Path | None = None  # what was open when the dialog closed
        self._places: list[tuple[Panel, str]] = []  # of the problems
        self._checked: Any = None
        self._framed: list[Path | None] = []
        # A widget must not be rebuilt from within its own signal, so edits are shown a moment later.
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self._refresh)
        self._zoom_soon = QTimer(self, singleShot=True, interval=50, timeout=self._zoom)  # QGIS zooms to a first layer
        for panel in self._panels:
            self.tabs.addTab(panel, panel.title)
            panel.redraw.connect(self._redraw)
        layout = QVBoxLayout(self)
        layout.setMenuBar(self._toolbar())
        layout.addWidget(controller.messages)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.footer)
        self._take_place(iface.mainWindow())

        controller.document.changed.connect(self._soon.start)
        controller.checker.checked.connect(self._show_verdict)
        self.files.replaced.connect(self._start_afresh)
        self.files.saved.connect(self.footer.take_folder)
        self.tabs.currentChanged.connect(self._change_tab)
        self.runs.survey.grew.connect(self._zoom)
        self.footer.problem_wanted.connect(self._go_to_problem)
        self.footer.folder_changed.connect(self._soon.start)
        self.footer.run.clicked.connect(self._run)
        self.footer.close_button.clicked.connect(self.close)

    def shut(self) -> None:
        """Close for certain, as when the plugin is unloaded."""
        self.files.may_leave(may_stay=False)
        self._clear()
        self.controller.engine.wait()

    def reject(self) -> None:
        if self.files.may_leave():
            self._clear()

    def showEvent(self, event: QShowEvent) -> None:
        if not event.spontaneous():
            last, self._last = self._last, None
            self.controller.uncover_map()
            self._start_afresh()
            if last and last.exists():
                self.files.open(last)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self._soon.start()  # its files may have been edited meanwhile
        super().changeEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:  # it is meant for a map tool far more often than for the dialog
            self._panel().leave()
        else:
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [from_qgis(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if paths[0].suffix.lower() in (".yaml", ".yml"):
            self.files.open(paths[0])
        elif self.products.isVisible():
            self.products.add("pairs" if paths[0].is_dir() else "series", paths)
        else:
            self.tabs.setCurrentWidget(self.runs)
            self.runs.add(paths)

    def _panel(self) -> Panel:
        return self._panels[self.tabs.currentIndex()]

    def _toolbar(self) -> QToolBar:
        bar, keys = QToolBar(iconSize=QSize(18, 18)), QKeySequence.StandardKey
        bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        for name, text, icon, key, act in (
            ("new", tr("New"), "mActionFileNew.svg", keys.New, self.files.new),
            ("open", tr("Open…"), "mActionFileOpen.svg", keys.Open, self.files.open),
            ("save", tr("Save"), "mActionFileSave.svg", keys.Save, self.files.save),
            ("save as", tr("Save as…"), "mActionFileSaveAs.svg", keys.SaveAs, self.files.save_as),
            ("zoom", tr("Zoom to"), "mActionZoomToLayer.svg", keys.UnknownKey, self._zoom),
            (
                "help",
                tr("Help"),
                "mActionHelpContents.svg",
                keys.HelpContents,
                lambda: show_manual(self, "docs/analyst.md"),
            ),
        ):
            action = bar.addAction(themed(icon), text)
            action.setObjectName(name)
            action.setShortcut(key)
            action.triggered.connect(lambda _, act=act: act())
        return bar

    def _take_place(self, window: Any) -> None:
        """Over the layer panel, where it hides least of the map."""
        room = window.screen().availableGeometry()
        self.resize(_SIZE.boundedTo(room.size() - QSize(0, 40)))
        corner = window.geometry().intersected(room).topLeft()
        self.move(corner.x(), min(corner.y() + 60, room.bottom() - self.height() - 30))

    def _start_afresh(self) -> None:
        self._forget()
        self.footer.recall_folder()
        self._refresh()
        self._show_problems()
        self._zoom()

    def _forget(self) -> None:
        controller, self._checked = self.controller, None
        controller.checker.forget()
        for panel in self._panels:
            panel.forget()
        controller.backdrop.show_terrain(None)
        controller.messages.clearWidgets()
        controller.overlay.draw([])
        controller.engine.stop(controller.document.release_scratch())

    def _clear(self) -> None:
        self._last = self.controller.document.path or self._last
        self.done(0)
        self.controller.document.new()
        self._forget()
        self._soon.stop()
        self._zoom_soon.stop()
        self.controller.canvas.refresh()

    def _refresh(self) -> None:
        controller, document = self.controller, self.controller.document
        if not self.isVisible():
            return
        if self._checked != (state := controller.state(list(document.tree))):
            self._checked = state
            controller.checker.schedule()
        name = to_qgis(Path(document.path.name)) if document.path else tr("New campaign")
        self.setWindowTitle(f"{name}[*] – DikeSAR")
        self.setWindowModified(document.is_edited)
        for panel in self._panels:
            panel.refresh()
        self.footer.show_state()
        self._redraw()
        files = [None if document.is_attached(key) else document.file(key) for key in ("dikes", "reflectors")]
        if any(file and file.is_file() and file not in self._framed for file in files):
            self._zoom()  # to a file that was just chosen, but never while the user draws
        self._framed = files

    def _redraw(self) -> None:
        if self.isVisible():
            if self.controller.show_site():
                self._zoom_soon.start()
            self.controller.overlay.draw([mark for panel in self._panels for mark in panel.marks(panel.isVisible())])

    def _zoom(self) -> None:
        """To the dikes and what the active tab shows, or else to everything."""
        self._redraw()
        marks = [*self._panel().marks(True), *self.dikes.marks(True)]
        self.controller.zoom_to(marks or self.controller.overlay.marks or self.controller.terrain_marks())

    def _change_tab(self) -> None:
        for panel in self._panels:
            panel.leave()
        self._zoom() if self.controller.leads_map else self._redraw()
        if not self.controller.checker.is_pending:
            self._panel().follow_up()

    def _show_verdict(self) -> None:
        self._show_problems()
        for panel in self._panels:
            panel.follow_up()

    def _show_problems(self) -> None:
        loose, self._places = list(self.controller.checker.verdict.problems), []
        for index, panel in enumerate(self._panels):
            shown = panel.show_problems(loose)
            loose = [problem for problem in loose if problem not in shown]
            self._places += [(panel, key) for key, _ in shown]
            self.tabs.setTabIcon(index, themed(PROBLEM_ICON) if shown else QIcon())
        self.footer.show_problems(loose)

    def _go_to_problem(self) -> None:
        for panel, key in self._places[:1]:
            self.tabs.setCurrentWidget(panel)
            panel.go_to(key)

    def _run(self) -> None:
        controller = self.controller
        if "process" in controller.engine.current():
            controller.engine.cancel("process")
            controller.say(tr("Cancelled. Earlier results are untouched."))
        elif controller.checker.verdict.problems and not controller.checker.is_pending:
            controller.say(tr("Mend the problems first."), warning=True)
            controller.checker.schedule()  # they may have been corrected in another file
            self._go_to_problem()
        elif self.files.save():
            self.footer.take_folder()
            path, folder = controller.document.path, controller.results
            assert path and folder
            self.reflectors.image.hide()  # it may be one of the results, which Windows cannot replace while open
            controller.messages.clearWidgets()
            controller.engine.ask(
                "process",
                tr("Processing"),
                ["process", path, "--out", folder],
                lambda answer: self._finish(answer, folder),
            )
            self._soon.start()

    def _finish(self, answer: Answer, folder: Path) -> None:
        if answer.error:
            self.controller.say(tr_note(answer.error), warning=True)
            self.controller.checker.schedule()
            return
        self.controller.backdrop.take_back("terrain")
        self.controller.say(tr("Done. Close this dialog to read the alerts."), more=list(map(tr_note, answer.notes)))
        self.processed.emit(to_qgis(folder))
        self._soon.start()
