"""The launcher: a host process for each cell or pack, on this machine or on others.

The hosts strike their own faults. One with a single agent dies when that crashes, so the launcher
starts another for its next uptime. It does the same for a pack that something else has killed.
"""

import asyncio
import contextlib
import functools
import itertools
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cochannel.errors import CochannelError, debugging
from cochannel.inputs.wording import counted
from cochannel.launchers import placing, ssh
from cochannel.launchers.capacity import FEWER_PROCESSES, SPARE_FILES, allow_files, check_memory
from cochannel.launchers.liveness_proxy import LivenessProxy
from cochannel.launchers.local import LocalMachine
from cochannel.launchers.machines import Machine, RemoteMachine
from cochannel.measure.record import TIME_DIGITS
from cochannel.recording.log import Log
from cochannel.recording.merging import agent_name
from cochannel.recording.recorder import Recorder
from cochannel.setup.access import Access
from cochannel.setup.model import Setup
from cochannel.setup.packing import Pack
from cochannel.setup.places import LOCAL, SSH
from cochannel_agents.core.protocol import CENTRAL, has_air
from cochannel_agents.emulation.faults import STRUCK, SWITCH_ON, Fault
from cochannel_agents.runtime.lag import Lag
from cochannel_agents.runtime.launching import control
from cochannel_agents.runtime.schedule import Schedule

CRASH_TIMEOUT_S = 1.0
LEAVING_S = 5.0
"""More than that, for a host that disconnects in good order."""
CORRECTION_GAP_S = 2.0
LEAST_CORRECTION_S = 0.001
FILES_PER_REMOTE_HOST = 3


@dataclass(eq=False)
class HostProcess:
    machine: Machine
    line: control.Line
    strike: Callable[[], None]
    logs: list[Log]
    agents_on: int
    """At its start."""
    since: float
    connected: bool = False
    failed: bool = False

    @property
    def name(self) -> str:
        many = f"a process of {counted(len(self.logs), 'cell')}"
        where = f" on {self.machine.name}" * isinstance(self.machine, RemoteMachine)
        return (agent_name(self.logs[0].cell) if len(self.logs) == 1 else many) + where

    def kill(self) -> None:
        if self.line.open:
            with contextlib.suppress(OSError):
                self.strike()


def _part_of(schedule: Schedule, agents: Sequence[str], since: float) -> Schedule:
    """For the host of these agents. That of a lone agent lives only for one of its uptimes."""
    uptimes = {agent: schedule.uptimes[agent] for agent in agents}
    if len(agents) == 1:
        uptimes = {agents[0]: tuple(each for each in uptimes[agents[0]] if each.covers(since))}
    return Schedule(uptimes, schedule.broker)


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
        self._shares = placing.shares(setup)
        self._packs = [pack for share in self._shares for pack in share]
        self._packs += [(CENTRAL,)] * setup.protocol.planned
        agents = [agent for pack in self._packs for agent in pack]
        self._schedule = setup.scenario.schedule(agents, with_broker=not access.address.ours)
        senses = any(map(has_air, setup.protocols))
        self.proxy = LivenessProxy(setup.network, self._schedule) if senses else None
        self.prompt: float | None = None
        """For a viewed run: how long its hosts may keep the facts that the page shows."""
        self._trace = control.Trace(frozenset(), frozenset())
        self._revived_until = 0.0
        self.remote: list[RemoteMachine] = []
        self._unopened: Iterator[tuple[RemoteMachine, list[Pack]]] = iter(())
        """Taking a machine from it starts that machine."""
        self._machine_of: dict[str, Machine] = {}
        self._origins: dict[Machine, float] = {}
        """Time 0 on the clock of each machine, as its hosts have it."""
        self._packed: dict[str, HostProcess] = {}
        self._origin: float | None = None
        self._end = setup.duration or math.inf

    @property
    def connected_agents(self) -> int:
        return sum(host.agents_on for host in self.hosts if host.connected)

    @property
    def failed_at(self) -> float:
        """When the first host failed, on the monotonic clock. Its cells have no facts past then."""
        logs = (log for host in self.hosts if host.failed for log in host.logs if log.received)
        return min((log.on_our_clock(log.head.time) for log in logs), default=math.inf)

    @contextlib.contextmanager
    def running(self, here: LocalMachine | None, say: Callable[[str], None]) -> Iterator[None]:
        """Sets the first machines going. `open_more` starts the others."""
        setup, network, local = self._setup, self._setup.network, self._setup.place.kind == LOCAL
        if setup.place.kind != SSH:
            check_memory(len(self._packs), len(network.cells), len(network.links))
        files = len(self._packs) if local else FILES_PER_REMOTE_HOST * len(self._packs)
        allow_files(files + 4 * len(self._shares) + SPARE_FILES, FEWER_PROCESSES)
        with contextlib.ExitStack() as stack:
            if here:
                self._machine_of = dict.fromkeys(self._schedule.uptimes, stack.enter_context(here))
                self._disk = here.disk
            if not local:
                machines = placing.remote_machines(
                    setup, self._run, self._access, self._shares, say
                )
                self._unopened = zip(machines, self._shares, strict=True)
                self._closing = stack.enter_context(contextlib.ExitStack())
            stack.callback(self._end_all)
            self.open_more()
            yield

    def keys(self, errors: dict[str, float]) -> list[dict[str, Any]]:
        """Each machine, for the result. `errors` are those of the cells' times."""
        names = [machine.name for machine in self.remote] or [LOCAL]
        cells = [[cell for pack in share for cell in pack] for share in self._shares]
        now = time.monotonic()
        least = [m.alignment.convert(m.alignment.theirs(now))[1] for m in self.remote] or [0.0]
        worst = (
            max((errors.get(cell, 0.0) for cell in own), default=error)
            for own, error in zip(cells, least, strict=True)
        )
        return [
            {"name": name, "cells": len(own), "clock_uncertainty_s": round(error, TIME_DIGITS)}
            for name, own, error in zip(names, cells, worst, strict=True)
        ]

    def open_more(self) -> bool:
        """Start as many machines as may log in at once. True when every one is ready."""
        most = ssh.LOGINS_AT_ONCE if self._setup.place.kind == SSH else len(self._shares)
        room = most - sum(not machine.entered for machine in self.remote)
        for machine, share in itertools.islice(self._unopened, room):
            self._closing.callback(machine.close)
            machine.on_lost = functools.partial(self._on_lost, machine)
            self.remote.append(machine)
            self._machine_of |= {cell: machine for pack in share for cell in pack}
        return all(machine.ready for machine in self.remote)

    def _end_all(self) -> None:
        self._end = -math.inf
        for host in self.hosts:
            host.kill()
            host.line.close()
        for machine in self.remote:  # All at once, before any is waited for.
            machine.hang_up()

    def _on_lost(self, machine: RemoteMachine) -> None:
        if self._origin is None:
            self.failure = self.failure or f"{machine.name}: {ssh.advised(str(machine.lost))}"
            return
        now = time.monotonic()
        logs = (log for host in self.hosts if host.machine is machine for log in host.logs)
        unfinished = [log for log in logs if not log.stopped]
        self._close(unfinished, machine.heard_at)
        if unfinished or now < self._origin + self._end:
            at = max(0.0, machine.heard_at - self._origin)
            self.gaps.append(
                f"{machine.name} was lost at {at:.2f} s ({machine.lost}), and its cells count as "
                f"silent from {'their last reports' if self._setup.protocol.hops else 'then'}"
            )

    async def launch(self) -> None:
        for pack in self._packs:
            if len(pack) > 1:
                self._packed |= dict.fromkeys(pack, self._spawn(pack, 0.0))
            elif self._schedule.uptime_at(pack[0], 0):
                self._spawn(pack, 0.0)
            await asyncio.sleep(0)

    def start(self, origin: float) -> None:
        """`origin` is the run's time 0, on the monotonic clock."""
        self._origin = origin
        self._origins = {m: m.alignment.theirs(origin) for m in self.remote}
        for host in self.hosts:
            self._start(host, origin)
        if self.remote and self._setup.protocol.hops:
            self._correct_regularly(origin)
        for agent, uptimes in self._schedule.uptimes.items():
            for on in (each.on for each in uptimes if each.on > 0):
                asyncio.get_running_loop().call_at(origin + on, self._revive, agent, on)

    def strike(self, setup: Setup, fault: Fault) -> None:
        """`setup` has gained this fault, which is due soon, and at the time of no other."""
        assert self._origin is not None
        before, self._setup = self._schedule, setup
        self._schedule = setup.scenario.schedule(
            before.uptimes, with_broker=not self._access.address.ours
        )
        for host in (host for host in self.hosts if host.line.open):
            agents = [log.cell for log in host.logs]
            schedule = _part_of(self._schedule, agents, host.since)
            conditions = None if fault.kind in STRUCK else setup.conditions(agents)
            if conditions or schedule != _part_of(before, agents, host.since):
                host.line.send(control.Strike(fault.at, schedule, conditions))
                self._kill_when_due(host, self._origin)
        if self.proxy:
            self.proxy.follow(self._schedule, fault.cells)
        for agent in fault.cells if fault.kind in SWITCH_ON else ():
            due = self._origin + fault.at
            asyncio.get_running_loop().call_at(due, self._revive, agent, fault.at)

    def trace(self, chosen: frozenset[str], agents: frozenset[str]) -> None:
        """Have these agents tell at once of the chosen ones' messages, for the view."""
        before, self._trace = self._trace, control.Trace(agents, chosen)
        concerned = agents | before.agents
        for host in self.hosts if self._trace != before else ():
            if host.line.open and any(log.cell in concerned for log in host.logs):
                host.line.send(self._trace)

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
        self.malformed += sum(machine.malformed for machine in self.remote)

    def _revive(self, agent: str, on: float) -> None:
        self._revived_until = on
        home = self._packed.get(agent)
        needless = self._machine_of[agent].lost or (home and home.line.open)
        if self._origin is not None and on <= self._end and not needless:
            try:
                host = self._spawn([agent], on)
            except CochannelError as error:
                self.failure = self.failure or str(error)
                return
            self._start(host, self._origin)

    def _start(self, host: HostProcess, origin: float) -> None:
        end = None if self._end == math.inf else self._end
        host.line.send(control.Start(self._origins.get(host.machine, origin), end))
        self._kill_when_due(host, origin)

    def _kill_when_due(self, host: HostProcess, origin: float) -> None:
        """The process of a lone agent ends with its uptime, even if its protocol hangs."""
        uptime = len(host.logs) == 1 and self._schedule.uptime_at(host.logs[0].cell, host.since)
        if uptime and uptime.off is not None:
            dies_at = uptime.off + LEAVING_S * uptime.leaves
            if dies_at <= self._end:
                asyncio.get_running_loop().call_at(origin + dies_at + CRASH_TIMEOUT_S, host.kill)

    def _correct_regularly(self, origin: float) -> None:
        """Clocks drift apart, and hops must not."""
        for machine in self.remote:
            theirs = machine.alignment.theirs(origin)
            if abs(theirs - self._origins[machine]) > LEAST_CORRECTION_S:
                self._origins[machine] = theirs
                for host in (host for host in self.hosts if host.machine is machine):
                    host.line.send(control.Correct(theirs))
        asyncio.get_running_loop().call_later(CORRECTION_GAP_S, self._correct_regularly, origin)

    def _spawn(self, agents: Sequence[str], since: float) -> HostProcess:
        schedule = _part_of(self._schedule, agents, since)
        uptimes = schedule.uptimes
        setup, boot, first = self._setup, len(self.hosts), next(iter(uptimes))
        machine = self._machine_of[first]
        try:
            end, strike = machine.fork()
        except OSError as error:
            cause = f"cannot start agent process {boot + 1}: {error.strerror or error}"
            raise CochannelError(f"{cause}; {FEWER_PROCESSES}") from None
        line = control.Line(end, lambda word: self._listen(self.hosts[boot], word))
        logs = [self._recorder.expect(agent, boot, machine.alignment) for agent in uptimes]
        on = sum(uptime.covers(since) for own in uptimes.values() for uptime in own)
        self.hosts.append(host := HostProcess(machine, line, strike, logs, on, since))
        line.send(
            control.Launch(
                control.Launch.stripped([setup.spec(self._run, agent, 0) for agent in uptimes]),
                schedule,
                since,
                boot,
                machine.address(self._access.address_for(first)),
                self._flush,
                setup.wide,
                str(self._disk / "ledger") if first == CENTRAL else None,
                self.prompt,
            )
        )
        if not self._trace.agents.isdisjoint(agents):
            line.send(self._trace)
        if self.proxy:
            self.proxy.brief(uptimes, line)
        return host

    def _listen(self, host: HostProcess, word: control.Word | None) -> None:
        match word:
            case control.Connected():
                host.connected = True
            case control.Facts(agent, page):
                self.malformed += not self._recorder.take(agent, page)
            case control.Sighted(testimony) if self.proxy:
                self.proxy.take(testimony)
            case control.Ended(lag, malformed):
                self.lag.add(lag)
                self.malformed += malformed
            case control.Failed(cause, traceback):
                if debugging() and not self.failure:
                    sys.stderr.write(traceback)
                host.failed = True
                self.failure = self.failure or f"{host.name} failed: {cause}"
            case None if self._origin is None:
                died = f"the process of {host.name} died before the run began"
                self.failure = self.failure or f"{died}; if memory ran out, {FEWER_PROCESSES}"
            case None:
                now = max(0.0, time.monotonic() - (self._origin or 0.0))
                self._close_logs(host, f"died at {now:.2f} s; its last facts may be missing")
                if self.proxy and now < self._end and not host.machine.lost:
                    started_by = host.since if len(host.logs) == 1 else self._revived_until
                    for log in host.logs:
                        self.proxy.saw_die(log.cell, started_by, now)

    def _close_logs(self, host: HostProcess, otherwise: str) -> None:
        """If last words are missing, something other than a fault has stopped it."""
        if unfinished := [log for log in host.logs if not log.stopped]:
            self.gaps.append(f"{host.name} {otherwise}")
            self._close(unfinished, time.monotonic())

    def _close(self, logs: list[Log], on_until: float) -> None:
        """A hopping cell has left its last known channel by then, so it ends with its last page."""
        for log in logs:
            log.close(None if self._setup.protocol.hops else on_until)
