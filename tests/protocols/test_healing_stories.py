"""The hard cases of healing, to be read. A change to a protocol shows here as a diff."""

from harness import clique, fault, graph
from protocols.story import story

CENTRAL = ""
PAIR = graph("ab")


def test_a_dead_cell_is_first_avoided_and_then_forgotten():
    faults = [fault(0.3, "crash", "b")]
    told = story(graph("ab", "bc"), "dlf", faults)
    expected = """\
  0.3 -- crash b
  3.6 a gives up on b
  3.6 a is on channel 6
  3.7 c gives up on b
  3.7 c is on channel 5
 20.3 a forgets b
 20.3 c forgets b
 21.3 c is on channel 1
 21.7 a is on channel 1
"""
    assert told == expected


def test_a_cell_that_is_cut_off_but_on_the_air_is_never_forgotten():
    faults = [fault(0.3, "partition", "b"), fault(100, "heal")]
    told = story(PAIR, "dlf", faults, duration=200)
    expected = """\
  0.3 -- partition b
  3.6 a gives up on b
  3.6 a is on channel 3
  3.7 b gives up on a
  3.7 b is on channel 4
100.0 -- heal
137.3 b is on channel 1
138.7 a is on channel 2
"""
    assert told == expected


def test_a_frozen_cell_keeps_its_channel():
    faults = [fault(1, "pause", "a"), fault(200, "resume", "a")]
    told = story(PAIR, "dlf", faults, duration=250)
    expected = """\
  0.5 a is on channel 1
  0.5 b is on channel 2
  1.0 -- pause a
200.0 -- resume a
"""
    assert told == expected


def test_a_cell_frozen_in_its_turn_looks_before_it_uses_the_turn():
    """The acknowledgement waits for `a`, and tells it that channel 1 is free."""
    faults = [fault(0.5005, "pause", "a"), fault(0.502, "partition", "a"), fault(60, "resume", "a")]
    told = story(PAIR, "dlf", faults, duration=200)
    expected = """\
  0.5 -- pause a
  0.5 -- partition a
  5.6 b gives up on a
  5.6 b is on channel 4
 20.5 b forgets a
 22.1 b is on channel 1
 60.0 -- resume a
 60.0 a is on channel 2
"""
    assert told == expected


def test_of_two_silent_cells_that_forget_each_other_only_one_takes_the_channel():
    faults = [fault(0.5005, "partition", "b")]
    told = story(PAIR, "dlf", faults, channels=1, duration=60)
    expected = """\
  0.5 -- partition b
  3.6 a gives up on b
  3.7 b gives up on a
 20.3 a forgets b
 20.3 b forgets a
 21.7 a is on channel 1
 21.8 b takes back a
"""
    assert told == expected


def test_a_neighbour_steps_aside_and_nobody_falls_silent():
    faults = [fault(2, "join", "d"), fault(4, "join", "b"), fault(6, "join", "c")]
    told = story(graph("ab", "bc", "cd"), "dlf", faults)
    expected = """\
  0.5 a is on channel 1
  2.0 -- join d
  2.5 d is on channel 1
  4.0 -- join b
  4.5 b is on channel 2
  6.0 -- join c
  6.5 c is on channel 3
  9.7 d is on channel 2
  9.7 c is on channel 1
"""
    assert told == expected


def test_a_slot_waits_for_a_cell_that_is_soon_back_but_not_for_ever():
    faults = [fault(3, "crash", "0"), fault(10, "restart", "0"), fault(30, "crash", "1")]
    told = story(clique(3), "drh", faults)
    expected = """\
  0.6 0 hops over 1 2 3 4, in place 0
  0.6 1 hops over 1 2 3 4, in place 1
  0.6 2 hops over 1 2 3 4, in place 2
  3.0 -- crash 0
 10.0 -- restart 0
 10.5 0 hops over 1 2 3 4, in place 0
 30.0 -- crash 1
 50.0 0 forgets 1
 50.0 2 forgets 1
 51.0 2 leaves its slot
 51.0 0 leaves its slot
 51.1 0 hops over 1 2 3, in place 0
 51.1 2 hops over 1 2 3, in place 1
"""
    assert told == expected


def test_a_hopping_cell_joins_in_again_after_a_short_freeze():
    faults = [fault(3, "pause", "b"), fault(10, "resume", "b")]
    told = story(PAIR, "drh", faults, duration=30)
    expected = """\
  0.5 a hops over 1 2 3, in place 0
  0.5 b hops over 1 2 3, in place 1
  3.0 -- pause b
 10.0 -- resume b
 10.0 b hops over 1 2 3, in place 1
"""
    assert told == expected


def test_a_forgotten_hopping_cell_stays_silent_until_it_is_heard():
    faults = [
        fault(3, "pause", "b"),
        fault(3, "partition", "b"),
        fault(200, "resume", "b"),
        fault(220, "heal"),
    ]
    told = story(PAIR, "drh", faults, duration=300)
    expected = """\
  0.5 a hops over 1 2 3, in place 0
  0.5 b hops over 1 2 3, in place 1
  3.0 -- pause b
  3.0 -- partition b
124.1 a forgets b
146.0 a leaves its slot
146.0 a hops over 1 2, in place 0
200.0 -- resume b
200.0 b leaves its slot
203.2 b gives up on a
220.0 -- heal
220.2 a takes back b
220.2 a leaves its slot
220.3 b hops over 1 2 3, in place 1
220.3 a hops over 1 2 3, in place 0
"""
    assert told == expected


def test_of_two_frozen_hopping_cells_that_are_cut_off_only_one_goes_on():
    faults = [
        fault(3, "pause", "a", "b"),
        fault(3, "partition", "b"),
        fault(50, "resume", "a", "b"),
        fault(100, "heal"),
    ]
    told = story(PAIR, "drh", faults, duration=200)
    expected = """\
  0.5 a hops over 1 2 3, in place 0
  0.5 b hops over 1 2 3, in place 1
  3.0 -- pause a b
  3.0 -- partition b
 50.0 -- resume a b
 50.0 a leaves its slot
 50.0 b leaves its slot
 53.2 b gives up on a
 53.4 b forgets a
 53.4 a gives up on b
 53.4 b hops over 1 2 3, in place 1
 74.5 b leaves its slot
 74.5 b hops over 1 2, in place 0
100.0 -- heal
100.2 b takes back a
100.2 b leaves its slot
100.3 b hops over 1 2 3, in place 0
100.3 a hops over 1 2 3, in place 1
"""
    assert told == expected


def test_a_forgotten_cell_needs_a_new_grant():
    faults = [
        fault(3, "pause", "b"),
        fault(3, "partition", "b"),
        fault(200, "resume", "b"),
        fault(220, "heal"),
    ]
    told = story(PAIR, "ch", faults, duration=300)
    expected = """\
  0.8 a hops over 1 2 3, in place 0
  0.8 b hops over 1 2 3, in place 1
  3.0 -- pause b
  3.0 -- partition b
109.1 a forgets b
113.2 a leaves its slot
113.4 a hops over 1 2, in place 0
200.0 -- resume b
200.0 b leaves its slot
220.0 -- heal
220.8 b hops over 3 4, in place 0
224.5 a takes back b
224.5 a leaves its slot
224.5 b leaves its slot
224.8 a hops over 1 2 3, in place 0
224.8 b hops over 1 2 3, in place 1
"""
    assert told == expected


def test_a_restarted_central_agent_stops_waiting_for_a_dead_cell():
    faults = [fault(0.1, "crash", "b"), fault(0.2, "crash", CENTRAL), fault(1, "restart", CENTRAL)]
    told = story(PAIR, "ch", faults)
    expected = """\
  0.1 -- crash b
  0.2 -- crash central
  1.0 -- restart central
 20.0 a forgets b
 20.6 a hops over 1 2, in place 0
"""
    assert told == expected
