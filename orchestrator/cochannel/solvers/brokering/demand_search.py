"""Simulated annealing on the channels held. No step makes a conflict or adds to the shortfall."""

from collections.abc import Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from cochannel.compiling import MODULUS, MULTIPLIER, Integers, compiled
from cochannel.solvers.brokering.holdings import Holdings
from cochannel.solvers.brokering.market import Masks, places
from cochannel.solvers.budget import Budget
from cochannel.solvers.compiled import SLICE_SECONDS, cooling, flattened

_OPEN, _HELD, _PINNED, _BARRED = range(4)
_HOT, _COLD = 0.2, 0.08
_MOST_SWEEPS = 5_000
_PAIR_SECONDS = 3e-8


def anneal(
    holdings: Holdings,
    least: Sequence[int],
    most: Sequence[int],
    bound: int,
    budget: Budget,
    random: Random,
) -> Masks:
    """The best holdings found. It stops once `bound` channels are held."""
    market = holdings.market
    starts, near = flattened(market.neighbours)
    state = np.full((len(market.band), len(most)), _BARRED, np.int8)
    crowd = np.zeros(state.shape, np.int32)
    for cell, others in enumerate(market.neighbours):
        held = list(places(holdings.held[cell]))
        state[list(places(market.allowed[cell])), cell] = _OPEN
        state[held, cell] = _HELD
        state[list(places(holdings.pinned[cell])), cell] = _PINNED
        crowd[np.ix_(held, others)] += 1
    count = np.array([mask.bit_count() for mask in holdings.held], np.int64)
    low, high = np.array(least, np.int64), np.array(most, np.int64)

    def score() -> tuple[int, int]:
        return int(np.minimum(count, low).sum()), int(count.sum())

    best, kept, seed = score(), state.copy(), random.randrange(1, MODULUS)
    _sweep(starts, near, state, crowd, count, low, high, 0.0, 0, seed)  # Compiles it.
    seconds = state.size * _PAIR_SECONDS
    budget = budget.part(_MOST_SWEEPS * seconds)
    sweeps = max(1, int(min(SLICE_SECONDS, budget.work / 100) / seconds))
    for heat in cooling(_HOT, _COLD, budget):
        chance = float(np.exp(-1 / heat))
        seed = _sweep(starts, near, state, crowd, count, low, high, chance, sweeps, seed)
        budget.spend(sweeps * seconds)
        if score() > best:
            best, kept = score(), state.copy()
            if best[1] >= bound:
                break
    rows = np.packbits(((kept == _HELD) | (kept == _PINNED)).T, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


@compiled
def _sweep(
    starts: Integers,
    near: Integers,
    state: NDArray[np.int8],
    crowd: NDArray[np.int32],
    count: Integers,
    least: Integers,
    most: Integers,
    chance: float,
    sweeps: int,
    random: int,
) -> int:
    """Offer each station each channel. `crowd` counts the neighbours that would have to leave it.

    `chance` is that of a step which loses one channel. It returns the state of `random`.
    """
    channels, cells = state.shape
    for turn in range(sweeps * channels):
        channel = turn % channels
        here, crowded = state[channel], crowd[channel]
        for cell in range(cells):
            rivals = crowded[cell]
            if here[cell] != _OPEN or (rivals > 2 and count[cell] >= least[cell]):
                continue
            random = random * MULTIPLIER % MODULUS
            if count[cell] >= most[cell]:  # It may trade a channel for a free one.
                old = (random >> 2) % channels
                if rivals or state[old, cell] != _HELD:
                    continue
                state[old, cell] = _OPEN
                count[cell] -= 1
                for n in range(starts[cell], starts[cell + 1]):
                    crowd[old, near[n]] -= 1
            elif rivals:
                needy = count[cell] < least[cell]
                if random > MODULUS * (0.5 if rivals == 1 or needy else chance):
                    continue
                needed = 0  # Rivals that would fall short. It may pass its own need on to one.
                for n in range(starts[cell], starts[cell + 1]):
                    if here[near[n]] == _PINNED:
                        needed += 2
                    elif here[near[n]] == _HELD:
                        needed += count[near[n]] <= least[near[n]]
                if needed > needy or (needed and rivals > 1 and random > MODULUS * chance):
                    continue
                for n in range(starts[cell], starts[cell + 1]):
                    other = near[n]
                    if here[other] == _HELD:
                        here[other] = _OPEN
                        count[other] -= 1
                        for m in range(starts[other], starts[other + 1]):
                            crowded[near[m]] -= 1
            here[cell] = _HELD
            count[cell] += 1
            for n in range(starts[cell], starts[cell + 1]):
                crowded[near[n]] += 1
    return random
