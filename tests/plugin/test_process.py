"""Jobs in real QGIS, with the real engine behind them: what goes wrong around an algorithm."""

import ast
import os
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import yaml
from desktop import imported_first
from drives import Drive, road

from dikesar.engine.results.summary import read_summary

from errands import eventually

AWKWARD = "Dijkvak Súdwest (2)"
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}


@pytest.fixture
def pair_campaign(pair, tmp_path):
    entry = {key.lower(): pair[key] for key in ("INTERFEROGRAM", "COHERENCE", "FIRST", "SECOND")}
    content = {"version": 1, "name": "Súdwest", "dikes": pair["DIKES"], "pairs": [{"line": "a", **entry}]}
    (path := tmp_path / AWKWARD / "campaign.yaml").parent.mkdir()
    path.write_text(yaml.safe_dump(content | {"lines": {"a": {"wavelength": pair["WAVELENGTH"]}}}))
    return path


def test_of_two_jobs_the_cancelled_one_fails_and_the_other_adds_layers(start_qgis, small_campaign, pair_campaign):
    qgis = start_qgis(**ASCII_LOCALE)
    kept, dropped = pair_campaign.with_name("één"), pair_campaign.with_name("dropped")
    done, cancelled = qgis.process(
        {"algorithm": "alerts", "CAMPAIGN": pair_campaign, "OUTPUT": kept},
        {"CAMPAIGN": small_campaign, "OUTPUT": dropped, "cancel": True},
    )

    assert not cancelled["ok"] and not cancelled["outputs"]
    assert not list(dropped.glob("[!.]*")) and not list(dropped.rglob("*draft*"))
    assert done["ok"], done["error"]
    assert done["outputs"]["OUTPUT"] == str(kept)
    assert done["progress"] == sorted(done["progress"]) and len(done["progress"]) > 3
    assert str(kept) in "".join(done["log"])
    assert [name for name, _ in qgis.tree()] == [read_summary(kept).name] == ["Súdwest"]
    assert qgis.evaluate("all(layer.isValid() for layer in self.project.mapLayers().values())")
    assert qgis.labels("Sections")
    assert qgis.evaluate("[name for name in ('numba', 'h5py') if name in sys.modules]") == []


def test_demo_that_is_interrupted_leaves_no_results_and_can_be_run_again(qgis_process, tmp_path):
    with qgis_process.start("dikesar:demo", {"OUTPUT": tmp_path}) as job:
        assert any("Simulating" in line for line in job.stdout)
        job.send_signal(signal.SIGINT)
        _, stderr = job.communicate()
    assert job.returncode != 0 and "Cancelled" in stderr
    assert not list(tmp_path.glob("[!.]*"))
    assert "settlement at 4" in qgis_process.run("dikesar:demo", {"OUTPUT": tmp_path})["results"]["ANSWER"]


def test_refusal_is_the_engines_message_even_when_the_executable_is_qgis(qgis, tmp_path):
    program = tmp_path / "qgis-bin"
    program.write_text(f"#!/bin/sh\ntouch '{tmp_path}/second QGIS'\n")
    program.chmod(0o755)
    qgis.evaluate(f"setattr(sys, 'executable', {str(program)!r})")
    campaign = tmp_path / "campaign.yaml"
    campaign.write_text("version: 1\ncoridor: 50\n")

    [job] = qgis.process({"CAMPAIGN": campaign, "OUTPUT": tmp_path / "out"})
    assert not job["ok"]
    assert job["error"].startswith(str(campaign)) and "corridor" in job["error"]
    assert not (tmp_path / "second QGIS").exists()
    assert qgis.tree() == []


def test_missing_and_aborting_packages_are_named_with_their_remedy(start_qgis, small_campaign, tmp_path):
    site = tmp_path / "site"
    site.mkdir()
    (site / "numba.py").write_text("import os, resource\nresource.setrlimit(resource.RLIMIT_CORE, (0, 0))\nos.abort()")
    (site / "h5py.py").write_text("raise ModuleNotFoundError(\"No module named 'h5py'\")")
    qgis = start_qgis(PYTHONPATH=imported_first(site))

    [job] = qgis.process({"CAMPAIGN": small_campaign, "OUTPUT": tmp_path / "out"})
    assert "numba fails on import, with signal SIGABRT" in job["error"]
    assert "h5py is not installed" in job["error"]
    assert re.search("install .*numba (python3-)?h5py\\b", job["error"])
    assert "Traceback" not in job["error"]

    module = "sys.modules[PLUGIN + '.plugin.worker.dependencies']"
    remedies = {
        "win32": "OSGeo4W Shell",
        "darwin": "'/Apps/QGIS 3/python3' -m pip install --user --upgrade numba h5py numpy==",
        "conda": "conda install",
    }
    for system, words in remedies.items():
        assert words in qgis.evaluate(f"{module}.remedy({module}.PACKAGES[:2], '/Apps/QGIS 3/python3', {system!r})")


def test_refusal_fails_qgis_process_without_a_traceback(qgis_process, tmp_path):
    job = qgis_process.start("dikesar:process", {"CAMPAIGN": tmp_path / "none.yaml", "OUTPUT": tmp_path})
    _, stderr = job.communicate()
    assert job.returncode != 0
    assert "none.yaml does not exist" in stderr
    assert "Traceback" not in stderr


def test_a_second_run_replaces_files_that_layers_have_open(start_qgis, pair_campaign, tmp_path):
    qgis, out = start_qgis(PYTHONPATH=imported_first(Path(__file__).with_name("windows_locks"))), tmp_path / "out"
    job = {"algorithm": "alerts", "CAMPAIGN": pair_campaign, "OUTPUT": out}
    assert qgis.process(job)[0]["ok"]
    qgis.add_own(f"{out}/results.gpkg|layername=inspection")
    qgis.evaluate("self.layer('Own').setOpacity(0.25)")
    tree, legend = qgis.tree(), qgis.labels("Sections")
    assert qgis.values("Own", "threshold_mm") != [7]

    pair_campaign.write_text(pair_campaign.read_text() + "alert_threshold: 7\n")
    [again] = qgis.process(job | {"LOAD": False})
    assert again["ok"], again["error"]
    assert (out / ".dikesar" / "was locked").exists()
    assert qgis.tree() == tree and qgis.labels("Sections") == legend
    assert qgis.evaluate("all(layer.isValid() for layer in self.project.mapLayers().values())")
    assert qgis.values("Own", "threshold_mm") == [7] and qgis.evaluate("self.layer('Own').opacity()") == 0.25


def test_a_cancel_stops_the_gnss_solver(start_qgis, data, tmp_path):
    (solver := tmp_path / "rnx2rtkp").write_text(f"#!/bin/sh\necho $$ > {tmp_path}/pid\nexec sleep 600\n")  # a long day
    solver.chmod(0o755)
    folder = data / "rtklib"
    rinex = f"{{rover: {folder}/07590920.05o, base: {folder}/30400920.05o, ephemerides: [{folder}/30400920.05n]}}"
    path = Drive.around(road(seconds=2), standstill=5).write(tmp_path)
    path.write_text(yaml.safe_dump(yaml.safe_load(path.read_text()) | {"gnss": None, "rinex": yaml.safe_load(rinex)}))
    qgis = start_qgis(PATH=f"{tmp_path}:{os.environ['PATH']}")
    job = {"algorithm": "navigate", "NAVIGATION": path, "OUTPUT": tmp_path / "out", "cancel": tmp_path / "pid"}
    assert "Cancelled" in qgis.process(job)[0]["error"]
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text())) and not list(tmp_path.glob("out/**/*draft*"))


def test_an_engine_that_does_not_heed_a_cancel_leaves_no_drafts_either(qgis, tmp_path):
    host, out = psutil.Process(qgis.evaluate("os.getpid()")), tmp_path / "out"
    with ThreadPoolExecutor() as waiter:
        jobs = waiter.submit(qgis.process, {"algorithm": "demo", "OUTPUT": out, "cancel": tmp_path / "now"})
        eventually(lambda: list(out.glob(".dikesar/*.drafts/*")))
        [engine] = host.children()
        engine.suspend()
        (tmp_path / "now").touch()
        assert "Cancelled" in jobs.result()[0]["error"]
    assert not engine.is_running() and not list(out.rglob("*draft*"))


def test_an_old_python_is_told_what_is_needed(qgis):
    root = Path(__file__).parents[2]
    for file in "__init__.py", "plugin/__init__.py", "plugin/too_old.py":
        ast.parse((root / file).read_bytes(), feature_version=(3, 7))
    qgis.unload()
    qgis.evaluate("setattr(sys, 'version_info', (3, 9, 5, 'final', 0))")
    qgis.load()
    message = qgis.evaluate("qgis.utils.plugins[PLUGIN].message")
    assert "needs Python 3.10 or later, and this QGIS has Python 3.9" in message
    assert qgis.evaluate("sorted(name for name in sys.modules if name.startswith(PLUGIN + '.engine'))") == []
