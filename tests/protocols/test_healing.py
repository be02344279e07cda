"""What healing achieves. The hard cases of its safety are in test_healing_stories.py."""

import pytest

from cochannel.experiments.file import STUDIES
from cochannel.faults.model import Fault, Kind
from cochannel.networks import load_network
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.protocols.dlf import Dlf
from cochannel_agents.protocols.drh.cell import Drh
from harness import SMALL, clique, failures, fault, graph, make_setup, play

HEALERS = ["dlf", "drh", "central", "ch"]
FIFTY = "random:cells=50,range=0.35,seed=11"
TWENTY = "random:cells=20,range=0.5,seed=3"
OFF = {"heal": False}
HALF = fault(5, "crash", *map(str, range(0, 20, 2)))


def scenario(name):
    file = STUDIES / "healing" / f"{name}.toml"
    return make_setup(load_network(FIFTY), virtual=True, faults=file).scenario.faults


@pytest.mark.parametrize("name", ["early-death", "staggered", "half-gone", "born-apart"])
@pytest.mark.parametrize("protocol", HEALERS)
def test_a_run_with_no_duration_ends_healed(protocol, name):
    result = play(FIFTY, protocol, scenario(name), central=True)
    final = result.summary["final"]
    assert final["span"] - final["optimum"] <= (0 if protocol == "central" else 1)
    assert failures(result) == []
    if name == "early-death":
        assert result.summary["silent_seconds"] / 50 < 6


@pytest.mark.parametrize(("protocol", "span"), [("dlf", 3), ("drh", 4)])
def test_a_run_also_waits_for_the_beacon_that_shows_a_partition_to_be_over(protocol, span):
    result = play(clique(3), protocol, [fault(0.3, "partition", "0"), fault(200, "heal")])
    assert result.summary["final"]["span"] == span
    assert result.summary["duration_s"] < 200 + 100


@pytest.mark.parametrize(("protocol", "span"), [("central", 2), ("ch", 3)])
def test_the_dead_go_even_if_all_who_knew_them_have_restarted(protocol, span):
    faults = [fault(5, "crash", *"012345"), fault(8, "restart", "4", "5")]
    assert play(clique(6), protocol, faults).summary["final"]["span"] == span
    faults = [fault(0.4, "crash", "0"), fault(0.4, "restart", ""), fault(2, "restart", "1")]
    assert failures(play(clique(2), protocol, faults)) == []


@pytest.mark.parametrize("protocol", ["central", "ch"])
def test_a_cell_that_is_left_out_does_not_take_its_seat_back_from_two_others(protocol):
    faults = [fault(0, "partition", "6"), fault(1, "heal")]
    network = graph("46", "47", "49", "67", "79")
    summary = play(network, protocol, faults, channels=2, duration=100).summary
    assert (len(summary["silent"]), summary["converged_s"] < 10) == (1, True)


def test_a_cell_that_a_better_plan_leaves_out_still_gets_a_free_channel():
    network = graph("02", "03", "05", "09", "29", "35", "38", cells="023589")
    faults = [fault(0, "partition", "5"), fault(7, "heal")]
    assert failures(play(network, "central", faults, channels=2)) == []


@pytest.mark.parametrize("protocol", HEALERS)
def test_it_can_be_turned_off(protocol):
    healed, kept = (play(TWENTY, protocol, [HALF], set=each) for each in ({}, OFF))
    assert healed.summary["final"]["span"] < kept.summary["final"]["span"]
    assert kept.summary["converged_s"] < 5


@pytest.mark.parametrize("protocol", HEALERS)
def test_a_healed_network_says_nothing_but_its_beacons(protocol):
    early, late = (play(TWENTY, protocol, [HALF], duration=t).summary for t in (100, 400))
    assert early["converged_s"] == late["converged_s"]
    assert early["backhaul"] == late["backhaul"]
    kinds = early["air_by_kind"]
    assert [k for k, counts in late["air_by_kind"].items() if counts != kinds[k]] == ["beacon"]
    assert late["air"]["transmissions"] - early["air"]["transmissions"] <= 10 * 300 / 30


@pytest.mark.parametrize("protocol", HEALERS)
def test_with_no_fault_it_changes_nothing_and_never_looks(protocol, monkeypatch):
    monkeypatch.setattr(FailureDetector, "suspect", lambda *_: pytest.fail("it looked"))
    on, off = (play(TWENTY, protocol, duration=200, latency=0.02, set=s) for s in ({}, OFF))
    assert on.timeline == off.timeline
    assert on.summary["air"] == off.summary["air"]


@pytest.mark.parametrize("protocol", ["dlf", "central"])
def test_a_restart_moves_nobody(protocol):
    faults = [fault(5, "crash", "3"), fault(12, "restart", "3")]
    assert play(TWENTY, protocol, faults, duration=100).summary["cells_changed"] == 0


@pytest.mark.parametrize("protocol", ["dlf", "central"])
def test_cells_with_demands_move_down_too(protocol):
    network = load_network("line:cells=3", demand=2)
    held = play(network, protocol).summary["assignment"]
    highest = max(held, key=held.get)
    result = play(network, protocol, [fault(5, "crash", *(held.keys() - {highest}))])
    assert max(held[highest]) > 4
    assert result.summary["assignment"][highest] == [1, 2]


@pytest.mark.parametrize(("protocol", "most"), [("dlf", 5), ("drh", 8)])
def test_heavy_loss_keeps_a_cell_silent_for_seconds(protocol, most):
    summary = play(FIFTY, protocol, loss=0.3, latency=0.02).summary
    assert summary["silent_seconds"] / 50 < most


@pytest.mark.parametrize("protocol", ["drh", "ch"])
def test_a_frozen_hopping_cell_falls_silent_in_time(protocol):
    result = play(SMALL, protocol, [fault(5, "pause", "0"), fault(15, "resume", "0")], duration=30)
    (silent,) = (time for time, cell, on in result.timeline if cell == "0" and not on)
    assert 5 + 2 <= silent <= 5 + 2 * 2
    assert (result.summary["collisions"], result.summary["hopping"]["overstays"]) == (0, 0)


@pytest.mark.parametrize("protocol", ["drh", "ch"])
@pytest.mark.parametrize("step", [-3601.0, 3601.0])
def test_a_clock_that_jumps_collides_until_it_is_right_but_never_overstays(protocol, step):
    faults = [Fault(at, Kind.CLOCK, ("0",), step=by) for at, by in ((5, step), (20, -step))]
    result = play(clique(3), protocol, faults, duration=40)
    times = [time for each in result.findings.collisions for time in each[:2]]
    assert 5 <= min(times) < max(times) <= 20
    assert (result.summary["hopping"]["overstays"], result.summary["silent"]) == (0, [])


def test_a_smaller_plan_gives_way_to_a_cell_that_cannot_shrink():
    """As an agent of the first release cannot."""

    class Mixed(Drh):
        def __init__(self, cell, life, settings):
            self.parameters = self.Parameters(heal=cell != "0")
            super().__init__(cell, life, settings)

    for seed in range(4):
        result = play(
            clique(4), "drh", [fault(5, "crash", "3")], cls=Mixed, seed=seed, duration=400
        )
        assert failures(result) == []
        assert result.summary["converged_s"] < 300


class NeverInDoubt(Dlf):
    def __init__(self, *args):
        super().__init__(*args)
        self.moves.detector.doubted = list


class NeverSenses(Dlf):
    def __init__(self, *args):
        super().__init__(*args)
        self.turns.may_begin = lambda: True


@pytest.mark.parametrize(
    ("broken", "faults", "options"),
    [
        (
            NeverInDoubt,
            [(0.5005, "pause", "a"), (0.502, "partition", "a"), (60, "resume", "a")],
            {},
        ),
        (NeverSenses, [(0.5005, "partition", "b")], {"channels": 1}),
    ],
)
def test_each_rule_of_forgetting_is_needed(broken, faults, options):
    run = {"faults": [fault(*each) for each in faults], "duration": 100, **options}
    assert play(graph("ab"), **run).summary["collisions"] == 0
    assert play(graph("ab"), cls=broken, **run).summary["collisions"] > 0
