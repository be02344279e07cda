"""Providers, maximum demands, soft-handoff groups, and demands that change."""

from pathlib import Path

import pytest

import cochannel
from cochannel.errors import InputError
from cochannel.networks import load_network
from cochannel.networks.formats.demands import Change, random_demands, read_demands
from cochannel.networks.providers import link_penalties

SAMPLES = Path(__file__).parent.parent / "samples"
LINE = load_network("line:cells=3")
HEADER = "time_s,cell,min_demand,max_demand\n"


def test_the_generator_links_only_different_providers():
    plain = load_network("random:cells=200,range=0.2")
    network = load_network("random:cells=200,range=0.2,providers=3,demand=1-4,max_demand=5-6")
    cells = network.cells
    assert network.links == tuple(
        (a, b) for a, b in plain.links if cells[a].provider != cells[b].provider
    )
    assert {cell.provider for cell in cells} == {"1", "2", "3"}
    assert {(c.demand, c.most) for c in cells} == {(a, b) for a in (1, 2, 3, 4) for b in (5, 6)}


def test_a_site_list_has_providers_only_where_the_column_is_named():
    assert len(load_network(SAMPLES / "stations-1.csv", range=100).links) == 1
    network = load_network(SAMPLES / "stations-1.csv", range=300, columns={"provider": "operator"})
    assert [(c.provider, c.demand, c.most) for c in network.cells] == [
        *[("Alpha", 2, 6), ("Alpha", 1, 4), ("Béta", 3, 3), ("Béta", 0, 5)]
    ]
    assert network.groups == {"ring": [0, 1]}
    assert link_penalties(network) == {(0, 2): 1, (1, 2): 10}


def test_grenoble_has_four_operators(shared):
    file = shared / "data/sites/grenoble_gsm_antennas.csv"
    assert any("--columns provider=OPERATEUR" in n for n in load_network(file, range=600).notes)
    network = load_network(file, range=600, columns={"provider": "OPERATEUR"})
    assert len({cell.provider for cell in network.cells}) == 4
    assert len(network.links) < 357


def test_other_protocols_let_one_provider_share_channels():
    result = cochannel.run("line:cells=8,providers=2", "dlf", virtual=True)
    assert (result["channels_used"], result["conflicts"]) == (2, 0)


def toml(*cells, link=""):
    tables = "".join(f'[[cell]]\nid = "{i}"\n{cell}\n' for i, cell in enumerate(cells))
    return f'format = 1\n{tables}[[link]]\ncells = ["0", "1"]\n{link}'


def test_toml_has_the_same_fields_and_a_links_own_penalty(tmp_path):
    file = tmp_path / "n.toml"
    cells = ('provider = "A"\nmax_demand = 2\ngroup = "g"', "provider = 7\ndemand = 2")
    file.write_text(toml(*cells, link="penalty = 5"))
    first, second = load_network(file).cells
    assert (first.most, first.group, second.provider) == (2, "g", "7")
    assert cochannel.plan(file, "interference", channels=2)["interference"] == 10


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("n.toml", toml('provider = "A"', ""), ":5: give every cell a provider"),
        ("n.toml", toml(*['provider = "A"'] * 2), ":9: these cells have one provider"),
        ("n.toml", toml(*['group = "g"'] * 2), ":7: .* 'g' has cells that conflict"),
        ("n.toml", toml("max_demand = -1", ""), ":4: max_demand cannot be -1"),
        ("n.csv", "x,y,p\n1,1,A\n200,200,\n", ":3: the provider in column 'p' is empty"),
        ("n.csv", "x,y,p,max_demand\n1,1,A,many\n", ":2: the max_demand .* whole number"),
        ("n.csv", "x,y,p,handoff_group\n1,1,A,g\n900,1,B,g\n", ":3: .* two providers"),
    ],
)
def test_bad_networks_are_refused(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    options = {"range": 500, "columns": {"provider": "p"}} if name == "n.csv" else {}
    with pytest.raises(InputError, match=name + cause):
        load_network(tmp_path / name, **options)


def test_the_sample_of_demands_is_read():
    assert read_demands(SAMPLES / "demands-1.csv", LINE) == [
        *[(4.5, "0", 2, 6), (4.5, "1", 0, 0), (9, "2", 3, 3), (12.25, "1", 1, 4)]
    ]


def test_demands_may_come_from_a_spreadsheet(tmp_path):
    (tmp_path / "d.csv").write_text(
        "Load\nStation;Time;Min;Note\n1;2,5;3,0;x\n0;500ms;1\n", "utf-16"
    )
    assert read_demands(tmp_path / "d.csv", LINE) == [Change(0.5, "0", 1, 1), (2.5, "1", 3, 3)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b\n1,2\n", ":1: the header must be"),
        (HEADER, ":1: there is no row"),
        ("time_s,cell,min_demand,max_demnad\n1,0,1,1\n", ":1: .*did you mean 'max_demand'"),
        (HEADER + "1,9,1,1\n", ":2: no cell has the id '9'"),
        (HEADER + "-1,0,1,1\n", ":2: time_s cannot be negative"),
        (HEADER + "soon,0,1,1\n", ":2: time_s must be a time"),
        (HEADER + "1,0,1.5,2\n", ":2: min_demand must be a whole number"),
        (HEADER + "1,0,1,2,3\n", ":2: this row has more values"),
        (HEADER + "1,0,1,2\n1.0,0,2,2\n", ":3: line 2 has the same time and cell"),
    ],
)
def test_bad_demands_are_refused(text, cause, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(InputError, match="d.csv" + cause):
        read_demands(tmp_path / "d.csv", LINE)


def test_churn_changes_just_its_share_of_the_requests():
    network = load_network("random:cells=200,range=0.01,demand=1-4,max_demand=4-8")
    changes = random_demands(network, 0.05, [1, 2, 3], seed=1)
    assert changes == random_demands(network, 0.05, [1, 2, 3], seed=1)
    assert len(changes) == 30
    asked = {cell.id: (cell.demand, cell.most) for cell in network.cells}
    for _, cell, minimum, maximum in changes:
        assert minimum <= maximum and asked[cell] != (minimum, maximum)
        asked[cell] = minimum, maximum
