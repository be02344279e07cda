"""The event queue, and the path from the broker to a protocol."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel_agents.emulation import subscribers
from cochannel_agents.emulation.event_queue import EventQueue
from cochannel_agents.emulation.latency_sample import SAMPLED, sample_weight
from harness import SMALL, fault, play

TIMES = st.sampled_from([0, 1e-5, 2e-4, 0.001, 0.5, 3])


@given(st.lists(st.tuples(TIMES, st.lists(TIMES, max_size=3))), st.lists(TIMES))
def test_calls_come_in_order_of_time_and_then_of_setting(calls, stops):
    """Calls set further calls, and the queue is stopped and taken up again on the way."""
    queue, asked, made = EventQueue(), [], []

    def ask(time, later):
        asked.append((time, len(asked)))
        queue.call_at(time, make, len(asked) - 1, later)

    def make(now, number, later):
        made.append((now, number))
        for delay in later:
            ask(now + delay, ())

    for call in calls:
        ask(*call)
    for queue.end in (*sorted(stops), 10):
        ask(queue.end, ())
        assert not queue.advance(10_000)
        assert made == sorted(call for call in asked if call[0] <= queue.end)


def test_a_call_at_no_finite_time_waits():
    queue, made = EventQueue(), []
    for time in (math.inf, 1e308, 1):
        queue.call_at(time, made.append)
    queue.end = 1e308
    assert not queue.advance(5)
    assert made == [1, 1e308]


def test_the_sample_has_the_messages_that_have_a_weight():
    assert all(bool(sample_weight(seq)) == (seq in SAMPLED) for seq in range(1, 70_000))


@pytest.mark.parametrize(
    "link", [{}, {"latency": 0.01}, {"jitter": 0.01, "loss": 0.1}, {"bitrate": 20_000}]
)
def test_cached_receivers_change_no_result(link, monkeypatch):
    def played():
        faults = [
            *(fault(40, "pause", "1"), fault(42, "crash", "2"), fault(44, "resume", "1")),
            *(fault(46, "restart", "2", "3"), fault(50, "broker-down"), fault(51, "broker-up")),
        ]
        result = play(SMALL, "dha", faults, duration=100, t_max=1, **link)
        return result.summary, result.record

    kept = played()
    assert kept[0]["messages"]["published"] > 2 * subscribers.CACHE_AFTER * kept[0]["cells"]
    monkeypatch.setattr(subscribers, "MAX_CACHED", 0)
    assert played() == kept
