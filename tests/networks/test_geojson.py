import json

import pytest

from cochannel import plan
from cochannel.errors import InputError
from cochannel.networks import Cell, load_network


def point(x, y, **properties):
    geometry = {"type": "Point", "coordinates": [x, y]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def shape(kind, coordinates, **properties):
    return point(0, 0, **properties) | {"geometry": {"type": kind, "coordinates": coordinates}}


def collection(*features, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", **named, "features": features}


A, B = point(-2.25, 48.5, id="a"), point(-2.25, 48.501, id="b")
TEXT = json.dumps(collection(A, B), indent=1)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.upper().replace('"A"', '"a"').replace('"B"', '" b "').encode("utf-8-sig"),
        collection(A, B, crs="urn:ogc:def:crs:EPSG::4258"),
        collection(
            point("-2,25", "48.5", id="a"), shape("MultiPoint", [[-2.25, 48.501, 9]], id="b")
        ),
        collection(A | {"id": 0}, B | {"id": 1}),
        collection(point(-2.25, 48.5, name="p") | {"id": "a"}, B | {"id": "b", "properties": None}),
        collection(
            point(3e5, 6e6, id="a", lat=48.5, lon=-2.25),
            point(9e5, 7e6, id="b", lat=48.501, lon=-2.25),
            crs="EPSG:2154",
        ),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("name", ["a.geojson", "a.JSON"])
def test_the_same_sites_however_they_are_saved(read, name, content):
    network = read(name, content, range=150)
    assert network.cells == (Cell("a", (-2.25, 48.5)), Cell("b", (-2.25, 48.501)))
    assert (network.links, network.geographic, network.warnings) == (((0, 1),), True, ())


def test_web_mercator_is_measured_on_the_ground(read):
    """At 60° north, 200 of its metres are 100."""
    sites = collection(point(0, 8399737.89), point(200, 8399737.89), crs="EPSG:3857")
    assert read("a.geojson", sites, range=99).links == ()
    network = read("a.geojson", sites, range=101)
    assert (network.links, network.cells[0].position) == (((0, 1),), pytest.approx((0, 60)))


def test_another_projection_is_a_plane(read):
    sites = collection(point(3e5, 6e6), point(3e5 + 30, 6e6 + 40), crs="EPSG:2154")
    network = read("a.geojson", sites, range=50)
    assert (network.ids, network.links, network.geographic) == (("1", "2"), ((0, 1),), False)
    assert "'2154'" in network.notes[-1]


def test_properties_are_read_as_columns(read):
    sites = collection(point(1, 2, key=7.0, Demand=3, firm="p"), point(1, 2, key=8, firm="q"))
    network = read("a.geojson", sites, range=1, columns={"id": "key", "provider": "firm"})
    assert [(c.id, c.demand, c.provider) for c in network.cells] == [("7", 3, "p"), ("8", 1, "q")]


def test_features_without_a_point_are_counted(read):
    road = shape("LineString", [[0, 0], [1, 1]])
    network = read("a.geojson", collection(A, road, A | {"geometry": None}, B), range=150)
    assert network.ids == ("a", "b")
    assert "skipped 2 rows without coordinates" in network.warnings[0]
    assert "1 of type 'LineString'" in network.warnings[1]


def test_properties_show_a_point_that_is_swapped_or_astray(read):
    swapped = collection(point(48.5, 2.25, lat=48.5, lon=2.25))
    with pytest.raises(InputError, match=r"swapped.*--columns lon=lon,lat=lat"):
        read("a.geojson", swapped, range=1)
    for columns in ({"lon": "lon", "lat": "lat"}, {"lon": "geometry.y", "lat": "geometry.x"}):
        assert read("a.geojson", swapped, range=1, columns=columns).cells[0].position == (
            2.25,
            48.5,
        )
    astray = read("a.geojson", collection(point(3, 48.5, lat=48.5, lon=2.25)), range=1)
    assert "far from the point in 1 feature" in astray.warnings[0]


def test_an_exported_plan_is_a_site_list(read, tmp_path):
    network = read("a.geojson", TEXT, range=150)
    plan(network, export=tmp_path / "plan.geojson")
    assert load_network(tmp_path / "plan.geojson", range=150).cells == network.cells


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "the file is empty"),
        (TEXT[:-9], "cut short"),
        (TEXT + TEXT, "more follows"),
        (TEXT.replace('"a"', "'a'"), r":7: not valid JSON, in column 11"),
        ('{"type": "Feature",\n"geometry": {"type": 1,\n"type": 2}}', ":2: .*'type' twice"),
        ("[1, 2]", "expected GeoJSON"),
        ({"type": "Topology", "arcs": []}, "this has 'type', 'arcs'"),
        (collection(), "at least one cell"),
        (collection(A, 5), "feature 2 is not an object"),
        (collection(A, A), r":17 \(feature 2\): the id 'a' .* repeats line 4 \(feature 1\)"),
        (json.dumps(collection(B, point(37.8, -122.4))), r":1 \(feature 2\): .*swapped"),
        (collection(point(3e5, 6e6)), "not degrees, use --columns 'x=geometry.x,y=geometry.y'"),
        (collection(shape("Polygon", [])), "no feature is a point; there are 1 of type 'Polygon'"),
        (collection(shape("MultiPoint", [[1, 2], [3, 4]])), "has 2 points"),
        (collection(shape("Point", [2, 25, 48, 5])), "longitude, latitude"),
        (collection(point(True, 1)), "'true' .* not a number"),
        (collection(point(1, 1, id="\ud800")), "control character"),
        (collection(point(1, 1, channels=[1, 6])), "'channels' is not supported"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read("a.geojson", content, range=150)


def test_it_needs_a_range(read):
    with pytest.raises(InputError, match=r"needs --range.*metres"):
        read("a.geojson", TEXT)
