"""A run, fully described, and what each of its agents is given."""

import math
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from cochannel.faults.model import Scenario
from cochannel.measure.settling import Ending, Settling
from cochannel.networks import Network, ProblemKind
from cochannel.setup.access import Access
from cochannel.setup.constraints import needs_of
from cochannel.setup.groups import Group
from cochannel.setup.leasing import Leasing
from cochannel.setup.places import Place
from cochannel.setup.protocols import TABLE, Entry, Form, central_class
from cochannel.setup.wifi import fixed_around, obstacle
from cochannel.solvers.wifi.spaced import spaced
from cochannel_agents.core.protocol import CENTRAL, Protocol
from cochannel_agents.core.settings import Settings
from cochannel_agents.emulation.conditions import Conditions
from cochannel_agents.emulation.impairments import PERFECT, Clock, Impairments, Link
from cochannel_agents.emulation.primaries import Primaries
from cochannel_agents.emulation.routing import Antenna, Site
from cochannel_agents.emulation.spec import Mix, NodeSpec

OWN_BROKERS = ("embedded", "mosquitto")
HOPPING_PERIODS = 10
"""How long a hopping run with no set duration goes on once it has settled."""
STILL_ROUNDS = 4
LONGEST_SOLVING_S = 100_000
"""A run that makes no progress waits for the central agent's solver, but not for ever."""
WIDE_FROM = 32
"""From this many cells to a process, it pays to send every message to every process."""


class Progress(NamedTuple):
    stage: str
    done: int = 0
    total: int = 0
    time: float | None = None
    published: int | None = None


Watcher: TypeAlias = Callable[[Progress], None]


@dataclass(frozen=True)
class Setup:
    network: Network
    """The cells that run the protocol. Fixed cells are taken out of it, and are in `whole`."""
    protocol: type[Protocol]
    name: str
    """The protocol's name, as after --protocol."""
    settings: Settings
    duration: float | None = None
    link: Link = PERFECT
    scenario: Scenario = field(default_factory=Scenario)
    central: bool = True
    broker: str | None = None
    """`embedded`, `mosquitto` or a URL. None runs in virtual time."""
    access: Access | None = None
    """How the agents log in, if `broker` is a URL."""
    trace: bool = False
    leasing: Leasing | None = None
    cells_per_process: int = 1
    place: Place = field(default_factory=Place)
    antennas: Mapping[str, Antenna] | None = None
    """For a host that knows only its own cells. `network` then has just those."""
    with_fixed: Network | None = None
    strikable: bool = False
    """Whether faults may be struck during the run. That costs time, and changes no result."""
    groups: tuple[Group, ...] = ()
    """With `--mix` or a column of protocols: who runs what. The first is that of `protocol`."""

    def __post_init__(self) -> None:
        if fixed := self.network.fixed:
            object.__setattr__(self, "with_fixed", self.network)
            object.__setattr__(self, "network", self.network.without(fixed))

    @property
    def whole(self) -> Network:
        """The network with its fixed cells, on which the run is judged."""
        return self.with_fixed or self.network

    def without(self, gone: Collection[str]) -> "Setup":
        return replace(self, network=self.whole.without(gone), with_fixed=None)

    def part(self, group: Group) -> "Setup":
        """The run as it would be if every cell were of this group."""
        settings = replace(self.settings, objective=group.objective, set=group.set)
        return replace(self, protocol=group.protocol, name=group.name, settings=settings, groups=())

    @cached_property
    def parts(self) -> tuple["Setup", ...]:
        """One for each protocol that some cell runs."""
        return tuple(self.part(group) for group in self.groups if group.cells) or (self,)

    def part_of(self, agent: str) -> "Setup":
        return self.parts[self._mix.groups.get(agent, 0) if self._mix else 0]

    @cached_property
    def _mix(self) -> Mix | None:
        members = [group.cells for group in self.groups if group.cells]
        places = {cell: place for place, cells in enumerate(members) for cell in cells if place}
        return Mix(places, self.protocols) if self.mixed else None

    @property
    def mixed(self) -> bool:
        return len(self.parts) > 1

    @property
    def protocols(self) -> tuple[type[Protocol], ...]:
        return tuple(part.protocol for part in self.parts)

    @property
    def scans(self) -> bool:
        return any(protocol.senses is True for protocol in self.protocols)

    @property
    def network_wide(self) -> bool:
        return any(protocol.network_wide for protocol in self.protocols)

    @cached_property
    def guarded(self) -> Network:
        """The network with only the links on which `exclusive` forbids a conflict.

        In a mix, those are within a group that is exclusive, and from it to fixed cells.
        """
        whole = self.whole
        if not self.mixed:
            return whole

        def is_guarded(link: tuple[int, int]) -> bool:
            parts = [self.part_of(whole.ids[end]) for end in link if not whole.cells[end].fixed]
            return all(part is parts[0] and part.exclusive for part in parts)

        return replace(whole, links=tuple(filter(is_guarded, whole.links)), separations=())

    @cached_property
    def kind(self) -> ProblemKind:
        """A protocol with an objective of its own keeps it. The others take the run's."""
        own = self.protocol.objective
        return ProblemKind.of(self.whole, self.settings.objective if own == "count" else own)

    @property
    def entry(self) -> Entry:
        """What is known of the protocol. A user's own has the defaults."""
        return TABLE.get(self.name) or Entry(Form(self.protocol))

    @property
    def exclusive(self) -> bool:
        """Whether it is settled only with no conflict."""
        return any(part.protocol.exclusive and not part.shares for part in self.parts)

    @cached_property
    def shares(self) -> bool:
        """Whether its cells settle in a conflict, since the band may allow no plan without one."""
        if self.groups:
            return all(part.shares for part in self.parts)
        if self.entry.wifi != "shares" or not self.kind.allows_conflicts:
            return False
        most = max(map(len, self.whole.neighbours), default=0)
        has_room = len(self.settings.channels or ()) > most
        return not (has_room and self.kind is ProblemKind.PROVIDER_INTERFERENCE)

    @property
    def needs_network(self) -> bool:
        """Whether the cells' antennas tell too little to run it or to judge it."""
        whole = self.whole
        special = whole.features or whole.wifi or whole.path_loss or whole.has_air_model
        return bool(self.leasing or special or self.groups)

    @cached_property
    def _constrained(self) -> Network:
        """To cells that keep apart, overlap is a separation, and a fixed cell bars channels."""
        form, band = self.entry.with_needs, self.settings.channels
        needy = form and form.cell_class is self.protocol
        return spaced(self.whole, band) if needy and obstacle(self.whole, band) else self.network

    @property
    def processes(self) -> int:
        """How many processes the cells of a live run take."""
        return math.ceil(len(self.network.cells) / self.cells_per_process)

    @property
    def wide(self) -> bool:
        """Whether each process subscribes to whole sorts of topic, with a few wildcards.

        The embedded broker tries each new topic against every filter. With the filters of 5,000
        cells, that would take it a minute.
        """
        return self.broker == "embedded" and self.cells_per_process >= WIDE_FROM

    @cached_property
    def impairments(self) -> Impairments:
        return replace(self.scenario.impairments(self.link), strikable=self.strikable)

    def conditions(self, agents: Collection[str]) -> Conditions:
        """What the specs of these agents say of the faults."""
        scenario = self.scenario
        primaries = {agent: scenario.primaries(agent) for agent in agents if agent != CENTRAL}
        return Conditions(
            self.impairments.heard_by(agents),
            {cell: own for cell, own in primaries.items() if own.times},
            {agent: scenario.jumps[agent] for agent in agents if agent in scenario.jumps},
        )

    def first_agents(self) -> list[str]:
        """The agents that are on at time 0."""
        late = self.scenario.latecomers
        agents = [*self.network.ids, *([CENTRAL] if self.protocol.planned else [])]
        return [agent for agent in agents if agent not in late]

    def spec(self, run: str, agent: str, life: int) -> NodeSpec:
        if self.groups:
            return replace(self.part_of(agent).spec(run, agent, life), mix=self._mix)
        protocol = central_class(self.name, self.protocol) if agent == CENTRAL else self.protocol
        clock = self.scenario.clocks.get(agent, Clock())
        antenna = self.antennas[agent] if self.antennas else antenna_of(self.network, agent)
        primaries = Primaries() if agent == CENTRAL else self.scenario.primaries(agent)
        spec = NodeSpec(
            run,
            agent,
            protocol,
            self.settings,
            antenna,
            life,
            self.impairments,
            clock,
            primaries,
            needs_of(self._constrained, agent),
            trace=self.trace,
            in_range=self._in_range(agent) if protocol.senses is True else None,
            jumps=self.scenario.jumps.get(agent, ()),
        )
        if self.whole.has_present and agent != CENTRAL:
            index = self.whole.index[agent]
            present, fixed = self.whole.cells[index].channel, fixed_around(self.whole, index)
            spec = replace(spec, present=present, fixed=fixed)
        return self.leasing.briefed(spec) if self.leasing else spec

    def _in_range(self, cell: str) -> tuple[str, ...] | None:
        network = self.network
        near = network.neighbours[network.index[cell]]
        return None if self.antennas else tuple(network.ids[index] for index in near)

    def waits(self, extra_hold: float = 0.0) -> tuple[float, float]:
        """How long a run with no duration goes on: once it has settled, and with no progress."""
        settings, protocol = self.settings, self.protocol
        if self.groups:
            holds, patiences = zip(*(part.waits(extra_hold) for part in self.parts), strict=True)
            # No cell is told of another group's moves, so it may take a while to answer one.
            rounds = max(part.entry.notices_within + part._still_rounds for part in self.parts)
            return max(holds) + self.mixed * rounds * settings.round, max(patiences)
        hold = max(HOPPING_PERIODS * settings.t_max * protocol.hops, settings.round + extra_hold)
        patience = 2 * settings.silence + 2 * settings.t_max * protocol.hops
        patience += 2 * min(settings.time_limit, LONGEST_SOLVING_S) * protocol.planned
        unforeseen = self.impairments.longest_delay - self.impairments.foreseen_delay
        hold, patience = hold + unforeseen, patience + 2 * unforeseen
        if protocol.exclusive and not self.exclusive:  # Nobody tells that a move is still to come.
            hold += self._still_rounds * settings.round
        return hold, patience

    @property
    def _still_rounds(self) -> float:
        period = dict(self.settings.set).get("period", 1)
        return STILL_ROUNDS * (max(1, period) if isinstance(period, int | float) else 1)

    def ending(self, extra_hold: float = 0.0, not_before: float = 0.0) -> Ending:
        """`extra_hold` is for facts that reach the runner late."""
        settings, protocol = self.settings, self.protocol
        hold, patience = self.waits(extra_hold)
        unforeseen = self.impairments.longest_delay - self.impairments.foreseen_delay
        settling = Settling(self.guarded, self.exclusive)
        lingers = bool(self.scenario.faults and settings.channels) and not protocol.hops
        last, lag = max(not_before, self.scenario.last_fault), 2 * settings.round + extra_hold
        if self.scenario.faults:
            last += max(part.entry.notices_within for part in self.parts) * settings.round
        return Ending(settling, last, hold, patience, lingers, lag + unforeseen)


def antenna_of(network: Network, agent: str) -> Antenna:
    if agent == CENTRAL:
        return {}
    index = network.index[agent]
    position = network.cells[index].position
    beyond_range = network.listed or network.has_providers or network.areas or network.path_loss
    if position is not None and not (beyond_range or network.air.shadowing):
        return Site(position, network.range, network.geographic)
    return {network.ids[other]: network.gain(index, other) for other in network.neighbours[index]}


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
