"""Every public file gives its published cells and links."""

import pytest

from cochannel.networks import load_network

PUBLISHED = [
    ("sites/boston_wicked_free_wifi.csv", 150, 158, 278, "1", False),
    ("sites/nyc_wifi_hotspots.csv", 150, 1390, 2379, "433", False),
    ("sites/montreal_wifi.geojson", 150, 451, 265, "4HA01", False),
    ("sites/grenoble_gsm_antennas.csv", 600, 100, 357, "256", False),
    ("sites/opencellid_luxembourg_270.csv", 200, 21195, 110575, "1", True),
    ("graphs/FFGraz0.graphml", None, 75, 134, "fe894a44", False),
    ("graphs/FFWien0.graphml", None, 338, 717, "dd809756", True),
    ("dimacs/miles250.col", None, 128, 387, "1", False),
    ("dimacs/homer.col", None, 561, 1628, "1", True),
    ("dimacs/r125.1_pcol_extra_edge.col", None, 125, 210, "1", True),
    ("geom/GEOM20.col", None, 20, 20, "1", False),
    ("geom/GEOM20_crlf_extra_field.col", None, 20, 20, "1", True),
    ("celar/scen02", None, 200, 1235, "13", False),
    ("celar/graph01", None, 200, 1134, "1", False),
]


@pytest.mark.parametrize(("name", "reach", "cells", "links", "first_id", "warned"), PUBLISHED)
def test_cells_and_links(shared, name, reach, cells, links, first_id, warned):
    network = load_network(shared / "data" / name, range=reach)
    assert (len(network.cells), len(network.links), network.ids[0][:8]) == (cells, links, first_id)
    assert bool(network.warnings) == warned


def fields(path):
    return [line.split() for line in path.read_text("latin-1").strip("\0\n").splitlines()]


def test_every_other_file_gives_the_pairs_that_it_lists(shared):
    data = shared / "data"
    listed = {path for kind in ("celar", "dimacs", "geom") for path in (data / kind).iterdir()}
    for path in sorted(listed - {data / name for name, *_ in PUBLISHED}):
        if path.is_dir():
            cells = {row[0] for row in fields(path / "var.txt") if row}
            pairs = [row[:2] for row in fields(path / "ctr.txt") if row]
        else:
            (count,) = (int(row[2]) for row in fields(path) if row[:1] == ["p"])
            cells = {str(number) for number in range(1, count + 1)}
            pairs = [row[1:3] for row in fields(path) if row[:1] == ["e"]]
        network = load_network(path)
        links = {frozenset((network.ids[a], network.ids[b])) for a, b in network.links}
        assert set(network.ids) == cells, path
        assert links == {frozenset(pair) for pair in pairs if pair[0] != pair[1]}, path
