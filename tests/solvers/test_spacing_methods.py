"""The methods for demands and separations, against brute force and the published optima."""

import itertools
import math
from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import constrained
from cochannel.errors import InputError, NoSolutionError
from cochannel.inputs.features import PENALTIES
from cochannel.measure import verifier
from cochannel.networks import load_network
from cochannel.networks.model import Cell, Network, Separation
from cochannel.solvers import METHODS, Tuning, bounds, solve
from cochannel.solvers.budget import Budget
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import Problem, between, mask_of, span_of
from cochannel.solvers.spacing import exact, hedge_cog
from cochannel.solvers.spacing.annealing import Annealing
from cochannel.solvers.spacing.auto import quick_plans
from cochannel.solvers.spacing.ejection import Ejection
from cochannel.solvers.spacing.hedge_cog import by_degree
from cochannel.solvers.spacing.partial_plan import Board

BANDS = st.sampled_from([range(1, 9), range(3, 9), (1, 2, 4, 5, 7, 10), range(4)])
OPTIMA = (381, 427, 533, 533, 221, 253, 309, 309)


def solved(network, objective, method="auto", time_limit=60, **options):
    found = solve(
        network,
        objective=objective,
        method=method,
        time_limit=time_limit,
        repeatable=True,
        **options,
    )
    plan = list(found.assignment.values())
    assert [len(set(each)) for each in plan] == [cell.demand for cell in network.cells]
    assert constrained.valid(network, plan, objective)
    assert found.bound <= found.value == constrained.value(network, plan, objective)
    assert set().union(*plan) <= set(options.get("channels") or range(100_001))
    return found


def clique(distances, demands, own=1):
    pairs = itertools.combinations(range(len(demands)), 2)
    separations = tuple(Separation(*ab, d) for ab, d in zip(pairs, distances, strict=False))
    cells = tuple(Cell(str(i), None, demand, own) for i, demand in enumerate(demands))
    return Network(cells, tuple(each[:2] for each in separations), separations=separations)


@settings(max_examples=80)
@given(constrained.networks(), st.sampled_from(["count", "span"]), BANDS)
def test_every_method_is_valid_and_every_bound_holds(network, objective, band):
    optimum = constrained.optimum(network, objective, band)
    for name, method in METHODS[objective].items():
        if not set(network.features) <= set(method.serves):
            with pytest.raises(InputError, match="cannot serve"):
                solve(network, objective=objective, method=name)
            continue
        try:
            found = solved(network, objective, name, 0.01, channels=band)
        except NoSolutionError as error:
            assert optimum is None or "not found in the time" in str(error)
        else:
            assert max([found.bound, *found.details.get("bounds", {}).values()]) <= optimum


@settings(max_examples=40)
@given(constrained.networks(), st.sampled_from(["count", "span", "interference"]), BANDS)
def test_auto_finds_and_proves_the_optimum(network, objective, band):
    assume(objective != "interference" or PENALTIES in network.features)
    optimum = constrained.optimum(network, objective, band)
    if optimum is None:
        with pytest.raises(NoSolutionError, match="proven impossible"):
            solved(network, objective, channels=band)
    else:
        found = solved(network, objective, channels=band)
        assert (found.value, found.proven) == (optimum, True)


@settings(max_examples=60)
@given(constrained.networks(4), st.sampled_from(["count", "span", "interference"]), st.booleans())
def test_the_exact_model_alone_agrees_with_brute_force(network, objective, endless):
    band = range(1, 15 if endless else 7)
    assume(not endless or sum(cell.demand for cell in network.cells) < 4)
    optimum = constrained.optimum(network, objective, band)
    planning = Planning(network, objective, None if endless else band, Budget(), Random(0))
    while plan := exact.ask(planning, Budget()):
        assert constrained.valid(network, plan, objective)
        assert constrained.value(network, plan, objective) < planning.value
        planning.keep(plan, constrained.value(network, plan, objective))
    assert planning.impossible if optimum is None else planning.bound == planning.value == optimum


@given(constrained.networks(), BANDS)
def test_the_local_search_alone_finds_what_exists(network, band):
    search = Ejection(Problem.of(network, mask_of(band)), Random(0))
    plan = search.fit([[] for _ in network.cells], mask_of(band), Budget(work=0.01))
    assert (plan is None) == (constrained.optimum(network, "span", band) is None)
    assert plan is None or constrained.valid(network, plan, "span")


@given(
    st.lists(st.integers(1, 9), min_size=10, max_size=10),
    st.lists(st.integers(1, 2), min_size=2, max_size=5).filter(lambda demands: sum(demands) < 7),
    st.integers(1, 9),
)
def test_the_bounds_on_a_clique_are_below_the_shortest_path(distances, demands, own):
    network = clique(distances, demands, own)
    gap = {frozenset(each[:2]): each.distance for each in network.separations}
    calls = [cell for cell, demand in enumerate(demands) for _ in range(demand)]
    shortest = min(
        sum(gap.get(frozenset(pair), own) for pair in itertools.pairwise(order))
        for order in set(itertools.permutations(calls))
    )
    problem, cells = Problem.of(network), range(len(demands))
    assert bounds._tree_of_calls(problem, cells) <= shortest
    assert bounds._path(problem, cells, Budget()) <= shortest


def test_the_path_bound_beats_the_tree_on_a_star():
    problem, cells = Problem.of(clique([1, 1, 1, 2, 2, 2], [1] * 4)), range(4)
    assert (bounds._tree_of_calls(problem, cells), bounds._path(problem, cells, Budget())) == (3, 4)


@given(constrained.networks(), st.data())
def test_the_verifier_agrees_with_plain_loops(network, data):
    channels = st.sets(st.integers(1, 8), max_size=3).map(sorted)
    plan = [data.draw(channels) for _ in network.cells]
    broken = list(constrained.broken(network, plan))
    assume(network.features or all(len(each) < 2 for each in plan))
    assert bool(verifier.conflicts(network, plan)) == bool(broken)
    assert bool(verifier.conflicts(network, plan, weighted=False)) == (None in broken)
    assert verifier.penalty(network, plan) == sum(filter(None, broken))


@pytest.mark.parametrize("problem", range(8))
def test_philadelphia(problem):
    network = load_network(f"philadelphia:{problem + 1}")
    quick = solved(network, "span", "chain")
    assert quick.bound == OPTIMA[problem]
    assert quick.value <= (381, 440, 533, 533, 221, 269, 309, 309)[problem]
    assert solved(network, "span").value == OPTIMA[problem]


@pytest.mark.parametrize(("name", "span"), [("GEOM20", 21), ("GEOM20b", 13), ("GEOM40", 28)])
def test_geom(shared, name, span):
    found = solved(load_network(shared / "data" / "geom" / f"{name}.col", demand=1), "span")
    assert (found.value, found.proven) == (span, True)


def test_celar(shared):
    folder = shared / "data" / "celar"
    assert solved(load_network(folder / "graph01"), "count").value == 18
    assert solved(load_network(folder / "scen04"), "count", time_limit=2).value == 46
    with pytest.raises(NoSolutionError, match=r"proven impossible.*--objective interference"):
        solved(load_network(folder / "scen06"), "count")
    scen06 = load_network(folder / "scen06")
    assert 3389 <= solved(scen06, "interference", time_limit=3).value <= 3600


@settings(max_examples=60)
@given(constrained.networks())
def test_annealing_keeps_the_hard_rules_and_knows_the_cost_of_each_plan_it_holds(network):
    assume(PENALTIES in network.features)
    planning = Planning(network, "interference", range(1, 100), Budget(), Random(0))
    plan = next(iter(quick_plans(planning)), None)
    assume(plan and any(plan))
    planning.keep(plan, constrained.value(network, plan, "interference"))
    search = Ejection(planning.problem, planning.random)
    annealing = Annealing(planning, search)
    annealing.cool(Budget(0), None)
    annealing._cold = annealing._hot  # So that it wanders, and does not just stay at the best.
    for _ in range(10):
        annealing._idle = math.inf
        annealing._step(Budget())
        plan = search.plan_of(annealing._at)
        assert constrained.valid(network, plan, "interference")
        assert constrained.value(network, plan, "interference") == annealing._cost


def test_hedge_takes_the_highest_degree_among_those_left():
    links = ((0, 1), (0, 2), (0, 3), (1, 2), (4, 5), (4, 6), (0, 7), (1, 7))
    network = Network(tuple(Cell(str(i)) for i in range(8)), tuple(sorted(links)))
    order = [call.cells[0] for call in by_degree(Problem.of(network))]
    assert (order[0], set(order[1:3])) == (0, {1, 4})


@pytest.mark.parametrize("source", ["links:count=60", "hex:rows=3,columns=3,demand=4"])
@pytest.mark.parametrize("share", [0, 0.7])
def test_greedy_plans_are_those_of_the_plain_board_also_after_rolling_back(
    source, share, monkeypatch
):
    network = load_network(source)
    span = span_of(hedge_cog.greedy_plan(Problem.of(network), share, Budget()))

    def plans():
        problems = [Problem.of(network, between(1, top)) for top in (2 * span, span * 9 // 10)]
        return [
            hedge_cog.greedy_plan(problem, share, Budget(0.05), Random(seed))
            for problem, seed in itertools.product(problems, range(3))
        ]

    thrifty = plans()
    monkeypatch.setattr(hedge_cog, "_ThriftyBoard", Board)
    assert thrifty[0] and thrifty == plans()


def test_the_balancing_factor_picks_among_the_best_trade_offs():
    network = load_network("links:count=60,seed=1")
    picks = [solved(network, "count", "enhanced-hybrid", tuning=Tuning(b, 40)) for b in (1, 0)]
    front = [tuple(each.values()) for each in picks[0].details["trade_offs"]]
    assert len(front) > 1
    assert all(a[0] < b[0] and a[1] > b[1] for a, b in itertools.pairwise(front))
    assert [pick.value for pick in picks] == [front[0][0], front[-1][0]]


@pytest.mark.parametrize("method", ["auto", "genetic", "tabu", "enhanced-hedge"])
def test_searches_improve_on_hedge_and_survive_ctrl_c(method):
    network = load_network("links:count=60,seed=1")
    hedge = solved(network, "count", "hedge").value

    def interrupt_once_better(value, bound, pending=[True]):  # noqa: B006
        if value < hedge and pending and pending.pop():
            raise KeyboardInterrupt

    found = solved(network, "count", method, 5, watch=interrupt_once_better)
    assert found.interrupted and found.value < hedge


def test_a_failure_says_whether_it_is_proven():
    network = load_network("philadelphia:6")
    with pytest.raises(NoSolutionError, match="proven impossible: a span of at least 253"):
        solved(network, "span", channels=range(1, 253))
    with pytest.raises(NoSolutionError, match="not found in the time, but may exist"):
        solved(network, "span", time_limit=0.05, channels=range(1, 254))


@pytest.mark.parametrize("method", ["auto", "chain", "enhanced-hedge", "tabu"])
def test_a_network_too_large_for_the_time_gets_no_first_plan(method):
    network = load_network("random:cells=90,demand=1000")
    with pytest.raises(NoSolutionError, match="not found in the time"):
        solved(network, "span", method, time_limit=0.1)


def test_dsatur_with_a_searched_threshold_is_the_best_of_the_papers_twenty():
    network = load_network("random:cells=25,side=100,seed=3")
    totals = {}
    for threshold in range(5, 101, 5):
        try:
            tuning = Tuning(threshold=threshold)
            totals[threshold] = solve(
                network, objective="throughput", method="dsatur", tuning=tuning
            ).value
        except NoSolutionError as error:
            assert f"at a threshold of {threshold}" in str(error)
    found = solve(network, objective="throughput", method="dsatur", time_limit=math.inf)
    assert found.value == max(totals.values()) == totals[found.details["threshold"]]
    assert found.value <= solve(network, objective="throughput").value <= found.bound


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "throughput"}, "cannot serve this network's demands"),
        ({"method": "hedge", "tuning": Tuning(balance=0.4)}, "no use for --balance"),
        ({"method": "enhanced-cog", "tuning": Tuning(balance=math.nan)}, "between 0 and 1"),
        ({"method": "genetic", "tuning": Tuning(runs=0)}, "--runs cannot be 0"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        solve(load_network("philadelphia:1"), **options)
