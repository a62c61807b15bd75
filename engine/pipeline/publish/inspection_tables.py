"""The tables of results.gpkg that an assessment gives."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from ...core import geodesy
from ...core.errors import InputError
from ...dikes.findings import Known, identities
from ...formats.vector import Layer, read_geopackage
from ...inputs.campaign import Campaign
from ...report.texts import Words
from ...results.folder import TABLES_FILE
from ...results.summary import product_version
from ..assess.assessment import Assessment
from .alert_tables import alert_layers, background_layer, unmeasured_layer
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
    known: Sequence[Known],
    crest_from: str,
    reflectors_found: int | None,
) -> list[Layer]:
    site, measurements, say = cutting.site, cutting.measurements, Words(campaign.language)
    coverages, alerts = dict(zip(cutting.outlines, assessment.coverages, strict=True)), assessment.alerts
    shares = [np.mean(list(each.shares.values())) for each in assessment.coverages]
    tells_direction = measurements.directions and measurements.directions.across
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
        "vertical_threshold_mm": np.nan if tells_direction else campaign.alert_threshold / measurements.upward_share,
        "least_sigmas": assessment.score,
        "measured_share": np.average(shares, weights=[dike.length for dike in site.dikes]) if shares else None,
        "resolution_m": max(np.sqrt(line.cells_per_look) * line.grid.spacing for line in measurements.lines),
        "half_width_m": site.corridor,
        "step_m": cutting.step,
        "reflectors_found": reflectors_found,
        "references": int(site.is_reference.sum()),
    }
    if largest := assessment.largest:
        about |= {"largest_mm": 1000 * largest.size, "largest_dike": largest.dike.name}
        about |= {"largest_chainage": largest.chainage, "largest_offset": largest.offset}
    epochs = [
        {"quantity": each.kind, "line": each.line or None, "epoch": label, "time": time, "assumed": each.assumed}
        for each in measurements.quantities
        for label, time in zip(each.labels, each.times, strict=True)
    ]
    outlines = {outline.dike.name: outline for outline in cutting.outlines}
    return [
        *alert_layers(alerts, identities(alerts, known), assessment.cleared, outlines, site.crs, say),
        unmeasured_layer(coverages),
        background_layer(assessment.backgrounds, outlines),
        *dike_layers(coverages, campaign.alert_threshold / 1000, assessment.score),
        crest_layer(cutting.outlines, assessment.crest),
        Layer("inspection", "How the dikes were assessed", None, _ABOUT, [about]),
        Layer("epochs", "The bands of the displacement rasters; times are UTC", None, _EPOCHS, epochs),
    ]


def known_alerts(folder: Path) -> tuple[list[Known], list[str]]:
    """Those of the results that these will replace, and notes."""
    if not (path := folder / TABLES_FILE).is_file():
        return [], []
    try:
        alerts = read_geopackage(path).get("alerts")
        rows = [row for row in alerts.rows if row["id"]] if alerts else []
        return [Known(r["id"], r["dike"], r["chainage_from"], r["chainage_from"] + r["length_m"]) for r in rows], []
    except (InputError, LookupError, ValueError):
        return [], [f"The alerts in the earlier {TABLES_FILE} could not be read, so their ids may have changed."]
