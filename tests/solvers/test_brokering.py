"""The spectrum broker's two objectives, against exhaustive search and the paper's figures."""

import itertools
import json
import random
from dataclasses import replace
from statistics import mean

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cochannel
from cochannel.central.optimum import verified
from cochannel.errors import CochannelError, InputError
from cochannel.networks import Cell, Network, ProblemKind, load_network
from cochannel.networks.formats.demands import random_demands, with_requests
from cochannel.networks.providers import between_providers
from cochannel.solvers import Tuning, solve
from cochannel.solvers.brokering.max_demand import independent_set

PAPER = "random:cells=1000,side=7200,range=300,providers=10,demand=1-10"
TOWN = "random:cells=120,side=1500,range=300,providers=4,demand=1-4,max_demand=6-12"


def stations(*requests, **fields):
    """All in range of each other. Each request is a provider, a minimum and a maximum."""
    cells = tuple(
        Cell(f"s{i}", demand=low, max_demand=high, provider=name, group=next(iter(group), None))
        for i, (name, low, high, *group) in enumerate(requests)
    )
    pairs = tuple(itertools.combinations(range(len(cells)), 2))
    return between_providers(Network(cells, pairs, **fields))


@st.composite
def markets(draw):
    """Some requests are beyond their maximum or the band, and some stations are in a group."""
    count = st.integers(0, 4)
    request = st.tuples(st.sampled_from("ABC"), count, count, st.booleans())
    rows = draw(st.lists(request, min_size=2, max_size=4))
    network = stations(*((p, a, b, p if grouped else None) for p, a, b, grouped in rows))
    return replace(network, links=tuple(each for each in network.links if draw(st.booleans())))


def solved(network, objective, method, band, limit=0.05, **options):
    band = range(1, band + 1)
    options |= {"objective": objective, "method": method, "channels": band}
    found = solve(network, time_limit=limit, repeatable=True, **options)
    verified(network, found, ProblemKind.of(network, objective), band)
    return found


def plans(network, band, sizes):
    def choices(cell):
        heard = cell.demand <= min(cell.most, band)
        counts = sizes(min(cell.most, band)) if heard else [0]
        return [set(each) for n in counts for each in itertools.combinations(range(band), n)]

    for plan in itertools.product(*map(choices, network.cells)):
        groups = [[plan[i] for i in group if plan[i]] for group in network.groups.values()]
        if all(set.intersection(*group) for group in groups if group):
            yield plan


def score(network, band, plan):
    pairs = zip(network.cells, plan, strict=True)
    spare = [len(on) - cell.demand for cell, on in pairs if cell.demand <= min(cell.most, band)]
    return sum(min(0, n) for n in spare), sum(max(0, n) for n in spare)


@settings(max_examples=60)
@given(markets(), st.integers(1, 3))
def test_demand_is_within_its_bounds_and_auto_is_no_worse_than_the_paper(network, band):
    if not any(cell.demand or cell.most for cell in network.cells):
        return
    scores = [
        score(network, band, plan)
        for plan in plans(network, band, lambda top: range(top + 1))
        if all(plan[a].isdisjoint(plan[b]) for a, b in network.links)
    ]
    got = {}
    for method in ("max-demand", "auto"):
        found = solved(network, "demand", method, band)
        got[method] = score(network, band, found.assignment.values())
        assert found.details["shortfall_bound"] <= -max(scores)[0]
        assert found.bound >= max(more for short, more in scores if short >= got[method][0])
        assert got[method] == max(scores) or not found.proven
    assert got["max-demand"] <= got["auto"] <= max(scores)
    assert got["auto"] == max(scores) or network.groups


@settings(max_examples=40)
@given(markets(), st.integers(1, 3))
def test_interference_is_within_its_bound_and_each_method_beats_the_last(network, band):
    least = min(
        sum(len(plan[a] & plan[b]) for a, b in network.links)
        for plan in plans(network, band, lambda top: [top])
    )
    auto, tabu, drawn = (
        solved(network, "interference", m, band) for m in ("auto", "tabu", "random")
    )
    assert auto.bound <= least <= auto.value <= tabu.value
    assert network.groups or (auto.value == least and tabu.value <= drawn.value)


@pytest.mark.parametrize("seed", range(10))
def test_the_independent_set_is_that_of_the_papers_plain_loop(seed):
    graph = nx.gnp_random_graph(22, 0.1 + seed / 20, seed)
    links = [set(graph[node]) for node in graph]

    def largest_around(node):
        return nx.max_weight_clique(nx.complement(graph.subgraph(graph[node])), None)[1], node

    expected = []
    while graph:
        expected.append(min(graph, key=largest_around))
        graph.remove_nodes_from([expected[-1], *graph[expected[-1]]])
    assert independent_set(links, set(range(22)), [[] for _ in links]) == expected


def test_random_leaves_one_kth_and_tabu_next_to_nothing():
    network = load_network(PAPER)

    def left(method, channels, seed=0):
        result = cochannel.plan(network, "interference", method, channels=channels, seed=seed)
        return result["interference_share"]

    assert mean(left("random", 40, seed) for seed in range(5)) == pytest.approx(1 / 40, rel=0.05)
    assert left("tabu", 40) < 0.001
    assert left("tabu", 240) == 0


def test_auto_serves_more_than_the_paper():
    paper, auto = (solved(load_network(TOWN), "demand", m, 40, 0.5) for m in ("max-demand", "auto"))
    assert 1.03 * paper.value < auto.value <= auto.bound < 1.1 * auto.value


def test_stations_on_one_site_pay_more():
    cells = tuple(
        Cell(c, at, provider=c) for c, at in zip("abc", [(0, 0), (0, 0), (1, 0)], strict=True)
    )
    network = Network(cells, ((0, 1), (0, 2), (1, 2)))
    assert cochannel.plan(network, "interference", channels=1)["interference"] == 12
    assert cochannel.plan(network, "interference", channels=1, site_penalty=3)["interference"] == 5
    result = cochannel.plan(network, "interference", "tabu", channels=2)
    assert (result["interference"], result["interference_possible"]) == (1, 12)


@pytest.mark.parametrize("objective", ["demand", "interference"])
def test_a_bad_request_is_refused_and_the_rest_are_served(objective):
    result = cochannel.plan(stations(("A", 3, 2), ("B", 9, 9), ("C", 1, 4)), objective, channels=8)
    assert result["refused"] == {
        "s0": "its minimum, 3, is above its maximum, 2",
        "s1": "its minimum, 9, is above the band of 8 channels",
    }
    assert [len(on) for on in result["assignment"].values()] == [0, 0, 4]


@pytest.mark.parametrize("method", ["auto", "max-demand"])
def test_it_names_the_stations_that_fall_short(method):
    result = cochannel.plan(stations(("A", 3, 5), ("B", 3, 5)), "demand", method, channels=4)
    assert result["shortfall"] == result["optimum"]["shortfall_bound"] == 2
    assert result["short"] == {
        c: 3 - len(on) for c, on in result["assignment"].items() if on[2:] == []
    }
    assert "short of the minimum" in result["warnings"][0]


@pytest.mark.parametrize(("weights", "served"), [(None, [12, 12]), ("A=3", [18, 6])])
def test_contested_channels_follow_the_weights(weights, served):
    network = stations(*[("A", 1, 12)] * 2, *[("B", 1, 12)] * 2)
    result = cochannel.plan(network, "demand", channels=12, weights=weights)
    assert [each["served"] for each in result["providers"].values()] == served
    assert result["jain_index"] == 1


def test_jains_index_is_that_of_the_weighted_shares():
    result = cochannel.plan(stations(("A", 1, 1), ("B", 2, 2)), "demand", weights={"A": 2})
    assert result["jain_index"] == pytest.approx(1.5**2 / (2 * 1.25))


@pytest.mark.parametrize(
    ("objective", "method"),
    [
        ("demand", "auto"),
        ("demand", "max-demand"),
        *(("interference", m) for m in ("auto", "random")),
    ],
)
def test_a_soft_handoff_group_shares_a_channel(objective, method):
    network, draw = load_network(TOWN), random.Random(0)
    cells = tuple(replace(c, group=f"{c.provider}.{draw.randrange(8)}") for c in network.cells)
    network = replace(network, cells=cells)
    plan = list(solved(network, objective, method, 40).assignment.values())
    for group in network.groups.values():
        assert set.intersection(*(set(plan[cell]) for cell in group))


def test_a_sticky_plan_retunes_little_and_serves_as_much():
    network = load_network(TOWN)
    before = solved(network, "demand", "auto", 40, 0.5).assignment
    changed = with_requests(network, {c.cell: c[2:] for c in random_demands(network, 0.05, [0], 0)})
    afresh = solved(changed, "demand", "auto", 40, 0.5).assignment
    sticky = solved(changed, "demand", "auto", 40, 1, start=before, tuning=Tuning(sticky=True))

    def retuned(plan):
        return sum(len(set(plan[cell]) - set(before[cell])) for cell in plan)

    assert retuned(sticky.assignment) <= retuned(afresh) / 4
    assert sum(map(len, sticky.assignment.values())) >= 0.98 * sum(map(len, afresh.values()))


def test_a_sticky_plan_of_the_same_demands_changes_nothing(tmp_path):
    network, file = stations(("A", 1, 5), ("B", 1, 5), ("C", 2, 2)), tmp_path / "plan.json"
    file.write_text(json.dumps({"assignment": {"s0": [2, 6], "s1": [1, 4], "s2": [3, 5]}}))
    assert cochannel.plan(network, "demand", channels=6, sticky=file)["retuned"] == 0


@pytest.mark.parametrize(
    ("objective", "change", "problem"),
    [
        ("demand", {}, None),
        ("interference", {}, None),
        ("demand", {"assignment": {"s0": [1], "s1": [2], "s2": [3]}}, "no common channel"),
        ("demand", {"assignment": {"s0": [1], "s1": [1], "s2": [1]}}, "2 conflicts"),
        ("demand", {"assignment": {"s0": [1], "s1": [1], "s2": []}}, "short of the minimum"),
        ("demand", {"assignment": {"s0": [1], "s1": [1, 2], "s2": [3]}}, "more than it asked"),
        ("demand", {"jain_index": 0.1}, "jain_index is 0.1"),
        ("interference", {"interference_share": 0.9}, "interference_share is 0.9"),
        ("interference", {"assignment": {"s0": [1], "s1": [1], "s2": [2]}}, "less than its max"),
    ],
)
def test_check_judges_a_plan_afresh(objective, change, problem, tmp_path):
    network = stations(("A", 1, 3, "g"), ("A", 1, 1, "g"), ("B", 1, 2))
    policy = {"weights": "A=2"} if objective == "demand" else {"site_penalty": 2}
    result = cochannel.plan(network, objective, channels=4, time_limit=0.1, **policy)
    (tmp_path / "plan.json").write_text(json.dumps(result | change))
    problems = cochannel.check(network, tmp_path / "plan.json")["problems"]
    assert problem in " ".join(problems) if problem else problems == []


def test_the_verifier_stops_a_wrong_answer():
    network = stations(("A", 1, 2), ("B", 1, 2))
    found = solved(network, "demand", "auto", 3)
    for wrong in ({"value": 2, "bound": 2}, {"assignment": {"s0": [1, 2], "s1": [2]}}):
        with pytest.raises(CochannelError, match="fails the check"):
            verified(network, replace(found, **wrong), ProblemKind.DEMAND, [1, 2, 3])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "count"}, "cannot serve this network's soft-handoff groups"),
        ({"weights": "A"}, "must look like A=2"),
        ({"weights": "a=1"}, "did you mean 'A'"),
        ({"weights": "A=0"}, "must be from 0.000001"),
        ({"weights": "A=1,A=2"}, "twice"),
        ({"site_penalty": 3}, "only on interference"),
        ({"objective": "interference", "weights": "A=2"}, "only with --objective demand"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        cochannel.plan(stations(("A", 1, 1, "g"), ("B", 1, 2)), **{"objective": "demand"} | options)
