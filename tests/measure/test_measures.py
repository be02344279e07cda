"""Measures on records written out by hand."""

import itertools
import random

import pytest

from cochannel.measure import history, overhead
from cochannel.measure.checker import Collision
from cochannel.measure.record import Event, Record, Tuning
from cochannel.measure.settling import Settling
from cochannel.networks import load_network
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.emulation.latency_sample import sample_weight
from cochannel_agents.mqtt.traffic import CONNECTION, TELEMETRY, Tally
from harness import SMALL, graph, play

POWER, TUNED, SETTLED, MET = Fact.POWER, Fact.TUNED, Fact.SETTLED, Fact.MET


def events(*rows):
    return [Event(*row) for row in rows]


STORY = events(
    (0, "a", 0, POWER, True),
    (0, "b", 0, POWER, True),
    (0, CENTRAL, 0, POWER, True),
    (1, "a", 0, TUNED, (1,)),
    (1, "a", 0, SETTLED, True),
    (2, "b", 0, TUNED, (1,)),
    (2, "b", 0, SETTLED, True),
    (3, "b", 0, TUNED, ()),
    (4, "b", 0, TUNED, (2,)),
    (6, "a", 0, POWER, False),
    (7, "a", 7000, POWER, True),
    (9, "a", 7000, TUNED, (3,)),
    (9, "a", 7000, SETTLED, True),
)


def test_the_timeline_keeps_changes_only_and_the_last_of_an_instant():
    record = Record(
        events(
            (1, "a", 0, TUNED, ()),
            (2, "a", 0, TUNED, (1,)),
            (2, "a", 0, TUNED, (2,)),
            (3, "a", 0, TUNED, (2,)),
            (4, "a", 0, POWER, False),
        )
    )
    assert record.timeline() == [Tuning(2, "a", (2,)), Tuning(4, "a", ())]


def test_silence_counts_only_while_a_cell_is_on():
    silence = history.silence(STORY, 10)
    assert silence.seconds == (1 + 2) + (2 + 1)
    assert silence.share == pytest.approx(6 / ((6 + 3) + 10))
    assert silence.airtime_lost == pytest.approx((2 + 1) / ((5 + 3) + 8))
    assert silence.since == {}


@pytest.mark.parametrize(("exclusive", "settled"), [(True, 3), (False, 2)])
def test_each_stage_has_its_own_recovery_and_changes(exclusive, settled):
    stages, end = history.stages(graph("ab"), STORY, [0, 6, 7], exclusive)
    assert stages == [(settled, 0), (6, 0), (9, 1)]
    assert (end.since, end.stuck()) == (9, [])
    assert history.cells_changed(Record(STORY).timeline()) == 2


@pytest.mark.parametrize(
    ("start", "end", "counts"), [(1, 3, False), (1, 3.5, True), (4, 5, True), (8, 9, False)]
)
def test_cells_are_acquainted_once_both_have_met_and_until_one_restarts(start, end, counts):
    met = events((2, "a", 0, MET, ("b", 0)), (3, "b", 0, MET, ("a", 0)))
    story = sorted(STORY + met, key=lambda event: event.time)
    assert (
        bool(history.between_acquaintances(story, [Collision(start, end, "a", "b", 1)])) == counts
    )


def test_latency_quantiles_follow_the_weights():
    samples = [(0.3, 1), (0.1, 60), (0.2, 39)]
    assert overhead.latency(samples) == {"median": 0.1, "p95": 0.2, "max": 0.3}
    assert overhead.latency([]) is None


def test_the_latency_sample_stands_for_every_message_and_stays_small():
    weights = [sample_weight(seq) for seq in range(1, 2**16)]
    assert sum(weights) == len(weights)
    assert sum(map(bool, weights)) == 15 + 8 * 12


def test_telemetry_and_connections_are_kept_out_of_the_signalling():
    traffic = {
        "hello": Tally(published=1, delivered=2, payload_bytes=9, bytes_out=20, bytes_in=40),
        TELEMETRY: Tally(published=5, bytes_out=500),
        CONNECTION: Tally(bytes_out=30, bytes_in=4),
    }
    keys = overhead.overhead(Record(traffic=[("a", traffic), ("a", traffic)]))
    assert list(keys["messages"].values())[:4] == [2, 4, 18, 120]
    assert (keys["telemetry"]["wire_bytes"], keys["connection_bytes"]) == (1000, 68)
    assert keys["total_wire_bytes"] == {"to_broker": 1100, "from_broker": 88}


def test_the_kinds_of_message_add_up_to_the_total():
    summary = play(SMALL, "ch", loss=0.2, random_faults=3).summary
    for figure, total in summary["messages"].items():
        assert sum(kind[figure] for kind in summary["messages_by_kind"].values()) == total > 0


def test_the_optimum_is_the_networks_own_where_the_reports_miss_a_link():
    summary = play(graph("ab", "bc", "ca"), central=True, loss=1).summary
    expected = {"value": 3, "proven": True, "source": "network", "links_reported": 0}
    assert summary["optimum"].items() >= expected.items()
    assert (summary["channels_used"], summary["conflicts"], summary["gap"]) == (1, 3, None)


def test_the_running_count_of_conflicts_is_that_of_a_recount():
    network, chance = load_network(SMALL), random.Random(0)
    settling = Settling(network, exclusive=True)
    for cell in network.ids:
        settling.take(Event(0, cell, 0, POWER, True))
    counts = set()
    for time, cell in zip(range(500), itertools.cycle(network.ids)):
        channels = tuple(chance.sample(range(12), chance.randrange(3)))
        settling.take(Event(time, cell, 0, TUNED, channels))
        held = settling.channels
        assert settling.conflicts == sum(bool({*held[a]} & {*held[b]}) for a, b in network.links)
        counts.add(settling.conflicts)
    assert {0, 1, 2} <= counts
