"""Leases over a real MQTT broker, with a ledger on a real disk."""

import os

import cochannel
from cochannel_agents.runtime.storage import SyncedFile

FAULTS = """
[[event]]
at = "2.5s"
kind = "partition"
cells = ["0", "1", "2"]

[[event]]
at = "3s"
kind = "restart"
cells = ["central"]

[[event]]
at = "8s"
kind = "heal"
"""


def test_no_leases_conflict_under_loss_a_partition_and_a_killed_spectrum_broker(tmp_path):
    """It asks only for safety, and for some service: how much depends on the machine's load."""
    (tmp_path / "faults.toml").write_text(FAULTS)
    network = "random:cells=8,providers=4,demand=1,max_demand=4"
    timers = {"window": 0.5, "lease_term": 4, "duration": 12, "time_limit": 0}
    faults = {"loss": 0.3, "clock_offset": 100, "clock_drift": 1000, "churn": 0.2}
    options = {"faults": tmp_path / "faults.toml", "out": tmp_path / "run", **timers, **faults}
    result = cochannel.run(network, "lease", channels=10, **options)
    assert (result["collisions"], result["complete"]) == (0, True)
    assert result["leases"]["channel_seconds"] > 0
    assert cochannel.check(network, tmp_path / "run")["problems"] == []


def test_a_write_is_synced_before_it_replaces_the_last_and_again_after(tmp_path, monkeypatch):
    file, seen = SyncedFile(tmp_path / "ledger"), []
    assert file.read() is None
    file.write(b"old")
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(file.read()))
    file.write(b"new")
    assert seen == [b"old", b"new"]
