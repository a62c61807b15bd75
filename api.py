"""DikeSAR's Python interface. Everything that is not named here is private, and may change."""

from .engine.core.errors import InputError
from .engine.formats.echoes import write_echoes

__all__ = ["InputError", "write_echoes"]
