"""One MQTT connection that keeps itself up, and counts its own bytes.

Everything goes at QoS 0 in a clean session, and nothing is retained. TCP delivers while the
connection lasts. Beyond that a broker's acknowledgement would not help, since the protocols must
survive loss between the cells anyway.
"""

import asyncio
import contextlib
import functools
import logging
import random
import secrets
import socket
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import aiomqtt

from cochannel_agents.mqtt import connection_errors, dots
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.fast_path import FastPath, report_early_close, tcp_socket
from cochannel_agents.mqtt.traffic import BARE_PACKET_BYTES, CONNECTION, Tally, Traffic

KEEPALIVE_S = 30
WATCHFUL_KEEPALIVE_S = 8
WATCHFUL_UNACKNOWLEDGED_MS = 5_000
ECHO_TRIES = 3
TIMEOUT_S = 10.0
HAND_OVER_S = 1.0
RECONNECT_GAP_S = 0.2
MAX_RECONNECT_GAP_S = 2.0
MAX_BACKLOG = 1_000
"""Each user's messages that wait for a stalled broker. Past this, new ones are dropped."""
CLIENT_ID_LENGTH = 18

_USER_TIMEOUT = getattr(socket, "TCP_USER_TIMEOUT", None)
_QUIET = logging.Logger("mqtt", logging.CRITICAL)  # Failures reach the user as errors instead.


class BrokerError(Exception):
    """The broker cannot be reached, or refuses what we need."""


class Listener(typing.Protocol):
    def filters(self) -> Mapping[str, Sequence[str]]:
        """The topic filters for a new connection, by the kind of traffic that they count as."""

    def on_link(self, up: bool) -> None: ...

    def on_payload(self, topic: str, payload: bytes) -> None: ...


class _Session(NamedTuple):
    path: FastPath
    fail: Callable[[Exception], None]


def is_guarded(address: Address) -> bool:
    """Whether the broker can tell clients apart, and so may have access rules."""
    return address.tls or address.login.username is not None


class Connection:
    """`run` connects, subscribes, and does so again whenever the connection is lost.

    With an ACL file, Mosquitto grants every subscription and then drops messages without a word.
    Cells would hear nothing, and collide. So given an `echo` topic, a connection is up only once
    a message to itself has come back there.

    A `watchful` connection crosses a real network, where a cut cable closes no socket. It gives
    up on a silent broker within seconds. One that has several `users` gathers what they send in
    one turn of the event loop, and writes it at once.

    Its users know topics only with their dots, and count them so. Whether the broker needs them
    escaped is settled when the first dot comes up: by how a sender's arrives, or else by a trial.
    Trials use `own`, the echo topics of the agents that it serves, which default to `echo`.
    """

    def __init__(
        self,
        address: Address,
        listener: Listener,
        traffic: Traffic,
        *,
        echo: str | None = None,
        own: Sequence[str] = (),
        watchful: bool = False,
        users: int = 1,
    ) -> None:
        self.up = False
        self.trouble: str | None = None
        """Why the last attempt to connect failed."""
        self.on_trouble: Callable[[str], None] | None = None
        """Is told of each new cause."""
        self.dropped = 0
        """Messages that were never sent, because the broker had stalled."""
        self._address = address
        self._listener = listener
        self._traffic = traffic
        self._echo = echo
        self._echoed = asyncio.Event()
        self._own = own or ([] if echo is None else [echo])
        self._trials = dots.Trials(self._new_client)
        self._untried = [] if address.ours else dots.doubtful(self._own)
        self._escaping: bool | None = False if address.ours else None
        self._held: list[Callable[[], object]] = []
        """What waits, in order, for the trial of dots."""
        self._holding = asyncio.Event()
        self._watchful = watchful
        self._keepalive = WATCHFUL_KEEPALIVE_S if watchful else KEEPALIVE_S
        self._users = users
        self._closing = asyncio.Event()
        self._session: _Session | None = None

    @property
    def path(self) -> FastPath | None:
        """None unless it is up."""
        usable = self.up and self._session and self._session.path.descriptor >= 0
        return self._session.path if usable and self._session else None

    def publish(self, topic: str, payload: bytes, kind: str, repeat: bool = False) -> None:
        if self.send(topic, payload):
            self._traffic[kind].count_publish(topic, payload, repeat)

    def send(self, topic: str, payload: bytes) -> bool:
        """Publish with no count. Without a connection it is dropped, as a radio's would be."""
        if self._session is None:
            return False
        path = self._session.path
        if path.backlog + len(self._held) >= MAX_BACKLOG * self._users:
            self.dropped += 1
            return False
        if self._held or (self._escaping is None and "." in topic):
            self._hold(functools.partial(self.send, topic, payload))
            return True
        return path.publish(self._spelt(topic), payload)

    def subscribe(self, filters: Sequence[str], kind: str, needed: bool = True) -> None:
        """For this connection. The listener's `filters` must name them for the next.

        The broker has them before any message that is published after this call. Unless they are
        `needed`, a refusal is let pass.
        """
        if self._session is None:
            return
        if self._held or self._in_doubt(filters):
            self._hold(functools.partial(self.subscribe, tuple(filters), kind, needed))
        else:
            path, fail = self._session
            spelt = [self._spelt(each) for each in filters]
            if path.subscribe(spelt, lambda each: fail(self._refusal(each)) if needed else None):
                self._traffic[kind].count_subscribe(filters)

    def count_handshake(self, tally: Tally, echo: str | None) -> None:
        """What it costs to set up a connection like this one, the listener's filters aside."""
        login = self._address.login
        tally.count_connect("c" * CLIENT_ID_LENGTH, login.username, login.password)
        if echo is not None:
            tally.count_subscribe([echo])
            tally.count_publish(echo, b"")
            tally.count_delivery(echo, b"")

    def close(self) -> None:
        """Have `run` disconnect and return."""
        self._closing.set()

    async def run(self, *, patient: bool = True) -> None:
        """Unless `patient`, a failure of the first attempt is a BrokerError."""
        asyncio.get_running_loop().set_exception_handler(_ignore_lost_connections)
        attempts = 0
        while not self._closing.is_set():
            try:
                await self._connect()
            except* dots.UnfitTopicError as errors:
                unfit = typing.cast(dots.UnfitTopicError, first_cause(errors))
                changed = unfit.outcome is dots.Outcome.CHANGED
                raise BrokerError(
                    connection_errors.unfit(self._address, unfit.topic, changed)
                ) from None
            except* aiomqtt.MqttError as errors:
                if not self.up:
                    self._failed(
                        connection_errors.explain(first_cause(errors), self._address), patient
                    )
            self._session = None
            self._held.clear()
            self._holding.clear()
            if self.up and not self._closing.is_set():
                self.up, patient, attempts = False, True, 0
                self._listener.on_link(False)
            attempts += 1
            gap = min(RECONNECT_GAP_S * max(1, attempts / 100), MAX_RECONNECT_GAP_S)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), gap * random.uniform(0.5, 1))

    def _failed(self, failure: connection_errors.Failure, patient: bool) -> None:
        if failure.final or not patient:
            raise BrokerError(failure.message) from None
        if failure.message != self.trouble and self.on_trouble:
            self.on_trouble(failure.message)
        self.trouble = failure.message

    def _new_client(self) -> aiomqtt.Client:
        address, login = self._address, self._address.login
        client = aiomqtt.Client(
            address.socket or address.host,
            address.port,
            username=login.username,
            password=login.password,
            tls_context=address.tls_context(),
            transport="websockets" if address.path else "unix" if address.socket else "tcp",
            websocket_path=address.path,
            # A fresh id each time: the broker never throws one client out in favour of another.
            identifier="cc" + secrets.token_hex(CLIENT_ID_LENGTH // 2 - 1),
            clean_session=True,
            keepalive=self._keepalive,
            timeout=TIMEOUT_S,
            logger=_QUIET,
        )
        report_early_close(client)
        return client

    async def _connect(self) -> None:
        await self._try_own_topics()
        client, login = self._new_client(), self._address.login
        upkeep = self._traffic[CONNECTION]
        failure: asyncio.Future[None] = asyncio.Future()

        def fail(error: Exception) -> None:
            if not failure.done():
                failure.set_exception(error)

        async with client, asyncio.TaskGroup() as tasks:
            upkeep.count_connect(client.identifier, login.username, login.password)
            direct = self._address.ours and self._echo is None
            deliver = self._listener.on_payload if direct else self._deliver
            gap = self._keepalive / 4
            path = FastPath(client, deliver, fail, upkeep, gap, gather=self._users > 1)
            if self._address.socket is None:
                self._tune(tcp_socket(client))
            self._session = _Session(path, fail)
            watches = self._watch(client), self._raise(failure), self._release_held()
            watchers = [tasks.create_task(each) for each in watches]
            for kind, filters in self._listener.filters().items():
                if self._in_doubt(filters) and not self._own:
                    await self._subscribe_either_way(client, filters)
                elif filters:
                    await self._subscribe(client, filters, kind)
            if self._echo is not None:
                await self._hear_echo(client, self._echo)
            self.up, self.trouble = True, None
            self._listener.on_link(True)
            await self._closing.wait()
            if self._held:
                await self._release_held()
            path.flush()
            if self._watchful:
                await self._hand_over(client)
            for watcher in watchers:
                watcher.cancel()
        upkeep.bytes_out += BARE_PACKET_BYTES

    async def _hand_over(self, client: aiomqtt.Client) -> None:
        """Wait until the broker has read all that was sent, by asking for something harmless.

        A socket that is closed while messages still arrive is reset, and the broker then drops
        what it has not read: a deployed agent's last facts.
        """
        upkeep = self._traffic[CONNECTION]
        upkeep.bytes_out += BARE_PACKET_BYTES + 5
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(client.unsubscribe("-"), HAND_OVER_S)
            upkeep.bytes_in += BARE_PACKET_BYTES + 2

    def _tune(self, tcp: socket.socket) -> None:
        tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._watchful and _USER_TIMEOUT is not None:
            tcp.setsockopt(socket.IPPROTO_TCP, _USER_TIMEOUT, WATCHFUL_UNACKNOWLEDGED_MS)

    def _spelt(self, topic: str) -> str:
        return dots.without_dots(topic) if self._escaping else topic

    def _in_doubt(self, topics: Sequence[str]) -> bool:
        return self._escaping is None and any("." in each for each in topics)

    async def _try_own_topics(self) -> None:
        for topic in self._untried:
            if self._in_doubt([topic]):
                self._escaping = await self._trials.dots_need_escaping(topic)
            else:
                await self._trials.check(self._spelt(topic))
        self._untried = []

    async def _try_dots(self) -> None:
        if self._escaping is None:
            self._escaping = await self._trials.dots_need_escaping(self._own[0])

    def _hold(self, call: Callable[[], object]) -> None:
        self._held.append(call)
        self._holding.set()

    async def _release_held(self) -> None:
        await self._holding.wait()
        await self._try_dots()
        held, self._held = self._held, []
        for call in held:
            call()

    async def _subscribe(self, client: aiomqtt.Client, filters: Sequence[str], kind: str) -> None:
        if self._in_doubt(filters):
            await self._try_dots()
        codes: Sequence[Any] = await client.subscribe([(self._spelt(each), 0) for each in filters])
        self._traffic[kind].count_subscribe(filters)
        for topic_filter, code in zip(filters, codes, strict=False):
            if code.is_failure:
                raise self._refusal(topic_filter)

    async def _subscribe_either_way(self, client: aiomqtt.Client, filters: Sequence[str]) -> None:
        """For a client that only listens, and so can make no trial."""
        for each in filters:
            codes: Sequence[Any] = await client.subscribe([(each, 0), (dots.without_dots(each), 0)])
            if all(code.is_failure for code in codes):
                raise self._refusal(each)

    def _refusal(self, topic_filter: str) -> BrokerError:
        refused = f"{self._address} refused the subscription to {topic_filter}"
        return BrokerError(f"{refused}; its access rules must let this client read it")

    async def _hear_echo(self, client: aiomqtt.Client, topic: str) -> None:
        """Each SUBACK shows that the broker is working, so a slow one is not taken to refuse."""
        self._echoed.clear()
        for _ in range(ECHO_TRIES):
            await self._subscribe(client, [topic], CONNECTION)
            self.publish(topic, b"", CONNECTION)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._echoed.wait(), 1)
                return
        await self._subscribe(client, [topic], CONNECTION)
        if not self._echoed.is_set():
            raise BrokerError(connection_errors.not_passed_on(self._address, topic))

    def _deliver(self, topic: str, payload: bytes) -> None:
        if "." in topic or dots.ESCAPED_DOT in topic:
            sender = topic.rpartition("/")[2]
            if self._escaping is None and self._own and "." in dots.with_dots(sender):
                self._escaping = "." not in sender
            topic = dots.with_dots(topic)
        if topic == self._echo:
            self._traffic[CONNECTION].count_delivery(topic, payload)
            self._echoed.set()
        else:
            self._listener.on_payload(topic, payload)

    @staticmethod
    async def _watch(client: aiomqtt.Client) -> None:
        """Messages take the fast path, so this only ever raises, when the connection is lost."""
        async for _ in client.messages:
            pass

    @staticmethod
    async def _raise(failure: asyncio.Future[None]) -> None:
        await failure


def _ignore_lost_connections(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """aiomqtt can leave the news of a lost connection in a future that nobody awaits."""
    if not isinstance(context.get("exception"), aiomqtt.MqttError):
        loop.default_exception_handler(context)


def first_cause(error: BaseException) -> BaseException:
    """The exception inside the groups that nested tasks wrap around it."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
