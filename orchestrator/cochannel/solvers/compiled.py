"""What the solvers' compiled loops are fed."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from cochannel.compiling import Integers
from cochannel.solvers.budget import Budget

SLICE_SECONDS = 0.02
"""A loop returns this often, so that the clock and Ctrl-C are seen."""


def flattened(rows: Sequence[Sequence[int]]) -> tuple[Integers, Integers]:
    """Where each row starts, with the end of the last, and the rows one after another."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    return starts, np.fromiter(chain.from_iterable(rows), np.int64)


def cooling(hot: float, cold: float, budget: Budget) -> Iterator[float]:
    """Temperatures from `hot` to `cold`, as the caller spends the budget."""
    work, seconds = budget.work, budget.clock_left
    while budget.left > 0:
        left = min(budget.work / work, 1 if seconds == np.inf else budget.clock_left / seconds)
        yield cold * (hot / cold) ** left
