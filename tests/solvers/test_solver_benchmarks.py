"""Known chromatic numbers."""

import csv

import pytest

from cochannel.networks import load_network
from cochannel.solvers import cpsat, solve


def assert_proven(network, chromatic, method="auto"):
    found = solve(network, method=method, repeatable=True)
    assert (found.value, found.bound, found.proven) == (chromatic, chromatic, True), network.name
    channels = list(found.assignment.values())
    assert all(channels[a] != channels[b] for a, b in network.links)


@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_the_hopping_study(shared, method):
    with (shared / "reference" / "hopping.csv").open() as file:
        rows = list(csv.DictReader(file))
    beyond_clique = [row for row in rows if row["chromatic"] != row["clique"]]
    assert beyond_clique
    for row in rows[::20] + beyond_clique[::2]:
        network = load_network("random:cells={cells},range={range},seed={seed}".format(**row))
        assert_proven(network, int(row["chromatic"]), method)
        assert solve(network, method="dsatur", repeatable=True).bound == int(row["clique"])


@pytest.mark.parametrize(("name", "chromatic"), [("myciel4", 5), ("queen6_6", 7), ("r125.5", 36)])
def test_graphs_that_need_a_search(shared, name, chromatic):
    assert_proven(load_network(str(shared / "data" / "dimacs" / f"{name}.col")), chromatic)


@pytest.mark.parametrize(
    ("path", "reach", "chromatic"),
    [
        ("dimacs/miles250.col", None, 8),
        ("dimacs/DSJR500.1.col", None, 12),
        ("sites/boston_wicked_free_wifi.csv", 150, 13),
        ("sites/nyc_wifi_hotspots.csv", 150, 16),
    ],
)
def test_graphs_that_need_no_solver(shared, monkeypatch, path, reach, chromatic):
    monkeypatch.delattr(cpsat, "new_model")
    assert_proven(load_network(str(shared / "data" / path), range=reach), chromatic)


def test_a_clique_deeper_than_the_call_stack():
    assert_proven(load_network("random:cells=1000"), 1000)
