import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# The clone is the package, whatever its folder is called.
spec = importlib.util.spec_from_file_location("dikesar", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)])
sys.modules["dikesar"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["dikesar"])


@pytest.fixture(scope="session")
def data():
    """The folder of practice campaigns and real samples, which is kept beside the clone."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"no sample data in {folder}")
    return folder


@pytest.fixture(scope="session")
def small_campaign(tmp_path_factory):
    """The campaign file of a short simulated dike. Copy its folder before changing anything."""
    from dikesar.engine.workflow.simulate import simulate
    from surveys import SMALL

    return simulate(SMALL, tmp_path_factory.mktemp("small"))
