"""Faults that are struck while a live run goes on."""

import csv

import pytest

from faults.traced import WITNESS
from live.rig import faults_file
from live.striking import assert_struck_faults_act, struck_run

TRIO = "random:cells=3,range=2"
LOOKER = """\
from cochannel_agents.api import Protocol

class Looker(Protocol):
    senses = True

    def on_start(self):
        self.looked = self.now
        self.tune(int(self.id) + 1)
        self.set_timer("look", self.now)
        self.settle()

    def on_timer(self, name):
        if self.now - self.looked > 0.9:  # It has been paused.
            self.tune(4)
        self.looked = self.now
        heard, felt = self.scan(), self.radio.observe()
        if heard is not None and felt:
            self.measure(f"heard by {self.id}", sum(each.channel for each in heard))
            self.measure(f"served {self.id}", felt.throughput_mbps > 0)
        self.set_timer("look", self.now + 0.1)

    def on_link(self, up):
        self.tally("back" if up else "gone")
"""


@pytest.mark.parametrize("cells_per_process", [1, 3])
def test_struck_faults_act_and_replay(cells_per_process, tmp_path):
    assert_struck_faults_act(tmp_path, cells_per_process=cells_per_process)


@pytest.mark.parametrize("own_broker", [True, False])
def test_radios_sense_what_is_struck_and_the_broker_goes(own_broker, request, tmp_path):
    (tmp_path / "looker.py").write_text(LOOKER)
    script = [
        (0.5, {"kind": "crash", "cells": ["0"]}, {"kind": "pause", "cells": ["1"]}),
        (1.2, {"kind": "restart", "cells": ["0"]}, {"kind": "resume", "cells": ["1"]}),
        (1.2, {"kind": "broker-down"}),
        (0.5, {"kind": "broker-up"}, {"kind": "primary-on", "channel": 3}),
    ]
    options = {} if own_broker else {"broker": request.getfixturevalue("mosquitto").url}
    options |= {"channels": 4, "round": 1, "central": False}
    result = struck_run(TRIO, f"{tmp_path / 'looker.py'}:Looker", script, **options)
    metrics = result["metrics"]
    assert result["assignment"] == {"0": [1], "1": [4], "2": [3]}
    assert [metrics[f"heard by {cell}"] for cell in "012"] == [4 + 3, 1 + 3, 1 + 4]
    assert [metrics[f"served {cell}"] for cell in "012"] == [1, 1, 0]
    assert (metrics["gone"], metrics["back"]) == (3, 3)


@pytest.mark.parametrize("cells_per_process", [1, 3])
def test_struck_faults_change_what_scheduled_ones_do(cells_per_process, tmp_path):
    """The crash of cell 0 changed nothing at first, and the restart of cell 1 met a live cell."""
    file = faults_file(tmp_path, (0.1, "crash", "0"), (3, "crash", "0"), (3.5, "restart", "1"))
    script = [(0.3, {"kind": "restart", "cells": ["0"]}, {"kind": "crash", "cells": ["1"]})]
    options = {"faults": file, "central": False, "cells_per_process": cells_per_process}
    result = struck_run(TRIO, WITNESS, script, out=tmp_path / "out", round=0.25, **options)
    with open(tmp_path / "out/timeline.csv") as timeline:
        offs = [
            (r["cell"], float(r["time_s"])) for r in csv.DictReader(timeline) if not r["channels"]
        ]
    assert offs[-2:] == [("1", result["faults"][2]["at_s"]), ("0", 3)]
    assert (result["absent"], result["complete"]) == (["0"], True)
