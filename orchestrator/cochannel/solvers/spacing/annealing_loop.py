"""The inner loop of `annealing`: a call prices all its placings at once, and draws one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cochannel.compiling import MODULUS, MULTIPLIER, Integers, compiled
from cochannel.inputs.limits import MAX_TIED_CELLS
from cochannel.solvers.spacing.ejection_loop import Tables

HARD, AT_LEAST, EXACTLY, PREFERRED = range(4)
_FIELDS = 4
_MOST_TRIED = 64
"""Placings in one step. Of more, an even sample is tried."""
_OUT_OF_REACH = 12.0
"""A placing that costs this many times the heat more than the best is never drawn."""


class Rules(NamedTuple):
    rules_from: Integers
    rules: Integers
    """By cell: the kind, other cell, distance (or channel) and price of each of its rules."""
    placings_from: Integers
    placings: Integers
    """By kind of call: its first cell's channel in each placing, then its second's, and so on."""
    kind_of: Integers


@compiled
def anneal(
    t: Tables,
    r: Rules,
    at: Integers,
    region: Integers,
    heats: NDArray[np.float64],
    hard: float,
    changes: Integers,
    chance: Integers,
    most: int,
) -> int:
    """Sweep the region once at each heat, until about `most` work is done. Gives the work.

    `changes` adds up those of the penalty and of the broken hard rules, and counts the steps.
    """
    tried = np.empty((MAX_TIED_CELLS, _MOST_TRIED + 1), np.int64)
    soft, broken = np.empty(_MOST_TRIED + 1, np.int64), np.empty(_MOST_TRIED + 1, np.int64)
    hit, odds = np.empty(_MOST_TRIED + 1, np.int64), np.empty(_MOST_TRIED + 1)
    random, work = chance[0], 0
    while work < most and changes[2] < len(heats) * len(region):
        call, heat = region[changes[2] % len(region)], heats[changes[2] // len(region)]
        changes[2] += 1
        first = t.members_from[call]
        members = t.members_from[call + 1] - first
        start = r.placings_from[r.kind_of[call]]
        placings = (r.placings_from[r.kind_of[call] + 1] - start) // members
        stride = max(1, (placings + _MOST_TRIED - 1) // _MOST_TRIED)
        random = random * MULTIPLIER % MODULUS
        offset = random % stride
        # Placing 0 is the present one.
        count = 1 + (placings - offset + stride - 1) // stride
        for m in range(members):
            tried[m, 0] = at[t.members[first + m]]
            for v in range(1, count):
                tried[m, v] = r.placings[start + m * placings + offset + (v - 1) * stride]
        for v in range(count):
            soft[v] = broken[v] = 0
        work += 15 * count + 100
        for m in range(members):
            slot = t.members[first + m]
            cell = t.cell_of[slot]
            alone = t.slots_from[cell + 1] - t.slots_from[cell] == 1
            for n in range(r.rules_from[cell], r.rules_from[cell + 1], _FIELDS):
                kind, other = r.rules[n], r.rules[n + 1]
                distance, price = r.rules[n + 2], r.rules[n + 3]
                low, high = t.slots_from[other], t.slots_from[other + 1]
                work += count * (high - low) + 10
                far = distance if kind == EXACTLY else MODULUS
                if kind == PREFERRED:
                    for theirs in range(low, high):
                        price *= theirs == slot or at[theirs] != distance
                    for v in range(count):
                        soft[v] += price * (tried[m, v] != distance)
                elif other != cell and t.call_of[low] == call:  # Its shapes keep the hard rules.
                    for earlier in range(m if kind != HARD else 0):
                        if t.members[first + earlier] == low:
                            for v in range(count):
                                apart = abs(tried[m, v] - tried[earlier, v])
                                soft[v] += price * ((apart < distance) | (apart > far))
                elif kind == HARD:
                    for theirs in range(low, high):
                        there, gap = at[theirs], distance * (theirs != slot)
                        for v in range(count):
                            broken[v] += abs(tried[m, v] - there) < gap
                elif alone and high - low == 1:
                    there = at[low]
                    for v in range(count):
                        apart = abs(tried[m, v] - there)
                        soft[v] += price if (apart < distance) | (apart > far) else 0
                else:  # It is paid once, whichever of the two cells' channels break it.
                    for v in range(count):
                        hit[v] = 0
                    for theirs in range(low, high):
                        there = at[theirs]
                        for mine in range(t.slots_from[cell], t.slots_from[cell + 1]):
                            apart = abs(at[mine] - there)
                            price *= mine == slot or distance <= apart <= far
                        for v in range(count):
                            apart = abs(tried[m, v] - there)
                            hit[v] |= (apart < distance) | (apart > far)
                    for v in range(count):
                        soft[v] += price * hit[v]
        least = np.inf
        for v in range(count):
            odds[v] = soft[v] + hard * broken[v]
            least = min(least, odds[v])
        total = 0.0
        for v in range(count):
            if odds[v] - least < _OUT_OF_REACH * heat:
                total += np.exp((least - odds[v]) / heat)
            odds[v] = total
        random = random * MULTIPLIER % MODULUS
        drawn = 0
        while odds[drawn] < total * (random / MODULUS):
            drawn += 1
        changes[0] += soft[drawn] - soft[0]
        changes[1] += broken[drawn] - broken[0]
        for m in range(members):
            at[t.members[first + m]] = tried[m, drawn]
    chance[0] = random
    return work
