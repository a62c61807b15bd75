"""The whole job in worker processes, started as users start it."""

import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from dikesar import api
from dikesar.engine.cli import main

from errands import eventually
from long_dikes import Polder, patch, processed, seams, wavy

# It prints how many workers there were, or with STOP the workers themselves, once one of them has begun.
SCRIPT = """
import os, psutil, signal
from dikesar import api
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would ignore it
print("started")
workers = set()
def listen(share, doing):
    workers.update(each.pid for each in psutil.Process().children())
    if "STOP" in os.environ and share > 0.05:
        print(*workers, flush=True)
        os.kill(os.getpid(), int(os.environ["STOP"]))
api.process("campaign.yaml", "by workers", threads=2, progress=listen)
print(len(workers))
"""


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    dike = wavy(6100)
    polder = Polder(dike, [400, 2200, 4300, 5800], patch(dike, seams(dike)[0], 300, -12, width=70), runs=2)
    return polder.images(tmp_path_factory.mktemp("two reaches"))


def python(campaign, *arguments, script=None, **variables):
    command, options = [sys.executable, *arguments], {"capture_output": True, "text": True}
    return subprocess.run(command, cwd=campaign.parent, input=script, env=os.environ | variables, **options)


def drafts(out):
    return [path.name for path in out.rglob("*") if "draft" in path.name]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_workers_stop_with_their_job_and_give_the_result_of_one_process(campaign):
    out = campaign.parent / "by workers"
    for stop, arguments in (signal.SIGINT, ["-"]), (signal.SIGKILL, ["-c", SCRIPT]):
        shutil.rmtree(out, ignore_errors=True)
        run = python(campaign, *arguments, script=SCRIPT, STOP=str(int(stop)))
        workers = list(map(int, run.stdout.split()[1:]))
        assert run.returncode == -stop and len(workers) == 2, run.stderr
        eventually(lambda workers=workers: not any(map(is_running, workers)))
        assert bool(drafts(out)) == (stop == signal.SIGKILL)  # those are for the next job to clear away

    (campaign.parent / "unguarded.py").write_text(SCRIPT)
    run = python(campaign, "unguarded.py")
    assert run.stdout.split() == ["started", "2"] and not drafts(out), run.stderr
    many, one = api.open_results(out), processed(campaign)
    for name in "displacement", "sigma":
        np.testing.assert_allclose(many.map(name, "main").read(), one.map(name, "main").read(), atol=1e-4)
    (alert,), (same,) = many.table("alerts"), one.table("alerts")
    assert [alert[key] for key in ("id", "chainage_to")] == [same[key] for key in ("id", "chainage_to")]


def test_a_refusal_in_a_worker_is_the_same_one_line(tmp_path, capsys, monkeypatch):
    campaign, messages = Polder(wavy(6100), [], runs=2).pairs(tmp_path), []
    monkeypatch.setattr(
        "dikesar.engine.pipeline.check.inputs.require_sound", lambda *_: None
    )  # as if beyond its samples
    os.truncate(tmp_path / "pair01.tif", (tmp_path / "pair01.tif").stat().st_size // 2)
    for count in "12":
        assert main(["process", str(campaign), "--out", str(tmp_path / "out"), "--threads", count]) == 2
        lines = capsys.readouterr().err.splitlines()
        assert any("Measuring the reaches" in line for line in lines)
        messages.append([line for line in lines if not line.startswith("[")])
    assert messages[0] == messages[1] and len(messages[0]) == 1 and "pair01.tif" in messages[0][0]
