"""Numbered facts, from a launched agent's logbook to the recorder."""

import asyncio
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel.recording.recorder import Recorder
from cochannel_agents.core.protocol import Fact
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.facts import logbook, pages
from cochannel_agents.runtime.facts.reporter import Pushing
from cochannel_agents.runtime.lag import Postmarks
from cochannel_agents.runtime.shared_connection import SharedConnection
from cochannel_agents.runtime.timers import Timers

NOWHERE = Address("127.0.0.1", 0)


class Rig:
    """What the agent publishes waits in `on_the_way`, and its timers wait for `flush`."""

    def __init__(self, *viewing):
        self.on_the_way, self.recorded, self.facts, self._due = [], [], 0, []
        self.recorder = Recorder("run", NOWHERE)
        self.log = self.recorder.expect("a", 1)
        self.recorder.on_page = lambda _, __, fresh: self.recorded.extend(e.value for e in fresh)
        timers = Timers(Mock(), Mock())
        timers.call_at = lambda *call: self._due.append(call)
        self.shared = SharedConnection("run", ["a"], NOWHERE, timers, Postmarks())
        self.shared.connection = Mock(send=lambda _, page: self.on_the_way.append(page) or True)
        member = self.shared.members[0]
        self.reporter = Pushing(member, self.shared, 1, 0.4, self.recorder.take, *viewing)

    def fact(self):
        self.reporter.record(0.0, Fact.TUNED, (self.facts,))
        self.facts += 1

    def flush(self):
        while self._due:
            due, call, *args = self._due.pop()
            call(due, *args)

    def receipt(self, count, boot=1):
        self.shared.on_payload("cc/run/k/a", pages.encode(pages.Poll(0, boot, count, 0.0)))


async def test_a_receipt_frees_only_what_this_process_has_sent():
    rig = Rig()
    for step in (rig.fact, rig.fact, rig.fact, rig.flush, rig.fact):
        step()
    for count, boot in [(2, 1), (-1, 1), (1, 1), (4, 1), (99, 1), (3, 2)]:
        rig.receipt(count, boot)
    rig.reporter._line = lambda _, page: rig.on_the_way.append(page)
    rig.reporter.hand_over()
    assert [e.value for e in pages.decode_page(rig.on_the_way[-1]).entries] == [(2,), (3,)]


@pytest.mark.parametrize("traces_all", [False, True])
async def test_a_view_hurries_only_the_copies_that_it_shows(traces_all):
    rig = Rig(0.1, traces_all)
    rig.shared.timers.now = lambda: 0.0
    rig.reporter.show(frozenset("b"), near=True)
    rig.reporter.record(0.0, Fact.TOLD, ("c", 0, 1))
    assert [due > 1 for due, *_ in rig._due] == [True] * traces_all
    rig.reporter.show(frozenset("c"), near=True)  # What was held back is now wanted at once.
    assert [due for due, *_ in rig._due[1:]] == [0.0] * traces_all
    rig.flush()
    rig.reporter.record(0.0, Fact.TOLD, ("c", 0, 2))
    assert [due for due, *_ in rig._due] == [0.1]
    rig.flush()
    for page in rig.on_the_way:
        rig.recorder.take("a", page)
    assert [seq for _, _, seq in rig.recorded] == [1] * traces_all + [2]


async def test_more_facts_than_fit_a_page_all_arrive():
    rig = Rig()
    for count in (logbook.PAGE_ENTRIES + 1, 3 * logbook.PAGE_ENTRIES):
        for _ in range(count):
            rig.fact()
        rig.flush()
        while rig.on_the_way:
            rig.recorder.take("a", rig.on_the_way.pop(0))
        assert len(rig.recorded) == rig.facts


@given(
    st.lists(st.sampled_from(["fact", "flush", "resend", "deliver", "repeat", "lose", "receipt"]))
)
def test_the_recorder_gets_each_fact_once_and_in_order(steps):
    async def play():
        rig = Rig()
        for step in steps:
            if step in ("fact", "flush"):
                getattr(rig, step)()
            elif step == "resend":
                rig.reporter.hand_over()
            elif step == "receipt":
                rig.receipt(rig.log.received)
            elif rig.on_the_way:
                page = rig.on_the_way[-1] if step == "repeat" else rig.on_the_way.pop(0)
                if step != "lose":
                    rig.recorder.take("a", page)
        rig.reporter.hand_over(final=True)
        assert rig.recorded == [(number,) for number in range(rig.facts)]
        assert rig.log.stopped

    asyncio.run(play())
