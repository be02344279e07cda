"""Faults from a file, and bad luck from outside."""

import csv
import signal

import psutil
import pytest

import cochannel
from cochannel.recording import recorder
from live.rig import (
    EIGHT,
    ROUND,
    TEN,
    agent_processes,
    assert_sound,
    begun,
    faults_file,
    once,
    our_processes,
    run,
)


def rows(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_a_fifth_of_the_agents_die_while_they_negotiate(own_broker, tmp_path):
    """A neighbour chooses two rounds after the start at the earliest."""
    victims, out = ["2", "7"], tmp_path / "run"
    faults = faults_file(tmp_path, (1.5 * ROUND, "crash", *victims), (1.5, "restart", *victims))
    first, last = [], []

    def watch(progress):
        if begun(progress):
            first[:] = first or agent_processes()
            last[:] = agent_processes()

    result = run(TEN, broker=own_broker, faults=faults, out=out, _watch=watch)
    assert_sound(result)
    assert result["collisions_between_acquaintances"] == 0
    assert result["converged_s"] > 1.5
    assert len(first) == len(last) == 10
    assert len(set(first) - set(last)) == 2
    assert cochannel.check(TEN, out)["valid"]


def test_a_crash_is_a_sigkill_that_keeps_the_history(idle_mosquitto, tmp_path):
    """The broker sees no DISCONNECT from the one that crashed."""
    log, out = tmp_path / "log", tmp_path / "run"
    broker = idle_mosquitto.start(
        "log_type notice", f"log_dest file {log}", f"user {psutil.Process().username()}"
    )
    faults = faults_file(tmp_path, (3, "crash", "1"))
    result = run(broker=broker.url, faults=faults, out=out, duration=3.5)
    assert result["complete"]
    assert result["absent"] == ["1"]
    tuned, fell_silent = (row for row in rows(out / "timeline.csv") if row["cell"] == "1")
    assert tuned["channels"]
    assert (fell_silent["channels"], float(fell_silent["time_s"]) >= 3) == ("", True)
    hellos = [r for r in rows(out / "overhead.csv") if (r["cell"], r["kind"]) == ("1", "hello")]
    assert int(hellos[0]["published"]) >= 2
    ours = [line for line in log.read_text().splitlines() if "Client cc" in line]
    assert len(ours) == 9
    assert sum(not line.endswith(" disconnected.") for line in ours) == 1


def test_the_broker_is_dead_for_five_seconds(own_broker, tmp_path):
    faults = faults_file(tmp_path, (0.2, "broker-down"), (5.2, "broker-up"))
    result = run(broker=own_broker, faults=faults)
    assert_sound(result)
    assert result["converged_s"] > 5.2
    assert result["optimum"]["value"] == cochannel.plan(EIGHT)["optimum"]["value"]


def test_drh_hops_on_while_the_broker_is_dead_for_ten_periods(own_broker, tmp_path):
    faults, out = faults_file(tmp_path, (5, "broker-down"), (13, "broker-up")), tmp_path / "run"
    options = {"t_max": 0.8, "t_sense": 0.1, "round": 0.25, "duration": 14}
    result = run(
        "line:cells=5,range=1.5", "drh", broker=own_broker, faults=faults, out=out, **options
    )
    assert_sound(result)
    assert result["collisions"] == 0, result["warnings"]
    hops = [r["cell"] for r in rows(out / "timeline.csv") if 5 < float(r["time_s"]) <= 13]
    assert min(map(hops.count, result["assignment"])) >= 9


def test_drh_makes_way_for_a_primary_user(tmp_path):
    faults, out = tmp_path / "faults.toml", tmp_path / "run"
    faults.write_text('[[event]]\nat = 3\nkind = "primary-on"\nchannel = 1\n')
    options = {"t_max": 1.6, "t_sense": 0.2, "round": 0.25, "duration": 12}
    result = run("line:cells=5,range=1.5", "drh", faults=faults, out=out, **options)
    assert_sound(result)
    assert cochannel.check("line:cells=5,range=1.5", out)["problems"] == []
    late = {r["channels"] for r in rows(out / "timeline.csv") if float(r["time_s"]) > 8}
    assert late == {"2", "3", "4"}


def test_the_central_agent_crashes_and_comes_back(own_broker, tmp_path):
    faults = faults_file(tmp_path, (0.3, "crash", "central"), (1.5, "restart", "central"))
    result = run(protocol="central", broker=own_broker, faults=faults)
    assert_sound(result)
    assert result["converged_s"] > 1.5
    assert result["collisions"] == 0


def test_the_conflicts_of_a_partition_are_repaired(own_broker, tmp_path):
    """Each side of a clique starts from channel 1."""
    faults = faults_file(tmp_path, (0, "partition", "0", "1", "2"), (2, "heal"))
    result = run("random:cells=6,range=2", broker=own_broker, faults=faults, round=0.25)
    assert_sound(result)
    assert result["messages"]["lost"] > 0
    assert result["collision_seconds"] > 0
    assert len({channel for (channel,) in result["assignment"].values()}) == 6


def test_an_agent_killed_from_outside_makes_the_record_incomplete():
    watch = once(begun, lambda: agent_processes()[0].kill())
    result = run(duration=1.5, _watch=watch)
    assert result["complete"] is False
    assert result["absent"] == []
    assert any(f"cell {cell!r} died" in " ".join(result["warnings"]) for cell in result["silent"])


def test_a_broker_killed_from_outside_is_an_error():
    def kill():
        children = psutil.Process().children()
        next(c for c in children if "cochannel.launchers.broker_process" in c.cmdline()).kill()

    before = our_processes()
    with pytest.raises(cochannel.CochannelError, match=r"the broker on .* died"):
        run(_watch=once(begun, kill))
    assert our_processes() <= before


def test_a_stalled_broker_loses_no_facts(mosquitto, tmp_path):
    """`ch` hops with no message, so its timeline must go on to the end."""
    out = tmp_path / "run"
    stall = once(
        lambda progress: begun(progress) and progress.done == progress.total > 0 < progress.time,
        lambda: mosquitto.process.send_signal(signal.SIGSTOP),
    )
    options = {"t_max": 0.5, "t_sense": 0.1, "round": 0.2, "duration": 6}
    result = run("line:cells=6", "ch", broker=mosquitto.url, out=out, _watch=stall, **options)
    assert stall.done
    assert_sound(result)
    last = {row["cell"]: float(row["time_s"]) for row in rows(out / "timeline.csv")}
    assert len(last) == 6
    assert min(last.values()) > 5


def test_lost_telemetry_is_sent_again(monkeypatch):
    """The run can end only if the recorder has each cell's facts from the first on."""
    receive, dropped = recorder.Recorder.on_payload, set()

    def drop_each_first_batch(self, topic, payload):
        if topic in dropped:
            receive(self, topic, payload)
        dropped.add(topic)

    monkeypatch.setattr(recorder.Recorder, "on_payload", drop_each_first_batch)
    settled = once(lambda p: begun(p) and p.time > 1 and p.done == p.total, lambda: None)
    result = run(_watch=settled)
    assert len(dropped) == 8
    assert settled.done
    assert_sound(result)
    virtual = run(virtual=True)
    assert (result["assignment"], result["optimum"]) == (virtual["assignment"], virtual["optimum"])


def test_a_run_that_cannot_converge_ends_and_names_the_stuck_cells():
    result = run("random:cells=3,range=2", loss=1, round=0.02)
    assert result["converged_s"] is None
    assert result["stuck"] == ["0", "1", "2"]
    assert result["conflicts"] == 3
    assert any("3 cells stuck" in warning for warning in result["warnings"])
