"""QGIS only ever runs in other processes, so that it cannot disturb the engine's tests, nor they it."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PLUGIN = "any name-1"


class Remote:
    """Calls the methods of host.py's Host."""

    def __init__(self, process):
        self._process = process

    def __getattr__(self, method):
        def call(*arguments):
            print(json.dumps([method, arguments], default=str), file=self._process.stdin, flush=True)
            answer = self._process.stdout.readline()
            assert answer, f"QGIS ended during {method}"
            return json.loads(answer)

        return call


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    """A profile of its own, and the plugin under a name that no import statement could reach."""
    home = tmp_path_factory.mktemp("qgis")
    (home / "plugins").mkdir()
    (home / "plugins" / PLUGIN).symlink_to(ROOT)
    (home / "runtime").mkdir(mode=0o700)
    return {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(home / "profile"),
        "QGIS_PLUGINPATH": str(home / "plugins"),
        "XDG_CONFIG_HOME": str(home / "config"),
        "XDG_DATA_HOME": str(home / "share"),
        "XDG_RUNTIME_DIR": str(home / "runtime"),
    }


@pytest.fixture
def start_qgis(environment, tmp_path):
    own = {"QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "profile"), "XDG_CONFIG_HOME": str(tmp_path / "config")}
    with ExitStack() as stack:

        def start(**variables):
            command = [sys.executable, Path(__file__).with_name("host.py"), environment["QGIS_PLUGINPATH"]]
            process = subprocess.Popen(
                command, env=environment | own | variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return Remote(process)

        yield start


@pytest.fixture
def qgis(start_qgis):
    return start_qgis()


class QgisProcess:
    def __init__(self, environment):
        self._environment = environment
        wrapper = shutil.which("qgis_process")
        self._program = shutil.which(f"{wrapper}.bin") or wrapper  # Debian's wrapper script is broken
        subprocess.run([self._program, "plugins", "enable", PLUGIN], env=environment, capture_output=True, check=True)

    def start(self, algorithm, parameters, *flags, **variables):
        command = [self._program, *flags, "run", algorithm, "--", *(f"{k}={v}" for k, v in parameters.items())]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "errors": "replace"}
        return subprocess.Popen(command, env=self._environment | variables, **pipes)

    def run(self, algorithm, parameters, **variables):
        """Its results and log, once it has succeeded."""
        job = self.start(algorithm, parameters, "--json", **variables)
        stdout, stderr = job.communicate()
        assert job.returncode == 0, stderr
        return json.loads(stdout)


@pytest.fixture(scope="session")
def qgis_process(environment):
    return QgisProcess(environment)


@pytest.fixture(scope="session")
def pair(small_campaign, small_results):
    """A ready-made pair, as the parameters that describe it. The crest sinks 24 mm in it, at chainage 100."""
    from dikesar.engine.results.summary import read_summary

    folder, [line] = small_results / "main" / "pairs" / "a_c", read_summary(small_results).lines
    return {
        "DIKES": str(small_campaign.with_name("dike.geojson")),
        "WATER_SIDE": "left",
        "INTERFEROGRAM": str(folder / "interferogram.tif"),
        "COHERENCE": str(folder / "coherence.tif"),
        "FIRST": f"{line.runs[0].time:%Y-%m-%dT%H:%M:%S}",
        "SECOND": f"{line.runs[-1].time:%Y-%m-%dT%H:%M:%S}",
        "WAVELENGTH": 0.05656,
        "INCIDENCE": 60,
        "HEADING": 120,
        "LOOK_SIDE": "left",
    }
