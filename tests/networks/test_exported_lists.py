"""Lists and graphs as databases, controllers, mesh maps and testbeds export them."""

import pytest

from cochannel import InputError


@pytest.mark.parametrize("header", ["id,demand,geom\n", ""])
def test_the_semicolon_of_an_extended_point_is_no_delimiter(read, header):
    rows = "pier,4,SRID=4326;POINT(9.9912 53.5401)\ndock,2,SRID=4326;POINT(9.9915 53.5402)\n"
    columns = None if header else {"id": "1", "demand": "2"}
    network = read("sites.csv", header + rows, range=90, columns=columns)
    assert [(cell.id, cell.demand) for cell in network.cells] == [("pier", 4), ("dock", 2)]


def test_points_in_metres_get_the_flag_that_reads_them_so(read):
    places = [(3.125, 4.625), (17.375, 6.875)]
    text = "shape\n" + "".join(f"POINT ({x} {y})\n" for x, y in places)
    features = [{"geometry": {"type": "Point", "coordinates": place}} for place in places]
    for name, content, column in [
        ("floor.csv", text, "shape"),
        ("floor.geojson", {"features": features}, "geometry"),
    ]:
        (warning,) = read(name, content, range=25).warnings
        assert f"metres on a plane, use --columns 'x={column}.x,y={column}.y'" in warning
        assert read(name, content, range=25, columns=f"x={column}.x,y={column}.y").links == (
            (0, 1),
        )


def test_a_list_of_radios_without_positions_is_not_taken_for_a_square_of_signals(read):
    text = "slot,channel,band,mesh,name\n0,1,0,1,a\n1,40,1,0,b\n0,11,0,1,c\n1,48,1,0,d\n"
    with pytest.raises(InputError, match=r"radios\.csv:1: no columns of positions"):
        read("radios.csv", text, range=15)


@pytest.mark.parametrize(("key", "head"), [("node_id", {}), ("id", {"type": "NetworkGraph"})])
def test_a_mesh_map_may_keep_links_to_nodes_that_have_gone(read, key, head):
    links = [{"source": "mill", "target": end, "type": "wifi"} for end in ("barn", "tower")]
    network = read("map.json", head | {"nodes": [{key: "mill"}, {key: "barn"}], "links": links})
    assert network.links == ((0, 1),)
    assert network.warnings == ("skipped 1 edge to nodes that are not listed: 'tower'",)


def test_a_k7_trace_may_have_rows_that_name_no_link(read):
    rows = "".join(f"2020-05-04 10:00:00,{ends},15,-66,0.9\n" for ends in ("4,7", ",", "4,", ",7"))
    network = read("lab.k7", '{"node_count": 2}\ndatetime,src,dst,channel,mean_rssi,pdr\n' + rows)
    assert (network.ids, network.links) == (("4", "7"), ((0, 1),))
