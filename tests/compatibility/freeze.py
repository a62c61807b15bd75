"""Keeps what this version offers and writes, in releases/VERSION.

Run `PYTHONPATH=tests .venv/bin/python tests/compatibility/freeze.py` once for a release, and commit the folder.
"""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import surface
from downloads import History

from dikesar import api
from dikesar.engine.commands.simulation.simulate import simulate
from dikesar.engine.formats.vector import read_geopackage
from dikesar.engine.results.annotations import Annotations
from dikesar.engine.results.folder import open_results
from dikesar.engine.results.summary import product_version
from dikesar.engine.simulation.examples import AIRCRAFT
from dikesar.engine.simulation.flight import Pass
from dikesar.engine.simulation.scene import Event, Post, Scene
from dikesar.engine.simulation.survey import Survey

TINY = Survey(
    "Tiny",
    Scene(
        "EPSG:28992",
        centre=(155000, 463000),
        bearing=math.radians(90),
        length=120,
        half_width=45,
        events=(Event(60, 0, 30, 20, vertical=-0.022),),
        posts=(Post("CR1", 10, 38, "reference"), Post("CR2", 110, 38, "reference")),
    ),
    replace(AIRCRAFT, radar=replace(AIRCRAFT.radar, samples=176)),
    (Pass("a", "main", 0), Pass("b", "main", 30)),
)


def satellite(folder):
    """Results from series and a gauge, which have files and tables of their own."""
    history = History(length=700, years=2, events=[(325, 90, lambda years, level: (-12 * years, 0))])
    results = api.process(history.write(folder), folder / "results")
    shutil.rmtree(results.folder / ".dikesar" / "cache", ignore_errors=True)
    [alert] = results.table("alerts")
    stored = open_results(results.folder)
    section = stored.profiler.section(stored.dike(alert["dike"]), alert["chainage"]).latest("vertical")[0]
    vertical = float(np.nanmedian(section))
    return {name: alert[name] for name in ("id", "chainage", "departure_mm")} | {"vertical": vertical}


def main():
    (folder := Path(__file__).with_name("releases") / product_version()).mkdir(parents=True)
    results = api.process(simulate(TINY, folder / "campaign"), folder / "results")
    shutil.rmtree(folder / "campaign" / "truth")
    shutil.rmtree(results.folder / ".dikesar" / "cache")
    (folder / "campaign" / "campaign-exact.yaml").unlink()

    result_set = open_results(results.folder)
    annotations, alert = Annotations(results.folder, result_set), result_set.tables["alerts"][0]
    annotations.set_seen(alert, True)
    annotations.set_note(alert, "Scheur in de kruin")

    tables = read_geopackage(results.folder / "results.gpkg")
    contents = {
        "alert": {name: alert[name] for name in ("id", "kind", "x", "y", "peak_mm")},
        "displacement_mm": results.map("displacement", "main").at(alert["x"], alert["y"]).tolist(),
        "vertical_cells": int(np.isfinite(results.map("vertical").read()).sum()),
        "tables": {name: {"rows": len(results.table(name)), "fields": list(tables[name].fields)} for name in tables},
        "satellite": satellite(folder / "satellite"),
    }
    (folder / "contents.json").write_text(json.dumps(contents, indent=1) + "\n")
    facts = {*surface.python(results.folder), *surface.commands(), *surface.keys(), *surface.processing()}
    (folder / "surface.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)), encoding="utf-8")


if __name__ == "__main__":
    main()
