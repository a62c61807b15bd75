"""dolphin's phase linking of the stack in a file. Runs among the peers."""

import json
import os
import sys
from unittest.mock import MagicMock

import numpy as np

from harness import cpu_seconds

os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])  # it can hang on more than one core
sys.modules["osgeo"] = MagicMock()  # it imports GDAL, which pip cannot install and phase linking does not use

from dolphin import HalfWindow, Strides  # noqa: E402
from dolphin.phase_link import run_phase_linking  # noqa: E402

stack = np.load(sys.argv[1])
seconds, result = cpu_seconds(
    lambda: np.asarray(run_phase_linking(stack, HalfWindow(5, 5), Strides(1, 1)).cpx_phase), 2
)
np.save(sys.argv[2], result)
print(json.dumps({"seconds": seconds}))
