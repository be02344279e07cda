"""A case: a network, the options of its run, and what goes wrong in it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cochannel.faults.model import Fault, Kind, Scenario, in_order
from cochannel.networks import Cell, Network
from cochannel.networks.formats.demands import Change
from cochannel_agents.emulation.impairments import Clock

_REPAIRS = {
    Kind.CRASH: Kind.RESTART,
    Kind.LEAVE: Kind.RESTART,
    Kind.PAUSE: Kind.RESUME,
    Kind.PARTITION: Kind.HEAL,
    Kind.BROKER_DOWN: Kind.BROKER_UP,
    Kind.PRIMARY_ON: Kind.PRIMARY_OFF,
}
_OF_A_PROCESS = (Kind.CRASH, Kind.LEAVE, Kind.RESTART, Kind.JOIN, Kind.PAUSE, Kind.RESUME)


@dataclass(frozen=True)
class Episode:
    """A fault with its repair. Shrinking never parts them, so a fault that ends still does."""

    fault: Fault
    end: float | None = None
    """None if it needs no repair, as a join, or if its cells or its link never come back."""

    @property
    def cells(self) -> tuple[str, ...]:
        link = self.fault.link
        ends = (link.senders, link.receivers) if link else ()
        return (*self.fault.cells, *sorted({cell for each in ends for cell in each or ()}))

    def events(self) -> Iterator[Fault]:
        fault, end = self.fault, self.end
        yield replace(fault, until=end) if fault.kind is Kind.LINK else fault
        if end is not None and fault.kind is Kind.CLOCK:
            yield replace(fault, at=end, step=-fault.step)
        elif end is not None and fault.kind is not Kind.LINK:
            yield Fault(end, _REPAIRS[fault.kind], fault.cells, fault.channel)

    def without(self, gone: Collection[str]) -> "Episode | None":
        """None if it struck only those."""
        fault, link = self.fault, self.fault.link
        cells = tuple(cell for cell in fault.cells if cell not in gone)
        if fault.cells and not cells:
            return None
        if link:
            senders, receivers = (
                each and each.difference(gone) for each in (link.senders, link.receivers)
            )
            if frozenset() in (senders, receivers):
                return None
            link = replace(link, senders=senders, receivers=receivers)
        return replace(self, fault=replace(fault, cells=cells, link=link))


@dataclass(frozen=True)
class Case:
    network: Network
    options: Mapping[str, Any]
    """Those that were drawn, as keywords of `run`. The seed is among them."""
    episodes: tuple[Episode, ...] = ()
    clocks: tuple[tuple[str, Clock], ...] = ()
    demands: tuple[Change, ...] = ()
    lingers: bool = False
    """Whether it goes on after it has settled, for the moves that come late."""
    steady: bool = False
    """Whether the network must get on the air while its faults go on."""
    cut: float | None = None
    """While a breach is shrunk: the time at which to stop, with no wait for it to settle."""

    def scenario(self) -> Scenario:
        """A cell can join only if nothing has happened to it yet, so later joins are left out."""
        faults, touched = [], set[str]()
        for fault in in_order(event for each in self.episodes for event in each.events()):
            if fault.kind is Kind.JOIN:
                fault = replace(fault, cells=tuple(c for c in fault.cells if c not in touched))
            if fault.kind in _OF_A_PROCESS:
                touched.update(fault.cells)
            faults += [fault] if fault.cells or fault.kind is not Kind.JOIN else []
        return Scenario(tuple(faults), (), dict(self.clocks))

    @property
    def never_heals(self) -> bool:
        return any(each.fault.kind is Kind.LINK and each.end is None for each in self.episodes)

    @property
    def events(self) -> int:
        return len(self.scenario().faults)

    def without(self, gone: Collection[str]) -> "Case":
        return replace(
            self,
            network=self.network.without(gone),
            episodes=tuple(filter(None, (each.without(gone) for each in self.episodes))),
            clocks=tuple(each for each in self.clocks if each[0] not in gone),
            demands=tuple(each for each in self.demands if each.cell not in gone),
        )


def works(cell: Cell) -> bool:
    return bool(cell.demand or cell.most) and not cell.fixed


def has_work(network: Network) -> bool:
    """No reader takes a network in which every demand is 0, and a fixed cell runs nothing."""
    return any(map(works, network.cells))


def neighbours_of(network: Network, cell: str) -> list[str]:
    """Those that a fault can strike."""
    near = (network.cells[other] for other in network.neighbours[network.index[cell]])
    return [other.id for other in near if not other.fixed]
