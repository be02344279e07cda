"""The three baselines that send no message."""

import csv
import math
import statistics

import pytest

from cochannel_agents.api import Bench, Heard
from cochannel_agents.protocols.baselines.cfl import Cfl
from cochannel_agents.protocols.baselines.least_congested import LeastCongested
from harness import FIFTY, clique, fault, play

SENSING = ["least-congested", "cfl"]
ALL = ["random", *SENSING]


@pytest.mark.parametrize("protocol, seconds", [("random", 1), ("least-congested", 4), ("cfl", 100)])
@pytest.mark.parametrize("spare", [-2, 0, 2])
def test_mean_conflicts_are_those_of_the_plain_loop(shared, protocol, seconds, spare):
    with open(shared / "reference/hopping.csv") as file:
        graphs = [row for row in csv.DictReader(file) if [*row.values()][:2] == ["30", "0.35"]]
    with open(shared / "reference/baselines.csv") as file:
        rows = {(row["protocol"], row["channels"]): row for row in csv.DictReader(file)}
    found = []
    for row in graphs[:: 16 if protocol == "cfl" else 4]:
        options = {"channels": int(row["chromatic"]) + spare, "seed": int(row["seed"])}
        network = f"random:cells=30,range=0.35,seed={row['seed']}"
        found.append(play(network, protocol, duration=seconds, **options).summary["conflicts"])
    wanted = rows[protocol, f"chi{spare:+}"]
    error = float(wanted["standard_error"]) * math.sqrt(1 + len(graphs) / len(found))
    assert abs(statistics.mean(found) - float(wanted["mean_conflicts"])) <= 3 * error


@pytest.mark.parametrize("protocol", ALL)
def test_it_sends_nothing_and_a_run_that_ends_in_conflict_has_not_converged(protocol):
    result = play(clique(3), protocol, channels=1).summary
    assert (result["conflicts"], result["converged_s"], result["silent"]) == (3, None, [])
    assert result["air"]["transmissions"] == result["messages"]["published"] == 0


@pytest.mark.parametrize("protocol", SENSING)
def test_with_no_limit_on_the_band_it_settles_whatever_becomes_of_messages(protocol):
    faults = [fault(0, "partition", "1", "2"), fault(0.05, "broker-down"), fault(2, "broker-up")]
    result = play(FIFTY, protocol, faults, loss=0.9).summary
    assert result["converged_s"] > 2 and result["conflicts"] == 0


def test_least_congested_moves_only_to_strictly_fewer_neighbours_that_it_can_sense():
    cell = Bench(LeastCongested, channels=2, air=[Heard("a", 1, 1.0), Heard("b", 2, 1.0)])
    first = cell.channel
    cell.advance(5)
    cell.air = None
    cell.advance(5)
    assert cell.channel == first
    cell.air = [Heard("a", first, 0.1), Heard("b", first, 0.1), Heard("c", 3 - first, 1.0)]
    cell.advance(0.5)
    assert cell.channel == 3 - first


def test_cfl_is_sure_of_a_channel_that_it_has_alone_and_then_yields_a_share():
    cell = Bench(Cfl, channels=3, set={"b": 0.2})
    first = cell.channel
    cell.advance(1)
    assert cell.settled and cell.protocol.p[first] == 1
    cell.air = [Heard("a", first, 1.0)]
    cell.advance(0.2)
    assert not cell.settled
    assert cell.protocol.p == pytest.approx({c: 0.8 if c == first else 0.1 for c in (1, 2, 3)})
