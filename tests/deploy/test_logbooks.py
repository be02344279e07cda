"""From agents' logbooks, on clocks of their own, to one record."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel import load_network
from cochannel.recording.alignment import Alignment
from cochannel.recording.collector import Log
from cochannel.recording.merging import merge
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import MalformedError, pack, unpack
from cochannel_agents.emulation.radio import Site
from cochannel_agents.runtime import logbook
from cochannel_agents.runtime.logbook import Head, Logbook, Page, Poll, Profile
from cochannel_agents.runtime.telemetry import Entry
from cochannel_agents.runtime.timekeeping import DRIFT

ON, TUNED = Fact.POWER, Fact.TUNED


def profile(x=0.0, reach=10.0, **settings):
    return Profile("dlf", Settings(**settings), Site((x, 0.0), reach))


def head(time, first, total, final=False, traffic=()):
    return Head(1, None, time, 0.0, first, total, final, 0.0, 0, None, traffic)


def log_of(cell, facts, until, *, stopped=False, ahead=0.0, **settings):
    """`facts` and `until` are on the central agent's clock, and the cell's is `ahead` of it."""
    entries = tuple(Entry(time + ahead, fact, value) for time, fact, value in facts)
    page = Page(head(until + ahead, 0, len(entries), stopped), profile(**settings), entries, ())
    log = Log(cell, 1, page.profile, page.head)
    log.take(logbook.decode_page(logbook.encode_page(page)))
    log.alignment.add(until - 0.001, until + ahead, until + 0.001)
    return log


def serving(cell, channel, start=100, until=130, **options):
    return log_of(cell, [(start, ON, start), (start + 1, TUNED, (channel,))], until, **options)


@given(
    st.floats(-DRIFT, DRIFT).map(lambda drift: drift * 0.999),
    st.lists(st.tuples(st.floats(0, 50), st.floats(0, 0.3), st.floats(0, 0.3)), min_size=1),
    st.floats(-3600, 3600),
)
def test_a_converted_time_is_within_its_bound_which_is_the_best_samples(drift, trips, when):
    alignment, now, samples = Alignment(), 0.0, []
    for wait, there, back in trips:
        sent, now = now + wait, now + wait + there + back
        samples.append((777 + (sent + there) * (1 + drift), (there + back) / 2))
        alignment.add(sent, samples[-1][0], now)
    theirs = 777 + when * (1 + drift)
    ours, error = alignment.convert(theirs)
    assert abs(ours - when) <= error + 1e-9
    assert error == pytest.approx(min(e + DRIFT * abs(theirs - t) for t, e in samples), abs=1e-9)


def test_clocks_far_apart_give_one_timeline_from_the_first_start():
    logs = [serving("10", 2, start=103, ahead=-5e4), serving("9", 1, ahead=3)]
    merged = merge(logs, None, 120)
    assert merged.record.timeline() == [(1, "9", (1,)), (4, "10", (2,))]
    assert (merged.network.ids, merged.network.links) == (("9", "10"), ((0, 1),))
    assert (merged.record.duration, merged.record.gaps, merged.warnings) == (20, [], [])
    assert merged.errors["9"] == pytest.approx(0.001 + 30 * DRIFT)


def test_a_cell_that_went_quiet_makes_the_record_incomplete():
    record = merge([serving("a", 1), serving("b", 2, until=110)], None, 120).record
    assert record.timeline()[-1] == (10, "b", ())
    (gap,) = record.gaps
    assert "'b' was killed or cut off after 10.00 s" in gap


@pytest.mark.parametrize(
    ("stops", "duration", "left"),
    [
        ((110, None, None), 20, ["a"]),
        ((119, 119.5, None), 19, []),
        ((108, 112, 116), 8, []),
        ((102, 115, 116), 15, ["a"]),
    ],
)
def test_cells_that_are_stopped_together_end_the_run_and_others_leave_it(stops, duration, left):
    logs = [
        serving(cell, channel, until=stop or 130, stopped=stop is not None)
        for channel, (cell, stop) in enumerate(zip("abc", stops, strict=True))
    ]
    record = merge(logs, None, 120).record
    assert (record.duration, record.gaps) == (duration, [])
    assert [row.cell for row in record.timeline() if not row.channels] == left


def test_counts_are_those_at_the_end_of_the_run():
    log = serving("a", 1, until=105)
    for time in (110, 121, 125):
        log.take(Page(head(time, 2, 2, traffic=(("hello", (time, *[0] * 7)),)), None, (), ()))
    ((_, traffic),) = merge([log], None, 120).record.traffic
    assert traffic["hello"].published == 121


def test_whatever_is_missing_or_doubled_is_named():
    facts = [(100, ON, 1), (101, Fact.FOUND, "ghost"), (101, Fact.MET, ("b", 7))]
    logs = [log_of("a", facts, 130), serving("b", 1), serving("b", 2, start=105)]
    assert merge(logs, None, 120).record.gaps == [
        "two agents at once had the id 'b'",
        "never reported: 'ghost'",
        "had a life that is not recorded: 'b'",
    ]


def test_a_given_network_is_what_the_run_is_judged_by():
    network = load_network("random:cells=2,range=2")
    merged = merge([serving("0", 1), serving("other", 1)], network, 120)
    assert merged.record.gaps == [
        "not in the network, and left out: 'other'",
        "never reported: '1'",
    ]
    assert "another position or range" in merged.warnings[0]


def test_cells_that_were_started_differently_are_named_and_no_link_is_missed():
    logs = [serving("a", 1), serving("b", 2), serving("c", 1, x=15.0, reach=20.0, t_max=3.0)]
    merged = merge(logs, None, 120)
    assert len(merged.network.links) == 3
    assert merged.profile.settings.t_max == 2
    assert "started with another --t-max than the run is judged by: 'c'" in merged.warnings


def test_a_full_logbook_keeps_the_state_that_its_forgotten_facts_led_to(monkeypatch):
    monkeypatch.setattr(logbook, "MAX_ENTRIES", 20)
    monkeypatch.setattr(logbook, "PAGE_ENTRIES", 7)
    book = Logbook()
    for entry in [(100.0, ON, 5), (100.0, Fact.FOUND, "a"), (100.0, Fact.SETTLED, True)]:
        book.add(Entry(*entry))
    for second in range(101, 200):
        book.add(Entry(float(second), TUNED, (second,)))
    log = Log("a", 1, profile(), head(0, 0, 0))
    log.alignment.add(200, 200, 200)
    while log.received < book.total:
        first, entries, carried = book.read(log.received)
        log.take(Page(head(200, first, book.total), None, entries, carried))
    record = merge([log], None, 200).record
    assert len(record.timeline()) <= 20
    assert record.timeline()[-1].channels == (199,)
    assert {event.fact for event in record.events} == {ON, TUNED, Fact.FOUND, Fact.SETTLED}
    assert record.gaps == ["'a' no longer had its oldest facts"]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 4))))
def test_pages_that_are_lost_repeated_or_late_give_each_fact_once(pages):
    entries = tuple(Entry(float(number), TUNED, (number,)) for number in range(10))
    log = Log("a", 1, profile(), head(0, 0, 0))
    for first, size in pages:
        log.take(Page(head(20, first, 10), None, entries[first : first + size], ()))
        assert tuple(log.entries) == entries[: log.received]
        assert (log.covered == 20) == (log.received == 10)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers(-9, 9) | st.floats() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=4),
)


@given(st.data(), JUNK)
def test_a_damaged_page_is_malformed_or_sound(data, junk):
    def damaged(value):
        if not (isinstance(value, tuple) and value and data.draw(st.integers(0, 4))):
            return junk
        place = data.draw(st.integers(0, len(value) - 1))
        return (*value[:place], damaged(value[place]), *value[place + 1 :])

    answer = head(1.0, 0, 1)._replace(poll=Poll(1, 1, 0, 0.0))
    whole = logbook.encode_page(Page(answer, profile(), (Entry(0.0, ON, 1),), ()))
    try:
        page = logbook.decode_page(pack(damaged(unpack(whole))))
    except MalformedError:
        return
    assert logbook.decode_page(logbook.encode_page(page)) == page
