"""The quick subset of the scenarios, on every bundled robot."""

import json

from rollwalk.cli.main import main


def test_the_quick_scenarios_pass(capsys):
    status = main(["sim", "quick", "--json"])
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert {run["label"]: run["failures"] for run in runs if run["failures"]} == {}
    assert status == 0
