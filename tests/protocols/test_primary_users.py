"""Hopping cells make way for primary users, and come back."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import cochannel
from cochannel.errors import InputError
from cochannel.measure.overlap import PrimaryChange, find_overlaps
from cochannel.measure.record import Tuning
from cochannel_agents.protocols.ch import Ch
from harness import SMALL, assert_hopping, clique, fault, graph, play, primary

HOPPING = pytest.mark.parametrize("protocol", ["dha", "ch", "drh"])
SCHEDULED = pytest.mark.parametrize("protocol", ["ch", "drh"])


def used(result, start, end, cells=None):
    rows = (r for r in result.timeline if start <= r.time < end and r.cell in (cells or r.cell))
    return {channel for row in rows for channel in row.channels}


def silent_during(result, start, end):
    return {cell for time, cell, on in result.timeline if start <= time < end and not on}


def longest_overlap(result):
    return result.summary["hopping"]["longest_primary_overlap_s"]


@HOPPING
def test_cells_leave_a_channel_and_use_it_again(protocol):
    faults = [primary(10.05, "on", 2), primary(30, "off", 2)]
    result = play(clique(4), protocol, faults, duration=60)
    assert 0 < longest_overlap(result) <= 2
    assert 2 in used(result, 0, 10)
    assert 2 not in used(result, 10.05, 30)
    assert silent_during(result, 15, 30) == set()
    assert used(result, 40, 60) == {1, 2, 3, 4, 5}
    assert_hopping(result)


@HOPPING
def test_a_primary_user_that_was_there_first_is_never_disturbed(protocol):
    result = play(clique(4), protocol, [primary(0, "on", 1)], duration=20)
    assert used(result, 0, 20) == {2, 3, 4, 5, 6}
    assert result.summary["airtime_lost"] == 0


@HOPPING
def test_only_ch_moves_another_component_for_a_local_primary_user(protocol):
    result = play(graph("ab", "xy"), protocol, [primary(5, "on", 1, "a")], duration=30)
    assert 1 not in used(result, 5, 30, "a")
    assert (1 in used(result, 15, 30, "xy")) == (protocol != "ch")


@HOPPING
def test_where_channels_run_short_cells_stop_hopping_then_fall_silent(protocol):
    faults = [
        primary(10, "on", 1),
        primary(30, "on", 2),
        primary(50, "on", 3),
        primary(50, "on", 4),
    ]
    faults += [primary(70, "off", channel) for channel in (1, 2, 3, 4)]

    def until(time):
        result = play(clique(3), protocol, faults, channels=4, duration=time)
        assert result.summary["collisions"] == result.summary["hopping"]["overstays"] == 0
        assert longest_overlap(result) <= 2
        return result

    stopped = until(29)
    assert [len(used(stopped, 20, 29, cell)) for cell in "012"] == [1, 1, 1]
    assert [len(until(time).summary["silent"]) for time in (29, 49, 69)] == [0, 1, 3]
    assert_hopping(until(100))


@SCHEDULED
def test_a_class_with_no_seat_may_use_a_channel_that_is_taken_only_elsewhere(protocol):
    network = graph("ab", "bc", "ca", "cx")
    result = play(network, protocol, [primary(5, "on", 1, "x")], channels=3, duration=40.5)
    assert result.summary["collisions"] == 0
    assert not set(result.summary["silent"]) & set("abc")


@SCHEDULED
def test_a_dead_cell_pins_the_schedule_until_it_is_forgotten(protocol):
    faults = [fault(5, "crash", "0"), primary(10, "on", 2), primary(60, "off", 2)]
    healed = play(clique(4), protocol, faults, duration=90)
    assert (used(healed, 10, 60), silent_during(healed, 40, 60)) == ({1, 3, 4, 5}, set())
    assert (used(healed, 70, 90), healed.summary["collisions"]) == ({1, 2, 3, 4}, 0)
    result = play(clique(4), protocol, faults, duration=90, set={"heal": False})
    assert used(result, 10, 60) == {1, 3, 4, 5}
    assert silent_during(result, 40, 60) == {"1", "2", "3"}
    assert silent_during(result, 60, 90) == set()
    assert result.summary["collisions"] == 0


@SCHEDULED
def test_the_schedule_moves_once_a_cut_off_cell_is_back(protocol):
    faults = [fault(5, "partition", "0"), primary(10, "on", 2), fault(40, "heal")]
    result = play(clique(4), protocol, faults, duration=130)
    assert used(result, 110, 130) == {1, 3, 4, 5, 6}
    assert_hopping(result)


def test_a_restarted_central_agent_gives_back_a_channel_that_it_never_saw_taken():
    faults = [primary(5, "on", 2), fault(15, "crash", ""), primary(16, "off", 2)]
    result = play(clique(3), "ch", [*faults, fault(25, "restart", "")], duration=60)
    assert used(result, 40, 60) == {1, 2, 3, 4}
    assert_hopping(result)


@HOPPING
@pytest.mark.parametrize("channels", [None, 6])
def test_random_primary_users_are_left_within_t_max(protocol, channels):
    result = play(SMALL, protocol, random_primaries=12, channels=channels, loss=0.2)
    assert 0 < longest_overlap(result) <= 2 + 1e-5
    assert result.summary["collisions_between_acquaintances"] == 0 or protocol == "dha"


class Squatting(Ch):
    def __init__(self, *args):
        super().__init__(*args)
        self.hopping._hop_timer.callback = lambda: None

    def on_primaries(self, busy):
        pass


def test_a_cell_that_stays_is_caught():
    faults = [primary(10, "on", channel) for channel in (1, 2, 3)]
    assert longest_overlap(play(clique(2), "ch", faults, cls=Squatting, duration=20)) == 10


@given(
    st.lists(st.tuples(st.integers(0, 9), st.sampled_from("ab"), st.sets(st.integers(1, 2)))),
    st.lists(
        st.tuples(st.integers(0, 12), st.integers(1, 2), st.booleans(), st.sampled_from(["", "a"]))
    ),
)
def test_overlaps_match_a_count_second_by_second(tunings, changes):
    timeline = sorted((Tuning(t, c, tuple(on)) for t, c, on in tunings), key=lambda row: row.time)
    changes = sorted((PrimaryChange(*each) for each in changes), key=lambda each: each.time)
    expected = 0
    for second in range(10):
        for cell in "ab":
            on = [row.channels for row in timeline if row.cell == cell and row.time <= second]
            taken = {c.channel: c.on for c in changes if c.time <= second and c.cells in ("", cell)}
            expected += sum(taken.get(channel, False) for channel in (on[-1] if on else ()))
    assert sum(o.end - o.start for o in find_overlaps("ab", timeline, changes, 10)) == expected


def faults_file(tmp_path, *lines):
    path = tmp_path / "faults.toml"
    path.write_text("\n".join(["[[event]]", 'at = "5s"', *lines]))
    return path


def test_a_run_folder_repeats_its_primary_users_and_check_judges_them(tmp_path):
    out = tmp_path / "run"
    options = {"virtual": True, "duration": 80}
    first = cochannel.run(SMALL, "drh", random_primaries=4, out=out, **options)
    again = cochannel.run(SMALL, "drh", faults=out / "faults.toml", **options)
    assert (again["faults"], again["hopping"]) == (first["faults"], first["hopping"])
    assert first["hopping"]["primary_overlap_seconds"] > 0
    assert cochannel.check(SMALL, out)["problems"] == []
    first["faults"] = [{"at_s": 0, "kind": "primary-on", "cells": [], "channel": 1}]
    first["settings"]["t_max"] = 1
    (out / "summary.json").write_text(json.dumps(first))
    problems = " ".join(cochannel.check(SMALL, out)["problems"])
    assert "past t_max over a primary user" in problems
    assert "the result says that primary_overlap_seconds is" in problems


@pytest.mark.parametrize(
    ("protocol", "lines", "line", "cause"),
    [
        ("drh", [], 1, "channel"),
        ("drh", ["channel = 1.5"], 4, "channel must be one whole number"),
        ("drh", ["channel = [1, 2]"], 4, "channel must be one whole number"),
        ("drh", ["channel = 1", 'cells = ["nope"]'], 5, "no cell"),
        ("ch", ["channel = 1", 'cells = ["central"]'], 5, "has no radio"),
    ],
)
def test_a_bad_primary_user_is_refused_with_its_line(tmp_path, protocol, lines, line, cause):
    path = faults_file(tmp_path, 'kind = "primary-on"', *lines)
    with pytest.raises(InputError, match=f"faults.toml:{line}: .*{cause}"):
        cochannel.run(SMALL, protocol, virtual=True, faults=path)


@pytest.mark.parametrize(
    ("kind", "channel", "warning"),
    [("primary-on", 20, "channel 20 is not in the band"), ("primary-off", 1, "changes nothing")],
)
def test_a_primary_user_with_no_effect_gets_a_warning(tmp_path, kind, channel, warning):
    path = faults_file(tmp_path, f'kind = "{kind}"', f"channel = {channel}")
    (found,) = cochannel.run(SMALL, "drh", virtual=True, faults=path, channels=12)["warnings"]
    assert warning in found
