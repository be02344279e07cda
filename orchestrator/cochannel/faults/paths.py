"""Between which agents messages pass. A fault on any other link would change nothing."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from cochannel.inputs.wording import counted, listed, quoted
from cochannel.networks import Network
from cochannel_agents.core.protocol import CENTRAL


class Paths(NamedTuple):
    network: Network
    central: str | None
    """What files call the central agent, if one takes part."""
    partial: bool
    """Whether the network is only one host's cells, so that any link may exist."""
    network_wide: bool
    """Whether the protocol's messages pass beyond neighbours."""

    def passes(self, sender: str, receiver: str) -> bool:
        index = self.network.index
        ends = [index.get(cell) for cell in (sender, receiver) if cell != CENTRAL]
        if self.partial or sender == receiver:
            return sender != receiver
        if None in ends:
            return False
        if self.network_wide or len(ends) == 1:
            return True
        return index[receiver] in self.network.neighbours[index[sender]]

    def hearers(self, cell: str) -> Iterable[str]:
        """The cells that an agent's messages reach."""
        ids = self.network.ids
        if self.network_wide or cell == CENTRAL:
            return (other for other in ids if other != cell)
        return (ids[other] for other in self.network.neighbours[self.network.index[cell]])

    def crosses(self, cells: Collection[str]) -> bool:
        """Whether any message passes between these agents and the rest."""
        if self.partial or (self.central and CENTRAL not in cells):
            return True
        return any(other not in cells for cell in cells for other in self.hearers(cell))


def out_of_range(pairs: Sequence[tuple[str, str]]) -> str:
    shown = listed([f"{quoted(a)} and {quoted(b)}" for a, b in pairs[:4]], 3)
    return (
        f"this changes nothing for {counted(len(pairs), 'pair')} of cells that are not neighbours "
        f"({shown}): no message passes between them, and a fault cannot add a link"
    )
