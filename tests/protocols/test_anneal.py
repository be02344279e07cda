"""anneal: near the best plan on a small band, with few switches and no silence."""

from collections import Counter
from dataclasses import replace

import pytest

import cochannel
from cochannel.errors import InputError
from cochannel.networks import Cell, Network, load_network
from cochannel_agents.api import Bench, Heard
from cochannel_agents.protocols.anneal import Anneal
from harness import clique, deaf, failures, fault, graph, play
from wifi.aps import channels_of, conference, written

TIGHT = "random:cells=20,range=0.4,seed=0"
FEWEST = 11
"""The conflicts of its best plan on three channels."""
SHORT = {"steps": 80}


def with_plan(network, assignment):
    cells = (replace(cell, channel=assignment[cell.id][0]) for cell in network.cells)
    return replace(network, cells=tuple(cells))


def moves(played, since=0.0):
    return Counter(row.cell for row in played.timeline if row.time > since)


@pytest.fixture(scope="module")
def annealed():
    return play(TIGHT, "anneal", channels=3, loss=0.1)


def test_it_settles_near_the_best_plan_on_the_air_and_cheaply(annealed):
    summary = annealed.summary
    assert (summary["objective"], summary["warnings"]) == ("interference", [])
    assert summary["conflicts"] <= FEWEST + 1
    assert (summary["silent_seconds"], max(moves(annealed).values())) == (0, 1)
    assert summary["converged_s"] <= 120
    assert summary["air"]["bytes"] <= 5000 * summary["cells"]


@pytest.mark.parametrize("seed", range(3))
def test_a_search_too_short_to_match_a_good_plan_leaves_it_no_worse(annealed, seed):
    network = with_plan(load_network(TIGHT), annealed.summary["assignment"])
    summary = play(network, "anneal", channels=3, loss=0.3, seed=seed, set={"steps": 48}).summary
    assert summary["conflicts"] <= annealed.summary["conflicts"]
    assert summary["conflicts"] < annealed.summary["conflicts"] or summary["changes"] == 0


@pytest.mark.parametrize(("price", "changes"), [(0.9, 1), (1.1, 0)])
def test_a_switch_must_gain_more_than_its_price(tmp_path, price, changes):
    given = written(tmp_path, [(0, 0, 1), (1, 0, 1)])
    run = cochannel.run(
        **given, protocol="anneal", virtual=True, set={"price": price}, central=False
    )
    assert (run["changes"], run["conflicts"]) == (changes, 1 - changes)


@pytest.mark.parametrize("aim", ["interference", "throughput"])
def test_it_avoids_what_overlaps_a_fixed_cell(tmp_path, aim):
    """Channel 3 spoils 1 to 6, and 13 spoils 10 to 13."""
    given = written(tmp_path, [(0, 0, 1), (1, 0, 3, "yes"), (0, 1, 13, "yes")], channels=11)
    run = cochannel.run(**given, protocol="anneal", objective=aim, virtual=True, central=False)
    assert channels_of(run)[0] in (7, 8, 9)


def test_it_leaves_a_channel_outside_the_band_at_any_price_and_shuns_dfs(tmp_path):
    given = written(tmp_path, [(0, 0, 149)], band=5, channels="48-64")
    run = cochannel.run(**given, protocol="anneal", virtual=True, set={"price": 50}, central=False)
    assert channels_of(run) == [48]


@pytest.mark.parametrize("kind", ["crash", "leave"])
def test_a_death_is_repaired_nearby_and_a_run_waits_for_that(kind):
    """Five cells in a ring have a conflict on two channels. A long tail hangs from it."""
    network = graph("ab", "bc", "cd", "de", "ea", "cf", "fg", "gh", "hi", "ij")
    network = with_plan(
        network, dict(zip("abcdefghij", [[int(c)] for c in "1212121212"], strict=True))
    )
    played = play(network, "anneal", [fault(40, kind, "b")], channels=2, set=SHORT)
    before = play(network, "anneal", channels=2, set=SHORT, duration=40).summary
    assert (before["conflicts"], before["changes"]) == (1, 0)
    assert played.summary["conflicts"] == 0
    assert set(moves(played, since=40)) == {"a"}


def test_a_latecomer_takes_a_free_channel_at_once_and_nobody_moves():
    played = play(clique(3), "anneal", [fault(40, "join", "2")], channels=3, set=SHORT)
    assert (played.summary["conflicts"], moves(played, since=39)) == (0, {"2": 1})


def test_it_follows_a_stranger_and_outlasts_scans_that_miss_it():
    cell = Bench(Anneal, channels=2, set=SHORT)
    cell.advance(30)
    for _ in range(2):
        taken = cell.channel
        cell.air = [Heard("stranger", taken, 1e-3)]
        cell.advance(15)
        assert (cell.channel, cell.settled) == (3 - taken, True)
    rested, cell.air = cell.shared, []
    cell.advance(30)
    assert cell.shared == rested
    cell.advance(60)
    assert cell.shared.verdict != rested.verdict


def test_cells_that_hear_nothing_or_one_way_end_apart_and_stay_so():
    rules = [deaf("0", "1"), deaf("2", "3"), deaf("3", "2"), deaf("1", "2")]
    for seed in range(4):
        played = play(clique(4), "anneal", rules=rules, channels=4, seed=seed, duration=300)
        assert (failures(played), played.summary["conflicts"]) == ([], 0)
        assert played.summary["converged_s"] < 150


def test_on_a_band_with_room_a_conflict_is_not_taken_for_settled():
    stubborn = {"channels": 6, "set": {"price": 9, **SHORT}}
    summary = play(clique(6), "anneal", **stubborn).summary
    assert summary["conflicts"] > 0
    assert summary["converged_s"] is None


def test_for_throughput_it_finds_the_plans_that_give_an_ap_a_channel_to_itself():
    network = "random:cells=25,side=100,seed=0"
    best = cochannel.plan(network, objective="throughput", time_limit=1)["throughput_mbps"]
    summary = play(network, "anneal", objective="throughput", set=SHORT).summary
    assert (
        summary["throughput_mbps"] >= 0.98 * best > play(network, "mif").summary["throughput_mbps"]
    )


def test_it_refuses_another_objective():
    with pytest.raises(InputError, match="takes --objective interference or throughput"):
        play(TIGHT, "anneal", objective="count")


def test_the_conference_list():
    run = cochannel.run(**conference(15), protocol="anneal", virtual=True, central=False)
    assert (run["conflicts"] <= 16, run["silent_seconds"]) == (True, 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_search_that_counted_on_a_lost_neighbours_move_is_made_again(seed):
    """The lost one may stay on the air where it was, as an AP does whose agent is killed."""
    links = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (1, 6), (2, 5), (2, 6), (3, 4), (3, 5), (4, 5)]
    cells = [*(Cell(str(n), channel=1) for n in range(6)), Cell("6", channel=2, fixed=True)]
    network = Network(tuple(cells), tuple(links), listed=True)
    lost = [{"at": 1.5, "kind": "partition", "cells": ["4"]}]
    options = {"channels": 3, "seed": seed, "duration": 100, "central": False, "virtual": True}
    assert cochannel.run(network, "anneal", faults=lost, **options)["conflicts"] == 0
