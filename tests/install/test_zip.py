"""The plugin's ZIP: the rules of plugins.qgis.org, and QGIS's own installer in a new profile."""

import configparser
import json
import re
import subprocess
import zipfile
from pathlib import Path

import pytest

MANDATORY = "name description about version qgisMinimumVersion author email homepage repository tracker"
OFFLINE = """
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[plugin-manager]
automatically-check-for-updates=false
[fonts]
downloadMissingFonts=false
"""


@pytest.fixture(scope="module")
def plugin_zip(source):
    subprocess.run(["make", "zip"], cwd=source, check=True)
    [built] = source.glob("dikesar*.zip")
    return built


def test_the_zip_keeps_the_rules_of_the_plugin_repository(plugin_zip, product):
    with zipfile.ZipFile(plugin_zip) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    assert plugin_zip.stat().st_size < 25e6
    manual = {
        name for name in files if re.fullmatch(r"dikesar/(README\.md|docs/[\w-]+\.md|docs/images/[\w-]+\.png)", name)
    }
    assert files.keys() - manual == product | {"dikesar/LICENSE", "dikesar/requirements.txt"}
    assert {"dikesar/README.md", "dikesar/docs/install.md"} <= manual
    assert not [name for name in files if "/." in name or "__pycache__" in name]
    assert not [name for name, content in files.items() if b"\0" in content and not name.endswith((".png", ".mo"))]

    parser = configparser.ConfigParser()
    parser.optionxform = str
    parser.read_string(files["dikesar/metadata.txt"].decode())
    metadata = dict(parser["general"])
    assert all(metadata[field] for field in MANDATORY.split())
    assert plugin_zip.name == f"dikesar-{metadata['version']}.zip"
    assert f"dikesar/{metadata['icon']}" in files and "/" not in metadata["author"]
    needed = re.findall(r"(?m)^\w+", files["dikesar/requirements.txt"].decode())
    assert "numba" in needed and all(package in metadata["about"] for package in needed)


def test_the_zip_installs_in_a_new_profile_and_measures_the_settlement(
    plugin_zip, small_campaign, assert_measured, outside, tmp_path
):
    profile = tmp_path / "profiles" / "default"
    (profile / "QGIS").mkdir(parents=True)
    for version in 3, 4:
        (profile / "QGIS" / f"QGIS{version}.ini").write_text(OFFLINE)
    variables = {f"XDG_{kind}": str(tmp_path) for kind in ("CONFIG_HOME", "DATA_HOME", "RUNTIME_DIR")}
    variables |= {"QT_QPA_PLATFORM": "xcb", "ZIP": str(plugin_zip), "CAMPAIGN": str(small_campaign)}
    script = Path(__file__).with_name("installer.py")
    command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", tmp_path, "--code", script]
    subprocess.run(["timeout", "600", "xvfb-run", "-a", *command], cwd=tmp_path, env=outside | variables, check=True)

    seen = json.loads((tmp_path / "seen.json").read_text())
    assert seen["active"] and not seen["was there"]
    assert all(Path(file).resolve().is_relative_to(profile / "python/plugins/dikesar") for file in seen["modules"])
    assert "Alerts" in seen["layers"] and all(seen["layers"].values())
    assert_measured(tmp_path / "results")
