"""The Dutch catalogue against the English in the source. plugin/test_algorithms.py checks it in the toolbox itself."""

import ast
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dikesar.engine.commands.steps import public_steps
from dikesar.engine.core.language import catalogue, translated_note
from dikesar.engine.report.texts import SENTENCES, TERMS

ROOT = Path(__file__).parents[1]
# Every sentence in these is a note, or part of one.
OF_NOTES = "notes", "join", "slips", "lever_arm"


def entries(context):
    found = {key.rpartition("\x04")[::2]: dutch for key, dutch in catalogue("nl")._catalog.items() if key}
    return {english: dutch for (own, english), dutch in found.items() if own == context}


def trees(*folders):
    return [(path, ast.parse(path.read_bytes())) for folder in folders for path in (ROOT / folder).rglob("*.py")]


def phrases(node):
    """The runs of words between the blanks of each text. Docstrings and refusals are left out."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield from (part for part in re.split("{}", node.value) if re.search("[a-z]{2} [a-z]{2}", part))
    elif not (isinstance(node, ast.Raise) or (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))):
        for child in ast.iter_child_nodes(node):
            yield from phrases(child)


def additions_to_notes(tree):
    """With what was assigned to a name that is added."""
    assignments = [node for node in ast.walk(tree) if isinstance(node, ast.Assign)]
    for node in ast.walk(tree):
        is_call = isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("append", "extend")
        target = node.func.value if is_call else node.target if isinstance(node, ast.AugAssign) else None
        if target is not None and ast.unparse(target).endswith(("notes", "remarks")):
            yield node
            added = node.args[0] if is_call else node.value
            yield from (each for each in assignments if ast.unparse(each.targets[0]) == ast.unparse(added))


def test_the_compiled_catalogue_is_that_of_its_source():
    source = ROOT / "resources/locale/nl/LC_MESSAGES/dikesar.po"
    compiled = subprocess.run(["msgfmt", "--no-hash", "-o", "-", source], capture_output=True, check=True).stdout
    assert compiled == source.with_suffix(".mo").read_bytes(), "run make translations"


def test_the_interface_has_its_dutch_and_none_is_spare():
    calls = (node for _, tree in trees("ui", "plugin") for node in ast.walk(tree) if isinstance(node, ast.Call))
    english = {getattr(call.args[0], "value", None) for call in calls if getattr(call.func, "id", "") == "tr"}
    english = {text for text in english if isinstance(text, str)}
    for step in public_steps():
        english |= {step.title, step.group, step.summary, *step.details.splitlines()}
        english |= {product.help for product in step.products}
        english |= {text for each in step.options for text in (each.caption, each.help, *(each.choices or ()))}
    models = (ElementTree.parse(path) for path in (ROOT / "resources/models").glob("*.model3"))
    in_models = {element.get("value") for model in models for element in model.iter()}
    assert english - {"", *entries("")} == set() and set(entries("")) - english - in_models == set()


def test_the_report_has_its_dutch_and_none_is_spare():
    assert set(entries("report")) == {*TERMS, *SENTENCES.values()}


def test_every_note_that_results_can_hold_has_its_dutch():
    known, lacking = "\n".join(entries("note")), set()
    for path, tree in trees("engine"):
        if "commands" not in path.relative_to(ROOT).parts:  # their notes are for the console
            nodes = [tree] if path.stem in OF_NOTES else additions_to_notes(tree)
            lacking |= {phrase for node in nodes for phrase in phrases(node) if phrase not in known}
    assert lacking == set()


def test_no_dutch_outlives_its_note():
    nodes = (node for _, tree in trees("engine") for node in ast.walk(tree) if isinstance(node, ast.Constant))
    said = "\n".join(node.value for node in nodes if isinstance(node.value, str)).lower()
    words = {part for english in entries("note") for part in re.split("{.*?}|the ellipsoid", english.lower())}
    assert {part for part in words if part.strip(": ") not in said} == set()


@pytest.mark.parametrize("context", ["", "report", "note"])
def test_dutch_keeps_the_blanks(context):
    for english, dutch in entries(context).items():
        assert set(re.findall("{.*?}", english)) == set(re.findall("{.*?}", dutch)), english


@pytest.mark.parametrize(
    ("english", "dutch"),
    [
        (
            "Line left, on the dike from 0 m to 500 m; 1.5 from A+000 to B+020 and beside it and 3 more reaches: "
            "there is no displacement, since it has only one usable run.",
            "Lijn left, op the dike van 0 m tot 500 m; 1.5 van A+000 tot B+020 en ernaast en nog 3 vakken: "
            "er is geen verplaatsing, want er is maar één bruikbare opname.",
        ),
        (
            "Calibration of line a, b: the range offset is +1.33 ± 0.04 m: ranges read too long, as by a cable. That "
            "is corrected. The reflectors would look the same if geoid_height has the wrong sign, or if the "
            "antennas' lever arms have z up, and not down.",
            "Kalibratie van lijn a, b: de afstandsafwijking is +1,33 ± 0,04 m: afstanden vallen te lang uit, zoals "
            "door een kabel. Dat is gecorrigeerd. Een andere verklaring past even goed bij de reflectoren: "
            "geoid_height heeft het verkeerde teken, of de hefboomarmen van de antennes hebben z omhoog, en niet "
            "omlaag.",
        ),
        (
            "{a}.csv: none of its 12,345 points lies within 60.5 m of a dike.",
            "{a}.csv: geen van de 12.345 punten ligt binnen 60,5 m van een dijk.",
        ),
        ("Line a: something that a later version says, or did not.",) * 2,
    ],
)
def test_a_note_is_translated_whole_or_not_at_all_and_names_stay(english, dutch):
    assert translated_note(english, "nl") == dutch and translated_note(english, "en") == english
