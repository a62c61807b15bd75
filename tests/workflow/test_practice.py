"""The whole job on campaigns from a simulator that shares no code with ours."""

import pytest

from dikesar.engine.workflow.process import process

from scoring import reflector_errors, rms, score_line, table


@pytest.mark.parametrize(
    ("name", "lines", "dike", "moving", "reflectors"),
    [("practice-air", ["north", "south"], 1.5, 2.0, 0.2), ("practice-car", ["road"], 0.3, 0.4, 0.05)],
)
def test_true_trajectories(data, tmp_path, name, lines, dike, moving, reflectors):
    process(data / name / "campaign-exact.yaml", tmp_path)
    for line in lines:
        figures = score_line(data / name, tmp_path, line)
        assert figures["dike"] <= dike and figures["moving"] <= moving
        assert figures["coverage"] >= 0.9 and figures["water"] <= 0.2
    assert rms(reflector_errors(data / name, tmp_path)) <= reflectors
    assert all("off track" in run["reason"] for run in table(tmp_path, "runs") if not run["used"])
