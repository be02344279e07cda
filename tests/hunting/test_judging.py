"""What the hunt holds against a protocol, and what it excuses."""

import pytest

from cochannel.faults.model import Fault, Kind
from cochannel.hunting.judging import breaches
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.protocols.dlf import Dlf
from harness import clique, failures, fault, graph, play, primary


class Ring(Protocol):
    """Two cells that turn over four channels by their clocks."""

    hops = True

    def on_start(self):
        self.set_timer("hop", self.now)
        self.settle()

    def on_timer(self, name):
        turn = int(self.now + 1e-9)
        if name == "hop" and turn % 2 == 0:
            self.tune(1 + (turn // 2 + 2 * int(self.id)) % 4)
        self.set_timer("hop", turn + 1)


class Counting(Ring):
    """It counts its hops, so once it has missed one it is out of step for good."""

    turn = 0

    def on_timer(self, name):
        self.tune(1 + (self.turn + 2 * int(self.id)) % 4)
        self.turn += 1
        self.set_timer("hop", self.now + 2)


class Sitting(Protocol):
    def on_start(self):
        self.tune(*[1] * (self.id != "b"))
        self.settle()


def jump(at, step):
    return Fault(at, Kind.CLOCK, ("0",), step=step)


def ring(*faults, cls=Ring):
    return play(clique(2), "dha", faults, cls=cls, duration=60)


def test_a_collision_is_excused_only_while_a_clock_is_out():
    def rules(result):
        assert result.summary["collisions"]
        return {each.rule for each in breaches(result.setup, result.record, "no-collisions")}

    assert rules(ring(jump(10.5, -4), jump(20.5, 4))) == set()
    assert "collision" in rules(ring(jump(10.5, -4), jump(20.5, 4), cls=Counting))


def test_a_small_step_back_lengthens_a_stay_by_no_more_than_itself():
    result = ring(jump(10.5, -0.02))
    assert result.summary["hopping"]["overstays"] == 1
    assert failures(result) == []


def test_a_pause_is_no_excuse():
    assert "past t_max" in failures(ring(fault(11, "pause", "0"), fault(13, "resume", "0")))[0]


def test_staying_over_a_primary_user_is_a_failure():
    faults = [fault(0.5, "pause", "0"), primary(1, "on", 1), fault(4, "resume", "0")]
    assert any("over a primary user" in why for why in failures(ring(*faults)))


@pytest.mark.parametrize(
    ("channels", "dead", "excused"),
    [(1, "", True), (2, "", False), (2, "a", True), (2, "x", False), (None, "a", False)],
)
def test_silence_is_excused_by_a_full_band_or_a_dead_neighbour_in_one(channels, dead, excused):
    faults = [fault(1, "crash", cell) for cell in dead]
    result = play(graph("ab", "bc", cells="x"), "dlf", faults, cls=Sitting, channels=channels)
    assert result.summary["silent"] == ["b"]
    assert (failures(result) == []) == excused


@pytest.mark.parametrize("heal", [True, False])
def test_a_dead_neighbour_is_no_excuse_for_a_protocol_that_heals(heal):
    class Resigned(Dlf):
        def take_turn(self, rank):
            if self.id == "b":
                self.neighbours.announce(self.neighbours.own_state._replace(rank=None))
                self.settle()
            else:
                super().take_turn(rank)

        def _best_other_channel(self):
            return None if self.id == "b" else super()._best_other_channel()

    faults = [fault(5, "crash", "a")]
    result = play(graph("ab"), faults=faults, cls=Resigned, channels=1, set={"heal": heal})
    assert result.summary["silent"] == ["b"]
    assert bool(failures(result)) == heal


def test_a_baseline_need_not_settle_in_a_band_with_no_room():
    result = play(clique(3), "cfl", channels=2, duration=10)
    assert result.summary["conflicts"]
    assert failures(result) == []
