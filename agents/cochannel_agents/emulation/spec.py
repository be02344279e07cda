"""The description of one node, which a launcher can send to another process."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cochannel_agents.core.air import Heard
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.core.requirements import Needs
from cochannel_agents.core.settings import Settings
from cochannel_agents.emulation.impairments import Clock, Impairments
from cochannel_agents.emulation.primaries import Primaries
from cochannel_agents.emulation.routing import Antenna


@dataclass(frozen=True, slots=True)
class Mix:
    """Who runs what, in a network of several protocols. Only the emulation sees it."""

    groups: Mapping[str, int]
    """For each cell, the index of its protocol in `protocols`. Cells with index 0 are left out."""
    protocols: tuple[type[Protocol], ...] = ()


@dataclass(frozen=True, slots=True)
class NodeSpec:
    """Launchers send these fields to other processes by name, so the names must not change."""

    run: str
    id: str
    protocol: type[Protocol] = Protocol
    settings: Settings = Settings()  # noqa: RUF009 (it is frozen)
    antenna: Antenna = field(default_factory=dict)
    life: int = 0
    impairments: Impairments = field(default_factory=Impairments)
    clock: Clock = field(default_factory=Clock)
    primaries: Primaries = field(default_factory=Primaries)
    needs: Needs = field(default_factory=Needs)
    brief: Any = None
    demands: tuple[tuple[float, int, int], ...] = ()
    """Rows of a time, and the least and most channels needed from then on. The first is at 0."""
    trace: bool = False
    present: int | None = None
    """The cell's channel before the run."""
    fixed: tuple[Heard, ...] = ()
    """The fixed cells in its range."""
    in_range: tuple[str, ...] | None = None
    """The cells whose reports a live scan must wait for, if they are known."""
    jumps: tuple[tuple[float, float], ...] = ()
    """When its clock jumps, and by how much."""
    mix: Mix | None = None

    def protocol_of(self, cell: str) -> type[Protocol]:
        return self.mix.protocols[self.mix.groups.get(cell, 0)] if self.mix else self.protocol

    def understands(self, sender: str) -> bool:
        return not self.mix or self.mix.groups.get(sender, 0) == self.mix.groups.get(self.id, 0)

    @property
    def scanned(self) -> bool:
        """Whether any protocol of the run scans, so that live every radio must report itself."""
        protocols = self.mix.protocols if self.mix else (self.protocol,)
        return any(each.senses is True for each in protocols)
