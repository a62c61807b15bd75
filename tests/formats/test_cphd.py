"""Phase history in the CPHD standard. test_readers.py takes it through the whole chain."""

import sys

import numpy as np
import products
import pytest
from phase_history import cphd
from products import Pass
from sarkit.verification import CphdConsistency

from dikesar.engine.core.errors import InputError
from dikesar.engine.formats.echoes import Mounting
from dikesar.engine.formats.recognition import open_any_echoes
from dikesar.engine.inputs.campaign import LineEntry, RunEntry
from dikesar.engine.inputs.runs.echo_runs import open_entry
from dikesar.engine.pipeline.calibration.sightings import sight_reflectors


@pytest.mark.parametrize(("sign", "domain", "kind"), [(-1, "FX", "CF8"), (1, "FX", "CI4"), (1, "TOA", "CF8")])
def test_a_file_that_sarkit_accepts_shows_its_reflectors_in_place(tmp_path, sign, domain, kind):
    path = tmp_path / cphd(tmp_path, Pass(side="right"), sign, domain, kind)[0]["echoes"]
    with path.open("rb") as file:
        consistency = CphdConsistency.from_file(file, thorough=True)
        consistency.check()
    assert not consistency.failures()
    run = open_entry(RunEntry("a", "a", path), LineEntry(), [])
    assert run.radar.look_side == "right" and np.degrees(run.radar.azimuth_beamwidth) == pytest.approx(1.2, rel=0.01)
    found = sight_reflectors(run, products.ecef(*np.transpose(list(products.REFLECTORS.values()))))
    assert np.abs([each.offset for each in found]).max() < 0.15


def test_a_short_file_another_polarization_and_a_missing_library_are_named(tmp_path, monkeypatch):
    path = tmp_path / cphd(tmp_path, Pass(clutter=False))[0]["echoes"]
    with pytest.raises(InputError, match="holds VV, and no HH"):
        open_any_echoes(path, Mounting(), "HH")
    path.write_bytes(path.read_bytes()[:-50000])
    with pytest.raises(InputError, match="cut short"):
        open_any_echoes(path, Mounting())
    monkeypatch.setitem(sys.modules, "sarkit", None)
    with pytest.raises(InputError, match="needs the package sarkit"):
        open_any_echoes(path, Mounting())
