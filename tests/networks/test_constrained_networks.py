"""Demands and separations: hexagons, `p band`, CELAR and our TOML."""

import math
from pathlib import Path

import pytest

from cochannel.errors import InputError
from cochannel.networks import load_network
from cochannel.networks.model import Cell, Preference, Raster, Separation

SAMPLE = Path(__file__).parent.parent / "samples" / "network-1.toml"
CELAR = {
    "VAR.TXT": "13 0\n14 0 16 1\n 20 1 30 0\n21 0 30 2\n\0",
    "DOM.TXT": "0 3 254 16 30\r\n1 2 30 44\r\n",
    "CTR.TXT": "14 13 D = 238 0\n13 20 C > 13 2\n13 20 C > 0\n",
    "CST.TXT": "Minimise, with\n  a2 =  100\n  b1 = 5\n  b2 = 0",
}


def gaps(network):
    return {each[:2]: each.distance for each in network.constraints}


def test_philadelphia():
    network = load_network("philadelphia:2")
    assert network.ids == tuple(map(str, range(21)))
    assert sum(cell.demand for cell in network.cells) == 481
    assert {cell.separation for cell in network.cells} == {5}
    around = {each.b: each.distance for each in network.constraints_of[8]}
    assert sorted(cell for cell in around if around[cell] == 2) == [1, 2, 7, 9, 15, 16]
    assert sorted(cell for cell in around if around[cell] == 1) == [0, 3, 6, 10, 14, 17, 18, 19, 20]
    assert sum(cell.demand for cell in load_network("philadelphia:8").cells) == 470


def test_hexagons_are_separated_by_their_distance():
    network = load_network("hex:rows=5,columns=4,s0=7,s1=3,s2=2,demand=2-4,seed=1")
    expected = {
        (a, b): 3 if apart < 1.01 else 2
        for a, one in enumerate(network.cells)
        for b, other in enumerate(network.cells)
        if a < b and (apart := math.dist(one.position, other.position)) < 2.01
    }
    assert gaps(network) == expected
    assert {cell.demand for cell in network.cells} == {2, 3, 4}
    assert load_network("hex:rows=1,columns=3,s2=0,demand=4/0/2").links == ((0, 1), (1, 2))
    assert load_network("hex:rows=4,columns=5").features == ()


def test_demands_leave_a_random_layout_as_it_is():
    plain, demanding = (load_network(f"random:cells=30,range=0.3{d}") for d in ("", ",demand=1-10"))
    assert plain.links == demanding.links
    assert {cell.demand for cell in load_network("philadelphia:1", demand=2).cells} == {2}


def test_band_files_and_demand_columns(tmp_path):
    (tmp_path / "a.col").write_text(
        "p band 3 3 9\ne 1 1 4\ne 2 1 3\ne 2 3 0\nn 1 2\nn 2 1\nn 3 5\n"
    )
    network = load_network(tmp_path / "a.col")
    assert [(cell.demand, cell.separation) for cell in network.cells] == [(2, 4), (1, 1), (5, 1)]
    assert (gaps(network), network.warnings) == ({(0, 1): 3}, ())
    (tmp_path / "a.csv").write_text("x;y;Demand;TRX\n0;0;3,0;1\n5;0;;4\n")
    for columns, demands in ((None, [3, 1]), ({"demand": "trx"}, [1, 4])):
        cells = load_network(tmp_path / "a.csv", range=9, columns=columns).cells
        assert [cell.demand for cell in cells] == demands


def celar(folder, **changes):
    for name, text in CELAR.items():
        (folder / name).write_bytes(changes.get(name[:3].lower(), text).encode())
    return load_network(folder)


def test_celar(tmp_path):
    network = celar(tmp_path)
    assert network.cells == (
        Cell("13", allowed=(16, 30, 254)),
        Cell("14", allowed=(16, 30, 254), preference=Preference(16, 5)),
        Cell("20", allowed=(30,)),
        Cell("21", allowed=(16, 30, 254)),
    )
    assert network.links == ((0, 1), (0, 2))
    assert network.separations == (
        (0, 1, 238, True, None),
        (0, 2, 14, False, 100),
        Separation(0, 2),
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"dom": "0 3 16 30\n"}, "DOM.TXT:1: expected a domain, the count"),
        ({"var": "13 0\n13 0\n"}, "VAR.TXT:2: link 13 is listed twice"),
        ({"var": "13 9\n"}, "VAR.TXT:1: dom.txt has no domain 9"),
        ({"var": "13 1 16 0\n"}, "VAR.TXT:1: frequency 16 is not in domain 1"),
        ({"ctr": "13 15 C > 1\n"}, "CTR.TXT:1: var.txt has no link 15"),
        ({"ctr": "\n13 14 C < 1\n"}, "CTR.TXT:2: expected"),
        ({"ctr": "13 14 C > 99999\n"}, "CTR.TXT:1: a distance cannot be 99,999"),
        ({"ctr": "13 14 C > 1 3\n"}, "CTR.TXT:1: cst.txt must give .*a3"),
        ({"cst": "a2 = 1,000"}, "CST.TXT:1: a2 must be a whole number"),
    ],
)
def test_bad_celar(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        celar(tmp_path, **changes)


def test_format_1_of_our_toml_still_opens():
    network = load_network(SAMPLE)
    assert network.cells == (
        Cell("mast", (2.25, 48.5), 3, 4),
        Cell("école", (2.25, 48.501), allowed=(1, 6, 11), preference=Preference(6, 10)),
        Cell("007", (2.25, 48.6)),
    )
    assert set(network.constraints) == {
        Separation(0, 1),
        Separation(0, 2, 2),
        Separation(0, 2, 9, penalty=3),
        Separation(1, 2, 5, exact=True),
    }
    assert (network.geographic, network.listed) == (True, True)
    assert network.raster == Raster(7007.5, 0.15, 15)
    assert load_network(SAMPLE, range=50).links == ((0, 2), (1, 2))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", ":1: this release reads format 1, not 2"),
        ("format = 1", "", "starts with 'format = 1'"),
        ("demand = 3", "demnad = 3", ":11: unknown key 'demnad' .did you mean 'demand'"),
        ("demand = 3", "demand = 3000", ":11: demand cannot be 3,000"),
        ("demand = 3", "demand = true", ":11: demand must be a whole number"),
        ('id = "007"', 'id = "mast"', ":23: the id 'mast' repeats line 8"),
        ("lat = 48.6", "y = 48.6", ":22: give every cell x and y"),
        ("prefer = 6", "prefer = 7", ":19: channel 7 is not among the allowed"),
        ("exactly = 5", "exactly = 5\nseparation = 2", ":29: .*not both"),
        ('["007", "mast"]', '["007", "mats"]', ":32: no cell has the id 'mats'"),
        ("separation = 2", "exactly = 2", "each must have a demand of 1"),
        ("step_mhz = 0.15", "", "step_mhz is missing"),
    ],
)
def test_bad_toml(tmp_path, old, new, cause):
    (tmp_path / "a.toml").write_text(SAMPLE.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=cause):
        load_network(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("philadelphia:9", {}, "limits are 1 and 8"),
        ("philadelphia:1", {"range": 2}, "drop --range"),
        ("philadelphia:1", {"demand": 10**9}, "--demand cannot be"),
        ("line:cells=2", {"radio": "radio.toml"}, "drop --radio"),
        ("line:cells=2,demand=0", {}, "nothing to assign"),
        ("hex:rows=2", {}, "number of columns"),
        ("hex:rows=2,columns=2,s1=99999999999", {}, "s1 cannot be"),
        ("hex:rows=2,columns=2,demand=1/2", {}, "2 numbers, but there are 4 cells"),
        ("hex:rows=40,columns=40,demand=1000", {}, "add up to more than the limit"),
        ("hex:rows=1000,columns=1000", {}, "too many links"),
        ("links:count=99999", {}, "count cannot be"),
    ],
)
def test_bad_generators(source, options, cause):
    with pytest.raises(InputError, match=cause):
        load_network(source, **options)
