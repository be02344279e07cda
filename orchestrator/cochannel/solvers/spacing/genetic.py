"""The genetic algorithm that Yilmaz et al. (2016) compare with. A gene is one link's channel."""

from random import Random

import numpy as np

from cochannel.solvers.planning import Planning
from cochannel.solvers.spacing.hedge_cog import single
from cochannel.solvers.spacing.slots import Genes, Slots

_POPULATION = 60
_PARENTS = 20
_GENERATIONS = 1000
_MUTATED = 0.3
_MODIFIER = 1.0
"""Added to the number of failed links, so that fitness still ranks the plans that have none."""
_CHILD_SECONDS = 1e-4
_PAIR_SECONDS = 1e-8


def genetic(planning: Planning) -> None:
    single(0.0, planning)
    if planning.best is None or planning.done:
        return
    problem, random, budget = planning.problem, planning.random, planning.budget
    slots = Slots(problem, problem.room_around(planning.best))
    coins = np.random.default_rng(random.getrandbits(32))
    first = slots.genes(planning.best)
    known: dict[bytes, tuple[float, int]] = {}

    def fitness(genes: Genes) -> tuple[float, int]:
        if (key := genes.tobytes()) not in known:
            failed = int(slots.failing(genes).sum())
            count, span = len(np.unique(genes)), int(np.ptp(genes)) + 1
            value, other = (count, span) if planning.objective == "count" else (span, count)
            if not failed and value <= planning.value:
                planning.offer(slots.plan(genes))
            known[key] = value * (failed + _MODIFIER), other
        return known[key]

    population = [first, *(_variant(slots, first, random) for _ in range(_POPULATION - 1))]
    work = _POPULATION * (_CHILD_SECONDS + len(slots.pairs[0]) * _PAIR_SECONDS)
    for _ in range(planning.tuning.runs or _GENERATIONS):
        distinct = {genes.tobytes(): genes for genes in population}
        population = sorted(distinct.values(), key=fitness)[:_PARENTS]
        known = {genes.tobytes(): fitness(genes) for genes in population}
        if planning.done or not budget.spend(work):
            return
        parents = population.copy()
        while len(population) < _POPULATION:
            from_mother = (coins.random(len(slots.calls)) < 0.5)[slots.call_of]
            child = np.where(from_mother, random.choice(parents), random.choice(parents))
            population.append(_merged(child, random) if random.random() < _MUTATED else child)


def _variant(slots: Slots, first: Genes, random: Random) -> Genes:
    """A few swaps, changes and new channels or, now and then, a permutation."""
    genes = first.copy()
    if random.random() < 0.1:
        return genes[random.sample(range(len(genes)), len(genes))]
    for _ in range(random.randint(1, 3)):
        slot, other, kind = (random.randrange(n) for n in (len(genes), len(genes), 3))
        channels, uses = np.unique(genes, return_counts=True)
        if kind == 0:
            genes[[slot, other]] = genes[[other, slot]]
        elif kind == 1:
            genes[slot] = channels[random.choice((uses.argmax(), uses.argmin()))]
        else:
            call = int(slots.call_of[slot])
            rows = [slots.clashes(genes, member) for member in slots.members[call]]
            clashes, move = slots.best_move(rows, call, random)
            if not clashes:
                genes[slots.members[call]] = move
    return genes


def _merged(genes: Genes, random: Random) -> Genes:
    """The mutation: one channel is merged into the next higher one that is in use."""
    channels = np.unique(genes)
    if len(channels) > 1:
        place = random.randrange(len(channels) - 1)
        genes[genes == channels[place]] = channels[place + 1]
    return genes
