"""DikeSAR: millimetre maps and cross-sections of how a dike moves, from repeated radar passes."""

import sys


def classFactory(iface: object) -> object:  # noqa: N802 (the name is QGIS's)
    if sys.version_info < (3, 10):  # noqa: UP036 (QGIS installs a plugin whatever its Python)
        from .plugin.too_old import TooOld

        return TooOld(iface)

    from .plugin.main import Plugin

    return Plugin(iface)
