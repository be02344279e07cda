"""A deployed agent's answers to the central agent."""

import math
import random
import secrets
import time
from collections.abc import Callable
from typing import Any

from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import MalformedError
from cochannel_agents.mqtt.traffic import MALFORMED, TELEMETRY, snapshot
from cochannel_agents.runtime import logbook
from cochannel_agents.runtime.live import LiveAgent
from cochannel_agents.runtime.logbook import Head, Logbook, Page, Poll, Profile
from cochannel_agents.runtime.telemetry import Entry

MAX_FAREWELL_PAGES = 10


class Reporter:
    """It publishes nothing until it hears a central agent, and never steers the protocol."""

    def __init__(
        self, agent: LiveAgent, protocol: str, hop_uncertainty: Callable[[], float | None]
    ) -> None:
        spec, topics = agent.node.spec, agent.topics
        self._agent = agent
        self._profile = Profile(protocol, spec.settings, spec.antenna)
        self._hop_uncertainty = hop_uncertainty
        self._book = Logbook()
        self._boot = secrets.randbits(32)
        self._topic = topics.telemetry(spec.id).topic
        self._roll_call = topics.roll_call().topic
        self.filters = [self._roll_call, topics.receipts(spec.id).topic]
        self._called = False
        self._last_poll: Poll | None = None
        self._polled_since_call = False
        self._tuned_at = -math.inf

    def record(self, time: float, fact: Fact, value: Any) -> None:
        """`time` is the run's, which may be corrected. The book's clock never is."""
        time += self._agent.origin
        if fact in (Fact.TUNED, Fact.POWER):
            time = self._tuned_at = max(time, self._tuned_at)
        self._book.add(Entry(time, fact, value))
        if self._book.total == 1 and self._called:
            self._agent.loop.call_soon(self._introduce)

    def takes(self, topic: str, payload: bytes) -> bool:
        """Handle a message, if it is from the central agent's recorder."""
        if topic not in self.filters:
            return False
        kind = TELEMETRY
        try:
            if topic == self._roll_call:
                self._on_roll_call(logbook.decode_roll_call(payload))
            elif (poll := logbook.decode_poll(payload)).boot == self._boot:
                self._called, self._last_poll, self._polled_since_call = True, poll, True
                self._send(poll.since, poll)
        except MalformedError:
            kind = MALFORMED
        self._agent.node.traffic[kind].count_delivery(topic, payload)
        return True

    def farewell(self) -> None:
        """The agent is stopping, and cannot wait for another poll."""
        if self._called and self._book.total:
            since = self._last_poll.since if self._last_poll else 0
            for _ in range(MAX_FAREWELL_PAGES):
                if (since := self._send(since, final=True)) >= self._book.total:
                    return

    def _on_roll_call(self, central: int) -> None:
        known = self._polled_since_call and self._last_poll and self._last_poll.central == central
        self._called, self._polled_since_call = True, False
        if self._book.total and not known:
            self._agent.loop.call_later(random.uniform(0, 0.1), self._introduce)

    def _introduce(self) -> None:
        self._send(None)

    def _send(self, since: int | None, poll: Poll | None = None, final: bool = False) -> int:
        """Gives the number of the first entry after the page."""
        agent, book = self._agent, self._book
        now, wall = agent.loop.time(), time.time()
        agent.node.follow_programme(agent.now())
        first, entries, carried = (0, (), ()) if since is None else book.read(since)
        head = Head(
            self._boot,
            poll,
            now,
            wall,
            first,
            book.total,
            final,
            agent.node.lateness,
            agent.connection.dropped,
            self._hop_uncertainty(),
            snapshot(agent.node.traffic),
        )
        page = Page(head, self._profile if poll is None else None, entries, carried)
        agent.connection.publish(self._topic, logbook.encode_page(page), TELEMETRY)
        return first + len(entries)
