"""The engine on Python for Windows, started as the plugin starts it. `make test-windows` prepares and runs this.

Wine enforces Windows' locks on open files. QGIS for Windows is not part of it.
"""

import os
import shutil
import subprocess
from pathlib import Path, PureWindowsPath

import numpy as np
import psutil
import pytest

from dikesar import api
from dikesar.engine.formats.atomic import WAITING

from errands import eventually
from long_dikes import Polder, patch, seams, wavy

ROOT = Path(__file__).parents[2]
HOME = ROOT / ".windows"
SAME = 0.005  # mm. The two systems have other versions of numpy, numba and PROJ


def on_windows(path):
    return str(PureWindowsPath("Z:", path))


VARIABLES = {
    "WINEPREFIX": str(HOME / "prefix"),
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
    "WINEPATH": ";".join(map(on_windows, [HOME / "python", HOME / "python/Library/bin"])),
    "PYTHONPATH": on_windows(HOME / "site"),
    "PYTHONUTF8": "1",
    "PYTHONUNBUFFERED": "1",
    "LC_ALL": "C.UTF-8",
}


def python(*arguments):
    command = [on_windows(each) if isinstance(each, Path) else each for each in arguments]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    program = ["wine", HOME / "python/python.exe"]
    return subprocess.Popen([*program, *command], env=os.environ | VARIABLES, encoding="utf-8", **pipes)


def dikesar(*arguments):
    return python(ROOT / "plugin/worker/launch.py", *arguments)


def ending(job):
    """Its status and its remarks. Its input stays open until then, since closing that cancels."""
    remarks = "".join(line for line in job.stderr if not line.startswith("["))
    status = job.wait()
    job.communicate()
    return status, remarks


def succeed(job):
    status, remarks = ending(job)
    assert status == 0, remarks


def workers():
    commands = ((each, " ".join(each.info["cmdline"] or ())) for each in psutil.process_iter(["cmdline"]))
    return [each for each, command in commands if "python.exe" in command and ".serve()" in command]


def assert_same(windows, linux):
    windows, linux = api.open_results(windows), api.open_results(linux)
    for line in linux.lines:
        ours, theirs = (each.map("displacement", line).read()[-1] for each in (windows, linux))
        differences = np.abs(ours - theirs)[np.isfinite(ours + theirs)]
        print(f"{line}: RMS {np.sqrt(np.mean(differences**2)):.4f} mm, most {differences.max():.4f} mm")
        assert np.mean(np.isnan(ours) != np.isnan(theirs)) < 0.001 and np.sqrt(np.mean(differences**2)) < SAME
    ours, theirs = (each.table("alerts") for each in (windows, linux))
    assert theirs and [(row["kind"], row["part"]) for row in ours] == [(row["kind"], row["part"]) for row in theirs]
    for name, slack in ("size_mm", 2 * SAME), ("chainage", 2):
        assert [row[name] for row in ours] == pytest.approx([row[name] for row in theirs], abs=slack, nan_ok=True)


@pytest.fixture(scope="module", autouse=True)
def _wine():
    """Started apart, or its services would inherit the pipes of the first job and keep them open."""
    (HOME / "prefix").mkdir(exist_ok=True)
    quiet = {"env": os.environ | VARIABLES, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run(["wineserver", "--persistent"], **quiet)
    subprocess.run(["wineboot"], check=True, **quiet)
    yield
    subprocess.run(["wineserver", "--kill"], **quiet)


@pytest.fixture(scope="module")
def two_reaches(tmp_path_factory):
    dike = wavy(6100)
    polder = Polder(dike, [400, 2200, 4300, 5800], patch(dike, seams(dike)[0], 300, -12, width=70), runs=2)
    return polder.images(tmp_path_factory.mktemp("two reaches"))


def test_the_demo_gives_the_figures_of_linux(demo, tmp_path):
    succeed(dikesar("demo", folder := tmp_path / "Dijkvak Súdwest (2)"))
    assert_same(folder / "results", demo / "results")
    assert (folder / "results/report.pdf").read_bytes().startswith(b"%PDF")


def test_a_rerun_waits_for_an_open_file_and_gives_up_without_harm(small_campaign, tmp_path):
    campaign, out = shutil.copytree(small_campaign.parent, tmp_path / "campaign") / "campaign.yaml", tmp_path / "out"
    succeed(dikesar("process", campaign, "--out", out))
    before = {path: path.read_bytes() for path in out.glob("*.*") if path.is_file()}
    campaign.write_text(campaign.read_text("utf-8") + "alert_threshold: 7\n", "utf-8")

    with python("-c", "import sys; file = open(sys.argv[1]); print(); input()", out / "results.gpkg") as viewer:
        viewer.stdout.readline()
        status, remarks = ending(dikesar("process", campaign, "--out", out))
        assert status == 2 and "results.gpkg cannot be replaced" in remarks
        assert {path: path.read_bytes() for path in before} == before

        job = dikesar("process", campaign, "--out", out)
        assert f"{WAITING}{on_windows(out / 'results.gpkg')}\n" in iter(job.stderr)
        viewer.communicate("\n")
        succeed(job)
    assert api.open_results(out).table("inspection")[0]["threshold_mm"] == 7


def test_worker_processes_give_the_figures_of_linux(two_reaches, tmp_path):
    job = dikesar("process", two_reaches, "--out", tmp_path / "windows", "--threads", "2")
    eventually(lambda: len(workers()) == 2 or job.poll() is not None)
    assert job.poll() is None
    succeed(job)
    assert_same(tmp_path / "windows", api.process(two_reaches, tmp_path / "linux").folder)


def test_a_cancel_stops_the_workers_and_leaves_no_drafts(two_reaches, tmp_path):
    job = dikesar("process", two_reaches, "--out", tmp_path, "--threads", "2")
    eventually(lambda: len(workers()) == 2 and list(tmp_path.glob(".dikesar/cache/[!d]*")))
    remarks = job.communicate()[1]
    assert job.returncode == 130 and "cancelled" in remarks
    eventually(lambda: not workers())
    assert not list(tmp_path.glob("[!.]*")) and not list(tmp_path.rglob("*draft*"))
