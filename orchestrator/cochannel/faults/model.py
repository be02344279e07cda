"""A run's faults, and what follows from them."""

import enum
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from cochannel.errors import InputError
from cochannel_agents.emulation.impairments import Clock, Impairments, Link, LinkRule
from cochannel_agents.emulation.primaries import Primaries
from cochannel_agents.runtime.schedule import Schedule, Stint, next_life


class Kind(enum.StrEnum):
    CRASH = "crash"
    RESTART = "restart"
    JOIN = "join"
    PARTITION = "partition"
    HEAL = "heal"
    BROKER_DOWN = "broker-down"
    BROKER_UP = "broker-up"
    PRIMARY_ON = "primary-on"
    PRIMARY_OFF = "primary-off"


@dataclass(frozen=True, slots=True)
class Fault:
    at: float
    kind: Kind
    cells: tuple[str, ...] = ()
    """Cell ids, and CENTRAL for the central agent. A primary user with none is everywhere."""
    channel: int | None = None
    """A primary user's."""


@dataclass(frozen=True)
class Scenario:
    faults: tuple[Fault, ...] = ()
    """In order of time."""
    rules: tuple[LinkRule, ...] = ()
    clocks: Mapping[str, Clock] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    @property
    def last_fault(self) -> float:
        return self.faults[-1].at if self.faults else 0.0

    @property
    def latecomers(self) -> set[str]:
        return {cell for fault in self.faults if fault.kind is Kind.JOIN for cell in fault.cells}

    def schedule(self, agents: Iterable[str], *, with_broker: bool) -> Schedule:
        """What their host strikes. That includes the broker's outages, if no launcher does."""
        late = self.latecomers
        stints = {agent: [] if agent in late else [Stint()] for agent in agents}
        outages = []
        for fault in self.faults:
            if with_broker and fault.kind in (Kind.BROKER_DOWN, Kind.BROKER_UP):
                outages.append((fault.at, fault.kind is Kind.BROKER_UP))
            powers = fault.kind in (Kind.CRASH, Kind.RESTART, Kind.JOIN)
            for own in (stints[cell] for cell in fault.cells if powers and cell in stints):
                if own and own[-1].off is None:
                    own[-1] = own[-1]._replace(off=fault.at)
                if fault.kind is not Kind.CRASH:
                    life = next_life(fault.at, own[-1].life if own else None)
                    own.append(Stint(fault.at, None, life))
        lasting = {agent: tuple(s for s in own if s.on != s.off) for agent, own in stints.items()}
        return Schedule(lasting, tuple(outages))

    def primaries(self, cell: str) -> Primaries:
        return Primaries.of(
            (fault.at, fault.channel, fault.kind is Kind.PRIMARY_ON)
            for fault in self.faults
            if fault.channel is not None and (cell in fault.cells or not fault.cells)
        )

    def impairments(self, default: Link) -> Impairments:
        """Cells reach each other while they are inside exactly the same partitions."""
        inside: dict[str, tuple[int, ...]] = {}
        times, sides = [], []
        for number, fault in enumerate(self.faults):
            if fault.kind is Kind.PARTITION:
                inside |= {cell: (*inside.get(cell, ()), number) for cell in fault.cells}
            elif fault.kind is Kind.HEAL:
                healed = set(fault.cells or inside)
                inside = {cell: cuts for cell, cuts in inside.items() if cell not in healed}
            else:
                continue
            labels = {cuts: label for label, cuts in enumerate(dict.fromkeys(inside.values()))}
            times.append(fault.at)
            sides.append({cell: labels[cuts] for cell, cuts in inside.items()})
        return Impairments(default, self.rules, tuple(times), tuple(sides))


def in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(sorted(faults, key=lambda fault: fault.at))


def check_burst(loss: float, burst: float) -> None:
    """Between two bursts at least one message gets through, which caps the mean loss."""
    if burst < 1:
        raise InputError(f"burst is the mean number of losses in a row: 1 or more, not {burst:g}")
    if burst > 1 and burst / (burst + 1) < loss < 1:
        raise InputError(f"a loss of {loss:g} needs a burst of at least {loss / (1 - loss):.3g}")
