import math
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel import InputError, load_network
from cochannel.air.medium import throughputs
from cochannel_agents.core.geometry import path_gain
from cochannel_agents.core.protocol import draw
from harness import clique, fault, graph, play
from protocols.test_sequential import graphs, sequential_mif

ROOM = "random:cells=25,side=100,range=40,seed=0"


def in_lockstep(network, seed, band=(1, 2, 3, 4)):
    """The algorithm as a plain loop that sees every AP."""
    cells = network.cells

    def signal(a, b):
        return path_gain(math.dist(a.position, b.position)) if a.position else 1

    hears = {
        cell.id: {cells[i].id: signal(cell, cells[i]) for i in around}
        for cell, around in zip(cells, network.neighbours, strict=True)
    }
    ticket = {ap: draw("ticket", seed, ap) for ap in hears}
    on = {}

    def heard(ap, channels):
        return math.fsum(gain for other, gain in hears[ap].items() if on.get(other) in channels)

    def best(ap):
        return min(band, key=lambda channel: (heard(ap, [channel]), channel != on.get(ap)))

    while bids := {ap: (heard(ap, band), ticket[ap]) for ap in hears if ap not in on}:
        maxima = [ap for ap in bids if all(bids[ap] > bids[n] for n in hears[ap] if n in bids)]
        on |= {ap: best(ap) for ap in maxima}
    for ap in 3 * sorted(hears, key=ticket.get, reverse=True):
        on[ap] = best(ap)
    return {ap: [on[ap]] for ap in hears}


@settings(max_examples=60)
@given(graphs(), st.integers(0, 1000), st.sampled_from([0, 0.1]))
def test_it_equals_the_plain_loop_on_any_graph(network, seed, delay):
    result = play(network, "mif-local", seed=seed, channels=2, latency=delay, jitter=delay)
    assert result.summary["assignment"] == in_lockstep(network, seed, (1, 2))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (ROOM, {}),
        (ROOM, {"latency": 0.2, "jitter": 0.2, "duplicate": 0.3}),
        (ROOM, {"channels": (1, 6, 11), "clock_offset": 100}),
        (ROOM, {"faults": [fault(0.505, "broker-down"), fault(40, "broker-up")]}),
        (ROOM, {"faults": [fault(0.505, "partition", "3", "4"), fault(8, "heal")]}),
        ("random:cells=15,side=100,seed=1", {}),
        ("random:cells=80,side=200,range=30,seed=2", {}),
    ],
)
def test_delays_and_passing_outages_do_not_change_the_outcome(source, options):
    network = load_network(source)
    expected = in_lockstep(network, 7, options.get("channels", (1, 2, 3, 4)))
    assert play(network, "mif-local", seed=7, **options).summary["assignment"] == expected


@pytest.mark.parametrize("aps", [25, 50])
def test_the_loop_that_it_equals_has_the_throughput_of_mif(aps):
    """benchmarks/mif_study.py takes these means from the protocols themselves, which is slower."""

    def mean(algorithm, reach):
        networks = (
            load_network(f"random:cells={aps},side=100,seed={s}{reach}") for s in range(100)
        )
        return fmean(sum(throughputs(n, algorithm(n, s)).values()) for s, n in enumerate(networks))

    assert mean(in_lockstep, ",range=40") >= 0.995 * mean(sequential_mif, "")


def test_an_ap_costs_the_same_in_a_network_ten_times_the_size():
    small, large = (play(f"line:cells={n},range=2.5", "mif-local").summary for n in (40, 400))
    per_ap = [each["messages"]["delivered"] / each["cells"] for each in (small, large)]
    assert per_ap[1] <= 1.2 * per_ap[0]
    assert large["converged_s"] - 0.5 <= 2 * (small["converged_s"] - 0.5)


@pytest.mark.parametrize("at", [0.3, 0.5015, 0.504, 0.508])
def test_the_others_go_on_without_an_ap_that_dies(at):
    summary = play(clique(5), "mif-local", [fault(at, "crash", "1")]).summary
    assert [ap for ap, on in summary["assignment"].items() if not on] == ["1"]
    assert (summary["channels_used"], summary["stuck"]) == (4, [])


def test_a_slow_run_is_not_taken_for_a_stuck_one():
    """Nobody settles until all have chosen, which here takes longer than a run's patience."""
    summary = play(clique(22), "mif-local", loss=0.7).summary
    assert summary["converged_s"] > 60
    assert all(summary["assignment"].values())


def test_a_latecomer_takes_the_channel_that_it_hears_least():
    result = play(graph("ab", "bc", "ca"), "mif-local", [fault(5, "join", "c")], channels=3)
    assert [row[1:] for row in result.timeline if row.time > 5] == [("c", (3,))]


def test_a_large_network_with_no_range_is_refused_rather_than_run_for_hours():
    with pytest.raises(InputError, match="shorter --range"):
        play("random:cells=700,side=1000", "mif-local")
