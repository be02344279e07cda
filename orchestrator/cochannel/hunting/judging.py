"""The verdict on a run. It uses the checker and the facts, and solves nothing."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cochannel.inputs.features import ALLOWED, EXACT
from cochannel.inputs.wording import listed, quoted
from cochannel.measure import history
from cochannel.measure.checker import HopRules, judge_timeline
from cochannel.measure.overlap import find_overlaps
from cochannel.measure.record import Event, Record, Tuning
from cochannel.measure.settling import TELLING, Settling
from cochannel.measure.verifier import opponents
from cochannel.networks import ProblemKind
from cochannel.networks.providers import refusal
from cochannel.options.hunting import NO_COLLISIONS
from cochannel.results.evaluation import LIVE_TOLERANCE_S, hop_rules, primary_changes
from cochannel.results.wifi import timeline_of
from cochannel.setup.model import HOPPING_PERIODS, Setup
from cochannel_agents.core.parameters import in_effect
from cochannel_agents.core.protocol import CENTRAL, Fact, traits_of

GRACE_PERIODS = 2
"""For a hopping cell to be back in step, once its clock is right again."""


class Finding(NamedTuple):
    rule: str
    why: str
    at: float
    """What led to it lies before this time."""
    cells: tuple[str, ...] = ()


class Excuses:
    """When each hopping cell's clock has jumped to more than t_sense / 2 from the true time."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        jumpers = setup.scenario.jumps if setup.protocol.hops else ()
        self._spans = {agent: list(self._of(agent)) for agent in jumpers}

    def cover(self, cells: Sequence[str], start: float, end: float) -> bool:
        """Whether all of that stretch is excused."""
        for since, until in sorted(span for each in cells for span in self._spans.get(each, ())):
            if since <= start + 1e-6 and start <= until:
                start = until
                if start >= end:
                    return True
        return False

    def lengthening(self, cell: str, start: float, end: float) -> float:
        """A cell times its stay by its own clock, so each step back adds to it."""
        jumps = self._setup.scenario.jumps.get(cell, ())
        return -sum(step for at, step in jumps if step < 0 and start <= at <= end)

    def _of(self, agent: str) -> Iterator[tuple[float, float]]:
        scenario, settings = self._setup.scenario, self._setup.settings
        jumps, clock = scenario.jumps[agent], scenario.clocks.get(agent)
        error = clock.offset if clock else 0.0
        for (at, step), (until, _) in zip(jumps, [*jumps[1:], (math.inf, 0)], strict=True):
            error += step
            if abs(error) > settings.t_sense / 2:
                yield at, until + GRACE_PERIODS * settings.t_max


def breaches(setup: Setup, record: Record, expect: str) -> Iterator[Finding]:
    """Of what must hold throughout."""
    network = setup.whole
    timeline, rules, excuses = timeline_of(network, record), hop_rules(setup), Excuses(setup)
    found = judge_timeline(network, timeline, record.duration, rules)
    collisions = [each for each in found.collisions if not network.fixed.issuperset(each[2:4])]
    known = ""
    if expect != NO_COLLISIONS and not setup.leasing:
        promised = [c for c in collisions if setup.exclusive and network.fixed.isdisjoint(c[2:4])]
        collisions = history.between_acquaintances(record.events, promised)
        known = ", which knew each other,"
    for start, end, cell, other, channel in collisions:
        if not excuses.cover((cell, other), start, end):
            why = f"{_cells([cell, other])}{known} collided on channel {channel}"
            yield Finding(
                "collision", f"{why} from {start:.3f} s to {end:.3f} s", start, (cell, other)
            )
    if rules is None:
        return

    def too_long(cell: str, start: float, end: float) -> bool:
        due = start + rules.t_max + rules.tolerance + excuses.lengthening(cell, start, end)
        return end > due and not excuses.cover((cell,), due, end)

    for due, cell, channel in found.overstays:
        start = due - rules.t_max
        if too_long(cell, start, _end_of_stay(timeline, cell, channel, due, rules, record)):
            why = f"{_cells([cell])} stayed on channel {channel} past t_max, at {due:.3f} s"
            yield Finding("overstay", why, due, (cell,))
    changes = primary_changes(setup)
    for start, end, cell, channel in find_overlaps(
        setup.network.ids, timeline, changes, record.duration
    ):
        if too_long(cell, start, end):
            why = f"{_cells([cell])} stayed over a primary user on channel {channel} past t_max"
            due = start + rules.t_max
            yield Finding("primary", f"{why}, at {due:.3f} s", due, (cell,))


def _end_of_stay(
    timeline: Sequence[Tuning], cell: str, channel: int, due: float, rules: HopRules, record: Record
) -> float:
    """A break that is too short to sense in ends no stay."""
    left = None
    for time, each, channels in timeline:
        if each != cell or time < due - rules.t_max:
            continue
        if left is not None and time - left >= rules.t_sense - rules.tolerance:
            break
        left = None if channel in channels else time if left is None else left
    return record.duration if left is None else left


class Recovery:
    """Follows a run's facts, and says what keeps it from being in order.

    If it is `impaired` for good, cells need only settle: one that hears nothing cannot give way.
    """

    def __init__(self, setup: Setup, impaired: bool = False) -> None:
        self._setup, self._impaired = setup, impaired
        self._settling = Settling(setup.whole, setup.exclusive and not impaired)
        parameters = in_effect(setup.protocol, setup.settings.set)
        self._heals = traits_of(setup.protocol).senses_on_demand and parameters.get("heal")
        self._searches_for_ever = _may_search_for_ever(setup)
        self._taken = 0
        self._changed = dict.fromkeys(setup.whole.ids, 0.0)
        """When each cell last tuned, settled or was switched on."""
        self._used: dict[str, dict[int, float]] = {cell: {} for cell in setup.whole.ids}
        """For hopping cells: when each last took each channel."""

    def follow(self, events: Sequence[Event], until: float = math.inf) -> None:
        hops = self._setup.protocol.hops
        for event in events[self._taken :]:
            if event.time > until:
                break
            self._taken += 1
            if event.fact in TELLING and event.fact is not Fact.PROGRESS and event.cell != CENTRAL:
                self._settling.take(event)
                self._changed[event.cell] = event.time
                if hops and event.fact is Fact.TUNED and event.value:
                    self._used[event.cell][event.value[0]] = event.time

    @property
    def settled_since(self) -> float | None:
        return 0.0 if self._searches_for_ever else self._settling.since

    def unserved(self, now: float) -> set[str]:
        state, ids = self._settling, self._setup.whole.ids
        return {
            *state.stuck(),
            *(ids[i] for i in state.silent if self._could_transmit(ids[i], now)),
        }

    def trouble(self, now: float) -> Finding | None:
        if self._searches_for_ever:
            return None
        state, network = self._settling, self._setup.whole
        ids = network.ids
        for index in sorted(state.lives) if state.conflicts else ():
            for other in sorted(opponents(network, state.channels, index, weighted=False)):
                pair, on = (ids[index], ids[other]), listed(list(map(str, state.channels[index])))
                why = f"{_cells(pair)} were still in conflict, on channel {on}"
                return Finding("conflict", why, max(self._changed[cell] for cell in pair), pair)
        if stuck := [ids[index] for index in sorted(state.negotiating)]:
            return self._waiting("stuck", f"{_cells(stuck)} had not settled", stuck, now)
        if self._impaired:
            return None
        if silent := [ids[i] for i in sorted(state.silent) if self._could_transmit(ids[i], now)]:
            why = f"{_cells(silent)} had no channel, though one was free"
            return self._waiting("silent", why, silent, now)
        return None

    def _waiting(self, rule: str, why: str, cells: list[str], now: float) -> Finding:
        began = max(self._changed[cells[0]], self._setup.scenario.last_fault)
        return Finding(rule, why, min(now, began + 2 * self._setup.settings.retry), tuple(cells))

    def _could_transmit(self, cell: str, now: float) -> bool:
        """In a limited band, a cell may be unable to tell a dead neighbour from one that is cut
        off and on the air. Any dead cell may pin a hopping schedule. A dead cell's lease ends,
        and a protocol that heals senses that the cell is gone.
        """
        setup, state = self._setup, self._settling
        network, settings, hops = setup.whole, setup.settings, setup.protocol.hops
        if self._used[cell] and now - self._changed[cell] <= settings.t_sense + LIVE_TOLERANCE_S:
            return False  # It hops, and is sensing.
        band = settings.channels
        near = [network.ids[other] for other in network.neighbours[network.index[cell]]]
        if band is None or setup.kind is ProblemKind.THROUGHPUT:
            return not {ALLOWED, EXACT}.intersection(network.features)
        taken = {channel for other in near for channel in state.channels[network.index[other]]}
        free = {mine for mine in band if not any(network.conflict(mine, each) for each in taken)}
        if setup.leasing:
            own = network.cells[network.index[cell]]
            asked = [
                (own.demand, own.most),
                *(c[2:] for c in setup.leasing.changes if c[1] == cell),
            ]
            least, most = asked[-1]
            return 0 < least <= len(free) and not (own.group or refusal(least, most, len(band)))
        if hops:
            since = now - HOPPING_PERIODS * settings.t_max
            free -= {c for other in near for c, at in self._used[other].items() if at >= since}
        agents = set(network.ids if hops else near) - network.fixed
        dead = any(network.index[agent] not in state.lives for agent in agents)
        return bool(free) and not (network.features or (dead and not self._heals))


def _may_search_for_ever(setup: Setup) -> bool:
    """Whether it is a baseline that needs room to settle, in a band that may have none."""
    band, network = setup.settings.channels, setup.whole
    if band is None or "band" not in setup.entry.spared:
        return False
    return network.wifi or len(band) <= max(map(len, network.neighbours))


def _cells(cells: Sequence[str]) -> str:
    names = list(map(quoted, dict.fromkeys(cells)))
    if len(names) == 1:
        return f"cell {names[0]}"
    return f"cells {' and '.join(names) if len(names) == 2 else listed(names, 5)}"
