"""The short ways from the broker to a protocol give what the long ways do."""

import pytest
from cochannel.runners.agenda import Agenda
from hypothesis import given
from hypothesis import strategies as st

from cochannel_agents.emulation import audience
from harness import SMALL, fault, play


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4))))
def test_calls_come_in_order_of_time_and_then_of_setting(calls):
    agenda, made = Agenda(), []
    agenda.end = 4
    for number, (time, extras) in enumerate(calls):
        agenda.call_at(time, lambda *given: made.append(given), number, *range(extras))
    agenda.advance(len(calls) + 1)
    assert made == sorted((time, n, *range(extras)) for n, (time, extras) in enumerate(calls))


@pytest.mark.parametrize(
    "link", [{}, {"latency": 0.01}, {"jitter": 0.01, "loss": 0.1}, {"bitrate": 20_000}]
)
def test_kept_listeners_change_no_result(link, monkeypatch):
    def played():
        faults = [
            *(fault(40, "pause", "1"), fault(42, "crash", "2"), fault(44, "resume", "1")),
            *(fault(46, "restart", "2", "3"), fault(50, "broker-down"), fault(51, "broker-up")),
        ]
        result = play(SMALL, "dha", faults, duration=100, t_max=1, **link)
        return result.summary, result.record

    kept = played()
    assert kept[0]["messages"]["published"] > 2 * audience.HABIT * kept[0]["cells"]
    monkeypatch.setattr(audience, "MAX_KEPT", 0)
    assert played() == kept
