"""The button that installs missing packages, with the real pip. Its index and its proxy are on this machine."""

import base64
import os
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from desktop import imported_first

HERE = Path(__file__).parent


def write_wheel(folder, name, *needs):
    information = f"{name}-99.0.dist-info"
    with zipfile.ZipFile(folder / f"{name}-99.0-py3-none-any.whl", "w") as wheel:
        wheel.writestr(f"{name}/__init__.py", "".join(f"import {each}\n" for each in needs))
        lines = ["Metadata-Version: 2.1", f"Name: {name}", "Version: 99.0", *(f"Requires-Dist: {n}" for n in needs)]
        wheel.writestr(f"{information}/METADATA", "\n".join(lines))
        wheel.writestr(f"{information}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{information}/RECORD", "")


@pytest.fixture
def wheels(tmp_path):
    (folder := tmp_path / "my wheels").mkdir()
    write_wheel(folder, "ezdxf", "numpy", "helper")
    write_wheel(folder, "helper")
    write_wheel(folder, "numpy")  # newer than QGIS's own, which must stay
    return folder


@pytest.fixture
def lacking(start_desktop, tmp_path):
    """A QGIS in which ezdxf does not load, and whose pip knows only an index that no name server does."""
    (site := tmp_path / "site").mkdir()
    (site / "ezdxf.py").write_text("raise ModuleNotFoundError(\"No module named 'ezdxf'\")")
    pip = dict.fromkeys(["PIP_EXTRA_INDEX_URL", "PIP_FIND_LINKS", "PIP_PROXY", "PIP_CONSTRAINT"], "")
    pip |= {"PIP_INDEX_URL": "http://index.invalid/simple", "PIP_TRUSTED_HOST": "index.invalid"}
    return start_desktop(PYTHONPATH=imported_first(site), PIP_CONFIG_FILE=os.devnull, PIP_NO_CACHE_DIR="1", **pip)


def assert_installed(newcomer):
    newcomer.wait_for_message("Everything that DikeSAR needs is installed")
    [folder] = Path(newcomer.profile()).glob("dikesar-packages/*/*")
    assert sorted(path.name for path in folder.glob("*") if not path.suffix) == ["ezdxf", "helper"]


def test_from_a_folder_of_wheels(lacking, wheels):
    newcomer, inspector = lacking.user(HERE / "newcomer.py"), lacking.user(HERE / "inspector.py")

    def install():
        newcomer.choose("Check")
        newcomer.wait_for_fault()
        inspector.answer_file_dialog(wheels)
        assert "dikesar-packages" in newcomer.read_fault("Wheels")[0]

    next(wheels.glob("helper*")).unlink()
    install()
    assert re.search("(?s)were not installed.*ezdxf", newcomer.read_fault()[0])
    assert not list(Path(newcomer.profile()).glob("dikesar-packages/*/*"))
    write_wheel(wheels, "helper")
    install()
    assert_installed(newcomer)


def test_through_the_proxy_of_qgis(lacking, wheels):
    asked = []

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("http://index.invalid/"):  # QGIS's own requests
                return self.send_error(403)
            asked.append(self.headers["Proxy-Authorization"])
            name = self.path.rstrip("/").rpartition("/")[2]
            page = "".join(f'<a href="/{path.name}">{path.name}</a>' for path in wheels.glob(f"{name}-*"))
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write((wheels / name).read_bytes() if name.endswith(".whl") else page.encode())

    newcomer = lacking.user(HERE / "newcomer.py")
    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        newcomer.use_proxy(server.server_port, "board\\me", "p@ss: word")
        newcomer.choose("Check")
        newcomer.read_fault("Install")
        assert_installed(newcomer)
        server.shutdown()
    assert set(asked) == {"Basic " + base64.b64encode(b"board\\me:p@ss: word").decode()}
