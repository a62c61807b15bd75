"""dikesar:process in real QGIS, with the real engine behind it."""

import json
import shutil
from pathlib import Path

from dikesar.engine.workflow.results import read_summary

AWKWARD = "Dijkvak Súdwest (2)"
ASCII_LOCALE = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}


def test_loading_unloading_and_loading_again_leaves_nothing_behind(qgis):
    for _ in range(2):
        assert qgis.algorithms() == ["dikesar:process"]
        qgis.unload()
        assert qgis.algorithms() == []
        assert qgis.evaluate("[name for name in sys.modules if name.startswith(PLUGIN)]") == []
        qgis.load()


def test_of_two_jobs_the_cancelled_one_fails_and_the_other_adds_layers(start_qgis, small_campaign, tmp_path):
    qgis = start_qgis(**ASCII_LOCALE)
    campaign = shutil.copytree(small_campaign.parent, tmp_path / AWKWARD) / small_campaign.name
    kept, dropped = tmp_path / AWKWARD / "één", tmp_path / "dropped"
    done, cancelled = qgis.process(
        {"CAMPAIGN": campaign, "OUTPUT": kept}, {"CAMPAIGN": campaign, "OUTPUT": dropped, "cancel": True}
    )

    assert not cancelled["ok"]
    assert not list(dropped.glob("[!.]*"))  # an engine killed while it compiles may leave its hidden drafts
    assert done["ok"], done["error"]
    assert done["outputs"] == {"OUTPUT": str(kept)}
    assert done["progress"] == sorted(done["progress"]) and len(done["progress"]) > 3
    assert AWKWARD in "".join(done["log"])
    assert [name for name, _ in qgis.tree()] == [read_summary(kept).name]
    assert qgis.evaluate("all(layer.isValid() for layer in self.project.mapLayers().values())")
    assert qgis.labels("Reflectors") and qgis.labels("Sections")
    assert qgis.evaluate("[name for name in ('numba', 'h5py') if name in sys.modules]") == []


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


def test_missing_and_aborting_packages_are_named_with_their_mend(start_qgis, small_campaign, tmp_path):
    site = tmp_path / "site"
    site.mkdir()
    (site / "numba.py").write_text("import os, resource\nresource.setrlimit(resource.RLIMIT_CORE, (0, 0))\nos.abort()")
    (site / "h5py.py").write_text("raise ModuleNotFoundError(\"No module named 'h5py'\")")
    qgis = start_qgis(PYTHONPATH=str(site))

    [job] = qgis.process({"CAMPAIGN": small_campaign, "OUTPUT": tmp_path / "out"})
    assert "numba fails on import, with signal SIGABRT" in job["error"]
    assert "h5py is not installed" in job["error"]
    assert "python3-numba python3-h5py\n" in job["error"]
    assert "Traceback" not in job["error"]

    module = "sys.modules[PLUGIN + '.plugin.worker.dependencies']"
    mends = {
        "win32": "OSGeo4W Shell",
        "darwin": "'/Apps/QGIS 3/python3' -m pip install --user --upgrade numba h5py numpy==",
        "conda": "conda install",
    }
    for system, words in mends.items():
        assert words in qgis.evaluate(f"{module}.mend({module}.PACKAGES[:2], '/Apps/QGIS 3/python3', {system!r})")


def test_real_pair_runs_through_qgis_process(data, qgis_process, tmp_path):
    campaign, folder = data / "uavsar-grandmesa" / "campaign.yaml", tmp_path / AWKWARD
    run = qgis_process(
        "--json", "run", "dikesar:process", "--", f"CAMPAIGN={campaign}", f"OUTPUT={folder}", "THREADS=1", LC_ALL="C"
    )
    assert run.returncode == 0, run.stderr
    assert Path(json.loads(run.stdout)["results"]["OUTPUT"]) == folder
    assert (folder / "grmesa" / "displacement.tif").is_file()


def test_refusal_fails_qgis_process_without_a_traceback(qgis_process, tmp_path):
    run = qgis_process("run", "dikesar:process", "--", f"CAMPAIGN={tmp_path / 'none.yaml'}", f"OUTPUT={tmp_path}")
    assert run.returncode != 0
    assert "none.yaml does not exist" in run.stderr
    assert "Traceback" not in run.stderr
