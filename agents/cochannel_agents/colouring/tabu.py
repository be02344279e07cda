"""Tabu search for a colouring with a given number of colours (Hertz and de Werra 1987)."""

from collections.abc import Iterable
from random import Random

from cochannel_agents.colouring.work import STEP, Allowance, Graph, size


def tabu_colouring(
    graph: Graph,
    start: list[int],
    count: int,
    budget: Allowance,
    random: Random,
    fixed: Iterable[tuple[int, int]] = (),
) -> list[int] | None:
    """Squeeze `start` into `count` colours, then move cells until no conflict is left.

    `fixed` holds a (cell, colour) for each neighbour outside the graph, which cannot move.
    """
    if not budget.spend((size(graph) + len(graph) * count // 8) * STEP):
        return None
    colours = start.copy()
    seen = [[0] * count for _ in graph]  # How many neighbours have each colour.
    for cell, colour in fixed:
        if colour < count:
            seen[cell][colour] += 1
    for cell in sorted(range(len(graph)), key=start.__getitem__):
        if colours[cell] >= count:
            colours[cell] = seen[cell].index(min(seen[cell]))
        for other in graph[cell]:
            seen[other][colours[cell]] += 1
    troubled = {cell for cell, colour in enumerate(colours) if seen[cell][colour]}
    conflicts = fewest = 0  # Counted from the start: only the difference matters.
    barred_until = [[0] * count for _ in graph]

    step = 0
    moves: list[tuple[int, int]]
    while troubled:
        step += 1
        change, moves = len(graph), []
        for cell in troubled:
            own, barred = colours[cell], barred_until[cell]
            now = seen[cell][own]
            for colour, then in enumerate(seen[cell]):
                if (
                    then - now <= change
                    and colour != own
                    and (barred[colour] < step or conflicts + then - now < fewest)
                ):
                    if then - now < change:
                        change, moves = then - now, []
                    moves.append((cell, colour))
        if not budget.spend((30 + len(troubled) * (4 + count / 2) + len(graph[cell])) * STEP):
            return None
        if not moves:
            continue
        cell, new = random.choice(moves)
        old, colours[cell] = colours[cell], new
        for other in graph[cell]:
            counts = seen[other]
            counts[old] -= 1
            counts[new] += 1
            if colours[other] == new:
                troubled.add(other)
            elif colours[other] == old and not counts[old]:
                troubled.remove(other)
        if not seen[cell][new]:
            troubled.remove(cell)
        conflicts += change
        fewest = min(fewest, conflicts)
        # The tenure of Galinier and Hao (1999), now and then much longer to break a cycle.
        tenure = random.randrange(10 if step % 20 else 300) + 3 * len(troubled) // 5
        barred_until[cell][old] = step + tenure
    return colours
