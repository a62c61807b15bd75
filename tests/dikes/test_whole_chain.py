"""Alerts from echoes."""

from dataclasses import replace

import pytest
from inspected import alerts_of, still_survey

from dikesar.engine.simulation.scene import Seep

from surveys import SMALL


def test_a_settlement_and_a_seep_in_the_rain_are_the_only_alerts(tmp_path):
    survey, seep = still_survey(1), Seep(chainage=30, offset=32, half_length=12, half_width=7, day=30)
    scene = replace(survey.scene, events=SMALL.scene.events, seeps=(seep,))
    wet, sunk = alerts_of(replace(survey, scene=scene), tmp_path, alert_threshold=7)
    assert wet["kind"] == "wet spot" and (wet["chainage"], wet["offset"]) == pytest.approx((30, 32), abs=5)
    assert sunk["kind"] == "movement" and sunk["chainage"] == pytest.approx(100, abs=20)
    assert sunk["peak_mm"] == pytest.approx(-12, abs=2)


def test_a_still_dike_that_was_just_mown_gives_none(tmp_path):
    assert alerts_of(still_survey(2), tmp_path, alert_threshold=2) == []
