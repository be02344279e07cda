import math
import subprocess
import sys

import networkx as nx
import pytest

from cochannel.errors import InputError
from cochannel.networks import load_network


@pytest.mark.parametrize(
    ("cells", "reach", "seed"), [(1, 0.5, 0), (50, 0.35, 0), (50, 0.2, 7), (600, 0.08, 3)]
)
def test_random_matches_networkx(cells, reach, seed):
    network = load_network(f"random:cells={cells},range={reach},seed={seed}")
    graph = nx.random_geometric_graph(cells, reach, seed=seed)
    assert network.ids == tuple(map(str, graph))
    assert [list(cell.position) for cell in network.cells] == [graph.nodes[v]["pos"] for v in graph]
    assert list(network.links) == sorted(graph.edges)


def test_side_scales_positions_and_the_seed_defaults_to_zero():
    unit = load_network("random:cells=50,range=0.35,seed=0")
    scaled = load_network("Random: cells = 50, Side=100, range=35,")
    assert scaled.cells[9].position == tuple(100 * v for v in unit.cells[9].position)
    assert scaled.links == unit.links
    assert len(unit.links) == 382


@pytest.mark.parametrize(
    ("source", "override", "reach", "links"),
    [
        ("line:cells=12", None, None, 66),
        ("line:cells=12", 2, 2.0, 21),
        ("line:cells=12,range=1", None, 1.0, 11),
        ("line:cells=12,range=1", 2, 2.0, 21),
        ("line:cells=12,range=1", math.inf, None, 66),
        ("line:cells=12,range=inf", None, None, 66),
        ("line:cells=12,spacing=0.1,range=0.1", None, 0.1, 11),
        ("line:cells=300,spacing=0.1,range=0.1", None, 0.1, 299),
        ("random:cells=10,side=100", None, None, 45),
    ],
)
def test_range(source, override, reach, links):
    network = load_network(source, range=override)
    assert (network.name, network.range, len(network.links)) == (source, reach, links)


@pytest.mark.parametrize("reach", [0, -1, math.nan, -math.inf, 1e-320])
def test_a_range_must_be_positive(reach):
    with pytest.raises(InputError, match="positive"):
        load_network("line:cells=3", range=reach)
    with pytest.raises(InputError, match="positive"):
        load_network(f"line:cells=3,range={reach}", range=1)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("random", "number of cells"),
        ("random:cels=5", "did you mean 'cells'"),
        ("random:cells=5,cells=6", "twice"),
        ("random:cells=5,range=0,35", "key=value, not '35'"),
        ("random:cells=5,range=3m", "no unit"),
        ("random:cells=5.5", "whole number"),
        ("random:cells=5,seed=-1", "whole number"),
        ("random:cells=0", "at least one cell"),
        ("random:cells=999999999999", "limit is 1,000,000"),
        ("random:cells=5,side=nan", "side must be between"),
        ("line:cells=5,spacing=1e308", "spacing must be between"),
        ("line:cells=5,side=1", "keys are cells, range, spacing"),
        ("random:cells=5,providers=0", "providers cannot be 0"),
        ("random:cells=5,demand=10-1", "write demand=1-10"),
        ("line:cells=4000", "5,000,000 links"),
        ("random:cells=30000,range=2", "5,000,000 links"),
        ("randm:cells=5,range=0.3", "did you mean 'random'"),
        ("grid:rows=4,columns=5", "line:cells=12"),
        ("boston:1", "no file or generator"),
        ("sites.kml", r"'\.kml' files are not supported.*\.col, \.csv"),
        (".", "CELAR problem, but this has no var.txt"),
        ("", "no network is named"),
    ],
)
def test_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        load_network(source)


def test_a_generator_takes_no_columns():
    with pytest.raises(InputError, match="drop --columns"):
        load_network("line:cells=3", columns={"id": "name"})


def test_a_small_network_loads_no_heavy_library():
    code = (
        "import sys; from cochannel.networks import load_network;"
        "load_network('random:cells=50,range=0.35');"
        "print({'numpy', 'scipy', 'networkx'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
