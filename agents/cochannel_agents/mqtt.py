"""One MQTT connection that keeps itself up, and counts its own bytes.

Everything goes at QoS 0 in a clean session, and nothing is retained. TCP delivers while the
connection lasts. Beyond that a broker's acknowledgement would not help, since the protocols must
survive loss between the cells anyway.
"""

import asyncio
import contextlib
import logging
import random
import secrets
import socket
import typing
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import aiomqtt

from cochannel_agents.fast_path import FastPath
from cochannel_agents.traffic import BARE_PACKET_BYTES, CONNECTION, Tally, Traffic

KEEPALIVE_S = 30
TIMEOUT_S = 10.0
RECONNECT_GAP_S = 0.2
MAX_RECONNECT_GAP_S = 2.0
MAX_OUTBOX = 10_000
"""Messages that wait for a stalled broker. Past this, the oldest are dropped."""

_QUIET = logging.Logger("mqtt", logging.CRITICAL)  # Failures reach the user as errors instead.


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"mqtt://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


class BrokerError(Exception):
    """The broker cannot be reached, or refuses what we need."""


class Listener(typing.Protocol):
    def filters(self) -> Mapping[str, Sequence[str]]:
        """The topic filters for a new connection, by the kind of traffic that they count as."""

    def on_link(self, up: bool) -> None: ...

    def on_payload(self, topic: str, payload: bytes) -> None: ...


class Connection:
    """`run` connects, subscribes, and does so again whenever the connection is lost."""

    def __init__(self, address: Address, listener: Listener, traffic: Traffic) -> None:
        self.up = False
        self.dropped = 0
        """Messages that were never sent, because the outbox was full."""
        self._address = address
        self._listener = listener
        self._traffic = traffic
        self._outbox: deque[tuple[str, bytes, Tally, bool]] = deque(maxlen=MAX_OUTBOX)
        self._wanted: list[tuple[str, Tally]] = []
        self._wake = asyncio.Event()
        self._closing = False

    def publish(self, topic: str, payload: bytes, kind: str, repeat: bool = False) -> None:
        """Without a connection the message is dropped, as a radio's would be."""
        if self.up:
            self.dropped += len(self._outbox) == MAX_OUTBOX
            self._outbox.append((topic, payload, self._traffic[kind], repeat))
            self._wake.set()

    def subscribe(self, topic_filter: str, kind: str) -> None:
        self._wanted.append((topic_filter, self._traffic[kind]))
        self._wake.set()

    def close(self) -> None:
        """Have `run` send what is waiting, disconnect and return."""
        self._closing = True
        self._wake.set()

    async def run(self, *, patient: bool = True) -> None:
        """Unless `patient`, a failure of the first attempt is a BrokerError."""
        attempts = 0
        while not self._closing:
            try:
                await self._session()
            except* aiomqtt.MqttError as errors:
                cause = errors.exceptions[0]
                if isinstance(cause, aiomqtt.exceptions.MqttConnectError) and not self._retry(
                    cause
                ):
                    raise BrokerError(f"{self._address} refused the connection: {cause}") from None
                if not (patient or self.up):
                    raise BrokerError(f"cannot reach {self._address}: {cause}") from None
            if self.up:
                self.up, patient, attempts = False, True, 0
                self._outbox.clear()
                if not self._closing:
                    self._listener.on_link(False)
            attempts += 1
            gap = min(RECONNECT_GAP_S * max(1, attempts / 100), MAX_RECONNECT_GAP_S)
            self._wake.clear()
            with contextlib.suppress(TimeoutError):
                if not self._closing:
                    await asyncio.wait_for(self._wake.wait(), gap * random.uniform(0.5, 1))

    @staticmethod
    def _retry(refusal: aiomqtt.MqttCodeError) -> bool:
        return "unavailable" in str(refusal).lower()

    async def _session(self) -> None:
        # A fresh id each time: the broker never throws one client out in favour of another.
        client_id = "cc" + secrets.token_hex(8)
        client = aiomqtt.Client(
            *self._address,
            identifier=client_id,
            clean_session=True,
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            logger=_QUIET,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        failure: asyncio.Future[None] = asyncio.Future()

        def fail(error: Exception) -> None:
            if not failure.done():
                failure.set_exception(error)

        async with client, asyncio.TaskGroup() as tasks:
            self._traffic[CONNECTION].count_connect(client_id)
            FastPath(client, self._listener.on_payload, fail, self._traffic[CONNECTION])
            watchers = [tasks.create_task(w) for w in (self._watch(client), self._raise(failure))]
            self._wanted.clear()
            for kind, filters in self._listener.filters().items():
                if filters:
                    await self._subscribe(client, filters, self._traffic[kind])
            self.up = True
            self._listener.on_link(True)
            await self._send(client, tasks)
            for watcher in watchers:
                watcher.cancel()
        self._traffic[CONNECTION].bytes_out += BARE_PACKET_BYTES

    async def _send(self, client: aiomqtt.Client, tasks: asyncio.TaskGroup) -> None:
        while True:
            self._wake.clear()
            wanted, self._wanted = self._wanted, []
            for topic_filter, tally in wanted:
                tasks.create_task(self._subscribe(client, [topic_filter], tally))
            if self._outbox:
                topic, payload, tally, repeat = self._outbox.popleft()
                await client.publish(topic, payload)
                tally.count_publish(topic, payload, repeat)
            elif self._closing:
                return
            else:
                await self._wake.wait()

    async def _subscribe(
        self, client: aiomqtt.Client, filters: Sequence[str], tally: Tally
    ) -> None:
        codes: Sequence[Any] = await client.subscribe([(each, 0) for each in filters])
        tally.count_subscribe(filters)
        for topic_filter, code in zip(filters, codes, strict=False):
            if code.is_failure:
                raise BrokerError(f"{self._address} refused the subscription to {topic_filter}")

    @staticmethod
    async def _watch(client: aiomqtt.Client) -> None:
        """Messages take the fast path, so this only ever raises, when the connection is lost."""
        async for _ in client.messages:
            pass

    @staticmethod
    async def _raise(failure: asyncio.Future[None]) -> None:
        await failure


def first_cause(error: BaseException) -> BaseException:
    """The exception inside the groups that nested tasks wrap around it."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
