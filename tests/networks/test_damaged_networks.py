"""Whatever the input, the result is a sound network or an InputError."""

import copy
import csv
import json
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.errors import InputError
from cochannel.networks import load_network
from cochannel.networks.model import Raster

SAMPLES = Path(__file__).parent.parent / "samples"
POINT = {"type": "Point", "coordinates": [2.25, 48.5]}
DOCUMENTS = {
    "geojson": {
        "type": "FeatureCollection",
        "crs": {"properties": {"name": "EPSG:3857"}},
        "features": [
            {"type": "Feature", "id": 1, "properties": {"lat": 1, "lon": 2}, "geometry": POINT},
            {"id": "b", "properties": {"demand": 2}, "geometry": POINT | {"coordinates": [3, 4]}},
        ],
    },
    "netjson": {
        "type": "NetworkGraph",
        "nodes": [{"id": "a", "local_addresses": ["c"]}, {"id": "b", "properties": {"demand": 2}}],
        "links": [{"source": "c", "target": "b", "properties": {"separation": 2}}],
    },
    "run": {
        "format": 1,
        "graph": {"range": 5, "geographic": False, "raster": dict.fromkeys(Raster._fields, 1)},
        "nodes": [
            {"id": "a", "pos": [0, 0], "allowed": [1, 6], "preference": [6, 2], "provider": "p"},
            {"id": "b", "pos": [3, 4], "receiver": [9, 9], "provider": "q", "group": "g"},
        ],
        "links": [{"source": "a", "target": "b", "separations": [{"distance": 2, "exact": True}]}],
    },
    "gains": {
        "graph": {"range": None, "geographic": False, "gains": [["a", "b", 1e-8]]},
        "nodes": [{"name": "a"}, {"name": "b"}],
        "edges": [{"source": 0, "target": 1}],
    },
}
GRAPHML = b"""<?xml version="1.0" encoding="cp1252"?><graphml>
<key id="d" for="node" attr.name="lat"><default>2</default></key><key id="e" attr.name="lon"/>
<graph><node id="\xe9"><data key="e">3</data></node><node id="b"><data key="e">4</data></node>
<edge source="\xe9" target="b"><data key="separation">2</data></edge></graph></graphml>"""
FILES = [
    ("a.geojson", 150, json.dumps(DOCUMENTS["geojson"]).encode()),
    ("a.json", None, json.dumps(DOCUMENTS["run"], indent=0).encode()),
    ("a.graphml", None, GRAPHML),
    ("e.csv", None, b"Survey\ntx;rx;rssi\na;b;-60,5\nb;a;-70\nb;c;-80 dBm\nd;;\n"),
    ("f.csv", None, b",a,b,c\na,0,-60,\nb,-61,0,-80\nc,,-79,0\n"),
    ("a.col", None, b"c graph\np edge 12 4\ne 1 2\ne 2 1\ne 3 12\ne 5 5\n"),
    ("a.csv", 150, b'Title\nid,lat,lon,note\na,48.5,2.25,"p,\nq"\nb,48.501,2.25,r\nc,,,\n'),
    ("b.csv", 150, b"sep=;\r\nname;x;y\r\n\xe9;1.250,5;20\r\nb;1300;20,25\r\n"),
    ("c.csv", 5, "x\ty\n1\t200\n3.25\t204\n".encode("utf-16")),
    ("b.col", None, b"p band 3 3\ne 1 1 4\ne 1 2 3\ne 2 3 0\nn 1 2\nn 2 1\nn 3 0\n"),
    ("d.csv", None, b"id,tx_x,tx_y,rx_x,rx_y,demand\na,0,0,900,0,1\nb,900,0,0,5,2\n"),
    ("a.toml", None, (SAMPLES / "network-1.toml").read_bytes()),
]
CELAR = {
    "var.txt": b"1 0\n2 0 16 1\n7 1 30 0\n",
    "dom.txt": b"0 3 16 30 254\n1 1 30\n",
    "ctr.txt": b"1 2 D = 238\n1 7 C > 13 2\n",
    "cst.txt": b"a2 = 10\nb1 = 5\n",
}
GENERATORS = [
    b"random:cells=5,range=0.35,seed=1,side=2,demand=1-3",
    b"hex:rows=1,columns=2,s0=3,s1=2,demand=1/2",
    b"philadelphia:2",
]
PIECES = [b"", b'"', b",", b";", b"\n", b" ", b"-", b".", b"0", b"e999", b"nan", b"9" * 5000]
PIECES += [b"{", b"]", b"<", b"&", b"\\"]
VALUES = st.recursive(
    st.sampled_from([None, True, 0, -1, 2.5, 1e308, 10**400, math.nan, "", "a", "1", "\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["id", ""]), inner),
    max_leaves=4,
)
EDITS = st.lists(
    st.tuples(
        st.integers(0, 800), st.integers(0, 6), st.sampled_from(PIECES) | st.binary(max_size=3)
    ),
    min_size=1,
    max_size=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def damaged(data, edits):
    for at, length, piece in edits:
        at %= len(data) + 1
        data = data[:at] + piece + data[at + length :]
    return data


def assert_sound_or_refused(source, reach=None):
    try:
        network = load_network(source, range=reach)
    except InputError as error:
        assert len(str(error)) < len(str(source)) + 2000
        return
    assert len(set(network.ids)) == len(network.cells) > 0
    assert all(0 < len(cell) <= 200 and "\n" not in cell for cell in network.ids)
    assert list(network.links) == sorted(set(network.links))
    assert all(0 <= a < b < len(network.cells) for a, b in network.links)
    assert all(math.isfinite(v) for cell in network.cells for v in cell.position or ())
    assert all(0 < gain < math.inf for gain in network.gains.values())
    assert not network.gains or set(network.links) <= set(network.gains)
    assert all(each[:2] in network.links for each in network.separations)
    assert "".join([*network.ids, *network.notes, *network.warnings]).encode()


def slots(value):
    """Each place in a JSON document, as its container and its key."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize(("name", "reach", "data"), FILES, ids=[file[0] for file in FILES])
def test_the_files_are_sound_before_the_damage(folder, name, reach, data):
    (folder / name).write_bytes(data)
    assert len(load_network(folder / name, range=reach).cells) > 1


@pytest.mark.parametrize("name", DOCUMENTS)
@settings(max_examples=120)
@given(at=st.integers(0, 999), value=VALUES)
def test_any_value_anywhere_in_a_json_document(folder, name, at, value):
    document = copy.deepcopy(DOCUMENTS[name])
    places = list(slots(document))
    container, key = places[at % len(places)]
    container[key] = value
    (folder / "b.json").write_text(json.dumps(document))
    assert_sound_or_refused(folder / "b.json", 150 if name == "geojson" else None)


@pytest.mark.parametrize(("name", "reach", "data"), FILES[:3], ids=[file[0] for file in FILES[:3]])
def test_a_document_that_is_cut_short_is_always_refused(folder, name, reach, data):
    for length in range(0, len(data), 3):
        (folder / name).write_bytes(data[:length])
        with pytest.raises(InputError):
            load_network(folder / name, range=reach)


@pytest.mark.parametrize(("name", "reach", "data"), FILES, ids=[file[0] for file in FILES])
@settings(max_examples=100)
@given(edits=EDITS)
def test_damaged_files(folder, name, reach, data, edits):
    (folder / name).write_bytes(damaged(data, edits))
    assert_sound_or_refused(folder / name, reach)


@given(st.sampled_from(list(CELAR)), EDITS)
def test_damaged_celar_folders(folder, victim, edits):
    for name, data in CELAR.items():
        (folder / name).write_bytes(damaged(data, edits) if name == victim else data)
    assert_sound_or_refused(folder)


@given(st.sampled_from(GENERATORS), EDITS)
def test_damaged_generators(generator, edits):
    source = damaged(generator, edits)
    assert_sound_or_refused(source.decode(errors="surrogateescape"))


@given(
    sites=st.dictionaries(
        st.text('aé/+# ,;|"', min_size=1).map(str.strip).filter(bool),
        st.tuples(st.floats(-180, 180), st.floats(-90, 90), st.text('a,;\t"\r\n ')),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_the_csv_module_writes_is_read_back(folder, sites, delimiter, quoting, encoding):
    path = folder / "written.csv"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerow(["id", "lon", "lat", "note"])
        writer.writerows([cell, *values] for cell, values in sites.items())
    cells = load_network(path, range=100).cells
    assert [(c.id, c.position) for c in cells] == [(c, v[:2]) for c, v in sites.items()]
