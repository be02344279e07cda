"""A count past its limit is refused before the parser meets a fault that comes earlier."""

import json

import pytest

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.networks import load_network

NODES = json.dumps([{"id": cell, "note": '\\"[{', "list": [{}]} for cell in "abc"])
GML = 'node [ id 1 a "node [" ] node [ id 2 ]\n# node [ "\n'


@pytest.mark.parametrize(
    ("limit", "name", "text", "cause"),
    [
        ("MAX_CELLS", "a.json", f'{{"a": ?, "nodes": {NODES}}}', "too many cells"),
        ("MAX_CELLS", "a.geojson", f'{{"a": ?, "features": {NODES}}}', "too many cells"),
        ("MAX_CELLS", "a.graphml", "<graphml><graph><?" + "<node/>" * 3, "too many cells"),
        ("MAX_CELLS", "a.gml", f"graph [ ? {GML} node [ id 3 ] ]", "too many cells"),
        ("MAX_CELLS", "a.toml", "?\n" + "[[cell]]\n" * 3, ":4: too many cells"),
        ("MAX_CELLS", "a.toml", "?\ncell = [{id = 1}, {id = 2}, {id = 3}]", "too many cells"),
        ("MAX_CELLS", "a.csv", "x,y\n?,1\n1,1\n2,2,?\n", ":4: too many cells"),
        ("MAX_LINKS", "a.csv", "tx,rx,rssi\n" + "a,b,?\n" * 3, ":4: too many readings"),
        ("MAX_LINKS", "a.edgelist", "0 1 ?\n# note\n1 0\n0 1\n", ":4: too many edges"),
        ("MAX_LINKS", "a.graphml", "<graphml><graph><?" + "<edge/>" * 3, "too many edges"),
        ("MAX_LINKS", "a.col", "p edge 3 3\n?\ne 1 2\ne 2 3\ne 1 3\n", "too many links"),
        ("MAX_TOTAL_DEMAND", "a.col", "p edge 2 0\n?\nn 1 2\n", "demands add up"),
        ("MAX_SEPARATION", "a.col", "p band 2 1\n?\ne 1 2 10001\n", ":3: a separation cannot"),
        ("MAX_VALUES", "a.gml", "? a 1 b 2 c 3", "too many values"),
        ("MAX_NESTING", "a.gml", "?\na [ b [ c [", ":2: nested too deeply"),
    ],
    ids=range(15),
)
def test_a_file(read, monkeypatch, limit, name, text, cause):
    monkeypatch.setattr(limits, "MAX_CELLS", 9)  # So that a few lines make a large file.
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=cause):
        read(name, text)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.json", json.dumps({"nodes": json.loads(NODES)[:2], "links": [], "more": [{}] * 3})),
        ("a.gml", f"graph [ {GML} node [ id 3 isGroup 1 ] ]"),
        (
            "a.graphml",
            '<graphml><graph><!-- <node/> --><node id="box"><graph><node id="a"/><node id="b"/>'
            "</graph></node></graph></graphml>",
        ),
        ("a.col", "p edge 2 2\ne 1 2\ne 2 1\nc e 3 4\n"),
        ("a.csv", 'source,target\n"a",b\n# c,d\nb, a\n'),
        ("a.toml", "format = 1\n# [[cell]]\n[[cell]]\nid = 1\n[[cell]]\nid = 2\n"),
    ],
    ids=range(6),
)
def test_a_file_at_the_limits_is_read(read, monkeypatch, name, text):
    monkeypatch.setattr(limits, "MAX_CELLS", 2)
    monkeypatch.setattr(limits, "MAX_LINKS", 2 if name == "a.csv" else 1)
    assert len(read(name, text).cells) == 2


@pytest.mark.parametrize(("limit", "cause"), [("MAX_CELLS", "var"), ("MAX_LINKS", "ctr")])
def test_a_celar_folder(tmp_path, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 2)
    for name in ("dom", "var", "ctr"):
        (tmp_path / f"{name}.txt").write_text("?\n\n?\n?\n")
    with pytest.raises(InputError, match=f"{cause}.txt:4: too many"):
        load_network(tmp_path)


@pytest.mark.parametrize(
    "source", ["random:cells=2000", "line:cells=2000", "hex:rows=40,columns=50"]
)
def test_demands_are_added_up_before_cells_are_made(monkeypatch, source):
    source += ",demand=600" + ",range=0.001" * ("cells" in source)
    assert len(load_network(source, demand=1).cells) == 2000
    for module in ("layouts", "hexagons"):
        monkeypatch.delattr(f"cochannel.networks.generators.{module}.Cell")
    with pytest.raises(InputError, match="demands add up"):
        load_network(source)
