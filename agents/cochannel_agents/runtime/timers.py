"""The run's time in a host, and the timers of all its agents."""

import asyncio
import contextlib
import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from cochannel_agents.runtime.lag import Lag


class Timers:
    """One heap behind one timer of the event loop, whose own cost several times as much.

    `on_end` is called once, before anything is given a time past the end.
    """

    def __init__(self, on_end: Callable[[], None], fail: Callable[[Exception], None]) -> None:
        self.origin = time.monotonic()
        """The run's time 0, on the monotonic clock."""
        self.end = math.inf
        self.fail = fail
        self._loop = asyncio.get_running_loop()
        self.lag = Lag()
        self._earliest = -math.inf
        self._latest = math.inf
        self._on_end = on_end
        self._ended = False
        self._heap: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()
        self._wake: asyncio.TimerHandle | None = None
        self._wake_at = math.inf

    def now(self) -> float:
        return time.monotonic() - self.origin

    def event_time(self) -> float:
        now = time.monotonic() - self.origin
        if now > self._latest:
            now = self._latest
        if now < self._earliest:
            now = self._earliest
        if now > self.end and not self._ended:
            self._ended = True
            self._on_end()
        return now

    def restart(self, origin: float) -> None:
        """Count from another time 0, with no timer set."""
        self.origin, self._earliest = origin, -math.inf
        self._heap.clear()
        self._sleep_until(math.inf)

    def correct(self, origin: float) -> None:
        """Move time 0 a little. The time of events never goes back for that."""
        if origin != self.origin:
            self._earliest, self.origin = self.event_time(), origin
            self._sleep_until(self._wake_at)

    def call_at(self, due: float, callback: Callable[..., None], *args: Any) -> None:
        heapq.heappush(self._heap, (due, next(self._order), callback, args))
        if due < self._wake_at:
            self._sleep_until(due)

    def call(self, callback: Callable[..., None], *args: Any) -> None:
        try:
            callback(self.event_time(), *args)
        except Exception as error:
            self.fail(error)

    @contextlib.contextmanager
    def back_at(self, moment: float) -> Iterator[None]:
        """For a process that was frozen: events are dated then, after the timers due before."""
        try:
            while self._heap and self._heap[0][0] < moment:
                self._latest, _, callback, args = heapq.heappop(self._heap)
                callback(self.event_time(), *args)
            self._latest = moment
            yield
        finally:
            self._latest = math.inf

    def _sleep_until(self, due: float) -> None:
        if self._wake is not None:
            self._wake.cancel()
        self._wake_at = due
        if due < math.inf:
            self._wake = self._loop.call_at(self.origin + due, self._fire)

    def _fire(self) -> None:
        """What falls due meanwhile waits for the next turn, so that the socket is read first."""
        heap, lag = self._heap, self.lag
        until = max(self.now(), self._wake_at)
        self._wake, self._wake_at = None, -math.inf
        try:
            while heap and heap[0][0] <= until:
                due, _, callback, args = heapq.heappop(heap)
                now = self.event_time()
                if now - due > lag.timers and due <= self.end:
                    lag.timers = now - due
                callback(now, *args)
        except Exception as error:
            self.fail(error)
        self._wake_at = math.inf
        if heap:
            self._sleep_until(heap[0][0])
