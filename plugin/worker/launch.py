"""The child's script: the `dikesar` command, loaded from a plugin folder that may have any name.

The end of its input cancels the job, since Windows has no gentle signal. So does the end of QGIS.
"""

import importlib
import importlib.util
import os
import signal
import sys
import threading
from pathlib import Path
from typing import IO


def main() -> int:
    root = Path(__file__).parents[2]
    spec = importlib.util.spec_from_file_location("dikesar", root / "__init__.py")
    assert spec and spec.loader
    sys.modules["dikesar"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["dikesar"])
    source = importlib.import_module("dikesar.engine.core.programs").take_stream(0, "rb")
    threading.Thread(target=_cancel_at_end, args=[source], daemon=True).start()
    return importlib.import_module("dikesar.engine.cli").program()


def _cancel_at_end(source: IO[bytes]) -> None:
    os.read(source.fileno(), 1)
    signal.raise_signal(signal.SIGTERM)


if __name__ == "__main__":
    raise SystemExit(main())
