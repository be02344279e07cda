"""The trace of a run: each message as its protocol sent it, and each time that one was heard."""

from collections.abc import Iterable, Iterator

from cochannel.measure.record import Event
from cochannel.run_folder.csv_text import shield
from cochannel_agents.core.protocol import Fact

TRACE = "trace.csv"
TRACE_HEADER = ("time_s", "event", "cell", "sender", "life", "seq", "kind", "to", "content")


def is_traced(events: Iterable[Event]) -> bool:
    return any(event.fact is Fact.SAID for event in events)


def trace_rows(events: list[Event]) -> Iterator[tuple[object, ...]]:
    kinds = {(e.cell, e.life, e.value[0]): e.value[1] for e in events if e.fact is Fact.SAID}
    for time, cell, life, fact, value in events:
        if fact is Fact.SAID:
            seq, kind, to, content = value
            who = shield(cell)
            yield f"{time:.6f}", "sent", who, who, life, seq, kind, shield(to), shield(content)
        elif fact is Fact.TOLD:
            message = (shield(value[0]), *value[1:], kinds.get(value, ""))
            yield f"{time:.6f}", "heard", shield(cell), *message, "", ""
