"""Every step that a user can run, each declared once with its options, in the `STEPS` of a module here.

These modules import the engine only inside the steps' functions, so that listing the steps is quick and safe in QGIS.
"""

import importlib
import pkgutil

from .step import Step


def all_steps() -> list[Step]:
    modules = (importlib.import_module(f".{module.name}", __name__) for module in pkgutil.iter_modules(__path__))
    return sorted((step for module in modules for step in getattr(module, "STEPS", ())), key=lambda step: step.command)
