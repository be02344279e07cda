"""The two baselines that exchange messages."""

import csv
import math
import statistics

import pytest

from cochannel_agents.api import Bench
from cochannel_agents.protocols.baselines.dsa import Dsa
from cochannel_agents.protocols.baselines.mgm import Mgm, Offer
from harness import FIFTY, clique, deaf, fault, graph, play


@pytest.mark.parametrize("protocol", ["dsa", "mgm"])
@pytest.mark.parametrize("spare", [-2, 0, 2])
def test_mean_conflicts_are_those_of_the_plain_loop(shared, protocol, spare):
    with open(shared / "reference/hopping.csv") as file:
        graphs = [row for row in csv.DictReader(file) if [*row.values()][:2] == ["30", "0.35"]]
    with open(shared / "reference/baselines.csv") as file:
        rows = {(row["protocol"], row["channels"]): row for row in csv.DictReader(file)}
    found = [
        play(
            f"random:cells=30,range=0.35,seed={row['seed']}",
            protocol,
            channels=int(row["chromatic"]) + spare,
            duration=15,
            seed=int(row["seed"]),
        ).summary["conflicts"]
        for row in graphs[::5]
    ]
    wanted = rows[protocol, f"chi{spare:+}"]
    error = math.hypot(statistics.stdev(found) / 4, float(wanted["standard_error"]))
    assert abs(statistics.mean(found) - float(wanted["mean_conflicts"])) <= 3 * error


@pytest.mark.parametrize("protocol", ["dsa", "mgm"])
def test_with_no_limit_on_the_band_it_settles_under_loss(protocol):
    result = play(FIFTY, protocol, loss=0.3, latency=0.05).summary
    assert result["converged_s"] and result["conflicts"] == 0 and not result["silent"]


@pytest.mark.parametrize("protocol", ["dsa", "mgm"])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_run_that_ends_in_conflict_has_not_converged(protocol, channels):
    result = play(clique(3), protocol, channels=channels).summary
    assert result["conflicts"] and result["converged_s"] is None and result["stuck"]


def test_dsa_takes_an_equal_channel_only_while_in_conflict():
    cell = Bench(Dsa, channels=2, set={"probability": 1})
    cell.advance(2)
    first = cell.channel
    assert cell.settled and not cell.timers
    cell.meet("b", 1)
    cell.meet("c", 2)
    cell.advance(0.35)
    assert cell.channel == cell.shared == 3 - first and not cell.settled


@pytest.mark.parametrize(("patience", "waits", "moved_by"), [(20, 5, 12), (1000, 20, 30)])
def test_mgm_gives_way_to_a_larger_gain_but_not_for_ever(patience, waits, moved_by):
    cell = Bench(Mgm, channels=2, set={"patience": patience})
    cell.advance(2)
    first = cell.channel
    cell.meet("dies", Offer(first, gain=5))
    for second in range(moved_by):
        assert cell.channel == first or second > waits
        cell.meet("stays", Offer(first))
        cell.advance(1)
    assert cell.channel == 3 - first and cell.settled


def test_no_move_of_mgm_adds_a_conflict():
    network = "random:cells=30,range=0.35"
    ends = [1 + step / 4 for step in range(12)]
    counts = [play(network, "mgm", channels=5, duration=end).summary["conflicts"] for end in ends]
    assert counts == sorted(counts, reverse=True) and counts[0] > counts[-1]


@pytest.mark.parametrize("seed", range(8))
def test_mgm_ends_with_no_gain_left_through_loss_and_crashes(seed):
    ids = "abcdef"
    faults = [fault(1.1, "crash", "f"), fault(1.3, "crash", "e"), fault(1.6, "restart", "a")]
    network = graph(*(a + b for a in ids for b in ids if a < b))
    result = play(network, "mgm", faults, channels=4, loss=0.3, seed=seed, duration=90).summary
    assert (result["conflicts"], result["stuck"]) == (0, [])


def test_mgm_goes_on_past_a_neighbour_that_cannot_hear_it():
    for seed in range(6):
        rules = [deaf("b", "a")]
        assert play(graph("ab"), "mgm", rules=rules, channels=2, seed=seed).summary["converged_s"]
