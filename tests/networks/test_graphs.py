"""GraphML, node-link JSON, NetJSON and networkx graphs."""

import json
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cochannel
from cochannel.errors import InputError
from cochannel.networks import Cell, load_network
from cochannel.networks.model import Separation
from cochannel.run_folder.writing import network_text
from harness import FIFTY

SAMPLES = Path(__file__).parent.parent / "samples"
NODES = '<node id="é"/>\n<node id="b"/>\n<node id="c"/>\n'
PATH = NODES + '<edge source="é" target="b"/>\n<edge source="c" target="b"/>\n'


def graphml(body, keys="", head=""):
    return f"{head}<graphml>{keys}<graph>\n{body}</graph></graphml>"


def declared(encoding):
    return graphml(PATH, head=f'<?xml version="1.0" encoding="{encoding}"?>\n')


def node_link(nodes="ébc", links=("éb", "cb"), **more):
    return {
        "nodes": [node if isinstance(node, dict) else {"id": node} for node in nodes],
        "links": [e if isinstance(e, dict) else {"source": e[0], "target": e[1]} for e in links],
    } | more


def netjson(*parts):
    return node_link(*parts, type="NetworkGraph", protocol="olsr", metric="etx")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.graphml", graphml(PATH)),
        ("a.graphml", "\n " + declared("UTF-8").replace("\n", "\r\n")),
        ("a.graphml", declared("UTF-8").encode("utf-16")),
        ("a.graphml", declared("ISO-8859-1").encode("latin-1")),
        ("a.graphml", declared("macintosh").encode("mac_roman")),
        ("a.graphml", declared("ISO-8859-1")),
        ("a.graphml", graphml(PATH, head='<!DOCTYPE graphml SYSTEM "graphml.dtd">')),
        ("a.graphml", graphml(PATH).replace("<", "<g:").replace("<g:/", "</g:")),
        ("a.graphml", graphml(PATH.replace("node id", "Node ID").replace('"b"', '" b "', 1))),
        ("a.graphml", graphml(f'<node id="box"><graph>{PATH}</graph></node>')),
        ("a.graphml", graphml(PATH + '<data key="k"><y:A><node id="d"/></y:A></data><desc/>')),
        ("a.json", node_link()),
        ("a.json", json.dumps(node_link(), ensure_ascii=False).encode("utf-16")),
        ("a.json", node_link(links=("éb", "bé", "cb", "cb"), directed=True, multigraph=True)),
        ("a.json", {"Nodes": node_link()["nodes"], "EDGES": node_link()["links"]}),
        ("a.json", node_link([{"name": name, "group": 1} for name in "ébc"], [(0, 1), (2, 1)])),
        ("a.json", node_link(links=[{"from": "é", "to": "b"}, ({"id": "c"}, {"id": "b"})])),
        ("a.json", netjson()),
        ("a.json", netjson(["é", "b", {"id": "c", "local_addresses": ["d"]}], ["éb", "db"])),
        ("a.json", {"type": "NetworkCollection", "collection": [{"type": "Other"}, netjson()]}),
    ],
    ids=range(20),
)
def test_the_same_graph_however_it_is_saved(read, name, content):
    network = read(name, content)
    assert network.cells == (Cell("é"), Cell("b"), Cell("c"))
    assert (network.links, network.warnings) == (((0, 1), (1, 2)), ())


@settings(max_examples=40)
@given(
    kind=st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]),
    name=st.sampled_from([int, lambda n: (n, 0), lambda n: f'<"é&{n}']),
    demands=st.lists(st.integers(1, 3), min_size=6, max_size=6),
    edges=st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), max_size=12),
)
def test_a_graph_and_what_networkx_writes_of_it_agree(tmp_path_factory, kind, name, demands, edges):
    graph, folder = kind(), tmp_path_factory.getbasetemp()
    for n, demand in enumerate(demands):
        graph.add_node(name(n), demand=demand, lat=n / 7, lon=-1e-7 * n)
    graph.add_edges_from((name(a), name(b), {"weight": 2.5}) for a, b in edges)
    nx.write_graphml(graph, folder / "written.graphml")
    (folder / "written.json").write_text(json.dumps(nx.node_link_data(graph)))
    for source in (graph, folder / "written.graphml", folder / "written.json"):
        network = load_network(source)
        assert network.cells == tuple(
            Cell(str(name(n)), (-1e-7 * n, n / 7), demand) for n, demand in enumerate(demands)
        )
        assert set(network.links) == {(min(e), max(e)) for e in edges if e[0] != e[1]}


def test_every_function_takes_a_networkx_graph(tmp_path):
    graph = nx.petersen_graph()
    assert cochannel.info(graph)["links"] == 15
    assert cochannel.plan(graph)["optimum"] == {"value": 3, "bound": 3, "proven": True}
    assert set(cochannel.compare(graph, "dlf,central", virtual=True)["runs"]) == {"dlf", "central"}
    held = cochannel.run(graph, virtual=True, out=tmp_path / "run")["assignment"]
    assert all(held[str(a)] != held[str(b)] for a, b in graph.edges)
    assert cochannel.check(graph, tmp_path / "run")["valid"]
    assert not cochannel.check(nx.complete_graph(10), tmp_path / "run")["valid"]
    with pytest.raises(InputError, match="network must be a Network"):
        cochannel.info({0: [1]})
    with pytest.raises(InputError, match=r"graph: node 2: the id '1' repeats that of node 1"):
        cochannel.info(nx.Graph([(1, "1")]))


def test_a_geometric_graph_keeps_its_positions():
    graph, generated = nx.random_geometric_graph(50, 0.35, seed=0), load_network(FIFTY)
    network = load_network(graph)
    assert (network.cells, network.links, network.listed) == (
        generated.cells,
        generated.links,
        True,
    )
    assert not load_network(graph, columns={"x": "", "y": ""}).has_positions
    graph.clear_edges()
    assert "no edges" in load_network(graph).warnings[0]
    assert replace(load_network(graph, range=0.35), name=FIFTY) == generated


def test_a_pos_that_looks_like_degrees_is_not_taken_for_metres():
    graph = nx.empty_graph(2)
    nx.set_node_attributes(graph, {0: (2.3522, 48.8566), 1: (2.3622, 48.8566)}, "pos")
    assert "look like degrees" in load_network(graph).warnings[0]
    with pytest.raises(InputError, match=r"look like degrees.*lon=pos\.x,lat=pos\.y"):
        load_network(graph, range=150)
    assert load_network(graph, range=150, columns={"lon": "pos.x", "lat": "pos.y"}).links == ()


def test_arrays_are_positions_too():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, nx.circular_layout(graph, scale=5), "pos")
    assert load_network(graph).cells[0].position == pytest.approx((5, 0), abs=1e-5)


def test_the_x_and_y_of_a_drawing_count_only_if_asked_for(read):
    drawn = node_link([{"id": c, "x": 300 * i, "y": 0} for i, c in enumerate("ébc")], ["éc"])
    network = read("a.json", drawn)
    assert not network.has_positions
    assert "--columns x=NAME,y=NAME" in network.notes[0]
    assert read("a.json", drawn, columns={"x": "x", "y": "y"}).cells[1].position == (300, 0)
    assert read("a.json", drawn, range=300).links == ((0, 1), (0, 2), (1, 2))


def test_positions_count_only_if_every_node_has_one(read):
    nodes = [{"id": c, "properties": {"location": {"lat": 1, "lng": 2}}} for c in "ébc"]
    assert read("a.json", netjson(nodes)).cells[2].position == (2, 1)
    network = read("a.json", netjson([*nodes, "d"]))
    assert not network.has_positions
    assert "missing from 1 node" in network.warnings[0]
    with pytest.raises(InputError, match=r"\(node 4\): .*missing from 1 node"):
        read("a.json", netjson([*nodes, "d"]), range=5)


def test_attributes_and_their_defaults(read):
    keys = '<key id="d" for="node" attr.name="Demand"><default>2</default></key>'
    body = (
        '<node id="a"><data key="d">3</data><data key="separation">4</data>'
        '<data key="label">p</data></node>'
        '<node id="b"><data key="allowed">1, 6</data><data key="label">q</data></node>'
        '<edge source="a" target="b"><data key="separation">5.0</data></edge>'
        '<edge source="a" target="a"/>'
    )
    network = read("a.graphml", graphml(body, keys), columns={"id": "label"})
    assert network.cells == (Cell("p", None, 3, 4), Cell("q", None, 2, allowed=(1, 6)))
    assert network.separations == (Separation(0, 1, 5),)
    assert network.warnings == ("dropped 1 self loop",)


def test_an_edge_attribute_is_a_signal_only_if_it_is_named(read):
    links = [
        {"source": a, "target": "b", "cost": 1, "properties": {"rssi": level}}
        for a, level in (("é", -60), ("c", -90))
    ]
    plain = read("a.json", netjson("ébc", links))
    assert (plain.gains, len(plain.links)) == ({}, 2)
    assert "not used: the edges' 'rssi', 'cost'" in plain.notes[-1]
    network = read("a.json", netjson("ébc", links), columns={"signal": "RSSI"}, min_signal=-82)
    assert network.gains == pytest.approx({(0, 1): 1e-8, (1, 2): 1e-11}, rel=1e-9, abs=0)
    assert network.links == ((0, 1),)


@pytest.mark.parametrize(
    "source",
    [
        "random:cells=9,range=0.5,providers=2,demand=1-2,max_demand=3-4",
        "random:cells=5,providers=2",
        "philadelphia:2",
        "links:count=6",
        SAMPLES / "network-1.toml",
        SAMPLES / "signals-1.csv",
    ],
    ids=str,
)
def test_the_network_of_a_run_folder_is_the_one_that_ran(tmp_path, source):
    network = load_network(source)
    (tmp_path / "network.json").write_text(network_text(network))
    again = load_network(tmp_path / "network.json")
    reach = None if network.listed else network.range
    assert replace(again, name=network.name) == replace(network, range=reach)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("", {}, "the file is empty"),
        ("<gexf/>", {}, "not GraphML"),
        ("<graphml/>", {}, "at least one cell"),
        (graphml(PATH)[:-20], {}, ":6: .*cut short"),
        ("\n\n" + graphml("<node id=a/>"), {}, ":4: not valid XML"),
        (graphml(NODES + '<node id="b"/>'), {}, r":5 \(node 4\): .*'b' repeats that of node 2"),
        (graphml("<node/>"), {}, "the id '' is empty"),
        (graphml(NODES + '<edge source="b" target="C"/>'), {}, r":5 \(edge 1\): .*mean 'c'"),
        (graphml(NODES + '<edge source="b"/>'), {}, "needs a source and a target"),
        (graphml(NODES + "<hyperedge/>"), {}, ":5: a hyperedge"),
        (graphml(NODES + "<egde/>"), {}, "no 'egde' inside a graph"),
        (graphml(NODES + "</graph><graph>"), {}, "a second graph"),
        (graphml("&a;", head='<!DOCTYPE g [<!ENTITY a "aa">]>'), {}, "declares entities"),
        (graphml(PATH), {"range": 5}, "no positions"),
        (graphml(PATH), {"min_signal": -80}, "drop --min-signal"),
        (graphml(PATH), {"columns": {"signal": "rssi"}}, "no edge has a value called 'rssi'"),
        (graphml(PATH), {"columns": {"id": "name"}}, "no column is called 'name'"),
        ({"nodes": [], "adjacency": []}, {}, "this has 'nodes', 'adjacency'"),
        (node_link(edges=[]), {}, "keep one"),
        (node_link([1, 2, 3], [(0, 1)]), {}, "no node has the id '0'"),
        (node_link(["a", {"name": "b"}], []), {}, r"\(node 2\): the id '' is empty"),
        (node_link([{"id": "a", "demand": 1.5}], []), {}, "a demand must be a whole number"),
        (node_link([{"id": "a", "lat": 122, "lon": 37}], []), {}, "swapped"),
        (node_link([{"id": "a", "allowed_channels": [1]}], []), {}, "not supported"),
        (node_link(format=2, graph={"geographic": False}), {}, "reads format 1"),
        ({"type": "NetworkCollection", "collection": [netjson()] * 2}, {}, "2 NetworkGraphs"),
    ],
    ids=range(26),
)
def test_refused(read, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read("a.graphml" if isinstance(content, str) else "a.json", content, **options)
