"""The paper's Max-Demand: for each channel in turn, an independent set of those still in need.

The paper colours a graph with a copy of a station for each channel that it needs. An independent
set holds one copy at most, and copies have the same neighbours, so the stations stand in for them.
"""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heappop, heappush

from cochannel.solvers.brokering.holdings import Holdings

MAX_BRANCHES = 2_000
"""In the search of one neighbourhood. Past it, the largest set so far counts as the largest."""


def two_phases(holdings: Holdings) -> None:
    """The minimums, and then, only if all of those are met, the maximums."""
    market = holdings.market
    _phase(holdings, list(map(min, market.least, holdings.most)))
    if not market.score(holdings.held)[0]:
        _phase(holdings, holdings.most)


def _phase(holdings: Holdings, wanted: Sequence[int]) -> None:
    links, held, allowed = holdings.market.links, holdings.held, holdings.market.allowed
    witnesses: list[list[int]] = [[] for _ in links]
    needy: Sequence[int] = range(len(links))
    for place, holders in enumerate(holdings.holders):
        needy = [cell for cell in needy if held[cell].bit_count() < wanted[cell]]
        able = {c for c in needy if allowed[c] >> place & 1}
        able = able.difference(holders, *(links[holder] for holder in holders))
        holdings.add_to_all(independent_set(links, able, witnesses), place)


def independent_set(
    links: Sequence[set[int]], left: set[int], witnesses: list[list[int]]
) -> list[int]:
    """Max-IS: take the station whose neighbours' largest independent set is smallest, and repeat.

    Ties go to the first station. Each station waits in a heap under the size of a witness, some
    independent set among its neighbours. Only the station on top needs the exact size.
    """
    count = len(links)  # The heap has size × count + station, which compares faster than a pair.
    watchers: defaultdict[int, list[int]] = defaultdict(list)
    heap = []
    for cell in left:
        if witness := witnesses[cell]:
            witness = witnesses[cell] = [other for other in witness if other in left]
            for other in witness:
                watchers[other].append(cell)
        heap.append(len(witness) * count + cell)
    heap.sort()
    chosen = []
    while left:
        size, cell = divmod(heappop(heap), count)
        if cell not in left or size != len(witnesses[cell]):
            continue
        near = links[cell] & left
        if len(near) > size and (larger := _larger_set(links, near, size)):
            witnesses[cell] = larger
            for other in larger:
                watchers[other].append(cell)
            heappush(heap, len(larger) * count + cell)
            continue
        chosen.append(cell)
        near.add(cell)
        left -= near
        for gone in near:
            for watcher in watchers.get(gone, ()):
                if watcher in left and gone in (witness := witnesses[watcher]):
                    witness.remove(gone)
                    heappush(heap, len(witness) * count + watcher)
    return chosen


def _larger_set(links: Sequence[set[int]], among: set[int], size: int) -> list[int]:
    """An independent set of more than `size` stations, or an empty list if there is none."""
    taken: list[int] = []
    stack, branches = [set(among)], 0
    while stack and branches < MAX_BRANCHES:
        options = stack[-1]
        if options and len(taken) + len(options) > size:
            taken.append(options.pop())
            stack.append(options - links[taken[-1]])
        elif len(taken) > size:
            return taken
        else:
            branches += 1
            stack.pop()
            del taken[-1:]
    return []
