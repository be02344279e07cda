"""Groups of neighbouring cells, such as those that share a process in a live run."""

from collections import deque
from typing import TypeAlias

from cochannel.networks import Network

Pack: TypeAlias = tuple[str, ...]


def packs(network: Network, size: int) -> list[Pack]:
    """All but the last have `size` cells.

    Neighbours are kept together, since the broker sends a message once to each process that needs
    it. A pack grows outwards from one cell, and from another when it has run out of neighbours.
    """
    count = len(network.cells)
    taken = [False] * count
    seeds = (index for index in range(count) if not taken[index])
    found = []
    for start in range(0, count, size):
        members: list[int] = []
        frontier: deque[int] = deque()
        while len(members) < min(size, count - start):
            index = frontier.popleft() if frontier else next(seeds)
            if not taken[index]:
                taken[index] = True
                members.append(index)
                frontier.extend(near for near in network.neighbours[index] if not taken[near])
        found.append(tuple(network.ids[index] for index in sorted(members)))
    return found
