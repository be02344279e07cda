"""The statistics of injected faults. Margins are about four standard errors."""

import itertools
from statistics import correlation, fmean

import pytest

from cochannel_agents.emulation.impairments import (
    REORDER_HOLD,
    Clock,
    Impairments,
    Link,
    LinkModel,
    LinkRule,
)
from harness import FIFTY, deaf, graph, play

COUNT = 20_000


def outcomes(*key, **link):
    model = LinkModel(Link(**link), *(key or (0, "a", "b")))
    return [model.delays() for _ in range(COUNT)]


def mean_burst(sample):
    return fmean(len(list(run)) for arrived, run in itertools.groupby(sample, bool) if not arrived)


@pytest.mark.parametrize("loss", [0.05, 0.3, 0.8])
def test_independent_loss_has_its_rate_and_geometric_runs(loss):
    sample = outcomes(loss=loss)
    assert sample.count(()) / COUNT == pytest.approx(loss, abs=0.013)
    assert mean_burst(sample) == pytest.approx(1 / (1 - loss), rel=0.06)


@pytest.mark.parametrize(("loss", "burst"), [(0.1, 4), (0.3, 2), (0.3, 8), (0.75, 3)])
def test_bursts_have_their_mean_length_and_keep_the_rate(loss, burst):
    sample = outcomes(loss=loss, burst=burst)
    assert sample.count(()) / COUNT == pytest.approx(loss, abs=0.04)
    assert mean_burst(sample) == pytest.approx(burst, rel=0.15)


@pytest.mark.parametrize("burst", [1, 5])
def test_the_first_message_on_a_link_is_lost_as_often_as_any(burst):
    first = [LinkModel(Link(loss=0.3, burst=burst), 0, "a", str(i)).delays() for i in range(4000)]
    assert first.count(()) / 4000 == pytest.approx(0.3, abs=0.03)


@pytest.mark.parametrize("burst", [1, 5])
def test_no_loss_and_total_loss_are_exact(burst):
    assert set(outcomes(loss=0, burst=burst)) == {(0,)}
    assert set(outcomes(loss=1, burst=burst)) == {()}


def test_jitter_is_uniform_around_the_latency():
    delays = sorted(delay for (delay,) in outcomes(latency=0.2, jitter=0.1))
    quartiles = [delays[(COUNT - 1) * quarter // 4] for quarter in range(5)]
    assert quartiles == pytest.approx([0.1, 0.15, 0.2, 0.25, 0.3], abs=0.003)


def test_jitter_never_delivers_before_the_sending():
    assert min(outcomes(latency=0.01, jitter=0.1)) == (0,)


def test_duplicates_have_their_rate_and_delays_of_their_own():
    twice = [d for d in outcomes(duplicate=0.2, latency=1, jitter=0.5) if len(d) == 2]
    assert len(twice) / COUNT == pytest.approx(0.2, abs=0.012)
    assert abs(correlation(*zip(*twice, strict=True))) < 0.07


def test_reordering_holds_its_share_back_for_a_bounded_time():
    held = [delay - 0.1 for (delay,) in outcomes(reorder=0.25, latency=0.1) if delay != 0.1]
    assert len(held) / COUNT == pytest.approx(0.25, abs=0.013)
    assert 0 < min(held) < max(held) <= REORDER_HOLD
    assert fmean(held) == pytest.approx(REORDER_HOLD / 2, rel=0.04)


@pytest.mark.parametrize("other", [(0, "b", "a"), (0, "a", "c"), (1, "a", "b")])
def test_each_link_and_seed_has_a_stream_of_its_own(other):
    def losses(*key):
        return [len(delays) for delays in outcomes(*key, loss=0.5)]

    assert losses(0, "a", "b") == losses(0, "a", "b")
    assert abs(correlation(losses(0, "a", "b"), losses(*other))) < 0.03


def test_later_rules_win_and_touch_only_their_own_links_and_keys():
    rules = (
        LinkRule(frozenset("a"), None, {"loss": 0.5, "latency": 2}),
        LinkRule(None, frozenset("b"), {"loss": 0.9}),
    )
    link = Impairments(Link(loss=0.1, jitter=1), rules).link
    assert link("a", "b") == Link(loss=0.9, latency=2, jitter=1)
    assert link("a", "c") == Link(loss=0.5, latency=2, jitter=1)
    assert link("b", "a") == Link(loss=0.1, jitter=1)


def test_a_clock_runs_ahead_by_its_offset_and_drift():
    clock = Clock(offset=2, drift=0.01)
    assert clock.local(100) == pytest.approx(103)
    assert clock.true(103) == pytest.approx(100)


def test_a_run_reports_the_loss_and_latency_that_were_injected():
    summary = play(FIFTY, loss=0.3, latency=0.2, jitter=0.1).summary
    messages = summary["messages"]
    audible = messages["delivered"] - messages["inaudible"]
    assert messages["lost"] / audible == pytest.approx(0.3, abs=0.015)
    transit = 0.001
    expected = {"median": 0.2 + transit, "p95": 0.29 + transit, "max": 0.3 + transit}
    assert summary["latency_s"] == pytest.approx(expected, abs=0.006)


def test_a_one_way_rule_loses_messages_in_that_direction_only():
    result = play(graph("ab"), rules=[deaf("a", "b")])
    assert result.record.heard() == {"b": ["a"]}
