"""Text in the dock. It holds names that users gave, so it is never taken for markup."""

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QToolButton

CAUTION = "background: #fff3cd; color: #4d3800; border-radius: 3px; padding: 1px 4px;"


def plain_label(style: str = "") -> QLabel:
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    label.setWordWrap(True)
    label.setStyleSheet(f"QLabel {{ {style} }}")
    return label


def tell(label: QLabel, text: str) -> None:
    label.setText(text)
    label.setVisible(bool(text))


class Banner(QFrame):
    """A message across the dock, which stays until it is closed or replaced."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.setStyleSheet(f"#banner {{ {CAUTION} }}")
        self.label, close = plain_label("color: #4d3800;"), QToolButton()
        close.setIcon(QgsApplication.getThemeIcon("/mIconClose.svg"))
        close.setAutoRaise(True)
        close.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.label, 1)
        layout.addWidget(close)
        self.hide()

    def tell(self, *sentences: str) -> None:
        self.label.setText(" ".join(sentences))
        self.setVisible(bool(sentences))
