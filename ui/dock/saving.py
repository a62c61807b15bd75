"""Saving the figure of a spot, or the numbers of its time series."""

import io
import re
from datetime import datetime

from matplotlib import rc_context
from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QDir, QFileInfo, QIODevice, QSaveFile
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...engine.core.errors import InputError
from ...engine.formats.sheets import write_rows
from ...engine.formats.vector import Layer
from ...engine.report.lettering import lettering
from ...engine.report.spot import Spot
from ...engine.report.texts import Words
from ...engine.report.views import spot_figure
from ..language import tr

_FORMATS = ("png", "pdf", "svg", "csv")
_LAST_FOLDER = "dikesar/figures"


def ask_file(parent: QWidget, spot: Spot) -> str:
    name = re.sub(r"[^\w+-]+", " ", f"{spot.dike.name} {spot.dike.label(spot.chainage)}").strip()
    dialog = QFileDialog(parent, tr("Save the figure"), QgsSettings().value(_LAST_FOLDER, QDir.homePath()))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilters([f"{each.upper()} (*.{each})" for each in _FORMATS])
    dialog.setDefaultSuffix(_FORMATS[0])
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(chosen[:3].lower()))
    dialog.selectFile(name)
    path = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    if path:
        QgsSettings().setValue(_LAST_FOLDER, QFileInfo(path).path())
    return path


def numbers(spot: Spot, say: Words, separator: str) -> str:
    """The plotted series as a table, with the water level."""
    levels, text = {row["time"]: row["level_m"] for row in spot.result_set.water_near(spot.point)}, io.StringIO()
    fields = {"quantity": str, "line": str, "time": datetime} | dict.fromkeys(
        ["displacement_mm", "sigma_mm", "water_level_m"], float
    )
    rows = [
        {**row, "water_level_m": levels.get(row["time"])}
        | {name: float(row[name]) for name in ("displacement_mm", "sigma_mm")}
        for row in spot.series
    ]
    write_rows(text, Layer("series", "", None, fields, rows), separator, say.language == "nl")
    return text.getvalue()


def save_figure(spot: Spot, path: str, say: Words) -> None:
    """Through Qt, which writes it whole or not at all, and knows the name's encoding in any locale."""
    if (kind := QFileInfo(path).suffix().lower()) not in _FORMATS:
        raise InputError(tr("{path} was not saved. End its name in .png, .pdf, .svg or .csv.").format(path=path))
    content, file = io.BytesIO(), QSaveFile(path)
    if kind == "csv":
        content.write(numbers(spot, say, ";" if say.language == "nl" else ",").encode("utf-8-sig"))
    else:
        with lettering(spot.result_set.names), rc_context({"pdf.fonttype": 42}):
            spot_figure(spot, say).savefig(content, format=kind, dpi=200)
    if not (file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(content.getvalue()) and file.commit()):
        refusal = tr("{path} cannot be written: {cause}. Choose another place.")
        raise InputError(refusal.format(path=path, cause=file.errorString()))
