"""What stands in for the plugin in a QGIS whose Python is too old. This file must run on any Python 3."""

import sys
from typing import Any

from qgis.core import Qgis, QgsMessageLog


class TooOld:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.message = (
            "DikeSAR needs Python 3.10 or later, and this QGIS has Python {}.{}. ".format(*sys.version_info)
            + "Install a current QGIS from qgis.org, which brings a newer Python."
        )

    def initProcessing(self) -> None:
        """All that qgis_process calls."""
        print(self.message, file=sys.stderr)

    def initGui(self) -> None:
        QgsMessageLog.logMessage(self.message, "DikeSAR", Qgis.MessageLevel.Critical)
        if self._iface is not None:
            self._iface.messageBar().pushCritical("DikeSAR", self.message)

    def unload(self) -> None:
        pass
