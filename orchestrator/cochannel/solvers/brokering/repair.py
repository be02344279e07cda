"""Serve the requests with few changes to what is held. It is what the spectrum broker runs.

Nothing moves unless that meets a minimum, serves more, or is clearly fairer. That is stickiness.
"""

from itertools import islice

from cochannel.solvers.brokering.holdings import Holdings
from cochannel.solvers.brokering.market import Market, Masks, places
from cochannel.solvers.budget import STEP, Budget

STICKY_TOLERANCE = 0.1
"""A channel on the air moves for fairness only between weighted shares that differ by this."""
_CHAIN_FOR_MINIMUM = 8
_CHAIN_FOR_MORE = 2
_WIDEST_EXCHANGE = 6


def allocate(market: Market, previous: Masks | None, budget: Budget) -> Holdings:
    """Minimums come before stickiness: it starts afresh if fewer are then missed."""
    holdings = Holdings(market, previous)
    sticky = previous is not None and any(previous)
    meet_minimums(holdings, budget)
    if sticky and (short := market.score(holdings.held)[0]):
        fresh = Holdings(market)
        meet_minimums(fresh, budget)
        if market.score(fresh.held)[0] > short:
            holdings, sticky = fresh, False
    improve(holdings, budget, STICKY_TOLERANCE * sticky)
    return holdings


def meet_minimums(holdings: Holdings, budget: Budget) -> None:
    """The stations with the heaviest neighbourhoods choose first."""
    least, neighbours = holdings.market.least, holdings.market.neighbours
    load = [own + sum(least[j] for j in near) for own, near in zip(least, neighbours, strict=True)]
    order = sorted(range(len(least)), key=lambda cell: -load[cell])
    for cell in order:
        _take_free(holdings, cell, min(-holdings.surplus(cell), holdings.room(cell)))
    for cell in order:  # One step deep costs little, so it does not wait for the budget.
        while holdings.surplus(cell) < 0 < holdings.room(cell):
            if not _chain(holdings, cell, 0, set(), budget, evict=True):
                break
    hopeless: set[int] = set()
    for cell in order:
        while holdings.surplus(cell) < 0 < holdings.room(cell) and budget.left > 0:
            if not _chain(holdings, cell, _CHAIN_FOR_MINIMUM, hopeless, budget, evict=True):
                break


def fill(holdings: Holdings) -> list[int]:
    """Hand out what is free, first to those that shut out fewest others. Gives that order."""
    neighbours = holdings.market.neighbours
    order = sorted(range(len(neighbours)), key=lambda cell: len(neighbours[cell]))
    for cell in order:
        _take_free(holdings, cell, holdings.room(cell))
    return order


def improve(holdings: Holdings, budget: Budget, tolerance: float = 0.0) -> None:
    """Every step serves more, or as much more fairly, so this ends."""
    order, width = fill(holdings), 1
    while budget.left > 0:
        moved = False
        hopeless: set[int] = set()
        for cell in order:
            while holdings.room(cell) > 0 and budget.left > 0:
                if not _chain(holdings, cell, _CHAIN_FOR_MORE, hopeless, budget, evict=False):
                    break
                moved = True
            if holdings.room(cell) > 0 and budget.left > 0:
                moved |= _exchange(holdings, cell, width, tolerance, budget)
        if not moved and width == _WIDEST_EXCHANGE:
            break
        width = width if moved else _WIDEST_EXCHANGE
    fill(holdings)


def _take_free(holdings: Holdings, cell: int, count: int) -> None:
    if count > 0:
        holdings.add(cell, sum(1 << place for place in islice(places(holdings.free(cell)), count)))


def _chain(
    holdings: Holdings, root: int, depth: int, hopeless: set[int], budget: Budget, *, evict: bool
) -> bool:
    """Gain a channel from a neighbour, which gains one from the next, until one finds a free one.

    The search is breadth first, so the chain is a shortest one. Each step moves another channel,
    so the steps cannot conflict. With `evict`, the last may take what others hold beyond their
    minimums.
    """
    neighbours, held, pinned = holdings.market.neighbours, holdings.held, holdings.pinned
    came_from: dict[int, tuple[int, int]] = {root: (root, 0)}
    queue = [(root, 0)]
    for cell, moving in queue:
        budget.spend((10 + 4 * len(neighbours[cell])) * STEP)
        wanted, (once, twice) = holdings.unheld(cell) & ~moving, holdings.around(cell)
        open_ = wanted & ~once
        if evict and not open_:
            open_ = wanted
            for other in neighbours[cell]:
                open_ &= ~(pinned if holdings.surplus(other) > 0 else held)[other]
            open_ = open_ & ~twice or open_
        if open_:
            place = next(places(open_))
            for other in holdings.market.links[cell] & holdings.holders[place]:
                holdings.remove(other, 1 << place)
            holdings.add(cell, 1 << place)
            while cell != root:
                taker, bit = came_from[cell]
                holdings.remove(cell, bit)
                holdings.add(taker, bit)
                cell = taker
            return True
        for other in neighbours[cell] if moving.bit_count() < depth else ():
            sole = wanted & ~twice & held[other] & ~pinned[other]
            if sole and other not in came_from and other not in hopeless:
                came_from[other] = cell, sole & -sole
                queue.append((other, moving | sole & -sole))
    hopeless.update(cell for cell, moving in queue if moving.bit_count() <= depth // 2)
    return False


def _exchange(holdings: Holdings, cell: int, width: int, tolerance: float, budget: Budget) -> bool:
    """Take channels from up to `width` neighbours, for this station and any others then free to."""
    links, moved = holdings.market.links, False
    wanted = holdings.unheld(cell) & holdings.around(cell)[0]
    wanted &= ~holdings.around(cell)[1] if width == 1 else -1
    for other in links[cell]:
        wanted &= ~(holdings.pinned if holdings.surplus(other) > 0 else holdings.held)[other]
    budget.spend(4 * (len(links[cell]) + 2 * wanted.bit_count()) * STEP)
    for place in places(wanted):
        bit, holders = 1 << place, holdings.holders[place]
        givers = links[cell] & holders
        if len(givers) > width or any(holdings.surplus(giver) <= 0 for giver in givers):
            continue
        near = set().union(*(links[giver] for giver in givers)) - links[cell] - {cell}
        takers = [cell]
        for other in near:
            if len(givers) == 1 and holdings.around(other)[1] & bit:
                continue
            able = holdings.room(other) > 0 and holdings.unheld(other) & bit
            if able and links[other] & holders <= givers and links[other].isdisjoint(takers):
                takers.append(other)
        budget.spend((40 + (3 if len(givers) == 1 else 10) * len(near)) * STEP)
        gain = len(takers) - len(givers)
        if gain > 0 or (gain == 0 and _fairer(holdings, givers, takers, tolerance)):
            for giver in givers:
                holdings.remove(giver, bit)
            for taker in takers:
                holdings.add(taker, bit)
            moved = True
            if holdings.room(cell) == 0:
                break
    return moved


def _fairer(holdings: Holdings, givers: set[int], takers: list[int], tolerance: float) -> bool:
    """Whether the sum of served² / entitled falls. It is least where weighted shares are equal."""
    market = holdings.market
    change: dict[int, int] = {}
    for cells, sign in ((givers, -1), (takers, 1)):
        for cell in cells:
            change[market.provider[cell]] = change.get(market.provider[cell], 0) + sign
    rise = fall = 0.0
    for provider, amount in change.items():
        step = amount * (2 * holdings.served[provider] + amount) / market.entitled[provider]
        rise, fall = rise + max(step, 0), fall + max(-step, 0)
    return rise < fall * (1 - tolerance - 1e-9)
