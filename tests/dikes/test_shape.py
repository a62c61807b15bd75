import csv

import numpy as np
import pytest

from dikesar.engine.dikes.chainage import Dike
from dikesar.engine.dikes.shape import find_corners, find_outline

OFFSETS = np.arange(-60, 60.1, 0.5)


def test_crest_berm_and_toes_but_not_the_ditch():
    heights = np.interp(OFFSETS, [-16, 2, 8, 17, 27, 36, 42, 44, 46], [1, 7, 7, 4, 3.7, 0.7, 0.7, -0.8, 0.7])
    heights += np.random.default_rng(0).normal(0, 0.02, len(OFFSETS))
    np.testing.assert_allclose(find_corners(OFFSETS, heights), [-16, np.nan, np.nan, 2, 8, 17, 27, 36], atol=1)


@pytest.mark.parametrize("heights", [0 * OFFSETS, OFFSETS / 5, np.nan * OFFSETS])
def test_a_field_or_a_hillside_is_no_dike(heights):
    assert np.isnan(find_corners(OFFSETS, heights)).all()


def test_the_outline_follows_a_crest_that_leaves_the_line():
    def heights(x, y):
        return np.interp(np.abs(y + x / 20), [3, 18], [5, 0])

    outline = find_outline(Dike("a", np.array([[0.0, 0], [200, 0]])), heights, 50)
    assert outline.middle("crest", np.array([40, 160])) == pytest.approx([2, 8], abs=0.5)
    assert outline.part(np.full(5, 160), np.array([-12, 0, 8, 20, 28])).tolist() == [0, 1, 2, 3, 4]


def test_real_crests_lie_within_two_metres_of_the_published_ones(data):
    misses = []
    for path in sorted((data / "dike-31-1/kar_profielen").iterdir()):
        published = {row["name"]: float(row["X"]) for row in csv.DictReader(path.read_text().splitlines())}
        corners = find_corners(*np.genfromtxt(data / "dike-31-1/ahn_profielen" / path.name, delimiter=","))
        misses += [corners[3] - published["BUK"], corners[4] - published["BIK"]]
    assert len(misses) == 16 and np.abs(misses).max() < 2
