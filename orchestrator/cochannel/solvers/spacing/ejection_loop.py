"""The inner loop of `ejection`. Compiled, a step is some 50 times faster than on numpy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cochannel.compiling import MODULUS, MULTIPLIER, Integers, compiled

WAITING = -1
_BARRED = 1 << 50
_GAIN = 10


class Tables(NamedTuple):
    """Item i of a `..._from` array is where the entries of number i start, and i + 1 their end."""

    slots_from: Integers
    """By cell. A cell has a slot for each channel that it needs."""
    near_from: Integers
    near: Integers
    """By cell: the cells that it must keep away from, itself included, and `gap`, by how much."""
    gap: Integers
    members_from: Integers
    members: Integers
    """By call: its slots."""
    offsets_from: Integers
    offsets: Integers
    """By call: its shapes, one after another."""
    cell_of: Integers
    call_of: Integers
    domain_of: Integers
    """By cell: its row in `fence`."""


class State(NamedTuple):
    at: Integers
    """By slot: its channel, or `WAITING`."""
    weight: Integers
    waiting: Integers
    """The calls that wait, in its first `counters[0]` places."""
    counters: Integers
    """Those calls, the steps taken, and the last random number."""
    fence: NDArray[np.uint8]
    """By domain and channel: whether it is barred."""
    wear: NDArray[np.int32]
    """By cell and channel: a cost that grows each time that the cell goes there."""
    costs: Integers
    """Room to work in: a row for each cell of a call, one longer than those of `fence`."""


@compiled
def eject(t: Tables, s: State, work: int, wear: int, smear: int, period: int) -> int:
    """Take steps until no call waits or `work` is spent, and give back what is left of it.

    A step adds `wear` to the channels within `smear` of the one taken. All that was learnt fades
    every `period` steps.
    """
    at, weight, waiting, costs = s.at, s.weight, s.waiting, s.costs
    count, step, random = s.counters[0], s.counters[1], s.counters[2]
    size = s.fence.shape[1]
    while count and work > 0:
        random = random * MULTIPLIER % MODULUS
        place = random % count
        call = waiting[place]
        first = t.members_from[call]
        members = t.members_from[call + 1] - first

        # Each placed slot nearby weighs on a window of channels. Mark its edges, then add up.
        for m in range(members):
            cell = t.cell_of[t.members[first + m]]
            for channel in range(size):
                costs[m, channel] = 0
            for n in range(t.near_from[cell], t.near_from[cell + 1]):
                for other in range(t.slots_from[t.near[n]], t.slots_from[t.near[n] + 1]):
                    work -= 2
                    if at[other] != WAITING:
                        costs[m, max(at[other] - t.gap[n] + 1, 0)] += weight[other]
                        costs[m, min(at[other] + t.gap[n], size)] -= weight[other]
            total, domain = 0, t.domain_of[cell]
            for channel in range(size):
                total += costs[m, channel]
                costs[m, channel] = (
                    total + s.wear[cell, channel] + s.fence[domain, channel] * _BARRED
                )

        best, base, shape, ties = _BARRED, 0, -1, 0
        for each in range(t.offsets_from[call], t.offsets_from[call + 1], members):
            width = size
            for m in range(members):
                width = min(width, size - t.offsets[each + m])
            work -= members * size + 50
            for channel in range(width):
                total = costs[0, channel + t.offsets[each]]
                if total <= best:
                    for m in range(1, members):
                        total += costs[m, channel + t.offsets[each + m]]
                    if total < best:
                        best, base, shape, ties = total, channel, each, 1
                    elif total == best and ties:
                        ties += 1
                        random = random * MULTIPLIER % MODULUS
                        if random % ties == 0:
                            base, shape = channel, each
        if shape < 0:
            break

        count -= 1
        waiting[place] = waiting[count]
        for m in range(members):
            slot, channel = t.members[first + m], base + t.offsets[shape + m]
            cell = t.cell_of[slot]
            for n in range(t.near_from[cell], t.near_from[cell + 1]):
                for other in range(t.slots_from[t.near[n]], t.slots_from[t.near[n] + 1]):
                    if at[other] != WAITING and abs(at[other] - channel) < t.gap[n]:
                        loser = t.call_of[other]
                        waiting[count] = loser
                        count += 1
                        for e in range(t.members_from[loser], t.members_from[loser + 1]):
                            at[t.members[e]] = WAITING
            weight[slot] += _GAIN
            for near in range(max(channel - smear, 0), min(channel + smear + 1, size)):
                s.wear[cell, near] += wear
        for m in range(members):
            at[t.members[first + m]] = base + t.offsets[shape + m]

        step += 1
        if step % period == 0:
            for slot in range(len(at)):
                weight[slot] = weight[slot] * 7 // 10 + 3 * _GAIN
            for cell in range(len(s.wear)):
                for channel in range(size):
                    s.wear[cell, channel] = s.wear[cell, channel] * 7 // 10
    s.counters[0], s.counters[1], s.counters[2] = count, step, random
    return work
