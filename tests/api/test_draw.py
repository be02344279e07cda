"""A network with its channels, on the caller's axes."""

import math

import networkx
import pytest
from matplotlib.figure import Figure

import cochannel


def drawn(*arguments, **options):
    page = Figure()
    other, axes = page.subplots(1, 2)
    assert cochannel.draw(*arguments, ax=axes, **options) is axes
    page.draw_without_rendering()
    assert page.axes == [other, axes] and not other.has_data()
    return axes


def spots(axes, name):
    found = (each.get_offsets().tolist() for each in axes.collections if each.get_gid() == name)
    return [tuple(spot) for each in found for spot in each]


def segments(axes, name):
    (lines,) = (each for each in axes.collections if each.get_gid() == name)
    return [each.tolist() for each in lines.get_segments()]


def words(texts):
    return [each.get_text() for each in texts]


@pytest.fixture
def sites(tmp_path):
    (tmp_path / "s.csv").write_text("id,x,y\n$a_{$,0,0\nb,1,0\nc,2,0\nd,2,1\n")
    return tmp_path / "s.csv"


def test_conflicts_silent_cells_and_several_channels_are_shown_where_they_are(sites):
    axes = drawn(sites, {"$a_{$": 1, "b": [1, 6], "c": [11]}, range=1.1, ids=True)
    assert len(segments(axes, "links")) == 3
    assert segments(axes, "conflicts") == [[[0, 0], [1, 0]]]
    assert spots(axes, "silent") == [(2, 1)]
    assert sorted(spots(axes, "cells")) == [(0, 0), (1, 0), (1, 0), (2, 0)]
    assert words(axes.texts) == ["1", "$a_{$", "1 6", "b", "11", "c", "d"]
    assert words(axes.get_legend().get_texts()) == ["no channel (1)", "conflict (1)"]


def test_a_result_or_its_folder_brings_the_range(sites, tmp_path):
    result = cochannel.run(sites, virtual=True, range=1.1, out=tmp_path / "out")
    for given in (result, tmp_path / "out"):
        axes = drawn(sites, given)
        assert len(segments(axes, "links")) == 3
        assert words(axes.texts) == [str(on[0]) for on in result["assignment"].values()]
        assert axes.get_legend() is None


def test_a_graph_with_no_positions_is_laid_out_the_same_each_time():
    graph = networkx.cycle_graph(5)
    first, second = (drawn(graph, networkx.greedy_color(graph)) for _ in range(2))
    assert spots(first, "cells") == spots(second, "cells")
    assert len(set(spots(first, "cells"))) == 5
    assert len(first.get_xticks()) == 0


def test_a_large_graph_is_laid_out_with_neighbours_close_and_components_apart():
    parts = [networkx.grid_2d_graph(30, 30), networkx.path_graph(20), networkx.empty_graph(5)]
    axes = drawn(networkx.disjoint_union_all(parts))
    places = spots(axes, "idle")
    across = math.dist(places[0], places[899])
    assert max(math.dist(*link) for link in segments(axes, "links")) < across / 10
    assert min(math.dist(a, b) for a in places[:900] for b in places[900:]) > across / 100


def test_overlapping_wifi_channels_conflict(sites):
    axes = drawn(sites, {"b": 1, "c": 3, "d": 11}, range=1.1, band=2.4)
    assert segments(axes, "conflicts") == [[[1, 0], [2, 0]]]


def test_a_large_network_takes_a_few_artists_and_gets_a_key():
    network = cochannel.load_network("random:cells=6000,range=0.01")
    axes = drawn(network, {cell: 1 + int(cell) % 3 for cell in network.ids})
    assert len(axes.get_children()) < 20 and len(spots(axes, "cells")) == 6000
    assert words(axes.get_legend().get_texts())[:3] == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("result", "cause"),
    [({"z": 1}, "not cells of this network: 'z'"), ({"b": "six"}, "'b' must have a channel")],
)
def test_an_assignment_that_does_not_fit_is_refused(sites, result, cause):
    with pytest.raises(cochannel.InputError, match=cause):
        drawn(sites, result, range=1)


def test_with_no_result_the_present_plan_is_drawn(tmp_path):
    (tmp_path / "s.csv").write_text("id,x,y,on,theirs\na,0,0,1,\nb,1,0,3,yes\n")
    columns = {"channel": "on", "fixed": "theirs"}
    axes = drawn(tmp_path / "s.csv", range=2, band=2.4, columns=columns)
    assert (words(axes.texts), spots(axes, "fixed")) == (["1", "3"], [(1, 0)])
