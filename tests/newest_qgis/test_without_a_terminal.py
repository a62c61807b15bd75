"""From the ZIP to the demo's report, in a QGIS that lacks numba. `make test-newest-qgis` prepares and runs this.

The packages come from the index that pip is set to, so this needs a network.
"""

import importlib.util
import subprocess
import sys
from pathlib import Path

from desktop import ROOT, Desktop

UI = ROOT / "tests" / "ui"


def test_one_button_leads_to_the_report(tmp_path):
    assert not importlib.util.find_spec("numba")
    packed = subprocess.run([sys.executable, ROOT / ".ci/plugin_zip.py"], capture_output=True, text=True, check=True)
    with Desktop(linked=False) as desktop:
        newcomer = desktop.user(UI / "newcomer.py")
        newcomer.install_zip(ROOT / packed.stdout.strip())
        newcomer.choose("Demo")
        assert "numba is not installed" in newcomer.read_fault("Install", tmp_path / "missing.png")[0]
        newcomer.wait_for_progress()
        assert "Installing" in newcomer.wait_for_message("Installing")[0]
        newcomer.wait_for_dock()
        shown = desktop.user(UI / "inspector.py").wait_for_results()
        assert "places to visit" in shown["headline"]
        assert Path(newcomer.open_report()).read_bytes().startswith(b"%PDF")
        installed = {path.name for path in Path(newcomer.profile()).glob("dikesar-packages/*/*/*")}
        assert "numba" in installed and "numpy" not in installed
