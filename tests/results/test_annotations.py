"""Marks and notes, against alerts that are changed as reprocessing changes them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from measured import ORIGIN
from result_sets import SPRING, results

from dikesar.engine.core.errors import InputError
from dikesar.engine.results.annotations import NOTES, Annotations
from dikesar.engine.results.folder import open_results


@pytest.fixture
def result_set(tmp_path_factory):
    return open_results(results(SPRING, tmp_path_factory.getbasetemp()))


@pytest.fixture
def bowl(result_set, tmp_path):
    """An alert that has been seen and has a note."""
    annotations, alert = Annotations(tmp_path, result_set), result_set.tables["alerts"][1]
    annotations.set_note(alert, "crack")
    annotations.set_seen(alert, True)
    return alert


def reopened(folder, result_set, *alerts, **dike):
    outline = result_set.profiler.outlines[SPRING.name]
    outline = replace(outline, dike=replace(outline.dike, **dike))
    profiler = replace(result_set.profiler, outlines={outline.dike.name: outline})
    annotations = Annotations(
        folder, replace(result_set, profiler=profiler, tables={**result_set.tables, "alerts": alerts})
    )
    annotations.read()
    return annotations


def test_a_mark_follows_its_place_and_not_the_id(result_set, bowl, tmp_path):
    shifted = bowl | {"id": "other", "rank": 7, "chainage_from": bowl["chainage_from"] + 30}
    annotations = reopened(tmp_path, result_set, bowl | {"chainage_from": 800}, shifted)
    assert {name: mark.note for name, mark in annotations.marks.items()} == {"other": "crack"}
    assert annotations.seen(shifted) and not annotations.changes(shifted)


def test_a_mark_outlives_a_dike_that_is_renamed_and_drawn_the_other_way(result_set, bowl, tmp_path):
    turned = bowl | {"id": "turned", "dike": "New", "chainage_from": 1000 - bowl["chainage_to"]}
    vertices = ORIGIN + np.array([[1000, 2], [0, 2]])
    annotations = reopened(tmp_path, result_set, bowl | {"dike": "New"}, turned, name="New", vertices=vertices)
    assert list(annotations.marks) == ["turned"]


def test_a_mark_finds_its_alert_over_the_seam_of_a_ring(result_set, bowl, tmp_path):
    ring = ORIGIN + np.array([[400, 0], [1000, 0], [1000, 500], [0, 500], [0, 0], [400, 0]])
    alerts = bowl | {"id": "far", "chainage_from": 1500}, bowl | {"id": "seam", "chainage_from": 2960}
    assert list(reopened(tmp_path, result_set, *alerts, vertices=ring).marks) == ["seam"]


def test_another_alert_in_the_same_stretch_is_not_taken_as_seen(result_set, bowl, tmp_path):
    slide = bowl | {"id": "slide", "kind": "inner slope", "length_m": 20}
    assert list(reopened(tmp_path, result_set, slide, bowl | {"id": "bowl"}).marks) == ["bowl"]
    assert reopened(tmp_path, result_set, slide).changes(slide) == ["kind"]
    assert not reopened(tmp_path, result_set, bowl | {"kind": "wet spot"}, bowl | {"id": "a", "reflector": "CR1"}).marks


def test_a_note_waits_while_its_alert_is_gone(result_set, bowl, tmp_path):
    slide = result_set.tables["alerts"][0]
    annotations = reopened(tmp_path, result_set, slide)
    annotations.set_seen(slide, True)
    assert [mark.note for mark in annotations.strays] == ["crack"]
    assert reopened(tmp_path, result_set, bowl).marks[bowl["id"]].note == "crack"
    annotations.set_note(annotations.strays[0], "")
    annotations.set_seen(annotations.strays[0], False)
    assert not annotations.strays


@pytest.mark.parametrize(
    ("change", "grown"),
    [
        ({"size_mm": 0.3, "length_m": 6}, []),
        ({"size_mm": -9}, []),
        ({"size_mm": 4}, ["size_mm"]),
        ({"length_m": 40}, ["length_m"]),
        ({"signal_lost": 1, "speeding_up": 1}, ["signal_lost", "speeding_up"]),
    ],
)
def test_growth_is_told_until_the_alert_is_seen_again(result_set, bowl, tmp_path, change, grown):
    alert = bowl | {name: bowl[name] + more for name, more in change.items()}
    annotations = reopened(tmp_path, result_set, alert)
    annotations.set_note(alert, "wider")
    assert annotations.changes(alert) == grown
    annotations.set_seen(alert, True)
    assert not annotations.changes(alert)


def test_two_inspectors_keep_each_others_notes(result_set, tmp_path):
    copies, alerts = [Annotations(tmp_path, result_set) for _ in range(2)], result_set.tables["alerts"]
    copies[0].set_note(alerts[0], "mine")
    copies[1].set_note(alerts[1], "yours")
    copies[1].set_seen(alerts[0], True)
    assert sorted(mark.note for mark in reopened(tmp_path, result_set, *alerts).marks.values()) == ["mine", "yours"]
    assert [path.name for path in tmp_path.iterdir()] == [NOTES]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-20], "cannot be read"),
        (lambda text: text.replace('"track": [', '"track": [null,'), "cannot be read"),
        (lambda text: json.dumps(json.loads(text) | {"version": 3}), "newer DikeSAR"),
    ],
)
def test_a_file_that_cannot_be_read_is_not_overwritten(result_set, bowl, tmp_path, damage, message):
    (tmp_path / NOTES).write_text(damaged := damage((tmp_path / NOTES).read_text()))
    with pytest.raises(InputError, match=message):
        Annotations(tmp_path, result_set).set_note(bowl, "new")
    assert (tmp_path / NOTES).read_text() == damaged
