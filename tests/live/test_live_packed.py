"""Cells that share a process and a connection."""

import csv
import signal
from pathlib import Path

import pytest

import cochannel
from cochannel.setup import model
from cochannel.setup.packing import packs
from live.rig import (
    EIGHT,
    ROUND,
    TEN,
    Observer,
    agent_processes,
    assert_sound,
    begun,
    faults_file,
    once,
    run,
    wait_for,
)

POLITE = f"{Path(__file__).parents[2] / 'examples' / 'polite.py'}:Polite"
SCRIPTED = """\
from dataclasses import dataclass
from cochannel_agents.api import Message, Protocol, To

@dataclass(frozen=True)
class Word(Message):
    code = 1
    text: str

class Scripted(Protocol):
    '''What it sends does not depend on timing, so neither do the counts.

    It addresses only cells that have heard it. Any other would subscribe to it on the spot, in one
    SUBSCRIBE or in two, depending on whose timer had fired first.
    '''
    messages = (Word,)
    direct = True

    def on_start(self):
        self.near, self.heard_by = set(), set()
        self.send(To.AIR, Word("hello"))
        self.set_timer("list", self.now + 2 * self.settings.round)
        self.set_timer("address", self.now + 3 * self.settings.round)

    def on_message(self, packet, signal):
        self.near.add(packet.sender)
        if self.id in packet.message.text.split():
            self.heard_by.add(packet.sender)

    def on_timer(self, name):
        if name == "list":
            self.send(To.NEIGHBOURS, Word(" ".join(["long" * 50, *sorted(self.near)])))
        else:
            for cell in sorted(self.heard_by):
                self.send(cell, Word("you"), repeat=True)
"""


def test_cells_that_hear_together_all_count_in_the_latency(tmp_path):
    (tmp_path / "p.py").write_text(SCRIPTED)
    records = []
    result = run(
        protocol=f"{tmp_path}/p.py:Scripted",
        cells_per_process=8,
        duration=3 * ROUND + 1,
        _recorded=lambda _, record: records.append(record),
    )
    weights = [weight for _, weight in records[0].latencies]
    assert sum(weights) == result["air"]["receptions"] > len(weights)


def rows(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_each_cell_is_counted_as_if_it_had_a_connection_of_its_own(
    own_broker, tmp_path, monkeypatch
):
    """On the embedded broker the packs subscribe with wildcards, and on Mosquitto exactly."""
    monkeypatch.setattr(model, "WIDE_FROM", 4)
    (tmp_path / "scripted.py").write_text(SCRIPTED)
    protocol, tables = f"{tmp_path / 'scripted.py'}:Scripted", {}
    for name, options in {
        "packed": {"broker": own_broker, "cells_per_process": 4},
        "apart": {"broker": own_broker},
        "virtual": {"virtual": True},
    }.items():
        out = tmp_path / name
        run(TEN, protocol, duration=4 * ROUND, loss=0.2, central=False, out=out, **options)
        tables[name] = sorted(
            tuple(row.values()) for row in rows(out / "overhead.csv") if row["kind"] != "telemetry"
        )
    assert tables["packed"] == tables["apart"]
    assert [row for row in tables["packed"] if "connection" not in row] == tables["virtual"]
    assert len(tables["packed"]) == 10 * 3 + 1


def test_every_message_crosses_the_broker_on_one_connection_for_each_process(idle_mosquitto):
    broker = idle_mosquitto.start("log_type notice", "log_dest stdout")
    with Observer(broker.port, "cc/+/c/+", "cc/+/t/#") as observer:
        result = run(broker=broker.url, cells_per_process=5, seed=3)
        published = result["messages"]["published"]
        wait_for(lambda: len(observer.messages) >= published, "every message")
    assert len(observer.messages) == published
    assert_sound(result)
    assert result["settings"]["cells_per_process"] == 5
    virtual = run(virtual=True, seed=3)
    assert result["assignment"] == virtual["assignment"]
    assert result["messages_by_kind"]["announce"] == virtual["messages_by_kind"]["announce"]
    broker.process.terminate()
    broker.process.wait()
    assert broker.log.count(" as cc") == 2 + 1  # The recorder is the third.


def test_process_mates_hear_nothing_without_the_broker_and_the_run_says_so(mosquitto):
    def stall(progress):
        return progress.stage == "connected" and progress.done == progress.total

    watch = once(stall, lambda: mosquitto.process.send_signal(signal.SIGSTOP))
    options = {"cells_per_process": 8, "round": 0.1, "duration": 0.5, "central": False}
    result = run(broker=mosquitto.url, _watch=watch, **options)
    assert result["messages"]["delivered"] == 0 < result["collisions"]
    assert any("fell behind" in each and "never arrived" in each for each in result["warnings"])


def test_a_crash_spares_the_process_mates(own_broker, tmp_path, monkeypatch):
    """Cell 4 joins late, 2 comes back, 7 stays dead, and the broker dies for a moment."""
    monkeypatch.setattr(model, "WIDE_FROM", 4)
    events = [(0.2, "crash", "2", "7"), (0.3, "broker-down"), (0.8, "join", "4")]
    faults = faults_file(tmp_path, *events, (0.9, "broker-up"), (1.2, "restart", "2"))
    seen, out = set(), tmp_path / "run"
    options = {"broker": own_broker, "faults": faults, "round": 0.2, "cells_per_process": 5}
    result = run(
        TEN,
        out=out,
        trace=True,
        duration=3,
        _watch=lambda progress: begun(progress) and seen.update(agent_processes()),
        **options,
    )
    assert len(seen) == 2
    assert (result["complete"], result["absent"]) == (True, ["7"])
    trace = [row for row in rows(out / "trace.csv") if row["event"] != "lost"]

    def times(cell):
        return [float(row["time_s"]) for row in trace if row["cell"] == cell]

    assert max(times("7")) < 1.2
    assert min(times("4")) > 0.9
    assert len({row["life"] for row in trace if row["sender"] == "2"}) == 2
    assert all(max(times(cell)) > 1.2 for cell in result["assignment"] if cell != "7")
    assert not any("lost the broker" in each for each in result["warnings"])


def test_the_central_agent_has_a_process_of_its_own(tmp_path):
    faults, seen = faults_file(tmp_path, (0.1, "restart", "central")), set()
    result = run(
        protocol="central",
        faults=faults,
        cells_per_process=100,
        _watch=lambda progress: begun(progress) and seen.update(agent_processes()),
    )
    assert_sound(result)
    assert (result["gap"], result["settings"]["cells_per_process"], len(seen)) == (0, 8, 3)


def test_leases_are_served():
    network = "random:cells=6,providers=3,demand=1,max_demand=3"
    timers = {"window": 0.3, "duration": 2.5, "time_limit": 0}
    result = cochannel.run(network, "lease", channels=10, cells_per_process=3, **timers)
    assert (result["collisions"], result["complete"]) == (0, True)
    assert result["leases"]["channel_seconds"] > 0


def test_a_pack_that_is_killed_from_outside_is_reported_and_can_be_restarted(tmp_path):
    watch = once(begun, lambda: agent_processes()[0].kill())
    faults = faults_file(tmp_path, (0.5, "restart", "3"))
    result = run(cells_per_process=8, faults=faults, duration=1, central=False, _watch=watch)
    assert result["complete"] is False
    assert set(result["silent"]) >= set("0124567") and result["absent"] == []
    assert any("a process of 8 cells died" in each for each in result["warnings"])


def test_the_command_and_a_sweep_take_the_option(command, tmp_path):
    flags = ["--cells-per-process", 4, "--duration", 0.2, "--no-central", "--json"]
    compared = command("compare", EIGHT, "--protocols", POLITE, *flags)
    (tmp_path / "sweep.toml").write_text(
        f'network = "{EIGHT}"\nprotocols = ["dlf"]\nseeds = 1\n'
        "[settings]\nvirtual = false\ncells_per_process = 4\nduration = 0.2\ncentral = false\n"
    )
    cochannel.sweep(tmp_path / "sweep.toml", tmp_path / "out", workers=1)
    (result,) = compared.result()["runs"].values()
    assert result["settings"]["cells_per_process"] == 4
    (row,) = rows(tmp_path / "out" / "results.csv")
    assert int(row["published"]) >= 8


@pytest.mark.parametrize(
    ("network", "options", "cause"),
    [
        (EIGHT, {"cells_per_process": 4, "virtual": True}, "no effect with --virtual"),
        (EIGHT, {"cells_per_process": 0}, "1 or more, not 0"),
        (EIGHT, {"cells_per_process": 2.5}, "whole number"),
        (EIGHT, {"cells_per_process": True}, "whole number"),
        ("line:cells=2001,range=1", {}, "too many for a process each.*--cells-per-process"),
        ("line:cells=4001,range=1", {"cells_per_process": 2}, "too many for 2 to a process"),
    ],
)
def test_what_is_refused(network, options, cause):
    with pytest.raises(cochannel.InputError, match=cause):
        cochannel.run(network, **options)


def test_cells_with_accounts_of_their_own_cannot_share_a_connection(configured):
    (broker,) = configured(EIGHT)
    with pytest.raises(cochannel.InputError, match="--credentials gives each an account"):
        run(broker=broker.url, credentials=broker.credentials, cells_per_process=2)


@pytest.mark.parametrize("size", [1, 7, 50, 200])
def test_packs_hold_each_cell_once_and_keep_neighbours_together(size):
    network = cochannel.load_network("random:cells=200,range=0.1,seed=1")
    found = packs(network, size)
    assert sorted(cell for pack in found for cell in pack) == sorted(network.ids)
    assert {len(pack) for pack in found[:-1]} <= {size}
    home = {cell: number for number, pack in enumerate(found) for cell in pack}
    inside = sum(
        home[network.ids[a]] == home[network.ids[b]]
        for a, others in enumerate(network.neighbours)
        for b in others
    )
    assert size == 1 or inside >= 0.4 * 2 * len(network.links)
