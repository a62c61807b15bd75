"""What the dialog asks of each of its tabs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QLabel, QWidget

from ...engine.core.errors import InputError
from .checker import Problem
from .controller import Controller
from .fields import Field
from .overlay import Mark


class Panel(QWidget):
    redraw = pyqtSignal()  # its marks have changed without an edit

    def __init__(self, controller: Controller, title: str) -> None:
        super().__init__()
        self.controller, self.document, self.title = controller, controller.document, title
        self.fields: list[Field] = []

    def form(self, *rows: tuple[str, Field, str]) -> QFormLayout:
        """Of label, field and tooltip."""
        layout = QFormLayout(fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for text, field, tip in rows:
            label = QLabel(text, toolTip=tip and f"<p>{tip}</p>")
            label.setBuddy(field)
            field.setToolTip(label.toolTip())
            layout.addRow(label, field)
            self.fields.append(field)
            self.document.labels[field.key] = text
        return layout

    def align(self, *forms: QFormLayout) -> None:
        """Let their fields begin below each other."""
        role = QFormLayout.ItemRole.LabelRole
        labels = [form.itemAt(row, role).widget() for form in forms for row in range(form.rowCount())]
        for label in labels:
            label.setMinimumWidth(max(each.sizeHint().width() for each in labels))

    def refresh(self) -> None:
        """Show the document as it is now."""
        for field in self.fields:
            field.refresh()

    def show_problems(self, problems: Sequence[Problem]) -> list[Problem]:
        """Returns those that it shows."""
        for field in self.fields:
            field.show_problems([message for key, message in problems if key == field.key])
        return [problem for problem in problems if any(problem[0] == field.key for field in self.fields)]

    def go_to(self, key: str) -> None:
        for field in self.fields:
            if field.key == key:
                field.setFocus()

    def follow_up(self) -> None:
        """The check is up to date: ask the engine for whatever else is to be shown."""

    def marks(self, active: bool) -> list[Mark]:
        """What it draws on the map: all while it is the active tab, and else just enough to find one's way."""
        return []

    def leave(self) -> None:
        """Another tab was chosen."""

    def forget(self) -> None:
        """Another campaign was opened, or the dialog closed."""
        self.leave()

    @contextmanager
    def refusals(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.controller.say(str(error), warning=True)
