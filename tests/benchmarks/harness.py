"""What the benchmarks share: timing, and calling a peer in its own environment."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def cpu_seconds(function, repeats=3, clock=time.process_time):
    """The best time of several calls, and the result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = function()
        times.append(clock() - start)
    return min(times), result


def run_peer(script, *args):
    """Run a script among the peers, and return the JSON on the last line that it prints."""
    command = [ROOT / ".peers" / "bin" / "python", script, *map(str, args)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()[-1])


def run_command(*arguments):
    """The seconds and peak megabytes that a dikesar command takes."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "dikesar", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
        _, status, usage = os.wait4(job.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6
