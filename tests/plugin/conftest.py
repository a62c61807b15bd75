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


@pytest.fixture
def environment(tmp_path):
    """A profile of its own, and the plugin under a name that no import statement could reach."""
    (tmp_path / "plugins").mkdir()
    (tmp_path / "plugins" / PLUGIN).symlink_to(ROOT)
    (tmp_path / "runtime").mkdir(mode=0o700)
    return {
        **os.environ,
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "profile"),
        "QGIS_PLUGINPATH": str(tmp_path / "plugins"),
        "XDG_CONFIG_HOME": str(tmp_path / "config"),
        "XDG_DATA_HOME": str(tmp_path / "share"),
        "XDG_RUNTIME_DIR": str(tmp_path / "runtime"),
    }


@pytest.fixture
def start_qgis(environment):
    with ExitStack() as stack:

        def start(**variables):
            command = [sys.executable, Path(__file__).with_name("host.py"), environment["QGIS_PLUGINPATH"]]
            process = subprocess.Popen(
                command, env=environment | variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return Remote(process)

        yield start


@pytest.fixture
def qgis(start_qgis):
    return start_qgis()


@pytest.fixture
def qgis_process(environment):
    program = shutil.which("qgis_process.bin") or "qgis_process"  # Debian's wrapper script is broken

    def run(*arguments, **variables):
        return subprocess.run(
            [program, *arguments], env=environment | variables, capture_output=True, encoding="utf-8", errors="replace"
        )

    run("plugins", "enable", PLUGIN).check_returncode()
    return run
