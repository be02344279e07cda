"""Traffic as radios would have it, the slow control channel, `final`, and the series."""

import csv
import itertools

import pytest

import cochannel
from cochannel.measure import series
from cochannel_agents.emulation.links import MAX_WAITING
from counted import COUNTED, STAR, Bursts, assert_counted_by_hand
from harness import clique, fault, graph, play

FIFTY = "random:cells=50,range=0.35,seed={}"
SLOW = {"bitrate": 8880, "air_header": 6, "duration": 20}


def test_the_air_is_what_a_count_by_hand_gives(tmp_path):
    (network := tmp_path / "star.edges").write_text(STAR)
    result = cochannel.run(network, COUNTED, virtual=True, **SLOW)
    assert_counted_by_hand(result)
    assert result["air"]["bytes_per_cell_s"] == 4440 / 4 / 20


def test_ten_messages_of_111_bytes_take_a_second_at_8880_bits():
    heard = []

    class Listening(Bursts):
        def on_message(self, packet, signal):
            heard.extend([self.now] * (self.id == "a"))

    play(graph("ab"), cls=Listening, **SLOW)
    assert heard == pytest.approx([2.001 + 0.1 * n for n in range(1, 11)])


def test_a_full_queue_drops_and_what_is_lost_takes_no_time():
    class Flood(Bursts):
        count = 100

    air = play(graph("ab"), cls=Flood, **SLOW).summary["air"]
    assert (air["receptions"], air["dropped"]) == (2 * (MAX_WAITING + 1), 2 * (99 - MAX_WAITING))
    air = play(graph("ab"), cls=Flood, loss=1, **SLOW).summary["air"]
    assert (air["transmissions"], air["receptions"], air["busiest_share"]) == (200, 0, 0)


def test_nothing_is_sent_while_the_broker_is_down():
    faults = [fault(1, "broker-down"), fault(3, "broker-up")]
    assert play(graph("ab"), cls=Bursts, faults=faults).summary["air"]["transmissions"] == 0


@pytest.mark.parametrize("protocol", ["dlf", "dha", "drh"])
def test_positions_and_links_give_the_same_air(protocol, tmp_path):
    network = cochannel.load_network("random:cells=30,range=0.35,seed=1")
    assert all(network.neighbours)
    lines = (f"{network.ids[a]} {network.ids[b]}\n" for a, b in network.links)
    (links := tmp_path / "same.edges").write_text("".join(lines))
    one, other = (
        cochannel.run(each, protocol, virtual=True, duration=30, central=False)
        for each in (network, links)
    )
    assert one["air"]["bytes"] == pytest.approx(other["air"]["bytes"], rel=0.01)
    assert one["messages"]["wire_bytes"] > 1.2 * other["messages"]["wire_bytes"]


@pytest.mark.parametrize(
    "options", [{}, {"round": 0.25}, {"random_faults": 2, "loss": 0.05}], ids=str
)
@pytest.mark.parametrize("protocol", ["dlf", "drh", "ch"])
def test_fifty_cells_converge_at_9600_bits(protocol, options):
    result = play(FIFTY.format(1), protocol, bitrate=9600, seed=1, **options).summary
    assert result["converged_s"] is not None
    assert (result["collisions_between_acquaintances"], result["conflicts"]) == (0, 0)


def test_the_backhaul_is_apart_and_has_no_limit():
    fast, slow = (play(clique(3), "central", bitrate=rate).summary for rate in (None, 1200))
    for result in (fast, slow):
        assert set(result["air_by_kind"]) <= {"hello", "beacon"}
        sent = result["air"]["transmissions"] + result["backhaul"]["messages"]
        assert sent == result["messages"]["published"]
    assert fast["air"]["busiest_share"] is None


def test_the_final_figures_are_those_of_the_cells_that_are_on():
    network = graph("ab", "bc", "ac", "cd")
    result = play(network, faults=[fault(5, "crash", "a")], central=True).summary
    used = {channel for cell in "bcd" for channel in result["assignment"][cell]}
    assert (result["channels_used"], result["optimum"]["value"]) == (3, 3)
    final = result["final"]
    assert (final["channels_used"], final["optimum"], final["gap"]) == (len(used), 2, len(used) - 2)
    nobody = play(network, faults=[fault(5, "crash", *"abcd")], central=True).summary["final"]
    assert (nobody["channels_used"], nobody["optimum"], nobody["gap"]) == (0, None, None)


def test_a_hopping_runs_final_figures_are_those_of_its_last_ten_periods():
    crash = [fault(10, "crash", "a", "b")]
    network = graph("ab", "bc", "ac", "ad", "bd", "cd")
    early, late = (play(network, "dha", crash, duration=end) for end in (25, 60))
    assert early.summary["final"]["channels_used"] == early.summary["channels_used"]
    last = {c for row in late.timeline if row.time > 38 for c in row.channels}
    assert late.summary["final"]["channels_used"] == len(last) < late.summary["channels_used"]


@pytest.mark.parametrize("protocol", ["dlf", "dha", "central"])
def test_the_series_adds_up_and_agrees_with_the_timeline(protocol, tmp_path):
    network = cochannel.load_network("random:cells=12,range=0.5")
    options = {"duration": 20.03, "latency": 0.3, "loss": 0.2}
    result = cochannel.run(network, protocol, virtual=True, out=tmp_path / "o", **options)
    rows, timeline, overhead = (
        list(csv.DictReader((tmp_path / "o" / f"{name}.csv").read_text().splitlines()))
        for name in ("series", "timeline", "overhead")
    )
    air, phases = result["air"], filter(None, result["air_by_phase"].values())
    for table in (rows, overhead):
        assert sum(int(row["transmissions"]) for row in table) == air["transmissions"]
        assert sum(int(row["air_bytes"]) for row in table) == air["bytes"]
    for parts in (phases, result["air_by_kind"].values(), result["air_by_cell"].values()):
        assert sum(part["bytes"] for part in parts) == air["bytes"]
    assert float(rows[-1]["time_s"]) == result["duration_s"]
    for row in rows:
        past = itertools.takewhile(lambda r: float(r["time_s"]) <= float(row["time_s"]), timeline)  # noqa: B023
        latest = {each["cell"]: each["channels"] for each in past}
        on = [latest.get(cell, "") for cell in network.ids]
        assert [int(row[key]) for key in ("channels_used", "silent", "conflicts")] == [
            len(set(on) - {""}),
            on.count(""),
            sum(on[a] == on[b] != "" for a, b in network.links),
        ]
    assert any(int(row["conflicts"]) for row in rows) == (protocol == "dha")


@pytest.mark.parametrize("duration", [0, 0.01, 100, 100.1, 86_400, 3e7])
def test_the_series_is_bounded(duration):
    assert duration / series.step_of(duration) <= series.MOST_STEPS


@pytest.mark.parametrize(
    "value", [0, -1, "fast", "9,600", "1m", float("nan"), float("inf"), True, ""]
)
def test_a_senseless_bit_rate_is_refused_with_an_example(value):
    with pytest.raises(cochannel.InputError, match=r"--bitrate .*9600"):
        cochannel.run("line:cells=2", virtual=True, bitrate=value)


@pytest.mark.parametrize("value", [-1, 1.5, 10**9, True, "x"])
def test_a_senseless_header_is_refused_with_an_example(value):
    with pytest.raises(cochannel.InputError, match=r"--air-header .*such as 8"):
        cochannel.run("line:cells=2", virtual=True, air_header=value)
