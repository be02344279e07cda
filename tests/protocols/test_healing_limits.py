"""Healing where random schedules seldom go: a slow solver, many deaths, a long lossy run."""

from dataclasses import replace

import pytest

from cochannel.faults.model import Fault, Kind
from cochannel.measure import settling
from cochannel.networks.model import Separation
from cochannel.runners.virtual import VirtualAgent
from cochannel.runners.virtual_air import VirtualAir
from cochannel_agents.emulation.impairments import Clock, LinkRule
from cochannel_agents.protocols.dlf import Dlf
from harness import clique, failures, fault, graph, play, primary


@pytest.fixture
def solves(monkeypatch):
    """The times at which the solver starts. It takes 16 s, as it may live."""
    times = []

    def compute(self, work, callback):
        times.append(self._world.now)
        self._world.call_at(self._world.now + 16, callback, work())

    monkeypatch.setattr(VirtualAgent, "compute", compute)
    return times


def lossy(since, until, loss):
    return Fault(since, Kind.LINK, link=LinkRule(None, None, {"loss": loss}), until=until)


@pytest.mark.parametrize("protocol", ["central", "ch"])
@pytest.mark.parametrize("options", [{}, {"channels": 3}, {"loss": 0.3}])
def test_the_plan_of_a_slow_solver_is_taken(solves, protocol, options):
    on, off = (play(clique(4), protocol, set={"heal": h}, **options) for h in (True, False))
    assert failures(on) == []
    assert on.summary["final"]["span"] == off.summary["final"]["span"]
    assert len(on.summary["silent"]) == len(off.summary["silent"])
    assert on.summary["converged_s"] < 30


def test_a_slow_plan_is_not_offered_again_once_a_primary_user_has_come(solves):
    result = play(clique(3), "ch", [primary(30, "on", 1)], duration=80, set={"forget": 200})
    assert {on for time, _, on in result.timeline if time > 70} == {(2,), (3,), (4,), (5,)}


def test_a_run_waits_for_a_slow_solver_to_weigh_a_better_plan(solves):
    result = play(clique(4), "ch", [fault(20, "crash", "0", "1")])
    assert result.summary["final"]["span"] == 3


def test_many_deaths_at_once_are_not_taken_for_going_round_in_circles(monkeypatch):
    monkeypatch.setattr(settling, "MAX_STEPS", 10)
    result = play(clique(16), "dlf", [fault(5, "crash", *map(str, range(2, 16)))])
    assert result.summary["final"]["span"] == 2


@pytest.mark.parametrize("protocol", ["central", "ch"])
def test_a_run_waits_for_a_report_of_the_dead_that_is_lost(protocol):
    network, faults = "random:cells=7,range=0.5,seed=20", [fault(12, "crash", "5", "6", "1")]
    options = {"loss": 0.3, "latency": 0.02, "seed": 20}
    ended, long = (play(network, protocol, faults, duration=t, **options) for t in (None, 100))
    assert ended.summary["converged_s"] == long.summary["converged_s"] > 32


def test_loss_is_noticed_again_after_a_spell_without():
    seen = []

    class Watched(Dlf):
        def on_message(self, packet, signal):
            super().on_message(packet, signal)
            seen.append((self.now, self.id, self.neighbours.retransmission.lossy))

    play(clique(6), "dlf", [lossy(0, 100, 0.3), lossy(600, 900, 0.3)], cls=Watched, duration=900)
    assert not any(on for time, _, on in seen if 400 < time < 600)
    assert len({cell for time, cell, on in seen if on and time > 600}) == 6


def test_a_blind_cell_that_freezes_twice_asks_twice(monkeypatch):
    """It cannot sense `b`, which forgets it during the second freeze and takes channel 1."""
    look = VirtualAir.channels_of
    monkeypatch.setattr(
        VirtualAir, "channels_of", lambda air, cell: None if cell == "b" else look(air, cell)
    )
    faults = [
        fault(0.5005, "pause", "a"),
        fault(16, "resume", "a"),
        fault(16.01, "pause", "a"),
        fault(16.1, "partition", "a"),
        fault(200, "resume", "a"),
    ]
    result = play(graph("ab"), "dlf", faults, duration=250)
    assert result.summary["assignment"]["b"] == [1]
    assert result.summary["collisions"] == 0


@pytest.mark.parametrize("protocol", ["dlf", "drh", "central", "ch"])
def test_a_clock_that_shows_less_than_zero_delays_nothing(protocol):
    slow = dict.fromkeys("0123", Clock(offset=-3000.0))
    result = play(clique(4), protocol, [fault(5, "crash", "0", "1")], clocks=slow)
    assert result.summary["final"]["channels_used"] == result.summary["final"]["span"] <= 3
    assert 25 < result.summary["converged_s"] < result.summary["duration_s"] < 100


def test_a_cell_that_only_a_separation_names_holds_up_no_better_plan():
    """Nobody has heard `0`, so nobody can forget it."""
    network = clique(5)
    network = replace(network, separations=tuple(Separation(*link, 2) for link in network.links))
    held = play(network, "central", [fault(0, "crash", "0")]).summary["assignment"]
    low = sorted("1234", key=held.get)[:2]
    faults = [fault(0, "crash", "0"), fault(10, "crash", *low)]
    early, late = (play(network, "central", faults, duration=t).summary for t in (100, 400))
    assert sorted(on for on in early["assignment"].values() if on) == [[1], [3]]
    assert early["backhaul"] == late["backhaul"]
