"""The host: one process's share of a run's agents, their connections, and the faults of both.

It is the same however it was started. Only who tells it the run's time 0 differs: a launcher (see
`launched`), or the other hosts (see `deployed`).
"""

import asyncio
import gc
import sys
from collections.abc import Callable, Sequence

from cochannel_agents.core.protocol import Fact, ignore
from cochannel_agents.emulation.conditions import Conditions
from cochannel_agents.emulation.faults import Fault, strike
from cochannel_agents.emulation.node import Node
from cochannel_agents.emulation.radio import Radio
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.runtime.agent import Agent
from cochannel_agents.runtime.facts.reporter import Reporter
from cochannel_agents.runtime.schedule import Schedule, next_life
from cochannel_agents.runtime.shared_connection import Member, SharedConnection
from cochannel_agents.runtime.storage import Disk
from cochannel_agents.runtime.timers import Timers

DRAIN_S = 0.15
"""After the end, messages that are still on their way are received and counted."""
MAX_DRAIN_S = 2.0
SWITCH_S = 0.0002
"""While one agent computes in a thread, each system call of the others waits this long."""
ALLOCATIONS_PER_SWEEP = 20_000
"""With many agents, the cycle collector would stall them often and find next to nothing."""


class Host:
    """It is the `Target` of the faults of its own agents."""

    def __init__(self, schedule: Schedule) -> None:
        self.agents: dict[str, Agent] = {}
        self.connections: list[SharedConnection] = []
        self.timers = Timers(self._halt, self.fail)
        self.on_off: Callable[[], None] = lambda: None
        """Is called when an agent has crashed or left."""
        self.schedule = schedule
        self._struck: set[Fault] = set()
        self._since = self._epoch = 0.0
        self._early: bool | None = None
        self._over: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def add(
        self,
        specs: Sequence[NodeSpec],
        shared: SharedConnection,
        reporter: Callable[[Member], Reporter],
        disk: Disk | None = None,
        radio: Radio | None = None,
    ) -> None:
        self.connections.append(shared)
        for spec, member in zip(specs, shared.members, strict=True):
            self.agents[spec.id] = Agent(spec, shared, reporter(member), disk or Disk(), radio)

    def prepare(self, since: float, epoch: float = 0.0) -> None:
        """Make the nodes that are on at this time of the run, so that they can subscribe.

        Their clocks show `epoch` at the run's time 0.
        """
        self._since, self._epoch = since, epoch
        for agent in self.agents.values():
            if self.schedule.uptime_at(agent.spec.id, since):
                life, paused = self._next_life(agent, since)
                agent.prepare(life, epoch, paused)

    def begin(self, origin: float) -> None:
        """`origin` is the run's time 0, on the monotonic clock."""
        timers, since = self.timers, self._since
        timers.restart(origin)
        for agent in self.agents.values():
            if agent.member.node:
                agent.record(since, Fact.POWER, agent.life)
        start = max(since, timers.now())
        self._struck.clear()
        self._expect_faults(start)
        for shared in self.connections:
            timers.call_at(start, lambda _, s=shared: s.begin(True))

    def amend(self, at: float, schedule: Schedule, conditions: Conditions | None) -> None:
        """A fault has been added, for this time. Go on as if it had been there from the start."""
        self.schedule = schedule
        self._expect_faults(self._since)
        if conditions:
            for agent in self.agents.values():
                agent.impose(conditions)
            self.timers.call_at(at, ignore)  # If they came too late, this counts as a late timer.

    def stand_down(self) -> None:
        """Switch all off, until the next `prepare`."""
        for agent in self.agents.values():
            agent.switch_off(self.timers.now())
        for shared in self.connections:
            shared.begin(False)
        self.timers.restart(self.timers.origin)

    def restart(self, agent: Agent) -> None:
        if agent.member.node:
            agent.switch_off(now := max(self._since, self.timers.now()))
            self.switch_on(now, agent.spec.id)

    def node_of(self, agent: str) -> Node | None:
        return self.agents[agent].member.node if agent in self.agents else None

    def switch_on(self, time: float, agent: str) -> None:
        if (own := self.agents.get(agent)) and self.timers.now() <= self.timers.end:
            life, paused = self._next_life(own, time)
            own.record(time, Fact.POWER, life)
            own.prepare(life, self._epoch, paused)

    def switch_off(self, time: float, agent: str) -> None:
        if self.node_of(agent):
            self.agents[agent].switch_off(time)
            self.on_off()

    def set_broker(self, now: float, up: bool) -> None:
        for shared in self.connections:
            shared.cut(not up)

    def end_at(self, end: float | None) -> None:
        if end is not None and end < self.timers.end:
            self.timers.end = end
            self.timers.call_at(end + DRAIN_S, self._stop_once_drained)

    def stop(self, early: bool = False) -> None:
        """`early` is for a stop that the other hosts cannot be taken to share."""
        self._early = early
        if not self._over.done():
            self._over.set_result(None)

    def fail(self, error: Exception) -> None:
        if not self._over.done():
            self._over.set_exception(error)

    async def run(self) -> None:
        """Stay connected until it is stopped. Raises whatever made it fail."""
        if len(self.agents) > 1:
            sys.setswitchinterval(SWITCH_S)
            gc.set_threshold(ALLOCATIONS_PER_SWEEP)
        tasks = [asyncio.create_task(shared.connection.run()) for shared in self.connections]
        try:
            await asyncio.wait([self._over, *tasks], return_when=asyncio.FIRST_COMPLETED)
            self._halt()
            for agent in self.agents.values():
                if agent.sensor and self._early is not None:
                    agent.sensor.on_stop(self._early)
                agent.reporter.on_halt()
            for shared in self.connections:
                shared.connection.close()
            await asyncio.wait(tasks, timeout=2)  # A stalled broker must not hold us.
            errors = [each.exception() for each in (self._over, *tasks) if each.done()]
            if error := next(filter(None, errors), None):
                raise error
        finally:
            for task in tasks:
                task.cancel()

    def _next_life(self, agent: Agent, time: float) -> tuple[int, bool]:
        """The number of a life that begins at this time, and whether it begins in a pause."""
        life = next_life(self._epoch + time, agent.life)
        if uptime := self.schedule.uptime_at(agent.spec.id, time):
            return max(uptime.life, life), uptime.paused(time)
        return life, False

    def _expect_faults(self, start: float) -> None:
        for fault in self.schedule.faults(self._since):
            if fault not in self._struck:
                # The broker's outages so far are struck just before the protocols start.
                time = fault.at if fault.cells else max(fault.at, start)
                self.timers.call_at(time, self._strike, fault, self.schedule)

    def _strike(self, now: float, fault: Fault, schedule: Schedule) -> None:
        if schedule is self.schedule and fault.at <= self.timers.end:
            self._struck.add(fault)
            strike(now, self, fault)

    def _stop_once_drained(self, now: float) -> None:
        awaited = any(shared.awaited > 0 for shared in self.connections)
        if awaited and now < self.timers.end + MAX_DRAIN_S:
            self.timers.call_at(now + DRAIN_S, self._stop_once_drained)
        else:
            self.stop()

    def _halt(self) -> None:
        end = self.timers.end = min(self.timers.now(), self.timers.end)
        for agent in self.agents.values():
            if node := agent.member.node:
                node.halt(end)
