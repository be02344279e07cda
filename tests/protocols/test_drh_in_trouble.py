"""`drh` serves while faults go on, and needs no more channels than it must once they end."""

import pytest

from cochannel.faults.model import Fault, Kind
from cochannel_agents.core.codec import Codec
from cochannel_agents.core.wire import Packet
from cochannel_agents.emulation.impairments import LinkRule
from cochannel_agents.protocols.drh.cell import Drh
from cochannel_agents.protocols.drh.messages import Echo, WaveName
from harness import assert_hopping, clique, deaf, failures, fault, graph, play
from planted import TrustsWhatItHears, WaitsForTheWave

TWENTY = "random:cells=20,range=0.35,seed=1"


def one_way(at, sender, receiver):
    return Fault(at, Kind.LINK, one_way=True, link=deaf(receiver, sender))


def silences(result, cell):
    return [time for time, each, on in result.timeline if each == cell and not on]


def test_cells_go_on_the_air_though_churn_lets_no_wave_end():
    faults = [
        fault(start + 8 * n + delay, kind, cell)
        for cell, start in (("3", 0.7), ("8", 2.7), ("12", 4.7), ("17", 6.7))
        for n in range(7)
        for delay, kind in ((0, "crash"), (5, "restart"))
    ]
    now, before = (
        play(TWENTY, "drh", faults, cls=cls, latency=0.2, central=True)
        for cls in (Drh, WaitsForTheWave)
    )
    assert now.summary["silent_seconds"] < before.summary["silent_seconds"] / 2
    assert failures(now) == []
    assert now.summary["final"]["gap"] == 1


def test_a_latecomer_hops_on_its_own_while_its_wave_is_held_up():
    network = graph("ab", "ax", "bx", "bc", "cd")
    faults = [fault(5, "join", "x"), fault(4, "crash", "d")]
    result = play(network, "drh", faults, set={"patience": 50}, duration=12)
    assert next(time for time, cell, on in result.timeline if cell == "x" and on) < 8
    assert result.summary["collisions"] == 0


@pytest.mark.parametrize("cells", [2, 6])
def test_over_a_one_way_link_it_settles_and_stays_so(cells):
    def run(cls):
        return play(clique(cells), "drh", rules=[deaf("1", "0")], cls=cls, duration=300)

    result = run(Drh)
    assert_hopping(result)
    assert result.summary["converged_s"] < 10
    assert run(TrustsWhatItHears).summary["converged_s"] > 200


@pytest.mark.parametrize("at", [0.7, 1.0, 1.3, 1.6, 1.9])
def test_a_link_that_turns_one_way_in_the_first_negotiation_leaves_nobody_silent(at):
    for seed in range(4):
        options = {"seed": seed, "loss": 0.2, "latency": 0.02, "duration": 60}
        result = play(clique(3), "drh", [one_way(at, "0", "1")], **options)
        assert result.summary["silent"] == result.summary["stuck"] == []
        assert result.summary["collisions_between_acquaintances"] == 0


def test_a_cell_goes_back_to_the_plan_once_its_link_is_whole():
    cut = Fault(0, Kind.LINK, one_way=True, link=deaf("1", "0"), until=100)
    result = play(clique(4), "drh", [cut], central=True, duration=300)
    assert failures(result) == []
    assert result.summary["final"]["span"] == 5


def test_over_a_link_that_mostly_fails_a_cell_stops_trying_to_go_back():
    poor = LinkRule(frozenset("0"), frozenset("1"), {"loss": 0.95})
    for seed in range(4):
        result = play(clique(3), "drh", rules=[poor], seed=seed, duration=1500)
        assert result.summary["silent"] == []
        assert len(silences(result, "0")) <= 3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("network", ["line:cells=50,range=1", "ladder", "tree"])
def test_a_network_with_no_odd_cycle_hops_on_three_channels(network, seed):
    rungs = [(f"a{i}", f"b{i}") for i in range(15)]
    rails = [(f"{side}{i}", f"{side}{i + 1}") for side in "ab" for i in range(14)]
    own = {"ladder": graph(*rungs, *rails), "tree": graph(*rungs, *rails[:14])}
    result = play(own.get(network, network), "drh", seed=seed, duration=10)
    assert_hopping(result)
    assert result.summary["channels_used"] == 3


def test_an_odd_ring_is_not_taken_for_bipartite():
    ring = graph(*((str(i), str((i + 1) % 21)) for i in range(21)))
    result = play(ring, "drh", duration=10)
    assert_hopping(result)
    assert result.summary["channels_used"] == 4


def test_an_older_cell_that_passes_a_mark_on_is_not_taken_for_bipartite():
    codec, echo = Codec([Echo]), Echo(WaveName(0, 2, "r"), 3, bipartite=True)
    payload = codec.encode(Packet("child", 0, 1, None, echo))
    assert codec.decode("child", payload).message == echo
    assert codec.decode("parent", payload).message == Echo(echo.wave, 3)
