from dataclasses import replace

import numpy as np
import pytest

from dikesar.engine.dikes.chainage import Dike, corridor
from dikesar.engine.dikes.parts import join
from dikesar.engine.dikes.posts import MarkerPost
from dikesar.engine.dikes.profiles import ProfileSampler, section_chainages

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
    assert section_chainages(BENT, 50).tolist() == [0, 50, 100, 150, 200]
    section = ProfileSampler({}, {}, np.hypot, 10.3, 1).section(BENT, 50)
    assert section.distance[[0, 1, -2, -1]].tolist() == [-10.3, -10, 10, 10.3]
    np.testing.assert_allclose(section.points[-1], [50, -10.3])


def test_a_start_value_moves_the_chainage_and_not_the_places():
    dike = replace(BENT, start=4130)
    assert section_chainages(dike, 50).tolist() == [4150, 4200, 4250, 4300]
    np.testing.assert_allclose(dike.place(4150, 5), [20, -5])
    assert dike.locate(np.array([[20.0, -5]]))[0] == pytest.approx(4150)
    assert len(corridor([dike], "", 20, 2)) == len(corridor([BENT], "", 20, 2))


def test_a_ring_has_no_seam_and_a_hairpin_keeps_its_sides():
    angle = np.linspace(0, 2 * np.pi, 361)
    ring = Dike("ring", join([100 * np.column_stack([np.cos(angle), np.sin(angle)])], 1)[0])
    assert ring.is_ring and section_chainages(ring, ring.length / 4).size == 4
    np.testing.assert_allclose(
        ring.place([0, ring.length, 1.25 * ring.length], 10), [[110, 0], [110, 0], [0, 110]], atol=0.01
    )
    hairpin = Dike("hairpin", np.array([[0.0, 0], [100, 0], [100, 30], [0, 30]]))
    chainage, offset = hairpin.locate(np.array([[40.0, 10], [40, 20], [40, 35]]))
    assert (chainage, offset) == (pytest.approx([40, 190, 190]), pytest.approx([-10, -10, 5]))


@pytest.mark.parametrize(
    ("names", "labels"), [("9 10", ["9-020", "9+040", "10+030"]), ("10 9", ["10+020", "9+060", "9-030"])]
)
def test_places_count_from_a_post_toward_the_higher_numbers(names, labels):
    dike = replace(BENT, posts=tuple(map(MarkerPost, names.split(), [20, 120])))
    assert [dike.label(chainage) for chainage in (0, 60, 150)] == labels
    assert [dike.chainage_of(label) for label in [*labels, "8+010"]] == [0, 60, 150, None]


def test_a_diagonal_corridor_holds_its_own_area_and_not_its_bounding_box():
    cells = corridor([Dike("long", np.array([[0.0, 0], [6000, 8000]]))], "", 40, 4)
    assert len(cells) * 16 == pytest.approx(80 * 10000 + np.pi * 40**2, rel=0.02)
