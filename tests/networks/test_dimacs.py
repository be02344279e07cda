import pytest

from cochannel.errors import InputError
from cochannel.networks import load_network


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        path = tmp_path / "graph.COL"
        path.write_bytes(text.encode())
        return load_network(path, **options)

    return load


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("c a path\np edge 4 2\ne 3 2\ne 1 2\n", None),
        ("\ufeffP COL 4 2\r\n\r\n e\t1  2 \r\nc\r\nE 2 3", None),
        ("p edge 4 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", None),
        ("p edge 4 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", None),
        ("p edge 4 4\ne 1 2\ne 2 3\n", "counts each edge twice"),
        ("p edge 4 1\ne 1 2\ne 2 3\n", "declares 1 edge but the file lists 2"),
        ("p edge 4 4\ne 1 2\ne 4 4\ne 4 4\ne 2 3\n", "dropped 1 self loop (line 3)"),
    ],
)
def test_a_path_and_an_isolated_vertex(load, text, warning):
    network = load(text)
    assert network.ids == ("1", "2", "3", "4")
    assert network.links == ((0, 1), (1, 2))
    assert not network.has_positions
    assert [warning in found for found in network.warnings] == ([True] if warning else [])


def test_a_file_cut_anywhere_is_never_read_silently_as_another_graph(load):
    text = "p edge 25 5\ne 1 12\ne 2 25\ne 3 4\ne 11 20\ne 5 21\n"
    whole = load(text)
    for length in range(len(text)):
        try:
            network = load(text[:length])
        except InputError:
            continue
        assert network == whole or network.warnings, text[:length]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("c nothing\n", "empty"),
        ("e 1 2\n", ":1: expected 'p edge"),
        ("p cnf 3 1\n", ":1: expected 'p edge"),
        ("p edge 0 0\n", "at least one cell"),
        ("p edge 999999999999 1\n", ":1: too many cells"),
        ("p edge 5 999999999999\n", ":1: too many links"),
        ("p edge 3 3\ne 1 2\ne 2 3\n", "cut short"),
        ("p edge 3 4\ne 1 2\ne 2 1\n", "cut short"),
        ("p edge 3 1\ne 0 1\n", ":2: no vertex 0"),
        ("p edge 3 1\ne 1 4\n", ":2: no vertex 4"),
        ("p edge 3 1\ne 1 ²\n", ":2: expected a whole number"),
        ("p edge 3 1\ne 1\n", ":2: expected 'e"),
        ("p edge 3 0\np edge 3 0\n", ":2: a second 'p' line"),
        ("p edge 3 1\ne 1 2 3\n", ":2: .*start with 'p band'"),
        ("p band 3 1\ne 1 2\n", ":2: expected 'e VERTEX VERTEX SEPARATION'"),
        ("p band 3 2\ne 1 2 3\ne 2 1 4\n", ":3: .*another separation"),
        ("p band 3 1\ne 1 2 10001\n", ":2: a separation cannot be 10,001"),
        ("p band 3 1\ne 1 2 3\nn 1 1001\n", ":3: a demand cannot be 1,001"),
        ("p band 1 1\ne 1 1 200\nn 1 1000\n", "passes the limit of 100,000 channels"),
        ("p edge 3 1\ne 1 2\nf 1 4\n", ":3: .*allowed channels.* not supported"),
    ],
)
def test_refused(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


@pytest.mark.parametrize("options", [{"range": 1}, {"columns": {"id": "name"}}])
def test_options_that_do_not_apply_are_refused(load, options):
    with pytest.raises(InputError, match=f"drop --{next(iter(options))}"):
        load("p edge 2 1\ne 1 2\n", **options)
