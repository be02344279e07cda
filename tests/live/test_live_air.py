"""Observing, through the air server."""

import json
import signal

import pytest

import cochannel
from air.wlans import BEST, PROBES, assert_as_published, felt, four_wlans
from live.rig import ROUND, faults_file

PLANNED = f"{PROBES}:Planned"
SIX = "random:cells=6,side=60,range=38,seed=2"


@pytest.mark.parametrize("packed", [1, 4])
def test_the_four_wlans_feel_what_they_are_scored(tmp_path, packed):
    network, options = four_wlans(tmp_path)
    options |= {"channels": "1,2,3", "set": BEST, "cells_per_process": packed, "central": False}
    result = cochannel.run(network, PLANNED, duration=3, **options)
    assert_as_published(result)
    assert result["air"]["bytes"] == result["messages"]["published"] == 0
    assert result["malformed"] == 0


def test_cells_feel_faults_as_in_virtual_time(tmp_path):
    faults = faults_file(tmp_path, (0.5, "pause", "1"), (0.8, "crash", "2"), (1, "join", "3"))
    with faults.open("a") as file:
        file.write('\n[[event]]\nat = 1\nkind = "primary-on"\nchannel = 1\ncells = ["4"]\n')
    options = {"faults": faults, "throughput": "csma", "shadowing": 4, "set": {"powers": [9, 20]}}
    live, virtual = (
        cochannel.run(SIX, PLANNED, duration=4, central=False, virtual=each, **options)
        for each in (False, True)
    )
    assert live["throughput_by_cell"] == virtual["throughput_by_cell"]
    for cell in "0345":
        expected = pytest.approx(live["throughput_by_cell"][cell], abs=1e-5)
        assert felt(live, "throughput_mbps")[cell] == expected


def test_a_deployment_observes_through_its_central_agent_and_its_acl(tmp_path, configured, command):
    network, options = four_wlans(tmp_path)
    [broker] = configured("random:cells=4,range=2")
    broker.launch()
    folder = broker.credentials
    flags = [
        each for key, value in options.items() for each in (f"--{key.replace('_', '-')}", value)
    ]
    common = (
        "--broker",
        broker.url,
        "--credentials",
        folder,
        "--ca-file",
        folder / "ca.crt",
        "--run",
        "r",
        "--protocol",
        PLANNED,
    )
    plan = [each for key, v in BEST.items() for each in ("--set", f"{key}={','.join(map(str, v))}")]
    flags += ["--channels", "1,2,3", "--round", ROUND, "--network", network, *plan]
    agent = command("agent", *common, *flags, "--json")
    agent.wait_to_say("on channel", times=4)
    central = command("central", *common, "--duration", 4, "--json")
    assert_as_published(central.result())
    agent.signal(signal.SIGINT)
    assert agent.wait() == 0
    assert "observe()" not in str(json.loads(agent.stdout).get("warnings"))


def test_an_agent_with_no_central_agent_says_why_it_felt_nothing(mosquitto, command):
    flags = ("--run", "r", "--id", "0", "--position", "0,0", "--range", 1, "--protocol", PLANNED)
    result = command(
        "agent", "--broker", mosquitto.url, *flags, "--duration", 1.5, "--json"
    ).result()
    assert "the air comes from cochannel central" in result["warnings"][0]
