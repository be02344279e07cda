"""From agents' logbooks, on clocks of their own, to one record."""

import itertools
import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel import load_network
from cochannel.recording.alignment import Alignment
from cochannel.recording.disagreements import disagreements
from cochannel.recording.log import Log
from cochannel.recording.reconstruction import reconstruct
from cochannel.recording.recorder import Recorder
from cochannel.setup.access import Access
from cochannel.setup.deployment import CentralOrder
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import Settings
from cochannel_agents.emulation.routing import Site
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.facts import logbook
from cochannel_agents.runtime.facts.logbook import Entry, Logbook
from cochannel_agents.runtime.facts.pages import Extra, Page, Profile, encode_page
from cochannel_agents.runtime.timekeeping import DRIFT
from harness import head

NOWHERE = Address("127.0.0.1", 0)
ORDER = CentralOrder("run", Access(NOWHERE), math.inf, None, None, None, None, None)
ON, TUNED = Fact.POWER, Fact.TUNED


def profile(x=0.0, reach=10.0, **settings):
    return Profile("dlf", Settings(**settings), Site((x, 0.0), reach))


def log_of(cell, facts, until, *, stopped=False, ahead=0.0, **settings):
    """`facts` and `until` are on the central agent's clock, and the cell's is `ahead` of it."""
    entries = tuple(Entry(time + ahead, fact, value) for time, fact, value in facts)
    page = Page(head(until + ahead, 0, len(entries), stopped), profile(**settings), entries, ())
    return cell, ahead, [page]


def merge(logs, network, end):
    recorder = Recorder("run", NOWHERE, open=True)
    for boot, (cell, ahead, pages) in zip(itertools.count(), logs):
        for page in pages:
            assert recorder.take(
                cell, encode_page(page._replace(head=page.head._replace(boot=boot)))
            )
        now = pages[0].head.time - ahead
        recorder.logs[cell, boot].alignment.add(now - 0.001, now + ahead, now + 0.001)
    merged = reconstruct(recorder, replace(ORDER, network=network), end)
    merged.warnings, merged.network = disagreements(recorder, merged), merged.setup.network
    return merged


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
        log[2].append(Page(head(time, 2, 2, traffic=(("hello", (time, *[0] * 7)),)), None, (), ()))
    (_, traffic), _ = merge([log], None, 120).record.traffic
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
    assert merged.setup.settings.t_max == 2
    assert "started with another --t-max than the run is judged by: 'c'" in merged.warnings


def test_a_full_logbook_keeps_the_state_that_its_forgotten_facts_led_to(monkeypatch):
    monkeypatch.setattr(logbook, "MAX_ENTRIES", 20)
    monkeypatch.setattr(logbook, "PAGE_ENTRIES", 7)
    book = Logbook()
    for entry in [(100.0, ON, 5), (100.0, Fact.FOUND, "a"), (100.0, Fact.SETTLED, True)]:
        book.add(Entry(*entry))
    for second in range(101, 200):
        book.add(Entry(float(second), TUNED, (second,)))
    pages = []
    while (since := pages[-1].end if pages else 0) < book.total:
        first, entries, carried = book.read(since)
        pages.append(Page(head(200, first, book.total), profile(), entries, carried))
    record = merge([("a", 0, pages)], None, 200).record
    assert len(record.timeline()) <= 20
    assert record.timeline()[-1].channels == (199,)
    assert {event.fact for event in record.events} == {ON, TUNED, Fact.FOUND, Fact.SETTLED}
    assert record.gaps == ["cell 'a' no longer had its oldest facts"]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 4))))
def test_pages_that_are_lost_repeated_or_late_give_each_fact_once(pages):
    entries = tuple(Entry(float(number), TUNED, (number,)) for number in range(10))
    log, taken = Log("a", 1, profile()), ()
    for first, size in pages:
        taken += log.take(Page(head(20, first, 10), None, entries[first : first + size], ()))
        assert taken == entries[: log.received]
        assert (log.covered == 20) == (log.received == 10)


def test_of_two_logs_of_a_cell_the_one_that_reaches_furthest_says_whether_it_stopped():
    logs = [serving("a", 1), serving("b", 2, until=104, stopped=True), serving("b", 2, start=105)]
    for (_, _, pages), zero in zip(logs, (100, 100.001, 100), strict=True):
        pages[0] = pages[0]._replace(extra=Extra(zero))
    logs[0] = (*logs[0][:2], [logs[0][2][0]._replace(head=head(115, 0, 2, True))])
    assert merge(logs, None, 120).record.duration == 20


def test_a_host_that_vanishes_while_its_cell_is_off_makes_the_record_incomplete():
    off = log_of("b", [(100, ON, 100), (102, ON, None)], 104)
    (gap,) = merge([serving("a", 1), off], None, 120).record.gaps
    assert "'b' was killed or cut off after 4.00 s" in gap


def test_the_air_is_unknown_if_an_agent_does_not_count_it():
    assert not merge([serving("a", 1)], None, 120).record.air_counted
