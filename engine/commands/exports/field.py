"""Taking the alerts to the dike, and bringing the marks and notes back."""

import json
from dataclasses import asdict, replace
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from ...core import geodesy
from ...core.errors import InputError
from ...formats.qgis_project import ProjectLayer, write_project
from ...formats.shapes import layer_names, read_shapes
from ...formats.vector import Layer, write_geopackage
from ...formats.waypoints import Waypoint
from ...report import evidence
from ...report.result_set import ResultSet
from ...report.texts import Words
from ...results.annotations import REVIEWS, Annotations, parse_mark
from ...results.folder import open_results

FIELD_TABLES, FIELD_PROJECT, _VISITS = "dikesar-field.gpkg", "dikesar.qgs", "visits"


def waypoints(result_set: ResultSet, say: Words) -> list[Waypoint]:
    found = []
    for alert in result_set.tables["alerts"]:
        track = np.column_stack(geodesy.reproject(result_set.about["crs"], geodesy.WGS84, *alert["geometry"].T))
        text = evidence.evidence(alert, result_set.dike(alert["dike"]).water_side, say)
        name = f"{evidence.title(alert, say)}, {evidence.size(alert, say)}"
        found.append(
            Waypoint(
                name,
                f"{alert['dike']}, {text} {evidence.review(alert, say)}".strip(),
                alert["longitude"],
                alert["latitude"],
                track,
            )
        )
    return found


def write_field_project(
    project: Path, tables: Path, annotations: Annotations, result_set: ResultSet, say: Words
) -> None:
    """Each visit carries its mark as it was exported, so that only what was changed comes back, and finds its place."""
    alerts, visits = result_set.tables["alerts"], []
    for alert, place in zip(alerts, waypoints(result_set, say), strict=True):
        mark = annotations.for_the_field(alert)
        row = {
            "place": place.name,
            "evidence": place.text,
            "review": mark.review or None,
            "note": mark.note or None,
            "by": None,
        }
        visits.append(
            row | {"id": alert["id"], "exported": json.dumps(asdict(mark)), "geometry": [(alert["x"], alert["y"])]}
        )
    fields = dict.fromkeys(["place", "evidence", "review", "note", "by", "edited", "id", "exported"], str)
    aliases = {
        "place": say("Place"),
        "evidence": say("Seen"),
        "review": say("Mark"),
        "note": say("Note"),
        "by": say("Your name"),
    }
    editable = {"review": {say(each): each for each in REVIEWS}, "note": {}, "by": {}}
    stamp = {"edited": "epoch(now())"}

    def plain(own: str, geometry: str, label: str, title: str, **symbol: str) -> ProjectLayer:
        table = Layer(own, "", geometry, {label: str}, result_set.tables[own])
        return ProjectLayer(table, say(title), symbol, label if geometry == "point" else "", {label: ""})

    layers = [
        ProjectLayer(
            Layer(_VISITS, "", "point", fields, visits),
            say("Places to visit"),
            {"color": "230,97,0,255", "size": "5"},
            "place",
            aliases,
            editable,
            stamp,
        ),
        plain("alerts", "line", "kind", "Alerts", line_color="230,97,0,160", line_width="2"),
        plain(
            "unmeasured",
            "line",
            "reason",
            "Stretches not measured",
            line_color="94,60,153,255",
            line_width="0.8",
            line_style="dot",
        ),
        plain("posts", "point", "post", "Marker posts", color="255,255,255,255", name="diamond", size="2"),
        plain("dikes", "line", "dike", "Dike", line_color="34,34,34,255", line_width="0.4"),
    ]
    write_geopackage(tables, result_set.about["crs"], [layer.table for layer in layers])
    write_project(
        project, say.title(result_set.about), result_set.about["crs"], FIELD_TABLES, layers, result_set.surroundings
    )


def read_back(results: Path, source: Path) -> tuple[int, list[str]]:
    """How many marks came from a QField project, its folder or its GeoPackage; and notes."""
    folder = source if source.is_dir() else source.parent
    path = (
        source
        if source.suffix == ".gpkg"
        else next((each for each in (folder / FIELD_TABLES, folder / "qfield" / FIELD_TABLES) if each.is_file()), None)
    )
    if path is None:
        raise InputError(f"{source} holds no {FIELD_TABLES}. Choose the folder of the QField project, as it came back.")
    annotations, count, notes = Annotations(results, open_results(results)), 0, []
    is_empty = path.name == FIELD_TABLES and _VISITS not in layer_names(path, False)  # a survey without alerts
    for shape in [] if is_empty else read_shapes(path, False, _VISITS)[0]:
        fields = shape.fields
        try:
            before = parse_mark(json.loads(fields["exported"]))
            edited = (
                datetime.fromtimestamp(float(fields["edited"]) / 1000, timezone.utc)
                if "edited" in fields
                else datetime.now(timezone.utc)
            )
        except (ValueError, LookupError, TypeError, OverflowError):
            notes.append(f"{path.name}: a point that is no alert is not read back: {fields.get('note', '')[:200]}")
            continue
        if (review := fields.get("review", "")) not in ("", *REVIEWS):
            raise InputError(
                f"{path}: the mark of {fields.get('place')} is '{review}'. Choose from {', '.join(REVIEWS)}."
            )
        if (review, note := fields.get("note", "")) != (before.review, before.note.strip()):
            after = replace(
                before, review=review, note=note, by=fields.get("by", ""), time=edited.isoformat(timespec="seconds")
            )
            count += annotations.take(before, after)
    return count, notes
