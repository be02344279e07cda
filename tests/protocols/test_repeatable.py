import json
import os
import subprocess
import sys

import pytest

import cochannel
from cochannel.runners import virtual
from cochannel_agents.emulation.impairments import LinkRule
from harness import SMALL, fault, play

STUDY = """
import json, sys, cochannel
runs = [
    cochannel.run(
        "random:cells=14,range=0.5,seed=3", protocol, virtual=True, seed=4, loss=0.2, burst=2,
        latency=0.05, jitter=0.05, duplicate=0.1, reorder=0.1, clock_offset=0.01, clock_drift=20,
        random_faults=4, central="mif" not in protocol, out=f"{sys.argv[1]}/{protocol}",
    )
    for protocol in ("dlf", "dha", "mif", "mif-local", "central", "ch")
]
print(json.dumps(runs))
"""


def test_virtual_runs_repeat_byte_for_byte_whatever_the_hash_seed(tmp_path):
    def study(hash_seed):
        folder = tmp_path / hash_seed
        printed = subprocess.run(
            [sys.executable, "-c", STUDY, str(folder)],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            stdout=subprocess.PIPE,
            check=True,
        ).stdout
        return printed, {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob("*/*")}

    printed, files = study("1")
    assert all(run["faults"] and run["messages"]["lost"] for run in json.loads(printed))
    assert "ch/timeline.csv" in files
    assert study("2") == (printed, files)


def test_the_seed_decides_the_tie_breaks():
    runs = [cochannel.run(SMALL, virtual=True, central=False, seed=seed) for seed in range(5)]
    assert len({json.dumps(run["assignment"]) for run in runs}) > 1


@pytest.mark.parametrize("protocol", ["dlf", "dha", "ch", "drh"])
@pytest.mark.parametrize("chance", [{}, {"loss": 0.2, "duplicate": 0.2}])
@pytest.mark.parametrize("parted", [False, True])
def test_waiting_once_for_a_fixed_delay_changes_nothing(protocol, chance, parted):
    faults = [fault(0.32, "crash", "1"), fault(3, "restart", "1")]
    faults += [fault(0.6, "partition", "2", "3"), fault(5, "heal", "2", "3")] * parted
    idle_rule = LinkRule(None, None, {})  # With any rule, each delivery waits on its own.
    together, apart = (
        play(SMALL, protocol, faults, rules, latency=0.04, duration=20, **chance)
        for rules in ([], [idle_rule])
    )
    assert together.record.events == apart.record.events
    assert together.summary == apart.summary
    assert together.summary["latency_s"]["max"] == 0.041


@pytest.mark.parametrize("protocol", ["dlf", "central", "drh"])
def test_starting_neighbours_together_changes_no_outcome(monkeypatch, protocol):
    def outcome():
        run = play("random:cells=150,range=0.1", protocol, [fault(3, "join", "7")], duration=8)
        return [event.cell for event in run.record.events], run.summary

    order, summary = outcome()
    monkeypatch.setattr(virtual, "FITS_THE_CACHE", 0)
    other_order, other_summary = outcome()
    assert order != other_order
    assert summary == other_summary
