"""The last minute of a run, from which each page is sent only what it does not yet have."""

import bisect
import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cochannel.faults.model import Fault, Kind
from cochannel.measure.record import Event
from cochannel.measure.settling import Settling
from cochannel.measure.verifier import opponents
from cochannel.networks import Network
from cochannel.results.shared_keys import fault_keys
from cochannel.run_folder.trace import TRACED, Tracer
from cochannel.view.messages import Messages
from cochannel_agents.core.protocol import Fact

WINDOW_S = 60.0
MOST_ROWS = 50_000
"""The window is shorter where a minute would take more rows than these."""
STEP_S = 0.5
OF_THE_RADIO = frozenset({Fact.POWER, Fact.TUNED})


@dataclass(eq=False)
class Cursor:
    """How much one page has been sent."""

    rows: int = -1
    edition: int = -1
    faults: int = 0
    conflicts: int = -1
    cell: int = -1
    messages: int = 0


class Feed:
    """Facts may be given in any order. They are judged in order of time, up to `advance`."""

    def __init__(
        self, network: Network, sharing: bool = False, tracer: Tracer | None = None
    ) -> None:
        self.network = network
        self.sharing = sharing
        """Whether neighbours are meant to share channels, so that it is no collision."""
        self.now = 0.0
        self.faults: tuple[Fault, ...] = ()
        """In order of time, with those that are still to come."""
        self.state = Settling(network, exclusive=True)
        self.messages = Messages(network, tracer)
        self._unjudged: list[tuple[float, int, Event]] = []
        self._order = itertools.count()
        self._struck = 0
        self._start = 0.0
        self._channels_at_start = list(self.state.channels)
        self._usage_at_start = self._usage = (0, 0)
        self._used: set[int] = set()
        self._rows: deque[tuple[Any, ...]] = deque()
        self._forgotten = 0
        self._rivals: list[dict[int, float]] = [{} for _ in network.cells]
        """For each cell: those that it collides with, and since when."""
        self._conflict_changes = 0
        self._steps: dict[int, dict[str, float]] = {}
        self._closed = 0
        """The steps before this one are over. Their traffic may still be reported late."""
        self._edition = 0

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            if event.fact in OF_THE_RADIO or event.fact in TRACED:
                heapq.heappush(self._unjudged, (event.time, next(self._order), event))
            elif event.fact is Fact.AIRED or event.fact is Fact.COLLIDED:
                times = (event.time + later / 1e6 for later in event.value[::3])
                self.count(event.fact, zip(times, event.value[2::3], strict=False))

    def count(self, fact: Fact, frames: Iterable[tuple[float, int]]) -> None:
        """Count transmissions on the air, or copies that collided, by their times and sizes."""
        counter = "transmissions" if fact is Fact.AIRED else "collided"
        for time, size in frames:
            if self._start <= time < math.inf:
                step = self._step(int(time / STEP_S))
                step[counter] += 1
                step["air_bytes"] += size

    def advance(self, now: float) -> bool:
        """Gives whether any fact or fault has fallen due."""
        struck, waiting = self._struck, len(self._unjudged)
        self.now = now = max(now, self.now)
        traced = []
        while self._unjudged and self._unjudged[0][0] <= now:
            event = heapq.heappop(self._unjudged)[2]
            self._close_steps(event.time)
            if event.fact is not Fact.TUNED:
                traced.append(event)
            if event.fact in OF_THE_RADIO and event.cell in self.network.index:
                self._judge(event)
        self.messages.take(traced)
        self._close_steps(now)
        self._forget(now - WINDOW_S)
        self._struck = bisect.bisect(self.faults, now, key=lambda fault: fault.at)
        return (struck, waiting) != (self._struck, len(self._unjudged))

    def since(self, cursor: Cursor, cell: int) -> dict[str, Any]:
        """What is new to this page, which shows that cell. One that fell behind starts afresh."""
        news: dict[str, Any] = {"start": self._start, "now": self.now}
        if cursor.rows < self._forgotten:
            news["afresh"] = {
                "channels": list(self._channels_at_start),
                "usage": self._usage_at_start,
                "absent": [c for f in self.faults if f.kind is Kind.JOIN for c in f.cells],
            }
            cursor.rows, cursor.edition, cursor.faults = self._forgotten, -1, 0
        total = self._forgotten + len(self._rows)
        news["rows"] = list(itertools.islice(reversed(self._rows), total - cursor.rows))[::-1]
        news["steps"] = [
            dict(step)
            for number, step in self._steps.items()
            if step["edition"] > cursor.edition and number < self._closed
        ]
        struck = self.faults[cursor.faults : self._struck]
        news["faults"] = [fault_keys(fault, self.network) for fault in struck]
        if cursor.conflicts != self._conflict_changes:
            news["colliding"] = [
                (since, a, b)
                for a, rivals in enumerate(self._rivals)
                for b, since in rivals.items()
                if a <= b
            ]
        if cell != cursor.cell:
            news["cell"], cursor.cell, cursor.messages = cell, cell, 0
        news["messages"], cursor.messages = self.messages.around(cell, cursor.messages)
        cursor.rows, cursor.edition, cursor.faults = total, self._edition, self._struck
        cursor.conflicts = self._conflict_changes
        return news

    def _judge(self, event: Event) -> None:
        state, cell, time = self.state, self.network.index[event.cell], event.time
        before = state.channels[cell]
        state.take(event)
        if state.channels[cell] == before:
            return
        self._rows.append((time, "tuned", cell, state.channels[cell]))
        self._used.update(in_use := state.in_use)
        if (usage := (len(in_use), len(self._used))) != self._usage:
            self._usage = usage
            self._rows.append((time, "usage", *usage))
        if not self.sharing and (state.conflicts or self._rivals[cell]):
            self._note_collisions(time, cell)

    def _note_collisions(self, time: float, cell: int) -> None:
        rivals = self._rivals
        now = opponents(self.network, self.state.channels, cell, weighted=False)
        self._conflict_changes += now != rivals[cell].keys()
        for other in rivals[cell].keys() - now:
            since = rivals[cell].pop(other)
            rivals[other].pop(cell, None)
            if since < time:  # Otherwise the cell had left in time, and word of it came late.
                self._rows.append((time, "collided", since, *sorted((cell, other))))
        for other in now - rivals[cell].keys():
            rivals[cell][other] = rivals[other][cell] = time

    def _step(self, number: int) -> dict[str, float]:
        """The step, marked as changed."""
        if (step := self._steps.get(number)) is None:
            step = self._steps[number] = {"start": number * STEP_S, "end": (number + 1) * STEP_S}
            step |= dict.fromkeys(("transmissions", "air_bytes", "collided"), 0)
        step["edition"] = self._edition = self._edition + 1
        return step

    def _close_steps(self, until: float) -> None:
        self._closed = max(self._closed, int((self.now - WINDOW_S) / STEP_S))
        while (self._closed + 1) * STEP_S < until:
            standing = {"silent": len(self.state.silent), "conflicts": self.state.conflicts}
            self._step(self._closed).update(standing)
            self._closed += 1

    def _forget(self, before: float) -> None:
        self._start = max(self._start, before)
        while self._rows and (self._rows[0][0] < before or len(self._rows) > MOST_ROWS):
            time, what, *values = self._rows.popleft()
            self._forgotten, self._start = self._forgotten + 1, max(self._start, time)
            if what == "tuned":
                self._channels_at_start[values[0]] = values[1]
            elif what == "usage":
                self._usage_at_start = tuple(values)
        first = int(self._start / STEP_S)
        for number in [number for number in self._steps if number < first]:
            del self._steps[number]
