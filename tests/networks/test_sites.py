import math

import pytest

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel.networks import Cell, load_network


@pytest.fixture
def load(tmp_path):
    def load(text, reach=150, encoding="utf-8", **columns):
        path = tmp_path / "sites.csv"
        path.write_bytes(text.encode(encoding))
        return load_network(path, range=reach, columns=columns)

    return load


@pytest.mark.parametrize(
    "text",
    [
        "id,lat,lon\na,48.5,-2.25\nb,48.501,-2.25",
        "\ufeffID,Longitude,LATITUDE\r\na,-2.25,48.5\r\nb,-2.25,48.501\r\n",
        "id;lat;lon\na;48,5;-2,25\nb;48,501;\u22122,25\n",
        'id,lat,lon\na,"48,5","-2,25"\nb,"48,501","-2,25"\n',
        "id\tnote\tlat\tlng\na\t\t48.5°\t-2.25°\nb\tx, y\t48.501\t-2.25\n",
        ' id , lat , lon \n "a" , 48.5 , -2.25 \n\n,,\n b , 48.501 , -2.25\n',
        "Sites, by lat and lon\n\nid,lat,lon\na,48.5,-2.25\nb,48.501,-2.25\n",
        "note,id,lat,lon\n,a,48.5,-2.25\n,b,48.501,-2.25\n",
        "sep=:\nid:lat:lon\na:48.5:-2.25\nb:48.501:-2.25\n",
        'id,note,lat,lon\na,"x\n""y"",1,2",48.5,-2.25\nb,5" mast,48.501,-2.25\n',
        "id,lat,lon\na,48.5,-2.25,\nb,48.501,-2.25,\n",
        "id,lat,lon,\na,48.5,-2.25\nb,48.501,-2.25\n",
        "X,Y,Cell ID,gpsLat,gpsLong,long_name\n1,1,a,48.5,-2.25,p\n9e5,9e5,b,48.501,-2.25,q\n",
        'Name;"Latitude\n(deg)";Länge\na;48.5;-2.25\nb;48.501;-2.25\n',
        "id,old_lat,old_lon,lat,lon,demand\na,1,1,48.5,-2.25,1\nb,9,9,48.501,-2.25,\n",
    ],
)
def test_the_same_sites_however_they_are_saved(load, text):
    network = load(text)
    assert network.cells == (Cell("a", (-2.25, 48.5)), Cell("b", (-2.25, 48.501)))
    assert (network.links, network.geographic, network.warnings) == (((0, 1),), True, ())


@pytest.mark.parametrize(
    ("reach", "kept", "links"), [(111, 111, 0), (112, 112, 1), (math.inf, None, 3)]
)
def test_the_range_is_in_metres(load, reach, kept, links):
    network = load("lat,lon,range\n48.5,2,9999\n48.501,2,9999\n50,2,9999\n", reach)
    assert (network.range, len(network.links)) == (kept, links)
    assert "latitude from 'lat'" in network.notes[0]
    assert "not used: 'range'" in network.notes[-1]


@pytest.mark.parametrize(
    ("text", "position"),
    [
        ("x,y\n1.234,500\n", (1.234, 500)),
        ("x;y\n1,234;500\n", (1.234, 500)),
        ("x;y\n1.234;500.5\n", (1.234, 500.5)),
        ("x;y\n1.234;500,5\n", (1234, 500.5)),
        ('x,y\n"1,234","4,224,900"\n', (1234, 4224900)),
        ("Easting;Northing\n1\xa0913\xa0132,5;4'224'900\n", (1913132.5, 4224900)),
        ("x (m),y (m)\n1e3,-.5\n", (1000, -0.5)),
    ],
)
def test_numbers_on_a_plane(load, text, position):
    network = load(text)
    assert (network.cells[0].position, network.geographic) == (position, False)


@pytest.mark.parametrize(
    ("text", "columns", "ids", "warning"),
    [
        ("x,y\n0,0\n\n1,1\n", {}, ("1", "2"), None),
        ("id,x,y\né a/+#,0,0\n007,1,1\n7,2,2\n", {}, ("é a/+#", "007", "7"), None),
        ("name,id,x,y\np,a,0,0\nq,b,1,1\n", {}, ("a", "b"), None),
        ("name,id,x,y\np,a,0,0\nq,b,1,1\n", {"id": "NAME"}, ("p", "q"), None),
        ("id,x,y\na,0,0\na,1,1\n", {"id": ""}, ("1", "2"), None),
        ("MAST_ID,zone_id,x,y\na,p,0,0\nb,q,1,1\n", {}, ("a", "b"), None),
        ("name,x,y\np,0,0\np,1,1\n", {}, ("1", "2"), "repeats line 2"),
        (
            "x,y\n0,0\n,5\nN/A,n/a\n1,1\n",
            {},
            ("1", "4"),
            "2 rows without coordinates (lines 3, 4)",
        ),
        ("x,y,note\n0,0,a\n10,1", {}, ("1", "2"), "more or fewer values"),
        ("x,y,a,b\n0,5,1,5,,\n2,5,3,5,,\n", {}, ("1", "2"), "more or fewer values"),
        ("lat,lon\n48,2\n0,0\n", {}, ("1", "2"), "latitude 0, longitude 0 (line 3)"),
        ("lat,lon\n0,0.001\n0,0\n", {}, ("1", "2"), None),
        ("lat,lnog,x,y\n1,1,0,0\n", {}, ("1",), "'lat' is not used"),
        ("x,y\n-0.12,51.51\n18.42,-33.92\n", {}, ("1", "2"), "could be degrees"),
    ],
)
def test_ids_and_warnings(load, text, columns, ids, warning):
    network = load(text, **columns)
    assert network.ids == ids
    assert [warning in found for found in network.warnings] == ([True] if warning else [])


def test_a_guessed_encoding_is_reported_only_where_it_shapes_an_id(load):
    assert not load("id,x,y,note\na,0,0,é\n", encoding="cp1252").warnings
    network = load("id,x,y\nCafé,0,0\n", encoding="cp1252")
    assert network.ids == ("Café",)
    assert "Windows-1252" in network.warnings[0]


def test_x_and_y_that_look_like_degrees_need_a_choice(load):
    text = "X,Y\n2.3522,48.8566\n2.3622,48.8566\n"
    for reach in (150, 0.001, math.inf):
        with pytest.raises(InputError, match=r"look like degrees.*--columns lon=X,lat=Y"):
            load(text, reach)
    assert load(text, lon="X", lat="Y").links == ()
    assert load(text, x="X", y="Y").links == ((0, 1),)


@pytest.mark.parametrize(
    ("text", "reach"),
    [("x,y\n10,10\n12,10\n", 150), ("x,y\n0.51,0.52\n0.53,0.52\n", 1), ("x,y\n1.25,3\n40,70\n", 9)],
)
def test_small_planes_are_not_taken_for_degrees(load, text, reach):
    network = load(text, reach)
    assert (network.geographic, network.warnings) == (False, ())


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("\n \n", {}, "empty"),
        ("id,lat,lon\n", {}, "no row"),
        ("lat,lon\n1,2\n", {"reach": None}, "needs --range.*metres"),
        ("Title\nid;a;b\n1;2;3\n", {}, ":2: no columns of positions.*'id', 'a', 'b'"),
        ("1,2\nx,y\n3,4\n", {}, ":1: .*move the header up"),
        ("a_lat,a_lon,b_lat,b_lon\n1,2,3,4\n", {}, "several columns"),
        ("x,y,x\n1,2,3\n", {}, "several columns"),
        ("id,x,y,id\n1,2,3,4\n", {}, "2 columns are called 'id'"),
        ("lat_rad,lon_rad\n0.1,0.2\n", {}, "found no header"),
        ("x (km),y (m)\n1,2\n", {}, "found no header"),
        ('id,x,y,note\na,0,0,"p\nq"\n\na,1,1,r\n', {}, ":5: the id 'a' .* repeats line 2"),
        ("id,x,y\n,0,0\n", {}, ":2: .*is empty"),
        ("id,x,y\na\x1bb,0,0\n", {}, "control character"),
        (f"id,x,y\n{'a' * 201},0,0\n", {}, "longer than 200"),
        ("lat,lon\n-122.4,37.8\n", {}, ":2: .*swapped, use --columns lat=lon,lon=lat"),
        ("lat,lon\n4224900,1913132\n", {}, "not degrees, use --columns x=lon,y=lat"),
        ("lat,lon\n48,200\n", {}, "longitude '200'"),
        ("lat,lon\n48°51'N,2\n", {}, "decimal degrees"),
        ("lat;lon\n48.856.613;2\n", {}, "not a number"),
        ("x,y\n1_0,2\n", {}, "not a number"),
        ("x,y\n1e999,2\n", {}, "too large"),
        ('x,y\n"1,250",900\n', {}, "could be 1.25 or 1250"),
        ("x;y\n1.250;900\n", {}, "could be 1.25 or 1250"),
        ("lat,lon\n48,5,2,25\n", {}, ":2: .*beyond the header"),
        ('x,y,note\n1,2,"open\n3,4,b\n', {}, ":2: a quoted value is not closed"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", {}, ":4: .*summary"),
        ("x,y,Separation\n1,2,1\n3,4,2\n", {}, ":3: column 'Separation' is not supported"),
        ("x,y,Demand\n1,2,1\n3,4,2.5\n", {}, ":3: a demand must be a whole number"),
        ("x,y,allowed_channels\n1,2,1\n", {}, "not supported"),
        ("x,y\n1,2\n", {"lat": "y"}, "both lat and lon"),
        ("x,y\n1,2\n", {"long": "x"}, "did you mean 'lon'"),
        ("x,y\n1,2\n", {"x": "x", "y": "X"}, "one column as x and y"),
        ("east,north\n1,2\n", {"x": "east", "y": "nort"}, "did you mean 'north'"),
        ("x,y\n1,2\n", {"id": "name"}, "no column is called 'name'"),
    ],
)
def test_refused(load, text, options, cause):
    with pytest.raises(InputError, match=cause):
        load(text, **options)


def test_limits(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 2)
    monkeypatch.setattr(limits, "MAX_COLUMNS", 3)
    with pytest.raises(InputError, match=":4: too many cells"):
        load("x,y\n1,1\n2,2\n3,3\n")
    with pytest.raises(InputError, match=":2: too many columns"):
        load("x,y\n1,1,,\n")
