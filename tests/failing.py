"""A protocol that raises once all its cells have settled, and what must be left of its run."""

import csv
import json
from pathlib import Path

import cochannel

LINE = "line:cells=3,range=1"
FAILING = """\
from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To

@dataclass(frozen=True)
class Note(Message):
    code = 1

class Failing(Protocol):
    messages = (Note,)

    def on_start(self):
        self.tune(1 + int(self.id))
        self.settle()
        self.send(To.AIR, Note())
        if self.id == "1":
            self.set_timer("fail", self.now + 0.5)

    def on_timer(self, name):
        1 / 0
"""


def failing_protocol(folder):
    (folder / "failing.py").write_text(FAILING)
    return f"{folder}/failing.py:Failing"


def assert_saved(result, out, cause):
    assert result == json.loads((out / "summary.json").read_text())
    assert (result["complete"], result["converged_s"], result["gap"]) == (False, None, None)
    assert any("cut short" in each and cause in each for each in result["warnings"])
    assert result["absent"] == []
    assert all(result["assignment"].values())
    with (out / "trace.csv").open() as file:
        assert {row["cell"] for row in csv.DictReader(file)} == {"0", "1", "2"}
    assert "cut short" in Path(cochannel.report(out)["report"]).read_text()
