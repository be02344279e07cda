import pytest

from cochannel.errors import InputError
from cochannel.networks import load_network


@pytest.mark.parametrize(
    ("name", "reach", "cells", "links", "first_id", "warned"),
    [
        ("sites/boston_wicked_free_wifi.csv", 150, 158, 278, "1", False),
        ("sites/nyc_wifi_hotspots.csv", 150, 1390, 2379, "433", False),
        ("sites/grenoble_gsm_antennas.csv", 600, 100, 357, "256", False),
        ("sites/opencellid_luxembourg_270.csv", 200, 21195, 110575, "1", True),
        ("dimacs/miles250.col", None, 128, 387, "1", False),
        ("dimacs/homer.col", None, 561, 1628, "1", True),
        ("dimacs/r125.1_pcol_extra_edge.col", None, 125, 210, "1", True),
        ("geom/GEOM20.col", None, 20, 20, "1", False),
        ("geom/GEOM20_crlf_extra_field.col", None, 20, 20, "1", True),
        ("celar/scen02", None, 200, 1235, "13", False),
        ("celar/graph01", None, 200, 1134, "1", False),
    ],
)
def test_cells_and_links(shared, name, reach, cells, links, first_id, warned):
    network = load_network(shared / "data" / name, range=reach)
    assert (len(network.cells), len(network.links), network.ids[0]) == (cells, links, first_id)
    assert bool(network.warnings) == warned


@pytest.mark.parametrize("name", ["graphs/FFGraz0.graphml"])
def test_other_formats_are_refused(shared, name):
    with pytest.raises(InputError, match="not supported"):
        load_network(shared / "data" / name)
