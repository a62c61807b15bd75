"""The menu and the toolbar."""

from pathlib import Path

from qgis.core import QgsApplication
from qgis.gui import QgisInterface
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu

from ...ui.language import tr
from ...ui.paths import to_qgis

_ICONS = Path(__file__).parents[2] / "resources" / "icons"


class Menu(QMenu):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("DikeSAR", iface.mainWindow())
        self._iface = iface
        self.setObjectName("DikeSARMenu")
        self.setIcon(_icon("dikesar"))
        self.open = self._entry("Open", _icon("open"), tr("Open results…"))
        self.dock = self._entry("Dock", _icon("dikesar"), tr("Alerts and profiles"))
        self.campaign = self._entry("Campaign", _icon("campaign"), tr("Set up a campaign…"))
        self._toolbar = iface.addToolBar("DikeSAR")
        self._toolbar.setObjectName("DikeSARToolbar")
        self._toolbar.addActions(self.actions())
        self.addSeparator()
        self.satellite = self._entry("Satellite", QIcon(), tr("Your dike from satellite data") + "…")
        self.demo = self._entry("Demo", QgsApplication.getThemeIcon("/mActionStart.svg"), tr("Run the demo"))
        self.check = self._entry("Check", QIcon(), tr("Check the installation"))
        self.help = self._entry("Help", QgsApplication.getThemeIcon("/mActionHelpContents.svg"), tr("Help"))
        self.dock.setCheckable(True)
        iface.rasterMenu().addMenu(self)

    def remove(self) -> None:
        self._iface.rasterMenu().removeAction(self.menuAction())
        self._iface.mainWindow().removeToolBar(self._toolbar)
        self._toolbar.deleteLater()
        self.deleteLater()

    def _entry(self, name: str, icon: QIcon, text: str) -> QAction:
        action = self.addAction(icon, text)
        action.setObjectName(f"DikeSAR{name}")
        action.setToolTip(f"DikeSAR: {text}")
        return action


def _icon(name: str) -> QIcon:
    return QIcon(to_qgis(_ICONS / f"{name}.svg"))
