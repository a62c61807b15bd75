from datetime import timedelta

import numpy as np
import pytest
from measured import START

from dikesar.engine.dikes.alerts import History
from dikesar.engine.dikes.crest import assess_crest
from dikesar.engine.dikes.fields import Quantity

YEAR = timedelta(365.25)


def sinking(years, rate=-0.02, error=0.0):
    years = np.array(years)
    quantity = Quantity("vertical", "", tuple(map(str, years)), tuple(START + each * YEAR for each in years.tolist()))
    return History(quantity, rate * years + error, 0.001 * (years > 0))


def test_the_year_is_the_margin_over_the_rate():
    point = assess_crest(7.3, 0.03, None, 7.0, sinking([0, 1, 2]))
    assert (point.status, point.height, point.rate) == ("will fall short", pytest.approx(7.26), pytest.approx(-0.02))
    assert point.years == pytest.approx((2038, 2041, 2044.5), abs=0.5)


def test_the_range_holds_the_true_year_as_often_as_it_claims():
    random, hits = np.random.default_rng(0), []
    for _ in range(300):
        error = random.normal(0, 0.001 / 2**0.5, 4)
        point = assess_crest(
            random.normal(7.3, 0.03), 0.03, None, 7.0, sinking([0, 0.5, 1, 1.5], error=error - error[0])
        )
        hits.append(point.years[0] <= 2041 <= point.years[2])
    assert 0.93 < np.mean(hits) < 1


@pytest.mark.parametrize(("date", "height"), [(1, 7.28), (-5, 7.16), (3, 7.3)])
def test_only_settlement_since_the_terrain_was_measured_counts(date, height):
    assert assess_crest(7.3, 0.03, START + date * YEAR, 7.0, sinking([0, 1, 2])).height == pytest.approx(height)


@pytest.mark.parametrize(
    ("height", "history", "status"),
    [
        (7.3, sinking([0, 0.2, 0.4, 0.6]), "record too short"),
        (7.3, sinking([0, 5]), "record too short"),
        (7.3, sinking([0, 1, 2], rate=0), "high enough"),
        (9.0, sinking([0, 1, 2]), "high enough"),
        (7.3, None, "settlement not measured"),
        (7.02, None, "too close to tell"),
        (6.9, sinking([0, 1, 2]), "too low"),
        (np.nan, sinking([0, 1, 2]), "no height"),
    ],
)
def test_no_year_without_grounds(height, history, status):
    point = assess_crest(height, 0.03, None, 7.0, history)
    assert point.status == status and np.isnan(point.years).all()


def test_a_crest_that_has_just_dropped_is_not_called_high_enough():
    assert assess_crest(7.0, 0.05, None, 6.83, sinking([0, 0.5, 1], 0, [0, -0.002, -0.05])).status == "rate uncertain"


def test_an_old_height_and_a_short_record_say_nothing_of_now():
    assert assess_crest(7.3, 0.03, START - 10 * YEAR, 7.0, sinking([0, 0.1, 0.3])).status == "settlement not measured"
