"""A unit in a heading is obeyed or refused, by every reader of networks."""

import math

import pytest

import cochannel
from cochannel import InputError
from cochannel.networks.formats.demands import read_demands

ITU = {"band": 2.4, "path_loss": "itu"}  # This gives a range of 120 m.


@pytest.mark.parametrize(
    ("form", "written"),
    [
        ("{} (ft)", 300),
        ("{}_feet", 300),
        ("{} [yd]", 100),
        ("{} in metres", 91.44),
        ("{}_km", 0.09144),
        ("pos_{}_cm", 9144),
        ("{} (in)", 3600),
        ("ft_{}", 300),
        ("{} (local)", 91.44),
    ],
)
def test_positions_are_turned_into_metres(read, form, written):
    text = f"name,{form.format('x')},{form.format('y')}\na,0,0\nb,{written},0\nc,0,{2 * written}\n"
    network = read("aps.csv", text, **ITU)
    assert network.cells[1].position == pytest.approx((91.44, 0))
    assert (network.links, network.warnings) == (((0, 1),), ())


@pytest.mark.parametrize(("reach", "links"), [(299, 0), (300, 1)])
def test_a_range_is_given_in_the_unit_of_the_file(read, reach, links):
    nodes = [{"id": n, "x_ft": 300 * n, "y_ft": 0} for n in (0, 1)]
    sites = read("aps.csv", "x_ft,y_ft\n0,0\n300,0\n", range=reach)
    graph = read("aps.json", {"nodes": nodes, "links": []}, range=reach)
    for network in (sites, graph):
        assert (len(network.links), network.range) == (links, pytest.approx(reach * 0.3048))


@pytest.mark.parametrize("options", [{"range": 350}, ITU])
def test_a_plan_in_feet_is_checked_on_the_same_links(tmp_path, options):
    (tmp_path / "aps.csv").write_text("name,x_ft,y_ft\na,0,0\nb,300,0\nc,900,0\n")
    plan = cochannel.plan(tmp_path / "aps.csv", out=tmp_path / "plan", **options)
    assert (plan["links"], plan["settings"]["converted_from"]) == (1, "ft")
    assert cochannel.check(tmp_path / "aps.csv", tmp_path / "plan")["links"] == 1


def test_pixels_serve_for_a_range_but_not_for_a_path_loss(read):
    text = "x (px),y (px)\n0,0\n300,0\n"
    assert len(read("aps.csv", text, range=300).links) == 1
    with pytest.raises(InputError, match=r"the unit of 'x \(px\)' does not fit"):
        read("aps.csv", text, **ITU)


def test_radians_are_turned_into_degrees(read):
    columns = {"lat": "phi (rad)", "lon": "lambda (rad)"}
    network = read("a.csv", "phi (rad),lambda (rad)\n0.5,0.25\n", range=9, columns=columns)
    assert network.cells[0].position == pytest.approx((math.degrees(0.25), math.degrees(0.5)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x (rods),y (rods)\n0,0\n", ITU),
        ("x (10 m),y (10 m)\n0,0\n", ITU),
        ("lat (m),lon (m)\n1,2\n", {"range": 9}),
        ("x,y,Height (m)\n0,0,3\n", {"range": 9, "columns": {"floor": "Height (m)"}}),
        ("x,y,load_mbps\n0,0,3\n", {"range": 9, "columns": {"demand": "load_mbps"}}),
        ("tx,rx,Signal (dBW)\na,b,-90\n", {}),
        ("tx,rx,Loss %\na,b,40\n", {"columns": {"loss": "Loss %"}}),
        ("dBW,a,b\na,,-90\nb,-90,\n", {}),
        ("from,to,level_dBW\na,b,-90\n", {"columns": "source=from,target=to,signal=level_dBW"}),
        ("tx_x_px,tx_y_px,rx_x_px,rx_y_px\n0,0,500,0\n", {}),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(read, text, options):
    with pytest.raises(InputError, match=r"list\.csv.*the unit of .* does not fit: expected"):
        read("list.csv", text, **options)


def test_a_range_needs_one_unit(read):
    with pytest.raises(InputError, match="differ in their unit"):
        read("a.csv", "x_ft,y_m\n0,0\n", range=9, columns={"x": "x_ft", "y": "y_m"})


def test_fixed_links_in_miles_with_a_mask_in_kilohertz(read, tmp_path):
    def links(unit, length, heading, offset):
        (tmp_path / "mask.csv").write_text(f"{heading},Attenuation (dB)\n0,0\n{offset},60\n")
        (tmp_path / "radio.toml").write_text('transmit_mask = "mask.csv"\n')
        header = ",".join(f"{end}_{axis}_{unit}" for end in ("tx", "rx") for axis in "xy")
        rows = f"0,0,{length},0\n0,{length},{length},0\n"
        return read("links.csv", f"{header}\n{rows}", radio=tmp_path / "radio.toml")

    stated, plain = links("mi", 5, "Offset (kHz)", 40_000), links("m", 8046.72, "Offset", 40)
    assert stated.cells[0].receiver == pytest.approx((8046.72, 0))
    assert stated.separations == plain.separations != ()


@pytest.mark.parametrize(("heading", "time"), [("Time (ms)", 90_000), ("time_min", 1.5)])
def test_the_times_of_demands(read, tmp_path, heading, time):
    (tmp_path / "load.csv").write_text(f"{heading},cell,demand\n{time},a,2\n")
    (change,) = read_demands(tmp_path / "load.csv", read("a.csv", "id,x,y\na,0,0\n", range=1))
    assert change.time == 90
