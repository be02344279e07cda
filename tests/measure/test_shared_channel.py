"""`--mac`: frames that take time and collide, in virtual time."""

import csv
import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cochannel
from cochannel_agents.api import Protocol, To
from cochannel_agents.emulation.busy_periods import BusyPeriods
from cochannel_agents.emulation.links import MAX_WAITING
from harness import fault, graph, play
from senders import PING, POISSON, Ping, offering, survival

CLIQUE = "random:cells=10,range=2"
LINE = graph("ab", "bc")


def scripted(*frames, network=LINE, wide=False, **options):
    """Each frame is a time, a sender and a receiver, and takes 0.1 s. Also gives what was heard."""
    heard = []

    class Scripted(Protocol):
        messages, direct, network_wide = (Ping,), True, wide

        def on_start(self):
            for number, (at, sender, _) in enumerate(frames):
                if sender == self.id:
                    self.set_timer(str(number), at)

        def on_timer(self, name):
            self.send(frames[int(name)][2], PING)

        def on_message(self, packet, signal):
            heard.append((round(self.now, 3), packet.sender, self.id))

    options = {"mac": "aloha", "bitrate": 4800, "duration": 10} | options
    return play(network, cls=Scripted, **options).summary, heard


def collided(result):
    return {cell: own["collided"] for cell, own in result["air_by_cell"].items() if own["collided"]}


@pytest.mark.parametrize("latency", [0, 0.25])
def test_frames_go_one_at_a_time_and_are_heard_at_their_ends(latency):
    result, heard = scripted(*[(1, "a", To.AIR)] * 2, latency=latency)
    assert heard == [(round(end + latency, 3), "a", "b") for end in (1.101, 1.201)]
    assert result["latency_s"]["max"] == pytest.approx(0.201 + latency)
    assert result["air"]["busiest_share"] == 0.02


@pytest.mark.parametrize(
    ("second", "lost"),
    [
        ((1.099, "c", To.AIR), {"b": 2}),  # Hidden terminals.
        ((1.1, "c", To.AIR), {}),
        ((1.05, "b", To.AIR), {"a": 1, "b": 1}),  # A radio cannot hear while it sends.
        ((1.05, "c", "d"), {"b": 1}),  # A frame for another cell is noise too.
        ((1.05, "d", "c"), {}),
    ],
)
def test_a_copy_is_lost_where_frames_overlap(second, lost):
    result, _ = scripted((1, "a", To.AIR), second, network=graph("ab", "bc", "cd"))
    assert collided(result) == lost
    assert result["air"]["collided"] == sum(lost.values())


def test_a_frame_that_a_partition_stops_still_takes_the_air():
    frames, cut = [(1, "a", To.AIR), (1.05, "c", "b")], [fault(0.5, "partition", "c")]
    assert scripted(*frames, faults=cut)[1] == []
    assert scripted(frames[0], faults=cut)[1] == [(1.101, "a", "b")]


def test_a_frame_that_reaches_every_cell_takes_the_air_everywhere():
    apart = graph("ab", "cd")
    assert scripted((1, "a", "b"), (1.05, "c", "d"), network=apart)[0]["air"]["collided"] == 0
    result, _ = scripted((1, "a", "b"), (1.05, "c", "d"), network=apart, wide=True)
    assert collided(result) == {"b": 1, "d": 1}


@pytest.mark.parametrize(
    ("faults", "times"),
    [
        ([fault(1.15, "crash", "a")], [1.101]),
        ([fault(1.15, "leave", "a")], [1.101, 1.2, 1.3]),
        ([fault(1.15, "pause", "a")], [1.101, 1.2, 1.3]),
        ([fault(0.5, "crash", "b"), fault(1.15, "restart", "b")], [1.301]),
        ([fault(0.5, "broker-down"), fault(1.01, "broker-up")], []),
    ],
)
def test_faults_strike_in_the_middle_of_a_burst(faults, times):
    result, heard = scripted(*[(1, "a", To.AIR)] * 3, faults=faults)
    assert [time for time, *_ in heard] == times
    assert result["air"]["collided"] == 0


@pytest.mark.parametrize("mac", ["aloha", "csma"])
def test_a_flood_fills_a_bounded_queue(mac):
    result, heard = scripted(*[(1, "a", To.AIR)] * 500, mac=mac, duration=20)
    own = result["air_by_cell"]["a"]
    assert (own["transmissions"], own["dropped"]) == (MAX_WAITING + 1, 499 - MAX_WAITING)
    assert len(heard) == MAX_WAITING + 1


def test_csma_gives_a_frame_up_when_the_channel_stays_busy():
    frames = (1, "a", To.AIR), (2, "b", To.AIR)
    result, heard = scripted(*frames, mac="csma", air_header=3000)
    assert [sender for _, sender, _ in heard] == ["a"]
    assert result["air_by_cell"]["b"]["dropped"] == 1


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 6)), max_size=8))
def test_busy_periods_agree_with_a_comparison_of_all_pairs(frames):
    busy, spans = BusyPeriods(), [set(range(start, start + length)) for start, length in frames]
    periods = [busy.add(start, start + length) for start, length in frames]
    pairs = itertools.combinations(range(len(frames)), 2)
    overlapping = {each for a, b in pairs if spans[a] & spans[b] for each in (a, b)}
    assert {index for index, period in enumerate(periods) if period.collided} == overlapping
    taken = set().union(*spans)
    assert busy.seconds_until(15) == sum(time < 15 for time in taken)
    assert busy.busy_between(10, 12) == bool(taken & {10, 11})


@pytest.mark.parametrize("load", [0.1, 0.5, 1.0])
def test_aloha_matches_the_closed_form(load):
    options = offering(load, 10, 9600) | {"duration": 150 / load}
    air = cochannel.run(CLIQUE, POISSON, virtual=True, mac="aloha", **options)["air"]
    assert survival(air) == pytest.approx(math.exp(-2 * 9 * load / 10), abs=0.03)


def test_csma_saves_a_clique():
    options = offering(0.2, 10, 9600)
    air = cochannel.run(CLIQUE, POISSON, virtual=True, mac="csma", duration=300, **options)["air"]
    assert air["receptions"] / (9 * (air["transmissions"] + air["dropped"])) > 0.9


def test_csma_does_not_save_the_middle_of_a_line():
    options = offering(0.2, 2, 9600)
    options["set"]["quiet"] = "b"
    run = cochannel.run(LINE, POISSON, virtual=True, mac="csma", duration=600, **options)
    assert survival(run["air_by_cell"]["b"]) == pytest.approx(math.exp(-0.2), abs=0.03)


def test_the_folder_has_the_collided_copies_by_cell_and_over_time(tmp_path):
    options = offering(0.5, 10, 9600) | {"duration": 10, "out": tmp_path}
    result = cochannel.run(CLIQUE, POISSON, virtual=True, mac="aloha", **options)
    total = result["air"]["collided"]
    assert total == result["air_by_kind"]["ping"]["collided"] > 100
    for file in ("series.csv", "overhead.csv"):
        with open(tmp_path / file, newline="") as rows:
            assert sum(int(row["collided"]) for row in csv.DictReader(rows)) == total


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"mac": "csma"}, "try --mac csma --bitrate 9600"),
        ({"mac": "tdma", "bitrate": 9600}, "none, aloha or csma"),
    ],
)
def test_bad_options_are_refused(options, said):
    with pytest.raises(cochannel.InputError, match=said):
        cochannel.run("line:cells=2", virtual=True, **options)
