"""Campaigns of ready-made pairs over a straight dike of 600 m, which take a second to process."""

import json
from datetime import date, timedelta

import numpy as np
import yaml
from products import geotiff

from dikesar.engine.pipeline.process import process
from dikesar.engine.pipeline.stage import Stage

from scoring import table

RD, X, Y = "EPSG:28992", 155000.0, 463000.0
TRANSFORM = X - 20, 10, 0, Y + 155, 0, -10
NORTH, EAST = np.meshgrid(150 - 10 * np.arange(60), 10 * np.arange(64) - 15, indexing="ij")  # of the dike's start
BOWL = np.exp(-((EAST - 205) ** 2 + NORTH**2) / 1800)
WAVELENGTH = 0.056
LINE = {"wavelength": WAVELENGTH, "incidence": 35, "heading": 350, "look_side": "right", "looks": 24}


def day(number):
    return date(2025, 3, 1) + timedelta(6 * number)


def radians(toward_mm, seed=0):
    return -4e-3 * np.pi / WAVELENGTH * toward_mm + np.random.default_rng(seed).normal(0.4, 0.05, BOWL.shape)


def lines(path, features, crs=RD):
    """Each is its fields, and its vertices in metres east of the dike's start, or east and north."""
    listed = [
        {
            "type": "Feature",
            "properties": fields,
            "geometry": {
                "type": "LineString",
                "coordinates": [[X + np.ravel(at)[0].item(), Y + float(np.sum(np.ravel(at)[1:]))] for at in places],
            },
        }
        for fields, places in features
    ]
    content = {"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": crs}}, "features": listed}
    path.write_text(json.dumps(content))
    return path


def campaign(folder, phases=None, coherence=None, dike=(({"name": "Dike"}, [0, 600]),), more=None, **keys):
    """`phases` are by their two days. By default a bowl at chainage 205 goes 20 mm away from the radar."""
    folder.mkdir(parents=True, exist_ok=True)
    geotiff(folder / "coherence.tif", np.full(BOWL.shape, 0.85) if coherence is None else coherence, TRANSFORM, RD)
    lines(folder / "dike.geojson", dike)
    pairs = [
        {"line": "a", "first": day(first), "second": day(second), "coherence": "coherence.tif", **(more or {})}
        | {"unwrapped": geotiff(folder / f"{first}-{second}.tif", values, TRANSFORM, RD).name}
        for (first, second), values in (phases or {(0, 1): radians(-20 * BOWL)}).items()
    ]
    content = {"crs": RD, "dikes": "dike.geojson", "lines": {"a": LINE}, "pairs": pairs} | keys
    (folder / "campaign.yaml").write_text(yaml.safe_dump(content))
    return folder / "campaign.yaml"


def alerts_of(path, **options):
    """And the notes, as one text."""
    summary = process(path, path.parent / "out", 1, **{"until": Stage.ALERTS} | options)
    return table(path.parent / "out", "alerts"), " ".join(summary.notes)
