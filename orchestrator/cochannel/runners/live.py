"""The live runner: it starts the agents' processes, strikes the faults, and ends the run."""

import asyncio
import contextlib
import heapq
import itertools
import math
import secrets
import string
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from cochannel.errors import CochannelError
from cochannel.faults.model import Fault, Kind
from cochannel.garbage import seldom_collected
from cochannel.inputs.wording import counted
from cochannel.launchers.brokers import OwnBroker
from cochannel.launchers.capacity import FEWER_PROCESSES, check_memory
from cochannel.launchers.local import AgentProcess, Launcher
from cochannel.measure.record import Event, Record
from cochannel.recording.recorder import Recorder
from cochannel.setup.access import Access
from cochannel.setup.model import OWN_BROKERS, Progress, Setup, Watcher, next_life
from cochannel.setup.packing import packs
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.emulation.node import NodeSpec
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import BrokerError, first_cause
from cochannel_agents.mqtt.topics import RUN_NAME_LENGTH
from cochannel_agents.runtime import control
from cochannel_agents.runtime.lag import Lag

POLL_S = 0.05
FLUSH_S = 0.4
HOPPING_FLUSH_S = 2.0
"""Hopping goes on and on, and telemetry must not compete with it for the processor."""
SLACK_S = 0.2
AFTER_FAULT_S = 2.0
"""Long enough for agents to reconnect, and for facts that a fault held up to come in."""
CONNECT_TIMEOUT_S = 30.0
EXIT_TIMEOUT_S = 10.0
CRASH_TIMEOUT_S = 1.0
TELEMETRY_TIMEOUT_S = 1.0
PER_CELL_S = 0.005
"""Each time-out of the start and the end grows by this."""


def run_live(setup: Setup, watch: Watcher | None = None) -> Record:
    """The loop has its own thread, so that Ctrl-C cannot break into it and a notebook may call."""
    interrupt = threading.Event()

    async def run() -> Record:
        return await LiveRun(setup, watch or (lambda _: None), interrupt).run()

    with ThreadPoolExecutor(1) as thread:
        outcome = thread.submit(lambda: asyncio.run(run()))
        while True:
            try:
                with contextlib.suppress(TimeoutError):
                    outcome.exception(timeout=0.2)
                    break
            except KeyboardInterrupt:
                interrupt.set()
        return outcome.result()


class LiveRun:
    def __init__(self, setup: Setup, watch: Watcher, interrupt: threading.Event) -> None:
        self._setup = setup
        self._watch = watch
        self._interrupt = interrupt
        self._loop = asyncio.get_running_loop()
        alphabet = string.ascii_letters + string.digits
        self._name = "".join(secrets.choice(alphabet) for _ in range(RUN_NAME_LENGTH))
        broker = setup.broker or "embedded"
        self._broker = OwnBroker(broker) if broker in OWN_BROKERS else None
        self._access = Access(self._broker.address) if self._broker else setup.access
        self._address = self._address_for(CENTRAL)
        self._recorder = Recorder(
            self._name, self._address, self._queue_event, self._ask_again, foreign=not self._broker
        )
        self._flush = HOPPING_FLUSH_S if setup.protocol.hops else FLUSH_S
        # Facts come in batches. They are put in order of time, and judged once they are this old.
        self._delay = self._flush + SLACK_S
        self._ending = setup.ending(extra_hold=self._delay)
        self._unjudged: list[tuple[float, int, Event]] = []
        self._order = itertools.count()
        # The central agent is always alone, since its solver would hold up any process-mates.
        self._packs = packs(setup.network, setup.cells_per_process)
        self._packs += [(CENTRAL,)] * setup.protocol.planned
        self._pack_of = {agent: number for number, p in enumerate(self._packs) for agent in p}
        self._homes: dict[int, AgentProcess] = {}
        """The process of each pack that has one."""
        self._running: dict[str, AgentProcess] = {}
        self._lives: dict[str, int] = {}
        self._connected: set[AgentProcess] = set()
        self._crashed: set[tuple[str, int]] = set()
        self._lag = Lag()
        self._failure: str | None = None
        self._origin = math.inf
        self._end = setup.duration or math.inf
        self._lateness = 0.0
        self._gaps: list[str] = []

    async def run(self) -> Record:
        network = self._setup.network
        with contextlib.ExitStack() as stack:
            stack.callback(self._recorder.spool.close)
            check_memory(len(self._packs), len(network.cells), len(network.links))
            if self._setup.leasing:
                self._disk = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            self._launcher = stack.enter_context(Launcher(len(self._packs)))
            if self._broker:
                stack.callback(self._broker.kill)
                self._broker.launch()
                await self._broker.listening()
            self._recording = asyncio.create_task(self._recorder.connection.run(patient=False))
            stack.callback(self._recording.cancel)
            await self._connect_all()
            await self._follow()
            await self._finish()
            with seldom_collected():
                record = self._recorder.record(self._end)
        record.lateness, record.interrupted = self._lateness, self._interrupt.is_set()
        record.gaps, record.lag = self._gaps, self._lag
        return record

    def _address_for(self, agent: str) -> Address:
        assert self._access is not None
        return self._access.address_for(agent)

    def _now(self) -> float:
        return self._loop.time() - self._origin

    async def _connect_all(self) -> None:
        agents = set(self._setup.first_agents())

        def count() -> int:
            return sum(len(process.lives) for process in self._connected)

        def connected() -> bool:
            self._watch(Progress("connected", count(), len(agents)))
            if self._interrupt.is_set():
                raise KeyboardInterrupt
            return len(self._connected) == len(self._homes)

        await self._until(lambda: connected() and self._recorder.connection.up, math.inf)
        for number, pack in enumerate(self._packs):
            specs = [self._give_life(agent, 0.0) for agent in pack if agent in agents]
            if specs or len(pack) > 1:
                self._launch(number, specs)
                await asyncio.sleep(0)
        patience = CONNECT_TIMEOUT_S + 0.1 * len(self._homes) + PER_CELL_S * len(agents)
        if not await self._until(connected, patience):
            raise CochannelError(
                f"only {count()} of {len(agents)} agents could connect to {self._address}; check "
                f"the broker's limits on connections and open files, {FEWER_PROCESSES}"
            )
        self._origin = self._loop.time() + 0.02 + 0.001 * len(self._homes)
        for process in self._homes.values():
            process.tell(control.Start(self._origin, self._end))

    async def _follow(self) -> None:
        faults = deque(f for f in self._setup.scenario.faults if f.at <= self._end)
        not_before = faults[-1].at + AFTER_FAULT_S if faults else 0.0
        while (now := self._now()) < self._end:
            self._check_health()
            while faults and faults[0].at <= now:
                self._strike(faults.popleft())
            while self._unjudged and self._unjudged[0][0] <= now - self._delay:
                self._ending.take(heapq.heappop(self._unjudged)[2])
            state, published = self._ending.settling, self._recorder.published
            done = len(state.lives) - len(state.negotiating)
            self._watch(Progress("settled", done, len(self._setup.network.cells), now, published))
            over = (
                now >= max(not_before, self._delay, self._ending.time) and not self._setup.duration
            )
            if over or self._interrupt.is_set():
                self._end = min(self._end, max(0.0, now + POLL_S))
                for process in self._homes.values():
                    process.tell(control.Stop(self._end))
                return
            await asyncio.sleep(min(POLL_S, faults[0].at - now) if faults else POLL_S)

    async def _finish(self) -> None:
        processes = self._launcher.processes
        patience = EXIT_TIMEOUT_S + PER_CELL_S * len(self._pack_of)
        await self._until(lambda: not any(p.alive for p in processes), patience)
        for process in processes:
            if process.lives:
                self._gaps.append(f"{_names(process)} hung, and gave no final counts")
        if not self._lag.disconnects:
            await self._until(lambda: not self._recorder.awaited, TELEMETRY_TIMEOUT_S)
            self._lag.undelivered += self._recorder.awaited
        self._recorder.connection.close()
        await asyncio.wait([self._recording], timeout=2)

    async def _until(self, condition: Callable[[], bool], timeout: float) -> bool:
        deadline = self._loop.time() + timeout
        while not condition():
            self._check_health()
            if self._loop.time() > deadline:
                return False
            await asyncio.sleep(POLL_S / 5)
        self._check_health()
        return True

    def _check_health(self) -> None:
        if self._failure:
            raise CochannelError(self._failure)
        if self._broker and self._broker.died:
            raise self._broker.failure(f"the broker on {self._address} died")
        if self._recording.done() and (error := self._recording.exception()):
            cause = first_cause(error)
            raise CochannelError(str(cause)) if isinstance(cause, BrokerError) else cause

    def _strike(self, fault: Fault) -> None:
        if fault.kind in (Kind.CRASH, Kind.RESTART, Kind.JOIN):
            for agent in fault.cells:
                self._crash(agent)
            for agent in fault.cells if fault.kind is not Kind.CRASH else ():
                self._switch_on(agent)
        elif self._broker and fault.kind is Kind.BROKER_DOWN:
            self._broker.kill()
        elif self._broker and fault.kind is Kind.BROKER_UP:
            self._broker.launch()

    def _crash(self, agent: str) -> None:
        if process := self._running.pop(agent, None):
            self._crashed.add((agent, self._lives[agent]))
            process.tell(control.Crash(agent))
            if len(self._packs[number := self._pack_of[agent]]) == 1:
                del self._homes[number]
                self._loop.call_later(CRASH_TIMEOUT_S, process.kill)

    def _switch_on(self, agent: str) -> None:
        spec, number = self._give_life(agent, self._now()), self._pack_of[agent]
        if process := self._homes.get(number):
            process.tell(control.Join(spec))
            self._lodge(process, spec)
        else:
            self._launch(number, [spec]).tell(control.Start(self._origin, self._end))

    def _give_life(self, agent: str, time: float) -> NodeSpec:
        life = self._lives[agent] = next_life(time, self._lives.get(agent))
        self._recorder.power(time, agent, life, True)
        spec = self._setup.spec(self._name, agent, life)
        return replace(spec, storage=self._disk / "ledger") if spec.protocol.durable else spec

    def _launch(self, number: int, specs: list[NodeSpec]) -> AgentProcess:
        pack = self._packs[number]
        process = self._homes[number] = self._launcher.spawn(number, self._listen)
        address, wide = self._address_for(pack[0]), self._setup.wide
        process.tell(
            control.Launch(self._name, pack[0], tuple(specs), address, self._flush, len(pack), wide)
        )
        for spec in specs:
            self._lodge(process, spec)
        return process

    def _lodge(self, process: AgentProcess, spec: NodeSpec) -> None:
        process.lives.add((spec.id, spec.life))
        self._running[spec.id] = process

    def _listen(self, process: AgentProcess, word: object) -> None:
        if isinstance(word, control.Connected):
            self._connected.add(process)
        elif isinstance(word, control.Facts):
            self._recorder.take(*word)
        elif isinstance(word, control.Last):
            self._take_last_words(process, word)
        elif isinstance(word, control.Ended):
            self._lag.add(word.lag)
        elif isinstance(word, control.Failed):
            self._failure = self._failure or f"{_names(process)} failed: {word.cause}"
        elif word is None:
            self._on_exit(process)

    def _take_last_words(self, process: AgentProcess, last: control.Last) -> None:
        agent, life = last.agent, last.batch.life
        process.lives.remove((agent, life))
        self._recorder.take(agent, last.batch)
        self._lateness = max(self._lateness, last.lateness)
        if last.dropped:
            self._gaps.append(f"{_name(agent)} dropped {last.dropped} messages: the broker stalled")
        if (agent, life) in self._crashed:
            self._recorder.power(last.batch.time, agent, life, False)

    def _on_exit(self, process: AgentProcess) -> None:
        """If last words are missing, something else killed it."""
        if self._origin == math.inf:
            died = f"the process of {_names(process)} died before the run began"
            self._failure = self._failure or f"{died}; if memory ran out, {FEWER_PROCESSES}"
            return
        time = max(0.0, self._now())
        if process.lives:
            missing = "its last facts and counts may be missing"
            self._gaps.append(f"{_names(process)} died at {time:.2f} s; {missing}")
        for agent, life in sorted(process.lives):
            self._recorder.power(time, agent, life, False)
            if self._running.get(agent) is process:
                del self._running[agent]
        process.lives.clear()
        self._connected.discard(process)
        if self._homes.get(process.pack) is process:
            del self._homes[process.pack]

    def _ask_again(self, agent: str | None) -> None:
        if agent is None:
            for process in self._homes.values():
                process.tell(control.Resend(None))
        elif agent in self._running:
            self._running[agent].tell(control.Resend(agent))

    def _queue_event(self, event: Event) -> None:
        heapq.heappush(self._unjudged, (event.time, next(self._order), event))


def _name(agent: str) -> str:
    return f"cell {agent!r}" if agent else "the central agent"


def _names(process: AgentProcess) -> str:
    agents = sorted({agent for agent, _ in process.lives})
    if len(agents) == 1:
        return _name(agents[0])
    return f"a process of {counted(len(agents), 'cell')}"
