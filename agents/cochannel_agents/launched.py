"""An agent process that `cochannel run` has launched.

Its facts go to the recorder as telemetry, over MQTT. It also has a control line to the launcher,
which carries no signalling and sets no pace: it switches the agent on and off, and takes the
telemetry that the broker failed to deliver. When the line closes, the agent exits.
"""

import asyncio
import os
import random
import signal
import traceback
from collections.abc import Sequence
from multiprocessing.connection import Connection as Line
from typing import Any, NamedTuple, NoReturn

from cochannel_agents import telemetry
from cochannel_agents.address import Address
from cochannel_agents.live import LiveAgent
from cochannel_agents.mqtt import BrokerError, first_cause
from cochannel_agents.node import NodeSpec, sample_weight
from cochannel_agents.own.blame import ProtocolError
from cochannel_agents.protocols.base import Fact
from cochannel_agents.telemetry import Batch, Entry, Journal
from cochannel_agents.topics import Route
from cochannel_agents.traffic import MALFORMED, TELEMETRY, snapshot
from cochannel_agents.wire import MalformedError, Packet

MAX_UNCONFIRMED = 5_000
"""Facts with no receipt. Past this the broker is not delivering, and they go by the line."""
DRAIN_S = 0.15
"""After the end, messages that are still on their way are received and counted."""


class Launch(NamedTuple):
    spec: NodeSpec
    address: Address
    flush: float
    """Facts wait up to this many seconds, so that they go in batches."""


class Start(NamedTuple):
    origin: float
    """The run's time 0 on the monotonic clock, which all processes of a machine share."""
    end: float


class Stop(NamedTuple):
    at: float


class Resend(NamedTuple):
    """The recorder may have missed something."""


class Crash(NamedTuple):
    """Hand over the history, then die by SIGKILL, with no word to the broker or the neighbours."""


class Connected(NamedTuple):
    """The agent has subscribed for the first time."""


class Last(NamedTuple):
    batch: Batch
    lateness: float
    dropped: int


class Failed(NamedTuple):
    cause: str


class LaunchedAgent(LiveAgent):
    def __init__(self, launch: Launch, line: Line) -> None:
        super().__init__(launch.spec, launch.address)
        self.stop = asyncio.Event()
        self._line = line
        self._journal = Journal(launch.spec.life)
        self._telemetry = self.topics.telemetry(launch.spec.id).topic
        self._receipts = self.topics.receipts(launch.spec.id).topic
        self._flush: asyncio.TimerHandle | None = None
        self._flush_gap = launch.flush
        self._announced = False
        self.node.on_heard = self._sample_heard
        self.loop.add_reader(line.fileno(), self._obey)

    def filters(self) -> dict[str, Sequence[str]]:
        return {TELEMETRY: [self._receipts], **super().filters()}

    def on_link(self, up: bool) -> None:
        if up and not self._announced:
            self._announced = True
            self.tell(Connected())
        elif not up:
            self._hand_over()
        super().on_link(up)

    def on_payload(self, topic: str, payload: bytes) -> None:
        if topic != self._receipts:
            super().on_payload(topic, payload)
            return
        try:
            life, count = telemetry.decode_receipt(payload)
        except MalformedError:
            self.node.traffic[MALFORMED].count_delivery(topic, payload)
            return
        self.node.traffic[TELEMETRY].count_delivery(topic, payload)
        if life == self.node.spec.life:
            self._journal.confirm(count)

    def publish(self, route: Route, packet: Packet, payload: bytes, repeat: bool) -> None:
        if sample_weight(packet.seq):
            self.record(self.now(), Fact.SENT, packet.seq)
        super().publish(route, packet, payload, repeat)

    def record(self, time: float, fact: Fact, value: Any) -> None:
        self._journal.unconfirmed.append(Entry(time, fact, value))
        if self._flush is None:
            gap = self._flush_gap * random.uniform(0.5, 1)
            self._flush = self.loop.call_later(gap, self._send_batch)

    def last_words(self) -> None:
        now = min(self.now(), self.end)
        self.node.halt(now)
        batch = self._journal.batch(now, snapshot(self.node.traffic), again=True)
        self.tell(Last(batch, self.node.lateness, self.connection.dropped))

    def tell(self, word: object) -> None:
        try:
            self._line.send(word)
        except OSError:
            os._exit(1)

    def _sample_heard(self, now: float, packet: Packet) -> None:
        if sample_weight(packet.seq):
            self.record(now, Fact.HEARD, (packet.sender, packet.life, packet.seq))

    def _send_batch(self) -> None:
        self._flush = None
        if self.node.halted:
            return
        if self.connection.up and len(self._journal.unconfirmed) <= MAX_UNCONFIRMED:
            batch = self._journal.batch(self.now(), snapshot(self.node.traffic))
            self.connection.publish(self._telemetry, telemetry.encode_batch(batch), TELEMETRY)
        else:
            self._hand_over()

    def _hand_over(self) -> None:
        batch = self._journal.batch(self.now(), snapshot(self.node.traffic), again=True)
        self.tell(batch)
        self._journal.confirm(batch.first + len(batch.entries))

    def _obey(self) -> None:
        try:
            order = self._line.recv()
        except (EOFError, OSError):
            os._exit(1)
        if isinstance(order, Start):
            self.origin = order.origin
            self.call_at(max(0.0, self.now()), self.switch_on)
            self._end_at(order.end)
        elif isinstance(order, Stop):
            self._end_at(order.at)
        elif isinstance(order, Resend):
            self._hand_over()
        elif isinstance(order, Crash):
            self.last_words()
            os.kill(os.getpid(), signal.SIGKILL)

    def _end_at(self, end: float) -> None:
        if end < self.end:
            self.end = end
            self.loop.call_at(self.origin + end + DRAIN_S, self.stop.set)


async def _live(line: Line) -> None:
    agent = LaunchedAgent(line.recv(), line)
    await agent.run_until(agent.stop)
    agent.last_words()
    os._exit(0)


def serve(descriptor: int) -> NoReturn:
    """The whole life of an agent process, given its end of the control line."""
    line = Line(descriptor)
    try:
        asyncio.run(_live(line))
    except Exception as error:
        cause = first_cause(error)
        if isinstance(cause, BrokerError | ProtocolError):
            line.send(Failed(str(cause)))
        else:
            where = traceback.extract_tb(cause.__traceback__)[-1]
            line.send(Failed(f"{cause!r} in {os.path.basename(where.filename)}:{where.lineno}"))
    finally:
        os._exit(1)
