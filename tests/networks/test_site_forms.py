"""Site lists with no header, with both coordinates in one column, or with doubtful ones."""

import re
import shlex

import pytest

from cochannel.errors import InputError
from cochannel.networks import load_network
from cochannel.options.reading import Reading

PLACES = [(11.5701, 48.1401), (11.5712, 48.1405), (11.5801, 48.1501)]


def rows(form):
    return "".join(form.format(n=n, lon=x, lat=y) + "\n" for n, (x, y) in enumerate(PLACES, 1))


def places(network):
    assert network.geographic
    return [cell.position for cell in network.cells]


def advice(message):
    """Each `--columns` in a message, as a shell and the command would read it."""
    flags = re.findall(r"--columns ('[^']*'|[\w=,]*\w)", str(message))
    return [Reading(columns=shlex.split(flag)[0]).columns for flag in flags]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("id;Geo Point", "s{n};{lat}, {lon}"),
        ("id,lat_long", 's{n},"({lat},{lon})"'),
        ("id\tLngLat", "s{n}\t{lon} {lat}"),
        ("Masts\n\nid,the_geom", "s{n},POINT ({lon} {lat})"),
        ("WKT,id", '"SRID=4326;Point Z({lon} {lat} 30)",s{n}'),
        ("id,geom", "s{n},MULTIPOINT(({lon} {lat}))"),
        (
            "id;geo_point_2d;geo_shape",
            's{n};{lat}, {lon};"{{""coordinates"": [{lon}, {lat}], ""type"": ""Point""}}"',
        ),
    ],
)
def test_one_column_holds_both_coordinates(read, header, form):
    network = read("a.csv", f"{header}\n{rows(form)}", range=150)
    assert (places(network), network.links, network.warnings) == (PLACES, ((0, 1),), ())
    assert network.ids == ("s1", "s2", "s3")


def test_a_pair_in_no_stated_order_gets_advice_that_works(read):
    text = 'id,"where, roughly"\n' + rows('s{n},"{lon}, {lat}"')
    [warning] = read("a.csv", text, range=150).warnings
    same, swapped, plane = (read("a.csv", text, range=150, columns=c) for c in advice(warning))
    assert (places(same), same.warnings) == ([at[::-1] for at in PLACES], ())
    assert (places(swapped), swapped.warnings) == (PLACES, ())
    assert not plane.geographic


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("id,geom\na,POINT(430000 4580000)\n", (430000, 4580000)),
        ("id;geo_point\na;-122.41, 37.77\n", (-122.41, 37.77)),
        ("a,b\nPOINT(1.001 2.001),POINT(3.001 4.001)\n", (1.001, 2.001)),
        ("s1,POINT(430000 4580000)\n", (430000, 4580000)),
    ],
)
def test_so_does_a_refusal(read, text, first):
    with pytest.raises(InputError) as refusal:
        read("a.csv", text, range=150)
    [columns] = advice(refusal.value)
    assert read("a.csv", text, range=150, columns=columns).cells[0].position == first


def test_missing_and_damaged_points(read):
    text = "id,kind,geom\na,k,\nb,k,POINT(1.001 2.001)\nc,k,POINT EMPTY\nd,k\n"
    network = read("a.csv", text, range=1)
    assert network.ids == ("b",)
    assert "2 rows without coordinates (lines 2, 4)" in network.warnings[0]
    assert "1 row with 2 values for 3 headings" in network.warnings[1]
    for value in ("POINT(1.001", '"2.001, 1.001"'):
        with pytest.raises(InputError, match=r":6: .* is not a point"):
            read("a.csv", f"{text}e,k,{value}\n", range=1)


@pytest.mark.parametrize("top", ["", "Masts\n", "mast;east;north\n"])
@pytest.mark.parametrize("mark", ["", "#"])
def test_columns_by_number(read, top, mark):
    columns = {"id": f"{mark}1", "lon": f"{mark}2", "lat": f"{mark}3"}
    text = top + "s0;;\n" + rows("s{n};{lon};{lat}").replace(".", ",")
    network = read("a.csv", text, range=150, columns=columns)
    assert (network.ids, places(network)) == (("s1", "s2", "s3"), PLACES)
    assert [warning[:13] for warning in network.warnings] == ["skipped 1 row"]


def test_numbers_that_may_be_headings(read):
    text = "0,1,2\n5,6,7\n"
    headed = read("a.csv", text, range=1, columns={"x": "1", "y": "2"})
    assert [cell.position for cell in headed.cells] == [(6, 7)]
    assert "line 1 is read as the header" in headed.warnings[0]
    bare = read("a.csv", text, range=1, columns={"x": "#1", "y": "#2"})
    assert ([cell.position for cell in bare.cells], bare.warnings) == ([(0, 1), (5, 6)], ())


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"x": "0", "y": "1"}, "from 1"),
        ({"x": "1", "y": "3"}, "none of the first rows has 3"),
        ({"x": "1", "y": "2", "id": "3"}, "no column 3"),
    ],
)
def test_a_number_that_is_no_column(read, columns, cause):
    with pytest.raises(InputError, match=cause):
        read("a.csv", "1.5,2.5\n", range=1, columns=columns)


def test_a_damaged_first_row_is_no_header(read):
    with pytest.raises(InputError, match=r":1: .* is not a number"):
        read("a.csv", "#REF!,#REF!\n1.5,2.5\n", range=1, columns={"x": "1", "y": "2"})
    assert (
        "skipped 1 row" in read("a.csv", "a,POINT EMPTY\nb,POINT(1.001 2)\n", range=1).warnings[0]
    )


def test_a_survey_by_number(read):
    network = read("a.csv", "1,2,-60\n2,3,-70\n", columns={"tx": "1", "rx": "2", "signal": "3"})
    assert (network.ids, network.links) == (("1", "2", "3"), ((0, 1), (1, 2)))


@pytest.mark.parametrize("columns", [None, {"id": "5"}, {"lon": "7", "lat": "8"}])
def test_opencellid_without_its_header(read, columns):
    text = rows("LTE,1,7,8,90{n},,{lon},{lat},500,3,1,1600000000,1600000009,0")
    network = read("a.csv", text, range=150, columns=columns)
    assert (network.ids, places(network), network.warnings) == (("901", "902", "903"), PLACES, ())


def test_degrees_that_are_named_as_a_plane(read):
    text = "a_x,a_y,b_x,b_y\n" + rows("{n}00000,5000000,{lon},{lat}")
    with pytest.raises(InputError, match=r"lat=NAME,lon=NAME for degrees, or .*x=NAME,y=NAME"):
        read("a.csv", text, range=150)
    [warning] = read("a.csv", text, range=150, columns={"x": "b_x", "y": "b_y"}).warnings
    assert places(read("a.csv", text, range=150, columns=advice(warning)[0])) == PLACES
    assert read("a.csv", text, range=150, columns={"x": "a_x", "y": "a_y"}).warnings == ()


def test_short_rows_are_called_so(read):
    text = "id,town,lat,lon\nb Ulm,48.4,9.9\n"
    with pytest.raises(InputError, match="1 row with 3 values for 4 headings"):
        read("a.csv", text, range=1)
    [warning] = read("a.csv", text + "a,Ulm,48.4,9.9\n", range=1).warnings
    assert warning.startswith("skipped 1 row with 3 values for 4 headings (line 2)")


@pytest.mark.parametrize(
    ("name", "reach", "columns", "counts", "warning"),
    [
        ("two_pairs_degrees", 200, {"lat": "geo_4326_x", "lon": "geo_4326_y"}, (5, 1), None),
        ("two_pairs_degrees", 200, {"x": "geo_4326_x", "y": "geo_4326_y"}, (5, 10), "degrees"),
        ("two_maps", 10, None, (5, 10), "--columns area=map_id"),
        ("two_maps", 10, {"area": "map_id"}, (5, 4), None),
        ("point_column", 150, None, (5, 3), None),
        ("point_wkt", 150, None, (5, 3), None),
        ("opencellid_no_header", 150, None, (5, 3), None),
        ("short_rows", 150, None, (3, 0), "2 rows with 4 values for 5 headings"),
    ],
)
def test_the_forms_of_public_files(shared, name, reach, columns, counts, warning):
    network = load_network(shared / "cases" / f"{name}.csv", range=reach, columns=columns)
    assert (len(network.cells), len(network.links)) == counts
    assert [warning in each for each in network.warnings] == [True] * bool(warning)
