"""Numbered telemetry, from an agent's journal to the recorder."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel.recording.recorder import Recorder
from cochannel_agents.core.protocol import Fact
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.telemetry import Entry, Journal, decode_batch, encode_batch


def entry(number):
    return Entry(float(number), Fact.TUNED, (number,))


def journal_of(count):
    journal = Journal(life=0)
    journal.unconfirmed.extend(map(entry, range(count)))
    return journal


def test_a_batch_holds_what_is_new_or_again_what_is_unconfirmed():
    journal = journal_of(3)
    assert journal.batch(3, ())[1:3] == (0, (entry(0), entry(1), entry(2)))
    journal.unconfirmed.append(entry(3))
    journal.confirm(2)
    assert journal.batch(4, ())[1:3] == (3, (entry(3),))
    assert journal.batch(5, ())[1:3] == (4, ())
    assert journal.batch(6, (), again=True)[1:3] == (2, (entry(2), entry(3)))


@pytest.mark.parametrize("count", [-1, 0, 1, 4, 99])
def test_a_stale_or_impossible_receipt_frees_nothing(count):
    journal = journal_of(3)
    journal.batch(3, ())
    journal.confirm(2)
    journal.unconfirmed.append(entry(3))
    journal.confirm(count)
    assert journal.unconfirmed == [entry(2), entry(3)]


@given(
    st.lists(st.sampled_from(["fact", "send", "resend", "deliver", "repeat", "lose", "receipt"]))
)
def test_the_recorder_gets_each_fact_once_and_in_order(steps):
    journal, facts, on_the_way, events = Journal(life=0), 0, [], []
    recorder = Recorder("run", Address("127.0.0.1", 0), events.append, lambda _: None)
    recorder.power(0, "a", 0, True)
    events.clear()
    for time, step in enumerate(steps):
        if step == "fact":
            journal.unconfirmed.append(entry(facts))
            facts += 1
        elif step in ("send", "resend"):
            on_the_way.append(encode_batch(journal.batch(time, (), again=step == "resend")))
        elif step == "receipt":
            journal.confirm(len(events))
        elif on_the_way:
            payload = on_the_way[-1] if step == "repeat" else on_the_way.pop(0)
            if step != "lose":
                recorder.take("a", decode_batch(payload))
    recorder.take("a", journal.batch(len(steps), (), again=True))
    assert [event.value for event in events] == [(number,) for number in range(facts)]
