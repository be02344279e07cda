"""How an agent's facts reach the recorder, a page at a time. None of it steers a protocol."""

import asyncio
import math
import random
import time
from collections.abc import Callable
from typing import Any

from cochannel_agents.core.meter import Meter
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import new_row
from cochannel_agents.mqtt.traffic import TELEMETRY, snapshot
from cochannel_agents.runtime.facts import pages
from cochannel_agents.runtime.facts.logbook import Entry, Logbook
from cochannel_agents.runtime.facts.pages import Extra, Head, Page, Poll, Profile
from cochannel_agents.runtime.shared_connection import Member, SharedConnection

MAX_UNCONFIRMED = 5_000
"""Facts with no receipt. Past this the broker is not delivering, and they go by the line."""
SAMPLE_FLUSH_S = 10.0
"""Nothing waits for a sample of latency, so it may wait this long for a page."""
READING_FLUSH_S = 2.0
"""The same for a protocol's own metrics, of which a killed process should lose little."""
MAX_FAREWELL_PAGES = 10
BATCH_S = 5.0
BATCH_NUMBERS = 150
BATCH_FLUSH_S = 30.0
"""A page costs more than a hundred messages' counts, so they mostly go with other facts."""
METERING_S = 0.25
"""A reading of a protocol's own metrics sums up this long at most, and is dated at its start."""
_METERED = Fact.METERED
_OF_COPIES = frozenset({Fact.TOLD, Fact.LOST})
_OF_THE_TRACE = _OF_COPIES | {Fact.SAID, Fact.PRINTED}
_SHOWN = _OF_THE_TRACE | {Fact.POWER, Fact.TUNED}
"""The facts that the live view waits for."""


class Reporter:
    """Keeps the logbook. Subclasses say when its pages go."""

    def __init__(self, member: Member, shared: SharedConnection, boot: int) -> None:
        self.member = member
        self._shared = shared
        self._timers = shared.timers
        self._boot = boot
        self._book = Logbook()
        self._route = shared.topics.telemetry(member.id)
        self._tuned_at = -math.inf
        self._batches: dict[Fact, tuple[float, list[int]]] = {}
        self._meter: tuple[float, Meter] | None = None
        shared.serve(member, shared.topics.receipts(member.id), TELEMETRY, self._on_poll)

    def record(self, time: float, fact: Fact, value: Any) -> None:
        """`time` is the run's, which may be corrected. The book's clock never is."""
        if fact is Fact.METERED:
            self._read_meter()
            self._meter = time, value
            self._timers.call_at(time + METERING_S, self._read_meter)
            return
        time += self._timers.origin
        if fact is Fact.POWER:
            self._close_batches()
        if fact is Fact.TUNED or fact is Fact.POWER:
            time = self._tuned_at = max(time, self._tuned_at)
        self._book.add(Entry(time, fact, value))

    def sample(self, time: float, fact: Fact, value: Any) -> None:
        self._book.add(Entry(time + self._timers.origin, fact, value))

    def transmitted(self, time: float, fact: Fact, code: int, size: int) -> None:
        """Many go into one entry, which costs both ends a fraction of one each."""
        batch = self._batches.get(fact)
        if batch and (time - batch[0] > BATCH_S or len(batch[1]) > BATCH_NUMBERS):
            self._close_batches()
        if (batch := self._batches.get(fact)) is None:
            batch = self._batches[fact] = time, []
            self._on_new_batch()
        batch[1].extend((round((time - batch[0]) * 1e6), code, size))

    def _on_new_batch(self) -> None:
        """It will be an entry."""

    def _read_meter(self, now: float = 0.0) -> None:
        if self._meter is not None:
            (time, meter), self._meter = self._meter, None
            if readings := meter.take():
                self.sample(time, Fact.METERED, readings)

    def _close_batches(self) -> None:
        self._read_meter()
        for fact, (first, numbers) in self._batches.items():
            self._book.add(Entry(first + self._timers.origin, fact, tuple(numbers)))
        self._batches.clear()

    def on_halt(self) -> None:
        """The protocol has stopped, and the connection is about to close."""

    def _on_poll(self, sender: str, payload: bytes) -> None:
        raise NotImplementedError

    def _page(self, since: int | None, final: bool = False) -> Page:
        """With no `since` it has no entries."""
        member, book, now = self.member, self._book, time.monotonic()
        if member.node:
            member.node.radio.catch_up(min(now - self._timers.origin, self._timers.end))
        self._shared.count_upkeep(member)
        self._close_batches()
        first, entries, carried = (0, (), ()) if since is None else book.read(since)
        lateness = member.node.lateness if member.node else member.lateness
        counts = lateness, member.dropped, None, snapshot(member.traffic)
        head = Head(self._boot, None, now, time.time(), first, book.total, final, *counts)
        return Page(head, None, entries, carried, pages.NO_EXTRA)

    def _publish(self, page: Page) -> bool:
        return self._shared.send(self.member, self._route, pages.encode_page(page), TELEMETRY)


class Pushing(Reporter):
    """For a recorder that is there from the start: pages go unasked, and a poll is a receipt.

    What the broker cannot be trusted with goes by `line`. Facts wait up to `flush` seconds for a
    page, but those that a viewed run shows only up to `prompt`. The part of its trace that no
    page shows is left out or, if it `traces_all`, waits for other facts.
    """

    def __init__(
        self,
        member: Member,
        shared: SharedConnection,
        boot: int,
        flush: float,
        line: Callable[[str, bytes], None],
        prompt: float | None = None,
        traces_all: bool = False,
    ) -> None:
        super().__init__(member, shared, boot)
        self._flush, self._prompt, self._traces_all = flush, prompt, traces_all
        self._chosen: frozenset[str] = frozenset()
        self._near_chosen = False
        self._line = line
        self._sent = 0
        self._flush_at = math.inf
        self._urgent = False

    def record(self, time: float, fact: Fact, value: Any) -> None:
        if self._prompt and fact in _OF_THE_TRACE and not self._is_shown(fact, value):
            if self._traces_all:
                super().record(time, fact, value)
                self._flush_at_leisure()
            return
        super().record(time, fact, value)
        if self._prompt and fact in _SHOWN and self._flush_at > time + self._prompt:
            self._urgent = True
            self._flush_by(time + self._prompt)
        elif not self._urgent and fact is not Fact.METERED:
            self._urgent = True
            self._flush_within(self._flush)

    def show(self, chosen: frozenset[str], near: bool) -> None:
        """Pages show the messages of the `chosen` cells, and it may be `near` one of them."""
        self._chosen, self._near_chosen = chosen, near
        if near and self._sent < self._book.total:
            self._flush_by(self._timers.now())

    def _is_shown(self, fact: Fact, value: Any) -> bool:
        if fact in _OF_COPIES:
            return self.member.id in self._chosen or value[0] in self._chosen
        return self._near_chosen

    def sample(self, time: float, fact: Fact, value: Any) -> None:
        self._book.add(new_row(Entry, (time + self._timers.origin, fact, value)))
        gap = READING_FLUSH_S if fact is _METERED else SAMPLE_FLUSH_S
        if self._flush_at > time + gap:
            self._flush_within(gap)

    def _on_new_batch(self) -> None:
        self._flush_at_leisure()

    def _flush_at_leisure(self) -> None:
        if self._flush_at == math.inf:
            self._flush_within(BATCH_FLUSH_S)

    def hand_over(self, final: bool = False) -> None:
        while True:
            page = self._page(self._book.first, final)
            self._line(self.member.id, pages.encode_page(page))
            self._book.forget_before(page.end)
            self._sent = page.end
            if page.end == self._book.total:
                return

    def _on_poll(self, sender: str, payload: bytes) -> None:
        poll = pages.decode_poll(payload)
        if poll.boot == self._boot and poll.since <= self._sent:
            self._book.forget_before(poll.since)

    def _flush_within(self, gap: float) -> None:
        self._flush_by(self._timers.now() + gap * random.uniform(0.5, 1))

    def _flush_by(self, due: float) -> None:
        if due < self._flush_at:
            self._flush_at = due
            self._timers.call_at(due, self._push, due)

    def _push(self, now: float, due: float) -> None:
        if due != self._flush_at or now > self._timers.end:
            return
        self._close_batches()
        while self._sent < self._book.total:
            page = self._page(self._sent)
            room = self._book.total - self._book.first <= MAX_UNCONFIRMED
            if room and self._shared.connection.up and self._publish(page):
                self._sent = page.end
            else:
                self.hand_over()
        self._flush_at, self._urgent = math.inf, False


class Answering(Reporter):
    """For a recorder that may come at any time, or never: all is kept, and goes when asked for."""

    def __init__(
        self,
        member: Member,
        shared: SharedConnection,
        profile: Profile,
        extra: Callable[[], Extra],
        hop_uncertainty: Callable[[], float | None],
        on_fact: Callable[[float, Fact, Any], None],
    ) -> None:
        super().__init__(member, shared, random.getrandbits(32))
        self._profile = profile
        self._extra = extra
        self._hop_uncertainty = hop_uncertainty
        self._on_fact = on_fact
        self._caller: int | None = None
        self._last_poll: Poll | None = None
        self._polled_since_call = False
        shared.serve(member, shared.topics.roll_call(), TELEMETRY, self._on_roll_call)

    def record(self, time: float, fact: Fact, value: Any) -> None:
        super().record(time, fact, value)
        self._on_fact(self._timers.origin + time, fact, value)
        if self._book.total == 1 and self._caller is not None:
            asyncio.get_running_loop().call_soon(self._answer, None)

    def transmitted(self, time: float, fact: Fact, code: int, size: int) -> None:
        super().transmitted(time, fact, code, size)
        self._on_fact(self._timers.origin + time, fact, (0, code, size))

    def on_halt(self) -> None:
        """It cannot wait for another poll."""
        if self._known_to_caller():
            since = max(0, self._last_poll.since) if self._last_poll else 0
            for _ in range(MAX_FAREWELL_PAGES):
                if (since := self._answer(since, final=True)) >= self._book.total:
                    return

    def _on_poll(self, sender: str, payload: bytes) -> None:
        if (poll := pages.decode_poll(payload)).boot == self._boot:
            self._caller, self._last_poll, self._polled_since_call = poll.central, poll, True
            self._answer(None if poll.since == pages.MANIFEST else poll.since, poll)

    def _on_roll_call(self, sender: str, payload: bytes) -> None:
        self._caller = pages.decode_roll_call(payload)
        last = self._last_poll if self._polled_since_call else None
        self._polled_since_call = False
        if self._known_to_caller() and not (last and last.central == self._caller):
            asyncio.get_running_loop().call_later(random.uniform(0, 0.1), self._answer, None)

    def _known_to_caller(self) -> bool:
        """A recorder of version 1 takes an agent with no facts for a gap in the record."""
        return self._caller is not None and bool(self._book.total or pages.reads_2(self._caller))

    def _answer(self, since: int | None, poll: Poll | None = None, final: bool = False) -> int:
        """Gives the number of the first entry after the page."""
        page = self._page(since, final)
        head = page.head._replace(poll=poll, hop_uncertainty=self._hop_uncertainty())
        extra = self._extra().for_page(poll) if pages.reads_2(self._caller or 0) else None
        self._publish(
            page._replace(head=head, profile=None if poll else self._profile, extra=extra)
        )
        return page.end
