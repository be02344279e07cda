"""The live runner: it starts a process for each agent, strikes the faults, and ends the run."""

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
from cochannel.measure.record import Event, Record
from cochannel.runners.access import Access
from cochannel.runners.brokers import OWN_BROKERS, OwnBroker
from cochannel.runners.processes import AgentProcess, Launcher
from cochannel.runners.recorder import Recorder
from cochannel.runners.setup import Progress, Setup, Watcher, next_life
from cochannel_agents.address import Address
from cochannel_agents.launched import Connected, Crash, Failed, Last, Launch, Resend, Start, Stop
from cochannel_agents.mqtt import BrokerError, first_cause
from cochannel_agents.protocols.base import CENTRAL
from cochannel_agents.telemetry import Batch
from cochannel_agents.topics import RUN_NAME_LENGTH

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
        self._lag = self._flush + SLACK_S
        self._ending = setup.ending(extra_hold=self._lag)
        self._unjudged: list[tuple[float, int, Event]] = []
        self._order = itertools.count()
        self._running: dict[str, AgentProcess] = {}
        self._lives: dict[str, int] = {}
        self._connected: set[AgentProcess] = set()
        self._finished: set[AgentProcess] = set()
        self._crashed: set[AgentProcess] = set()
        self._failure: str | None = None
        self._origin = math.inf
        self._end = setup.duration or math.inf
        self._lateness = 0.0
        self._gaps: list[str] = []

    async def run(self) -> Record:
        with contextlib.ExitStack() as stack:
            if self._setup.leasing:
                self._disk = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            self._launcher = stack.enter_context(Launcher(len(self._setup.network.cells)))
            if self._broker:
                stack.callback(self._broker.kill)
                self._broker.launch()
                await self._broker.listening()
            self._recording = asyncio.create_task(self._recorder.connection.run(patient=False))
            stack.callback(self._recording.cancel)
            await self._connect_all()
            await self._follow()
            await self._finish()
            record = self._recorder.record(self._end)
        record.lateness, record.interrupted = self._lateness, self._interrupt.is_set()
        record.gaps = self._gaps
        return record

    def _address_for(self, agent: str) -> Address:
        assert self._access is not None
        return self._access.address_for(agent)

    def _now(self) -> float:
        return self._loop.time() - self._origin

    async def _connect_all(self) -> None:
        agents = self._setup.first_agents()

        def connected() -> bool:
            self._watch(Progress("connected", len(self._connected), len(agents)))
            if self._interrupt.is_set():
                raise KeyboardInterrupt
            return len(self._connected) == len(self._running)

        await self._until(lambda: connected() and self._recorder.connection.up, math.inf)
        for agent in agents:
            self._switch_on(agent, 0.0)
            await asyncio.sleep(0)
        if not await self._until(connected, CONNECT_TIMEOUT_S + 0.1 * len(agents)):
            raise CochannelError(
                f"only {len(self._connected)} of {len(agents)} agents could connect to "
                f"{self._address}; check the broker's limits on connections and open files"
            )
        self._origin = self._loop.time() + 0.02 + 0.001 * len(agents)
        for process in self._running.values():
            process.tell(Start(self._origin, self._end))

    async def _follow(self) -> None:
        faults = deque(f for f in self._setup.scenario.faults if f.at <= self._end)
        not_before = faults[-1].at + AFTER_FAULT_S if faults else 0.0
        counted_at, published = 0.0, 0
        while (now := self._now()) < self._end:
            self._check_health()
            while faults and faults[0].at <= now:
                self._strike(faults.popleft())
            while self._unjudged and self._unjudged[0][0] <= now - self._lag:
                self._ending.take(heapq.heappop(self._unjudged)[2])
            if now >= counted_at + self._flush:
                counted_at, published = now, self._recorder.published()
            state = self._ending.settling
            done = len(state.lives) - len(state.negotiating)
            self._watch(Progress("settled", done, len(self._setup.network.cells), now, published))
            over = now >= max(not_before, self._lag, self._ending.time) and not self._setup.duration
            if over or self._interrupt.is_set():
                self._end = min(self._end, max(0.0, now + POLL_S))
                for process in self._running.values():
                    process.tell(Stop(self._end))
                return
            await asyncio.sleep(min(POLL_S, faults[0].at - now) if faults else POLL_S)

    async def _finish(self) -> None:
        processes = self._launcher.processes
        await self._until(lambda: not any(p.alive for p in processes), EXIT_TIMEOUT_S)
        for process in processes:
            if process.alive and process not in self._finished:
                self._gaps.append(f"{_name(process.id)} hung, and gave no final counts")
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
            raise CochannelError(f"the broker on {self._address} died")
        if self._recording.done() and (error := self._recording.exception()):
            cause = first_cause(error)
            raise CochannelError(str(cause)) if isinstance(cause, BrokerError) else cause

    def _strike(self, fault: Fault) -> None:
        if fault.kind in (Kind.CRASH, Kind.RESTART, Kind.JOIN):
            for agent in fault.cells:
                if process := self._running.pop(agent, None):
                    self._crashed.add(process)
                    process.tell(Crash())
                    self._loop.call_later(CRASH_TIMEOUT_S, process.kill)
            for agent in fault.cells if fault.kind is not Kind.CRASH else ():
                self._switch_on(agent, self._now()).tell(Start(self._origin, self._end))
        elif self._broker and fault.kind is Kind.BROKER_DOWN:
            self._broker.kill()
        elif self._broker and fault.kind is Kind.BROKER_UP:
            self._broker.launch()

    def _switch_on(self, agent: str, time: float) -> AgentProcess:
        life = self._lives[agent] = next_life(time, self._lives.get(agent))
        self._recorder.power(time, agent, life, True)
        spec = self._setup.spec(self._name, agent, life)
        if spec.protocol.durable:
            spec = replace(spec, storage=self._disk / "ledger")
        launch = Launch(spec, self._address_for(agent), self._flush)
        self._running[agent] = self._launcher.spawn(launch, self._listen)
        return self._running[agent]

    def _listen(self, process: AgentProcess, word: object) -> None:
        name = _name(process.id)
        if isinstance(word, Connected):
            self._connected.add(process)
        elif isinstance(word, Batch):
            self._recorder.take(process.id, word)
        elif isinstance(word, Failed):
            self._failure = self._failure or f"{name} failed: {word.cause}"
        elif isinstance(word, Last):
            self._finished.add(process)
            self._recorder.take(process.id, word.batch)
            self._lateness = max(self._lateness, word.lateness)
            if word.dropped:
                self._gaps.append(f"{name} dropped {word.dropped} messages: the broker stalled")
            if process in self._crashed:
                self._recorder.power(word.batch.time, process.id, process.life, False)
        elif process not in self._finished:
            self._lose(process)

    def _lose(self, process: AgentProcess) -> None:
        """A process has ended without its last words: something else killed it."""
        name = _name(process.id)
        if self._origin == math.inf:
            self._failure = self._failure or f"the process of {name} died before the run began"
            return
        time = max(0.0, self._now())
        self._recorder.power(time, process.id, process.life, False)
        self._gaps.append(f"{name} died at {time:.2f} s; its last facts and counts may be missing")
        if self._running.get(process.id) is process:
            del self._running[process.id]

    def _ask_again(self, agent: str | None) -> None:
        for process in self._running.values():
            if agent in (None, process.id):
                process.tell(Resend())

    def _queue_event(self, event: Event) -> None:
        heapq.heappush(self._unjudged, (event.time, next(self._order), event))


def _name(agent: str) -> str:
    return f"cell {agent!r}" if agent else "the central agent"
