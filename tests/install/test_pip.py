"""The wheel and the git URL, in environments that have neither QGIS, Qt nor Dask."""

import email
import site
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

WITHHELD = "dikesar", "qgis", "pyqt", "pyside", "sip", "dask", "distributed"


class Environment:
    """A virtual environment with links to our own packages, bar those withheld, so that pip needs no network."""

    def __init__(self, folder, variables):
        self.folder, self._variables = folder, variables
        venv.create(folder, symlinks=True)
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        for entry in (entry for place in site.getsitepackages() for entry in Path(place).glob("*")):
            link = self.packages / entry.name
            if not (entry.name.lower().startswith((*WITHHELD, "__pycache__")) or link.is_symlink()):
                link.symlink_to(entry)

    def run(self, program, *arguments):
        command = [self.folder / "bin" / program, *arguments]
        return subprocess.run(command, cwd=self.folder, env=self._variables, capture_output=True, encoding="utf-8")

    def install(self, what):
        """Dependencies are not resolved: Debian registers its h5py under a name that pip does not know."""
        options = "--isolated", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--no-compile"
        run = self.run("python", "-m", "pip", "install", *options, what)
        assert run.returncode == 0, run.stderr


@pytest.fixture
def environment(tmp_path, outside):
    made = Environment(tmp_path / "environment", outside)
    for package in "dikesar", "qgis", "PyQt5", "PyQt6", "distributed":
        assert f"No module named '{package}'" in made.run("python", "-c", f"import {package}").stderr
    return made


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=source, check=True)
    [built] = folder.glob("dikesar-*-py3-none-any.whl")
    return built


@pytest.fixture(scope="module")
def git_url(source, tmp_path_factory, outside):
    repository = tmp_path_factory.mktemp("repository") / "any-name.git"
    git = ["git", f"--git-dir={repository}", "--work-tree=.", "-c", "user.name=test", "-c", "user.email=test@invalid"]
    for command in ["init", "--quiet"], ["add", "."], ["commit", "--quiet", "--message", "All"]:
        subprocess.run(git + command, cwd=source, env=outside | {"GIT_CONFIG_GLOBAL": "/dev/null"}, check=True)
    return f"git+{repository.as_uri()}"


def test_the_wheel_holds_the_product_and_asks_for_what_qpip_does(wheel, product, source):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
        [information] = {name.split("/")[0] for name in names} - {"dikesar"}
        metadata = email.message_from_bytes(archive.read(f"{information}/METADATA"))
    assert {name for name in names if name.startswith("dikesar/")} == product
    assert f"{information}/licenses/LICENSE" in names
    # qpip is not told of numpy, because QGIS is built against its own.
    assert set(metadata.get_all("Requires-Dist")) - set((source / "requirements.txt").read_text().lower().split()) == {
        "numpy>=1.24",
        "distributed>=2022.12; extra == 'dask'",
        "sarkit>=1.4; extra == 'cphd'",
    }


@pytest.mark.parametrize("way", ["wheel", "git_url"])
def test_an_installation_measures_the_settlement(way, request, environment, product, small_campaign, assert_measured):
    environment.install(request.getfixturevalue(way))
    assert all((environment.packages / name).is_file() for name in product)
    where = environment.run("python", "-c", "import dikesar.api; print(dikesar.api.__file__, end='')")
    assert Path(where.stdout) == environment.packages / "dikesar" / "api.py", where.stderr

    run = environment.run("dikesar", "process", small_campaign, "--out", "results")
    assert run.returncode == 0, run.stderr
    assert_measured(environment.folder / "results")


def test_without_gdal_or_dask_the_message_says_how_to_get_them(environment, wheel, small_campaign):
    def failure(*options):
        run = environment.run("dikesar", "process", small_campaign, "--out", "results", *options)
        assert run.returncode == 3 and "Traceback" not in run.stderr, run.stderr
        return run.stderr

    environment.install(wheel)
    assert "-m pip install distributed" in failure("--scheduler", "inproc://unused")

    bindings = environment.packages / "osgeo"
    complete = bindings.resolve()
    bindings.unlink()
    assert "apt install python3-gdal" in failure()
    assert environment.run("dikesar", "--help").returncode == 0

    # What pip builds when it is asked for gdal before numpy.
    bindings.mkdir()
    for file in complete.glob("*.*"):
        if not file.name.startswith("_gdal_array"):
            (bindings / file.name).symlink_to(file)
    assert "--no-build-isolation" in failure()
