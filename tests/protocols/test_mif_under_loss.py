"""Under loss, mif and mif-local ask again soon, and their plans are none the worse."""

from statistics import fmean

import pytest

from harness import clique, fault, play

ROOM = "random:cells=30,side=100,range=35,seed={}"


@pytest.mark.parametrize("protocol", ["mif", "mif-local"])
def test_they_settle_within_seconds_on_as_good_a_plan(protocol):
    clean, lossy = (
        [play(ROOM.format(seed), protocol, seed=seed, loss=loss).summary for seed in range(3)]
        for loss in (0, 0.3)
    )
    assert fmean(each["converged_s"] for each in lossy) <= 8
    for was, now in zip(clean, lossy, strict=True):
        assert now["throughput_mbps"] >= 0.99 * was["throughput_mbps"]


def test_a_chair_asks_no_faster_than_bids_can_come():
    """With a delay, an election takes about as many questions as without."""
    fast, slow = (play(clique(12), "mif", loss=0.3, latency=delay).summary for delay in (0, 0.5))
    assert slow["messages"]["repeated"] <= 1.5 * fast["messages"]["repeated"]


@pytest.mark.parametrize("patience", [8, 24])
def test_a_chair_that_asks_often_still_waits_its_rounds_for_a_silent_ap(patience):
    played = play(clique(3), "mif", [fault(0.4, "crash", "0")], set={"patience": patience})
    first, second = (row.time for row in played.timeline if row.channels)
    assert patience <= (second - first) / 0.25 <= patience + 2
