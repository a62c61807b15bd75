"""Small simulated surveys that several tests fly."""

import math

from dikesar.engine.simulation.examples import AIRCRAFT
from dikesar.engine.simulation.flight import Pass
from dikesar.engine.simulation.scene import Event, Post, Scene
from dikesar.engine.simulation.survey import Survey

SMALL = Survey(
    "Small",
    Scene(
        "EPSG:28992",
        centre=(155000, 463000),
        bearing=math.radians(120),
        length=200,
        half_width=60,
        events=(Event(100, 0, 45, 22, vertical=-0.024),),
        posts=(Post("CR1", 20, 45, "reference"), Post("CR2", 180, 45, "reference"), Post("CR3", 100, 0, "monitor")),
    ),
    AIRCRAFT,
    (Pass("a", "main", 0), Pass("b", "main", 20), Pass("c", "main", 40)),
)
