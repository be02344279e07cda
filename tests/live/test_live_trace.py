"""The trace of a deployment."""

import csv
from pathlib import Path

TALKER = f"{Path(__file__).parents[1]}/reports/talker.py:Talker"


def test_deployed_agents_trace_their_lost_copies_and_prints(command, mosquitto, tmp_path):
    where = ("--broker", mosquitto.url, "--run", "r", "--protocol", TALKER, "--json")
    central = command("central", *where, "--out", tmp_path / "run")
    agent = command("agent", *where, "--network", "line:cells=4", "--loss", 0.5, "--trace")
    agent.wait_to_say(" s] cell 1: ")
    central.wait_to_say("4 of 4 cells settled")
    agent.stop()
    assert central.wait() == 0
    with open(tmp_path / "run/trace.csv", newline="") as file:
        rows = {(row["event"], row["why"]) for row in csv.DictReader(file)}
    assert rows >= {("sent", ""), ("heard", ""), ("printed", ""), ("lost", "loss")}
