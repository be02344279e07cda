"""What total throughput cannot exceed, when every cell transmits on one channel."""

import numpy as np

from cochannel.air.gains import Floats
from cochannel.air.shannon import rate


def upper_bound(gains: Floats, channels: int) -> float:
    """A cell in a co-channel group of m suffers at least its m - 1 weakest gains.

    So the group carries at most the m best such rates. The bound is the best split of the cells
    into group sizes.
    """
    cells = len(gains)
    # Each sorted row starts with the cell's own 0, so column m - 1 sums m - 1 other gains.
    rates = rate(np.sort(gains, axis=1).cumsum(axis=1))
    best_first = np.sort(rates, axis=0)[::-1]
    group = np.concatenate([[0.0], np.triu(best_first).sum(axis=0)])
    sizes = np.arange(cells + 1)
    rest = sizes[:, None] - sizes
    added = np.where(rest >= 0, group[rest], -np.inf)
    total = group  # The most that each number of cells carries on the channels so far.
    for _ in range(min(channels, cells) - 1):
        total = (total + added).max(axis=1)
    return float(total[cells])


def optimum(gains: Floats, channels: int) -> list[int]:
    """The best colours, by dynamic programming over all subsets of the cells: 3^cells steps."""
    cells = len(gains)
    subsets = np.arange(1 << cells)
    member = (subsets[:, None] >> np.arange(cells)) & 1
    group = (rate((member[:, None, :] * gains).sum(axis=2)) * member).sum(axis=1)
    whole = part = np.zeros(1, np.intp)  # Every subset, paired with each of its own subsets.
    for cell in range(cells):
        whole = np.concatenate([whole, whole | 1 << cell, whole | 1 << cell])
        part = np.concatenate([part, part, part | 1 << cell])
    totals = [group]  # The most that each subset carries on 1, 2, ... channels.
    for _ in range(min(channels, cells) - 1):
        total = np.zeros(len(subsets))
        np.maximum.at(total, whole, group[part] + totals[-1][whole ^ part])
        totals.append(total)

    colours = np.zeros(cells, np.intp)
    left = subsets[-1]
    for colour in range(len(totals) - 1, 0, -1):
        options = part[whole == left]
        chosen = options[np.argmax(group[options] + totals[colour - 1][left ^ options])]
        colours[member[chosen] == 1] = colour
        left ^= chosen
    return [int(colour) for colour in colours]
