"""DikeSAR's entry in the Processing toolbox."""

from pathlib import Path

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..engine.workflow.results import product_version
from .algorithms.process import Process
from .paths import to_qgis

_ICON = Path(__file__).parents[1] / "resources" / "icons" / "dikesar.svg"


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "dikesar"

    def name(self) -> str:
        return "DikeSAR"

    def versionInfo(self) -> str:
        return product_version()

    def svgIconPath(self) -> str:
        return to_qgis(_ICON)

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(Process())
