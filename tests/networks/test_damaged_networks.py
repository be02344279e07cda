"""Whatever the input, the result is a sound network or an InputError."""

import csv
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.errors import InputError
from cochannel.networks import load_network

FILES = [
    ("a.col", None, b"c graph\np edge 12 4\ne 1 2\ne 2 1\ne 3 12\ne 5 5\n"),
    ("a.csv", 150, b'Title\nid,lat,lon,note\na,48.5,2.25,"p,\nq"\nb,48.501,2.25,r\nc,,,\n'),
    ("b.csv", 150, b"sep=;\r\nname;x;y\r\n\xe9;1.250,5;20\r\nb;1300;20,25\r\n"),
    ("c.csv", 5, "x\ty\n1\t2\n3.25\t4\n".encode("utf-16")),
    ("b.col", None, b"p band 3 3\ne 1 1 4\ne 1 2 3\ne 2 3 0\nn 1 2\nn 2 1\nn 3 0\n"),
    ("d.csv", None, b"id,tx_x,tx_y,rx_x,rx_y,demand\na,0,0,900,0,1\nb,900,0,0,5,2\n"),
    ("a.toml", None, (Path(__file__).parent.parent / "samples" / "network-1.toml").read_bytes()),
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


@pytest.mark.parametrize(("name", "reach", "data"), FILES, ids=[file[0] for file in FILES])
@settings(max_examples=150)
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
