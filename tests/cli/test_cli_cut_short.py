"""A run that fails on the way is saved with its trace, marked incomplete, and can be reported."""

import json
from pathlib import Path

import pytest

import cochannel
from cochannel.results import optimum
from failing import LINE, assert_saved, failing_protocol


@pytest.mark.parametrize("flags", [(), ("--watchdog", "5")])
def test_a_protocol_that_raises(cli, tmp_path, flags):
    own = ("--protocol", failing_protocol(tmp_path), "--duration", 9, "--export", "a.csv")
    outcome = cli("run", LINE, "--virtual", *own, *flags, "--trace", "--out", "out", "--json")
    assert (outcome.status, json.loads(outcome.stdout)["duration_s"]) == (1, 0.5)
    assert "error: " in outcome.stderr
    assert_saved(json.loads(outcome.stdout), Path("out"), "ZeroDivisionError")
    assert not Path("a.csv").exists()


@pytest.mark.parametrize("event", ["__init__", "on_start"])
def test_a_protocol_that_raises_at_once(cli, event):
    Path("p.py").write_text(
        "from cochannel_agents.api import Protocol\n"
        f"class P(Protocol):\n    def {event}(self, *_): 1 / 0"
    )
    outcome = cli("run", LINE, "--virtual", "--protocol", "p.py:P", "--out", "out")
    assert (outcome.status, "error: p.py:3: ZeroDivisionError" in outcome.stderr) == (1, True)
    assert json.loads(Path("out/summary.json").read_text())["complete"] is False
    assert cli("report", "out").status == 0


def test_a_comparison_goes_on_after_a_protocol_that_raises(tmp_path):
    own, out = failing_protocol(tmp_path), tmp_path / "out"
    with pytest.raises(cochannel.CochannelError, match="ZeroDivisionError") as raised:
        cochannel.compare(LINE, [own, "dlf"], virtual=True, duration=9, trace=True, out=out)
    table = raised.value.result
    assert table == json.loads((out / "comparison.json").read_text())
    assert table["runs"]["dlf"]["complete"]
    assert_saved(table["runs"][own], out / "Failing", "ZeroDivisionError")


def test_a_solver_that_fails_costs_only_the_optimum(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(optimum, "find_optimum", exhausted)
    with pytest.raises(cochannel.CochannelError, match="optimum failed: MemoryError") as raised:
        cochannel.run(LINE, virtual=True, out=tmp_path)
    assert (raised.value.result["optimum"], raised.value.result["complete"]) == (None, True)
    assert cochannel.check(LINE, tmp_path)["valid"]
