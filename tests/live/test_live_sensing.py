"""Sensing over MQTT: what a live cell senses is what it would in virtual time, or None."""

import json
import re
import signal
from pathlib import Path

import pytest

import cochannel
from live.rig import agent_processes, faults_file, once, wait_for

CELLS = Path(__file__).parents[1] / "sensing" / "logging_cells.py"
FIVE = "random:cells=5,range=0.6,seed=0"
TRIO = "random:cells=3,range=2"


def looks(log, cell):
    """Each time, and what was sensed then."""
    lines = log.read_text().rpartition("\n")[0].splitlines() if log.exists() else []
    return [(time, seen) for who, time, seen in map(json.loads, lines) if who == cell]


def last(log, cell):
    return [None, *(seen for _, seen in looks(log, cell))][-1]


def channels(scan):
    return scan and [channel for _, channel, _ in scan]


def of(cell, scan):
    return [heard for heard in scan if heard[0] == cell]


def play(log, kind, network=FIVE, hop=None, **options):
    given = {"log": str(log), "hop": hop}
    return cochannel.run(network, protocol=f"{CELLS}:{kind}", set=given, **options)


@pytest.mark.parametrize("packed", [False, True], ids=["sites, a process each", "graph, packed"])
def test_scans_are_those_of_virtual_time_through_every_fault(tmp_path, packed):
    network = tmp_path / "net.edges" if packed else "random:cells=5,range=2"
    if packed:
        network.write_text("0 1\n0 2\n0 3\n0 4\n1 2\n3 4\n")
    faults = faults_file(
        tmp_path,
        (0.5, "partition", "0"),
        (0.5, "pause", "1"),
        (1.0, "crash", "2"),
        (2.0, "broker-down"),
        (2.2, "leave", "3"),
        (2.5, "broker-up"),
        (4.0, "join", "4"),
    )
    options = {"faults": faults, "duration": 8, "hop": 6, "loss": 0.5}
    play(virtual := tmp_path / "virtual", "Scanning", network, virtual=True, **options)
    options["cells_per_process"] = 3 if packed else 1
    result = play(live := tmp_path / "live", "Scanning", network, **options)
    assert (result["malformed"], result["complete"]) == (0, True)
    assert channels(last(virtual, "0")) == [12, 5]
    for cell in "04":
        assert last(live, cell) == last(virtual, cell)
        for time, scan in looks(live, cell):
            true = [seen for at, seen in looks(virtual, cell) if abs(at - time) < 1]
            for other in "01234" if scan is not None else ():
                assert of(other, scan) in [of(other, each) for each in true if each is not None]


def test_sensing_is_no_overhead_and_costs_one_subscription_until_it_is_used(tmp_path):
    deaf, idle, scanning = (
        play(tmp_path / "log", kind, duration=0.7) for kind in ("Deaf", "Asking", "Scanning")
    )
    for result in (idle, scanning):
        assert result["messages_by_kind"] == deaf["messages_by_kind"]
        assert result["air"]["bytes"] == deaf["air"]["bytes"] > 0
    assert deaf["emulation"]["wire_bytes"] == 0 == idle["emulation"]["published"]
    assert idle["emulation"]["wire_bytes"] < 5 * 40 < scanning["emulation"]["payload_bytes"]


@pytest.mark.parametrize("where", [{"virtual": True}, {}, {"cells_per_process": 3}], ids=str)
def test_a_cell_that_has_never_looked_learns_of_a_death_and_of_the_return(tmp_path, where):
    faults = faults_file(tmp_path, (0.5, "crash", "1", "2"), (1, "restart", "2"))
    play(log := tmp_path / "log", "Asking", TRIO, faults=faults, duration=3, **where)
    time, seen = looks(log, "0")[-1]
    assert seen == {"1": [[], pytest.approx(time - 0.5, abs=0.3)], "2": [[3], 0]}


@pytest.fixture
def start(command, mosquitto, tmp_path):
    """Starts the agent of one of three cells by hand."""

    def start(kind, share, *more, **options):
        given = ("--protocol", f"{CELLS}:{kind}", "--set", f"log={tmp_path / 'log'}")
        where = ("--broker", mosquitto.url, "--run", "lab")
        return command(
            "agent", *where, *given, *(more or ("--network", TRIO, "--share", share)), **options
        )

    return start


def test_by_hand_only_a_farewell_shows_that_a_radio_is_off(start, tmp_path):
    def place(cell):
        return None, "--id", cell, "--position", f"{cell},0", "--range", "5"

    def scanned():
        return channels(last(tmp_path / "log", "0"))

    start("Scanning", *place("0"))
    stopped, killed = (
        start("Scanning", *place("1"), clock_ahead=-500),
        start("Scanning", *place("2")),
    )
    wait_for(lambda: scanned() == [2, 3], "both neighbours")
    stopped.signal(signal.SIGTERM)
    wait_for(lambda: scanned() == [3], "the farewell")
    killed.signal(signal.SIGKILL)
    wait_for(lambda: scanned() is None, "the last report to run out")
    assert [] not in [seen for _, seen in looks(tmp_path / "log", "0")][-20:]


def test_by_hand_a_farewell_reaches_a_cell_that_has_never_looked(start, mosquitto, tmp_path):
    (network := tmp_path / "net.edges").write_text("0 1\n")

    def agent(share):
        return start("Asking", None, "--network", network, "--share", share)

    def seen():
        return (last(tmp_path / "log", "0") or {"1": [None]})["1"][0]

    agent("1/2")
    other = agent("2/2")
    wait_for(lambda: looks(tmp_path / "log", "0") and looks(tmp_path / "log", "1"), "the start")
    other.signal(signal.SIGTERM)
    wait_for(lambda: seen() == [], "the farewell")
    agent("2/2")
    wait_for(lambda: seen() == [2], "its return")


def test_a_launcher_vouches_for_a_process_that_something_else_has_killed(tmp_path):
    kill = once(lambda progress: (progress.time or 0) > 0.5, lambda: agent_processes()[0].kill())
    play(log := tmp_path / "log", "Scanning", TRIO, duration=1.5, _watch=kill)
    assert sorted(len(last(log, cell)) for cell in "012") == [1, 1, 2]


@pytest.mark.parametrize("allowed", [True, False], ids=["today's ACL", "one from before sensing"])
def test_a_broker_that_drops_the_reports_leaves_the_air_unknown(configured, tmp_path, allowed):
    (broker,) = configured(TRIO)
    acl = broker.folder / "acl"
    acl.write_text(re.sub(r"" if allowed else r".*/o/.*\n", "", acl.read_text()))
    where = {"broker": broker.launch().url, "credentials": broker.credentials}
    play(log := tmp_path / "log", "Scanning", TRIO, duration=1, **where)
    assert channels(last(log, "0")) == ([2, 3] if allowed else None)
