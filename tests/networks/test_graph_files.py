"""Link ends in JSON graphs, edge lists, GML, and CELAR links that must move."""

import networkx as nx
import pytest

import cochannel
from cochannel.errors import InputError
from cochannel.networks import Cell, load_network
from cochannel.networks.model import Separation


def pairs(network):
    return {"-".join(sorted((network.ids[a], network.ids[b]))) for a, b in network.links}


def graph(ends, **columns):
    rows = zip(*columns.values(), strict=True)
    return {
        "nodes": [dict(zip(columns, row, strict=True)) for row in rows],
        "links": [{"source": a, "target": b} for a, b in ends],
    }


@pytest.mark.parametrize("key", ["id", "node_id", "nodeId", "key", "ap_id", "_id", "name"])
def test_ends_that_could_be_places_are_ids_with_a_warning(read, key):
    content = graph([(1, 2)], **{key: [1, 2, 3]}, colour="rgb")
    network = read("a.json", content)
    assert (network.links, pairs(network)) == (((0, 1),), {"1-2"})
    assert "could be places in the list" in network.warnings[0]
    for columns in ({"id": key}, {"ends": key}):
        network = read("a.json", content, columns=columns)
        assert (network.links, network.warnings) == (((0, 1),), ())
    assert read("a.json", content, columns={"ends": ""}).links == ((1, 2),)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (graph([(2, 3)], number=[1, 2, 3]), "2-3"),
        (graph([("p", "q")], id=[0, 1, 2], hostname="pqr"), "p-q"),
        (graph([(0, 2)], name="pqr", node_id=[70, 80, 90], group=[2, 1, 0]), "p-r"),
        (graph([(0, 2)], id=[70, 80, 90]), "70-90"),
        (nx.node_link_data(nx.Graph({2: [0], 1: []})), "0-2"),
    ],
    ids=range(5),
)
def test_ends_that_leave_no_doubt(read, content, expected):
    network = read("a.json", content)
    assert (pairs(network), network.warnings) == ({expected}, ())


def test_keys_are_the_ids(read):
    network = read("a.json", graph([("1", "2")], key="123"))
    assert (network.ids, network.links) == (("1", "2", "3"), ((0, 1),))


def test_places_may_count_from_one(read):
    assert "none is 0" in read("a.json", graph([(1, 2)], name="pqr")).warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (graph([(1, 2)], number=[1, 2, 3]), "--columns ends= or --columns ends=number"),
        (graph([(0, 1)], node_id=[1, 2, 3]), r":\d+: no node has the node_id '0'.*ends=$"),
        (graph([(1, 2)], node_id=[1, 2, 2]), "repeats that of node 2"),
        (graph([(1, 2)], key=[None, 1, 2]), "the id '' is empty"),
    ],
)
def test_ends_that_are_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read("a.json", content)


def test_graphology_keeps_attributes_apart(read):
    content = graph([("a", "b")], key="ab", attributes=[{"demand": 2}, {}])
    content["links"][0]["attributes"] = {"separation": 3}
    network = read("a.json", content)
    assert network.cells == (Cell("a", demand=2), Cell("b"))
    assert network.separations == (Separation(0, 1, 3),)


def test_tunnels_and_cables_are_no_radio_links(read):
    content = graph(["ab", "bc", ("a", "gateway")], node_id="abc")
    for link, kind in zip(content["links"], ("wifi", "other", "vpn"), strict=True):
        link["type"] = kind
    network = read("a.json", content)
    assert (network.ids, pairs(network)) == (("a", "b", "c"), {"a-b"})
    assert "skipped 2 edges" in network.warnings[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "Source,Target,Type,Weight\n1,2,Undirected,1\n2,3,Undirected,1.5\n"),
        ("a.csv", "Our links\n\nId;To;From\n7;2;1\n8;3;2\n"),
        ("a.csv", "node1,node2\n1,2\n2,3\n"),
        ("a.csv", "Von,Nach\n1,2\n2,3\n"),
        ("a.csv", '"1","2"\n2,3\n'),
        ("a.csv", "1,2,{'a': 1, 'b': 2}\n2,3,{}\n"),
        ("a.tsv", "cell_a\tcell_b\n1\t2\n2\t3\n"),
        ("a.txt", "1 2\n2   3"),
        ("a.txt", "u v\n1 2\n2 3\n"),
        ("a.txt", "# Nodes: 3, edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n"),
        ("a.txt", "% weighted\n1 2 0,5\n\n2 3 1e3  # far\n"),
        ("a.edgelist", "1 2 {}\r\n2 3 {'weight': 2, 'colour': 'dark red'}\r\n"),
    ],
    ids=range(12),
)
def test_the_same_edge_list_however_it_is_written(read, name, text):
    network = read(name, text)
    assert (network.ids, pairs(network), network.warnings) == (("1", "2", "3"), {"1-2", "2-3"}, ())


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("a,b\nb,c\n", {"a-b", "b-c"}, ""),
        ("ap1,ap2\nap2,ap3\n", {"ap1-ap2", "ap2-ap3"}, ""),
        ("a,b\nmill,St Mary\n", {"St Mary-mill"}, ""),
        ("cell,hears\nmill,inn\ninn,pub\n", {"inn-mill", "inn-pub"}, "is read as headings"),
        ("a b\nc d\nd e\n", {"a-b", "c-d", "d-e"}, "is read as an edge"),
        ("from,to\n1,2\n2.0,3\n", {"1-2", "2.0-3"}, "count as two cells"),
        ("from,to\n1,2\n3,NA\n", {"1-2", "3-NA"}, "'NA' counts as a cell"),
        ("3 2\n0 1\n1 2\n", {"2-3", "0-1", "1-2"}, "counts the nodes"),
        ("a b -60\nb c -70\n", {"a-b", "b-c"}, "tx,rx,rssi"),
        ("10,20\n30,40\n50,60\n", {"10-20", "30-40", "50-60"}, "positions"),
    ],
)
def test_a_guess_at_the_first_line_or_the_values_is_never_silent(read, text, expected, warning):
    network = read("a.txt", text)
    assert pairs(network) == expected
    assert [warning in each for each in network.warnings] == [True] * bool(warning)


def test_the_ends_of_an_edge_list_can_be_named(read):
    text = "note,mine,theirs,separation\nx,a,b,3\n"
    network = read("a.csv", text, columns={"source": "mine", "target": "theirs"})
    assert (network.ids, network.separations) == (("a", "b"), (Separation(0, 1, 3),))


@pytest.mark.parametrize("suffix", ["edgelist", "gml"])
@pytest.mark.parametrize("name", [int, lambda n: (n, 0), lambda n: f"é&{n}"])
def test_what_networkx_writes_agrees_with_the_graph(tmp_path, suffix, name):
    made = nx.Graph([(name(7), name(0), {"separation": 2}), (name(0), name(3), {"weight": 0.5})])
    path = tmp_path / f"a.{suffix}"
    if suffix == "gml":
        nx.write_gml(made, path, stringizer=str)
    else:
        nx.write_edgelist(made, path)
    network, expected = load_network(path), load_network(made)
    assert [cell.replace(" ", "") for cell in network.ids] == [
        cell.replace(" ", "") for cell in expected.ids
    ]
    assert (network.links, network.separations) == (expected.links, expected.separations)


def gml(first="", second="", more=""):
    return (
        f'Creator "x [y]"\ngraph\n[\n directed 1\n node [ id 5 {first} ]\n'
        f" node\n [\n id 2 {second}\n ]\n edge [ source 2 target 5 ]\n{more}]\n"
    )


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (gml('label "None"', 'label "None"', 'edge [ source 5 target 2 id "e1" ]'), ("5", "2")),
        (gml('label "Caf&#233; #1"', 'label "R&D"', "# a [ comment\n"), ("Café #1", "R&D")),
        (gml('name "a"', 'name "b" size NaN'), ("a", "b")),
        (gml('label "a\nb" graphics [ x 1.0 y -2E3 ]', "", "node [ id 9 isGroup 1 ]"), ("5", "2")),
        (gml().replace("id 5", 'id "n"').replace("target 5", 'target "n"'), ("n", "2")),
    ],
    ids=["Topology Zoo", "networkx", "igraph", "yEd", "Gephi"],
)
def test_gml(read, text, ids):
    network = read("a.gml", text)
    assert (network.cells, network.links) == (tuple(map(Cell, ids)), ((0, 1),))


def test_gml_attributes(read):
    first = 'Latitude 50 Longitude 8.5 allowed "_networkx_list_start" allowed 6'
    network = read("a.gml", gml(first, "Latitude 51 Longitude 9 demand 2 allowed 1 allowed 6"))
    assert network.cells == (Cell("5", (8.5, 50), allowed=(6,)), Cell("2", (9, 51), 2, 1, (1, 6)))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.gml", gml()[:-2], ":2: .*cut short"),
        ("a.gml", gml(more="edge [ source 2 target 7 ]"), r":11 \(edge 2\): no node has the id"),
        ("a.gml", gml(more="node [ id 2 ]"), r":11 \(node 3\): .*repeats"),
        ("a.gml", gml("id 6"), ":5: this node has a second 'id'"),
        ("a.gml", gml("label"), ":5: .*'label' has no value"),
        ("a.gml", gml("a [ "), ":6: this node is not directly inside the graph"),
        ("a.gml", gml("] ]"), ":5: .*expected a key, not ']'"),
        ("a.gml", gml() + "graph [ ]", ":12: a second graph"),
        ("a.gml", "<?xml version='1.0'?>", ":1: .*this is XML"),
        ("a.csv", "source,target\na,b\nc,\n", ":3: an edge needs a source and a target"),
        ("a.csv", "source,target\na,b,c\n", ":2: .*beyond the header"),
        ("a.csv", "b,c\nsource,target\na,b\n", ":1: .*move the header up"),
        ("a.csv", "source,target\n", "no edge is listed"),
        ("a.csv", "cell,channel\n1,1\n2,6\n", "no header"),
        ("a.txt", "0 1 2\n1 2\n", ":2: this line has 2 values and line 1 has 3"),
        ("a.edgelist", "0 1\n1 2 3 4\n", ":2: expected two cells"),
    ],
    ids=range(16),
)
def test_refused(read, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(name, text)


def test_a_link_that_starts_outside_its_domain_moves_and_pays(tmp_path):
    files = {
        "var": "1 0 7 2\n2 0 20 1\n",
        "dom": "0 2 20 40\n",
        "ctr": "1 2 C > 5\n",
        "cst": "b1 = 50\nb2 = 4\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.txt").write_text(text)
    # It ends with the proof, but numba's first compilation can outlast the usual limit.
    result = cochannel.plan(tmp_path, objective="interference", time_limit=200)
    assert (result["assignment"], result["penalty"]) == ({"1": [40], "2": [20]}, 4)
    assert result["optimum"] == {"value": 4, "bound": 4, "proven": True}
    assert "1 link must move" in result["warnings"][0]


TRIANGLE = {"1-2", "2-3", "1-3"}
MESH = {"02aa00000001-02aa00000002", "02aa00000002-02aa00000003"}
BUILDINGS = {"hall-library", "hall-office", "library-office", "office-yard", "shed-yard"}


@pytest.mark.parametrize(
    ("name", "columns", "expected"),
    [
        ("node_id_numbers.json", None, TRIANGLE),
        ("node_id_numbers.json", {"id": "node_id"}, TRIANGLE),
        ("node_key_graphology.json", None, TRIANGLE),
        ("meshviewer.json", None, MESH),
        ("edge_list.csv", None, BUILDINGS),
        ("ring.gml", None, {"0-1", "1-2", "2-3", "3-4", "0-4"}),
    ],
)
def test_the_shared_graphs(shared, name, columns, expected):
    path = shared / "cases" / name
    network = load_network(path, columns=columns)
    assert (len(network.cells), pairs(network)) == (5, expected)
    assert expected is not TRIANGLE or network.ids == tuple("12345")
    held = cochannel.run(network, virtual=True)["assignment"]
    assert all(held[a] != held[b] for a, b in (pair.split("-") for pair in expected))


def test_the_shared_celar_folder(shared):
    result = cochannel.plan(shared / "cases" / "start_outside_domain", objective="interference")
    assert result["penalty"] == 10
