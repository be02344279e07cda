"""Agreeing on the time, between simulated hosts whose true time is known."""

import heapq
import itertools
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel_agents.core.settings import Settings
from cochannel_agents.runtime.timekeeping import DRIFT, GAP_S, Answer, Timekeeper

EPOCH = 1.8e9


class Host:
    def __init__(self, world, name, wrong_by, drift, side):
        self.name, self.side, self.steps, self.alive = name, side, 0, True
        self._world, self._drift = world, drift
        self._boot = world.chance.uniform(0, 1e5)
        wall = EPOCH + world.time + wrong_by
        self.clock = Timekeeper(self.now, wall, Settings(), self._send, world.chance)
        self.do(self.clock.on_link, True)

    @property
    def now(self):
        return self._boot + self._world.time * (1 + self._drift)

    @property
    def run_time(self):
        return self.now + self.clock.offset

    def do(self, event, *args):
        if self.alive:
            steady, wake_at = self.clock.steady, self.clock.wake_at
            event(self.now, *args)
            self.steps += steady and not self.clock.steady
            if wake_at != self.clock.wake_at < float("inf"):
                delay = max(0, self.clock.wake_at - self.now) / (1 - DRIFT) + 1e-9
                self._world.later(delay, self.do, self.clock.on_wake)

    def _send(self, to, message):
        world = self._world
        world.sent += 1
        for other in world.hosts:
            if to in (None, other.name) and other.side == self.side:
                delay = world.delay(self.name, other.name)
                world.later(delay, other.do, other.clock.on_message, self.name, message)


class World:
    def __init__(self, seed=0, delay=None):
        self.chance, self.time, self.hosts, self.sent = random.Random(seed), 0.0, [], 0
        self.delay = delay or (lambda *_: self.chance.uniform(0.0002, 0.004))
        self._queue, self._order = [], itertools.count()

    def add(self, wrong_by=0.0, drift=0.0, side=0, name=None):
        self.hosts.append(Host(self, name or f"h{len(self.hosts)}", wrong_by, drift, side))
        return self.hosts[-1]

    def later(self, delay, *call):
        heapq.heappush(self._queue, (self.time + delay, next(self._order), call))

    def run(self, seconds):
        end = self.time + seconds
        while self._queue and self._queue[0][0] <= end:
            self.time, _, (function, *args) = heapq.heappop(self._queue)
            function(*args)
        self.time = end

    def assert_agreed(self, within=0.005):
        """There is one keeper, and every host is as close to it as it says."""
        hosts = [host for host in self.hosts if host.alive]
        (keeper,) = (host for host in hosts if host.clock.keeper is None)
        for host in hosts:
            assert host.clock.steady
            claimed = host.clock.uncertainty(host.now)
            assert abs(host.run_time - keeper.run_time) <= claimed + 1e-6 <= within


@settings(max_examples=60)
@given(st.integers(), st.lists(st.tuples(st.floats(0, 1), st.floats(-1e5, 1e5)), min_size=1))
def test_hosts_agree_however_they_start_and_whatever_their_clocks_say(seed, starts):
    world = World(seed)
    for wait, wrong_by in starts[:12]:
        world.run(wait)
        world.add(wrong_by, drift=world.chance.uniform(-DRIFT / 2, DRIFT / 2))
    world.run(4)
    world.assert_agreed()


@pytest.mark.parametrize("wrong_by", [-3600, -3, 3, 3600])
@pytest.mark.parametrize("keeper_died", [False, True])
def test_a_newcomers_clock_never_moves_the_runs_time(wrong_by, keeper_died):
    for seed in range(20):
        world = World(seed)
        first = world.add()
        world.run(1)
        others = [world.add(), world.add()]
        world.run(3)
        first.alive = not keeper_died
        world.add(wrong_by, name=first.name if keeper_died else None)
        world.run(20)
        world.assert_agreed()
        assert others[0].run_time == pytest.approx(EPOCH + world.time, abs=0.01)
        assert [host.steps for host in world.hosts] == [0] * 4


@pytest.mark.parametrize(("apart", "steps"), [(3, 2), (0.01, 0)])
def test_where_two_sides_began_apart_one_steps_unless_they_nearly_agree(apart, steps):
    world = World()
    for side in (0, 0, 1, 1):
        world.add(apart * side, side=side)
        world.run(2)
    for host in world.hosts:
        host.side = 0
    world.run(2 * GAP_S + 2)
    world.assert_agreed()
    assert sum(host.steps for host in world.hosts) == steps


def test_a_host_that_was_cut_off_and_drifted_follows_the_others_again():
    world = World()
    straggler = world.add(drift=DRIFT)
    world.run(1)
    others = [world.add(), world.add()]
    world.run(2)
    straggler.side = 1
    straggler.do(straggler.clock.on_link, False)
    world.run(2000)
    straggler.side = 0
    straggler.do(straggler.clock.on_link, True)
    world.run(6)
    world.assert_agreed()
    assert [host.steps for host in (straggler, *others)] == [1, 0, 0]


def test_drift_is_followed_for_an_hour_at_a_cost_linear_in_the_hosts():
    world = World()
    for number in range(6):
        world.add(drift=DRIFT / 2 * (-1) ** number)
    for _ in range(60):
        world.run(60)
        world.assert_agreed()
    assert sum(host.steps for host in world.hosts) == 0
    assert world.sent < 2 * 6 * 3600 / GAP_S


def test_a_one_way_delay_cannot_be_seen_but_is_within_the_uncertainty():
    world = World(delay=lambda sender, _: 0.08 if sender == "h0" else 0.001)
    keeper = world.add()
    world.run(1)
    far = world.add(3)
    world.run(10)
    world.assert_agreed(within=0.045)
    assert keeper.run_time - far.run_time == pytest.approx(0.0395, abs=1e-4)


def test_an_answer_that_was_not_asked_for_is_ignored():
    world = World()
    keeper, follower = world.add(), world.add(1)
    world.run(3)
    forged = Answer(follower.now, keeper.clock._ticket, 5.0)
    follower.do(follower.clock.on_message, keeper.name, forged)
    world.assert_agreed()
