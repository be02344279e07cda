"""Measures that need the cells' own facts: settling, silence, recovery and the guarantee."""

import bisect
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from cochannel.measure.checker import Collision
from cochannel.measure.record import Event, Tuning
from cochannel.measure.settling import TELLING, Settling
from cochannel.networks import Network
from cochannel_agents.core.protocol import CENTRAL, Fact

RECURRING_FROM = 2
"""With fewer upsets than these, nothing shows that they recur."""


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
    share: float | None
    """Those seconds over the time that cells were on. None if no cell ever was."""
    airtime_lost: float | None
    """The same share, of the time after each cell first settled. None if no cell ever did."""
    since: dict[str, float]
    """The cells that are on and silent at the end."""
    periods: dict[str, list[tuple[float, float]]]
    """For each cell, the start and end of each of its silences."""

    def counts_before(
        self, times: Sequence[float], cells: Collection[str], pause: float
    ) -> list[int]:
        """How many of these cells were silent just before each time, for more than a pause."""
        long = [(a, b) for cell in cells for a, b in self.periods.get(cell, ()) if b - a > pause]
        starts, ends = sorted(start for start, _ in long), sorted(end for _, end in long)
        return [bisect.bisect_left(starts, at) - bisect.bisect_left(ends, at) for at in times]


def silence(
    events: Sequence[Event], duration: float, lost: Collection[tuple[str, int]] = ()
) -> Silence:
    """A cell first settles only once, so the silence that follows a restart is airtime lost.

    Nobody switched off the cells whose lives are in `lost`, so they stay on, and are silent.
    """
    on, silent = _Periods(), _Periods()
    first_settled: dict[str, float] = {}
    for time, cell, life, fact, value in events:
        if fact not in TELLING or cell == CENTRAL:
            continue
        if fact is Fact.POWER:
            is_on = bool(value) or (cell, life) in lost
            on.set(cell, time, is_on)
            silent.set(cell, time, is_on)
        elif fact is Fact.TUNED:
            silent.set(cell, time, not value and cell in on.since)
        elif fact is Fact.SETTLED and value:
            first_settled.setdefault(cell, time)
    silent_at_end = dict(silent.since)
    for cell in list(on.since):
        on.set(cell, duration, False)
        silent.set(cell, duration, False)

    def share(starts: Mapping[str, float]) -> float | None:
        whole = on.seconds(starts)
        return silent.seconds(starts) / whole if whole else None

    from_zero = dict.fromkeys(on.ended, 0.0)
    seconds = silent.seconds(from_zero)
    return Silence(seconds, share(from_zero), share(first_settled), silent_at_end, silent.ended)


class _Periods:
    """The periods in which each cell was in some state, such as on or silent."""

    def __init__(self) -> None:
        self.since: dict[str, float] = {}
        """The cells that are still in the state."""
        self.ended: dict[str, list[tuple[float, float]]] = {}

    def set(self, cell: str, time: float, holds: bool) -> None:
        if holds:
            self.since.setdefault(cell, time)
        elif cell in self.since:
            self.ended.setdefault(cell, []).append((self.since.pop(cell), time))

    def seconds(self, starts: Mapping[str, float]) -> float:
        """The length of the ended periods of the cells in `starts`, each from its time there."""
        return math.fsum(
            max(0.0, end - max(begin, start))
            for cell, start in starts.items()
            for begin, end in self.ended.get(cell, ())
        )


def recurring_upsets(
    settling: Settling, events: Sequence[Event], last_fault: float, duration: float
) -> list[Event]:
    """The events that upset the settled network after the last fault, if more may well follow.

    An upset is normal, as when a neighbour is heard late. Several count as over once the network
    has been calm for twice as long as it ever was between them.
    """
    upsets: list[Event] = []
    longest_calm = 0.0
    for event in (each for each in events if each.fact in TELLING):
        calm_since = settling.since
        settling.take(event)
        if event.fact is Fact.POWER:  # In a deployment, cells come and go with no scheduled fault.
            upsets, longest_calm = [], 0.0
        elif calm_since is not None and settling.since is None and calm_since >= last_fault:
            upsets.append(event)
            longest_calm = max(longest_calm, event.time - calm_since)
    over = settling.since is not None and duration - settling.since > 2 * longest_calm
    return [] if over or len(upsets) < RECURRING_FROM else upsets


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


def switches(timeline: Sequence[Tuning], present: Mapping[str, int | None]) -> int:
    """The moves from one channel to another, also by way of a silence or from a present channel."""
    last = {cell: {channel} for cell, channel in present.items() if channel is not None}
    count = 0
    for _, cell, channels in timeline:
        if channels:
            before, last[cell] = last.get(cell, set()), set(channels)
            count += min(len(before - last[cell]), len(last[cell] - before))
    return count
