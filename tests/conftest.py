import functools
import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does: its idle threads spin on the other core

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
    from dikesar.engine.commands.simulation.simulate import simulate

    from surveys import SMALL

    return simulate(SMALL, tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def small_results(small_campaign, tmp_path_factory):
    """The result folder of `small_campaign`. Only read it."""
    from dikesar.engine.pipeline.process import process

    out = tmp_path_factory.mktemp("small results")
    process(small_campaign, out)
    return out


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder that `dikesar demo` makes. Only read it."""
    from dikesar.engine.cli import main

    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", str(folder)]) == 0
    return folder


@pytest.fixture
def campaign_copy(small_campaign, tmp_path):
    """A copy of `small_campaign` to change."""
    return shutil.copytree(small_campaign.parent, tmp_path / "Dijkvak Súdwest (2)") / small_campaign.name


@pytest.fixture(scope="session")
def practice_results(data, tmp_path_factory):
    """Gives the result folder of a practice campaign by its name. Only read it."""
    from dikesar.engine.pipeline.process import process

    from scoring import edited

    @functools.cache
    def results(name):
        out = tmp_path_factory.mktemp(name)
        threshold = {"practice-air": 7, "practice-car": 2}[name]  # below the size of their events
        process(edited(data / name / "campaign.yaml", out, alert_threshold=threshold), out / "results")
        return out / "results"

    return results
