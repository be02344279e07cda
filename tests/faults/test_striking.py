"""A fault is struck in one way, whether it was scheduled or comes by hand."""

from dataclasses import replace

import pytest

from cochannel.faults.model import Scenario
from cochannel.options.running import RunOptions
from cochannel.runners.virtual import World
from cochannel.setup.building import run_setup
from cochannel_agents.emulation.faults import strike
from harness import clique, fault

FAULTS = (
    *(fault(3.01, "pause", "0"), fault(4.01, "crash", "1"), fault(5.01, "resume", "0")),
    *(fault(6.01, "restart", "1", "2"), fault(7.01, "broker-down"), fault(8.01, "broker-up")),
    fault(9.01, "leave", "3"),
)


def world(faults=()):
    setup = run_setup(clique(4), "dha", RunOptions(virtual=True, duration=12))
    return World(replace(setup, scenario=Scenario(faults)))


def test_faults_that_are_struck_between_steps_act_as_scheduled_ones_do():
    planned, by_hand = world(FAULTS), world()
    planned.run(None)
    by_hand.start()
    for each in FAULTS:
        by_hand.end = each.at
        assert not by_hand.advance(10**6)
        by_hand.now = each.at
        strike(each.at, by_hand, each)
    by_hand.end = 12
    assert not by_hand.advance(10**6)
    assert by_hand.record.events == planned.record.events
    assert by_hand.record.traffic == planned.record.traffic
    assert by_hand.record.events != world().run(None).events


def test_a_condition_cannot_be_struck_and_is_not_ignored():
    with pytest.raises(ValueError, match="partition"):
        strike(0.0, world(), fault(0, "partition", "0"))


def test_a_host_gets_back_the_faults_that_its_schedule_was_made_of():
    schedule = Scenario(FAULTS).schedule("013", with_broker=True)
    own = {replace(each, cells=each.cells[:1]) for each in FAULTS}
    assert set(schedule.faults(0)) == own
    assert set(schedule.faults(7.5)) == {each for each in own if each.at > 7}
