"""Measures that need the cells' own facts: settling, silence, recovery and the guarantee."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

from cochannel.measure.checker import Collision
from cochannel.measure.record import Event, Tuning
from cochannel.measure.settling import TELLING, Settling
from cochannel.networks import Network
from cochannel_agents.core.protocol import CENTRAL, Fact


class Stage(NamedTuple):
    """The stretch from one fault to the next."""

    settled_at: float | None
    """From when it was settled until the stretch ended."""
    changed: int
    """Cells that end it on other channels than those they last used before it."""


def stages(
    network: Network, events: Sequence[Event], starts: Sequence[float], exclusive: bool
) -> tuple[list[Stage], Settling]:
    """One stage for each of the ascending `starts`, and the state after the last."""
    settling = Settling(network, exclusive)
    events = [event for event in events if event.fact in TELLING]
    last_used: dict[int, tuple[int, ...]] = {}
    found = []
    position = 0
    for start, end in zip([-math.inf, *starts], [*starts, math.inf], strict=True):
        before: dict[int, tuple[int, ...] | None] = {}
        while position < len(events) and events[position].time < end:
            event = events[position]
            settling.take(event)
            if event.fact is Fact.TUNED and event.value:
                cell = network.index[event.cell]
                before.setdefault(cell, last_used.get(cell))
                last_used[cell] = event.value
            position += 1
        changed = sum(was not in (None, last_used[cell]) for cell, was in before.items())
        found.append(Stage(None if settling.since is None else max(settling.since, start), changed))
    return found[1:], settling


def cells_changed(timeline: Sequence[Tuning]) -> int:
    """How many cells transmitted on more than one set of channels."""
    first: dict[str, tuple[int, ...]] = {}
    return len({c for _, c, on in timeline if on and first.setdefault(c, on) != on})


class Silence(NamedTuple):
    seconds: float
    """Summed over the cells, while they are on."""
    airtime_lost: float
    """The silent share of the time after each cell first settled."""
    since: dict[str, float]
    """The cells that are on and silent at the end."""


def silence(events: Sequence[Event], duration: float) -> Silence:
    silent_since: dict[str, float] = {}
    serving_since: dict[str, float] = {}
    total = lost = serving = 0.0

    def end_silence(cell: str, time: float) -> None:
        nonlocal total, lost
        start = silent_since.pop(cell, time)
        total += time - start
        lost += time - max(start, serving_since.get(cell, time))

    for time, cell, _, fact, value in events:
        if fact not in TELLING or cell == CENTRAL:
            continue
        if (fact is Fact.POWER and value) or (fact is Fact.TUNED and not value):
            silent_since.setdefault(cell, time)
        elif fact is Fact.TUNED:
            end_silence(cell, time)
        elif fact is Fact.POWER:
            end_silence(cell, time)
            serving += time - serving_since.pop(cell, time)
        elif fact is Fact.SETTLED and value:
            serving_since.setdefault(cell, time)
    at_end = dict(silent_since)
    for cell in at_end:
        end_silence(cell, duration)
    serving += sum(duration - start for start in serving_since.values())
    return Silence(total, lost / serving if serving else 0.0, at_end)


def between_acquaintances(
    events: Sequence[Event], collisions: Sequence[Collision]
) -> list[Collision]:
    """The collisions that went on after both cells knew of each other."""
    if not collisions:
        return []
    met: dict[tuple[str, int, str, int], float] = {}
    births: dict[str, list[tuple[float, int]]] = {}
    for time, cell, life, fact, value in events:
        if fact is Fact.MET:
            met.setdefault((cell, life, value[0], value[1]), time)
        elif fact is Fact.POWER and value:
            births.setdefault(cell, []).append((time, life))

    def living(cell: str, time: float) -> tuple[str, int]:
        lives = births[cell]
        return cell, lives[bisect.bisect_right(lives, (time, math.inf)) - 1][1]

    found = []
    for collision in collisions:
        a, b = living(collision.cell, collision.start), living(collision.other, collision.start)
        if max(met.get(a + b, math.inf), met.get(b + a, math.inf)) < collision.end:
            found.append(collision)
    return found
