"""Every class, method and constant of Qt that the plugin names, against PyQt6's own type stubs."""

import os
import subprocess
import sys

from desktop import ROOT

MODULES = "QtCore", "QtGui", "QtNetwork", "QtWidgets", "QtXml"
KEPT_BY_QGIS = {"QtWidgets": "from PyQt6.QtGui import QAction as QAction\n"}


def unknown_names(folder, *targets):
    (shim := folder / "qgis" / "PyQt").mkdir(parents=True, exist_ok=True)
    for package in shim, shim.parent:
        (package / "__init__.pyi").write_text("from typing import Any\ndef __getattr__(name: str) -> Any: ...\n")
    for name in MODULES:
        (shim / f"{name}.pyi").write_text(f"from PyQt6.{name} import *\n{KEPT_BY_QGIS.get(name, '')}")
    options = "--config-file=", "--ignore-missing-imports", "--no-strict-optional", "--follow-imports=silent"
    variables = {"MYPYPATH": str(folder), "PYTHONPATH": str(ROOT / ".newest-qgis" / "qt6")}
    command = [sys.executable, "-m", "mypy", *options, *targets]
    run = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    assert "source file" in run.stdout, run.stdout + run.stderr
    return [line for line in run.stdout.splitlines() if line.endswith("[attr-defined]") and "Q" in line]


def test_the_plugin_names_nothing_that_qt6_lacks(tmp_path):
    (tmp_path / "dikesar").symlink_to(ROOT)
    assert unknown_names(tmp_path, "-p", "dikesar.plugin", "-p", "dikesar.ui") == []


def test_names_of_qt5_are_noticed(tmp_path):
    code = "from qgis.PyQt.QtCore import Qt\nfrom qgis.PyQt.QtWidgets import QDialog\nQt.AlignLeft\nQDialog().exec_()"
    assert len(unknown_names(tmp_path, "-c", code)) == 2
