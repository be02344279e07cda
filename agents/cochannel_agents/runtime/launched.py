"""A process that `cochannel run` has launched, with one agent or many.

Their facts go to the recorder as telemetry, over MQTT. When the control line closes, it exits.
"""

import asyncio
import gc
import os
import random
import signal
import socket
import sys
import traceback
from collections.abc import Callable
from typing import Any, NoReturn

from cochannel_agents import stderr
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import MalformedError, Packet
from cochannel_agents.emulation.node import Node, NodeSpec, sample_weight
from cochannel_agents.mqtt.connection import BrokerError, first_cause
from cochannel_agents.mqtt.topics import Route, Topics
from cochannel_agents.mqtt.traffic import MALFORMED, TELEMETRY, snapshot
from cochannel_agents.runtime import control, telemetry
from cochannel_agents.runtime.lag import Lag, Postmarks
from cochannel_agents.runtime.live import SWITCH_S, compute_aside, stay_connected
from cochannel_agents.runtime.shared_connection import SharedConnection
from cochannel_agents.runtime.storage import SyncedFile
from cochannel_agents.runtime.telemetry import Batch, Entry, Journal
from cochannel_agents.runtime.timers import Timers
from cochannel_agents.user_protocols.blame import ProtocolError

MAX_UNCONFIRMED = 5_000
"""Facts with no receipt. Past this the broker is not delivering, and they go by the line."""
SAMPLE_FLUSH_S = 2.0
"""Nothing waits for a sample of latency, so it may wait this long for a batch."""
DRAIN_S = 0.15
"""After the end, messages that are still on their way are received and counted."""
MAX_DRAIN_S = 2.0
ALLOCATIONS_PER_SWEEP = 20_000
"""With many agents, the cycle collector would stall them often and find next to nothing."""


class LaunchedAgent:
    """The host of one node."""

    def __init__(self, spec: NodeSpec, home: "Home") -> None:
        self.node = Node(spec, self)
        self.node.on_heard = self._sample_heard
        self.call_at = home.timers.call_at
        topics = Topics(spec.run)
        self.receipts = topics.receipts(spec.id).topic
        self._telemetry = topics.telemetry(spec.id).topic
        self._home = home
        self._shared = home.shared
        self._postmark = Postmarks.place(spec.id)
        self._journal = Journal(spec.life)
        self._file = None if spec.storage is None else SyncedFile(spec.storage)
        self._flush_at: float | None = None
        self._urgent = False
        self._dropped = 0

    def publish(self, route: Route, packet: Packet, payload: bytes, repeat: bool) -> None:
        home, connection = self._home, self._shared.connection
        now, dropped = home.timers.now(), connection.dropped
        if sample_weight(packet.seq):
            self._sample(now, Fact.SENT, packet.seq)
        home.postmarks.stamp(self._postmark, packet.seq, home.timers.origin + now)
        if self._shared.publish(route, payload):
            self.node.traffic[packet.message.kind].count_publish(route.topic, payload, repeat)
        else:
            self._dropped += connection.dropped - dropped

    def subscribe(self, filters: list[str]) -> None:
        self._shared.subscribe(self, filters)

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        timers = self._home.timers
        compute_aside(work, lambda result: timers.call(callback, (result,)), timers.fail)

    def record(self, time: float, fact: Fact, value: Any) -> None:
        self._journal.unconfirmed.append(Entry(time, fact, value))
        if not self._urgent:
            self._urgent = True
            self._flush_within(self._home.flush)

    def store(self, data: bytes) -> None:
        assert self._file is not None
        self._file.write(data)

    def recall(self) -> bytes | None:
        assert self._file is not None
        return self._file.read()

    def on_link(self, up: bool) -> None:
        if not up:
            self.hand_over()

    def on_receipt(self, payload: bytes) -> None:
        try:
            life, count = telemetry.decode_receipt(payload)
        except MalformedError:
            self.node.traffic[MALFORMED].count_delivery(self.receipts, payload)
            return
        self.node.traffic[TELEMETRY].count_delivery(self.receipts, payload)
        if life == self.node.spec.life:
            self._journal.confirm(count)

    def hand_over(self) -> None:
        batch = self._batch(self._home.timers.now(), again=True)
        self._home.line.send(control.Facts(self.node.spec.id, batch))
        self._journal.confirm(batch.first + len(batch.entries))

    def last_words(self) -> None:
        node, timers = self.node, self._home.timers
        now = min(timers.now(), timers.end)
        node.halt(now)
        batch = self._batch(now, again=True)
        self._home.line.send(control.Last(node.spec.id, batch, node.lateness, self._dropped))

    def _batch(self, now: float, *, again: bool = False) -> Batch:
        self._shared.count_upkeep(self)
        return self._journal.batch(now, snapshot(self.node.traffic), again=again)

    def _sample_heard(self, now: float, packet: Packet) -> None:
        self._sample(now, Fact.HEARD, packet[:3])

    def _sample(self, now: float, fact: Fact, value: Any) -> None:
        self._journal.unconfirmed.append(Entry(now, fact, value))
        if self._flush_at is None:
            self._flush_within(SAMPLE_FLUSH_S)

    def _flush_within(self, gap: float) -> None:
        due = self._home.timers.now() + gap * random.uniform(0.5, 1)
        if self._flush_at is None or due < self._flush_at:
            self._flush_at = due
            self.call_at(due, self._send_batch, due)

    def _send_batch(self, now: float, due: float) -> None:
        if due != self._flush_at or self.node.halted:
            return
        self._flush_at, self._urgent = None, False
        connection = self._shared.connection
        if connection.up and len(self._journal.unconfirmed) <= MAX_UNCONFIRMED:
            payload = telemetry.encode_batch(self._batch(now))
            if connection.send(self._telemetry, payload):
                self.node.traffic[TELEMETRY].count_publish(self._telemetry, payload)
                return
        self.hand_over()


class Home:
    """What the agents of a process have in common. It carries out the launcher's orders."""

    def __init__(self, end: socket.socket, postmarks: Postmarks) -> None:
        self._loop = asyncio.get_running_loop()
        self._launched: asyncio.Future[None] = self._loop.create_future()
        self._failure: asyncio.Future[None] = self._loop.create_future()
        self._stop = asyncio.Event()
        self._lag = Lag()
        self._agents: dict[str, LaunchedAgent] = {}
        self._announced = False
        self.postmarks = postmarks
        self.timers = Timers(self._lag, self._halt, self._fail)
        self.line = control.Line(end, self._on_order)

    async def live(self) -> None:
        await asyncio.wait([self._launched, self._failure], return_when=asyncio.FIRST_COMPLETED)
        if self._failure.done():
            self._failure.result()
        await stay_connected(self.shared.connection, self._stop, self._failure, self._halt)
        self._lag.undelivered += max(0, self.shared.awaited)
        self._say_goodbye()

    def _on_order(self, order: object) -> None:
        if order is None:
            os._exit(1)
        try:
            self._obey(order)
        except Exception as error:
            self._fail(error)

    def _obey(self, order: object) -> None:
        if isinstance(order, Exception):
            raise order
        if isinstance(order, control.Launch):
            self._launch(order)
        elif isinstance(order, control.Start):
            self.timers.origin = order.origin
            self.timers.call_at(max(0.0, self.timers.now()), self.shared.begin)
            self._end_at(order.end)
        elif isinstance(order, control.Stop):
            self._end_at(order.at)
        elif isinstance(order, control.Join):
            self._add(order.spec)
        elif isinstance(order, control.Resend):
            for agent in self._agents if order.agent is None else [order.agent]:
                self._agents[agent].hand_over()
        elif isinstance(order, control.Crash) and self._room == 1:
            self._say_goodbye()
            os.kill(os.getpid(), signal.SIGKILL)
        elif isinstance(order, control.Crash):
            crashed = self._agents.pop(order.agent)
            self.shared.remove(crashed)
            crashed.last_words()

    def _launch(self, launch: control.Launch) -> None:
        self.flush, self._room = launch.flush, launch.room
        self.shared = SharedConnection(launch, self.timers, self._lag, self.postmarks, self._on_up)
        if self._room > 1:
            sys.setswitchinterval(SWITCH_S)
            gc.set_threshold(ALLOCATIONS_PER_SWEEP)
        for spec in launch.specs:
            self._add(spec)
        self._launched.set_result(None)

    def _add(self, spec: NodeSpec) -> None:
        agent = self._agents[spec.id] = LaunchedAgent(spec, self)
        if self.timers.now() > self.timers.end:
            agent.node.halt(self.timers.end)
        self.shared.add(agent)

    def _on_up(self) -> None:
        if not self._announced:
            self._announced = True
            self.line.send(control.Connected())

    def _end_at(self, end: float) -> None:
        if end < self.timers.end:
            self.timers.end = end
            self.timers.call_at(end + DRAIN_S, self._stop_once_drained)

    def _stop_once_drained(self, now: float) -> None:
        if self.shared.awaited > 0 and now < self.timers.end + MAX_DRAIN_S:
            self.timers.call_at(now + DRAIN_S, self._stop_once_drained)
        else:
            self._stop.set()

    def _halt(self) -> None:
        now = min(self.timers.now(), self.timers.end)
        for agent in self._agents.values():
            agent.node.halt(now)

    def _fail(self, error: Exception) -> None:
        if not self._failure.done():
            self._failure.set_exception(error)

    def _say_goodbye(self) -> None:
        for agent in self._agents.values():
            agent.last_words()
        self.line.send(control.Ended(self._lag))
        self.line.drain()
        stderr.drain()


async def _live(end: socket.socket, postmarks: Postmarks) -> None:
    home = Home(end, postmarks)
    try:
        await home.live()
    except Exception as error:
        cause = first_cause(error)
        if isinstance(cause, BrokerError | ProtocolError):
            home.line.send(control.Failed(str(cause)))
        else:
            where = traceback.extract_tb(cause.__traceback__)[-1]
            place = f"{os.path.basename(where.filename)}:{where.lineno}"
            home.line.send(control.Failed(f"{cause!r} in {place}"))
        stderr.drain()
        home.line.drain()
        os._exit(1)
    os._exit(0)


def serve(descriptor: int, postmarks: Postmarks) -> NoReturn:
    """The whole life of an agent process, given its end of the control line."""
    try:
        asyncio.run(_live(socket.socket(fileno=descriptor), postmarks))
    finally:
        os._exit(1)
