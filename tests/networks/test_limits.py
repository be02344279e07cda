"""Input past a limit is refused before memory is spent on it."""

import tracemalloc

import networkx as nx
import pytest

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.networks import load_network
from cochannel.networks.formats.lists import sites

LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
GRAPHML = "<graphml><graph>{}</graph></graphml>"
NODES = [{"id": cell} for cell in "abc"]
LINKS = [{"source": a, "target": b} for a, b in ("ab", "bc", "ca")]
POINT = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.col", "p edge 999999999999 1\n", "too many cells"),
        ("a.col", "p edge 5 999999999999\n", "too many links"),
        ("a.json", "[" * 100_000, "nested too deeply: the limit is 100"),
        ("a.geojson", '{"a":' * 101 + "1" + "}" * 101, "nested too deeply"),
        ("a.json", f'{{"a": {"9" * 10_000}}}', "a number is too long"),
        ("a.graphml", GRAPHML.format("<data>" * 100_000), "nested too deeply"),
        ("a.graphml", f'<!DOCTYPE g [<!ENTITY e0 "ha">{LAUGHS}]><graphml a="&e9;"/>', "entities"),
        ("a.toml", "a." * 5_000 + "a = 1", ":1: nested too deeply"),
        ("a.toml", "a = " + "[" * 100_000, "nested too deeply"),
        ("a.csv", "a," * 100_000 + "\n", "found no header"),
    ],
    ids=range(10),
)
def test_a_small_file_cannot_ask_for_much_memory(read, name, text, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read(name, text)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("suffix", [".csv", ".col", ".json", ".geojson", ".graphml", ".toml"])
def test_a_file_past_the_limit_is_not_read(tmp_path, suffix):
    with open(tmp_path / f"a{suffix}", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="too large: the limit is 100,000,000 bytes"):
        load_network(file.name)


@pytest.mark.parametrize(
    ("limit", "name", "content", "cause"),
    [
        ("MAX_CELLS", "a.json", {"nodes": NODES, "links": []}, "cells"),
        ("MAX_CELLS", "a.geojson", {"features": [POINT] * 3}, "cells"),
        ("MAX_CELLS", "a.graphml", GRAPHML.format("<node/>" * 3), "cells"),
        ("MAX_CELLS", "a.csv", "tx,rx,rssi\na,b,-60\nb,c,-60\n", "cells"),
        ("MAX_CELLS", "a.csv", "source,target\na,b\nb,c\n", "cells"),
        ("MAX_CELLS", "a.edgelist", "0 1\n1 2\n", "cells"),
        ("MAX_LINKS", "a.json", {"nodes": NODES, "links": LINKS}, "edges"),
        ("MAX_LINKS", "a.csv", "tx,rx,rssi\n" + "a,b,-60\n" * 3, "readings"),
        ("MAX_VALUES", "a.json", [1, 2, 3], "values"),
        ("MAX_VALUES", "a.graphml", GRAPHML.format("<node/>"), "values"),
        ("MAX_VALUES", "a.toml", "a = [1, 2, 3]", "values"),
        ("MAX_COLUMNS", "a.geojson", POINT | {"id": 1}, "attributes"),
    ],
    ids=range(12),
)
def test_each_reader_holds_to_the_limits(read, monkeypatch, limit, name, content, cause):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=f"too many {cause}: the limit is 2"):
        read(name, content)


def test_so_does_a_graph(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINKS", 2)
    with pytest.raises(InputError, match="too many edges"):
        load_network(nx.cycle_graph(3))


@pytest.mark.parametrize("reach", [100, float("inf")])
def test_a_crowded_list_is_refused_before_its_end_is_read(read, monkeypatch, reach):
    monkeypatch.setattr(sites, "FIRST_CELLS", 3_200)
    with pytest.raises(InputError, match="the first 3,200 cells would have more than 5,000,000"):
        read("a.csv", "lat,lon\n" + "48.5,2.25\n" * 3_200 + '"broken', range=reach)
