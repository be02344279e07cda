"""The latest rows of the trace, kept by the cells whose sequence charts show them."""

import itertools
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Sequence
from typing import Any

from cochannel.measure.record import Event
from cochannel.networks import Network
from cochannel.run_folder.trace import Tracer, TraceRow, page_row
from cochannel_agents.core.protocol import CENTRAL, Fact

ROWS_PER_CELL = 600
REMEMBERED_MESSAGES = 20_000
"""A copy is shown with its content if it arrives before this many more messages are sent."""


class Messages:
    """Without a `tracer`, as under `watch`, only what was sent is known."""

    def __init__(self, network: Network, tracer: Tracer | None) -> None:
        self._tracer = tracer
        self._numbers = {**network.index, CENTRAL: -1}
        self._rows: defaultdict[int, deque[Any]] = defaultdict(lambda: deque(maxlen=ROWS_PER_CELL))
        self._totals: Counter[int] = Counter()
        self._sent: OrderedDict[tuple[Any, ...], tuple[Any, ...]] = OrderedDict()
        self._early: defaultdict[tuple[Any, ...], list[int]] = defaultdict(list)
        """The receivers that have told of a message before its sender has."""

    def take(self, events: Sequence[Event]) -> None:
        for traced in self._tracer.rows(events) if self._tracer else _only_sent(events):
            if traced.cell not in self._numbers or traced.sender not in self._numbers:
                continue
            row = page_row(traced, self._numbers)
            cell, sender, message = row[2], row[3], row[3:6]
            if traced.event == "sent":
                self._sent[message] = row
                for receiver in self._early.pop(message, ()):
                    self._add(receiver, row)
                if len(self._sent) > REMEMBERED_MESSAGES:
                    self._sent.popitem(last=False)
            elif cell != sender:
                self._add(sender, row)
                if message in self._sent:
                    self._add(cell, self._sent[message])
                elif len(self._early) < REMEMBERED_MESSAGES:
                    self._early[message].append(cell)
                else:
                    self._early.clear()
            self._add(cell, row)

    def around(self, cell: int, known: int) -> tuple[list[Any], int]:
        """The cell's rows after the first `known`, and how many it has had in all."""
        total = self._totals[cell]
        return list(itertools.islice(reversed(self._rows[cell]), total - known))[::-1], total

    def forget(self, cell: int) -> None:
        self._rows.pop(cell, None)

    def _add(self, cell: int, row: tuple[Any, ...]) -> None:
        self._rows[cell].append(row)
        self._totals[cell] += 1


def _only_sent(events: Sequence[Event]) -> list[TraceRow]:
    said = (event for event in events if event.fact is Fact.SAID)
    return [TraceRow(e.time, "sent", e.cell, e.cell, e.life, *e.value) for e in said]
