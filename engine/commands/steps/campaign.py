"""The steps that write a campaign file."""

from typing import Any

from ...core.progress import Progress
from .step import GEOID_HEIGHT, SITE_OPTIONS, Option, Outcome, Product, Step

_SIDES = "left", "right"
_DIKES = (
    Option("--dikes", "lines", "along which to cut sections; without them, none are cut", "LINES", label="Dike lines"),
    Option("--water-side", "text", "seen along the dike line", choices=_SIDES),
)
_SETTINGS = (
    Option("--alert-threshold", "number", "10 mm by default", "MM", label="Alert threshold (mm)", advanced=True),
    Option("--section-spacing", "number", "25 m by default", "M", label="Section spacing (m)", advanced=True),
    *SITE_OPTIONS,
    Option("--out", "new folder", "for campaign.yaml and a copy of the vector layers", "DIR", required=True),
)
_PRODUCTS = (Product("campaign", "file", "campaign.yaml", "campaign file"),)


def _runs(options: Any, progress: Progress) -> Outcome:
    from ..new_campaign import CAMPAIGN_FILE, write_runs_campaign

    notes = write_runs_campaign(options.folder, vars(options), options.out, progress)
    return Outcome([str(options.out / CAMPAIGN_FILE)], notes)


def _pair(options: Any, progress: Progress) -> Outcome:
    from ..new_campaign import CAMPAIGN_FILE, write_pair_campaign

    write_pair_campaign(vars(options), options.out)
    return Outcome([str(options.out / CAMPAIGN_FILE)])


STEPS = (
    Step(
        "campaign runs",
        "write the campaign file of a folder of runs",
        (
            Option("folder", "folder", "radar files and trajectories, at any depth", "FOLDER", label="Folder of runs"),
            Option("--terrain", "height or file", "a raster, or one height in metres", "FILE|HEIGHT", required=True),
            GEOID_HEIGHT,
            *_DIKES,
            Option("--reflectors", "points", "with the fields id, z (m) and role: reference or monitor", "POINTS"),
            Option("--crs", "crs", "of the results; by default the terrain's or the dikes'", "CRS", advanced=True),
            Option(
                "--corridor",
                "number",
                "on each side of the dike line; 100 m by default",
                "M",
                label="Corridor (m)",
                advanced=True,
            ),
            *_SETTINGS,
        ),
        _runs,
        title="Make a campaign of a folder of runs",
        group="Input",
        details="Each echo file gets the trajectory that covers its time, by name where several do. Runs whose tracks "
        "lie side by side and look the same way form a line.",
        products=_PRODUCTS,
    ),
    Step(
        "campaign pair",
        "write the campaign file of one ready-made pair",
        (
            Option(
                "--product",
                "file",
                "a pair that describes itself, such as a UAVSAR annotation, in place of rasters and times",
                "FILE",
            ),
            Option("--interferogram", "raster", "complex, or wrapped phase in radians", "FILE.tif"),
            Option(
                "--unwrapped", "raster", "radians, in place of an interferogram", "FILE.tif", label="Unwrapped phase"
            ),
            Option("--coherence", "raster", "on the same grid, from 0 to 1", "FILE.tif"),
            Option("--first", "time", "the phase is first × conj(second)", "DATE", label="First run (UTC)"),
            Option("--second", "time", "date, or date and time", "DATE", label="Second run (UTC)"),
            Option("--wavelength", "number", "in metres; needed with rasters", "M", label="Wavelength (m)"),
            Option("--incidence", "number", "degrees from the vertical", "DEG", label="Incidence (°)"),
            Option("--heading", "number", "of the track, in degrees from north", "DEG", label="Heading (°)"),
            Option("--look-side", "text", "of the radar", choices=_SIDES),
            *_DIKES,
            Option("--looks", "number", "independent looks behind the coherence; 9 by default", "N", advanced=True),
            Option("--terrain", "raster", "a raster of heights", "FILE", advanced=True),
            *_SETTINGS,
        ),
        _pair,
        title="Make a campaign of a ready-made pair",
        group="Input",
        details="Give either a product, or phase, coherence, both times and the wavelength. If the first run is the "
        "earlier, positive phase is motion away from the radar. Vertical motion also needs the incidence, heading and "
        "look side.",
        products=_PRODUCTS,
    ),
)
