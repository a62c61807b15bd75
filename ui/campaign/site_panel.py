"""The settings of the site and of what is wanted from it."""

from qgis.PyQt.QtWidgets import QGroupBox, QVBoxLayout, QWidget

from ..language import tr
from .controller import Controller
from .fields import ChoiceField, CrsField, FileField, NameField, TextField
from .panel import Panel
from .widgets import decimal, scrolling


class SitePanel(Panel):
    def __init__(self, controller: Controller) -> None:
        super().__init__(controller, tr("Site"))
        document, page = controller.document, QWidget()
        crest_from = {"": tr("automatic"), "terrain": tr("the terrain"), "radar": tr("the radar")}
        units = {"": tr("automatic"), "m": "m", "cm": "cm", "mm": "mm", "ft": "ft", "us ft": "US ft"}
        layers = controller.place.layer_names
        groups = {
            tr("Place and heights"): self.form(
                (tr("Name"), TextField(document, "name", tr("the report's title")), ""),
                (
                    tr("Terrain"),
                    FileField(document, "terrain", tr("a raster, or one height in metres"), rasters=True, folders=True),
                    tr("The ground onto which the echoes are focused, such as AHN. It may be a folder of tiles."),
                ),
                (tr("Terrain's unit"), ChoiceField(document, "terrain_unit", units), tr("If its file does not say.")),
                (
                    tr("Height datum"),
                    TextField(document, "height_datum", tr("its name in the report, such as NAP")),
                    "",
                ),
                (
                    tr("Geoid height"),
                    FileField(document, "geoid_height", tr("metres (about 43 for NAP), or a raster"), rasters=True),
                    tr("Metres to add to terrain and reflector heights to make them ellipsoidal; 0 if they are."),
                ),
                (
                    tr("CRS"),
                    CrsField(document, "crs", tr("that of the terrain or the dikes")),
                    tr("A projected CRS for the results, and for x and y in plain tables."),
                ),
            ),
            tr("Results"): self.form(
                (
                    tr("Alert threshold"),
                    TextField(document, "alert_threshold", "10", "mm"),
                    tr("Motion from which there is an alert."),
                ),
                (tr("Heights in the report"), ChoiceField(document, "report_unit", {"": "m", "ft": "ft"}, "m"), ""),
                (tr("Pixel size"), TextField(document, "pixel", tr("from the radar's resolution"), "m"), ""),
                (
                    tr("Report language"),
                    ChoiceField(document, "language", {"": "English", "nl": "Nederlands"}, "en"),
                    "",
                ),
            ),
            tr("Crest height (optional)"): self.form(
                (
                    tr("Required height"),
                    TextField(document, "required_height", tr("not judged"), "m"),
                    tr("What the crest must reach, in the terrain's datum."),
                ),
                (tr("Crest from"), ChoiceField(document, "crest_from", crest_from), ""),
                (
                    tr("Terrain date"),
                    TextField(document, "terrain_date", tr("as 2026-03-04; else the first survey")),
                    "",
                ),
                (tr("Terrain's standard error"), TextField(document, "terrain_sigma", decimal(0.05, 2), "m"), ""),
            ),
            tr("Other files (optional)"): self.form(
                (tr("Marker posts"), FileField(document, "posts", tr("points that name the places"), folders=True), ""),
                (tr("Layer of the posts"), NameField(document, "post_layer", lambda: layers("posts", False)), ""),
                (tr("Field with a post's name"), TextField(document, "post_field", tr("automatic")), ""),
                (
                    tr("Transects"),
                    FileField(document, "transects", tr("lines that each get a profile"), folders=True),
                    "",
                ),
                (
                    tr("Layer of the transects"),
                    NameField(document, "transect_layer", lambda: layers("transects", True)),
                    "",
                ),
                (tr("Levelling"), FileField(document, "levelling", tr("a table of reflector heights")), ""),
            ),
        }
        column = QVBoxLayout(page)
        self.align(*groups.values())
        for title, form in groups.items():
            box = QGroupBox(title)
            box.setLayout(form)
            column.addWidget(box)
        column.addStretch()
        self._scroll = scrolling(page)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._scroll)

    def go_to(self, key: str) -> None:
        super().go_to(key)
        self._scroll.ensureWidgetVisible(self.focusWidget() or self)
