"""The protocols against plain loops that see the whole network and send no message."""

import csv
import itertools
import math
from statistics import fmean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel import load_network
from cochannel_agents.core.protocol import draw
from harness import FIFTY, SMALL, graph, play

PAPER = {"t_max": 10, "t_sense": 0.1}


@st.composite
def graphs(draw_from):
    ids = list("abcdefghi"[: draw_from(st.integers(2, 9))])
    pairs = st.sampled_from(list(itertools.combinations(ids, 2)))
    return graph(*draw_from(st.lists(pairs, min_size=1, max_size=30)), cells=ids)


def sequential_hops(network, seed, periods):
    """Each cell's channels: first that of DLF, then one for each period of DHA."""
    around = {
        cell: [network.ids[other] for other in others]
        for cell, others in zip(network.ids, network.neighbours, strict=True)
    }
    order = sorted(around, key=lambda c: (len(around[c]), draw("ticket", seed, c)), reverse=True)
    used = {cell: [] for cell in order}
    for _ in range(periods + 1):
        for cell in order:
            taken = {used[each][-1] for each in (cell, *around[cell]) if used[each]}
            used[cell].append(next(c for c in itertools.count(1) if c not in taken))
    return used


def gain(network, a, b):
    apart = math.dist(*(network.cells[network.index[cell]].position for cell in (a, b)))
    return max(apart, 1) ** -2.4


def sequential_mif(network, seed, channels=(1, 2, 3, 4)):
    heard = {ap: {channel: [] for channel in channels} for ap in network.ids}
    chosen = {}

    def bid(ap):
        return math.fsum(itertools.chain(*heard[ap].values())), draw("ticket", seed, ap)

    while heard:
        ap = max(heard, key=bid)
        mine = heard.pop(ap)
        channel = min(channels, key=lambda c: math.fsum(mine[c]))
        chosen[ap] = [channel]
        for other in heard:
            if network.range is None or gain(network, ap, other) >= network.range**-2.4:
                heard[other][channel].append(gain(network, ap, other))
    return chosen


def rates(network, assignment):
    return [
        math.log2(1 + 1 / (1e-12 + sum(gain(network, ap, other) for other in sharing)))
        for ap, channel in assignment.items()
        for sharing in [[o for o in assignment if o != ap and assignment[o] == channel]]
    ]


def channels_of(result, cell):
    return [row.channels[0] for row in result.timeline if row.cell == cell]


@settings(max_examples=80)
@given(graphs(), st.integers(0, 1000))
def test_dlf_is_largest_first_on_any_graph(network, seed):
    assert play(network, seed=seed).summary["assignment"] == sequential_hops(network, seed, 0)


@pytest.mark.parametrize("delays", [{}, {"latency": 0.2, "jitter": 0.1}, {"duplicate": 0.5}])
@pytest.mark.parametrize("seed", range(3))
def test_dlf_is_largest_first_when_cells_find_each_other_on_the_map(seed, delays):
    network = load_network(f"random:cells=50,range=0.35,seed={seed}")
    summary = play(network, seed=seed, **delays).summary
    assert summary["assignment"] == sequential_hops(network, seed, 0)


@settings(max_examples=40)
@given(graphs(), st.integers(0, 1000))
def test_dha_hops_as_the_plain_loop_does_on_any_graph(network, seed):
    result = play(network, "dha", seed=seed, duration=69, **PAPER)
    assert {c: channels_of(result, c) for c in network.ids} == sequential_hops(network, seed, 6)


@pytest.mark.parametrize("source", [SMALL, FIFTY, "random:cells=50,range=0.6,seed=2"])
def test_dha_hops_as_the_plain_loop_does_on_the_map(source):
    network = load_network(source)
    result = play(network, "dha", seed=5, duration=109, **PAPER)
    expected = sequential_hops(network, 5, 10)
    assert {cell: channels_of(result, cell) for cell in network.ids} == expected
    assert result.summary["channels_used"] == len(set(itertools.chain(*expected.values())))
    assert result.summary["collisions"] == result.summary["hopping"]["blind_hops"] == 0


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("random:cells=25,side=100,seed=0", {}),
        ("random:cells=50,side=100,seed=1", {}),
        ("random:cells=25,side=100,seed=2", {"channels": (1, 6, 11)}),
        ("random:cells=25,side=100,range=30,seed=3", {}),
        ("random:cells=20,side=100,seed=4", {"latency": 0.2, "jitter": 0.1}),
        ("random:cells=20,side=100,seed=5", {"loss": 0.1}),
        ("random:cells=12,seed=6", {}),  # All closer than the 1 m floor or near it: many ties.
    ],
)
def test_mif_elects_as_the_sequential_algorithm_does(source, options):
    network = load_network(source)
    summary = play(network, "mif", seed=7, **options).summary
    expected = sequential_mif(network, 7, options.get("channels", (1, 2, 3, 4)))
    assert summary["assignment"] == expected
    assert summary["throughput_mbps"] == pytest.approx(sum(rates(network, expected)))
    assert summary["worst_throughput_mbps"] == pytest.approx(min(rates(network, expected)))


@pytest.mark.parametrize("channels", [2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_mif_is_periodic_on_a_line(seed, channels):
    assignment = play("line:cells=16", "mif", seed=seed, channels=channels).summary["assignment"]
    along = [assignment[str(i)][0] for i in range(16)]
    assert sorted(along[:channels]) == list(range(1, channels + 1))
    assert along[channels:] == along[:-channels]


@pytest.mark.parametrize(("aps", "reference"), [(25, 272), (50, 457)])
def test_the_loop_that_mif_equals_averages_the_reference_throughput(aps, reference):
    """benchmarks/mif_study.py takes these means from the protocol itself, which is slower."""
    networks = (load_network(f"random:cells={aps},side=100,seed={s}") for s in range(100))
    totals = (sum(rates(n, sequential_mif(n, s))) for s, n in enumerate(networks))
    assert fmean(totals) == pytest.approx(reference, rel=0.01)


@pytest.fixture(scope="module")
def study(shared):
    """Two graphs from each of the study's 15 settings."""
    with open(shared / "reference" / "hopping.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["seed"] in ("0", "1")]
    assert len(rows) == 30
    source = "random:cells={cells},range={range},seed={seed}"
    return [(load_network(source.format(**row)), row) for row in rows]


def test_the_central_protocols_reach_the_chromatic_numbers_of_the_study(study):
    for network, row in study[::2]:
        chromatic = int(row["chromatic"])
        static = play(network, "central").summary
        assert static["links"] == int(row["links"])
        optimum = static["optimum"]
        assert (optimum["value"], optimum["proven"]) == (chromatic, True), row
        assert optimum["source"] == "reports"
        assert (static["channels_used"], static["gap"], static["conflicts"]) == (chromatic, 0, 0)
        hopping = play(network, "ch", **PAPER).summary
        assert (hopping["channels_used"], hopping["collisions"]) == (chromatic + 1, 0), row
        assert hopping["hopping"]["overstays"] == hopping["hopping"]["blind_hops"] == 0


def test_dlf_averages_the_channel_count_of_the_study(study):
    """Single graphs differ with the tie-breaks, so only the means can be compared."""
    ours = [play(network, seed=int(row["seed"])).summary["channels_used"] for network, row in study]
    assert fmean(ours) == pytest.approx(fmean(int(row["dlf"]) for _, row in study), abs=0.2)


def test_dha_averages_the_channel_count_of_the_study(study):
    small = [(network, row) for network, row in study if int(row["cells"]) <= 20]
    ours = [
        play(network, "dha", seed=int(row["seed"]), duration=1000, **PAPER).summary["channels_used"]
        for network, row in small
    ]
    assert fmean(ours) == pytest.approx(fmean(int(row["dha"]) for _, row in small), abs=0.5)
