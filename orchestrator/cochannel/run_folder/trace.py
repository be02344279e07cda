"""The trace of a run: each message that was sent, what became of each copy, and what was printed.

A node reports the copies that it drops. A cell that is off, paused or not connected reports
nothing, so the copies that it missed are worked out here, from its outages.
"""

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cochannel.measure.record import Event
from cochannel.run_folder.csv_text import shield
from cochannel.setup.model import Setup
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.emulation.losses import Why

TRACE = "trace.csv"
TRACED = frozenset({Fact.SAID, Fact.TOLD, Fact.LOST, Fact.DEAF, Fact.PRINTED})
"""The facts that only a trace needs."""
NO_MESSAGE = -1
"""The `seq` of a printed line. Released readers need a number there."""


class TraceRow(NamedTuple):
    time_s: float
    event: str
    cell: str
    sender: str
    life: int
    seq: int
    kind: str = ""
    to: str = ""
    content: str = ""
    why: str = ""


@dataclass(slots=True)
class _Outage:
    start: float
    why: str
    end: float = math.inf


def is_traced(events: Iterable[Event]) -> bool:
    return any(event.fact in TRACED for event in events)


def csv_rows(setup: Setup, events: Sequence[Event]) -> Iterator[tuple[object, ...]]:
    for time, event, cell, sender, life, seq, kind, to, text, why in Tracer(setup).rows(events):
        message = (shield(sender), life, seq, kind, shield(to), shield(text))
        yield f"{time:.6f}", event, shield(cell), *message, why


def page_row(row: TraceRow, agents: Mapping[str, int]) -> tuple[Any, ...]:
    """A row of the trace as sequence.js takes it. `agents` gives the number of each id."""
    text = f"{row.content} to {row.to}" if row.event == "sent" else row.why or row.content
    return row.time_s, row.event, agents[row.cell], agents[row.sender], row.life, row.seq, text


class Tracer:
    """Takes a run's events all at once, or slice after slice while the run goes on."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._outages = {cell: [_Outage(0.0, Why.OFF)] for cell in setup.scenario.latecomers}
        self._traced: set[str] = set()
        self._first_heard: dict[tuple[str, int, str], float] = {}
        """By receiver, its life, and sender."""
        self._lives: defaultdict[str, list[tuple[float, int]]] = defaultdict(list)

    def rows(self, events: Sequence[Event]) -> list[TraceRow]:
        """In order of time."""
        kinds = {(e.cell, e.life, e.value[0]): e.value[1] for e in events if e.fact is Fact.SAID}
        rows: list[TraceRow] = []
        reached: defaultdict[tuple[object, ...], set[str]] = defaultdict(set)
        for time, cell, life, fact, value in events:
            if fact is Fact.SAID:
                rows.append(TraceRow(time, "sent", cell, cell, life, *value))
            elif fact is Fact.PRINTED:
                rows.append(TraceRow(time, "printed", cell, cell, life, NO_MESSAGE, content=value))
            elif fact is Fact.TOLD or fact is Fact.LOST:
                event, why = ("heard", "") if fact is Fact.TOLD else ("lost", value[3])
                sender, its_life, seq = message = value[:3]
                kind = kinds.get(message, "")
                rows.append(TraceRow(time, event, cell, sender, its_life, seq, kind, why=why))
                reached[message].add(cell)
                if fact is Fact.TOLD:
                    self._first_heard.setdefault((cell, life, sender), time)
            elif fact is Fact.POWER:
                self._on_power(time, cell, life, value)
            elif fact is Fact.DEAF:
                self._traced.add(cell)
                self._on_deaf(time, cell, value)
        # A deployment may have cells beside those of the network on which it is judged.
        known = {CENTRAL, *self._setup.network.ids}
        rows = [row for row in rows if row.cell in known and row.sender in known]
        sent = [row for row in rows if row.event == "sent"]
        rows += [lost for row in sent for lost in self._missed(row, reached[row[3:6]])]
        return sorted(rows, key=lambda row: row.time_s)

    def _on_power(self, time: float, cell: str, life: int, on: bool) -> None:
        if on:
            self._outages.setdefault(cell, [_Outage(0.0, Why.OFF)])
            self._lives[cell].append((time, life))
        self._on_deaf(time, cell, "" if on else Why.OFF)

    def _on_deaf(self, time: float, cell: str, why: str) -> None:
        """After a restart, an outage lasts until the cell has connected."""
        outages = self._outages.setdefault(cell, [])
        if outages and (not why or outages[-1].end == math.inf):
            outages[-1].end = time
        if why:
            outages.append(_Outage(time, why))

    def _missed(self, sent: TraceRow, reached: set[str]) -> Iterator[TraceRow]:
        """The copies of a message of which their receivers have said nothing."""
        if sent.sender in reached:  # It never left its sender, which has said why.
            return
        time, network = sent.time_s, self._setup.network
        lost = sent._replace(event="lost", to="", content="")
        near = self._in_range(sent.sender)
        if sent.to in ("air", "neighbours", "cells"):
            receivers = near
        elif sent.to in near:
            receivers = [sent.to]
        elif sent.to == "central":
            receivers = [CENTRAL]
        else:
            part_of = self._setup.part_of
            if sent.to in network.index and not reached and part_of(sent.to) is part_of(sent.cell):
                yield lost._replace(cell=sent.to, why=Why.OUT_OF_RANGE)
            return
        # On a shared channel, a frame may still have been in the queue when its sender crashed.
        queued = self._setup.settings.shares_channel and not reached
        crash = self._next_outage(sent.sender, time) if queued else None
        ends = [(crash.start, Why.SENDER_OFF)] if crash and crash.why == Why.OFF else []
        for cell in (each for each in receivers if each not in reached):
            outage = self._next_outage(cell, time)
            if outage and outage.start <= time:
                yield lost._replace(cell=cell, why=outage.why)
            elif (outage or ends) and self._was_listening(cell, sent):
                end, why = min([*ends, *([(outage.start, outage.why)] if outage else [])])
                yield lost._replace(time_s=max(time, end), cell=cell, why=why)

    def _in_range(self, sender: str) -> list[str]:
        """In a mix, a message is meant only for the sender's own group."""
        network, part_of = self._setup.network, self._setup.part_of
        if sender == CENTRAL or part_of(sender).protocol.network_wide:
            cells = [cell for cell in network.ids if cell != sender]
        else:
            cells = [network.ids[index] for index in network.neighbours[network.index[sender]]]
        return [cell for cell in cells if part_of(cell) is part_of(sender)]

    def _next_outage(self, cell: str, time: float) -> _Outage | None:
        """The first that had not ended by this time."""
        outages = self._outages.get(cell, [])
        place = bisect.bisect_right(outages, time, key=lambda outage: outage.end)
        return outages[place] if place < len(outages) else None

    def _was_listening(self, cell: str, sent: TraceRow) -> bool:
        """A cell subscribes to a neighbour's own topic within a round of first hearing it."""
        if sent.to != "neighbours" or self._setup.part_of(cell).protocol.network_wide:
            return cell in self._traced
        lives = (life for since, life in reversed(self._lives[cell]) if since <= sent.time_s)
        heard = self._first_heard.get((cell, next(lives, -1), sent.sender))
        return heard is not None and heard + self._setup.settings.round <= sent.time_s
