import os
import shutil
import subprocess
import sys

import pytest

from dikesar.engine.core import kernel


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "first"
    folder.mkdir()
    shutil.copy(kernel.__file__, folder)
    (folder / "callee.py").write_text("from .kernel import kernel\n@kernel\ndef value():\n    return 1\n")
    (folder / "caller.py").write_text(
        "from .callee import value\nfrom .kernel import kernel\n@kernel\ndef call():\n    return value()\n"
    )
    return folder


def call(folder, cache):
    """The kernel's result in a new process, and whether it came from the cache."""
    code = f"from {folder.name}.caller import call; print(call(), len(call.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.check_output(
        [sys.executable, "-B", "-c", code], cwd=folder.parent, env=environment, text=True
    ).split()


def test_cache_is_used_but_never_stale_or_shared_between_names(package, tmp_path):
    assert [call(package, tmp_path), call(package, tmp_path)] == [["1", "0"], ["1", "1"]]
    (package / "callee.py").write_text((package / "callee.py").read_text().replace("1", "2"))
    assert call(package, tmp_path) == ["2", "0"]
    assert call(package.rename(tmp_path / "second"), tmp_path) == ["2", "0"]


def test_kernels_run_without_a_writable_cache(package):
    assert call(package, package / "callee.py" / "cache") == ["1", "0"]
