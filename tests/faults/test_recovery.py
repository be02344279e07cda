"""Each kind of fault on a network small enough to work out the measures by hand."""

import pytest

from harness import FIFTY, SMALL, clique, deaf, fault, graph, play

SAFE = ["dlf", "central", "ch"]
ALL = [*SAFE, "dha", "mif", "mif-local"]
PATH = graph("ab", "bc")
CENTRAL = ""


def unhealed(protocol):
    """These measures are worked out for the first repair. test_healing.py has what follows."""
    return {"set": {"heal": False}} if protocol in SAFE else {}


def rows_of(result, cell):
    return [(row.time, row.channels) for row in result.timeline if row.cell == cell]


def first_on_air(result, cell, after=0):
    return next(time for time, channels in rows_of(result, cell) if channels and time >= after)


@pytest.mark.parametrize("protocol", ALL)
def test_nothing_is_repeated_when_nothing_is_lost(protocol):
    summary = play(SMALL, protocol, duration=0.74).summary
    assert summary["messages"]["published"] >= 20
    assert summary["messages"]["repeated"] == summary["messages"]["lost"] == 0


def test_dlf_needs_four_messages_a_cell_however_many_neighbours_it_has():
    assert play(FIFTY).summary["messages"]["published"] == 4 * 50


@pytest.mark.parametrize("protocol", ALL)
def test_a_crashed_cell_falls_silent_at_once_and_is_absent(protocol):
    result = play(PATH, protocol, [fault(5.05, "crash", "b")], **unhealed(protocol))
    summary = result.summary
    assert rows_of(result, "b")[-1] == (5.05, ())
    assert (summary["assignment"]["b"], summary["absent"], summary["silent"]) == ([], ["b"], [])
    (crash,) = summary["faults"]
    assert (crash["at_s"], crash["kind"], crash["cells"]) == (5.05, "crash", ["b"])
    assert crash["recovered_s"] == 0
    assert summary["silent_seconds"] == pytest.approx(sum(first_on_air(result, c) for c in "abc"))


@pytest.mark.parametrize("protocol", ["dlf", "central", "mif", "mif-local"])
def test_a_restarted_cell_gets_its_channel_back_and_moves_nobody(protocol):
    result = play(PATH, protocol, [fault(5, "crash", "b"), fault(8, "restart", "b")])
    summary = result.summary
    back = first_on_air(result, "b", after=8)
    assert summary["assignment"] == play(PATH, protocol).summary["assignment"]
    assert summary["converged_s"] == back
    assert [(f["recovered_s"], f["cells_changed"]) for f in summary["faults"]] == [
        (0, 0),
        (pytest.approx(back - 8), 0),
    ]
    at_start = sum(first_on_air(result, cell) for cell in "abc")
    assert summary["silent_seconds"] == pytest.approx(at_start + back - 8)
    assert (summary["collisions"], summary["cells_changed"], summary["absent"]) == (0, 0, [])


@pytest.mark.parametrize("protocol", ALL)
def test_a_latecomer_fits_in_beside_the_others(protocol):
    result = play(clique(3), protocol, [fault(10, "join", "2")], **unhealed(protocol))
    summary = result.summary
    assert rows_of(result, "2")[0][0] > 10
    assert all(summary["assignment"].values())
    assert summary["collisions"] == 0
    assert summary["faults"][0]["recovered_s"] == pytest.approx(first_on_air(result, "2") - 10)
    assert not summary["cells_changed"]


@pytest.mark.parametrize("protocol", SAFE)
def test_a_crash_in_mid_negotiation_does_not_hold_the_others_up_for_ever(protocol):
    summary = play(clique(4), protocol, [fault(0.3, "crash", "1")]).summary
    assert [cell for cell, on in summary["assignment"].items() if not on] == ["1"]
    assert (summary["stuck"], summary["collisions"]) == ([], 0)
    assert summary["faults"][0]["recovered_s"] == pytest.approx(summary["converged_s"] - 0.3)


def test_strangers_collide_across_a_partition_and_part_after_the_heal():
    result = play(graph("ab"), faults=[fault(0, "partition", "a"), fault(10, "heal")])
    summary = result.summary
    (collision,) = result.findings.collisions
    assert (collision.start, collision.channel) == (0.5, 1)
    assert 10 < collision.end < 10 + 60
    assert summary["collision_seconds"] == pytest.approx(collision.end - 0.5)
    assert summary["collisions_between_acquaintances"] == summary["conflicts"] == 0
    assert summary["cells_changed"] == 1
    partition, heal = summary["faults"]
    assert (partition["recovered_s"], partition["cells_changed"]) == (None, 0)
    assert heal["recovered_s"] == pytest.approx(result.timeline[-1].time - 10)
    assert heal["cells_changed"] == 1
    assert summary["messages"]["lost"] > 0


def test_a_heal_is_noticed_within_a_minute_however_long_the_partition():
    summary = play(graph("ab"), faults=[fault(0, "partition", "a"), fault(5000, "heal")]).summary
    assert summary["conflicts"] == 0
    assert 0 < summary["faults"][1]["recovered_s"] < 62


def test_a_late_conflict_is_repaired_by_the_cells_in_it_and_their_neighbours_stay():
    faults = [fault(0, "partition", "7"), fault(10, "heal")]
    result = play(FIFTY, faults=faults, **unhealed("dlf"))
    collided = {cell for c in result.findings.collisions for cell in (c.cell, c.other)}
    moved = {row.cell for row in result.timeline if row.time > 10}
    assert moved
    assert moved <= collided
    assert result.summary["conflicts"] == 0


@pytest.mark.parametrize("protocol", SAFE)
def test_settled_cells_carry_on_through_a_partition_and_a_dead_broker(protocol):
    faults = [
        fault(3, "partition", "0", "4"),
        fault(6, "broker-down"),
        fault(40, "broker-up"),
        fault(50, "heal"),
    ]
    result = play(SMALL, protocol, faults, duration=90)
    assert result.timeline == play(SMALL, protocol, duration=90).timeline
    assert [f["recovered_s"] for f in result.summary["faults"]] == [0, 0, 0, 0]


@pytest.mark.parametrize("protocol", ALL)
@pytest.mark.parametrize("down", [0, 0.3])
def test_cells_wait_for_a_dead_broker_and_do_not_take_it_for_solitude(protocol, down):
    result = play(clique(4), protocol, [fault(down, "broker-down"), fault(60, "broker-up")])
    summary = result.summary
    assert result.timeline[0].time > 60
    assert (summary["collisions"], summary["silent"]) == (0, [])
    assert summary["faults"][0]["recovered_s"] is None
    assert summary["faults"][1]["recovered_s"] == pytest.approx(summary["converged_s"] - 60)
    assert summary["silent_seconds"] == pytest.approx(sum(first_on_air(result, c) for c in "0123"))


def test_dha_collides_while_its_announcements_have_no_broker():
    result = play(FIFTY, "dha", [fault(5, "broker-down"), fault(11, "broker-up")])
    assert result.findings.collisions
    assert min(collision.start for collision in result.findings.collisions) > 5


@pytest.mark.parametrize("protocol", ["central", "ch"])
def test_cells_keep_their_seats_when_the_central_agent_dies(protocol):
    result = play(SMALL, protocol, [fault(2, "crash", CENTRAL)], duration=30)
    assert result.timeline == play(SMALL, protocol, duration=30).timeline
    assert result.summary["faults"][0]["cells"] == ["central"]


@pytest.mark.parametrize("protocol", ["central", "ch"])
def test_a_restarted_central_agent_learns_the_seats_before_it_grants_one(protocol):
    faults = [fault(2, "crash", CENTRAL), fault(3, "join", "3"), fault(9, "restart", CENTRAL)]
    result = play(clique(4), protocol, faults, **unhealed(protocol))
    assert first_on_air(result, "3") > 9
    assert all(row.channels for row in result.timeline)
    assert (result.summary["collisions"], result.summary["stuck"]) == (0, [])


@pytest.mark.parametrize(
    ("protocol", "faults", "rules", "stuck"),
    [
        ("central", [fault(0.1, "crash", CENTRAL)], [], ["a", "b", "c"]),
        ("dlf", [fault(0.1, "broker-down")], [], ["a", "b", "c"]),
        ("dlf", [], [deaf("a", "b"), deaf("b", "a"), deaf("b", "c"), deaf("c", "b")], list("abc")),
        ("ch", [fault(0, "partition", "c")], [], ["c"]),
    ],
)
def test_a_run_that_cannot_converge_ends_and_names_the_cells(protocol, faults, rules, stuck):
    summary = play(PATH, protocol, faults, rules).summary
    assert (summary["converged_s"], summary["stuck"]) == (None, stuck)
    assert summary["duration_s"] < 600
    assert any("did not converge" in w and stuck[-1] in w for w in summary["warnings"])


def test_dlf_needs_no_common_clock():
    skewed = play(FIFTY, clock_offset=1000, clock_drift=100).summary
    assert skewed["assignment"] == play(FIFTY).summary["assignment"]


@pytest.mark.parametrize(
    ("error", "collides"),
    [
        ({"clock_offset": "100ms"}, False),
        ({"clock_offset": "2s"}, True),
        ({"clock_drift": 10}, False),
        ({"clock_drift": 10_000}, True),
    ],
)
def test_ch_collides_once_clocks_differ_by_more_than_the_gap_between_hops(error, collides):
    """Four cells in a period of 2 s hop half a second apart."""
    summary = play(clique(4), "ch", duration=300, **error).summary
    assert (summary["collisions"] > 0) == collides
    assert summary["hopping"]["overstays"] == 0
