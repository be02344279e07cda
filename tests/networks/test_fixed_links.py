"""The radio model, against closed forms and sums worked by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel.errors import InputError
from cochannel.networks import load_network
from cochannel.networks.fixed_links.equipment import Equipment
from cochannel.networks.fixed_links.equipment_file import read_equipment

LINKS = "id,tx_x,tx_y,rx_x,rx_y\na,0,0,10000,0\nb,0,30000,0,40000\n"


def flat(width):
    return (0, 0), (width / 2, 0)


@given(st.floats(1, 40), st.floats(1, 40), st.floats(0, 45))
def test_the_nfd_of_rectangles_is_their_overlap(mask, band, offset):
    overlap = min(mask, band, (mask + band) / 2 - offset)
    found = Equipment(transmit_mask=flat(mask), receive_filter=flat(band)).nfd_db(offset)
    if overlap > 1e-4:
        assert found == pytest.approx(10 * math.log10(min(mask, band) / overlap), abs=1e-7)
    elif overlap <= 0:
        assert found == math.inf


def test_the_inverse_for_rectangles():
    equipment = Equipment(transmit_mask=flat(15), receive_filter=flat(15))
    excess = np.array([-5, 0, 0.01, 1, 3, 7, 13, 19, 500])
    expected = np.ceil(15 * (1 - 10 ** (-np.maximum(excess, 0) / 10)) / 0.15)
    assert equipment.steps_for(excess).tolist() == expected.tolist()


@pytest.mark.parametrize("offset", [3, 14, 20, 29])
def test_the_nfd_of_sloping_masks_matches_a_fine_sum(offset):
    equipment, grid = Equipment(), np.arange(-60, 60, 1e-3) + 5e-4

    def passed(shift):
        mask = np.interp(abs(grid - shift), *zip(*equipment.transmit_mask, strict=True), right=999)
        band = np.interp(abs(grid), *zip(*equipment.receive_filter, strict=True), right=999)
        return np.sum(10 ** (-(mask + band) / 10))

    expected = 10 * math.log10(passed(0) / passed(offset))
    assert equipment.nfd_db(offset) == pytest.approx(expected, abs=1e-3)


def test_the_inverse_goes_past_a_side_lobe():
    lobed = ((0, 0), (5, 0), (5, 60), (20, 60), (20, 10), (30, 10))
    equipment = Equipment(transmit_mask=lobed, receive_filter=flat(10))
    assert equipment.nfd_db(12) == pytest.approx(60)
    assert equipment.nfd_db(25) == pytest.approx(10)
    assert equipment.steps_for(np.array([20.0])).tolist() == [math.ceil(34 / 0.15)]


@pytest.fixture
def load(tmp_path):
    def load(links=LINKS, radio=None):
        (tmp_path / "links.csv").write_text(links)
        (tmp_path / "radio.toml").write_text(radio or "")
        (tmp_path / "flat.csv").write_text("Mask\ndB;offset\n0;0\n0;7,5\n")
        return load_network(tmp_path / "links.csv", radio=radio and tmp_path / "radio.toml")

    return load


def test_two_links_worked_by_hand(load):
    radio = """
        antenna_pattern = [[0, 0], [180, 36]]
        transmit_mask = "flat.csv"
        receive_filter = [[0, 0], [7.5, 0]]
        sensitivity_dbm = -88
    """
    levels = []
    for km, off_tx, off_rx in (
        (40, 90, 0),
        (math.hypot(10, 30), 180 - math.degrees(math.atan(1 / 3)), math.degrees(math.atan(3))),
    ):
        loss = 32.4 + 20 * math.log10(7007.5) + 20 * math.log10(km) + (off_tx + off_rx) / 5
        levels.append(30 + 58 - loss)
    steps = math.ceil(100 * (1 - 10 ** (-(max(levels) + 88) / 10)))
    assert load(radio=radio).separations == ((0, 1, steps, False, None),)
    assert 1 < steps < 100
    assert load(radio=radio.replace("-88", "-60")).links == ()


@pytest.mark.parametrize(
    "text",
    [
        "Name;X1_km;Y1_km;X2_km;Y2_km\na;0;0;10,0;0\nb;0;30;0;40\n",
        "id,from_lat,from_lon,to_lat,to_lon\na,0,0,0,0.089932\nb,0.269796,0,0.359729,0\n",
    ],
)
def test_other_units_give_the_same_separations(load, text):
    expected = load()
    assert load(text).ids == expected.ids
    (found,), (planar,) = load(text).separations, expected.separations
    assert abs(found.distance - planar.distance) <= (2 if "lat" in text else 0)  # Beams tilt.


@pytest.mark.parametrize(
    ("links", "radio", "cause"),
    [
        (LINKS + "c,5,5,5,5\n", None, "csv:4: the two ends are less than 1 m apart"),
        (LINKS + "c,5,5,,5\n", None, "csv:4: a link needs both coordinates"),
        (LINKS + "a,5,5,500,5\n", None, "csv:4: the id 'a' .* repeats line 2"),
        (LINKS, "\ntransmit_mask = [[0, 0], [9, -30]]", "toml:2: .*write 30 for 30 dB down"),
        (LINKS, "receive_filter = [[-9, 30], [0, 0]]", "toml:1: .*must start at 0"),
        (LINKS, "antenna_pattern = [[0, 0], [90, 30]]", "toml:1: .*0 to 180"),
        (LINKS, "transmit_mask = [[0, 0], [7500, 0]]", "passes the limit"),
        (LINKS, "transmit_mask = 'none.csv'", "toml:1: .*none.csv: no such file"),
        (LINKS + "Total,0,30000,10000,40000\n", None, "csv:4: .*looks like a summary"),
        (LINKS, "# nothing", "sets nothing"),
        (LINKS, "power = 1", "toml:1: unknown key 'power'"),
    ],
)
def test_refused(load, links, radio, cause):
    with pytest.raises(InputError, match=cause):
        load(links, radio)


def test_generated_links_are_two_way_and_within_the_papers_area():
    network = load_network("links:count=40,seed=3")
    assert network == load_network("links:count=40,seed=3")
    for out, back in zip(network.cells[::2], network.cells[1::2], strict=True):
        assert (out.position, out.receiver) == (back.receiver, back.position)
        assert math.dist(out.position, out.receiver) <= 20_000
        assert all(0 <= at <= 100_000 for at in out.position)
    raster = network.raster
    assert (raster.centre_mhz(1), raster.range_mhz(1), raster.span_within(600)) == (7015, 15, 3901)


def test_a_row_with_no_coordinates_is_skipped_and_keeps_its_number(read):
    network = read("a.csv", "x1,y1,x2,y2,note\n0,0,900,0\n,,,,planned\n900,0,0,0\n")
    assert network.ids == ("1", "3")
    assert network.warnings == ("skipped 1 row without coordinates (line 3)",)


def test_a_number_above_a_curve_is_a_title_unless_the_first_point_is_missing(tmp_path):
    (tmp_path / "radio.toml").write_text('transmit_mask = "mask.csv"')
    (tmp_path / "mask.csv").write_text("Revision,3\n0,0\n9,30\n")
    assert read_equipment(tmp_path / "radio.toml").transmit_mask == ((0, 0), (9, 30))
    (tmp_path / "mask.csv").write_text("MHz,dB\nn/a,0\n7,0\n9,30\n")
    with pytest.raises(InputError, match=r"mask\.csv:2: expected two numbers"):
        read_equipment(tmp_path / "radio.toml")
