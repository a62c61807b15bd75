"""Short simulated surveys, taken through the whole chain to their alerts."""

from dataclasses import replace

from dikesar.engine.workflow.process import process
from dikesar.engine.workflow.simulate import simulate

from scoring import edited, table
from surveys import SMALL


def still_survey(seed):
    """With track errors and air. Of every three, one ends in rain and one just after mowing."""
    *earlier, last = SMALL.passes
    last = replace(last, rain_db=3.0 * (seed % 3 == 1), mown=seed % 3 == 2)
    scene = replace(SMALL.scene, events=(), bearing=0.7 * seed)
    return replace(SMALL, scene=scene, passes=(*earlier, last), navigation_error=0.02, atmosphere=0.0005, seed=seed)


def alerts_of(survey, folder, **keys):
    process(edited(simulate(survey, folder / "campaign"), folder, **keys), folder / "results", 1)
    return table(folder / "results", "alerts")
