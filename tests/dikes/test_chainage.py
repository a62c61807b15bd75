import numpy as np
import pytest

from dikesar.engine.dikes.chainage import Dike, corridor, join
from dikesar.engine.dikes.sections import regular_sections

BENT = Dike("bent", np.array([[0.0, 0], [100, 0], [100, 100]]))


def test_offset_is_positive_to_the_right():
    chainage, offset = BENT.locate(np.array([[30.3, -5], [90, 70]]))
    assert (chainage, offset) == (pytest.approx([30.3, 170]), pytest.approx([5, -10]))
    np.testing.assert_allclose(BENT.place(chainage, offset), [[30.3, -5], [90, 70]])


def test_shuffled_and_reversed_parts_join_into_one_line():
    parts = [[[70, 0], [40, 0]], [[70, 0], [70, 0], [100, 0]], [[0, 0], [40, 0]]]
    (line,) = join([np.array(part, float) for part in parts], 1)
    assert line[:, 0].tolist() == [0, 40, 70, 100]


def test_sections_reach_their_stated_width():
    sections = regular_sections([BENT], 50, 10.3, 1)
    assert [section.chainage for section in sections] == [0, 50, 100, 150, 200]
    assert sections[1].offsets[[0, 1, -2, -1]].tolist() == [-10.3, -10, 10, 10.3]
    np.testing.assert_allclose(sections[1].points[-1], [50, -10.3])


def test_a_diagonal_corridor_holds_its_own_area_and_not_its_bounding_box():
    cells = corridor([Dike("long", np.array([[0.0, 0], [6000, 8000]]))], "", 40, 4)
    assert len(cells) * 16 == pytest.approx(80 * 10000 + np.pi * 40**2, rel=0.02)
