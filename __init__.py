"""DikeSAR: millimetre maps and cross-sections of how a dike moves, from repeated radar passes."""


def classFactory(iface: object) -> object:  # noqa: N802 (the name is QGIS's)
    from .plugin.main import Plugin

    return Plugin(iface)
