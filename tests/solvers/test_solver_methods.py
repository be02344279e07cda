"""Every method, judged by plain loops that share no code with the solvers."""

import itertools
import math
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.air.medium import throughputs
from cochannel.errors import InputError, NoSolutionError
from cochannel.networks import load_network
from cochannel.networks.model import Cell, Network
from cochannel.solvers import solve
from cochannel.solvers.budget import Budget
from cochannel.solvers.colouring.ilp import ilp_colouring
from cochannel.solvers.throughput import search
from cochannel_agents.colouring.clique import growing_cliques
from cochannel_agents.core.geometry import distance, path_gain

COLOURING = ("auto", "dsatur", "ilp")
EVERY_METHOD = [*(("count", method) for method in COLOURING), ("throughput", "auto")]


def linked(cells, links):
    pairs = sorted({(min(pair), max(pair)) for pair in links})
    return Network(tuple(Cell(f"c{i}") for i in range(cells)), tuple(pairs))


def placed(positions, geographic=False):
    cells = tuple(Cell(f"c{i}", position) for i, position in enumerate(positions))
    return Network(cells, (), range=1e-9, geographic=geographic)


def gain(network, a, b):
    if not network.has_positions:
        return float(b in network.neighbours[a])
    here, there = network.cells[a].position, network.cells[b].position
    return path_gain(distance(here, there, network.geographic))


def rates(network, channels):
    cells = range(len(channels))
    heard = [
        sum(gain(network, a, b) for b in cells if b != a and channels[b] == channels[a])
        for a in cells
    ]
    return [math.log2(1 + 1 / (interference + 1e-12)) for interference in heard]


def verify(network, objective, solution, allowed=None):
    assert list(solution.assignment) == list(network.ids)
    channels = [channel for (channel,) in solution.assignment.values()]
    if objective == "count":
        assert all(channels[a] != channels[b] for a, b in network.links)
        assert type(solution.value) is type(solution.bound) is int
        assert set(channels) == set((allowed or range(1, len(channels) + 1))[: solution.value])
        assert solution.bound <= solution.value == len(set(channels))
    else:
        assert set(channels) <= set(allowed or (1, 2, 3, 4))
        assert solution.value == pytest.approx(sum(rates(network, channels)), rel=1e-9)
        assert solution.bound >= solution.value
    assert solution.proven is (solution.value == solution.bound)


def partitions(cells, most):
    """Every way to put cells on at most `most` interchangeable channels."""
    found = [()]
    for _ in range(cells):
        found = [(*p, c) for p in found for c in range(min(most, max(p, default=-1) + 2))]
    return found


def chromatic(network):
    cells = len(network.cells)
    valid = (p for p in partitions(cells, cells) if all(p[a] != p[b] for a, b in network.links))
    return min(max(p) + 1 for p in valid)


@st.composite
def graphs(draw, most=8):
    cells = draw(st.integers(1, most))
    ring = draw(st.sampled_from([0, 5, 7]))  # An odd ring often needs more than a clique shows.
    links = [(i, (i + 1) % ring) for i in range(ring)] if ring <= cells else []
    pairs = itertools.combinations(range(cells), 2)
    return linked(cells, links + [(a, b) for a, b in pairs if b >= ring and draw(st.booleans())])


layouts = st.lists(st.tuples(st.floats(0, 30), st.floats(0, 30)), min_size=1, max_size=7).map(
    placed
)

NETWORKS = {
    "empty": linked(0, []),
    "one cell": linked(1, []),
    "no links": linked(15, []),
    "ring of five": linked(5, nx.cycle_graph(5).edges),
    "complete": linked(14, nx.complete_graph(14).edges),
    "triangle-free": linked(23, nx.mycielski_graph(5).edges),
    "one spot": placed([(3.0, 4.0)] * 14),
    "geographic": placed([(6 + i % 5 / 1e4, 49 + i / 1e4) for i in range(20)], geographic=True),
    "geometric": load_network("random:cells=50,side=100,range=35,seed=28"),
}


@pytest.mark.parametrize("time_limit", [0, 0.002, 0.1])
@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize(("objective", "method"), EVERY_METHOD)
def test_every_method_passes_the_verifier(objective, method, name, time_limit):
    network = NETWORKS[name]
    found = solve(
        network, objective=objective, method=method, time_limit=time_limit, repeatable=True
    )
    verify(network, objective, found)


@pytest.mark.parametrize(("objective", "method"), EVERY_METHOD)
def test_listed_channels_are_used(objective, method):
    network, allowed = NETWORKS["ring of five"], [11, 1, 6, 36]
    found = solve(network, objective=objective, method=method, channels=allowed)
    verify(network, objective, found, allowed)


@given(graphs(), st.sampled_from([0, 1e-4, 10]))
def test_count_brackets_the_optimum(network, time_limit):
    optimum = chromatic(network)
    for method in COLOURING:
        found = solve(network, method=method, time_limit=time_limit, repeatable=True)
        verify(network, "count", found)
        assert found.bound <= optimum <= found.value
        assert found.proven or method == "dsatur" or time_limit < 10


@settings(max_examples=60)
@given(graphs(), st.integers(1, 8), st.integers(1, 8))
def test_the_integer_program_agrees_with_enumeration(network, a, b):
    enough, most = sorted((a, b))
    optimum = chromatic(network)
    verdict = ilp_colouring(network.neighbours, [0], enough, most, Budget(), seed=0)
    assert verdict.bound <= optimum
    if optimum > most:
        assert (verdict.colours, verdict.bound) == (None, most + 1)
    else:
        assert all(verdict.colours[a] != verdict.colours[b] for a, b in network.links)
        assert len(set(verdict.colours)) <= max(enough, optimum)


@pytest.mark.parametrize(("cells", "density"), [(30, 0.8), (60, 0.5), (100, 0.3), (1200, 0.02)])
def test_the_last_clique_is_a_largest_one(cells, density):
    graph = nx.fast_gnp_random_graph(cells, density, seed=1)
    *_, clique = growing_cliques(linked(cells, graph.edges).neighbours, Budget())
    assert all(graph.has_edge(*pair) for pair in itertools.combinations(clique, 2))
    assert len(clique) == max(map(len, nx.find_cliques(graph)))


@settings(max_examples=60)
@given(layouts | graphs(7), st.integers(1, 4), st.sampled_from([None, 4, 512]))
def test_throughput_brackets_the_optimum(network, count, block):
    """Tiny networks are also sent down the paths meant for middling and large ones."""
    optimum = max(sum(rates(network, p)) for p in partitions(len(network.cells), count))
    allowed = range(1, count + 1)
    with pytest.MonkeyPatch.context() as patch:
        if block:
            patch.setattr(search, "_EXHAUSTIVE_CELLS", 0)
            patch.setattr(search, "_BLOCK_CELLS", block)
            patch.setattr(search, "_TABU_STEPS", 0)
        found = solve(network, objective="throughput", channels=allowed)
    verify(network, "throughput", found, allowed)
    assert found.value - 1e-8 <= optimum <= found.bound + 1e-8
    assert found.proven or block


@pytest.mark.parametrize("block", [8, 512])
def test_no_single_move_raises_the_throughput(block, monkeypatch):
    monkeypatch.setattr(search, "_BLOCK_CELLS", block)
    network = load_network("random:cells=30,side=100,seed=2")
    found = solve(network, objective="throughput")
    channels = [channel for (channel,) in found.assignment.values()]
    for cell, channel in itertools.product(range(30), (1, 2, 3, 4)):
        moved = [*channels[:cell], channel, *channels[cell + 1 :]]
        assert sum(rates(network, moved)) <= found.value + 1e-5


def test_throughput_search_finds_that_lone_cells_pay():
    found = solve(load_network("random:cells=25,side=100,seed=0"), objective="throughput")
    assert 1 in Counter(channel for (channel,) in found.assignment.values()).values()
    assert found.value > 285


@pytest.mark.parametrize(
    "network",
    [
        load_network("random:cells=400,side=100,range=5"),  # More than one chunk.
        placed([(179.9999, 10), (-179.9999, 10), (0, 90), (120, 89.9999), (0, -90)], True),
        NETWORKS["geographic"],
        NETWORKS["triangle-free"],
    ],
)
def test_throughputs_follow_the_formula(network):
    channels = [1 + (i % 7 == 6) for i in range(len(network.cells))]
    found = throughputs(network, {c: [n] for c, n in zip(network.ids, channels, strict=True)})
    assert list(found.values()) == pytest.approx(rates(network, channels), rel=1e-8)


def test_silent_cells_carry_nothing_and_disturb_nobody():
    network = placed([(0, 0), (10, 0), (1, 0), (2, 0)])
    shared, alone = math.log2(1 + 10**2.4), math.log2(1 + 1e12)
    found = throughputs(network, {"c0": [1], "c1": [1, 2], "c2": []})
    assert found == pytest.approx({"c0": shared, "c1": shared + alone, "c2": 0, "c3": 0})
    with pytest.raises(InputError, match="'stranger'"):
        throughputs(network, {"stranger": [1]})


@pytest.mark.parametrize(("objective", "method"), EVERY_METHOD)
def test_the_answer_is_no_worse_than_the_start(objective, method):
    network = load_network("random:cells=50,side=100,range=50,seed=1")
    good = solve(network, objective=objective, time_limit=0.2, repeatable=True)
    hurried = {"objective": objective, "method": method, "time_limit": 0}
    assert solve(network, **hurried).value != good.value
    assert solve(network, **hurried, start=good.assignment).value == good.value


@pytest.mark.parametrize(("objective", "method"), EVERY_METHOD)
def test_a_bad_start_is_ignored(objective, method):
    network = NETWORKS["geometric"]
    spread = {cell: [i] for i, cell in enumerate(network.ids)}
    for start in ({}, spread, {**spread, "0": []}, {cell: [1] for cell in network.ids}):
        found = solve(network, objective=objective, method=method, time_limit=0, start=start)
        verify(network, objective, found)


@pytest.mark.parametrize(
    ("method", "name", "message"),
    [
        ("dsatur", "complete", "proven impossible: at least 14"),
        ("dsatur", "ring of five", "not found in the time"),
        ("ilp", "ring of five", "proven impossible: at least 3"),
        ("auto", "ring of five", "proven impossible: at least 3"),
    ],
)
def test_too_few_channels(method, name, message):
    with pytest.raises(NoSolutionError, match=message):
        solve(NETWORKS[name], method=method, channels=[1, 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "speed"}, "count, span, throughput"),
        ({"method": "magic"}, "auto, dsatur, ilp"),
        ({"objective": "throughput", "method": "ilp"}, "choose from auto, dsatur$"),
        ({"channels": []}, "at least one channel"),
        ({"channels": [1, 1, 2]}, "only once"),
        ({"time_limit": -1}, "time limit"),
        ({"time_limit": math.nan}, "time limit"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        solve(NETWORKS["one cell"], **options)
