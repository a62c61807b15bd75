"""The runs, grouped into lines, with their tracks on the map and the pairs that they form."""

import math
from collections.abc import Sequence
from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFileDialog, QSplitter, QTabWidget, QTreeWidgetItem, QVBoxLayout

from ...engine.report.style import UNMEASURED
from ..language import tr, tr_note
from ..paths import from_qgis, to_qgis
from .checker import Problem
from .controller import Controller
from .overlay import Mark
from .panel import Panel
from .plots import Plot
from .run_form import RunForm
from .survey import Row, Survey
from .widgets import ASIDE_ICON, GOOD_ICON, PROBLEM_ICON, Remark, Table, button, decimal, row, scrolling, swatch

_COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")  # Okabe and Ito's, which all eyes tell apart
_NUMBER = Qt.ItemDataRole.UserRole


class RunsPanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller, tr("Runs"))
        self.survey, self.plot, self.run_form = Survey(controller), Plot(), RunForm(controller)
        self.add_files = button(tr("Add files…"), "symbologyAdd.svg", self._add_files)
        self.add_folder = button(tr("Add a folder…"), "mIconFolderOpen.svg", self._add_folder)
        self.remove = button(
            tr("Remove"), "symbologyRemove.svg", self._remove, tr("From the campaign; the files stay.")
        )
        self.table = Table([tr("Line and run"), tr("Time (UTC)"), tr("Baseline (m)"), tr("Status")], (2,))
        self.pairs = Table([tr("Pair"), tr("Days"), tr("Baseline (m)"), tr("Coherence"), tr("Status")], (1, 2, 3))
        self.pairs.headerItem().setToolTip(3, tr("What baseline and beam direction leave of it"))
        self._hint, self._problem, self.views = Remark(), Remark(problem=True), QTabWidget()
        self._reason = Remark()  # in full, since the table cuts it short
        self.views.addTab(self.plot, tr("Baselines"))
        self.views.addTab(self.pairs, tr("Pairs"))
        self.views.addTab(scrolling(self.run_form), self.run_form.title)
        split = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        split.addWidget(self.table)
        split.addWidget(self.views)
        split.setSizes([400, 500])
        layout = QVBoxLayout(self)
        layout.addLayout(row(self.add_files, self.add_folder, None, self.remove))
        for widget in self._hint, self._problem:
            layout.addWidget(widget)
        layout.addWidget(split, 1)
        layout.addWidget(self._reason)

        self.table.setSelectionMode(Table.SelectionMode.ExtendedSelection)
        self.table.edit_by_double_click(lambda item, column: column == 0)
        self.table.itemChanged.connect(self._take_edit)
        self.table.itemSelectionChanged.connect(self._follow_selection)
        self.table.itemClicked.connect(self._show_fault)
        self.plot.mpl_connect("pick_event", lambda event: self._select(self._names().index(event.artist.get_gid())))
        self.survey.changed.connect(self.refresh)
        self.survey.changed.connect(self.redraw)

    def add(self, paths: Sequence[Path]) -> None:
        with self.refusals():
            self.survey.add(paths)

    def refresh(self) -> None:
        self.survey.drop_stale()
        if self.table.is_being_edited:
            return
        chosen, position, groups = self._chosen(), self.table.verticalScrollBar().value(), {}
        self.table.blockSignals(True)
        self.table.clear()
        for line, colour in self._colours().items():
            groups[line] = self.table.add([line])
            groups[line].setIcon(0, swatch(colour))
            groups[line].setFlags(groups[line].flags() | Qt.ItemFlag.ItemIsAutoTristate)
            groups[line].setExpanded(True)
        for number, name in enumerate(self._names()):
            time, (status, icon) = self.survey.tracks.get(name, {}).get("time"), self._status(number, name)
            baseline = decimal(self.survey.runs.get(name, {}).get("baseline_m", math.nan), 2)
            item = self.table.add(
                [name, f"{time:%Y-%m-%d %H:%M}" if time else "", baseline, status], icon, groups[self._line(number)]
            )
            item.setData(0, _NUMBER, number)
            item.setCheckState(0, Qt.CheckState.Checked if self._is_used(number) else Qt.CheckState.Unchecked)
            item.setSelected(number in chosen)
        self.table.verticalScrollBar().setValue(position)
        self.table.blockSignals(False)
        ready = self.document.get("pairs")
        if isinstance(ready, list) and ready:
            self._hint.say(
                tr("The file also lists ready-made pairs ({0}). They are kept as they are.").format(len(ready))
            )
        else:
            self._hint.say(
                ""
                if groups
                else tr("Add or drop the radar's files, or their folder. Trajectories and lines are found for you.")
            )
        self._show_details()

    def show_problems(self, problems: Sequence[Problem]) -> list[Problem]:
        self._problem.say("\n".join(message for key, message in problems if key == "runs"))
        self.refresh()
        return [problem for problem in problems if problem[0].split(".")[0] == "runs"]

    def go_to(self, key: str) -> None:
        if key != "runs":
            self._select(int(key.split(".")[1]))
            self.views.setCurrentIndex(2)
            self.run_form.go_to(key)

    def follow_up(self) -> None:
        self.survey.update()

    def forget(self) -> None:
        self.survey.forget()
        self.table.clear()

    def marks(self, active: bool) -> list[Mark]:
        chosen, colours, areas, lines = self._chosen() if active else [], self._colours(), {}, []
        for number, name in sorted(enumerate(self._names()), key=lambda run: run[0] in chosen):
            line, track, area = self._line(number), self.survey.tracks.get(name), self.survey.footprints.get(name)
            if track and (active or self._is_used(number)):
                colour, label = (
                    colours[line] if self._is_used(number) else UNMEASURED,
                    name if number in chosen else line,
                )
                lines.append(
                    Mark("arrow", [track["geometry"]], track["crs"], colour, 3.5 if number in chosen else 1.5, label)
                )
            if area and active:  # a line's footprints lie on each other, so one is filled and the others are outlines
                lines.insert(0, Mark("line", [area["geometry"]], area["crs"], colours[line], 0.6))
                areas[line] = Mark("area", [area["geometry"]], area["crs"], colours[line], 1)
        return [*areas.values(), *lines]

    def _names(self) -> list[str]:
        return [self.document.text(f"runs.{number}.id").strip() for number in range(len(self.document.runs))]

    def _line(self, number: int) -> str:
        return self.document.text(f"runs.{number}.line").strip()

    def _is_used(self, number: int) -> bool:
        return self.document.text(f"runs.{number}.use").strip().lower() not in ("false", "no")

    def _colours(self) -> dict[str, str]:
        lines = dict.fromkeys(map(self._line, range(len(self.document.runs))))
        return {line: _COLOURS[number % len(_COLOURS)] for number, line in enumerate(lines)}

    def _status(self, number: int, name: str) -> tuple[str, str]:
        faults = [
            text for key, text in self.controller.checker.verdict.problems if f"{key}.".startswith(f"runs.{number}.")
        ]
        if faults:
            return faults[0], PROBLEM_ICON
        if not self._is_used(number):
            return tr("left out"), ""
        return _verdict(self.survey.runs[name]) if name in self.survey.runs else ("", "")

    def _chosen(self) -> list[int]:
        """A selected line stands for its runs."""
        items = [each for item in self.table.selectedItems() for each in _runs_under(item)]
        return sorted({item.data(0, _NUMBER) for item in items})

    def _select(self, number: int) -> None:
        for line in range(self.table.topLevelItemCount()):
            for item in _runs_under(self.table.topLevelItem(line)):
                if item.data(0, _NUMBER) == number:
                    self.table.setCurrentItem(item)

    def _follow_selection(self) -> None:
        self._show_details()
        self.redraw.emit()

    def _show_fault(self, item: QTreeWidgetItem) -> None:
        if item.parent() and self._status(item.data(0, _NUMBER), item.text(0))[1] == PROBLEM_ICON:
            self.views.setCurrentIndex(2)

    def _show_details(self) -> None:
        chosen = [number for number in self._chosen() if number < len(self.document.runs)]
        self.remove.setEnabled(bool(chosen))
        self.run_form.choose(chosen[0] if len(chosen) == 1 else None)
        line, name = self._line(chosen[0] if chosen else 0), self._names()[chosen[0]] if len(chosen) == 1 else ""
        reason, icon = self._status(chosen[0], name) if name else ("", "")
        self._reason.say(f"{name}: {reason}." if icon == ASIDE_ICON else "")
        runs, pairs = (
            [row for row in rows if row["line"] == line] for rows in (self.survey.runs.values(), self.survey.pairs)
        )
        if runs:
            self.plot.baselines(runs, pairs, name, self._colours()[line])
        else:
            self.plot.explain(
                self.survey.refusal or tr("Baselines and pairs appear once the runs and the terrain are in order.")
            )
        self.pairs.clear()
        for pair in self.survey.pairs:
            status, icon = _verdict(pair)
            numbers = (decimal(pair[key], 2) for key in ("days", "baseline_m", "predicted_coherence"))
            self.pairs.add([f"{pair['first']} – {pair['second']}", *numbers, status], icon)

    def _take_edit(self, item: QTreeWidgetItem) -> None:
        """A tick, or a new name for a run or a line."""
        name = item.text(0).strip()
        for run in _runs_under(item):
            number = run.data(0, _NUMBER)
            if (ticked := run.checkState(0) == Qt.CheckState.Checked) != self._is_used(number):
                self.document.set(f"runs.{number}.use", None if ticked else "false")
            key = f"runs.{number}.{'id' if run is item else 'line'}"
            if name and name != (before := self.document.text(key).strip()):
                self.document.set(key, name)
                if run is not item and isinstance(lines := self.document.get("lines"), dict) and before in lines:
                    lines.setdefault(name, lines.pop(before))
        self.document.changed.emit()

    def _remove(self) -> None:
        kept = [run for number, run in enumerate(self.document.get("runs")) if number not in self._chosen()]
        self.table.clearSelection()
        self.controller.checker.forget()  # its keys count the runs
        self.document.set("runs", kept or None)

    def _add_files(self) -> None:
        if names := QFileDialog.getOpenFileNames(self, tr("Add radar files"), self._folder())[0]:
            self.add([from_qgis(name) for name in names])

    def _add_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, tr("Add a folder of radar files"), self._folder()):
            self.add([from_qgis(name)])

    def _folder(self) -> str:
        return to_qgis(self.document.path.parent) if self.document.path else ""


def _runs_under(item: QTreeWidgetItem) -> list[QTreeWidgetItem]:
    return [item] if item.parent() else [item.child(index) for index in range(item.childCount())]


def _verdict(row: Row) -> tuple[str, str]:
    return (tr("usable"), GOOD_ICON) if row["used"] else (tr_note(row["reason"]), ASIDE_ICON)
