"""A live run: a deployment whose launcher starts the hosts, gives them time 0, and ends the run."""

import asyncio
import bisect
import contextlib
import heapq
import itertools
import math
import secrets
import shlex
import signal
import string
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from cochannel.errors import CochannelError, InputError
from cochannel.faults.model import Fault, Kind
from cochannel.garbage import seldom_collected
from cochannel.launchers.broker_logs import DROPPED, log_sizes
from cochannel.launchers.brokers import OwnBroker
from cochannel.launchers.capacity import FEWER_PROCESSES
from cochannel.launchers.launcher import Launcher
from cochannel.launchers.local import LocalMachine
from cochannel.measure.record import Event, Record
from cochannel.measure.settling import TELLING
from cochannel.recording.bulletins import PASSED_ON, Bulletins
from cochannel.recording.log import Log
from cochannel.recording.merging import Replay, merge
from cochannel.recording.recorder import Recorder
from cochannel.run_folder.trace import TRACED
from cochannel.runners.air_server import AirServer
from cochannel.runners.failure import CutShortError
from cochannel.setup.access import Access
from cochannel.setup.model import OWN_BROKERS, Progress, Setup, Watcher
from cochannel.setup.places import DOCKER
from cochannel.setup.scenario import struck
from cochannel.view.viewer import Viewer
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.mqtt.connection import BrokerError, first_cause
from cochannel_agents.mqtt.topics import RUN_NAME_LENGTH
from cochannel_agents.mqtt.traffic import MALFORMED
from cochannel_agents.runtime.facts.logbook import Entry
from cochannel_agents.runtime.facts.pages import Page

POLL_S = 0.1
WAITING_POLL_S = 0.01
STOP_NOTICE_S = 0.05
STRIKE_NOTICE_S = 0.05
NOTICE_PER_HOST_S = 0.0003
"""A struck fault is dated this far ahead, so that the hosts can strike it on time."""
FLUSH_S = 0.4
HOPPING_FLUSH_S = 2.0
"""Hopping goes on and on, and telemetry must not compete with it for the processor."""
SLACK_S = 0.2
PROMPT_S = 0.125
"""It is a little longer than the usual pause to sense, so that a whole hop goes in one page."""
VIEW_DELAY_S = 0.15
"""The view shows the run as it was this long ago, so that it has the facts in their order."""
RECEIPT_GAP_S = 10.0
"""A receipt only lets an agent free memory, and each one wakes a process."""
AFTER_FAULT_S = 2.0
"""Long enough for agents to reconnect, and for facts that a fault held up to come in."""
MACHINE_TIMEOUT_S = 20.0
CONTAINER_TIMEOUT_S = 120.0
"""A container has no network to fail. If it is late, Docker is busy, as with a large build."""
CONNECT_TIMEOUT_S = 30.0
EXIT_TIMEOUT_S = 10.0
TELEMETRY_TIMEOUT_S = 1.0
PER_CELL_S = 0.005
"""Each time-out of the start and the end grows by this."""
_SHOWN = TELLING | PASSED_ON | TRACED


def run_live(
    setup: Setup,
    watch: Watcher | None,
    here: LocalMachine | None,
    say: Callable[[str], None] | None = None,
    viewer: Viewer | None = None,
) -> Record:
    """The loop has its own thread, so that a notebook may call.

    Ctrl-C is only noted meanwhile: raised, it could break into either thread's locks.
    """
    signals: list[object] = []

    async def run() -> Record:
        live = LiveRun(setup, watch or (lambda _: None), lambda: bool(signals), viewer)
        return await live.run(here, say)

    with contextlib.ExitStack() as stack:
        usual = signal.getsignal(signal.SIGINT)
        if callable(usual) and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, lambda number, _: signals.append(number))
            stack.callback(signal.signal, signal.SIGINT, usual)
        outcome = stack.enter_context(ThreadPoolExecutor(1)).submit(lambda: asyncio.run(run()))
        while not wait([outcome], timeout=0.2).done:  # Python runs a handler only between waits.
            pass
    return outcome.result()


class LiveRun:
    def __init__(
        self, setup: Setup, watch: Watcher, interrupted: Callable[[], bool], viewer: Viewer | None
    ) -> None:
        self.setup = setup
        """It gains each fault that is struck."""
        self._watch = watch
        self._interrupted = interrupted
        self._viewer = viewer
        alphabet = string.ascii_letters + string.digits
        self._name = name = "".join(secrets.choice(alphabet) for _ in range(RUN_NAME_LENGTH))
        broker = setup.broker or "embedded"
        self._broker = OwnBroker(broker, log_sizes(setup)) if broker in OWN_BROKERS else None
        access = Access(self._broker.address) if self._broker else setup.access
        assert access is not None
        self._address = access.address_for(CENTRAL)
        self._recorder = Recorder(name, self._address)
        self._recorder.on_page = self._on_page
        self._recorder.on_connection = lambda up: self._launcher.ask_again(None) if up else None
        flush = HOPPING_FLUSH_S if setup.protocol.hops else FLUSH_S
        self._launcher = Launcher(setup, name, access, flush, self._recorder)
        self._launcher.prompt = PROMPT_S if viewer else None
        self._bulletins = Bulletins(self._recorder, setup, self._standing)
        self._air: AirServer | None = None
        if setup.scans and self._launcher.proxy:
            self._air = AirServer(self._recorder)
            self._air.network, self._air.testimonies = setup.whole, self._launcher.proxy.said
        # Facts come in pages. They are put in order of time, and judged once they are this old.
        self._delay = flush + SLACK_S
        self._ending = setup.ending(extra_hold=self._delay)
        self._replays: dict[Log, Replay] = {}
        self._unjudged: list[tuple[float, int, Event]] = []
        self._judged: list[Event] = []  # They are kept only if a fault may be struck.
        self._asked: set[Log] = set()
        self._order = itertools.count()
        self._origin = math.inf
        self._end = setup.duration or math.inf
        self._faults = deque(fault for fault in setup.scenario.faults if fault.at <= self._end)
        self._struck_at = 0.0
        self._not_before = self._delay
        if self._faults:
            self._not_before = max(self._delay, self._faults[-1].at + AFTER_FAULT_S)
        self._failure: BaseException | None = None

    async def run(self, here: LocalMachine | None, say: Callable[[str], None] | None) -> Record:
        recorder, launcher = self._recorder, self._launcher
        with contextlib.ExitStack() as stack:
            stack.callback(recorder.spool.close)
            stack.enter_context(launcher.running(here, lambda stage: self._watch(Progress(stage))))
            if self._broker:
                stack.callback(self._broker.kill)
                self._broker.launch()
                await self._broker.listening()
            self._recording = asyncio.create_task(self._record())
            stack.callback(self._recording.cancel)
            await self._connect_all()
            if say:
                broker = shlex.quote(str(self._address))
                say(f"to watch it: cochannel watch --broker {broker} --run {self._name}")
            await self._follow()
            await self._finish()
            self._show(self._end + VIEW_DELAY_S)
            if launcher.malformed:
                recorder.traffic[MALFORMED].delivered += launcher.malformed
            with seldom_collected():
                logs = list(recorder.logs.values())
                end = min(self._origin + self._end, launcher.failed_at)
                record, errors = merge(recorder, logs, self._origin, end, self.setup)
        record.hosts = launcher.keys(errors)
        stopped_early = self._end < (self.setup.duration or 0.0) and not self._failure
        record.interrupted, record.lag = self._interrupted() or stopped_early, launcher.lag
        record.gaps += launcher.gaps
        record.scenario = self.setup.scenario
        if self._broker and self._broker.dropped:
            record.gaps.insert(0, DROPPED)
        if self._failure:
            raise CutShortError(self._failure, record) from self._failure
        return record

    def strike(self, event: Mapping[str, Any]) -> Fault:
        """Strike an `[[event]]` that has no `at`, as soon as all hosts can have heard of it.

        Call it on the run's own loop.
        """
        if self._origin == math.inf:
            raise InputError("the run has not yet begun")
        notice = STRIKE_NOTICE_S + NOTICE_PER_HOST_S * len(self._launcher.hosts) + self._trip()
        at = round(max(0.0, time.monotonic() - self._origin) + notice, 3)
        # Faults keep the order in which they were struck, and no two fall at one time.
        at = max(at, round(self._struck_at + 0.001, 3))
        while any(fault.at == at for fault in self.setup.scenario.faults):
            at = round(at + 0.001, 3)
        if at >= self._end:
            raise InputError(f"the run ends at {self._end:g} s")
        self.setup, fault = struck(self.setup, event, at)
        self._launcher.strike(self.setup, fault)
        bisect.insort(self._faults, fault, key=lambda each: each.at)
        self._struck_at, self._not_before = at, max(self._not_before, at + AFTER_FAULT_S)
        if not self._viewer:  # A viewed run does not end by settling.
            self._ending = self.setup.ending(extra_hold=self._delay)
            for judged in self._judged:
                self._ending.take(judged)
        return fault

    def _trip(self) -> float:
        """The longest that a word takes to a machine and back, with a margin."""
        now, alignments = time.monotonic(), [m.alignment for m in self._launcher.remote]
        trips = (0.05 + 2 * each.convert(each.theirs(now))[1] for each in alignments)
        return max(trips, default=0.0)

    async def _record(self) -> None:
        """Until the connection is closed. A failure of the air server ends it too."""
        async with asyncio.TaskGroup() as tasks:
            serving = self._air and tasks.create_task(self._air.run())
            await self._recorder.connection.run(patient=False)
            if serving:
                serving.cancel()

    async def _connect_all(self) -> None:
        launcher, agents = self._launcher, len(self.setup.first_agents())

        def connected() -> bool:
            self._watch(Progress("connected", launcher.connected_agents, agents))
            if self._interrupted():
                raise KeyboardInterrupt
            return all(host.connected for host in launcher.hosts)

        await self._until(lambda: connected() and self._recorder.connection.up, math.inf)
        await self._until(lambda: connected() and self._machines_ready(), math.inf)
        await launcher.launch()
        patience = CONNECT_TIMEOUT_S + 0.1 * len(launcher.hosts) + PER_CELL_S * agents
        if not await self._until(connected, patience):
            raise CochannelError(
                f"only {launcher.connected_agents} of {agents} agents could connect to "
                f"{self._address}; check the broker's limits on connections and open files, "
                f"{FEWER_PROCESSES}"
            )
        self._origin = time.monotonic() + 0.02 + 0.001 * len(launcher.hosts) + self._trip()
        launcher.start(self._origin)
        if self._air:
            self._air.origin = self._origin

    def _machines_ready(self) -> bool:
        ready, machines = self._launcher.open_more(), self._launcher.remote
        in_docker = self.setup.place.kind == DOCKER
        patience = (CONTAINER_TIMEOUT_S if in_docker else MACHINE_TIMEOUT_S) + len(machines)
        for machine in machines:
            if not machine.ready and time.monotonic() > machine.started_at + patience:
                said = f": {machine.last_words}" if machine.last_words else ""
                raise CochannelError(f"{machine.name} was not ready within {patience:g} s{said}")
        return ready

    async def _follow(self) -> None:
        # It must wake between the striking of a broker's outage and its time. The view's faults
        # are struck in this very loop.
        faults, viewer = self._faults, self._viewer
        poll = STRIKE_NOTICE_S if self.setup.strikable and not viewer else POLL_S
        while (now := time.monotonic() - self._origin) < self._end:
            self._check_health()
            while faults and faults[0].at <= now:
                kind = faults.popleft().kind
                if self._broker and kind in (Kind.BROKER_DOWN, Kind.BROKER_UP):
                    (self._broker.kill if kind is Kind.BROKER_DOWN else self._broker.launch)()
            while self._unjudged and self._unjudged[0][0] <= now - self._delay:
                self._ending.take(event := heapq.heappop(self._unjudged)[2])
                if self.setup.strikable and not self._viewer:
                    self._judged.append(event)
            state, published = self._ending.settling, self._recorder.published
            done = len(state.lives) - len(state.negotiating)
            self._watch(Progress("settled", done, len(self.setup.network.cells), now, published))
            self._show(now)
            over = now >= max(self._not_before, self._ending.time) and not self.setup.duration
            if viewer:
                viewer.obey(self)
                self._launcher.trace(*viewer.traced)
                over = viewer.stopped and now >= self._struck_at
            elif over and self._ask_the_unheard():
                over, self._not_before = False, now + self._delay
            if over or self._interrupted() or self._failure:
                self._end = min(self._end, max(0.0, now + STOP_NOTICE_S))
                self._launcher.stop(self._end)
                return
            due = 0.0 if now < 0 else faults[0].at if faults else math.inf
            await asyncio.sleep(min(poll, due - now))

    def _show(self, now: float) -> None:
        faults = self.setup.scenario.faults
        self._bulletins.publish(now - self._delay, now, faults)
        if self._viewer:
            self._viewer.show(now - VIEW_DELAY_S, faults)

    def _standing(self) -> Iterator[Event]:
        """Events that lead to how the network stands, with those that are yet to be judged."""
        state, ids = self._ending.settling, self.setup.whole.ids
        since = max(0.0, time.monotonic() - self._origin - self._delay - POLL_S)
        for index, life in state.lives.items():
            yield Event(since, ids[index], life, Fact.POWER, True)
            yield Event(since, ids[index], life, Fact.TUNED, state.channels[index])
        for _, _, event in sorted(self._unjudged):
            yield event._replace(time=max(since, event.time))

    def _ask_the_unheard(self) -> bool:
        """A cell whose only page was lost would pass for one that is off. Each is asked once."""
        logs = self._recorder.logs.values()
        unheard = {log for log in logs if not (log.received or log.head.final)} - self._asked
        self._asked |= unheard
        for log in unheard:
            self._launcher.ask_again(log)
        return bool(unheard)

    async def _finish(self) -> None:
        launcher, recorder = self._launcher, self._recorder
        patience = EXIT_TIMEOUT_S + PER_CELL_S * len(recorder.logs)
        await self._until(lambda: not any(host.line.open for host in launcher.hosts), patience)
        launcher.give_up()
        if not launcher.lag.disconnects:
            await self._until(lambda: not recorder.awaited, TELEMETRY_TIMEOUT_S)
            launcher.lag.undelivered += recorder.awaited
        recorder.connection.close()
        await asyncio.wait([self._recording], timeout=2)

    async def _until(self, condition: Callable[[], bool], timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while not condition():
            self._check_health()
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(WAITING_POLL_S)
        self._check_health()
        return True

    def _check_health(self) -> None:
        """A run that has begun is ended in good order after a failure, to keep its facts."""
        self._failure = self._failure or self._find_failure()
        if self._failure and self._origin == math.inf:
            raise self._failure

    def _find_failure(self) -> BaseException | None:
        if self._launcher.failure:
            return CochannelError(self._launcher.failure)
        if self._broker and self._broker.died:
            return self._broker.failure(f"the broker on {self._address} died")
        if self._recording.done() and (error := self._recording.exception()):
            cause = first_cause(error)
            return CochannelError(str(cause)) if isinstance(cause, BrokerError) else cause
        return None

    def _on_page(self, log: Log, page: Page, fresh: Sequence[Entry]) -> None:
        if page.head.first > log.received:
            self._launcher.ask_again(log)
        elif log.heard_at > max(log.confirmed_at, self._origin) + RECEIPT_GAP_S:
            log.confirmed_at = log.heard_at
            if not page.head.final:
                self._recorder.poll(log, log.received)
        wanted = _SHOWN if self._viewer or self._bulletins.wanted else TELLING
        if entries := [entry for entry in fresh if entry.fact in wanted]:
            replay = self._replays.setdefault(log, Replay(log, self._origin))
            events = list(replay.events(entries, math.inf))
            for event in events:
                if event.fact in TELLING:
                    heapq.heappush(self._unjudged, (event.time, next(self._order), event))
            self._bulletins.take(events)
            if self._viewer:
                self._viewer.take(events)
