"""How fields that the first release lacks travel in forms that it can read.

An agent drops a message that has more fields than it knows. So that agents of all releases can
share a network, each newer field is folded into an older one, as a value that does an older agent
no harm. The codec folds a message before packing it, and unfolds it after unpacking. No other code
knows these forms.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from cochannel_agents.core.messages import (
    Ack,
    AskForSpare,
    AskToMove,
    Call,
    Nack,
    OfSubtree,
    Presence,
    Report,
    Spare,
    Status,
)
from cochannel_agents.core.protocol import Step
from cochannel_agents.core.wire import Message

_ASK_FOR_SPARE, _ASK_TO_MOVE, _NO_SPARE, _LEAVING = -1, -2, -1, -1
_NOBODY = ""
_MANY = -3
_BIPARTITE = -2


class Translation(NamedTuple):
    """Each function is given the sender's id and a message, and gives a message of that class."""

    fold: Callable[[str, Any], Message]
    unfold: Callable[[str, Any], Message]


def _fold_status(sender: str, status: Status[Any]) -> Message:
    """A question is a nack with a negative sequence number. The answer is a nack of nobody."""
    note = status.recolouring
    if note is None:
        return _fold_brief(status) if status.brief else status
    if isinstance(note, Spare):
        nacks = [Nack(_NOBODY, _NO_SPARE if note.channel is None else note.channel)]
    else:
        question = _ASK_FOR_SPARE if isinstance(note, AskForSpare) else _ASK_TO_MOVE
        nacks = [Nack(cell, question) for cell in note.cells]
    return replace(status, nacks=tuple(nacks), recolouring=None)


def _fold_brief(status: Status[Any]) -> Message:
    """Cells with the same numbers share an ack with a negative life, or one nack.

    That halves the longest statuses. Only cells under `--mac` send it, which no release has.
    """
    if any("," in each.cell for rows in (status.acks, status.nacks) for each in rows):
        return status
    acked: dict[tuple[int, int], list[str]] = {}
    for cell, life, request in status.acks:
        acked.setdefault((life, request), []).append(cell)
    acks = (Ack(",".join(cells), ~life, request) for (life, request), cells in acked.items())
    nacks = [nack for nack in status.nacks if nack.seen]
    if asked := [nack.cell for nack in status.nacks if not nack.seen]:
        nacks.insert(0, Nack(",".join(asked), _MANY))
    return replace(status, acks=tuple(acks), nacks=tuple(nacks))


def _unfold_status(sender: str, status: Status[Any]) -> Message:
    if status.acks and status.acks[0].life < 0:
        acks = (Ack(c, ~ack.life, ack.request) for ack in status.acks for c in ack.cell.split(","))
        status = replace(status, acks=tuple(acks))
    if not status.nacks:
        return status
    cell, number = status.nacks[0]
    if number == _MANY:
        return replace(status, nacks=(*(Nack(c, 0) for c in cell.split(",")), *status.nacks[1:]))
    if cell == _NOBODY:
        return replace(status, nacks=(), recolouring=Spare(None if number == _NO_SPARE else number))
    if number not in (_ASK_FOR_SPARE, _ASK_TO_MOVE):
        return status
    question = AskForSpare if number == _ASK_FOR_SPARE else AskToMove
    return replace(status, nacks=(), recolouring=question(tuple(n.cell for n in status.nacks)))


def _fold_presence(sender: str, presence: Presence[Any]) -> Message:
    """A goodbye has a negative request number."""
    return replace(presence, request=_LEAVING, leaving=False) if presence.leaving else presence


def _unfold_presence(sender: str, presence: Presence[Any]) -> Message:
    return replace(presence, request=0, leaving=True) if presence.request == _LEAVING else presence


def _fold_echo(sender: str, echo: Any) -> Any:
    """A bipartite subtree adds a row for the sender, with a negative colour and no links.

    An older cell passes it on, and an older root leaves it out of its search.
    """
    mark = [(sender, _BIPARTITE, (), ())] if echo.bipartite else []
    return replace(echo, rows=(*echo.rows, *mark), bipartite=False)


def _unfold_echo(sender: str, echo: Any) -> Any:
    marked = [row.cell for row in echo.rows if row.colour == _BIPARTITE]
    rows = tuple(row for row in echo.rows if row.colour != _BIPARTITE)
    return replace(echo, rows=rows, bipartite=sender in marked)


def _fold_call(sender: str, call: Call) -> Message:
    """A cell that is asked about is named twice."""
    return Call((*call.missing, *call.are_gone, *call.are_gone))


def _unfold_call(sender: str, call: Call) -> Message:
    once, twice = _once_and_twice(call.missing)
    return Call(once, are_gone=twice)


def _fold_report(sender: str, report: Report[Any]) -> Message:
    """A cell that is gone is named twice, and a sender that is movable names itself.

    An older central agent takes them all for neighbours, and so keeps their channels reserved.
    """
    itself = (sender,) if report.movable else ()
    named = (*report.neighbours, *report.gone, *report.gone, *itself)
    return replace(report, neighbours=named, gone=(), movable=False)


def _unfold_report(sender: str, report: Report[Any]) -> Message:
    once, twice = _once_and_twice(tuple(cell for cell in report.neighbours if cell != sender))
    return replace(report, neighbours=once, gone=twice, movable=sender in report.neighbours)


def _once_and_twice(cells: tuple[str, ...]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    times = Counter(cells)
    return tuple(c for c in times if times[c] == 1), tuple(c for c in times if times[c] > 1)


_TRANSLATIONS: dict[type, Translation] = {
    Status: Translation(_fold_status, _unfold_status),
    Presence: Translation(_fold_presence, _unfold_presence),
    OfSubtree: Translation(_fold_echo, _unfold_echo),
    Call: Translation(_fold_call, _unfold_call),
    Report: Translation(_fold_report, _unfold_report),
}


def translation_of(kind: type[Message]) -> Translation | None:
    """None for a message whose fields all travel as they are declared."""
    return next((_TRANSLATIONS[base] for base in kind.__mro__ if base in _TRANSLATIONS), None)


def fold_step(step: Step) -> int:
    """The recorder is told one number, whose sign says that the cell misses a neighbour."""
    return -step.healed_in_ms if step.misses_neighbour else step.healed_in_ms


def unfold_step(number: int) -> Step:
    return Step(abs(number), number < 0)
