"""Ends a virtual run whose protocol floods, or never returns from an event."""

import contextlib
import ctypes
import faulthandler
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

from cochannel.errors import CochannelError
from cochannel.inputs.wording import quoted
from cochannel.measure.record import Record
from cochannel.runners.virtual import VirtualAgent, World
from cochannel.setup.model import Setup, Watcher
from cochannel_agents.core.protocol import CENTRAL, traits_of
from cochannel_agents.emulation.event_queue import EventQueue
from cochannel_agents.user_protocols.blame import MisuseError, ProtocolError
from cochannel_agents.user_protocols.guard import Guard

PER_SECOND, PER_ROUND = 200, 50
"""A cell may keep up the higher of these rates, of messages and of timers."""
BURST = 2_000
"""And it may be this far ahead of that rate."""
CALLS_PER_DELIVERY = 5
"""Its delay, its queue, and timers that it moves."""
LAST_RESORT = 3
"""After this many times the limit in native code or asleep, the process ends."""
GROWTH_BYTES = 2**30
"""What one event may add to the process."""


class FloodError(CochannelError):
    def __init__(self, cause: str, cells: tuple[str, ...]) -> None:
        super().__init__(cause)
        self.cells = cells


class HangError(MisuseError):
    def __str__(self) -> str:
        return "an event did not return within --watchdog; is there a loop with no end?"


class WatchedWorld(World):
    """Floods are counted, so a run always ends at the same point. Only hangs are timed."""

    def __init__(self, setup: Setup, limit: float, last_words: int = 2) -> None:
        """If the process must end, its stack is written to the descriptor `last_words`."""
        super().__init__(setup)
        self._limit = limit
        own = any(issubclass(each, Guard) for each in setup.protocols)
        self._last_words = last_words if own else None
        self._rate = max(PER_SECOND, PER_ROUND / min(setup.settings.round, setup.settings.t_max))
        self._counted_at = 0.0
        if any(
            traits_of(each).may_observe or (each.senses and each.objective != "count")
            for each in setup.protocols
        ):
            from cochannel.air.medium import throughputs

            # This loads and compiles the model, which would otherwise pass for a hang of the cell.
            crowded = dict.fromkeys(setup.whole.ids, (setup.settings.channel_at(0),))
            throughputs(setup.whole, crowded)
        self._steps = 0
        self._ahead: dict[object, tuple[int, float]] = {}

    def run(self, watch: Watcher | None, until: float | None = None) -> Record:
        with self._timed():
            return super().run(watch, until)

    def close(self) -> Record:
        with self._timed():
            return super().close()

    @contextlib.contextmanager
    def _timed(self) -> Iterator[None]:
        sentry = _Sentry(self._limit, self._last_words)
        try:
            with sentry.on_duty() if self._limit else contextlib.nullcontext():
                yield
        except HangError as error:
            raise ProtocolError(f"{error} (at {self.now:.3f} s)") from error

    def advance(self, steps: int) -> bool:
        more = super().advance(steps)
        if more and self._limit:
            self._steps += steps
            self._check_rates()
        return more

    def _check_rates(self) -> None:
        cells, most = len(self.setup.network.cells), f"{self._rate:,.0f} a second"
        for cell, agent in self._agents.items():
            if cell != CENTRAL and self._exceeds(agent, agent.node.protocol.sent, 1):
                cause = f"cell {quoted(cell)} floods: it keeps sending more messages than {most}"
                raise FloodError(f"{cause} (at {self.now:.3f} s)", (cell,))
        heard = sum(t.delivered for _, traffic in self.record.traffic for t in traffic.values())
        if self._exceeds(self, self._steps - self.published - CALLS_PER_DELIVERY * heard, cells):
            cause = f"the cells spin: each keeps setting more timers than {most}"
            raise FloodError(f"{cause} (at {self.now:.3f} s)", ())
        self._counted_at = self.now

    def _exceeds(self, key: object, count: int, cells: int) -> bool:
        """A leaky bucket."""
        before, ahead = self._ahead.get(key, (0, 0.0))
        ahead = max(
            0.0, ahead + count - before - cells * self._rate * (self.now - self._counted_at)
        )
        self._ahead[key] = count, ahead
        return ahead > cells * BURST + 10 * len(self.setup.network.cells)


class _Sentry:
    """A thread that looks at the run's stack now and then, so events themselves pay nothing.

    Python can interrupt neither native code, such as `list(settings.band())` on a band with no
    end, nor a sleep. For a user's protocol, a limit on memory and faulthandler stand behind it.
    """

    def __init__(self, limit: float, last_words: int | None) -> None:
        self._limit, self._last_words = limit, last_words
        self._runner = threading.get_ident()
        self._over = threading.Event()
        self._tripped = False

    @contextlib.contextmanager
    def on_duty(self) -> Iterator[None]:
        thread = threading.Thread(target=self._patrol, daemon=True)
        with _memory_limit_kept():
            self._renew()
            thread.start()
            try:
                yield
            finally:
                self._over.set()
                thread.join()
                if self._last_words is not None:
                    faulthandler.cancel_dump_traceback_later()
        if self._tripped:  # The protocol caught it.
            raise HangError

    def _patrol(self) -> None:
        event, began, seen = None, 0.0, 0.0
        pause = min(self._limit / 10, 1)
        while not self._over.wait(pause):
            now, current = time.process_time(), self._event()
            if current is None or current is not event:
                event, began, seen = current, now, now
                self._renew()
            elif now - began > self._limit:
                self._tripped = True
                runner, error = ctypes.c_ulong(self._runner), ctypes.py_object(HangError)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(runner, error)
            elif now - seen > pause:  # On a busy machine it is slow, but it is not asleep.
                seen = now
                self._renew(memory=False)

    def _event(self) -> FrameType | None:
        """The call that the event queue is making. It is None during the import of a library, and
        in the central solver, which has a time limit of its own.
        """
        frame = sys._current_frames().get(self._runner)
        while frame and frame.f_code is not VirtualAgent.compute.__code__:
            if frame.f_code.co_filename == "<frozen importlib._bootstrap>":
                break
            caller = frame.f_back  # Read once: the run goes on, and a generator may yield.
            if caller and caller.f_code is EventQueue.advance.__code__:
                return frame
            frame = caller
        return None

    def _renew(self, memory: bool = True) -> None:
        if self._last_words is not None:
            wait = min(LAST_RESORT * self._limit, threading.TIMEOUT_MAX / 2)
            faulthandler.dump_traceback_later(wait, exit=True, file=self._last_words)
            if memory:
                _allow_growth()


def _allow_growth() -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[5]) * os.sysconf("SC_PAGE_SIZE")
        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        resource.setrlimit(resource.RLIMIT_DATA, (used + GROWTH_BYTES, hard))


@contextlib.contextmanager
def _memory_limit_kept() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError):
            import resource

            before = resource.getrlimit(resource.RLIMIT_DATA)
            stack.callback(resource.setrlimit, resource.RLIMIT_DATA, before)
        yield


def world_of(setup: Setup, limit: float | None) -> World:
    """`limit` is that of `--watchdog`."""
    return WatchedWorld(setup, limit) if limit else World(setup)
