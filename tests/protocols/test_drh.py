"""Distributed revolver hopping: its channel count, and its safety while the schedule changes."""

import csv
import itertools
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cochannel
from cochannel.errors import InputError
from cochannel_agents.colouring.ball import Row, recolour_ball
from cochannel_agents.core.settings import Settings
from cochannel_agents.emulation.impairments import Clock
from cochannel_agents.parts.hop_slots import HopSlot, lay_out
from cochannel_agents.protocols.drh.cell import Drh
from harness import FIFTY, assert_hopping, clique, failures, fault, graph, play


def test_it_needs_one_channel_more_than_the_optimum_and_fewer_bytes_than_dha(shared):
    with open(shared / "reference" / "hopping.csv") as file:
        rows = [r for r in csv.DictReader(file) if r["seed"] == "0" and r["cells"] == "30"][:2]
    assert len(rows) == 2
    for row in rows:
        network = "random:cells={cells},range={range},seed={seed}".format(**row)
        drh, dha = (play(network, p, t_max=10, duration=1000) for p in ("drh", "dha"))
        assert_hopping(drh)
        assert drh.summary["channels_used"] == int(row["chromatic"]) + 1
        assert drh.summary["messages"]["wire_bytes"] < dha.summary["messages"]["wire_bytes"]


def test_a_wider_horizon_saves_channels_and_costs_bytes():
    network = "random:cells=50,range=0.5,seed=25"
    options = {"t_max": 3, "duration": 8, "central": True}
    near, far = (play(network, "drh", horizon=horizon, **options) for horizon in (0, "all"))
    assert_hopping(near)
    assert_hopping(far)
    assert near.summary["channels_used"] == play(network, "dlf").summary["channels_used"] + 1
    assert near.summary["gap"] > far.summary["gap"] == 1
    echoes = [each.summary["messages_by_kind"]["echo"]["wire_bytes"] for each in (near, far)]
    assert echoes[1] > 2 * echoes[0]
    assert [each.summary["settings"]["horizon"] for each in (near, far)] == [0, "all"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"protocol": "drh", "horizon": "-1"}, "--horizon must be a number of hops"),
        ({"protocol": "drh", "horizon": 1.5}, "--horizon must be a number of hops"),
        ({"protocol": "dha", "horizon": 2}, "use --protocol drh"),
        ({"protocol": "drh", "t_sense": 2}, "try --t-sense 0.1"),
        ({"protocol": "drh", "channels": 0}, "at least one channel"),
    ],
)
def test_settings_that_cannot_work_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        cochannel.run(FIFTY, virtual=True, **options)


def test_a_narrow_band_is_told_what_would_do():
    (warning,) = play(clique(5), "drh", channels=3, central=True).summary["warnings"]
    assert "no channel was left for 2 cells" in warning
    assert "5 channels would serve all, and 6 let them hop" in warning


def test_each_component_has_a_schedule_of_its_own():
    result = play(graph("ab", "bc", "ca", "xy", cells="z"), "drh")
    assert_hopping(result)
    used = {c: {on for _, cell, (on,) in result.timeline if cell == c} for c in "axz"}
    assert used == {"a": {1, 2, 3, 4}, "x": {1, 2, 3}, "z": {1, 2}}


def test_more_classes_than_slots_are_split_over_rings():
    result = play(clique(7), "drh", t_max=0.3, t_sense=0.1)
    assert_hopping(result)
    assert result.summary["channels_used"] == 7 + 3


def test_hopping_needs_no_message():
    cut = play(FIFTY, "drh", [fault(2, "broker-down")], duration=40)
    assert_hopping(cut)
    assert cut.timeline == play(FIFTY, "drh", duration=40).timeline


def test_a_cell_that_restarts_disturbs_nobody():
    result = play(FIFTY, "drh", [fault(5, "crash", "7"), fault(9, "restart", "7")], duration=20)
    assert_hopping(result)
    calm = play(FIFTY, "drh", duration=20).timeline
    assert [r for r in result.timeline if r.cell != "7"] == [r for r in calm if r.cell != "7"]


def test_the_schedule_grows_for_a_latecomer():
    result = play(clique(5), "drh", [fault(10, "join", "4")])
    assert_hopping(result)
    assert max(on for time, _, (on,) in result.timeline[:20] if time < 10) == 5
    assert result.summary["channels_used"] == 6


def test_a_latecomer_is_fitted_in_by_recolouring_where_that_will_do():
    """It joins two paths at ends of each colour, on some seed."""
    for seed in range(6):
        result = play(graph("ab", "bx", "xc", "cd"), "drh", [fault(5, "join", "x")], seed=seed)
        assert_hopping(result)
        assert result.summary["channels_used"] == 3


def test_two_components_that_meet_share_the_larger_schedule():
    network = graph("ab", "bc", "ca", "cd", "da", "db", "dm", "mx", "xy")
    result = play(network, "drh", [fault(10, "join", "m")], duration=40)
    assert_hopping(result)
    assert {on for _, cell, on in result.timeline if cell == "y" and on} == set(zip(range(1, 6)))


def test_a_healed_partition_ends_at_the_optimum():
    faults = [fault(0, "partition", "0", "1", "2"), fault(10, "heal")]
    result = play(clique(6), "drh", faults)
    assert result.summary["collisions"] > 0
    assert failures(result) == []
    assert result.summary["channels_used"] == 7


def test_with_no_healing_a_dead_cell_pins_the_schedule_and_a_latecomer_hops_on_its_own():
    faults = [fault(5, "crash", "d"), fault(8, "join", "x")]
    result = play(graph("ab", "ad", "ax", "bx"), "drh", faults, duration=60, set={"heal": False})
    assert result.summary["collisions"] == 0
    assert not any(cell in "ab" and not on for _, cell, on in result.timeline)
    assert {on for _, cell, on in result.timeline if cell == "x"} == {(5,), (6,)}


class Hasty(Drh):
    """Takes a new slot without asking."""

    def _allows(self, neighbour, slot):
        return True

    def on_neighbour(self, neighbour, before, new):
        self.steps.soon()


def cut_during_a_switch(cls):
    """The latecomer makes the schedule grow, and two cells are cut off at each moment of that."""
    for step in range(12):
        faults = [fault(5, "join", "4"), fault(5.55 + step * 0.025, "partition", "0", "1")]
        yield play(clique(5), "drh", faults, cls=cls, latency=0.02, duration=45).summary


def test_a_switch_that_is_half_delivered_is_safe_and_leaves_nobody_silent():
    runs = list(cut_during_a_switch(Drh))
    assert [(run["collisions"], run["silent"]) for run in runs] == [(0, [])] * len(runs)
    assert len({run["channels_used"] for run in runs}) > 1  # The cuts fell on both sides of it.
    assert any(run["collisions"] for run in cut_during_a_switch(Hasty))


@pytest.mark.parametrize(("error", "collides"), [(0.49, False), (0.51, True)])
def test_it_tolerates_a_clock_error_of_t_max_over_k(error, collides):
    summary = play(clique(4), "drh", clocks={"2": Clock(error)}).summary
    assert (summary["collisions"] > 0) == collides


def test_every_cell_gets_to_hop_through_heavy_loss_and_delay():
    assert_hopping(play(FIFTY, "drh", loss=0.3, latency=0.5))


SEATS = st.builds(
    lambda indices, place: HopSlot.over(sorted(indices))._replace(
        place=place % max(1, len(indices) - 1)
    ),
    st.sets(st.integers(0, 6), min_size=1),
    st.integers(0, 5),
)


def index_at(slot, time):
    return slot.index_before(slot.next_hop(time, 1.0))


@given(SEATS, SEATS)
def test_slots_that_do_not_clash_never_meet(one, other):
    times = [step / 61 + 0.001 for step in range(61 * 42)]
    assert {index_at(one, t) for t in times} == {i for i in range(7) if one.covers(i)}
    assert one.clashes(other) == other.clashes(one)
    assert one.clashes(other) or not any(index_at(one, t) == index_at(other, t) for t in times)


@given(st.integers(0, 12), st.integers(1, 16), st.sets(st.integers(1, 16)), st.integers(2, 8))
def test_a_layout_serves_all_the_classes_that_the_band_can(classes, width, blocked, most):
    band = replace(Settings(t_max=most, t_sense=1), channels=tuple(range(1, width + 1)))
    slots = lay_out(classes, band, True, blocked)
    assert len(slots) == min(classes, len(set(band.channels) - blocked))
    assert not any(a.clashes(b) for a, b in itertools.combinations(slots, 2))
    assert all(blocked.isdisjoint(slot.channels(band)) and slot.size <= most for slot in slots)


@settings(max_examples=60)
@given(st.sets(st.tuples(st.integers(0, 8), st.integers(0, 8))), st.sets(st.integers(0, 8)))
def test_recolouring_a_ball_keeps_the_whole_colouring_valid(pairs, ball):
    links = {(a, b) for a, b in pairs if a != b} | {(b, a) for a, b in pairs if a != b}
    near = {cell: [b for a, b in sorted(links) if a == cell] for cell in ball}
    rows = [Row(str(c), c, tuple(map(str, near[c])), tuple(near[c])) for c in ball]
    new = {int(cell): colour for cell, colour in recolour_ball(rows, 0, seed=1).items()}
    assert new.keys() == ball
    assert all(new.get(a, a) != new.get(b, b) for a, b in links)
    assert max(new.values(), default=0) <= max(map(len, near.values()), default=0)
