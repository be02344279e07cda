"""Where a run and its pages meet. The run's thread shows, and the server's thread asks."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from typing import Any, Protocol

from cochannel.errors import InputError
from cochannel.faults.model import Fault
from cochannel.measure.record import Event
from cochannel.results.shared_keys import fault_keys
from cochannel.setup.model import Setup
from cochannel.view.feed import Cursor, Feed
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.core.spectrum import split

TICK_S = 0.1
QUIET_TICK_S = 0.45
"""While nothing happens, pages are told the time only this often."""
SLOWEST, FASTEST = 0.001, 1000


class Strikable(Protocol):
    """A live run, or a virtual one."""

    setup: Setup

    def strike(self, event: Mapping[str, Any]) -> Fault: ...


class Refused(Exception):
    """An order that is well formed, but not for this view or this moment."""

    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Viewer:
    def __init__(
        self, title: str, feed: Feed, setup: Setup | None = None, kept: bool = False
    ) -> None:
        self.showing = title, feed, 0
        """The number tells how often the feed has been replaced, as when a deployment grows."""
        self.setup, self.kept = setup, kept
        """`watch` has no setup. `kept` tells whether the run is written to a folder."""
        self.mode = "watch" if setup is None else "live" if setup.broker else "virtual"
        self.ticks, self._ticked_at = 0, 0.0
        self.on_tick: Callable[[], object] = lambda: None
        self.stopped = self.ended = self.paused = False
        self.speed = 1.0
        self.steps = 0
        """The steps that have been asked for, and not yet taken."""
        self.chosen: frozenset[str] = frozenset()
        """The cells whose messages the open pages show."""
        self.traced = self.chosen, self.chosen
        """Those cells, and all the agents that have a part in their messages."""
        self._choices: dict[Cursor, str | None] = {}
        self.note = "Starting."
        self._lock = threading.Lock()
        self._orders: queue.SimpleQueue[tuple[str, dict[str, Any], Future[Any]]]
        self._orders = queue.SimpleQueue()

    @property
    def feed(self) -> Feed:
        return self.showing[1]

    def take(self, events: Iterable[Event]) -> None:
        with self._lock:
            self.feed.take(events)

    def count(self, fact: Fact, frames: Iterable[tuple[float, int]]) -> None:
        with self._lock:
            self.feed.count(fact, frames)

    def show(self, now: float, faults: tuple[Fault, ...], note: str = "") -> None:
        """Let the pages see all that has been taken, up to this time."""
        with self._lock:
            self.feed.faults, self.note = faults, note
            eventful = self.feed.advance(now)
        if eventful or time.monotonic() > self._ticked_at + QUIET_TICK_S:
            self.ticks, self._ticked_at = self.ticks + 1, time.monotonic()
            self.on_tick()

    def begin_again(self, title: str, feed: Feed) -> None:
        self.showing = title, feed, self.showing[2] + 1

    def obey(self, run: Strikable, until: float = 0.0) -> None:
        """Carry out the orders that wait, and those that come `until` that monotonic time."""
        waiting = self._orders.qsize()
        while (waiting := waiting - 1) >= 0 or time.monotonic() < until:
            try:
                what, body, answer = self._orders.get(timeout=max(0.0, until - time.monotonic()))
            except queue.Empty:
                return
            if not answer.set_running_or_notify_cancel():
                continue
            try:
                if what == "faults":
                    answer.set_result(_struck(run, body))
                else:
                    answer.set_result(self._set_pace(body))
            except InputError as error:
                answer.set_exception(error)
            finally:
                if not answer.done():
                    answer.set_exception(Refused(500, "the run has failed"))

    def end(self) -> None:
        with self._lock, contextlib.suppress(queue.Empty):
            self.ended = True
            while True:
                answer = self._orders.get_nowait()[2]
                if answer.set_running_or_notify_cancel():
                    answer.set_exception(Refused(409, "the run has ended"))

    def order(self, what: str, body: dict[str, Any]) -> "Future[dict[str, Any]]":
        """It is answered once the run has carried it out."""
        answer: Future[dict[str, Any]] = Future()
        if what == "faults" and self.mode == "watch":
            raise Refused(403, "watch only looks on, and strikes nothing")
        if what == "pace" and self.mode != "virtual":
            raise Refused(409, "only a run with --virtual can pause, step or change its speed")
        with self._lock:
            if self.ended:
                raise Refused(409, "the run has ended")
            if what == "stop":
                self.stopped = True
                answer.set_result({"stopping": True})
            else:
                self._orders.put((what, body, answer))
        return answer

    def choose(self, page: Cursor, cell: str | None) -> None:
        """A page that has closed chooses None."""
        before, self._choices[page] = self.chosen, cell
        if cell is None:
            del self._choices[page]
        self.chosen, network = frozenset(filter(None, self._choices.values())), self.feed.network
        if not self.setup or self.chosen == before:
            return
        self.traced = self.chosen, _partners(self.setup, self.chosen)
        if not self.setup.trace:
            with self._lock:
                for fresh in self.chosen - before:  # What is known of its past is only a part.
                    self.feed.messages.forget(network.index[fresh])

    def news(self, feed: Feed, cursor: Cursor, cell: int) -> dict[str, Any]:
        with self._lock:
            standing = {"note": self.note, "ended": self.ended, **self._pace()}
            return feed.since(cursor, cell) | standing

    def state(self) -> dict[str, Any]:
        with self._lock:
            feed = self.feed
            network, now, held = feed.network, feed.now, list(feed.state.channels)
        if network.spectrum:
            held = [tuple(split(code)[0] for code in codes) for codes in held]
        return {"time_s": round(now, 6), "assignment": dict(zip(network.ids, held, strict=True))}

    def _pace(self) -> dict[str, Any]:
        return {"paused": self.paused, "speed": self.speed}

    def _set_pace(self, body: dict[str, Any]) -> dict[str, Any]:
        asked = self._pace() | {"step": False} | body
        paused, speed, step, *others = asked.values()
        if others or not (isinstance(paused, bool) and isinstance(step, bool)):
            raise InputError("the keys are paused and step, each true or false, and speed")
        if type(speed) not in (int, float) or not SLOWEST <= speed <= FASTEST:
            raise InputError(f"speed must be a number from {SLOWEST:g} to {FASTEST:,}")
        self.paused, self.speed, self.steps = paused or step, speed, self.steps + step
        self._ticked_at = 0.0
        return self._pace()


def _partners(setup: Setup, cells: frozenset[str]) -> frozenset[str]:
    """The cells, and the agents that they may send to or hear."""
    network = setup.whole
    if setup.network_wide and cells:
        return frozenset([*network.ids, CENTRAL])
    near = (network.ids[i] for cell in cells for i in network.neighbours[network.index[cell]])
    return cells.union(near, [CENTRAL] if cells else [])


def _struck(run: Strikable, event: dict[str, Any]) -> dict[str, Any]:
    """As in a faults file, a fault that changes nothing is taken, with a warning."""
    earlier = len(run.setup.scenario.warnings)
    keys = fault_keys(run.strike(event), run.setup.network)
    return keys | {"warnings": run.setup.scenario.warnings[earlier:]}
