"""Sensing in virtual time, where a cell looks straight at the radios around it."""

from collections.abc import Callable, Mapping
from functools import cached_property

from cochannel.networks import Network
from cochannel_agents.core.air import UNDER_A_PRIMARY_USER, Felt, Heard
from cochannel_agents.emulation.event_queue import EventQueue
from cochannel_agents.emulation.node import Node
from cochannel_agents.emulation.radio import EmulatedRadio


class VirtualAir:
    """It knows nothing of the others while its cell has no broker, since live it could not."""

    def __init__(
        self,
        network: Network,
        radios: Mapping[str, EmulatedRadio],
        queue: EventQueue,
        feel: Callable[[str], Felt],
    ) -> None:
        """`radios` has the radio of the latest life of each cell that has had one."""
        self.node: Node
        """The node that senses through it. The driver sets this before the node starts."""
        self._network = network
        self._radios = radios
        self._queue = queue
        self._feel = feel
        self._found: list[tuple[int, ...]] | None = None
        self._heard: tuple[Heard, ...] = ()

    def scan(self) -> tuple[Heard, ...] | None:
        if self.node.linked_at is None:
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

    def observe(self) -> Felt | None:
        if self.node.linked_at is None:
            return None
        spec = self.node.spec
        if spec.primaries.times and spec.primaries.spoil(self._queue.now, self._on_air(spec.id)):
            return UNDER_A_PRIMARY_USER
        return self._feel(spec.id)

    def channels_of(self, cell: str) -> tuple[int, ...] | None:
        return None if self._known_since(cell) is None else self._on_air(cell)

    def quiet_for(self, cell: str) -> float | None:
        if (since := self._known_since(cell)) is None:
            return None
        if self._on_air(cell):
            return 0.0
        if other := self._radios.get(cell):
            since = max(since, other.quiet_since)
        return max(0.0, self._queue.now - since)

    @cached_property
    def _in_range(self) -> dict[str, float]:
        network, routing = self._network, self.node.routing
        near = (network.cells[i] for i in network.neighbours[network.index[self.node.spec.id]])
        signals = ((cell.id, routing.signal_from(cell.id, cell.position)) for cell in near)
        return dict(sorted((cell, signal) for cell, signal in signals if signal is not None))

    def _known_since(self, cell: str) -> float | None:
        if cell == self.node.spec.id:
            return self.node.started_at
        return self.node.linked_at if cell in self._in_range else None

    def _on_air(self, cell: str) -> tuple[int, ...]:
        if other := self._radios.get(cell):
            other.catch_up(self._queue.now)
            return other.on_air
        return ()
