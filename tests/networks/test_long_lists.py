"""A list that is past a limit is refused, and one that is at a limit is read."""

import json
import random
from pathlib import Path

import pytest

from cochannel.errors import InputError
from cochannel.inputs import census, limits
from cochannel.inputs import table as tables
from cochannel.networks import Cell, Network, linking
from cochannel.networks.fixed_links import equipment_file
from cochannel.networks.formats import demands

SITES = "id,x,y,demand\n" + "".join(f"s{n},{n * 100},0,1\n" for n in range(20))
CROWD = "".join(f"c{n},5,5\n" for n in range(9))
SURVEY = "tx,rx,rssi\n" + "a,b,-60\n" * 20
SQUARE = ",a,b,c,d,e,f\n" + "".join(f"{cell}{',-60' * 6}\n" for cell in "abcdef")
LARGER = ",a,b,c,d,e,f,g\n" + "".join(f"{cell}{',-60' * 7}\n" for cell in "abcdefg")


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    for name, value in {"CELLS": 30, "LINKS": 30, "TOTAL_DEMAND": 100, "COLUMNS": 50}.items():
        monkeypatch.setattr(limits, f"MAX_{name}", value)
    monkeypatch.setattr(linking, "_FEW_CELLS", 0)  # So few cannot pass the true limit on links.


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SITES + '\n"a\nb",1,1\n' + "c,1,1\n" * 10, ":34: too many cells"),
        (
            SITES + CROWD,
            "these 29 cells would have more than 30 links",
        ),
        (
            SITES.replace(",", ";") + CROWD.replace(",5,", ";5,5;"),
            "more than 30 links",
        ),
        ("name,geom\n" + "c,POINT(1.001 2.001)\n" * 9, "more than 30 links"),
        (SITES + "c" * 201 + ",5,5\n", ":22: .*longer than 200"),
        (SITES + "c,1e13,5\n", ":22: .*too large"),
        (SITES + "c,5,5,1001\n", ":22: a demand cannot be 1,001"),
        (SITES + "c,5,5,81\n", "the demands add up"),
        (SITES + "c," * 51, ":22: too many columns"),
    ],
    ids=range(9),
)
def test_a_site_list(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read("a.csv", text, range=1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SURVEY + '"a","b","-60"\n' * 11, ":32: too many readings"),
        (LARGER, ":7: too many readings"),
        ("tx,rx,rssi\n" + "".join(f"a{n},b{n},-60\n" for n in range(16)), "too many cells"),
        (SURVEY + "c" * 201 + ",a,-60\n", ":22: .*longer than 200"),
    ],
    ids=range(4),
)
def test_a_survey(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read("a.csv", text)


@pytest.mark.parametrize("sort_keys", [False, True])
def test_crowded_features(read, sort_keys):
    features = [{"geometry": {"type": "Point", "coordinates": [1, 2]}}] * 9
    with pytest.raises(InputError, match="more than 30 links"):
        read("a.geojson", json.dumps({"features": features}, sort_keys=sort_keys), range=1)


def test_the_demand_of_the_option_counts_too(read):
    with pytest.raises(InputError, match="the demands add up"):
        read("a.csv", SITES, range=1, demand=6)


def test_changes_of_demand(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,cell,min_demand\n1,0,1000\n2,0,1001\n")
    with pytest.raises(InputError, match=":3: min_demand cannot be 1,001"):
        demands.read_demands(tmp_path / "a.csv", Network((Cell("0"),), ()))


def test_lists_at_the_limits_are_read(read):
    more = "".join(f'"t{n}",{n},9,1\n,,\n"",""\n' for n in range(10))
    assert len(read("a.csv", SITES + more, range=0.5).cells) == 30
    assert len(read("a.csv", SITES + "c,5,5,81\n", range=1, demand=1).cells) == 21
    assert len(read("a.csv", SURVEY + "a, b ,-60\n\n" * 10).links) == 1
    sparse = SQUARE.replace(",-60,-60\n", ',"-60,5",""\n')
    assert len(read("a.csv", sparse.replace(",a,", '"",a,')).cells) == 6
    apart = "map,x,y\n" + "".join(f"{n},5,5\n" for n in range(30))
    assert read("a.csv", apart, range=1, columns={"area": "map"}).links == ()
    grouped = "x,y\n" + "".join(f"{n}.000,1.000.000\n" for n in range(1, 30))
    assert read("a.csv", grouped, range=100).links == ()


def test_the_quick_count_never_finds_more_rows_than_the_reader():
    draw, path = random.Random(0), Path("a.csv")
    values = ["", " ", '""', '" "', "a", ' "b,c" ', '"d\ne"', '5" dish', '"f""g"', '""""']
    for _ in range(200):
        lines = (",".join(draw.choices(values, k=draw.randint(1, 3))) for _ in range(10))
        text = "x,y\nh,i\n" + "\n".join(lines) + draw.choice(["", "\n"])
        table = tables.read_table(text, path, lambda row: row == ["x", "y"], str)
        rows = list(table.rows)
        assert census.row_past(len(rows), text, table) is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [("\n" * 200, "is empty"), ('""\n' * 200, "first 100 characters"), ("a," * 200, "first 100")],
    ids=range(3),
)
def test_no_header_is_sought_in_a_long_blank_or_endless_start(read, monkeypatch, text, cause):
    monkeypatch.setattr(limits, "MAX_HEAD", 100)
    monkeypatch.setattr(tables, "split_rows", lambda *_: pytest.fail("it was split"))
    with pytest.raises(InputError, match=cause):
        read("a.csv", text)


def test_a_curve_is_read_no_further_than_its_limit(tmp_path):
    (tmp_path / "radio.toml").write_text('transmit_mask = "mask.csv"')
    (tmp_path / "mask.csv").write_text("".join(f"{n},0\n" for n in range(2_001)) + '"broken')
    with pytest.raises(InputError, match=":2001: too many points"):
        equipment_file.read_equipment(tmp_path / "radio.toml")
