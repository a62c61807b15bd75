"""Running the engine in a child process, so that no crash of it can take QGIS and the user's project along."""

from .dependencies import MissingPackagesError
from .job import RefusalError, run_engine

__all__ = ["MissingPackagesError", "RefusalError", "run_engine"]
