"""Loading the plugin, its menu and demo, and a missing package."""

import re
import shutil
import subprocess
from pathlib import Path

from desktop import imported_first
from result_sets import SPRING, results

HERE = Path(__file__).parent


def test_loading_and_unloading_twice_leaves_nothing_behind(start_desktop, tmp_path_factory):
    desktop = start_desktop(plugin=False)
    newcomer, inspector = desktop.user(HERE / "newcomer.py"), desktop.user(HERE / "inspector.py")
    before, heavy = newcomer.traces(), ("scipy", "matplotlib", "pyproj", "numba", "h5py")
    by_qgis = newcomer.imported(*heavy)
    for round_ in range(2):
        newcomer.load()
        assert round_ or newcomer.imported(*heavy) == by_qgis
        assert inspector.open_results(results(SPRING, tmp_path_factory.getbasetemp()))["here"]
        newcomer.choose("Campaign")
        newcomer.choose("Demo")
        assert all(traces != before[name] for name, traces in newcomer.traces().items())
        newcomer.unload()
        desktop.user(HERE / "hands.py").new_project()
        assert newcomer.traces() == before


def test_the_demo_runs_in_the_background_and_opens_in_dutch(start_desktop, tmp_path, tmp_path_factory):
    desktop = start_desktop(language="nl")
    newcomer, inspector = desktop.user(HERE / "newcomer.py"), desktop.user(HERE / "inspector.py")
    assert "Demo uitvoeren" in newcomer.menu()
    newcomer.choose("Demo")
    newcomer.wait_for_progress()
    newcomer.cancel()
    assert not inspector.layers()

    # The whole demo takes too long for a test; docs/pictures/workbench.py runs it from this menu.
    shutil.copytree(results(SPRING, tmp_path_factory.getbasetemp()), Path(newcomer.demo_folder(), "results"))
    newcomer.choose("Demo")
    shown = inspector.wait_for_results()
    assert shown["headline"].startswith("3 plaatsen om te bezoeken") and "Binnentalud" in shown["alerts"][0]
    assert re.search(r"\d,\d ± \d,\d mm naar het land", shown["reading"])
    assert inspector.layers()["Meldingen"][0]
    assert not newcomer.choose("Dock") and newcomer.choose("Dock")
    assert b"Rapport dijkvervorming" in subprocess.check_output(["pdftotext", newcomer.open_report(), "-"])

    (tmp_path / "alerts.gpx").write_text("my own")
    inspector.answer_file_dialog(tmp_path)
    newcomer.press_in_dock("export_requested")
    newcomer.wait_for_message("alerts.gpx: gewijzigd")
    inspector.answer_file_dialog(tmp_path)
    newcomer.press_in_dock("notes_requested")
    newcomer.wait_for_message("Teruggelezen markeringen en notities: 0")


def test_a_missing_package_gets_its_remedy_and_a_wrong_folder_its_name(start_desktop, tmp_path):
    for name in "numba", "matplotlib":
        (tmp_path / f"{name}.py").write_text(f"raise ModuleNotFoundError(\"No module named '{name}'\")")
    desktop = start_desktop(PYTHONPATH=imported_first(tmp_path))
    newcomer = desktop.user(HERE / "newcomer.py")
    for entry in "Demo", "Dock":
        assert not newcomer.choose(entry)
        fault, command = newcomer.read_fault()
        assert "numba is not installed" in fault and f"    {command}" in fault.splitlines()
        assert re.search("install .*numba .*matplotlib", command)
    desktop.user(HERE / "inspector.py").answer_file_dialog(tmp_path)
    newcomer.choose("Open")
    assert f"{tmp_path} holds no readable results.json" in newcomer.read_fault()[0]


def test_nothing_shared_is_changed_and_a_thread_polls(start_desktop, small_campaign, tmp_path_factory):
    desktop, folder = start_desktop(plugin=False), results(SPRING, tmp_path_factory.getbasetemp())
    newcomer = desktop.user(HERE / "newcomer.py")
    newcomer.turn_exceptions_off()
    before = newcomer.global_state()
    newcomer.load()
    assert desktop.user(HERE / "inspector.py").open_results(folder)["here"]
    assert newcomer.threads_that_ask_about(folder, 2.5) == {"DikeSAR watcher"}
    desktop.user(HERE / "campaign_analyst.py").begin(small_campaign)
    assert newcomer.global_state() == before
