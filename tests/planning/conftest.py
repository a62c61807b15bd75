import json

import pytest

from dikesar.engine.cli import main


@pytest.fixture
def plan(capsys):
    """Runs a `plan` command, and returns its answer or else its refusal."""

    def run(*arguments):
        status = main(["plan", *map(str, arguments), "--json"])
        printed = capsys.readouterr()
        assert status in (0, 2)
        return printed.err if status else json.loads(printed.out)

    return run
