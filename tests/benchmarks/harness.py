"""What the benchmarks share: timing, and calling a peer in its own environment."""

import json
import subprocess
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
