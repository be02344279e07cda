"""Cells in different areas never hear each other, whatever their x and y."""

import json
import math
import random
from itertools import combinations

import pytest

import cochannel
from cochannel.air.medium import throughputs
from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.networks import load_network
from cochannel.reports.layout import read_layout
from cochannel.setup import roster

MAPS = "name,map,x,y\na,east,0,0\nb,east,3,0\nc,west,0,0\nd,west,3,0\n"
AREA = {"area": "map"}
ALONE = math.log2(1 + 1e12)


@pytest.fixture
def venue(read):
    return read("venue.csv", MAPS, range=5, columns=AREA)


def test_a_column_of_maps_gets_a_warning_until_it_is_decided(read, venue):
    [warning] = read("a.csv", MAPS, range=5).warnings
    assert "4 links" in warning
    assert "--columns area=map " in warning
    assert (venue.links, venue.warnings) == (((0, 1), (2, 3)), ())
    plane = read("a.csv", MAPS, range=5, columns={"area": ""})
    assert (len(plane.links), plane.warnings) == (6, ())


def test_every_cell_needs_an_area_and_two_spellings_get_a_warning(read):
    with pytest.raises(InputError, match=":6: the area in column 'map' is empty"):
        read("a.csv", MAPS + "e,,1,1\n", range=5, columns=AREA)
    assert "two areas" in read("a.csv", MAPS + "e,West,1,1\n", range=5, columns=AREA).warnings[0]
    assert (
        "two areas" in read("a.csv", "map,x,y\n1,0,0\n1.0,0,0\n", range=5, columns=AREA).warnings[0]
    )


@pytest.mark.parametrize("reach", [30, math.inf])
@pytest.mark.parametrize("count", [40, 300])
def test_only_pairs_in_an_area_are_linked_or_count_for_the_limit(read, monkeypatch, count, reach):
    draw = random.Random(count).randrange
    rows = [(draw(4), draw(100), draw(100)) for _ in range(count)]
    expected = tuple(
        (i, j)
        for (i, a), (j, b) in combinations(enumerate(rows), 2)
        if a[0] == b[0] and math.dist(a[1:], b[1:]) <= reach
    )
    monkeypatch.setattr(limits, "MAX_LINKS", len(expected))
    text = "map,x,y\n" + "".join(f"{m},{x},{y}\n" for m, x, y in rows)
    assert read("a.csv", text, range=reach, columns=AREA).links == expected


def test_a_graph_loses_its_edges_between_areas(read):
    nodes = [{"id": cell, "map": area} for cell, area in ("a1", "b1", "c2")]
    links = [{"source": a, "target": b, "dbm": -60} for a, b in ("ab", "bc")]
    network = read("a.json", {"nodes": nodes, "links": links}, columns=AREA | {"signal": "dbm"})
    assert network.links == tuple(network.gains) == ((0, 1),)
    assert network.warnings == ("dropped 1 link between areas",)


def test_there_is_no_gain_between_areas(venue):
    rates = throughputs(venue, {"a": [1], "b": [2], "c": [1], "d": [2]})
    assert list(rates.values()) == pytest.approx([ALONE] * 4)


@pytest.mark.parametrize("method", [{}, {"method": "dsatur", "threshold": 4}])
def test_a_plan_reuses_channels_in_each_area(venue, method):
    plan = cochannel.plan(venue, objective="throughput", channels=2, **method)
    assert plan["throughput_mbps"] == pytest.approx(4 * ALONE, rel=1e-4)


def test_a_radio_hears_only_its_area(venue):
    heard = {cell: list(antenna) for cell, antenna in roster.roster_of(venue).items()}
    assert heard == {"a": ["b"], "b": ["a"], "c": ["d"], "d": ["c"]}


@pytest.mark.parametrize("reach", [5, math.inf])
def test_a_run_its_folder_and_its_export_keep_the_areas(read, tmp_path, reach):
    venue = read("venue.csv", MAPS, range=reach, columns=AREA)
    out, export = tmp_path / "run", tmp_path / "plan.csv"
    result = cochannel.run(venue, protocol="dlf", virtual=True, out=out, export=export)
    assert (result["channels_used"], result["conflicts"]) == (2, 0)
    stored = load_network(out / "network.json")
    assert (stored.cells, stored.links, stored.listed) == (venue.cells, venue.links, False)
    assert len(set(read_layout(out / "network.json").places)) == 4
    areas = [line.split(",")[-1] for line in export.read_text().splitlines()]
    assert areas == ["area", "east", "east", "west", "west"]


def test_an_exported_map_is_read_back_with_its_areas(venue, tmp_path):
    cochannel.plan(venue, export=tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert [each["properties"]["area"] for each in features] == ["east", "east", "west", "west"]
    columns = {"area": "area", "x": "geometry.x", "y": "geometry.y"}
    assert load_network(tmp_path / "plan.geojson", range=5, columns=columns).links == venue.links


def test_the_spectrum_broker_leases_a_channel_once_in_each_area(read):
    text = "id,map,x,y,owner\na,1,0,0,A\nb,2,0,0,B\n"
    network = read("a.csv", text, range=5, columns=AREA | {"provider": "owner"})
    result = cochannel.run(network, protocol="lease", channels=1, virtual=True, duration=30)
    assert result["assignment"] == {"a": [1], "b": [1]}


def test_the_conference_has_its_links_within_its_maps(shared):
    path = shared / "data/sites/scale_conference_aps.csv"
    overlaid = load_network(path, range=15)
    assert len(overlaid.links) == 686
    assert "--columns area=map_id" in overlaid.warnings[-1]
    assert len(load_network(path, range=15, columns={"area": "map_id"}).links) == 228
