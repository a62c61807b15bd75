"""The demo's story: what was planted in the simulation, and what processing found."""

import math
from pathlib import Path

from ...formats.vector import read_geopackage
from ...results.summary import TABLES_FILE
from ...simulation.survey import Survey
from ..planning.plan_answers import Answer


def story(survey: Survey, results: Path) -> Answer:
    scene, tables = survey.scene, read_geopackage(results / TABLES_FILE)
    planted = [f"every trajectory wrong by about {100 * survey.navigation_error:g} cm, drifting"]
    planted += [f"{run.id} flown {run.off_track:g} m off track" for run in survey.passes if run.off_track]
    for event in scene.events:
        across = f" and {1000 * event.across:+g} mm across" if event.across else ""
        planted.append(f"at {event.chainage:g} m, ground that moves {1000 * event.vertical:+g} mm vertically{across}")
    planted += [f"reflector {post.id} knocked by {1000 * post.knock:+g} mm" for post in scene.posts if post.knock]

    runs = list(tables["runs"].rows)
    largest = max((run["correction_mm"] for run in runs if math.isfinite(run["correction_mm"])), default=0)
    found = [f"trajectories corrected by up to {largest / 10:.0f} cm RMS"]
    found += [f"{run['id']} set aside, {run['off_track_m']:.0f} m off track" for run in runs if not run["used"]]
    found += [f"{alert['kind']} at {alert['place']}: {alert['evidence']}" for alert in tables["alerts"].rows]
    return {
        "planted": ["Planted in the simulation:", *(f"  {line}" for line in planted)],
        "found": ["Found by processing:", *(f"  {line}" for line in found)],
        "report": [f"Open {results / 'report.pdf'}"],
    }
