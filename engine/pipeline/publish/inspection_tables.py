"""The tables of results.gpkg that an assessment gives."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from ...core import geodesy
from ...core.errors import InputError
from ...core.water import Gauge
from ...dikes.findings import Known, identities
from ...dikes.records import STRETCH
from ...formats.vector import Layer, read_geopackage
from ...inputs.campaign import Campaign
from ...report.result_set import ResultSet
from ...results.annotations import reviewed
from ...results.summary import TABLES_FILE, product_version
from ..assess.assessment import Assessment
from .alert_tables import alert_layers, background_layer, unmeasured_layer
from .behaviour_tables import water_layer
from .dike_tables import crest_layer, dike_layers
from .documents import Cutting

_ABOUT = dict.fromkeys(
    ["name", "version", "language", "crs_name", "crs", "crest_from", "largest_dike", "height_unit", "height_datum"], str
) | dict.fromkeys(
    [
        *("unit_m", "threshold_mm", "vertical_threshold_mm", "least_sigmas", "measured_share"),
        *("resolution_m", "half_width_m", "step_m", "reflectors_found", "references"),
        *("largest_mm", "largest_chainage", "largest_offset"),
    ],
    float,
)
_EPOCHS = {"quantity": str, "line": str, "epoch": str, "time": datetime, "assumed": bool}


def inspection_layers(
    campaign: Campaign,
    cutting: Cutting,
    assessment: Assessment,
    gauges: Sequence[Gauge],
    earlier: Path | None,
    crest_from: str,
    reflectors_found: int | None,
) -> tuple[list[Layer], list[str]]:
    """And notes. The alerts keep the ids and the marks that they have in the `earlier` results."""
    site, measurements, say, profiler = cutting.site, cutting.measurements, cutting.say, cutting.profiler()
    coverages, alerts = dict(zip(cutting.outlines, assessment.coverages, strict=True)), assessment.alerts
    shares = [np.mean(list(each.shares.values())) for each in assessment.coverages]
    is_one_way = measurements and not (measurements.directions and measurements.directions.across)
    about = {
        "name": campaign.name,
        "version": product_version(),
        "language": say.language,
        "crs_name": geodesy.crs_name(site.crs),
        "crs": site.crs,
        "crest_from": crest_from,
        "height_unit": campaign.report_unit,
        "height_datum": site.height_datum or None,
        "unit_m": site.unit,
        "threshold_mm": campaign.alert_threshold,
        "vertical_threshold_mm": campaign.alert_threshold / measurements.upward_share
        if measurements and is_one_way
        else np.nan,
        "least_sigmas": assessment.score,
        "measured_share": np.average(shares, weights=[dike.length for dike in site.dikes]) if shares else None,
        "resolution_m": max(
            (np.sqrt(line.cells_per_look) * line.grid.spacing for line in cutting.lines), default=STRETCH
        ),
        "half_width_m": site.corridor,
        "step_m": cutting.step,
        "reflectors_found": reflectors_found,
        "references": int(site.is_reference.sum()) if measurements else None,
    }
    if largest := assessment.largest:
        about |= {"largest_mm": 1000 * largest.size, "largest_dike": largest.dike.name}
        about |= {"largest_chainage": largest.chainage, "largest_offset": largest.offset}
    epochs = [
        {"quantity": each.kind, "line": each.line or None, "epoch": label, "time": time, "assumed": each.assumed}
        for each in profiler.samplers
        for label, time in zip(each.labels, each.times, strict=True)
    ]
    outlines = {outline.dike.name: outline for outline in cutting.outlines}
    (known, notes), crest = _known_alerts(earlier), crest_layer(cutting.outlines, assessment.crest)
    of_alerts = alert_layers(
        alerts,
        identities(alerts, known),
        assessment.cleared,
        max(each.times[-1] for each in profiler.latest),
        outlines,
        site.crs,
        (gauges, list(map(dict, crest.rows))),
        say,
    )
    if earlier:
        so_far = ResultSet(profiler, {"inspection": [about], "alerts": list(of_alerts[0].rows)}, ())
        of_alerts[0] = replace(of_alerts[0], rows=reviewed(earlier, so_far, notes).tables["alerts"])
    layers = [
        *of_alerts,
        water_layer(gauges, sorted({time for each in profiler.samplers if each.line for time in each.times})),
        unmeasured_layer(coverages),
        background_layer(assessment.backgrounds, outlines),
        *dike_layers(coverages, campaign.alert_threshold / 1000, assessment.score),
        crest,
        Layer("inspection", "How the dikes were assessed", None, _ABOUT, [about]),
        Layer("epochs", "The bands of the displacement rasters; times are UTC", None, _EPOCHS, epochs),
    ]
    return layers, notes


def _known_alerts(folder: Path | None) -> tuple[list[Known], list[str]]:
    """Those of the results that these will replace, and notes."""
    if not folder or not (path := folder / TABLES_FILE).is_file():
        return [], []
    try:
        alerts = read_geopackage(path).get("alerts")
        rows = [row for row in alerts.rows if row["id"]] if alerts else []
        return [Known(r["id"], r["dike"], r["chainage_from"], r["chainage_from"] + r["length_m"]) for r in rows], []
    except (InputError, LookupError, ValueError):
        return [], [f"The alerts in the earlier {TABLES_FILE} could not be read, so their ids may have changed."]
