"""Demands and separations, negotiated by messages."""

import random

import pytest
from hypothesis import given, settings

import constrained
from cochannel.errors import InputError
from cochannel.faults.random_schedules import random_faults
from cochannel.inputs.features import PENALTIES
from cochannel.networks import load_network
from cochannel.networks.model import Cell, Network, Separation
from cochannel.solvers import solve
from harness import SMALL, fault, make_setup, play

HEXAGONS = "hex:rows=3,columns=3,s0=4,s1=2,demand=0-4,seed=1"
DUPLEX = Network(
    (Cell("a", allowed=(1, 2, 9)), Cell("b", allowed=(1, 2, 9)), Cell("c", allowed=(4,))),
    ((0, 1), (0, 2)),
    separations=(Separation(0, 1, 7, exact=True), Separation(0, 2, 2)),
)


def assert_served(network, summary):
    plan = list(summary["assignment"].values())
    assert constrained.valid(network, plan, summary["objective"])
    assert [len(each) for each in plan] == [cell.demand for cell in network.cells]
    assert summary["converged_s"] is not None
    assert summary["warnings"] == []


def test_philadelphia():
    network = load_network("philadelphia:2")
    for protocol in ("dlf", "central"):
        summary = play(network, protocol).summary
        assert_served(network, summary)
        assert (summary["served"], summary["conflicts"], summary["collisions"]) == (481, 0, 0)
    assert (summary["span"], summary["optimum"]["proven"], summary["gap"]) == (427, True, 0)


@pytest.mark.parametrize("method", ["chain", "hedge", "enhanced-hybrid", "genetic"])
def test_the_central_agent_hands_out_the_methods_plan(method):
    network = load_network(HEXAGONS)
    summary = play(network, "central", method=method, time_limit=0.1).summary
    assert_served(network, summary)
    alone = solve(network, objective="span", method=method, time_limit=0.1, repeatable=True)
    assert summary["assignment"] == alone.assignment


def test_a_method_can_be_chosen_for_plain_colouring():
    summary = play(SMALL, "central", method="cog").summary
    assert_served(load_network(SMALL), summary)
    assert summary["settings"]["method"] == "cog"


@settings(max_examples=25)
@given(constrained.networks(4))
def test_the_central_agent_learns_every_constraint_from_messages(network):
    objective = "interference" if PENALTIES in network.features else "span"
    summary = play(network, "central", objective=objective, channels=7).summary
    optimum = constrained.optimum(network, objective, range(1, 8))
    if optimum is None:
        assert summary["optimum"] is None
        assert "proven impossible" in summary["warnings"][-1]
    else:
        assert_served(network, summary)
        assert summary["optimum"]["value"] == optimum


@settings(max_examples=40)
@given(constrained.networks(8, {"allowed"}))
def test_dlf_breaks_nothing_and_says_who_is_short(network):
    summary = play(network, channels=9).summary
    plan = list(summary["assignment"].values())
    assert constrained.valid(network, plan, "count")
    short = any(len(on) < cell.demand for on, cell in zip(plan, network.cells, strict=True))
    assert bool(summary["warnings"]) == short
    assert summary["converged_s"] is not None


@pytest.mark.parametrize("protocol", ["dlf", "central"])
@pytest.mark.parametrize("seed", range(10))
def test_cells_that_have_met_keep_apart_under_faults(protocol, seed):
    rng, planned = random.Random(seed), protocol == "central"
    network = load_network(f"hex:rows=2,columns=3,s0=4,s1=3,s2=2,demand=1-3,seed={seed}")
    faults = random_faults(network.ids, 4, rng.choice([2, 60]), seed, central=planned, broker=True)
    options = {"method": "hedge", "time_limit": 0.01} if planned else {}
    summary = play(network, protocol, faults, seed=seed, loss=0.3, latency=0.01, **options).summary
    assert summary["collisions_between_acquaintances"] == 0
    assert_served(network, summary)


@pytest.mark.parametrize("at", [0.45, 0.5015, 0.5025, 0.5035])
def test_both_sides_of_a_long_partition_go_on_without_colliding(at):
    network = load_network("hex:rows=2,columns=2,s0=3,s1=3,demand=3")
    summary = play(network, faults=[fault(at, "partition", "0", "3")], duration=120).summary
    assert summary["collisions"] == 0
    assert_served(network, summary)


def test_a_duplex_pair_that_comes_late_is_seated_together():
    summary = play(DUPLEX, "central", [fault(40, "join", "a", "b")]).summary
    assert_served(DUPLEX, summary)


def test_a_cell_is_told_only_its_own_needs():
    setup = make_setup(DUPLEX, "central", virtual=True)
    assert setup.spec("run", "c", 0).needs == (1, 1, ((4, 4),), None, (("a", 2, False, None),))
    assert setup.spec("run", "", 0).needs.rules == ()


@pytest.mark.parametrize(
    ("network", "protocol", "options", "message"),
    [
        *(
            (HEXAGONS, p, {}, "cannot serve .*demands")
            for p in ("dha", "mif", "ch", "drh", "mif-local")
        ),
        (DUPLEX, "dlf", {}, "cannot serve .*duplex pairs.*use --protocol central"),
        (DUPLEX, "central", {"method": "chain"}, "method chain cannot serve"),
        (SMALL, "dlf", {"method": "hedge"}, "--method has no effect"),
        (SMALL, "central", {"objective": "throughput"}, "takes --objective count or span"),
    ],
)
def test_what_cannot_be_served_is_refused(network, protocol, options, message):
    with pytest.raises(InputError, match=message):
        play(network, protocol, **options)
