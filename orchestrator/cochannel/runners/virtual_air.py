"""Sensing in virtual time, where a cell looks straight at the radios around it."""

from collections.abc import Mapping
from functools import cached_property

from cochannel.networks import Network
from cochannel.runners.agenda import Agenda
from cochannel_agents.core.air import Heard
from cochannel_agents.emulation.node import Node


class VirtualAir:
    """It knows nothing of the others while its cell has no broker, since live it could not."""

    def __init__(
        self, node: Node, network: Network, latest: Mapping[str, Node], agenda: Agenda
    ) -> None:
        """`latest` has the node of the last life of each cell that has had one."""
        self._node = node
        self._network = network
        self._latest = latest
        self._agenda = agenda
        self._found: list[tuple[int, ...]] | None = None
        self._heard: tuple[Heard, ...] = ()

    def scan(self) -> tuple[Heard, ...] | None:
        if self._node.linked_at is None:
            return None
        found = list(map(self._on_air, self._in_range))
        if found != self._found:  # Most scans find what the last one did.
            self._found = found
            self._heard = tuple(
                Heard(cell, channel, signal)
                for (cell, signal), channels in zip(self._in_range.items(), found, strict=True)
                for channel in sorted(channels)
            )
        return self._heard

    def channels_of(self, cell: str) -> tuple[int, ...] | None:
        return None if self._known_since(cell) is None else self._on_air(cell)

    def quiet_for(self, cell: str) -> float | None:
        if (since := self._known_since(cell)) is None:
            return None
        if self._on_air(cell):
            return 0.0
        if other := self._latest.get(cell):
            since = max(since, other.quiet_since)
        return max(0.0, self._agenda.now - since)

    @cached_property
    def _in_range(self) -> dict[str, float]:
        network, radio = self._network, self._node.radio
        near = (network.cells[i] for i in network.neighbours[network.index[self._node.spec.id]])
        signals = ((cell.id, radio.signal_from(cell.id, cell.position)) for cell in near)
        return dict(sorted((cell, signal) for cell, signal in signals if signal is not None))

    def _known_since(self, cell: str) -> float | None:
        if cell == self._node.spec.id:
            return self._node.started_at
        return self._node.linked_at if cell in self._in_range else None

    def _on_air(self, cell: str) -> tuple[int, ...]:
        if other := self._latest.get(cell):
            other.follow_programme(self._agenda.now)
            return other.on_air
        return ()
