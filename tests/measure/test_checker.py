"""The checker against an oracle that looks at every tick of a whole-numbered timeline."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.measure.checker import Breach, Collision, HopRules, judge_timeline
from harness import graph

END = 16
NETWORK = graph("ab", "bc", "ca", "cd")
PAIRS = [(NETWORK.ids[a], NETWORK.ids[b]) for a, b in NETWORK.links]
PAIR = graph("ab")
RULES = HopRules(t_max=2, t_sense=0.1, tolerance=0.01)


@st.composite
def timelines(draw):
    """Cells that change at one instant come in any order."""
    when = st.tuples(st.integers(0, END - 1), st.sampled_from(NETWORK.ids))
    rows = draw(st.dictionaries(when, st.sampled_from([(), (1,), (2,), (4,)]), max_size=25))
    return sorted(((*key, on) for key, on in rows.items()), key=lambda row: row[0])


def ticks(timeline):
    """Each cell's channel, or None, during each second."""
    on = {cell: [None] * END for cell in NETWORK.ids}
    for time, cell, channels in timeline:
        on[cell][time:] = [channels[0] if channels else None] * (END - time)
    return on


def runs(series):
    """(start, end, value) of each stretch of one value other than None."""
    for value, group in itertools.groupby(range(END), series.__getitem__):
        if value is not None and (times := list(group)):
            yield times[0], times[-1] + 1, value


@settings(max_examples=300)
@given(timelines())
def test_collisions_are_the_ticks_that_linked_cells_share(timeline):
    on, findings = ticks(timeline), judge_timeline(NETWORK, timeline, END)
    both = {
        (a, b): [x if x == y else None for x, y in zip(on[a], on[b], strict=True)] for a, b in PAIRS
    }
    expected = [Collision(s, e, *pair, c) for pair in PAIRS for s, e, c in runs(both[pair])]
    assert findings.collisions == sorted(expected)
    assert findings.collision_seconds == sum(END - each.count(None) for each in both.values())
    assert findings.conflicts == [pair for pair in PAIRS if both[pair][-1]]
    assert findings.assignment == {cell: [on[cell][-1]] if on[cell][-1] else [] for cell in on}
    assert findings.channels == set(itertools.chain(*on.values())) - {None}
    assert (findings.overstays, findings.blind_hops) == ([], [])


@settings(max_examples=300)
@given(timelines(), st.integers(1, 3), st.integers(4, 8))
def test_hopping_breaches_are_those_that_the_ticks_show(timeline, t_sense, t_max):
    on = ticks(timeline)
    findings = judge_timeline(NETWORK, timeline, END, HopRules(t_max, t_sense, 0))
    blind, overstays, dwells = [], [], [0]
    for cell, series in on.items():
        others = [on[b if a == cell else a] for a, b in PAIRS if cell in (a, b)]
        stays = {}
        for start, end, channel in runs(series):
            sensed = slice(max(0, start - t_sense), start)
            if any(channel in other[sensed] for other in others):
                blind.append(Breach(start, cell, channel))
            if channel not in series[sensed]:
                stays.setdefault(channel, []).append([start, end])
            stays[channel][-1][1] = end
        for channel, (start, end) in ((c, stay) for c in stays for stay in stays[c]):
            dwells.append(end - start)
            overstays += [Breach(start + t_max, cell, channel)] * (end - start > t_max)
    assert sorted(findings.blind_hops) == sorted(blind)
    assert findings.overstays == sorted(overstays)
    assert findings.longest_dwell == max(dwells)


def test_a_stay_with_pauses_too_short_to_sense_is_one_overstay():
    timeline = [(0, "a", (1,)), (3, "a", ()), (3.01, "a", (1,)), (4, "a", ()), (4.01, "a", (1,))]
    findings = judge_timeline(PAIR, timeline, 5, RULES)
    assert (findings.overstays, findings.longest_dwell) == ([Breach(2, "a", 1)], 5)


@pytest.mark.parametrize(("until", "overstays"), [(2.009, 0), (2.011, 1)])
def test_the_tolerance_is_allowed_on_a_stay(until, overstays):
    assert len(judge_timeline(PAIR, [(0, "a", (1,))], until, RULES).overstays) == overstays


@pytest.mark.parametrize(("hop", "blind"), [(1.091, 0), (1.089, 1)])
def test_the_tolerance_is_allowed_on_sensing(hop, blind):
    timeline = [(0, "a", (1,)), (1, "a", (2,)), (hop, "b", (1,))]
    assert len(judge_timeline(PAIR, timeline, 2, RULES).blind_hops) == blind


def test_no_tolerance_is_allowed_on_a_collision():
    timeline = [(0, "a", (1,)), (0.999999, "b", (1,)), (1, "a", (9,))]
    findings = judge_timeline(PAIR, timeline, 2, RULES)
    assert (findings.collision_seconds, findings.span) == (0.000001, 9)
