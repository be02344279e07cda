"""Small random networks with every kind of constraint, and plain loops that judge them."""

import itertools

from hypothesis import strategies as st

from cochannel.networks.model import Cell, Network, Preference, Separation


@st.composite
def networks(draw, most_calls=5, kinds=None):
    kinds = (
        draw(st.sets(st.sampled_from(["allowed", "exact", "weighted"]))) if kinds is None else kinds
    )

    def sometimes(kind, strategy):
        return draw(strategy) if kind in kinds and draw(st.integers(0, 2)) == 0 else None

    cells, left = [], draw(st.integers(2, most_calls))
    while left:
        demand = min(left, draw(st.sampled_from([1, 1, 1, 2, 3, 0]))) if len(cells) < 6 else left
        left -= demand
        allowed = sometimes(
            "allowed", st.sets(st.integers(1, 8), min_size=1).map(sorted).map(tuple)
        )
        liked = st.builds(Preference, st.sampled_from(allowed or range(1, 9)), st.integers(1, 9))
        own = draw(st.integers(1, 3))
        cells.append(
            Cell(
                f"c{len(cells)}",
                None,
                demand,
                own,
                allowed,
                sometimes("weighted", liked) if demand < 2 else None,
            )
        )
    separations = []
    for a, b in itertools.combinations(range(len(cells)), 2):
        for _ in range(draw(st.sampled_from([1, 1, 1, 0, 2]))):
            single = cells[a].demand == cells[b].demand == 1
            exact = bool(single and sometimes("exact", st.just(True)))
            distance = draw(st.integers(1 - exact, 3))
            separations.append(
                Separation(a, b, distance, exact, sometimes("weighted", st.integers(0, 9)))
            )
    links = tuple(sorted({each[:2] for each in separations}))
    return Network(tuple(cells), links, separations=tuple(separations))


def broken(network, plan):
    """The penalty of each broken constraint among the first cells. None stands for a hard one."""
    for cell, mine in zip(network.cells, plan, strict=False):
        if any(abs(x - y) < cell.separation for x, y in itertools.combinations(mine, 2)):
            yield None
        if cell.allowed and not set(mine) <= set(cell.allowed):
            yield None
        if cell.preference and mine and cell.preference.channel not in mine:
            yield cell.preference.penalty
    for a, b, distance, exact, penalty in network.constraints:
        apart = [abs(x - y) for x in plan[a] for y in plan[b]] if b < len(plan) else []
        if any(each != distance if exact else each < distance for each in apart):
            yield penalty


def valid(network, plan, objective):
    return all(objective == "interference" and each is not None for each in broken(network, plan))


def value(network, plan, objective):
    channels = set().union(*plan)
    if objective == "interference":
        return sum(broken(network, plan))
    return len(channels) if objective == "count" else max(channels) - min(channels) + 1


def optimum(network, objective, band):
    """By trying everything. None if nothing is valid."""
    plans = [()]
    for cell in network.cells:
        longer = ((*p, own) for p in plans for own in itertools.combinations(band, cell.demand))
        plans = [plan for plan in longer if valid(network, plan, objective)]
    return min((value(network, plan, objective) for plan in plans), default=None)
