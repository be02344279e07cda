"""The timed faults live, and above all the pause, which really stops a process."""

import contextlib
import json
import signal

import psutil
import pytest

import cochannel
from faults.traced import SIX, TIMED, WITNESS, Traced, assert_each_fault_acted
from live.rig import agent_processes, begun, faults_file, running, wait_for

PAIR, TRIO = "random:cells=2,range=2", "random:cells=3,range=2"


def frozen(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [process] * (process.status() == psutil.STATUS_STOPPED)
    return found


@pytest.mark.parametrize("how", ["alone", "packed", "secured"])
def test_when_and_where_each_fault_acts(how, request, tmp_path):
    options, out, seen = {"cells_per_process": 3 if how == "packed" else 1}, tmp_path / "out", {}
    if how == "secured":
        (broker,) = request.getfixturevalue("configured")(SIX)
        options |= {"broker": broker.launch().url, "credentials": broker.credentials}

    def watch(progress):
        if begun(progress):
            seen[progress.time] = len(frozen(agent_processes()))

    options |= {"faults": TIMED, "duration": 5, "trace": True, "out": out, "round": 0.5}
    result = cochannel.run(SIX, WITNESS, _watch=watch, **options)
    assert (result["complete"], result["overloaded"]) == (True, False), result["warnings"]
    assert_each_fault_acted(out)
    assert {n for time, n in seen.items() if 1.4 < time < 2.6} == {int(how != "packed")}
    assert {n for time, n in seen.items() if not 0.6 < time < 3.4} == {0}


def test_the_same_by_hand(command, mosquitto, tmp_path):
    where = ("--broker", mosquitto.url, "--protocol", WITNESS, "--run", "lab", "--network", SIX)
    central = command("central", *where, "--out", tmp_path / "out", "--json")
    central.wait_to_say("connected")
    agent = command("agent", *where, "--share", "1/1", "--faults", TIMED, "--json")
    result = central.result()
    assert result["complete"], result["warnings"]
    assert [fault["kind"] for fault in agent.stop()["faults"]].count("pause") == 1
    with open(tmp_path / "out/timeline.csv") as file:
        rows = [line.strip().split(",") for line in file][1:]
    at = {(cell, channel): float(time) for time, cell, channel in reversed(rows)}
    assert at["0", ""] == pytest.approx(1, abs=0.25)
    assert at["4", "42"] - at["4", "41"] == pytest.approx(2.5, abs=0.25)
    assert at["5", "53"] == pytest.approx(4, abs=0.25)
    assert result["messages_by_kind"]["bye"]["delivered"] >= 5
    assert result["latency_s"]["max"] == pytest.approx(1.9, abs=0.35)
    assert result["messages"]["lost"] == pytest.approx(35, abs=7)


def test_a_frozen_process_takes_each_message_as_of_its_arrival(tmp_path):
    """Through a broker's outage too, after which it hears nothing until it resumes."""
    events = (0.5, "pause", "0"), (2, "resume", "0"), (3, "pause", "0"), (6, "resume", "0")
    faults = faults_file(tmp_path, *events, (4, "broker-down"), (4.2, "broker-up"))
    out = tmp_path / "out"
    cochannel.run(PAIR, WITNESS, faults=faults, latency=0.8, duration=8, trace=True, out=out)
    run = Traced(out)
    heard = run.heard("1", "0")
    for key, sent in run.sent("1").items():
        if sent < 2:
            assert heard[key] == pytest.approx(max(2, sent + 0.8), abs=0.25)
        elif 2.4 < sent < 3:
            assert heard[key] == pytest.approx(6, abs=0.25)
        elif 4.2 < sent < 5:
            assert key not in heard
    assert max(heard.values()) > 7


@pytest.mark.parametrize("number", ["SIGINT", "SIGKILL"])
def test_nothing_stays_frozen(number, command, tmp_path):
    faults = faults_file(tmp_path, (0.2, "pause", "0"), (500, "resume", "0"))
    started = command("run", PAIR, "--faults", faults, "--json")
    wait_for(lambda: frozen(agent_processes(started.process.pid)), "a frozen process")
    processes = psutil.Process(started.process.pid).children(recursive=True)
    started.signal(getattr(signal, number))
    started.wait()
    wait_for(lambda: not running(processes), "the processes to go", 10)
    assert number == "SIGKILL" or json.loads(started.stdout)["complete"]


def test_a_run_may_end_in_a_pause_or_a_frozen_cell_crash(tmp_path):
    faults = faults_file(tmp_path, (0.5, "pause", "0", "1"), (1, "crash", "1"))
    result = cochannel.run(PAIR, WITNESS, faults=faults, duration=2, round=0.5)
    assert (result["complete"], result["assignment"]) == (True, {"0": [2], "1": []})
    assert agent_processes() == []


@pytest.mark.parametrize("size", [1, 3])
def test_churn_and_a_link_table(size, tmp_path):
    (tmp_path / "rtt.txt").write_text("0 1.2 0\n0 0 0\n0 0 0\n")
    (tmp_path / "f.toml").write_text(
        '[[link_table]]\nfile = "rtt.txt"\nvalues = "rtt_s"\n'
        '[[churn]]\ncells = ["2"]\nmean_up = 0.5\nmean_down = 0.5\nuntil = 2\n'
    )
    options = {"faults": tmp_path / "f.toml", "duration": 3, "seed": 1}
    kept = {"trace": True, "out": tmp_path / "live"}
    result = cochannel.run(TRIO, WITNESS, cells_per_process=size, **kept, **options)
    drawn = [f["at_s"] for f in cochannel.run(TRIO, WITNESS, virtual=True, **options)["faults"]]
    live = Traced(tmp_path / "live")
    for ends, delay in (("01", 0.6), ("10", 0)):
        assert all(each == pytest.approx(delay, abs=0.25) for each in live.delays(*ends, 0, 2))
    assert [fault["at_s"] for fault in result["faults"]] == drawn
    assert f"{drawn[0]:.6f},2,\n" in (tmp_path / "live/timeline.csv").read_text()
