"""Run every benchmark, or those named, each in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

BENCHMARKS = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef main(" in path.read_text())

for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n== {name}", flush=True)
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True, env=environment)
