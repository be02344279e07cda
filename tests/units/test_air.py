"""Map tiles, topics, and what the radio passes on."""

import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cochannel_agents.core import geometry
from cochannel_agents.core.geometry import distance, home_tile, tiles_in_reach
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import Packet
from cochannel_agents.emulation.routing import Routing, Site
from cochannel_agents.mqtt.topics import Topics
from harness import PROTOCOLS

BEARINGS = st.floats(0, 2 * math.pi) | st.sampled_from([0, math.pi / 2, math.pi, 3 * math.pi / 2])
SHARES = st.floats(0, 1) | st.just(1.0)
NAMES = st.text("ap/+#%$ é2F", min_size=1, max_size=5)


def travel(start, bearing, metres):
    lon, lat = map(math.radians, start)
    arc = metres / geometry.EARTH_RADIUS_M
    up = math.sin(lat) * math.cos(arc) + math.cos(lat) * math.sin(arc) * math.cos(bearing)
    east = math.sin(bearing) * math.sin(arc) * math.cos(lat)
    lon += math.atan2(east, math.cos(arc) - math.sin(lat) * up)
    return (math.degrees(lon) + 180) % 360 - 180, math.degrees(math.asin(max(-1, min(1, up))))


@given(st.floats(-1e4, 1e4), st.floats(-1e4, 1e4), st.floats(0.01, 500), BEARINGS, SHARES)
def test_a_cell_listens_on_the_tile_of_every_cell_in_range(x, y, reach, bearing, share):
    other = (x + share * reach * math.cos(bearing), y + share * reach * math.sin(bearing))
    tiles = tiles_in_reach((x, y), reach, False)
    assert home_tile(other, reach, False) in tiles
    assert len(tiles) <= 25


@settings(max_examples=400)
@given(
    st.floats(-180, 180) | st.sampled_from([-180, 179.9999, 180]),
    st.floats(-90, 90) | st.sampled_from([-89.9999, 0, 89.999, 90]),
    st.sampled_from([10, 150, 30_000, 2e6]),
    BEARINGS,
    SHARES,
)
def test_so_it_does_on_the_globe_across_the_date_line_and_the_poles(
    lon, lat, reach, bearing, share
):
    other = travel((lon, lat), bearing, share * reach)
    assume(geometry.in_range(distance((lon, lat), other, True), reach))
    tiles = tiles_in_reach((lon, lat), reach, True)
    assert home_tile(other, reach, True) in tiles
    assert len(tiles) <= 40


def test_known_distances_and_gains():
    assert distance((0, 0), (3, 4), False) == 5
    assert distance((179.5, 0), (-179.5, 0), True) == pytest.approx(111_195, abs=1)
    assert distance((0, 60), (180, 60), True) == pytest.approx(60 * 111_195.08, abs=5)
    assert geometry.path_gain(10) == pytest.approx(10**-2.4)
    assert geometry.path_gain(0) == geometry.path_gain(1) == 1


def matches(topic_filter, topic):
    wanted, levels = topic_filter.split("/"), topic.split("/")
    pairs = zip(wanted, levels, strict=False)
    return len(wanted) == len(levels) and all(want in ("+", level) for want, level in pairs)


def routes(run, sender, receiver):
    topics = Topics(run)
    return [
        topics.cell(sender),
        topics.tile((-1, 2), sender),
        topics.everyone(sender),
        topics.direct(receiver, sender),
        topics.reports(sender),
        topics.telemetry(sender),
    ]


@given(NAMES, NAMES, NAMES)
def test_a_topic_names_its_sender_and_matches_its_own_filter_alone(run, sender, receiver):
    all_routes = routes(run, sender, receiver)
    for route in all_routes:
        assert Topics(run).sender(route.topic) == sender
        assert route.topic.isascii()
        assert not set(route.topic) & set("+#$ ")
        assert [other for other in all_routes if matches(other.filter, route.topic)] == [route]
    assert Topics(run).sender(Topics(run).plan(receiver).topic) == CENTRAL


@given(NAMES, NAMES)
def test_runs_of_different_names_share_no_topic(run, other):
    assume(run != other)
    for ours in routes(run, "a", "b"):
        assert not any(matches(ours.filter, theirs.topic) for theirs in routes(other, "a", "b"))


@pytest.mark.parametrize(
    ("protocol", "sender", "position", "signal"),
    [
        ("dlf", "b", (6, 8), pytest.approx(10**-2.4)),
        ("dlf", "b", (6, 8.01), None),
        ("dlf", "b", None, None),
        ("dlf", "a", (0, 0), None),
        ("mif", "b", (60, 80), 0),
    ],
)
def test_the_radio_passes_on_what_is_in_range(protocol, sender, position, signal):
    radio = Routing("a", Site((0, 0), 10), Topics("run"), PROTOCOLS[protocol])
    assert radio.measure(Packet(sender, 0, 1, position, None)) == signal
