"""The central agent's recorder: it polls the agents of a deployment for their logbooks."""

import asyncio
import math
import random
import secrets
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cochannel.inputs.limits import id_fault
from cochannel.recording.alignment import Alignment
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import MalformedError
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import Connection
from cochannel_agents.mqtt.topics import Topics
from cochannel_agents.mqtt.traffic import MALFORMED, TELEMETRY, Snapshot, new_traffic
from cochannel_agents.runtime import logbook
from cochannel_agents.runtime.logbook import Head, Page, Poll, Profile
from cochannel_agents.runtime.telemetry import Entry

POLL_GAP_S = 0.5
MOST_POLLS_PER_S = 400
POLLS_PER_ROLL_CALL = 4
FIRST_SAMPLES = 6
GIVE_UP_S = 30.0
"""A silent agent is no longer polled after this. If it is back, it answers the roll call."""
KEPT_COUNTS = 256


@dataclass
class Log:
    """What is known of one cell in one process. Times are on that process's clock."""

    cell: str
    boot: int
    profile: Profile
    head: Head
    """Of the latest page."""
    heard_at: float = 0.0
    """On our clock."""
    entries: list[Entry] = field(default_factory=list)
    received: int = 0
    covered: float = -math.inf
    """Every fact up to then is here."""
    skipped: bool = False
    """The agent had forgotten facts before they were asked for."""
    alignment: Alignment = field(default_factory=Alignment)
    counts: deque[tuple[float, Snapshot]] = field(default_factory=lambda: deque(maxlen=KEPT_COUNTS))
    host_offset: float = 0.0
    """How far its host's clock is ahead of ours."""

    @property
    def stopped(self) -> bool:
        """It has said that it stops, and nothing is missing."""
        return self.head.final and self.received == self.head.total

    def take(self, page: Page) -> None:
        head = page.head
        if head.time >= self.head.time:
            self.head = head
            self.counts.append((head.time, head.traffic))
        if head.first > self.received:
            if not page.carried:
                return
            self.entries += page.carried
            self.received, self.skipped = head.first, True
        fresh = page.entries[self.received - head.first :]
        self.entries += fresh
        self.received += len(fresh)
        if self.received >= head.total:
            self.covered = max(self.covered, head.time)
        elif fresh:
            self.covered = max(self.covered, fresh[-1].time)


class Collector:
    def __init__(self, run: str, address: Address, say: Callable[[str], None]) -> None:
        self.logs: dict[tuple[str, int], Log] = {}
        self.traffic = new_traffic()
        self.was_connected = False
        self._topics = Topics(run)
        echo = self._topics.echo(CENTRAL).topic
        self.connection = Connection(address, self, self.traffic, echo=echo, watchful=True)
        self.connection.on_trouble = lambda trouble: say(f"{trouble}; trying again")
        self._say = say
        self._loop = asyncio.get_running_loop()
        self._number = secrets.randbits(32)
        self._timers: dict[tuple[str, int] | None, asyncio.TimerHandle] = {}

    @property
    def poll_gap(self) -> float:
        return max(POLL_GAP_S, len(self._timers) / MOST_POLLS_PER_S)

    def filters(self) -> dict[str, Sequence[str]]:
        return {TELEMETRY: [self._topics.telemetry().filter]}

    def on_link(self, up: bool) -> None:
        self._say("connected" if up else "lost the broker; reconnecting")
        if up:
            self.was_connected = True
            self.call_the_roll()

    def on_payload(self, topic: str, payload: bytes) -> None:
        now, cell = self._loop.time(), self._topics.sender(topic)
        try:
            page = logbook.decode_page(payload)
            if cell != CENTRAL and id_fault(cell):
                raise MalformedError("not an id")
        except MalformedError:
            self.traffic[MALFORMED].count_delivery(topic, payload)
            return
        self.traffic[TELEMETRY].count_delivery(topic, payload)
        head, key = page.head, (cell, page.head.boot)
        if key not in self.logs:
            if page.profile is None:
                return  # It answers another central agent.
            self.logs[key] = Log(cell, head.boot, page.profile, head)
        log = self.logs[key]
        log.heard_at = now
        log.take(page)
        ours = head.poll is not None and head.poll.central == self._number
        if ours and head.poll is not None and head.poll.stamp <= now:
            log.alignment.add(head.poll.stamp, head.time, now)
            then = log.alignment.convert(head.time)[0]
            log.host_offset = head.wall - (then + time.time() - self._loop.time())
        eager = log.received < head.total or log.alignment.count < FIRST_SAMPLES
        if key not in self._timers or (ours and eager):
            self._poll_in(0 if ours and log.received < head.total else 0.01, log)

    def call_the_roll(self) -> None:
        self.connection.publish(
            self._topics.roll_call().topic, logbook.encode(self._number), TELEMETRY
        )
        if timer := self._timers.get(None):
            timer.cancel()
        gap = POLLS_PER_ROLL_CALL * self.poll_gap
        self._timers[None] = self._loop.call_later(gap, self.call_the_roll)

    def poll_all(self) -> None:
        for log in self.logs.values():
            self._poll_in(0, log)

    def _poll_in(self, delay: float, log: Log) -> None:
        key = (log.cell, log.boot)
        if timer := self._timers.get(key):
            timer.cancel()
        self._timers[key] = self._loop.call_later(delay, self._poll, log)

    def _poll(self, log: Log) -> None:
        now = self._loop.time()
        if log.head.final or now - log.heard_at > GIVE_UP_S:
            del self._timers[log.cell, log.boot]
            return
        payload = logbook.encode(Poll(self._number, log.boot, log.received, now))
        self.connection.publish(self._topics.receipts(log.cell).topic, payload, TELEMETRY)
        self._poll_in(self.poll_gap * random.uniform(0.8, 1.2), log)
