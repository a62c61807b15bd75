"""What QGIS loads and unloads."""

import sys
from typing import Any

from qgis.core import QgsApplication

from .provider import Provider
from .worker import package_folders


class Plugin:
    def __init__(self, iface: object) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.workbench: Any = None

    def initProcessing(self) -> None:
        """All that qgis_process calls."""
        if self._provider is None:
            package_folders.offer()
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            from .workbench import Workbench

            self.workbench = Workbench(self._iface)

    def unload(self) -> None:
        if self.workbench is not None:
            self.workbench.remove()
            self.workbench = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider.id())
            self._provider = None
        package_folders.withdraw()
        # QGIS drops only the modules that an import names; the packages between them would outlive an update.
        prefix = __name__.removesuffix("plugin.main")
        for name in [name for name in sys.modules if name.startswith(prefix)]:
            del sys.modules[name]
