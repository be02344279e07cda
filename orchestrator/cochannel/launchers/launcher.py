"""The local launcher: a host process for each cell or pack. The hosts strike their own faults.

A host with one agent dies when that agent crashes, so the launcher starts another for its next
stint. It does the same for the cells of a pack that something else has killed.
"""

import asyncio
import contextlib
import math
import os
import signal
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cochannel.errors import CochannelError
from cochannel.inputs.wording import counted
from cochannel.launchers.capacity import FEWER_PROCESSES, SPARE_FILES, allow_files, check_memory
from cochannel.recording.log import Log
from cochannel.recording.merging import agent_name
from cochannel.recording.recorder import Recorder
from cochannel.setup.access import Access
from cochannel.setup.model import Setup
from cochannel.setup.packing import packs
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.runtime.lag import Lag
from cochannel_agents.runtime.launching import control
from cochannel_agents.runtime.launching.forking import ForkServer
from cochannel_agents.runtime.launching.forkserver import arguments
from cochannel_agents.runtime.schedule import Schedule, Stint

CRASH_TIMEOUT_S = 1.0


@dataclass(eq=False)
class HostProcess:
    pid: int
    line: control.Line
    logs: list[Log]
    agents_on: int
    """At its start."""
    dies_at: float | None
    connected: bool = False

    @property
    def name(self) -> str:
        many = f"a process of {counted(len(self.logs), 'cell')}"
        return agent_name(self.logs[0].cell) if len(self.logs) == 1 else many

    def kill(self) -> None:
        if self.line.open:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)


class Launcher:
    def __init__(
        self, setup: Setup, run: str, access: Access, flush: float, recorder: Recorder
    ) -> None:
        self.hosts: list[HostProcess] = []
        """All that it has started. The place of each is its boot number."""
        self.failure: str | None = None
        self.gaps: list[str] = []
        self.lag = Lag()
        self.malformed = 0
        """Words that either end of a control line has dropped."""
        self._setup, self._run, self._access, self._flush = setup, run, access, flush
        self._recorder = recorder
        # The central agent is always alone, since its solver would hold up any process-mates.
        self._packs = packs(setup.network, setup.cells_per_process)
        self._packs += [(CENTRAL,)] * setup.protocol.planned
        agents = [agent for pack in self._packs for agent in pack]
        self._schedule = setup.scenario.schedule(agents, with_broker=not access.address.ours)
        self._packed: dict[str, HostProcess] = {}
        self._origin: float | None = None
        self._end = setup.duration or math.inf

    @property
    def connected_agents(self) -> int:
        return sum(host.agents_on for host in self.hosts if host.connected)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        setup, network = self._setup, self._setup.network
        check_memory(len(self._packs), len(network.cells), len(network.links))
        allow_files(len(self._packs) + SPARE_FILES, FEWER_PROCESSES)
        planner = setup.spec(self._run, CENTRAL, 0).protocol if setup.protocol.planned else None
        with contextlib.ExitStack() as stack:
            try:
                self._disk = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                self._server = ForkServer(arguments(setup.protocol, planner, self._disk))
            except OSError as error:
                raise CochannelError(f"cannot start the hosts: {error}") from None
            stack.callback(self._server.close)
            try:
                yield
            finally:
                self._end = -math.inf
                for host in self.hosts:
                    host.kill()
                    host.line.close()

    async def launch(self) -> None:
        for pack in self._packs:
            stints = {agent: self._schedule.stints[agent] for agent in pack}
            if len(pack) > 1:
                self._packed |= dict.fromkeys(pack, self._spawn(stints, 0.0))
            elif first := [stint for stint in stints[pack[0]] if stint.covers(0)]:
                self._spawn({pack[0]: tuple(first)}, 0.0)
            await asyncio.sleep(0)

    def start(self, origin: float) -> None:
        """`origin` is the run's time 0, on the monotonic clock."""
        self._origin = origin
        for host in self.hosts:
            self._start(host, origin)
        for agent, stints in self._schedule.stints.items():
            for stint in (each for each in stints if each.on > 0):
                asyncio.get_running_loop().call_at(origin + stint.on, self._revive, agent, stint)

    def stop(self, at: float) -> None:
        self._end = at
        for host in self.hosts:
            host.line.send(control.Stop(at))

    def ask_again(self, log: Log | None) -> None:
        """Have the facts that the recorder may lack, of this agent or of all, sent by the line."""
        for host in self.hosts if log is None else [self.hosts[log.boot]]:
            host.line.send(control.Resend(None if log is None else log.cell))

    def give_up(self) -> None:
        """On those that have not ended."""
        for host in self.hosts:
            self._close_logs(host, "hung, and gave no final counts")
            self.malformed += host.line.malformed

    def _revive(self, agent: str, stint: Stint) -> None:
        home = self._packed.get(agent)
        if self._origin is not None and stint.on <= self._end and not (home and home.line.open):
            try:
                host = self._spawn({agent: (stint,)}, stint.on)
            except CochannelError as error:
                self.failure = self.failure or str(error)
                return
            self._start(host, self._origin)

    def _start(self, host: HostProcess, origin: float) -> None:
        host.line.send(control.Start(origin, None if self._end == math.inf else self._end))
        if host.dies_at is not None and host.dies_at <= self._end:  # Even if its protocol hangs.
            asyncio.get_running_loop().call_at(origin + host.dies_at + CRASH_TIMEOUT_S, host.kill)

    def _spawn(self, stints: dict[str, tuple[Stint, ...]], since: float) -> HostProcess:
        setup, boot, first = self._setup, len(self.hosts), next(iter(stints))
        try:
            pid, end = self._server.fork()
        except OSError as error:
            cause = f"cannot start agent process {boot + 1}: {error.strerror or error}"
            raise CochannelError(f"{cause}; {FEWER_PROCESSES}") from None
        line = control.Line(end, lambda word: self._listen(self.hosts[boot], word))
        logs = [self._recorder.expect(agent, boot) for agent in stints]
        on = sum(stint.covers(since) for own in stints.values() for stint in own)
        dies_at = stints[first][0].off if len(stints) == 1 else None
        self.hosts.append(host := HostProcess(pid, line, logs, on, dies_at))
        line.send(
            control.Launch(
                control.Launch.stripped([setup.spec(self._run, agent, 0) for agent in stints]),
                Schedule(stints, self._schedule.broker),
                since,
                boot,
                self._access.address_for(first),
                self._flush,
                setup.wide,
                str(self._disk / "ledger") if first == CENTRAL else None,
            )
        )
        return host

    def _listen(self, host: HostProcess, word: control.Word | None) -> None:
        match word:
            case control.Connected():
                host.connected = True
            case control.Facts(agent, page):
                self.malformed += not self._recorder.take(agent, page)
            case control.Ended(lag, malformed):
                self.lag.add(lag)
                self.malformed += malformed
            case control.Failed(cause):
                self.failure = self.failure or f"{host.name} failed: {cause}"
            case None if self._origin is None:
                died = f"the process of {host.name} died before the run began"
                self.failure = self.failure or f"{died}; if memory ran out, {FEWER_PROCESSES}"
            case None:
                now = max(0.0, time.monotonic() - (self._origin or 0.0))
                self._close_logs(host, f"died at {now:.2f} s; its last facts may be missing")

    def _close_logs(self, host: HostProcess, otherwise: str) -> None:
        """If last words are missing, something other than a fault has stopped it."""
        if unfinished := [log for log in host.logs if not log.stopped]:
            self.gaps.append(f"{host.name} {otherwise}")
            for log in unfinished:
                log.close(time.monotonic())
