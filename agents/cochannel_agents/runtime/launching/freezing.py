"""A real pause, for a host whose only agent is paused: its process is stopped with SIGSTOP.

The process is also the cell's radio, which a pause must not stop. So a child, the minder, sends the
signals, and meanwhile notes when bytes reach the socket. Once woken, the host goes through what it
has missed at the times that it happened, and the paused node keeps it all. Loss, delays and
partitions then act as they do in virtual time.

The minder wakes the host early when the launcher speaks or is gone, and when the broker hangs up.
"""

import asyncio
import os
import select
import signal
import time
import warnings
from array import array
from collections.abc import Callable
from typing import NoReturn

from cochannel_agents.mqtt.fast_path import FastPath, unread_bytes
from cochannel_agents.runtime.schedule import Uptime
from cochannel_agents.runtime.shared_connection import SharedConnection

LONGEST_FREEZE_S = 5.0
"""Then the host is woken for a moment, so that the broker does not give it up."""
AWAKE_S = 0.002
RECONNECTING_S = 0.05
LOOK_GAP_S = 0.005
"""Where the system cannot report each arrival."""


class Freezer:
    """`line` is the control line's descriptor. Before each freeze, `before` is given its end."""

    def __init__(
        self, shared: SharedConnection, line: int, before: Callable[[float | None], None]
    ) -> None:
        self._shared, self._line, self._before = shared, line, before
        self._timers = shared.timers
        self._loop = asyncio.get_running_loop()
        self._ends: dict[float, float | None] = {}  # The end of each pause, by its start.
        self._latest: float | None = None  # This is the start of the last pause that froze it.

    def follow(self, uptime: Uptime) -> None:
        """It is called at the run's start, and again whenever a fault is struck."""
        earlier = self._ends
        self._ends = {start: uptime.off if end is None else end for start, end in uptime.pauses}
        for start in self._ends.keys() - earlier.keys():
            self._timers.call_at(max(start, uptime.on), self._freeze_soon, start)
        if self._latest in self._ends and self._ends[self._latest] != earlier[self._latest]:
            self._before(self._ends[self._latest])

    def _freeze_soon(self, now: float, start: float, gap: float = AWAKE_S) -> None:
        self._loop.call_later(gap, self._timers.call, self._freeze, start)

    def _freeze(self, now: float, start: float) -> None:
        timers, path = self._timers, self._shared.connection.path
        until = self._ends.get(start, now)  # A struck fault may have done away with this pause.
        last = timers.end if until is None else min(until, timers.end)
        if now + AWAKE_S >= last:
            return
        if path is None:
            self._freeze_soon(now, start, RECONNECTING_S)
            return
        self._latest = start
        self._before(until)
        path.flush()
        wake = min(last, now + LONGEST_FREEZE_S)
        notes, taken = iter(_frozen(path, self._line, timers.origin + wake)), 0
        for arrived, size in zip(notes, notes, strict=False):
            with timers.back_at(min(arrived - timers.origin, last)):
                taken += path.take_in(int(size) - taken)
        with timers.back_at(min(timers.now(), last)):
            self._freeze_soon(now, start)


def _frozen(path: FastPath, line: int, until: float) -> "array[float]":
    """Gives the time of each arrival, followed by how many bytes had come by then."""
    host, (reading, writing) = os.getpid(), os.pipe()
    with warnings.catch_warnings(action="ignore"):  # Of threads. The child takes no lock.
        minder = os.fork()
    if not minder:
        os.close(reading)
        _mind(host, path.descriptor, line, writing, until)
    os.close(writing)
    with open(reading, "rb") as pipe:
        notes = pipe.read()
    os.waitpid(minder, 0)
    return array("d", notes)


def _mind(host: int, broker: int, line: int, pipe: int, until: float) -> NoReturn:
    notes = array("d")
    try:
        try:
            os.kill(host, signal.SIGSTOP)
            is_wanted = _watch(broker, line, pipe)
            while (left := until - time.monotonic()) > 0 and not is_wanted(left):
                if (size := unread_bytes(broker)) > (notes[-1] if notes else 0):
                    notes.extend((time.monotonic(), size))
        finally:
            os.kill(host, signal.SIGCONT)
        with open(pipe, "wb") as file:
            file.write(notes)
    finally:
        os._exit(0)


def _watch(broker: int, line: int, pipe: int) -> Callable[[float], bool]:
    """Gives a wait for the next arrival, which is true if the host must wake or has died."""
    if not hasattr(select, "epoll"):
        return lambda left: bool(select.select([line], [], [], min(left, LOOK_GAP_S))[0])
    poll = select.epoll()
    poll.register(broker, select.EPOLLIN | select.EPOLLRDHUP | select.EPOLLET)
    poll.register(line, select.EPOLLIN)
    poll.register(pipe, select.EPOLLERR)
    return lambda left: any(event != (broker, select.EPOLLIN) for event in poll.poll(left))
