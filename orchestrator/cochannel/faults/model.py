"""A run's faults, and what follows from them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from cochannel.errors import InputError
from cochannel_agents.emulation.faults import SWITCH_OFF as SWITCH_OFF
from cochannel_agents.emulation.faults import SWITCH_ON as SWITCH_ON
from cochannel_agents.emulation.faults import Fault as Fault
from cochannel_agents.emulation.faults import Kind as Kind
from cochannel_agents.emulation.impairments import (
    Clock,
    Impairments,
    Link,
    LinkRule,
    Measured,
    TimedRule,
)
from cochannel_agents.emulation.primaries import Primaries
from cochannel_agents.runtime.schedule import Schedule, Uptime, next_life


@dataclass(frozen=True)
class Scenario:
    faults: tuple[Fault, ...] = ()
    """In order of time."""
    rules: tuple[LinkRule, ...] = ()
    clocks: Mapping[str, Clock] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    measured: Measured = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.faults or self.rules or self.clocks or self.measured)

    @cached_property
    def last_fault(self) -> float:
        """The time after which nothing changes any more."""
        tables = (own for table in self.measured.values() for own in table.values())
        changes = [series[-1][0] for own in tables for series in own.values()]
        return max([0.0, *changes, *(fault.until or fault.at for fault in self.faults)])

    @cached_property
    def kinds(self) -> frozenset[Kind]:
        return frozenset(fault.kind for fault in self.faults)

    @cached_property
    def jumps(self) -> dict[str, tuple[tuple[float, float], ...]]:
        """For each agent whose clock jumps: when, and by how much."""
        found: dict[str, list[tuple[float, float]]] = {}
        for fault in self.faults:
            for cell in fault.cells if fault.kind is Kind.CLOCK else ():
                found.setdefault(cell, []).append((fault.at, fault.step))
        return {cell: tuple(jumps) for cell, jumps in found.items()}

    @cached_property
    def _of_primaries(self) -> list[Fault]:
        return [fault for fault in self.faults if fault.channel is not None]

    @property
    def latecomers(self) -> set[str]:
        return {cell for fault in self.faults if fault.kind is Kind.JOIN for cell in fault.cells}

    def schedule(self, agents: Iterable[str], *, with_broker: bool) -> Schedule:
        """What their host strikes. That includes the broker's outages, if no launcher does."""
        late = self.latecomers
        uptimes = {agent: [] if agent in late else [Uptime()] for agent in agents}
        outages = []
        for fault in self.faults:
            if with_broker and fault.kind in (Kind.BROKER_DOWN, Kind.BROKER_UP):
                outages.append((fault.at, fault.kind is Kind.BROKER_UP))
            for own in (uptimes[cell] for cell in fault.cells if cell in uptimes):
                if own and own[-1].off is None:
                    own[-1] = _struck(own[-1], fault)
                if fault.kind in SWITCH_ON:
                    life = next_life(fault.at, own[-1].life if own else None)
                    own.append(Uptime(fault.at, None, life))
        lasting = {agent: tuple(s for s in own if s.on != s.off) for agent, own in uptimes.items()}
        return Schedule(lasting, tuple(outages))

    def primaries(self, cell: str) -> Primaries:
        return Primaries.of(
            (fault.at, fault.channel, fault.kind is Kind.PRIMARY_ON)
            for fault in self._of_primaries
            if fault.channel is not None and (cell in fault.cells or not fault.cells)
        )

    def impairments(self, default: Link) -> Impairments:
        """Cells reach each other while they are inside exactly the same partitions.

        A message may enter a one-way partition, but not leave it.
        """
        inside: dict[str, tuple[int, ...]] = {}
        muted: dict[str, frozenset[int]] = {}
        times, sides, unheard = [], [], []
        for number, fault in enumerate(self.faults):
            if fault.kind is Kind.PARTITION and fault.one_way:
                muted = muted | {c: muted.get(c, frozenset()) | {number} for c in fault.cells}
            elif fault.kind is Kind.PARTITION:
                inside |= {cell: (*inside.get(cell, ()), number) for cell in fault.cells}
            elif fault.kind is Kind.HEAL:
                healed = set(fault.cells or [*inside, *muted])
                muted = {cell: cuts for cell, cuts in muted.items() if cell not in healed}
                inside = {cell: cuts for cell, cuts in inside.items() if cell not in healed}
            else:
                continue
            labels = {cuts: label for label, cuts in enumerate(dict.fromkeys(inside.values()))}
            times.append(fault.at)
            sides.append({cell: labels[cuts] for cell, cuts in inside.items()})
            unheard.append(muted)
        timed_rules = tuple(
            TimedRule(rule, fault.at, fault.until)
            for fault in self.faults
            if fault.link
            for rule in fault.link.directions(fault.one_way)
        )
        one_way = tuple(unheard) if any(unheard) else ()
        return Impairments(
            default, self.rules, tuple(times), tuple(sides), one_way, timed_rules, self.measured
        )


def _struck(uptime: Uptime, fault: Fault) -> Uptime:
    """What a fault of its agent makes of an uptime that has not yet ended."""
    pauses = uptime.pauses
    paused = bool(pauses) and pauses[-1][1] is None
    if fault.kind in SWITCH_OFF or fault.kind in SWITCH_ON:
        return uptime._replace(off=fault.at, leaves=fault.kind is Kind.LEAVE)
    if fault.kind is Kind.PAUSE and not paused:
        return uptime._replace(pauses=(*pauses, (fault.at, None)))
    if fault.kind is Kind.RESUME and paused:
        return uptime._replace(pauses=(*pauses[:-1], (pauses[-1][0], fault.at)))
    return uptime


def in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(sorted(faults, key=lambda fault: fault.at))


def check_burst(loss: float, burst: float) -> None:
    """Between two bursts at least one message gets through, which caps the mean loss."""
    if burst < 1:
        raise InputError(f"burst is the mean number of losses in a row: 1 or more, not {burst:g}")
    if burst > 1 and burst / (burst + 1) < loss < 1:
        raise InputError(f"a loss of {loss:g} needs a burst of at least {loss / (1 - loss):.3g}")
