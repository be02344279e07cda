"""A host that a launcher has started. It takes orders by the control line, and exits with it."""

import asyncio
import contextlib
import os
import signal
import socket
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn, TypeAlias

from cochannel_agents import stderr
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.mqtt.connection import BrokerError, first_cause
from cochannel_agents.runtime.facts.reporter import Pushing
from cochannel_agents.runtime.host import Host
from cochannel_agents.runtime.lag import Postmarks
from cochannel_agents.runtime.launching import control
from cochannel_agents.runtime.launching.freezing import Freezer
from cochannel_agents.runtime.shared_connection import Member, SharedConnection
from cochannel_agents.runtime.storage import SyncedFile
from cochannel_agents.user_protocols.blame import ProtocolError

Loader: TypeAlias = Callable[[str], list[type[Protocol]]]
"""Gives the class of the agent with this id or, in a mix, those of all the groups."""


class Launched:
    def __init__(self, end: socket.socket, postmarks: Postmarks, load: Loader) -> None:
        self._line = control.Line(end, self._on_order)
        self._postmarks = postmarks
        self._load = load
        self._launched = asyncio.Event()
        self._reporters: dict[str, Pushing] = {}
        self._freezer: Freezer | None = None
        self._traces_all = False

    async def live(self) -> NoReturn:
        await self._launched.wait()
        try:
            await self._host.run()
        except Exception as error:
            self._fail(error)
        self._say_goodbye()
        os._exit(0)

    def _on_order(self, order: control.Word | None) -> None:
        try:
            match order:
                case None:
                    os._exit(1)
                case control.Launch():
                    self._launch(order)
                case control.Start(origin, end):
                    self._host.begin(origin)
                    self._host.end_at(end)
                    self._follow_own_uptime()
                case control.Strike(at, schedule, conditions):
                    self._host.amend(at, schedule, conditions)
                    self._follow_own_uptime()
                case control.Trace(near, chosen):
                    for name, each in self._host.agents.items():
                        self._reporters[name].show(chosen, name in near)
                        each.trace(self._traces_all or name in near)
                case control.Correct(origin):
                    self._host.timers.correct(origin)
                case control.Stop(at):
                    self._host.end_at(at)
                case control.Sighted(testimony, to):
                    for sensor in filter(None, (self._host.agents[each].sensor for each in to)):
                        sensor.on_testimony(testimony)
                case control.Resend(agent):
                    self._hand_over(agent)
        except Exception as error:
            self._fail(error)

    def _launch(self, launch: control.Launch) -> None:
        specs = launch.whole_specs(self._load(launch.specs[0].id))
        host = self._host = Host(launch.schedule)
        self._traces_all = specs[0].trace
        run, agents = specs[0].run, [spec.id for spec in specs]
        shared = SharedConnection(
            run, agents, launch.address, host.timers, self._postmarks, wide=launch.wide
        )

        def reporter(member: Member) -> Pushing:
            viewing = launch.prompt, self._traces_all
            made = Pushing(member, shared, launch.boot, launch.flush, self._send_page, *viewing)
            return self._reporters.setdefault(member.id, made)

        host.add(specs, shared, reporter, SyncedFile(Path(launch.disk)) if launch.disk else None)
        for sensor in filter(None, (agent.sensor for agent in host.agents.values())):
            sensor.tell_proxy = lambda testimony: self._line.send(control.Sighted(testimony))
        host.prepare(launch.since)
        if len(specs) == 1:
            self._freezer = Freezer(shared, self._line.descriptor, self._before_freezing)
        shared.watchers.append(self._on_link)
        self._launched.set()

    def _follow_own_uptime(self) -> None:
        """The process of a lone agent shares its fate."""
        if self._freezer:
            [[uptime]] = self._host.schedule.uptimes.values()
            self._host.on_off = self._depart if uptime.leaves else self._die
            self._freezer.follow(uptime)

    def _on_link(self, up: bool) -> None:
        if up:
            self._line.send(control.Connected())
        else:
            self._hand_over()

    def _send_page(self, agent: str, page: bytes) -> None:
        self._line.send(control.Facts(agent, page))

    def _hand_over(self, agent: str | None = None, final: bool = False) -> None:
        for each in self._reporters if agent is None else [agent]:
            self._reporters[each].hand_over(final)

    def _before_freezing(self, until: float | None) -> None:
        for sensor in filter(None, (agent.sensor for agent in self._host.agents.values())):
            sensor.on_freeze(until)
        self._hand_over()

    def _die(self) -> None:
        """An agent that has a process to itself really crashes, once its history is safe."""
        self._host.connections[0].awaited = 0
        self._say_goodbye()
        os.kill(os.getpid(), signal.SIGKILL)

    def _depart(self) -> None:
        """It disconnects in good order, so that its last messages are sure to reach the broker."""
        self._host.end_at(self._host.timers.now())

    def _say_goodbye(self) -> None:
        sys.stdout.flush()
        self._hand_over(final=True)
        lag = self._host.timers.lag
        lag.undelivered += max(0, self._host.connections[0].awaited)
        self._line.send(control.Ended(lag, self._line.malformed))
        self._line.drain()
        stderr.drain()

    def _fail(self, error: Exception) -> NoReturn:
        cause = first_cause(error)
        where = traceback.extract_tb(cause.__traceback__)[-1]
        unexpected = f"{cause!r} in {os.path.basename(where.filename)}:{where.lineno}"
        with contextlib.suppress(Exception):  # The cause must be told, whatever else has broken.
            self._say_goodbye()
        stderr.drain()
        known = isinstance(cause, BrokerError | ProtocolError)
        details = "".join(traceback.format_exception(cause.__cause__ or cause))
        self._line.send(control.Failed(str(cause) if known else unexpected, details))
        self._line.drain()
        os._exit(1)


def serve(descriptor: int, postmarks: Postmarks, load: Loader) -> NoReturn:
    """The whole life of a host's process, given its end of the control line."""

    async def live() -> None:
        await Launched(socket.socket(fileno=descriptor), postmarks, load).live()

    try:
        asyncio.run(live())
    finally:
        os._exit(1)
