"""fastsar's exact linear back-projection of the pulses in a file. Runs among the peers."""

import json
import sys

import fastsar
import numpy as np

from harness import cpu_seconds

job = np.load(sys.argv[1])
frequency, side, pixel = job["frequency"], int(job["side"]), float(job["pixel"])
former = fastsar.ExactFormer(
    job["antenna"], frequency[0], frequency[1] - frequency[0], len(frequency), side, side, pixel, pixel,
    backend="cpu", window=False, interp="linear",
)  # fmt: skip
history = job["history"]
print(json.dumps({"seconds": cpu_seconds(lambda: former(history))[0]}))
