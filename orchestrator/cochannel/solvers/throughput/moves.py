"""Local searches that raise total throughput by moving one cell at a time."""

from random import Random

import numpy as np

from cochannel.air.gains import Floats, Gains, Indices
from cochannel.air.shannon import rate
from cochannel.solvers.budget import Budget

CALL_SECONDS = 1.5e-4
"""What the numpy calls of one move are counted as, before the size of their arrays."""
PAIR_SECONDS = 4e-8
"""What one gain or one rate is counted as."""

_WORTHWHILE = 1e-6
"""Mbit/s. Anything less may be rounding."""


def tabu(
    gains: Floats, start: Indices, channels: int, steps: int, budget: Budget, random: Random
) -> Indices:
    """Make the best move at each step, even a losing one, but not straight back."""
    cells = np.arange(len(gains))
    colours, best = start.copy(), start
    carried = np.zeros(channels)
    toggled = np.zeros((channels, len(cells)))  # A channel's gain if a cell joins or leaves it.
    barred_until = np.zeros((channels, len(cells)), np.intp)
    changed, most = list(range(channels)), 0.0
    for step in range(1, steps + 1):
        work = CALL_SECONDS + toggled.size * PAIR_SECONDS
        for channel in changed:
            on = colours == channel
            sign = np.where(on, -1.0, 1.0)
            rows = gains[on]
            heard = rows.sum(axis=0)
            own = rate(heard)
            carried[channel] = own[on].sum()
            others = rate(heard[on, None] + sign * rows).sum(axis=0)
            toggled[channel] = others - carried[channel] + sign * own
            work += rows.size * PAIR_SECONDS / 2
        total = carried.sum()
        if total > most + _WORTHWHILE:
            best, most = colours.copy(), total
        if not budget.spend(work):
            break
        change = toggled + toggled[colours, cells]
        change[(barred_until >= step) & (total + change <= most + _WORTHWHILE)] = -np.inf
        change[colours, cells] = -np.inf
        new, cell = divmod(int(change.argmax()), len(cells))
        changed = [colours[cell], new]
        barred_until[:, cell] = step + random.randint(1, 3 + len(cells) // 4)
        colours[cell] = new
    return best


def sweep(gains: Gains, colours: Indices, heard: Floats, channels: int, budget: Budget) -> bool:
    """Move each cell in turn to the channel that is best for the total, in linear memory.

    `heard` is each cell's interference. It and `colours` change in place. Says whether any moved.
    """
    cells = np.arange(len(colours))
    moved = False
    for cell in cells:
        if not budget.spend(CALL_SECONDS + 2 * len(cells) * PAIR_SECONDS):
            break
        old, row = colours[cell], gains.between(cells[cell, None], cells)[0]
        without = np.maximum(heard - row * (colours == old), 0)
        suffered = np.bincount(colours, row, channels).astype(float)
        harm = np.bincount(colours, rate(without) - rate(without + row), channels)
        worth = rate(suffered) - harm
        new = worth.argmax()
        if worth[new] > worth[old] + _WORTHWHILE:
            colours[cell], moved = new, True
            heard[:] = without + row * (colours == new)
            heard[cell] = suffered[new]
    return moved
