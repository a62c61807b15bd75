"""The papers' experiments in simulation, and how long they and the demo take."""

import subprocess
import sys
import tempfile
import time


def main():
    for command in ["demo"], *(["experiment", name, "--out"] for name in ("gorinchem", "uavsar", "car")):
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            subprocess.run([sys.executable, "-m", "dikesar", *command, out], check=True, stderr=subprocess.DEVNULL)
        print(f"{' '.join(command[:2])}  {time.perf_counter() - start:.0f} s\n", flush=True)


if __name__ == "__main__":
    main()
