"""The dock's panels, arranged."""

from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QPushButton, QSplitter, QStackedLayout, QVBoxLayout, QWidget

from ...engine.report.texts import Words
from ..language import tr
from .bar import PlaceBar
from .findings import FindingsPanel
from .labels import Banner, plain_label
from .note import NotePanel
from .profiles import ProfilesPanel


class Panels(QWidget):
    def __init__(self, say: Words) -> None:
        super().__init__()
        self.bar, self.banner = PlaceBar(say), Banner()
        self.findings, self.note, self.profiles = FindingsPanel(say), NotePanel(say), ProfilesPanel(say)
        self.open, self.demo = QPushButton(tr("Open results…")), QPushButton(tr("Run the demo"))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

        self._splitter = QSplitter()
        self._splitter.setChildrenCollapsible(False)
        self._splitter.addWidget(_column(self.findings, self.note, shares=(5, 4)))
        self._splitter.addWidget(self.profiles)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setSizes([330, 740])
        invitation = plain_label()
        invitation.setWordWrap(False)
        invitation.setText(tr("Open a folder of results to see its alerts and profiles."))
        welcome = _column(invitation, self.open, self.demo)
        welcome.layout().setAlignment(Qt.AlignmentFlag.AlignCenter)
        welcome.layout().setSpacing(8)

        self._pages, layout = QStackedLayout(), QVBoxLayout(self)
        layout.setContentsMargins(3, 0, 3, 2)
        layout.setSpacing(2)
        layout.addWidget(self.bar)
        layout.addWidget(self.banner)
        layout.addLayout(self._pages, 1)
        self._pages.addWidget(welcome)  # only now: without a parent it would show as a window of its own
        self._pages.addWidget(self._splitter)

    def sizeHint(self) -> QSize:
        return QSize(1000, 380)

    def set_empty(self, empty: bool) -> None:
        self._pages.setCurrentIndex(0 if empty else 1)

    def resizeEvent(self, _: object) -> None:
        """At the window's side the plots go under the list."""
        upright = self.height() > self.width()
        self._splitter.setOrientation(Qt.Orientation.Vertical if upright else Qt.Orientation.Horizontal)


def _column(*widgets: QWidget, shares: tuple[int, ...] = ()) -> QWidget:
    column = QWidget()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for number, widget in enumerate(widgets):
        layout.addWidget(widget, shares[number] if shares else 0)
    return column
