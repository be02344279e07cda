"""Huge times are refused or finish, and a clock that jumps ahead sends no flood."""

import pytest

import cochannel

LINE = "line:cells=4,range=1"


@pytest.mark.parametrize(
    ("protocol", "options", "cause"),
    [
        ("dha", {"t_max": 1e8}, "--t-max 1e\\+08"),
        ("drh", {"t_max": 1e8}, "--t-max 1e\\+08"),
        ("ch", {"t_max": 1e8, "t_sense": 1e7}, "--t-max 1e\\+08"),
        ("dlf", {"round": 1e8}, "a round of 1e\\+08 s"),
        ("mif", {"latency": 1e8}, "a delay of 1e\\+08 s"),
        ("central", {"jitter": 1e8}, "a delay of 1e\\+08 s"),
        ("dlf", {"duration": 1e8}, "100,000,000 s is too long"),
    ],
)
def test_a_run_that_would_not_end_is_refused(protocol, options, cause):
    with pytest.raises(cochannel.InputError, match=cause):
        cochannel.run(LINE, protocol, virtual=True, **options)


def test_a_fault_in_the_far_future_is_refused(tmp_path):
    (tmp_path / "f.toml").write_text('event = [{at = 1e8, kind = "crash", cells = ["2"]}]')
    with pytest.raises(cochannel.InputError, match="a fault at 1e\\+08 s"):
        cochannel.run(LINE, virtual=True, faults=tmp_path / "f.toml")


@pytest.mark.parametrize("protocol", ["dlf", "dha", "ch", "drh"])
def test_a_huge_period_finishes_within_a_duration(protocol):
    result = cochannel.run(LINE, protocol, virtual=True, t_max=1e8, duration=10)
    assert (result["silent"], result["collisions"]) == ([], 0)


@pytest.mark.parametrize(
    "events",
    [
        '{at = 7, kind = "clock", cells = ["2"], step = "2h"}',
        '{at = 0.8, kind = "clock", cells = ["2"], step = "2h"}',
        '{at = 5, kind = "pause", cells = ["2"]}, {at = 25, kind = "resume", cells = ["2"]}',
    ],
)
def test_dha_does_not_announce_the_hops_that_it_missed(tmp_path, events):
    (tmp_path / "f.toml").write_text(f"event = [{events}]")
    calm, upset = (
        cochannel.run(LINE, "dha", virtual=True, duration=30, faults=faults)
        for faults in (None, tmp_path / "f.toml")
    )
    announced = [each["messages_by_kind"]["announce"]["published"] for each in (calm, upset)]
    assert announced[1] <= announced[0] - 9 * ("pause" in events)
    assert upset["silent"] == upset["stuck"] == []
